"""The least eigenvalue of a Hessian, to an accuracy that does not depend on the variables' units.

An eigenvalue solver errs in proportion to the largest eigenvalue, so beside a curvature of 1e16
it cannot vouch for the sign of one of 1. Scaling the rows and columns alike keeps every sign.
"""

import numpy as np

from coursekit.arrays import Matrix, Vector
from coursekit.theorems.matrices import hessians, spectrum
from coursekit.theorems.path import ROUNDING, Path


def least_curvature(path: Path, mu: float = 0.0) -> tuple[Vector, Vector, Vector]:
    """At each point: the Hessian's least eigenvalue, its error beside ``mu``, and the norm."""
    assert path.problem.hess is not None
    H = hessians(path)
    H[~np.isfinite(path.x).all(axis=1)] = np.nan
    errors, eigenvalues = path.errors_of(path.problem.hess, H), spectrum(H)
    least, size = eigenvalues[:, 0], np.abs(eigenvalues).max(axis=1)
    error = ROUNDING * size + np.linalg.norm(errors, axis=(1, 2))
    for k in np.flatnonzero((np.abs(least - mu) <= error) & (size > 0)):
        least[k], error[k] = _after_scaling((H[k] + H[k].T) / 2, errors[k], mu)
    return least, error, size


def own_units(A: Matrix) -> Vector:
    """The d for which A/ddᵀ has ±1 on its diagonal, except where that is 0."""
    sizes = np.abs(A.diagonal())
    return np.sqrt(np.where(sizes > 0, sizes, np.abs(A).max() or 1.0))


def _after_scaling(H: Matrix, errors: Matrix, mu: float) -> tuple[float, float]:
    d = own_units(np.abs(H) + mu * np.eye(len(H)) + np.where(errors > 1e-300, errors, 0.0))
    S = (H - mu * np.eye(len(H))) / d / d[:, None]
    values, V = np.linalg.eigh(S)
    error = np.linalg.norm((ROUNDING * (np.abs(H) + mu * np.eye(len(H))) + errors) / d / d[:, None])
    # Unscaling stretches the eigenvector. For a definite matrix, the inverse gives it exactly.
    stretch = np.sum((V[:, 0] / d) ** 2)
    if values[0] > error:
        stretch = np.linalg.norm(V * np.sqrt(values[0] / values) / d[:, None], 2) ** 2
    return float(mu + values[0] / stretch), float(error / stretch)
