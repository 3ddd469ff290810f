"""The eigenvalues of Hessians, for the checks that judge curvature."""

import numpy as np

from coursekit.arrays import Hessian, Matrix, Vector, as_symmetric
from coursekit.theorems.path import ROUNDING


def hessian_spectra(hess: Hessian, points: Matrix) -> tuple[Matrix, Vector]:
    """A row of ascending eigenvalues for each point, and the rounding in each row.

    A row is NaN where the point or its Hessian is not finite, so that a check fails there.
    """
    n = points.shape[1]
    eigenvalues = np.full(points.shape, np.nan)
    for row, x in zip(eigenvalues, points):
        if np.isfinite(x).all() and np.isfinite(B := hess(x)).all():
            row[:] = np.linalg.eigvalsh(as_symmetric(B, "hess(x)", n))
    return eigenvalues, ROUNDING * np.abs(eigenvalues).max(axis=1)
