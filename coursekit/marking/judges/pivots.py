"""Linear programs built backwards from a tableau, and the judges of a student's pivots."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arrays import Matrix, Vector
from coursekit.marking.failure import Failure
from coursekit.marking.tester import Tester

# The data are chosen so that rounding errors lie far below this, and true values far above it.
TOL = 1e-9


@dataclass(frozen=True, eq=False)
class Tableau:
    """Minimize cᵀx subject to Ax = b and x ≥ 0, seen from ``basis``."""

    A: Matrix
    b: Vector
    c: Vector
    basis: list[int]

    @classmethod
    def with_slacks(cls, c: ArrayLike, A_ub: ArrayLike, b_ub: ArrayLike) -> Self:
        """A program with A_ub x ≤ b_ub and x ≥ 0, seen from its slack basis."""
        m, n = np.shape(A_ub)
        A, cost = np.hstack([A_ub, np.eye(m)]), np.append(c, np.zeros(m))
        return cls(A, np.array(b_ub, dtype=float), cost, list(range(n, n + m)))

    @classmethod
    def planted(
        cls,
        rng: np.random.Generator,
        columns: ArrayLike,
        values: ArrayLike,
        costs: ArrayLike,
        ranks: Sequence[int] | None = None,
    ) -> Self:
        """B = I, with these basic ``values``, and nonbasic ``columns`` and ``costs`` in order.

        The basic variables get random numbers. Row i has the ``ranks[i]``-th smallest of them.
        """
        n, m = np.shape(columns)
        numbers = rng.permutation(n + m)
        order = rng.permutation(m) if ranks is None else list(ranks)
        basis, others = np.sort(numbers[:m])[order], np.sort(numbers[m:])
        A, c = np.zeros((m, n + m)), np.zeros(n + m)
        A[:, basis], A[:, others], c[others] = np.eye(m), np.transpose(columns), costs
        return cls(A, np.array(values, dtype=float), c, basis.tolist())

    @classmethod
    def random(cls, rng: np.random.Generator, pivots: int, status: str = "optimal") -> Self:
        """A program that Bland's rule ends with ``status``, after at least so many pivots.

        No ratio test on the way comes near a tie.
        """
        while True:
            columns = rng.integers(-3 if status == "unbounded" else -1, 5, (5, 3))
            start = cls.planted(rng, columns, rng.integers(2, 10, 3), rng.integers(-6, 0, 5))
            here, count = start, 0
            while here.status == "pivoted" and len(here.leaving(1e-2)) == 1:
                here, count = here.at(here.step()[1]), count + 1
            if here.status == status and count >= pivots:
                return start.disguised(rng)

    def disguised(self, rng: np.random.Generator) -> Self:
        """The same tableau from a full B and nonzero basic costs. Integers stay integers."""
        m = len(self.b)
        mix = rng.choice([-1, 1], (m, 1)) * (m * np.eye(m) + rng.choice([-1, 1], (m, m)))
        mix += np.diag(np.sign(np.diag(mix)))
        c = self.c + rng.choice([-2, -1, 1, 2], m) @ self.A
        return replace(self, A=mix @ self.A, b=mix @ self.b, c=c)

    def as_integers(self) -> Self:
        """The same program in integer arrays. Its data must be whole numbers."""
        return replace(self, A=self.A.astype(int), b=self.b.astype(int), c=self.c.astype(int))

    def at(self, basis: Sequence[int]) -> Self:
        """The same program from another basis."""
        return replace(self, basis=list(basis))

    @property
    def args(self) -> tuple[Matrix, Vector, Vector, list[int]]:
        """A, b, c and the basis."""
        return self.A, self.b, self.c, self.basis

    @cached_property
    def body(self) -> Matrix:
        """B⁻¹A, with B⁻¹b as one more column."""
        return np.linalg.solve(self.A[:, self.basis], np.column_stack([self.A, self.b]))

    @property
    def x(self) -> Vector:
        """The basic solution."""
        x = np.zeros(self.c.size)
        x[self.basis] = self.body[:, -1]
        return x

    @cached_property
    def r(self) -> Vector:
        """The reduced costs."""
        return self.c - self.c[self.basis] @ self.body[:, :-1]

    @cached_property
    def downhill(self) -> list[int]:
        """The variables with a negative reduced cost. Bland's rule takes the first."""
        return np.flatnonzero(self.r < -TOL).tolist()

    @cached_property
    def ratios(self) -> dict[int, float]:
        """For each basic variable that falls as Bland's choice enters, when it reaches zero."""
        rows = zip(self.basis, self.body[:, -1], self.body[:, self.downhill[0]])
        return {i: max(float(value / rate), 0.0) for i, value, rate in rows if rate > TOL}

    @property
    def status(self) -> str:
        """What one iteration under Bland's rule reports."""
        return "optimal" if not self.downhill else "pivoted" if self.ratios else "unbounded"

    def leaving(self, tol: float = TOL) -> list[int]:
        """The variables within ``tol`` of the least ratio. Bland's rule takes the first."""
        least = min(self.ratios.values())
        return sorted(i for i, ratio in self.ratios.items() if ratio <= least + tol)

    def step(self) -> tuple[str, list[int]]:
        """The status and the next basis."""
        if self.status != "pivoted":
            return self.status, list(self.basis)
        leaving = self.leaving()[0]
        return "pivoted", [self.downhill[0] if i == leaving else i for i in self.basis]


def judge_step(t: Tester, simplex_step: Callable[..., Any], here: Tableau) -> Tableau:
    """One call of a student's ``simplex_step`` is right. Returns the tableau that it leads to."""
    status, basis = t.parts(simplex_step(*here.args), 2, "the result (status, basis)")
    status = t.word(status, ("pivoted", "optimal", "unbounded"), "the status")
    _judge_status(here, status)
    new = here.basis if status == "unbounded" and basis is None else _basis(t, here, basis)
    if status == "pivoted":
        _judge_pivot(t, here, new, "The pivot", exact_ties=True)
    else:
        t.expect(set(new) == set(here.basis), f"With status {status!r} the basis must not change.")
    return here.at(new)


def judge_run(
    t: Tester, simplex: Callable[..., Any], start: Tableau, *, exact_list: bool = False
) -> list[list[int]]:
    """Each pivot of a student's ``simplex`` is right, and so is its end. Returns the bases.

    A first basis left out, or a last one listed twice, is charged only with ``exact_list``.
    After the first pivot, rounding may have split a tie, so any variable in it may leave.
    """
    status, listed = t.parts(simplex(*start.args), 2, "the result (status, bases)")
    status = t.word(status, ("optimal", "unbounded"), "the status")
    t.expect(
        isinstance(listed, list | tuple | np.ndarray),
        "Expected the second result to be a list of bases.",
    )
    bases = [_basis(t, start, basis) for basis in listed]
    if not bases or set(bases[0]) != set(start.basis):
        t.expect(
            not exact_list,
            f"The list of bases must begin with the given one, {start.basis}, but it does not.",
            "the first basis is left out, or was changed in place after it was listed.",
        )
        bases.insert(0, start.basis)
    if len(bases) > 1 and set(bases[-1]) == set(bases[-2]):
        t.expect(
            not exact_list,
            "The last two entries of the list are the same basis.",
            "a basis is listed although no pivot was made, or is changed in place afterward.",
        )
        bases.pop()
    here = start
    for k, new in enumerate(bases[1:]):
        _judge_status(here, "pivoted")
        _judge_pivot(t, here, new, f"Pivot {k}", exact_ties=k == 0)
        here = here.at(new)
    _judge_status(here, status, "the loop ends too soon, or the last basis is not listed.")
    return bases


def _basis(t: Tester, here: Tableau, value: Any) -> list[int]:
    basis, m = t.indices(value, here.c.size, "a basis"), len(here.b)
    t.expect(len(basis) == m, f"A basis must have {m} entries, but {basis} has {len(basis)}.")
    return basis


def _judge_status(here: Tableau, status: str, early: str = "") -> None:
    endless = [j for j in here.downhill if (here.body[:, j] <= TOL).all()]
    # Any endless downhill edge is a proof, even if Bland's rule would have taken another.
    if status == here.status or (status == "unbounded" and endless):
        return
    if not here.downhill:
        fact = f"no reduced cost is below −10⁻⁹ (the least is {here.r.min():.3g})"
        hint = "a reduced cost that is zero up to rounding is taken to be negative."
    else:
        j = here.downhill[0]
        fact = f"variable {j} has the reduced cost {here.r[j]:.4g}, and "
        if here.ratios:
            fact += f"variable {here.leaving()[0]} reaches zero as it enters"
            hint = early or (
                "the ratio test drops zero ratios, or picks its rows by the wrong sign."
                if status == "unbounded"
                else "the tolerance is too large, or a step of length zero is taken for the end."
            )
        else:
            fact += "no basic variable falls by more than rounding as it enters"
            hint = "the test for an endless edge is missing, or has no tolerance."
    raise Failure(
        f"At the basis {here.basis}, {fact}. So the status is {here.status!r}, not {status!r}.",
        hint,
    )


def _judge_pivot(t: Tester, here: Tableau, new: list[int], name: str, exact_ties: bool) -> None:
    came, went = set(new) - set(here.basis), set(here.basis) - set(new)
    t.expect(len(came) == 1, f"{name} must exchange one variable, but {here.basis} became {new}.")
    (entering,), (leaving,), ties = came, went, here.leaving()
    where = f"{name} from the basis {here.basis}"
    steepest = entering in here.downhill and here.r[entering] <= here.r.min() + TOL
    t.expect(
        entering == here.downhill[0],
        f"{where} brings in variable {entering}, with the reduced cost {here.r[entering]:.3g}, "
        f"but the first with a negative one is variable {here.downhill[0]}.",
        "that is Dantzig's rule, which can cycle."
        if steepest
        else "take the smallest index whose reduced cost is below −10⁻⁹.",
    )
    least = here.ratios[ties[0]]
    t.expect(
        leaving in here.ratios,
        f"{where} removes variable {leaving}, which does not fall as variable {entering} enters.",
        "the ratio test needs a tolerance on d, or a row number is confused with a variable's.",
    )
    t.expect(
        leaving in ties,
        f"{where} removes variable {leaving}, with the ratio {here.ratios[leaving]:.6g}, but "
        f"variable {ties[0]} has the ratio {least:.6g}, and so turns negative.",
        "zero ratios are dropped." if least <= TOL else "the least ratio must win.",
    )
    t.expect(
        leaving == ties[0] or not exact_ties,
        f"{where} removes variable {leaving}, but the variables {ties} tie in the ratio test.",
        "a tie goes to the variable with the smallest index, in whichever row it stands.",
    )
