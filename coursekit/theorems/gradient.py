"""Checks for the chapter on the gradient method.

The constants say which step rule made the iterates, and are taken on trust: a check fails when
the iterates do not do what that rule guarantees. Sufficient decrease itself is checked by
``coursekit.theorems.line_search.sufficient_decrease``, with a constant from this module.
"""

from dataclasses import replace
from itertools import accumulate

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arguments import check_between, check_tolerance
from coursekit.arrays import Vector, as_matrix, as_symmetric, unit_rows
from coursekit.problems import Problem, Quadratic
from coursekit.theorems.angles import TINY, angle_between, blur, judge_angles
from coursekit.theorems.path import ROUNDING, Path
from coursekit.theorems.verdict import Claim, Verdict

PAGE = "06-gradient"
STEEPEST = Claim(
    "The steepest descent direction",
    f"{PAGE}#thm-steepest-descent",
    "the angle in radians between sₖ and −gₖ",
    "0",
    identity="sₖ points along −gₖ",
)
SCALED = Claim(
    "The scaled gradient direction",
    f"{PAGE}#thm-scaled-gradient",
    "the angle in radians between sₖ and −Dgₖ",
    "0",
    identity="sₖ points along −Dgₖ",
)
ZIGZAG = Claim("The zig-zag", f"{PAGE}#thm-zigzag", "|cos ∠(sₖ₋₁, sₖ)|", "tol·‖gₖ₋₁‖/‖gₖ‖")
GRADIENT_NORM_RATE = Claim(
    "The 1/√k bound",
    f"{PAGE}#thm-gradient-nonconvex",
    "min ‖gⱼ‖ over j ≤ k",
    "√((f(x₀) − f*)/(C(k + 1)))",
    "iterate",
)
CONVEX_RATE = Claim(
    "The 1/k bound", f"{PAGE}#thm-gradient-convex", "f(xₖ) − f*", "‖x₀ − x*‖²/(2αk)", "iterate"
)
LINEAR_RATE = Claim(
    "The linear rate",
    f"{PAGE}#thm-gradient-strongly-convex",
    "f(xₖ) − f*",
    "(1 − 2μC)ᵏ(f(x₀) − f*)",
    "iterate",
)
STRONGLY_CONVEX_RATE = replace(
    LINEAR_RATE, name="The strongly convex rate", bound="(1 − αμ)ᵏ(f(x₀) − f*)"
)
DISTANCE_RATE = Claim(
    "The contraction of the distance",
    f"{PAGE}#thm-gradient-distance",
    "‖xₖ − x*‖",
    "(1 − 2αμL/(μ + L))^(k/2)‖x₀ − x*‖",
    "iterate",
)
KANTOROVICH = Claim(
    "Kantorovich's rate",
    f"{PAGE}#thm-kantorovich",
    "f(xₖ) − f*",
    "((κ − 1)/(κ + 1))²ᵏ(f(x₀) − f*)",
    "iterate",
)
# What each of those rates says of a single step.
_ONE_STEP = {
    LINEAR_RATE: "(1 − 2μC)(f(xₖ) − f*)",
    STRONGLY_CONVEX_RATE: "(1 − αμ)(f(xₖ) − f*)",
    DISTANCE_RATE: "√(1 − 2αμL/(μ + L))‖xₖ − x*‖",
    KANTOROVICH: "((κ − 1)/(κ + 1))²(f(xₖ) − f*)",
}
KANTOROVICH_INEQUALITY = Claim(
    "Kantorovich's inequality",
    f"{PAGE}#lem-kantorovich",
    "(vᵀv)²/((vᵀQv)(vᵀQ⁻¹v))",
    "4κ/(κ + 1)²",
    unit="vector",
)


def constant_step_decrease(L: float, alpha: float) -> float:
    """The sufficient-decrease constant C of the constant step α. It is positive if α < 2/L."""
    check_between("L", L)
    check_between("alpha", alpha)
    return alpha * (1 - alpha * L / 2)


def exact_search_decrease(L: float) -> float:
    """The sufficient-decrease constant C of an exact search."""
    check_between("L", L)
    return 1 / (2 * L)


def backtracking_decrease(L: float, alpha0: float, c1: float, rho: float) -> float:
    """The sufficient-decrease constant C of backtracking from ``alpha0`` by the factor ``rho``."""
    check_between("L", L)
    check_between("alpha0", alpha0)
    check_between("c1", c1, 0, 1)
    check_between("rho", rho, 0, 1)
    return c1 * min(alpha0, 2 * rho * (1 - c1) / L)


def steepest_descent(
    problem: Problem, iterates: ArrayLike, scaling: ArrayLike | None = None
) -> Verdict:
    """Each step points along −g_k, or along −Dg_k if a matrix D is given as ``scaling``."""
    path = Path.of(problem, iterates)
    claim, d, d_error = STEEPEST, -path.g[:-1], path.g_error[:-1]
    if scaling is not None:
        D = as_symmetric(scaling, "scaling", problem.x0.size)
        claim, d, d_error = SCALED, d @ D, np.linalg.norm(D, 2) * d_error
    slack = blur(path.s_error, path.s_norm) + blur(d_error, np.linalg.norm(d, axis=1))
    return judge_angles(claim, angle_between(path.s, d), 0.0, slack)


def zigzag(problem: Problem, iterates: ArrayLike, tol: float = 0.0) -> Verdict:
    """With exact searches, each step is at a right angle to the one before.

    A numerical search is exact only up to some ``tol``: it ends with |φ′(α)| ≤ tol·|φ′(0)|.
    """
    check_tolerance(tol)
    path = Path.of(problem, iterates)
    u = unit_rows(path.s)
    cosine = np.abs((u[:-1] * u[1:]).sum(axis=1))
    turn, g_norm = blur(path.s_error, path.s_norm), path.g_norm[1:-1]
    slack = turn[:-1] + turn[1:] + blur(path.g_error[:-2] + path.g_error[1:-1], g_norm)
    bound = tol * path.g_norm[:-2] / np.maximum(g_norm, TINY)
    claim = ZIGZAG if tol else replace(ZIGZAG, bound="0", identity="sₖ₋₁ᵀsₖ = 0")
    return judge_angles(claim, cosine, bound, slack, first_step=1)


def gradient_norm_rate(problem: Problem, iterates: ArrayLike, constant: float) -> Verdict:
    """Under sufficient decrease with C = ``constant``, the least gradient falls like 1/√k."""
    path = Path.of(problem, iterates)
    if not constant > 0:
        return GRADIENT_NORM_RATE.does_not_apply(f"the constant {constant:g} is not positive")
    if obstacle := _missing(path, "f_star"):
        return GRADIENT_NORM_RATE.does_not_apply(obstacle)
    gap, count = max(path.gap[0], 0.0), np.arange(1, len(path.x) + 1)
    bound, largest = (np.sqrt(a / (constant * count)) for a in (gap, gap + path.gap_error[0]))
    least, slack = np.minimum.accumulate(path.g_norm), path.g_error + largest - bound
    return GRADIENT_NORM_RATE.at_most(least, bound, slack, scale=bound)


def convex_rate(problem: Problem, iterates: ArrayLike, alpha: float) -> Verdict:
    """On a convex function, the constant step α ≤ 1/L gives f(x_k) − f* ≤ ‖x₀ − x*‖²/(2αk)."""
    check_between("alpha", alpha)
    path = Path.of(problem, iterates)
    if obstacle := _missing(path, "mu", "L", "x_star", "f_star") or _too_long(problem, alpha):
        return CONVEX_RATE.does_not_apply(obstacle)
    k, distance = np.arange(1, len(path.x)), np.linalg.norm(path.x[0] - problem.x_star)
    # The rounding in each step acts as if the start had been that much farther away.
    drift = np.cumsum(path.s_error + alpha * path.g_error[:-1])
    bound, largest = (a**2 / (2 * alpha * k) for a in (distance, distance + drift))
    slack = path.gap_error[1:] + largest - bound
    return CONVEX_RATE.at_most(path.gap[1:], bound, slack, k, scale=bound)


def linear_rate(problem: Problem, iterates: ArrayLike, constant: float) -> Verdict:
    """Under sufficient decrease with C = ``constant``, each step scales f − f* by ≤ 1 − 2μC."""
    path = Path.of(problem, iterates)
    if not constant > 0:
        return LINEAR_RATE.does_not_apply(f"the constant {constant:g} is not positive")
    if obstacle := _missing(path, "f_star") or _not_strongly_convex(problem):
        return LINEAR_RATE.does_not_apply(obstacle)
    assert problem.mu is not None
    return _contracts(LINEAR_RATE, *_gap(path), max(1 - 2 * problem.mu * constant, 0.0))


def strongly_convex_rate(problem: Problem, iterates: ArrayLike, alpha: float) -> Verdict:
    """With the constant step α ≤ 1/L, each step scales f − f* by at most 1 − αμ."""
    check_between("alpha", alpha)
    path = Path.of(problem, iterates)
    obstacle = _missing(path, "L", "f_star") or _not_strongly_convex(problem)
    if obstacle := obstacle or _too_long(problem, alpha):
        return STRONGLY_CONVEX_RATE.does_not_apply(obstacle)
    assert problem.mu is not None
    return _contracts(STRONGLY_CONVEX_RATE, *_gap(path), max(1 - alpha * problem.mu, 0.0))


def distance_rate(problem: Problem, iterates: ArrayLike, alpha: float) -> Verdict:
    """With the constant step α ≤ 2/(μ + L), each step scales ‖x − x*‖² by ≤ 1 − 2αμL/(μ + L)."""
    check_between("alpha", alpha)
    path = Path.of(problem, iterates)
    if obstacle := _missing(path, "L", "x_star") or _not_strongly_convex(problem):
        return DISTANCE_RATE.does_not_apply(obstacle)
    assert problem.mu is not None and problem.L is not None and problem.x_star is not None
    mu, L = problem.mu, problem.L
    if alpha * (mu + L) > 2 * (1 + ROUNDING):
        reason = f"the step {alpha:g} is longer than 2/(μ + L) = {2 / (mu + L):g}"
        return DISTANCE_RATE.does_not_apply(reason)
    distance = np.linalg.norm(path.x - problem.x_star, axis=1)
    stored = np.linalg.norm(path.x_errors, axis=1)
    error = stored + alpha * path.g_error + path.x_star_error(mu) + TINY
    rate = np.sqrt(max(1 - 2 * alpha * mu * L / (mu + L), 0.0) + ROUNDING)
    return _contracts(DISTANCE_RATE, distance, error, rate)


def kantorovich(problem: Problem, iterates: ArrayLike, scaling: ArrayLike | None = None) -> Verdict:
    """On a quadratic, an exact gradient step scales f − f* by at most ((κ − 1)/(κ + 1))².

    For steps along −Dg, pass D as ``scaling``: κ is then the condition number of D^½QD^½.
    """
    path = Path.of(problem, iterates)
    if not isinstance(problem, Quadratic):
        return KANTOROVICH.does_not_apply("the problem is not a quadratic")
    if obstacle := _not_strongly_convex(problem) or _missing(path, "f_star"):
        return KANTOROVICH.does_not_apply(obstacle)
    Q = problem.Q
    if scaling is not None:
        try:
            S = np.linalg.cholesky(as_symmetric(scaling, "scaling", len(Q)))
        except np.linalg.LinAlgError:
            return KANTOROVICH.does_not_apply("the scaling is not positive definite")
        Q = S.T @ Q @ S
    low, high = np.linalg.eigvalsh(Q)[[0, -1]]
    return _contracts(KANTOROVICH, *_gap(path), ((high - low) / (high + low)) ** 2)


def kantorovich_inequality(Q: ArrayLike, vectors: ArrayLike, kappa: float | None = None) -> Verdict:
    """(vᵀv)²/((vᵀQv)(vᵀQ⁻¹v)) ≥ 4κ/(κ + 1)² for each row v, if Q is positive definite.

    ``kappa`` is a claimed upper bound on the condition number, by default the true one.
    """
    if kappa is not None and not kappa >= 1:
        raise ValueError(f"kappa must be at least 1, but it is {kappa}")
    eigenvalues, basis = np.linalg.eigh(as_symmetric(Q, "Q"))
    V = as_matrix(vectors, "vectors", columns=eigenvalues.size)
    if eigenvalues[0] <= ROUNDING * eigenvalues[-1]:
        return KANTOROVICH_INEQUALITY.does_not_apply("Q is not positive definite")
    if not V.any(axis=1).all():
        return KANTOROVICH_INEQUALITY.does_not_apply("one of the vectors is zero")
    weights = unit_rows(V @ basis) ** 2
    ratio = 1 / ((weights @ eigenvalues) * (weights @ (1 / eigenvalues)))
    own = float(eigenvalues[-1] / eigenvalues[0])
    # The computed κ serves both sides alike, but beside a stated one it is off by κ roundings.
    slack = ROUNDING * ratio * (1 if kappa is None else own)
    kappa = kappa or own
    bound = 4 * kappa / (kappa + 1) ** 2
    return KANTOROVICH_INEQUALITY.at_least(ratio, bound, slack, scale=bound)


def _contracts(claim: Claim, values: Vector, errors: Vector, rate: float) -> Verdict:
    """Each value is at most ``rate`` times the last.

    A failure names the step at fault. Otherwise the verdict carries the bound rateᵏ·values[0] on
    iterate k, which follows, and is the one to plot.
    """
    quantity = claim.quantity.replace("ₖ", "ₖ₊₁")
    one_step = replace(claim, quantity=quantity, bound=_ONE_STEP[claim], unit="step")
    # The rate comes from eigenvalues, so it has rounding of its own.
    slack = errors[1:] + errors[:-1] + ROUNDING * np.abs(values[:-1])
    verdict = one_step.at_most(
        values[1:], rate * values[:-1], slack, scale=(1 - rate) * values[:-1]
    )
    if not verdict:
        return verdict
    k = np.arange(1, len(values))
    carried = list(accumulate(slack, lambda total, new: rate * total + new))
    promised = (1 - rate) * rate ** (k - 1) * values[0]
    return claim.at_most(values[1:], rate**k * values[0], carried, k, scale=promised)


def _gap(path: Path) -> tuple[Vector, Vector]:
    return path.gap, path.gap_error


def _missing(path: Path, *constants: str) -> str:
    """What a rate needs and does not have, or "" if nothing is missing."""
    reasons = {
        "mu": "f is not known to be convex",
        "L": "L is not known",
        "x_star": "no minimizer is known",
        "f_star": "f* is not known",
    }
    for name in constants:
        if getattr(path.problem, name) is None:
            return reasons[name]
    return "" if len(path.s) else "there is no step to judge"


def _not_strongly_convex(problem: Problem) -> str:
    return "" if problem.mu else "f is not known to be strongly convex"


def _too_long(problem: Problem, alpha: float) -> str:
    assert problem.L is not None
    if alpha * problem.L > 1 + ROUNDING:
        return f"the step {alpha:g} is longer than 1/L = {1 / problem.L:g}"
    return ""
