"""Seeded linear programs of the kinds that break solvers."""

import numpy as np

from coursekit.problems.linear import linear_program


def mixed_bounds(rng, x):
    """Bounds around x: free, one-sided, two-sided and fixed, often tight."""
    n = x.size
    lower = np.where(rng.random(n) < 0.7, x - rng.integers(0, 3, n), -np.inf)
    upper = np.where(rng.random(n) < 0.4, x + rng.integers(0, 3, n), np.inf)
    return np.column_stack([lower, upper])


def matrix(rng, m, n):
    """Small integers, short decimals or normal numbers, with many zeros."""
    entries = [
        rng.integers(-3, 4, (m, n)),
        rng.integers(-30, 31, (m, n)) / 10,
        rng.normal(size=(m, n)),
    ][rng.integers(3)]
    return entries * (rng.random((m, n)) < rng.uniform(0.15, 1))


def arbitrary(rng, size):
    """Data with no structure, so that any status may result."""
    n, k, m = rng.integers(1, size + 1), rng.integers(size + 1), rng.integers(size // 3 + 1)
    A, b = matrix(rng, k + m, n), rng.integers(-2, 6, k + m)
    bounds = mixed_bounds(rng, np.zeros(n))
    return linear_program(rng.integers(-3, 4, n), A[:k], b[:k], A[k:], b[k:], bounds)


def degenerate(rng, size):
    """Solvable by construction, with redundant rows and ties in both the primal and the dual."""
    n, k, m = rng.integers(1, size + 1), rng.integers(2 * size), rng.integers(size // 2 + 1)
    A_ub, A_eq = matrix(rng, k, n), matrix(rng, m, n)
    A_eq = np.vstack([A_eq, rng.integers(-2, 3, (rng.integers(3), m)) @ A_eq])
    x = rng.integers(-3, 4, n) / rng.choice([1, 10])
    bounds = mixed_bounds(rng, x)
    slack = rng.integers(0, 2, k)
    y_ub, y_eq = -rng.integers(0, 3, k) * (slack == 0), rng.integers(-2, 3, len(A_eq))
    r = rng.integers(0, 3, (2, n)) * (x == bounds.T)
    c = A_ub.T @ y_ub + A_eq.T @ y_eq + r[0] - r[1]
    return linear_program(c, A_ub, A_ub @ x + slack, A_eq, A_eq @ x, bounds)


def infeasible(rng, size):
    """A solvable program with one more row, which contradicts a combination of the others."""
    c, A_ub, b_ub, A_eq, b_eq, bounds = degenerate(rng, size)
    u, v = rng.integers(0, 3, b_ub.size), rng.integers(-2, 3, b_eq.size)
    A = np.vstack([A_ub, -(u @ A_ub + v @ A_eq)])
    b = np.append(b_ub, -(u @ b_ub + v @ b_eq) - rng.choice([1, 1e-2]))
    return linear_program(c, A, b, A_eq, b_eq, bounds)


def unbounded(rng, size):
    """A solvable program with two more variables, whose columns cancel and whose costs do not."""
    c, A_ub, b_ub, A_eq, b_eq, bounds = degenerate(rng, size)
    A_ub, A_eq = (np.hstack([A, matrix(rng, len(A), 1) * [1, -2]]) for A in (A_ub, A_eq))
    bounds = np.vstack([bounds, [[0, np.inf], [0, np.inf]]])
    return linear_program(np.append(c, [1, -2.5]), A_ub, b_ub, A_eq, b_eq, bounds)


def transport(rng, size):
    """A balanced transport problem: one row is redundant, and most bases are degenerate."""
    m, n = rng.integers(1, size + 1, 2)
    plan = rng.integers(0, 3, (m, n)) * (rng.random((m, n)) < 0.2)
    A = np.vstack([np.kron(np.eye(m), np.ones(n)), np.tile(np.eye(n), m)])
    return linear_program(rng.integers(1, 6, m * n), A_eq=A, b_eq=A @ plan.ravel())


def rescaled(program, rng, digits):
    """The same program in other units, up to 10^±digits. Its optimal cost is unchanged."""
    c, A_ub, b_ub, A_eq, b_eq, bounds = program
    s, u, v = (10 ** rng.uniform(-digits, digits, w.size) for w in (c, b_ub, b_eq))
    return linear_program(
        c * s, u[:, None] * A_ub * s, u * b_ub, v[:, None] * A_eq * s, v * b_eq, bounds / s[:, None]
    )


KINDS = (arbitrary, degenerate, infeasible, unbounded, transport)
