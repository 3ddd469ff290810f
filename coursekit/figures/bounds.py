"""A theorem as a picture: what was measured, against what was promised."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullLocator

from coursekit.figures.style import COLORS, INK, MARKERS
from coursekit.theorems.verdict import Verdict


def plot_verdict(
    ax: Axes,
    verdict: Verdict,
    measured: str | None = None,
    bound: str | None = None,
    *,
    log: bool | None = None,
    series: int | None = None,
) -> None:
    """Plot the measured values, their bound (dashed), and a cross on the first failure.

    ``measured`` and ``bound`` replace the claim's own words in the legend, and "" leaves an entry
    out. The scale is logarithmic if the values are positive and span two decades, unless ``log``
    decides. To share the axes among several verdicts, give each a ``series`` number.
    """
    if not verdict.steps.size:
        raise ValueError(f"verdict has nothing to plot: {verdict}")
    claim, steps = verdict.claim, verdict.steps
    color, marker = COLORS[(series or 0) % len(COLORS)], MARKERS[(series or 0) % len(MARKERS)]
    ax.plot(
        steps,
        verdict.measured,
        color=color,
        marker=marker if steps.size <= 60 else "",
        markersize=3.5,
        linewidth=1.4,
        label=claim.quantity if measured is None else measured,
    )
    side = "upper" if verdict.relation == "≤" else "lower"
    ax.plot(
        steps,
        verdict.bound,
        color=INK if series is None else color,
        linestyle="--",
        linewidth=1.3,
        marker="_" if steps.size == 1 else "",
        markersize=20,
        label=f"{side} bound: {claim.bound}" if bound is None else bound,
    )
    if verdict.first_failure is not None:
        at = int(np.flatnonzero(steps == verdict.first_failure)[0])
        height = verdict.measured[at] if np.isfinite(verdict.measured[at]) else verdict.bound[at]
        ax.plot(steps[at], height, "X", color=COLORS[1], markersize=10, label="first failure")
    if _spans_decades(verdict) if log is None else log:
        ax.set_yscale("log", nonpositive="mask")
        ax.yaxis.set_minor_locator(NullLocator())
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    ax.set(xlabel=claim.unit, ylabel=ax.get_ylabel() or claim.quantity)
    if ax.get_legend_handles_labels()[0]:
        ax.legend()


def _spans_decades(verdict: Verdict) -> bool:
    values = np.concatenate([verdict.measured, verdict.bound])
    values = values[np.isfinite(values) & (values != 0)]
    return bool(values.size and values.min() > 0 and values.max() / 100 > values.min())
