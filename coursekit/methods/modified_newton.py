"""Newton's method with the Hessian made positive definite, so that every direction descends."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arrays import Gradient, Hessian, Matrix, Objective
from coursekit.methods.descent import Direction, descend
from coursekit.methods.line import StepRule
from coursekit.methods.modifications import definite_step, flip_eigenvalues
from coursekit.methods.result import Event, Result, Status, Stop
from coursekit.methods.run import MAX_ITER, TOL, Point, Run
from coursekit.methods.strong_wolfe import strong_wolfe_search


def modified_newton(
    f: Objective,
    x0: ArrayLike,
    *,
    grad: Gradient,
    hess: Hessian,
    modify: Callable[[Matrix], Matrix] = flip_eigenvalues,
    step: StepRule = strong_wolfe_search,
    tol: float = TOL,
    max_iter: int = MAX_ITER,
    trace: bool = True,
) -> Result:
    """Search along the solution of Bd = −g, where B = modify(∇²f) is positive definite."""
    run = Run.with_hessian(f, x0, grad, hess, tol, max_iter, trace)

    def direction(here: Point, last: Point | None) -> Direction:
        hessian = run.hessian()
        B = modify(hessian)
        d = definite_step(here.g, B)
        if d is None:
            message = "The modified Hessian is still not positive definite: modify it more."
            raise Stop(Status.NOT_DESCENT, message)
        return Direction(d, events=() if np.array_equal(B, hessian) else (Event.MODIFIED,))

    return descend(run, direction, step)
