from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from coursekit.methods.newton import damped_newton, newton, newton_decrement
from coursekit.problems import Problem, log_barrier, quadratic, random_convex, rosenbrock
from coursekit.problems.himmelblau import himmelblau
from coursekit.problems.variables import change_variables
from coursekit.theorems.newton import (
    affine_invariance,
    damped_phase,
    decrement_value,
    newton_gradient_rate,
    newton_quadratic_rate,
    newton_root_rate,
    newton_steps,
    quadratic_phase,
    self_concordant_gap,
)
from tests.theorems.second_order import SCALES, convex, run, scaled, walk


def near(problem, share=0.9):
    """A start at this share of the theorem's radius from x*."""
    radius = np.linalg.eigvalsh(problem.hess(problem.x_star))[0] / (2 * problem.M)
    away = problem.x0 - problem.x_star
    return replace(problem, x0=problem.x_star + share * radius * away / np.linalg.norm(away))


@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize("seed", range(5))
def test_newton_meets_the_local_theorem_down_to_the_rounding_floor(seed, scale):
    p = near(scaled(convex(seed), scale))
    by_inverse = walk(p, lambda x: -np.linalg.inv(p.hess(x)) @ p.grad(x), 10)
    for iterates in (by_inverse, run(newton, p, tol=0, max_iter=10).iterates):
        for check in (newton_steps, newton_quadratic_rate, newton_gradient_rate):
            check(p, iterates).require()


def test_cancellation_at_a_minimizer_at_the_origin_is_allowed_for():
    p = Problem(
        f=lambda x: np.exp(x[0]) - x[0],
        grad=lambda x: np.exp(x) - 1,
        hess=lambda x: np.exp(x)[None],
        x0=np.array([1e-4]),
        x_star=np.zeros(1),
        M=2.0,
    )
    newton_quadratic_rate(p, walk(p, lambda x: np.expm1(-x) + 1e-16, 5)).require()


@pytest.mark.parametrize("check", [newton_steps, newton_quadratic_rate, newton_gradient_rate])
def test_a_frozen_hessian_a_short_step_and_nan_fail(check):
    p = near(convex(0))
    frozen = walk(p, lambda x: -np.linalg.solve(p.hess(p.x0), p.grad(x)), 8)
    short = walk(p, lambda x: -0.999 * np.linalg.solve(p.hess(x), p.grad(x)), 8)
    for iterates in (frozen, short, [p.x0, np.full(4, np.nan)]):
        check(p, iterates).require("fails")


@pytest.mark.parametrize("check", [newton_quadratic_rate, newton_gradient_rate])
def test_the_local_theorem_needs_its_hypotheses(check):
    p, flat = convex(0), replace(quadratic(np.diag([1.0, 0.0])), x_star=np.zeros(2))
    check(p, [p.x0 + 10, p.x_star]).require("does not apply")
    check(p, []).require("does not apply")
    check(rosenbrock(), [[0, 0], [1, 1]]).require("does not apply")
    check(flat, [[1, 0], [0, 0]]).require("does not apply")
    newton_steps(flat, [[1, 0], [0, 0]]).require("does not apply")


def test_root_rate():
    def jacobian(x):
        return 2 * x[None]

    heron = [[1.5], [17 / 12], [577 / 408], [665857 / 470832], [2**0.5]]
    newton_root_rate(jacobian, [2**0.5], heron, M=2).require()
    newton_root_rate(jacobian, [2**0.5], [[1.5], [1.45]], M=2).require("fails")
    newton_root_rate(jacobian, [0], [[1], [0.5]], M=2).require("does not apply")


@pytest.mark.parametrize("seed", range(8))
def test_newton_is_affine_invariant_and_the_gradient_method_is_not(seed):
    rng = np.random.default_rng(seed)
    p, A, b = rosenbrock(), rng.standard_normal((2, 2)), rng.standard_normal(2)
    q = change_variables(p, A, b)
    here, there = (run(newton, r, tol=0, max_iter=12).iterates for r in (p, q))
    affine_invariance(p, here, there, A, b).require()
    here, there = (walk(r, lambda x, r=r: -1e-4 * r.grad(x), 3) for r in (p, q))
    assert affine_invariance(p, here, there, A, b).first_failure == 1
    affine_invariance(p, here[:1], there, A, b).require("does not apply")


def test_decrement():
    g, H = np.array([1.0, 2.0]), np.array([[2.0, 1.0], [1.0, 3.0]])
    decrement_value(g, H, newton_decrement(g, H)).require()
    for wrong in (1.4, -(1.4**0.5), np.nan):
        decrement_value(g, H, wrong).require("fails")
    decrement_value(g, -H, 1.0).require("does not apply")


@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize("seed", range(5))
def test_damped_newton_has_two_phases(seed, scale):
    p = scaled(convex(seed), scale)
    iterates = run(damped_newton, p, tol=0, max_iter=40).iterates
    damped_phase(p, iterates, c1=1e-4, rho=0.5).require()
    assert not quadratic_phase(p, iterates, c1=1e-4).fails


def test_the_phases_fail_for_timid_steps_and_need_their_constants():
    p = random_convex(3, 2, np.random.default_rng(0))
    quadratic_phase(p, run(damped_newton, p).iterates, c1=0.1).require()
    damped_phase(p, walk(p, lambda x: -1e-9 * p.grad(x), 3), c1=0.1, rho=0.5).require("fails")
    quadratic_phase(p, walk(p, lambda x: -0.1 * p.grad(x), 60), c1=0.1).require("fails")
    damped_phase(rosenbrock(), [[0, 0], [1, 1]], c1=0.1, rho=0.5).require("does not apply")
    quadratic_phase(p, [p.x0, p.x_star], c1=0.6).require("does not apply")


def test_the_decrement_bounds_the_gap_only_with_self_concordance():
    p, points = log_barrier(), np.linspace(0.01, 0.19, 19)[:, None]
    self_concordant_gap(p, points).require()
    self_concordant_gap(scaled(p, 0.01), points).require("fails")
    self_concordant_gap(p, [[0.9]]).require("does not apply")


def test_malformed_input_is_named():
    p = rosenbrock()
    with pytest.raises(ValueError, match="Hessian"):
        newton_steps(replace(p, hess=None), [[0, 0], [1, 1]])
    with pytest.raises(ValueError, match="A must be invertible"):
        change_variables(p, np.ones((2, 2)))
    with pytest.raises(ValueError, match="decrement must have shape"):
        decrement_value([1, 2], np.eye(2), [1, 2])


@pytest.mark.parametrize(
    "p", [himmelblau(), change_variables(rosenbrock(), [[1, 2], [0, 3]], [1, 1])]
)
def test_the_derivatives_of_the_chapters_problems(p):
    assert p.grad(p.x0) == pytest.approx(approx_fprime(p.x0, p.f), rel=1e-5)
    assert p.hess(p.x0) == pytest.approx(approx_fprime(p.x0, p.grad), rel=1e-5)
