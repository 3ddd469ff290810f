"""Chapter 10: Newton's method with the Hessian made positive definite."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.linalg import LinAlgError, cholesky, solve
from scipy.linalg import cho_solve

from coursekit.arguments import check_between
from coursekit.arrays import (
    EPS,
    Gradient,
    Hessian,
    Matrix,
    Vector,
    as_symmetric,
)
from coursekit.textbook.notation import Search


def modified_newton(
    grad: Gradient,
    hess: Hessian,
    x: Vector,
    modify: Callable[[Matrix], Matrix],
    search: Search,
) -> Iterator[Vector]:
    """Yield x₀, x₁, …. ``modify(A)`` is a positive definite A + E.

    It may be ``add_shift``, ``clip_eigenvalues`` or ``flip_eigenvalues``.
    """
    while True:
        yield x
        B = modify(hess(x))
        d = solve(B, -grad(x))
        alpha = search(x, d)
        x = x + alpha * d


def shifted_cholesky(
    A: Matrix, beta: float = 1e-3, sigma: float = 2.0
) -> tuple[Matrix, float]:
    """R and τ with RᵀR = A + τI, for the first τ of 0, β, σβ, … that works."""
    tau = 0.0
    while True:
        try:
            R = cholesky(A + tau * np.eye(len(A))).T  # NumPy's factor is Rᵀ
            return R, tau
        except LinAlgError:
            tau = max(sigma * tau, beta)


def add_shift(A: Matrix, beta: float = 1e-3, sigma: float = 2.0) -> Matrix:
    """A + τI with the τ of ``shifted_cholesky``, for ``modified_newton``."""
    _, tau = shifted_cholesky(A, beta, sigma)
    return A + tau * np.eye(len(A))


def clip_eigenvalues(B: Matrix, delta: float = 1e-6) -> Matrix:
    """B with each eigenvalue below δ raised to δ.

    It is the nearest such matrix in the Frobenius norm.
    """
    check_between("delta", delta)
    eigenvalues, V = np.linalg.eigh(as_symmetric(B, "B"))
    if eigenvalues[0] >= delta:
        return B
    return (V * np.maximum(eigenvalues, delta)) @ V.T


def flip_eigenvalues(B: Matrix) -> Matrix:
    """B with the absolute values of its eigenvalues, kept clear of zero.

    Unlike clipping and shifting it has no constant to choose, so it suits f of
    any scale.
    """
    if cholesky_or_none(B) is not None:
        return B
    eigenvalues, V = np.linalg.eigh(B)
    sizes = np.abs(eigenvalues)
    floor = 100 * len(B) * EPS * sizes.max() if sizes.any() else 1.0
    return (V * np.maximum(sizes, floor)) @ V.T


def cholesky_or_none(B: Matrix) -> Matrix | None:
    """The lower triangular L with LLᵀ = B, or None unless B is definite."""
    try:
        return cholesky(B)
    except LinAlgError:
        return None


def definite_step(g: Vector, B: Matrix) -> Vector | None:
    """The solution of Bd = −g, or None unless B is positive definite."""
    L = cholesky_or_none(B)
    return None if L is None else cho_solve((L, True), -g)
