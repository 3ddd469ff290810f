"""Quasi-Newton methods with a line search: BFGS, DFP and the rest of the Broyden family."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arrays import Gradient, Matrix, Objective, Vector, as_symmetric
from coursekit.methods.descent import Direction, descend
from coursekit.methods.line import StepRule
from coursekit.methods.result import Event, Result
from coursekit.methods.run import MAX_ITER, TOL, Point, Run
from coursekit.methods.strong_wolfe import strong_wolfe_search
from coursekit.methods.updates import bfgs_update


def quasi_newton(
    f: Objective,
    x0: ArrayLike,
    *,
    grad: Gradient,
    update: Callable[[Matrix, Vector, Vector], Matrix] = bfgs_update,
    step: StepRule = strong_wolfe_search,
    H0: ArrayLike | None = None,
    keep_matrices: bool = False,
    tol: float = TOL,
    max_iter: int = MAX_ITER,
    trace: bool = True,
) -> Result:
    """Search along d = −Hg, and set H ← update(H, s, y)."""
    run = Run(f, x0, grad, None, tol, max_iter, trace)
    n = run.here.x.size
    first = np.eye(n) if H0 is None else as_symmetric(H0, "H0", n)
    H = first
    matrices: dict[int, Matrix] = {}
    before = run.here

    def direction(here: Point, last: Point | None) -> Direction:
        nonlocal H, before
        old, before = H, here
        H = first if last is None else update(H, here.x - last.x, here.g - last.g)
        if keep_matrices:
            matrices[run.nit] = H
        if last is None:
            return Direction(-(H @ here.g), 1 / here.g_norm if H0 is None else 1.0)
        return Direction(-(H @ here.g), events=(Event.SKIPPED_UPDATE,) if H is old else ())

    result = descend(run, direction, step)
    if keep_matrices and run.nit not in matrices:
        matrices[run.nit] = update(H, run.here.x - before.x, run.here.g - before.g)
    return replace(result, matrices=tuple(matrices.values()))
