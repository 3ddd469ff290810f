"""The public instances of ``classify_point`` and ``minimize_quadratic``, from the plainest up."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arrays import Matrix

DEFINITE = [[4, 1], [1, 3]]
INDEFINITE = [[2, 5], [5, 3]]
FULL = [[4, 1, 2], [1, 3, -1], [2, -1, 6]]
BENT = [[2, 4, 1], [4, 7, 3], [1, 3, 9]]  # one small negative eigenvalue
FLAT = [[2, 3, 5], [3, 5, 8], [5, 8, 13]]  # its null space is spanned by (1, 1, −1)
FLATTER = [[4, -2, 6], [-2, 1, -3], [6, -3, 9]]  # it has rank 1


def _times(scale: float, array: ArrayLike) -> Matrix:
    """The product, in numbers that print short."""
    return np.vectorize(lambda entry: float(f"{scale * entry + 0.0:.12g}"))(array)


def _points(*cases: tuple[ArrayLike, str], scale: float = 1.0) -> list[tuple[Any, ...]]:
    """Stationary points with each Hessian, and with its negative."""
    return [
        (np.zeros(np.shape(B)[0]), _times(sign * scale, B), 1e-6, word)
        for B, kind in cases
        for sign, word in [(1, kind), (-1, kind.replace("mini", "maxi"))]
    ]


def _sloped(g: ArrayLike, B: ArrayLike, tol: float, kind: str) -> tuple[Any, ...]:
    return _times(1, g), _times(1, B), tol, kind


def _quadratics(
    *cases: tuple[ArrayLike, ArrayLike, str], height: float = 1.0, slope: float = 1.0
) -> list[tuple[Any, ...]]:
    return [(_times(height, Q), _times(slope, b), kind) for Q, b, kind in cases]


# Each check has a title, its points, and its cases: the arguments, and then the right word.
POINTS = [
    (
        "With g = 0 and no zero eigenvalue, the signs of the eigenvalues decide",
        0.75,
        _points(
            (DEFINITE, "minimizer"),
            (INDEFINITE, "saddle"),
            ([[3]], "minimizer"),
            (FULL, "minimizer"),
            (BENT, "saddle"),
            ([[2, 5, 6], [5, 3, 7], [6, 7, 4]], "saddle"),
            (np.diag([3, 5, -2, -4]), "saddle"),
        ),
    ),
    (
        'The answer is "not stationary" exactly when ‖g‖₂ > tol',
        0.75,
        [
            _sloped([3, -4], DEFINITE, 1e-6, "not stationary"),
            _sloped([-3, -4], INDEFINITE, 1e-6, "not stationary"),
            _sloped([0, 2], np.zeros((2, 2)), 1e-6, "not stationary"),
            _sloped([0.03, -0.04], DEFINITE, 0.02, "not stationary"),
            _sloped([0.03, -0.04], DEFINITE, 0.045, "not stationary"),
            _sloped([0.03, -0.04], DEFINITE, 0.055, "minimizer"),
            _sloped([0, 0, 0.05], FULL, 0.045, "not stationary"),
            _sloped([3000, -4000], DEFINITE, 4999.99, "not stationary"),
            _sloped([3e-35, 4e-35], DEFINITE, 4.5e-35, "not stationary"),
            _sloped([3e-15, 4e-15], DEFINITE, 0.0, "not stationary"),
        ],
    ),
    (
        'With a zero eigenvalue, it is "saddle" if the others differ in sign, else "inconclusive"',
        0.5,
        _points(
            (np.diag([3, 0]), "inconclusive"),
            (np.diag([3, 0, -2]), "saddle"),
            (np.zeros((2, 2)), "inconclusive"),
        ),
    ),
    (
        "An eigenvalue counts as zero exactly when it is at most 10⁻¹⁰ of the largest in size",
        1.0,
        [
            *_points(
                (np.diag([3, 2e-12]), "inconclusive"),
                (np.diag([3, -2e-12]), "inconclusive"),
                (FLAT, "inconclusive"),
                (FLATTER, "inconclusive"),
                (np.diag([3, 4e-8]), "minimizer"),
                (np.diag([3, -4e-8]), "saddle"),
            ),
            *_points((DEFINITE, "minimizer"), (INDEFINITE, "saddle"), scale=1e-15),
            *_points((DEFINITE, "minimizer"), scale=1e-35),
            *_points((FULL, "minimizer"), (np.diag([3, 2e-13]), "inconclusive"), scale=1e30),
            _sloped([0, 0], np.diag([3, 2e-12]), 1e-20, "inconclusive"),
        ],
    ),
    (
        "A large tol is used as it is, and for g alone",
        0.25,
        [_sloped([3000, -4000], DEFINITE, 5000.01, "minimizer")],
    ),
]

QUADRATICS = [
    (
        'A positive definite Q gives "unique" and the minimizer',
        1,
        _quadratics(
            (DEFINITE, [5, -7], "unique"),
            ([[3]], [2], "unique"),
            (FULL, [3, -2, 5], "unique"),
            (DEFINITE, [0, 0], "unique"),
        ),
    ),
    (
        'A negative eigenvalue gives "unbounded" and a direction of escape',
        1,
        _quadratics(
            (INDEFINITE, [4, 7], "unbounded"),
            ([[-2]], [3], "unbounded"),
            (BENT, [3, -2, 5], "unbounded"),
            (BENT, [0, 0, 0], "unbounded"),
            ([[2, 5, 6], [5, 3, 7], [6, 7, 4]], [3, 2, 5], "unbounded"),
            (np.diag([3, 0, -2]), [6, 0, 0], "unbounded"),
        ),
    ),
    (
        'A singular semidefinite Q gives "many" and a minimizer, if Qx = b has solutions',
        1,
        _quadratics(
            (np.diag([3, 0]), [6, 0], "many"),
            ([[2, 6], [6, 18]], [4, 12], "many"),
            (FLAT, [2, 5, 7], "many"),
            (FLATTER, [4, -2, 6], "many"),
            (FLAT, [0, 0, 0], "many"),
            (np.zeros((2, 2)), [0, 0], "many"),
        ),
    ),
    (
        'If Qx = b has no solution, it gives "unbounded" and a direction of escape',
        1,
        _quadratics(
            (np.diag([3, 0]), [6, 2], "unbounded"),
            (np.diag([3, 0]), [6, -2], "unbounded"),
            (np.diag([3, 0, 0]), [6, 0, 2], "unbounded"),
            (np.diag([3, 0, 0]), [6, -2, 0], "unbounded"),
            (np.diag([3, 0, 0]), [6, 2, -2], "unbounded"),
            (FLAT, [2, 5, -3], "unbounded"),
            (FLATTER, [2, 5, -3], "unbounded"),
            (np.zeros((2, 2)), [2, -5], "unbounded"),
        ),
    ),
    (
        "Zero means at most 10⁻¹⁰ of the largest |λ|, or of ‖b‖, in any units",
        1,
        [
            *_quadratics(
                (np.diag([3, 2e-12]), [6, 0], "many"),
                (np.diag([3, -2e-12]), [6, 0], "many"),
                (np.diag([3, 8e-15]), [6, 2], "unbounded"),
                (np.diag([3, 2e-7]), [6, 4e-7], "unique"),
                (np.diag([3, 4e-8]), [6, 4], "unique"),
                (np.diag([3, -4e-8]), [6, 0], "unbounded"),
                (np.diag([3, 0]), [6, 8e-8], "unbounded"),
                (np.diag([3, 0]), [-6, 4e-12], "many"),
                (np.diag([3, 2, 0]), [6, -6, 4e-12], "many"),
            ),
            *_quadratics((DEFINITE, [5, -7], "unique"), height=1e-15),
            *_quadratics((INDEFINITE, [0, 0], "unbounded"), height=1e-15),
            *_quadratics((FLAT, [2, 5, -3], "unbounded"), slope=1e-15),
            *_quadratics((FLAT, [2, 5, -3], "unbounded"), height=1e12),
            *_quadratics((FLAT, [2, 5, 7], "many"), height=1e12, slope=1e12),
            *_quadratics((FLAT, [2, 5, 7], "many"), height=1e-12),
            *_quadratics((DEFINITE, [5, -7], "unique"), height=1e-35),
            *_quadratics((DEFINITE, [5, -7], "unique"), slope=1e-35),
            *_quadratics((FLAT, [2, 5, -3], "unbounded"), slope=1e-35),
            *_quadratics((FLAT, [2, 5, -3], "unbounded"), slope=1e30),
            *_quadratics((np.diag([3, 2e-13]), [6, 0], "many"), height=1e30, slope=1e30),
        ],
    ),
]
