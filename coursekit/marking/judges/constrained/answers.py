"""Judges of what a student's functions say about one point of a constrained problem."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.linalg import norm

from coursekit.arrays import Vector
from coursekit.marking.departure import point
from coursekit.marking.failure import Failure
from coursekit.marking.judges.constrained.points import Candidate
from coursekit.marking.tester import Tester

CONDITIONS = ("stationarity", "primal feasibility", "dual feasibility", "complementarity")
STATIONARITY, PRIMAL, DUAL, COMPLEMENTARITY = range(4)
VERDICTS = STRICT, REFUSED, OPEN = "strict minimizer", "not a minimizer", "inconclusive"


@dataclass(frozen=True)
class PointJudge:
    """Calls ``function`` at a candidate. Each method is for one of the graded functions."""

    t: Tester
    function: Callable[..., Any]

    def active(self, at: Candidate, tol: float, causes: bool = False) -> None:
        """The active set is right. Ask for ``causes`` only where each gives a set of its own."""
        c, equality = at.problem.values(at.x), at.problem.equality
        result = self.function(at.problem, at.x, tol)
        repeats = _repeats(result)
        found = sorted(self.t.indices(set(result) if repeats else result, len(c)))
        right = np.flatnonzero(equality | (c <= tol)).tolist()
        seen = ""
        if found != right:
            i = min(set(found) ^ set(right))
            kind = "an equality" if equality[i] else "an inequality"
            state = "active" if i in right else "not active"
            seen = f"Constraint {i} is {kind} with the value {c[i]:.3g}, so it is {state}."
            if equality.any():
                seen += f" The equalities have the numbers {np.flatnonzero(equality).tolist()}."
        shifted = len(right) > 1 and found == [i + 1 for i in right] and len(c) != 2 * len(right)
        hint = "each number is one too large. The constraints are numbered from 0." * shifted
        if causes and (how := _renumberings(equality, right).get(tuple(found))):
            hint = f"{how} A constraint's number is its place in problem.values(x)."
        self.t.expect(
            found == right,
            f"With tol = {tol:g} the active set is {right}, not {sorted(found + repeats)}. {seen}",
            hint,
        )
        if repeats:
            self.t.slip(
                f"The right constraints are listed, but constraint {repeats[0]} is there more "
                f"than once: the result is {[int(i) for i in result]}. List each one once."
            )

    def residuals(self, at: Candidate) -> tuple[Any, ...]:
        """The four parts of the result."""
        result = self.function(*at)
        if isinstance(result, dict) and len(result) == 4:
            self.t.slip("Expected the result to be a tuple of 4 numbers, but it is a dict.")
            result = tuple(result.values())
        return self.t.parts(result, 4)

    def residual(
        self, at: Candidate, *entries: int, causes: bool = False, places: int = 13
    ) -> None:
        """These residuals are right. Ask for ``causes`` only where no two numbers coincide.

        Rounding errors are allowed for in the last of so many decimal ``places``.
        """
        found, terms = self.residuals(at), _terms(at)
        right = [float(np.max(each, initial=0)) for each in terms]
        for entry in entries:
            what = f"the {CONDITIONS[entry]} residual (entry {entry} of the result)"
            value = self.t.number(found[entry], what)
            known = _mistakes(at, entry, terms[entry], right) if causes else None
            try:
                self.t.close(value, right[entry], what, atol=2 * 10.0**-places, causes=known)
            except Failure as failure:
                message = f"{failure.message} {_data(at, entry, places)}"
                raise Failure(message, failure.hint) from None

    def verdict(self, at: Candidate, tol: float = 1e-8) -> None:
        """The second-order verdict is right. One word of three is no evidence of a cause."""
        found = self.t.word(self.function(*at, tol), VERDICTS)
        problem, x, lam = at
        held = np.flatnonzero(problem.equality | (lam > tol))
        W = np.sum(problem.hessian_terms(x, lam), axis=0)
        Z = np.linalg.svd(problem.jacobian(x)[held])[2][len(held) :].T
        places = max(13, 2 - round(np.log10(tol)))
        curvatures = np.linalg.eigvalsh(Z.T @ W @ Z).round(places)
        least = curvatures.min(initial=np.inf)
        right = STRICT if least > tol else REFUSED if least < -tol else OPEN
        self.t.statements += 1
        if found != right:
            why = f"the least eigenvalue of ZᵀWZ is {least + 0:.4g}"
            working = [
                "A right run finds these. Print yours, and look for the first that differs.",
                f"held constraints      {held.tolist()}, given the equalities "
                f"{np.flatnonzero(problem.equality).tolist()} and λ = {point(lam)}",
                f"W = ∇²f − Σλᵢ∇²cᵢ     rows {', '.join(point(row) for row in W.round(places))}",
                f"shape of Z            {Z.shape}",
                f"eigenvalues of ZᵀWZ   {point(curvatures) if Z.size else 'none'}",
            ]
            raise Failure(
                f"Expected {right!r}, not {found!r}. With tol = {tol:g} and the multipliers "
                f"{point(lam)}, the constraints to hold are {held.tolist()}. "
                f"Then {why if Z.size else 'they leave no direction'}.",
                comparison="\n".join(working),
            )


def _renumberings(equality: Any, right: list[int]) -> dict[tuple[int, ...], str]:
    """The active set under each wrong way to number the constraints, and that way in words."""
    equal, unequal = np.flatnonzero(equality).tolist(), np.flatnonzero(~equality).tolist()
    places = [unequal.index(i) for i in right if i in unequal]
    first = "the constraints are renumbered, with all the {} first."
    apart = "the inequalities are numbered among themselves, without the equalities."
    ways = [
        ([(equal + unequal).index(i) for i in right], first.format("equalities")),
        ([(unequal + equal).index(i) for i in right], first.format("inequalities")),
        ([*equal, *places], apart),
        ([*range(len(equal)), *places], "each kind of constraint is numbered on its own."),
    ]
    return {tuple(sorted(set(numbers))): how for numbers, how in ways}


def _repeats(result: Any) -> list[int]:
    """The entries of a flat list of indices that equal an earlier one. A mask has none."""
    flat = result.tolist() if isinstance(result, np.ndarray) else result
    if not isinstance(flat, list | tuple):
        return []
    if any(isinstance(i, bool) or not isinstance(i, int | float | np.number) for i in flat):
        return []
    return [int(i) for k, i in enumerate(flat) if i in flat[:k] and i % 1 == 0]


def _imbalance(at: Candidate, weights: Vector) -> Vector:
    return at.problem.objective.grad(at.x) - weights @ at.problem.jacobian(at.x)


def _terms(at: Candidate) -> list[Vector]:
    """For each condition, the numbers of which its residual is the largest, with 0."""
    c, equality, lam = at.problem.values(at.x), at.problem.equality, at.multipliers
    violations = np.where(equality, np.abs(c), -c)
    return [np.abs(_imbalance(at, lam)), violations, -lam[~equality], np.abs(lam * c)[~equality]]


def _data(at: Candidate, entry: int, places: int) -> str:
    """What a residual is made from, and by which rule."""
    if entry == STATIONARITY:
        imbalance = point(_imbalance(at, at.multipliers).round(places))
        return f"It is the largest absolute entry of ∇f − Σλᵢ∇cᵢ = {imbalance}."
    c, equality, lam = at.problem.values(at.x), at.problem.equality, at.multipliers
    rule, name, numbers = {
        PRIMAL: ("|cᵢ| for the equalities, of −cᵢ for the inequalities", "cᵢ", c),
        DUAL: ("−λᵢ for the inequalities", "λᵢ", lam),
        COMPLEMENTARITY: ("|λᵢcᵢ| for the inequalities", "λᵢcᵢ", lam * c),
    }[entry]
    kinds = [
        f"the {kind} have {name} = {point(numbers[mask].round(places))}"
        if mask.any()
        else f"there are no {kind}"
        for kind, mask in (("equalities", equality), ("inequalities", ~equality))
    ]
    return f"It is the largest of {rule}, and of 0. Here {' and '.join(kinds)}."


def _mistakes(at: Candidate, entry: int, terms: Vector, right: list[float]) -> dict[str, float]:
    """What known mistakes would give. Too many of them give 0 for that to be evidence."""
    c, equality, lam = at.problem.values(at.x), at.problem.equality, at.multipliers
    positive = np.maximum(terms, 0)
    known = {
        "the terms are added up, where the largest is wanted.": positive.sum(),
        "this is the 2-norm of the terms, where the largest is wanted.": norm(positive),
    }
    for other, name in enumerate(CONDITIONS):
        known[f"the four are in another order: this is the {name} residual."] = right[other]
    if entry == STATIONARITY:
        for cause, weights in {
            "Σλᵢ∇cᵢ is added to ∇f, where it must be subtracted.": -lam,
            "the sum leaves out the inequalities.": lam * equality,
            "the sum leaves out the equalities.": lam * ~equality,
            "the sum leaves out the inactive constraints.": lam * (equality | (c <= 1e-8)),
            "the sum Σλᵢ∇cᵢ is left out.": 0 * lam,
        }.items():
            known[cause] = np.abs(_imbalance(at, weights)).max()
        known["the largest entry is picked by its signed value."] = _imbalance(at, lam).max()
    for i, is_equality in enumerate(equality):
        if entry == PRIMAL and not is_equality and c[i] > 0:
            known[f"inequality {i} is counted as violated, though its value is positive."] = c[i]
        if entry == DUAL and is_equality:
            cause = f"equality {i} is counted, though its multiplier may have either sign."
            known[cause] = abs(lam[i])
        if entry == COMPLEMENTARITY and is_equality:
            cause = f"equality {i} is counted, though only the inequalities belong here."
            known[cause] = abs(lam[i] * c[i])
    return {cause: float(value) for cause, value in known.items() if abs(value) > 1e-6}
