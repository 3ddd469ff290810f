"""The loop of every line-search method: choose a direction, choose a step, move."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arrays import Gradient, Objective, Vector
from coursekit.methods.backtracking import backtracking
from coursekit.methods.conditions import satisfies_armijo
from coursekit.methods.line import NO_STEP, Line, StepRule
from coursekit.methods.result import Event, Result, Status, Stop
from coursekit.methods.run import MAX_ITER, NO_BOTTOM, TOL, Point, Run


@dataclass(slots=True, eq=False)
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
            chosen = direction(run.here, last)
            line = Line.along(run, chosen.d, chosen.guess)
            alpha = search(run, line, step, can_restart=last is not None)
            if alpha is None:
                last = None  # what the direction rule remembers may have gone bad
                continue
            restart = (Event.RESTART,) if last is None and run.nit > 0 else ()
            last = run.here
            run.move_to(
                line.point(alpha),
                alpha=alpha,
                direction=chosen.d,
                trials=line.trials,
                events=(*restart, *chosen.events, *line.events),
            )
    except Stop as stop:
        return run.result(stop)
    return run.result()


def search(run: Run, line: Line, step: StepRule, can_restart: bool) -> float | None:
    """The step rule's α, or None to ask for a restart.

    A search that fails is tried again with a larger allowance for rounding in f. If it fails but
    has seen f fall, as it can at the edge of f's domain, a shorter Armijo step will do.
    """
    try:
        return within_domain(run, line, step(line))
    except Stop as stop:
        if stop.status is not Status.LINE_SEARCH_FAILED:
            raise
        if any(line.value(alpha) == -np.inf for alpha in line.trials):
            raise Stop(Status.UNBOUNDED, NO_BOTTOM) from None
        if run.raise_noise(line.changes()):
            line.noise = run.noise
            return search(run, line, step, can_restart)
        lower = [a for a in line.trials if line.change(a) < -2 * line.noise]
        if lower and satisfies_armijo(line, alpha := min(lower, key=line.value) / 2):
            line.events.append(Event.SAFEGUARDED)
            return within_domain(run, line, alpha)
        if can_restart:
            return None
        raise


def within_domain(run: Run, line: Line, alpha: float) -> float:
    """α, or a shorter Armijo step if f is finite there but one of its derivatives is not.

    A rule that has made no trial, such as a constant step, is taken at its word.
    """
    while line.trials and not run.admits(line.point(alpha)):
        if line.negligible(alpha / 2):
            raise Stop(Status.LINE_SEARCH_FAILED, NO_STEP)
        line.events[:] = [Event.SAFEGUARDED]
        alpha = backtracking(line, alpha / 2)
    return alpha
