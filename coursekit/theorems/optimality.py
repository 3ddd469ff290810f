"""Is x a minimizer? The definition, the conditions on the derivatives, and the quadratic case."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arguments import as_size
from coursekit.arrays import Matrix, Vector, as_point
from coursekit.problems import Problem, Quadratic, quadratic
from coursekit.theorems.convexity import NO_HESSIAN
from coursekit.theorems.curvature import least_curvature, own_units
from coursekit.theorems.noise import sensitivity
from coursekit.theorems.path import ROUNDING, STORING, Path
from coursekit.theorems.verdict import Claim, Outcome, Verdict, all_of

LOWEST = Claim("Minimality", "01-problems#def-minimizers", "f(y)", "f(x)", "point")
STATIONARY = Claim(
    "The first-order condition",
    "03-optimality#thm-first-order-necessary",
    "‖∇f(x)‖",
    "tol",
    "point",
)
SEMIDEFINITE = Claim(
    "The second-order necessary condition",
    "03-optimality#thm-second-order-necessary",
    "the Hessian's least eigenvalue",
    "0",
    "point",
)
DEFINITE = replace(
    SEMIDEFINITE,
    name="The second-order sufficient condition",
    reference="03-optimality#thm-second-order-sufficient",
    bound="a positive margin for rounding",
)
LOCAL_GROWTH = Claim(
    "Growth near a minimizer", DEFINITE.reference, "f(y) − f(x)", "¼λ₁‖y−x‖²", "point"
)

CASES = "03-optimality#thm-quadratic-cases"
CONVEX = Claim("Minimality for a quadratic", CASES, "the least eigenvalue of Q", "0", "point")
BALANCED = replace(
    CONVEX, quantity="the part of b in the null space of Q", identity="b lies in the range of Q"
)
SOLVED = replace(CONVEX, quantity="‖Qx − b‖", identity="Qx = b")
BENDS_DOWN = Claim("Unboundedness along d", CASES, "dᵀQd/dᵀd", "0", "direction")
TILTS_DOWN = replace(BENDS_DOWN, quantity="bᵀd/‖d‖", bound="its rounding error")


def no_lower_point(
    problem: Problem, x: ArrayLike, points: ArrayLike, *, radius: float = np.inf
) -> Verdict:
    """f(y) ≥ f(x) at each of the points within ``radius`` of x. Pass only feasible ones."""
    if not radius > 0:
        raise ValueError(f"radius must be positive, but it is {radius}")
    here, path = _at(problem, x), Path.of(problem, points)
    near = np.flatnonzero(~(np.linalg.norm(path.x - here.x, axis=1) > radius))
    others = here.through(path.x[near])
    # Equal values are a true tie only where f is level at both points.
    moves = others.x - here.x
    level = moves.any(axis=1) & ~(moves * (np.abs(here.g) + np.abs(others.g))).any(axis=1)
    scale = np.where(level, np.inf, others.f - here.f)
    return LOWEST.at_least(others.f, here.f, here.f_error + others.f_noise, near, scale=scale)


def first_order_necessary(problem: Problem, x: ArrayLike, *, tol: float = 0.0) -> Verdict:
    """‖∇f(x)‖ ≤ tol, up to rounding. For a solver's answer, give the solver's tolerance."""
    tol = as_size(tol, "tol")
    here = _at(problem, x)
    # Where f is not finite there is no gradient, whatever the formula for it returns.
    size = np.where(np.isfinite(here.f), here.g_norm, np.nan)
    # The rounding in one entry excuses that entry alone.
    excess = np.linalg.norm(np.maximum(np.abs(here.g) - here.g_errors, 0.0))
    slack = here.g_error if excess <= tol else size - excess
    reach = np.maximum(here.extent, np.abs(here.x[0]))
    elsewhere = np.linalg.norm(sensitivity(problem.grad, here.x[0], here.g[0], reach))
    claim = STATIONARY if tol else replace(STATIONARY, bound="0", identity="∇f(x) = 0")
    return claim.at_most(size, tol, slack, scale=max(tol, float(elsewhere)) or np.inf)


def second_order_necessary(problem: Problem, x: ArrayLike, *, tol: float = 0.0) -> Verdict:
    """∇f(x) = 0 and ∇²f(x) ⪰ 0. If this fails, x is not a local minimizer."""
    stationary = first_order_necessary(problem, x, tol=tol)
    if problem.hess is None:
        return all_of(stationary, SEMIDEFINITE.does_not_apply(NO_HESSIAN))
    least, error, _ = least_curvature(here := _at(problem, x))
    hess, reach = problem.hess, np.maximum(here.extent, np.abs(here.x[0]))
    H = np.asarray(hess(here.x[0]), dtype=float)
    scale = np.linalg.norm(np.abs(H) + sensitivity(hess, here.x[0], H, reach))
    return all_of(stationary, SEMIDEFINITE.at_least(least, 0.0, error, scale=scale))


def second_order_sufficient(problem: Problem, x: ArrayLike, *, tol: float = 0.0) -> Verdict:
    """∇f(x) = 0 and ∇²f(x) ≻ 0, so x is a strict local minimizer.

    It fails when a necessary condition does, and does not apply in the inconclusive case. With
    ``tol`` > 0 it is evidence and no proof: a nearby stationary point may have a singular Hessian.
    """
    necessary = second_order_necessary(problem, x, tol=tol)
    if problem.hess is None or not necessary.holds:
        return necessary
    least, error, _ = least_curvature(_at(problem, x))
    if least[0] <= error[0]:
        return DEFINITE.does_not_apply("the Hessian is singular, so the test is inconclusive")
    return DEFINITE.at_least(least, error)


def local_growth(problem: Problem, x: ArrayLike, points: ArrayLike, *, radius: float) -> Verdict:
    """Where the sufficient conditions hold, f(y) − f(x) ≥ ¼λ₁‖y−x‖² within ``radius`` of x.

    The theorem promises that some radius works. With an M-Lipschitz Hessian, 3λ₁/(2M) does.
    """
    lowest = no_lower_point(problem, x, points, radius=radius)
    sufficient = second_order_sufficient(problem, x)
    if not sufficient.holds:
        return LOCAL_GROWTH.does_not_apply(sufficient.detail)
    here = _at(problem, x)
    near = here.through(Path.of(problem, points).x[lowest.steps])
    bound = 0.25 * sufficient.measured[0] * ((near.x - here.x) ** 2).sum(axis=1)
    return LOCAL_GROWTH.at_least(near.f - here.f, bound, lowest.slack, lowest.steps, scale=bound)


def quadratic_minimizer(
    Q: ArrayLike, b: ArrayLike, x: ArrayLike, *, rtol: float = 1e-12
) -> Verdict:
    """x minimizes ½xᵀQx − bᵀx: Q ⪰ 0 and Qx = b, up to a relative change ``rtol`` in Q and b."""
    rtol = as_size(rtol, "rtol")
    problem = quadratic(Q, b)
    point = as_point(x, "x", problem.x0.size)
    return _in_both_units(lambda scaled, z: _minimizes(scaled, z, rtol), problem, point)


def quadratic_unbounded(Q: ArrayLike, b: ArrayLike, d: ArrayLike) -> Verdict:
    """½xᵀQx − bᵀx → −∞ along x = td as t → ∞: dᵀQd < 0, or dᵀQd = 0 and bᵀd > 0."""
    problem = quadratic(Q, b)
    direction = as_point(d, "d", problem.x0.size)
    if not direction.any():
        return BENDS_DOWN.does_not_apply("d is zero")
    return _in_both_units(_falls_forever, problem, direction)


def _in_both_units(
    check: Callable[[Quadratic, Vector], Verdict], problem: Quadratic, v: Vector
) -> Verdict:
    """The verdict, if it stands when the variables are scaled to make Q's diagonal ±1.

    An entry of 1e-16 beside one of 1 may be rounding or a matter of units. Q cannot say which.
    """
    d = own_units(problem.Q)
    verdict = check(problem, v)
    if verdict.fails == check(quadratic(problem.Q / d / d[:, None], problem.b / d), v * d).fails:
        return verdict
    return replace(
        verdict,
        outcome=Outcome.DOES_NOT_APPLY,
        first_failure=None,
        reason="it depends on whether the smallest entries of Q are rounding",
        hidden=np.ones(verdict.steps.size, dtype=bool),
    )


def _minimizes(problem: Quadratic, x: Vector, rtol: float) -> Verdict:
    eigenvalues, V = np.linalg.eigh(problem.Q)
    size, parts = np.abs(eigenvalues).max(), V.T @ problem.b
    flat = np.abs(eigenvalues) <= ROUNDING * size
    # The allowance uses the shortest solution. A huge x would excuse any residual.
    shortest = np.linalg.norm(parts[~flat] / eigenvalues[~flat])
    allowance = rtol * (size * shortest + np.linalg.norm(parts))
    residual, rounding = np.linalg.norm(problem.grad(x)), ROUNDING * size * np.linalg.norm(x)
    scale = size * shortest + np.linalg.norm(parts) or np.inf
    return all_of(
        CONVEX.at_least(eigenvalues[0], 0.0, max(rtol, ROUNDING) * size),
        BALANCED.at_most(np.linalg.norm(parts[flat]), 0.0, allowance),
        SOLVED.at_most(residual, 0.0, allowance + rounding, scale=scale),
    )


def _falls_forever(problem: Quadratic, direction: Vector) -> Verdict:
    unit = direction / np.linalg.norm(direction)
    curvature, rounding = unit @ problem.Q @ unit, ROUNDING * np.linalg.norm(problem.Q, 2)
    if not abs(curvature) <= rounding:
        return BENDS_DOWN.at_most(curvature, 0.0)
    noise = ROUNDING * np.linalg.norm(problem.b) + np.finfo(float).tiny
    return TILTS_DOWN.at_least(problem.b @ unit, noise)


class _Answer(Path):
    """A point that was computed from the problem's start, and has the rounding of that journey."""

    @cached_property
    def x_errors(self) -> Matrix:
        """The rounding in each entry of x."""
        return STORING * (np.abs(self.x) + self.extent)


def _at(problem: Problem, x: ArrayLike) -> Path:
    return _Answer(problem, as_point(x, "x", problem.x0.size)[None])
