"""Faults of form that leave the mathematics right. The answer is mended, and judged as mended."""

import numpy as np
from numpy.typing import ArrayLike

from coursekit.marking.failure import Failure

FORM, PRECISION, ALIASING = (
    "The result has the stated form",
    "The result keeps all its digits",
    "An entry of the list stays as it was when it was listed",
)
# A rounded result is forgiven only while it still tells a right formula from a wrong one.
COARSEST = 1e-3


class Slips:
    """Takes note of slips."""

    def slip(self, message: str, hint: str = "", title: str = FORM) -> None:
        """The result has a fault of form. Where no marks are at stake, that is a failure."""
        raise Failure(message, hint)

    def rounding(self, actual: ArrayLike, expected: ArrayLike, what: str = "the result") -> bool:
        """Whether ``actual``, which is too far off, is ``expected`` rounded. That is a slip."""
        found, wanted = np.asarray(actual, dtype=float), np.asarray(expected, dtype=float)
        if found.shape != wanted.shape or not found.size:
            return False
        errors, size = np.abs(found - wanted), np.abs(wanted).max()
        if not 0 < errors.max() <= COARSEST * size:
            return False
        places = (d for d in range(3, 13) if (np.round(found, d) == found).all())
        if (d := next(places, 0)) and errors.max() <= 0.501 * 10.0**-d:
            how = "is right only as far as its decimals go"
        elif (found.astype(np.float32) == found).all() and errors.max() <= 1e-5 * size:
            how = "is right only in single precision"
        else:
            return False
        worst = errors.argmax()
        self.slip(
            f"Here {what} {how}: it has {found.flat[worst]:.12g} where the value "
            f"is {wanted.flat[worst]:.12g}, a difference of {errors.max():.2g}. "
            "Return numbers unrounded, in double precision.",
            title=PRECISION,
        )
        return True
