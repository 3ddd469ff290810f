"""Why a check failed, in words and in a picture."""

import io
import linecache
import traceback
from collections.abc import Callable
from dataclasses import dataclass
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
}
INTEGER_ARRAY = "floats are put in place into an array of integers. Convert it with dtype=float."


class Failure(Exception):
    """Ends a check without its points.

    ``hint`` is a cause for which there is evidence. ``comparison`` sets the run beside a right one,
    which it leaves at step ``step``. ``paste`` replaces the lines that repeat the latest call.
    """

    def __init__(
        self,
        message: str,
        hint: str = "",
        plot: Drawing | None = None,
        verdict: Verdict | None = None,
        comparison: str = "",
        step: int | None = None,
    ) -> None:
        super().__init__(message)
        self.message, self.hint, self.plot, self.verdict = message, hint, plot, verdict
        self.comparison, self.step = comparison, step
        self.paste: str | None = None


class CallFailure(Failure):
    """The function gave no usable answer, so the check's own hint about wrong ones is no help."""


class Unwritten(CallFailure):
    """There is no function yet, and so no call that is worth repeating."""


@dataclass(frozen=True)
class Crash:
    """An exception out of the student's code, as text alone.

    ``family`` is its nearest class that is Python's or NumPy's own. ``function`` and ``line`` are
    the last place in the notebook through which it passed.
    """

    kind: str
    family: str
    text: str
    function: str = ""
    line: str = ""

    @classmethod
    def of(cls, error: BaseException, namespace: dict[str, Any]) -> "Crash":
        """What there is to say of ``error``, raised by code whose globals are ``namespace``."""
        function = line = ""
        for frame, number in traceback.walk_tb(error.__traceback__):
            if frame.f_globals is namespace:
                function = frame.f_code.co_name
                line = linecache.getline(frame.f_code.co_filename, number).strip()
        known = (k for k in type(error).__mro__ if k in USUAL_CAUSES or k.__module__ == "builtins")
        kind, family = type(error).__name__[:40], next(known).__name__
        return cls(kind, family, str(error)[:300], function, line[:120])

    @property
    def unwritten(self) -> bool:
        """Whether it came from the stub that the student was given."""
        return self.family == "NotImplementedError"

    def failure(self, name: str, hidden: bool) -> CallFailure:
        """The failure of a call of ``name``.

        Student code chooses an exception's text, and could carry a hidden test out in it.
        """
        if self.unwritten:
            return Unwritten(f"{self.function or name} is not written yet.")
        message = f"{name} raised {self.kind}"
        message += f" at the line `{self.line}`" if self.line else ""
        cast = INTEGER_ARRAY if self.kind == "UFuncTypeError" else ""
        if not hidden:
            hint = cast if "to dtype('int" in self.text else ""
            return CallFailure(f"{message}: {self.text}" if self.text else f"{message}.", hint)
        causes = {kind.__name__: f"{cause}." for kind, cause in USUAL_CAUSES.items()}
        return CallFailure(f"{message}.", causes.get(self.family, cast))


def crash(name: str, error: BaseException, namespace: dict[str, Any], hidden: bool) -> CallFailure:
    """The failure for an exception out of the student's function ``name``."""
    return Crash.of(error, namespace).failure(name, hidden)


def verdict_drawing(verdict: Verdict) -> Drawing | None:
    """The measured values beside their bound, if there are enough of them to show a trend."""
    if verdict.steps.size < (3 if verdict.fails else 1):
        return None

    def draw(ax: "Axes") -> None:
        from coursekit.figures.evidence import plot_failure

        plot_failure(ax, verdict, typeset=False)

    return draw


def as_svg(drawing: Drawing) -> str:
    """``drawing`` as a small SVG document, whatever plotting style the notebook has set."""
    # Grading draws only failures, so a correct answer does not wait for matplotlib to load.
    from matplotlib import style
    from matplotlib.figure import Figure

    with style.context(["default", {"svg.fonttype": "none", "svg.hashsalt": "0", "font.size": 9}]):
        figure = Figure(figsize=(5.2, 2.7))
        ax = figure.add_axes((0.15, 0.17, 0.82, 0.76))
        drawing(ax)
        if lines := ax.get_ylabel().count("\n"):
            ax.set_position((0.15 + 0.03 * lines, 0.17, 0.82 - 0.03 * lines, 0.76))
        if ax.get_legend_handles_labels()[0]:
            ax.legend(fontsize=8)
        text = io.StringIO()
        figure.savefig(
            text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
        )
    return text.getvalue()
