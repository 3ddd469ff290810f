"""The inequalities of convex and of smooth functions, tested on any list of points.

Those about two points take each point with the next. A constant that is not given is the
problem's own. Give one to test a guess: points can refute it, but never prove it.
"""

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arguments import as_size, check_between
from coursekit.arrays import Matrix, Vector
from coursekit.problems import Problem
from coursekit.theorems.matrices import hessians, spectrum
from coursekit.theorems.path import ROUNDING, Path
from coursekit.theorems.verdict import Claim, Verdict

CHORD = Claim(
    "The chord inequality",
    "02-convexity#def-strong-convexity",
    "the chord's height above f",
    "½μt(1−t)‖y−x‖²",
    "pair",
)
TANGENT = Claim(
    "The first-order test of convexity",
    "02-convexity#thm-first-order-convexity",
    "f(y) − f(x) − ∇f(x)ᵀ(y−x)",
    "½μ‖y−x‖²",
    "pair",
)
CURVATURE = Claim(
    "The second-order test of convexity",
    "02-convexity#thm-second-order-convexity",
    "the Hessian's least eigenvalue",
    "μ",
    "point",
)
LIPSCHITZ = Claim(
    "L-smoothness", "02-convexity#def-smoothness", "‖∇f(y) − ∇f(x)‖", "L‖y−x‖", "pair"
)
HESSIAN = Claim("The Hessian bound", "02-convexity#thm-hessian-bound", "‖∇²f(x)‖", "L", "point")
DESCENT = Claim(
    "The descent lemma",
    "02-convexity#lem-descent",
    "|f(y) − f(x) − ∇f(x)ᵀ(y−x)|",
    "½L‖y−x‖²",
    "pair",
)
DOMINATION = Claim(
    "Gradient domination", "02-convexity#thm-gradient-domination", "2μ(f − f*)", "‖g‖²", "point"
)
GROWTH = Claim(
    "Quadratic growth", "02-convexity#thm-gradient-domination", "f − f*", "½μ‖x − x*‖²", "point"
)

NO_MU = "f is not known to be convex, and no μ was given"
NO_L = "L is not known"
NO_HESSIAN = "the problem has no Hessian"


def chord_inequality(
    problem: Problem, points: ArrayLike, *, mu: float | None = None, t: float = 0.5
) -> Verdict:
    """(1−t)f(x) + t f(y) − f((1−t)x + ty) ≥ ½μt(1−t)‖y−x‖². With μ = 0 this is convexity."""
    check_between("t", t, 0, 1)
    path, mu = Path.of(problem, points), known(mu, problem.mu, "mu")
    if mu is None:
        return CHORD.does_not_apply(NO_MU)
    between = Path(problem, path.x[:-1] + t * path.s)
    height = (1 - t) * path.f[:-1] + t * path.f[1:] - between.f
    slack = path.f_error[:-1] + path.f_error[1:] + ROUNDING * np.abs(between.f)
    return CHORD.at_least(height, 0.5 * mu * t * (1 - t) * path.s_norm**2, slack)


def first_order_convexity(
    problem: Problem, points: ArrayLike, *, mu: float | None = None
) -> Verdict:
    """f(y) ≥ f(x) + ∇f(x)ᵀ(y−x) + ½μ‖y−x‖²: the graph lies above each tangent."""
    path, mu = Path.of(problem, points), known(mu, problem.mu, "mu")
    if mu is None:
        return TANGENT.does_not_apply(NO_MU)
    gap, slack = _above_tangent(path)
    return TANGENT.at_least(gap, 0.5 * mu * path.s_norm**2, slack)


def second_order_convexity(
    problem: Problem, points: ArrayLike, *, mu: float | None = None
) -> Verdict:
    """∇²f(x) ⪰ μI."""
    path, mu = Path.of(problem, points), known(mu, problem.mu, "mu")
    if mu is None or problem.hess is None:
        return CURVATURE.does_not_apply(NO_MU if mu is None else NO_HESSIAN)
    eigenvalues, rounding = hessian_spectra(path)
    return CURVATURE.at_least(eigenvalues[:, 0], mu, rounding)


def lipschitz_gradient(problem: Problem, points: ArrayLike, *, L: float | None = None) -> Verdict:
    """‖∇f(y) − ∇f(x)‖ ≤ L‖y−x‖."""
    path, L = Path.of(problem, points), known(L, problem.L, "L")
    if L is None:
        return LIPSCHITZ.does_not_apply(NO_L)
    change = np.linalg.norm(np.diff(path.g, axis=0), axis=1)
    return LIPSCHITZ.at_most(change, L * path.s_norm, path.g_error[:-1] + path.g_error[1:])


def hessian_bound(problem: Problem, points: ArrayLike, *, L: float | None = None) -> Verdict:
    """‖∇²f(x)‖ ≤ L."""
    path, L = Path.of(problem, points), known(L, problem.L, "L")
    if L is None or problem.hess is None:
        return HESSIAN.does_not_apply(NO_L if L is None else NO_HESSIAN)
    eigenvalues, rounding = hessian_spectra(path)
    return HESSIAN.at_most(np.abs(eigenvalues).max(axis=1), L, rounding)


def descent_lemma(problem: Problem, points: ArrayLike, *, L: float | None = None) -> Verdict:
    """|f(y) − f(x) − ∇f(x)ᵀ(y−x)| ≤ ½L‖y−x‖², whether or not f is convex."""
    path, L = Path.of(problem, points), known(L, problem.L, "L")
    if L is None:
        return DESCENT.does_not_apply(NO_L)
    gap, slack = _above_tangent(path)
    return DESCENT.at_most(np.abs(gap), 0.5 * L * path.s_norm**2, slack)


def gradient_domination(problem: Problem, points: ArrayLike, *, mu: float | None = None) -> Verdict:
    """2μ(f(x) − f*) ≤ ‖∇f(x)‖² for a μ-strongly convex f."""
    path, mu = Path.of(problem, points), known(mu, problem.mu, "mu")
    if not mu:
        return DOMINATION.does_not_apply("f is not known to be strongly convex")
    if problem.f_star is None:
        return DOMINATION.does_not_apply("f* is not known")
    gap, gap_error = _above_minimum(path, problem.f_star)
    # A computed μ is an eigenvalue, so its error is relative to the largest one.
    mu_error = ROUNDING * path.curvature
    slack = 2 * (mu * gap_error + mu_error * np.abs(gap) + path.g_norm * path.g_error)
    return DOMINATION.at_most(2 * mu * gap, path.g_norm**2, slack)


def quadratic_growth(problem: Problem, points: ArrayLike, *, mu: float | None = None) -> Verdict:
    """f(x) − f* ≥ ½μ‖x − x*‖² for a μ-strongly convex f."""
    path, mu = Path.of(problem, points), known(mu, problem.mu, "mu")
    if not mu:
        return GROWTH.does_not_apply("f is not known to be strongly convex")
    if problem.f_star is None or problem.x_star is None:
        return GROWTH.does_not_apply("the minimizer is not known")
    gap, gap_error = _above_minimum(path, problem.f_star)
    return GROWTH.at_least(gap, 0.5 * mu * ((path.x - problem.x_star) ** 2).sum(axis=1), gap_error)


def known(given: float | None, own: float | None, name: str) -> float | None:
    """The constant that the caller gave, or else the problem's own."""
    return own if given is None else as_size(given, name)


def hessian_spectra(path: Path) -> tuple[Matrix, Vector]:
    """A row of rising eigenvalues for each point, NaN if it is not finite, and their rounding."""
    finite = np.isfinite(path.x).all(axis=1, keepdims=True)
    eigenvalues = np.where(finite, spectrum(hessians(path)), np.nan)
    return eigenvalues, ROUNDING * np.abs(eigenvalues).max(axis=1)


def _above_tangent(path: Path) -> tuple[Vector, Vector]:
    """The height of f above the previous point's tangent, and its rounding."""
    return np.diff(path.f) - path.slope, path.f_error[:-1] + path.f_error[1:] + path.slope_error


def _above_minimum(path: Path, f_star: float) -> tuple[Vector, Vector]:
    """f − f*, and its rounding, which includes that of f* itself."""
    x_star = path.problem.x_star
    cancelled = 0.0 if x_star is None else path.curvature * (x_star @ x_star)
    return path.f - f_star, path.f_error + ROUNDING * (abs(f_star) + cancelled)
