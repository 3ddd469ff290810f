"""The proximal gradient method, and the projected gradient method as its special case."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arguments import check_between
from coursekit.arrays import Gradient, Objective, Vector, as_vector
from coursekit.methods.composite_run import CompositeRun
from coursekit.methods.result import Result, Stop
from coursekit.methods.run import MAX_ITER, TOL, Counted
from coursekit.problems.penalties import Prox


@np.errstate(all="ignore")  # a step that is too long overflows, and the status says so
def proximal_gradient(
    f: Objective,
    x0: ArrayLike,
    *,
    grad: Gradient,
    h: Objective,
    prox: Prox,
    step: float,
    tol: float = TOL,
    max_iter: int = MAX_ITER,
    trace: bool = True,
) -> Result:
    """Minimize F = f + h, where ``prox(v, step)`` is the prox of step·h. A safe step is 1/L.

    Success means that F has a subgradient of norm at most ``tol`` at the point returned.
    """
    check_between("step", step)
    run = CompositeRun(f, x0, grad, None, h, prox, tol, max_iter, trace)
    x, g = run.here.x, run.g0
    try:
        while run.unfinished():
            v = x - step * g
            x = run.prox(v, step)
            g = run.grad(x)
            # (v − x)/step is a subgradient of h at x, so adding g gives one of F.
            run.arrive(x, g + (v - x) / step, alpha=step)
    except Stop as stop:
        return run.result(stop)
    return run.result()


def projected_gradient(
    f: Objective,
    x0: ArrayLike,
    *,
    grad: Gradient,
    project: Callable[[Vector], Vector],
    step: float,
    tol: float = TOL,
    max_iter: int = MAX_ITER,
    trace: bool = True,
) -> Result:
    """Minimize f over the convex set on which ``project`` projects, from the projection of x0."""
    start = as_vector(x0, "x0")
    nearest = Counted(project, "project", start.shape)
    return proximal_gradient(
        f,
        nearest(start),
        grad=grad,
        h=lambda x: 0.0,  # the indicator is only ever asked about points of the set
        prox=lambda v, step: nearest(v),
        step=step,
        tol=tol,
        max_iter=max_iter,
        trace=trace,
    )
