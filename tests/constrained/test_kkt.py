from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import approx_fprime, linprog

from coursekit.methods import kkt
from coursekit.methods.farkas import farkas
from coursekit.problems import quadratic
from coursekit.problems.cones import Cone
from coursekit.problems.constrained import (
    Constrained,
    bound_constraints,
    linear_constraint,
    quadratic_constraint,
)
from coursekit.problems.hock_schittkowski import NUMBERS, hock_schittkowski
from coursekit.theorems import kkt as theorems
from tests.constrained.instances import scaled

PUBLISHED = {
    6: 0,
    7: -(3**0.5),
    13: 1,
    14: 1.393464980689,
    21: -99.96,
    28: 0,
    35: 1 / 9,
    43: -44,
    71: 17.01401728916,
    76: -103 / 22,
}
QUALIFIED = [number for number in NUMBERS if number != 13]
ORIGIN = np.zeros(2)


def on_quadrant(Q, b=None):
    return Constrained(objective=quadratic(Q, b), constraints=bound_constraints(2, 0, np.inf))


@pytest.mark.parametrize("number", NUMBERS)
def test_hock_schittkowski_values_and_derivatives(number):
    problem = hock_schittkowski(number)
    assert problem.f_star == pytest.approx(PUBLISHED[number], abs=1e-9)
    f, x = problem.objective, np.random.default_rng(0).uniform(0.5, 2, problem.x_star.size)
    for value, part in [(f.f, f), *((c.c, c) for c in problem.constraints)]:
        assert part.grad(x) == pytest.approx(approx_fprime(x, value), abs=1e-5)
        assert part.hess(x) == pytest.approx(approx_fprime(x, part.grad), abs=1e-5)


@pytest.mark.parametrize("scale", [1e-8, 1, 1e8])
@pytest.mark.parametrize("number", QUALIFIED)
def test_hock_schittkowski_solutions_are_strict_minimizers(number, scale):
    base = hock_schittkowski(number)
    problem, x = replace(base, objective=scaled(base.objective, scale, 1e3)), base.x_star
    lam = kkt.kkt_multipliers(problem, x)
    assert lam / scale == pytest.approx(base.multipliers, abs=1e-9)
    assert max(kkt.kkt_residuals(base, x, lam / scale)) < 1e-9
    assert kkt.constraint_qualification(problem, x)
    assert kkt.strictly_complementary(problem, x, lam)
    assert kkt.feasible_descent(problem, x) is None
    assert kkt.second_order_check(problem, x, lam) == "strict minimizer"
    theorems.multipliers_exist(problem, x).require()
    theorems.kkt_conditions(problem, x, lam).require()
    theorems.second_order_necessary(problem, x, lam).require()
    theorems.second_order_sufficient(problem, x, lam).require()
    assert theorems.kkt_conditions(problem, x, lam + 1e-3 * scale).fails
    points = x + np.random.default_rng(number).standard_normal((40, x.size))
    verdict = theorems.multiplier_bound(problem, x, lam, points)
    verdict.require("does not apply" if number in (6, 7, 71) else "holds")


def test_hs13_has_no_multipliers():
    problem = hock_schittkowski(13)
    x = problem.x_star
    assert kkt.active_set(problem, x) == [0, 2]
    assert not kkt.constraint_qualification(problem, x)
    assert kkt.kkt_residuals(problem, x, kkt.kkt_multipliers(problem, x)).stationarity == 2
    assert kkt.feasible_descent(problem, x) == pytest.approx([1, 0])
    theorems.multipliers_exist(problem, x).require("does not apply")
    theorems.no_feasible_descent(problem, x, [[1, 0]]).require("does not apply")


@pytest.mark.parametrize(
    "broken, b, x, lam",
    [
        (0, [-1, 0], [0, 0], [0.5, 0]),
        (1, [-1, 0], [-1, 0], [0, 0]),
        (2, [1, 0], [0, 0], [-1, 0]),
        (3, [0, 0], [1, 0], [1, 0]),
    ],
)
def test_each_condition_can_break_alone(broken, b, x, lam):
    problem = on_quadrant(np.eye(2), b)
    verdicts = [
        theorems.stationarity(problem, x, lam),
        theorems.primal_feasibility(problem, x),
        theorems.dual_feasibility(problem, x, lam),
        theorems.complementarity(problem, x, lam),
    ]
    assert np.flatnonzero(kkt.kkt_residuals(problem, x, lam)).tolist() == [broken]
    assert [verdict.holds for verdict in verdicts] == [i != broken for i in range(4)]
    assert theorems.kkt_conditions(problem, x, lam).claim is verdicts[broken].claim
    theorems.second_order_sufficient(problem, x, lam).require("does not apply")
    with pytest.raises(ValueError, match="KKT point|feasible"):
        kkt.second_order_check(problem, x, lam)


def test_a_point_that_is_no_minimizer_is_exposed():
    problem = on_quadrant(np.eye(2), [1, -1])
    assert kkt.feasible_descent(problem, ORIGIN) == pytest.approx([1, 0])
    assert theorems.multipliers_exist(problem, ORIGIN).fails
    assert theorems.no_feasible_descent(problem, ORIGIN, [[0, -1], [1, 0]]).first_failure == 1
    assert theorems.no_feasible_descent(problem, [1, 0], [[0, -1], [-1, 1]]).holds
    assert theorems.multiplier_bound(problem, ORIGIN, [0, 1], [[1, 0]]).fails


@pytest.mark.parametrize(
    "check",
    [theorems.kkt_conditions, theorems.second_order_necessary, theorems.second_order_sufficient],
)
def test_nan_fails(check):
    assert check(on_quadrant(np.eye(2)), ORIGIN, [np.nan, 0]).fails
    assert check(on_quadrant(np.eye(2)), [np.nan, 0], ORIGIN).fails


def test_a_problem_without_constraints_or_with_repeated_ones():
    free = Constrained(objective=quadratic(np.eye(2)), constraints=())
    assert (
        kkt.second_order_check(free, ORIGIN, kkt.kkt_multipliers(free, ORIGIN))
        == "strict minimizer"
    )
    theorems.dual_feasibility(free, ORIGIN, []).require("does not apply")
    theorems.complementarity(free, ORIGIN, []).require("does not apply")
    theorems.primal_feasibility(free, ORIGIN).require("does not apply")
    twice = replace(free, constraints=(linear_constraint([1, 0], 1),) * 2)
    assert kkt.constraint_qualification(twice, [1, 0])
    assert kkt.kkt_multipliers(twice, [1, 0]).sum() == pytest.approx(1)


@pytest.mark.parametrize(
    "Q, expected",
    [
        ([[1, 2], [2, 1]], "strict minimizer"),  # indefinite, yet positive on the quadrant
        ([[1, -2], [-2, 1]], "not a minimizer"),  # positive on both edges, negative between
        ([[0, 1], [1, 0]], "inconclusive"),
        ([[0, 0], [0, 0]], "inconclusive"),
    ],
)
def test_the_critical_cone_need_not_be_a_subspace(Q, expected):
    problem = on_quadrant(Q)
    assert not kkt.strictly_complementary(problem, ORIGIN, ORIGIN)
    assert kkt.second_order_check(problem, ORIGIN, ORIGIN) == expected
    assert theorems.second_order_necessary(problem, ORIGIN, ORIGIN).fails == ("not" in expected)
    assert theorems.second_order_sufficient(problem, ORIGIN, ORIGIN).holds == ("strict" in expected)


def test_negative_curvature_proves_nothing_without_a_qualification():
    only_the_origin = quadratic_constraint(-np.eye(2), ORIGIN, 0)
    problem = Constrained(objective=quadratic(-np.eye(2)), constraints=(only_the_origin,))
    assert kkt.second_order_check(problem, ORIGIN, [0]) == "inconclusive"
    theorems.second_order_necessary(problem, ORIGIN, [0]).require("does not apply")


def test_many_weakly_active_bounds_are_settled_or_refused():
    zero, bounds = np.zeros(30), bound_constraints(30, 0, np.inf)
    bowl = Constrained(objective=quadratic(np.eye(30)), constraints=bounds)
    assert kkt.second_order_check(bowl, zero, zero) == "strict minimizer"
    with pytest.raises(ValueError, match="30 inequalities"):
        kkt.second_order_check(replace(bowl, objective=quadratic(-np.eye(30))), zero, zero)


@given(st.integers(0, 10**6))
def test_no_sampled_direction_beats_the_least_curvature(seed):
    rng = np.random.default_rng(seed)
    G, H = rng.integers(-2, 3, (3, 3)).astype(float), rng.integers(-2, 3, (3, 3))
    cone = Cone(np.empty((0, 3)), G)
    least, d = cone.least_curvature(H + H.T)
    samples = rng.standard_normal((3000, 3))
    inside = samples[(samples @ G.T >= 0).all(axis=1)]
    assert (
        ((inside @ (H + H.T)) * inside).sum(axis=1) >= least * (inside**2).sum(axis=1) - 1e-9
    ).all()
    assert d is None or (cone.contains(d) and d @ (H + H.T) @ d == pytest.approx(least))


@settings(max_examples=300)
@given(st.integers(0, 10**6))
def test_farkas_agrees_with_highs_on_degenerate_and_badly_scaled_cones(seed):
    rng = np.random.default_rng(seed)
    n, m, p = rng.integers(1, 6), rng.integers(1, 8), rng.integers(0, 3)
    g, B, C = rng.integers(-2, 3, n), rng.integers(-2, 3, (n, m)), rng.integers(-2, 3, (n, p))
    bounds = [(0, None)] * m + [(None, None)] * p
    inside = linprog(np.zeros(m + p), A_eq=np.hstack([B, C]), b_eq=g, bounds=bounds).success
    g, B, C = (a * 10.0 ** rng.integers(-6, 7, size) for a, size in ((g, 1), (B, m), (C, p)))
    found = farkas(g, B, C)
    assert (found.direction is None) == inside
    assert theorems.farkas_combination(g, B, C, found.y, found.w).holds == inside
    d = -g if inside else found.direction
    assert theorems.farkas_separation(g, B, C, d).holds != inside


def test_false_certificates_fail():
    B, C = np.eye(2), np.empty((2, 0))
    assert theorems.farkas_combination([1, -1], B, C, [1, -1], []).first_failure == 1
    assert theorems.farkas_separation([1, -1], B, C, [0, 0]).fails
    assert theorems.farkas_separation([1, -1], B, C, [np.nan, 1]).fails


@pytest.mark.parametrize(
    "call, name",
    [
        (lambda p: kkt.active_set(p, [-1, 0]), "constraint 0"),
        (lambda p: kkt.active_set(p, [1]), "x must have 2"),
        (lambda p: kkt.active_set(p, ORIGIN, tol=-1), "tol"),
        (lambda p: kkt.kkt_residuals(p, ORIGIN, [1]), "multipliers"),
        (lambda p: theorems.stationarity(p, ORIGIN, [1]), "multipliers"),
        (lambda p: farkas([1, 2], np.eye(3)), "B must have 2 rows"),
        (lambda p: hock_schittkowski(1), "number"),
    ],
)
def test_bad_input_is_named(call, name):
    with pytest.raises(ValueError, match=name):
        call(on_quadrant(np.eye(2)))
