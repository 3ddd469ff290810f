"""Quasi-Newton methods along a run. The checks of a single update are in ``updates``."""

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arrays import EPS
from coursekit.problems import Problem, Quadratic
from coursekit.theorems.matrices import as_answer, is_definite, spectrum
from coursekit.theorems.path import ROUNDING, Path
from coursekit.theorems.verdict import Claim, Verdict, all_of

_TERMINATION = "11-quasi-newton#thm-quasi-newton-termination"
_SECANT_STEPS = "11-quasi-newton#thm-barzilai-borwein"
CURVATURE = Claim(
    "Positive curvature", "11-quasi-newton#thm-wolfe-curvature", "s_kᵀy_k", "(1 − c₂)|g_kᵀs_k|"
)
TERMINATION = Claim(
    "Termination on a quadratic", _TERMINATION, "‖g‖ after at most n steps", "tol", "iterate"
)
HEREDITY = Claim(
    "Every earlier secant equation",
    _TERMINATION,
    "the largest ‖H_{k+1}y_j − s_j‖/‖s_j‖ for j ≤ k",
    "0",
)
SUPERLINEAR = Claim(
    "Superlinear convergence",
    "11-quasi-newton#thm-bfgs-superlinear",
    "the mean error ratio of the last third",
    "half of the earlier mean",
    "run",
)
LONG_ENOUGH = Claim("The shortest Barzilai-Borwein step", _SECANT_STEPS, "α_k", "1/L")
SHORT_ENOUGH = Claim("The longest Barzilai-Borwein step", _SECANT_STEPS, "α_k", "1/μ")
_NOT_QUADRATIC = "the problem is not a positive definite quadratic"


def positive_curvature(problem: Problem, iterates: ArrayLike, *, c2: float) -> Verdict:
    """Each step has the curvature s_kᵀy_k > 0 that a Wolfe search with constant c₂ ensures."""
    path = Path.of(problem, iterates)
    if not 0 <= c2 < 1:
        return CURVATURE.does_not_apply("c₂ is not in [0, 1)")
    bound = (1 - c2) * np.abs(path.slope)
    return CURVATURE.at_least(path.end_slope - path.slope, bound, path.slope_error)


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
    slack = _amplification(problem) * path.g_error[: last + 1].max()
    if slack >= path.g_norm[0] * EPS**0.25:
        return TERMINATION.does_not_apply("rounding could hide the answer at this conditioning")
    return TERMINATION.at_most(path.g_norm[last], tol, slack, [last])


def hereditary_secant(problem: Problem, iterates: ArrayLike, matrices: ArrayLike) -> Verdict:
    """On a quadratic, H_{k+1} meets the secant equations of steps 0 to k, so that H_n = Q⁻¹.

    ``matrices`` holds H₁, H₂, …, one for each step. The first n steps are judged. The claim is
    true of SR1 with any steps, and of the Broyden family with exact searches.
    """
    path, n = Path.of(problem, iterates), problem.x0.size
    H = as_answer(matrices, "matrices", (len(path.s), n, n))
    if not (isinstance(problem, Quadratic) and problem.mu and problem.L):
        return HEREDITY.does_not_apply(_NOT_QUADRATIC)
    worst, slack = [], []
    for k in range(min(n, len(path.s))):
        s, length = path.s[: k + 1], path.s_norm[: k + 1]
        noise = _amplification(problem) * path.s_error[: k + 1].max()
        if noise >= length.min() * EPS**0.25 and np.isfinite(noise):
            break  # The rounding in so short a step swamps its pair.
        worst.append((np.linalg.norm(s @ problem.Q @ H[k].T - s, axis=1) / length).max())
        slack.append(noise / length.min())
    return HEREDITY.at_most(worst, 0.0, slack)


def superlinear_rate(problem: Problem, iterates: ArrayLike) -> Verdict:
    """Over the last third of a run, the ratio of successive errors is at most half what it was.

    No finite run proves a limit, so this is evidence: a steady linear rate fails, however fast.
    Ratios are averaged geometrically, since those of BFGS jump about. The run must gain five
    digits, and is followed only while f can tell its iterates from x*.
    """
    path = Path.of(problem, iterates)
    if problem.x_star is None or problem.hess is None:
        return SUPERLINEAR.does_not_apply("x* or the Hessian is not known")
    H = np.asarray(problem.hess(problem.x_star), dtype=float)
    if not is_definite(H):
        return SUPERLINEAR.does_not_apply("the Hessian is not positive definite at x*")
    errors = np.linalg.norm(path.x - problem.x_star, axis=1)
    if not np.isfinite(errors).all():
        return SUPERLINEAR.at_most(np.nan, 0.5)
    # Count one rounding of f, not the cautious many: the last steps are the ones that tell.
    lost = np.flatnonzero(spectrum(H)[0] * errors**2 / 2 <= path.f_error * EPS / ROUNDING)
    steps = int(lost[0]) if lost.size else len(errors) - 1
    if steps < 6 or errors[steps] > 1e-5 * errors[0]:
        return SUPERLINEAR.does_not_apply("it takes six steps and five digits to show a rate")
    turn = steps - steps // 3
    early = (errors[turn] / errors[0]) ** (1 / turn)
    late = (errors[steps] / errors[turn]) ** (1 / (steps - turn))
    return SUPERLINEAR.at_most(late, min(early, 1.0) / 2)


def barzilai_borwein_range(problem: Problem, iterates: ArrayLike) -> Verdict:
    """After the first, each step −α_k g_k of either Barzilai-Borwein rule has 1/L ≤ α_k ≤ 1/μ."""
    path = Path.of(problem, iterates)
    if not (problem.mu and problem.L):
        return SHORT_ENOUGH.does_not_apply("μ > 0 and L are not both known")
    # α_k is computed from the pair of step k − 1, whose y is at least μ‖s‖ long.
    blur = (path.g_error[:-1] + path.g_error[1:]) / problem.mu + path.s_error
    lost = (path.s_norm <= blur) & np.isfinite(blur)
    k = 1 + np.flatnonzero(~lost[:-1] & ~lost[1:])
    alpha = path.s_norm[k] / path.g_norm[k]
    slack = alpha * (blur[k - 1] / path.s_norm[k - 1] + blur[k] / path.s_norm[k])
    return all_of(
        LONG_ENOUGH.at_least(alpha, 1 / problem.L, slack, k),
        SHORT_ENOUGH.at_most(alpha, 1 / problem.mu, slack, k),
    )


def _amplification(problem: Quadratic) -> float:
    """How much n updates from H = I may magnify a rounding error.

    A solve costs a factor κ. The updates cost another, the spread of 1 and the eigenvalues of Q,
    since H passes from the scale of I to that of Q⁻¹.
    """
    low, high = spectrum(problem.Q)[[0, -1]]
    return float(len(problem.Q) * high / low * max(high, 1.0) / min(low, 1.0))
