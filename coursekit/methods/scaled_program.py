"""The form on which ``linprog`` works, and the tests that an answer must pass on it."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import sparse

from coursekit.arrays import EPS, Vector
from coursekit.methods.arithmetic import NOISE
from coursekit.problems.linear import LinearProgram

# Data are often rounded, so a change of this much in b or c is preferred to having no solution.
LEEWAY = 1e-9
# A solution must meet its equations to this share of their terms.
ACCURACY = 1e-9


@dataclass(frozen=True, eq=False)
class ScaledProgram:
    """Minimize cᵀx subject to Ax = b and lower ≤ x ≤ upper, where A ends in an identity.

    Row i is ``rows[i]`` times the user's, and the user's x[j] is ``columns[j]`` times this one.
    The factors are powers of 2, so scaling rounds nothing.
    """

    A: sparse.csc_array
    b: Vector
    c: Vector
    lower: Vector
    upper: Vector
    rows: Vector
    columns: Vector
    relaxation: float = 0.0

    @classmethod
    def of(cls, program: LinearProgram) -> Self:
        """Scale, and give each row a slack: nonnegative, or for an equation fixed at zero."""
        A, b = program.rows()
        A = _without_residue(A)
        rows, columns = _scales(A)
        lower, upper = program.bounds.T
        zeros, is_inequality = np.zeros(b.size), np.arange(b.size) < program.b_ub.size
        return cls(
            A=sparse.hstack([A * rows[:, None] * columns, sparse.eye_array(b.size)], format="csc"),
            b=b * rows,
            c=np.append(program.c * columns, zeros),
            lower=np.append(lower / columns, zeros),
            upper=np.append(upper / columns, np.where(is_inequality, np.inf, 0)),
            rows=rows,
            columns=columns,
        )

    @property
    def b_leeway(self) -> Vector:
        """A negligible change in b: small in these units, in the user's, and beside the data."""
        data = np.abs(np.concatenate([self.b, self.lower, self.upper]))
        size = min(1, data[data < np.inf].max(initial=0))
        return LEEWAY * size * np.minimum(1, self.rows) + NOISE * abs(self.b)

    @property
    def c_leeway(self) -> Vector:
        """A negligible change in c, in the same sense."""
        units = np.append(self.columns, 1 / self.rows)
        return LEEWAY * min(1, abs(self.c).max()) * np.minimum(1, units)

    def relaxed(self, share: float) -> Self:
        """The program in which each row may be off by this share of its leeway."""
        room = np.append(np.zeros(self.columns.size), (share - self.relaxation) * self.b_leeway)
        return replace(self, lower=self.lower - room, upper=self.upper + room, relaxation=share)

    def is_feasible(self, x: Vector) -> bool:
        """Whether x, which lies within the bounds, meets the equations."""
        # An entry that should be zero inherits the rounding of the large ones it was solved with.
        stray = 64 * EPS * abs(x[: self.columns.size]).max() * abs(self.A).sum(axis=1)
        return _nearly_zero(self.A, x, self.b, self.b_leeway + stray).all()

    def proves_optimal(self, x: Vector, y: Vector) -> bool:
        """Whether x is feasible, and each nonzero reduced cost presses its variable to a bound."""
        r = self.c - self.A.T @ y
        at_bound = x == np.where(r > 0, self.lower, self.upper)
        zero = _nearly_zero(self.A.T, y, self.c, self.c_leeway)
        return self.is_feasible(x) and (at_bound | zero).all()

    def proves_infeasible(self, y: Vector) -> bool:
        """Whether yᵀAx < yᵀb for every x within the bounds."""
        weights = self.A.T @ y
        best = np.where(weights > 0, self.upper, self.lower)
        best[np.isinf(best) & _nearly_zero(self.A.T, y, 0, 0)] = 0
        return weights[weights != 0] @ best[weights != 0] < y @ self.b

    def proves_unbounded(self, x: Vector, d: Vector) -> bool:
        """Whether x + αd is feasible for all α ≥ 0, and the cost falls along it."""
        endless = np.isinf(np.where(d > 0, self.upper, self.lower)[d != 0]).all()
        in_plane = _nearly_zero(self.A, d, 0, 0).all()
        return self.is_feasible(x) and bool(endless and in_plane and self.c @ d < 0)


def _nearly_zero(A: sparse.sparray, x: Vector, b: Vector | float, leeway: Vector | float) -> Any:
    return abs(A @ x - b) <= ACCURACY * (abs(A) @ abs(x) + abs(b)) + leeway


def _without_residue(A: sparse.csr_array) -> sparse.csr_array:
    """A without entries such as cos(π/2), which vanish beside both their row and their column."""
    entries = A.tocoo()
    size = abs(entries.data)
    in_row, in_column = np.zeros(A.shape[0]), np.zeros(A.shape[1])
    np.maximum.at(in_row, entries.row, size)
    np.maximum.at(in_column, entries.col, size)
    beside = np.minimum(in_row[entries.row], in_column[entries.col])
    suspect = size <= np.minimum(8 * EPS * beside, LEEWAY)
    if not suspect.any():
        return A

    def without(dropped: Any) -> sparse.csr_array:
        where = entries.row[~dropped], entries.col[~dropped]
        return sparse.csr_array((entries.data[~dropped], where), shape=A.shape)

    # An entry may be tiny only because of its units. Then it grows when the others are scaled.
    rows, columns = _scales(without(suspect))
    return without(suspect & (size * rows[entries.row] * columns[entries.col] <= 64 * EPS))


def _scales(A: sparse.csr_array) -> tuple[Vector, Vector]:
    """Factors that bring the geometric mean of the entries near 1 in each row and column."""
    m, n = A.shape
    entries = A.tocoo()
    i, j, logs = entries.row, entries.col, np.log2(abs(entries.data))
    in_row, in_column = np.bincount(i, minlength=m), np.bincount(j, minlength=n)
    rows, columns = np.zeros(m), np.zeros(n)
    for _ in range(10):
        rows = -np.bincount(i, logs + columns[j], m) / np.maximum(in_row, 1)
        columns = -np.bincount(j, logs + rows[i], n) / np.maximum(in_column, 1)
    return 2.0 ** rows.round(), 2.0 ** columns.round()
