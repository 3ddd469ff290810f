"""What the checks of second-order methods need to know about matrices, with NaN let through."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from coursekit.arrays import Matrix, Vector
from coursekit.theorems.path import ROUNDING, Path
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
    """∇²f(x_k) for each iterate."""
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


def is_definite(A: Matrix) -> bool:
    """Whether A is positive definite by more than rounding."""
    eigenvalues = spectrum(A)
    return bool(eigenvalues[0] > ROUNDING * eigenvalues[-1])


def symmetry(B: Matrix, reference: str, slack: float) -> Verdict:
    """B equals its transpose, as the result at ``reference`` says it must."""
    claim = Claim("Symmetry", reference, "‖matrix − its transpose‖", "0", "matrix")
    return claim.at_most(norm(B - B.T), 0.0, slack)
