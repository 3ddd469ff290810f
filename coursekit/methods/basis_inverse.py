"""The inverse of the basis matrix, kept up to date at O(m²) a pivot."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from coursekit.arrays import EPS, Vector

# Updates pile up rounding errors, so after this many the inverse is computed afresh.
REFRESH = 100
# A quick solve assumes that each entry is wrong by this share of the largest.
QUICK_ERROR = 1e-11
# A careful solve is repeated on its own residual, at most this often.
REFINEMENTS = 4
# It allows this relative error in each entry of the data, and in each sum of products.
ROUNDING = 32 * EPS
# Its error bounds are gloomy when B is ill-conditioned, so they are capped at this share.
LARGEST_ERROR = 1e-12
# The cap on y is lower, since a reduced cost that is cleared wrongly ends the run too soon.
LARGEST_PRICE_ERROR = 1e-14


class BasisInverse:
    """B⁻¹ for a basis of a matrix A whose last m columns are the identity.

    Its solves come with an error for each entry. They are quick guesses until ``careful`` is set.
    Then they are bounds, which follow the units of each row and column.
    """

    def __init__(self, A: sparse.csc_array, basis: NDArray[np.int_]) -> None:
        self.A, self.A_T = A, A.T
        self.size, self.size_T = abs(A), abs(A).T
        self.basis, self.careful = basis, False
        self.refresh()

    def refresh(self) -> None:
        """Invert B. Only the block that the basic slacks leave uncovered needs any work."""
        m, n = self.A.shape
        is_slack = self.basis >= n - m
        covered = self.basis[is_slack] - (n - m)
        uncovered = np.delete(np.arange(m), covered)
        columns = self.A[:, self.basis[~is_slack]].toarray()
        block = np.linalg.inv(columns[uncovered])
        part = np.empty_like(columns)
        part[~is_slack], part[is_slack] = block, -columns[covered] @ block
        self.inverse = np.zeros((m, m))
        self.inverse[:, uncovered] = part
        self.inverse[is_slack, covered] = 1
        self.updates = 0

    def complete(self, x: Vector, b: Vector | float) -> tuple[Vector, Vector]:
        """x with its basic entries chosen so that Ax = b, and the error of each entry."""
        x = x.copy()
        x[self.basis] = 0
        x[self.basis] = self.inverse @ (b - self.A @ x)
        error = np.zeros(x.size)
        if not self.careful:
            error[self.basis] = QUICK_ERROR * abs(x).max()
            return x, error
        residual = b - self.A @ x
        for _ in range(REFINEMENTS):
            x[self.basis] += self.inverse @ residual
            residual = b - self.A @ x
            rounding = ROUNDING * (self.size @ abs(x) + abs(b))
            if (abs(residual) <= rounding + EPS * rounding.max(initial=0)).all():
                break
        error[self.basis] = abs(self.inverse) @ (rounding + 2 * abs(residual))
        return x, np.minimum(error, LARGEST_ERROR * abs(x).max())

    def price(self, c: Vector) -> tuple[Vector, Vector]:
        """The y with Bᵀy = c_B, and the reduced costs c − Aᵀy with their errors cleared to 0."""
        y = c[self.basis] @ self.inverse
        r = c - self.A_T @ y
        r_error = QUICK_ERROR * abs(r).max()
        if self.careful:
            for _ in range(REFINEMENTS):
                y += r[self.basis] @ self.inverse
                r = c - self.A_T @ y
                rounding = ROUNDING * (abs(c) + self.size_T @ abs(y))
                if (abs(r) <= rounding + EPS * rounding.max())[self.basis].all():
                    break
            error = (rounding + 2 * abs(r))[self.basis] @ abs(self.inverse)
            error = np.minimum(error, LARGEST_PRICE_ERROR * abs(y).max(initial=0))
            y[abs(y) <= error] = 0
            r_error = rounding + self.size_T @ error
        r[abs(r) <= r_error] = 0
        r[self.basis] = 0
        return y, r

    def squared_lengths(self) -> Vector:
        """‖d‖² for the basic direction d of each nonbasic variable."""
        tableau = sparse.csr_array(self.inverse) @ self.A
        return 1 + (tableau * tableau).sum(axis=0)

    def exchange(self, p: int, entering: int, w: Vector) -> None:
        """Put ``entering`` at position p of the basis, where w = B⁻¹A[:, entering]."""
        self.basis[p] = entering
        pivot_row = self.inverse[p] / w[p]
        (changed,) = w.nonzero()
        self.inverse[changed] -= w[changed, None] * pivot_row
        self.inverse[p] = pivot_row
        self.updates += 1
        if self.updates >= REFRESH:
            self.refresh()
