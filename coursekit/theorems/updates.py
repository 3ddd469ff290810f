"""Quasi-Newton updates, one at a time: the secant equation, definiteness and least change.

``old`` and ``new`` are the matrices before and after the update for the pair s, y. They
approximate the inverse Hessian if ``form`` is "H", and the Hessian if it is "B".
"""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arrays import Matrix, Vector, as_symmetric, as_vector
from coursekit.theorems.matrices import (
    as_answer,
    inverse,
    is_definite,
    least_eigenvalue,
    norm,
    spectrum,
    symmetry,
    units,
    vanishes,
)
from coursekit.theorems.path import ROUNDING, STORING
from coursekit.theorems.verdict import Claim, Verdict, all_of

Form: TypeAlias = Literal["H", "B"]

_SECANT = "11-quasi-newton#def-secant"
_LEAST_CHANGE = "11-quasi-newton#thm-least-change"
SECANT = {
    "H": Claim(
        "The secant equation", _SECANT, "the worst entry of H₊y − s", "0", "update", "H₊y = s"
    ),
    "B": Claim(
        "The secant equation", _SECANT, "the worst entry of B₊s − y", "0", "update", "B₊s = y"
    ),
}
DEFINITE = Claim(
    "Positive definiteness of the update",
    "11-quasi-newton#thm-update-definite",
    "the least eigenvalue of the new matrix",
    "the theorem's floor",
    "update",
)
LEAST_CHANGE = {
    "bfgs": Claim(
        "The least change of BFGS",
        _LEAST_CHANGE,
        "the relative change of H on the plane normal to s",
        "0",
        "update",
        "H₊ = H on the plane normal to s",
    ),
    "dfp": Claim(
        "The least change of DFP",
        _LEAST_CHANGE,
        "the relative change of B on the plane normal to y",
        "0",
        "update",
        "B₊ = B on the plane normal to y",
    ),
}
RANK_ONE = Claim(
    "A change of rank one",
    "11-quasi-newton#thm-sr1",
    "the second singular value of the relative change",
    "0",
    "update",
    "the change has rank one",
)
TWO_LOOP = Claim(
    "Agreement with dense BFGS",
    "11-quasi-newton#thm-two-loop",
    "the worst entry of d + Hg",
    "0",
    "direction",
    "d = −Hg",
)
_NO_CURVATURE = "the old matrix is not positive definite, or sᵀy is not positive"


@dataclass(frozen=True, eq=False)
class _Update:
    """An update whose secant equation is new @ source = target, whichever its form."""

    old: Matrix
    new: Matrix
    source: Vector
    target: Vector

    @classmethod
    def of(
        cls, old: ArrayLike, new: ArrayLike, s: ArrayLike, y: ArrayLike, form: Form
    ) -> "_Update":
        if form not in SECANT:
            raise ValueError(f'form must be "H" or "B", but it is {form!r}')
        before = as_symmetric(old, "old")
        step, change = as_vector(s, "s", len(before)), as_vector(y, "y", len(before))
        source, target = (change, step) if form == "H" else (step, change)
        return cls(before, as_answer(new, "new", before.shape), source, target)

    @property
    def curved(self) -> bool:
        """Whether sᵀy is positive by more than rounding."""
        terms = self.source * self.target
        return bool(terms.sum() > ROUNDING * np.abs(terms).sum())

    @property
    def obliqueness(self) -> float:
        """1/cos of the angle between s and y, which is the norm of I − ysᵀ/sᵀy."""
        return float(norm(self.source) * norm(self.target) / (self.source @ self.target))

    @property
    def entries(self) -> Vector:
        """The ``units`` of the two matrices together."""
        return units(np.abs(self.old) + np.abs(np.nan_to_num(self.new, posinf=0, neginf=0)))

    @property
    def terms(self) -> Vector:
        """t, where tᵢtⱼ is the size of the terms that the usual formulas add in entry (i, j)."""
        if not self.curved:
            return self.entries
        root = units(self.old)
        sizes = self.entries + _bfgs_terms(root, self.target, self.source)
        if is_definite(self.old):  # DFP divides by a sum whose terms may cancel
            sizes += (
                root * (root @ np.abs(self.source)) / np.sqrt(self.source @ self.old @ self.source)
            )
        return sizes

    def secant(self, claim: Claim, terms: Vector) -> Verdict:
        """The new matrix is symmetric and meets the secant equation, to rounding in ``terms``."""
        errors = ROUNDING * np.outer(terms, terms)
        sizes = self.target if self.target.any() else np.abs(self.old) @ np.abs(self.source)
        residual = self.new @ self.source - self.target
        secant = vanishes(claim, residual, errors @ np.abs(self.source), sizes, terms)
        return all_of(secant, symmetry(self.new, _SECANT, errors), secant)


def secant_equation(
    old: ArrayLike, new: ArrayLike, s: ArrayLike, y: ArrayLike, *, form: Form = "H"
) -> Verdict:
    """The new matrix is symmetric, and H₊y = s or B₊s = y."""
    update = _Update.of(old, new, s, y, form)
    if not update.source.any():
        return SECANT[form].does_not_apply(f"{'y' if form == 'H' else 's'} is zero")
    return update.secant(SECANT[form], update.terms)


def stays_definite(
    old: ArrayLike, new: ArrayLike, s: ArrayLike, y: ArrayLike, *, form: Form = "H"
) -> Verdict:
    """With sᵀy > 0, an update between DFP and BFGS keeps the least eigenvalue above a floor."""
    update = _Update.of(old, new, s, y, form)
    if not (update.curved and is_definite(update.old)):
        return DEFINITE.does_not_apply(_NO_CURVATURE)
    added = (update.source @ update.source) / (update.source @ update.target)
    floor = 1 / (update.obliqueness**2 / least_eigenvalue(update.old) + added)
    # No error with entries below tᵢtⱼ raises an eigenvalue by more than n·diag(t²) does.
    raised = update.new + ROUNDING * len(update.old) * np.diag(update.terms**2)
    lowest = least_eigenvalue(update.new)
    slack = abs(least_eigenvalue(raised) - lowest) + STORING * abs(lowest)
    return DEFINITE.at_least(lowest, floor, slack, scale=floor)


def least_change(
    old: ArrayLike,
    new: ArrayLike,
    s: ArrayLike,
    y: ArrayLike,
    *,
    method: Literal["bfgs", "dfp"],
    form: Form = "H",
) -> Verdict:
    """The new matrix solves the least-change problem of ``method``, and so is that update.

    The certificate is the secant equation, and no change at all on a plane: of H on the plane
    normal to s for BFGS, and of B on the plane normal to y for DFP. No update formula is used.
    """
    if method not in LEAST_CHANGE:
        raise ValueError(f'method must be "bfgs" or "dfp", but it is {method!r}')
    claim, update = LEAST_CHANGE[method], _Update.of(old, new, s, y, form)
    if not (update.curved and is_definite(update.old)):
        return claim.does_not_apply(_NO_CURVATURE)
    secant = secant_equation(old, new, s, y, form=form)
    if (basics := all_of(secant, stays_definite(old, new, s, y, form=form))).fails:
        return basics
    before, after, normal, terms = update.old, update.new, update.target, update.terms
    if (method == "bfgs") != (form == "H"):
        before, after, normal = inverse(before), inverse(after), update.source
        if not ROUNDING * terms @ np.abs(after) @ terms < 0.5:
            return claim.does_not_apply("rounding could make the new matrix singular")
        terms = np.abs(after) @ terms + np.abs(before) @ units(update.old)
    # In the units of the terms, every entry has the same rounding.
    n, normal = len(terms), normal / terms
    plane = (np.eye(n) - np.outer(normal, normal) / (normal @ normal)) / terms
    change, size = (norm(plane @ matrix @ plane.T) for matrix in (after - before, before))
    if n == 1:
        return all_of(secant, claim.at_most(0.0, 0.0))
    return all_of(secant, claim.at_most(change / size, 0.0, n * ROUNDING / size, scale=1.0))


def symmetric_rank_one(
    old: ArrayLike, new: ArrayLike, s: ArrayLike, y: ArrayLike, *, form: Form = "B"
) -> Verdict:
    """The change is symmetric, has rank one and meets the secant equation, so it is SR1."""
    update = _Update.of(old, new, s, y, form)
    r = update.target - update.old @ update.source
    r_errors = ROUNDING * (np.abs(update.target) + np.abs(update.old) @ np.abs(update.source))
    if abs(r @ update.source) <= r_errors @ np.abs(update.source):
        return RANK_ONE.does_not_apply("the denominator of SR1 is zero, up to rounding")
    unit = update.entries
    if (secant := update.secant(SECANT[form], 2 * unit)).fails:
        return secant
    sizes = np.sort(np.abs(spectrum((update.new - update.old) / np.outer(unit, unit))))
    second, slack = sizes[:-1].max(initial=0.0), len(unit) * ROUNDING
    return all_of(secant, RANK_ONE.at_most(second, 0.0, slack, scale=sizes[-1]))


def matches_dense_bfgs(
    direction: ArrayLike, g: ArrayLike, s_list: ArrayLike, y_list: ArrayLike, gamma: float
) -> Verdict:
    """``direction`` is −Hg, where H is γI updated by BFGS with each pair, the oldest first."""
    gradient = as_vector(g, "g")
    n, m = gradient.size, len(np.atleast_1d(s_list))
    d = as_answer(direction, "direction", (n,))
    S, Y = as_answer(s_list, "s_list", (m, n)), as_answer(y_list, "y_list", (m, n))
    if not (gamma > 0 and ((S * Y).sum(axis=1) > 0).all()):
        return TWO_LOOP.does_not_apply("γ or some sᵀy is not positive")
    H, rounding = gamma * np.eye(n), gamma * np.eye(n)
    for s, y in zip(S, Y):
        V = np.eye(n) - np.outer(y, s) / (s @ y)
        # Earlier errors pass through the same congruence as H does, and each update adds its own.
        terms = _bfgs_terms(np.sqrt(np.abs(np.diag(H))), s, y)
        rounding = V.T @ rounding @ V + n * np.diag(terms**2)
        H = V.T @ H @ V + np.outer(s, s) / (s @ y)
    unit, wanted = np.sqrt(np.diag(rounding)), -H @ gradient
    errors = ROUNDING * unit * np.sqrt(gradient @ rounding @ gradient)
    return vanishes(TWO_LOOP, d - wanted, errors, wanted, unit)


def _bfgs_terms(root: Vector, s: Vector, y: Vector) -> Vector:
    """t, where tᵢtⱼ bounds the terms in entry (i, j) of BFGS, if rootᵢrootⱼ bounds Hᵢⱼ."""
    return root + np.abs(s) * (root @ np.abs(y) / (s @ y) + (s @ y) ** -0.5)
