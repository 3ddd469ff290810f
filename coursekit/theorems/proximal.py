"""Proximal operators and the methods built on them, for F = f + h.

No check needs a prox of its own: p is the prox of v exactly when (v − p)/α lies in ∂h(p).
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arguments import as_size, as_step
from coursekit.arrays import Matrix, Vector, as_matrix, as_vector
from coursekit.problems import Problem, Quadratic
from coursekit.problems.composite import Composite
from coursekit.problems.penalties import Penalty, Prox
from coursekit.theorems.path import ROUNDING, Path
from coursekit.theorems.verdict import Claim, Verdict, all_of


def _claim(name: str, label: str, quantity: str, bound: str, unit: str = "step") -> Claim:
    return Claim(name, f"13-proximal#{label}", quantity, bound, unit)


_MISS = "the distance from {} to α∂h({})"
PROX_INEQUALITY = _claim(
    "The prox inequality", "thm-prox-inequality", _MISS.format("v − p", "p"), "0", "point"
)
NONEXPANSIVE = _claim(
    "Firm nonexpansiveness", "thm-prox-inequality", "‖p − q‖²", "(p − q)ᵀ(u − v)", "pair"
)
PROXIMAL_STEP = _claim(
    "The proximal gradient step",
    "alg-proximal-gradient",
    _MISS.format("xₖ − αgₖ − xₖ₊₁", "xₖ₊₁"),
    "0",
)
ACCELERATED_STEP = _claim(
    "The accelerated step",
    "alg-accelerated",
    _MISS.format("yₖ − α∇f(yₖ) − xₖ₊₁", "xₖ₊₁"),
    "0",
)
STAYS = _claim("The fixed-point theorem", "thm-prox-fixed-point", "‖xₖ₊₁ − xₖ‖", "αr(xₖ)")
STOPS = _claim("The fixed-point theorem", "thm-prox-fixed-point", "r(xₖ₊₁)", "(1/α + L)‖xₖ₊₁ − xₖ‖")
DECREASE = _claim(
    "Proximal decrease", "lem-proximal-step", "F(xₖ₊₁) − F(xₖ)", "−(1/α − L/2)‖xₖ₊₁ − xₖ‖²"
)
THREE_POINT = _claim(
    "The one-step inequality",
    "lem-proximal-step",
    "F(xₖ₊₁) − F(z)",
    "((1 − αμ)‖xₖ − z‖² − ‖xₖ₊₁ − z‖²)/(2α)",
)
RATE = _claim("The 1/k bound", "thm-proximal-rate", "F(xₖ) − F*", "‖x₀ − x*‖²/(2αk)")
LINEAR_RATE = _claim("The linear rate", "thm-proximal-rate", "‖xₖ − x*‖", "(1 − αμ)^(k/2)‖x₀ − x*‖")
ACCELERATED_RATE = _claim(
    "The 1/k² bound", "thm-accelerated-rate", "F(xₖ) − F*", "2‖x₀ − x*‖²/(α(k + 1)²)"
)
HEAVY_BALL = _claim(
    "The heavy ball rate", "thm-heavy-ball", "‖xₖ − x*‖", "(1 + (1 + ρ)k)ρᵏ‖x₀ − x*‖"
)
NEWTON_DESCENT = _claim(
    "Proximal Newton descent",
    "thm-proximal-newton",
    "gₖᵀsₖ + h(xₖ₊₁) − h(xₖ)",
    "−sₖᵀ∇²f(xₖ)sₖ",
)
NEWTON_RATE = _claim(
    "The proximal Newton rate", "thm-proximal-newton", "‖xₖ₊₁ − x*‖", "M‖xₖ − x*‖²/(2μ)"
)


def prox_inequality(h: Penalty, prox: Prox, points: ArrayLike, *, step: float) -> Verdict:
    """At each v in ``points``, p = prox(v, α) has h(z) ≥ h(p) + (v − p)ᵀ(z − p)/α for all z."""
    v, p = _images(prox, points, as_step(step))
    error = ROUNDING * (np.linalg.norm(v, axis=1) + np.linalg.norm(p, axis=1))
    return PROX_INEQUALITY.at_most(_miss(h, p, v - p, step, error), 0.0, error)


def nonexpansive(prox: Prox, points: ArrayLike, *, step: float) -> Verdict:
    """Consecutive rows u, v of ``points`` have images with ‖p − q‖² ≤ (p − q)ᵀ(u − v)."""
    v, p = _images(prox, points, as_step(step))
    dv, dp = np.diff(v, axis=0), np.diff(p, axis=0)
    size = np.linalg.norm(v, axis=1) + np.linalg.norm(p, axis=1)
    error = ROUNDING * (size[:-1] + size[1:]) * np.linalg.norm(dv, axis=1)
    return NONEXPANSIVE.at_most((dp * dp).sum(axis=1), (dp * dv).sum(axis=1), error)


def proximal_steps(problem: Composite, iterates: ArrayLike, *, step: float) -> Verdict:
    """Each x_{k+1} is the prox of x_k − αg_k."""
    x = Path.of(problem.smooth, iterates).x
    return _steps_from(PROXIMAL_STEP, problem, x[:-1], x[1:], as_step(step))


def accelerated_steps(
    problem: Composite,
    iterates: ArrayLike,
    *,
    step: float,
    momentum: Sequence[float] | None = None,
) -> Verdict:
    """Each x_{k+1} is a proximal gradient step from y_k = x_k + β_{k−1}(x_k − x_{k−1}), y_0 = x_0.

    ``momentum`` is β_0, β_1, …. By default either usual sequence will do: (t_k − 1)/t_{k+1} with
    t_{k+1}² − t_{k+1} = t_k² and t_0 = 1, or k/(k + 3). The one that fits for longer is reported.
    """
    x, step = Path.of(problem.smooth, iterates).x, as_step(step)
    count = max(len(x) - 2, 0)
    t = np.ones(count + 1)
    for k in range(count):
        t[k + 1] = 0.5 + np.sqrt(0.25 + t[k] ** 2)
    usual = [(t[:-1] - 1) / t[1:], np.arange(count) / (np.arange(count) + 3)]
    # Forming y_k costs the rounding of x_k and x_{k−1}, however small y_k itself comes out.
    size = np.linalg.norm(x[:-1], axis=1)
    y_error = ROUNDING * (size + np.append(0.0, size)[:-1])
    verdicts = []
    for beta in usual if momentum is None else [as_vector(momentum[:count], "momentum", count)]:
        y = x[:-1].copy()
        y[1:] += beta[:, None] * np.diff(x[:-1], axis=0)
        verdicts.append(_steps_from(ACCELERATED_STEP, problem, y, x[1:], step, y_error))
    return max(verdicts, key=lambda v: len(x) if v.first_failure is None else v.first_failure)


def fixed_point(problem: Composite, iterates: ArrayLike, *, step: float) -> Verdict:
    """A proximal gradient step is short exactly where r(x), the distance from −∇f to ∂h, is small.

    So a run that starts at a stationary point stays there, and a run stays nowhere else.
    """
    path, step, L = Path.of(problem.smooth, iterates), as_step(step), problem.smooth.L
    if L is None:
        return STAYS.does_not_apply("L is not known")
    each = ROUNDING * path.x_norm + step * path.g_error
    error = each + np.concatenate([each[:1], each[:-1]])
    r = _miss(problem.h, path.x, -path.g, 1.0, error)
    factor = 1 / step + L
    return all_of(
        STAYS.at_most(path.s_norm, step * r[:-1], error[:-1] + error[1:]),
        STOPS.at_most(r[1:], factor * path.s_norm, factor * error[1:]),
    )


def proximal_decrease(problem: Composite, iterates: ArrayLike, *, step: float) -> Verdict:
    """With α < 2/L, each proximal gradient step lowers F. Here f need not be convex."""
    path, step, L = Path.of(problem.smooth, iterates), as_step(step), problem.smooth.L
    if L is None or step * L >= 2:
        return DECREASE.does_not_apply("L is not known" if L is None else "α is not below 2/L")
    F, error = _values(problem, path)
    slack = error[:-1] + error[1:] + path.s_norm * path.s_error / step
    with np.errstate(invalid="ignore"):
        return DECREASE.at_most(np.diff(F), -(1 / step - L / 2) * path.s_norm**2, slack)


def one_step_inequality(
    problem: Composite, iterates: ArrayLike, *, step: float, z: ArrayLike | None = None
) -> Verdict:
    """The inequality behind all the rates, against a point z, which is x* by default."""
    path = Path.of(problem.smooth, iterates)
    point = problem.x_star if z is None else as_vector(z, "z", path.x.shape[1])
    if reason := _unmet(problem, as_step(step), point):
        return THREE_POINT.does_not_apply(reason)
    gap, error, distance = _against(problem, path, point)
    shrink = 1 - step * (problem.smooth.mu or 0.0)
    bound = (shrink * distance[:-1] ** 2 - distance[1:] ** 2) / (2 * step)
    slack = error[1:] + distance[:-1] * (path.s_error + ROUNDING * distance[:-1]) / step
    return THREE_POINT.at_most(gap[1:], bound, slack)


def proximal_rate(problem: Composite, iterates: ArrayLike, *, step: float) -> Verdict:
    """For convex f and α ≤ 1/L, the proximal gradient method closes the gap like 1/k."""
    return _gap_bound(RATE, problem, iterates, as_step(step), accelerated=False)


def accelerated_rate(problem: Composite, iterates: ArrayLike, *, step: float) -> Verdict:
    """For convex f and α ≤ 1/L, the accelerated method closes the gap like 1/k²."""
    return _gap_bound(ACCELERATED_RATE, problem, iterates, as_step(step), accelerated=True)


def proximal_linear_rate(problem: Composite, iterates: ArrayLike, *, step: float) -> Verdict:
    """For strongly convex f and α ≤ 1/L, the proximal gradient method converges linearly."""
    path, mu = Path.of(problem.smooth, iterates), problem.smooth.mu
    reason = _unmet(problem, as_step(step), problem.x_star)
    if reason or not mu:
        return LINEAR_RATE.does_not_apply(reason or "f is not strongly convex")
    distance = _distances(path, problem.x_star)
    k = np.arange(1, len(distance))
    # The error made at each step shrinks at the same rate, so the errors sum geometrically.
    error = np.maximum.accumulate(path.s_error + step * path.g_error[:-1])
    bound = max(1 - step * mu, 0.0) ** (k / 2) * distance[:1]
    return LINEAR_RATE.at_most(distance[1:], bound, error * np.minimum(k, 2 / (step * mu)), k)


def heavy_ball_rate(problem: Problem, iterates: ArrayLike) -> Verdict:
    """On a quadratic, Polyak's parameters give the rate ρ = (√κ − 1)/(√κ + 1)."""
    if not isinstance(problem, Quadratic) or not problem.mu or problem.L is None:
        return HEAVY_BALL.does_not_apply("f is not a strongly convex quadratic")
    path, root = Path.of(problem, iterates), (problem.L / problem.mu) ** 0.5
    rho = (root - 1) / (root + 1)
    distance = _distances(path, problem.x_star)
    k = np.arange(1, len(distance))
    bound = (1 + (1 + rho) * k) * rho**k * distance[:1]
    # An error made j steps ago has grown by at most (j + 1)ρʲ, and these sum to 1/(1 − ρ)².
    error = np.maximum.accumulate(path.s_error + ROUNDING * distance[:-1]) / (1 - rho) ** 2
    return HEAVY_BALL.at_most(distance[1:], bound, error, k)


def proximal_newton_descent(
    problem: Composite, iterates: ArrayLike, *, inexact: float = 0.0
) -> Verdict:
    """Full or damped proximal Newton steps descend, for convex f.

    ``inexact`` bounds the subgradient of the model that was left when its minimization stopped.
    """
    path, hess = Path.of(problem.smooth, iterates), problem.smooth.hess
    inexact = as_size(inexact, "inexact")
    if hess is None or problem.smooth.mu is None:
        return NEWTON_DESCENT.does_not_apply("f is not known to be convex, with a Hessian")
    h = np.array([problem.h(x) for x in path.x])
    curvature = np.array([s @ hess(x) @ s for x, s in zip(path.x, path.s)])
    slack = path.slope_error + ROUNDING * (np.abs(h[:-1]) + np.abs(h[1:])) + inexact * path.s_norm
    return NEWTON_DESCENT.at_most(path.slope + np.diff(h), -curvature, slack)


def proximal_newton_rate(
    problem: Composite, iterates: ArrayLike, *, inexact: float = 0.0
) -> Verdict:
    """Full proximal Newton steps square the error. ``inexact`` is as in the descent check."""
    path, mu, M = Path.of(problem.smooth, iterates), problem.smooth.mu, problem.smooth.M
    inexact = as_size(inexact, "inexact")
    if not mu or M is None or problem.x_star is None:
        return NEWTON_RATE.does_not_apply("x*, M and a positive μ are not all known")
    distance = _distances(path, problem.x_star)
    slack = (inexact + path.g_error[:-1] + path.g_error[1:]) / mu
    return NEWTON_RATE.at_most(distance[1:], M / (2 * mu) * distance[:-1] ** 2, slack)


def _images(prox: Prox, points: ArrayLike, step: float) -> tuple[Matrix, Matrix]:
    v = as_matrix(points, "points")
    images = [np.asarray(prox(row.copy(), step), dtype=float) for row in v]
    if any(p.shape != v.shape[1:] for p in images):
        raise ValueError(f"prox must return a vector of length {v.shape[1]}")
    return v, np.reshape(images, v.shape)


def _miss(h: Penalty, points: Matrix, vectors: Matrix, scale: float, errors: Vector) -> Vector:
    """The distance from each vector to scale·∂h(point), which is empty where h is not finite."""
    misses = [
        np.linalg.norm(u - scale * h.nearest_subgradient(p, u / scale, error))
        if np.isfinite(p).all() and np.isfinite(h(p))
        else np.inf
        for p, u, error in zip(points, vectors, errors)
    ]
    return np.array(misses, dtype=float)


def _steps_from(
    claim: Claim, problem: Composite, y: Matrix, x: Matrix, step: float, y_error: ArrayLike = 0.0
) -> Verdict:
    start = Path(problem.smooth, y)
    error = ROUNDING * (start.x_norm + np.linalg.norm(x, axis=1)) + step * start.g_error
    error += y_error
    return claim.at_most(_miss(problem.h, x, y - step * start.g - x, step, error), 0.0, error)


def _values(problem: Composite, path: Path) -> tuple[Vector, Vector]:
    """F(x_k), and the rounding in it."""
    h = np.array([problem.h(x) for x in path.x], dtype=float)
    return path.f + h, path.f_error + ROUNDING * np.abs(h)


def _distances(path: Path, z: Vector | None) -> Vector:
    return np.linalg.norm(path.x - np.asarray(z), axis=1)


def _against(problem: Composite, path: Path, z: Vector | None) -> tuple[Vector, Vector, Vector]:
    """F(x_k) − F(z), the rounding in it, and ‖x_k − z‖."""
    F, error = _values(problem, path)
    F_z, error_z = _values(problem, Path(problem.smooth, np.array([z])))
    return F - F_z, error + error_z, _distances(path, z)


def _unmet(problem: Composite, step: float, z: Vector | None) -> str:
    """The first hypothesis of the convex rates that fails, or an empty string."""
    if problem.smooth.L is None:
        return "L is not known"
    if problem.smooth.mu is None:
        return "f is not known to be convex"
    if step * problem.smooth.L > 1 + ROUNDING:
        return "α is greater than 1/L"
    return "x* is not known" if z is None else ""


def _gap_bound(
    claim: Claim, problem: Composite, iterates: ArrayLike, step: float, *, accelerated: bool
) -> Verdict:
    path = Path.of(problem.smooth, iterates)
    if reason := _unmet(problem, step, problem.x_star):
        return claim.does_not_apply(reason)
    gap, error, distance = _against(problem, path, problem.x_star)
    k = np.arange(1, len(gap))
    decay = 2 / (k + 1) ** 2 if accelerated else 1 / (2 * k)
    return claim.at_most(gap[1:], decay * distance[:1] ** 2 / step, error[1:], k)
