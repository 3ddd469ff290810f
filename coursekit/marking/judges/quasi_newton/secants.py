"""Secant pairs, and the judgment of quasi-Newton updates and runs."""

import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.linalg import cond, norm, pinv

from coursekit.arrays import EPS, Matrix, Vector
from coursekit.marking.departure import point
from coursekit.marking.failure import CallFailure, Failure
from coursekit.marking.formulas import Recipe
from coursekit.marking.judges.examiner import Examiner, secant_pair, step_error, wrong_step
from coursekit.marking.judges.objectives import LineSearch, model_search
from coursekit.marking.judges.quasi_newton import mistakes
from coursekit.marking.judges.quasi_newton.mistakes import Pairs, Update, bfgs, dfp
from coursekit.marking.judges.quasi_newton.plots import by_step
from coursekit.marking.tester import Tester
from coursekit.problems import Problem, random_quadratic, with_spectrum
from coursekit.theorems.path import Path
from coursekit.theorems.quasi_newton import hereditary_secant, terminates_on_quadratic

Method: TypeAlias = Literal["bfgs", "dfp"]
Answer: TypeAlias = Callable[..., Any]

THRESHOLD = "A threshold for sᵀy must be relative, and at most 1e-8·‖s‖‖y‖."
# Notebooks of the first release allow this, and do not say that it must be relative.
ANY_THRESHOLD = "is below a tiny threshold, $10^{-8}$ at most"
UNITS = (
    "In ordinary units the result for this input was right. Nothing may be added to a "
    "denominator, and any threshold must be relative."
)


def curved_pair(n: int, rng: np.random.Generator, cosine: float = 0.6) -> tuple[Vector, Vector]:
    """s and y, each of length between ½ and 2, at an angle with the given cosine."""
    along, across = np.linalg.qr(rng.standard_normal((n, 2)))[0].T
    y = cosine * along + np.sqrt(1 - cosine**2) * across
    return rng.uniform(0.5, 2) * along, rng.uniform(0.5, 2) * y


def full_case(
    n: int, rng: np.random.Generator, cosine: float = 0.6, length: float = 1.0
) -> tuple[Matrix, Vector, Vector]:
    """A full, positive definite H and a pair of about this length: the arguments of an update."""
    H, (s, y) = with_spectrum(np.linspace(0.5, 3, n), rng), curved_pair(n, rng, cosine)
    return H, length * s, length * y


@contextmanager
def adding(sentence: str) -> Iterator[None]:
    """A wrong value inside the block is reported with ``sentence`` after its message."""
    try:
        yield
    except CallFailure:
        raise
    except Failure as failure:
        failure.message += f" {sentence}"
        # A formula that was right in other units is no cause, even if it happens to fit.
        failure.hint = "" if sentence == UNITS else failure.hint
        raise


def judge_update(
    t: Tester, update: Answer, method: Method, H: Matrix, s: Vector, y: Vector
) -> None:
    """``update`` gives the matrix that the formula of ``method`` does."""
    new, wanted = updated(t, update, H, s, y), (bfgs if method == "bfgs" else dfp)(H, s, y)
    if _agree(new, wanted, 1e-8):
        return
    known = mistakes.bfgs_mistakes if method == "bfgs" else mistakes.dfp_mistakes
    # An answer that goes through the B form inverts H₊, and loses digits to its condition.
    t.close(new, wanted, "H₊", rtol=1e-8 + 1e3 * EPS * cond(wanted), causes=known(H, s, y))


def updated(t: Tester, update: Answer, H: Matrix, s: Vector, y: Vector) -> Matrix:
    """H₊ for a pair that must change H, and that did not leave it alone or reset it."""
    new = t.array(update(H, s, y), H.shape, "H₊")
    for name, matrix in [("H, unchanged", H), ("I", np.eye(len(H)))]:
        if H.size > 1 and _agree(new, matrix, 1e-14):
            raise Failure(f"The result is {name}, although {_curvature(s, y)} is positive.")
    t.statements += 1
    return new


def judge_extremes(t: Tester, update: Answer, method: Method) -> None:
    """No floor lies under an eigenvalue or under sᵀy. Some right answers lose digits here."""
    new = updated(t, update, np.diag([2, 3e-13]), np.array([10.0, 0.0]), np.array([50.0, 0.0]))
    t.close(new[1, 1], 3e-13, "entry [1, 1] of H₊", rtol=1e-3)
    H, s, y = np.array([[2.0, 1.0], [1.0, 3.0]]), np.array([1e3, 0.0]), np.array([5e-4, 1e3])
    with adding(f"Here {_curvature(s, y)}, which must be used as it is."):
        wanted = (bfgs if method == "bfgs" else dfp)(H, s, y)
        t.close(updated(t, update, H, s, y), wanted, "H₊", rtol=0.1)


def judge_sr1(t: Tester, update: Answer, B: Matrix, s: Vector, y: Vector) -> None:
    """``update`` gives the SR1 matrix, for a pair that no allowed threshold skips."""
    new, r = t.array(update(B, s, y), B.shape, "B₊"), y - B @ s
    t.expect(
        not _agree(new, B, 1e-14),
        f"The result is B, unchanged, although the update is defined: rᵀs = {r @ s:.3g}, "
        f"and |rᵀs| is {abs(r @ s) / (norm(r) * norm(s)):.2g}·‖r‖‖s‖.",
    )
    t.close(new, B + np.outer(r, r) / (r @ s), "B₊", causes=mistakes.sr1_mistakes(B, s, y))


def judge_unpadded(t: Tester, update: Answer, B: Matrix, s: Vector, y: Vector) -> None:
    """``update`` gives B or the SR1 matrix, for a pair that an allowed threshold may skip."""
    new, r = t.array(update(B, s, y), B.shape, "B₊"), y - B @ s
    if not _agree(new, B, 1e-14):
        with adding(f"Here rᵀs = {r @ s:.2g}. Nothing may be added to this denominator."):
            t.close(new, B + np.outer(r, r) / (r @ s), "B₊")


def judge_skip(t: Tester, update: Answer, B: Matrix, s: Vector, y: Vector) -> None:
    """``update`` returns B, for a pair whose SR1 update is undefined."""
    r = y - B @ s
    seen = f"rᵀs = {r @ s:.2g}" + ", which is zero up to rounding" * bool(r @ s)
    seen = seen if r.any() else "r = 0, which makes both rᵀs and ‖r‖‖s‖ zero"
    with adding(f"Here {seen}, so the result must be B."):
        t.close(t.array(update(B, s, y), B.shape, "B₊"), B, "B₊")


def judge_termination(t: Tester, update: Answer, n: int) -> None:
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
    gradients = norm([problem.grad(x) for x in xs], axis=1)
    errors = norm(matrices - pinv(problem.Q), axis=(1, 2))
    t.show(
        f"In {n} variables, step {n} brings ‖g‖ down to {gradients[-1]:.1g}, "
        f"and your H to within {errors[-1]:.1g} of Q⁻¹.",
        by_step({"‖g‖": gradients, "‖H − Q⁻¹‖": errors}, "norm"),
    )


def judge_two_loop(
    t: Tester, direction: Answer, g: Vector, pairs: Pairs, gamma: float, rtol: float = 1e-8
) -> None:
    """``direction`` gives −Hg, for the H that dense BFGS makes from γI and the pairs."""
    d = t.vector(direction(g, [s for s, _ in pairs], [y for _, y in pairs], gamma), len(g))
    wanted = mistakes.dense_direction(g, pairs, gamma)
    if _agree(d, wanted, rtol):
        t.statements += 1
    elif pairs and _agree(d, -gamma * g, 1e-14):
        raise Failure(
            f"The result is −γg, as if there were no pair. It must be {point(wanted)}: "
            f"the newest pair has {_curvature(*pairs[-1])}, which is positive."
        )
    else:
        t.close(
            d, wanted, "the direction", rtol, causes=mistakes.two_loop_mistakes(g, pairs, gamma)
        )


class _History(list[Vector]):
    """One vector and then another many times. It pastes as one line, and copies as a plain list."""

    def __init__(self, first: list[float], other: list[float], times: int) -> None:
        super().__init__(np.array([first] + times * [other]))
        self.recipe = Recipe("", f"list(np.array([{first}] + {times} * [{other}]))", {})

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        return list, (list(self),)


def judge_long_history(t: Tester, direction: Answer) -> None:
    """The oldest of 120 pairs counts. The others are all alike, so they cannot wash it out."""
    s_list = _History([20.0, -10.0, 30.0], [10.0, 20.0, 0.0], 119)
    y_list = _History([10.0, 40.0, 50.0], [50.0, 10.0, 20.0], 119)
    g, pairs = np.array([3.0, -1.0, 2.0]), list(zip(s_list, y_list))
    wanted, without = (mistakes.dense_direction(g, pairs[k:2], 0.4) for k in (0, 1))
    cause = "the oldest of these 120 pairs has no effect. Use them all, however many there are."
    d = t.vector(direction(g, s_list, y_list, 0.4), 3)
    t.close(d, wanted, "the direction", causes={cause: without})


@dataclass
class QuasiNewtonExaminer(Examiner):
    """Passes ``update``, and ``search`` or else an inexact one for convex problems.

    Only a ``strict`` examiner minds a small threshold for sᵀy, so that it is charged once.
    """

    update: Update = bfgs
    search: LineSearch | None = None
    strict: bool = False
    _updates: list[tuple[Any, Any, Any]] = field(default_factory=list, init=False)

    def run(self, problem: Problem, tol: float, max_iter: int) -> Matrix:
        self._updates = []

        @functools.wraps(self.update)
        def spy(H: Matrix, s: Vector, y: Vector) -> Matrix:
            self._updates.append(deepcopy((H, s, y)))
            return self.update(H, s, y)

        parts = spy, self.search or model_search(problem)
        value = self.solver(problem.f, problem.grad, problem.x0, *parts, tol, max_iter)
        try:
            return self.listed(value, problem.x0)
        except Failure as failure:
            products = (np.vdot(s, y) for _, s, y in self._updates if np.shape(s) == np.shape(y))
            if "NaN" in failure.message and any(product == 0 for product in products):
                failure.message += " In this run, update was given a pair with sᵀy = 0."
            raise

    def judge(self, path: Path, count: int) -> None:
        problem, search = path.problem, self.search or model_search(path.problem)
        H: Matrix = np.eye(problem.x0.size)
        for k in range(count):
            allowed = self._successors(H, path, k) if k else [H]
            directions = [-matrix @ path.g[k] for matrix in allowed]
            steps = [search(problem.f, problem.grad, path.x[k], d) * d for d in directions]
            errors = [step_error(path, k, step) for step in steps]
            if min(errors) > 1:
                whole = step_error(path, k, directions[0]) <= 1
                alpha = norm(steps[0]) / norm(directions[0])
                hint = f"the step is d itself, but line_search gives α = {alpha:.3g} here." * whole
                causes = self._mistakes(H, path, k) if k else {}
                failure = wrong_step(path, k, steps[0], "α·(−Hg)", causes, hint)
                if k and not failure.hint:
                    self._add_what_update_saw(failure, H, path, k)
                raise failure
            self.t.statements += 1
            H = allowed[int(np.argmin(errors))]

    def _successors(self, H: Matrix, path: Path, k: int) -> list[Matrix]:
        """The matrices that may follow H at iterate k."""
        s, y = secant_pair(path, k)
        new = [self.update(H, s, y)] if s @ y > 0 else []
        strict = self.strict and not self.t.was_told(ANY_THRESHOLD)
        floor = 2e-8 * norm(s) * norm(y) if strict else 1e-6 * np.max([1e-2, s @ s, y @ y])
        return [*new, H, np.eye(len(H))] if s @ y <= floor else new

    def _mistakes(self, H: Matrix, path: Path, k: int) -> dict[str, Vector]:
        """The directions that known mistakes give at iterate k, where H is the matrix before."""
        (s, y), g = secant_pair(path, k), path.g[k]
        new = self.update(H, s, y)
        stale = f"the direction uses the gradient at iterate {k - 1}, and not at iterate {k}."
        if s @ y <= 0:
            pair = f"the pair of step {k - 1} has sᵀy = {s @ y:.3g}"
            stale += f" Here {pair}: only the update may be skipped, and g must still be renewed."
            return {f"{pair}, but H was updated with it.": -new @ g, stale: -H @ path.g[k - 1]}
        if not np.isfinite(new).all():
            return {}
        causes = {"the direction solves Hd = −g, but H stands for an inverse already.": pinv(new)}
        if not self._updates:
            causes["the BFGS formula is used in place of the argument update."] = bfgs(H, s, y)
        return {stale: -new @ path.g[k - 1]} | {cause: -M @ g for cause, M in causes.items()}

    def _add_what_update_saw(self, failure: Failure, H: Matrix, path: Path, k: int) -> None:
        """Say what became of the pair before step k."""
        s, y = secant_pair(path, k)
        step = f"step {k - 1}"
        if s @ y > 0 and _agree(path.s[k] / path.s_norm[k], -path.g[k] / path.g_norm[k]):
            failure.message += " It follows −g, as if H were I."
        if s @ y <= 0:
            failure.message += (
                f" The pair of {step} has sᵀy = {s @ y:.3g}, so the right step uses the H from "
                f"before it, and the new gradient g = {point(path.g[k])}."
            )
        elif given := [call[0] for call in self._updates if _same_pair(call[1:], s, y)]:
            if any(_agree(matrix, H) for matrix in given):
                failure.message += f" After {step}, update was given the right H, s and y."
            else:
                factor = np.trace(np.atleast_2d(given[0])) / np.trace(H)
                seen = f"{factor:.3g} times H" if _agree(given[0], factor * H) else "another matrix"
                seen = "I" if _agree(given[0], np.eye(len(H))) else seen
                failure.message += f" After {step}, update was given {seen} in place of H."
        else:
            failure.message += (
                f" The pair of {step} is s = {point(s)} and y = {point(y)}, with "
                f"{_curvature(s, y)}, but update was not called with it."
            )
            known = {
                "update is given s and y in the wrong order.": (y, s),
                "update is given d in place of s = αd.": (-H @ path.g[k - 1], y),
                "y has the wrong sign.": (s, -y),
                "s has the wrong sign.": (-s, y),
                "update is given the new gradient in place of y.": (s, path.g[k]),
            }
            used = sum(np.dot(*secant_pair(path, j)) > 0 for j in range(1, k))
            if len(self._updates) <= used:
                advice = THRESHOLD if self.strict else "Compare your own s and y with these."
                failure.message += f" {advice}"
            for call in self._updates[used : used + 1]:
                fitting = [cause for cause, pair in known.items() if _same_pair(call[1:], *pair)]
                failure.hint = fitting[0] if len(fitting) == 1 else ""
                if not failure.hint and np.shape(call[1]) == np.shape(call[2]) == s.shape:
                    failure.message += (
                        f" Its call number {used + 1} had s = {point(call[1])} and "
                        f"y = {point(call[2])}."
                    )


def _same_pair(given: tuple[Any, ...], s: Vector, y: Vector) -> bool:
    return _agree(given[0], s) and _agree(given[1], y)


def _curvature(s: Vector, y: Vector) -> str:
    return f"sᵀy = {s @ y:.3g} = {s @ y / (norm(s) * norm(y)):.2g}·‖s‖‖y‖"


def _agree(found: Any, wanted: Any, rtol: float = 1e-6) -> bool:
    if np.shape(found) != np.shape(wanted):
        return False
    return bool(np.abs(found - wanted).max() <= rtol * np.abs(wanted).max())
