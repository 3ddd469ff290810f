"""Why a check failed, in words and in a picture."""

import io
import linecache
import traceback
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from coursekit.theorems.verdict import Verdict

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Drawing: TypeAlias = Callable[["Axes"], object]

# Hidden tests withhold an exception's own text, so the usual meaning of its type stands in.
USUAL_CAUSES: dict[type[BaseException], str] = {
    np.linalg.LinAlgError: "a matrix that is singular, or not positive definite",
    ZeroDivisionError: "a division by zero in a special case",
    UnboundLocalError: "a variable that is set only inside a loop or a branch that did not run",
    NameError: "a name that the notebook does not define when it is run from top to bottom",
    RecursionError: "a recursion that does not end",
    EOFError: "a call of input(), which nobody is there to answer",
    TypeError: "an argument of the wrong kind, or floats added in place to an integer array",
}


class Failure(Exception):
    """Ends a check without its points. ``hint`` is the likely cause."""

    def __init__(
        self,
        message: str,
        hint: str = "",
        plot: Drawing | None = None,
        verdict: Verdict | None = None,
    ) -> None:
        super().__init__(message)
        self.message, self.hint, self.plot, self.verdict = message, hint, plot, verdict


class CallFailure(Failure):
    """The function gave no usable answer, so the check's own hint about wrong ones is no help."""


def crash(name: str, error: BaseException, namespace: dict[str, Any], hidden: bool) -> CallFailure:
    """The failure for an exception out of the student's function ``name``.

    Student code chooses an exception's text, and could carry a hidden test out in it.
    """
    frames = [
        pair for pair in traceback.walk_tb(error.__traceback__) if pair[0].f_globals is namespace
    ]
    if isinstance(error, NotImplementedError):
        return CallFailure(
            f"{frames[-1][0].f_code.co_name if frames else name} is not written yet."
        )
    message = f"{name} raised {type(error).__name__[:40]}"
    if frames:
        frame, number = frames[-1]
        if line := linecache.getline(frame.f_code.co_filename, number).strip():
            message += f" at the line `{line[:120]}`"
    if not hidden:
        return CallFailure(f"{message}: {str(error)[:300]}" if str(error) else f"{message}.")
    hint = next(
        (f"{cause}." for kind, cause in USUAL_CAUSES.items() if isinstance(error, kind)), ""
    )
    return CallFailure(f"{message}.", hint)


def verdict_drawing(verdict: Verdict) -> Drawing | None:
    """The measured values beside their bound, if there are enough of them to show a trend."""
    if not verdict.fails or verdict.steps.size < 3:
        return None

    def draw(ax: "Axes") -> None:
        side = "upper" if verdict.relation == "≤" else "lower"
        broken = verdict.steps == verdict.first_failure
        ax.plot(verdict.steps, verdict.measured, ".-", color="#0072b2", label="measured")
        ax.plot(verdict.steps, verdict.bound, "--", color="#555555", label=f"{side} bound")
        ax.plot(
            verdict.steps[broken],
            verdict.measured[broken],
            "X",
            color="#d55e00",
            ms=10,
            label="first failure",
        )
        if (verdict.measured > 0).all() and (verdict.bound > 0).all():
            ax.set_yscale("log")
        ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
        ax.set(xlabel=verdict.claim.unit, ylabel=verdict.claim.quantity)

    return draw


def as_svg(drawing: Drawing) -> str:
    """``drawing`` as a small SVG document, whatever plotting style the notebook has set."""
    # Only a failure is drawn, so a correct answer does not wait for matplotlib to load.
    from matplotlib import style
    from matplotlib.figure import Figure

    with style.context(["default", {"svg.fonttype": "none", "svg.hashsalt": "0", "font.size": 9}]):
        figure = Figure(figsize=(5.2, 2.7))
        ax = figure.add_axes((0.15, 0.17, 0.82, 0.76))
        drawing(ax)
        if ax.get_legend_handles_labels()[0]:
            ax.legend(fontsize=8)
        text = io.StringIO()
        figure.savefig(
            text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
        )
    return text.getvalue()
