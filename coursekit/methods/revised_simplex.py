"""The two-phase revised simplex method, for minimizing cᵀx subject to Ax = b and bounds on x.

It differs from the textbook method in four ways. A nonbasic variable may rest at either bound, or
at zero between them. Phase one minimizes the sum of the bound violations, so it needs no new
variables and can resume if rounding loses feasibility. The steepest edge enters. And B⁻¹ is kept.

A setback is a sign that the method is getting nowhere: a basis recurs, the point stays put for very
long, feasibility is lost, or an optimum fails its proof. Each is met with a stronger remedy than
the last, and when the remedies run out the method stops.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coursekit.arrays import Vector
from coursekit.methods.arithmetic import NOISE
from coursekit.methods.basis_inverse import BasisInverse
from coursekit.methods.linear_result import LPStatus
from coursekit.methods.perturbation import perturbed
from coursekit.methods.scaled_program import ScaledProgram

# A pivot this small beside the rest of its column is avoided, and not taken from a worn inverse.
SMALL_PIVOT = 1e-6
# One this small may be an error of a quick solve.
TINY_PIVOT = 1e-8
# Beside a number this large, the error that a quick solve allows could hide a real violation.
LARGE = 1e8
# How much the program is perturbed at each setback. The sum is well within the accuracy promised.
PERTURBATIONS = (0, 0, *np.geomspace(1e-15, 1e-10, 11))


class Edge(NamedTuple):
    """A move along ``direction`` until ``leaving`` reaches ``bound``. An endless one has None."""

    entering: int
    direction: Vector
    leaving: int | None = None
    bound: float = np.nan
    degenerate: bool = False

    @property
    def pivot(self) -> float:
        """The size of the pivot beside the rest of its column, or 1 if the basis stays."""
        if self.leaving in (None, self.entering):
            return 1.0
        return abs(self.direction[self.leaving]) / abs(self.direction).max()


class State(NamedTuple):
    """A point x with the multipliers y of its phase, and what the method does from there."""

    status: LPStatus
    phase: int
    x: Vector
    y: Vector
    edge: Edge | None


def revised_simplex(program: ScaledProgram) -> Iterator[State]:
    """Yield the state at each basis until there is a verdict, which is cycling if it gives up."""
    given = program
    B = BasisInverse(program.A, _starting_basis(program))
    x = np.clip(0.0, program.lower, program.upper)
    lengths = B.squared_lengths()
    B.careful = abs(program.b).max(initial=0) > LARGE
    watch, bland, setbacks = _Watch(), False, 0
    while True:
        x, error = B.complete(x, program.b)
        violation = 1.0 * (x - error > program.upper) - (x + error < program.lower)
        phase = 1 if violation.any() else 2
        y, r = B.price(violation if phase == 1 else program.c)

        if watch.sees_setback(violation):
            if setbacks == len(PERTURBATIONS):
                yield State(LPStatus.CYCLING, phase, x, y, None)
                return
            if share := PERTURBATIONS[setbacks]:
                program = perturbed(program, x, y * (phase == 2), B.basis, share)
            watch, setbacks = _Watch(), setbacks + 1
            B.careful |= setbacks > 1
            B.refresh()
            continue

        (order,) = ((r < 0) & (x < program.upper) | (r > 0) & (x > program.lower)).nonzero()
        if not bland:
            order = order[(-abs(r[order]) / np.sqrt(lengths[order])).argsort()]
        edges = _edges(program, B, x, error, violation, r, order, bland)
        edge = next(edges, None) if bland else _first_stable(edges)

        least = 0 if B.careful else SMALL_PIVOT if B.updates else TINY_PIVOT
        if edge and edge.leaving is not None and edge.pivot >= least:
            yield State(LPStatus.PIVOTED, phase, x.copy(), y, edge)
            # If a basis recurs, Bland's rule takes over until the point moves.
            bland = watch.recurs(program, B.basis, x, edge) or (bland and edge.degenerate)
            x[edge.leaving] = edge.bound
            if edge.leaving != edge.entering:
                _exchange(B, edge, lengths)
        elif B.updates or not B.careful:
            # No verdict rests on a worn inverse, or on a guess at the errors.
            B.careful |= not (edge and B.updates)
            B.refresh()
        elif phase == 2:
            if edge or given.proves_optimal(np.clip(x, given.lower, given.upper), y):
                yield State(LPStatus.UNBOUNDED if edge else LPStatus.OPTIMAL, phase, x, y, edge)
                return
            watch.stuck = True
        else:
            # Phase one is stuck. Go on only if a negligible change in b can remove the conflict.
            excess = violation @ (x - np.clip(x, program.lower, program.upper))
            needed = program.relaxation + float(excess / (abs(y) @ program.b_leeway))
            if not needed < 1:
                yield State(LPStatus.INFEASIBLE, phase, x, y, None)
                return
            at_bounds = [x == program.lower, x == program.upper]
            program = program.relaxed(min(2 * needed, 1))
            x = np.select(at_bounds, [program.lower, program.upper], x)
            watch = _Watch()


class _Watch:
    """Remembers enough of the run to notice a setback."""

    def __init__(self) -> None:
        self.seen: set[int] = set()
        self.violation: Vector | float = 1.0
        self.idle, self.stuck = 0, False

    def sees_setback(self, violation: Vector) -> bool:
        """Whether the run is stuck, or a variable has left its bounds as only rounding lets it."""
        before, self.violation = self.violation, violation
        return self.stuck or bool(violation[before == 0].any())

    def recurs(
        self, program: ScaledProgram, basis: NDArray[np.int_], x: Vector, edge: Edge
    ) -> bool:
        """Note a pivot from x, and say whether the run has had this basis and point before."""
        places = (x == program.upper).astype(np.int8) - (x == program.lower)
        places[basis] = 2
        position = hash(places.tobytes())
        again = position in self.seen
        self.seen.add(position)
        self.idle = self.idle + 1 if edge.degenerate else 0
        self.stuck = again or self.idle > 100 + x.size
        return again


def _starting_basis(program: ScaledProgram) -> NDArray[np.int_]:
    """The slacks, except that an equation takes a variable if that keeps B triangular and sound.

    The slack of an equation is fixed at zero, so each one left in the basis costs a pivot.
    """
    A, n = program.A, program.columns.size
    basis = np.arange(n, A.shape[1])
    fixed = program.lower == program.upper
    is_equation, taken = fixed[n:], np.zeros(basis.size, dtype=bool)
    for j in np.argsort(np.diff(A.indptr)[:n], kind="stable"):
        entries = slice(A.indptr[j], A.indptr[j + 1])
        rows, sizes = A.indices[entries], abs(A.data[entries])
        if fixed[j] or not is_equation[rows].any() or taken[rows].any():
            continue
        k = (sizes * is_equation[rows]).argmax()
        if sizes[k] >= 0.1 * sizes.max():
            basis[rows[k]], taken[rows[k]] = j, True
    return basis


def _edges(
    program: ScaledProgram,
    B: BasisInverse,
    x: Vector,
    error: Vector,
    violation: Vector,
    r: Vector,
    order: NDArray[np.int_],
    bland: bool,
) -> Iterator[Edge]:
    """For each entering variable in ``order``, its downhill edge and the ratio test along it."""
    for entering in map(int, order):
        d: Vector = np.zeros(x.size)
        d[entering] = -1 if r[entering] > 0 else 1
        d, d_error = B.complete(d, 0.0)
        d[abs(d) <= d_error] = 0

        # A variable outside its bounds may move farther out, and stops when it gets back.
        (moving,) = ((d != 0) & (d * violation <= 0)).nonzero()
        rates = d[moving]
        to_upper = (rates > 0) == (violation[moving] == 0)
        bounds = np.where(to_upper, program.upper[moving], program.lower[moving])
        ratios, doubt = (bounds - x[moving]) / rates, abs(error[moving] / (2 * rates))
        limit = max((ratios + doubt).min(), 0)
        if limit < np.inf:
            # Ratios that agree to within their errors are tied, and the largest pivot is safest.
            k = ((ratios <= limit) * (1 if bland else abs(rates))).argmax()
            yield Edge(entering, d, int(moving[k]), bounds[k], degenerate=ratios[k] <= doubt[k])
        elif not violation.any():
            negligible = program.c_leeway[entering] + NOISE * abs(program.c) @ abs(d)
            if program.c @ d < -negligible:
                yield Edge(entering, d)


def _first_stable(edges: Iterator[Edge]) -> Edge | None:
    """The first edge that does not end in a small pivot, or failing that the least bad one.

    Hundreds of edges may be blocked by one small row, so each that is tried lowers the demand.
    """
    best = None
    for tried, edge in enumerate(edges):
        if best is None or edge.pivot > best.pivot:
            best = edge
        if best.pivot >= SMALL_PIVOT * 0.5**tried:
            break
    return best


def _exchange(B: BasisInverse, edge: Edge, lengths: Vector) -> None:
    """Pivot, and update ``lengths``: each basic direction d_j becomes d_j − t_j d."""
    w = edge.direction[B.basis] * -edge.direction[edge.entering]
    p = int((B.basis == edge.leaving).argmax())
    t = B.A_T @ (B.inverse[p] / w[p])
    overlaps, length = B.A_T @ (w @ B.inverse), 1 + w @ w
    np.maximum(lengths + t * (t * length - 2 * overlaps), 1 + t * t, out=lengths)
    lengths[edge.leaving] = length / w[p] ** 2
    B.exchange(p, edge.entering, w)
