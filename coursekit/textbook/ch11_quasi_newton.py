"""Chapter 11: quasi-Newton methods."""

from collections.abc import Sequence

import numpy as np

from coursekit.arrays import Vector


def lbfgs_direction(
    g: Vector, s_list: Sequence[Vector], y_list: Sequence[Vector], gamma: float
) -> Vector:
    """−Hg, where H is γI updated by BFGS with each pair, oldest first."""
    pairs = [(s, y, 1 / (s @ y)) for s, y in zip(s_list, y_list, strict=True)]
    q, a = -np.asarray(g, dtype=float), []
    for s, y, rho in reversed(pairs):
        a.append(rho * (s @ q))
        q -= a[-1] * y
    d = gamma * q
    for s, y, rho in pairs:
        d += (a.pop() - rho * (y @ d)) * s
    return d
