"""Chapter 3: testing a gradient."""

import numpy as np

from coursekit.arrays import Objective, Vector


def taylor_test(
    f: Objective, x: Vector, g: Vector, rounding: float, seed: int = 0
) -> bool:
    """Whether g passes for ∇f(x). ``rounding`` is the size of f's error."""
    d = np.random.default_rng(seed).standard_normal(len(x))
    alpha = 0.5 ** np.arange(50)
    r = np.array([abs(f(x + a * d) - f(x) - a * (g @ d)) for a in alpha])
    clear = r > 100 * rounding
    alpha, r = alpha[clear], r[clear]
    if len(r) < 3:
        return True
    slope, _ = np.polyfit(np.log(alpha[-3:]), np.log(r[-3:]), 1)
    return bool(slope >= 1.5)
