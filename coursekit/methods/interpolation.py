"""Guesses at the minimizer of φ, from a polynomial that matches what is known of it."""

from math import inf, isfinite, nan, sqrt

from coursekit.methods.line import Line


def quadratic_minimizer(line: Line, a: float, b: float) -> float:
    """The minimizer of the parabola with φ's value and slope at a, and its value at b, or NaN."""
    h = b - a
    excess = line.change(b) - line.change(a) - h * line.slope(a)
    return a - h * (h * line.slope(a) / (2 * excess)) if excess > 0 else nan


def cubic_minimizer(line: Line, a: float, b: float) -> float:
    """The local minimizer of the cubic with φ's values and slopes at a and b, or NaN."""
    h = b - a
    # In t = (α − a)/h the cubic is a multiple of pt + qt² + rt³, plus a constant.
    p, end, rise = h * line.slope(a), h * line.slope(b), line.change(b) - line.change(a)
    scale = max(abs(p), abs(end), abs(rise))
    if not 0 < scale < inf:
        return nan
    p, end, rise = p / scale, end / scale, rise / scale
    q, r = 3 * rise - 2 * p - end, p + end - 2 * rise
    if not q * q >= 3 * p * r or (q <= 0 and r == 0):
        return nan
    root = sqrt(q * q - 3 * p * r)
    t = -p / (q + root) if q > 0 else (root - q) / (3 * r)
    return a + h * t if isfinite(t) else nan
