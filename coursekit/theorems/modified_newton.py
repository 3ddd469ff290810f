"""Modified Newton: what a repaired Hessian must satisfy, and what that does for the steps."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from coursekit.arrays import Matrix, Vector, as_symmetric
from coursekit.problems import Problem
from coursekit.theorems.angles import TINY, angle_between
from coursekit.theorems.matrices import (
    as_answer,
    hessians,
    inverse,
    is_singular,
    least_eigenvalue,
    norm,
    products,
    solve_errors,
    spectrum,
    symmetry,
    units,
)
from coursekit.theorems.newton import newton_residuals
from coursekit.theorems.path import ROUNDING, Path
from coursekit.theorems.verdict import Claim, Verdict, all_of

_CLIPPING = "10-modified-newton#thm-clipping"
_SHIFT = "10-modified-newton#thm-shift"
FLOOR = Claim("The eigenvalue floor", _CLIPPING, "the least eigenvalue of B", "δ", "matrix")
NEAREST = Claim(
    "The nearest safely definite matrix",
    _CLIPPING,
    "the Frobenius norm of B − A",
    "√(Σ max(0, δ − λᵢ)²)",
    "matrix",
)
UNCHANGED = Claim(
    "No change to a safely definite Hessian",
    "10-modified-newton#thm-modified-newton-rate",
    "the Frobenius norm of B − A",
    "0",
    "matrix",
    "B = A",
)
IS_SHIFT = Claim(
    "A shift by a multiple of I",
    _SHIFT,
    "the Frobenius norm of B − A − τI",
    "0",
    "matrix",
    "B = A + τI",
)
ENOUGH_SHIFT = Claim("A large enough shift", _SHIFT, "τ", "max(0, −λ₁)", "matrix")
BOUNDED_SHIFT = Claim("The bound on the shift", _SHIFT, "τ", "β + growth·max(0, −λ₁)", "matrix")
DIRECTION = Claim(
    "The direction −B⁻¹g",
    "10-modified-newton#alg-modified-newton",
    "the angle between Bₖsₖ and −gₖ in the units of Bₖ",
    "0",
    identity="sₖ = −αₖBₖ⁻¹gₖ",
)
ANGLE = Claim("The angle bound", "10-modified-newton#thm-angle-bound", "cos θₖ", "1/κ(Bₖ)")
UNIT_STEPS = Claim(
    "Full Newton steps near a minimizer",
    "10-modified-newton#thm-unit-steps",
    "‖∇²f(xₖ)sₖ + gₖ‖",
    "0",
    identity="∇²f(xₖ)sₖ = −gₖ",
)


def nearest_definite(A: ArrayLike, B: ArrayLike, *, delta: float) -> Verdict:
    """B is the symmetric matrix nearest to A, in Frobenius norm, with no eigenvalue below δ."""
    original, repaired = _pair(A, B)
    least = norm(np.maximum(0.0, delta - spectrum(original)))
    slack = ROUNDING * (norm(original) + least)
    return all_of(
        symmetry(repaired, _CLIPPING, slack),
        FLOOR.at_least(spectrum(repaired)[0], delta, slack, scale=delta or norm(original)),
        NEAREST.at_most(norm(repaired - original), least, slack, scale=least or norm(original)),
    )


def keeps_definite_hessian(A: ArrayLike, B: ArrayLike, *, delta: float) -> Verdict:
    """The repair B of A is A itself, when no eigenvalue of A is below δ."""
    original, repaired = _pair(A, B)
    slack = ROUNDING * norm(original)
    lowest, change = spectrum(original)[0], norm(repaired - original)
    if lowest < delta + slack:
        return UNCHANGED.does_not_apply("A has an eigenvalue that is not safely above δ")
    return UNCHANGED.at_most(change, 0.0, slack, scale=lowest if change else np.inf)


def bounded_shift(A: ArrayLike, B: ArrayLike, *, beta: float, growth: float) -> Verdict:
    """B = A + τI is semidefinite, with τ no larger than a search by factors of ``growth`` gives.

    β is the margin of the first positive trial. For a Cholesky factor R, pass B = RᵀR.
    """
    if not (beta > 0 and growth > 1):
        raise ValueError(f"beta must be above 0 and growth above 1, but they are {beta}, {growth}")
    original, repaired = _pair(A, B)
    n, needed = len(original), max(0.0, -spectrum(original)[0])
    tau = np.trace(repaired - original) / n
    most = beta + growth * needed
    slack = ROUNDING * (2 * norm(original) + n**0.5 * most)
    return all_of(
        IS_SHIFT.at_most(
            norm(repaired - original - tau * np.eye(n)),
            0.0,
            slack + ROUNDING * n * abs(tau),
            scale=most,
        ),
        ENOUGH_SHIFT.at_least(tau, needed, slack, scale=max(needed, beta)),
        BOUNDED_SHIFT.at_most(tau, most, growth * slack, scale=most),
    )


def model_directions(problem: Problem, iterates: ArrayLike, matrices: ArrayLike) -> Verdict:
    """Step k is a positive multiple of −Bₖ⁻¹gₖ. ``matrices`` holds one Bₖ for each step."""
    path = Path.of(problem, iterates)
    B = _one_for_each_step(path, matrices)
    if any(is_singular(matrix) for matrix in B):
        return DIRECTION.does_not_apply("a matrix Bₖ is singular")
    k = _moving(path)
    unit = np.reshape([units(B[j]) for j in k], (k.size, path.x.shape[1]))
    solving = np.reshape([solve_errors(B[j], path.g[j]) for j in k], unit.shape)
    image, g = products(B, path.s)[k] / unit, path.g[k] / unit
    turn = _share(products(np.abs(B), path.s_errors)[k] / unit, image)
    turn += _share((solving + path.g_errors[k]) / unit, g)
    slack = np.where(turn < 0.5, ROUNDING + 2 * turn, np.pi)
    return DIRECTION.at_most(angle_between(image, -g), 0.0, slack, k, scale=1.0)


def angle_bound(problem: Problem, iterates: ArrayLike, matrices: ArrayLike) -> Verdict:
    """The cosine between step k and −gₖ is at least 1/κ(Bₖ), for one Bₖ to each step."""
    path = Path.of(problem, iterates)
    B = _one_for_each_step(path, matrices)
    lowest = np.array([least_eigenvalue(matrix) for matrix in B])
    if (lowest <= 0).any():
        return ANGLE.does_not_apply("a matrix Bₖ is not positive definite")
    k = _moving(path)
    lengths = path.g_norm[k] * path.s_norm[k]
    cosine, bound = -path.slope[k] / lengths, lowest[k] / spectrum(B)[k, -1]
    stretch = _share(path.s_errors[k], path.s[k]) + _share(path.g_errors[k], path.g[k])
    slack = path.slope_errors[0, k] / lengths + (ROUNDING + stretch) * np.abs(cosine)
    return ANGLE.at_least(cosine, bound, slack + ROUNDING * bound, k, scale=bound)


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
    eigenvalues = spectrum(H)
    lowest = eigenvalues[:, 0] - ROUNDING * eigenvalues[:, -1]
    sure, noisy = ~np.isfinite(path.s_norm), False
    for k in np.flatnonzero(lowest[:-1] > delta):
        d = -inverse(H[k]) @ path.g[k]
        if problem.M * norm(d) <= lowest[k] * min(3 - 6 * c1, 2 * c2):
            sure[k] |= (0.5 - c1) * -(path.g[k] @ d) > path.f_error[k]
            noisy = True
    if not sure.any():
        return UNIT_STEPS.does_not_apply(
            "rounding in f hides what each step near a minimizer gains"
            if noisy
            else "no step starts near enough to a minimizer"
        )
    steps, (residual, slack) = np.flatnonzero(sure), newton_residuals(path)
    return UNIT_STEPS.at_most(residual[sure], 0.0, slack[sure], steps, scale=path.g_norm[steps])


def _pair(A: ArrayLike, B: ArrayLike) -> tuple[Matrix, Matrix]:
    original = as_symmetric(A, "A")
    return original, as_answer(B, "B", original.shape)


def _one_for_each_step(path: Path, matrices: ArrayLike) -> NDArray[np.floating]:
    steps, n = path.s.shape
    return as_answer(matrices, "matrices", (steps, n, n))


def _moving(path: Path) -> NDArray[np.intp]:
    """The steps that have a direction: neither the step nor the gradient is 0."""
    return np.flatnonzero((path.s_norm != 0) & (path.g_norm[:-1] != 0) | np.isnan(path.s_norm))


def _share(errors: Matrix, vectors: Matrix) -> Vector:
    """The norm of each row of ``errors``, relative to that of the same row of ``vectors``."""
    return (np.hypot.reduce(errors, axis=1) + TINY) / (np.hypot.reduce(vectors, axis=1) + TINY)
