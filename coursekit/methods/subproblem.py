"""Steps for the trust-region subproblem: minimize gᵀp + ½pᵀBp subject to ‖p‖ ≤ radius."""

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arguments import check_between
from coursekit.arrays import Matrix, Vector, as_symmetric, as_vector
from coursekit.methods.modifications import definite_step
from coursekit.methods.run import length


def cauchy_point(g: ArrayLike, B: ArrayLike, radius: float) -> Vector:
    """The minimizer of the model along −g, within the radius."""
    g, B = _checked(g, B, radius)
    if not g.any():
        return g
    u = -g / length(g)
    curvature = u @ B @ u
    return u * (min(length(g) / curvature, radius) if curvature > 0 else radius)


def dogleg_step(g: ArrayLike, B: ArrayLike, radius: float) -> Vector:
    """The last point in the region on the path from 0 by the Cauchy point to the Newton step.

    The path needs a positive definite B. For any other, this returns the Cauchy point.
    """
    g, B = _checked(g, B, radius)
    cauchy, newton = cauchy_point(g, B, radius), definite_step(g, B)
    if newton is None:
        return cauchy
    if length(newton) <= radius:
        return newton
    room = 1 - (length(cauchy) / radius) ** 2
    if room <= 0 or np.array_equal(newton, cauchy):
        return cauchy
    u = (newton - cauchy) / length(newton - cauchy)
    along = cauchy @ u / radius
    return cauchy + radius * (np.sqrt(along**2 + room) - along) * u


def solve_subproblem(g: ArrayLike, B: ArrayLike, radius: float) -> Vector:
    """A global minimizer of the model in the region, for any symmetric B."""
    return subproblem_solution(g, B, radius)[0]


def subproblem_solution(g: ArrayLike, B: ArrayLike, radius: float) -> tuple[Vector, float]:
    """p and λ ≥ 0 with (B + λI)p = −g, B + λI semidefinite, ‖p‖ ≤ radius, λ(radius − ‖p‖) = 0."""
    g, B = _checked(g, B, radius)
    newton = definite_step(g, B)
    if newton is not None and length(newton) <= radius:
        return newton, 0.0

    # In the eigenvectors' basis, p = radius·z with zᵢ = −cᵢ/(gapᵢ + t), and λ = least + t.
    eigenvalues, V = np.linalg.eigh(B)
    least = max(-eigenvalues[0], 0.0)
    z, t = secular_root(V.T @ g / radius, eigenvalues + least)
    if t == 0 and least > 0:
        # The hard case: g has no part along the lowest eigenvector, which makes up the length.
        z[0] = np.sqrt(max(1 - float(z @ z), 0.0))
    return radius * (V @ z), float(least + t)


def secular_root(c: Vector, gaps: Vector) -> tuple[Vector, float]:
    """z = −c/(gaps + t) and t, for the least t ≥ 0 with ‖z‖ ≤ 1. Where cᵢ = 0, zᵢ = 0.

    1/‖z‖ is concave and nearly linear in t, so Newton's method climbs to the root from the left.
    """
    t = max(float((np.abs(c) - gaps).max()), 0.0)  # any smaller t makes some |zᵢ| exceed 1
    while True:
        shifted = np.where(c == 0, 1.0, gaps + t)
        z = -c / shifted
        size = length(z)
        if size <= 1:
            return z, t
        following = t + (size - 1) * size**2 / float(z @ (z / shifted))
        if not following > t:
            return z / size, t
        t = following


def _checked(g: ArrayLike, B: ArrayLike, radius: float) -> tuple[Vector, Matrix]:
    check_between("radius", radius)
    vector = as_vector(g, "g")
    return vector, as_symmetric(B, "B", vector.size)
