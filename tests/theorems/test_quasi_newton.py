from functools import partial

import numpy as np
import pytest

from coursekit.methods import updates
from coursekit.methods.barzilai_borwein import barzilai_borwein, long_step, short_step
from coursekit.methods.exact_search import quadratic_search
from coursekit.methods.lbfgs import lbfgs_direction
from coursekit.methods.quasi_newton import quasi_newton
from coursekit.problems import random_quadratic, rosenbrock, with_spectrum
from coursekit.theorems.quasi_newton import (
    barzilai_borwein_range,
    hereditary_secant,
    positive_curvature,
    superlinear_rate,
    terminates_on_quadratic,
)
from coursekit.theorems.updates import (
    least_change,
    matches_dense_bfgs,
    secant_equation,
    stays_definite,
    symmetric_rank_one,
)
from tests.theorems.second_order import SCALES, convex, scaled, walk

FORMULAS = {
    ("bfgs", "H"): updates.bfgs_update,
    ("bfgs", "B"): updates.bfgs_update_b,
    ("dfp", "H"): updates.dfp_update,
    ("dfp", "B"): updates.dfp_update_b,
}


def instance(seed, scale=1.0, form="H"):
    rng = np.random.default_rng(seed)
    old, Q = (with_spectrum(np.geomspace(1, 100, 5), rng) for _ in range(2))
    s = rng.standard_normal(5)
    return old * (scale if form == "B" else 1 / scale), s, scale * Q @ s


@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize(("method", "form"), FORMULAS)
def test_each_update_solves_its_own_least_change_problem_and_not_the_other(method, form, scale):
    for seed in range(5):
        old, s, y = instance(seed, scale, form)
        new = FORMULAS[method, form](old, s, y)
        secant_equation(old, new, s, y, form=form).require()
        stays_definite(old, new, s, y, form=form).require()
        least_change(old, new, s, y, method=method, form=form).require()
        other = "dfp" if method == "bfgs" else "bfgs"
        least_change(old, new, s, y, method=other, form=form).require("fails")


def test_wrong_updates_fail():
    H, s, y = instance(0)
    V, last = np.eye(5) - np.outer(y, s) / (s @ y), np.outer(s, s) / (s @ y)
    unsymmetric = H + np.outer(s - H @ y, y) / (y @ y)
    for wrong in (V @ H @ V.T + last, V.T * H * V + last, unsymmetric, H, np.nan * H):
        secant_equation(H, wrong, s, y).require("fails")
    for wrong in (last, -H, np.nan * H):
        stays_definite(H, wrong, s, y).require("fails")


def test_update_checks_need_their_hypotheses_and_sound_input():
    H, s, y = instance(0)
    secant_equation(H, H, s, 0 * y).require("does not apply")
    stays_definite(H, H, s, -y).require("does not apply")
    least_change(-H, H, s, y, method="bfgs").require("does not apply")
    with pytest.raises(ValueError, match="new must have shape"):
        secant_equation(H, s, s, y)
    with pytest.raises(ValueError, match="form"):
        secant_equation(H, H, s, y, form="inverse")


@pytest.mark.parametrize("sign", [1, -1])
def test_sr1_is_the_only_symmetric_change_of_rank_one(sign):
    B, s, y = instance(1)
    symmetric_rank_one(B, updates.sr1_update(B, s, sign * y), s, sign * y).require()
    symmetric_rank_one(B, updates.bfgs_update_b(B, s, y), s, sign * y).require("fails")
    symmetric_rank_one(B, B, s, B @ s).require("does not apply")


@pytest.mark.parametrize("scale", SCALES)
def test_two_loops_match_dense_bfgs(scale):
    _, S, Y = zip(*(instance(seed, scale) for seed in range(8)))
    g, gamma = np.arange(5.0), 0.1 / scale
    matches_dense_bfgs(lbfgs_direction(g, S, Y, gamma), g, S, Y, gamma).require()
    matches_dense_bfgs(-gamma * g, g, [], [], gamma).require()
    backwards = lbfgs_direction(g, S[::-1], Y[::-1], gamma)
    matches_dense_bfgs(backwards, g, S, Y, gamma).require("fails")
    matches_dense_bfgs(g, g, S, -np.array(Y), gamma).require("does not apply")


@pytest.mark.parametrize("phi", [0, 0.5, 1])
@pytest.mark.parametrize(("n", "kappa"), [(2, 10), (5, 10), (5, 100), (8, 30)])
def test_the_broyden_family_ends_in_n_steps_with_the_inverse(n, kappa, phi):
    p = random_quadratic(n, kappa, np.random.default_rng(n))
    solve = partial(quasi_newton, p.f, p.x0, grad=p.grad, H0=np.eye(n), keep_matrices=True)
    exact = partial(quadratic_search, Q=p.Q)
    good = solve(update=partial(updates.broyden_update, phi=phi), step=exact, tol=1e-9)
    terminates_on_quadratic(p, good.iterates, tol=1e-9).require()
    hereditary_secant(p, good.iterates, good.matrices[1:]).require()
    idle = solve(update=lambda H, s, y: H, step=exact, max_iter=n)
    terminates_on_quadratic(p, idle.iterates).require("fails")
    hereditary_secant(p, idle.iterates, idle.matrices[1:]).require("fails")
    terminates_on_quadratic(p, good.iterates[:2]).require("does not apply")
    terminates_on_quadratic(p, walk(p, lambda x: -1e-3 * p.grad(x), n)).require("does not apply")


def test_termination_needs_a_quadratic():
    p, iterates = rosenbrock(), [[0, 0], [1, 1]]
    terminates_on_quadratic(p, iterates).require("does not apply")
    hereditary_secant(p, iterates, [np.eye(2)]).require("does not apply")


@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize("seed", range(5))
def test_bfgs_has_curvature_and_is_superlinear(seed, scale):
    p = scaled(convex(seed), scale)
    iterates = quasi_newton(p.f, p.x0, grad=p.grad, H0=np.eye(4) / scale, tol=0).iterates
    positive_curvature(p, iterates, c2=0.9).require()
    superlinear_rate(p, iterates).require()


@pytest.mark.parametrize("rate", [0.05, 0.5, 0.9])
def test_no_linear_rate_is_superlinear(rate):
    p = convex(0)
    iterates = walk(p, lambda x: (rate - 1) * (x - p.x_star), 400)
    superlinear_rate(p, iterates).require("fails")
    superlinear_rate(p, iterates[:4]).require("does not apply")
    superlinear_rate(p, [p.x0, np.nan * p.x0]).require("fails")


def test_a_short_step_has_too_little_curvature():
    p = convex(0)
    iterates = walk(p, lambda x: -1e-3 * p.grad(x), 2)
    positive_curvature(p, iterates, c2=0.9).require("fails")
    positive_curvature(p, iterates, c2=1).require("does not apply")


@pytest.mark.parametrize("formula", [long_step, short_step])
def test_barzilai_borwein_steps_lie_between_the_inverse_eigenvalues(formula):
    p = random_quadratic(6, 30, np.random.default_rng(0))
    options = {"formula": formula, "safeguard": False, "tol": 0, "max_iter": 150}
    iterates = barzilai_borwein(p.f, p.x0, grad=p.grad, **options).iterates
    barzilai_borwein_range(p, iterates).require()
    for alpha in (0.01, 1.5):
        barzilai_borwein_range(p, walk(p, lambda x, a=alpha: -a * p.grad(x), 3)).require("fails")
    barzilai_borwein_range(rosenbrock(), [[0, 0], [1, 1]]).require("does not apply")
