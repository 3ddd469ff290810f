"""Polyak's heavy ball method."""

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arguments import check_between
from coursekit.arrays import Gradient, Objective
from coursekit.methods.result import Result, Stop
from coursekit.methods.run import MAX_ITER, TOL, Point, Run


@np.errstate(all="ignore")  # bad parameters overflow, and the status says so
def heavy_ball(
    f: Objective,
    x0: ArrayLike,
    *,
    grad: Gradient,
    step: float,
    momentum: float,
    tol: float = TOL,
    max_iter: int = MAX_ITER,
    trace: bool = True,
) -> Result:
    """Gradient steps that keep the share ``momentum`` of the step before, until ‖g‖ ≤ ``tol``."""
    check_between("step", step)
    if momentum != 0:
        check_between("momentum", momentum, 0, 1)
    run = Run(f, x0, grad, None, tol, max_iter, trace)
    s = np.zeros_like(run.here.x)
    try:
        while run.unfinished():
            s = momentum * s - step * run.here.g
            x = run.here.x + s
            run.move_to(Point(x, run.f(x), run.grad(x)), alpha=step)
    except Stop as stop:
        return run.result(stop)
    return run.result()


def polyak_parameters(mu: float, L: float) -> tuple[float, float]:
    """The step and the momentum that are best for quadratics with eigenvalues from mu to L."""
    check_between("mu", mu)
    check_between("L", L)
    if mu > L:
        raise ValueError(f"mu must be at most L, but they are {mu:g} and {L:g}")
    low, high = mu**0.5, L**0.5
    return 4 / (high + low) ** 2, ((high - low) / (high + low)) ** 2
