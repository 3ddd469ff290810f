"""The lines and marks of a verdict's plot. Feedback draws them too, so no style is loaded here."""

import io
from typing import Any

import numpy as np
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from coursekit.display import GRAY, RED
from coursekit.theorems import wording
from coursekit.theorems.verdict import Verdict
from coursekit.typesetting.sentences import as_mathtext, wrapped


def plot_failure(ax: Axes, verdict: Verdict, typeset: bool = True) -> None:
    """A plot to stand under the verdict's words, on a scale that shows values of any size.

    Without ``typeset`` its labels are plain text, which needs no font but the reader's own.
    """
    draw_lines(ax, verdict, "measured", limit_name(verdict), {"color": "#0072b2", "marker": "o"})
    sizes = np.concatenate([verdict.measured, limit(verdict)])
    sizes = sizes[np.isfinite(sizes) & (sizes != 0)]
    if sizes.size and np.abs(sizes).max() / 100 > np.abs(sizes).min():
        if sizes.min() > 0:
            use_log_scale(ax, verdict)
        else:
            largest = np.abs(sizes).max()
            least = max(np.abs(sizes).min(), 1e-16 * largest)
            decades = np.log10(largest / least)
            ax.set_yscale("symlog", linthresh=10 ** np.ceil(np.log10(least)), linscale=decades / 5)
            ax.yaxis.get_major_locator().set_params(numticks=7)  # type: ignore[call-arg]
            ax.autoscale_view()
    if verdict.steps.size == 1:
        ax.set_xlim(verdict.steps[0] - 1, verdict.steps[0] + 1)
        ax.margins(y=0.2)
    label = wrapped(verdict.claim.quantity, 32)
    ax.set_ylabel(as_mathtext(label) if typeset else label.replace("$", r"\$"))


def failure_png(verdict: Verdict) -> bytes:
    """``plot_failure`` as a file, 520 pixels wide at double resolution, in a style of its own."""
    with style.context(["default", {"font.size": 10}]), np.errstate(all="ignore"):
        figure = Figure(figsize=(5.2, 2.6), layout="constrained")
        ax = figure.subplots()
        plot_failure(ax, verdict)
        ax.spines[["top", "right"]].set_visible(False)
        figure.legend(loc="outside upper center", ncols=3, frameon=False, fontsize=9)
        figure.savefig(file := io.BytesIO(), format="png", dpi=200)
    return file.getvalue()


def shows_allowance(verdict: Verdict) -> bool:
    """An identity's bound is 0, which says nothing and has no place on a logarithmic axis."""
    return bool(wording.identity(verdict) and not verdict.bound.any() and verdict.slack.any())


def limit(verdict: Verdict) -> Any:
    """The values that the measured ones are drawn against."""
    return verdict.slack if shows_allowance(verdict) else verdict.bound


def limit_name(verdict: Verdict) -> str:
    """What ``limit`` is."""
    side = "upper" if verdict.relation == "≤" else "lower"
    return "allowance for rounding" if shows_allowance(verdict) else f"{side} bound"


def draw_lines(
    ax: Axes, verdict: Verdict, measured: str, bound: str, look: dict[str, Any], ink: str = "#222"
) -> None:
    """The measured values, their limit, the entries that rounding hides, and the first failure."""
    steps, values, hidden = verdict.steps, verdict.measured, wording.hidden(verdict)
    look = look | ({} if steps.size <= 60 else {"marker": ""})
    ax.plot(steps, np.where(hidden, np.nan, values), ms=3.5, lw=1.4, label=measured, **look)
    dash = "_" if steps.size == 1 else ""
    ax.plot(steps, limit(verdict), "--", color=ink, lw=1.3, marker=dash, ms=20, label=bound)
    if hidden.any():
        named = "hidden by rounding" in ax.get_legend_handles_labels()[1]
        label = "" if named or not (measured or bound) else "hidden by rounding"
        ax.plot(steps[hidden], values[hidden], "o", color=GRAY, mfc="none", ms=3.5, label=label)
    if verdict.fails:
        at = wording.failing_entry(verdict)
        height = values[at] if np.isfinite(values[at]) else limit(verdict)[at]
        ax.plot(steps[at], height, "X", color=RED, markersize=10, label="first failure")
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    ax.set_xlabel(verdict.claim.unit)


def use_log_scale(ax: Axes, verdict: Verdict) -> None:
    """An identity that is met exactly would vanish from it, so it is marked on the lower edge."""
    ax.set_yscale("log", nonpositive="mask")
    ax.yaxis.set_minor_locator(NullLocator())
    exact = verdict.steps[(verdict.measured == 0) & ~wording.hidden(verdict)]
    if exact.size and shows_allowance(verdict):
        edge = ax.get_xaxis_transform()
        ax.plot(exact, 0 * exact + 0.02, "v", color=GRAY, ms=4, transform=edge, label="exactly 0")
