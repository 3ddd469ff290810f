"""Chapter 9: Newton's method, pure and damped."""

from collections.abc import Iterator

from numpy.linalg import solve

from coursekit.arrays import Gradient, Hessian, Objective, Vector


def newton(grad: Gradient, hess: Hessian, x: Vector) -> Iterator[Vector]:
    """Yield x₀, x₁, …, which are drawn to saddles and maxima as well."""
    while True:
        yield x
        d = solve(hess(x), -grad(x))
        x = x + d


def damped_newton(
    f: Objective,
    grad: Gradient,
    hess: Hessian,
    x: Vector,
    c1: float = 1e-4,
    rho: float = 0.5,
) -> Iterator[Vector]:
    """Yield x₀, x₁, …, for an f whose Hessian is positive definite."""
    while True:
        yield x
        g = grad(x)
        d = solve(hess(x), -g)
        lambda_squared = -g @ d
        alpha = 1.0
        while not f(x + alpha * d) <= f(x) - c1 * alpha * lambda_squared:
            alpha = rho * alpha
        x = x + alpha * d
