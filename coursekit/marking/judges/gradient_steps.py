"""Judges the solvers of 03-gradient, each of whose steps follows from the iterates before it."""

from dataclasses import dataclass

import numpy as np
from numpy.linalg import norm

from coursekit.arrays import Matrix, Vector
from coursekit.marking.failure import Failure
from coursekit.marking.judges.examiner import Examiner, step_error, wrong_step
from coursekit.marking.judges.landscapes import LineSearch, model_search
from coursekit.problems import Problem, quadratic
from coursekit.theorems.path import Path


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
            self._demand(
                path, k, self._searched(path, k, -path.g[k]), "−αg", {}, _not_searched("−g")
            )

    def journey(self, problem: Problem, count: int) -> Matrix:
        """The iterates of about ``count`` steps, right or wrong, for a theorem to judge."""
        first = float(norm(problem.grad(problem.x0)))
        path = Path(problem, self.run(problem, 1e-8 * first, count))
        self.t.expect(
            path.s_norm.all(),
            "Two iterates in a row are equal.",
            "an iterate is listed twice, or x is updated in place after it was listed.",
        )
        if len(path.s) < count - 1 and path.g_norm[-1] > 1e-3 * first:
            self.t.stopped(path.g_norm, 1e-8 * first, count)
        return path.x

    def lands(self, n: int) -> None:
        """The solver stops when its first step, along −g, makes the gradient exactly zero."""
        bottom = self.t.rng.integers(-4, 5, n)
        problem = quadratic(2 * np.eye(n), 2 * bottom, bottom + self.t.rng.integers(1, 5, n))
        search, self.search = self.search, model_search(problem, exact=True)
        try:
            self.stops(problem, 1e-8, 4)
        finally:
            self.search = search

    def _searched(self, path: Path, k: int, d: Vector) -> Vector:
        """The step that the line search takes from x_k along d."""
        problem = path.problem
        return (self.search or model_search(problem))(problem.f, problem.grad, path.x[k], d) * d

    def _demand(
        self, path: Path, k: int, step: Vector, rule: str, causes: dict[str, Vector], hint: str
    ) -> None:
        self.t.statements += 1
        if step_error(path, k, step) <= 1:
            return
        failure = wrong_step(path, k, step, rule, causes, hint)
        if path.problem.x0.dtype.kind == "i" and (path.x % 1 == 0).all():
            failure.hint = "x is stored in an integer array, which cuts off its fractions."
        raise failure


@dataclass(kw_only=True)
class ScaledExaminer(DescentExaminer):
    """For ``scaled_gradient``, with the scaling ``D``."""

    D: Matrix

    def parts(self) -> tuple[object, ...]:
        return (self.D,)

    def judge(self, path: Path, count: int) -> None:
        D = self.D
        for k, g in enumerate(path.g[:count]):
            causes = {
                "D is not used in this step.": -g,
                "the direction is −D⁻¹g. Multiply by D instead.": -np.linalg.solve(D, g),
                "only the diagonal of D is used.": -np.diag(D) * g,
                "D is applied twice.": -D @ D @ g,
            }
            self._demand(
                path, k, self._searched(path, k, -D @ g), "−αDg", causes, _not_searched("−Dg")
            )


class BarzilaiBorweinExaminer(DescentExaminer):
    """For ``barzilai_borwein``: the long step where sᵀy > 0, and the line search elsewhere."""

    def judge(self, path: Path, count: int) -> None:
        super().judge(path, min(count, 1))
        for k in range(1, count):
            s, y, d = path.s[k - 1], path.g[k] - path.g[k - 1], -path.g[k]
            searched = self._searched(path, k, d)
            if s @ y <= 0:
                rule = f"the line search's step along −g (here sᵀy = {s @ y:.3g})"
                hint = "when sᵀy ≤ 0, α must come from a new call of line_search."
                if path.slope[k] > 0:
                    raise Failure(f"Step {k} goes uphill, but it must be {rule}.", hint)
                self._demand(path, k, searched, rule, {}, hint)
                continue
            s0, y0 = path.x[k] - path.x[0], path.g[k] - path.g[0]
            mistakes = {
                "this is the short step sᵀy/yᵀy.": (s @ y) / (y @ y) * d,
                "the quotient is upside down.": (s @ y) / (s @ s) * d,
                "the line search is used, but the true sᵀy is positive.": searched,
                "s and y are measured from x0, not from the last iterate.": (s0 @ s0)
                / (s0 @ y0)
                * d,
            }
            hint = next(
                (cause for cause, step in mistakes.items() if step_error(path, k, step) <= 1),
                "s and y must belong to the step just taken, and α is used as it is.",
            )
            self._demand(path, k, (s @ s) / (s @ y) * d, "−(sᵀs/sᵀy)g", {}, hint)


def _not_searched(d: str) -> str:
    return f"α is not what line_search(f, grad, x, d) returns at this x, for d = {d}."
