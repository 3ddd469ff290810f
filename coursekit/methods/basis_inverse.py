"""The inverse of the basis matrix, kept up to date at O(m²) a pivot."""

import numpy as np
from scipy import sparse

from coursekit.arrays import EPS, Vector

# The relative error allowed for each entry of the data, and for each sum of products.
ROUNDING = 32 * EPS
# Updates pile up rounding errors, so after this many the inverse is computed afresh.
REFRESH = 100
# A solve is repeated on its own residual, at most this often, until that is mere rounding.
REFINEMENTS = 4
# Error bounds for an ill-conditioned B are gloomy. A larger share of a vector is never ignored.
MOST_DOUBT = 1e-12


class BasisInverse:
    """B⁻¹ for a basis of a matrix A whose last m columns are the identity, and the first basis.

    Each solve returns its answer with a bound on the error of each entry.
    The bounds follow the units of the rows and columns, so no decision rests on a fixed threshold.
    """

    def __init__(self, A: sparse.csc_array) -> None:
        m, n = A.shape
        self.A, self.A_T = A, A.T
        self.size, self.size_T = abs(A), abs(A).T
        self.basis = np.arange(n - m, n)
        self.refresh()

    def refresh(self) -> None:
        """Invert B. Only the block that the basic slacks leave uncovered needs any work."""
        m, n = self.A.shape
        is_slack = self.basis >= n - m
        covered = self.basis[is_slack] - (n - m)
        uncovered = np.setdiff1d(np.arange(m), covered)
        columns = self.A[:, self.basis[~is_slack]].tocsr()
        block = np.linalg.inv(columns[uncovered].toarray())
        self.inverse = np.zeros((m, m))
        self.inverse[np.ix_(~is_slack, uncovered)] = block
        self.inverse[np.ix_(is_slack, uncovered)] = -columns[covered] @ block
        self.inverse[is_slack, covered] = 1
        self.inverse_size = abs(self.inverse)
        self.updates = 0

    def complete(self, x: Vector, b: Vector | float) -> tuple[Vector, Vector]:
        """x with its basic entries chosen so that Ax = b, and the error of each entry."""
        x = x.copy()
        x[self.basis] = 0
        residual = b - self.A @ x
        for _ in range(REFINEMENTS):
            x[self.basis] += self.inverse @ residual
            residual = b - self.A @ x
            rounding = ROUNDING * (self.size @ abs(x) + abs(b))
            if (abs(residual) <= rounding + EPS * rounding.max(initial=0)).all():
                break
        error = np.zeros_like(x)
        error[self.basis] = self.inverse_size @ (rounding + 2 * abs(residual))
        return x, np.minimum(error, MOST_DOUBT * abs(x).max())

    def price(self, c: Vector) -> tuple[Vector, Vector]:
        """The y with Bᵀy = c_B and the reduced costs c − Aᵀy, both cleared of rounding."""
        y, r = np.zeros(self.basis.size), c
        for _ in range(REFINEMENTS):
            y += r[self.basis] @ self.inverse
            r = c - self.A_T @ y
            rounding = ROUNDING * (abs(c) + self.size_T @ abs(y))
            if (abs(r) <= rounding + EPS * rounding.max())[self.basis].all():
                break
        error = (rounding + 2 * abs(r))[self.basis] @ self.inverse_size
        error = np.minimum(error, MOST_DOUBT * abs(y).max(initial=0))
        r[abs(r) <= rounding + self.size_T @ error] = 0
        r[self.basis] = 0
        return np.where(abs(y) <= error, 0, y), r

    def exchange(self, row: int, entering: int, w: Vector) -> None:
        """Put ``entering`` at position ``row`` of the basis, where w = B⁻¹A[:, entering]."""
        self.basis[row] = entering
        pivot_row = self.inverse[row] / w[row]
        changed = np.flatnonzero(w)
        self.inverse[changed] -= np.outer(w[changed], pivot_row)
        self.inverse[row] = pivot_row
        self.inverse_size[changed] = abs(self.inverse[changed])
        self.updates += 1
        if self.updates >= REFRESH:
            self.refresh()
