"""A run that never leaves its start, which no formula for a step can fault if α is unknown."""

from collections.abc import Iterator

import numpy as np

from coursekit.auditing.inputs import COPY
from coursekit.auditing.run import Run
from coursekit.problems.composite import Composite
from coursekit.problems.constrained import Constrained
from coursekit.theorems.noise import values_at
from coursekit.theorems.verdict import Claim, Verdict

MOVES = Claim(
    "Leaving the start",
    "03-optimality#thm-first-order-necessary",
    "the steepest slope at x₀",
    "0",
    identity="a run that does not move is at a stationary point",
)


def moves(run: Run, rejections: int, tol: float) -> Iterator[Verdict]:
    """A run stays put only at a stationary point, or for so many ``rejections`` of a step."""
    if len(run.x) < 3 or run.path.s.any():
        return
    run.note(f"The run does not move: all its iterates are equal. If it did move, {COPY}.")
    x, g, problem = run.x[0], run.path.g[0], run.whole
    # h, or the constraints, can balance this much of the gradient.
    v = np.zeros_like(g)
    if isinstance(problem, Composite):
        v = problem.h.nearest_subgradient(x, -g, np.linalg.norm(run.path.x_errors[0]))
    elif isinstance(problem, Constrained):
        normals = np.reshape([c.grad(x) for c in problem.constraints], (-1, x.size)).T
        v = normals @ np.linalg.lstsq(normals, -g)[0]
    slope = np.linalg.norm(g + v)
    if len(run.path.s) <= rejections or not slope > max(tol, 1e-8 * np.linalg.norm(v)):
        return
    # The slope is more than rounding if f follows it over many lengths of step.
    lengths, d = 2.0 ** np.arange(-80, 30), -(g + v) / slope
    values = np.array([values_at(run.problem.f, (x + t * d)[None], 1)[0, 0] for t in lengths])
    seen = (run.path.f[0] - values) / lengths - v @ d
    if (np.abs(seen - slope) < 0.1 * slope).sum() >= 10:
        yield MOVES.at_most(slope, 0.0)
