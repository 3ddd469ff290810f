"""Is x a minimizer? The definition, the conditions on the derivatives, and the quadratic case."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arguments import as_size
from coursekit.arrays import EPS, as_point
from coursekit.problems import Problem, quadratic
from coursekit.theorems.convexity import NO_HESSIAN, hessian_spectra
from coursekit.theorems.path import ROUNDING, Path
from coursekit.theorems.verdict import Claim, Verdict, all_of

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
BALANCED = replace(CONVEX, quantity="the part of b in the null space of Q")
SOLVED = replace(CONVEX, quantity="‖Qx − b‖")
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
    return LOWEST.at_least(path.f[near], here.f, 2 * here.f_error, near)


def first_order_necessary(problem: Problem, x: ArrayLike, *, tol: float = 0.0) -> Verdict:
    """‖∇f(x)‖ ≤ tol, up to rounding. For a solver's answer, give the solver's tolerance."""
    tol = as_size(tol, "tol")
    here = _at(problem, x)
    # Where f is not finite there is no gradient, whatever the formula for it returns.
    return STATIONARY.at_most(np.where(np.isfinite(here.f), here.g_norm, np.nan), tol, here.g_error)


def second_order_necessary(problem: Problem, x: ArrayLike, *, tol: float = 0.0) -> Verdict:
    """∇f(x) = 0 and ∇²f(x) ⪰ 0. If this fails, x is not a local minimizer."""
    stationary = first_order_necessary(problem, x, tol=tol)
    if problem.hess is None:
        return all_of(stationary, SEMIDEFINITE.does_not_apply(NO_HESSIAN))
    eigenvalues, rounding = hessian_spectra(_at(problem, x))
    return all_of(stationary, SEMIDEFINITE.at_least(eigenvalues[:, 0], 0.0, rounding))


def second_order_sufficient(problem: Problem, x: ArrayLike, *, tol: float = 0.0) -> Verdict:
    """∇f(x) = 0 and ∇²f(x) ≻ 0, so x is a strict local minimizer.

    It fails when a necessary condition does, and does not apply in the inconclusive case. With
    ``tol`` > 0 it is evidence and no proof: a nearby stationary point may have a singular Hessian.
    """
    necessary = second_order_necessary(problem, x, tol=tol)
    if problem.hess is None or not necessary.holds:
        return necessary
    eigenvalues, rounding = hessian_spectra(_at(problem, x))
    if eigenvalues[0, 0] <= rounding[0]:
        return DEFINITE.does_not_apply("the Hessian is singular, so the test is inconclusive")
    return DEFINITE.at_least(eigenvalues[:, 0], rounding)


def local_growth(problem: Problem, x: ArrayLike, points: ArrayLike, *, radius: float) -> Verdict:
    """Where the sufficient conditions hold, f(y) − f(x) ≥ ¼λ₁‖y−x‖² within ``radius`` of x.

    The theorem promises that some radius works. With an M-Lipschitz Hessian, 3λ₁/(2M) does.
    """
    lowest = no_lower_point(problem, x, points, radius=radius)
    sufficient = second_order_sufficient(problem, x)
    if not sufficient.holds:
        return LOCAL_GROWTH.does_not_apply(sufficient.detail)
    here, near = _at(problem, x), Path(problem, Path.of(problem, points).x[lowest.steps])
    bound = 0.25 * sufficient.measured[0] * ((near.x - here.x) ** 2).sum(axis=1)
    return LOCAL_GROWTH.at_least(near.f - here.f, bound, 2 * here.f_error, lowest.steps)


def quadratic_minimizer(
    Q: ArrayLike, b: ArrayLike, x: ArrayLike, *, rtol: float = 1e-12
) -> Verdict:
    """x minimizes ½xᵀQx − bᵀx: Q ⪰ 0 and Qx = b, up to a relative change ``rtol`` in Q and b."""
    rtol = as_size(rtol, "rtol")
    problem = quadratic(Q, b)
    here = _at(problem, x)
    eigenvalues, V = np.linalg.eigh(problem.Q)
    size, parts = np.abs(eigenvalues).max(), V.T @ problem.b
    flat = np.abs(eigenvalues) <= ROUNDING * size
    # The allowance uses the shortest solution. A huge x would excuse any residual.
    shortest = np.linalg.norm(parts[~flat] / eigenvalues[~flat])
    allowance = rtol * (size * shortest + np.linalg.norm(parts))
    return all_of(
        CONVEX.at_least(eigenvalues[0], 0.0, max(rtol, ROUNDING) * size),
        BALANCED.at_most(np.linalg.norm(parts[flat]), 0.0, allowance),
        SOLVED.at_most(here.g_norm, 0.0, allowance + here.g_error),
    )


def quadratic_unbounded(Q: ArrayLike, b: ArrayLike, d: ArrayLike) -> Verdict:
    """½xᵀQx − bᵀx → −∞ along x = td as t → ∞: dᵀQd < 0, or dᵀQd = 0 and bᵀd > 0."""
    problem = quadratic(Q, b)
    direction = as_point(d, "d", problem.x0.size)
    if not direction.any():
        return BENDS_DOWN.does_not_apply("d is zero")
    unit = direction / np.linalg.norm(direction)
    curvature, rounding = unit @ problem.Q @ unit, ROUNDING * np.linalg.norm(problem.Q, 2)
    if not abs(curvature) <= rounding:
        return BENDS_DOWN.at_most(curvature, 0.0)
    noise = ROUNDING * np.linalg.norm(problem.b) + np.finfo(float).tiny
    return TILTS_DOWN.at_least(problem.b @ unit, noise)


def _at(problem: Problem, x: ArrayLike) -> Path:
    """The path of the single point x, with the local curvature that its error bounds need."""
    point = as_point(x, "x", problem.x0.size)
    if problem.L is None:
        nudges = np.diag(EPS**0.5 * np.abs(point))[point != 0]
        if problem.hess is not None:
            curvature = np.linalg.norm(problem.hess(point))
        else:
            g = problem.grad(point)
            columns = [(problem.grad(point + s) - g) / s.sum() for s in nudges]
            curvature = np.linalg.norm(columns)
        problem = replace(problem, L=float(curvature))
    return Path(problem, point[None])
