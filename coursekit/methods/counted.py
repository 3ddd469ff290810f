"""A user's function as the methods call it: counted, checked, and NaN outside its domain."""

import re
from collections.abc import Callable
from math import prod
from typing import Any, SupportsFloat

import numpy as np
from scipy.sparse import issparse

from coursekit.arrays import Vector

# How math, NumPy and SciPy word these errors, which have no classes of their own.
_OUTSIDE = re.compile(
    r"math domain|expected a .*input|\bcomplex|singular|positive.(semi.?)?definite|infs or NaNs"
)
_WRONG_SHAPE = re.compile("shapes|reshape|broadcast|dimension|unpack|ambiguous|with a sequence")


def left_domain(error: Exception) -> bool:
    """Whether the error is a known sign that a function was called outside its domain."""
    if isinstance(error, ArithmeticError | Warning):
        return True
    if _WRONG_SHAPE.search(str(error)):
        return False
    return isinstance(error, np.linalg.LinAlgError) or (
        isinstance(error, ValueError | TypeError | RuntimeError)
        and _OUTSIDE.search(str(error)) is not None
    )


def may_have_left_domain(error: Exception) -> bool:
    """``left_domain``, or a ValueError that may be the function's own test of its argument."""
    return left_domain(error) or (
        isinstance(error, ValueError)
        and not isinstance(error, _BadValue)
        and not _WRONG_SHAPE.search(str(error))
    )


class _BadValue(ValueError):
    """A function has returned something that no point, in its domain or not, can explain."""


class Counted:
    """A user's function, with its calls counted and the shape of its value checked.

    Arrays are copied on the way in and out, so the function may overwrite or reuse them. After the
    first call, an error that ``outside`` accepts gives NaN, and is kept as ``error``.
    """

    def __init__(
        self,
        function: Callable[[Vector], Any],
        name: str,
        shape: tuple[int, ...],
        outside: Callable[[Exception], bool] = left_domain,
    ) -> None:
        if not callable(function):
            raise ValueError(f"{name} must be a function of x, but it is {function!r}")
        self.function, self.name, self.shape, self.outside = function, name, shape, outside
        self.calls = 0
        self.error: Exception | None = None

    def __call__(self, x: Vector) -> Any:
        try:
            return self.strict(x)
        except Exception as error:
            if self.calls == 1 or not self.outside(error):
                raise
            self.error = error
            return np.full(self.shape, np.nan) if self.shape else np.nan

    def strict(self, x: Vector) -> Any:
        """The value at x, with every error passed on."""
        self.calls += 1
        value = self.function(x.copy())
        # The usual two cases come first: the full check takes longer than a cheap function does.
        if isinstance(value, float) and not self.shape:
            return float(value)
        if type(value) is np.ndarray and value.shape == self.shape != () and value.dtype == float:
            return value.copy()
        array = self._checked(value)
        return array if self.shape else float(array)

    def _checked(self, value: Any) -> Vector:
        try:
            array = np.asarray(value.toarray() if issparse(value) else value)
        except ValueError:  # a ragged sequence, such as a value together with its gradient
            array = np.empty(len(value), dtype=object)
        if array.dtype == object and not array.ndim and isinstance(value, SupportsFloat):
            array = np.array(float(value))  # a Fraction, for one
        fits = array.shape == self.shape or array.size == 1 == prod(self.shape)
        if fits and array.dtype.kind in "fiu":
            return array.astype(float).reshape(self.shape)
        wanted = f"a real array of shape {self.shape}" if self.shape else "one real number"
        if fits and array.dtype.kind == "c":
            raise ValueError(f"{self.name} must return {wanted}, but its value is complex")
        found = f"shape {array.shape} of {array.dtype}" if array.ndim else repr(value)
        raise _BadValue(f"{self.name} must return {wanted}, but it returned {found}")
