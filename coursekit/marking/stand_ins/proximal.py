"""Stand-ins for 08-proximal."""

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arrays import Gradient, Vector
from coursekit.methods.prox import soft_threshold
from coursekit.problems.penalties import Prox

__all__ = ["proximal_gradient", "soft_threshold"]


def proximal_gradient(
    grad: Gradient, prox: Prox, x0: ArrayLike, step: float, n_steps: int
) -> list[Vector]:
    """x0 and ``n_steps`` iterates. The library's method needs f and h too, and may stop early."""
    path = [np.array(x0, dtype=float)]
    for _ in range(n_steps):
        path.append(prox(path[-1] - step * grad(path[-1]), step))
    return path
