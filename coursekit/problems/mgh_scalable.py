"""Problems 20 to 35 of Moré, Garbow and Hillstrom, which take any n, in the form of 1 to 19."""

from collections.abc import Callable

import numpy as np
from numpy import exp

from coursekit.arrays import Vector
from coursekit.problems.mgh_fixed import Residuals, powell_singular, rosenbrock

PENALTY = 1e-5**0.5


def watson(x: Vector) -> Residuals:
    n = x.size
    powers = np.vander(np.arange(1, 30) / 29, n, increasing=True)
    slopes = np.arange(n) * np.roll(powers, 1, axis=1)
    value, unit = powers @ x, np.eye(2, n)
    r = np.append(slopes @ x - value**2 - 1, [x[0], x[1] - x[0] ** 2 - 1])
    J = np.vstack([slopes - 2 * value[:, None] * powers, unit[0], unit[1] - 2 * x[0] * unit[0]])
    return r, J


def extended_rosenbrock(x: Vector) -> Residuals:
    return _in_blocks(rosenbrock, x, 2)


def extended_powell_singular(x: Vector) -> Residuals:
    return _in_blocks(powell_singular, x, 4)


def penalty1(x: Vector) -> Residuals:
    return np.append(PENALTY * (x - 1), x @ x - 0.25), np.vstack([PENALTY * np.eye(x.size), 2 * x])


def penalty2(x: Vector) -> Residuals:
    n = x.size
    e, target, weights = exp(x / 10), exp(np.arange(1, n + 1) / 10), np.arange(n, 0, -1)
    pairs, singles = e[1:] + e[:-1] - target[1:] - target[:-1], e[1:] - exp(-0.1)
    r = np.concatenate([[x[0] - 0.2], PENALTY * pairs, PENALTY * singles, [weights @ x**2 - 1]])
    D = np.diag(PENALTY * e / 10)
    return r, np.vstack([np.eye(1, n), D[1:] + D[:-1], D[1:], 2 * weights * x])


def variably_dimensioned(x: Vector) -> Residuals:
    j = np.arange(1, x.size + 1)
    total = j @ (x - 1)
    return np.append(x - 1, [total, total**2]), np.vstack([np.eye(x.size), j, 2 * total * j])


def trigonometric(x: Vector) -> Residuals:
    i, cos, sin = np.arange(1, x.size + 1), np.cos(x), np.sin(x)
    return x.size - cos.sum() + i * (1 - cos) - sin, sin + np.diag(i * sin - cos)


def brown_almost_linear(x: Vector) -> Residuals:
    n = x.size
    products_of_others = np.where(np.eye(n), 1, x).prod(axis=1)
    r = np.append(x[:-1] + x.sum() - (n + 1), x.prod() - 1)
    return r, np.vstack([np.eye(n - 1, n) + 1, products_of_others])


def discrete_boundary_value(x: Vector) -> Residuals:
    n = x.size
    h = 1 / (n + 1)
    z, A = x + h * np.arange(1, n + 1) + 1, 2 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1)
    return A @ x + h * h * z**3 / 2, A + np.diag(1.5 * h * h * z**2)


def discrete_integral_equation(x: Vector) -> Residuals:
    n = x.size
    t = np.arange(1, n + 1) / (n + 1)
    z, kernel = x + t + 1, (np.minimum.outer(t, t) - np.outer(t, t)) / (2 * (n + 1))
    return x + kernel @ z**3, np.eye(n) + 3 * kernel * z**2


def broyden_tridiagonal(x: Vector) -> Residuals:
    A = np.eye(x.size, k=-1) + 2 * np.eye(x.size, k=1)
    return (3 - 2 * x) * x - A @ x + 1, np.diag(3 - 4 * x) - A


def broyden_banded(x: Vector) -> Residuals:
    band = np.tri(x.size, k=1) - np.tri(x.size, k=-6) - np.eye(x.size)
    r = x * (2 + 5 * x**2) + 1 - band @ (x * (1 + x))
    return r, np.diag(2 + 15 * x**2) - band * (1 + 2 * x)


def linear_full_rank(x: Vector, m: int = 20) -> Residuals:
    A = np.eye(m, x.size) - 2 / m
    return A @ x - 1, A


def linear_rank1(x: Vector, m: int = 20) -> Residuals:
    A = np.outer(np.arange(1.0, m + 1), np.arange(1, x.size + 1))
    return A @ x - 1, A


def linear_rank1_zero(x: Vector, m: int = 20) -> Residuals:
    A = np.outer(np.arange(float(m)), np.arange(1, x.size + 1))
    A[-1], A[:, 0], A[:, -1] = 0, 0, 0
    return A @ x - 1, A


def chebyquad(x: Vector) -> Residuals:
    n, z = x.size, 2 * x - 1
    T, U = [np.ones(n), z], [np.ones(n), 2 * z]  # Chebyshev's two kinds, with Tᵢ′ = iUᵢ₋₁
    for _ in range(n - 1):
        T.append(2 * z * T[-1] - T[-2])
        U.append(2 * z * U[-1] - U[-2])
    integrals = [0 if i % 2 else -1 / (i * i - 1) for i in range(1, n + 1)]
    r = np.sum(T[1:], axis=1) / n - integrals
    return r, 2 / n * np.arange(1, n + 1)[:, None] * np.array(U[:n])


def _in_blocks(block: Callable[[Vector], Residuals], x: Vector, size: int) -> Residuals:
    r, J = np.empty_like(x), np.zeros((x.size, x.size), dtype=x.dtype)
    for start in range(0, x.size, size):
        part = slice(start, start + size)
        r[part], J[part, part] = block(x[part])
    return r, J
