"""The function along a line, and the steps that each line-search condition accepts."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike, NDArray

from coursekit.arrays import as_vector
from coursekit.figures.style import BLUE, GREEN, INK, ORANGE, PINK
from coursekit.problems import Problem


def plot_wolfe_regions(
    ax: Axes,
    problem: Problem,
    x: ArrayLike,
    d: ArrayLike,
    limit: float,
    *,
    c1: float,
    c2: float | None = None,
    strong: bool = False,
    samples: int = 600,
) -> dict[str, NDArray[np.bool_]]:
    """Plot φ(α) = f(x + αd) on [0, ``limit``] with the Armijo line, and shade the accepted steps.

    Without ``c2`` only the Armijo condition counts. With it, a strip under the curve shows each
    condition alone. Returns, for the ``samples`` evenly spaced steps, which pass "Armijo",
    which pass "curvature" if it was asked for, and which are "accepted".
    """
    if not 0 < limit < np.inf:
        raise ValueError(f"limit must be positive and finite, but it is {limit}")
    start = as_vector(x, "x", problem.x0.size)
    direction = as_vector(d, "d", start.size)
    alphas = np.linspace(0, limit, samples)
    points = start + np.outer(alphas, direction)
    with np.errstate(all="ignore"):
        phi = np.array([problem.f(point) for point in points])
        slope = np.array([problem.grad(point) @ direction for point in points])
    if not (np.isfinite(phi[0]) and slope[0] < 0):
        raise ValueError(f"d must be a descent direction, but the slope along it is {slope[0]:.3g}")

    line = phi[0] + c1 * alphas * slope[0]
    passes = {"Armijo": np.isfinite(phi) & (phi <= line)}
    if c2 is not None:
        passes["curvature"] = np.abs(slope) <= -c2 * slope[0] if strong else slope >= c2 * slope[0]
    accepted = np.logical_and.reduce(list(passes.values()))

    ax.plot(alphas, phi, color=BLUE, label=r"$\varphi(\alpha)$")
    ax.plot(alphas, line, "--", color=ORANGE, label="Armijo line")
    shade: dict[str, Any] = {"transform": ax.get_xaxis_transform(), "linewidth": 0}
    ax.fill_between(alphas, 0, 1, accepted, color=GREEN, alpha=0.2, label="accepted", **shade)
    if c2 is not None:
        for (name, mask), bottom, color in zip(passes.items(), (0.09, 0.01), (ORANGE, PINK)):
            ax.fill_between(alphas, bottom, bottom + 0.065, mask, color=color, alpha=0.6, **shade)
            ax.text(1.01, bottom + 0.03, name, transform=ax.transAxes, va="center", color=INK)
    low = np.min(phi, where=np.isfinite(phi), initial=phi[0])
    drop = (phi[0] - low) or -slope[0] * alphas[1]
    ax.set(xlim=(0, limit), ylim=(low - (0.1 if c2 is None else 0.4) * drop, phi[0] + 0.4 * drop))
    ax.set(xlabel=r"step $\alpha$", ylabel=r"$\varphi(\alpha) = f(x + \alpha d)$")
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, borderaxespad=0)
    return passes | {"accepted": accepted}
