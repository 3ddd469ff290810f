"""Limited-memory BFGS, which keeps a few secant pairs in place of a matrix."""

from collections import deque

from numpy.typing import ArrayLike

from coursekit.arguments import check_count
from coursekit.arrays import Gradient, Objective, Vector
from coursekit.methods.descent import Direction, descend
from coursekit.methods.line import StepRule
from coursekit.methods.result import Event, Result
from coursekit.methods.run import MAX_ITER, TOL, Point, Run
from coursekit.methods.strong_wolfe import strong_wolfe_search
from coursekit.textbook.ch11_quasi_newton import lbfgs_direction


def lbfgs(
    f: Objective,
    x0: ArrayLike,
    *,
    grad: Gradient,
    memory: int = 10,
    step: StepRule = strong_wolfe_search,
    tol: float = TOL,
    max_iter: int = MAX_ITER,
    trace: bool = True,
) -> Result:
    """L-BFGS with the last m = ``memory`` pairs. With ``trace=False`` it needs O(mn) storage."""
    check_count("memory", memory, 1)
    s_list: deque[Vector] = deque(maxlen=int(memory))
    y_list: deque[Vector] = deque(maxlen=int(memory))

    def direction(here: Point, last: Point | None) -> Direction:
        events: tuple[Event, ...] = ()
        if last is None:
            s_list.clear()
            y_list.clear()
        elif (s := here.x - last.x) @ (y := here.g - last.g) > 0:
            s_list.append(s)
            y_list.append(y)
        else:
            events = (Event.SKIPPED_UPDATE,)
        if not s_list:
            return Direction(-here.g, min(1.0, 1 / here.g_norm), events)
        gamma = float((s_list[-1] @ y_list[-1]) / (y_list[-1] @ y_list[-1]))
        return Direction(lbfgs_direction(here.g, s_list, y_list, gamma), events=events)

    return descend(Run(f, x0, grad, None, tol, max_iter, trace), direction, step)
