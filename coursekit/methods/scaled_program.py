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
# A limit this large may stand for infinity, as it does in SciPy and in MPS files.
INFINITE = 1e20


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
    def of(cls, program: LinearProgram, by_size: bool = True) -> Self:
        """Scale, and give each row a slack: nonnegative, or for an equation fixed at zero.

        ``by_size`` lets the large entries set the scales. Otherwise all have an equal say.
        """
        A, b = program.rows()
        A = _without_residue(A)
        rows, columns = _scales(A)
        if by_size:
            rows, columns = _balanced(A, rows, columns)
        infinity = stand_in_for_infinity(program)
        lower, upper = program.bounds.T
        lower = np.where(lower > -infinity, lower, -np.inf)
        upper = np.where(upper < infinity, upper, np.inf)
        is_inequality = np.arange(b.size) < program.b_ub.size
        is_void = is_inequality & (b >= infinity)
        return cls(
            A=sparse.hstack([A * rows[:, None] * columns, sparse.eye_array(b.size)], format="csc"),
            b=np.where(is_void, 0, b) * rows,
            c=np.append(program.c * columns, np.zeros(b.size)),
            lower=np.append(lower / columns, np.where(is_void, -np.inf, 0)),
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

    def conflict(self, y: Vector) -> tuple[float, float]:
        """The least of yᵀb − yᵀAx within the bounds, and the size of the terms that make it up."""
        weights = self.A.T @ y
        best = np.where(weights > 0, self.upper, self.lower)
        # A weight that is only rounding error must not count, however distant the bound.
        best[
            abs(weights) <= np.where(np.isinf(best), ACCURACY, NOISE) * (abs(self.A.T) @ abs(y))
        ] = 0
        return y @ self.b - weights @ best, abs(y) @ abs(self.b) + abs(weights) @ abs(best)

    def proves_infeasible(self, y: Vector) -> bool:
        """Whether yᵀAx < yᵀb for every x within the bounds."""
        return self.conflict(y)[0] > 0

    def proves_unbounded(self, x: Vector, d: Vector) -> bool:
        """Whether x + αd is feasible for all α ≥ 0, and the cost falls along it."""
        endless = np.isinf(np.where(d > 0, self.upper, self.lower)[d != 0]).all()
        in_plane = _nearly_zero(self.A, d, 0, 0).all()
        return self.is_feasible(x) and bool(endless and in_plane and self.c @ d < 0)


def stand_in_for_infinity(program: LinearProgram) -> float:
    """The size from which a bound or an entry of b_ub is no limit, or ∞ if all are meant.

    A stand-in is ``INFINITE`` or more and dwarfs the other limits. Data that are merely in small
    units, or that climb to such sizes by degrees, are taken at their word.
    """
    lower, upper = program.bounds.T
    loose = np.concatenate([program.b_ub, upper, -lower])
    demands = np.concatenate([abs(program.b_eq), -loose])
    sizes = np.unique(np.append(loose[np.isfinite(loose) & (loose > 0)], 0))
    infinity = np.inf
    for size, below in zip(sizes[:0:-1], sizes[-2::-1], strict=True):
        if size < INFINITE or size / 1e4 < max(below, demands.max()):
            break
        infinity = size
    return infinity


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


def _balanced(A: sparse.csr_array, rows: Vector, columns: Vector) -> tuple[Vector, Vector]:
    """These factors, changed to bring the arithmetic means near 1.

    The geometric mean finds the units, but a few tiny entries, such as high powers of a small
    number, drag it far down and so blow up the rest of their row.
    """
    m, n = A.shape
    entries = A.tocoo()
    i, j, size = entries.row, entries.col, abs(entries.data)
    in_row, in_column = np.bincount(i, minlength=m), np.bincount(j, minlength=n)
    for _ in range(10):
        rows = np.maximum(in_row, 1) / (np.bincount(i, size * columns[j], m) + (in_row == 0))
        columns = np.maximum(in_column, 1) / (np.bincount(j, size * rows[i], n) + (in_column == 0))
    return 2.0 ** np.log2(rows).round(), 2.0 ** np.log2(columns).round()
