from dataclasses import replace

import numpy as np
import pytest

from coursekit.problems import quadratic, random_convex, random_quadratic, rosenbrock
from coursekit.theorems import convexity
from tests.foundations.variants import in_other_units, rescaled

WITH_MU = [
    convexity.chord_inequality,
    convexity.first_order_convexity,
    convexity.second_order_convexity,
    convexity.gradient_domination,
    convexity.quadratic_growth,
]
WITH_L = [convexity.lipschitz_gradient, convexity.hessian_bound, convexity.descent_lemma]
every_check = pytest.mark.parametrize("check", WITH_MU + WITH_L)


@every_check
@in_other_units
def test_true_constants_hold_at_every_distance(check, scale, shift):
    rng = np.random.default_rng(0)
    for base in (random_convex(5, 50, rng), random_quadratic(5, 1e8, rng)):
        axes = np.linalg.eigh(base.hess(base.x_star))[1].T
        distances = np.logspace(3, -18, 22)[:, None]
        for directions in (rng.standard_normal((22, 5)), axes[0], axes[-1]):
            points = [np.zeros(5), *(base.x_star + distances * directions)]
            check(rescaled(base, scale, shift), points).require()


@every_check
@in_other_units
def test_a_constant_that_is_one_percent_off_is_refuted(check, scale, shift):
    p = rescaled(quadratic(np.diag([1.0, 9.0])), scale, shift)
    if check in WITH_MU:
        assert check(p, [[1, 0], [-2, 0]], mu=1.01 * p.mu).first_failure == 0
    else:
        assert check(p, [[0, 1], [0, -2]], L=0.99 * p.L).first_failure == 0


@every_check
def test_unknown_constants_missing_data_and_bad_data(check):
    p = quadratic(np.eye(2))
    check(rosenbrock(), [[0, 0], [1, 2]]).require("does not apply")
    check(p, []).require("does not apply")
    assert check(p, [[1, 1], [np.nan, 0]]).fails
    with pytest.raises(ValueError, match="length 2"):
        check(p, [[1, 2, 3]])
    with pytest.raises(ValueError, match="at least 0"):
        check(p, [[1, 2]], **{"mu" if check in WITH_MU else "L": -1})


@pytest.mark.parametrize("check", WITH_MU[:3])
def test_rosenbrock_is_not_convex(check):
    assert check(rosenbrock(), [[-1, 1], [1, 1], [0, 1], [0.5, 1]], mu=0).fails


def test_the_descent_lemma_bounds_both_sides():
    cap = quadratic([[-2.0]])
    convexity.descent_lemma(cap, [[0], [1]]).require()
    assert convexity.descent_lemma(cap, [[0], [1]], L=1).fails


@pytest.mark.parametrize("check", [convexity.second_order_convexity, convexity.hessian_bound])
def test_checks_of_curvature_need_a_hessian(check):
    check(replace(quadratic([[1.0]]), hess=None), [[0]]).require("does not apply")
