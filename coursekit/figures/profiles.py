"""Performance profiles, after Dolan and Moré: many methods on many problems in one picture."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import StrMethodFormatter
from numpy.typing import ArrayLike

from coursekit.arrays import Vector
from coursekit.figures.style import COLORS, DASHES


def performance_ratios(costs: Mapping[str, ArrayLike]) -> dict[str, Vector]:
    """Each method's cost on each problem, over the least cost of any method on that problem.

    A cost of infinity or NaN marks a failure, and its ratio is infinity.
    """
    rows = [np.array(row, dtype=float) for row in costs.values()]
    if len({row.shape for row in rows}) != 1 or rows[0].ndim != 1 or not rows[0].size:
        raise ValueError("costs must give every method one cost for each problem")
    table = np.where(np.isnan(rows), np.inf, rows)
    if (table <= 0).any():
        raise ValueError("costs must be positive")
    ratios = np.full_like(table, np.inf)
    np.divide(table, table.min(axis=0), out=ratios, where=np.isfinite(table))
    return dict(zip(costs, ratios))


def plot_profiles(ax: Axes, costs: Mapping[str, ArrayLike], limit: float | None = None) -> None:
    """For each method, the share of problems solved within τ times the best cost, τ ≤ limit."""
    ratios = performance_ratios(costs)
    if limit is None:
        limit = 2 * max(row[np.isfinite(row)].max(initial=1.0) for row in ratios.values())
    for i, (name, row) in enumerate(ratios.items()):
        factors = np.unique([1.0, *row[row < limit], limit])
        shares = (row <= factors[:, None]).mean(axis=1)
        color, dashes = COLORS[i % len(COLORS)], DASHES[(i + i // len(COLORS)) % len(DASHES)]
        ax.step(factors, shares, where="post", label=name, color=color, linestyle=dashes)
    ax.set_xscale("log", base=2)
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    ax.set(xlim=(1, limit), ylim=(0, 1.03))
    ax.set(xlabel=r"$\tau$, cost relative to the best method", ylabel="share of problems solved")
    ax.legend(loc="lower right")
