"""Trust regions: steps for the model m(p) = gᵀp + ½pᵀBp on ‖p‖ ≤ Δ, and runs of the method."""

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arguments import check_between
from coursekit.arrays import EPS, Matrix, Vector, as_symmetric, as_vector
from coursekit.problems import Problem
from coursekit.theorems.matrices import as_answer, hessians, is_definite, norm, products, spectrum
from coursekit.theorems.path import ROUNDING, Path
from coursekit.theorems.verdict import Claim, Verdict, all_of

_OPTIMALITY = "12-trust-regions#thm-subproblem"
_METHOD = "12-trust-regions#alg-trust-region"
_DOGLEG = "12-trust-regions#thm-dogleg"
INSIDE = Claim("The trust region", "12-trust-regions#def-subproblem", "‖p‖", "Δ", "subproblem")
CAUCHY = Claim(
    "Cauchy decrease",
    "12-trust-regions#thm-cauchy-decrease",
    "−m(p)",
    "½‖g‖·min(Δ, ‖g‖/‖B‖)",
    "subproblem",
)
STATIONARY = Claim(
    "Stationarity in the subproblem",
    _OPTIMALITY,
    "‖(B + λI)p + g‖ for the best λ ≥ 0",
    "0",
    "subproblem",
)
COMPLEMENTARY = Claim(
    "Complementarity in the subproblem", _OPTIMALITY, "λ(Δ − ‖p‖)", "0", "subproblem"
)
GLOBAL = Claim(
    "Global optimality in the subproblem",
    _OPTIMALITY,
    "the least eigenvalue of B + λI",
    "0",
    "subproblem",
)
DOGLEG_LENGTH = Claim(
    "The length of the dogleg step", _DOGLEG, "|‖p‖ − min(Δ, ‖B⁻¹g‖)|", "0", "subproblem"
)
DOGLEG_PATH = Claim(
    "The dogleg path", _DOGLEG, "the distance from p to the path", "0", "subproblem"
)
MONOTONE = Claim("Monotone descent", _METHOD, "f(x_{k+1})", "f(x_k)")
RATIO = Claim("The ratio test", _METHOD, "f(x_k) − f(x_{k+1})", "η times the predicted decrease")
RADIUS = Claim(
    "The floor under the radius",
    "12-trust-regions#lem-radius-floor",
    "Δ_k",
    "min(Δ₀, 3·min‖g_j‖/32L)",
)


def cauchy_decrease(
    g: ArrayLike, B: ArrayLike, radius: float, step: ArrayLike, *, tol: float = EPS**0.5
) -> Verdict:
    """The step is in the region, and lowers the model by what the Cauchy point guarantees.

    ``tol`` is the relative accuracy to which a step on the boundary has the length Δ.
    """
    gradient, A, p = _subproblem(g, B, radius, step)
    size, slope = np.abs(spectrum(A)).max(), norm(gradient)
    reach = radius if size * radius <= slope else slope / size
    slack = ROUNDING * (slope * norm(p) + size * norm(p) ** 2) + tol * slope * reach
    return all_of(
        INSIDE.at_most(norm(p), radius, tol * radius),
        CAUCHY.at_least(-(gradient @ p + p @ A @ p / 2), slope * reach / 2, slack),
    )


def subproblem_optimality(
    g: ArrayLike, B: ArrayLike, radius: float, step: ArrayLike, *, tol: float = 1e-6
) -> Verdict:
    """The step is a global minimizer of the model in the region, to the relative accuracy ``tol``.

    The multiplier λ is recovered from the step, so any solver can be judged, in the hard case too.
    """
    gradient, A, p = _subproblem(g, B, radius, step)
    inside = INSIDE.at_most(norm(p), radius, tol * radius)
    if not inside.holds:
        return inside
    eigenvalues, pull = spectrum(A), A @ p + gradient
    size = np.abs(eigenvalues).max()
    multiplier = max(0.0, -float(p @ pull / (p @ p))) if p.any() else 0.0
    slack = tol * (norm(gradient) + (multiplier + max(0, -eigenvalues[0])) * norm(p))
    slack += ROUNDING * size * norm(p)
    # An error of `slack` in the equation moves the recovered multiplier by slack/‖p‖.
    blur = slack / norm(p) if p.any() else ROUNDING * size
    return all_of(
        STATIONARY.at_most(norm(pull + multiplier * p), 0.0, slack),
        COMPLEMENTARY.at_most(multiplier * (radius - norm(p)), 0.0, blur * radius),
        GLOBAL.at_least(eigenvalues[0] + multiplier, 0.0, blur),
    )


def on_dogleg_path(
    g: ArrayLike, B: ArrayLike, radius: float, step: ArrayLike, *, tol: float = EPS**0.5
) -> Verdict:
    """The step is the farthest point of the dogleg path in the region, to the accuracy ``tol``."""
    gradient, A, p = _subproblem(g, B, radius, step)
    if not is_definite(A):
        return DOGLEG_PATH.does_not_apply("B is not positive definite")
    newton = np.linalg.solve(A, -gradient)
    length = min(radius, norm(newton))
    curvature = gradient @ A @ gradient
    corner = -gradient * (gradient @ gradient / curvature) if curvature > 0 else newton
    distance = np.minimum(_distance(p, 0 * corner, corner), _distance(p, corner, newton))
    slack = (tol + ROUNDING * np.linalg.cond(A)) * length
    return all_of(
        DOGLEG_LENGTH.at_most(abs(norm(p) - length), 0.0, slack),
        DOGLEG_PATH.at_most(distance, 0.0, slack),
    )


def monotone_values(problem: Problem, iterates: ArrayLike) -> Verdict:
    """f never rises. A rejected step may be listed as a repeated iterate, or left out."""
    path = Path.of(problem, iterates)
    return MONOTONE.at_most(_finite(path.f[1:]), path.f[:-1], path.f_error[:-1])


def ratio_test(problem: Problem, iterates: ArrayLike, *, eta: float) -> Verdict:
    """Each step that was taken won the share η of the decrease that the Newton model predicted."""
    if not 0 <= eta < 1:
        raise ValueError(f"eta must lie in [0, 1), but it is {eta}")
    path = Path.of(problem, iterates)
    k = np.flatnonzero(path.s_norm != 0)
    predicted = -path.slope - (path.s * products(hessians(path)[:-1], path.s)).sum(axis=1) / 2
    gain = path.f[:-1] - _finite(path.f[1:])
    slack = 2 * path.f_error[:-1] + path.slope_error
    return RATIO.at_least(gain[k], eta * np.abs(predicted[k]), slack[k], k)


def radius_floor(problem: Problem, iterates: ArrayLike, radii: ArrayLike) -> Verdict:
    """The radius stays in proportion to the least gradient so far. ``radii`` has one for each step.

    It holds for a method with Cauchy decrease and ‖B_k‖ ≤ L that shrinks the radius only when
    the ratio is below ¼, and then to at least a quarter of the step's length.
    """
    path = Path.of(problem, iterates)
    delta = as_answer(radii, "radii", (len(path.s),))
    if not problem.L or not delta.size:
        return RADIUS.does_not_apply("L is not known, or the run has no step")
    least = np.minimum.accumulate(path.g_norm[:-1])
    floor = np.minimum(delta[0], 3 * least / (32 * problem.L))
    # Once the promised decrease is below the rounding of f, the ratio is noise.
    k = np.flatnonzero(~(least * floor < path.f_error[:-1]))
    return RADIUS.at_least(delta[k], floor[k], ROUNDING * floor[k], k)


def _subproblem(
    g: ArrayLike, B: ArrayLike, radius: float, step: ArrayLike
) -> tuple[Vector, Matrix, Vector]:
    gradient = as_vector(g, "g")
    check_between("radius", radius)
    return gradient, as_symmetric(B, "B", gradient.size), as_answer(step, "step", gradient.shape)


def _distance(p: Vector, start: Vector, end: Vector) -> float:
    """From p to the segment between ``start`` and ``end``."""
    leg = end - start
    t = np.clip((p - start) @ leg / (leg @ leg), 0, 1) if leg.any() else 0.0
    return norm(p - start - t * leg)


def _finite(values: Vector) -> Vector:
    """The values with NaN for each infinity, so that a step out of the domain always fails."""
    return np.where(np.isfinite(values), values, np.nan)
