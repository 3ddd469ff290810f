"""The gradient method, plain and scaled."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arrays import Gradient, Objective, Vector, as_symmetric, as_vector
from coursekit.methods.backtracking import backtracking
from coursekit.methods.barzilai_borwein import short_step
from coursekit.methods.descent import Direction, DirectionRule, descend, line_search_method
from coursekit.methods.line import StepRule
from coursekit.methods.result import Result
from coursekit.methods.run import MAX_ITER, TOL, Point, Run


def steepest_descent(here: Point, last: Point | None) -> Direction:
    """d = −g."""
    return Direction(-here.g)


def steepest_descent_with_guess(here: Point, last: Point | None) -> Direction:
    """d = −g, and a first trial step that suits the curvature seen during the last step."""
    if last is None:
        return Direction(-here.g, min(1.0, 1 / here.g_norm))
    return Direction(-here.g, short_step(here.x - last.x, here.g - last.g))


def normalized_gradient(here: Point, last: Point | None) -> Direction:
    """d = −g/‖g‖, so that α is the distance moved."""
    return Direction(-here.g / here.g_norm)


def gradient_descent(
    f: Objective,
    x0: ArrayLike,
    *,
    grad: Gradient,
    step: StepRule = backtracking,
    direction: DirectionRule = steepest_descent,
    tol: float = TOL,
    max_iter: int = MAX_ITER,
    trace: bool = True,
) -> Result:
    """The gradient method: x ← x − αg, with α from any step rule."""
    return line_search_method(
        f, x0, grad=grad, direction=direction, step=step, tol=tol, max_iter=max_iter, trace=trace
    )


def scaled_gradient(
    f: Objective,
    x0: ArrayLike,
    *,
    grad: Gradient,
    scaling: ArrayLike | Callable[[Vector], ArrayLike],
    step: StepRule = backtracking,
    tol: float = TOL,
    max_iter: int = MAX_ITER,
    trace: bool = True,
) -> Result:
    """The gradient method along d = −Dg, for a positive definite D.

    ``scaling`` is D, or its diagonal as a vector, or a function of x that returns either.
    """

    def direction(here: Point, last: Point | None) -> Direction:
        D = scaling(here.x.copy()) if callable(scaling) else scaling
        if np.ndim(D) == 2:
            return Direction(-as_symmetric(D, "scaling", here.x.size) @ here.g)
        return Direction(-as_vector(D, "scaling", here.x.size) * here.g)

    return descend(Run(f, x0, grad, None, tol, max_iter, trace), direction, step)
