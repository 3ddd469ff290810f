"""Linear programs: the form that users write, and the general and standard forms of the book."""

from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from coursekit.arrays import Matrix, Vector, as_matrix, as_vector

# A NumPy array or a SciPy sparse array.
DenseOrSparse: TypeAlias = Any
Basis: TypeAlias = tuple[int, ...]


class GeneralForm(NamedTuple):
    """Minimize cᵀx subject to Ax ≥ b."""

    A: Matrix
    b: Vector
    c: Vector


@dataclass(frozen=True, eq=False)
class StandardForm:
    """Minimize cᵀz subject to Az = b and z ≥ 0, as a stand-in for another program.

    The point z stands for x = ``shift`` + ``transform`` z there, which costs cᵀz + ``offset``.
    """

    A: Matrix
    b: Vector
    c: Vector
    offset: float
    shift: Vector
    transform: Matrix

    def recover(self, z: ArrayLike) -> Vector:
        """The point of the original program that z stands for."""
        return self.shift + self.transform @ as_vector(z, "z", self.c.size)


class LinearProgram(NamedTuple):
    """Minimize cᵀx subject to A_ub x ≤ b_ub, A_eq x = b_eq and bounds[:, 0] ≤ x ≤ bounds[:, 1].

    Make one with ``linear_program``. The fields are in SciPy's order: ``linprog(*program)`` works.
    """

    c: Vector
    A_ub: DenseOrSparse
    b_ub: Vector
    A_eq: DenseOrSparse
    b_eq: Vector
    bounds: Matrix

    def rows(self) -> tuple[sparse.csr_array, Vector]:
        """All the rows and their right-hand sides, the inequalities first."""
        A = sparse.vstack([sparse.csr_array(self.A_ub), sparse.csr_array(self.A_eq)], format="csr")
        A.eliminate_zeros()
        return A, np.concatenate([self.b_ub, self.b_eq])

    def general_form(self) -> GeneralForm:
        """The same feasible set as Ax ≥ b. Each equation gives two rows, each finite bound one."""
        rows, b = self.rows()
        A, first_equation = rows.toarray(), self.b_ub.size
        lower, upper = self.bounds.T
        identity = np.eye(self.c.size)
        normals = np.vstack([-A, A[first_equation:], identity, -identity])
        levels = np.concatenate([-b, self.b_eq, lower, -upper])
        binding = levels > -np.inf
        return GeneralForm(normals[binding] + 0.0, levels[binding] + 0.0, self.c)


def linear_program(
    c: ArrayLike,
    A_ub: DenseOrSparse = None,
    b_ub: ArrayLike | None = None,
    A_eq: DenseOrSparse = None,
    b_eq: ArrayLike | None = None,
    bounds: Any = (0, None),
) -> LinearProgram:
    """Check and copy the arguments of ``linprog``. A ValueError names the one that is wrong."""
    cost = _flat(c, "c")
    if cost.size == 0:
        raise ValueError("c must have at least one entry")
    inequalities = _constraints(A_ub, b_ub, "A_ub", "b_ub", cost.size)
    equations = _constraints(A_eq, b_eq, "A_eq", "b_eq", cost.size)
    return LinearProgram(cost, *inequalities, *equations, _bounds(bounds, cost.size))


def as_basis(basis: Any, rows: int, columns: int) -> Basis:
    """``basis`` as a tuple of distinct column numbers, one for each row."""
    wanted = f"basis must list {rows} distinct column numbers from 0 to {columns - 1}"
    try:
        numbers = tuple(int(j) for j in basis)
        whole = numbers == tuple(basis)
    except (TypeError, ValueError, OverflowError):
        whole = False
    if not (whole and len(numbers) == rows == len(set(numbers) & set(range(columns)))):
        raise ValueError(f"{wanted}, but it is {basis!r}")
    return numbers


def _flat(value: Any, name: str) -> Vector:
    """A vector, which may come as a single row or a single column."""
    try:
        value = np.squeeze(np.asarray(value.toarray() if sparse.issparse(value) else value))
    except ValueError:
        raise ValueError(f"{name} must be a 1-D array, but its entries differ in shape") from None
    return as_vector(value, name)


def _constraints(A: Any, b: Any, A_name: str, b_name: str, n: int) -> tuple[DenseOrSparse, Vector]:
    if A is None or _is_empty(A):
        matrix: DenseOrSparse = np.zeros((0, n))
    elif sparse.issparse(A):
        if A.ndim != 2 or A.shape[1] != n:
            raise ValueError(f"{A_name} must have {n} columns, but its shape is {A.shape}")
        matrix = sparse.csr_array(A, copy=True)
        matrix.data = as_vector(matrix.data, A_name)
    else:
        matrix = as_matrix(A, A_name, columns=n)
    right = np.zeros(0) if b is None else _flat(b, b_name)
    if right.size != matrix.shape[0]:
        raise ValueError(
            f"{b_name} must have one entry for each row of {A_name}, "
            f"but {b_name} has {right.size} and {A_name} has {matrix.shape[0]}"
        )
    return matrix, right


def _is_empty(value: Any) -> bool:
    return np.array_equal(value, []) or np.array_equal(value, [[]])


def _listed(value: Any) -> Any:
    """``value`` with lists for the iterables that NumPy does not read, such as a zip."""
    if not isinstance(value, Iterable) or isinstance(value, str | Mapping | Set):
        return value
    return value if hasattr(value, "__array__") else [_listed(entry) for entry in value]


def _bounds(bounds: Any, n: int) -> Matrix:
    bounds = _listed(bounds)
    if bounds is None or _is_empty(bounds):
        bounds = (0, None)
    wanted = f"bounds must be one (lower, upper) pair, or {n} of them"
    try:
        if hasattr(bounds, "lb"):  # scipy.optimize.Bounds
            bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
        if np.iscomplexobj(bounds):
            raise TypeError("it is complex")
        pairs = np.array(bounds, dtype=float, ndmin=2)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{wanted}, each a number or None: {error}") from None
    if pairs.shape not in [(n, 2), (1, 2), (2, 1)]:
        raise ValueError(f"{wanted}, but its shape is {np.shape(bounds)}")
    pairs = np.broadcast_to(pairs.reshape(-1, 2), (n, 2))
    # None has become NaN, and SciPy reads both as "no bound".
    return np.where(np.isnan(pairs), [-np.inf, np.inf], pairs)
