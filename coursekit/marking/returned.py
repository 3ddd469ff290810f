"""Reads what a student's function returned, in any reasonable form, or says what is wrong."""

from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from coursekit.arrays import Matrix, Vector
from coursekit.marking.departure import point
from coursekit.marking.failure import CallFailure, Failure
from coursekit.marking.slips import Slips


class Reader(Slips):
    """Each method converts ``value`` or fails the check. ``what`` names it in the message.

    The right content in a wrong container is a slip, and is read all the same.
    """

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
            if array.squeeze().shape != tuple(n for n in shape if n != 1):
                raise _wrong_form(value, what, wanted)
            self.slip(_wrong_form(value, what, wanted).message)
        return _finite(array.reshape(shape), what)

    def indices(self, value: Any, count: int, what: str = "the result") -> list[int]:
        """Distinct integers below ``count``, from a sequence, a set or an array, in their order."""
        wanted = f"a list of distinct indices from 0 to {count - 1}"
        items = sorted(value) if isinstance(value, set | frozenset) else value
        array = _numbers(items, what, wanted)
        mask = np.asarray(items).dtype == bool and array.size > 0
        if mask and array.shape == (count,):
            self.slip(f"Expected {what} to be {wanted}, but it is a mask of True and False.")
            array = np.flatnonzero(array).astype(float)
        elif array.ndim == 2 and 1 in array.shape:
            self.slip(f"Expected {what} to be {wanted}, but it has the shape {array.shape}.")
            array = array.ravel()
        elif array.ndim != 1 or mask:
            raise _wrong_form(value, what, wanted)
        if not np.isin(array, range(count)).all() or len(set(array)) < len(array):
            listed = ", ".join(f"{index:g}" for index in array[:12])
            raise Failure(f"Expected {what} to be {wanted}, but it is [{listed}].")
        return [int(index) for index in array]

    def word(self, value: Any, choices: Collection[str], what: str = "the result") -> str:
        """One of the strings ``choices``."""
        if isinstance(value, str) and value in choices:
            return str(value)
        failure = _wrong_form(value, what, f"one of {', '.join(map(repr, choices))}")
        meant = [c for c in choices if isinstance(value, str) and _letters(c) == _letters(value)]
        if len(meant) != 1:
            raise failure
        self.slip(failure.message)
        return meant[0]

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
        array = self._rows(value, start, what, wanted)
        if not _begins(array, start):
            seen = f"begins with {point(array[0])}" if len(array) else "is empty"
            message = f"The list of iterates must start with x0 = {point(start)}, but it {seen}."
            if len(array) > 1 and (array[0] == array[-1]).all():
                raise CallFailure(message)
            self.slip(message)
            array = np.vstack([start, array])
        finite = np.isfinite(array).all(axis=1)
        if not finite.all():
            raise Failure(f"Iterate {finite.argmin()} holds NaN or infinity.")
        return array

    def _rows(self, value: Any, start: Vector, what: str, wanted: str) -> Matrix:
        """The iterates in ``value``, of which there may be none."""
        failure = _wrong_form(value, what, wanted)
        if type(value).__name__ == "generator":
            value = self._exhausted(value)
            self.slip(failure.message)
        elif isinstance(value, tuple) and len(lists := [v for v in value if _is_table(v)]) == 1:
            value = lists[0]
            self.slip(f"{failure.message} Return the iterates alone.")
        entries = value if isinstance(value, list | tuple) else ()
        shapes = {k: x.shape for k, x in enumerate(entries) if isinstance(x, np.ndarray)}
        if len(set(shapes.values())) > 1:
            k = next(k for k, shape in shapes.items() if shape != start.shape)
            message = f"Each iterate must have the shape {start.shape}, but iterate {k} has "
            if any(x.size != start.size for x in entries if isinstance(x, np.ndarray)):
                raise CallFailure(f"{message}{shapes[k]}.")
            self.slip(f"{message}{shapes[k]}.")
            value = [np.ravel(x) for x in entries]
        array = _numbers(value, what, wanted)
        if array.shape == (0,):
            return np.empty((0, start.size))
        if array.shape[1:] in ((start.size, 1), (1, start.size)):
            self.slip(f"Each iterate must be a 1-D array, but has the shape {array.shape[1:]}.")
            return array.reshape(len(array), -1)
        if array.ndim == 2 and not _begins(array, start) and _begins(array.T, start):
            self.slip("Each iterate must be an entry of the list, or a row, but here is a column.")
            return array.T
        if array.ndim != 2 or array.shape[1] != start.size:
            raise failure
        return array

    def _exhausted(self, generator: Any) -> list[Any]:
        return list(generator)


def _begins(rows: Matrix, start: Vector) -> bool:
    fits = len(rows) > 0 and rows.shape[1] == start.size
    return fits and np.allclose(rows[0], start, rtol=1e-9, atol=1e-12 * np.abs(start).max())


def _is_table(value: Any) -> bool:
    is_list = isinstance(value, list) and bool(value) and isinstance(value[0], np.ndarray | list)
    return is_list or (isinstance(value, np.ndarray) and value.ndim == 2)


def _letters(word: str) -> str:
    return "".join(filter(str.isalnum, word.lower()))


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
    aside = " A function also gives None if it ends without `return`." * (value is None)
    return CallFailure(f"Expected {what} to be {wanted}, but it is {_describe(value)}.{aside}")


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
