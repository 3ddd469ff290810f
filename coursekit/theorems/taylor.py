"""Taylor's theorem, the order of a model's error, and what it says about descent."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import quad

from coursekit.arrays import Objective, Vector, as_vector
from coursekit.problems import Problem
from coursekit.theorems.convexity import LINEAR, NO_HESSIAN, NO_L, known
from coursekit.theorems.path import ROUNDING, Path
from coursekit.theorems.verdict import Claim, Verdict

INTEGRAL = Claim(
    "Taylor's theorem in integral form",
    "03-optimality#thm-taylor",
    "|f(x+s) − f(x) − ∫∇f(x+ts)ᵀs dt|",
    "0",
    "pair",
    identity="f(x+s) − f(x) = ∫∇f(x+ts)ᵀs dt",
)
LINEAR_MODEL = Claim(
    "The order of the linear model's error",
    "03-optimality#thm-remainder-orders",
    "|f(x+s) − model(x+s)|",
    "L‖s‖²/2",
    "halving",
)
QUADRATIC_MODEL = replace(
    LINEAR_MODEL, name="The order of the quadratic model's error", bound="M‖s‖³/6"
)
DOWNHILL = Claim(
    "Descent along a descent direction",
    "03-optimality#lem-descent-direction",
    "f(x+αd) − f(x)",
    "0",
    "trial",
)


def taylor_integral(problem: Problem, points: ArrayLike) -> Verdict:
    """f(x+s) − f(x) is the integral of ∇f(x+ts)ᵀs over [0, 1], from each point to the next."""
    path = Path.of(problem, points)

    def slope(t: float, x: Vector, s: Vector) -> float:
        return float(problem.grad(x + t * s) @ s)

    # With full_output, quad reports trouble through its error estimate and does not warn.
    results = [
        quad(slope, 0, 1, (x, s), full_output=True, epsabs=0, epsrel=1e-10)[:2]
        for x, s in zip(path.x, path.s)
    ]
    integrals, errors = np.reshape(results, (-1, 2)).T
    change, slack = np.diff(path.f), errors + path.decrease_error + path.slope_error
    scale = np.abs([change, path.slope, path.end_slope]).max(axis=0)
    return INTEGRAL.at_most(np.abs(change - integrals), 0.0, slack, scale=scale)


def remainder_order(
    problem: Problem,
    x: ArrayLike,
    d: ArrayLike,
    *,
    degree: int,
    model: Objective | None = None,
    constant: float | None = None,
    halvings: int = 20,
) -> Verdict:
    """The model of f at x errs by at most L‖s‖²/2 (degree 1) or M‖s‖³/6 (degree 2).

    Entry k is for the step s = d/2ᵏ, so an error of lower order crosses the bound as k grows.
    ``model`` takes the point x + s, and is by default the Taylor model. ``constant`` replaces
    the problem's L or M, and need only be valid between x and x + d.
    """
    if degree not in (1, 2):
        raise ValueError(f"degree must be 1 or 2, but it is {degree}")
    center, direction = _ray(problem, x, d)
    claim, own = (LINEAR_MODEL, problem.L) if degree == 1 else (QUADRATIC_MODEL, problem.M)
    constant = known(constant, own, "constant")
    if constant is None:
        return claim.does_not_apply(NO_L if degree == 1 else "M is not known")
    path = Path(problem, center + np.outer([0, *0.5 ** np.arange(halvings + 1)], direction))
    s = path.x[1:] - center
    if model is not None:
        predicted = np.array([model(y.copy()) for y in path.x[1:]], dtype=float)
        if predicted.size != len(s):
            raise ValueError("model must return one number for each point")
    elif degree == 1:
        predicted = path.f[0] + s @ path.g[0]
    elif problem.hess is None:
        return claim.does_not_apply(NO_HESSIAN)
    else:
        predicted = path.f[0] + s @ path.g[0] + 0.5 * ((s @ problem.hess(center)) * s).sum(axis=1)
    length = np.linalg.norm(s, axis=1)
    bound = constant * (length**2 / 2 if degree == 1 else length**3 / 6)
    slack = path.f_error[0] + path.f_error[1:] + np.abs(s) @ path.g_errors[0] + ROUNDING * bound
    scale = bound if constant else LINEAR * (path.f[1:] - path.f[0])
    return claim.at_most(np.abs(path.f[1:] - predicted.ravel()), bound, slack, scale=scale)


def descent_interval(
    problem: Problem, x: ArrayLike, d: ArrayLike, *, L: float | None = None
) -> Verdict:
    """If gᵀd < 0, f does not rise at 32 even steps up to α = −2gᵀd/(L‖d‖²)."""
    center, direction = _ray(problem, x, d)
    L = known(L, problem.L, "L")
    if not L:
        return DOWNHILL.does_not_apply("no positive L is known")
    slope = float(problem.grad(center) @ direction)
    if slope >= 0:
        return DOWNHILL.does_not_apply(f"d is not a descent direction, since gᵀd = {slope:.4g}")
    steps = np.linspace(0, -2 * slope / (L * (direction @ direction)), 33)
    path = Path(problem, center + np.outer(steps, direction))
    # The last step is as far off as the slope that it was computed from.
    slack = path.f_error[0] + path.f_error[1:] + steps[1:] * (path.g_noise[0] @ np.abs(direction))
    return DOWNHILL.at_most(path.f[1:] - path.f[0], 0.0, slack, scale=steps[1:] * slope)


def _ray(problem: Problem, x: ArrayLike, d: ArrayLike) -> tuple[Vector, Vector]:
    center, direction = as_vector(x, "x", problem.x0.size), as_vector(d, "d", problem.x0.size)
    if not direction.any():
        raise ValueError("d must not be zero")
    return center, direction
