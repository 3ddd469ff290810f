"""Facts of linear algebra: Cauchy-Schwarz, Rayleigh quotients, and what κ does to a solve."""

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arrays import EPS, Matrix, Vector, as_matrix, as_rows, as_symmetric, as_vector
from coursekit.theorems.convexity import known
from coursekit.theorems.path import ROUNDING
from coursekit.theorems.verdict import Claim, Verdict, all_of

CAUCHY_SCHWARZ = Claim(
    "The Cauchy-Schwarz inequality",
    "02-convexity#thm-cauchy-schwarz",
    "|uᵀAv|",
    "the product of A-norms ‖u‖_A‖v‖_A",
    "pair",
)
RAYLEIGH_LOW = Claim("Rayleigh's bound", "02-convexity#lem-rayleigh", "vᵀAv/vᵀv", "λ₁", "vector")
RAYLEIGH_HIGH = Claim("Rayleigh's bound", "02-convexity#lem-rayleigh", "vᵀAv/vᵀv", "λₙ", "vector")
RESIDUAL = Claim(
    "The perturbation bound",
    "04-rates#thm-perturbation",
    "the relative error",
    "κ times the relative residual",
    "solution",
)
DIGITS = Claim(
    "The bound on lost digits",
    "04-rates#thm-lost-digits",
    "the relative error",
    "2κη/(1 − κη)",
    "solution",
)


def cauchy_schwarz(A: ArrayLike, vectors: ArrayLike) -> Verdict:
    """|uᵀAv| ≤ ‖u‖_A‖v‖_A for each vector and the next, in the A-norm ‖v‖_A = √(vᵀAv).

    A = I gives the usual inequality. A is taken on trust to be positive semidefinite, so that
    the check can show what happens if it is not.
    """
    B = as_symmetric(A, "A")
    V = as_rows(vectors, "vectors", len(B))
    images = V @ B
    terms = _terms(B, V)
    norms = np.sqrt(np.abs((images * V).sum(axis=1)))
    bound, largest = norms[:-1] * norms[1:], np.sqrt(norms**2 + ROUNDING * terms)
    products = np.abs((images[:-1] * V[1:]).sum(axis=1))
    slack, scale = largest[:-1] * largest[1:] - bound, np.sqrt(terms[:-1]) * np.sqrt(terms[1:])
    return CAUCHY_SCHWARZ.at_most(products, bound, slack, scale=scale)


def rayleigh_bounds(
    A: ArrayLike, vectors: ArrayLike, *, interval: tuple[float, float] | None = None
) -> Verdict:
    """λ₁ ≤ vᵀAv/vᵀv ≤ λₙ for each v ≠ 0. Give ``interval`` to test a guess at (λ₁, λₙ)."""
    B = as_symmetric(A, "A")
    V = as_rows(vectors, "vectors", len(B))
    eigenvalues = np.linalg.eigvalsh(B)
    low, high = eigenvalues[[0, -1]] if interval is None else as_vector(interval, "interval", 2)
    kept = np.flatnonzero(V.any(axis=1))
    squares = (V[kept] ** 2).sum(axis=1)
    quotients, terms = ((V @ B) * V).sum(axis=1)[kept] / squares, _terms(B, V)[kept] / squares
    # A computed eigenvalue errs in proportion to the largest. A stated one is taken as it stands.
    low_error, high_error = (
        ROUNDING * np.maximum(terms, np.abs(eigenvalues).max() if end == own else 0.0)
        for end, own in zip((low, high), eigenvalues[[0, -1]])
    )
    return all_of(
        RAYLEIGH_LOW.at_least(quotients, low, low_error, kept, scale=terms),
        RAYLEIGH_HIGH.at_most(quotients, high, high_error, kept, scale=terms),
    )


def perturbation_bound(
    A: ArrayLike, x: ArrayLike, approximations: ArrayLike, *, kappa: float | None = None
) -> Verdict:
    """‖z − x‖/‖x‖ ≤ κ‖Az − b‖/‖b‖ for b = Ax and each approximation z. By default κ = κ(A)."""
    B, exact, misses, own = _system(A, x, approximations)
    if own * EPS >= 1 or not exact.any():
        return RESIDUAL.does_not_apply("x is zero, or A is singular to working precision")
    errors = np.linalg.norm(misses, axis=1) / np.linalg.norm(exact)
    residuals = np.linalg.norm(misses @ B.T, axis=1) / np.linalg.norm(B @ exact)
    bound = np.multiply(known(kappa, own, "kappa") or 0.0, residuals)
    return RESIDUAL.at_most(errors, bound, ROUNDING * own * bound, scale=bound)


def lost_digits(
    A: ArrayLike, x: ArrayLike, approximations: ArrayLike, *, eta: float | None = None
) -> Verdict:
    """‖z − x‖/‖x‖ ≤ 2κη/(1 − κη) for each z computed from A and b = Ax with backward error η.

    By default η = nε, which a stable solver in double precision meets in practice.
    """
    B, exact, misses, kappa = _system(A, x, approximations)
    growth = kappa * (known(eta, len(B) * EPS, "eta") or 0.0)
    if not exact.any():
        return DIGITS.does_not_apply("x is zero, so there is no relative error")
    if not growth < 1:
        return DIGITS.does_not_apply(f"κη = {growth:.3g} is not below 1, so no digit is promised")
    errors = np.linalg.norm(misses, axis=1) / np.linalg.norm(exact)
    return DIGITS.at_most(errors, 2 * growth / (1 - growth), EPS)


def _terms(A: Matrix, V: Matrix) -> Vector:
    """The size of the terms in vᵀAv, for each row v."""
    return ((np.abs(V) @ np.abs(A)) * np.abs(V)).sum(axis=1)


def _system(
    A: ArrayLike, x: ArrayLike, approximations: ArrayLike
) -> tuple[Matrix, Vector, Matrix, float]:
    """A, x, the error of each approximation, and κ(A)."""
    exact = as_vector(x, "x")
    B = as_matrix(A, "A", exact.size, exact.size)
    misses = as_rows(approximations, "approximations", exact.size) - exact
    return B, exact, misses, float(np.linalg.cond(B))
