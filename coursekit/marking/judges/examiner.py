"""What the solvers of assignments 5 to 7 have in common: how they step, and where they stop."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.linalg import norm

from coursekit.arrays import Matrix, Vector
from coursekit.marking.failure import CallFailure, Failure
from coursekit.marking.judges.landscapes import rescaled
from coursekit.marking.tester import Tester
from coursekit.problems import Problem
from coursekit.theorems.path import ROUNDING, Path
from coursekit.theorems.verdict import Verdict

# A step is recomputed from rounded iterates, through matrices that may be ill conditioned.
STEP_ACCURACY = 1e-5


@dataclass
class Examiner(ABC):
    """Runs a student's solver. A subclass says how to call it, and what its steps must be."""

    t: Tester
    solver: Callable[..., Any]
    _lacks_start: bool = field(default=False, init=False)

    @abstractmethod
    def run(self, problem: Problem, tol: float, max_iter: int) -> Matrix:
        """The solver's iterates on ``problem``."""

    @abstractmethod
    def judge(self, path: Path, count: int) -> None:
        """The first ``count`` steps of the latest run are right."""

    def listed(self, value: Any, x0: Vector) -> Matrix:
        """The iterates in ``value``. A missing x0 is put back, and only ``stops`` charges it."""
        self._lacks_start = False
        try:
            return self.t.iterates(value, x0)
        except CallFailure:
            if isinstance(value, list | tuple):
                with suppress(CallFailure):
                    xs = self.t.iterates([x0, *value], x0)
                    # A first entry that equals the last is an x0 that was overwritten.
                    if len(xs) < 3 or (xs[1] != xs[-1]).any():
                        self._lacks_start = True
                        return xs
            raise

    def steps(
        self,
        problem: Problem,
        count: int,
        gain: float = 1e-9,
        theorem: Callable[[Matrix], Verdict] | None = None,
    ) -> Matrix:
        """The iterates of ``count`` right steps, or of fewer if ‖g‖ falls by the factor ``gain``.

        A run that ends a little early or late passes here, since other checks charge for that.
        ``theorem`` must hold for the iterates, and its failure is reported before a wrong step.
        """
        tol = gain * float(norm(problem.grad(problem.x0)))
        path = Path(problem, self.run(problem, tol, count))
        verdict = None if theorem is None else theorem(path.x)
        if verdict is not None and verdict.fails:
            self.t.holds(verdict)
        arrived = np.flatnonzero(path.g_norm <= tol)
        self.judge(path, min(count, len(path.s), *arrived))
        nearly_there = path.g_norm[-1] <= np.sqrt(gain) * path.g_norm[0]
        if len(path.s) < max(count - 1, 1) and not nearly_there:
            self.t.stopped(path.g_norm, tol, count)
        if verdict is not None:
            self.t.holds(verdict)
        return path.x

    def stops(self, problem: Problem, tol: float, max_iter: int, judged: int = 1) -> Vector:
        """The solver ends where it should, after ``judged`` right steps or more. Returns ‖g_k‖."""
        path = Path(problem, self.run(problem, tol, max_iter))
        self.t.expect(
            not self._lacks_start, "The list of iterates must start with x0, but it does not."
        )
        if path.g_norm[0] > tol:
            self.judge(path, min(judged, len(path.s), max_iter))
        self.t.expect(
            not (len(path.x) == max_iter > 1 and path.g_norm.min() > 1.001 * tol),
            f"The list has {max_iter} entries, and no gradient is within tol = {tol:.4g}. "
            f"With max_iter = {max_iter} it must have {max_iter + 1}.",
            "x0 is counted as a step, the last iterate is left off, or the stopping test is wrong.",
        )
        self.t.stopped(path.g_norm, tol, max_iter)
        return path.g_norm

    def tolerance(self, problem: Problem) -> None:
        """The solver tells a ``tol`` just above the norm of a gradient from one just below it."""
        least = self.stops(problem, 1e-12, 3)[:4].min()
        for tol in (1.001 * least, 0.999 * least):
            self.stops(problem, tol, 5)

    def step_limit(self, problem: Problem) -> None:
        """The solver takes ``max_iter`` steps, and none from a start that is good enough."""
        for max_iter in (2, 1, 0):
            self.stops(problem, 1e-12, max_iter)
        self.stops(problem, 1.5 * float(norm(problem.grad(problem.x0))), 3)
        self.stops(replace(problem, x0=np.array(problem.x_star)), 1e-8, 3)

    def units(self, problem: Problem) -> None:
        """The solver works when f is tiny or huge, and when x is tiny."""
        for height, width in [(1e-11, 1.0), (1e6, 1.0), (1e-12, 1e-9)]:
            scaled = rescaled(problem, height, width)
            self.stops(scaled, 1e-4 * float(norm(scaled.grad(scaled.x0))), 4, judged=4)

    def integers(self, problem: Problem) -> None:
        """The solver works from a start that holds integers, and changes no argument."""
        self.steps(problem, 2)
        start: Any = self.t.rng.integers(2, 5, problem.x0.size)
        self.steps(replace(problem, x0=start), 2)
        self.t.inputs_unchanged()


def step_error(path: Path, k: int, step: Vector) -> float:
    """How far step k is from ``step``, in units of what rounding allows."""
    allowed = STEP_ACCURACY * norm(step) + ROUNDING * path.x_norm[k]
    return float(np.nan_to_num(norm(path.s[k] - step) / allowed, nan=np.inf))


def wrong_step(
    path: Path, k: int, step: Vector, rule: str, causes: Mapping[str, Vector], length_hint: str
) -> Failure:
    """Why step k is not ``step``, which ``rule`` names. ``causes`` maps mistakes to directions."""
    taken = path.s[k]
    if not taken.any():
        return Failure(
            f"Iterate {k + 1} equals iterate {k}, but step {k} must be {rule}.",
            "an iterate is listed twice, or x is updated in place after it was listed.",
        )
    if _angle(taken, step) < 1e-4:
        return Failure(
            f"Step {k} has the right direction, but it is {norm(taken) / norm(step):.6g} times "
            f"as long as {rule}.",
            length_hint,
        )
    known = {"the step has the wrong sign.": -step, **causes}
    return Failure(
        f"Step {k} must be {rule}, but it points {np.degrees(_angle(taken, step)):.3g}° away.",
        next((cause for cause, d in known.items() if _angle(taken, d) < 1e-4), ""),
    )


def _angle(a: Vector, b: Vector) -> float:
    return float(np.arccos(np.clip(a @ b / (norm(a) * norm(b)), -1, 1)))
