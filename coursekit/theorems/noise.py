"""Measuring the rounding in a function that is known only by its values.

No formula gives it. (x − a)² and x² − 2ax + a² have the same value, slope and curvature, yet near
a large a the first is accurate and the second is noise. So, as Moré and Wild do, we sample the
function on a short segment, fit a polynomial, and take what is left over for rounding.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from coursekit.arrays import EPS, Matrix, Vector

# Uneven nodes keep the rounding errors from falling into a pattern.
NODES = np.array([-64, -59, -47, -38, -23, -11, 0, 13, 27, 34, 49, 58, 64])
# Row j picks out the part of degree j from the values at the nodes.
DEGREES = np.linalg.qr(np.vander(NODES / 64, increasing=True))[0].T
# The first segment spans a thousandth of the region, and each further one is this much shorter.
FIRST, SHRINK = 2.0**-17, 2.0**-9


@dataclass(frozen=True, eq=False)
class _Sample:
    """A function on the points center + node·step, with a column for each entry of its value."""

    points: Matrix
    step: Vector
    values: Matrix

    @classmethod
    def of(cls, function: Callable[[Vector], Any], x: Vector, step: Vector, size: int) -> "_Sample":
        # On this grid every point is a float, so none of the scatter comes from storing them.
        grid = np.spacing(np.abs(x) + 64 * np.abs(step))
        step = np.round(step / grid) * grid
        points = np.round(x / grid) * grid + np.outer(NODES, step)
        return cls(points, step, values_at(function, points, size))

    @property
    def scatter(self) -> Vector:
        """The root mean square of what a polynomial of degree 7 leaves unexplained."""
        return _root_mean_square(DEGREES[8:] @ (self.values - self.values[6]))

    @property
    def random(self) -> Any:
        """Whether the scatter is as large as the two degrees before it, as that of noise is."""
        return _root_mean_square(DEGREES[6:8] @ (self.values - self.values[6])) <= 20 * self.scatter

    @property
    def spread(self) -> Vector:
        return np.ptp(self.values, axis=0)


@np.errstate(all="ignore")  # a segment may leave the domain, and is then passed over
def noise(
    function: Callable[[Vector], Any],
    x: Vector,
    value: Any,
    extent: Vector,
    grad: Callable[[Vector], Vector] | None = None,
) -> Any:
    """The standard deviation of the rounding near x, for each entry of ``value`` = function(x).

    ``extent`` is the size, in each variable, of the region that is of interest. ``grad`` is the
    gradient of a scalar function. It serves only to tell fine detail from rounding.
    """
    size = np.abs(np.ravel(value))
    found, direction = np.zeros(size.size), _direction(x.size)
    shortest = np.where(x == 0, 0.0, 8 * np.spacing(np.abs(x)))

    # Rounding can come in stairs: cosh x is exactly 1 for all |x| < 1e-8. Only a segment that
    # spans a few of them shows it, so the long segments come first.
    longest = FIRST * extent
    for _ in range(3):
        sample = _Sample.of(function, x, longest * direction, size.size)
        if grad is None or not _is_frozen(sample, grad):
            break
        longest = longest / SHRINK
    for shrinkings in range(3):
        step = longest * SHRINK**shrinkings
        if (step <= shortest).all():
            break
        if shrinkings:
            sample = _Sample.of(function, x, step * direction, size.size)
        # Far from x the values may be larger, and their last digits are no rounding at x.
        largest = np.abs(sample.values).max(axis=0)
        nearby, cancels = largest <= 4 * size, sample.scatter > 8 * EPS * largest
        counts = np.where(cancels, sample.random, nearby)
        if (counts & cancels).any():
            counts &= ~cancels | ~_is_detail(sample, grad)
        found = np.fmax(found, np.where(counts, sample.scatter, 0.0))
        if counts.all():
            return found.reshape(np.shape(value))
    sample = _Sample.of(function, x, shortest * direction, size.size)
    return np.fmax(found, sample.scatter).reshape(np.shape(value))


@np.errstate(all="ignore")
def sensitivity(function: Callable[[Vector], Any], x: Vector, value: Any, error: Vector) -> Any:
    """How far each entry of ``value`` = function(x) moves when x is off by ``error``."""
    signs = np.reshape(_direction(4 * x.size), (4, x.size))
    moved = values_at(function, x + signs * error, np.size(value)) - np.ravel(value)
    return np.where(np.isfinite(moved), np.abs(moved), 0.0).max(axis=0).reshape(np.shape(value))


def values_at(function: Callable[[Vector], Any], points: Matrix, size: int) -> Matrix:
    """A row of ``size`` values for each point, or NaN if some point is outside the domain."""
    try:
        values = np.array([function(x) for x in points])
    except Exception:  # the caller never asked for these points, so no error there is theirs
        return np.full((len(points), size), np.nan)
    return np.where(np.isreal(values), values.real, np.nan).reshape(len(points), size)


def _is_frozen(sample: _Sample, grad: Callable[[Vector], Vector]) -> bool:
    """Whether the values stand still, though the gradient says that they should move."""
    if sample.spread[0] != 0:
        return False
    slopes = values_at(grad, sample.points[[0, -1]], sample.step.size) @ sample.step
    return bool(64 * np.abs(slopes).max() > 8 * EPS * np.abs(sample.values).max())


def _is_detail(sample: _Sample, grad: Callable[[Vector], Vector] | None) -> Any:
    """Whether the scatter may be a kink or a ripple of the function itself."""
    if grad is None:
        return ~(sample.scatter <= 2.0**-12 * sample.spread)
    slopes = values_at(grad, sample.points, sample.step.size) @ sample.step[:, None]
    return ~(sample.scatter > 128 * _Sample(sample.points, sample.step, slopes).scatter)


def _root_mean_square(rows: Matrix) -> Vector:
    return np.hypot.reduce(rows, axis=0) / np.sqrt(len(rows))


@cache
def _direction(n: int) -> Vector:
    """Entries from ½ to 1½ in size, of both signs. They are fixed, so that verdicts repeat."""
    rng = np.random.default_rng(0)
    return rng.uniform(0.5, 1.5, n) * rng.choice([-1, 1], n)
