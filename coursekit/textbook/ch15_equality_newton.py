"""Chapter 15: Newton's method for minimizing f subject to Ax = b."""

from collections.abc import Iterator

import numpy as np
from numpy.linalg import solve
from scipy.linalg import null_space

from coursekit.arrays import Gradient, Hessian, Matrix, Objective, Vector
from coursekit.textbook.notation import Search, norm


def null_space_newton(
    grad: Gradient, hess: Hessian, A: Matrix, x: Vector, search: Search
) -> Iterator[Vector]:
    """Yield x₀, x₁, …, from an x₀ with Ax₀ = b. ``search`` backtracks on f."""
    Z = null_space(A)
    while True:
        yield x
        p = solve(Z.T @ hess(x) @ Z, -Z.T @ grad(x))
        d = Z @ p
        alpha = search(x, d)
        x = x + alpha * d


def infeasible_newton(
    f: Objective,
    grad: Gradient,
    hess: Hessian,
    A: Matrix,
    b: Vector,
    x: Vector,
    lam: Vector,
    c1: float = 1e-4,
    rho: float = 0.5,
) -> Iterator[Vector]:
    """Yield z₀, z₁, …, where z is x followed by λ. f only marks the domain."""
    z, n = np.concatenate([x, lam]), len(x)
    while True:
        yield z
        r = kkt_residual(grad, A, b, z)
        dz = solve(kkt_matrix(hess, A, z[:n]), -r)
        alpha = 1.0
        while not (
            np.isfinite(f(z[:n] + alpha * dz[:n]))
            and norm(kkt_residual(grad, A, b, z + alpha * dz))
            <= (1 - c1 * alpha) * norm(r)
        ):
            alpha = rho * alpha
        z = z + alpha * dz


def kkt_residual(grad: Gradient, A: Matrix, b: Vector, z: Vector) -> Vector:
    """r(z), the gradient of the Lagrangian at z = (x, λ)."""
    x, lam = np.split(z, [A.shape[1]])
    return np.concatenate([grad(x) - A.T @ lam, b - A @ x])


def kkt_matrix(hess: Hessian, A: Matrix, x: Vector) -> Matrix:
    """K(x), the Jacobian of r."""
    return np.block([[hess(x), -A.T], [-A, np.zeros((len(A), len(A)))]])
