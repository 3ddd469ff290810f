"""Linear programs built backwards from a tableau, and the judges of a student's pivots."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arrays import Matrix, Vector
from coursekit.marking.departure import side_by_side
from coursekit.marking.failure import CallFailure, Failure
from coursekit.marking.tester import Tester

# The data are chosen so that rounding errors lie far below this, and true values far above it.
TOL = 1e-9
# Every minor of this matrix is 0 or ± a power of 2, so elimination with it is exact.
MIX = np.array([[2.0, -1, 0], [0, 1, 1], [0, 0, -2]])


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
    def written(
        cls, basis: list[int], columns: ArrayLike, values: ArrayLike, costs: ArrayLike
    ) -> Self:
        """B = I, with these basic ``values``, and nonbasic ``columns`` and ``costs`` in order."""
        n, m = np.shape(columns)
        others = [j for j in range(n + m) if j not in basis]
        A, c = np.zeros((m, n + m)), np.zeros(n + m)
        A[:, basis], A[:, others], c[others] = np.eye(m), np.transpose(columns), costs
        return cls(A, np.array(values, dtype=float), c, basis)

    @classmethod
    def planted(
        cls,
        rng: np.random.Generator,
        columns: ArrayLike,
        values: ArrayLike,
        costs: ArrayLike,
        ranks: Sequence[int] | None = None,
    ) -> Self:
        """``written``, with random basic variables. Row i has the ``ranks[i]``-th smallest."""
        n, m = np.shape(columns)
        numbers = rng.permutation(n + m)
        order = rng.permutation(m) if ranks is None else list(ranks)
        return cls.written(np.sort(numbers[:m])[order].tolist(), columns, values, costs)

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

    def mixed(self) -> Self:
        """Like ``disguised`` for up to three rows, with short numbers and no rounding."""
        m = len(self.b)
        mix, y = MIX[:m, :m], np.array([2, -1, 3])[:m]
        return replace(self, A=mix @ self.A + 0, b=mix @ self.b + 0, c=self.c + y @ self.A)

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
        return self.ratios_for(self.downhill[0])

    def ratios_for(self, entering: int) -> dict[int, float]:
        """The same, whichever variable enters."""
        rows = zip(self.basis, self.body[:, -1], self.body[:, entering])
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


def judge_step(
    t: Tester, simplex_step: Callable[..., Any], here: Tableau, *, bland: bool = True
) -> Tableau:
    """One call of a student's ``simplex_step`` is right. Returns the tableau that it leads to.

    Without ``bland``, any downhill variable may enter, and any with the least ratio may leave.
    """
    status, basis = _pair(t, simplex_step(*here.args), "(status, basis)")
    status = t.word(status, ("pivoted", "optimal", "unbounded"), "the status")
    _judge_status(here, status, f"At the basis {here.basis}", bland)
    if status != "pivoted" and basis is None:
        t.slip(f"With the status {status!r}, return the given basis, and not None.")
        return here
    new = _basis(t, here, basis, "the returned basis")
    if status == "pivoted":
        _judge_pivot(t, here, new, "The pivot", bland, exact_ties=bland)
    else:
        t.expect(
            set(new) == set(here.basis),
            f"With the status {status!r} the basis must stay {here.basis}, but it is {new}.",
        )
    return here.at(new)


def judge_run(
    t: Tester,
    simplex: Callable[..., Any],
    start: Tableau,
    *,
    bland: bool = True,
    exact_pivots: int = 1,
    exact_list: bool = False,
) -> list[list[int]]:
    """Each pivot of a student's ``simplex`` is right, and so is its end. Returns the bases.

    After ``exact_pivots`` pivots, rounding may have split a tie, so any variable in it may leave.
    ``exact_list`` has no effect, and is there for notebooks of the first release.
    """
    status, listed = _pair(t, simplex(*start.args), "(status, bases)")
    bases = _bases(t, start, listed)
    here, k = start, 0
    try:
        for k, new in enumerate(bases[1:]):
            _judge_status(here, "pivoted", f"The list goes on after {here.basis}, but there", bland)
            _judge_gap(here, new)
            _judge_pivot(t, here, new, f"Pivot {k}", bland, exact_ties=bland and k < exact_pivots)
            here = here.at(new)
        k = len(bases) - 1
        status = t.word(status, ("optimal", "unbounded"), "the status")
        end = f"The list ends with {here.basis}, after {k} pivot{'s' * (k != 1)}. There"
        if status == "optimal" and here.status == "pivoted":
            raise Failure(f"{end}, {_state(here)}. So the list must go on to another basis.")
        _judge_status(here, status, end, bland)
    except Failure as failure:
        right = bases[: k + 1] + [here.step()[1]] * (here.status == "pivoted")
        columns = [[str(sorted(basis)) for basis in run] for run in (bases, right)]
        if columns[0] != columns[1]:
            table = side_by_side(columns[0], columns[1], k + 1, "basis")
            failure.comparison = f"{table}\n\n{failure.comparison}".rstrip()
        raise
    return bases


def _pair(t: Tester, result: Any, form: str) -> tuple[Any, Any]:
    first, second = t.parts(result, 2, f"the result {form}")
    if isinstance(second, str) and not isinstance(first, str):
        t.slip(f"Expected the result to be {form}, but the status comes second.")
        first, second = second, first
    t.expect(isinstance(first, str), f"In the result {form}, the status must be a string.")
    return first, second


def _basis(t: Tester, here: Tableau, value: Any, what: str) -> list[int]:
    basis, m = t.indices(value, here.c.size, what), len(here.b)
    t.expect(len(basis) == m, f"A basis must have {m} entries, but {basis} has {len(basis)}.")
    return basis


def _bases(t: Tester, start: Tableau, listed: Any) -> list[list[int]]:
    """The bases of a run. To leave out the first one, or to list one twice in a row, is a slip."""
    if not isinstance(listed, list | tuple | np.ndarray) or any(map(np.isscalar, listed)):
        raise CallFailure(
            "Expected the second result to be a list of all the bases visited, each of them a "
            f"list such as {start.basis}."
        )
    bases = [_basis(t, start, basis, f"entry {k} of the list") for k, basis in enumerate(listed)]
    if not bases or set(bases[0]) != set(start.basis):
        message = f"The list of bases must begin with the given one, {start.basis}, but it "
        if len(bases) > 1 and all(basis == bases[0] for basis in bases):
            raise Failure(f"{message}holds {bases[0]} in all its {len(bases)} entries.")
        t.slip(message + (f"begins with {bases[0]}." if bases else "is empty."))
        bases.insert(0, start.basis)
    once = [new for old, new in zip([[], *bases], bases) if set(new) != set(old)]
    if len(once) < len(bases):
        twice = next(new for old, new in zip(bases, bases[1:]) if set(new) == set(old))
        message = (
            f"The list holds the basis {twice} twice in a row. Each is to be listed once, and "
            "each pivot must change the basis."
        )
        if len(once) == 1 and start.status == "pivoted":
            raise Failure(f"{message} The list holds no other, although {_state(start)}.")
        t.slip(message)
    return once


def _judge_gap(here: Tableau, new: list[int]) -> None:
    """Fails if ``new`` is more than one exchange away, but comes later in a right run."""
    if len(set(new) - set(here.basis)) < 2:
        return
    missing, there = [], here.at(here.step()[1])
    while there.status == "pivoted" and set(there.basis) != set(new):
        missing.append(there)
        there = there.at(there.step()[1])
    if missing and set(there.basis) == set(new):
        still = all(np.allclose(skipped.x, here.x, 0, TOL) for skipped in missing)
        raise Failure(
            f"The list goes from {here.basis} straight to {new}, which Bland's rule reaches only "
            f"after {len(missing) + 1} pivots. The basis {missing[0].basis} must be listed first.",
            "pivots with the ratio zero are left off the list. They keep x, but change the basis."
            * still,
        )


def _state(here: Tableau) -> str:
    """Why the status at this basis is what it is."""
    if not here.downhill:
        return f"no reduced cost is below −10⁻⁹ (the least is {here.r.min() + 0:.3g})"
    j = here.downhill[0]
    fact = f"variable {j} has the reduced cost {here.r[j]:.4g}, and as it enters, "
    if not here.ratios:
        return f"{fact}no basic variable has a rate d below −10⁻⁹"
    i = here.leaving()[0]
    return f"{fact}variable {i} falls, with the ratio {_cleared(here.ratios[i]):.6g}"


def _judge_status(here: Tableau, status: str, where: str, bland: bool) -> None:
    if status == here.status:
        return
    endless = [not here.ratios_for(j) for j in here.downhill]
    # Any endless downhill edge is a proof, even if Bland's rule would have taken another.
    if (status == "unbounded" and any(endless)) or (
        status == "pivoted" and not (bland or all(endless))
    ):
        return
    huge = status == "unbounded" and here.status == "pivoted" and min(here.ratios.values()) > 1e9
    raise Failure(
        f"{where}, {_state(here)}. So the status is {here.status!r}, not {status!r}."
        + " A ratio counts however large it is, so no finite number can stand for ∞." * huge,
        comparison=_workings(here, here.downhill[0] if here.downhill else None),
    )


def _judge_pivot(
    t: Tester, here: Tableau, new: list[int], name: str, bland: bool, exact_ties: bool
) -> None:
    came, went = set(new) - set(here.basis), set(here.basis) - set(new)
    t.expect(
        len(came) == 1,
        f"{name} must exchange exactly one variable, but goes from {here.basis} to {new}.",
    )
    (entering,), (leaving,), first = came, went, here.downhill[0]
    where = f"{name} from the basis {here.basis}"
    if entering not in (here.downhill[:1] if bland else here.downhill):
        raise Failure(
            f"{where} brings in variable {entering}, with the reduced cost "
            f"{here.r[entering] + 0:.3g}. Under Bland's rule the first variable with a reduced "
            f"cost below −10⁻⁹ enters. That is variable {first}, with {here.r[first]:.3g}.",
            comparison=_workings(here, None),
        )
    ratios = here.ratios_for(entering)
    ties = sorted(i for i in ratios if ratios[i] <= min(ratios.values()) + TOL)
    if leaving not in ratios:
        fault = "which does not fall. Only variables whose rate d is below −10⁻⁹ have a ratio."
    elif leaving not in ties:
        fault = (
            f"whose ratio is {ratios[leaving]:.6g}. Variable {ties[0]} has the least ratio, "
            f"{_cleared(ratios[ties[0]]):.6g}, so it must leave, or else it turns negative."
        )
    elif exact_ties and leaving != ties[0]:
        fault = (
            f"one of the variables {ties} that tie for the least ratio. The one with the smallest "
            f"number must leave, wherever it stands in the list: variable {ties[0]}."
        )
    else:
        return
    raise Failure(
        f"{where} rightly brings in variable {entering}, but removes variable {leaving}, {fault}",
        comparison=_workings(here, entering),
    )


def _workings(here: Tableau, entering: int | None) -> str:
    """The numbers from which a right step decides, for the student to compare with their own."""
    lines = [f"The reduced costs are ({', '.join(f'{_cleared(r):.4g}' for r in here.r)})."]
    if entering is not None:
        ratios, row = here.ratios_for(entering), "{:>14}{:>12}{:>12}{:>12}".format
        lines += [f"As variable {entering} enters:", row("basic variable", "x", "rate d", "ratio")]
        for i, value, rate in zip(here.basis, here.body[:, -1], -here.body[:, entering]):
            ratio = f"{_cleared(ratios[i]):.6g}" if i in ratios else "none"
            lines.append(row(i, f"{value + 0:.6g}", f"{rate + 0:.6g}", ratio))
    return "\n".join(lines)


def _cleared(value: float) -> float:
    return value if abs(value) > TOL else 0.0
