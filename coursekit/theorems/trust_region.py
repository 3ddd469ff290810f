"""Trust regions: steps for the model m(p) = gᵀp + ½pᵀBp on ‖p‖ ≤ Δ, and runs of the method."""

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arguments import check_between
from coursekit.arrays import EPS, Matrix, Vector, as_symmetric, as_vector
from coursekit.problems import Problem
from coursekit.theorems.matrices import (
    as_answer,
    hessians,
    inverse,
    is_definite,
    norm,
    products,
    solve_errors,
    spectrum,
    unless_exact,
)
from coursekit.theorems.path import ROUNDING, Path
from coursekit.theorems.verdict import RESOLUTION, Claim, Verdict, all_of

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
    "(B + λI)p = −g",
)
COMPLEMENTARY = Claim(
    "Complementarity in the subproblem",
    _OPTIMALITY,
    "λ(Δ − ‖p‖)",
    "0",
    "subproblem",
    "λ(Δ − ‖p‖) = 0",
)
GLOBAL = Claim(
    "Global optimality in the subproblem",
    _OPTIMALITY,
    "the least eigenvalue of B + λI",
    "0",
    "subproblem",
)
DOGLEG_LENGTH = Claim(
    "The length of the dogleg step",
    _DOGLEG,
    "|‖p‖ − min(Δ, ‖B⁻¹g‖)|",
    "0",
    "subproblem",
    "‖p‖ = min(Δ, ‖B⁻¹g‖)",
)
DOGLEG_PATH = Claim(
    "The dogleg path",
    _DOGLEG,
    "the distance from p to the path",
    "0",
    "subproblem",
    "p lies on the path",
)
MONOTONE = Claim("Monotone descent", _METHOD, "f(xₖ₊₁)", "f(xₖ)")
RATIO = Claim("The ratio test", _METHOD, "f(xₖ) − f(xₖ₊₁)", "η times the predicted decrease")
RADIUS = Claim(
    "The floor under the radius",
    "12-trust-regions#lem-radius-floor",
    "Δₖ",
    "min(Δ₀, 3ε/(32L)) for the least gradient norm ε so far",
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
    rounding, granted = ROUNDING * (slope * norm(p) + size * norm(p) ** 2), tol * slope * reach
    scale = _beside(slope * reach / 2 or size * radius**2, granted)
    return all_of(
        _inside(p, radius, tol),
        CAUCHY.at_least(
            -(gradient @ p + p @ A @ p / 2), slope * reach / 2, rounding + granted, scale=scale
        ),
    )


def subproblem_optimality(
    g: ArrayLike, B: ArrayLike, radius: float, step: ArrayLike, *, tol: float = 1e-6
) -> Verdict:
    """The step is a global minimizer of the model in the region, to the relative accuracy ``tol``.

    The multiplier λ is recovered from the step, so any solver can be judged, in the hard case too.
    """
    gradient, A, p = _subproblem(g, B, radius, step)
    inside = _inside(p, radius, tol)
    if not inside.holds:
        return inside
    eigenvalues, pull = spectrum(A), A @ p + gradient
    size = np.abs(eigenvalues).max()
    multiplier = max(0.0, -float(p @ pull / (p @ p))) if p.any() else 0.0
    terms = norm(gradient) + (multiplier + max(0, -eigenvalues[0])) * norm(p)
    slack = tol * terms + ROUNDING * (size * norm(p) + terms)
    # The caller asks for the accuracy ``tol``, so rounding far above that hides the answer.
    share = min(1.0, 100 * max(tol, EPS**0.5) / RESOLUTION)
    scale = _beside(share * (terms if gradient.any() else size * norm(p)), tol * terms)
    # An error of `slack` in the equation moves the recovered multiplier by slack/‖p‖.
    blur, shift = (slack / norm(p), scale / norm(p)) if p.any() else (ROUNDING * size, size)
    gap = multiplier * (radius - norm(p))
    return all_of(
        STATIONARY.at_most(norm(pull + multiplier * p), 0.0, slack, scale=scale),
        COMPLEMENTARY.at_most(gap, 0.0, blur * radius, scale=shift * radius),
        GLOBAL.at_least(eigenvalues[0] + multiplier, 0.0, blur, scale=shift),
    )


def on_dogleg_path(
    g: ArrayLike, B: ArrayLike, radius: float, step: ArrayLike, *, tol: float = EPS**0.5
) -> Verdict:
    """The step is the farthest point of the dogleg path in the region, to the accuracy ``tol``."""
    gradient, A, p = _subproblem(g, B, radius, step)
    if not is_definite(A):
        return DOGLEG_PATH.does_not_apply("B is not positive definite")
    newton = -inverse(A) @ gradient
    length = min(radius, norm(newton))
    curvature = gradient @ A @ gradient
    corner = -gradient * (gradient @ gradient / curvature) if curvature > 0 else newton
    distance = np.minimum(_distance(p, 0 * corner, corner), _distance(p, corner, newton))
    share = 0.0
    if curvature > 0:
        share = ROUNDING * float(np.abs(gradient) @ np.abs(A) @ np.abs(gradient) / curvature)
        if radius > (1 - share) * norm(corner):  # only the second leg needs the solve
            share += 2 * norm(np.abs(inverse(A)) @ solve_errors(A, gradient)) / norm(newton)
    slack, scale = (tol + share) * length, _beside(length, tol * length)
    return all_of(
        DOGLEG_LENGTH.at_most(abs(norm(p) - length), 0.0, slack, scale=scale),
        DOGLEG_PATH.at_most(distance, 0.0, slack, scale=scale),
    )


def monotone_values(problem: Problem, iterates: ArrayLike) -> Verdict:
    """f never rises. A rejected step may be listed as a repeated iterate, or left out."""
    path = Path.of(problem, iterates)
    scale = unless_exact(np.fmax(np.abs(np.diff(path.f)), np.abs(path.slope)), path.s_norm)
    return MONOTONE.at_most(_finite(path.f[1:]), path.f[:-1], path.decrease_error, scale=scale)


def ratio_test(problem: Problem, iterates: ArrayLike, *, eta: float) -> Verdict:
    """Each step that was taken won the share η of the decrease that the Newton model predicted."""
    if not 0 <= eta < 1:
        raise ValueError(f"eta must lie in [0, 1), but it is {eta}")
    path = Path.of(problem, iterates)
    k = np.flatnonzero(path.s_norm != 0)
    H, length = hessians(path), np.abs(path.s)
    assert problem.hess is not None
    bent = products(H[:-1], path.s)
    predicted = np.abs(path.slope + (path.s * bent).sum(axis=1) / 2)
    H_errors = (path.errors_of(problem.hess, H) + ROUNDING * np.abs(H))[:-1]
    model_error = (length * products(H_errors, length) + np.abs(bent) * path.s_errors).sum(axis=1)
    gain = path.f[:-1] - _finite(path.f[1:])
    slack = path.decrease_error + eta * (path.slope_errors[0] + model_error)
    return RATIO.at_least(gain[k], eta * predicted[k], slack[k], k, scale=(eta or 1) * predicted[k])


def radius_floor(problem: Problem, iterates: ArrayLike, radii: ArrayLike) -> Verdict:
    """The radius stays in proportion to the least gradient so far. ``radii`` has one for each step.

    It holds for a method with Cauchy decrease and ‖Bₖ‖ ≤ L that shrinks the radius only when
    the ratio is below ¼, and then to at least a quarter of the step's length.
    """
    path = Path.of(problem, iterates)
    delta = as_answer(radii, "radii", (len(path.s),))
    if not problem.L or not delta.size:
        return RADIUS.does_not_apply("L is not known, or the run has no step")
    least = np.minimum.accumulate(path.g_norm[:-1])
    floor = np.minimum(delta[0], 3 * least / (32 * problem.L))
    # Once the promised decrease is below the rounding of f, the ratio is noise.
    k = np.flatnonzero(~np.logical_or.accumulate(least * floor < path.f_error[:-1]))
    if k.size == 0:
        return RADIUS.does_not_apply("rounding in f hides the decrease that the model promises")
    least = np.minimum.accumulate((path.g_norm - path.g_error)[:-1])
    slack = (1 + ROUNDING) * floor - np.minimum(delta[0], 3 * least / (32 * problem.L))
    return RADIUS.at_least(delta[k], floor[k], slack[k], k, scale=floor[k])


def _inside(p: Vector, radius: float, tol: float) -> Verdict:
    slack = (tol + ROUNDING) * radius
    return INSIDE.at_most(norm(p), radius, slack, scale=_beside(radius, tol * radius))


def _beside(scale: float, granted: float) -> float:
    """The scale for a slack of which the caller has ``granted`` a part: only rounding hides."""
    return scale + granted / RESOLUTION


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
