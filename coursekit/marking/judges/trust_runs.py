"""The judgment of a trust-region run, trial by trial, whatever constants it uses."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.linalg import norm

from coursekit.arrays import EPS, Matrix, Vector
from coursekit.marking.failure import Failure
from coursekit.marking.judges.examiner import Examiner
from coursekit.marking.judges.landscapes import hessian
from coursekit.marking.judges.subproblems import Model
from coursekit.methods.subproblem import solve_subproblem
from coursekit.problems import Problem
from coursekit.theorems.path import ROUNDING, Path


def with_ratio(m: Model, radius: float, ratio: float, x0: Vector) -> Problem:
    """The model at x0 plus c‖x − x0‖⁴, with c such that the first exact trial has this ratio."""
    p = solve_subproblem(m.g, m.B, radius)
    c = (ratio - 1) * m(p) / (p @ p) ** 2

    def hess(x: Vector) -> Matrix:
        z = x - x0
        return m.B + 4 * c * ((z @ z) * np.eye(z.size) + 2 * np.outer(z, z))

    return Problem(
        f=lambda x: float(3 + m(x - x0) + c * norm(x - x0) ** 4),
        grad=lambda x: m.g + m.B @ (x - x0) + 4 * c * norm(x - x0) ** 2 * (x - x0),
        hess=hess,
        x0=x0,
    )


@dataclass(frozen=True, eq=False)
class _Trial:
    """One call of the subproblem solver."""

    model: Model
    radius: float
    step: Vector


@dataclass
class TrustRegionExaminer(Examiner):
    """Passes a ``subproblem`` that records its calls. The default radius suits the problem.

    Unless ``all_rules``, the radius need only shrink after a rejection, so that one slip in its
    other rules does not fail every check.
    """

    radius: float | None = None
    subproblem: Callable[[Vector, Matrix, float], Vector] = solve_subproblem
    all_rules: bool = False
    _trials: list[_Trial] = field(default_factory=list, init=False)
    _repeats: int = field(default=0, init=False)

    def run(self, problem: Problem, tol: float, max_iter: int) -> Matrix:
        self._trials.clear()

        def subproblem(g: Vector, B: Matrix, radius: float) -> Vector:
            if not 0 < radius < np.inf:
                raise Failure(f"Trial {len(self._trials)} has the radius {radius:.4g}.")
            # As with any real solver, a step on the boundary has the length Δ only up to rounding.
            step = (1 - 8 * EPS) * self.subproblem(g, B, radius)
            model = Model(np.array(g, dtype=float), np.array(B, dtype=float))
            self._trials.append(_Trial(model, float(radius), step))
            return step.copy()

        derivatives, radius = (problem.grad, problem.hess), self._first_radius(problem)
        value = self.solver(problem.f, *derivatives, problem.x0, subproblem, radius, tol, max_iter)
        xs = self.listed(value, problem.x0)
        self._repeats = len(xs) - len(_distinct(xs))
        # A list may leave out its rejected trials. To judge max_iter, they are put back.
        left_out = 0 if self._repeats else min(len(self._trials), max_iter) - (len(xs) - 1)
        return np.array([*[xs[0]] * left_out, *xs])

    def judge(self, path: Path, count: int) -> None:
        t, problem, whole = self.t, path.problem, count == len(path.s)
        x, *ahead = _distinct(path.x)
        if not self._trials:
            t.expect(not count, "The solver took steps, but never called its argument subproblem.")
            return
        if self.all_rules:
            t.close(self._trials[0].radius, self._first_radius(problem), "the radius of trial 0")
        rejected = 0
        for k, trial in enumerate(self._trials if whole else self._trials[:count]):
            stale = "it belongs to another point: evaluate it anew after each accepted step."
            for given, right, name in [
                (trial.model.g, problem.grad(x), "gradient"),
                (trial.model.B, hessian(problem, x), "Hessian"),
            ]:
                message = f"In trial {k}, subproblem is not given the {name} at the current x."
                t.expect(norm(given - right) <= 1e-8 * norm(right), message, stale if k else "")
            miss = norm(ahead[0] - x - trial.step) if ahead else np.inf
            taken = bool(miss <= 1e-8 * norm(trial.step) + ROUNDING * norm(x))
            value = problem.f(x)
            ratio = (problem.f(x + trial.step) - value) / trial.model(trial.step)
            # Once the predicted decrease nears the rounding of f, the ratio is noise.
            if -trial.model(trial.step) > 1e3 * ROUNDING * abs(value):
                self._judge_decision(k, ratio, taken)
                if k + 1 < len(self._trials) and (self.all_rules or not taken):
                    self._judge_radius(k, ratio, taken)
            x, rejected = ahead.pop(0) if taken else x, rejected + (not taken)
        if whole:
            t.expect(not ahead, "An iterate is not x + p for a step p that subproblem returned.")
            # A list that is one entry short, as one without x0 is, is charged by ``stops``.
            t.expect(
                self._repeats in (0, rejected - 1, rejected),
                f"The list repeats {self._repeats} iterates, but {rejected} trials were rejected.",
                "each trial must add exactly one entry to the list.",
            )

    def _first_radius(self, problem: Problem) -> float:
        distance = 0.0 if problem.x_star is None else float(norm(problem.x0 - problem.x_star))
        return self.radius or distance / 3 or 1.0

    def _judge_decision(self, k: int, ratio: float, taken: bool) -> None:
        if taken:
            self.t.expect(
                ratio > -1e-3,
                f"Trial {k} has ρ = {ratio:.3g}, so f does not fall, but the step was taken.",
                _NAN if np.isnan(ratio) else f"a rejected step must leave x as it is, or {_RATIO}",
            )
        else:
            self.t.expect(
                not ratio > 0.301,
                f"Trial {k} has ρ = {ratio:.3g}, but x + p is not the next point in the list.",
                f"the new iterate is not listed, or {_RATIO}",
            )

    def _judge_radius(self, k: int, ratio: float, taken: bool) -> None:
        old, new = self._trials[k].radius, self._trials[k + 1].radius
        length = float(norm(self._trials[k].step))
        low, high, duty = length / 20, 10 * old, "stay between ‖p‖/20 and 10Δ"
        hint = f"the rule for the radius is wrong, or {_RATIO}"
        if not (taken and ratio > 0.049):
            high, duty = 0.9 * old, "shrink, to between ‖p‖/20 and 0.9Δ"
            hint = _NAN if np.isnan(ratio) else hint
        elif ratio < 0.399:
            high, duty = old, "stay between ‖p‖/20 and Δ"
        elif ratio > 0.951 and length > 0.999 * old and old <= 5:
            low, duty = 1.2 * old, "grow, to between 1.2Δ and 10Δ"
            hint = f"‖p‖ is compared with Δ exactly, {hint}"
        elif ratio > 0.501:
            low, duty = min(length, 10), "stay between ‖p‖ and 10Δ"
        self.t.expect(
            low * (1 - 1e-9) <= new <= high * (1 + 1e-9),
            f"Trial {k} has ρ = {ratio:.3g}, Δ = {old:.4g} and ‖p‖ = {length:.4g}, and was "
            f"{'accepted' if taken else 'rejected'}. The radius must {duty}, but it is {new:.4g}.",
            hint,
        )


_NAN = "every comparison with NaN is false, so a step out of the domain slips past a test on ρ."
_RATIO = "ρ is not computed as (f(x) − f(x + p)) / −(gᵀp + ½pᵀBp)."


def _distinct(xs: Matrix) -> Matrix:
    """The iterates without the repeats that rejected trials leave."""
    return xs[np.append(True, np.diff(xs, axis=0).any(axis=1))]
