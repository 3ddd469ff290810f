"""A usual slip makes the audit fail at the step where it first acts, with the right claim first."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from coursekit import audit, minimize
from coursekit.methods.simplex import simplex
from coursekit.problems import random_convex, random_quadratic, rosenbrock
from coursekit.problems.linear_examples import klee_minty
from coursekit.textbook import ch05_line_search as ch05
from coursekit.textbook import ch08_nonlinear_cg as ch08
from coursekit.textbook import ch11_quasi_newton as ch11
from coursekit.textbook import ch12_trust_regions as ch12
from coursekit.textbook.driver import search_with
from tests.constrained.instances import composite, with_equalities
from tests.theorems.awkward import awkward

P = random_convex(5, 30, np.random.default_rng(1))
Q = random_quadratic(6, 20, np.random.default_rng(2))
WOLFE = search_with(ch05.strong_wolfe, P.f, P.grad, c2=0.4)
EYE = np.eye(5)


def first(result):
    assert result.failures, str(result)
    return result[0].claim.name, result[0].first_failure


def walk(p, step, count=8):
    """``step(x, g, s)`` is the next step, where s is the last one, or zero."""
    xs = [p.x0, p.x0]
    for _ in range(count):
        xs.append(xs[-1] + step(xs[-1], p.grad(xs[-1]), xs[-1] - xs[-2]))
    return xs[1:]


def searched(direction, count=6):
    """``direction(g, g_old, d, s)`` is asked from step 1 on. It is searched along either way."""
    xs, d = [P.x0], -P.grad(P.x0)
    for _ in range(count):
        d = d if P.grad(xs[-1]) @ d < 0 else -d
        xs.append(xs[-1] + WOLFE(xs[-1], d) * d)
        d = direction(P.grad(xs[-1]), P.grad(xs[-2]), d, xs[-1] - xs[-2])
    return xs


@pytest.mark.parametrize("factor", [1.01, 0, -1])
@pytest.mark.parametrize("seed", range(6))
def test_a_wrong_entry_of_the_gradient_comes_first_and_is_named(seed, factor):
    p = awkward(seed).problem
    wrong = replace(p, grad=lambda x: p.grad(x) * np.where(np.arange(x.size) == 1, factor, 1))
    run = minimize(wrong.f, p.x0, grad=wrong.grad, tol=0, max_iter=5)
    result = audit(wrong, run, "bfgs")
    assert first(result)[0] == "The gradient check"
    assert "`grad(x)[1]`" in result[0].detail


def test_a_wrong_hessian_comes_first_and_its_row_is_named():
    p = rosenbrock()
    wrong = replace(p, hess=lambda x: p.hess(x) + np.diag([0, 1.0]))
    run = minimize(p.f, p.x0, grad=p.grad, hess=wrong.hess, method="newton")
    result = audit(wrong, run, "newton")
    assert first(result) == ("The Hessian check", 0) and "`hess(x)[1]`" in result[0].detail


def exact(g):
    return g @ g / (g @ Q.Q @ g)


@pytest.mark.parametrize(
    ("step", "constants", "claim"),
    [
        (lambda x, g, s: 0.01 * g, {}, "The steepest descent direction"),
        (lambda x, g, s: -0.01 * np.sign(g), {}, "The steepest descent direction"),
        (lambda x, g, s: -4 / Q.L * g, {}, "Monotone descent"),
        (lambda x, g, s: -0.005 * g, {"step": 0.01}, "The constant step"),
        (
            lambda x, g, s: -exact(g) / 2 * g,
            {"step": "exact"},
            "The zero slope after an exact step",
        ),
        (lambda x, g, s: -1.9 * exact(g) * g, {"c1": 0.1}, "The Armijo condition"),
        (lambda x, g, s: -0.01 * exact(g) * g, {"c2": 0.9}, "The curvature condition"),
    ],
)
def test_gradient_slips(step, constants, claim):
    assert first(audit(Q, walk(Q, step), "gradient", **constants)) == (claim, 0)


def test_a_stale_gradient_and_an_early_stop():
    stale = walk(Q, lambda x, g, s: -0.01 * Q.grad(x - s))
    assert first(audit(Q, stale, "gradient")) == ("The steepest descent direction", 1)
    short = walk(Q, lambda x, g, s: -0.01 * g)
    assert first(audit(Q, short, "gradient", tol=1e-6)) == ("The stopping test", 8)


@pytest.mark.parametrize(
    "formula",
    [lambda s, y: s @ y / (s @ s), lambda s, y: s @ y / (y @ y) / 2, lambda s, y: s @ s / (y @ y)],
)
def test_barzilai_borwein_slips(formula):
    def run(formula):
        return walk(Q, lambda x, g, s: -g * (formula(s, Q.Q @ s) if s.any() else 0.01), 4)

    assert first(audit(Q, run(formula), "bb")) == ("The Barzilai-Borwein step", 1)
    assert audit(Q, run(lambda s, y: s @ s / (s @ y)), "bb")["The Barzilai-Borwein step"].holds


@pytest.mark.parametrize(
    "direction",
    [
        lambda g, old, d, s: -g - ch08.beta_fletcher_reeves(g, old) * d,
        lambda g, old, d, s: -g + np.linalg.norm(g) / np.linalg.norm(old) * d,
        lambda g, old, d, s: -g + ch08.beta_fletcher_reeves(g, old) * s,
        lambda g, old, d, s: -g + d,
    ],
)
def test_conjugate_gradient_slips(direction):
    assert first(audit(P, searched(direction), "cg")) == ("The conjugate gradient recurrence", 1)


def test_conjugate_gradients_whose_beta_is_always_zero():
    steepest = walk(Q, lambda x, g, s: -exact(g) * g)
    assert first(audit(Q, steepest, "cg")) == ("The use of the last direction", 1)
    assert first(audit(Q, steepest, "linear-cg"))[1] == 1


def test_a_rule_for_beta_from_outside_the_book_is_no_slip():
    run = searched(lambda g, old, d, s: -g + g @ g / (d @ (g - old)) * d)
    assert 'beta="dai-yuan"' in audit(P, run, "cg").require().notes[0]
    assert first(audit(P, run, "cg", beta="fletcher-reeves"))[1] == 1


def transposed(H, s, y):
    V = EYE - np.outer(y, s) / (s @ y)
    return V @ H @ V.T + np.outer(s, s) / (s @ y)


@pytest.mark.parametrize(
    ("method", "update", "step"),
    [
        ("bfgs", transposed, 1),
        ("bfgs", ch11.dfp_update, 1),
        ("bfgs", lambda H, s, y: ch11.bfgs_update(H, y, s), 1),
        ("bfgs", lambda H, s, y: H, 1),
        ("bfgs", lambda H, s, y: ch11.bfgs_update(EYE, s, y), 2),
        ("dfp", lambda H, s, y: H + np.outer(s, s) / (s @ y), 1),
        ("lbfgs", lambda H, s, y: ch11.bfgs_update(H, y, s), 1),
    ],
)
def test_quasi_newton_slips(method, update, step):
    run = list(islice(ch11.quasi_newton(P.grad, P.x0, EYE, update, WOLFE), 8))
    name, at = first(audit(P, run, method))
    # A fitted scale for H₀ can explain away one step, and no more.
    assert name.endswith("direction") and step <= at <= step + 1


@pytest.mark.parametrize(
    ("step", "at"),
    [
        (lambda x, g, s: np.linalg.solve(P.hess(x), g), 0),
        (lambda x, g, s: -1e-4 * P.hess(x) @ g, 0),
        (lambda x, g, s: -g / np.diag(P.hess(x)), 0),
        (lambda x, g, s: -np.linalg.solve(P.hess(P.x0), g), 1),
    ],
)
def test_newton_slips(step, at):
    run = walk(P, step, 4)
    assert first(audit(P, run, "newton")) == ("The Newton direction", at)
    assert first(audit(P, run, "modified-newton", delta=1e-6)) == ("The Newton direction", at)


def test_modified_newton_that_does_not_modify():
    p = replace(rosenbrock(), x0=np.array([0.0, 0.006]))
    run = walk(p, lambda x, g, s: -0.01 * np.linalg.solve(p.hess(x), g), 2)
    assert first(audit(p, run, "modified-newton")) == ("The descent property", 0)


def test_trust_region_slips():
    p = rosenbrock()
    unchecked = walk(p, lambda x, g, s: ch12.solve_subproblem(g, p.hess(x), 10.0), 4)
    assert first(audit(p, unchecked, "trust-region")) == ("Monotone descent", 1)
    assert first(audit(p, unchecked, "sr1")) == ("Monotone descent", 1)
    assert first(audit(p, unchecked, "trust-region", radii=[0.1] * 4)) == ("The trust region", 0)
    overshot = walk(Q, lambda x, g, s: -1.99 * exact(g) * g)
    assert first(audit(Q, overshot, "trust-region")) == ("Half of the Cauchy decrease", 0)
    cut = walk(Q, lambda x, g, s: -0.2 * np.linalg.solve(Q.Q, g))
    assert first(audit(Q, cut, "dogleg", subproblem="dogleg")) == ("The dogleg path", 0)


@pytest.mark.parametrize(
    "step",
    [lambda x, g, s: -0.01 * g - 0.5 * s, lambda x, g, s: -0.01 * Q.grad(x + s / 2) + s / 2],
)
def test_heavy_ball_slips(step):
    assert first(audit(Q, walk(Q, step), "heavy-ball")) == ("The heavy ball step", 1)


def test_proximal_slips():
    p, prox = composite("l1", 3)
    f, a = p.smooth, 1 / p.smooth.L

    def at(method, move, **constants):
        return first(audit(p, walk(f, move), method, **constants))

    plain, fast = "The proximal gradient step", "The accelerated step"
    assert at("ista", lambda x, g, s: prox(x - a * g, 1.0) - x) == (plain, 0)
    assert at("ista", lambda x, g, s: -a * g) == (plain, 0)
    assert at("ista", lambda x, g, s: prox(x - a * g, a) - x, step=a / 2) == (plain, 0)
    assert at("fista", lambda x, g, s: prox(x + s / 2 - a * g, a) - x) == (fast, 1)
    assert at("fista", lambda x, g, s: prox(x - s / 2 - a * f.grad(x - s / 2), a) - x) == (fast, 1)
    no_momentum = lambda x, g, s: prox(x - a * g, a) - x  # noqa: E731
    assert at("fista", no_momentum, step=a, momentum="usual") == (fast, 2)
    assert at("proximal-newton", lambda x, g, s: prox(x + a * g, a) - x)[1] == 0


def test_equality_newton_that_forgets_the_infeasibility():
    p, A, _ = with_equalities(0)

    def step(x, g, s):
        K = np.block([[p.objective.hess(x), A.T], [A, np.zeros((2, 2))]])
        return np.linalg.solve(K, np.append(-g, [0, 0]))[:-2]

    assert first(audit(p, walk(p.objective, step, 3), "equality-newton")) == ("The Newton step", 0)


def test_simplex_runs():
    cube = klee_minty(3)
    program = np.hstack([cube.A_ub, np.eye(3)]), cube.b_ub, np.pad(cube.c, (0, 3))
    run = simplex(*program, [3, 4, 5])
    assert audit(program, run, "simplex", rule="bland").require()["The optimality test"].holds
    assert first(audit(program, run.bases[:-1], "simplex"))[0] == "The optimality test"
    assert first(audit(program, [*run.bases[:3], run.bases[1]], "simplex"))[1] == 2
    assert first(audit(program, [(3, 4, 5), (0, 3, 5)], "simplex")) == ("Feasibility", 0)
