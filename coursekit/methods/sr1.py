"""The SR1 method. Its matrix may be indefinite, so it runs in a trust region."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arrays import Gradient, Objective, as_symmetric
from coursekit.methods.line import Line
from coursekit.methods.result import Event, Result
from coursekit.methods.run import MAX_ITER, TOL, Run
from coursekit.methods.subproblem import solve_subproblem
from coursekit.methods.trust_region import SubproblemSolver, trust_region_loop
from coursekit.methods.updates import sr1_update


def sr1(
    f: Objective,
    x0: ArrayLike,
    *,
    grad: Gradient,
    B0: ArrayLike | None = None,
    subproblem: SubproblemSolver = solve_subproblem,
    radius: float = 1.0,
    keep_matrices: bool = False,
    tol: float = TOL,
    max_iter: int = MAX_ITER,
    trace: bool = True,
) -> Result:
    """A trust-region method whose B is updated by SR1, after rejected steps too.

    B starts as ``B0``, or else as I. ``keep_matrices`` puts each B in the result's ``matrices``.
    """
    run = Run(f, x0, grad, None, tol, max_iter, trace)
    n = run.here.x.size
    B = np.eye(n) if B0 is None else as_symmetric(B0, "B0", n)
    matrices = [B] if keep_matrices else []

    def learn(trial: Line) -> tuple[Event, ...]:
        nonlocal B
        old = B
        # Where f has soared, the curvature says nothing about x, and B would not recover from it.
        if trial.change(1) <= 100 * abs(trial.slope(0)):
            updated = sr1_update(B, trial.d, trial.point(1).g - trial.start.g)
            B = updated if np.isfinite(updated).all() else B
        if keep_matrices:
            matrices.append(B)
        return (Event.SKIPPED_UPDATE,) if B is old else ()

    result = trust_region_loop(run, lambda here: B, subproblem, radius, np.inf, 1e-4, learn)
    return replace(result, matrices=tuple(matrices))
