from dataclasses import replace

import numpy as np
import pytest

from coursekit.problems import (
    log_barrier,
    quadratic,
    random_convex,
    rosenbrock,
    three_exponentials,
    with_spectrum,
)
from coursekit.theorems.optimality import (
    first_order_necessary,
    local_growth,
    no_lower_point,
    quadratic_minimizer,
    quadratic_unbounded,
    second_order_necessary,
    second_order_sufficient,
)
from tests.foundations.variants import in_other_units, rescaled

CONDITIONS = [first_order_necessary, second_order_necessary, second_order_sufficient]


@in_other_units
@pytest.mark.parametrize("check", CONDITIONS)
@pytest.mark.parametrize("base", [rosenbrock(), three_exponentials(), log_barrier(7)])
def test_the_conditions_hold_at_a_minimizer_and_not_beside_it(base, check, scale, shift):
    p = rescaled(base, scale, shift)
    check(p, np.nextafter(p.x_star, 9)).require()
    assert check(p, p.x_star + 1e-9).fails
    check(p, p.x_star + 1e-9, tol=1e-5 * scale).require()
    assert check(p, p.x_star * np.nan).fails


@pytest.mark.parametrize(
    "least, outcomes",
    [
        (1e-9, ["holds", "holds", "holds"]),
        (0, ["holds", "holds", "does not apply"]),
        (-1e-9, ["holds", "fails", "fails"]),
    ],
)
def test_the_least_eigenvalue_separates_the_conditions(least, outcomes):
    p = quadratic(with_spectrum([least, 1, 2], np.random.default_rng(0)))
    assert [check(p, np.zeros(3)).outcome for check in CONDITIONS] == outcomes


def test_without_a_hessian_only_the_first_condition_applies():
    p = replace(three_exponentials(), hess=None)
    outcomes = [check(p, p.x_star).outcome for check in CONDITIONS]
    assert outcomes == ["holds", "does not apply", "does not apply"]
    assert first_order_necessary(replace(p, f=lambda x: np.inf), p.x_star).fails
    with pytest.raises(ValueError, match="x must be a vector of length 2"):
        first_order_necessary(p, [1, 2, 3])


def test_minimality_is_judged_within_the_radius():
    p, points = quadratic(np.eye(1)), [[1.2], [0.0]]
    no_lower_point(p, [1], points, radius=0.5).require()
    assert no_lower_point(p, [1], points).first_failure == 1
    assert no_lower_point(p, [1], [[np.nan]], radius=0.5).fails
    no_lower_point(p, [1], points, radius=0.1).require("does not apply")


@in_other_units
def test_growth_holds_within_the_radius_that_the_hessian_gives(scale, shift):
    rng = np.random.default_rng(1)
    p = rescaled(random_convex(3, 20, rng), scale, shift)
    points = p.x_star + np.logspace(1, -17, 40)[:, None] * rng.standard_normal((40, 3))
    radius = 1.5 * np.linalg.eigvalsh(p.hess(p.x_star))[0] / p.M
    local_growth(p, p.x_star, points, radius=radius).require()
    local_growth(p, p.x0, points, radius=radius).require("does not apply")


def test_growth_is_only_local():
    assert local_growth(log_barrier(), [0.1], [[0.11], [5.0]], radius=10).first_failure == 1


@pytest.mark.parametrize(
    "diagonal, b, x, holds",
    [
        ([1, 2], [1, 4], [1, 2], True),
        ([1, 0], [1, 0], [1, 1e6], True),
        ([0, 0], [0, 0], [3, 4], True),
        ([1, 2], [1, 4], [1, 2 + 1e-9], False),
        ([1, -2], [1, 4], [1, -2], False),
        ([1, 0], [1, 1], [1, 1e20], False),
        ([1, 2], [1, 4], [1, np.nan], False),
    ],
)
def test_a_minimizer_of_a_quadratic(diagonal, b, x, holds):
    quadratic_minimizer(np.diag(diagonal), b, x).require("holds" if holds else "fails")


@pytest.mark.parametrize(
    "b, d, outcome",
    [
        ([0, 0, 0], [0, 0, 1], "holds"),
        ([0, 1, 0], [0, 1, 0], "holds"),
        ([0, 1, 0], [0, -1, 0], "fails"),
        ([0, 0, 0], [0, 1, 0], "fails"),
        ([9, 0, 0], [1, 0, 0], "fails"),
        ([0, 1, 0], [0, np.nan, 0], "fails"),
        ([0, 1, 0], [0, 0, 0], "does not apply"),
    ],
)
def test_a_ray_of_unbounded_descent(b, d, outcome):
    quadratic_unbounded(np.diag([1, 0, -1]), b, d).require(outcome)
