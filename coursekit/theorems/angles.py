"""Judging an angle, which rounding hides when one of its arms is very short."""

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arrays import Matrix, Vector, unit_rows
from coursekit.theorems.verdict import Claim, Verdict

# The norm of a shorter vector underflows when it is squared.
TINY = float(np.finfo(float).tiny) ** 0.5


def angle_between(u: Matrix, v: Matrix) -> Vector:
    """The angle between matching rows, in radians. Unlike arccos, it is accurate near 0 and π."""
    u, v = unit_rows(u), unit_rows(v)
    return 2 * np.arctan2(np.linalg.norm(u - v, axis=-1), np.linalg.norm(u + v, axis=-1))


def blur(error: ArrayLike, length: ArrayLike) -> Vector:
    """How far a vector of this length turns when it moves by ``error``. 1 means any distance."""
    error = np.add(error, TINY)
    return np.minimum(np.pi / 2 * error / np.maximum(length, error), 1.0)


def judge_angles(
    claim: Claim, measured: Vector, bound: ArrayLike, slack: Vector, first_step: int = 0
) -> Verdict:
    """``claim.at_most`` on the angles or cosines that rounding does not hide. NaN is not hidden."""
    judged = np.flatnonzero((slack < 1) | np.isnan(measured + slack))
    if measured.size and not judged.size:
        return claim.does_not_apply("the steps are too short to be told from rounding")
    bounds = np.broadcast_to(np.asarray(bound, dtype=float), measured.shape)
    steps = judged + first_step
    return claim.at_most(measured[judged], bounds[judged], slack[judged], steps, scale=1.0)
