"""Quasi-Newton methods along a run. The checks of a single update are in ``updates``."""

from itertools import product

import numpy as np
from numpy.typing import ArrayLike, NDArray

from coursekit.arrays import EPS, Matrix, Vector
from coursekit.problems import Problem, Quadratic
from coursekit.theorems.angles import TINY, angle_between
from coursekit.theorems.matrices import (
    as_answer,
    inverse,
    is_definite,
    norm,
    spectrum,
    units,
    unless_exact,
)
from coursekit.theorems.path import ROUNDING, Path
from coursekit.theorems.verdict import Claim, Verdict, all_of

_TERMINATION = "11-quasi-newton#thm-quasi-newton-termination"
_SECANT_STEPS = "11-quasi-newton#thm-barzilai-borwein"
CURVATURE = Claim(
    "Positive curvature", "11-quasi-newton#thm-wolfe-curvature", "sₖᵀyₖ", "(1 − c₂)|gₖᵀsₖ|"
)
TERMINATION = Claim(
    "Termination on a quadratic", _TERMINATION, "‖g‖ after at most n steps", "tol", "iterate"
)
HEREDITY = Claim(
    "Every earlier secant equation",
    _TERMINATION,
    "the largest ‖Hₖ₊₁yⱼ − sⱼ‖/‖sⱼ‖ for j ≤ k",
    "0",
    identity="Hₖ₊₁yⱼ = sⱼ for j ≤ k",
)
SUPERLINEAR = Claim(
    "Superlinear convergence",
    "11-quasi-newton#thm-bfgs-superlinear",
    "the mean error ratio of the last third",
    "half of the earlier mean",
    "run",
)
LONG_ENOUGH = Claim("The shortest Barzilai-Borwein step", _SECANT_STEPS, "αₖ", "1/L")
SHORT_ENOUGH = Claim("The longest Barzilai-Borwein step", _SECANT_STEPS, "αₖ", "1/μ")
_NOT_QUADRATIC = "the problem is not a positive definite quadratic"
_TOO_ROUGH = "rounding could hide the answer at this conditioning"
_NO_EVIDENCE = "the run shows neither a clear speeding up nor a settled linear rate"


def positive_curvature(problem: Problem, iterates: ArrayLike, *, c2: float) -> Verdict:
    """Each step has the curvature sₖᵀyₖ > 0 that a Wolfe search with constant c₂ ensures."""
    path = Path.of(problem, iterates)
    if not 0 <= c2 < 1:
        return CURVATURE.does_not_apply("c₂ is not in [0, 1)")
    bound = (1 - c2) * np.abs(path.slope)
    curvature, slack = path.end_slope - path.slope, path.slope_error + path.slope_errors[0]
    # Where rounding in f hides what a step gains, no search can be sure to find a Wolfe step.
    blind = np.abs(path.slope) < path.decrease_error
    slack += np.where(blind & (curvature < bound - slack), 2 * bound + np.abs(curvature), 0.0)
    return CURVATURE.at_least(curvature, bound, slack, scale=unless_exact(bound, path.s_norm))


def terminates_on_quadratic(problem: Problem, iterates: ArrayLike, *, tol: float = 0.0) -> Verdict:
    """With exact searches on a quadratic in n variables, ‖g‖ ≤ tol after at most n steps."""
    path, n = Path.of(problem, iterates), problem.x0.size
    if not (isinstance(problem, Quadratic) and problem.mu and problem.L):
        return TERMINATION.does_not_apply(_NOT_QUADRATIC)
    last = min(n, len(path.s))
    if last < 1 or (last < n and path.g_norm[last] > tol + path.g_error.max()):
        return TERMINATION.does_not_apply("the run stops before step n")
    if (np.abs(path.end_slope) > path.slope_error + EPS**0.5 * np.abs(path.slope))[:last].any():
        return TERMINATION.does_not_apply("the line searches are not exact")
    # A search that is not quite exact disturbs the gradient as rounding does.
    missed = np.abs(path.end_slope) / (np.abs(path.slope) + path.slope_error) * path.g_norm[:-1]
    error = max(path.g_error[: last + 1].max(), missed[:last].max())
    slack = _amplification(problem) * error
    verdict = TERMINATION.at_most(path.g_norm[last], tol, slack, [last], scale=path.g_norm[0])
    if verdict.fails:
        unclear = path.g_norm[last] <= tol + _rehearse(problem, path, error, 1.0)[-1, 0]
    else:
        unclear = slack >= EPS**0.25 * path.g_norm[0]
    return TERMINATION.does_not_apply(_TOO_ROUGH) if unclear else verdict


def hereditary_secant(problem: Problem, iterates: ArrayLike, matrices: ArrayLike) -> Verdict:
    """On a quadratic, Hₖ₊₁ meets the secant equations of steps 0 to k, so that Hₙ = Q⁻¹.

    ``matrices`` holds H₁, H₂, …, one for each step. The first n steps are judged. The claim is
    true of SR1 with any steps, and of the Broyden family with exact searches.
    """
    path, n = Path.of(problem, iterates), problem.x0.size
    H = as_answer(matrices, "matrices", (len(path.s), n, n))
    if not (isinstance(problem, Quadratic) and problem.mu and problem.L):
        return HEREDITY.does_not_apply(_NOT_QUADRATIC)
    worst, slack = [], []
    pair_error = path.s_error + (path.g_error[:-1] + path.g_error[1:]) / problem.L
    for k in range(min(n, len(path.s))):
        s, length = path.s[: k + 1], path.s_norm[: k + 1]
        noise = _amplification(problem) * pair_error[: k + 1].max()
        if noise >= length.min() * EPS**0.25 and np.isfinite(noise):
            if k == 0:
                return HEREDITY.does_not_apply(_TOO_ROUGH)
            break  # The rounding in so short a step swamps its pair.
        worst.append((np.linalg.norm(s @ problem.Q @ H[k].T - s, axis=1) / length).max())
        slack.append(noise / length.min())
    verdict = HEREDITY.at_most(worst, 0.0, slack, scale=1.0)
    if not verdict.fails:
        return verdict
    # One update leaves all but two eigenvalues of H₀ = γI as they were.
    gamma = float(np.abs(spectrum(H[0])[(n - 1) // 2]))
    widest = _rehearse(problem, path, path.g_error[: len(slack) + 1].max(), gamma)[: len(slack), 1]
    verdict = HEREDITY.at_most(worst, 0.0, np.fmax(slack, widest), scale=1.0)
    return verdict if verdict.fails else HEREDITY.does_not_apply(_TOO_ROUGH)


def superlinear_rate(problem: Problem, iterates: ArrayLike) -> Verdict:
    """Over the last third of a run, the ratio of successive errors is at most half what it was.

    No finite run proves a limit, so this is evidence. Ratios are averaged geometrically, since
    those of BFGS jump about. The run must gain five digits, and is followed only while f can tell
    its iterates from x*. A superlinear method may need more steps than that to show its rate, so
    the claim fails only for a run that has settled into a linear one: see ``_settled``.
    """
    path = Path.of(problem, iterates)
    if problem.x_star is None or problem.hess is None:
        return SUPERLINEAR.does_not_apply("x* or the Hessian is not known")
    H = np.asarray(problem.hess(problem.x_star), dtype=float)
    if not is_definite(H):
        return SUPERLINEAR.does_not_apply("the Hessian is not positive definite at x*")
    if not np.isfinite(path.x).all():
        return SUPERLINEAR.at_most(np.nan, 0.5)
    # Rejected steps repeat an iterate.
    path = path.through(np.vstack([path.x[:1], path.x[1:][path.s.any(axis=1)]]))
    star, away = path.through(problem.x_star), path.x - problem.x_star
    errors, gaps = np.linalg.norm(away, axis=1), (away @ H * away).sum(axis=1) / 2
    doubt = np.abs(inverse(H)) @ (np.abs(star.g[0]) + star.g_errors[0])
    misplaced = doubt @ np.abs(H) @ doubt
    clear = np.logical_and.accumulate(gaps > path.f_error + 1e5 * misplaced)
    if (k := _settled(path, H, away, clear)).size:
        if (verdict := _speeds_up(errors[k])).fails:
            return verdict
        return SUPERLINEAR.does_not_apply(_NO_EVIDENCE)
    # Count one rounding of f, not the cautious many: the last steps are the ones that tell.
    lost = np.flatnonzero(gaps <= (path.f_error + misplaced) * EPS / ROUNDING)
    errors = np.maximum(
        errors[: lost[0] + 1] if lost.size else errors, norm(doubt) * EPS / ROUNDING
    )
    if len(errors) < 7 or errors[-1] > 1e-5 * errors[0]:
        return SUPERLINEAR.does_not_apply(
            "it takes six steps and five digits above rounding to show a rate"
        )
    verdict = _speeds_up(errors)
    # The gradient method has lucky steps too.
    if verdict.holds and not _follows_gradient(path, H, np.arange(len(errors) - 2)):
        return verdict
    return SUPERLINEAR.does_not_apply(_NO_EVIDENCE)


def barzilai_borwein_range(problem: Problem, iterates: ArrayLike) -> Verdict:
    """After the first, each step −αₖgₖ of either Barzilai-Borwein rule has 1/L ≤ αₖ ≤ 1/μ."""
    path = Path.of(problem, iterates)
    if not (problem.mu and problem.L):
        return SHORT_ENOUGH.does_not_apply("μ > 0 and L are not both known")
    # αₖ is a quotient of two of sᵀs, sᵀy and yᵀy, for the pair of step k − 1.
    with np.errstate(all="ignore"):
        y_share = (path.g_error[:-1] + path.g_error[1:] + TINY) / np.linalg.norm(
            np.diff(path.g, axis=0), axis=1
        )
        s_share = (path.s_error + TINY) / path.s_norm
        pair = path.slope_error / np.abs(path.end_slope - path.slope) + 2 * (s_share + y_share)
        share = ROUNDING + pair[:-1] + (s_share + ((path.g_error + TINY) / path.g_norm)[:-1])[1:]
    judged = (share < 0.25) | ~np.isfinite(path.s[1:]).all(axis=1)
    if share.size and not judged.any():
        return SHORT_ENOUGH.does_not_apply("rounding hides the length of every step")
    k = 1 + np.flatnonzero(judged)
    alpha = path.s_norm[k] / path.g_norm[k]
    slack = 2 * alpha * share[judged]
    return all_of(
        LONG_ENOUGH.at_least(alpha, 1 / problem.L, slack, k, scale=1 / problem.L),
        SHORT_ENOUGH.at_most(alpha, 1 / problem.mu, slack, k, scale=1 / problem.mu),
    )


def _speeds_up(errors: Vector) -> Verdict:
    steps = len(errors) - 1
    turn = steps - steps // 3
    early = (errors[turn] / errors[0]) ** (1 / turn)
    late = (errors[steps] / errors[turn]) ** (1 / (steps - turn))
    return SUPERLINEAR.at_most(late, min(early, 1.0) / 2)


def _settled(path: Path, H: Matrix, away: Matrix, clear: NDArray[np.bool_]) -> NDArray[np.intp]:
    """The last ``clear`` iterates, if they show a linear rate that is no passing phase.

    They must gain three digits, where f is as good as its quadratic model at x*, since even
    Newton's method is linear while a quartic term rules. And either every two steps gain the same,
    for more steps than it takes to learn H, or ten steps follow −g, so that nothing is learned.
    """
    gaps, misfit = (away @ H * away).sum(axis=1), path.g - away @ H
    far = np.flatnonzero(clear & ~((misfit @ inverse(H) * misfit).sum(axis=1) <= 0.01 * gaps))
    near = np.flatnonzero(clear)[far[-1] + 1 if far.size else 0 :]

    def last(steps: int) -> NDArray[np.intp]:
        starts = np.flatnonzero(gaps[near[:-steps]] >= 1e6 * gaps[near[-1:]].sum())
        return near[starts[-1] :] if starts.size else near[:0]

    if (k := last(max(5, len(H) + 1))).size:
        for squares in (gaps[k], (away[k] ** 2).sum(axis=1)):
            gains = np.log(squares[:-2] / squares[2:])
            steady = squares[-1] < 1e-4 * squares[0] and np.ptp(gains) <= 0.02 * gains.mean()
            # At three digits a step, it may be rounding that sets the pace.
            if steady and gains.mean() < np.log(1e12):
                return k
    k = last(10)
    return k if _is_even(gaps[k]) and _follows_gradient(path, H, k[:-1]) else k[:0]


def _follows_gradient(path: Path, H: Matrix, k: NDArray[np.intp]) -> bool:
    """Whether these steps point along −g, although the Hessian is no multiple of I."""
    s, g = path.s[k], path.g[k]
    # In some units one variable rules both vectors, and makes them look parallel.
    turns = [angle_between(s * unit, -g * unit) for unit in (1, units(H), 1 / units(H))]
    return bool(np.all(np.array(turns) < 1e-3) and spectrum(H)[-1] > 1.1 * spectrum(H)[0])


def _is_even(gaps: Vector) -> bool:
    """Whether each half of a sequence has at least a fifth of the digits that it gains."""
    logs = np.log(gaps)
    return bool(gaps.size and 0.2 < (logs[0] - logs[gaps.size // 2]) / (logs[0] - logs[-1]) < 0.8)


def _amplification(problem: Quadratic) -> float:
    """How much n updates from H = I may magnify a rounding error.

    A solve costs a factor κ. The updates cost another, the spread of 1 and the eigenvalues of Q,
    since H passes from the scale of I to that of Q⁻¹.
    """
    low, high = spectrum(problem.Q)[[0, -1]]
    return float(len(problem.Q) * high / low * max(high, 1.0) / min(low, 1.0))


@np.errstate(all="ignore")
def _rehearse(problem: Quadratic, path: Path, error: float, gamma: float) -> Matrix:
    """For each step, what errors of this size in g can leave in ‖g‖, and in the secant equations.

    If H₀ is too small, errors grow at every step, far beyond ``_amplification``. So before a run is
    blamed, BFGS and DFP are tried with such errors, from γI and from I/L.
    """
    rng, Q, n = np.random.default_rng(0), problem.Q, len(problem.Q)
    worst = np.zeros((min(n, len(path.s)), 2))
    for start, phi in product((gamma, 1 / spectrum(Q)[-1]), (0, 1, 0, 1)):
        H, g, S = start * np.eye(n), path.g[0], np.empty((0, n))
        for row in worst:
            d = H @ g
            s = -(g @ d) / (d @ Q @ d) * d
            y = Q @ s + error * rng.standard_normal(n) / n**0.5
            g, S, Hy = g + y, np.vstack([S, s]), H @ y
            v = s / (s @ y) - Hy / (y @ Hy)
            H = H + np.outer(s, s) / (s @ y) - np.outer(Hy, Hy) / (y @ Hy)
            H += phi * (y @ Hy) * np.outer(v, v)
            missed = np.linalg.norm(S @ Q @ H - S, axis=1) / np.linalg.norm(S, axis=1)
            row[:] = np.fmax(row, [norm(g), missed.max()])
    return 64 * worst
