"""Farkas' lemma as an algorithm: find the nearest point of the cone, and look at what is left."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import nnls

from coursekit.arguments import as_size
from coursekit.arrays import Vector, as_matrix, as_vector, unit_rows
from coursekit.problems.cones import ANGLE, orthogonal_to


@dataclass(frozen=True, eq=False)
class Certificate:
    """By + Cw, with y ≥ 0, is the point of the cone that is nearest to g.

    If that is g itself, ``direction`` is None. If not, it is a unit vector d with gᵀd < 0,
    Bᵀd ≥ 0 and Cᵀd = 0, and among those it makes gᵀd least.
    """

    y: Vector
    w: Vector
    direction: Vector | None


def farkas(
    g: ArrayLike, B: ArrayLike, C: ArrayLike | None = None, *, tol: float = 1e-10
) -> Certificate:
    """Write g as By + Cw with y ≥ 0, to within tol·‖g‖, or find a direction that forbids it."""
    g, tol = as_vector(g, "g"), as_size(tol, "tol")
    B = as_matrix(B, "B", rows=g.size)
    C = np.empty((g.size, 0)) if C is None else as_matrix(C, "C", rows=g.size)

    # w can match anything in the range of C, so only the parts orthogonal to it decide y.
    Z = orthogonal_to(C.T)
    parts = unit_rows(B.T) @ Z
    useful = np.linalg.norm(parts, axis=1) > ANGLE
    y = np.zeros(B.shape[1])
    if useful.any() and g.any():
        size = np.linalg.norm(g)
        weights, _ = nnls(parts[useful].T, Z.T @ g / size, maxiter=100 * y.size)
        y[useful] = size * weights / np.linalg.norm(B[:, useful], axis=0)
    lengths = np.linalg.norm(C, axis=0)
    w = np.linalg.lstsq(unit_rows(C.T).T, g - B @ y, rcond=ANGLE)[0] / np.where(lengths, lengths, 1)

    # By + Cw − g is the part of −g orthogonal to the columns in use. Found so, it loses no digits.
    Z = orthogonal_to(np.vstack([C.T, B.T[y > 0]]))
    d = -Z @ (Z.T @ g)
    distance = np.linalg.norm(d)
    return Certificate(y, w, d / distance if distance > tol * np.linalg.norm(g) else None)
