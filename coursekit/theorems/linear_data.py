"""What the checks on linear systems and programs recompute, and its rounding errors."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from coursekit.arguments import as_size
from coursekit.arrays import EPS, Matrix, Vector, as_matrix, as_vector
from coursekit.problems.linear import LinearProgram, as_basis
from coursekit.theorems.path import ROUNDING
from coursekit.theorems.verdict import RESOLUTION

# Vectors that came from linear solves may have lost half of their digits.
SOLVED = EPS**0.5
# An entry beyond this may be large only by a shift of the origin, and so must keep more of them.
LARGE, KEPT = 1e3, 512 * EPS


def equilibrate(A: Any) -> tuple[Vector, Vector]:
    """Powers of 2 for the rows and for the columns of A that bring its nonzero entries near 1."""
    entries = sparse.coo_array(A)
    kept = (entries.data != 0) & np.isfinite(entries.data)
    i, j, logs = entries.row[kept], entries.col[kept], np.log2(abs(entries.data[kept]))
    rows, columns = (np.zeros(size) for size in entries.shape)
    per_row, per_column = np.bincount(i, None, rows.size), np.bincount(j, None, columns.size)
    for _ in range(100):
        rows, old = -np.bincount(i, logs + columns[j], rows.size) / per_row.clip(1), rows
        columns = -np.bincount(j, logs + rows[i], columns.size) / per_column.clip(1)
        if abs(rows - old).max(initial=0) < 0.02:
            break
    return np.exp2(rows.round()), np.exp2(columns.round())


def invert(B: Matrix) -> tuple[Matrix, float]:
    """B⁻¹ and B's condition number in the best units. B⁻¹ is NaN if rounding could spoil it."""
    rows, columns = equilibrate(B)
    scaled = rows[:, None] * B * columns
    try:
        inverse = np.linalg.inv(scaled)
        condition = float(np.abs(np.linalg.eigvals(abs(inverse) @ abs(scaled))).max(initial=0))
    except np.linalg.LinAlgError:
        condition = np.inf
    return columns[:, None] * inverse * rows if ROUNDING * condition < 1 else B * np.nan, condition


def digits_lost(x: Vector) -> Vector:
    """The error that a solver may leave in each entry of a point, by that entry's own size."""
    return np.minimum(SOLVED * abs(x), SOLVED * LARGE + KEPT * abs(x))


def spread(errors: Vector, units: Vector) -> Vector:
    """What each entry gets of the largest error, from a solver that is only stable in norm.

    A solver may work in the given units or in better ones, but an entry is not charged with much
    more than it would get in the best ``units``.
    """
    even = units * (errors / units).max(initial=0)
    return np.clip(errors.max(initial=0), even / 4, 16 * even)


@dataclass(frozen=True, eq=False)
class ProgramData:
    """A program's rows, and the errors allowed in a point or in multipliers, entry by entry."""

    program: LinearProgram
    A: sparse.csr_array
    b: Vector
    tol: float

    @classmethod
    def of(cls, program: LinearProgram, tol: float = 0.0) -> Self:
        """``tol`` is what each entry may be off by besides rounding, times its size if above 1."""
        return cls(program, *program.rows(), as_size(tol, "tol"))

    @cached_property
    def units(self) -> tuple[Vector, Vector]:
        """Those of the multipliers, and those of the variables. The cost links all the columns."""
        rows, columns = equilibrate(sparse.vstack([self.A, sparse.csr_array(self.program.c[None])]))
        return rows[:-1], columns

    def x_error(self, x: Vector, *, ray: bool = False) -> Vector:
        """The error in each entry of a point, or of a ray, which has no origin to be far from."""
        own = SOLVED * abs(x) if ray else digits_lost(x)
        return own + spread(ROUNDING * abs(x), self.units[1]) + self.tol * np.maximum(abs(x), 1)

    def y_error(self, y: Vector) -> Vector:
        """The error in each multiplier."""
        stray = spread(ROUNDING * abs(y), self.units[0])
        return SOLVED * abs(y) + stray + self.tol * np.maximum(abs(y), 1)

    def row_error(self, x_error: Vector, b: Vector) -> Vector:
        """The error in each entry of Ax − b. Where that is near 0, b is as large as Ax."""
        return 2 * (abs(self.A) @ x_error) + ROUNDING * abs(b) + self.tol

    def cost_error(self, x: Vector, y: Vector) -> float:
        """The error in cᵀx, and in the dual value, for a pair that is optimal within its errors."""
        c, slack = self.program.c, abs(self.b - self.A @ x)
        x_error = replace(self, tol=0.0).x_error(x)
        # The tolerance counts only as far as it is used, or each large cost would widen the gap.
        lower, upper = self.program.bounds.T
        from_bound = np.minimum(abs(x - lower), abs(x - upper))
        used = abs(c - self.A.T @ y) @ np.where(from_bound <= self.x_error(x), from_bound, 0)
        used += abs(y) @ np.where(slack <= self.row_error(self.x_error(x), self.b), slack, 0)
        used += slack @ np.where(abs(y) <= self.y_error(y), abs(y), 0)
        weights = abs(c) + 2 * (abs(self.A.T) @ abs(y))
        return float(weights @ x_error + used + self.tol * max(abs(float(c @ x)), 1))


@dataclass(frozen=True, eq=False)
class BasisData:
    """A basis of Ax = b. If its columns are dependent, all that it determines is NaN."""

    A: Matrix
    basis: list[int]
    inverse: Matrix
    condition: float = 1.0

    @classmethod
    def of(cls, A: ArrayLike, basis: Any) -> Self:
        """Check the arguments, and invert the basis matrix."""
        matrix = as_matrix(A, "A")
        columns = list(as_basis(basis, *matrix.shape))
        return cls(matrix, columns, *invert(matrix[:, columns]))

    @property
    def scale(self) -> float:
        """The scale for a verdict: near ties are hidden if the basis is nearly singular."""
        return 0.0 if ROUNDING * self.condition > RESOLUTION else np.inf

    def solution(self, b: ArrayLike) -> tuple[Vector, Vector]:
        """The basic solution for the right-hand side b, and the error in each entry."""
        x, error = np.zeros((2, self.A.shape[1]))
        rhs = as_vector(b, "b", len(self.basis))
        x[self.basis], error[self.basis] = _solve(self.A[:, self.basis], self.inverse, rhs)
        return x, error

    def reduced_costs(self, c: ArrayLike) -> tuple[Vector, Vector]:
        """c − Aᵀy with Bᵀy = c_B, and the error in each entry."""
        cost = as_vector(c, "c", self.A.shape[1])
        y, error = _solve(self.A[:, self.basis].T, self.inverse.T, cost[self.basis])
        return cost - self.A.T @ y, ROUNDING * abs(cost) + abs(self.A.T) @ error

    def direction(self, j: int) -> tuple[Vector, Vector]:
        """The basic direction of the nonbasic variable j, and the error in each entry."""
        d, error = self.solution(-self.A[:, j])
        d[j] = 1
        return d, error


def _solve(B: Matrix, inverse: Matrix, rhs: Vector) -> tuple[Vector, Vector]:
    x = inverse @ rhs
    residual = rhs - B @ x
    x += inverse @ residual
    return x, abs(inverse) @ (ROUNDING * (abs(B) @ abs(x) + abs(rhs)) + abs(residual))
