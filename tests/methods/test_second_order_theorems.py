"""Newton, quasi-Newton and trust-region methods, held to their theorems on seeded problems."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coursekit.methods import modifications, updates
from coursekit.methods.backtracking import backtracking
from coursekit.methods.exact_search import quadratic_search
from coursekit.methods.lbfgs import lbfgs_direction
from coursekit.methods.modified_newton import modified_newton
from coursekit.methods.newton import damped_newton, hybrid_newton, newton, newton_decrement
from coursekit.methods.quasi_newton import quasi_newton
from coursekit.methods.roots import newton_root
from coursekit.methods.sr1 import sr1
from coursekit.methods.subproblem import cauchy_point, dogleg_step, solve_subproblem
from coursekit.methods.trust_region import trust_region
from coursekit.problems import rosenbrock, with_spectrum
from coursekit.theorems import line_search
from coursekit.theorems import modified_newton as repair_checks
from coursekit.theorems import newton as newton_checks
from coursekit.theorems import quasi_newton as secant_checks
from coursekit.theorems import trust_region as region_checks
from coursekit.theorems import updates as update_checks
from tests.methods.seeded import convex_problems, generators, minimized, quadratics, run

VALLEY = rosenbrock(10)
starts = generators.map(lambda rng: rng.uniform(-2, 2, 2))
FAMILY = [updates.bfgs_update, updates.dfp_update, partial(updates.broyden_update, phi=0.4)]
REPAIRS = [modifications.clip_eigenvalues, modifications.add_shift, modifications.flip_eigenvalues]


@given(convex_problems)
def test_pure_newton_squares_the_error_near_the_minimizer(p):
    away = p.x0 - p.x_star
    x0 = p.x_star + 0.4 * p.mu / p.M * away / np.linalg.norm(away)
    xs = run(newton, p, x0=x0, tol=1e-12).iterates
    newton_checks.newton_steps(p, xs).require()
    newton_checks.newton_quadratic_rate(p, xs).require()
    newton_checks.newton_gradient_rate(p, xs).require()
    assert np.allclose(newton_root(p.grad, x0, jac=p.hess, tol=1e-12).iterates, xs)


@given(convex_problems)
def test_damped_newton_has_two_phases_and_stops_on_the_decrement(p):
    result = run(damped_newton, p, step=partial(backtracking, c1=0.25), tol=1e-20)
    newton_checks.damped_phase(p, result.iterates, c1=0.25, rho=0.5).require()
    assert not newton_checks.quadratic_phase(p, result.iterates, c1=0.25).fails  # it may be empty
    decrements = np.array([newton_decrement(p.grad(x), p.hess(x)) for x in result.iterates])
    newton_checks.decrement_value(p.grad(p.x0), p.hess(p.x0), decrements[0]).require()
    assert result.success
    assert decrements[-1] ** 2 / 2 <= 1e-20 < decrements[-2] ** 2 / 2


@given(starts)
def test_hybrid_newton_descends_to_the_minimizer(x0):
    result = run(hybrid_newton, VALLEY, x0=x0)
    assert result.success
    line_search.armijo(VALLEY, result.iterates).require()


@given(starts, st.sampled_from(REPAIRS))
def test_modified_newton_keeps_its_angle(x0, modify):
    result = run(modified_newton, VALLEY, x0=x0, modify=modify)
    matrices = [modify(VALLEY.hess(x)) for x in result.iterates[:-1]]
    assert result.success
    repair_checks.model_directions(VALLEY, result.iterates, matrices).require()
    repair_checks.angle_bound(VALLEY, result.iterates, matrices).require()


@given(generators)
def test_repairs(rng):
    A, definite = with_spectrum(rng.uniform(-3, 3, 4), rng), with_spectrum([1, 2, 3, 9], rng)
    repair_checks.nearest_definite(A, modifications.clip_eigenvalues(A, 0.1), delta=0.1).require()
    repair_checks.bounded_shift(A, modifications.add_shift(A), beta=1e-3, growth=2).require()
    L, tau = modifications.shifted_cholesky(A)
    assert np.allclose(L @ L.T, A + tau * np.eye(4))
    for modify in REPAIRS:
        repair_checks.keeps_definite_hessian(definite, modify(definite), delta=0.5).require()


@pytest.mark.parametrize(
    "update, method, form",
    [
        (updates.bfgs_update, "bfgs", "H"),
        (updates.dfp_update, "dfp", "H"),
        (updates.bfgs_update_b, "bfgs", "B"),
        (updates.dfp_update_b, "dfp", "B"),
    ],
)
@given(p=quadratics, rng=generators)
def test_rank_two_updates(update, method, form, p, rng):
    old, s = with_spectrum(rng.uniform(0.5, 5, p.x0.size), rng), p.x0
    pair = old, update(old, s, p.Q @ s), s, p.Q @ s
    update_checks.secant_equation(*pair, form=form).require()
    update_checks.stays_definite(*pair, form=form).require()
    update_checks.least_change(*pair, method=method, form=form).require()
    assert update(old, s, -p.Q @ s) is old


@pytest.mark.parametrize("update, form", [(updates.sr1_update, "B"), (updates.sr1_update_h, "H")])
@given(p=quadratics, rng=generators)
def test_rank_one_updates(update, form, p, rng):
    s, y = rng.standard_normal((2, p.x0.size))
    update_checks.symmetric_rank_one(p.Q, update(p.Q, s, y), s, y, form=form).require()


@given(quadratics, st.sampled_from(FAMILY))
def test_the_broyden_family_inverts_a_quadratic(p, update):
    parts = {"update": update, "step": partial(quadratic_search, Q=p.Q), "H0": np.eye(p.x0.size)}
    result = run(quasi_newton, p, **parts, keep_matrices=True)
    assert len(result.matrices) == result.nit + 1
    secant_checks.terminates_on_quadratic(p, result.iterates, tol=1e-6).require()
    secant_checks.hereditary_secant(p, result.iterates, result.matrices[1:]).require()


@given(convex_problems)
def test_wolfe_steps_give_bfgs_curvature(p):
    secant_checks.positive_curvature(p, minimized(p, "bfgs").iterates, c2=0.9).require()


@pytest.mark.parametrize("H0", [None, np.eye(2)])
def test_bfgs_is_superlinear(H0):
    result = run(quasi_newton, rosenbrock(), H0=H0, tol=1e-11)
    secant_checks.superlinear_rate(rosenbrock(), result.iterates).require()


@given(quadratics, generators, st.integers(0, 4))
def test_the_two_loop_recursion(p, rng, m):
    s_list = list(rng.standard_normal((m, p.x0.size)))
    data = p.b, s_list, [p.Q @ s for s in s_list], 0.3
    update_checks.matches_dense_bfgs(lbfgs_direction(*data), *data).require()


@given(quadratics)
def test_sr1_learns_a_quadratic_without_exact_searches(p):
    result = run(sr1, p, keep_matrices=True, tol=1e-9)
    assert result.success
    assert np.allclose(result.matrices[-1], p.Q, atol=1e-5)
    region_checks.monotone_values(p, result.iterates).require()


@given(generators, st.sampled_from([1.0, 1e-8, 1e-15, 0.0]), st.integers(-3, 3))
def test_subproblems_up_to_the_hard_case(rng, lowest_part, exponent):
    B, radius = with_spectrum(rng.integers(-2, 3, 4), rng), 10.0**exponent
    g = np.linalg.eigh(B)[1] @ (rng.standard_normal(4) * [lowest_part, 1, 1, 1])
    for solve in cauchy_point, dogleg_step, solve_subproblem:
        region_checks.cauchy_decrease(g, B, radius, solve(g, B, radius)).require()
    region_checks.subproblem_optimality(g, B, radius, solve_subproblem(g, B, radius)).require()


@given(quadratics, st.floats(0.01, 3))
def test_the_dogleg(p, radius):
    region_checks.on_dogleg_path(p.b, p.Q, radius, dogleg_step(p.b, p.Q, radius)).require()


@given(convex_problems, st.sampled_from([cauchy_point, dogleg_step, solve_subproblem]))
def test_the_trust_region_method(p, subproblem):
    result = run(trust_region, p, subproblem=subproblem, radius=20.0)
    assert result.success
    region_checks.monotone_values(p, result.iterates).require()
    region_checks.ratio_test(p, result.iterates, eta=0.1).require()
    region_checks.radius_floor(p, result.iterates, [s.radius for s in result.trace[1:]]).require()
