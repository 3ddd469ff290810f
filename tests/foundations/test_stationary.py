from itertools import product

import numpy as np
import pytest

from coursekit.methods.stationary import classify_point, minimize_quadratic
from coursekit.problems import with_spectrum
from coursekit.theorems.optimality import quadratic_minimizer, quadratic_unbounded


@pytest.mark.parametrize("scale", [1e-20, 1, 1e20])
@pytest.mark.parametrize(
    "eigenvalues, kind",
    [
        ([1e-9, 1, 2], "minimizer"),
        ([-1, -2, -3], "maximizer"),
        ([-1e-9, 1, 2], "saddle"),
        ([-1, 0, 1], "saddle"),
        ([0, 1, 2], "inconclusive"),
        ([0, -1, -2], "inconclusive"),
        ([0, 0, 0], "inconclusive"),
    ],
)
def test_a_point_is_classified_by_the_signs_of_the_eigenvalues(eigenvalues, kind, scale):
    B = scale * with_spectrum(eigenvalues, np.random.default_rng(1))
    assert classify_point(np.zeros(3), B) == kind
    assert classify_point([1e-3, -1e-3, 0], B) == "not stationary"


def test_one_variable_needs_no_brackets():
    assert classify_point(0, -2) == "maximizer"
    assert minimize_quadratic(2, 6).x == pytest.approx([3])


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_every_case_of_a_quadratic_comes_with_its_certificate(scale):
    rng = np.random.default_rng(2)
    for signs, balanced in product(product([-1, 0, 1], repeat=4), [True, False]):
        Q = scale * with_spectrum(np.multiply(signs, 10 ** rng.uniform(-3, 0, 4)), rng)
        b = Q @ rng.standard_normal(4) if balanced else scale * rng.standard_normal(4)
        solution = minimize_quadratic(Q, b)
        if -1 in signs or (0 in signs and not balanced):
            assert (solution.kind, solution.fun, solution.x) == ("unbounded", -np.inf, None)
            quadratic_unbounded(Q, b, solution.ray).require()
            continue
        assert solution.kind == ("many" if 0 in signs else "unique")
        assert solution.flat.shape == (4, signs.count(0))
        assert solution.x == pytest.approx(np.linalg.pinv(Q, 1e-10) @ b)
        other = solution.x + solution.flat.sum(axis=1)
        quadratic_minimizer(Q, b, other).require()
        assert solution.fun / scale == pytest.approx((0.5 * other @ Q @ other - b @ other) / scale)


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: classify_point([0, 0], [[1, 2], [0, 1]]), "hessian must be symmetric"),
        (lambda: classify_point([np.nan], [[1]]), "g must be finite"),
        (lambda: classify_point([0], [[1]], tol=-1), "tol must be"),
        (lambda: classify_point([], [[]]), "g must have at least one"),
        (lambda: minimize_quadratic(np.eye(3), [1, 2]), "Q must have 2 rows"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
