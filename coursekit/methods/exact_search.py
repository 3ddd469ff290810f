"""Exact line search: in closed form on a quadratic, and by root finding on any other function."""

import numpy as np
from scipy.optimize import brentq

from coursekit.arrays import EPS, Matrix, Vector
from coursekit.methods.line import NO_STEP, Line
from coursekit.methods.result import Status, Stop
from coursekit.methods.run import NO_BOTTOM


def exact_step(Q: Matrix, b: Vector, x: Vector, d: Vector) -> float:
    """The α that minimizes ½xᵀQx − bᵀx along x + αd. It is negative if d points uphill."""
    curvature = d @ Q @ d
    if not curvature > 0:
        raise ValueError(f"d must have positive curvature, but dᵀQd = {curvature:.3g}")
    return float(-((Q @ x - b) @ d) / curvature)


def quadratic_search(line: Line, Q: Matrix) -> float:
    """The step rule α = −gᵀd / dᵀQd, which is exact when f is quadratic with Hessian Q."""
    curvature = line.d @ Q @ line.d
    if not curvature > 0:
        raise Stop(Status.UNBOUNDED, NO_BOTTOM)
    return float(-line.slope(0) / curvature)


def exact_search(line: Line, alpha_max: float = np.inf) -> float:
    """A local minimizer of φ on [0, ``alpha_max``] that lies below φ(0): the global one if convex.

    It is found as a zero of φ′. Values of φ alone would locate only half of its digits.
    """
    if not alpha_max > 0:
        raise ValueError(f"alpha_max must be positive, but it is {alpha_max}")
    line.require_descent()

    def slope(alpha: float) -> float:
        """φ′, taken to be uphill in a gap of the domain, so that the search stays before it."""
        return -line.slope(0) if np.isnan(line.slope(alpha)) else line.slope(alpha)

    # φ is falling at low, and has been seen to rise, or to leave its domain, by high.
    low, high, alpha = 0.0, np.inf, min(line.guess, alpha_max)
    while low < alpha < high:
        if not (
            line.change(alpha) <= line.change(low) + line.noise and np.isfinite(line.slope(alpha))
        ):
            high = alpha
        elif line.slope(alpha) >= 0:
            root = brentq(slope, low, alpha, xtol=EPS * alpha, disp=False)
            if line.change(root) <= line.change(low) + line.noise:
                return float(root)
            high = root  # the top of a hump, or a higher valley behind one
        elif alpha == alpha_max:
            return alpha
        else:
            low = alpha
        alpha = min(4 * low, alpha_max) if high == np.inf else (low + high) / 2
    if high == np.inf or line.value(high) == -np.inf:
        raise Stop(Status.UNBOUNDED, NO_BOTTOM)
    raise Stop(Status.LINE_SEARCH_FAILED, NO_STEP)
