"""One look for every figure: colors that color-blind readers can tell apart, and large type."""

from typing import Any

import matplotlib as mpl
from cycler import cycler
from IPython.core.getipython import get_ipython
from matplotlib_inline.backend_inline import set_matplotlib_formats

# The palette of Okabe and Ito, without its yellow, which is too faint for a line.
BLUE = "#0072B2"
ORANGE = "#D55E00"
GREEN = "#009E73"
PINK = "#CC79A7"
GOLD = "#E69F00"
SKY = "#56B4E9"
COLORS = (BLUE, ORANGE, GREEN, PINK, GOLD, SKY)
MARKERS = ("o", "s", "^", "D", "v", "P")
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))

INK = "#222222"
GRAY = "#8A8A8A"

# A figure is scaled to the width of the page. At 6 inches, 11-point type survives a phone.
WIDTH = 6.0

STYLE: dict[Any, Any] = {
    "figure.figsize": (WIDTH, 3.5),
    "figure.dpi": 100,
    "figure.facecolor": "white",
    "figure.constrained_layout.use": True,
    "font.size": 11,
    "axes.titlesize": 11,
    "xtick.labelsize": 10,
    "ytick.labelsize": 10,
    "legend.fontsize": 10,
    "legend.framealpha": 0.9,
    "legend.edgecolor": "none",
    "legend.labelspacing": 0.3,
    "axes.prop_cycle": cycler(color=COLORS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#555555",
    "axes.axisbelow": True,
    "grid.color": "#E2E2E2",
    "lines.linewidth": 1.8,
    "lines.markersize": 4.5,
    "image.cmap": "cividis",
}


def use_style() -> None:
    """Give all later figures the book's look, and in a notebook draw them at double resolution."""
    mpl.rcParams.update(STYLE)
    if hasattr(get_ipython(), "kernel"):
        set_matplotlib_formats("retina", bbox_inches=None)
