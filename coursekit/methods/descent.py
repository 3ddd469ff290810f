"""The loop of every line-search method: choose a direction, choose a step, move."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arrays import Gradient, Objective, Vector
from coursekit.methods.line import Line, StepRule
from coursekit.methods.result import Event, Result, Stop
from coursekit.methods.run import MAX_ITER, TOL, Point, Run


@dataclass(frozen=True, eq=False)
class Direction:
    """A search direction d, the step to try first along it, and events for the trace."""

    d: Vector
    guess: float = 1.0
    events: tuple[Event, ...] = ()


# A rule is given the current iterate and the one before. That is None at a start or a restart.
DirectionRule: TypeAlias = Callable[[Point, Point | None], Direction]


def line_search_method(
    f: Objective,
    x0: ArrayLike,
    *,
    grad: Gradient,
    direction: DirectionRule,
    step: StepRule,
    tol: float = TOL,
    max_iter: int = MAX_ITER,
    trace: bool = True,
) -> Result:
    """Minimize f with any direction rule and any step rule, until ‖g‖ ≤ ``tol``."""
    return descend(Run(f, x0, grad, None, tol, max_iter, trace), direction, step)


@np.errstate(all="ignore")  # trial steps may overflow, and the step rules expect that
def descend(run: Run, direction: DirectionRule, step: StepRule) -> Result:
    """Take steps x ← x + αd until the gradient is small, or a part raises ``Stop``."""
    last = None
    try:
        while run.unfinished():
            here = run.here
            chosen = direction(here, last)
            line = Line(run.f, run.grad, here.x, chosen.d, guess=chosen.guess, start=here)
            alpha = step(line)
            run.move_to(
                line.point(alpha),
                alpha=alpha,
                direction=chosen.d,
                trials=line.trials,
                events=(*chosen.events, *line.events),
            )
            last = here
    except Stop as stop:
        return run.result(stop)
    return run.result()
