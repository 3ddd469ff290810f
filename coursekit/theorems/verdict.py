"""A claim from the book, and the verdict on it for one run."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from coursekit.arrays import Vector
from coursekit.display import verdict_html
from coursekit.theorems.wording import evidence

# A near tie counts as holding only if a breach of this share of its scale would have been seen.
RESOLUTION = 0.05


class Outcome(StrEnum):
    """A claim does not apply when a hypothesis fails or data or digits are too few to tell."""

    HOLDS = "holds"
    FAILS = "fails"
    DOES_NOT_APPLY = "does not apply"


@dataclass(frozen=True)
class Claim:
    """An inequality between a ``quantity`` and a ``bound``, both named in plain Unicode text.

    ``reference`` is the page and label of its statement, as in "05-line-search#thm-zoutendijk".
    ``unit`` says what the entries of a verdict count: steps, iterates, pairs, constraints. All are
    numbered from 0: iterate k is xₖ, and step k leads from xₖ to xₖ₊₁. If the quantity measures how
    far an equation is from true, ``identity`` states that equation, as in "d = −Hg".
    """

    name: str
    reference: str
    quantity: str
    bound: str
    unit: str = "step"
    identity: str = ""

    def at_most(
        self,
        measured: ArrayLike,
        bound: ArrayLike,
        slack: ArrayLike = 0.0,
        steps: ArrayLike | None = None,
        *,
        scale: ArrayLike = np.inf,
    ) -> "Verdict":
        """Judge measured ≤ bound + slack, entry by entry. NaN fails, and no data does not apply.

        ``slack`` is the allowance for rounding. ``steps`` numbers the entries, from 0 by default.
        ``scale`` is the size of a breach that would matter: that of the things compared. An entry
        is hidden if its two sides are within the slack of each other, and the slack is not small
        beside the scale. If all are hidden, the claim does not apply.
        """
        return self._judge("≤", measured, bound, slack, steps, scale)

    def at_least(
        self,
        measured: ArrayLike,
        bound: ArrayLike,
        slack: ArrayLike = 0.0,
        steps: ArrayLike | None = None,
        *,
        scale: ArrayLike = np.inf,
    ) -> "Verdict":
        """Judge measured ≥ bound − slack, in the manner of ``at_most``."""
        return self._judge("≥", measured, bound, slack, steps, scale)

    def does_not_apply(self, reason: str) -> "Verdict":
        """The verdict when ``reason``, a clause such as "L is not known", stops the check."""
        return Verdict(self, Outcome.DOES_NOT_APPLY, reason=reason)

    def _judge(
        self,
        relation: str,
        measured: ArrayLike,
        bound: ArrayLike,
        slack: ArrayLike,
        steps: ArrayLike | None,
        scale: ArrayLike,
    ) -> "Verdict":
        left, right, room, size = np.broadcast_arrays(
            *(np.array(a, dtype=float, ndmin=1) for a in (measured, bound, slack, scale))
        )
        if left.size == 0:
            return self.does_not_apply(f"there is no {self.unit} to judge")
        numbers = np.arange(left.size) if steps is None else np.array(steps, dtype=int, ndmin=1)
        # An allowance computed from an overflowed value would excuse anything.
        room = np.where(np.isfinite(room), room, 0.0)
        low, high = (left, right) if relation == "≤" else (right, left)
        broken = ~(low <= high + room)
        hidden = ~broken & (low > high - room) & (room > RESOLUTION * np.abs(size) + 1e-300)
        first = int(numbers[broken.argmax()]) if broken.any() else None
        outcome, reason = Outcome.HOLDS if first is None else Outcome.FAILS, ""
        if hidden.all():
            outcome = Outcome.DOES_NOT_APPLY
            reason = f"rounding is too large to tell: it could reach {room.min():.2g}"
        return Verdict(self, outcome, left, right, numbers, relation, first, reason, room, hidden)


@dataclass(frozen=True, eq=False, repr=False)
class Verdict:
    """The measured values, their bounds, and the first step at which the claim breaks.

    ``slack`` is the allowance for rounding in each entry. ``hidden`` marks the entries that
    rounding keeps from being judged, which count neither for the claim nor against it.
    """

    claim: Claim
    outcome: Outcome
    measured: Vector = field(default_factory=lambda: np.empty(0))
    bound: Vector = field(default_factory=lambda: np.empty(0))
    steps: NDArray[np.int_] = field(default_factory=lambda: np.empty(0, dtype=int))
    relation: str = "≤"
    first_failure: int | None = None
    reason: str = ""
    slack: Vector = field(default_factory=lambda: np.empty(0))
    hidden: NDArray[np.bool_] = field(default_factory=lambda: np.empty(0, dtype=bool))

    @property
    def holds(self) -> bool:
        """True only if the claim applied and no step broke it."""
        return self.outcome is Outcome.HOLDS

    @property
    def fails(self) -> bool:
        """True only if the claim applied and a step broke it."""
        return self.outcome is Outcome.FAILS

    @property
    def undecided(self) -> bool:
        """True if the claim does not apply for the sole reason that rounding hides every entry."""
        return bool(self.hidden.size and self.hidden.all())

    @property
    def detail(self) -> str:
        """The evidence for the outcome, as a clause."""
        return evidence(self)

    def require(self, outcome: Outcome | str = Outcome.HOLDS) -> Self:
        """Return the verdict if it has this outcome, and raise AssertionError if not."""
        if self.outcome is not Outcome(outcome):
            raise AssertionError(f'expected "{outcome}", but {self}')
        return self

    def __bool__(self) -> bool:
        return self.holds

    def __repr__(self) -> str:
        return f"{self.claim.name} {self.outcome}: {self.detail}."

    def _repr_html_(self) -> str:
        return verdict_html(self.claim.name, self.outcome, self.detail, self.claim.reference)


def all_of(*verdicts: Verdict) -> Verdict:
    """The earliest failure, else the first verdict that does not apply, else the last verdict."""
    if failures := [verdict for verdict in verdicts if verdict.fails]:
        return min(failures, key=lambda verdict: verdict.first_failure or 0)
    unproved = [verdict for verdict in verdicts if not verdict.holds]
    return min(unproved, key=lambda verdict: verdict.undecided, default=verdicts[-1])
