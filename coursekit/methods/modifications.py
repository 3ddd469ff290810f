"""Ways to make a Hessian positive definite. Each leaves a safely definite one as it is."""

import numpy as np
from scipy.linalg import cho_solve

from coursekit.arguments import check_between
from coursekit.arrays import EPS, Matrix, Vector, as_symmetric


def cholesky_or_none(B: Matrix) -> Matrix | None:
    """The lower triangular L with LLᵀ = B, or None if B is not positive definite."""
    try:
        return np.linalg.cholesky(B)
    except np.linalg.LinAlgError:
        return None


def definite_step(g: Vector, B: Matrix) -> Vector | None:
    """The solution of Bd = −g by Cholesky's method, or None if B is not positive definite."""
    L = cholesky_or_none(B)
    return None if L is None else cho_solve((L, True), -g)


def clip_eigenvalues(B: Matrix, delta: float = 1e-6) -> Matrix:
    """B with each eigenvalue below δ raised to δ: the nearest such matrix in the Frobenius norm."""
    check_between("delta", delta)
    eigenvalues, V = np.linalg.eigh(as_symmetric(B, "B"))
    if eigenvalues[0] >= delta:
        return B
    return (V * np.maximum(eigenvalues, delta)) @ V.T


def shifted_cholesky(B: Matrix, shift0: float = 1e-3, growth: float = 2.0) -> tuple[Matrix, float]:
    """L and τ with LLᵀ = B + τI, for the first τ of 0, shift0, growth·shift0, … that allows it."""
    check_between("shift0", shift0)
    check_between("growth", growth, 1)
    B, tau = as_symmetric(B, "B"), 0.0
    while (L := cholesky_or_none(B + tau * np.eye(len(B)))) is None:
        tau = max(growth * tau, shift0)
    return L, tau


def add_shift(B: Matrix, shift0: float = 1e-3, growth: float = 2.0) -> Matrix:
    """B + τI, with τ from ``shifted_cholesky``."""
    _, tau = shifted_cholesky(B, shift0, growth)
    return B + tau * np.eye(len(B)) if tau else B


def flip_eigenvalues(B: Matrix) -> Matrix:
    """B with each eigenvalue replaced by its absolute value, kept clear of zero.

    Unlike clipping and shifting it has no constant to choose, so it suits f of any scale.
    """
    if cholesky_or_none(B) is not None:
        return B
    eigenvalues, V = np.linalg.eigh(B)
    sizes = np.abs(eigenvalues)
    floor = 100 * len(B) * EPS * sizes.max() if sizes.any() else 1.0
    return (V * np.maximum(sizes, floor)) @ V.T
