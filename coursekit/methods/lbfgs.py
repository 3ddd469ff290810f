"""Limited-memory BFGS, which keeps a few secant pairs in place of a matrix."""

from collections import deque

from numpy.typing import ArrayLike
from scipy.linalg.blas import daxpy, ddot, dscal

from coursekit.arguments import check_count
from coursekit.arrays import Gradient, Objective, Vector
from coursekit.methods.descent import Direction, descend
from coursekit.methods.line import StepRule
from coursekit.methods.result import Event, Result
from coursekit.methods.run import MAX_ITER, TOL, Point, Run
from coursekit.methods.strong_wolfe import strong_wolfe_search
from coursekit.textbook.ch11_quasi_newton import lbfgs_direction as lbfgs_direction


def two_loop(g: Vector, pairs: deque[tuple[Vector, Vector, float]]) -> Vector:
    """``lbfgs_direction`` for the triples (s, y, sᵀy), with γ = sᵀy/yᵀy from the newest.

    BLAS is called directly, since on short vectors NumPy's operators take five times as long.
    """
    d, n, weights = -g, g.size, []
    for s, y, sy in reversed(pairs):
        weights.append(a := ddot(s, d) / sy)
        daxpy(y, d, n, -a)  # d ← d − ay
    s, y, sy = pairs[-1]
    dscal(sy / y.dot(y), d)  # d ← γd
    for s, y, sy in pairs:
        b = ddot(y, d) / sy
        daxpy(s, d, n, weights.pop() - b)  # d ← d + (a − b)s
    return d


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
    pairs: deque[tuple[Vector, Vector, float]] = deque(maxlen=int(memory))

    def direction(here: Point, last: Point | None) -> Direction:
        events: tuple[Event, ...] = ()
        if last is None:
            pairs.clear()
        elif (sy := ddot(s := here.x - last.x, y := here.g - last.g)) > 0:
            pairs.append((s, y, sy))
        else:
            events = (Event.SKIPPED_UPDATE,)
        if not pairs:
            return Direction(-here.g, min(1.0, 1 / here.g_norm), events)
        return Direction(two_loop(here.g, pairs), 1.0, events)

    return descend(Run(f, x0, grad, None, tol, max_iter, trace), direction, step)
