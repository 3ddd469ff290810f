"""Chapter 4: estimating an order of convergence."""

from collections.abc import Iterable
from itertools import takewhile

import numpy as np

from coursekit.arrays import Vector


def estimate_order(
    errors: Iterable[float], rounding: float
) -> tuple[float, bool, Vector]:
    """The order, whether to trust it, and the quotients of the errors."""
    e = np.array(list(takewhile(lambda e_k: e_k > 1000 * rounding, errors)))
    if len(e) < 3:
        raise ValueError("fewer than three errors are well above the rounding")
    quotients = e[1:] / e[:-1]
    p = np.log(quotients[1:]) / np.log(quotients[:-1])
    trusted = len(p) > 1 and np.allclose(p[-3:], p[-1], rtol=0.05)
    return float(p[-1]), trusted, quotients
