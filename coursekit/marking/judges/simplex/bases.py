"""The judges of a student's basic solutions and reduced costs."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from coursekit.arrays import Vector
from coursekit.marking.failure import Failure
from coursekit.marking.judges.simplex.pivots import Tableau
from coursekit.marking.tester import Tester


def listed(vector: Vector) -> str:
    """All the entries, with rounding errors shown as zero."""
    return f"({', '.join(f'{entry if abs(entry) > 1e-12 else 0:.6g}' for entry in vector)})"


def agree(
    t: Tester,
    found: Vector,
    wanted: Vector,
    what: str,
    causes: Sequence[tuple[str, Vector]],
    ignored: Sequence[int] = (),
) -> None:
    """The vectors agree. A cause is named if it alone gives ``found``, but for ``ignored`` entries.

    One cause may be listed with several values.
    """
    try:
        t.close(found, wanted, what, atol=1e-10)
    except Failure as failure:

        def fits(value: Vector) -> bool:
            return np.allclose(np.delete(found - value, list(ignored)), 0, rtol=0, atol=1e-9)

        fitting = {cause for cause, value in causes if fits(value)}
        hint = fitting.pop() if len(fitting) == 1 and not fits(wanted) else ""
        message = failure.message
        if np.abs(found - wanted).max() > 1e-4 * np.abs(wanted).max():
            message = f"Expected {what} to be {listed(wanted)}, but it is {listed(found)}."
        raise Failure(message, hint) from None


def judge_point(t: Tester, basic_solution: Callable[..., Any], here: Tableau) -> Vector:
    """A student's ``basic_solution`` is right at this basis. Returns its result."""
    A, b, c, basis = here.args
    x = t.vector(basic_solution(A, b, basis), c.size, "x, with an entry for every variable,")
    B, values = A[:, basis], here.body[:, -1]

    def placed(entries: Vector, places: Sequence[int] = basis) -> Vector:
        point = np.zeros(c.size)
        point[list(places)] = entries
        return point

    order = "the right values stand in the wrong places. Entry i of B⁻¹b belongs to basis[i]."
    causes = [
        (order, placed(values, sorted(basis))),
        (order, placed(values, range(len(b)))),
        (order, placed(here.x[sorted(basis)])),
        ("the system is solved with Bᵀ, and needs B.", placed(np.linalg.solve(B.T, b))),
        ("b is multiplied by B, and not by its inverse.", placed(B @ b)),
        ("negative entries are replaced by zero. Return them as they are.", np.maximum(here.x, 0)),
        ("negative entries lose their sign. Return them as they are.", np.abs(here.x)),
    ]
    if b.dtype.kind == "i":
        causes.append(("x is stored as integers, which cuts off its fractions.", np.trunc(here.x)))
    agree(t, x, here.x, "the vector x", causes)
    return x


def judge_slopes(t: Tester, reduced_costs: Callable[..., Any], here: Tableau) -> Vector:
    """A student's ``reduced_costs`` is right at this basis. Returns its result."""
    A, _, c, basis = here.args
    r = t.vector(reduced_costs(A, c, basis), c.size, "c̄, with an entry for every variable,")
    B, ordered = A[:, basis], sorted(basis)
    order = "the entries of c_B and the columns of B are not in the same order."
    causes = [
        ("the sign is reversed: this is Aᵀy − c.", -here.r),
        ("this is c + Aᵀy, where it should be c − Aᵀy.", 2 * c - here.r),
        ("y solves a system with B, where it needs Bᵀ.", c - np.linalg.solve(B, c[basis]) @ A),
        (order, c - c[ordered] @ here.body[:, :-1]),
        (order, c - np.linalg.solve(A[:, ordered].T, c[basis]) @ A),
    ]
    if c.dtype.kind == "i":
        causes.append(("c̄ is stored as integers, which cuts off its fractions.", np.trunc(here.r)))
    # Many answers set the basic entries to zero, whatever their formula gives there.
    agree(t, r, here.r, "the vector c̄", causes, ignored=basis)
    return r
