"""Judges the solvers of 04-conjugate-gradient. Directions are rebuilt from the iterates."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.linalg import norm

from coursekit.arrays import Matrix, Vector
from coursekit.marking.departure import side_by_side
from coursekit.marking.failure import Failure
from coursekit.marking.formulas import formula, written_quadratic
from coursekit.marking.judges.conjugate_gradient.formulas import (
    TRUNCATED,
    Beta,
    fletcher_reeves,
    gradient_pair,
    judge_basis,
    judge_beta,
    larger_beta,
    parallel,
    polak_ribiere_plus,
)
from coursekit.marking.judges.conjugate_gradient.mistakes import linear_mistakes, nonlinear_mistakes
from coursekit.marking.judges.examiner import step_error, wrong_step
from coursekit.marking.judges.gradient import DescentExaminer
from coursekit.marking.judges.objectives import (
    LineSearch,
    constant_search,
    hessian,
    model_search,
    rescaled,
)
from coursekit.problems import Problem, Quadratic, quadratic
from coursekit.theorems.path import Path

__all__ = [
    "Beta",
    "LinearExaminer",
    "NonlinearExaminer",
    "fletcher_reeves",
    "gradient_pair",
    "judge_basis",
    "judge_beta",
    "larger_beta",
    "missing_search",
    "polak_ribiere_plus",
]


def missing_search(problem: Problem, share: Callable[[Vector], float]) -> LineSearch:
    """On a quadratic, ``share(x)`` times the exact step. Any share in (0, 2) lowers f."""
    source = "lambda f, grad, x, d: share(x) * abs(grad(x) @ d) / (d @ hess(x) @ d)"
    return formula(source, share=share, hess=problem.hess)


@dataclass(frozen=True)
class _Due:
    """The step that is due from an iterate, its direction, and its name."""

    step: Vector
    d: Vector
    rule: str
    restart: bool = False


@dataclass
class _ConjugateExaminer(DescentExaminer):
    """What the two methods have in common."""

    _latest: tuple[Path, float, int] = field(init=False, repr=False)

    @abstractmethod
    def _call(self, problem: Problem, tol: float, max_iter: int) -> Any:
        """What the solver returns."""

    @abstractmethod
    def _plan(self, path: Path, count: int) -> list[_Due]:
        """What is due from each of the first ``count`` iterates."""

    @abstractmethod
    def _explain(self, failure: Failure, path: Path, plan: list[_Due]) -> dict[str, Vector]:
        """Add what was seen of the plan's last step, and return the steps of known mistakes."""

    def run(self, problem: Problem, tol: float, max_iter: int) -> Matrix:
        iterates = self.listed(self._call(problem, tol, max_iter), problem.x0)
        self._latest = Path(problem, iterates), tol, max_iter
        return iterates

    def judge(self, path: Path, count: int) -> None:
        self.t.statements += count
        plan = self._plan(path, count)
        if (k := _right_steps(path, plan)) == count:
            return
        failure = wrong_step(path, k, plan[k].step, plan[k].rule, {}, "")
        if (off := norm(path.s[k] - plan[k].step) / norm(plan[k].step)) < 1e-4:
            failure.message = f"Step {k} must be {plan[k].rule}. Yours is off by {off:.2g} of it."
        known = {"the step has the wrong sign.": -plan[k].step}
        known |= self._explain(failure, path, plan[: k + 1])
        # There is no allowance for rounding here, which would let any tiny step pass for a cause.
        near = 1e-6 * path.s_norm[k]
        fitting = [cause for cause, step in known.items() if norm(path.s[k] - step) < near]
        failure.hint = fitting[0] if len(fitting) == 1 else ""
        whole = path.problem.x0.dtype.kind == "i" and (path.x % 1 == 0).all()
        if whole and np.abs(path.s[k] - plan[k].step).max() < 1:
            failure.hint = TRUNCATED
        raise failure

    def stops(self, problem: Problem, tol: float, max_iter: int, judged: int = 1) -> Vector:
        before = getattr(self, "_latest", None)
        try:
            return super().stops(problem, tol, max_iter, judged)
        except Failure as failure:
            if failure.step is None and getattr(self, "_latest", None) is not before:
                failure.comparison = self._ending(*self._latest)
            raise

    def threshold(self, problem: Problem, *tols: float) -> None:
        """The solver stops where each of ``tols`` says. ‖g‖ must fall in the first step."""
        for tol in tols:
            try:
                self.stops(problem, tol, 10)
            except Failure as failure:
                if failure.step is None and failure.comparison:
                    failure.hint = failure.hint or self._measure(problem)
                raise

    def persists(self, problem: Problem, tol: float, max_iter: int, judged: int = 2) -> None:
        """The solver does not give up early on a slow run."""
        path = Path(problem, self.run(problem, tol, max_iter))
        self.judge(path, min(judged, len(path.s)))
        if len(path.s) < max_iter - 1:
            self.t.stopped(path.g_norm, tol, max_iter)

    def tolerance(self, problem: Problem) -> None:
        least = Path(problem, self.run(problem, 1e-12, 3)).g_norm[:3].min()
        for tol in (1.001 * least, 0.999 * least):
            self.stops(problem, tol, 12)

    def units(self, problem: Problem) -> None:
        for height, width in [(1e-14, 1.0), (1e12, 1.0), (1e-12, 1e-9)]:
            self.steps(rescaled(problem, height, width), 4)

    def journey(self, problem: Problem, count: int) -> Matrix:
        """The iterates of about ``count`` steps, right or wrong, for a theorem to judge."""
        first = norm(problem.grad(problem.x0))
        tol = float(f"{1e-8 * first:.0e}")
        path = Path(problem, self.run(problem, tol, count))
        k = path.s_norm.argmin() if len(path.s) else 0
        self.t.expect(path.s_norm.all(), f"Iterate {k + 1} equals iterate {k}.")
        if len(path.s) < count - 1 and path.g_norm[-1] > 1e-3 * first:
            self.t.stopped(path.g_norm, tol, count)
        return path.x

    def _ending(self, path: Path, tol: float, max_iter: int) -> str:
        """A run that ends at the wrong iterate beside a right one, if its steps are right."""
        end = min([max_iter, len(path.x), *np.flatnonzero(path.g_norm <= tol)])
        plan, both = self._plan(path, end), min(end, len(path.s))
        if _right_steps(path, plan[:both]) < both:
            return ""
        right = [path.x[0], *(x + due.step for x, due in zip(path.x, plan))]
        return side_by_side(list(path.x), right, both + 1)

    def _measure(self, problem: Problem) -> str:
        """What the solver compares with tol, found from the very tol that stops it at x₁."""
        x1 = problem.x0 + self._plan(Path(problem, problem.x0[None]), 1)[0].step
        path = Path(problem, np.array([problem.x0, x1]))
        g0, g = path.g
        measures = {
            "‖g‖²": g @ g,
            "the largest entry of g in size": np.abs(g).max(),
            "the 1-norm of g": np.abs(g).sum(),
            "‖d‖": norm(self._plan(path, 2)[1].d),
            "‖g‖/‖g₀‖": norm(g) / norm(g0),
            "‖g‖/‖b‖": norm(g) / norm(problem.grad(0 * g)),
        }
        with self._aside():
            for name, value in measures.items():
                below, above = (len(self.run(problem, c * value, 3)) for c in (0.999, 1.001))
                if below > above == 2:
                    return f"tol is compared with {name}, and not with ‖g‖₂."
        return ""

    @contextmanager
    def _aside(self) -> Iterator[None]:
        """Calls in the block only gather evidence. After them, the latest call is made again."""
        path, tol, max_iter = self._latest
        with suppress(Failure):
            yield
        self.run(path.problem, tol, max_iter)


class LinearExaminer(_ConjugateExaminer):
    """For ``linear_cg``, which gets the A and b of a quadratic problem."""

    def whole_numbers(self, n: int) -> Problem:
        """A quadratic whose A, b, x₀ and x* hold whole numbers, so that g(x*) is exactly 0."""
        B, bottom = self.t.rng.integers(-2, 3, (n, n)), self.t.rng.integers(-4, 5, n)
        A = B @ B.T + np.diag(np.arange(2, n + 2))
        x0 = bottom + self.t.rng.integers(1, 5, n)
        return replace(quadratic(A, A @ bottom, x0), x_star=bottom.astype(float))

    def _call(self, problem: Problem, tol: float, max_iter: int) -> Any:
        A, b = _system(problem)
        if problem.x0.dtype.kind == "i" and (A % 1 == 0).all() and (b % 1 == 0).all():
            A, b = A.astype(int), b.astype(int)
        return self.solver(A, b, problem.x0, tol, max_iter)

    def _plan(self, path: Path, count: int) -> list[_Due]:
        A, d, plan = _system(path.problem)[0], -path.g[0], []
        for k, g in enumerate(path.g[:count]):
            if k:
                d = -g + fletcher_reeves(g, path.g[k - 1]) * d
            plan.append(_Due(-(g @ d) / (d @ A @ d) * d, d, "the CG step"))
        return plan

    def _explain(self, failure: Failure, path: Path, plan: list[_Due]) -> dict[str, Vector]:
        if (k := len(plan) - 1) and not parallel(path.s[k], plan[k].d):
            beta = fletcher_reeves(path.g[k], path.g[k - 1])
            failure.message += _weight_seen(path, k, plan[k - 1].d, f"β should be {beta:.6g}")
        return linear_mistakes(*_system(path.problem), path, [due.d for due in plan])


@dataclass
class NonlinearExaminer(_ConjugateExaminer):
    """For ``nonlinear_cg``, with the rule ``beta``, and ``search`` or else an inexact search.

    The n steps between restarts may be counted from the start, or from the last restart. Restarts
    at steps 1, n + 1, … would spoil every check, so they pass in those that are not ``periodic``.
    """

    beta: Beta = fletcher_reeves
    periodic: bool = True

    def recounts(self, problem: Problem, count: int) -> None:
        """The periodic restarts go on after step 1, if the solver sees that it must restart."""
        try:
            self.steps(problem, count)
        except Failure as failure:
            if failure.step != 1:
                raise

    def _call(self, problem: Problem, tol: float, max_iter: int) -> Any:
        search = self.search or model_search(problem)
        return self.solver(problem.f, problem.grad, problem.x0, self.beta, search, tol, max_iter)

    def _plan(self, path: Path, count: int) -> list[_Due]:
        plan = self._schedule(path, count, 0, recount=True)
        if _right_steps(path, plan) >= min(count, len(path.s)):
            return plan
        plans = [plan, self._schedule(path, count, 0, recount=False)]
        if not self.periodic and self._restarts() == [0, 1, 4, 7]:
            plans += [self._schedule(path, count, 1, recount) for recount in (True, False)]
        return max(plans, key=lambda plan: _right_steps(path, plan))

    def _schedule(self, path: Path, count: int, restarted: int, recount: bool) -> list[_Due]:
        problem, search = path.problem, self.search or model_search(path.problem)
        n, d, plan = problem.x0.size, -path.g[0], []
        for k, (x, g) in enumerate(zip(path.x[:count], path.g)):
            rule, restart = "α(−g), with the α of line_search", False
            if k:
                d, rule = -g + self.beta(g, path.g[k - 1]) * d, "α(−g + βd)"
                if (k - restarted) % n == 0:
                    rule, restart = f"a restart along −g, after n = {n} steps", True
                elif g @ d >= 0:
                    rule = f"a restart along −g, since −g + βd has the slope {g @ d:.3g} ≥ 0"
                    restart, restarted = True, k if recount else restarted
            d = -g if restart else d
            plan.append(_Due(search(problem.f, problem.grad, x, d) * d, d, rule, restart))
        return plan

    def _explain(self, failure: Failure, path: Path, plan: list[_Due]) -> dict[str, Vector]:
        k = len(plan) - 1
        due, g, clipped = plan[k], path.g[k], False
        if k and not parallel(path.s[k], due.d):
            beta, undue = self.beta(g, path.g[k - 1]), parallel(path.s[k], g)
            right = f"beta returns {beta:.6g}"
            if undue and beta < 0 and not due.restart:
                clipped = len(self._restarts(-0.1)) == 8 > len(self._restarts())
            if undue and not due.restart and not clipped:
                right += f", and −g + βd has the slope {g @ due.d:.3g} < 0. No restart is due"
            failure.message += _weight_seen(path, k, plan[k - 1].d, right)
            timed = (undue and not clipped) or (due.restart and "after" in due.rule)
            if timed and (restarts := self._restarts()) not in ([], [0, 3, 6]):
                failure.message += (
                    " In eight steps with n = 3, where −g + βd always descends, yours go along −g "
                    f"at k = {', '.join(map(str, restarts))}. That should be at k = 0, 3, 6."
                )
        search = self.search or model_search(path.problem)
        if clipped:
            cause = "a negative β is replaced by 0. Use whatever beta returns, of either sign."
            return {cause: search(path.problem.f, path.problem.grad, path.x[k], -g) * -g}
        directions = [earlier.d for earlier in plan]
        return nonlinear_mistakes(self.beta, search, path, directions, due.restart)

    def _restarts(self, weight: float = 0.3) -> list[int]:
        """The steps that go along −g, in a run where only the periodic restarts are due."""
        problem = written_quadratic([[4, 1, 0], [1, 3, -1], [0, -1, 2]], x0=[2, -3, 5])
        beta = formula(f"lambda g_new, g_old: {weight}")
        plain = NonlinearExaminer(self.t, self.solver, constant_search(0.03), beta)
        found = []
        with self._aside():
            path = Path(problem, plain.run(problem, 1e-8, 8))
            found = [k for k, s in enumerate(path.s[:8]) if parallel(s, path.g[k])]
        return found


def _system(problem: Problem) -> tuple[Matrix, Vector]:
    if isinstance(problem, Quadratic):
        return problem.Q, problem.b
    return hessian(problem, problem.x0), -problem.grad(np.zeros(problem.x0.size))


def _right_steps(path: Path, plan: list[_Due]) -> int:
    taken = plan[: len(path.s)]
    return next((k for k, due in enumerate(taken) if step_error(path, k, due.step) > 1), len(taken))


def _weight_seen(path: Path, k: int, d: Vector, right: str) -> str:
    """Says so if step k goes along −g + βd for some β. In the plane, every step does."""
    if parallel(path.s[k], path.g[k]) and path.slope[k] < 0:
        return f" It goes along −g. Here {right}."
    plane = np.column_stack([-path.g[k], d])
    along, old = np.linalg.lstsq(plane, path.s[k], rcond=None)[0]
    if d.size < 3 or along <= 1e-7 * abs(old) or not parallel(plane @ [along, old], path.s[k]):
        return ""
    return f" It goes along −g + βd with β = {old / along:.6g}. Here {right}."
