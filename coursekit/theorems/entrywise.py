"""Judging a vector equation entry by entry, so that no large entry excuses a small one."""

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arrays import Matrix, Vector
from coursekit.theorems.verdict import RESOLUTION, Claim, Verdict
from coursekit.theorems.wording import strains


@np.errstate(all="ignore")
def vanishes(
    claim: Claim,
    residuals: Matrix,
    errors: Matrix,
    scales: ArrayLike = np.inf,
    steps: ArrayLike | None = None,
) -> Verdict:
    """Each row of ``residuals`` is 0, to within ``errors`` in every entry. Its norm is reported.

    ``scales`` has the sizes of the terms. A row is hidden if no entry's error is small beside its
    size, unless there is nothing but exact zeros to judge.
    """
    errors = np.where(np.isfinite(errors), errors, 0.0)
    sizes = norms(residuals)
    worst = np.where(residuals == 0, 0.0, np.abs(residuals) / errors).max(axis=1, initial=0.0)
    # The allowance in the direction of the residual: the norm passes just when each entry does.
    slack = np.where(worst > 0, sizes / worst, norms(errors))
    told = (errors < RESOLUTION * np.asarray(scales)).any(axis=1) | (not sizes.any())
    return claim.at_most(sizes, 0.0, slack, steps, scale=np.where(told, np.inf, 0.0))


def nearest_to_failing(verdict: Verdict, *parts: Verdict, ties: bool = False) -> Verdict:
    """``verdict``, unless it holds and one of ``parts`` holds by using more of its allowance.

    A part that needs none of its allowance competes only if ``ties`` is set.
    """
    rivals = [part for part in parts if part.holds and (ties or strains(part).max() > 0)]
    return max([verdict, *rivals], key=lambda v: strains(v).max()) if verdict else verdict


def norms(rows: Matrix) -> Vector:
    """The 2-norm of each row, without overflow or underflow."""
    return np.hypot.reduce(np.abs(rows), axis=1, initial=0.0)


def or_exact(scale: Vector) -> Vector:
    """The scale of a verdict. If there are only exact zeros to compare, rounding hides nothing."""
    return scale if scale.any() else scale + np.inf
