"""Modified Newton: what a repaired Hessian must satisfy, and what that does for the steps."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from coursekit.arrays import Matrix, as_symmetric
from coursekit.problems import Problem
from coursekit.theorems.matrices import as_answer, hessians, norm, products, spectrum, symmetry
from coursekit.theorems.newton import newton_residuals
from coursekit.theorems.path import ROUNDING, Path
from coursekit.theorems.verdict import Claim, Verdict, all_of

_CLIPPING = "10-modified-newton#thm-clipping"
_SHIFT = "10-modified-newton#thm-shift"
FLOOR = Claim("The eigenvalue floor", _CLIPPING, "the least eigenvalue of B", "δ", "matrix")
NEAREST = Claim(
    "The nearest safely definite matrix", _CLIPPING, "‖B − A‖", "√Σ max(0, δ − λᵢ)²", "matrix"
)
UNCHANGED = Claim(
    "No change to a safely definite Hessian",
    "10-modified-newton#thm-modified-newton-rate",
    "‖B − A‖",
    "0",
    "matrix",
)
IS_SHIFT = Claim("A shift by a multiple of I", _SHIFT, "‖B − A − τI‖", "0", "matrix")
ENOUGH_SHIFT = Claim("A large enough shift", _SHIFT, "τ", "max(0, −λ₁)", "matrix")
BOUNDED_SHIFT = Claim("The bound on the shift", _SHIFT, "τ", "β + growth·max(0, −λ₁)", "matrix")
DIRECTION = Claim(
    "The direction −B⁻¹g",
    "10-modified-newton#alg-modified-newton",
    "the distance between the unit vectors along B_k s_k and −g_k",
    "0",
)
ANGLE = Claim("The angle bound", "10-modified-newton#thm-angle-bound", "cos θ_k", "1/κ(B_k)")
UNIT_STEPS = Claim(
    "Full Newton steps near a minimizer",
    "10-modified-newton#thm-unit-steps",
    "‖∇²f(x_k)s_k + g_k‖",
    "0",
)


def nearest_definite(A: ArrayLike, B: ArrayLike, *, delta: float) -> Verdict:
    """B is the symmetric matrix nearest to A, in Frobenius norm, with no eigenvalue below δ."""
    original, repaired = _pair(A, B)
    least = norm(np.maximum(0.0, delta - spectrum(original)))
    slack = ROUNDING * (norm(original) + least)
    return all_of(
        symmetry(repaired, _CLIPPING, slack),
        FLOOR.at_least(spectrum(repaired)[0], delta, slack),
        NEAREST.at_most(norm(repaired - original), least, slack),
    )


def keeps_definite_hessian(A: ArrayLike, B: ArrayLike, *, delta: float) -> Verdict:
    """The repair B of A is A itself, when no eigenvalue of A is below δ."""
    original, repaired = _pair(A, B)
    slack = ROUNDING * norm(original)
    if spectrum(original)[0] < delta + slack:
        return UNCHANGED.does_not_apply("A has an eigenvalue that is not safely above δ")
    return UNCHANGED.at_most(norm(repaired - original), 0.0, slack)


def bounded_shift(A: ArrayLike, B: ArrayLike, *, beta: float, growth: float) -> Verdict:
    """B = A + τI is semidefinite, with τ no larger than a search by factors of ``growth`` gives.

    β is the margin of the first positive trial. For a Cholesky factor R, pass B = RᵀR.
    """
    if not (beta > 0 and growth > 1):
        raise ValueError(f"beta must be above 0 and growth above 1, but they are {beta}, {growth}")
    original, repaired = _pair(A, B)
    n, needed = len(original), max(0.0, -spectrum(original)[0])
    tau = np.trace(repaired - original) / n
    slack = ROUNDING * (norm(original) + norm(repaired))
    return all_of(
        IS_SHIFT.at_most(norm(repaired - original - tau * np.eye(n)), 0.0, slack),
        ENOUGH_SHIFT.at_least(tau, needed, slack),
        BOUNDED_SHIFT.at_most(tau, beta + growth * needed, growth * slack),
    )


def model_directions(problem: Problem, iterates: ArrayLike, matrices: ArrayLike) -> Verdict:
    """Step k is a positive multiple of −B_k⁻¹g_k. ``matrices`` holds one B_k for each step."""
    path = Path.of(problem, iterates)
    B = _one_for_each_step(path, matrices)
    sizes = np.abs(spectrum(B))
    if (sizes.min(axis=1) <= ROUNDING * sizes.max(axis=1)).any():
        return DIRECTION.does_not_apply("a matrix B_k is singular")
    k = _moving(path)
    image, low, high = products(B, path.s)[k], sizes.min(axis=1)[k], sizes.max(axis=1)[k]
    length = np.linalg.norm(image, axis=1)
    gap = np.linalg.norm(image / length[:, None] + path.g[k] / path.g_norm[k, None], axis=1)
    return DIRECTION.at_most(gap, 0.0, ROUNDING * high / low + high * path.s_error[k] / length, k)


def angle_bound(problem: Problem, iterates: ArrayLike, matrices: ArrayLike) -> Verdict:
    """The cosine between step k and −g_k is at least 1/κ(B_k), for one B_k to each step."""
    path = Path.of(problem, iterates)
    eigenvalues = spectrum(_one_for_each_step(path, matrices))
    if (eigenvalues[:, 0] <= 0).any():
        return ANGLE.does_not_apply("a matrix B_k is not positive definite")
    k = _moving(path)
    cosine = -path.slope[k] / (path.g_norm[k] * path.s_norm[k])
    slack = ROUNDING + path.s_error[k] / path.s_norm[k]
    return ANGLE.at_least(cosine, eigenvalues[k, 0] / eigenvalues[k, -1], slack, k)


def unit_steps(
    problem: Problem, iterates: ArrayLike, *, c1: float, c2: float = 0.9, delta: float = 0.0
) -> Verdict:
    """The full Newton step d is taken wherever it is sure to meet the strong Wolfe conditions.

    That is where the least eigenvalue λ of the Hessian is above the method's floor δ, and
    M‖d‖ ≤ λ·min(3 − 6c₁, 2c₂). A step whose gain is lost in the rounding of f is not judged.
    """
    path = Path.of(problem, iterates)
    if problem.M is None or not 0 < c1 < 0.5:
        return UNIT_STEPS.does_not_apply("it needs M, and 0 < c₁ < ½")
    H = hessians(path)
    lowest = spectrum(H)[:, 0]
    sure = ~np.isfinite(path.s_norm)
    for k in np.flatnonzero(lowest[:-1] > delta):
        d = np.linalg.solve(H[k], -path.g[k])
        short = problem.M * norm(d) <= lowest[k] * min(3 - 6 * c1, 2 * c2)
        sure[k] |= short and (0.5 - c1) * -(path.g[k] @ d) > path.f_error[k]
    if not sure.any():
        return UNIT_STEPS.does_not_apply("no step starts near enough to a minimizer")
    residual, slack = newton_residuals(path)
    return UNIT_STEPS.at_most(residual[sure], 0.0, slack[sure], np.flatnonzero(sure))


def _pair(A: ArrayLike, B: ArrayLike) -> tuple[Matrix, Matrix]:
    original = as_symmetric(A, "A")
    return original, as_answer(B, "B", original.shape)


def _one_for_each_step(path: Path, matrices: ArrayLike) -> NDArray[np.floating]:
    steps, n = path.s.shape
    return as_answer(matrices, "matrices", (steps, n, n))


def _moving(path: Path) -> NDArray[np.intp]:
    """The steps that have a direction: neither the step nor the gradient is mere rounding."""
    still = (path.s_norm <= path.s_error) | (path.g_norm[:-1] == 0)
    return np.flatnonzero(~still | ~np.isfinite(path.s_norm))
