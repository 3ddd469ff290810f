"""The corners of a polyhedron, the bases of a standard form, and what a basis determines.

A basis lists column numbers from 0, in any order. Given fractions, these functions are exact.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arrays import Matrix
from coursekit.methods.arithmetic import Numbers, as_numbers, cleared, solve
from coursekit.problems.linear import Basis, LinearProgram, as_basis


class BasicSolution(NamedTuple):
    """A basis with its point."""

    basis: Basis
    x: Numbers

    @property
    def feasible(self) -> bool:
        """Whether x ≥ 0."""
        return bool((self.x >= 0).all())

    @property
    def degenerate(self) -> bool:
        """Whether a basic variable is zero."""
        return any(self.x[j] == 0 for j in self.basis)


class SingularBasisError(ValueError):
    """The columns that were offered as a basis are linearly dependent."""


def find_corners(program: LinearProgram) -> Matrix:
    """One row for each corner of the feasible set, found by trying every set of n constraints."""
    A, b, _ = program.general_form()
    m, n = A.shape
    corners = {}
    for rows in map(list, combinations(range(m), n)):
        try:
            x = solve(A[rows], b[rows])
        except np.linalg.LinAlgError:
            continue
        room = cleared(A @ x - b, abs(A) @ abs(x) + abs(b))
        if (room >= 0).all():
            corners[tuple(room == 0)] = x + 0.0  # The active constraints identify a corner.
    return np.reshape(list(corners.values()), (-1, n))


def basic_solution(A: ArrayLike, b: ArrayLike, basis: Sequence[int]) -> Numbers:
    """The x with Ax = b that is zero outside the basis. It may have negative entries."""
    A, b = as_numbers(A, b=b)
    basic = list(as_basis(basis, *A.shape))
    x = np.zeros_like(A, shape=A.shape[1])
    x[basic] = _solve(A[:, basic], b, basic)
    return x


def enumerate_bases(A: ArrayLike, b: ArrayLike, *, exact: bool = False) -> Iterator[BasicSolution]:
    """Every basis with its basic solution, feasible or not. The rows of A must be independent."""
    A, b = as_numbers(A, b=b, exact=exact)
    m, n = A.shape
    found = False
    for basis in combinations(range(n), m):
        try:
            x = basic_solution(A, b, basis)
        except SingularBasisError:
            continue
        found = True
        yield BasicSolution(basis, x)
    if not found:
        raise ValueError("A has no basis, because its rows are dependent: drop the redundant ones")


def basic_direction(A: ArrayLike, basis: Sequence[int], j: int) -> Numbers:
    """The d with Ad = 0 that raises nonbasic variable j by 1 and leaves the others at 0."""
    (A,) = as_numbers(A)
    if j in basis or j not in range(A.shape[1]):
        raise ValueError(f"j must be the number of a column outside the basis, but it is {j}")
    d = basic_solution(A, -A[:, j], basis)
    d[j] = 1
    return d


def multipliers(A: ArrayLike, c: ArrayLike, basis: Sequence[int]) -> Numbers:
    """The y with Bᵀy = c_B. At an optimal basis it solves the dual program."""
    A, c = as_numbers(A, c=c)
    basic = list(as_basis(basis, *A.shape))
    return _solve(A[:, basic].T, c[basic], basic)


def reduced_costs(A: ArrayLike, c: ArrayLike, basis: Sequence[int]) -> Numbers:
    """c − Aᵀy: the slope of the cost along each basic direction, and 0 for a basic variable."""
    A, c = as_numbers(A, c=c)
    y = multipliers(A, c, basis)
    r = cleared(c - A.T @ y, abs(c) + abs(A.T) @ abs(y))
    r[list(as_basis(basis, *A.shape))] = 0
    return r


def _solve(B: Numbers, rhs: Numbers, basic: list[int]) -> Numbers:
    try:
        return solve(B, rhs)
    except np.linalg.LinAlgError:
        raise SingularBasisError(f"basis {basic} picks dependent columns of A") from None
