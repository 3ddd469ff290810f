"""What the solvers of several assignments have in common: how they step, and where they stop."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.linalg import norm

from coursekit.arrays import Matrix, Vector
from coursekit.marking.departure import point, side_by_side
from coursekit.marking.failure import Failure
from coursekit.marking.judges.objectives import rescaled
from coursekit.marking.tester import Tester
from coursekit.problems import Problem
from coursekit.theorems.path import ROUNDING, Path
from coursekit.theorems.verdict import Verdict

# A step is recomputed from rounded iterates, through matrices that may be ill conditioned.
STEP_ACCURACY = 1e-5
NOT_THE_END = "Before the stopping rule comes into play, a step goes wrong."


@dataclass
class Examiner(ABC):
    """Runs a student's solver. A subclass says how to call it, and what its steps must be."""

    t: Tester
    solver: Callable[..., Any]

    @abstractmethod
    def run(self, problem: Problem, tol: float, max_iter: int) -> Matrix:
        """The solver's iterates on ``problem``."""

    @abstractmethod
    def judge(self, path: Path, count: int) -> None:
        """The first ``count`` steps of the latest run are right."""

    def listed(self, value: Any, x0: Vector) -> Matrix:
        """The iterates in ``value``."""
        return self.t.iterates(value, x0)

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
        A wrong step is reported for the shortest run that shows it.
        """
        tol = float(f"{gain * norm(problem.grad(problem.x0)):.0e}")
        path = Path(problem, self.run(problem, tol, count))
        verdict = None if theorem is None else theorem(path.x)
        if verdict is not None and verdict.fails:
            self.t.holds(verdict)
        arrived = np.flatnonzero(path.g_norm <= tol)
        try:
            self.judge(path, min(count, len(path.s), *arrived))
        except Failure as failure:
            if failure.step is None or (needed := failure.step + 1) >= count:
                raise
            self.t.shrink(failure, lambda: self.steps(problem, needed, gain))
        nearly_there = path.g_norm[-1] <= np.sqrt(gain) * path.g_norm[0]
        if len(path.s) < max(count - 1, 1) and not nearly_there:
            self.t.stopped(path.g_norm, tol, count)
        if verdict is not None:
            self.t.holds(verdict)
        return path.x

    def stops(self, problem: Problem, tol: float, max_iter: int, judged: int = 1) -> Vector:
        """The solver ends where it should, after ``judged`` right steps or more. Returns ‖g_k‖."""
        path = Path(problem, self.run(problem, tol, max_iter))
        if path.g_norm[0] > tol:
            try:
                self.judge(path, min(judged, len(path.s), max_iter))
            except Failure as failure:
                failure.message = f"{NOT_THE_END} {failure.message}"
                raise
        try:
            self.t.expect(
                not (len(path.x) == max_iter > 1 and path.g_norm.min() > 1.001 * tol),
                f"The list has {max_iter} entries, and no gradient is within tol = {tol:.4g}. "
                f"With max_iter = {max_iter} it must have {max_iter + 1}: x0, and one per step.",
            )
            self.t.stopped(path.g_norm, tol, max_iter)
        except Failure as failure:
            self.tell_of_unlisted(failure, path, tol, max_iter)
            raise
        return path.g_norm

    def tell_of_unlisted(self, failure: Failure, path: Path, tol: float, max_iter: int) -> None:
        """If the solver got within ``tol`` at a point that it did not list, say that instead."""
        problem, visited = path.problem, []
        if path.g_norm.min() <= tol or len(path.s) >= max_iter:
            return

        @functools.wraps(problem.grad)
        def spy(x: Vector) -> Vector:
            visited.append(np.array(x, dtype=float))
            return problem.grad(x)

        self.run(replace(problem, grad=spy), tol, max_iter)
        if visited and (size := norm(problem.grad(visited[-1]))) <= tol:
            failure.message = (
                f"The list ends at iterate {len(path.s)}, but your function went on to "
                f"{point(visited[-1])}, where ‖g‖ = {size:.4g} is within tol = {tol:.4g}."
            )
            failure.hint = "the function returns before it has put its last iterate in the list."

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


def secant_pair(path: Path, k: int) -> tuple[Vector, Vector]:
    """s and y of the step that leads to iterate k."""
    return path.s[k - 1], path.g[k] - path.g[k - 1]


def step_error(path: Path, k: int, step: Vector) -> float:
    """How far step k is from ``step``, in units of what rounding allows."""
    allowed = STEP_ACCURACY * norm(step) + ROUNDING * path.x_norm[k]
    return float(np.nan_to_num(norm(path.s[k] - step) / allowed, nan=np.inf))


def wrong_step(
    path: Path, k: int, step: Vector, rule: str, causes: Mapping[str, Vector], length_hint: str
) -> Failure:
    """Why step k is not ``step``, which ``rule`` names. ``causes`` maps mistakes to directions.

    ``length_hint`` is the cause of a step that only has the wrong length, if there is evidence.
    """
    taken, right = path.s[k], path.x[k] + step
    message = f"Step {k} must be {rule}, and lead to {point(right)}."
    if not taken.any():
        seen, hint = f"iterate {k + 1} equals iterate {k}", ""
    elif _angle(taken, step) < 1e-4:
        ratio = norm(taken) / norm(step)
        seen, hint = f"it has the right direction, and {ratio:.6g} times the length", length_hint
    else:
        known = {"the step has the wrong sign.": -step, **causes}
        fitting = [cause for cause, d in known.items() if _angle(taken, d) < 1e-4]
        seen = f"it points {np.degrees(_angle(taken, step)):.3g}° away"
        hint = fitting[0] if len(fitting) == 1 else ""
    comparison = side_by_side(list(path.x), [*path.x[: k + 1], right], k + 1)
    return Failure(f"{message} In your run {seen}.", hint, comparison=comparison, step=k)


def _angle(a: Vector, b: Vector) -> float:
    return float(np.arccos(np.clip(a @ b / (norm(a) * norm(b)), -1, 1)))
