"""The Barzilai-Borwein method: gradient steps whose length fits the secant equation."""

from collections import deque
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arguments import check_between, check_count
from coursekit.arrays import Gradient, Objective, Vector
from coursekit.methods.backtracking import backtracking
from coursekit.methods.descent import Direction, descend
from coursekit.methods.line import Line
from coursekit.methods.result import Event, Result
from coursekit.methods.run import MAX_ITER, TOL, Point, Run, length


def long_step(s: Vector, y: Vector) -> float:
    """sᵀs / sᵀy, the α that minimizes ‖s/α − y‖."""
    return float((s @ s) / (s @ y))


def short_step(s: Vector, y: Vector) -> float:
    """sᵀy / yᵀy, the α that minimizes ‖s − αy‖."""
    return float((s @ y) / (y @ y))


def barzilai_borwein(
    f: Objective,
    x0: ArrayLike,
    *,
    grad: Gradient,
    formula: Callable[[Vector, Vector], float] = short_step,
    alpha0: float | None = None,
    safeguard: bool = True,
    memory: int = 10,
    tol: float = TOL,
    max_iter: int = MAX_ITER,
    trace: bool = True,
) -> Result:
    """x ← x − αg with α = formula(s, y). The first step is ``alpha0``, or else of unit length.

    f may rise. With ``safeguard``, a step that is not positive is replaced, and a step is shortened
    until f is below the highest of its last ``memory`` values (Grippo, Lampariello and Lucidi).
    """
    check_count("memory", memory, 1)
    if alpha0 is not None:
        check_between("alpha0", alpha0)
    recent: deque[float] = deque(maxlen=int(memory))

    def direction(here: Point, last: Point | None) -> Direction:
        recent.append(here.f)
        if last is None:
            return Direction(-here.g, alpha0 or 1 / here.g_norm)
        s, y = here.x - last.x, here.g - last.g
        alpha = formula(s, y)
        if safeguard and not 0 < alpha < np.inf:
            # f does not curve upwards along s, so a longer step than the last is worth trying.
            return Direction(-here.g, 2 * length(s) / last.g_norm, (Event.SAFEGUARDED,))
        return Direction(-here.g, alpha)

    def step(line: Line) -> float:
        alpha = line.guess
        if not safeguard or -np.inf < line.value(alpha) < max(recent) + 1e-4 * alpha * line.slope(
            0
        ):
            return alpha
        line.events.append(Event.SAFEGUARDED)
        return backtracking(line)

    return descend(Run(f, x0, grad, None, tol, max_iter, trace), direction, step)
