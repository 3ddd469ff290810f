"""The feasible polygon of a linear program in two variables, its cost, and a path of pivots."""

from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from coursekit.arrays import as_matrix, as_vector
from coursekit.figures.style import BLUE, GRAY, INK, ORANGE, SKY
from coursekit.methods.bases import find_corners
from coursekit.problems.linear import LinearProgram


def plot_polygon(
    ax: Axes, program: LinearProgram, xlim: tuple[float, float], ylim: tuple[float, float]
) -> None:
    """Shade the feasible set, draw the line of each constraint, and put a dot on each corner."""
    if program.c.size != 2:
        raise ValueError(f"program must have 2 variables, but it has {program.c.size}")
    A, b, _ = program.general_form()
    for normal, level in zip(A, b):
        if normal.any():
            _line(ax, normal, normal * level / (normal @ normal), color=GRAY, linewidth=0.8)

    # Cut off just outside the picture, an unbounded set is a polygon too.
    window = np.sort([xlim, ylim])
    window = window + np.diff(window) * [-0.1, 0.1]
    lower, upper = program.bounds.T
    cut = np.column_stack([np.maximum(lower, window[:, 0]), np.minimum(upper, window[:, 1])])
    outline = find_corners(program._replace(bounds=cut))
    if len(outline):
        across, up = (outline - outline.mean(axis=0)).T
        outline = outline[np.arctan2(up, across).argsort()]
        ax.fill(*outline.T, facecolor=(SKY, 0.3), edgecolor=BLUE, linewidth=1.6, zorder=2)
    ax.plot(*find_corners(program).T, "o", color=BLUE, markersize=5, zorder=3)
    ax.set(xlim=xlim, ylim=ylim, xlabel="$x_1$", ylabel="$x_2$", aspect="equal")


def plot_cost(ax: Axes, c: ArrayLike, point: ArrayLike, length: float = 1.0) -> None:
    """Dash the line of equal cost through ``point``, and draw an arrow there along −c."""
    cost, x = as_vector(c, "c", 2), as_vector(point, "point", 2)
    if not cost.any():
        raise ValueError("c must not be zero, because then it has no direction")
    _line(ax, cost, x, color=INK, linewidth=1.2, linestyle="--")
    downhill = -length * cost / np.linalg.norm(cost)
    _arrow(ax, x, x + downhill, INK)
    ax.annotate("$-c$", tuple(x + 1.35 * downhill), ha="center", va="center")


def plot_pivots(ax: Axes, iterates: ArrayLike, color: str = ORANGE) -> None:
    """Join the points with arrows and number them. A degenerate pivot adds a number to a point.

    Entries after the first two, such as slacks, are ignored.
    """
    points = as_matrix(iterates, "iterates")[:, :2]
    if points.shape[1] != 2:
        raise ValueError(f"iterates must have at least 2 columns, but its shape is {points.shape}")
    moved = ~np.isclose(points[1:], points[:-1], rtol=0, atol=1e-9 * abs(points).max()).all(axis=1)
    for k in np.flatnonzero(moved):
        _arrow(ax, points[k], points[k + 1], color)
    places = np.append(0, np.cumsum(moved))
    for _, group in groupby(range(len(points)), key=lambda k: places[k]):
        numbers = list(group)
        text, (x, y) = ", ".join(map(str, numbers)), points[numbers[0]]
        ax.annotate(text, (x, y), (6, 6), textcoords="offset points", color=color, weight="bold")
    ax.plot(*points.T, "o", color=color, markersize=6, zorder=5)


def _line(ax: Axes, normal: np.ndarray, point: np.ndarray, **style: Any) -> None:
    along = np.array([-normal[1], normal[0]]) / np.linalg.norm(normal)
    ax.axline(tuple(point), tuple(point + along * (1 + np.linalg.norm(point))), zorder=1, **style)


def _arrow(ax: Axes, start: np.ndarray, end: np.ndarray, color: str) -> None:
    style = {"arrowstyle": "-|>", "color": color, "linewidth": 2, "shrinkA": 0, "shrinkB": 3}
    ax.annotate("", tuple(end), tuple(start), arrowprops=style, annotation_clip=False, zorder=4)
