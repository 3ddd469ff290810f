"""Secant pairs, and the judgment of quasi-Newton updates and runs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.linalg import cond, inv

from coursekit.arrays import EPS, Matrix, Vector
from coursekit.marking.judges.examiner import Examiner, step_error, wrong_step
from coursekit.marking.judges.landscapes import LineSearch, model_search
from coursekit.marking.tester import Tester
from coursekit.problems import Problem, random_quadratic, with_spectrum
from coursekit.theorems.path import Path
from coursekit.theorems.quasi_newton import hereditary_secant, terminates_on_quadratic

Update: TypeAlias = Callable[[Matrix, Vector, Vector], Matrix]
Method: TypeAlias = Literal["bfgs", "dfp"]


def bfgs(H: Matrix, s: Vector, y: Vector) -> Matrix:
    """The BFGS formula, which unlike the library's does not refuse a pair with sᵀy < 0."""
    V = np.eye(len(s)) - np.outer(y, s) / (s @ y)
    return V.T @ H @ V + np.outer(s, s) / (s @ y)


def dfp(H: Matrix, s: Vector, y: Vector) -> Matrix:
    """The DFP formula, which refuses nothing either."""
    return H + np.outer(s, s) / (s @ y) - np.outer(H @ y, y @ H) / (y @ H @ y)


def curved_pair(n: int, rng: np.random.Generator, cosine: float = 0.6) -> tuple[Vector, Vector]:
    """s and y, each of length between ½ and 2, at an angle with the given cosine."""
    along, across = np.linalg.qr(rng.standard_normal((n, 2)))[0].T
    y = cosine * along + np.sqrt(1 - cosine**2) * across
    return rng.uniform(0.5, 2) * along, rng.uniform(0.5, 2) * y


def full_case(
    n: int, rng: np.random.Generator, cosine: float = 0.6
) -> tuple[Matrix, Vector, Vector]:
    """A full, positive definite H and a pair: the arguments of an update."""
    return with_spectrum(np.linspace(0.5, 3, n), rng), *curved_pair(n, rng, cosine)


def judge_update(
    t: Tester, update: Callable[..., Any], method: Method, H: Matrix, s: Vector, y: Vector
) -> None:
    """``update`` gives the matrix that the formula of ``method`` does."""
    right, other = (bfgs, dfp) if method == "bfgs" else (dfp, bfgs)
    new, wanted = t.array(update(H, s, y), H.shape, "H₊"), right(H, s, y)
    causes = {
        "H comes back as it was, although sᵀy > 0.": H,
        f"this is the formula of {other.__name__.upper()}.": other(H, s, y),
        "this is the formula for B, which gives B₊s = y. H needs H₊y = s.": other(H, y, s),
        "s and y have changed places.": right(H, y, s),
        "the result is the inverse of H₊.": inv(wanted),
    }
    if method == "bfgs":
        V = np.eye(len(s)) - np.outer(y, s) / (s @ y)
        causes["the two outer factors have changed places."] = wanted + V @ H @ V.T - V.T @ H @ V
    # An answer that goes through the B form inverts H₊, and loses digits to its condition.
    t.close(new, wanted, "H₊", rtol=1e-8 + 1e3 * EPS * cond(wanted), causes=causes)


def judge_termination(t: Tester, update: Callable[..., Any], n: int) -> None:
    """With exact searches, ``update`` finds a quadratic's minimizer and Q⁻¹ in n steps."""
    problem = random_quadratic(n, 10, t.rng)
    search, xs = model_search(problem, exact=True), [problem.x0]
    matrices: list[Matrix] = [np.eye(n)]
    for _ in range(n):
        d = -matrices[-1] @ problem.grad(xs[-1])
        s = search(problem.f, problem.grad, xs[-1], d) * d
        xs.append(xs[-1] + s)
        matrices.append(t.array(update(matrices[-1], s, problem.Q @ s), (n, n), "H₊"))
    t.holds(hereditary_secant(problem, xs, matrices[1:]))
    t.holds(terminates_on_quadratic(problem, xs, tol=1e-9))


def judge_two_loop(
    t: Tester,
    direction: Callable[..., Any],
    g: Vector,
    pairs: list[tuple[Vector, Vector]],
    gamma: float,
) -> None:
    """``direction`` gives −Hg, for the H that dense BFGS makes from γI and the pairs."""

    def dense(history: list[tuple[Vector, Vector]], scale: float) -> Vector:
        H: Matrix = scale * np.eye(len(g))
        for s, y in history:
            H = bfgs(H, s, y)
        return -H @ g

    d = t.vector(direction(g, [s for s, _ in pairs], [y for _, y in pairs], gamma), len(g))
    wanted = dense(pairs, gamma)
    causes = {
        "the result is Hg, but −Hg is asked for.": -wanted,
        "gamma is not used.": dense(pairs, 1),
        "the start is I/γ in place of γI.": dense(pairs, 1 / gamma),
        "the newest pair is left out.": dense(pairs[:-1], gamma),
        "the oldest pair is left out.": dense(pairs[1:], gamma),
        "the first loop must start at the newest pair, the last in the lists.": dense(
            pairs[::-1], gamma
        ),
    }
    t.close(d, wanted, f"the direction for m = {len(pairs)}", causes=causes)


@dataclass
class QuasiNewtonExaminer(Examiner):
    """Passes ``update``, and ``search`` or else an inexact one for convex problems."""

    update: Update = bfgs
    search: LineSearch | None = None

    def run(self, problem: Problem, tol: float, max_iter: int) -> Matrix:
        parts = self.update, self.search or model_search(problem)
        value = self.solver(problem.f, problem.grad, problem.x0, *parts, tol, max_iter)
        return self.listed(value, problem.x0)

    def judge(self, path: Path, count: int) -> None:
        problem, search = path.problem, self.search or model_search(path.problem)
        H: Matrix = np.eye(problem.x0.size)
        for k in range(count):
            allowed = self._successors(H, path, k) if k else [H]
            directions = [-matrix @ path.g[k] for matrix in allowed]
            steps = [search(problem.f, problem.grad, path.x[k], d) * d for d in directions]
            errors = [step_error(path, k, step) for step in steps]
            if min(errors) > 1:
                mistakes = self._mistakes(H, path, k) if k else {}
                causes = {cause: -matrix @ path.g[k] for cause, matrix in mistakes.items()}
                hint = "α is not what line_search(f, grad, x, d) returns at this x, for d = −Hg."
                raise wrong_step(path, k, steps[0], "α·(−Hg)", causes, hint)
            self.t.statements += 1
            H = allowed[int(np.argmin(errors))]

    def _successors(self, H: Matrix, path: Path, k: int) -> list[Matrix]:
        """The matrices that may follow H at iterate k."""
        s, y = path.s[k - 1], path.g[k] - path.g[k - 1]
        updated = [self.update(H, s, y)] if s @ y > 0 else []
        # A solver may have a threshold of its own, absolute or relative, for a pair that is faint.
        faint = s @ y <= 1e-6 * max(1e-2, s @ s, y @ y)
        return [*updated, H, np.eye(len(H))] if faint else updated

    def _mistakes(self, H: Matrix, path: Path, k: int) -> dict[str, Matrix]:
        """The matrices that known mistakes put in the place of H's successor."""
        s, y = path.s[k - 1], path.g[k] - path.g[k - 1]
        new, pair = self.update(H, s, y), f"the pair of step {k - 1} has sᵀy = {s @ y:.3g}"
        if s @ y <= 0:
            return {f"{pair}, but H was updated with it.": new}
        return {
            f"{pair}, but H was not updated with it.": H,
            "H starts from I again at each step.": self.update(np.eye(len(H)), s, y),
            "H is rescaled before the update, which is not asked for.": self.update(
                H * (s @ y) / (y @ H @ y), s, y
            ),
            "the arguments of update(H, s, y) are in the wrong order.": self.update(H, y, s),
            "update was given d in place of s = αd.": self.update(H, -H @ path.g[k - 1], y),
            "a fixed formula is used in place of the argument update.": bfgs(H, s, y),
            "the direction solves Hd = −g, but H already stands for an inverse.": inv(new),
        }
