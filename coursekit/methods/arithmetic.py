"""Linear algebra in which zero is exactly zero: in fractions, or in floats cleared of rounding.

The simplex method branches on signs, so a computed −1e-17 that should be 0 sends it the wrong way.
"""

from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from coursekit.arrays import as_matrix, as_vector

# An array of floats, or an array of Fraction objects.
Numbers: TypeAlias = NDArray[Any]

# A float this small beside the terms that were added to make it is taken for rounding error.
NOISE = 1e-12


def as_numbers(A: Any, *, exact: bool = False, **vectors: Any) -> list[Numbers]:
    """Checked copies of A and of ``b``, ``c`` or both, in fractions if ``exact`` or if any is."""
    A = A.toarray() if sparse.issparse(A) else A
    matrix = as_matrix(A, "A")
    sizes = dict(zip("bc", matrix.shape))
    floats = [matrix, *(as_vector(value, name, sizes[name]) for name, value in vectors.items())]
    given = [np.array(value, dtype=object, ndmin=1) for value in (A, *vectors.values())]
    if exact or any(isinstance(entry, Fraction) for array in given for entry in array.flat):
        return [np.frompyfunc(_fraction, 1, 1)(array) for array in given]
    return floats


def solve(B: Numbers, rhs: Numbers) -> Numbers:
    """The solution of Bx = rhs. Raises LinAlgError if B is singular, or is so up to rounding."""
    if B.dtype == object:
        return _eliminate(B, rhs)
    inverse = np.linalg.inv(B)
    # This spectral radius is, near enough, the condition number of B in the best choice of units.
    if np.abs(np.linalg.eigvals(abs(inverse) @ abs(B))).max(initial=0) * NOISE >= 1:
        raise np.linalg.LinAlgError("Singular matrix")
    x = inverse @ rhs
    x += inverse @ (rhs - B @ x)
    return cleared(x, abs(inverse) @ (abs(B) @ abs(x) + abs(rhs)))


def cleared(values: Numbers, sizes: Numbers) -> Numbers:
    """``values`` with 0 for each float that is mere rounding in a sum of terms of these sizes."""
    return values if values.dtype == object else np.where(abs(values) <= NOISE * sizes, 0, values)


def _fraction(number: Any) -> Fraction:
    """The fraction that a number was meant to be: 1/3 for 0.333…, and 2/5 for 0.4."""
    if isinstance(number, Fraction):
        return number
    if isinstance(number, int | np.integer):
        return Fraction(int(number))
    simple = Fraction(float(number)).limit_denominator(10**6)
    return simple if float(simple) == number else Fraction(repr(float(number)))


def _eliminate(B: Numbers, rhs: Numbers) -> Numbers:
    """Gauss-Jordan elimination. In fractions, any pivot but zero will do."""
    table = np.column_stack([B, rhs])
    for k in range(len(B)):
        nonzero = k + np.flatnonzero(table[k:, k])
        if nonzero.size == 0:
            raise np.linalg.LinAlgError("Singular matrix")
        table[[k, nonzero[0]]] = table[[nonzero[0], k]]
        table[k] /= Fraction(table[k, k])
        for i in np.flatnonzero(table[:, k]):
            if i != k:
                table[i] -= table[i, k] * table[k]
    return table[:, -1]
