"""The judgment of Newton's method, pure and modified, of its decrement, and of two repairs."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.linalg import norm, pinv, solve

from coursekit.arrays import Matrix, Vector
from coursekit.marking.departure import point
from coursekit.marking.failure import Failure
from coursekit.marking.formulas import formula
from coursekit.marking.judges.examiner import Examiner, step_error, wrong_step
from coursekit.marking.judges.objectives import LineSearch, hessian, model_search, rescaled
from coursekit.marking.tester import Tester
from coursekit.problems import Problem
from coursekit.theorems.path import Path

# A repair that no student writes, and that suits any units: |λ|, but at least max|λ|/5.
flipped: Callable[[Matrix], Matrix] = formula("""
    def flipped(B):
        eigenvalues, V = np.linalg.eigh(B)
        sizes = np.abs(eigenvalues)
        return (V * np.maximum(sizes, sizes.max() / 5)) @ V.T
""")
ENTRYWISE = "`1 / B` and `B**-1` invert entry by entry. Use `np.linalg.solve`."


def judge_decrement(t: Tester, decrement: Callable[..., Any], g: Vector, B: Matrix) -> float:
    """The result of ``decrement``, which must be √(gᵀB⁻¹g)."""
    value, d = t.number(decrement(g, B), "λ"), solve(B, g)
    right = np.sqrt(g @ d)
    causes = {
        "this is λ². Take its square root.": right**2,
        "this is λ²/2, and not λ.": right**2 / 2,
        "this is √(gᵀB⁻¹g/2). The formula has no ½.": right / 2**0.5,
        "this is √(gᵀBg), with B where B⁻¹ should be.": np.sqrt(g @ B @ g),
        "this is ‖B⁻¹g‖, the length of the Newton step.": norm(d),
        "only the diagonal of B is used.": np.sqrt(g @ (g / np.diag(B))),
        "this is ‖L⁻ᵀg‖ for B = LLᵀ, but λ is ‖L⁻¹g‖.": norm(solve(np.linalg.cholesky(B).T, g)),
        ENTRYWISE: np.sqrt(g @ (1 / B) @ g),
    }
    t.close(
        value,
        right,
        "the decrement λ = √(gᵀB⁻¹g)",
        causes=causes if g.any() and g.size > 1 else None,
    )
    return value


def judge_clip(t: Tester, clip: Callable[..., Any], B: Matrix, delta: float) -> Matrix:
    """The result of ``clip``, which must be B with its low eigenvalues raised to ``delta``."""
    value = clip(B, delta)
    # V·diag(λ)·V⁻¹ from `eig` is right too, and rounding may leave it a trace of an imaginary part.
    is_complex = isinstance(value, np.ndarray) and value.dtype.kind == "c"
    if is_complex and norm(value.imag) <= 1e-10 * norm(value.real):
        value = value.real
    result, (eigenvalues, V) = t.array(value, B.shape), np.linalg.eigh(B)
    right = (V * np.maximum(eigenvalues, delta)) @ V.T
    wrong = np.abs(result - right).max() > 1e-9 * np.abs(right).max()
    causes = _clipping_mistakes(B, delta, right) if wrong else None
    try:
        t.close(result, right, "the result", causes=causes)
    except Failure as failure:
        message = (
            f"{failure.message} B has the eigenvalues {point(eigenvalues)}, so with δ = "
            f"{delta:.4g} the result must have {point(np.maximum(eigenvalues, delta))}, along the "
            f"same eigenvectors. {_spectrum(result)}"
        )
        raise Failure(message, failure.hint) from None
    return result


def _spectrum(result: Matrix) -> str:
    if norm(result - result.T) > 1e-8 * norm(result):
        return "Yours is not symmetric."
    return f"Yours has the eigenvalues {point(np.linalg.eigvalsh(result))}."


def _clipping_mistakes(B: Matrix, delta: float, right: Matrix) -> dict[str, Matrix]:
    low, V = np.linalg.eigh(B)
    raised = np.maximum(low, delta)
    spectra = {
        "only negative eigenvalues are raised, and not all below δ.": np.where(low > 0, low, delta),
        "a negative eigenvalue is replaced by its size, and not by δ.": np.maximum(abs(low), delta),
        "a negative eigenvalue is raised to about 0, and not to δ.": np.maximum(low, 0),
        "all the eigenvalues are shifted, and not only those below δ.": low + raised[0] - low[0],
        "eigenvalues are lowered to δ, as by min in place of max.": np.minimum(low, delta),
    }
    general, W = np.linalg.eig(B)
    known = {cause: (V * spectrum) @ V.T for cause, spectrum in spectra.items()} | {
        "the entries of B are raised to δ, and not its eigenvalues.": np.maximum(B, delta),
        "V and Vᵀ have changed places. The eigenvectors are columns.": (V.T * raised) @ V,
        "the last factor is V, and must be Vᵀ.": (V * raised) @ V,
        "`*` multiplies entry by entry. The matrix product is `@`.": V * np.diag(raised) * V.T,
        "the eigenvectors of `np.linalg.eig` are not orthogonal here. Use `eigh`.": (
            (W * np.maximum(general.real, delta)) @ W.T
        ).real,
        "the result is cut to integers, as in an array of B's type.": np.trunc(right),
    }
    # Many mistakes give 0, or B itself.
    return {c: A for c, A in known.items() if A.any() and norm(A - B) > 1e-8 * norm(B)}


def judge_shift(t: Tester, factorize: Callable[..., Any], B: Matrix, shift0: float) -> float:
    """``factorize`` returns the Cholesky factor of B + τI, and a τ that is not much too large."""
    L, tau = _factor_and_shift(t, factorize(B, shift0), B)
    t.expect(
        not np.triu(L, 1).any(), "L must be lower triangular, but is not 0 above its diagonal."
    )
    actual = np.mean(np.diag(L @ L.T - B))
    other = f"L belongs to the shift {actual:.4g}, not to the τ = {tau:.4g} that is returned."
    causes = {
        other: B + actual * np.eye(len(B)),
        "τ is added to every entry of B, and not to its diagonal alone.": B + tau,
    }
    what = f"LLᵀ, which must equal B + τI for your τ = {tau:.4g},"
    t.close(L @ L.T, B + tau * np.eye(len(B)), what, atol=1e-8 * abs(tau), causes=causes)
    least = np.diag(L).min()
    t.expect(least > 0, f"The diagonal of L must be positive, but it holds {least:.4g}.")
    lowest = np.linalg.eigvalsh(B)[0]
    if lowest > 0:
        message = (
            f"B is positive definite, with λ₁ = {lowest:.3g}, so τ must be 0. It is {tau:.4g}."
        )
        t.expect(tau == 0, message)
    else:
        bound = shift0 - 10 * lowest
        t.expect(
            tau <= bound * (1 + 1e-9),
            f"τ = {tau:.4g} is too large. With shift0 = {shift0:.4g} and λ₁ = {lowest:.4g}, "
            f"it may be at most shift0 + 10|λ₁| = {bound:.4g}.",
        )
    return tau


def _factor_and_shift(t: Tester, value: Any, B: Matrix) -> tuple[Matrix, float]:
    """To swap the two, to return the upper factor, or to leave entries beside it, is a slip."""
    if isinstance(value, np.ndarray) and value.shape == B.shape:
        raise Failure("Expected the pair (L, tau), but the result is one matrix.")
    factor, shift = t.parts(value, 2)
    if np.ndim(factor) == 0 and np.ndim(shift) == 2:
        t.slip("Expected the pair (L, tau), but the number comes first and the matrix second.")
        factor, shift = shift, factor
    L, tau = t.array(factor, B.shape, "L"), t.number(shift, "τ")
    if np.triu(L, 1).any() and not np.tril(L, -1).any():
        t.slip("L must be lower triangular, but it is upper triangular. Return its transpose.")
        L = L.T
    elif np.triu(L, 1).any():
        shifted = B + tau * np.eye(len(B))
        for part, mend in [(np.tril(L), "np.tril(L)"), (np.triu(L).T, "np.triu(L).T")]:
            if norm(part @ part.T - shifted) <= 1e-8 * norm(shifted):
                t.slip(
                    "L must be 0 above its diagonal. One triangle of yours is the right factor, "
                    f"but the other is not cleared, as with `cho_factor`. Return `{mend}`."
                )
                return part, tau
    return L, tau


class _StepExaminer(Examiner):
    """For a method whose step depends on the current point alone. Each test is of one rule."""

    rule = ""

    @abstractmethod
    def step(self, problem: Problem, x: Vector) -> Vector:
        """The right step from x."""

    @abstractmethod
    def mistakes(self, path: Path, k: int) -> dict[str, Vector]:
        """The steps that known mistakes take from iterate k."""

    def judge(self, path: Path, count: int) -> None:
        for k in range(count):
            step = self.step(path.problem, path.x[k])
            if step_error(path, k, step) > 1:
                failure = wrong_step(path, k, step, self.rule, {}, "")
                failure.hint = self._cause(path, k, step)
                raise failure
            self.t.statements += 1

    def threshold(self, problem: Problem) -> None:
        """It stops at the first gradient within ``tol``, well before ``max_iter``."""
        x, norms = problem.x0, []
        for _ in range(4):
            norms.append(float(norm(problem.grad(x))))
            x = x + self.step(problem, x)
        for tol in (1.001 * norms[2], 0.999 * norms[2], 1.5 * norms[0]):
            self.stops(problem, float(f"{tol:.5g}"), 8)
        self.stops(replace(problem, x0=np.array(problem.x_star)), 1e-8, 8)

    def cap(self, problem: Problem) -> None:
        """It takes ``max_iter`` steps, where ``tol`` is out of reach."""
        for max_iter in (2, 1, 0):
            self.stops(problem, 1e-12, max_iter)

    def scales(self, problem: Problem) -> None:
        """Its steps are right when f is tiny, and when f and x are both tiny or both huge."""
        for height, width in [(1e-20, 1.0), (1e-40, 1e-20), (1e60, 1e20)]:
            self.steps(rescaled(problem, height, width), 3)
        self.stops(rescaled(problem, 1e-20, 1.0), 0.0, 1)

    def _cause(self, path: Path, k: int, step: Vector) -> str:
        x, known = path.x[k], self.mistakes(path, k)
        later = x + step
        for j in (k + 2, k + 3):
            later = later + self.step(path.problem, later)
            known[f"this is iterate {j} of a right run. The list must hold every one."] = later - x
        if path.problem.x0.dtype.kind == "i":
            known["the iterate is cut to integers, the type of x0."] = np.trunc(x + step) - x
            known["the step is cut to integers, the type of x0."] = np.trunc(step)
        fitting = [cause for cause, s in known.items() if s.any() and step_error(path, k, s) <= 1]
        return fitting[0] if len(fitting) == 1 and x.size > 1 else ""


class NewtonExaminer(_StepExaminer):
    """Every step must solve the Newton equation."""

    rule = "the solution d of ∇²f(x)d = −∇f(x)"

    def run(self, problem: Problem, tol: float, max_iter: int) -> Matrix:
        value = self.solver(problem.grad, problem.hess, problem.x0, tol, max_iter)
        return self.listed(value, problem.x0)

    def step(self, problem: Problem, x: Vector) -> Vector:
        return solve(hessian(problem, x), -problem.grad(x))

    def mistakes(self, path: Path, k: int) -> dict[str, Vector]:
        return _directions(path, k, lambda B: B)


@dataclass
class ModifiedNewtonExaminer(_StepExaminer):
    """Passes ``modify``, and ``search`` or else an inexact one for convex problems."""

    modify: Callable[[Matrix], Matrix] = flipped
    search: LineSearch | None = None
    rule = "αd, with d = −B⁻¹g for B = modify(hess(x)) and α = line_search(f, grad, x, d)"

    def run(self, problem: Problem, tol: float, max_iter: int) -> Matrix:
        parts = self.modify, self.search or model_search(problem)
        value = self.solver(
            problem.f, problem.grad, problem.hess, problem.x0, *parts, tol, max_iter
        )
        return self.listed(value, problem.x0)

    def step(self, problem: Problem, x: Vector) -> Vector:
        d = solve(self.modify(hessian(problem, x)), -problem.grad(x))
        return self._alpha(problem, x, d) * d

    def mistakes(self, path: Path, k: int) -> dict[str, Vector]:
        problem, x, g = path.problem, path.x[k], path.g[k]
        B = self.modify(H := hessian(problem, x))
        directions = _directions(path, k, self.modify) | {
            "the matrix of this step equals hess(x), and not modify(hess(x)).": -_inverse(H) @ g,
            "modify returns B itself. Do not add hess(x) to it.": -_inverse(H + B) @ g,
        }
        d = solve(B, -g)
        return {cause: self._alpha(problem, x, e) * e for cause, e in directions.items()} | {
            "this step is d itself: its α is 1, and not what line_search returns.": d,
            "line_search is given −g, and not d.": self._alpha(problem, x, -g) * d,
        }

    def _alpha(self, problem: Problem, x: Vector, d: Vector) -> float:
        return (self.search or model_search(problem))(problem.f, problem.grad, x, d)


def _inverse(B: Matrix) -> Matrix:
    """The inverse, with no cutoff, and no error if B is singular."""
    return pinv(B, 0)


def _directions(path: Path, k: int, modify: Callable[[Matrix], Matrix]) -> dict[str, Vector]:
    """The directions that known mistakes give at iterate k."""
    g, before = path.g[k], max(k - 1, 0)
    B, old = (modify(hessian(path.problem, path.x[j])) for j in (k, before))
    d, uphill = solve(B, -g), "the Newton step points uphill here, and yours is its reverse."
    return {
        (uphill if g @ d > 0 else "the step has the wrong sign."): -d,
        f"the Hessian is that of iterate {before}, and not of iterate {k}.": -_inverse(old) @ g,
        f"the gradient is that of iterate {before}, and not of iterate {k}.": (
            solve(B, -path.g[before])
        ),
        ENTRYWISE: -(1 / B) @ g,
        "only the diagonal of the matrix is used.": -g / np.diag(B),
        "g is multiplied by the matrix, and not by its inverse.": -B @ g,
        "this is a step along −g, in which the Hessian has no part.": -g,
    }
