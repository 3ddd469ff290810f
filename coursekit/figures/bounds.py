"""A theorem as a picture: what was measured, against what was promised."""

import numpy as np
from matplotlib.axes import Axes

from coursekit.figures.evidence import draw_lines, limit, limit_name, shows_allowance, use_log_scale
from coursekit.figures.style import COLORS, INK, MARKERS
from coursekit.theorems.verdict import Verdict
from coursekit.typesetting.sentences import as_mathtext, wrapped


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

    An identity is drawn against its allowance for rounding. Entries that rounding hides are hollow.
    ``measured`` and ``bound`` replace the claim's own words in the legend, and "" leaves an entry
    out. The scale is logarithmic if the values are positive and span two decades, unless ``log``
    decides. To share the axes among several verdicts, give each a ``series`` number.
    """
    if not verdict.steps.size:
        raise ValueError(f"verdict has nothing to plot: {verdict}")
    claim = verdict.claim
    color, marker = COLORS[(series or 0) % len(COLORS)], MARKERS[(series or 0) % len(MARKERS)]
    limit_label = limit_name(verdict) + ("" if shows_allowance(verdict) else f": {claim.bound}")
    draw_lines(
        ax,
        verdict,
        as_mathtext(wrapped(claim.quantity, 50)) if measured is None else measured,
        as_mathtext(wrapped(limit_label, 50)) if bound is None else bound,
        {"color": color, "marker": marker},
        INK if series is None else color,
    )
    if _spans_decades(verdict) if log is None else log:
        use_log_scale(ax, verdict)
    ax.set_ylabel(ax.get_ylabel() or as_mathtext(wrapped(claim.quantity, 32)))
    if ax.get_legend_handles_labels()[0]:
        ax.legend()


def _spans_decades(verdict: Verdict) -> bool:
    values = np.concatenate([verdict.measured, limit(verdict)])
    values = values[np.isfinite(values) & (values != 0)]
    return bool(values.size and values.min() > 0 and values.max() / 100 > values.min())
