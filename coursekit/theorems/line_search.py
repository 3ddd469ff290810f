"""Checks for the line-search chapter.

The conditions on a step α_k d_k depend only on s_k = x_{k+1} − x_k, so the iterates are enough.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arguments import check_between, check_tolerance
from coursekit.arrays import Vector, as_matrix
from coursekit.problems import Problem
from coursekit.theorems.path import ROUNDING, Path
from coursekit.theorems.verdict import Claim, Verdict, all_of

PAGE = "05-line-search"
DESCENT = Claim("The descent property", f"{PAGE}#alg-line-search", "gₖᵀsₖ", "0")
EXACT_STEP = Claim(
    "The zero slope after an exact step", f"{PAGE}#thm-exact-step", "|gₖ₊₁ᵀsₖ|", "tol·|gₖᵀsₖ|"
)
ARMIJO = Claim("The Armijo condition", f"{PAGE}#def-armijo", "f(xₖ₊₁) − f(xₖ)", "c₁gₖᵀsₖ")
CURVATURE = Claim("The curvature condition", f"{PAGE}#def-wolfe", "gₖ₊₁ᵀsₖ", "c₂gₖᵀsₖ")
STRONG_CURVATURE = Claim(
    "The strong curvature condition", f"{PAGE}#def-wolfe", "|gₖ₊₁ᵀsₖ|", "c₂|gₖᵀsₖ|"
)
SUFFICIENT_DECREASE = Claim(
    "Sufficient decrease", "06-gradient#thm-sufficient-decrease", "f(xₖ) − f(xₖ₊₁)", "C‖gₖ‖²"
)
BACKTRACKED_STEP = Claim(
    "The lower bound on a backtracked step",
    f"{PAGE}#thm-backtracking",
    "αₖ",
    "min(α₀, 2ρ(1 − c₁)|gₖᵀdₖ|/(L‖dₖ‖²))",
)
ZOUTENDIJK = Claim(
    "Zoutendijk's decrease",
    f"{PAGE}#thm-zoutendijk",
    "f(xₖ) − f(xₖ₊₁)",
    "c₁(1 − c₂)cos²θₖ‖gₖ‖²/L",
)
ZOUTENDIJK_SUM = Claim(
    "Zoutendijk's bound on the sum",
    f"{PAGE}#thm-zoutendijk",
    "Σ cos²θⱼ‖gⱼ‖² over j ≤ k",
    "L(f(x₀) − f*)/(c₁(1 − c₂))",
)
ANGLE = Claim("The angle condition", f"{PAGE}#thm-angle-condition", "cos θₖ", "δ")
ANGLE_RATE = Claim(
    "Convergence under the angle condition",
    f"{PAGE}#thm-angle-condition",
    "min ‖gⱼ‖ over j ≤ k",
    "√(L(f(x₀) − f*)/(c₁(1 − c₂)δ²(k + 1)))",
    "iterate",
)


def descent(problem: Problem, iterates: ArrayLike) -> Verdict:
    """No step sets off uphill."""
    return _descent(Path.of(problem, iterates))


def zero_slope(problem: Problem, iterates: ArrayLike, tol: float = 0.0) -> Verdict:
    """Each step ends where the slope along it vanishes, up to ``tol`` times the first slope."""
    check_tolerance(tol)
    path = Path.of(problem, iterates)
    claim = EXACT_STEP if tol else replace(EXACT_STEP, bound="0", identity="gₖ₊₁ᵀsₖ = 0")
    first = np.abs(path.slope)
    return claim.at_most(np.abs(path.end_slope), tol * first, path.slope_error, scale=first)


def armijo(problem: Problem, iterates: ArrayLike, c1: float = 1e-4) -> Verdict:
    """Each step sets off downhill, and gains the share c₁ of what its first slope promises."""
    check_between("c1", c1, 0, 1)
    return _armijo(Path.of(problem, iterates), c1)


def wolfe(
    problem: Problem, iterates: ArrayLike, c1: float = 1e-4, c2: float = 0.9, strong: bool = False
) -> Verdict:
    """Each step satisfies the Wolfe conditions, or the strong ones.

    When both conditions hold, the verdict carries the numbers of the curvature condition.
    """
    check_between("c1", c1, 0, 1)
    check_between("c2", c2, 0, 1)
    return _wolfe(Path.of(problem, iterates), c1, c2, strong)


def sufficient_decrease(problem: Problem, iterates: ArrayLike, constant: float) -> Verdict:
    """Each step lowers f by at least ``constant``·‖g_k‖²."""
    if not constant > 0:
        return SUFFICIENT_DECREASE.does_not_apply(f"the constant {constant:g} is not positive")
    path = Path.of(problem, iterates)
    g_norm = path.g_norm[:-1]
    bound, slack = constant * g_norm**2, 2 * constant * g_norm * path.g_error[:-1]
    slack += path.decrease_error + ROUNDING * bound
    return SUFFICIENT_DECREASE.at_least(-np.diff(path.f), bound, slack, scale=bound)


def backtracked_step(
    problem: Problem,
    iterates: ArrayLike,
    directions: ArrayLike | None = None,
    alpha0: float = 1.0,
    c1: float = 1e-4,
    rho: float = 0.5,
) -> Verdict:
    """Backtracking from ``alpha0`` along ``directions`` (by default −g_k) never ends too short.

    A step whose promised decrease is lost in the rounding of f is not judged: there the Armijo
    test compares noise, and the theorem says nothing of that.
    """
    check_between("alpha0", alpha0)
    check_between("c1", c1, 0, 1)
    check_between("rho", rho, 0, 1)
    path = Path.of(problem, iterates)
    if not problem.L:
        return BACKTRACKED_STEP.does_not_apply("no positive L is known")
    if len(path.s) == 0:
        return BACKTRACKED_STEP.does_not_apply("there is no step to judge")
    d = -path.g[:-1] if directions is None else as_matrix(directions, "directions", *path.s.shape)
    slope = (path.g[:-1] * d).sum(axis=1)
    if (slope >= 0).any():
        return BACKTRACKED_STEP.does_not_apply(f"direction {np.argmax(slope >= 0)} is not downhill")
    d_squared = (d * d).sum(axis=1)
    alpha = (path.s * d).sum(axis=1) / d_squared
    safe = -2 * (1 - c1) * slope / (problem.L * d_squared)
    # The descent lemma passes a trial α with the margin (1 − c₁)|gᵀd|·α(1 − α/safe).
    # So rounding can fail a trial that is shorter than `safe` by the share `noise`.
    noise = 2 * path.decrease_error / ((1 - c1) * -slope * np.minimum(alpha0, safe))
    bound = np.minimum(alpha0, rho * safe)
    slack = (noise + ROUNDING) * bound + (path.s_errors * np.abs(d)).sum(axis=1) / d_squared
    judged = np.flatnonzero(~(noise > 0.25) | ~np.isfinite(noise))
    if not judged.size:
        return BACKTRACKED_STEP.does_not_apply("the rounding in f hides what any step could gain")
    alpha, bound, slack = alpha[judged], bound[judged], slack[judged]
    return BACKTRACKED_STEP.at_least(alpha, bound, slack, judged, scale=bound)


def zoutendijk(problem: Problem, iterates: ArrayLike, c1: float = 1e-4, c2: float = 0.9) -> Verdict:
    """A Wolfe step on an L-smooth function lowers f by at least c₁(1 − c₂)cos²θ_k‖g_k‖²/L."""
    path = Path.of(problem, iterates)
    if obstacle := _zoutendijk_obstacle(path, c1, c2):
        return ZOUTENDIJK.does_not_apply(obstacle)
    assert problem.L is not None
    constant = c1 * (1 - c2) / problem.L
    terms, errors = _zoutendijk_terms(path)
    bound, slack = constant * terms, path.decrease_error + constant * errors
    # The Wolfe conditions were met only to within rounding, and the conclusion inherits that.
    promised = np.maximum((1 - c2) * np.abs(path.slope), path.slope_error)
    slack += bound * (path.slope_error / promised) + c1 * path.slope_errors[0]
    return ZOUTENDIJK.at_least(-np.diff(path.f), bound, slack, scale=bound)


def zoutendijk_sum(
    problem: Problem, iterates: ArrayLike, c1: float = 1e-4, c2: float = 0.9
) -> Verdict:
    """Along Wolfe steps, the partial sums of cos²θ_k‖g_k‖² stay below a fixed number."""
    path = Path.of(problem, iterates)
    if obstacle := _zoutendijk_obstacle(path, c1, c2, needs_f_star=True):
        return ZOUTENDIJK_SUM.does_not_apply(obstacle)
    terms, errors = _zoutendijk_terms(path)
    bound, error = _sum_bound(path, c1, c2)
    return ZOUTENDIJK_SUM.at_most(np.cumsum(terms), bound, np.cumsum(errors) + error, scale=bound)


def angle_condition(problem: Problem, iterates: ArrayLike, delta: float) -> Verdict:
    """The angle θ_k between each step and −g_k has cos θ_k ≥ ``delta``."""
    return _angle_condition(Path.of(problem, iterates), delta)


def angle_rate(
    problem: Problem, iterates: ArrayLike, delta: float, c1: float = 1e-4, c2: float = 0.9
) -> Verdict:
    """With Wolfe steps and cos θ_k ≥ ``delta``, the least gradient so far falls like 1/√k."""
    path = Path.of(problem, iterates)
    angle = _angle_condition(path, delta)
    if obstacle := _zoutendijk_obstacle(path, c1, c2, needs_f_star=True):
        return ANGLE_RATE.does_not_apply(obstacle)
    if np.isfinite(path.x).all() and not angle:
        return ANGLE_RATE.does_not_apply(f"the angle condition is not met: {angle.detail}")
    count = np.arange(1, len(path.x))
    total, error = _sum_bound(path, c1, c2)
    bound, largest = (np.sqrt(a / count) / delta for a in (total, total + error))
    least = np.where(np.isfinite(path.s_norm), np.minimum.accumulate(path.g_norm[:-1]), np.nan)
    return ANGLE_RATE.at_most(least, bound, path.g_error[:-1] + largest - bound, scale=bound)


def _descent(path: Path) -> Verdict:
    terms = np.abs(path.g[:-1] * path.s).sum(axis=1)
    return DESCENT.at_most(path.slope, 0.0, path.slope_errors[0], scale=terms)


def _armijo(path: Path, c1: float) -> Verdict:
    bound, slack = c1 * path.slope, path.decrease_error + c1 * path.slope_errors[0]
    return all_of(_descent(path), ARMIJO.at_most(np.diff(path.f), bound, slack, scale=bound))


def _wolfe(path: Path, c1: float, c2: float, strong: bool) -> Verdict:
    bound, slack = c2 * path.slope, path.slope_error
    if strong:
        end, limit = np.abs(path.end_slope), np.abs(bound)
        curvature = STRONG_CURVATURE.at_most(end, limit, slack, scale=bound)
    else:
        curvature = CURVATURE.at_least(path.end_slope, bound, slack, scale=bound)
    return all_of(_armijo(path, c1), curvature)


def _angle_condition(path: Path, delta: float) -> Verdict:
    if not 0 < delta <= 1:
        raise ValueError(f"delta must lie in (0, 1], but it is {delta}")
    scale = path.g_norm[:-1] * path.s_norm
    judged = np.flatnonzero(scale != 0)
    cosine = -path.slope[judged] / scale[judged]
    error = path.g_error[judged] / path.g_norm[judged] + path.s_error[judged] / path.s_norm[judged]
    return ANGLE.at_least(cosine, delta, error, judged, scale=delta)


def _zoutendijk_obstacle(path: Path, c1: float, c2: float, needs_f_star: bool = False) -> str:
    """The hypothesis of Zoutendijk's theorem that is missing, or "" if there is none."""
    check_between("c1", c1, 0, 1)
    check_between("c2", c2, 0, 1)
    if not path.problem.L:
        return "no positive L is known"
    if needs_f_star and path.problem.f_star is None:
        return "f* is not known"
    if len(path.s) == 0:
        return "there is no step to judge"
    steps = _wolfe(path, c1, c2, strong=False)
    # A path with NaN in it goes on to fail, and is not excused.
    if steps.fails and np.isfinite(path.x).all():
        return f"the Wolfe conditions are not met: {steps.detail}"
    return ""


def _zoutendijk_terms(path: Path) -> tuple[Vector, Vector]:
    """cos²θ_k‖g_k‖² for each step, and its rounding error."""
    length = np.where(path.s_norm == 0, np.inf, path.s_norm)
    rate = np.abs(path.slope) / length
    error = (path.slope_errors[0] + rate * path.s_error) / length
    return rate**2, 2 * rate * error + error**2


def _sum_bound(path: Path, c1: float, c2: float) -> tuple[float, float]:
    """The bound on Zoutendijk's sum, and its rounding error."""
    assert path.problem.L is not None
    factor = path.problem.L / (c1 * (1 - c2))
    return factor * max(path.gap[0], 0.0), factor * path.gap_error[0]
