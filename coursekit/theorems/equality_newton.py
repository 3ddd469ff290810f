"""Newton's method under Ax = b, with residual r = (∇f − Aᵀλ, b − Ax).

Step lengths are not taken on trust. Each αₖ is recovered by comparing the step that was taken
with the Newton step, which is recomputed here in balanced units.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import lu

from coursekit.arrays import Matrix, Vector
from coursekit.problems.cones import independent
from coursekit.problems.constrained import Constrained
from coursekit.theorems.entrywise import norms, or_exact, vanishes
from coursekit.theorems.linear_data import SOLVED, equilibrate, invert
from coursekit.theorems.path import ROUNDING, STORING, UNDERFLOW, Path
from coursekit.theorems.verdict import RESOLUTION, Claim, Verdict

_PAGE = "15-equality-newton#"
DIRECTION = Claim(
    "The Newton step",
    _PAGE + "alg-infeasible-newton",
    "the distance from the step to the segment of α(d, Δλ) with 0 ≤ α ≤ 1",
    "0",
    identity="the step is α times the Newton step",
)
DECREASE = Claim("Residual decrease", _PAGE + "thm-residual-decrease", "‖rₖ₊₁‖", "(1 − c₁αₖ)‖rₖ‖")
MODEL = Claim(
    "The residual bound",
    _PAGE + "thm-residual-decrease",
    "‖rₖ₊₁‖",
    "(1 − αₖ)‖rₖ‖ + M‖xₖ₊₁ − xₖ‖²/2",
)
SHRINKS = Claim(
    "The infeasibility identity", _PAGE + "thm-full-step", "‖Axₖ₊₁ − b‖", "(1 − αₖ)‖Axₖ − b‖"
)
SHARE = Claim(
    SHRINKS.name,
    SHRINKS.reference,
    "‖Axₖ₊₁ − b − (1 − αₖ)(Axₖ − b)‖",
    "0",
    identity="Axₖ₊₁ − b = (1 − αₖ)(Axₖ − b)",
)
FEASIBLE = Claim(
    "Feasibility after a full step", _PAGE + "thm-full-step", "‖Axₖ − b‖", "0", "iterate", "Axₖ = b"
)
RATE = Claim(
    "The quadratic rate", _PAGE + "thm-equality-quadratic", "‖xₖ₊₁ − x*‖", "M‖xₖ − x*‖²/(2μ)"
)

# A solver that ignores the units is allowed this many times the rounding of one that balances them.
LOSS = 4.0


def newton_steps(
    problem: Constrained, iterates: ArrayLike, multipliers: ArrayLike | None = None
) -> Verdict:
    """Each step is α times the Newton step, with 0 ≤ α ≤ 1: in x, and in λ if that is given."""

    def judge(run: _Run) -> Verdict:
        stray = run.taken - run.alpha[:, None] * run.newton
        return vanishes(DIRECTION, stray, run.stray_errors, np.abs(run.taken) + np.abs(run.newton))

    return _verdict(DIRECTION, judge, problem, iterates, multipliers)


def residual_decrease(
    problem: Constrained, iterates: ArrayLike, multipliers: ArrayLike, *, c1: float = 1e-4
) -> Verdict:
    """Each step passes the Armijo test on ‖r‖. ``multipliers`` lists λ₀, λ₁, …."""
    if not 0 <= c1 < 1:
        raise ValueError(f"c1 must be at least 0 and below 1, but it is {c1}")

    def judge(run: _Run) -> Verdict:
        r, error = norms(run.residual), _norm_errors(run.residual, run.residual_errors)
        slack = error[:-1] + error[1:] + c1 * run.alpha_error * r[:-1]
        scale = or_exact(np.abs(np.diff(r)) + c1 * r[:-1])
        return DECREASE.at_most(r[1:], (1 - c1 * run.alpha) * r[:-1], slack, scale=scale)

    return _verdict(DECREASE, judge, problem, iterates, multipliers)


def residual_bound(problem: Constrained, iterates: ArrayLike, multipliers: ArrayLike) -> Verdict:
    """Along a Newton step, ‖r‖ falls as its linear model does, up to a term in ‖sₖ‖²."""
    M = problem.objective.M

    def judge(run: _Run) -> Verdict:
        if M is None:
            return MODEL.does_not_apply("M is not known")
        r, errors = norms(run.residual), run.residual_errors
        slack = _norm_errors(run.residual[1:], errors[:-1] + errors[1:] + run.left_over)
        slack += run.alpha_error * r[:-1]
        bound = (1 - run.alpha) * r[:-1] + M / 2 * run.path.s_norm**2
        return MODEL.at_most(r[1:], bound, slack, scale=or_exact(r[:-1]))

    return _verdict(MODEL, judge, problem, iterates, multipliers)


def infeasibility_shrinks(problem: Constrained, iterates: ArrayLike) -> Verdict:
    """A step of length α removes that share of Ax − b, in every row."""

    def judge(run: _Run) -> Verdict:
        before, after = run.primal[:-1], run.primal[1:]
        kept = (1 - run.alpha[:, None]) * before
        errors = 2 * run.primal_errors[1:] + run.alpha_error[:, None] * np.abs(before)
        scales = np.abs(before) + np.abs(run.path.s) @ np.abs(run.A.T)
        if not (rows := vanishes(SHARE, after - kept, errors, scales)).holds:
            return rows
        scale = np.where(rows.hidden, 0, np.inf)
        return SHRINKS.at_most(norms(after), norms(kept), norms(errors), scale=scale)

    return _verdict(SHRINKS, judge, problem, iterates, None)


def feasible_after_full_step(problem: Constrained, iterates: ArrayLike) -> Verdict:
    """From a feasible start, or from the first full step on, every iterate is feasible."""

    def judge(run: _Run) -> Verdict:
        errors, size = run.primal_errors.copy(), np.abs(run.primal)
        due = np.concatenate([(size[:1] <= errors[:1]).all(axis=1), run.full])
        due |= np.isnan(size).any(axis=1)
        if not due.any():
            return FEASIBLE.does_not_apply("the start is infeasible, and no step is a full one")
        k = np.arange(due.argmax(), len(due))
        if k[0]:  # the step may have been short of a full one by as much as α is in doubt
            errors += 2 * run.alpha_error[k[0] - 1] * size[k[0] - 1]
        # The rounding of a distant start must be small beside the point that is judged.
        scales = np.minimum(run.path.extent, np.maximum(np.abs(run.path.x[k]), 1)) @ np.abs(run.A.T)
        return vanishes(FEASIBLE, run.primal[k], errors[k], scales, k)

    return _verdict(FEASIBLE, judge, problem, iterates, None)


def equality_newton_rate(problem: Constrained, iterates: ArrayLike) -> Verdict:
    """Every full step squares the error, from a feasible point or not."""
    mu, M, x_star = problem.objective.mu, problem.objective.M, problem.x_star

    def judge(run: _Run) -> Verdict:
        if not mu or M is None or x_star is None:
            return RATE.does_not_apply("x*, M and a positive μ are not all known")
        # A computed x* is as far from the true one as a step from it is in doubt.
        star = _Run(run.path.through([x_star, x_star]), run.A, run.b, None, run.loss)
        error = 0.0 if star.singular else norms(star.errors)[0]
        distance = np.linalg.norm(run.path.x - x_star, axis=1)
        # A step that rounding cannot tell from a full one is as good as one.
        k = np.flatnonzero(~(1 - run.alpha > run.alpha_error))
        slack = 2 * norms(run.stray_errors[k]) + error * (1 + M / mu * (distance[k] + error))
        bound, scale = M / (2 * mu) * distance[k] ** 2, or_exact(distance[k] + distance[k + 1])
        return RATE.at_most(distance[k + 1], bound, slack, k, scale=scale)

    return _verdict(RATE, judge, problem, iterates, None)


class _Run:
    """The Newton step at each iterate, the α that was taken, and the rounding in each entry."""

    def __init__(
        self, path: Path, A: Matrix, b: Vector, multipliers: ArrayLike | None, loss: float
    ) -> None:
        self.path, self.A, self.b, self.loss = path, A, b, loss
        (m, n), count, hess = A.shape, len(path.s), path.problem.hess
        lam = _dual_path(multipliers, len(path.x), m)
        self.primal = path.x @ A.T - b
        self.residual = np.hstack([path.g - lam @ A, -self.primal])
        stored = 2 * STORING * np.abs(np.hstack([path.x, lam]))
        self.residual_errors = np.hstack(
            [path.g_errors + stored[:, n:] @ np.abs(A), stored[:, :n] @ np.abs(A.T)]
        )
        # What an inexact step adds to Ax − b stays there until a full step removes it.
        self.primal_errors = np.maximum.accumulate(self.residual_errors[:, n:]) + UNDERFLOW
        newton = np.full((count, n + m), np.nan)
        errors, self.left_over = np.zeros((2, count, n + m))
        self.singular = ""
        for k, x in enumerate(path.x[:-1]):
            H, r = np.asarray(hess(x), dtype=float), self.residual[k]  # type: ignore[misc]
            if not (np.isfinite(H).all() and np.isfinite(r).all()):
                continue
            K = np.block([[H, -A.T], [-A, np.zeros((m, m))]])
            if np.isnan(inverse := invert(K)[0]).any():
                self.singular = f"the KKT matrix is singular at iterate {k}"
                break
            newton[k] = -inverse @ r
            newton[k] -= inverse @ (r + K @ newton[k])
            # A stable solver is exact for slightly wrong data, and the inverse magnifies that.
            solve = _backward_error(K, n, np.abs(newton[k]), np.abs(path.g[k]), loss)
            data = self.residual_errors[k].copy()
            # Elimination never corrects the rounding that has gathered in Ax − b.
            data[n:] += np.minimum(np.abs(r[n:]), self.primal_errors[k])
            errors[k] = np.abs(inverse) @ (solve + data)
            self.left_over[k] = solve + np.abs(K) @ (np.abs(inverse) @ (ROUNDING * np.abs(r)))
            added = self.left_over[k, n:] + self.residual_errors[k + 1, n:]
            self.primal_errors[k + 1] = np.fmax(self.primal_errors[k], added)
        width = n if multipliers is None else n + m
        self.taken = np.diff(np.hstack([path.x, lam]), axis=0)[:, :width]
        self.newton = newton[:, :width]
        self.errors = (errors + stored[:-1] + stored[1:] + UNDERFLOW)[:, :width]

    @cached_property
    @np.errstate(all="ignore")
    def _fit(self) -> tuple[Vector, Vector]:
        """α by least squares, in which each entry counts as far as it is known, and α's error."""
        taken, newton = self.taken / self.errors, self.newton / self.errors
        squares = np.maximum((newton**2).sum(axis=1), UNDERFLOW)
        alpha = np.clip((taken * newton).sum(axis=1) / squares, 0, 1)
        error = np.where(newton.any(axis=1), np.abs(newton).sum(axis=1) / squares, 1)
        return alpha, np.minimum(error, 1)

    @property
    def alpha(self) -> Vector:
        return self._fit[0]

    @property
    def alpha_error(self) -> Vector:
        return self._fit[1]

    @property
    def stray_errors(self) -> Matrix:
        return self.errors + self.alpha_error[:, None] * np.abs(self.newton)

    @property
    def full(self) -> np.ndarray:
        """The steps with α = 1, leaving out those so short that α cannot be told."""
        return (1 - self.alpha <= self.alpha_error) & (self.alpha_error < RESOLUTION)


def _verdict(
    claim: Claim,
    judge: Callable[[_Run], Verdict],
    problem: Constrained,
    iterates: ArrayLike,
    multipliers: ArrayLike | None,
) -> Verdict:
    """What ``judge`` says of the run, if the hypotheses hold."""
    path = Path.of(problem.objective, iterates)
    origin = np.zeros(path.x.shape[1])
    A, b = problem.jacobian(origin), -problem.values(origin)
    _dual_path(multipliers, len(path.x), len(A))
    if not all(c.affine and c.equality for c in problem.constraints):
        return claim.does_not_apply("the constraints are not all affine equalities")
    if not (independent(A) or independent(A * equilibrate(A)[1])):
        return claim.does_not_apply("the rows of A are dependent")
    if problem.objective.hess is None:
        return claim.does_not_apply("the Hessian is not known")
    run = _Run(path, A, b, multipliers, LOSS)
    if run.singular:
        return claim.does_not_apply(run.singular)
    verdict = judge(run)
    # Elimination, which needs a feasible start, mixes the variables. If their units differ widely
    # it can lose any number of digits, and a failure that this could explain proves nothing.
    moved = np.fmax.reduce(np.abs(path.x - path.x[:1]), initial=0)
    near = run.primal_errors[:1] + SOLVED * np.abs(A) @ moved
    if not (verdict.fails and (np.abs(run.primal[:1]) <= near).all()):
        return verdict
    if judge(_Run(path, A, b, multipliers, np.inf)).fails:
        return verdict
    room = 2 * np.abs(verdict.measured - verdict.bound) + verdict.slack + UNDERFLOW
    return verdict.claim.at_most(verdict.measured, verdict.bound, room, verdict.steps, scale=0)


def _backward_error(K: Matrix, n: int, step: Vector, g: Vector, loss: float) -> Vector:
    """What solving with K can leave in each entry of the residual. ``step`` and g are sizes."""
    A, curvature = np.abs(K[n:, :n]), np.abs(np.diag(K)[:n])
    # In balanced units the Hessian's diagonal is 1, and so is the length of each row of A.
    columns = _reciprocal(np.sqrt(curvature))
    rows = _reciprocal(norms(A * np.where(curvature > 0, columns, 0)))
    columns = np.where(curvature > 0, columns, _reciprocal(norms(A.T * rows)))
    units = np.append(columns, rows)
    size = np.linalg.norm(units[:, None] * K * units) * np.linalg.norm(step / units)
    balanced = (size + np.linalg.norm(g * columns)) / units
    length, forces = np.linalg.norm(step[:n]), norms(A) @ step[n:]
    top = np.linalg.norm(g) + np.linalg.norm(K[:n, :n]) * length + forces
    plain = np.append(np.full(n, top), norms(A) * length)
    lower, upper = lu(K, permute_l=True)
    return ROUNDING * (
        np.abs(lower) @ (np.abs(upper) @ step) + np.minimum(plain, loss * (balanced + UNDERFLOW))
    )


def _reciprocal(sizes: Vector) -> Vector:
    return 1 / np.where(sizes > 0, sizes, 1)


def _norm_errors(rows: Matrix, errors: Matrix) -> Vector:
    """How far these errors in the entries can move the norm of each row."""
    return norms(np.abs(rows) + errors) - (1 - STORING) * norms(rows)


def _dual_path(multipliers: ArrayLike | None, count: int, m: int) -> Matrix:
    if multipliers is None:
        return np.zeros((count, m))
    try:
        lam = np.array(multipliers, dtype=float)
        # Reshaping alone would take a transposed table, and pair each λ with the wrong iterate.
        return lam.reshape(len(lam), m).reshape(count, m)
    except (TypeError, ValueError):
        raise ValueError(
            f"multipliers must be a list of {count} vectors of length {m}, one for each iterate"
        ) from None
