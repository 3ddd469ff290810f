"""Problems and line searches on which the assignments try a solver."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from coursekit.arrays import Gradient, Matrix, Objective, Vector
from coursekit.marking.formulas import formula, written_problem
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
    problem = written_problem(
        "(x - c) @ Q @ (x - c) / 2 + np.sum((A @ (x - c)) ** 4) / 4",
        "Q @ (x - c) + (A @ (x - c)) ** 3 @ A",
        center + offset @ A,
        "Q + 3 * (A.T * (A @ (x - c)) ** 2) @ A",
        Q=Q,
        A=A,
        c=center,
    )
    return replace(problem, x_star=center if np.linalg.eigvalsh(Q)[0] > 0 else None)


def rescaled(problem: Problem, height: float, width: float, level: float = 0.0) -> Problem:
    """height·f(x/width) + level: the same problem in other units."""
    y = "x" if width == 1 else "x / width"
    over, over_twice = ("", "") if width == 1 else (" / width", " / width**2")
    scaled = written_problem(
        f"height * plain_f({y}){' + level' * bool(level)}",
        f"height{over} * plain_grad({y})",
        width * problem.x0,
        f"height{over_twice} * plain_hess({y})" if problem.hess else "",
        height=height,
        width=width,
        level=level,
        plain_f=problem.f,
        plain_grad=problem.grad,
        plain_hess=problem.hess,
    )
    return replace(scaled, x_star=None if problem.x_star is None else width * problem.x_star)


def hessian(problem: Problem, x: Vector) -> Matrix:
    """∇²f(x), for a problem that must have it."""
    if problem.hess is None:
        raise ValueError("problem must have a Hessian")
    return problem.hess(x)


# The first of 1, ½, ¼, … that passes the Armijo test. Uphill it gives up with a short step.
halving_search: LineSearch = formula("""
    def halving_search(f, grad, x, d):
        value, slope, alpha = f(x), grad(x) @ d, 1.0
        while alpha > 1e-4 and not f(x + alpha * d) <= value + 1e-4 * alpha * slope:
            alpha /= 2
        return alpha
""")


def constant_search(alpha: float) -> LineSearch:
    """The search that always answers ``alpha``."""
    return formula(f"lambda f, grad, x, d: {float(alpha)!r}")


def model_search(problem: Problem, exact: bool = False) -> LineSearch:
    """The step to the bottom of the quadratic model along d, for a convex problem in any units.

    Unless ``exact``, it stops short by a share that depends on d, so that no solver can guess it.
    """
    step = "abs(grad(x) @ d) / (d @ hess(x) @ d)"
    if exact:
        return formula(f"lambda f, grad, x, d: {step}", hess=problem.hess)
    source = f"""
        def line_search(f, grad, x, d):
            share = 0.6 + 0.3 * abs(d[0]) / np.linalg.norm(d)
            return share * {step}
    """
    return formula(source, hess=problem.hess)
