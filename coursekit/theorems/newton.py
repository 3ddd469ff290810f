"""Newton's method: its step, its quadratic rate, affine invariance, the decrement, two phases."""

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arguments import check_between
from coursekit.arrays import EPS, Hessian, Matrix, Vector, as_matrix, as_symmetric, as_vector
from coursekit.problems import Problem
from coursekit.theorems.matrices import as_answer, hessians, is_definite, norm, products, spectrum
from coursekit.theorems.path import ROUNDING, Path
from coursekit.theorems.verdict import Claim, Verdict

STEP = Claim("The Newton equation", "09-newton#alg-newton", "‖∇²f(x_k)s_k + g_k‖", "0")
ROOT_RATE = Claim(
    "Quadratic convergence to a root",
    "09-newton#thm-newton-root",
    "‖x_{k+1} − x*‖",
    "(M/σ)‖x_k − x*‖²",
)
RATE = Claim(
    "Quadratic convergence", "09-newton#thm-newton-quadratic", "‖x_{k+1} − x*‖", "(M/μ)‖x_k − x*‖²"
)
GRADIENT_RATE = Claim(
    "Quadratic convergence of the gradients",
    "09-newton#thm-newton-quadratic",
    "‖g_{k+1}‖",
    "(2M/μ²)‖g_k‖²",
)
INVARIANCE = Claim(
    "Affine invariance", "09-newton#thm-affine-invariance", "‖Az_k + b − x_k‖", "0", "iterate"
)
DECREMENT = Claim(
    "The Newton decrement", "09-newton#def-decrement", "|λ − √(gᵀ∇²f⁻¹g)|", "0", "point"
)
DAMPED_PHASE = Claim(
    "The damped phase", "09-newton#thm-two-phases", "f(x_k) − f(x_{k+1})", "c₁ρμη²/L²"
)
QUADRATIC_PHASE = Claim(
    "The quadratic phase", "09-newton#thm-two-phases", "‖g_{k+1}‖", "(M/2μ²)‖g_k‖²"
)
GAP = Claim(
    "The decrement's bound on the gap",
    "09-newton#thm-self-concordant",
    "f(x_k) − f*",
    "−λ_k − ln(1 − λ_k)",
    "iterate",
)


def newton_steps(problem: Problem, iterates: ArrayLike) -> Verdict:
    """Every step is the full Newton step, whether it was found by a solve or by an inverse."""
    path = Path.of(problem, iterates)
    residual, slack = newton_residuals(path)
    if np.isinf(slack[np.isfinite(residual)]).any():
        return STEP.does_not_apply("the Hessian is singular at an iterate")
    return STEP.at_most(residual, 0.0, slack)


def newton_residuals(path: Path) -> tuple[Vector, Vector]:
    """‖∇²f(x_k)s_k + g_k‖, and its rounding error, which is infinite for a singular Hessian."""
    H = hessians(path)[:-1]
    sizes = np.abs(spectrum(H))
    low, high = sizes.min(axis=1), sizes.max(axis=1)
    residual = np.linalg.norm(products(H, path.s) + path.g[:-1], axis=1)
    singular = low <= EPS * high
    # Multiplying by a computed inverse leaves a residual of κ roundings of g.
    kappa = high / np.where(singular, 1.0, low)
    slack = ROUNDING * kappa * path.g_norm[:-1] + high * path.s_error
    return residual, np.where(singular, np.inf, slack)


def newton_root_rate(
    jacobian: Hessian, root: ArrayLike, iterates: ArrayLike, *, M: float
) -> Verdict:
    """The error is squared at each step, from the first iterate within σ/2M of the root.

    σ is the least singular value of the Jacobian at the root, and M its Lipschitz constant there.
    """
    x_star = as_vector(root, "root")
    n = x_star.size
    J = as_matrix(np.atleast_2d(jacobian(x_star)), "the Jacobian", n, n)
    x = as_answer(iterates, "iterates", (len(np.atleast_1d(iterates)), n))
    if not M >= 0:
        raise ValueError(f"M must not be negative, but it is {M}")
    if np.linalg.matrix_rank(J) < n:
        return ROOT_RATE.does_not_apply("the Jacobian is singular at the root")
    return _squared_errors(ROOT_RATE, x, x_star, J, M)


def newton_quadratic_rate(problem: Problem, iterates: ArrayLike) -> Verdict:
    """The error is squared at each step, from the first iterate within μ/2M of x*.

    Here μ is the least eigenvalue of ∇²f(x*), and ``problem.M`` need only hold on that ball.
    """
    path = Path.of(problem, iterates)
    if isinstance(local := _at_minimizer(problem), str):
        return RATE.does_not_apply(local)
    return _squared_errors(RATE, path.x, *local)


def newton_gradient_rate(problem: Problem, iterates: ArrayLike) -> Verdict:
    """The gradient's norm is squared at each step, where ``newton_quadratic_rate`` applies."""
    path = Path.of(problem, iterates)
    if isinstance(local := _at_minimizer(problem), str):
        return GRADIENT_RATE.does_not_apply(local)
    x_star, H, M = local
    errors = _squared_errors(GRADIENT_RATE, path.x, x_star, H, M)
    if errors.reason:
        return errors
    k, (mu, L) = errors.steps, spectrum(H)[[0, -1]]
    slack = L * _error_floor(np.linalg.norm(path.x - x_star, axis=1), x_star, H, M)
    return GRADIENT_RATE.at_most(path.g_norm[k + 1], 2 * M * (path.g_norm[k] / mu) ** 2, slack, k)


def affine_invariance(
    problem: Problem,
    iterates: ArrayLike,
    other_iterates: ArrayLike,
    A: ArrayLike,
    b: ArrayLike | None = None,
) -> Verdict:
    """A run on ``change_variables(problem, A, b)`` visits the same points as a run on ``problem``.

    The runs may differ in length, since a test on the gradient's norm is not invariant.
    """
    n = problem.x0.size
    T = as_matrix(A, "A", n, n)
    shift = np.zeros(n) if b is None else as_vector(b, "b", n)
    x, z = Path.of(problem, iterates).x, Path.of(problem, other_iterates).x
    count = min(len(x), len(z))
    if count < 2:
        return INVARIANCE.does_not_apply("a run has no step")
    path = Path(problem, x[:count])
    H, stretch = hessians(path), np.linalg.cond(T)
    sizes = np.abs(spectrum(H))
    if stretch * EPS >= 1 or (sizes.min(axis=1) <= EPS * sizes.max(axis=1))[:-1].any():
        return INVARIANCE.does_not_apply("A or a Hessian is singular")
    # Each step adds its own rounding, and magnifies the earlier ones by the derivative of the
    # Newton map, ∇²f⁻¹ times the change of ∇²f along the step.
    nudge = EPS**0.5
    change = hessians(Path(problem, path.x[:-1] + nudge * path.s)) - H[:-1]
    stored = ROUNDING * stretch * (path.x_norm + norm(shift))
    slack = [stored[0]]
    for k in range(count - 1):
        low, high = sizes[k].min(), sizes[k].max()
        fresh = high / low * (stored[k] + ROUNDING * stretch**2 * path.s_norm[k])
        slack.append((1 + norm(change[k]) / (nudge * low)) * slack[-1] + fresh)
    return INVARIANCE.at_most(np.linalg.norm(z[:count] @ T.T + shift - path.x, axis=1), 0.0, slack)


def decrement_value(g: ArrayLike, hessian: ArrayLike, decrement: float) -> Verdict:
    """``decrement`` is the λ ≥ 0 for which the quadratic model can fall by exactly ½λ²."""
    gradient = as_vector(g, "g")
    H = as_symmetric(hessian, "hessian", gradient.size)
    value = as_answer(decrement, "decrement", ())
    if not is_definite(H):
        return DECREMENT.does_not_apply("the Hessian is not positive definite")
    exact = _decrement(gradient, H)
    return DECREMENT.at_most(abs(value - exact), 0.0, ROUNDING * np.linalg.cond(H) * exact)


def damped_phase(problem: Problem, iterates: ArrayLike, *, c1: float, rho: float) -> Verdict:
    """While ‖g_k‖ ≥ η, Newton with backtracking from 1 by the factor ρ gains a fixed amount."""
    check_between("rho", rho, 0, 1)
    path = Path.of(problem, iterates)
    if not (problem.mu and problem.L and problem.M and 0 < c1 < 0.5):
        return DAMPED_PHASE.does_not_apply("it needs μ > 0, L, M > 0 and 0 < c₁ < ½")
    eta = phase_threshold(problem.mu, problem.M, c1)
    k = np.flatnonzero(~(path.g_norm[:-1] < eta))
    gain = c1 * rho * problem.mu * (eta / problem.L) ** 2
    slack = path.f_error[k] + path.f_error[k + 1]
    return DAMPED_PHASE.at_least(path.f[k] - path.f[k + 1], gain, slack, k)


def quadratic_phase(problem: Problem, iterates: ArrayLike, *, c1: float) -> Verdict:
    """Once ‖g_k‖ < η, Newton with backtracking from 1 squares the gradient's norm at each step.

    A step whose gain is lost in the rounding of f is not judged: its Armijo test was noise.
    """
    path = Path.of(problem, iterates)
    if not (problem.mu and problem.L and problem.M and 0 < c1 < 0.5):
        return QUADRATIC_PHASE.does_not_apply("it needs μ > 0, L, M > 0 and 0 < c₁ < ½")
    g = path.g_norm
    inside = np.logical_or.accumulate(g[:-1] < phase_threshold(problem.mu, problem.M, c1))
    noise = (0.5 - c1) * g[:-1] ** 2 / problem.L < path.f_error[:-1]
    k = np.flatnonzero(inside & ~noise | ~np.isfinite(g[1:]))
    slack = problem.L / problem.mu * (path.g_error[k] + path.g_error[k + 1])
    return QUADRATIC_PHASE.at_most(g[k + 1], problem.M / 2 * (g[k] / problem.mu) ** 2, slack, k)


def phase_threshold(mu: float, M: float, c1: float) -> float:
    """η, the norm of the gradient below which damped Newton is in its quadratic phase."""
    return min(1.0, 3 * (1 - 2 * c1)) * mu**2 / M


def self_concordant_gap(problem: Problem, iterates: ArrayLike) -> Verdict:
    """The decrement bounds f − f* wherever it is below 1. Self-concordance is taken on trust."""
    path = Path.of(problem, iterates)
    if problem.f_star is None:
        return GAP.does_not_apply("f* is not known")
    H = hessians(path)
    if (spectrum(H)[:, 0] <= 0).any():
        return GAP.does_not_apply("the Hessian is not positive definite at an iterate")
    decrements = np.array([_decrement(g, h) for g, h in zip(path.g, H)])
    k = np.flatnonzero(~(decrements >= 1))
    bound = -decrements[k] - np.log1p(-decrements[k])
    return GAP.at_most(path.f[k] - problem.f_star, bound, path.f_error[k], k)


def _decrement(g: Vector, H: Matrix) -> float:
    return float(np.sqrt(g @ np.linalg.solve(H, g))) if np.isfinite(H).all() else np.nan


def _at_minimizer(problem: Problem) -> tuple[Vector, Matrix, float] | str:
    """x*, the Hessian there and M, or the reason why the local theorem cannot be used."""
    if problem.x_star is None or problem.hess is None or problem.M is None:
        return "x*, the Hessian or its Lipschitz constant M is not known"
    H = np.asarray(problem.hess(problem.x_star), dtype=float)
    if not is_definite(H):
        return "the Hessian is not positive definite at x*"
    return problem.x_star, H, problem.M


def _error_floor(errors: Vector, x_star: Vector, J: Matrix, M: float) -> float:
    """How near to x* rounding lets a step land.

    The terms that cancel in the gradient need not shrink with x: eˣ − 1 is an example. They are
    as large as its change over the length σ/M on which the Jacobian varies.
    """
    sigma, largest = np.linalg.svd(J, compute_uv=False)[[-1, 0]]
    length = sigma / M if M > 0 else errors[0]
    return float(ROUNDING * largest / sigma * (norm(x_star) + length))


def _squared_errors(claim: Claim, x: Matrix, x_star: Vector, J: Matrix, M: float) -> Verdict:
    errors = np.linalg.norm(x - x_star, axis=1)
    sigma = np.linalg.svd(J, compute_uv=False)[-1]
    inside = np.logical_or.accumulate(2 * M * errors[:-1] <= sigma)
    k = np.flatnonzero(inside | ~np.isfinite(errors[1:]))
    if k.size == 0:
        return claim.does_not_apply("no step starts within the theorem's radius of x*")
    bound = M / sigma * errors[k] ** 2
    return claim.at_most(errors[k + 1], bound, _error_floor(errors, x_star, J, M), k)
