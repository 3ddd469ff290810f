"""The strong Wolfe search: lengthen the step until good ones are bracketed, then zoom in."""

from math import isfinite, isnan

import numpy as np

from coursekit.arguments import check_between
from coursekit.methods.conditions import satisfies_armijo, satisfies_strong_wolfe
from coursekit.methods.interpolation import cubic_minimizer, quadratic_minimizer
from coursekit.methods.line import NO_STEP, Line
from coursekit.methods.result import Status, Stop
from coursekit.methods.run import NO_BOTTOM

MAX_TRIALS = 100


def strong_wolfe_search(
    line: Line,
    alpha0: float | None = None,
    c1: float = 1e-4,
    c2: float = 0.9,
    alpha_max: float = np.inf,
) -> float:
    """A step in (0, ``alpha_max``] that satisfies the strong Wolfe conditions, for c₁ ≤ c₂.

    By default α₀ is the line's guess. Raises ``Stop`` if no such step is found.
    """
    alpha = line.guess if alpha0 is None else alpha0
    _check_constants(alpha, c1, c2, alpha_max)
    line.require_descent()

    previous, alpha = 0.0, min(alpha, alpha_max)
    for _ in range(MAX_TRIALS):
        if satisfies_strong_wolfe(line, alpha, c1, c2):
            return alpha
        if too_long(line, alpha, previous, c1):
            return zoom(line, previous, alpha, c1, c2)
        if line.slope(alpha) > 0:
            return zoom(line, alpha, previous, c1, c2)
        if alpha == alpha_max:
            raise Stop(Status.LINE_SEARCH_FAILED, "f still falls steeply at alpha_max: raise it.")
        previous, alpha = alpha, min(extrapolate(line, previous, alpha), alpha_max)
    raise Stop(Status.UNBOUNDED, NO_BOTTOM)


def zoom(line: Line, low: float, high: float, c1: float, c2: float) -> float:
    """A strong Wolfe step between ``low`` and ``high``, which may come in either order.

    Throughout, ``low`` is the best Armijo step so far, and φ slopes down from it towards ``high``.
    """
    for _ in range(MAX_TRIALS):
        alpha = interpolate(line, low, high)
        if satisfies_strong_wolfe(line, alpha, c1, c2):
            return alpha
        if line.same_point(alpha, low) or line.same_point(alpha, high):
            break
        if too_long(line, alpha, low, c1):
            high = alpha
        elif line.slope(alpha) * (high - low) > 0:
            low, high = alpha, low
        else:
            low = alpha
    raise Stop(Status.LINE_SEARCH_FAILED, NO_STEP)


def too_long(line: Line, alpha: float, best: float, c1: float) -> bool:
    """Whether α fails the Armijo test, does worse than the step ``best``, or leaves the domain."""
    return (
        not satisfies_armijo(line, alpha, c1)
        or line.change(alpha) > line.change(best) + line.noise
        or not isfinite(line.slope(alpha))
    )


def extrapolate(line: Line, previous: float, alpha: float) -> float:
    """A longer step: the cubic's minimizer if that lies ahead, within limits."""
    guess = cubic_minimizer(line, previous, alpha)
    return min(max(guess, 1.1 * alpha), 100 * alpha) if guess > alpha else 10 * alpha


def interpolate(line: Line, low: float, high: float) -> float:
    """A step inside the bracket, kept away from its ends so that the bracket must shrink."""
    minimizer = cubic_minimizer if line.knows_slope(high) else quadratic_minimizer
    fraction = (minimizer(line, low, high) - low) / (high - low)
    return low + (high - low) * (0.5 if isnan(fraction) else min(max(fraction, 0.1), 0.9))


def _check_constants(alpha0: float, c1: float, c2: float, alpha_max: float) -> None:
    floats = type(alpha0) is type(c1) is type(c2) is float
    if floats and 0 < alpha0 < np.inf and 0 < c1 <= c2 < 1 and alpha_max > 0:
        return  # naming the fault, below, would take a twentieth of a cheap step
    check_between("alpha0", alpha0)
    check_between("c1", c1, 0, 1)
    check_between("c2", c2, 0, 1)
    if c1 > c2:
        raise ValueError(f"c1 must be at most c2, but they are {c1} and {c2}")
    if not alpha_max > 0:
        raise ValueError(f"alpha_max must be positive, but it is {alpha_max}")
