"""What the checks of second-order methods need to know about matrices, with NaN let through."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import lu

from coursekit.arrays import EPS, Matrix, Vector
from coursekit.theorems.path import ROUNDING, STORING, UNDERFLOW, Path
from coursekit.theorems.verdict import Claim, Verdict


def as_answer(value: ArrayLike, name: str, shape: tuple[int, ...]) -> NDArray[np.floating]:
    """A float copy of something to be judged. NaN is let in, so that a check can fail on it."""
    try:
        if value is None or np.iscomplexobj(value):
            raise TypeError
        array = np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be an array of real numbers") from None
    if array.size == 0 and 0 in shape:
        return array.reshape(shape)
    if array.shape != shape:
        raise ValueError(f"{name} must have shape {shape}, but its shape is {array.shape}")
    return array


def hessians(path: Path) -> NDArray[np.floating]:
    """∇²f(xₖ) for each iterate."""
    hess, (count, n) = path.problem.hess, path.x.shape
    if hess is None:
        raise ValueError("problem must have a Hessian")
    return np.array([hess(x) for x in path.x], dtype=float).reshape(count, n, n)


def spectrum(A: NDArray[np.floating]) -> NDArray[np.floating]:
    """The rising eigenvalues of the symmetric part of A, or of a stack. NaN where not finite."""
    finite = np.expand_dims(np.isfinite(A).all(axis=(-2, -1)), -1)
    clean = np.where(finite[..., None], A, 0.0)
    return np.where(finite, np.linalg.eigvalsh((clean + clean.swapaxes(-2, -1)) / 2), np.nan)


def products(matrices: NDArray[np.floating], vectors: Matrix) -> Matrix:
    """Row k is matrices[k] @ vectors[k]."""
    return np.einsum("kij,kj->ki", matrices, vectors)


def norm(a: Vector | Matrix) -> float:
    """The 2-norm of a vector, or the Frobenius norm of a matrix."""
    return float(np.linalg.norm(a))


def units(A: Matrix) -> Vector:
    """A vector d for which the largest |Aᵢⱼ|/dᵢdⱼ in each row is about 1.

    For a definite matrix it is the root of the diagonal. A row of zeros gets 1.
    """
    d, largest = np.ones(len(A)), np.abs(np.diag(A))
    for _ in range(8):
        d = d * np.sqrt(np.where((largest > 0) & (largest < np.inf), largest, 1.0))
        largest = (np.abs(A) / d / d[:, None]).max(axis=1)
        if np.abs(largest - 1).max() < 0.01:
            break
    return d


def equilibrated(A: Matrix) -> Matrix:
    """A divided by its ``units``, which frees it from those of the variables."""
    d = units(A)
    return A / d / d[:, None]


def is_definite(A: Matrix) -> bool:
    """Whether A is positive definite by more than the rounding in its entries."""
    eigenvalues = spectrum(equilibrated(A))
    return bool(eigenvalues[0] > ROUNDING * eigenvalues[-1])


def is_singular(A: Matrix) -> bool:
    """Whether the rounding in the entries of the symmetric matrix A could make it singular."""
    sizes = np.abs(spectrum(equilibrated(A)))
    return bool(sizes.min() <= STORING * sizes.max())


def inverse(A: Matrix) -> Matrix:
    """The inverse of a symmetric matrix, accurate in any units. NaN if there is none."""
    if is_singular(A) or not np.isfinite(A).all():
        return np.full(A.shape, np.nan)
    d = units(A)
    return np.linalg.inv(A / d / d[:, None]) / d / d[:, None]


def least_eigenvalue(A: Matrix) -> float:
    """If A is definite, it is accurate even where it is below the rounding of the largest."""
    if is_definite(A):
        return float(1 / spectrum(inverse((A + A.T) / 2))[-1])
    return float(np.minimum(spectrum(A)[0], 0.0))


def solve_errors(A: Matrix, b: Vector) -> Vector:
    """What a solve of Ax = b may leave in each entry of Ax − b, by LU, Cholesky or an inverse."""
    if not np.isfinite(A).all():
        return np.full(len(b), np.nan)
    # Pivoting is not free of units, so the factors that it leads to count as well.
    (lower, upper), d = lu(A, permute_l=True), units(A)
    x = np.abs(inverse(A)) @ np.abs(b)
    return ROUNDING * (np.abs(lower) @ (np.abs(upper) @ x) + d * (d @ x))


def unless_exact(scale: ArrayLike, measured: ArrayLike) -> NDArray[np.floating]:
    """The scale of a claim, or no limit where both it and what was measured are exactly 0."""
    return np.where(np.equal(scale, 0) & np.equal(measured, 0), np.inf, scale)


@np.errstate(all="ignore")
def vanishes(
    claim: Claim, residuals: Matrix, errors: Matrix, sizes: Matrix, unit: Matrix | Vector
) -> Verdict:
    """Each entry of each row of ``residuals`` is within its error. A row reports its worst entry.

    A row is hidden if its errors are not small beside its ``sizes``, both divided by ``unit``.
    """
    residuals, errors = np.abs(np.atleast_2d(residuals)), np.atleast_2d(errors) + UNDERFLOW
    worst = np.arange(len(residuals)), (residuals / errors).argmax(axis=1)
    clarity = np.hypot.reduce(np.abs(sizes) / unit, axis=-1) / np.hypot.reduce(
        errors / unit, axis=1
    )
    scale = unless_exact(np.minimum(clarity, 1 / EPS) * errors[worst], residuals[worst])
    return claim.at_most(residuals[worst], 0.0, errors[worst], scale=scale)


def symmetry(B: Matrix, reference: str, slack: float | Matrix) -> Verdict:
    """B equals its transpose, as the result at ``reference`` says, to ``slack`` in each entry."""
    quantity = "the worst entry of the matrix less its transpose"
    claim = Claim("Symmetry", reference, quantity, "0", "matrix", "the matrix equals its transpose")
    errors = np.broadcast_to(slack, B.shape).ravel() + UNDERFLOW
    return vanishes(claim, (B - B.T).ravel(), errors, B.ravel(), errors)
