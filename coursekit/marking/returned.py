"""Reads what a student's function returned, in any reasonable form, or says what is wrong."""

from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from coursekit.arrays import Matrix, Vector
from coursekit.marking.failure import CallFailure, Failure


class Reader:
    """Each method converts ``value`` or fails the check. ``what`` names it in the message."""

    def boolean(self, value: Any, what: str = "the result") -> bool:
        """True or False, from a Python or NumPy boolean, or from 0 or 1."""
        array = _numbers(value, what, "True or False")
        if array.size != 1 or array.item() not in (0, 1):
            raise _wrong_form(value, what, "True or False")
        return bool(array.item())

    def number(self, value: Any, what: str = "the result") -> float:
        """A finite float, from any real scalar or an array with one entry."""
        array = _numbers(value, what, "a number")
        if array.size != 1:
            raise _wrong_form(value, what, "a number")
        return float(_finite(array, what).item())

    def vector(self, value: Any, size: int, what: str = "the result") -> Vector:
        """A finite 1-D array with ``size`` entries."""
        return self.array(value, (size,), what)

    def array(self, value: Any, shape: tuple[int, ...], what: str = "the result") -> Matrix:
        """A finite array of the given shape."""
        wanted = f"an array of shape {shape}"
        array = _numbers(value, what, wanted)
        if array.shape != shape:
            raise _wrong_form(value, what, wanted)
        return _finite(array, what)

    def indices(self, value: Any, count: int, what: str = "the result") -> list[int]:
        """Distinct integers below ``count``, from a sequence, a set or an array, in their order."""
        wanted = f"a list of distinct indices from 0 to {count - 1}"
        items = sorted(value) if isinstance(value, set | frozenset) else value
        array = _numbers(items, what, wanted)
        if array.ndim != 1 or np.asarray(items).dtype == bool:
            raise _wrong_form(value, what, wanted)
        if not np.isin(array, range(count)).all() or len(set(array)) < len(array):
            raise Failure(f"Expected {what} to be {wanted}, but it is {array[:12].tolist()}.")
        return [int(index) for index in array]

    def word(self, value: Any, choices: Collection[str], what: str = "the result") -> str:
        """One of the strings ``choices``."""
        if not isinstance(value, str) or value not in choices:
            raise _wrong_form(value, what, f"one of {', '.join(map(repr, choices))}")
        return str(value)

    def parts(self, value: Any, count: int, what: str = "the result") -> tuple[Any, ...]:
        """The ``count`` entries of a tuple, a list or an array."""
        is_array = isinstance(value, np.ndarray) and value.ndim > 0
        if not (is_array or isinstance(value, tuple | list)) or len(value) != count:
            raise _wrong_form(value, what, f"a tuple of {count} values")
        return tuple(value)

    def iterates(self, value: Any, x0: ArrayLike, what: str = "the result") -> Matrix:
        """A solver's iterates as the rows of an array. They must be finite and start with x0."""
        start = np.asarray(x0, dtype=float)
        wanted = f"a list of iterates, each a vector of length {start.size}"
        array = _numbers(value, what, wanted)
        if array.ndim != 2 or array.shape[1] != start.size or len(array) == 0:
            raise _wrong_form(value, what, wanted)
        if not np.allclose(array[0], start, rtol=1e-9, atol=1e-12 * np.abs(start).max()):
            shared = len(array) > 1 and (array == array[0]).all()
            hint = (
                "x is updated in place, so the list holds one array many times." if shared else ""
            )
            raise CallFailure("The list of iterates must start with x0, but it does not.", hint)
        finite = np.isfinite(array).all(axis=1)
        if not finite.all():
            raise Failure(f"Iterate {finite.argmin()} holds NaN or infinity.")
        return array


def _numbers(value: Any, what: str, wanted: str) -> NDArray[np.float64]:
    if value is None or isinstance(value, str | bytes):
        raise _wrong_form(value, what, wanted)
    try:
        array = np.asarray(value)
        if array.dtype.kind in "SU" or (array.dtype.kind == "c" and array.imag.any()):
            raise TypeError("not real")
        return np.array(array.real, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise _wrong_form(value, what, wanted) from None


def _finite(array: NDArray[np.float64], what: str) -> NDArray[np.float64]:
    if not np.isfinite(array).all():
        raise Failure(f"Expected {what} to be finite, but found NaN or infinity.")
    return array


def _wrong_form(value: Any, what: str, wanted: str) -> CallFailure:
    hint = "a path through the function ends without a return statement." if value is None else ""
    return CallFailure(f"Expected {what} to be {wanted}, but it is {_describe(value)}.", hint)


def _describe(value: Any) -> str:
    """The form of ``value`` and little of its content, which could carry a hidden test out."""
    if value is None or isinstance(value, float | bool):
        return str(value)
    if isinstance(value, str):
        return repr(str(value)) if len(value) <= 24 else "a long string"
    if isinstance(value, np.ndarray):
        return f"{'a complex' if value.dtype.kind == 'c' else 'an'} array of shape {value.shape}"
    kind = f"of type {type(value).__name__[:40]}"
    return f"{kind}, with length {len(value)}" if isinstance(value, Collection) else kind
