"""Steps for the trust-region subproblem: minimize gᵀp + ½pᵀBp subject to ‖p‖ ≤ radius."""

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arrays import Vector
from coursekit.methods.modifications import definite_step
from coursekit.methods.run import length
from coursekit.textbook.ch12_trust_regions import as_subproblem
from coursekit.textbook.ch12_trust_regions import cauchy_point as cauchy_point
from coursekit.textbook.ch12_trust_regions import dogleg_step as dogleg_step
from coursekit.textbook.ch12_trust_regions import secular_root as secular_root


def solve_subproblem(g: ArrayLike, B: ArrayLike, radius: float) -> Vector:
    """A global minimizer of the model in the region, for any symmetric B."""
    return subproblem_solution(g, B, radius)[0]


def subproblem_solution(g: ArrayLike, B: ArrayLike, radius: float) -> tuple[Vector, float]:
    """p and λ ≥ 0 with (B + λI)p = −g, B + λI semidefinite, ‖p‖ ≤ radius, λ(radius − ‖p‖) = 0."""
    g, B = as_subproblem(g, B, radius)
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
