from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from coursekit.methods.backtracking import backtracking
from coursekit.methods.gradient import gradient_descent
from coursekit.problems import quadratic, random_convex, random_quadratic, rosenbrock
from coursekit.theorems import gradient as theorems
from coursekit.theorems.line_search import sufficient_decrease

BOWL = quadratic(np.diag([1.0, 10.0]), x0=[10, 1])  # the start at which the bounds are attained
SADDLE = quadratic(np.diag([1.0, -1.0]))


def run(problem, alpha=None, steps=30, D=None):
    """Constant steps, or exact ones if alpha is None."""
    xs = [problem.x0]
    for _ in range(steps):
        g = problem.grad(xs[-1])
        d = -g if D is None else -D @ g
        if alpha is None and d @ problem.Q @ d == 0:
            break
        xs.append(xs[-1] + (alpha or -(g @ d) / (d @ problem.Q @ d)) * d)
    return xs


CHECKS = {
    "steepest_descent": theorems.steepest_descent,
    "zigzag": theorems.zigzag,
    "kantorovich": theorems.kantorovich,
    "gradient_norm_rate": partial(theorems.gradient_norm_rate, constant=0.05),
    "linear_rate": partial(theorems.linear_rate, constant=0.05),
    "convex_rate": partial(theorems.convex_rate, alpha=0.1),
    "strongly_convex_rate": partial(theorems.strongly_convex_rate, alpha=0.1),
    "distance_rate": partial(theorems.distance_rate, alpha=0.1),
}
RATES = sorted(set(CHECKS) - {"steepest_descent", "zigzag"})


@pytest.mark.parametrize("scale", [1e-8, 1.0, 1e8])
@pytest.mark.parametrize("offset", [0.0, 1.0, 1e4])
@pytest.mark.parametrize("n, kappa", [(1, 1), (2, 3), (6, 20)])
def test_correct_runs_hold_down_to_the_rounding_floor(scale, offset, n, kappa):
    base = random_quadratic(n, kappa, np.random.default_rng(n))
    p = quadratic(scale * base.Q, scale * offset * base.b, base.x0)
    exact, short = run(p, steps=700), run(p, 1 / p.L, 700)
    best = 2 / (p.mu + p.L)
    theorems.kantorovich(p, exact).require()
    theorems.linear_rate(p, exact, theorems.exact_search_decrease(p.L)).require()
    assert theorems.zigzag(p, exact).holds or n == 1
    theorems.distance_rate(p, run(p, best, 700), best).require()
    theorems.steepest_descent(p, short).require()
    theorems.gradient_norm_rate(p, short, theorems.constant_step_decrease(p.L, 1 / p.L)).require()
    for check in (theorems.convex_rate, theorems.strongly_convex_rate, theorems.distance_rate):
        check(p, short, 1 / p.L).require()


@pytest.mark.parametrize("shift", [0.0, 1e6])
def test_rates_hold_off_quadratics(shift):
    base = random_convex(4, 12, np.random.default_rng(0))
    p = replace(base, f=lambda x: base.f(x) + shift, f_star=shift)
    for check in (theorems.convex_rate, theorems.strongly_convex_rate, theorems.distance_rate):
        check(p, run(p, 1 / p.L, 500), 1 / p.L).require()
    step = partial(backtracking, alpha0=2.0, c1=0.3, rho=0.5)
    xs = gradient_descent(p.f, p.x0, grad=p.grad, step=step, tol=0, max_iter=200).iterates
    C = theorems.backtracking_decrease(p.L, 2.0, 0.3, 0.5)
    for check in (sufficient_decrease, theorems.linear_rate, theorems.gradient_norm_rate):
        check(p, xs, C).require()


def test_the_sharp_bounds_are_attained():
    for verdict in (
        theorems.kantorovich(BOWL, run(BOWL)),
        theorems.distance_rate(BOWL, run(BOWL, 2 / 11), 2 / 11),
        theorems.kantorovich_inequality(BOWL.Q, [[1, 1], [1, -1]]),
    ):
        np.testing.assert_allclose(verdict.require().measured, verdict.bound, rtol=1e-9)


def test_the_decrease_constants():
    assert theorems.constant_step_decrease(4, 0.25) == theorems.exact_search_decrease(4) == 0.125
    assert theorems.constant_step_decrease(4, 0.5) == 0
    assert theorems.backtracking_decrease(4, 1.0, 0.5, 0.5) == 0.0625
    assert theorems.backtracking_decrease(4, 0.01, 0.5, 0.5) == 0.005


@pytest.mark.parametrize("name", RATES)
def test_a_run_with_tiny_steps_breaks_each_rate(name):
    assert CHECKS[name](BOWL, run(BOWL, 1e-4, 100)).fails


def test_a_single_bad_step_is_named_although_the_run_is_ahead_of_its_bound():
    xs = [BOWL.x0, BOWL.x0 / 100, BOWL.x0 / 99]
    verdict = theorems.kantorovich(BOWL, xs)
    assert (verdict.claim.unit, verdict.first_failure) == ("step", 1)
    assert "f(xₖ₊₁) − f*" in verdict.detail


def test_slightly_inexact_steps_break_the_zigzag_and_the_sharp_rate():
    xs = run(BOWL, 2 / 11 * (1 - 1e-4))
    assert theorems.zigzag(BOWL, xs).first_failure == 1
    assert theorems.kantorovich(BOWL, xs[:2]).fails
    assert theorems.zigzag(BOWL, xs[:4], tol=1e-2).holds


def test_scaling_changes_the_direction_and_the_rate():
    D = np.array([[1.0, 0.05], [0.05, 0.2]])
    scaled, plain = run(BOWL, D=D), run(BOWL)
    for check in (theorems.steepest_descent, theorems.kantorovich):
        check(BOWL, scaled, scaling=D).require()
        check(BOWL, plain, scaling=D).require("fails")
    assert theorems.steepest_descent(BOWL, scaled).fails
    assert theorems.steepest_descent(BOWL, run(BOWL, -0.01)).fails


def test_a_run_that_underflows_still_holds():
    p = quadratic(np.diag([1.0, 2.0]), x0=[2, 1])
    for check in (theorems.steepest_descent, theorems.zigzag, theorems.kantorovich):
        check(p, run(p, steps=800)).require()
    for check in (theorems.strongly_convex_rate, theorems.distance_rate):
        check(p, run(p, 0.5, 1200), 0.5).require()


@pytest.mark.parametrize("name", CHECKS)
def test_nan_fails_and_a_start_alone_does_not_apply(name):
    CHECKS[name](BOWL, [*run(BOWL, steps=1), [np.nan, 0]]).require("fails")
    CHECKS[name](BOWL, [BOWL.x0]).require("does not apply")
    CHECKS[name](BOWL, []).require("does not apply")
    with pytest.raises(ValueError, match="iterates"):
        CHECKS[name](BOWL, [[1, 2, 3]])


@pytest.mark.parametrize("name", RATES)
def test_no_rate_applies_to_a_saddle(name):
    CHECKS[name](SADDLE, run(SADDLE, 0.1)).require("does not apply")


def test_missing_hypotheses_are_named():
    xs = run(BOWL, 0.19)
    assert "1/L" in theorems.convex_rate(BOWL, xs, 0.19).reason
    assert "1/L" in theorems.strongly_convex_rate(BOWL, xs, 0.19).reason
    assert "2/(μ + L)" in theorems.distance_rate(BOWL, xs, 0.19).reason
    assert "not positive" in theorems.linear_rate(BOWL, xs, -1).reason
    assert "quadratic" in theorems.kantorovich(rosenbrock(), xs).reason
    assert "scaling" in theorems.kantorovich(BOWL, xs, scaling=SADDLE.Q).reason
    assert "too short" in theorems.zigzag(BOWL, [BOWL.x0] * 3).reason
    assert "definite" in theorems.kantorovich_inequality(SADDLE.Q, [[1, 2]]).reason
    assert "zero" in theorems.kantorovich_inequality(BOWL.Q, [[0, 0]]).reason


def test_kantorovichs_inequality_holds_for_its_kappa_and_for_no_smaller_one():
    rng = np.random.default_rng(1)
    Q = random_quadratic(3, 50, rng).Q
    vectors = rng.standard_normal((500, 3))
    theorems.kantorovich_inequality(Q, vectors).require()
    theorems.kantorovich_inequality(Q, vectors, kappa=25).require("fails")


def test_bad_constants_are_refused():
    with pytest.raises(ValueError, match="alpha"):
        theorems.convex_rate(BOWL, run(BOWL), 0)
    with pytest.raises(ValueError, match="rho"):
        theorems.backtracking_decrease(1, 1, 0.1, 2)
    with pytest.raises(ValueError, match="tol"):
        theorems.zigzag(BOWL, run(BOWL), -1)
    with pytest.raises(ValueError, match="kappa"):
        theorems.kantorovich_inequality(BOWL.Q, [[1, 1]], kappa=0.5)
