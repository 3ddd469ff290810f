"""A synthetic solution of 07-trust-region, written by a model from the student notebook and the
book alone."""

import numpy as np
from numpy.linalg import norm


def cauchy_point(g, B, radius):
    u = -g / norm(g)
    curvature = u @ B @ u
    if curvature <= 0:
        return radius * u
    return min(radius, norm(g) / curvature) * u


def dogleg_step(g, B, radius):
    full = np.linalg.solve(B, -g)
    if norm(full) <= radius:
        return full
    corner = -(g @ g) / (g @ B @ g) * g
    if norm(corner) >= radius:
        return radius * corner / norm(corner)
    leg = full - corner
    a, b, c = leg @ leg, 2 * corner @ leg, corner @ corner - radius**2
    return corner + (-b + np.sqrt(b * b - 4 * a * c)) / (2 * a) * leg


def solve_subproblem(g, B, radius):
    values, V = np.linalg.eigh(B)
    c = V.T @ g
    low = max(0, -values[0])

    def coordinates(lam):
        return np.array([-ci / (v + lam) if v + lam > 0 else 0.0 for ci, v in zip(c, values)])

    high = low + norm(g) / radius
    for _ in range(60):
        middle = (low + high) / 2
        if norm(coordinates(middle)) > radius:
            low = middle
        else:
            high = middle
    z = coordinates(high)
    if values[0] < 0:
        z[0] = np.copysign(np.sqrt(max(0, radius**2 - z[1:] @ z[1:])), z[0])
    return V @ z


def trust_region(f, grad, hess, x0, subproblem, radius, tol, max_iter):
    x = np.array(x0, dtype=float)
    xs = [x]
    for _ in range(max_iter):
        g = grad(x)
        if norm(g) <= tol:
            break
        B = hess(x)
        p = subproblem(g, B, radius)
        rho = (f(x) - f(x + p)) / -(g @ p + 0.5 * p @ B @ p)
        if not np.isfinite(rho):
            rho = -1
        if rho > 0.1:
            x = x + p
        if rho < 0.25:
            radius = norm(p) / 4
        elif rho > 0.75 and norm(p) > 0.99 * radius:
            radius *= 2
        xs.append(x)
    return xs
