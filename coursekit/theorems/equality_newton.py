"""Newton's method under Ax = b, with residual r = (∇f − Aᵀλ, b − Ax).

Step lengths are not taken on trust. Each α_k is recovered by comparing the step that was taken
with the Newton step, which is recomputed here by elimination.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arrays import Matrix, Vector
from coursekit.problems.cones import independent, orthogonal_to
from coursekit.problems.constrained import Constrained
from coursekit.theorems.path import ROUNDING, Path
from coursekit.theorems.verdict import Claim, Verdict

_PAGE = "15-equality-newton#"
DIRECTION = Claim(
    "The Newton step",
    _PAGE + "alg-infeasible-newton",
    "the distance from the step to the segment of α(d, Δλ) with 0 ≤ α ≤ 1",
    "0",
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
FEASIBLE = Claim(
    "Feasibility after a full step", _PAGE + "thm-full-step", "‖Axₖ − b‖", "0", "iterate"
)
RATE = Claim(
    "The quadratic rate", _PAGE + "thm-equality-quadratic", "‖xₖ₊₁ − x*‖", "M‖xₖ − x*‖²/(2μ)"
)


@dataclass(frozen=True, eq=False)
class _Run:
    """For each step: its α_k, the error in α_k, and how far it strays from the Newton segment."""

    path: Path
    infeasibility: Vector
    infeasibility_error: Vector
    residual: Vector
    residual_error: Vector
    alpha: Vector
    alpha_error: Vector
    stray: Vector
    stray_error: Vector

    @property
    def full(self) -> np.ndarray:
        """The steps with α = 1, leaving out those so short that α cannot be told."""
        return (1 - self.alpha <= self.alpha_error) & (self.alpha_error < self.alpha)


def newton_steps(
    problem: Constrained, iterates: ArrayLike, multipliers: ArrayLike | None = None
) -> Verdict:
    """Each step is α times the Newton step, with 0 ≤ α ≤ 1: in x, and in λ if that is given."""
    run = _recover(problem, iterates, multipliers)
    if isinstance(run, str):
        return DIRECTION.does_not_apply(run)
    return DIRECTION.at_most(run.stray, 0.0, run.stray_error)


def residual_decrease(
    problem: Constrained, iterates: ArrayLike, multipliers: ArrayLike, *, c1: float = 1e-4
) -> Verdict:
    """Each step passes the Armijo test on ‖r‖. ``multipliers`` lists λ_0, λ_1, …."""
    if not 0 <= c1 < 1:
        raise ValueError(f"c1 must be at least 0 and below 1, but it is {c1}")
    run = _recover(problem, iterates, multipliers)
    if isinstance(run, str):
        return DECREASE.does_not_apply(run)
    r, error = run.residual, run.residual_error
    slack = error[:-1] + error[1:] + c1 * run.alpha_error * r[:-1]
    return DECREASE.at_most(r[1:], (1 - c1 * run.alpha) * r[:-1], slack)


def residual_bound(problem: Constrained, iterates: ArrayLike, multipliers: ArrayLike) -> Verdict:
    """Along a Newton step, ‖r‖ falls as its linear model does, up to a term in ‖s_k‖²."""
    run, M = _recover(problem, iterates, multipliers), problem.objective.M
    if isinstance(run, str) or M is None:
        return MODEL.does_not_apply(run if isinstance(run, str) else "M is not known")
    r, error = run.residual, run.residual_error
    bound = (1 - run.alpha) * r[:-1] + M / 2 * run.path.s_norm**2
    return MODEL.at_most(r[1:], bound, error[:-1] + error[1:] + run.alpha_error * r[:-1])


def infeasibility_shrinks(problem: Constrained, iterates: ArrayLike) -> Verdict:
    """A step of length α removes that share of Ax − b."""
    run = _recover(problem, iterates, None)
    if isinstance(run, str):
        return SHRINKS.does_not_apply(run)
    size, error = run.infeasibility, run.infeasibility_error
    slack = error[1:] + run.alpha_error * size[:-1]
    return SHRINKS.at_most(size[1:], (1 - run.alpha) * size[:-1], slack)


def feasible_after_full_step(problem: Constrained, iterates: ArrayLike) -> Verdict:
    """From a feasible start, or from the first full step on, every iterate is feasible."""
    run = _recover(problem, iterates, None)
    if isinstance(run, str):
        return FEASIBLE.does_not_apply(run)
    size, error = run.infeasibility, run.infeasibility_error
    due = np.concatenate([size[:1] <= error[:1], run.full]) | np.isnan(size)
    if not due.any():
        return FEASIBLE.does_not_apply("the start is infeasible, and no step is a full one")
    k = np.flatnonzero(np.logical_or.accumulate(due))
    return FEASIBLE.at_most(size[k], 0.0, error[k], k)


def equality_newton_rate(problem: Constrained, iterates: ArrayLike) -> Verdict:
    """Every full step squares the error, from a feasible point or not."""
    run, mu, M = _recover(problem, iterates, None), problem.objective.mu, problem.objective.M
    if isinstance(run, str):
        return RATE.does_not_apply(run)
    if not mu or M is None or problem.x_star is None:
        return RATE.does_not_apply("x*, M and a positive μ are not all known")
    distance = np.linalg.norm(run.path.x - problem.x_star, axis=1)
    k = np.flatnonzero(run.full | np.isnan(run.alpha))
    return RATE.at_most(distance[k + 1], M / (2 * mu) * distance[k] ** 2, run.stray_error[k], k)


def _recover(
    problem: Constrained, iterates: ArrayLike, multipliers: ArrayLike | None
) -> _Run | str:
    """The run with its step lengths, or the hypothesis that fails."""
    path, hess = Path.of(problem.objective, iterates), problem.objective.hess
    origin = np.zeros(path.x.shape[1])
    A, b = problem.jacobian(origin), -problem.values(origin)
    lam = _dual_path(multipliers, len(path.x), len(A))
    if not all(c.affine and c.equality for c in problem.constraints):
        return "the constraints are not all affine equalities"
    if not independent(A):
        return "the rows of A are dependent"
    if hess is None:
        return "the Hessian is not known"

    primal, dual = path.x @ A.T - b, path.g - lam @ A
    (count, n), size = path.s.shape, float(np.linalg.norm(A))
    newton, errors = np.full((count, n + len(A)), np.nan), np.zeros((count, n + len(A)))
    for k, x in enumerate(path.x[:-1]):
        H = np.asarray(hess(x), dtype=float)
        if not (np.isfinite(H).all() and np.isfinite(dual[k]).all()):
            continue
        if (inverse := _kkt_inverse(H, A)) is None:
            return f"the KKT matrix is singular at iterate {k}"
        newton[k] = -inverse @ np.concatenate([dual[k], -primal[k]])
        # A stable solver is exact for data that are off by rounding, which the inverse magnifies.
        span = np.linalg.norm(x) + np.linalg.norm(newton[k, :n])
        forces = size * (np.linalg.norm(lam[k]) + np.linalg.norm(newton[k, n:]))
        top = path.g_norm[k] + np.linalg.norm(H) * span + forces
        errors[k] = ROUNDING * np.abs(inverse) @ np.repeat([top, size * span], [n, len(A)])

    z = path.x if multipliers is None else np.hstack([path.x, lam])
    newton = newton[:, : z.shape[1]]
    taken, length = np.diff(z, axis=0), np.linalg.norm(newton, axis=1)
    error = np.linalg.norm(errors[:, : z.shape[1]], axis=1)
    error += ROUNDING * (np.linalg.norm(z[:-1], axis=1) + length)
    length = np.maximum(length, np.finfo(float).tiny ** 0.5)
    alpha = np.clip((taken * newton).sum(axis=1) / length**2, 0, 1)
    # What an inexact step adds to Ax − b stays there until a full step removes it.
    x_error = ROUNDING * path.x_norm
    x_error[1:] += np.linalg.norm(errors[:, :n], axis=1)
    primal_error = size * np.maximum.accumulate(x_error)
    dual_error = path.g_error + ROUNDING * size * np.linalg.norm(lam, axis=1)
    return _Run(
        path=path,
        infeasibility=np.linalg.norm(primal, axis=1),
        infeasibility_error=primal_error,
        residual=np.linalg.norm(np.hstack([dual, primal]), axis=1),
        residual_error=primal_error + dual_error,
        alpha=alpha,
        alpha_error=np.minimum(error, length) / length,
        stray=np.linalg.norm(taken - alpha[:, None] * newton, axis=1),
        stray_error=error,
    )


def _kkt_inverse(H: Matrix, A: Matrix) -> Matrix | None:
    """The inverse of [[H, −Aᵀ], [−A, 0]], block by block, or None if there is none."""
    Z, A_plus = orthogonal_to(A), np.linalg.pinv(A)
    reduced = Z.T @ H @ Z
    if (np.abs(np.linalg.eigvalsh(reduced)) <= ROUNDING * np.linalg.norm(H)).any():
        return None
    P = Z @ np.linalg.solve(reduced, Z.T)
    Q = P @ H @ A_plus - A_plus
    return np.block([[P, Q], [Q.T, Q.T @ H @ A_plus]])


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
