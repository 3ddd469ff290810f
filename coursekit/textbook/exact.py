"""Linear algebra in fractions, where zero is exactly zero."""

from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

# An array of floats, or an array of Fraction objects.
Numbers: TypeAlias = NDArray[Any]


def fractions(values: ArrayLike) -> Numbers:
    """A copy of ``values`` in fractions: 1/3 for 0.333…, and 2/5 for 0.4."""
    return np.frompyfunc(_fraction, 1, 1)(np.array(values, dtype=object))


def eliminate(B: Numbers, rhs: Numbers) -> Numbers:
    """Solve Bx = rhs by Gauss-Jordan elimination. Any pivot but 0 will do."""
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


def _fraction(number: Any) -> Fraction:
    """The fraction that a number was meant to be."""
    if isinstance(number, Fraction):
        return number
    if isinstance(number, int | np.integer):
        return Fraction(int(number))
    simple = Fraction(float(number)).limit_denominator(10**6)
    return simple if float(simple) == number else Fraction(repr(float(number)))
