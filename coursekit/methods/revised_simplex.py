"""The two-phase revised simplex method, for minimizing cᵀx subject to Ax = b and bounds on x.

It differs from the textbook method in four ways. A nonbasic variable may rest at either bound, or
at zero between them. Phase one minimizes the sum of the bound violations, so it needs no new
variables and can resume if rounding loses feasibility. The steepest edge enters. And B⁻¹ is kept.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from coursekit.arrays import Vector
from coursekit.methods.arithmetic import NOISE
from coursekit.methods.basis_inverse import BasisInverse
from coursekit.methods.linear_result import LPStatus
from coursekit.methods.scaled_program import ScaledProgram

# A pivot this small beside the rest of its column is used only when no other edge descends.
SMALL_PIVOT = 1e-6


class Edge(NamedTuple):
    """A move along ``direction`` until ``leaving`` reaches ``bound``. An endless one has None."""

    entering: int
    direction: Vector
    leaving: int | None = None
    bound: float = np.nan
    degenerate: bool = False


class State(NamedTuple):
    """A point x with the multipliers y of its phase, and what the method does from there."""

    status: LPStatus
    phase: int
    x: Vector
    y: Vector
    edge: Edge | None


def revised_simplex(program: ScaledProgram) -> Iterator[State]:
    """Yield the state at each basis, from the slack basis until there is a verdict."""
    B = BasisInverse(program.A)
    x = np.clip(0.0, program.lower, program.upper)
    lengths = 1 + (B.A * B.A).sum(axis=0)  # ‖d‖² for each basic direction d
    seen: set[int] = set()
    bland = False
    while True:
        x, error = B.complete(x, program.b)
        violation = np.sign(x - np.clip(x, program.lower - error, program.upper + error))
        phase = 1 if violation.any() else 2
        y, r = B.price(violation if phase == 1 else program.c)

        order = np.flatnonzero((r < 0) & (x < program.upper) | (r > 0) & (x > program.lower))
        if not bland:
            order = order[np.argsort(-abs(r[order]) / np.sqrt(lengths[order]), kind="stable")]
        edges = _edges(program, B, x, error, violation, r, order, bland)
        edge = next(edges, None) if bland else _first_stable(edges)

        if edge and edge.leaving is not None:
            yield State(LPStatus.PIVOTED, phase, x.copy(), y, edge)
            # If a basis recurs, Bland's rule takes over until the point moves.
            position = hash((np.sort(B.basis).tobytes(), (x == program.upper).tobytes()))
            bland = position in seen or (bland and edge.degenerate)
            seen.add(position)
            x[edge.leaving] = edge.bound
            if edge.leaving != edge.entering:
                _exchange(B, edge, lengths)
        elif B.updates:
            B.refresh()  # No verdict rests on a worn inverse.
        elif phase == 2:
            yield State(LPStatus.UNBOUNDED if edge else LPStatus.OPTIMAL, phase, x, y, edge)
            return
        else:
            # Phase one is stuck. Go on only if a negligible change in b can remove the conflict.
            excess = abs(x - np.clip(x, program.lower, program.upper)) @ abs(violation)
            needed = program.relaxation + float(excess / (abs(y) @ program.b_leeway))
            if not needed < 1:
                yield State(LPStatus.INFEASIBLE, phase, x, y, None)
                return
            relaxed = program.relaxed(min(2 * needed, 1))
            x = np.select(
                [x == program.lower, x == program.upper], [relaxed.lower, relaxed.upper], x
            )
            program = relaxed


def _edges(
    program: ScaledProgram,
    B: BasisInverse,
    x: Vector,
    error: Vector,
    violation: Vector,
    r: Vector,
    order: np.ndarray,
    bland: bool,
) -> Iterator[Edge]:
    """For each entering variable in ``order``, its downhill edge and the ratio test along it."""
    # A variable outside its bounds may move farther out, and stops when it gets back.
    floor = np.where(violation > 0, program.upper, program.lower)
    ceiling = np.where(violation < 0, program.lower, program.upper)
    floor[violation < 0], ceiling[violation > 0] = -np.inf, np.inf
    for entering in map(int, order):
        d = np.zeros_like(x)
        d[entering] = -np.sign(r[entering])
        d, d_error = B.complete(d, 0.0)
        d[abs(d) <= d_error] = 0

        moving = np.flatnonzero(d)
        speeds, bounds = abs(d[moving]), np.where(d > 0, ceiling, floor)[moving]
        ratios, doubt = (bounds - x[moving]) / d[moving], error[moving] / 2 / speeds
        limit = max((ratios + doubt).min(), 0)
        if limit < np.inf:
            # Ratios that agree to within their errors are tied, and the largest pivot is safest.
            ties = np.flatnonzero(ratios <= limit)
            k = ties[0] if bland else ties[speeds[ties].argmax()]
            yield Edge(entering, d, int(moving[k]), bounds[k], degenerate=ratios[k] <= doubt[k])
        elif not violation.any():
            negligible = program.c_leeway[entering] + NOISE * abs(program.c) @ abs(d)
            if program.c @ d < -negligible:
                yield Edge(entering, d)


def _first_stable(edges: Iterator[Edge]) -> Edge | None:
    """The first edge that does not end in a small pivot, or failing that the least bad one."""
    best, best_pivot = None, -1.0
    for edge in edges:
        if edge.leaving in (None, edge.entering):
            return edge
        pivot = abs(edge.direction[edge.leaving]) / abs(edge.direction).max()
        if pivot >= SMALL_PIVOT:
            return edge
        if pivot > best_pivot:
            best, best_pivot = edge, pivot
    return best


def _exchange(B: BasisInverse, edge: Edge, lengths: Vector) -> None:
    """Pivot, and update ``lengths``: each basic direction d_j becomes d_j − t_j d."""
    d = edge.direction / edge.direction[edge.entering]
    w = -d[B.basis]
    row = int(np.flatnonzero(B.basis == edge.leaving)[0])
    t = B.A_T @ B.inverse[row] / w[row]
    overlaps = B.A_T @ (w @ B.inverse)
    lengths[:] = np.maximum(lengths - 2 * t * overlaps + t**2 * (d @ d), 1 + t**2)
    lengths[edge.leaving] = d @ d / w[row] ** 2
    B.exchange(row, edge.entering, w)
