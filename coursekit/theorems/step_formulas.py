"""Whether steps follow a method's formula, when its constants may have to be read off the run."""

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arguments import as_size, as_step
from coursekit.arrays import Matrix, Vector
from coursekit.problems import Problem
from coursekit.theorems.angles import angle_between, blur
from coursekit.theorems.noise import values_at
from coursekit.theorems.path import ROUNDING, Path
from coursekit.theorems.verdict import Claim, Verdict

CONSTANT_STEP = Claim(
    "The constant step", "06-gradient#alg-gradient", "‖sₖ + αgₖ‖", "0", identity="sₖ = −αgₖ"
)
HEAVY_BALL = Claim(
    "The heavy ball step",
    "13-proximal#thm-heavy-ball",
    "‖sₖ + αgₖ − βsₖ₋₁‖",
    "0",
    identity="sₖ = −αgₖ + βsₖ₋₁",
)
BARZILAI_BORWEIN = Claim(
    "The Barzilai-Borwein step",
    "11-quasi-newton#thm-barzilai-borwein",
    "the relative error of αₖ",
    "0",
    identity="αₖ is sᵀs/sᵀy or sᵀy/yᵀy for the step before",
)
OTHER_BETA = Claim(
    "The conjugate gradient recurrence",
    "08-nonlinear-cg#alg-nonlinear-cg",
    "the angle in radians between sₖ and dₖ",
    "0",
    identity="sₖ points along −gₖ + βₖdₖ₋₁, or along −gₖ at a restart",
)
# In these rules the length of dₖ₋₁ cancels, so βₖdₖ₋₁ is this multiple of the last step s.
BETAS = {
    "hestenes-stiefel": lambda g, y, s: _dots(g, y) / _dots(s, y),
    "dai-yuan": lambda g, y, s: _dots(g, g) / _dots(s, y),
    "hager-zhang": lambda g, y, s: (
        (_dots(g, y) - 2 * _dots(y, y) * _dots(g, s) / _dots(s, y)) / _dots(s, y)
    ),
    "conjugate-descent": lambda g, y, s: _dots(g, g) / _dots(y - g, s),
    "liu-storey": lambda g, y, s: _dots(g, y) / _dots(y - g, s),
}


@np.errstate(all="ignore")
def step_lengths(path: Path) -> tuple[Vector, Vector]:
    """The αₖ for which −αₖgₖ is nearest to sₖ, and its rounding error, which may be infinite."""
    g = path.g_norm[:-1]
    alpha = -path.slope / g / g
    error = (path.s_error + np.abs(alpha) * path.g_error[:-1]) / g + ROUNDING * np.abs(alpha)
    known = np.isfinite(alpha) & np.isfinite(error)
    return np.where(known, alpha, 0.0), np.where(known, error, np.inf)


def constant_steps(problem: Problem, iterates: ArrayLike, step: float) -> Verdict:
    """Every step is −αgₖ, with α = ``step``."""
    return _momentum_steps(CONSTANT_STEP, Path.of(problem, iterates), (as_step(step), 0), (0, 0))


def heavy_ball_steps(
    problem: Problem, iterates: ArrayLike, step: float | None = None, momentum: float | None = None
) -> Verdict:
    """Every step is −αgₖ + βsₖ₋₁, from rest. A constant that is not given is read off the run."""
    path = Path.of(problem, iterates)
    if len(path.s) == 0:
        return HEAVY_BALL.does_not_apply("there is no step to judge")
    return _momentum_steps(HEAVY_BALL, path, *heavy_ball_constants(path, step, momentum))


@np.errstate(all="ignore")
def heavy_ball_constants(
    path: Path, step: float | None, momentum: float | None
) -> tuple[tuple[float, float], tuple[float, float]]:
    """α ≥ 0 from step 0 and 0 ≤ β ≤ 1 from step 1, unless they are given, each with its error."""
    alpha, error = (a[0] for a in step_lengths(path)) if step is None else (as_step(step), 0.0)
    alpha = max(alpha, 0.0)
    if momentum is not None or len(path.s) < 2 or not path.s_norm[0]:
        return (alpha, error), (as_size(momentum or 0.0, "momentum"), 0.0)
    beta = (path.s[1] + alpha * path.g[1]) @ path.s[0] / path.s_norm[0] ** 2
    doubt = path.s_error[:2].sum() + error * path.g_norm[1] + alpha * path.g_error[1]
    return (alpha, error), (float(np.clip(beta, 0, 1)), doubt / path.s_norm[0] + ROUNDING)


@np.errstate(all="ignore")
def barzilai_borwein_steps(problem: Problem, iterates: ArrayLike) -> Verdict:
    """After the first, each αₖ comes from one of the two formulas, unless a safeguard had cause.

    It has cause if sᵀy ≤ 0. It has cause to shorten a step that fails Armijo's test with c₁ = ¼.
    """
    path = Path.of(problem, iterates)
    alpha, error = (a[1:] for a in step_lengths(path))
    s, y = path.s[:-1], np.diff(path.g, axis=0)[:-1]
    curvature, y_error = _dots(s, y), path.g_error[:-2] + path.g_error[1:-1]
    formulas = np.array([_dots(s, s) / curvature, curvature / _dots(y, y)])
    miss = np.abs(alpha / formulas - 1).min(axis=0)
    doubt = (path.slope_error + path.s_error * np.linalg.norm(np.diff(path.g, axis=0), axis=1))[:-1]
    slack = 4 * (doubt + path.s_norm[:-1] * y_error) / curvature + error / np.abs(alpha) + ROUNDING
    judged = (curvature > 0) & (slack < 1)
    for i in np.flatnonzero(judged & (miss > slack)):
        k, longer = i + 1, formulas[formulas[:, i] > alpha[i], i]
        change = values_at(problem.f, path.x[k] - np.outer(longer, path.g[k]), 1)[:, 0] - path.f[k]
        promised = formulas[1, i] * path.g_norm[k] ** 2 / 4
        passes = change + 2 * path.f_error[k] <= -longer * path.g_norm[k] ** 2 / 4
        judged[i] = passes.all() and promised > path.decrease_error[k]
    judged |= ~np.isfinite(path.s_norm[1:])
    steps = np.flatnonzero(judged) + 1
    return BARZILAI_BORWEIN.at_most(miss[judged], 0.0, slack[judged], steps, scale=1.0)


@np.errstate(all="ignore")
def other_cg_recurrence(problem: Problem, iterates: ArrayLike, beta: str) -> Verdict:
    """``cg_recurrence`` for the rules that the book does not study. A restart may come any time.

    ``beta`` is hestenes-stiefel, dai-yuan, hager-zhang, conjugate-descent or liu-storey.
    """
    if beta not in BETAS:
        raise ValueError(f"beta must be one of {', '.join(BETAS)}, but it is {beta!r}")
    path = Path.of(problem, iterates)

    def directions(g: Matrix, s: Matrix) -> Matrix:
        kept = BETAS[beta](g[1:-1], np.diff(g, axis=0)[:-1], s[:-1])[:, None] * s[:-1]
        return np.vstack([-g[:1], kept - g[1:-1]])[: len(s)]

    def shaken(values: Matrix, errors: Matrix) -> Matrix:
        return values + errors * rng.uniform(-1, 1, values.shape)

    rng, d = np.random.default_rng(0), directions(path.g, path.s)
    copies = (
        directions(shaken(path.g, path.g_errors), shaken(path.s, path.s_errors)) for _ in "abcd"
    )
    slack = 4 * np.max([angle_between(d, copy) for copy in copies], axis=0) + ROUNDING
    slack += blur(path.s_error, path.s_norm) + blur(path.g_error, path.g_norm)[:-1]
    angles = np.fmin(angle_between(path.s, d), angle_between(path.s, -path.g[:-1]))
    return OTHER_BETA.at_most(angles, 0.0, np.fmin(slack, np.pi), scale=1.0)


def _momentum_steps(
    claim: Claim, path: Path, step: tuple[float, float], momentum: tuple[float, float]
) -> Verdict:
    (alpha, alpha_error), (beta, beta_error) = step, momentum
    before, length, error = (
        np.concatenate([np.zeros_like(a[:1]), a[:-1]]) for a in (path.s, path.s_norm, path.s_error)
    )
    miss = np.linalg.norm(path.s + alpha * path.g[:-1] - beta * before, axis=1)
    g = path.g_norm[:-1]
    slack = path.s_error + alpha * path.g_error[:-1] + beta * error
    slack += alpha_error * g + beta_error * length + ROUNDING * (alpha * g + beta * length)
    return claim.at_most(miss, 0.0, np.fmin(slack, 1e300), scale=path.s_norm + alpha * g)


def _dots(u: Matrix, v: Matrix) -> Vector:
    return (u * v).sum(axis=1)
