"""The direction checks accept every correct variant in any units, and find the usual slips."""

from collections import Counter
from functools import partial

import numpy as np
import pytest

from coursekit import minimize
from coursekit.problems import random_convex, random_quadratic, rosenbrock
from coursekit.theorems.secant_steps import lbfgs_directions, quasi_newton_directions
from tests.theorems import secant_runs as runs
from tests.theorems.awkward import awkward
from tests.theorems.second_order import scipy_run

SEEDS = range(6)
dfp_directions = partial(quasi_newton_directions, update="dfp")


def ordinary(seed):
    """A problem, and a multiple of I that suits it."""
    rng = np.random.default_rng(seed)
    n = int(rng.choice([2, 3, 5, 12]))
    p = [rosenbrock(), random_convex(n, 30, rng), random_quadratic(n, 100, rng)][seed % 3]
    return p, rng.uniform(0.3, 3) / (p.L or 1000)


def in_awkward_units(seed, scale_variables=True):
    case = awkward(seed, scale_variables=scale_variables)
    return case.problem, 0.7 / case.problem.L


def correct_runs(p, gamma, seed):
    rng = np.random.default_rng(seed)
    events = {"skip": rng.integers(0, 20, 2), "restart": rng.integers(3, 20, 1)}
    dense, memory = partial(runs.dense, p, gamma=gamma), int(rng.integers(1, 8))
    for xs in (
        dense(),
        dense(runs.bfgs_expanded, **events),
        dense(runs.dfp, form="B"),
        dense(rescale=True, **events),
        dense(scaling=lambda factor: factor),
        dense(scaling=lambda factor: max(factor, 1), **events),
        scipy_run(p, "BFGS", gtol=0, maxiter=60),
        minimize(p.f, p.x0, grad=p.grad, method="bfgs", tol=0, max_iter=60).iterates,
    ):
        yield quasi_newton_directions, xs
    yield dfp_directions, dense(runs.dfp, **events)
    yield dfp_directions, dense(runs.bfgs, form="B")
    yield (
        dfp_directions,
        minimize(p.f, p.x0, grad=p.grad, method="dfp", tol=0, max_iter=60).iterates,
    )
    for xs in (
        runs.limited(p, memory, gamma=gamma),
        runs.limited(p, memory, gamma=gamma, rule=runs.newest, **events),
        scipy_run(p, "L-BFGS-B", gtol=0, ftol=0, maxiter=60, maxcor=memory),
    ):
        yield lbfgs_directions, xs
    yield partial(lbfgs_directions, memory=memory), xs
    yield (
        lbfgs_directions,
        minimize(p.f, p.x0, grad=p.grad, method="lbfgs", tol=0, max_iter=60).iterates,
    )


def wrong_runs(p, gamma):
    for name, update in runs.SLIPS.items():
        # Where f is very steep, BFGS from I has a last term that rounding hides.
        if name != "no last term" or gamma > 1e-4:
            yield quasi_newton_directions, runs.dense(p, update, gamma=gamma, steps=10)
    yield quasi_newton_directions, runs.dense(p, gamma=gamma, stale=True, steps=10)
    yield dfp_directions, runs.dense(p, gamma=gamma, steps=10)
    for slip in runs.LOOP_SLIPS:
        yield (
            lbfgs_directions,
            runs.limited(p, 4, gamma=gamma, rule=runs.newest, slip=slip, steps=10),
        )


@pytest.mark.parametrize(("family", "share"), [(ordinary, 0.9), (in_awkward_units, 0.3)])
def test_no_correct_variant_fails(family, share):
    outcomes = Counter()
    for seed in SEEDS:
        p, gamma = family(seed)
        outcomes.update(check(p, xs).outcome for check, xs in correct_runs(p, gamma, seed))
    assert outcomes["fails"] == 0
    assert outcomes["holds"] >= share * outcomes.total()


@pytest.mark.parametrize("seed", range(6))
def test_each_slip_fails_at_once(seed):
    p, gamma = ordinary(seed)
    for check, xs in wrong_runs(p, gamma):
        assert check(p, xs).require("fails").first_failure <= 4


@pytest.mark.parametrize("gamma", [1e-12, 1e-9, 1e-3, 1])
@pytest.mark.parametrize("seed", range(3))
def test_exact_searches_which_hide_gamma_do_not_hide_a_slip(seed, gamma):
    p = random_quadratic(5, 30, np.random.default_rng(seed))

    def run(update):
        xs, H = [p.x0], gamma * np.eye(5)
        for _ in range(5):
            g = p.grad(xs[-1])
            s = -H @ g * (g @ H @ g) / (H @ g @ p.Q @ H @ g)
            xs.append(xs[-1] + s)
            H = update(H, s, p.Q @ s)
        return xs

    assert not quasi_newton_directions(p, run(runs.bfgs)).fails
    assert quasi_newton_directions(p, run(lambda H, s, y: runs.bfgs(H, y, s))).first_failure == 1


def test_no_slip_holds_in_awkward_units():
    outcomes = Counter()
    for seed in SEEDS:
        p, gamma = in_awkward_units(seed, scale_variables=False)
        for check, xs in wrong_runs(p, gamma):
            if len(np.unique(xs, axis=0)) > 3:  # a slip in the order of two pairs needs three steps
                outcomes[check(p, xs).outcome] += 1
    assert outcomes["holds"] == 0
    assert outcomes["fails"] >= 0.8 * outcomes.total()


def test_one_bent_step_is_found_and_numbered_with_repeated_iterates_counted():
    p = rosenbrock()
    xs = scipy_run(p, "BFGS")[:12]
    xs[-1] = xs[-1] + [1e-7, 0]
    assert quasi_newton_directions(p, xs).first_failure == 10
    assert quasi_newton_directions(p, xs[:3] + xs[2:]).first_failure == 11
    assert quasi_newton_directions(p, [*xs[:5], [np.nan, 0]]).first_failure == 4


def test_a_stated_memory_is_held_to():
    p = random_convex(8, 30, np.random.default_rng(0))
    xs = runs.limited(p, 3, rule=runs.newest)
    lbfgs_directions(p, xs, 3).require()
    assert lbfgs_directions(p, xs, 5).first_failure == 4


def test_what_cannot_be_judged():
    p = rosenbrock()
    newton = minimize(p.f, p.x0, grad=p.grad, hess=p.hess, method="newton").iterates
    for check in (quasi_newton_directions, lbfgs_directions):
        assert "H₀" in check(p, newton).require("does not apply").reason
        for short in ([], [p.x0], [p.x0] * 3):
            check(p, short).require("does not apply")
    with pytest.raises(ValueError, match="update"):
        quasi_newton_directions(p, newton, "sr1")
    with pytest.raises(ValueError, match="memory"):
        lbfgs_directions(p, newton, 0)
