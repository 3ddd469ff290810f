"""The pictures that the theorem checks of quasi-Newton methods show when they pass."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arrays import Matrix, Vector
from coursekit.marking.failure import Drawing
from coursekit.marking.judges.quasi_newton.mistakes import bfgs

if TYPE_CHECKING:
    from matplotlib.axes import Axes

STYLES = ("o-", "s--", "^:")


def by_step(
    curves: Mapping[str, ArrayLike], ylabel: str, xlabel: str = "step k", x: ArrayLike | None = None
) -> Drawing:
    """Curves on a logarithmic scale, against ``x`` or else 0, 1, 2, …. Zero is drawn at 1e-17."""

    def draw(ax: "Axes") -> None:
        for (label, values), style in zip(curves.items(), STYLES):
            heights = np.maximum(values, 1e-17)
            ax.semilogy(range(len(heights)) if x is None else x, heights, style, label=label)
        ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
        ax.set(xlabel=xlabel, ylabel=ylabel)

    return draw


def nearest(name: str, old: Matrix, new: Matrix, source: Vector, target: Vector) -> Drawing:
    """The theorem's distance from ``old``, along lines of matrices that map source to target."""

    def draw(ax: "Axes") -> None:
        root = np.linalg.cholesky(bfgs(np.eye(len(old)), source, target))
        across = np.linalg.svd(source[None])[2][1:]
        shifts, least = np.linspace(-1, 1, 41), np.linalg.norm(root.T @ (new - old) @ root)
        for z, width in zip(across, (0.5, 1, 1.5)):
            change = width * least * np.outer(z, z) / np.sum((z @ root) ** 2)
            moved = [root.T @ (new + shift * change - old) @ root for shift in shifts]
            ax.plot(shifts, np.linalg.norm(moved, axis=(1, 2)), color="C0")
        ax.plot(0, least, "o", color="C1", label=f"your {name}₊")
        ax.set(xlabel=f"shift away from your {name}₊", ylabel=f"weighted distance from {name}")

    return draw


def against(yours: ArrayLike, right: ArrayLike, xlabel: str, ylabel: str) -> Drawing:
    """Each of ``yours`` over the matching entry of ``right``, with the line where they agree."""

    def draw(ax: "Axes") -> None:
        ax.axline((0, 0), slope=1, color="0.6", label="equality")
        ax.plot(np.ravel(right), np.ravel(yours), "o", markersize=4)
        ax.set(xlabel=xlabel, ylabel=ylabel)

    return draw
