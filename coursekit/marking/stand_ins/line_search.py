"""Stand-ins for 02-line-search. They take f, grad, x and d where the library takes a ``Line``."""

from coursekit.arrays import Gradient, Objective, Vector
from coursekit.methods import conditions
from coursekit.methods.line import Line

__all__ = ["satisfies_armijo", "satisfies_strong_wolfe", "satisfies_wolfe"]


def satisfies_armijo(
    f: Objective, grad: Gradient, x: Vector, d: Vector, alpha: float, c1: float = 1e-4
) -> bool:
    """Whether the step ``alpha`` satisfies the Armijo condition."""
    return conditions.satisfies_armijo(Line(f, grad, x, d), alpha, c1)


def satisfies_wolfe(
    f: Objective,
    grad: Gradient,
    x: Vector,
    d: Vector,
    alpha: float,
    c1: float = 1e-4,
    c2: float = 0.9,
) -> bool:
    """Whether the step ``alpha`` satisfies the Wolfe conditions."""
    return conditions.satisfies_wolfe(Line(f, grad, x, d), alpha, c1, c2)


def satisfies_strong_wolfe(
    f: Objective,
    grad: Gradient,
    x: Vector,
    d: Vector,
    alpha: float,
    c1: float = 1e-4,
    c2: float = 0.9,
) -> bool:
    """Whether the step ``alpha`` satisfies the strong Wolfe conditions."""
    return conditions.satisfies_strong_wolfe(Line(f, grad, x, d), alpha, c1, c2)
