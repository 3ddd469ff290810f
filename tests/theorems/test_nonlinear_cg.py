from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from coursekit.methods.backtracking import backtracking
from coursekit.methods.exact_search import exact_search
from coursekit.methods.line import Line
from coursekit.methods.result import Stop
from coursekit.methods.strong_wolfe import strong_wolfe_search
from coursekit.problems import quadratic, random_convex, rosenbrock, three_exponentials
from coursekit.theorems import nonlinear_cg as theorems

FR, PR, PLUS = "fletcher-reeves", "polak-ribiere", "polak-ribiere-plus"
BETAS = {
    FR: lambda g, old: g @ g / (old @ old),
    PR: lambda g, old: g @ (g - old) / (old @ old),
    PLUS: lambda g, old: max(0, (g @ g - g @ old) / np.linalg.norm(old) ** 2),
}
CONVEX = random_convex(5, 40, np.random.default_rng(0))
WOLFE = partial(strong_wolfe_search, c1=0.01, c2=0.4)
CHECKS = [
    partial(theorems.cg_recurrence, beta=FR),
    partial(theorems.sufficient_descent, beta=FR, c3=0.3),
    partial(theorems.fletcher_reeves_descent, c2=0.4),
    partial(theorems.fletcher_reeves_decrease, c1=0.01, c2=0.4),
    partial(theorems.n_step_quadratic, constant=1e3),
]


def run(p, beta, step=WOLFE, period=10**6, steps=40, recount=True, guard=True):
    xs, g = [p.x0], p.grad(p.x0)
    d, age = -g, 0
    for _ in range(steps):
        try:
            xs.append(xs[-1] + step(Line(p.f, p.grad, xs[-1], d)) * d)
        except Stop:
            break
        old, g, age = g, p.grad(xs[-1]), age + 1
        if not g.any():
            break
        d = -g + beta(g, old) * d
        if age % period == 0 or (guard and g @ d >= 0):
            d, age = -g, 0 if recount else age
    return xs


def rescaled(p, scale, shift):
    return replace(
        p, f=lambda x: scale * p.f(x) + shift, grad=lambda x: scale * p.grad(x), L=scale * p.L
    )


@pytest.mark.parametrize("scale, shift", [(1, 0), (1e-8, 0), (1e8, 0), (1, 1e6)])
@pytest.mark.parametrize("period", [5, 10**6])
def test_fletcher_reeves_holds_down_to_the_rounding_floor(scale, shift, period):
    p = rescaled(CONVEX, scale, shift)
    xs = run(p, BETAS[FR], partial(WOLFE, alpha0=1 / scale), period, steps=300)
    for check in CHECKS[:4]:
        check(p, xs).require()


@pytest.mark.parametrize("beta", BETAS)
@pytest.mark.parametrize("recount", [True, False])
@pytest.mark.parametrize("step", [WOLFE, backtracking])
@pytest.mark.parametrize("p", [CONVEX, rosenbrock()])
def test_each_rule_follows_its_own_recurrence(p, step, recount, beta):
    xs = run(p, BETAS[beta], step, 5, steps=150, recount=recount)
    theorems.cg_recurrence(p, xs, beta, period=5).require()
    theorems.cg_recurrence(p, xs, beta).require()
    theorems.cg_recurrence(p, xs, PR if beta == FR else FR, period=5).require("fails")


@pytest.mark.parametrize("wrong", [np.sqrt, np.negative, lambda b: 0.0, lambda b: b * 1.0001])
def test_a_wrong_beta_is_caught_at_once(wrong):
    xs = run(CONVEX, lambda g, old: wrong(BETAS[FR](g, old)), period=5)
    assert theorems.cg_recurrence(CONVEX, xs, FR, period=5).first_failure == 1


def test_wrong_restarts_are_caught():
    for period, step in [(4, 4), (6, 5), (10**6, 5)]:
        xs = run(CONVEX, BETAS[FR], period=period)
        assert theorems.cg_recurrence(CONVEX, xs, FR, period=5).first_failure == step
    p = quadratic(np.diag([1.0, 10.0]))
    xs = run(p, BETAS[PR], lambda line: 0.19, steps=3, guard=False)
    assert theorems.cg_recurrence(p, xs, PR, period=5).first_failure == 1
    assert theorems.sufficient_descent(p, xs, PR, 0.01).first_failure == 1


def test_exact_searches_give_a_descent_ratio_of_one():
    xs = run(CONVEX, BETAS[PLUS], exact_search, steps=6)
    verdict = theorems.sufficient_descent(CONVEX, xs, PLUS, 0.99).require()
    np.testing.assert_allclose(verdict.measured, 1, rtol=1e-5)


def test_loose_steps_break_fletcher_reeves_on_both_sides():
    p = quadratic(np.diag([1.0, 10.0]))
    short = theorems.fletcher_reeves_descent(p, run(p, BETAS[FR], lambda line: 1e-3), 0.1)
    long = theorems.fletcher_reeves_descent(p, run(p, BETAS[FR], lambda line: 0.19, steps=2), 0.1)
    assert (short.require("fails").relation, long.require("fails").relation) == ("≤", "≥")
    assert theorems.fletcher_reeves_decrease(
        p, run(p, BETAS[FR], lambda line: 1e-9), 0.1, 0.1
    ).fails


def test_restarted_cycles_square_the_error_and_gradient_steps_do_not():
    p = replace(three_exponentials(), x0=np.array([5.0, 0.7]))
    xs = run(p, BETAS[FR], exact_search, 2, steps=14)
    theorems.n_step_quadratic(p, xs, 1.0).require()
    xs = run(p, lambda g, old: 0.0, exact_search, steps=20)
    theorems.n_step_quadratic(p, xs, 1.0).require("fails")


@pytest.mark.parametrize("check", CHECKS)
def test_nan_too_little_data_and_bad_input(check):
    check(CONVEX, [*run(CONVEX, BETAS[FR], steps=6), np.full(5, np.nan)]).require("fails")
    check(CONVEX, [CONVEX.x0]).require("does not apply")
    check(CONVEX, []).require("does not apply")
    with pytest.raises(ValueError, match="iterates"):
        check(CONVEX, [[1, 2]])


def test_missing_hypotheses_are_named():
    xs, flat = run(CONVEX, BETAS[PR]), quadratic(np.diag([1.0, 0.0]))
    assert "½" in theorems.fletcher_reeves_descent(CONVEX, xs, 0.9).reason
    assert "½" in theorems.fletcher_reeves_decrease(CONVEX, xs, 0.01, 0.5).reason
    assert "does not follow" in theorems.fletcher_reeves_descent(CONVEX, xs, 0.4).reason
    assert "L" in theorems.fletcher_reeves_decrease(replace(CONVEX, L=None), xs, 0.01, 0.4).reason
    assert "definite" in theorems.n_step_quadratic(replace(flat, x_star=np.zeros(2)), [], 1).reason
    with pytest.raises(ValueError, match="beta must be one of"):
        theorems.cg_recurrence(CONVEX, xs, "fr")
    with pytest.raises(ValueError, match="period"):
        theorems.cg_recurrence(CONVEX, xs, FR, period=0)
