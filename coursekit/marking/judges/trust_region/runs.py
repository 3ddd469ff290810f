"""The judgment of a trust-region run, trial by trial, whatever constants it uses."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.linalg import norm

from coursekit.arrays import Matrix, Vector
from coursekit.marking.departure import point, side_by_side
from coursekit.marking.failure import CallFailure, Failure
from coursekit.marking.formulas import formula, written_problem
from coursekit.marking.judges.examiner import NOT_THE_END, Examiner
from coursekit.marking.judges.objectives import hessian
from coursekit.marking.judges.trust_region.subproblems import Model
from coursekit.marking.tester import Tester
from coursekit.methods.subproblem import solve_subproblem
from coursekit.problems import Problem
from coursekit.theorems.path import ROUNDING, Path

Subproblem: TypeAlias = Callable[[Vector, Matrix, float], Vector]

# The highest floor that a solver may keep under its radius.
FLOOR = 1e-12

EXACT_STEP: Subproblem = formula("""
    from coursekit import textbook
    def subproblem(g, B, radius):  # the exact step, left a hair short as by rounding
        return (1 - 2e-15) * textbook.solve_subproblem(g, B, radius)
""")


def with_ratio(m: Model, radius: float, ratio: float, x0: Vector) -> Problem:
    """The model at x0 plus c‖x − x0‖⁴, with c such that the first exact trial has this ratio."""
    p = solve_subproblem(m.g, m.B, radius)
    z = "(x - a)" if x0.any() else "x"
    return written_problem(
        f"3 + b @ {z} + {z} @ Q @ {z} / 2 + c * ({z} @ {z}) ** 2",
        f"b + Q @ {z} + 4 * c * ({z} @ {z}) * {z}",
        x0,
        f"Q + 4 * c * ({z} @ {z}) * np.eye({x0.size}) + 8 * c * np.outer({z}, {z})",
        a=x0,
        b=m.g,
        Q=m.B,
        c=float(f"{(ratio - 1) * m(p) / (p @ p) ** 2:.3g}"),
    )


def barrier(slopes: Any, x0: Any, outside: float) -> Problem:
    """bᵀx − Σ ln xᵢ for b = ``slopes``. Its value is ``outside`` unless x is positive."""
    return written_problem(
        f"b @ x - np.log(x).sum() if min(x) > 0 else np.{outside}",
        "b - 1 / x",
        x0,
        "np.diag(1 / x**2)",
        b=np.array(slopes, dtype=float),
    )


def judge_ratio(
    t: Tester, solver: Callable[..., Any], m: Model, radius: float, ratio: float, x0: Vector
) -> None:
    """``solver`` draws the right lessons from a first trial with this ratio."""
    exam = TrustRegionExaminer(t, solver, radius, all_rules=True)
    try:
        exam.steps(with_ratio(m, radius, ratio, x0), 2)
    except Failure as failure:
        p = solve_subproblem(m.g, m.B, radius)
        if exam.misjudged == 0 and not failure.hint and np.isclose(norm(p), radius):
            # This twin has the same first step, and the same actual and predicted decreases.
            twin = with_ratio(Model(m(p) * p / (p @ p), 0 * m.B), radius, ratio, x0)
            if _passes(lambda: exam.stops(twin, 1e-12, 2)):
                failure.hint = (
                    "the term ½pᵀBp of the predicted decrease. Your function treats a trial with "
                    "the same step and the same ρ rightly when B = 0."
                )
            t.blame(-2)
        raise


def _passes(attempt: Callable[[], object]) -> bool:
    try:
        attempt()
    except Failure:
        return False
    return True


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
    other rules does not fail every check. For the same reason only ``counts`` asks for an entry
    for each trial. ``misjudged`` is the trial whose ratio the latest run answered wrongly.
    """

    radius: float | None = None
    subproblem: Subproblem = field(default_factory=lambda: EXACT_STEP)
    all_rules: bool = False
    misjudged: int | None = field(default=None, init=False)
    _trials: list[_Trial] = field(default_factory=list, init=False)
    _listed: Matrix = field(default_factory=lambda: np.empty((0, 0)), init=False)
    _max_iter: int = field(default=0, init=False)

    def run(self, problem: Problem, tol: float, max_iter: int) -> Matrix:
        self._trials, self._max_iter, self.misjudged = [], max_iter, None

        @functools.wraps(self.subproblem)
        def subproblem(g: Any, B: Any, radius: Any) -> Vector:
            model = self._asked(g, B, radius, problem.x0.size)
            step = self.subproblem(model.g, model.B, float(radius))
            self._trials.append(_Trial(model, float(radius), step))
            return step.copy()

        derivatives, radius = (problem.grad, problem.hess), self._first_radius(problem)
        value = self.solver(problem.f, *derivatives, problem.x0, subproblem, radius, tol, max_iter)
        self._listed = xs = self.listed(value, problem.x0)
        # A list may leave out its rejected trials. To judge max_iter, they are put back.
        repeats = len(xs) - len(_distinct(xs))
        left_out = 0 if repeats else min(len(self._trials), max_iter) - (len(xs) - 1)
        return np.array([*[xs[0]] * left_out, *xs])

    def judge(self, path: Path, count: int) -> None:
        asked = bool(self._trials) or not count
        self.t.expect(asked, "The list goes on after x0, but subproblem was never called.")
        whole = count == len(path.s)
        self._replay(path.problem, self._max_iter if whole else count, whole)

    def stops(self, problem: Problem, tol: float, max_iter: int, judged: int = 1) -> Vector:
        try:
            return super().stops(problem, tol, max_iter, judged)
        except Failure as failure:
            if len(self._trials) < max_iter:  # a step may be missing because the run ended early
                failure.message = failure.message.removeprefix(f"{NOT_THE_END} ")
            raise

    def starts(self, problem: Problem) -> None:
        """The first trial has the radius that was given, and three trials are right."""
        self.steps(problem, 3)
        given, used = self._first_radius(problem), self._trials[0].radius
        message = f"The argument radius is {given:.6g}, but trial 0 has the radius {used:.6g}."
        self.t.expect(np.isclose(used, given, rtol=1e-8, atol=0), message)

    def counts(self, problem: Problem, max_iter: int) -> None:
        """The solver makes ``max_iter`` trials, accepted or not, and lists what each leads to."""
        self.run(problem, 1e-12, max_iter)
        made, xs = len(self._trials), self._listed
        miscount = (
            f"With max_iter = {max_iter}, and no gradient within tol, the number of trials must be "
            f"{max_iter}, rejected ones included. Your function makes {made}, and its list has the "
            f"length {len(xs)}."
        )
        self.t.expect(made >= max_iter, miscount)
        right = self._replay(problem, max_iter, whole=False, complete=True)
        if len(_distinct(xs)) == len(_distinct(right)) == len(xs):
            return
        if _same(xs, right[1:]):  # after a first rejection, such a list still begins with x0
            self.t.slip("The list has an entry for each trial, but must also begin with x0.")
            return
        # One more call of subproblem does no harm, if its step is not used.
        self.t.expect(made == max_iter or _same(xs, right), miscount)
        if not _same(xs, right):
            k = next(k for k in range(len(xs) + 1) if not _same(xs[k : k + 1], right[k : k + 1]))
            raise Failure(
                f"The list must hold x0 and then one entry for each trial, {len(right)} in all. "
                f"Yours has {len(xs)}, and first differs at entry {k}.",
                comparison=side_by_side(list(xs), list(right), k),
            )

    def _first_radius(self, problem: Problem) -> float:
        distance = 0.0 if problem.x_star is None else float(norm(problem.x0 - problem.x_star))
        return self.radius or distance / 3 or 1.0

    def _asked(self, g: Any, B: Any, radius: Any, n: int) -> Model:
        """The model in a call of subproblem, if the call makes sense."""
        call = f"In trial {len(self._trials)}, subproblem(g, B, radius) is given"
        for name, value, shape in [("g", g, (n,)), ("B", B, (n, n)), ("radius", radius, ())]:
            if callable(value) or np.shape(value) != shape:
                found = "a function" if callable(value) else f"the shape {np.shape(value)}"
                wanted = f"an array of shape {shape}" if shape else "a number"
                raise CallFailure(f"{call} {found} for {name}, which must be {wanted}.")
            if not np.isfinite(value).all():
                raise Failure(f"{call} NaN or infinity in {name}.")
        if radius <= 0:
            raise Failure(f"{call} the radius {radius:.4g}, which must be positive.")
        return Model(np.array(g, dtype=float), np.array(B, dtype=float))

    def _replay(self, problem: Problem, count: int, whole: bool, complete: bool = False) -> Matrix:
        """Judge the first ``count`` trials, and return x0 and the point after each."""
        x, *ahead = _distinct(self._listed)
        visited, trials = [x], self._trials[:count]
        short = len(self._listed) <= len(self._trials)
        for k, trial in enumerate(trials):
            self._judge_model(problem, k, visited)
            miss = norm(ahead[0] - x - trial.step) if ahead else np.inf
            taken = bool(miss <= 1e-8 * norm(trial.step) + ROUNDING * norm(x))
            unlisted = 0 < k == len(self._trials) - 1 and short and not ahead
            # Once the predicted decrease nears the rounding of f, the ratio is noise.
            resolved = -trial.model(trial.step) > 1e3 * ROUNDING * abs(problem.f(x))
            if resolved and (complete or not unlisted):
                self.misjudged = k
                try:
                    self._judge_trial(problem, visited, taken, ahead)
                except Failure as failure:
                    failure.hint = failure.hint or self._stale_value(problem, visited, taken)
                    raise
                self.misjudged = None
            x = ahead.pop(0) if taken else x
            visited.append(x)
        if whole and ahead and len(trials) == len(self._trials):
            raise Failure(
                f"The list holds {point(ahead[0])}, which is not x + p for the current point "
                f"x = {point(x)} and a step p that subproblem returned there."
            )
        return np.array(visited)

    def _stale_value(self, problem: Problem, visited: list[Vector], taken: bool) -> str:
        """The cause, if a wrong f(x) explains the latest trial, and a run from x gets it right."""
        k, x = len(visited) - 1, visited[-1]
        if not k or self.misjudged is None:
            return ""
        trial, later = self._trials[k], self._trials[k + 1 : k + 2]
        if np.array_equal(x, visited[-2]):
            stale, where = problem.f(x + self._trials[k - 1].step), "the rejected point"
            advice = "A stored f(x) may change only when a step is accepted."
        else:
            stale, where = problem.f(visited[0]), "x0"
            advice = "A stored f(x) must be renewed when x moves."
        ratio = (stale - problem.f(x + trial.step)) / -trial.model(trial.step)
        low, high = _allowed_radii(ratio, taken, trial.radius, float(norm(trial.step)))
        fits = ratio > 0 if taken else ratio < 0.25
        if not (fits and all(low <= after.radius <= high for after in later)):
            return ""
        afresh = replace(self, radius=trial.radius)
        right = _passes(lambda: afresh.stops(replace(problem, x0=x), 0.0, 2))
        self.t.blame(-2)
        return right * (
            f"in place of f(x) = {problem.f(x):.4g}, the ratio uses the value {stale:.4g} of f at "
            f"{where}, which gives ρ = {ratio:.3g}. As the first trial of a run from x, your "
            f"function gets this trial right. {advice}"
        )

    def _judge_model(self, problem: Problem, k: int, visited: list[Vector]) -> None:
        trial, before, x = self._trials[k], self._trials[max(k - 1, 0)], visited[-1]
        derivatives: list[tuple[Vector, Callable[[Vector], Vector], str]] = [
            (trial.model.g, problem.grad, "gradient"),
            (trial.model.B, functools.partial(hessian, problem), "Hessian"),
        ]
        for given, derivative, name in derivatives:
            if _same(given, right := derivative(x)):
                continue
            message = (
                f"In trial {k}, x = {point(x)}, where the {name} has the entries {point(right)}. "
                f"But subproblem is given {point(given)}."
            )
            if k and _same(trial.step, before.step):
                once = " That repeats the call before: each trial must call it once, at its own x."
                raise Failure(message + once, step=k)
            hint = ""
            if any(_same(given, derivative(earlier)) for earlier in visited):
                hint = f"that is the {name} at an earlier iterate. It must be renewed when x moves."
            elif k and _same(given, derivative(visited[-2] + before.step)):
                hint = f"that is the {name} at the point of trial {k - 1}, which was rejected."
            raise Failure(message, hint, step=k)

    def _judge_trial(
        self, problem: Problem, visited: list[Vector], taken: bool, ahead: list[Vector]
    ) -> None:
        k, x = len(visited) - 1, visited[-1]
        trial = self._trials[k]
        target, predicted = x + trial.step, -trial.model(trial.step)
        actual = problem.f(x) - problem.f(target)
        if np.isfinite(actual):
            ratio = actual / predicted
            facts = (
                f"In trial {k}, f(x) − f(x + p) = {actual:.4g} and −m(p) = {predicted:.4g}, "
                f"so ρ = {ratio:.3g}."
            )
        else:
            ratio = -np.inf
            facts = f"In trial {k}, f(x + p) is {problem.f(target)}, which counts as ρ = −∞."
        if taken and ratio < -1e-3:
            raise Failure(
                f"{facts} The step must be rejected, but your list goes on to x + p.",
                comparison=side_by_side([*visited, target], [*visited, x], k + 1),
                step=k,
            )
        if not taken and ratio > 0.301:
            moved = bool(ahead) and not any(_same(ahead[0], x + j.step) for j in self._trials[k:])
            yours = [ahead[0]] if moved else [x] * (bool(ahead) or len(self._listed) > k + 1)
            seen = f"goes to {point(ahead[0])}" if moved else "does not hold that point"
            if not moved and k + 1 == len(self._trials) < self._max_iter:
                seen += f", and your run ends there, although max_iter = {self._max_iter}"
            self.misjudged = None if moved else k
            raise Failure(
                f"{facts} The next iterate must be x + p = {point(target)}, but your list {seen}.",
                "p is subtracted from x." if moved and _same(ahead[0], x - trial.step) else "",
                comparison=side_by_side([*visited, *yours], [*visited, target], k + 1),
                step=k,
            )
        if k + 1 < len(self._trials) and (self.all_rules or not taken):
            self._judge_radius(k, ratio, taken, facts)

    def _judge_radius(self, k: int, ratio: float, taken: bool, facts: str) -> None:
        radii = [trial.radius for trial in self._trials[: k + 2]]
        (old, new), length = radii[-2:], float(norm(self._trials[k].step))
        low, high = _allowed_radii(ratio, taken, old, length)
        if low * (1 - 1e-9) <= new <= max(high, FLOOR) * (1 + 1e-9):
            return
        if not taken or ratio < 0.25:
            right, rule = length / 4, "shrinks the radius to ‖p‖/4 ="
        elif ratio > 0.75 and length > 0.99 * old:
            right, rule = 2 * old, "doubles the radius, to"
        else:
            right, rule = old, "keeps the radius at"
        raise Failure(
            f"{facts} Your function {'accepts' if taken else 'rejects'} the step, with ‖p‖ = "
            f"{length:.4g} and Δ = {old:.4g}. The method then {rule} {right:.4g} (other constants "
            f"could give {low:.3g} to {high:.3g}), but your next radius is {new:.4g}.",
            comparison=side_by_side(radii, [*radii[:-1], right], k + 1, "radius of trial"),
            step=k + 1,
        )


def _allowed_radii(ratio: float, taken: bool, radius: float, length: float) -> tuple[float, float]:
    """The least and greatest next radius, over all constants that a notebook has allowed."""
    if not (taken and ratio > 0.049):
        return length / 20, 0.9 * radius
    if ratio < 0.399:
        return length / 20, radius
    if ratio > 0.951 and length > 0.999 * radius and radius <= 5:
        return 1.2 * radius, 10 * radius
    return min(length, 10) if ratio > 0.501 else length / 20, 10 * radius


def _same(a: Matrix, b: Matrix) -> bool:
    return a.shape == b.shape and bool(norm(a - b) <= 1e-8 * norm(b))


def _distinct(xs: Matrix) -> Matrix:
    """The iterates without the repeats that rejected trials leave."""
    return xs[np.append(True, np.diff(xs, axis=0).any(axis=1))]
