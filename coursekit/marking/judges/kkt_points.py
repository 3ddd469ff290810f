"""Constrained problems built backwards from what must be true at one point."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arrays import Matrix, Vector
from coursekit.problems import quadratic
from coursekit.problems.constrained import Constrained, quadratic_constraint
from coursekit.problems.quadratics import with_spectrum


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
