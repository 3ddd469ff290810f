"""The evidence of a verdict, in words."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from coursekit.theorems.verdict import Verdict

SUBSCRIPTS = str.maketrans("-0123456789", "₋₀₁₂₃₄₅₆₇₈₉")
SIDES = {"≤": "at most", "≥": "at least"}
PLURALS = {"matrix": "matrices", "polyhedron": "polyhedra", "inequality": "inequalities"}
# An allowance may hold a tolerance too, so only a difference below this share is called rounding.
LAST_DIGITS = 1e-13
# The two sides of an equation are said to agree if they are this close.
AGREES = 1e-6


def evidence(verdict: "Verdict") -> str:
    """Where a claim broke and by how much, or how near it came to breaking, as a clause."""
    if not (verdict.holds or verdict.fails):
        return verdict.reason
    return _breach(verdict) if verdict.fails else _agreement(verdict)


def identity(verdict: "Verdict") -> str:
    """The equation that the verdict is about, if any. A norm that is at most 0 is one."""
    claim = verdict.claim
    if claim.identity or verdict.relation != "≤" or claim.bound != "0":
        return claim.identity
    bar = claim.quantity[:1]
    is_norm = bar in ("‖", "|") and claim.quantity.find(bar, 1) == len(claim.quantity) - 1
    return f"{claim.quantity[1:-1]} = 0" if is_norm else ""


def place(unit: str, k: int) -> str:
    """Entry k by name, with the iterates that it concerns."""
    here, there = (f"x{j}".translate(SUBSCRIPTS) for j in (k, k + 1))
    return f"{unit} {k}" + {"step": f" ({here} → {there})", "iterate": f" ({here})"}.get(unit, "")


def count(number: int, unit: str) -> str:
    """So many steps, or matrices."""
    return f"{number} {unit if number == 1 else PLURALS.get(unit, f'{unit}s')}"


def hidden(verdict: "Verdict") -> NDArray[np.bool_]:
    """``verdict.hidden``, with one entry for each of ``verdict.steps`` even if none was given."""
    return verdict.hidden if verdict.hidden.size else np.zeros(verdict.steps.size, dtype=bool)


def failing_entry(verdict: "Verdict") -> int:
    """The position of the first failure. Several entries may belong to its step."""
    at = np.flatnonzero(verdict.steps == verdict.first_failure)
    return int(at[np.argmin(_margins(verdict)[at] >= -_slack(verdict)[at])])


@np.errstate(all="ignore")
def strains(verdict: "Verdict") -> NDArray[np.floating]:
    """The share of its allowance that each entry uses: 0 for a tie, and negative with room left."""
    margins = _margins(verdict)
    shares = np.where(_is_rounding(verdict, margins), 0.0, -margins / _slack(verdict))
    return np.where(hidden(verdict) | np.isnan(shares), -np.inf, shares)


def _breach(verdict: "Verdict") -> str:
    claim, i = verdict.claim, failing_entry(verdict)
    measured, bound = _told_apart(verdict.measured[i], verdict.bound[i])
    gap, slack = -_margins(verdict)[i], _slack(verdict)[i]
    exact = verdict.bound[i] == 0
    if exact and (equation := identity(verdict)):
        promise = f"the claim is that {equation}"
    else:
        limit = bound if claim.bound == bound else _valued(claim.bound, bound, ", which is")
        promise = f"it must be {SIDES[verdict.relation]} {limit}"
    remarks = [f"off by {_rough(gap)}"] if np.isfinite(gap) and not exact else []
    size = max(1.0, abs(verdict.measured[i]), abs(verdict.bound[i]))
    if slack > 0 and gap < max(1e-4 * size, 1000 * slack):
        slight = _is_rounding(verdict, _slack(verdict))[i]
        cause = "rounding explains at most" if slight else "the allowance is"
        remarks.append(f"{cause} {_rough(slack)}")
    aside = f" ({'; '.join(remarks)})" if remarks else ""
    return (
        f"{_at(verdict, i, ', ')}{_valued(claim.quantity, measured, ' is')}, but {promise}{aside}"
    )


def _agreement(verdict: "Verdict") -> str:
    claim, seen = verdict.claim, np.flatnonzero(~hidden(verdict))
    relation = f"is {SIDES[verdict.relation]}" if _in_words(claim.quantity) else verdict.relation
    statement = f"{claim.quantity} {relation} {claim.bound}"
    if not seen.size:
        return statement
    unseen = verdict.steps.size - seen.size
    extent = f" on {count(seen.size, claim.unit)}" if _at(verdict, 0) else ""
    more = f"; rounding hides {unseen} more" if unseen else ""
    margins, used, equation = _margins(verdict)[seen], strains(verdict), identity(verdict)
    agrees = equation and np.abs(margins).max() <= AGREES
    if used[i := int(used.argmax())] > 0 and not agrees:
        miss, slack = _rough(-_margins(verdict)[i]), _rough(verdict.slack[i])
        how = f"misses by {miss}, within the allowance of {slack}"
        return f"{equation or statement}{extent} ({_at(verdict, i, ' it ')}{how}{more})"
    if equation:
        worst = np.abs(verdict.measured[seen]).max()
        return f"{equation} (agrees {f'to {worst:.0e}' if worst else 'exactly'}{extent}{more})"
    ties = (used[seen] == 0) & (np.abs(margins) <= _slack(verdict)[seen])
    if ties.all():
        return f"{statement}{extent}, with equality{' up to rounding' * bool(margins.any())}{more}"
    with np.errstate(all="ignore"):
        shares = margins / np.maximum(np.abs(verdict.measured), np.abs(verdict.bound))[seen]
    nearest = np.lexsort((margins, np.where(ties, 0.0, shares)))[0]
    i = int(seen[nearest])
    values = " against ".join(_told_apart(verdict.measured[i], verdict.bound[i]))
    values = "equality up to rounding" if ties[nearest] else values
    where = f"and comes nearest {_at(verdict, i)}, " if verdict.steps.size > 1 else ""
    return f"{statement}{extent}, {where}with {values}{more}"


def _at(verdict: "Verdict", i: int, end: str = "") -> str:
    """Nothing, for a claim about one thing that has no number of its own."""
    unit, k = verdict.claim.unit, int(verdict.steps[i])
    alone = verdict.steps.size == 1 and unit not in ("step", "pivot") and k == 0
    return "" if alone else f"at {place(unit, k)}{end}"


def _valued(name: str, value: str, verb: str) -> str:
    return f"{name}{verb if _in_words(name) else ' ='} {value}"


def _in_words(name: str) -> bool:
    """Whether a sign after ``name`` would seem to belong to its last word, as in "j ≤ k ≤ 1"."""
    return name.startswith(("the ", "its ", "a ")) or " over " in name or " for " in name


@np.errstate(all="ignore")
def _margins(verdict: "Verdict") -> NDArray[np.floating]:
    """How far each entry is on the right side of its bound."""
    return (verdict.bound - verdict.measured) * (1 if verdict.relation == "≤" else -1)


def _is_rounding(verdict: "Verdict", amounts: NDArray[np.floating]) -> NDArray[np.bool_]:
    """Whether each amount is in the last digits of the two sides, or of 1 if they have no size."""
    sides = np.abs([verdict.measured, verdict.bound])
    sized = sides.all(axis=0) & (_slack(verdict) > LAST_DIGITS)
    size = np.where(sized, sides.max(axis=0), np.maximum(sides.max(axis=0), 1))
    return np.isfinite(amounts) & (np.abs(amounts) <= LAST_DIGITS * size)


def _slack(verdict: "Verdict") -> NDArray[np.floating]:
    return verdict.slack if verdict.slack.size else np.zeros(verdict.steps.size)


def _rough(value: float) -> str:
    return f"{value:.4g}" if 100 <= value < 1e4 else f"{value:.2g}"


def _told_apart(a: float, b: float) -> tuple[str, str]:
    """Both numbers, with at least four digits and enough of them to differ."""
    digits = next((n for n in range(4, 17) if f"{a:.{n}g}" != f"{b:.{n}g}"), 17)
    return f"{a + 0.0:.{digits}g}", f"{b + 0.0:.{digits}g}"
