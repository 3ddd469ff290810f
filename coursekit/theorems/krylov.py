"""Where conjugate gradients go in exact arithmetic, and how far rounding can pull them away."""

from dataclasses import dataclass

import numpy as np

from coursekit.arrays import Matrix, Vector
from coursekit.problems import Quadratic
from coursekit.theorems.angles import TINY
from coursekit.theorems.path import ROUNDING


@dataclass(frozen=True, eq=False)
class KrylovPath:
    """Row k of ``g`` is the gradient at the minimizer of f over x₀ + span(g₀, …, Qᵏ⁻¹g₀).

    ``error[k]`` estimates from above how far a correct floating-point run can be from ``g[k]``.
    The rows end where that estimate outgrows the gradient, or with the last of the steps asked for.
    """

    g: Matrix
    error: Vector


def gradient_noise(problem: Quadratic, x0: Vector) -> float:
    """The rounding in one gradient, anywhere on a path from x₀ that never moves away from x*."""
    assert problem.x_star is not None and problem.L is not None
    reach = np.linalg.norm(problem.x_star) + np.linalg.norm(x0 - problem.x_star)
    return float(ROUNDING * problem.L * reach + TINY)


def krylov_path(problem: Quadratic, x0: Vector, steps: int) -> KrylovPath:
    """Minimize over each subspace directly, in an orthonormal basis, with no recurrence.

    The error follows Paige's analysis of the Lanczos process. Rounding puts back into g_k a
    component along each eigenvector that the subspace already holds, and magnifies it by the
    reciprocal of that vector's weight on the newest basis vector.
    """
    assert problem.L is not None
    Q, g0 = problem.Q, problem.grad(x0)
    noise = gradient_noise(problem, x0)
    gradients, errors = [g0], [noise]
    basis = np.empty((0, len(Q)))
    while len(basis) < min(steps, len(Q)) and np.linalg.norm(gradients[-1]) > errors[-1]:
        v = gradients[-1]
        for _ in range(2):  # a second pass makes the orthogonality exact to rounding
            v = v - basis.T @ (basis @ v)
        basis = np.vstack([basis, v / np.linalg.norm(v)])
        image = basis @ Q
        values, vectors = np.linalg.eigh(image @ basis.T)
        inverse = (vectors / values) @ vectors.T
        gradients.append(g0 - image.T @ (inverse @ (basis @ g0)))
        # The corner of the inverse is the length α of the step just taken.
        growth = problem.L * inverse[-1, -1] / max(np.abs(vectors[-1]).min(), ROUNDING)
        errors.append(errors[-1] + noise * growth)
    return KrylovPath(np.array(gradients), np.array(errors))
