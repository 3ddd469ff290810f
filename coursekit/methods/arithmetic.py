"""Linear algebra in which zero is exactly zero: in fractions, or in floats cleared of rounding.

The simplex method branches on signs, so a computed −1e-17 that should be 0 sends it the wrong way.
"""

from fractions import Fraction
from typing import Any

import numpy as np
from scipy import sparse

from coursekit.arrays import EPS, as_matrix, as_vector
from coursekit.textbook.exact import Numbers, eliminate, fractions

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
        return [fractions(array) for array in given]
    return floats


def solve(B: Numbers, rhs: Numbers) -> Numbers:
    """The solution of Bx = rhs. Raises LinAlgError if B is singular, or is so up to rounding."""
    if B.dtype == object:
        return eliminate(B, rhs)
    inverse = np.linalg.inv(B)
    # This spectral radius is, near enough, the condition number of B in the best choice of units.
    if np.abs(np.linalg.eigvals(abs(inverse) @ abs(B))).max(initial=0) * NOISE >= 1:
        raise np.linalg.LinAlgError("Singular matrix")
    x = inverse @ rhs
    x += inverse @ (rhs - B @ x)
    sizes = abs(inverse) @ (abs(B) @ abs(x) + abs(rhs))
    # Where a zero of the inverse is itself rounding, a zero of x is the product of two roundings.
    return cleared(x, sizes + EPS * sizes.max(initial=0))


def cleared(values: Numbers, sizes: Numbers) -> Numbers:
    """``values`` with 0 for each float that is mere rounding in a sum of terms of these sizes."""
    return values if values.dtype == object else np.where(abs(values) <= NOISE * sizes, 0, values)
