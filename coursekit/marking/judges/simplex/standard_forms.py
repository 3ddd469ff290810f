"""Programs with free variables, and the judge of a student's standard form."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from coursekit.arrays import Matrix, Vector
from coursekit.marking.failure import CallFailure, Failure
from coursekit.marking.judges.simplex.bases import agree, listed
from coursekit.marking.tester import Tester
from coursekit.problems.linear import LinearProgram, linear_program


class Program(NamedTuple):
    """The arguments of the assignment's ``to_standard_form``."""

    c: Vector
    A_ub: Matrix
    b_ub: Vector
    A_eq: Matrix
    b_eq: Vector
    free: NDArray[np.bool_]

    @classmethod
    def of(cls, *parts: ArrayLike) -> "Program":
        """The fields in order, from lists, which may be empty."""
        c, A_ub, b_ub, A_eq, b_eq, free = (np.array(part, dtype=float) for part in parts)
        return cls(c, A_ub.reshape(-1, c.size), b_ub, A_eq.reshape(-1, c.size), b_eq, free > 0)

    @classmethod
    def random(
        cls,
        rng: np.random.Generator,
        inequalities: int,
        equations: int,
        free: Sequence[bool],
        sign: int = -1,
        short: bool = False,
    ) -> "Program":
        """A program with a minimizer at which the free variables are negative.

        Its first inequality has slack there, and right-hand side i has the sign of ``sign**i``.
        With ``short``, its numbers have few digits.
        """

        def draw(low: float, high: float, size: int | tuple[int, int]) -> Any:
            numbers = rng.uniform(low, high, size)
            return np.round(4 * numbers) / 4 if short else numbers

        m, k = inequalities + equations, inequalities
        x = np.where(free, -1, 1) * draw(1, 2, len(free))
        rows = rng.choice([-1, 1], (m, x.size)) * draw(0.5, 2, (m, x.size))
        rows *= (np.where(rows @ x < 0, -1, 1) * sign ** np.arange(m))[:, None]
        slack = np.arange(m) < min(k, 1)
        b, c = rows @ x + slack, -(draw(1, 2, m) * ~slack) @ rows
        if slack.all():
            c = draw(1, 2, x.size) * ~np.array(free)
        return cls(c, rows[:k], b[:k], rows[k:], b[k:], np.array(free))

    def as_integers(self, *names: str) -> "Program":
        """The same, with these fields cut to integer arrays."""
        return self._replace(**{name: getattr(self, name).astype(int) for name in names})

    @property
    def linear(self) -> LinearProgram:
        """The same program, as the theorem checks take it."""
        return linear_program(*self[:5], [(None if free else 0, None) for free in self.free])


def read_form(t: Tester, convert: Callable[..., Any], p: Program) -> tuple[Matrix, Vector, Vector]:
    """The (A, b, c) that the student's function returns, which must have the right shapes."""
    k, split = p.b_ub.size, int(p.free.sum())
    m, n = k + p.b_eq.size, p.c.size + split + k
    parts = t.parts(convert(*p), 3, "the result (A, b, c)")
    if [getattr(part, "shape", None) for part in parts] == [(n,), (m, n), (m,)]:
        t.slip("Expected the result to be (A, b, c), but it has the shapes of (c, A, b).")
        parts = (*parts[1:], parts[0])
    A, b, c = parts
    try:
        return t.array(A, (m, n), "A"), t.vector(b, m, "b"), t.vector(c, n, "c")
    except CallFailure as failure:
        raise CallFailure(
            f"{failure.message} The constraints number {m}, and the variables {n}: "
            f"{p.c.size} for x, {split} for x⁻ and {k} for the slacks."
        ) from None


def judge_form(t: Tester, convert: Callable[..., Any], p: Program) -> None:
    """The costs are right, and the equations have the right solutions, in any order or scale."""
    A, b, c = read_form(t, convert, p)
    _judge_costs(t, c, p)
    found, wanted = np.column_stack([A, b]), _equations(p)
    parts = (A, wanted[:, :-1], "A"), (b, wanted[:, -1], "the vector b")
    if _equivalent(found, wanted) or all(np.array_equal(*q[:2]) or t.rounding(*q) for q in parts):
        return
    k, n = p.b_ub.size, p.c.size
    sides = wanted[:, -1:]
    known = {
        "every slack has the wrong sign for its row. Your equations say A_ub x − s = b_ub, which "
        "turns ≤ into ≥.": _equations(p, slack=-1),
        "a row with a negative right-hand side is multiplied by −1, but its slack is not, which "
        "turns ≤ into ≥. Add the slack first, or leave the row as it is: b may be negative.": (
            _equations(p, slack=np.where(sides < 0, -1, 1))
        ),
        "the column of x⁻ is a copy of that of x⁺, and must be its negative.": _equations(p, 1),
        "a negative entry of b has changed sign, and its row of A has not.": np.hstack(
            [wanted[:, :-1], np.abs(sides)]
        ),
        "A is stored as integers, which cuts off its fractions.": np.hstack(
            [np.trunc(wanted[:, :-1]), sides]
        ),
        "b is stored as integers, which cuts off its fractions.": np.hstack(
            [wanted[:, :-1], np.trunc(sides)]
        ),
    }
    fitting = [cause for cause, rows in known.items() if _equivalent(found, rows)]
    message = "The equations Az = b do not say the same as the constraints that were given."
    for i, row in enumerate(wanted):
        if not _spans(found, row[None]):
            message += (
                f" Row {i if i < k else i - k} of {'A_ub' if i < k else 'A_eq'} should give "
                f"the row {listed(row[:-1])} with the right-hand side {row[-1]:.6g}, "
                "but that does not follow from your equations."
            )
            break
    order = f"The columns are x ({n}), x⁻ ({p.free.sum()}), the slacks ({k}), and then b."
    tables = [order, "Yours:", _table(found), "A right one:", _table(wanted)]
    raise Failure(message, fitting[0] if len(fitting) == 1 else "", comparison="\n".join(tables))


def _judge_costs(t: Tester, c: Vector, p: Program) -> None:
    minus, slacks = -p.c[p.free], np.zeros(p.b_ub.size)
    right = np.concatenate([p.c, minus, slacks])
    paired = np.insert(p.c, np.flatnonzero(p.free) + 1, minus)
    order = "First come all the x, then all the x⁻, and then the slacks."
    causes = [
        ("x⁻ has the cost of x⁺, and needs its negative.", np.concatenate([p.c, -minus, slacks])),
        ("the costs are negated, although both programs minimize.", -right),
        (f"the slacks stand before the x⁻. {order}", np.concatenate([p.c, slacks, minus])),
        (f"each x⁻ stands right after its x⁺. {order}", np.concatenate([paired, slacks])),
    ]
    if any(part.dtype.kind == "i" for part in p[:5]):
        causes.append(("c is stored as integers, which cuts off its fractions.", np.trunc(right)))
    agree(t, c, right, "the vector c", causes)


def _equations(p: Program, split: int = -1, slack: Matrix | int = 1) -> Matrix:
    """A with b as one more column, given the signs of the columns of x⁻ and of the slacks."""
    rows = np.vstack([p.A_ub, p.A_eq])
    slacks = np.eye(len(rows), p.b_ub.size) * slack
    return np.column_stack([rows, split * rows[:, p.free], slacks, np.append(p.b_ub, p.b_eq)])


def _table(rows: Matrix) -> str:
    return "\n".join(
        "".join(f" {entry + 0:>8.6g}" for entry in row[:-1]) + f"  | {row[-1] + 0:>8.6g}"
        for row in rows
    )


def _equivalent(rows: Matrix, others: Matrix) -> bool:
    return np.array_equal(rows, others) or (_spans(rows, others) and _spans(others, rows))


def _spans(rows: Matrix, others: Matrix) -> bool:
    """Whether each of ``others`` is a combination of ``rows``."""
    weights = np.linalg.lstsq(rows.T, others.T)[0]
    return bool(np.abs(weights.T @ rows - others).max() <= 1e-9 * np.abs(others).max())
