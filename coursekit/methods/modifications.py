"""Ways to make a Hessian positive definite. Each leaves a safely definite one as it is."""

import numpy as np

from coursekit.arrays import EPS, Matrix, as_symmetric
from coursekit.methods.run import check_between


def cholesky_or_none(B: Matrix) -> Matrix | None:
    """The lower triangular L with LLᵀ = B, or None if B is not positive definite."""
    try:
        return np.linalg.cholesky(B)
    except np.linalg.LinAlgError:
        return None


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
    """B with its negative eigenvalues made positive, in variables scaled to a unit diagonal."""
    scale = np.sqrt(np.abs(np.diag(B)))
    scale = np.where(scale > 0, scale, scale.max() or 1.0)
    scales = np.outer(scale, scale)
    eigenvalues, V = np.linalg.eigh(B / scales)
    floor = len(B) * EPS * np.abs(eigenvalues).max() or 1.0
    if eigenvalues[0] >= floor:
        return B
    return scales * ((V * np.maximum(np.abs(eigenvalues), 1e3 * floor)) @ V.T)
