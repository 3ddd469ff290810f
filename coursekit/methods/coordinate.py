"""Cyclic coordinate descent."""

from itertools import cycle

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arrays import EPS, Gradient, Objective
from coursekit.methods.descent import Direction, descend
from coursekit.methods.exact_search import exact_search
from coursekit.methods.line import StepRule
from coursekit.methods.result import Result
from coursekit.methods.run import MAX_ITER, TOL, Point, Run


def coordinate_descent(
    f: Objective,
    x0: ArrayLike,
    *,
    grad: Gradient,
    step: StepRule = exact_search,
    tol: float = TOL,
    max_iter: int = MAX_ITER,
    trace: bool = True,
) -> Result:
    """Search along each axis in turn, with d = −gᵢeᵢ. One step moves one coordinate.

    An axis along which f is already flat, to within the tolerance, is passed over.
    """
    run = Run(f, x0, grad, None, tol, max_iter, trace)
    n = run.here.x.size
    axes = cycle(range(n))

    def direction(here: Point, last: Point | None) -> Direction:
        flat = max(tol / n, EPS * here.g_norm)
        i = next(i for i in axes if abs(here.g[i]) > flat)
        return Direction(np.where(np.arange(n) == i, -here.g, 0.0))

    return descend(run, direction, step)
