"""Estimating an order of convergence from a sequence of errors."""

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arrays import EPS, Vector, as_vector


def order_estimates(errors: ArrayLike, *, floor: float | None = None) -> Vector:
    """log(e_{k+1}/e_k) / log(e_k/e_{k−1}) for k = 1, 2, …, and NaN where the three do not fall.

    The sequence is cut at its first error at or below ``floor``, since rounding has no order.
    By default the floor is a thousand roundings of the largest error.
    """
    e = as_vector(errors, "errors")
    if (e < 0).any():
        raise ValueError("errors must not be negative")
    if floor is None:
        floor = 1000 * EPS * e.max(initial=0)
    if not floor >= 0:
        raise ValueError(f"floor must be at least 0, but it is {floor}")
    e = e[np.logical_and.accumulate(e > floor)]
    if e.size < 3:
        raise ValueError(f"errors must start with 3 values above {floor:.3g}, but has {e.size}")
    gains = -np.diff(np.log(e))
    gains[gains <= 0] = np.nan
    return gains[1:] / gains[:-1]


def convergence_order(errors: ArrayLike, *, floor: float | None = None) -> float:
    """The last of ``order_estimates``. It is near 1 for linear and for sublinear convergence."""
    order = order_estimates(errors, floor=floor)[-1]
    if np.isnan(order):
        raise ValueError(
            "the last three errors do not decrease, so they show no order: "
            "if they are rounding noise, raise floor"
        )
    return float(order)
