"""Checks on the constants that a caller gives. Each raises a ValueError naming the argument."""

from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arrays import Vector, as_vector


def check_between(name: str, value: float, low: float = 0.0, high: float = np.inf) -> None:
    """Raise ValueError unless ``value`` is a number strictly between ``low`` and ``high``."""
    if not (isinstance(value, Real) and low < value < high):
        raise ValueError(f"{name} must be a number in ({low:g}, {high:g}), but it is {value!r}")


def check_count(name: str, value: float, least: int = 0) -> None:
    """Raise ValueError unless ``value`` is a whole number, ``least`` or more."""
    if not (isinstance(value, Real) and value >= least and float(value).is_integer()):
        raise ValueError(f"{name} must be a whole number, at least {least}, but it is {value!r}")


def check_tolerance(tol: float) -> None:
    """Raise ValueError unless ``tol`` is a finite number, 0 or more."""
    if not (isinstance(tol, Real) and 0 <= tol < np.inf):
        raise ValueError(f"tol must be a finite number, at least 0, but it is {tol!r}")


def as_size(value: float, name: str) -> float:
    """``value`` as one finite number that is not negative."""
    size = float(as_vector(value, name, 1)[0])
    if size < 0:
        raise ValueError(f"{name} must be at least 0, but it is {size:g}")
    return size


def as_step(step: float) -> float:
    """``step`` as one finite, positive number."""
    if as_size(step, "step") == 0:
        raise ValueError("step must be positive, but it is 0")
    return as_size(step, "step")


def as_box(lower: ArrayLike, upper: ArrayLike, size: int | None = None) -> tuple[Vector, Vector]:
    """The bounds of a box that is not empty, as float arrays of one shape. They may be infinite."""
    try:
        low, high = np.broadcast_arrays(np.array(lower, dtype=float), np.array(upper, dtype=float))
        shape = low.shape if size is None else (size,)
        low, high = np.broadcast_to(low, shape), np.broadcast_to(high, shape)
    except (TypeError, ValueError):
        length = "the same length" if size is None else f"length {size}"
        raise ValueError(f"lower and upper must be numbers, or vectors of {length}") from None
    if not ((low <= high) & (low < np.inf) & (high > -np.inf)).all():
        raise ValueError(
            "the box is empty: lower must be at most upper, and a missing bound is ±np.inf"
        )
    return low, high
