"""What the derivatives say about a point, and everything about a quadratic."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import eigh, eigvalsh, norm

from coursekit.arguments import as_size
from coursekit.arrays import Matrix, Vector, as_symmetric, as_vector


class PointKind(StrEnum):
    """The outcome of the second-order test. Minimizers and maximizers are strict and local."""

    NOT_STATIONARY = "not stationary"
    MINIMIZER = "minimizer"
    MAXIMIZER = "maximizer"
    SADDLE = "saddle"
    INCONCLUSIVE = "inconclusive"


class QuadraticKind(StrEnum):
    """How many minimizers a quadratic has. If it has none, it is unbounded below."""

    UNIQUE = "unique"
    MANY = "many"
    UNBOUNDED = "unbounded"


@dataclass(frozen=True, eq=False)
class QuadraticSolution:
    """The minimizers of a quadratic, or the proof that it has none.

    The minimizers are ``x + flat @ z`` for every z, and ``x`` is the shortest of them. If there
    are none, ``fun`` is −∞ and f(t·ray) → −∞ as t → ∞.
    """

    kind: QuadraticKind
    fun: float
    x: Vector | None = None
    flat: Matrix | None = None
    ray: Vector | None = None


def classify_point(
    g: ArrayLike, hessian: ArrayLike, *, tol: float = 1e-8, rtol: float = 1e-12
) -> PointKind:
    """Classify a point by the gradient and the Hessian there.

    The gradient counts as zero if its norm is at most ``tol``, and an eigenvalue if its size is
    at most ``rtol`` times that of the largest.
    """
    tol, rtol = as_size(tol, "tol"), as_size(rtol, "rtol")
    gradient, B = _model(g, "g", hessian, "hessian")
    if norm(gradient) > tol:
        return PointKind.NOT_STATIONARY
    signs = _signs(eigvalsh(B), rtol)
    if (signs > 0).all():
        return PointKind.MINIMIZER
    if (signs < 0).all():
        return PointKind.MAXIMIZER
    if (signs > 0).any() and (signs < 0).any():
        return PointKind.SADDLE
    return PointKind.INCONCLUSIVE


def minimize_quadratic(Q: ArrayLike, b: ArrayLike, *, rtol: float = 1e-12) -> QuadraticSolution:
    """Minimize ½xᵀQx − bᵀx for any symmetric Q.

    Whatever a relative change of ``rtol`` in Q and b could remove counts as zero.
    """
    rtol = as_size(rtol, "rtol")
    c, A = _model(b, "b", Q, "Q")
    eigenvalues, V = eigh(A)
    signs = _signs(eigenvalues, rtol)
    if signs[0] < 0:
        downhill = V[:, 0] if c @ V[:, 0] >= 0 else -V[:, 0]
        return QuadraticSolution(QuadraticKind.UNBOUNDED, -np.inf, ray=downhill)

    curved, flat = V[:, signs > 0], V[:, signs == 0]
    x = curved @ (curved.T @ c / eigenvalues[signs > 0])
    tilt = flat @ (flat.T @ c)  # the part of b that no Qx can balance
    if norm(tilt) > rtol * (eigenvalues[-1] * norm(x) + norm(c)):
        return QuadraticSolution(QuadraticKind.UNBOUNDED, -np.inf, ray=tilt / norm(tilt))
    kind = QuadraticKind.MANY if flat.size else QuadraticKind.UNIQUE
    return QuadraticSolution(kind, float(-0.5 * (c @ x)), x, flat)


def _signs(eigenvalues: Vector, rtol: float) -> Vector:
    sizes = np.abs(eigenvalues)
    return np.where(sizes > rtol * sizes.max(), np.sign(eigenvalues), 0.0)


def _model(
    vector: ArrayLike, vector_name: str, matrix: ArrayLike, matrix_name: str
) -> tuple[Vector, Matrix]:
    v = as_vector(vector, vector_name)
    if v.size == 0:
        raise ValueError(f"{vector_name} must have at least one entry")
    return v, as_symmetric(
        np.atleast_2d(matrix) if np.isscalar(matrix) else matrix, matrix_name, v.size
    )
