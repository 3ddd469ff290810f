"""The simplex method as the book states it, for minimizing cᵀx subject to Ax = b and x ≥ 0.

Each iteration starts afresh from its basis. This is the version to read, and to run on small
programs; ``coursekit.linprog`` is the one for work.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arguments import check_count
from coursekit.methods.arithmetic import Numbers, as_numbers, cleared
from coursekit.methods.bases import basic_direction, basic_solution, multipliers, reduced_costs
from coursekit.methods.linear_result import Iteration, LPStatus, SimplexResult
from coursekit.problems.linear import Basis, as_basis
from coursekit.textbook.ch17_simplex import most_negative, smallest_index


class PivotRule(NamedTuple):
    """The two choices that an iteration leaves open.

    ``entering(candidates, r)`` picks among the variables whose reduced cost r is negative.
    ``leaving(ties, d)`` picks among those that reach zero first along d, given in basis order.
    """

    entering: Callable[[list[int], Numbers], int]
    leaving: Callable[[list[int], Numbers], int]


bland = PivotRule(entering=smallest_index, leaving=smallest_index)
dantzig = PivotRule(entering=most_negative, leaving=smallest_index)


def simplex_iteration(
    A: ArrayLike,
    b: ArrayLike,
    c: ArrayLike,
    basis: Sequence[int],
    *,
    rule: PivotRule = bland,
    exact: bool = False,
) -> Iteration:
    """One iteration from a feasible basis, with its working. ``exact`` computes in fractions."""
    A, b, c = as_numbers(A, b=b, c=c, exact=exact)
    basis = as_basis(basis, *A.shape)
    x = basic_solution(A, b, basis)
    if (x < 0).any():
        raise ValueError(f"basis must be feasible, but it gives x[{x.argmin()}] = {x.min()}")

    r = reduced_costs(A, c, basis)
    record = Iteration(status=LPStatus.OPTIMAL, basis=basis, x=x, fun=sum(c * x), reduced_costs=r)
    if (r >= 0).all():
        return record

    entering = rule.entering(np.flatnonzero(r < 0).tolist(), r)
    d = basic_direction(A, basis, entering)
    record = replace(record, entering=entering, direction=d)
    if (d >= 0).all():
        return replace(record, status=LPStatus.UNBOUNDED)

    ratios = {i: x[i] / -d[i] for i in basis if d[i] < 0}
    step = min(ratios.values())
    after = cleared(x + step * d, x)
    leaving = rule.leaving([i for i in ratios if after[i] == 0], d)
    return replace(record, status=LPStatus.PIVOTED, ratios=ratios, step=step, leaving=leaving)


def simplex_step(
    A: ArrayLike, b: ArrayLike, c: ArrayLike, basis: Sequence[int]
) -> tuple[LPStatus, Basis]:
    """The status and the next basis after one iteration under Bland's rule."""
    iteration = simplex_iteration(A, b, c, basis)
    return iteration.status, iteration.next_basis


def simplex(
    A: ArrayLike,
    b: ArrayLike,
    c: ArrayLike,
    basis: Sequence[int],
    *,
    rule: PivotRule = bland,
    exact: bool = False,
    max_iter: int = 10_000,
) -> SimplexResult:
    """Pivot from a feasible basis until it is optimal, an edge is endless, or a basis recurs."""
    check_count("max_iter", max_iter)
    A, b, c = as_numbers(A, b=b, c=c, exact=exact)
    trace: list[Iteration] = []
    seen: set[frozenset[int]] = set()
    status = LPStatus.PIVOTED
    while status is LPStatus.PIVOTED:
        last = simplex_iteration(A, b, c, basis, rule=rule)
        trace.append(last)
        status, basis = last.status, last.next_basis
        if frozenset(last.basis) in seen:
            status = LPStatus.CYCLING
        elif status is LPStatus.PIVOTED and len(trace) > max_iter:
            status = LPStatus.MAX_ITER
        seen.add(frozenset(last.basis))
    nit = len(trace) - 1
    return SimplexResult(
        status=status, basis=last.basis, x=last.x, fun=last.fun, nit=nit, trace=tuple(trace)
    )


class FirstBasis(NamedTuple):
    """A feasible ``basis`` for the independent ``rows`` of A, which imply the other rows.

    If there is no feasible point, ``basis`` is None and ``certificate`` is a y with Aᵀy ≤ 0 and
    bᵀy > 0.
    """

    basis: Basis | None
    rows: list[int]
    certificate: Numbers | None = None


def first_basis(A: ArrayLike, b: ArrayLike, *, exact: bool = False) -> FirstBasis:
    """Phase one: give each row an artificial variable, and minimize the sum of those."""
    A, b = as_numbers(A, b=b, exact=exact)
    m, n = A.shape
    wide = np.hstack([A, np.diag(np.where(b < 0, -1, 1))])
    cost = np.repeat([0, 1], [n, m])
    run = simplex(wide, b, cost, range(n, n + m))
    if not run.success:
        raise ValueError(f"A is too large or too ill-conditioned: phase one ended as {run.status}")
    if run.fun > 0:
        return FirstBasis(None, list(range(m)), multipliers(wide, cost, run.basis))

    # An artificial variable that is still basic is zero. Swap it out, or else drop its row.
    basis, rows = list(run.basis), list(range(m))
    for artificial in [j for j in basis if j >= n]:
        entries = reduced_costs(wide, np.arange(n + m) == artificial, basis)[:n]
        if entries.any():
            basis[basis.index(artificial)] = int(abs(entries).argmax())
        else:
            rows.remove(artificial - n)
    return FirstBasis(tuple(j for j in basis if j < n), rows)
