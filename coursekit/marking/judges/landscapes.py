"""Problems and line searches on which assignments 5 to 7 try a solver."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from coursekit.arrays import Gradient, Matrix, Objective, Vector
from coursekit.problems import Problem, with_spectrum

LineSearch: TypeAlias = Callable[[Objective, Gradient, Vector, Vector], float]


def rotation(n: int, rng: np.random.Generator) -> Matrix:
    """A random orthogonal matrix."""
    return np.linalg.qr(rng.standard_normal((n, n)))[0]


def quartic_bowl(n: int, rng: np.random.Generator) -> Problem:
    """A strongly convex quartic so flat at the bottom that even Newton needs six steps or more."""
    Q = with_spectrum(np.linspace(0.01, 0.03, n), rng)
    return _quartic(Q, rotation(n, rng), rng.uniform(-1, 1, n), np.linspace(1, 2, n))


def hilltop(
    n: int, rng: np.random.Generator, downward: int, offset: Vector | None = None
) -> Problem:
    """A quartic, started near a stationary point with ``downward`` negative eigenvalues.

    Their sizes run from ½ to 1. ``offset`` places the start along the eigenvectors.
    """
    A, curvatures = rotation(n, rng), np.linspace(0.5, 1, n)
    curvatures[:downward] *= -1
    Q = (A.T * curvatures) @ A
    start = rng.uniform(0.1, 0.2, n) if offset is None else offset
    return _quartic((Q + Q.T) / 2, A, rng.uniform(-1, 1, n), start)


def _quartic(Q: Matrix, A: Matrix, center: Vector, offset: Vector) -> Problem:
    """½zᵀQz + ¼Σ(Az)ᵢ⁴ with z = x − center, from the point where Az = offset."""

    def f(x: Vector) -> float:
        z = x - center
        return float(z @ Q @ z / 2 + ((A @ z) ** 4).sum() / 4)

    return Problem(
        f=f,
        grad=lambda x: Q @ (x - center) + (A @ (x - center)) ** 3 @ A,
        hess=lambda x: Q + 3 * (A.T * (A @ (x - center)) ** 2) @ A,
        x0=center + offset @ A,
        x_star=center if np.linalg.eigvalsh(Q)[0] > 0 else None,
    )


def rescaled(problem: Problem, height: float, width: float, level: float = 0.0) -> Problem:
    """height·f(x/width) + level: the same problem in other units."""
    return Problem(
        f=lambda x: height * problem.f(x / width) + level,
        grad=lambda x: height / width * problem.grad(x / width),
        hess=lambda x: height / width**2 * hessian(problem, x / width),
        x0=width * problem.x0,
        x_star=None if problem.x_star is None else width * problem.x_star,
    )


def hessian(problem: Problem, x: Vector) -> Matrix:
    """∇²f(x), for a problem that must have it."""
    if problem.hess is None:
        raise ValueError("problem must have a Hessian")
    return problem.hess(x)


def halving_search(f: Objective, grad: Gradient, x: Vector, d: Vector) -> float:
    """The first of 1, ½, ¼, … that passes the Armijo test. Uphill it gives up with a short step."""
    value, slope, alpha = f(x), grad(x) @ d, 1.0
    while alpha > 1e-4 and not f(x + alpha * d) <= value + 1e-4 * alpha * slope:
        alpha /= 2
    return alpha


def model_search(problem: Problem, exact: bool = False) -> LineSearch:
    """The step to the bottom of the quadratic model along d, for a convex problem in any units.

    Unless ``exact``, it stops short by a share that depends on d, so that no solver can guess it.
    """

    def line_search(f: Objective, grad: Gradient, x: Vector, d: Vector) -> float:
        share = 1.0 if exact else 0.6 + 0.3 * abs(d[0]) / np.linalg.norm(d)
        return float(share * abs(grad(x) @ d) / (d @ hessian(problem, x) @ d))

    return line_search
