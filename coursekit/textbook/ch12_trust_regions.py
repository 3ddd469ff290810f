"""Chapter 12: the trust-region method, and steps for its subproblem.

The subproblem is to minimize gᵀp + ½pᵀBp subject to ‖p‖ ≤ Δ, the radius.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arguments import check_between
from coursekit.arrays import (
    Gradient,
    Hessian,
    Matrix,
    Objective,
    Vector,
    as_symmetric,
    as_vector,
)
from coursekit.textbook.ch10_modified_newton import definite_step
from coursekit.textbook.notation import Subproblem, norm


def trust_region(
    f: Objective,
    grad: Gradient,
    hess: Hessian,
    x: Vector,
    subproblem: Subproblem,
    Delta: float = 1.0,
    eta: float = 0.1,
) -> Iterator[Vector]:
    """Yield x₀, x₁, …. After a rejected step the iterate is repeated."""
    while True:
        yield x
        g, B = grad(x), hess(x)
        p = subproblem(g, B, Delta)
        actual, predicted = f(x) - f(x + p), -(g @ p + p @ B @ p / 2)
        rho = actual / predicted if np.isfinite(actual) else -np.inf
        if rho > eta:
            x = x + p
        if rho < 1 / 4:
            Delta = norm(p) / 4
        elif rho > 3 / 4 and norm(p) > 0.99 * Delta:  # on the boundary
            Delta = 2 * Delta


def subproblem_solution(
    g: Vector, B: Matrix, Delta: float
) -> tuple[Vector, float]:
    """A global minimizer p of the subproblem, and its shift λ."""
    lambdas, V = np.linalg.eigh(B)
    c = V.T @ g
    low = max(0.0, -lambdas[0])
    with np.errstate(divide="ignore"):  # a zero denominator gives the length ∞
        z = -c / np.where(c == 0, 1, lambdas + low)  # p(low) is Vz
    if norm(z) > Delta:  # boundary
        u, above = secular_root(c / Delta, lambdas + low)
        return Delta * (V @ u), low + above
    if lambdas[0] >= 0:  # interior
        return V @ z, 0.0
    t = np.sqrt(Delta**2 - norm(z) ** 2)  # the hard case
    return V @ z + t * V[:, 0], low


def solve_subproblem(g: Vector, B: Matrix, Delta: float) -> Vector:
    """The step of ``subproblem_solution``, as ``trust_region`` takes it."""
    p, _ = subproblem_solution(g, B, Delta)
    return p


def secular_root(c: Vector, gaps: Vector) -> tuple[Vector, float]:
    """z = −c/(gaps + t) and t, for the least t ≥ 0 with ‖z‖ ≤ 1.

    Where cᵢ = 0, zᵢ = 0. 1/‖z‖ is concave and nearly linear in t, so Newton's
    method climbs to the root from the left.
    """
    # Any smaller t makes some |zᵢ| exceed 1.
    t = max(float((np.abs(c) - gaps).max()), 0.0)
    while True:
        shifted = np.where(c == 0, 1.0, gaps + t)
        z = -c / shifted
        size = norm(z)
        if size <= 1:
            return z, t
        following = t + (size - 1) * size**2 / float(z @ (z / shifted))
        if not following > t:
            return z / size, t
        t = following


def cauchy_point(g: ArrayLike, B: ArrayLike, radius: float) -> Vector:
    """The minimizer of the model along −g, within the radius."""
    g, B = as_subproblem(g, B, radius)
    if not g.any():
        return g
    u = -g / norm(g)
    curvature = u @ B @ u
    return u * (min(norm(g) / curvature, radius) if curvature > 0 else radius)


def dogleg_step(g: ArrayLike, B: ArrayLike, radius: float) -> Vector:
    """The last point of the dogleg path that lies in the region.

    The path runs from 0 by the Cauchy point to the Newton step. It needs a
    positive definite B. For any other, this returns the Cauchy point.
    """
    g, B = as_subproblem(g, B, radius)
    cauchy, newton = cauchy_point(g, B, radius), definite_step(g, B)
    if newton is None:
        return cauchy
    if norm(newton) <= radius:
        return newton
    room = 1 - (norm(cauchy) / radius) ** 2
    if room <= 0 or np.array_equal(newton, cauchy):
        return cauchy
    u = (newton - cauchy) / norm(newton - cauchy)
    along = cauchy @ u / radius
    return cauchy + radius * (np.sqrt(along**2 + room) - along) * u


def as_subproblem(
    g: ArrayLike, B: ArrayLike, radius: float
) -> tuple[Vector, Matrix]:
    """g and B as float arrays, if the three make a subproblem."""
    check_between("radius", radius)
    vector = as_vector(g, "g")
    return vector, as_symmetric(B, "B", vector.size)
