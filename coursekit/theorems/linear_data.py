"""What the checks on linear programs recompute from a basis, and its rounding errors."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arrays import Matrix, Vector, as_matrix, as_vector
from coursekit.problems.linear import as_basis
from coursekit.theorems.path import ROUNDING


@dataclass(frozen=True, eq=False)
class BasisData:
    """A basis of Ax = b. If its columns are dependent, all that it determines is NaN."""

    A: Matrix
    basis: list[int]
    inverse: Matrix

    @classmethod
    def of(cls, A: ArrayLike, basis: Any) -> Self:
        """Check the arguments, and invert the basis matrix."""
        matrix = as_matrix(A, "A")
        columns = list(as_basis(basis, *matrix.shape))
        B = matrix[:, columns]
        try:
            inverse = np.linalg.inv(B)
            condition = np.abs(np.linalg.eigvals(abs(inverse) @ abs(B))).max(initial=0)
        except np.linalg.LinAlgError:
            condition = np.inf
        return cls(matrix, columns, inverse if ROUNDING * condition < 1 else B * np.nan)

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
