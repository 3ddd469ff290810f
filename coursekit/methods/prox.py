"""Proximal operators with closed forms. The prox of a set's indicator is the projection on it."""

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arguments import as_box, as_size
from coursekit.arrays import Vector, as_vector


def soft_threshold(v: ArrayLike, threshold: float) -> Vector:
    """The prox of threshold·‖x‖₁: each entry moves that far toward 0, and stops there."""
    v, threshold = as_vector(v, "v"), as_size(threshold, "threshold")
    return v - np.clip(v, -threshold, threshold)


def project_box(v: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> Vector:
    """The nearest point with lower ≤ x ≤ upper. A bound is a number or a vector, and may be ±∞."""
    v = as_vector(v, "v")
    lower, upper = as_box(lower, upper, v.size)
    return np.clip(v, lower, upper)


def project_ball(v: ArrayLike, radius: float = 1.0) -> Vector:
    """The nearest point with ‖x‖ ≤ radius."""
    v, radius = as_vector(v, "v"), as_size(radius, "radius")
    length = np.hypot.reduce(v, initial=0.0)  # unlike a sum of squares, this cannot overflow
    return v if length <= radius else radius * (v / length)


def project_simplex(v: ArrayLike, total: float = 1.0) -> Vector:
    """The nearest point with x ≥ 0 whose entries sum to ``total``, in O(n log n).

    It is max(v − τ, 0), where τ is the largest of the levels (v_(1) + … + v_(j) − total)/j over
    the j largest entries.
    """
    v, total = as_vector(v, "v"), as_size(total, "total")
    if v.size == 0:
        raise ValueError("v must have at least one entry")
    v = v - v.max()  # a shift leaves the answer alone, and this one saves the digits of total
    levels = (np.sort(v)[::-1].cumsum() - total) / np.arange(1, v.size + 1)
    return np.maximum(v - levels.max(), 0.0)
