"""Stand-ins for 03-gradient."""

import numpy as np

from coursekit.arrays import Gradient, Objective, Vector
from coursekit.marking.judges.objectives import LineSearch
from coursekit.methods import gradient
from coursekit.methods.line import Line

__all__ = ["gradient_descent"]


def gradient_descent(
    f: Objective, grad: Gradient, x0: Vector, line_search: LineSearch, tol: float, max_iter: int
) -> list[Vector]:
    """The iterates of the gradient method."""

    def step(line: Line) -> float:
        return line_search(f, grad, line.x, line.d)

    result = gradient.gradient_descent(f, x0, grad=grad, step=step, tol=tol, max_iter=max_iter)
    return list(np.array(result.iterates))
