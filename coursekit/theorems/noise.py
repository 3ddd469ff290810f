"""Measuring the rounding in a function that is known only by its values.

No formula gives it. (x − a)² and x² − 2ax + a² have the same value, slope and curvature, yet near
a large a the first is accurate and the second is noise. So, as Moré and Wild do, we sample the
function on a short segment, fit a polynomial, and take what is left over for rounding.

Rounding can come in stairs: cosh x is exactly 1 for all |x| < 1e-8. A segment must span a few of
them, and yet be too short to show the function's own detail, so several lengths are tried.
"""

from collections.abc import Callable
from functools import cache, cached_property
from typing import Any

import numpy as np

from coursekit.arrays import EPS, Gradient, Matrix, Objective, Vector

# Uneven nodes keep the rounding errors from falling into a pattern.
NODES = np.array([-64, -59, -47, -38, -23, -11, 0, 13, 27, 34, 49, 58, 64])
# Row j picks out the part of degree j from the values at the nodes.
DEGREES = np.linalg.qr(np.vander(NODES / 64, increasing=True))[0].T
# The usual distances between nodes, as shares of the region. The first segment spans a thousandth.
SPACINGS = 2.0 ** -np.arange(17, 180, 9)
# The factor by which a segment is lengthened, to see whether its scatter grows with it.
ZOOM = 32.0


class _Segment:
    """A function at the points x + node·step, with a column for each entry of its value."""

    def __init__(self, function: Callable[[Vector], Any], x: Vector, step: Vector, size: int = 1):
        # On this grid every point is a float, so none of the scatter comes from storing them.
        grid = np.spacing(np.abs(x) + 64 * np.abs(step))
        self.x, self.step = np.round(x / grid) * grid, np.round(step / grid) * grid
        self.function, self.size = function, size

    @cached_property
    def values(self) -> Matrix:
        return values_at(self.function, self.x + np.outer(NODES, self.step), self.size)

    @cached_property
    def scatter(self) -> Vector:
        """The root mean square of what a polynomial of degree 7 leaves unexplained."""
        return self._part(slice(8, None))

    @property
    def rough(self) -> Any:
        """Whether there is more scatter than the last digits of the values explain."""
        return self.scatter > 8 * EPS * np.abs(self.values).max(axis=0)

    @property
    def curved(self) -> Any:
        """Whether that is smooth detail, whose parts shrink with their degree. Noise's do not."""
        return self.rough & (self._part(slice(6, 8)) > 20 * self.scatter)

    def zoomed(self, factor: float) -> "_Segment":
        return _Segment(self.function, self.x, factor * self.step, self.size)

    def moved(self, nodes: float) -> "_Segment":
        return _Segment(self.function, self.x + nodes * self.step, self.step, self.size)

    def slopes(self, grad: Gradient) -> "_Segment":
        """The same segment of the function's derivative along it."""
        return _Segment(lambda x: np.dot(grad(x), self.step), self.x, self.step)

    def _part(self, degrees: slice) -> Vector:
        parts = DEGREES[degrees] @ (self.values - self.values[6])
        return np.hypot.reduce(parts, axis=0) / np.sqrt(len(parts))


@np.errstate(all="ignore")  # a segment may leave the domain, and is then passed over
def spacings(f: Objective, grad: Gradient, x: Vector, extent: Vector) -> list[Vector]:
    """The distances between nodes at which to look for rounding near x, the longest first.

    ``extent`` is the size, in each variable, of the region that is of interest. If f and its
    gradient disagree there, the region may lie on one stair, and longer segments are added.
    """
    usual = [share * extent for share in SPACINGS]
    for longest in (usual[0] * ZOOM**k for k in range(12)):
        segment = _Segment(f, x, longest * _direction(x.size))
        if not (mismatch := _mismatch(segment, grad)) > 0:
            break
        slopes = segment.slopes(grad)
        if segment.curved or slopes.curved:
            break  # The gradient is wrong, or the stairs are too wide to be told from f.
        if mismatch <= 32 * (segment.scatter + 64 * slopes.scatter):
            slight = segment.scatter <= EPS**0.5 * np.ptp(segment.values)
            return usual if slight else [ZOOM * longest, longest, *usual]
    return usual


@np.errstate(all="ignore")
def noise(
    function: Callable[[Vector], Any],
    x: Vector,
    value: Any,
    lengths: list[Vector],
    grad: Gradient | None = None,
) -> Any:
    """The standard deviation of the rounding near x, for each entry of ``value`` = function(x).

    ``lengths`` come from ``spacings``. ``grad`` is the gradient, if the function is a scalar one.
    """
    size, direction = np.abs(np.ravel(value)), _direction(x.size)
    shortest = np.where(x == 0, 0.0, 8 * np.spacing(np.abs(x)))
    # Across a few floats there is room for nothing but rounding.
    found = np.fmax(_Segment(function, x, shortest * direction, size.size).scatter, 0.0)
    for length in (length for length in lengths if (length > shortest).any()):
        segment = _Segment(function, x, length * direction, size.size)
        # Far from x the values may be larger, and their last digits are no rounding at x.
        nearby = np.abs(segment.values).max(axis=0) <= 4 * size
        counts = (segment.scatter <= 8 * found) | (nearby & ~segment.rough)
        if (suspect := segment.rough & ~counts).any():
            counts |= _are_stairs(segment, suspect, grad)
        found = np.fmax(found, np.where(counts, segment.scatter, 0.0))
        if counts.all():
            break
    return found.reshape(np.shape(value))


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


def _mismatch(segment: _Segment, grad: Gradient) -> float:
    """By how much f's change over half of the segment clearly differs from its slope's integral."""
    x, s = segment.x, 64 * segment.step
    start, end = values_at(segment.function, np.array([x, x + s]), 1)[:, 0]
    gauss = 0.5 + np.array([-0.5, 0, 0.5]) * 0.6**0.5
    slopes = values_at(grad, x + np.outer(gauss, s), x.size) * s
    integral = np.array([5, 8, 5]) @ slopes.sum(axis=1) / 18
    return abs(end - start - integral) - 8 * EPS * abs(start) - 2.0**-40 * np.abs(slopes).sum()


def _are_stairs(segment: _Segment, suspect: Any, grad: Gradient | None = None) -> Any:
    """Which of the ``suspect`` entries are rough from rounding, and not from f's own shape."""
    stairs = suspect & ~segment.curved
    # Rounding is everywhere, and a kink or a bump is in one place.
    if stairs.any():
        beside = segment.moved(1000)
        stairs &= beside.rough & (beside.scatter >= segment.scatter / 16)
    # The scatter from kinks grows with the segment, and that from stairs does not.
    if stairs.any():
        longer = segment.zoomed(ZOOM)
        level = (longer.scatter <= 8 * segment.scatter) | longer.curved | ~longer.rough
        if grad is not None and not level:
            # If x itself is rounded inside f, the stairs of f grow, but not those of its slope.
            slopes = segment.slopes(grad)
            level = _are_stairs(slopes, slopes.rough)
        stairs &= level
    # A ripple is smooth when it is seen closely enough. Small zooms cannot skip that view.
    for _ in range(60):
        if not (stairs & segment.rough).any():
            break
        segment = segment.zoomed(1 / 8)
        stairs &= ~segment.curved
    return stairs


@cache
def _direction(n: int) -> Vector:
    """Entries from ½ to 1½ in size, of both signs. They are fixed, so that verdicts repeat."""
    rng = np.random.default_rng(0)
    return rng.uniform(0.5, 1.5, n) * rng.choice([-1, 1], n)
