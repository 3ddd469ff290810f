"""Quasi-Newton methods with a line search: BFGS, DFP and the rest of the Broyden family."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arrays import Gradient, Matrix, Objective, Vector, as_symmetric
from coursekit.methods.descent import Direction, descend
from coursekit.methods.line import StepRule
from coursekit.methods.result import Event, Result
from coursekit.methods.run import MAX_ITER, TOL, Point, Run
from coursekit.methods.strong_wolfe import strong_wolfe_search
from coursekit.methods.updates import bfgs_update


def quasi_newton(
    f: Objective,
    x0: ArrayLike,
    *,
    grad: Gradient,
    update: Callable[[Matrix, Vector, Vector], Matrix] = bfgs_update,
    step: StepRule = strong_wolfe_search,
    H0: ArrayLike | None = None,
    keep_matrices: bool = False,
    tol: float = TOL,
    max_iter: int = MAX_ITER,
    trace: bool = True,
) -> Result:
    """Search along d = −Hg, and set H ← update(H, s, y).

    Given ``H0``, this is the plain method, and each search tries α = 1 first. Without it, H starts
    as I and adapts to the scale of f: see ``enlarge`` and ``first_trial``.
    ``keep_matrices`` puts H₀, H₁, …, one for each iterate, in the result's ``matrices``.
    """
    run = Run(f, x0, grad, None, tol, max_iter, trace)
    n, plain = run.here.x.size, H0 is not None
    first: Matrix = np.eye(n) if H0 is None else as_symmetric(H0, "H0", n)
    H: Matrix = first
    latest = run.here
    matrices: dict[int, Matrix] = {}

    def updated(here: Point, last: Point) -> Matrix:
        s, y = here.x - last.x, here.g - last.g
        return update(H if plain else enlarge(H, s, y), s, y)

    def direction(here: Point, last: Point | None) -> Direction:
        nonlocal H, latest
        old, latest = H, here
        H = first if last is None else updated(here, last)
        events: tuple[Event, ...] = (Event.SKIPPED_UPDATE,) if last is not None and H is old else ()
        d: Vector = -(H @ here.g)
        if not (plain or -np.inf < here.g @ d < 0):  # rounding has cost H its definiteness
            H, d, last, events = first, -here.g, None, (Event.RESTART,)
        if keep_matrices:
            matrices[run.nit] = H
        return Direction(d, 1.0 if plain else first_trial(here, last, d, run.noise), events)

    result = descend(run, direction, step)
    if keep_matrices and run.nit not in matrices:
        matrices[run.nit] = updated(run.here, latest)
    return replace(result, matrices=tuple(matrices.values()))


def enlarge(H: Matrix, s: Vector, y: Vector) -> Matrix:
    """H times sᵀy/yᵀHy where that exceeds 1, and otherwise H (Al-Baali's self-scaling).

    The updates shrink an H that is too large within a few steps, but are slow to grow a small one.
    """
    factor = (s @ y) / (y @ H @ y)
    return factor * H if s @ y > 0 and 1 < factor < np.inf else H


def first_trial(here: Point, last: Point | None, d: Vector, noise: float) -> float:
    """α = 1, unless that promises far more than the last step gave, as it does while H is poor."""
    if last is None:
        return min(1.0, 1 / here.g_norm)
    decrease = last.f - here.f
    return min(1.0, 4 * decrease / -float(here.g @ d)) if decrease > noise else 1.0
