"""Quasi-Newton methods with a line search: BFGS, DFP and the rest of the Broyden family."""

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
from coursekit.textbook.notation import Update


def quasi_newton(
    f: Objective,
    x0: ArrayLike,
    *,
    grad: Gradient,
    update: Update = bfgs_update,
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
    if H0 is None:
        rule: PlainRule = AdaptiveRule(run, update)
    else:
        rule = PlainRule(as_symmetric(H0, "H0", run.here.x.size), update)
    if not keep_matrices:
        return descend(run, rule, step)
    record = MatrixRecord(run, rule)
    return replace(descend(run, record, step), matrices=record.matrices())


class PlainRule:
    """The direction rule of the book: update H with the last step, and set d = −Hg."""

    def __init__(self, H0: Matrix, update: Update) -> None:
        self.H = self.H0 = H0
        self.update = update

    def __call__(self, here: Point, last: Point | None) -> Direction:
        old = self.H
        self.H = self.H0 if last is None else self.updated(here.x - last.x, here.g - last.g)
        skipped = last is not None and self.H is old
        return Direction(-(self.H @ here.g), events=(Event.SKIPPED_UPDATE,) if skipped else ())

    def updated(self, s: Vector, y: Vector) -> Matrix:
        """The matrix that follows H, given the secant pair (s, y)."""
        return self.update(self.H, s, y)


class AdaptiveRule(PlainRule):
    """The plain rule from H₀ = I, with three precautions against an H of the wrong scale."""

    def __init__(self, run: Run, update: Update) -> None:
        super().__init__(np.eye(run.here.x.size), update)
        self.run = run

    def __call__(self, here: Point, last: Point | None) -> Direction:
        plain = super().__call__(here, last)
        d, events = plain.d, plain.events
        if not -np.inf < here.g @ d < 0:  # rounding has cost H its definiteness
            self.H, d, last, events = self.H0, -here.g, None, (Event.RESTART,)
        return Direction(d, first_trial(here, last, d, self.run.noise), events)

    def updated(self, s: Vector, y: Vector) -> Matrix:
        """The update of H, after ``enlarge``."""
        return self.update(enlarge(self.H, s, y), s, y)


class MatrixRecord:
    """A direction rule that follows ``rule``, and keeps its matrix at each iterate."""

    def __init__(self, run: Run, rule: PlainRule) -> None:
        self.run, self.rule, self.latest = run, rule, run.here
        self.kept: dict[int, Matrix] = {}

    def __call__(self, here: Point, last: Point | None) -> Direction:
        direction = self.rule(here, last)
        self.kept[self.run.nit], self.latest = self.rule.H, here
        return direction

    def matrices(self) -> tuple[Matrix, ...]:
        """H₀, H₁, …. Where the last iterate needed no direction, its update is made now."""
        if self.run.nit in self.kept:
            return tuple(self.kept.values())
        s, y = self.run.here.x - self.latest.x, self.run.here.g - self.latest.g
        return (*self.kept.values(), self.rule.updated(s, y))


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
