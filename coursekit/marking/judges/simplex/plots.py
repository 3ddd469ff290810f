"""What the theorem checks of 10-simplex draw when they pass."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from coursekit.arrays import Matrix, Vector
from coursekit.marking.judges.simplex.pivots import Tableau
from coursekit.marking.judges.simplex.standard_forms import Program

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BLUE, ORANGE, GRAY = "#0072b2", "#d55e00", "#8a8a8a"


def optimal_costs(
    programs: Sequence[Program], forms: Sequence[tuple[Matrix, Vector, Vector]], ax: "Axes"
) -> None:
    """The optimal cost of each program, beside that of its standard form."""
    from scipy.optimize import linprog

    given = [linprog(*p[:5], bounds=p.linear.bounds).fun for p in programs]
    found = [linprog(c, A_eq=A, b_eq=b).fun for A, b, c in forms]
    places = np.arange(len(programs))
    ax.bar(places - 0.16, given, 0.3, color=GRAY, label="as given")
    ax.bar(places + 0.16, found, 0.3, color=BLUE, label="your standard form")
    ax.set(xlabel="program", ylabel="optimal cost", xticks=places, xlim=(-0.5, len(places) + 0.8))


def basic_costs(points: Matrix, c: Vector, best: float, ax: "Axes") -> None:
    """The costs of the basic solutions, in order. The feasible ones lie above ``best``."""
    points = points[np.argsort(-points @ c)]
    feasible, places, costs = points.min(axis=1) > -1e-9, np.arange(len(points)), points @ c
    ax.plot(places[feasible], costs[feasible], "o", color=BLUE, label="feasible")
    ax.plot(places[~feasible], costs[~feasible], "x", color=ORANGE, label="infeasible")
    ax.axhline(best, color=GRAY, linestyle="--", label="the optimal cost")
    ax.set(xlabel="your basic solutions, by cost", ylabel="cost", xticks=[])


def slopes(here: Tableau, r: Vector, ax: "Axes") -> None:
    """The cost along each basic direction, and the line that ``r`` predicts for it."""
    steps, start = np.linspace(0, 1, 6), here.c @ here.x
    for n, j in enumerate(sorted(set(range(r.size)) - set(here.basis))):
        d = np.eye(r.size)[j]
        d[here.basis] = -here.body[:, j]
        costs = (here.x + np.outer(steps, d)) @ here.c
        ax.plot(steps, start + steps * r[j], color=BLUE, label="" if n else "your slope")
        ax.plot(steps, costs, "o", color=ORANGE, markersize=4, label="" if n else "the true cost")
        ax.annotate(f"variable {j}", (1.03, costs[-1]), va="center")
    ax.set(xlabel="value of the entering variable", ylabel="cost", xlim=(-0.03, 1.25))


def memberships(bases: Sequence[Sequence[int]], ax: "Axes") -> None:
    """Which variables are basic after each pivot."""
    for k, basis in enumerate(bases):
        ax.plot([k] * len(basis), basis, "s", color=BLUE, markersize=11)
    ax.set(xlabel="pivots done", ylabel="basic variables", xticks=range(len(bases)))
    ax.margins(0.08)


def descent(costs: Vector, bound: float, ax: "Axes") -> None:
    """The cost after each pivot, above the bound that the last basis proves."""
    ax.plot(costs, "o-", color=BLUE, label="your bases")
    ax.axhline(bound, color=GRAY, linestyle="--", label="the lower bound bᵀy")
    ax.set(xlabel="pivots done", ylabel="cost", xticks=range(len(costs)))
