"""Quadratic problems, f(x) = ½xᵀQx − bᵀx."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arrays import EPS, Matrix, Vector, as_symmetric, as_vector
from coursekit.problems.problem import Problem


@dataclass(frozen=True, kw_only=True, eq=False)
class Quadratic(Problem):
    """A problem whose function is ½xᵀQx − bᵀx."""

    Q: Matrix
    b: Vector


def quadratic(Q: ArrayLike, b: ArrayLike | None = None, x0: ArrayLike | None = None) -> Quadratic:
    """½xᵀQx − bᵀx for a symmetric Q. By default b is zero and the start is all ones.

    The minimizer is filled in when Q is positive definite, and ``mu`` when it is semidefinite.
    """
    A = as_symmetric(Q, "Q")
    if not (n := len(A)):
        raise ValueError("Q must have at least one row")
    c = np.zeros(n) if b is None else as_vector(b, "b", n)
    eigenvalues = np.linalg.eigvalsh(A)
    lowest, L = float(eigenvalues[0]), float(np.abs(eigenvalues).max())
    rounding = n * EPS * L
    x_star = np.linalg.solve(A, c) if lowest > rounding else None
    return Quadratic(
        name="quadratic",
        f=lambda x: float(0.5 * (x @ A @ x) - c @ x),
        grad=lambda x: A @ x - c,
        hess=lambda x: A.copy(),
        x0=np.ones(n) if x0 is None else as_vector(x0, "x0", n),
        x_star=x_star,
        f_star=None if x_star is None else float(-0.5 * (c @ x_star)),
        L=L,
        mu=lowest if lowest > rounding else 0.0 if lowest >= -rounding else None,
        M=0.0,
        Q=A,
        b=c,
    )


def with_spectrum(eigenvalues: ArrayLike, rng: np.random.Generator) -> Matrix:
    """A symmetric matrix with the given eigenvalues and random eigenvectors."""
    values = as_vector(eigenvalues, "eigenvalues")
    V, _ = np.linalg.qr(rng.standard_normal((values.size, values.size)))
    A = (V * values) @ V.T
    return (A + A.T) / 2


def random_quadratic(n: int, kappa: float, rng: np.random.Generator) -> Quadratic:
    """A quadratic with eigenvalues evenly spaced from 1 to ``kappa``, and random b and start."""
    Q = with_spectrum(np.linspace(1, kappa, n), rng)
    return quadratic(Q, rng.standard_normal(n), 3 * rng.standard_normal(n))
