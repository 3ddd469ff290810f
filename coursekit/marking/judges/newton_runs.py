"""The judgment of Newton's method, pure and modified, and of the shift that repairs a Hessian."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.linalg import pinv, solve

from coursekit.arrays import Matrix, Vector
from coursekit.marking.judges.examiner import Examiner, step_error, wrong_step
from coursekit.marking.judges.landscapes import LineSearch, hessian, model_search
from coursekit.marking.tester import Tester
from coursekit.problems import Problem
from coursekit.theorems.path import Path


def flipped(B: Matrix) -> Matrix:
    """A repair that no student writes, and that suits any units: |λ|, but at least max|λ|/5."""
    eigenvalues, V = np.linalg.eigh(B)
    sizes = np.abs(eigenvalues)
    return (V * np.maximum(sizes, sizes.max() / 5)) @ V.T


def judge_shift(t: Tester, factorize: Callable[..., Any], B: Matrix, shift0: float) -> None:
    """``factorize`` returns the Cholesky factor of B + τI, and a τ that is not much too large."""
    factor, shift = t.parts(factorize(B, shift0), 2)
    L, tau = t.array(factor, B.shape, "L"), t.number(shift, "τ")
    hint = "scipy.linalg.cholesky returns the upper factor, unless it is given lower=True."
    t.expect(not np.triu(L, 1).any(), "L must be lower triangular, but it is not.", hint)
    t.expect((np.diag(L) > 0).all(), "The diagonal of L must be positive, but it is not.")
    wanted, actual = B + tau * np.eye(len(B)), np.mean(np.diag(L @ L.T - B))
    cause = f"L belongs to the shift {actual:.4g}, not to the τ = {tau:.4g} that is returned."
    causes = {cause: B + actual * np.eye(len(B))}
    t.close(L @ L.T, wanted, "LLᵀ = B + τI", atol=1e-8 * abs(tau), causes=causes)
    lowest = np.linalg.eigvalsh(B)[0]
    if lowest > 0:
        message = f"B is positive definite, with λ₁ = {lowest:.3g}, but τ = {tau:.4g} is not 0."
        t.expect(tau == 0, message, "the first attempt must be on B itself.")
    else:
        bound = shift0 - 10 * lowest
        t.expect(
            tau <= bound * (1 + 1e-9),
            f"τ = {tau:.4g}, but it must be at most shift0 + 10|λ₁| = {bound:.4g}.",
            "the first shift is not shift0, or τ grows by a factor above 10.",
        )


class NewtonExaminer(Examiner):
    """Every step must solve the Newton equation."""

    def run(self, problem: Problem, tol: float, max_iter: int) -> Matrix:
        value = self.solver(problem.grad, problem.hess, problem.x0, tol, max_iter)
        return self.listed(value, problem.x0)

    def judge(self, path: Path, count: int) -> None:
        for k in range(count):
            B = hessian(path.problem, path.x[k])
            step = solve(B, -path.g[k])
            if step_error(path, k, step) > 1:
                causes = _causes(path, k, lambda A: A)
                hint = "pure Newton takes the whole step, with the Hessian at the current x."
                raise wrong_step(path, k, step, "the Newton step −∇²f⁻¹g", causes, hint)
            self.t.statements += 1


@dataclass
class ModifiedNewtonExaminer(Examiner):
    """Passes ``modify``, and ``search`` or else an inexact one for convex problems."""

    modify: Callable[[Matrix], Matrix] = flipped
    search: LineSearch | None = None

    def run(self, problem: Problem, tol: float, max_iter: int) -> Matrix:
        parts = self.modify, self.search or model_search(problem)
        value = self.solver(
            problem.f, problem.grad, problem.hess, problem.x0, *parts, tol, max_iter
        )
        return self.listed(value, problem.x0)

    def judge(self, path: Path, count: int) -> None:
        problem, search = path.problem, self.search or model_search(path.problem)
        for k, (x, g) in enumerate(zip(path.x[:count], path.g)):
            d = solve(self.modify(hessian(problem, x)), -g)
            step = search(problem.f, problem.grad, x, d) * d
            if step_error(path, k, step) > 1:
                unmodified = -pinv(hessian(problem, x)) @ g
                causes = {"the Hessian is used as it is, without modify.": unmodified}
                causes |= _causes(path, k, self.modify)
                hint = "α is not what line_search(f, grad, x, d) returns at this x, for d = −B⁻¹g."
                raise wrong_step(path, k, step, "α·(−B⁻¹g)", causes, hint)
            self.t.statements += 1


def _causes(path: Path, k: int, modify: Callable[[Matrix], Matrix]) -> dict[str, Vector]:
    """The directions that known mistakes give at iterate k."""
    g = path.g[k]
    B, first, last = (modify(hessian(path.problem, path.x[j])) for j in (k, 0, max(k - 1, 0)))
    return {
        "the Hessian is evaluated at x0 only.": -pinv(first) @ g,
        "the Hessian belongs to the iterate before.": -pinv(last) @ g,
        "1/B and B**-1 invert entry by entry. Use np.linalg.solve.": -(1 / B) @ g,
        "only the diagonal of the matrix is used.": -g / np.diag(B),
        "g is multiplied by the matrix, and not by its inverse.": -B @ g,
        "this is the direction of steepest descent, −g.": -g,
    }
