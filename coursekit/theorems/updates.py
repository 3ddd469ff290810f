"""Quasi-Newton updates, one at a time: the secant equation, definiteness and least change.

``old`` and ``new`` are the matrices before and after the update for the pair s, y. They
approximate the inverse Hessian if ``form`` is "H", and the Hessian if it is "B".
"""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arrays import Matrix, Vector, as_symmetric, as_vector
from coursekit.theorems.matrices import as_answer, is_definite, norm, spectrum, symmetry
from coursekit.theorems.path import ROUNDING
from coursekit.theorems.verdict import Claim, Verdict, all_of

Form: TypeAlias = Literal["H", "B"]

_SECANT = "11-quasi-newton#def-secant"
_LEAST_CHANGE = "11-quasi-newton#thm-least-change"
SECANT = {
    "H": Claim("The secant equation", _SECANT, "‖H₊y − s‖", "0", "update"),
    "B": Claim("The secant equation", _SECANT, "‖B₊s − y‖", "0", "update"),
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
        "‖H₊ − H‖ on the plane normal to s",
        "0",
        "update",
    ),
    "dfp": Claim(
        "The least change of DFP", _LEAST_CHANGE, "‖B₊ − B‖ on the plane normal to y", "0", "update"
    ),
}
RANK_ONE = Claim(
    "A change of rank one",
    "11-quasi-newton#thm-sr1",
    "the second singular value of the change",
    "0",
    "update",
)
TWO_LOOP = Claim(
    "Agreement with dense BFGS", "11-quasi-newton#thm-two-loop", "‖d + Hg‖", "0", "direction"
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
        return bool(self.source @ self.target > ROUNDING * norm(self.source) * norm(self.target))

    @property
    def obliqueness(self) -> float:
        """1/cos of the angle between s and y, which is the norm of I − ysᵀ/sᵀy."""
        return float(norm(self.source) * norm(self.target) / (self.source @ self.target))

    @property
    def error(self) -> float:
        """The rounding in the new matrix: that of the largest term in any of the usual formulas."""
        growth = 1.0
        if self.curved:
            along = float(self.source @ self.old @ self.source / (self.source @ self.source))
            growth = self.obliqueness**2 + (norm(self.old) / along if is_definite(self.old) else 0)
        return ROUNDING * (growth * norm(self.old) + norm(self.new))


def secant_equation(
    old: ArrayLike, new: ArrayLike, s: ArrayLike, y: ArrayLike, *, form: Form = "H"
) -> Verdict:
    """The new matrix is symmetric, and H₊y = s or B₊s = y."""
    update = _Update.of(old, new, s, y, form)
    if not update.source.any():
        return SECANT[form].does_not_apply(f"{'y' if form == 'H' else 's'} is zero")
    residual = norm(update.new @ update.source - update.target)
    secant = SECANT[form].at_most(residual, 0.0, update.error * norm(update.source))
    return all_of(secant, symmetry(update.new, _SECANT, update.error), secant)


def stays_definite(
    old: ArrayLike, new: ArrayLike, s: ArrayLike, y: ArrayLike, *, form: Form = "H"
) -> Verdict:
    """With sᵀy > 0, an update between DFP and BFGS keeps the least eigenvalue above a floor."""
    update = _Update.of(old, new, s, y, form)
    if not (update.curved and is_definite(update.old)):
        return DEFINITE.does_not_apply(_NO_CURVATURE)
    added = (update.source @ update.source) / (update.source @ update.target)
    floor = 1 / (update.obliqueness**2 / spectrum(update.old)[0] + added)
    return DEFINITE.at_least(spectrum(update.new)[0], floor, update.error)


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
    basics = all_of(
        *(check(old, new, s, y, form=form) for check in (secant_equation, stays_definite))
    )
    if not basics.holds:
        return basics
    change, normal, slack = update.new - update.old, update.target, update.error
    if (method == "bfgs") != (form == "H"):
        if not is_definite(update.new):
            return claim.does_not_apply("the new matrix is singular to working precision")
        after, before = np.linalg.inv(update.new), np.linalg.inv(update.old)
        change, normal = after - before, update.source
        slack *= norm(after) ** 2 + norm(before) ** 2
    plane = np.eye(len(normal)) - np.outer(normal, normal) / (normal @ normal)
    return claim.at_most(norm(plane @ change @ plane), 0.0, slack)


def symmetric_rank_one(
    old: ArrayLike, new: ArrayLike, s: ArrayLike, y: ArrayLike, *, form: Form = "B"
) -> Verdict:
    """The change is symmetric, has rank one and meets the secant equation, so it is SR1."""
    update = _Update.of(old, new, s, y, form)
    r = update.target - update.old @ update.source
    r_error = ROUNDING * (norm(update.target) + norm(update.old) * norm(update.source))
    if abs(r @ update.source) <= r_error * norm(update.source):
        return RANK_ONE.does_not_apply("the denominator of SR1 is zero")
    secant = secant_equation(old, new, s, y, form=form)
    if not secant.holds:
        return secant
    sizes = np.sort(np.abs(spectrum(update.new - update.old)))
    return RANK_ONE.at_most(sizes[:-1].max(initial=0.0), 0.0, update.error)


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
        rounding = V.T @ rounding @ V + norm(V) ** 2 * norm(H) * np.eye(n)
        H = V.T @ H @ V + np.outer(s, s) / (s @ y)
    slack = ROUNDING * (norm(rounding) + norm(H)) * norm(gradient)
    return TWO_LOOP.at_most(norm(d + H @ gradient), 0.0, slack)
