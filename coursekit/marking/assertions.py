"""The statements that a check makes about an answer."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from coursekit.marking.departure import point, side_by_side
from coursekit.marking.failure import Drawing, Failure, verdict_drawing
from coursekit.marking.slips import Slips
from coursekit.theorems.verdict import Verdict


class Assertions(Slips):
    """Each method returns if its statement is true, and fails the check if not."""

    statements = 0
    shown: tuple[str, Drawing | None] = ("", None)

    def expect(
        self, condition: object, message: str, hint: str = "", plot: Drawing | None = None
    ) -> None:
        """``condition`` is true. ``plot`` draws the failure on the matplotlib axes it is given."""
        self.statements += 1
        if not condition:
            raise Failure(message, hint, plot)

    def close(
        self,
        actual: ArrayLike,
        expected: ArrayLike,
        what: str,
        rtol: float = 1e-8,
        atol: float = 0.0,
        causes: Mapping[str, ArrayLike] | None = None,
        plot: Drawing | None = None,
    ) -> None:
        """No entry is off by more than ``atol`` plus ``rtol`` times the largest expected entry.

        ``causes`` maps known mistakes, in words, to the values that they would give. One is named
        if it alone gives ``actual``. A right value that was rounded is a slip.
        """
        self.statements += 1
        found, wanted = np.asarray(actual, dtype=float), np.asarray(expected, dtype=float)

        if _matches(found, wanted, rtol, atol) or self.rounding(found, wanted, what):
            return
        hint = _sole_cause(found, causes, rtol)
        if found.shape != wanted.shape:
            raise Failure(f"Expected {what} to have shape {wanted.shape}, not {found.shape}.", hint)
        worst = np.unravel_index(np.abs(found - wanted).argmax(), found.shape)
        place = f"entry {list(map(int, worst))} of " if found.ndim else ""
        yours, right = float(found[worst]), float(wanted[worst])
        gap = abs(yours - right)
        near = f" They differ by {gap:.2g}." if gap <= 1e-4 * abs(right) else ""
        digits = 12 if near else 6
        message = f"Expected {place}{what} to be {right:.{digits}g}, but it is {yours:.{digits}g}."
        raise Failure(message + near, hint, plot)

    def follows(
        self,
        yours: ArrayLike,
        right: ArrayLike,
        rtol: float = 1e-8,
        atol: float = 0.0,
        causes: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        """Two lists of iterates agree, in length too. ``causes`` maps mistakes to whole runs."""
        self.statements += 1
        found, wanted = np.asarray(yours, dtype=float), np.asarray(right, dtype=float)
        both = min(len(found), len(wanted))
        allowed = atol + rtol * np.abs(wanted).max()
        errors = np.abs(found[:both] - wanted[:both]).reshape(both, -1).max(axis=1)
        k = next(map(int, np.flatnonzero(~(errors <= allowed))), both)
        if k < both and self.rounding(found[1:both], wanted[1:both], "the list of iterates"):
            k = both
        if k < both:
            message = f"Step {k - 1} goes to {point(found[k])}, and not to {point(wanted[k])}."
        elif len(found) == len(wanted):
            return
        else:
            message = (
                f"The iterates are right as far as iterate {k - 1}, but the list has "
                f"{len(found)} entries where it should have {len(wanted)}."
            )
        comparison = side_by_side(list(found), list(wanted), k)
        step = k - 1 if k < both else None
        raise Failure(message, _sole_cause(found, causes, rtol), comparison=comparison, step=step)

    def show(self, caption: str, plot: Drawing) -> None:
        """What a theorem check shows in the notebook if it passes, in place of its last verdict."""
        self.shown = caption, plot

    def holds(self, verdict: Verdict, hint: str = "", plot: Drawing | None = None) -> None:
        """A theorem check holds. One that does not apply has proved nothing, and earns nothing.

        An answer that meets the claim to within rounding is never marked down for that rounding.
        """
        self.statements += 1
        if not (verdict.holds or verdict.undecided):
            drawing = plot or (verdict_drawing(verdict) if verdict.fails else None)
            raise Failure(str(verdict), hint, drawing, verdict)
        self.shown = str(verdict), plot or verdict_drawing(verdict)

    def stopped(
        self,
        norms: ArrayLike,
        tol: float,
        max_iter: int,
        what: str = "gradient",
        slack: float = 0.0,
    ) -> None:
        """A solver stopped at the first iterate whose norm is at most ``tol``, or at ``max_iter``.

        ``norms`` has one entry for each iterate. One within ``slack`` of ``tol`` may go either way.
        """
        values = np.asarray(norms, dtype=float)
        steps, margin = len(values) - 1, slack + 1e-6 * tol
        self.expect(
            steps <= max_iter,
            f"The list has {steps + 1} entries. With max_iter = {max_iter} it may have at most "
            f"{max_iter + 1}: x0, and one for each step.",
        )
        met = np.flatnonzero(values[:-1] <= tol - margin)
        if met.size:
            raise Failure(
                f"At iterate {met[0]} the {what} has norm {values[met[0]]:.4g}, which is within "
                f"tol = {tol:.4g}, but the list goes on to iterate {steps}."
            )
        self.expect(
            values[-1] <= tol + margin or steps == max_iter,
            f"The list ends at iterate {steps}, where the {what} has 2-norm {values[-1]:.4g}. "
            f"That is above tol = {tol:.4g}, and max_iter = {max_iter} allows more steps.",
        )


def _matches(found: np.ndarray, target: ArrayLike, rtol: float, atol: float) -> bool:
    values = np.asarray(target, dtype=float)
    if values.shape != found.shape or not np.isfinite(values).all():
        return False
    return bool((np.abs(found - values) <= atol + rtol * np.abs(values).max(initial=0)).all())


def _sole_cause(found: np.ndarray, causes: Mapping[str, ArrayLike] | None, rtol: float) -> str:
    """There is no absolute tolerance here, which could make any small value pass for a cause."""
    known = (causes or {}).items()
    fitting = [cause for cause, value in known if _matches(found, value, max(rtol, 1e-8), 0)]
    return fitting[0] if len(fitting) == 1 else ""
