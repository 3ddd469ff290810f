"""Polyhedral cones, and the curvature of a quadratic form on one."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import null_space

from coursekit.arrays import EPS, Matrix, Vector, as_symmetric, as_vector, unit_rows

# Unit vectors whose inner product is below this count as orthogonal.
ANGLE = EPS**0.5
MAX_INEQUALITIES = 14


def independent(A: Matrix) -> bool:
    """Whether the rows of A are linearly independent, whatever their lengths."""
    return len(A) == 0 or bool(np.linalg.matrix_rank(unit_rows(A), tol=ANGLE) == len(A))


def orthogonal_to(A: Matrix) -> Matrix:
    """Orthonormal columns that span the null space of A, which may have no rows."""
    return null_space(unit_rows(A), rcond=ANGLE) if len(A) else np.eye(A.shape[1])


@dataclass(frozen=True, eq=False)
class Cone:
    """The directions d with ``equalities`` @ d = 0 and ``inequalities`` @ d ≥ 0."""

    equalities: Matrix
    inequalities: Matrix

    def contains(self, d: ArrayLike) -> bool:
        """Whether d is in the cone, to within rounding."""
        u = unit_rows(as_vector(d, "d", self.equalities.shape[1])[None])[0]
        level = np.abs(unit_rows(self.equalities) @ u) <= ANGLE
        return bool(level.all() and (unit_rows(self.inequalities) @ u >= -ANGLE).all())

    def in_units(self, units: Vector) -> "Cone":
        """The same cone in the coordinates dⱼ/unitsⱼ."""
        return Cone(self.equalities * units, self.inequalities * units)

    def least_curvature(self, H: ArrayLike) -> tuple[float, Vector | None]:
        """The least dᵀHd over unit vectors d in the cone, and such a d. For {0}: +∞ and None.

        A minimizer is a lowest eigenvector of H on the span of some face, so each face is tried.
        With k inequalities there are 2ᵏ of them, and more than ``MAX_INEQUALITIES`` are refused.
        """
        form = as_symmetric(H, "H", self.equalities.shape[1])
        k = len(self.inequalities)
        if k > MAX_INEQUALITIES:
            raise ValueError(
                f"the cone has {k} inequalities, and searching its faces is only practical "
                f"for {MAX_INEQUALITIES} or fewer"
            )
        least, direction = np.inf, None
        for face in (rows for size in range(k + 1) for rows in combinations(range(k), size)):
            Z = orthogonal_to(np.vstack([self.equalities, self.inequalities[list(face)]]))
            if Z.size:
                lowest = Z @ np.linalg.eigh(Z.T @ form @ Z)[1][:, 0]
                # Unlike the eigenvalue, this is free of the rounding in entries that d avoids.
                curvature = float(lowest @ form @ lowest)
                for d in (lowest, -lowest):
                    if curvature < least and self.contains(d):
                        least, direction = curvature, d
        return least, direction

    def curvature_sign(self, H: Matrix, error: float) -> int:
        """The sign of the least curvature of H on the cone, or 0 if it is within ``error`` of 0."""
        # Positive curvature on the whole subspace settles it, however many faces there are.
        if Cone(self.equalities, self.inequalities[:0]).least_curvature(H)[0] > error:
            return 1
        least, _ = self.least_curvature(H)
        return 0 if abs(least) <= error else int(np.sign(least))
