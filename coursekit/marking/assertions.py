"""The statements that a check makes about an answer."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from coursekit.display import short
from coursekit.marking.failure import Drawing, Failure, verdict_drawing
from coursekit.theorems.verdict import Verdict


class Assertions:
    """Each method returns if its statement is true, and fails the check if not."""

    statements = 0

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

        ``causes`` maps known mistakes, in words, to the values that they would give.
        """
        self.statements += 1
        found, wanted = np.asarray(actual, dtype=float), np.asarray(expected, dtype=float)

        def matches(target: ArrayLike, rtol: float, atol: float) -> bool:
            values = np.asarray(target, dtype=float)
            if values.shape != found.shape or not np.isfinite(values).all():
                return False
            allowed = atol + rtol * np.abs(values).max(initial=0)
            return bool((np.abs(found - values) <= allowed).all())

        if matches(wanted, rtol, atol):
            return
        # atol suits the size of the right answer, and could make any small value pass for a cause.
        known = (causes or {}).items()
        hint = next((cause for cause, value in known if matches(value, max(rtol, 1e-8), 0)), "")
        if found.shape != wanted.shape:
            raise Failure(f"Expected {what} to have shape {wanted.shape}, not {found.shape}.", hint)
        worst = np.unravel_index(np.abs(found - wanted).argmax(), found.shape)
        place = f"entry {list(map(int, worst))} of " if found.ndim else ""
        yours, right = float(found[worst]), float(wanted[worst])
        gap = f" They differ by {abs(yours - right):.2g}." if short(yours) == short(right) else ""
        raise Failure(
            f"Expected {place}{what} to be {right:.6g}, but it is {yours:.6g}.{gap}", hint, plot
        )

    def holds(self, verdict: Verdict, hint: str = "", plot: Drawing | None = None) -> None:
        """A theorem check holds. One that does not apply has proved nothing, and earns nothing.

        An answer that meets the claim to within rounding is never marked down for that rounding.
        """
        self.statements += 1
        if not (verdict.holds or verdict.undecided):
            raise Failure(str(verdict), hint, plot or verdict_drawing(verdict), verdict)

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
            f"The solver took {steps} steps, but max_iter is {max_iter}.",
            "max_iter counts steps, so the list has at most max_iter + 1 entries.",
        )
        met = np.flatnonzero(values[:-1] <= tol - margin)
        if met.size:
            raise Failure(
                f"At iterate {met[0]} the {what} has norm {values[met[0]]:.4g}, which is within "
                f"tol = {tol:.4g}, but the solver went on to iterate {steps}.",
                f"the stopping test is not ‖{what}‖₂ ≤ tol, or it is not made before every step.",
            )
        self.expect(
            values[-1] <= tol + margin or steps == max_iter,
            f"The solver stopped after {steps} of {max_iter} steps, where the {what} has norm "
            f"{values[-1]:.4g}, above tol = {tol:.4g}.",
            f"the stopping test is not ‖{what}‖₂ ≤ tol, or the last iterate is left off the list.",
        )
