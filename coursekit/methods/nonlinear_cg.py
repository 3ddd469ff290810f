"""Nonlinear conjugate gradients, with the choice of β and of when to restart passed in."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arrays import Gradient, Objective, Vector
from coursekit.methods.descent import Direction, descend
from coursekit.methods.line import StepRule
from coursekit.methods.result import Event, Result
from coursekit.methods.run import MAX_ITER, TOL, Point, Run, length
from coursekit.methods.strong_wolfe import strong_wolfe_search
from coursekit.textbook.ch08_nonlinear_cg import beta_fletcher_reeves as beta_fletcher_reeves
from coursekit.textbook.ch08_nonlinear_cg import beta_polak_ribiere as beta_polak_ribiere
from coursekit.textbook.ch08_nonlinear_cg import beta_polak_ribiere_plus as beta_polak_ribiere_plus
from coursekit.textbook.ch08_nonlinear_cg import never_restart as never_restart
from coursekit.textbook.ch08_nonlinear_cg import restart_every_n as restart_every_n
from coursekit.textbook.ch08_nonlinear_cg import restart_on_overlap as restart_on_overlap

# With c₂ < ½, every Fletcher-Reeves direction is a descent direction.
accurate_search = partial(strong_wolfe_search, c2=0.1)


def nonlinear_cg(
    f: Objective,
    x0: ArrayLike,
    *,
    grad: Gradient,
    beta: Callable[[Vector, Vector], float] = beta_polak_ribiere_plus,
    restart: Callable[[Vector, Vector, int], bool] = never_restart,
    step: StepRule = accurate_search,
    safeguard: bool = True,
    tol: float = TOL,
    max_iter: int = MAX_ITER,
    trace: bool = True,
) -> Result:
    """Search along d ← −g + βd. With ``safeguard``, a d that does not descend causes a restart."""
    d: Vector = np.empty(0)
    steps = 0

    def direction(here: Point, last: Point | None) -> Direction:
        nonlocal d, steps
        if last is None:
            d, steps = -here.g, 1
            return Direction(d, min(1.0, 1 / here.g_norm))
        d = -here.g + beta(here.g, last.g) * d
        restarting = restart(here.g, last.g, steps) or (safeguard and not here.g @ d < 0)
        d, steps = (-here.g, 1) if restarting else (d, steps + 1)
        return Direction(d, repeat_decrease(here, last, d), (Event.RESTART,) if restarting else ())

    return descend(Run(f, x0, grad, None, tol, max_iter, trace), direction, step)


def repeat_decrease(here: Point, last: Point, d: Vector) -> float:
    """The step along d that promises, to first order, the same decrease as the last step did.

    It moves at most ten times as far, since a small gradient can make that promise absurd.
    """
    s = here.x - last.x
    return float(min((last.g @ s) / (here.g @ d), 10 * length(s) / np.linalg.norm(d)))
