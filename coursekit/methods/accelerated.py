"""The accelerated proximal gradient method."""

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arguments import check_between
from coursekit.arrays import Gradient, Objective
from coursekit.methods.composite_run import CompositeRun
from coursekit.methods.result import Event, Result, Stop
from coursekit.methods.run import MAX_ITER, TOL
from coursekit.problems.penalties import Prox


@np.errstate(all="ignore")  # a step that is too long overflows, and the status says so
def accelerated_proximal_gradient(
    f: Objective,
    x0: ArrayLike,
    *,
    grad: Gradient,
    h: Objective,
    prox: Prox,
    step: float,
    restart: bool = False,
    tol: float = TOL,
    max_iter: int = MAX_ITER,
    trace: bool = True,
) -> Result:
    """``proximal_gradient`` with momentum, for convex f and a step of at most 1/L. F may rise.

    With ``restart``, the momentum is dropped whenever it has carried the iterate uphill.
    """
    check_between("step", step)
    run = CompositeRun(f, x0, grad, None, h, prox, tol, max_iter, trace)
    x = y = run.here.x
    t = 1.0
    try:
        while run.unfinished():
            v = y - step * run.grad(y)
            x_next = run.prox(v, step)

            # The step's length is a free estimate. A true subgradient costs another gradient.
            residual = (y - x_next) / step
            if run.small(residual) or run.nit + 1 == max_iter:
                residual = run.grad(x_next) + (v - x_next) / step
            uphill = restart and (y - x_next) @ (x_next - x) > 0
            run.arrive(x_next, residual, alpha=step, events=(Event.RESTART,) if uphill else ())

            t = 1.0 if uphill else t
            t_next = (1 + np.sqrt(1 + 4 * t**2)) / 2
            y = x_next + (t - 1) / t_next * (x_next - x)
            x, t = x_next, t_next
    except Stop as stop:
        return run.result(stop)
    return run.result()
