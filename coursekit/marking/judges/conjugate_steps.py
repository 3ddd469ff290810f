"""Judges the answers to 04-conjugate-gradient. Directions are rebuilt from the iterates."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from coursekit.arrays import Gradient, Matrix, Objective, Vector
from coursekit.marking.judges.examiner import step_error
from coursekit.marking.judges.gradient_steps import DescentExaminer
from coursekit.marking.judges.landscapes import LineSearch, hessian, model_search, rotation
from coursekit.marking.tester import Tester
from coursekit.problems import Problem, quadratic
from coursekit.theorems.conjugate import gram_schmidt
from coursekit.theorems.path import Path

Beta: TypeAlias = Callable[[Vector, Vector], float]


def fletcher_reeves(g_new: Vector, g_old: Vector) -> float:
    """‖g_new‖²/‖g_old‖²."""
    return float(np.dot(g_new, g_new) / np.dot(g_old, g_old))


def polak_ribiere_plus(g_new: Vector, g_old: Vector) -> float:
    """max(g_newᵀ(g_new − g_old)/‖g_old‖², 0)."""
    return max(float(np.dot(g_new, g_new - g_old) / np.dot(g_old, g_old)), 0.0)


def larger_beta(g_new: Vector, g_old: Vector) -> float:
    """The larger of the two rules. It is never zero, and it can lead uphill after a long step."""
    return max(fletcher_reeves(g_new, g_old), polak_ribiere_plus(g_new, g_old))


def judge_basis(t: Tester, function: Callable[..., Any], Q: Matrix, vectors: Matrix) -> None:
    """``function(Q, vectors)`` returns conjugate rows with the spans of Gram-Schmidt."""
    D = t.array(function(Q, vectors), vectors.shape, "the directions")
    verdict, hint = gram_schmidt(Q, vectors, D), ""
    if not verdict:
        if len(D) == len(Q) and gram_schmidt(Q, vectors, D.T):
            hint = "the directions are returned as columns, and not as rows."
        elif vectors.dtype.kind == "i" and (D % 1 == 0).all():
            hint = "the directions are stored in an integer array, which cuts off their fractions."
        elif gram_schmidt(np.eye(len(Q)), vectors, D):
            hint = "the directions are orthogonal, so Q is missing from the inner products."
        elif len(D) > 2 and gram_schmidt(Q, vectors[:2], D[:2]):
            hint = "each vector must be corrected by all the earlier d, and not by the earlier v."
    t.holds(verdict, hint)


def gradient_pair(
    n: int, ratio: float, cosine: float, rng: np.random.Generator
) -> tuple[Vector, Vector]:
    """g_new and g_old at this angle, with ‖g_new‖/‖g_old‖ near ``ratio``."""
    u, v = rng.uniform(2, 5) * rotation(n, rng)[:2]
    return ratio * rng.uniform(0.9, 1.1) * (cosine * u + np.sqrt(1 - cosine**2) * v), u


def judge_beta(t: Tester, function: Beta, rule: Beta, g_new: Vector, g_old: Vector) -> None:
    """``function`` agrees with ``rule`` on this pair."""
    found, right = t.number(function(g_new, g_old), "β"), rule(g_new, g_old)
    ratio, change = fletcher_reeves(g_new, g_old), g_new @ (g_new - g_old) / (g_old @ g_old)
    causes = {
        "the norms are not squared.": np.sqrt(ratio),
        "the denominator is not ‖g_old‖².": right * np.linalg.norm(g_old),
        "g_new and g_old have changed places.": rule(g_old, g_new),
        "this is the Fletcher-Reeves value.": ratio,
        "this is the plain Polak-Ribière value.": change,
        "the sign of the Polak-Ribière value is changed.": -change,
    }
    known = {cause: value for cause, value in causes.items() if abs(value) > 1e-9}
    size = np.linalg.norm(g_old)
    if abs(found - right) > 1e-8 * right and not 1e-3 < size < 1e3:
        unscaled = t.number(function(g_new / size, g_old / size), "β")
        if np.isclose(unscaled, right):
            known = {"a constant in the formula ties it to one scale.": found}
    t.close(found, right, "β", atol=1e-13, causes=known)


def missing_search(problem: Problem, share: Callable[[Vector], float]) -> LineSearch:
    """On a quadratic, ``share(x)`` times the exact step. Any share in (0, 2) lowers f."""
    exact = model_search(problem, exact=True)

    def line_search(f: Objective, grad: Gradient, x: Vector, d: Vector) -> float:
        return share(x) * exact(f, grad, x, d)

    return line_search


class LinearExaminer(DescentExaminer):
    """For ``linear_cg``, which gets the A and b of a quadratic problem."""

    def run(self, problem: Problem, tol: float, max_iter: int) -> Matrix:
        A, b = hessian(problem, problem.x0), -problem.grad(np.zeros(problem.x0.size))
        if problem.x0.dtype.kind == "i" and (A % 1 == 0).all() and (b % 1 == 0).all():
            A, b = A.astype(int), b.astype(int)
        return self.listed(self.solver(A, b, problem.x0, tol, max_iter), problem.x0)

    def judge(self, path: Path, count: int) -> None:
        A, d = hessian(path.problem, path.x[0]), -path.g[0]
        for k, g in enumerate(path.g[:count]):
            causes = {"the first residual is not computed from x0.": -path.problem.grad(0 * g)}
            if k:
                beta = fletcher_reeves(g, path.g[k - 1])
                causes = _mistakes(path, k, d, beta) | {
                    "the norms in β are not squared.": -g + np.sqrt(beta) * d,
                    "the old direction is lost: β is 0, or d and the residual are one array.": -g,
                    "β is 1: the old residual was overwritten before β was computed.": -g + d,
                }
                d = -g + beta * d
            step = -(g @ d) / (d @ A @ d) * d
            self._demand(path, k, step, "the CG step", causes, "α is not ‖g‖²/dᵀAd.")

    def whole_numbers(self, n: int) -> Problem:
        """A quadratic whose A, b, x₀ and x* hold whole numbers, so that g(x*) is exactly 0."""
        B, bottom = self.t.rng.integers(-2, 3, (n, n)), self.t.rng.integers(-4, 5, n)
        A = B @ B.T + np.diag(np.arange(2, n + 2))
        x0 = bottom + self.t.rng.integers(1, 5, n)
        return replace(quadratic(A, A @ bottom, x0), x_star=bottom.astype(float))


@dataclass
class NonlinearExaminer(DescentExaminer):
    """For ``nonlinear_cg``, with the rule ``beta``.

    The n steps between restarts may be counted from the start, or from the last restart.
    """

    beta: Beta = fletcher_reeves

    def parts(self) -> tuple[object, ...]:
        return (self.beta,)

    def judge(self, path: Path, count: int) -> None:
        def right_steps(plan: list[tuple[Vector, str, dict[str, Vector]]]) -> int:
            wrong = (k for k, (step, _, _) in enumerate(plan) if step_error(path, k, step) > 1)
            return next(wrong, count)

        plan = self._plan(path, count, recount=True)
        if right_steps(plan) < count:
            plan = max(plan, self._plan(path, count, recount=False), key=right_steps)
        hint = "α is not what line_search(f, grad, x, d) returns at this x, for this d."
        for k, (step, rule, causes) in enumerate(plan):
            self._demand(path, k, step, rule, causes, hint)

    def _plan(
        self, path: Path, count: int, recount: bool
    ) -> list[tuple[Vector, str, dict[str, Vector]]]:
        """For each iterate: the step that is due, its name, and the directions of known slips."""
        n, d, restarted, plan = path.x.shape[1], -path.g[0], 0, []
        for k, g in enumerate(path.g[:count]):
            rule, causes = "−αg", {}
            if k:
                beta = self.beta(g, path.g[k - 1])
                mixed = -g + beta * d
                if (k - restarted) % n == 0:
                    d, rule = -g, f"a restart along −g, after n = {n} steps"
                    causes = {"the periodic restart is missing, or comes late.": mixed}
                elif g @ mixed >= 0:
                    d, rule = -g, "a restart along −g, since −g + βd leads uphill"
                    causes = {"the new direction is not tested against the new gradient.": mixed}
                    restarted = k if recount else restarted
                else:
                    causes = _mistakes(path, k, d, beta) | {
                        "the solver has its own formula, and ignores the argument beta.": -g
                        + fletcher_reeves(g, path.g[k - 1]) * d,
                        "a restart that is not due, or a β that is not the one beta returns.": -g,
                    }
                    d, rule = mixed, "α(−g + βd)"
            plan.append((self._searched(path, k, d), rule, causes))
        return plan


def _mistakes(path: Path, k: int, d: Vector, beta: float) -> dict[str, Vector]:
    """The directions at x_k of slips that both methods invite. d is the last direction."""
    g, g_old = path.g[k], path.g[k - 1]
    return {
        "β has the wrong sign.": -g - beta * d,
        "the old and the new gradient have changed places in β.": -g
        + fletcher_reeves(g_old, g) * d,
        "β multiplies the old gradient, and not the old direction.": -g - beta * g_old,
        "β multiplies the step αd, and not the direction d.": -g + beta * path.s[k - 1],
    }
