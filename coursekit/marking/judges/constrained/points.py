"""Constrained problems built backwards from what must be true at one point."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arrays import Matrix, Vector
from coursekit.marking.formulas import formula
from coursekit.problems import quadratic
from coursekit.problems.constrained import Constrained, quadratic_constraint
from coursekit.problems.quadratics import with_spectrum

# Gradients of the written constraints, cut to the length of x. The first n are independent.
NORMALS = np.array([[1, 2, 2, -1], [3, -1, 2, 1], [-2, 3, 1, 2], [2, 5, -3, 1], [-3, -2, 4, 2]])
POINT = np.array([2.0, -1.0, 3.0, 1.0])


class Row(NamedTuple):
    """One constraint at the point: its value and its multiplier."""

    value: float
    multiplier: float = 0.0
    equality: bool = False


class Candidate(NamedTuple):
    """A problem, a point and its multipliers, in the order that the KKT functions take them."""

    problem: Constrained
    x: Vector
    multipliers: Vector


def candidate(
    rng: np.random.Generator,
    rows: Sequence[Row],
    *,
    imbalance: ArrayLike = (0, 0, 0),
    integers: bool = False,
) -> Candidate:
    """A point with these constraints, shuffled. The Lagrangian's gradient is ``imbalance``."""
    n = np.size(imbalance)
    x: np.ndarray = rng.integers(1, 4, n) if integers else rng.standard_normal(n)
    J, bends = rng.standard_normal((len(rows), n)), [np.eye(n) / 3] * len(rows)
    return _assembled(rng, rows, x, J, bends, np.eye(n), imbalance)


def kkt_point(
    rng: np.random.Generator,
    rows: Sequence[Row],
    curvatures: Sequence[float],
    *,
    across: float = 0.0,
    bend: float = 0.0,
) -> Candidate:
    """A KKT point where W has the eigenvalues ``curvatures`` on the span of the critical cone.

    W has the curvature ``across`` on the orthogonal complement. Each constraint with a multiplier
    adds about ``bend`` times the identity to W, and the objective makes up the difference.
    The first constraint that is free to move has its gradient along the first eigenvector.
    """
    held = np.array([row.equality or row.multiplier > 1e-10 for row in rows], dtype=bool)
    m, n = int(held.sum()), int(held.sum()) + len(curvatures)
    frame = np.linalg.qr(rng.standard_normal((n, n)))[0]
    J = rng.standard_normal((len(rows), n))
    J[held] = (np.eye(m) + np.tril(rng.uniform(0.3, 0.8, (m, m)))) @ frame[:m]
    if curvatures and not held.all():
        J[held.argmin()] = frame[m]
    inner = np.diag([across] * m + list(curvatures))
    inner[:m, m:] = rng.uniform(-1, 1, (m, n - m))
    inner[m:, :m] = inner[:m, m:].T
    sizes = [-bend / row.multiplier if abs(row.multiplier) > 1e-10 else bend for row in rows]
    bends = [size * with_spectrum(rng.uniform(0.8, 1.2, n), rng) for size in sizes]
    return _assembled(rng, rows, rng.standard_normal(n), J, bends, frame.T @ inner @ frame, 0)


def written_point(
    rows: Sequence[Row],
    imbalance: ArrayLike = (0, 0),
    *,
    x: ArrayLike | None = None,
    W: Matrix | None = None,
    bends: Sequence[ArrayLike] = (),
) -> Candidate:
    """Like ``candidate``, in short numbers and in this order, with source that can be pasted.

    ``bends`` has the Hessians of the first constraints, and the others are linear.
    """
    n = np.size(imbalance)
    at = POINT[:n].copy() if x is None else np.array(x)
    J, lam = NORMALS[: len(rows), :n], np.array([row.multiplier for row in rows], dtype=float)
    Q = np.eye(n) + 1 if W is None else W
    lines = []
    for i, (row, a) in enumerate(zip(rows, J)):
        kind = ", equality=True" if row.equality else ""
        if i < len(bends):
            H = np.asarray(bends[i])
            Q = Q + row.multiplier * H
            data = _listed(H, a - H @ at, a @ at - at @ H @ at / 2 - row.value)
            lines.append(f"        quadratic_constraint({data}{kind}),")
        else:
            lines.append(f"        linear_constraint({_listed(a, a @ at - row.value)}{kind}),")
    makers = ["linear_constraint"] * (len(rows) > len(bends))
    makers += ["quadratic_constraint"] * (len(bends) > 0)
    source = [
        f"from coursekit.problems.constrained import {', '.join(['Constrained', *makers])}",
        "Constrained(",
        f"    objective=problems.quadratic({_listed(Q, Q @ at - J.T @ lam - imbalance)}),",
        *(["    constraints=(", *lines, "    ),"] if lines else ["    constraints=(),"]),
        ")",
    ]
    return Candidate(formula("\n".join(source)), at, lam)


def written_kkt_point(
    rows: Sequence[Row],
    n: int,
    least: float,
    *,
    across: float = -1.0,
    bends: Sequence[ArrayLike] = (),
    tol: float = 1e-8,
) -> Candidate:
    """A written KKT point in n variables, where the least eigenvalue of ZᵀWZ is ``least``.

    Across the held constraints, the curvature is large and has the sign of ``across``.
    """
    held = NORMALS[[i for i, row in enumerate(rows) if row.equality or row.multiplier > tol], :n]
    # On Z this term is semidefinite and singular, and those with a held gradient are zero.
    stiff = np.array([[2, -1, 0, 1], [1, 1, -2, 2]])[: max(n - len(held) - 1, 0), :n]
    mixed = np.outer(held.sum(axis=0), [0.5, 0, -0.5, 0][:n])
    W = least * np.eye(n) + stiff.T @ stiff + across * held.T @ held + mixed + mixed.T
    return written_point(rows, np.zeros(n), W=W, bends=bends)


def cubic_point(minimizer: bool) -> Candidate:
    """A KKT point at which the Hessians of f and of the constraint are not those elsewhere."""
    cubic = ("x[0] ** 3", "3 * x[0] ** 2", "6 * x[0]")
    quartic = ("3 * x[0] ** 4", "12 * x[0] ** 3", "36 * x[0] ** 2")
    f, c, lam, level = (quartic, cubic, 4, 3) if minimizer else (cubic, quartic, 0.25, 5)
    source = f"""
        from coursekit.problems.constrained import Constrained, Constraint
        objective = problems.Problem(
            f=lambda x: {f[0]} + {lam} * x[1],
            grad=lambda x: np.array([{f[1]}, {lam}]),
            hess=lambda x: np.diag([{f[2]}, 0.0]),
            x0=np.zeros(2),
        )
        wall = Constraint(
            c=lambda x: {c[0]} + x[1] - {level},
            grad=lambda x: np.array([{c[1]}, 1]),
            hess=lambda x: np.diag([{c[2]}, 0.0]),
        )
        Constrained(objective=objective, constraints=(wall,))
        """
    return Candidate(formula(source), np.array([1.0, 2.0]), np.array([lam], dtype=float))


def _listed(*values: ArrayLike) -> str:
    """Source for numbers and nested lists, without the digits that are only rounding."""
    return ", ".join(
        f"[{_listed(*array)}]" if array.ndim else f"{array + 0.0:.15g}"
        for array in map(np.asarray, values)
    )


def _assembled(
    rng: np.random.Generator,
    rows: Sequence[Row],
    x: Vector,
    J: Matrix,
    bends: Sequence[Matrix],
    W: Matrix,
    imbalance: ArrayLike,
) -> Candidate:
    lam = np.array([row.multiplier for row in rows], dtype=float)
    constraints = [
        quadratic_constraint(H, a - H @ x, a @ x - x @ H @ x / 2 - row.value, equality=row.equality)
        for row, a, H in zip(rows, J, bends)
    ]
    Q = W + sum(weight * H for weight, H in zip(lam, bends))
    objective = quadratic((Q + Q.T) / 2, Q @ x - J.T @ lam - np.asarray(imbalance))
    order = rng.permutation(len(rows))
    problem = Constrained(objective=objective, constraints=tuple(constraints[i] for i in order))
    return Candidate(problem, x, lam[order])
