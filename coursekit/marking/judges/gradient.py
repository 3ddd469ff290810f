"""Judges the answers to 03-gradient. Each step of a solver follows from the iterates before it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.linalg import norm

from coursekit.arrays import Matrix, Vector
from coursekit.marking.departure import side_by_side
from coursekit.marking.failure import Failure
from coursekit.marking.formulas import written_quadratic
from coursekit.marking.judges.examiner import Examiner, secant_pair, step_error, wrong_step
from coursekit.marking.judges.objectives import LineSearch, model_search
from coursekit.marking.tester import Tester
from coursekit.problems import Problem
from coursekit.theorems.path import ROUNDING, Path


@dataclass
class DescentExaminer(Examiner):
    """For ``gradient_descent``. It passes ``search``, or else an inexact one for convex f."""

    search: LineSearch | None = None

    def run(self, problem: Problem, tol: float, max_iter: int) -> Matrix:
        search = self.search or model_search(problem)
        value = self.solver(
            problem.f, problem.grad, problem.x0, *self.parts(), search, tol, max_iter
        )
        return self.listed(value, problem.x0)

    def parts(self) -> tuple[object, ...]:
        """The solver's arguments between x0 and the line search."""
        return ()

    def judge(self, path: Path, count: int) -> None:
        for k in range(count):
            step = self._right_step(path, k)
            self.t.statements += 1
            if step_error(path, k, step) > 1:
                failure = wrong_step(path, k, step, self._rule(path, k), {}, "")
                failure.hint = _truncation(path, k, step) or self._cause(path, k)
                raise failure

    def journey(self, problem: Problem, count: int) -> Matrix:
        """The iterates of about ``count`` steps, right or wrong, for a theorem to judge."""
        first = float(norm(problem.grad(problem.x0)))
        path = Path(problem, self.run(problem, 1e-8 * first, count))
        self.t.expect(path.s_norm.all(), "Two iterates in a row are equal.")
        if len(path.s) < count - 1 and path.g_norm[-1] > 1e-3 * first:
            self.t.stopped(path.g_norm, 1e-8 * first, count)
        return path.x

    def lands(self, n: int) -> None:
        """The solver stops when its first step, along −g, makes the gradient exactly zero."""
        bottom = self.t.rng.integers(-4, 5, n)
        start = bottom + self.t.rng.integers(1, 5, n)
        problem = written_quadratic(2 * np.eye(n), 2 * bottom, start)
        search, self.search = self.search, model_search(problem, exact=True)
        try:
            self.stops(problem, 1e-8, 4)
        finally:
            self.search = search

    def endures(self, problem: Problem, max_iter: int) -> None:
        """The solver takes all ``max_iter`` steps, unless it calls itself and Python forbids it."""
        try:
            self.stops(problem, 1e-8, max_iter)
        except Failure as failure:
            if "RecursionError" not in failure.message:
                raise

    def ends(self, problem: Problem, tols: Sequence[float], max_iter: int) -> None:
        """The solver ends where it should for each ``tol``. Three or more may show why it does not.

        A wrong stopping test is named only if it alone gives the lengths of all the lists.
        """
        runs = [Path(problem, self.run(problem, tol, max_iter)) for tol in tols]
        for n, (run, tol) in enumerate(zip(runs, tols)):
            self.t.blame(n - len(runs))
            if run.g_norm[0] > tol:
                self.judge(run, min(1, len(run.s), max_iter))
            try:
                self.t.stopped(run.g_norm, tol, max_iter)
            except Failure as failure:
                right = self._right_run(problem, max_iter)
                listed = right.x[: _first(right.g_norm, tol) + 1]
                both = min(len(listed), len(run.x))
                if np.allclose(run.x[:both], listed[:both], atol=0):
                    failure.comparison = side_by_side(list(run.x), list(listed), both)
                    fitting = {
                        cause
                        for cause, sizes in self._other_tests(right)
                        if [_first(sizes, tol) for tol in tols] == [len(r.s) for r in runs]
                    }
                    failure.hint = fitting.pop() if len(fitting) == 1 and len(tols) > 2 else ""
                self.tell_of_unlisted(failure, run, tol, max_iter)
                raise

    def near_misses(self, problem: Problem, steps: Sequence[int]) -> list[float]:
        """Tolerances a little above and below ‖g‖ at these steps of a right run."""
        least = np.minimum.accumulate(self._right_run(problem, max(steps)).g_norm)
        return [float(f"{share * least[k]:.3g}") for k in steps for share in (1.01, 0.99)]

    def _searched(self, path: Path, k: int, d: Vector) -> Vector:
        """The step that the line search takes from x_k along d."""
        problem = path.problem
        return (self.search or model_search(problem))(problem.f, problem.grad, path.x[k], d) * d

    def _direction(self, g: Vector) -> Vector:
        return -g

    def _right_step(self, path: Path, k: int) -> Vector:
        return self._searched(path, k, self._direction(path.g[k]))

    def _right_run(self, problem: Problem, count: int) -> Path:
        path = Path(problem, problem.x0[None].astype(float))
        for k in range(count):
            if not path.g_norm[k] > 0:
                break
            path = Path(problem, np.vstack([path.x, path.x[k] + self._right_step(path, k)]))
        return path

    def _rule(self, path: Path, k: int) -> str:
        """What step k must be, in words."""
        return f"−αg, where line_search gives α = {self._alpha(path, k):.6g} for d = −g"

    def _alpha(self, path: Path, k: int) -> float:
        return float(norm(self._right_step(path, k)) / norm(self._direction(path.g[k])))

    def _mistakes(self, path: Path, k: int) -> dict[str, Vector]:
        """The step k that each mistake gives. One that is left out gives the right step."""
        d = self._direction(path.g[k])
        step, unit = self._searched(path, k, d), d / norm(d)
        # Where α is above 1, a cap on α would give the same step.
        bare = d if norm(step) < norm(d) else step
        return {
            "the step has the wrong sign.": -step,
            "the step is d itself, without the factor α.": bare,
            "d is divided by its norm. Use it as it is.": step / norm(d),
            "line_search is given the unit vector along d, and not d.": norm(d)
            * self._searched(path, k, unit),
            "line_search is given −d, which points uphill.": -self._searched(path, k, -d),
            "line_search is given x0, and not the current x.": self._searched(path, 0, d),
            "the first α is used again. Ask line_search at every step.": self._alpha(path, 0) * d,
            "the gradient is still the one at x0.": self._searched(
                path, k, self._direction(path.g[0])
            ),
        }

    def _cause(self, path: Path, k: int) -> str:
        """The one mistake, if there is just one, that gives step k and all the steps before it."""
        if path.s_norm[k] <= 1e3 * ROUNDING * path.x_norm[k]:
            return ""  # any mistake that gives a tiny step would fit
        rivals = self._mistakes(path, k)
        fitting = [cause for cause, step in rivals.items() if step_error(path, k, step) <= 1]
        for j in range(k):
            earlier = self._mistakes(path, j)
            fitting = [
                c for c in fitting if c not in earlier or step_error(path, j, earlier[c]) <= 1
            ]
        return fitting[0] if len(fitting) == 1 else ""

    def _other_tests(self, right: Path) -> list[tuple[str, Vector]]:
        """Wrong stopping tests, each with what it compares with tol at each iterate."""
        g, size = np.abs(right.g), right.g_norm
        late = "the gradient that is tested is that of the iterate before the newest."
        tests = [
            (late, np.r_[np.inf, size[:-1]]),
            ("the iterate that passes the test is left off the list.", np.r_[size[1:], np.inf]),
            ("the square of ‖g‖ is compared with tol.", size**2),
            ("the test is relative to the first gradient.", size / size[0]),
            ("the largest entry of g is tested, and not its 2-norm.", g.max(axis=1)),
            ("the 1-norm of g is tested, and not its 2-norm.", g.sum(axis=1)),
            ("an average of the entries of g is tested.", g.mean(axis=1)),
            ("an average of the entries of g is tested.", size / np.sqrt(g.shape[1])),
        ]
        for name, sizes in [("x", right.s_norm), ("f", np.abs(np.diff(right.f)))]:
            cause = f"the change in {name} is compared with tol, and not ‖g‖."
            tests += [(cause, np.r_[sizes, np.inf]), (cause, np.r_[np.inf, sizes])]
        return tests


@dataclass(kw_only=True)
class ScaledExaminer(DescentExaminer):
    """For ``scaled_gradient``, with the scaling ``D``."""

    D: Matrix

    def parts(self) -> tuple[object, ...]:
        return (self.D,)

    def _direction(self, g: Vector) -> Vector:
        return -self.D @ g

    def _rule(self, path: Path, k: int) -> str:
        return f"−αDg, where line_search gives α = {self._alpha(path, k):.6g} for d = −Dg"

    def _mistakes(self, path: Path, k: int) -> dict[str, Vector]:
        D, g = self.D, path.g[k]
        directions = {
            "D is not used in this step.": -g,
            "the direction is −D⁻¹g. Multiply by D instead.": -np.linalg.solve(D, g),
            "only the diagonal of D is used.": -np.diag(D) * g,
            "D is applied twice.": -D @ D @ g,
        }
        return {
            **super()._mistakes(path, k),
            **{cause: self._searched(path, k, d) for cause, d in directions.items()},
            "line_search is given −g, and not d = −Dg.": D @ self._searched(path, k, -g),
        }

    def _other_tests(self, right: Path) -> list[tuple[str, Vector]]:
        scaled = ("‖Dg‖ is compared with tol, and not ‖g‖.", norm(right.g @ self.D, axis=1))
        return [*super()._other_tests(right), scaled]


class BarzilaiBorweinExaminer(DescentExaminer):
    """For ``barzilai_borwein``: the long step where sᵀy > 0, and the line search elsewhere."""

    def _right_step(self, path: Path, k: int) -> Vector:
        if k:
            s, y = secant_pair(path, k)
            if s @ y > 0:
                return -(s @ s) / (s @ y) * path.g[k]
        return super()._right_step(path, k)

    def _rule(self, path: Path, k: int) -> str:
        if k == 0:
            return super()._rule(path, k)
        s, y = secant_pair(path, k)
        if s @ y <= 0:
            return f"{super()._rule(path, k)} (since sᵀy = {s @ y:.3g} is not positive)"
        alpha = self._alpha(path, k)
        return f"−αg with α = sᵀs/sᵀy = {alpha:.6g} (since sᵀy = {s @ y:.3g} is positive)"

    def _mistakes(self, path: Path, k: int) -> dict[str, Vector]:
        if k == 0:
            return super()._mistakes(path, k)
        (s, y), d = secant_pair(path, k), -path.g[k]
        long = (s @ s) / (s @ y)
        if s @ y <= 0:
            previous = norm(s) / path.g_norm[k - 1]
            return {
                "sᵀs/sᵀy is used although sᵀy is negative, so the step goes uphill.": long * d,
                "|sᵀs/sᵀy| is used where sᵀy is negative. Ask line_search there.": -long * d,
                "an earlier α is kept where sᵀy ≤ 0. Ask line_search again.": previous * d,
            }
        s0, y0 = path.x[k] - path.x[0], path.g[k] - path.g[0]
        lengths = {
            "this is the short step sᵀy/yᵀy.": (s @ y) / (y @ y),
            "the quotient is upside down.": (s @ y) / (s @ s),
            "the numerator is ‖s‖, and not sᵀs = ‖s‖².": norm(s) / (s @ y),
            "the step has the wrong sign.": -long,
            "s and y are measured from x0, not from the last iterate.": (s0 @ s0) / (s0 @ y0),
            "s is measured from x0, not from the last iterate.": (s0 @ s0) / (s0 @ y),
            "y is measured from the first gradient, not from the last.": (s @ s) / (s @ y0),
        }
        searched = "α is the one that line_search gives, although sᵀy is positive."
        steps = {cause: alpha * d for cause, alpha in lengths.items()}
        return steps | {searched: self._searched(path, k, d)}


def judge_counts(
    t: Tester, needed: Callable[..., Any], cases: Sequence[tuple[float, float, float]]
) -> None:
    """``needed`` is right for each (rate, gap, epsilon). A cause must fit three cases or more."""
    found = [t.number(needed(*case), "the count") for case in cases]
    for n, (count, (rate, gap, epsilon)) in enumerate(zip(found, cases)):
        right = 0 if gap <= epsilon else math.ceil(_solved(rate, gap, epsilon)) if rate else 1
        # One rounding of the rate, as in log(1 / rate), moves a count in the billions this far.
        slack = int(right * np.finfo(float).eps / (1 - rate))
        t.statements += 1
        if abs(count - right) <= slack:
            continue
        t.blame(n - len(cases))
        why = "The gap is within epsilon already."
        if right:
            before, after = (gap * rate**k for k in (right - 1, right))
            why = f"The step to k = {right} takes rateᵏ·gap from {before:.8g} to {after:.8g}."
        raise Failure(
            f"For rate = {rate:.12g}, gap = {gap:.8g} and epsilon = {epsilon:.4g} the count is "
            f"{right}, not {count:.12g}. {why if right < 1000 else ''}".strip(),
            _miscount(found, cases),
        )


def _miscount(found: list[float], cases: Sequence[tuple[float, float, float]]) -> str:
    if len(cases) < 3 or not all(rate and gap > epsilon for rate, gap, epsilon in cases):
        return ""
    k, (rate, gap, epsilon) = np.array([_solved(*case) for case in cases]), np.transpose(cases)
    counts = {
        "k is not rounded up to a whole number.": k,
        "k is rounded to the nearest whole number, and not up.": np.round(k),
        "the quotient of logarithms has the wrong sign.": np.ceil(-k),
        "the first gap is left out of the formula.": np.ceil(np.log(epsilon) / np.log(rate)),
        "log(rate) is replaced by rate − 1.": np.ceil(np.log(gap / epsilon) / (1 - rate)),
        "every count is one too few, as when k is rounded down.": np.floor(k),
    }
    fitting = [cause for cause, values in counts.items() if np.allclose(found, values, 1e-11, 0)]
    return fitting[0] if len(fitting) == 1 else ""


def _solved(rate: float, gap: float, epsilon: float) -> float:
    return math.log(epsilon / gap) / math.log(rate)


def _first(sizes: Vector, tol: float) -> int:
    """The iterate at which a run with these sizes stops."""
    return int(next(iter(np.flatnonzero(sizes <= tol)), len(sizes) - 1))


def _truncation(path: Path, k: int, step: Vector) -> str:
    cut = np.trunc(path.x[k] + step), path.x[k] + np.trunc(step)
    if path.problem.x0.dtype.kind == "i" and any((path.x[k + 1] == x).all() for x in cut):
        return "x is stored in an integer array, which cuts off its fractions."
    return ""
