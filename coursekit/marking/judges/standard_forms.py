"""Programs with free variables, and the judge of a student's standard form."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from coursekit.arrays import Matrix, Vector
from coursekit.marking.failure import Failure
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
        cls, rng: np.random.Generator, inequalities: int, equations: int, free: Sequence[bool]
    ) -> "Program":
        """A program with a minimizer at which the free variables are negative.

        Its first inequality has slack there, and the right-hand sides alternate in sign.
        """
        m, k = inequalities + equations, inequalities
        x = np.where(free, -1, 1) * rng.uniform(1, 2, len(free))
        rows = rng.choice([-1, 1], (m, x.size)) * rng.uniform(0.5, 2, (m, x.size))
        rows *= (np.sign(rows @ x) * (-1) ** np.arange(m))[:, None]
        slack = np.arange(m) < min(k, 1)
        b, c = rows @ x + slack, -(rng.uniform(1, 2, m) * ~slack) @ rows
        if slack.all():
            c = rng.uniform(1, 2, x.size) * ~np.array(free)
        return cls(c, rows[:k], b[:k], rows[k:], b[k:], np.array(free))

    @property
    def linear(self) -> LinearProgram:
        """The same program, as the theorem checks take it."""
        return linear_program(*self[:5], [(None if free else 0, None) for free in self.free])


def read_form(t: Tester, convert: Callable[..., Any], p: Program) -> tuple[Matrix, Vector, Vector]:
    """The (A, b, c) that the student's function returns, which must have the right shapes."""
    m, n = p.b_ub.size + p.b_eq.size, p.c.size + int(p.free.sum()) + p.b_ub.size
    A, b, c = t.parts(convert(*p), 3, "the result (A, b, c)")
    return t.array(A, (m, n), "A"), t.vector(b, m, "b"), t.vector(c, n, "c")


def judge_form(t: Tester, convert: Callable[..., Any], p: Program) -> None:
    """The costs are right, and the equations have the right solutions, in any order or scale."""
    A, b, c = read_form(t, convert, p)
    k, rows = p.b_ub.size, np.vstack([p.A_ub, p.A_eq])

    def cost(split: float) -> Vector:
        return np.concatenate([p.c, split * p.c[p.free], np.zeros(k)])

    causes = {"x⁻ must cost −cⱼ.": cost(1), "x⁻ has no cost.": cost(0), "we minimize.": -cost(-1)}
    t.close(c, cost(-1), "c", causes=causes)

    def equivalent(split: float = -1, slack: float = 1, right: Callable = np.asarray) -> bool:
        parts = [rows, split * rows[:, p.free], slack * np.eye(len(rows), k)]
        wanted = np.column_stack([*parts, right(np.append(p.b_ub, p.b_eq))])
        found = np.column_stack([A, b])
        return _spans(found, wanted) and _spans(wanted, found)

    known: dict[str, dict[str, Any]] = {
        "a slack is added to the left side of ≤, not subtracted.": {"slack": -1},
        "the column of x⁻ is minus the column of x⁺.": {"split": 1},
        "an entry of b changed sign, and its row did not.": {"right": np.abs},
    }
    if equivalent():
        return
    raise Failure(
        "The equations Az = b do not say the same as the constraints that were given.",
        next(
            (cause for cause, slip in known.items() if equivalent(**slip)),
            "check the order of the columns, and that each row keeps its slack and its entry of b.",
        ),
    )


def _spans(rows: Matrix, others: Matrix) -> bool:
    """Whether each of ``others`` is a combination of ``rows``."""
    weights = np.linalg.lstsq(rows.T, others.T)[0]
    return bool(np.abs(weights.T @ rows - others).max() <= 1e-9 * np.abs(others).max())
