"""Newton's method under Ax = b, and the simplex method."""

from collections.abc import Iterator
from typing import Any

from numpy.typing import ArrayLike

from coursekit.auditing.run import Run, needs
from coursekit.theorems import equality_newton, simplex
from coursekit.theorems.verdict import Verdict


def newton(
    run: Run, multipliers: ArrayLike | None = None, c1: float | None = None
) -> Iterator[Verdict]:
    """The steps are Newton's for the KKT system. ``multipliers`` has a row for each iterate."""
    problem, x = run.whole, run.head.x
    lam: Any = None if multipliers is None else list(multipliers)[: len(x)]  # type: ignore[arg-type]
    yield equality_newton.newton_steps(problem, x, lam)
    yield equality_newton.infeasibility_shrinks(problem, x)
    yield equality_newton.feasible_after_full_step(problem, x)
    if lam is None:
        yield needs(equality_newton.DECREASE, "multipliers")
    else:
        yield equality_newton.residual_decrease(problem, x, lam, c1=c1 or 0.0)
        yield equality_newton.residual_bound(problem, x, lam)
    yield equality_newton.equality_newton_rate(problem, x)


def pivots(run: tuple[Any, Any, Any, Any], rule: str | None = None) -> Iterator[Verdict]:
    """``run`` is A, b, c and the bases. The only ``rule`` that can be judged is "bland"."""
    A, b, c, bases = run
    if rule not in (None, "bland"):
        raise ValueError(f'rule must be "bland" or left out, but it is {rule!r}')
    if not (feasible := simplex.feasible_bases(A, b, bases)).fails:
        yield feasible  # or the next check names the pivot at fault
    yield simplex.valid_pivots(A, b, c, bases)
    yield simplex.cost_descends(A, b, c, bases)
    yield simplex.no_basis_twice(bases)
    yield (
        simplex.follows_bland(A, b, c, bases)
        if rule
        else needs(simplex.BLAND_ENTERING, 'rule="bland"')
    )
    optimal = simplex.optimal_basis(A, b, c, bases[-1])
    unbounded = simplex.unbounded_basis(A, b, c, bases[-1])
    yield unbounded if optimal.fails and unbounded.holds else optimal
