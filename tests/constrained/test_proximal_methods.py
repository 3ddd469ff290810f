from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.linear_model import Lasso

from coursekit.methods.accelerated import accelerated_proximal_gradient
from coursekit.methods.heavy_ball import heavy_ball, polyak_parameters
from coursekit.methods.prox import project_box, soft_threshold
from coursekit.methods.proximal_gradient import projected_gradient, proximal_gradient
from coursekit.methods.proximal_newton import proximal_newton, proximal_quasi_newton
from coursekit.methods.result import Event, Status
from coursekit.problems import log_barrier, quadratic, random_quadratic, rosenbrock
from coursekit.problems.composite import Composite, lasso, random_lasso
from coursekit.problems.hock_schittkowski import hock_schittkowski
from coursekit.problems.penalties import l1_penalty
from coursekit.theorems import proximal as theorems
from tests.constrained.instances import PENALTIES, composite, solve

instances = st.tuples(
    st.sampled_from(list(PENALTIES)),
    st.integers(0, 10**6),
    st.sampled_from([1e-8, 1.0, 1e8]),
    st.sampled_from([0.0, 1e6]),
)
GRADIENT_CHECKS = (
    theorems.proximal_steps,
    theorems.fixed_point,
    theorems.proximal_decrease,
    theorems.one_step_inequality,
    theorems.proximal_rate,
    theorems.proximal_linear_rate,
)
ACCELERATED_CHECKS = (theorems.accelerated_steps, theorems.accelerated_rate)


def by_hand(problem, prox, step, count, momentum=lambda k: 0):
    """Iterates with no stopping test, so that they run on along the rounding floor."""
    xs = [y := problem.smooth.x0]
    for k in range(count):
        xs.append(prox(y - step * problem.smooth.grad(y), step))
        y = xs[-1] + momentum(k) * (xs[-1] - xs[-2])
    return xs


def options(method, problem):
    if method in (proximal_gradient, accelerated_proximal_gradient):
        return {"step": 1 / problem.smooth.L}
    return {"hess": problem.smooth.hess} if method is proximal_newton else {}


METHODS = [proximal_gradient, accelerated_proximal_gradient, proximal_newton, proximal_quasi_newton]


@given(instances, st.sampled_from([0.4, 1.0]))
def test_the_first_order_methods_obey_their_theorems(instance, share):
    problem, prox = composite(*instance)
    step = share / problem.smooth.L
    for method, checks in zip(METHODS, (GRADIENT_CHECKS, ACCELERATED_CHECKS)):
        result = solve(method, problem, prox, step=step, tol=0, max_iter=60)
        for check in checks:
            check(problem, result.iterates, step=step).require()


@given(instances)
def test_the_checks_hold_along_the_rounding_floor(instance):
    problem, prox = composite(*instance, kappa=3)
    step = 1 / problem.smooth.L
    for momentum, checks in (
        (lambda k: 0, GRADIENT_CHECKS),
        (lambda k: k / (k + 3), ACCELERATED_CHECKS),
    ):
        iterates = by_hand(problem, prox, step, 150, momentum)
        for check in checks:
            check(problem, iterates, step=step).require()


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=12)
@given(instances)
def test_success_puts_x_within_tol_over_mu_of_the_solution(method, instance):
    problem, prox = composite(*instance)
    tol, x0 = 1e-8 * instance[2], prox(problem.smooth.x0, 1 / instance[2])
    result = solve(method, problem, prox, x0, tol=tol, **options(method, problem))
    assert result.success, result.message
    assert np.linalg.norm(result.x - problem.x_star) <= 1e-8
    assert result.fun == problem.F(result.x)
    assert len(result.trace) == result.nit + 1


@given(instances)
def test_proximal_newton_obeys_its_theorems(instance):
    problem, prox = composite(*instance)
    tol, x0 = 1e-9 * instance[2], prox(problem.smooth.x0, 1 / instance[2])
    result = solve(proximal_newton, problem, prox, x0, hess=problem.smooth.hess, tol=tol)
    theorems.proximal_newton_descent(problem, result.iterates, inexact=tol / 10).require()
    last_damped = max(k for k, step in enumerate(result.trace) if step.alpha != 1)
    tail = result.iterates[last_damped:]
    theorems.proximal_newton_rate(problem, tail, inexact=tol / 10).require()


@given(st.integers(0, 10**6), st.sampled_from([1, 4, 300]))
def test_the_heavy_ball_obeys_its_theorem(seed, kappa):
    problem = random_quadratic(6, kappa, np.random.default_rng(seed))
    step, momentum = polyak_parameters(problem.mu, problem.L)
    settings = {"step": step, "momentum": momentum, "tol": 0, "max_iter": 400}
    result = heavy_ball(problem.f, problem.x0, grad=problem.grad, **settings)
    theorems.heavy_ball_rate(problem, result.iterates).require()
    assert result.x == pytest.approx(problem.x_star, abs=1e-10)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", [(30, 8), (10, 16)])
def test_the_lasso_agrees_with_scikit_learn(method, shape):
    rng = np.random.default_rng(3)
    A, b = rng.standard_normal(shape), rng.standard_normal(shape[0])
    problem = lasso(A, b, 2.0)
    expected = Lasso(2.0 / len(A), fit_intercept=False, tol=1e-13, max_iter=10**5).fit(A, b).coef_
    result = solve(
        method, problem, lambda v, a: soft_threshold(v, 2 * a), **options(method, problem)
    )
    assert result.success
    assert result.x == pytest.approx(expected, abs=1e-5)
    assert ((result.x == 0) == (expected == 0)).all()


def test_projected_gradient_solves_hs21_whose_only_active_constraint_is_a_bound():
    f = hock_schittkowski(21).objective
    result = projected_gradient(
        f.f, [30, -60], grad=f.grad, project=lambda v: project_box(v, [2, -50], 50), step=0.5
    )
    assert result.success and result.x == pytest.approx([2, 0])
    assert result.iterates[0].tolist() == [30, -50]


def test_restarts_are_recorded_and_help_and_momentum_costs_no_second_gradient():
    problem = random_lasso(20, 40, 4, 0.05, np.random.default_rng(0))
    arguments = (accelerated_proximal_gradient, problem, lambda v, a: soft_threshold(v, 0.05 * a))
    plain = solve(*arguments, step=1 / problem.smooth.L)
    restarted = solve(*arguments, step=1 / problem.smooth.L, restart=True)
    assert restarted.success and restarted.nit < plain.nit
    assert any(Event.RESTART in step.events for step in restarted.trace)
    assert plain.njev < 1.1 * plain.nit


@pytest.mark.parametrize("method", METHODS[:2])
@pytest.mark.parametrize("kind, step", [("l1", 1e-25), ("l1", 1e3), ("box", 1e12), ("ball", 1e12)])
def test_an_absurd_step_is_no_success(method, kind, step):
    problem, prox = composite(kind, 0)
    assert not solve(method, problem, prox, step=step, max_iter=300).success


@pytest.mark.parametrize("method", METHODS[:2])
def test_a_threshold_lost_in_rounding_is_no_success(method):
    problem = lasso(np.eye(2), [3, 4], 1.0)
    result = solve(method, problem, soft_threshold, [3, 4], step=1e-20)
    assert result.status is Status.STALLED


@pytest.mark.parametrize("method", METHODS)
def test_a_start_at_the_solution_stays_there(method):
    problem, prox = composite("l1", 4)
    result = solve(method, problem, prox, problem.x_star, trace=False, **options(method, problem))
    assert result.success and result.nit == 1 and result.trace == ()


@pytest.mark.parametrize("method", METHODS[2:])
def test_second_order_steps_back_off_from_the_edge_of_the_domain(method):
    problem = Composite(smooth=log_barrier(), h=l1_penalty(1))
    result = solve(method, problem, soft_threshold, **options(method, problem))
    assert result.success and result.x == pytest.approx([1 / 11])


def test_proximal_newton_reports_negative_curvature_and_a_wrong_gradient():
    problem = Composite(smooth=rosenbrock(), h=l1_penalty(1))
    result = solve(proximal_newton, problem, soft_threshold, [0, 1], hess=problem.smooth.hess)
    assert result.status is Status.NOT_DESCENT
    wrong = Composite(smooth=replace(quadratic(np.eye(2)), grad=lambda x: -9 * x), h=l1_penalty(1))
    result = solve(proximal_newton, wrong, soft_threshold, hess=wrong.smooth.hess)
    assert result.status is Status.LINE_SEARCH_FAILED


@pytest.mark.parametrize("check", GRADIENT_CHECKS + ACCELERATED_CHECKS)
def test_each_check_fails_on_a_stuck_run_or_nan_and_needs_a_step(check):
    problem, prox = composite("l1", 1)
    step, x0 = 1 / problem.smooth.L, problem.smooth.x0
    assert check(problem, [x0] * 60 + [3 * x0], step=step).fails
    assert check(problem, [x0, np.nan * x0], step=step).fails
    check(problem, [x0], step=step).require("does not apply")
    check(problem, [], step=step).require("does not apply")


@pytest.mark.parametrize("check", GRADIENT_CHECKS[2:] + ACCELERATED_CHECKS[1:])
def test_the_bounds_do_not_apply_to_long_steps(check):
    problem, prox = composite("box", 1)
    step = 2.5 / problem.smooth.L
    check(problem, by_hand(problem, prox, step, 5), step=step).require("does not apply")


def test_lost_momentum_and_a_threshold_without_the_step_are_caught():
    flat = Composite(smooth=quadratic([[0.005]]), h=l1_penalty(0), x_star=np.zeros(1))
    iterates = by_hand(flat, lambda v, step: v, 1.0, 100)
    assert theorems.accelerated_rate(flat, iterates, step=1).fails
    assert theorems.accelerated_steps(flat, iterates, step=1).first_failure == 2
    assert theorems.accelerated_steps(flat, iterates, step=1, momentum=[0] * 100).holds
    problem, prox = composite("l1", 2)
    iterates = by_hand(problem, lambda v, step: prox(v, 1.0), 0.05, 5)
    assert theorems.proximal_steps(problem, iterates, step=0.05).first_failure == 0


def test_the_remaining_checks_can_fail_and_can_abstain():
    problem, prox = composite("l1", 1)
    slow = by_hand(problem, prox, 0.002, 3000)[::100]
    unknown = replace(problem, smooth=replace(problem.smooth, mu=None))
    for check, bad in (
        (theorems.proximal_newton_rate, slow),
        (theorems.proximal_newton_descent, slow[::-1]),
    ):
        assert check(problem, bad).fails
        check(unknown, slow).require("does not apply")
    bowl = quadratic(np.diag([1.0, 100.0]))
    result = heavy_ball(bowl.f, bowl.x0, grad=bowl.grad, step=0.01, momentum=0, max_iter=100)
    assert theorems.heavy_ball_rate(bowl, result.iterates).fails
    theorems.heavy_ball_rate(rosenbrock(), result.iterates).require("does not apply")


@pytest.mark.parametrize(
    "method, change, name",
    [
        (proximal_gradient, {"step": 0}, "step"),
        (accelerated_proximal_gradient, {"step": np.nan}, "step"),
        (proximal_gradient, {"prox": None}, "prox"),
        (proximal_gradient, {"prox": lambda v, step: v[:2]}, "prox must return"),
        (proximal_gradient, {"h": lambda x: np.nan}, "h must"),
        (proximal_newton, {"hess": None}, "hess"),
        (proximal_quasi_newton, {"h": lambda x: np.inf}, "h must be finite at x0"),
    ],
)
def test_bad_input_is_named(method, change, name):
    problem, prox = composite("l1", 0)
    f = problem.smooth
    arguments = {"grad": f.grad, "h": problem.h, "prox": prox} | options(method, problem) | change
    with pytest.raises(ValueError, match=name):
        method(f.f, f.x0, **arguments)


def test_an_accelerated_step_may_extrapolate_to_nearly_zero():
    smooth = quadratic([[0.5 + 1e-9]])
    problem = Composite(smooth=smooth, h=l1_penalty(0))
    x1 = smooth.x0 - smooth.grad(smooth.x0)
    for slip, outcome in [(2e-16, "holds"), (1e-11, "fails")]:
        y = 2 * x1 - smooth.x0 + slip
        iterates = [smooth.x0, x1, y - smooth.grad(y)]
        theorems.accelerated_steps(problem, iterates, step=1, momentum=[1]).require(outcome)
