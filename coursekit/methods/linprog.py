"""``linprog``: check the input, scale it, run the revised simplex method, and verify the answer."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arguments import check_count
from coursekit.arrays import Vector
from coursekit.methods.linear_result import Constraints, LinprogResult, LPStatus, Pivot
from coursekit.methods.revised_simplex import State, revised_simplex
from coursekit.methods.scaled_program import ScaledProgram
from coursekit.problems.linear import DenseOrSparse, LinearProgram, linear_program

_ILL_CONDITIONED = LinprogResult(
    status=LPStatus.ILL_CONDITIONED,
    message="Rounding left no answer that could be verified. Look for nearly dependent rows.",
)


def linprog(
    c: ArrayLike,
    A_ub: DenseOrSparse = None,
    b_ub: ArrayLike | None = None,
    A_eq: DenseOrSparse = None,
    b_eq: ArrayLike | None = None,
    bounds: Any = (0, None),
    *,
    max_iter: int | None = None,
    trace: bool = True,
) -> LinprogResult:
    """Minimize cᵀx subject to A_ub x ≤ b_ub, A_eq x = b_eq and the bounds, as SciPy's does.

    The matrices may be dense, sparse or absent, and their rows may be redundant. ``bounds`` is one
    (lower, upper) pair for all the variables or one pair for each, with None for no bound.
    ``max_iter`` limits the pivots, by default to 1000 and 50 more for each row and column.

    The status is optimal, infeasible or unbounded only if its certificate has been checked against
    the data. If a change of about 1e-9 in b or c gives a program a solution, that is returned, and
    a matrix entry that is rounding error beside both its row and its column counts as zero.
    With m rows the method stores two m × m arrays, which suits m up to a few thousand.
    """
    program = linear_program(c, A_ub, b_ub, A_eq, b_eq, bounds)
    m, n = program.b_ub.size + program.b_eq.size, program.c.size
    if max_iter is None:
        max_iter = 1000 + 50 * (m + n)
    check_count("max_iter", max_iter)
    lower, upper = program.bounds.T
    if (empty := (lower > upper) | (lower == np.inf) | (upper == -np.inf)).any():
        message = f"No value of x[{empty.argmax()}] lies within its bounds."
        return LinprogResult(
            status=LPStatus.INFEASIBLE, message=message, fun=np.inf, certificate=np.zeros(m)
        )

    scaled = ScaledProgram.of(program)
    pivots: list[Pivot] = []
    nit, entering, leaving = 0, None, None
    try:
        for nit, state in enumerate(revised_simplex(scaled)):
            if trace:
                x, phase = state.x[:n] * scaled.columns, state.phase
                fun = float(program.c @ x)
                pivots.append(Pivot(x=x, fun=fun, phase=phase, entering=entering, leaving=leaving))
            if nit == max_iter:
                break
            if state.edge:
                entering, leaving = state.edge.entering, state.edge.leaving
        result = _verified(program, scaled, state)
    except np.linalg.LinAlgError:
        result = _ILL_CONDITIONED
    return replace(result, nit=nit, trace=tuple(pivots))


def _verified(program: LinearProgram, scaled: ScaledProgram, state: State) -> LinprogResult:
    """The result for the last state, in the user's units, if its certificate holds."""
    n, status = program.c.size, state.status
    point = np.clip(state.x, scaled.lower, scaled.upper)
    x, y = point[:n] * scaled.columns + 0.0, state.y * scaled.rows + 0.0
    if status is LPStatus.PIVOTED:
        message = "The limit on pivots was reached. Raise max_iter."
        return LinprogResult(status=LPStatus.MAX_ITER, message=message)
    if status is LPStatus.OPTIMAL and scaled.proves_optimal(point, state.y):
        return _optimal(program, x, y)
    if status is LPStatus.INFEASIBLE and scaled.proves_infeasible(state.y):
        message = "No point meets all the constraints. The certificate weights those in conflict."
        return LinprogResult(status=status, message=message, fun=np.inf, certificate=y)
    if state.edge and scaled.proves_unbounded(point, state.edge.direction):
        message = "The cost falls without limit from x, in the direction of the certificate."
        ray = state.edge.direction[:n] * scaled.columns
        ray = ray / abs(ray).max() + 0.0
        return LinprogResult(status=status, message=message, x=x, fun=-np.inf, certificate=ray)
    return _ILL_CONDITIONED


def _optimal(program: LinearProgram, x: Vector, y: Vector) -> LinprogResult:
    A, b = program.rows()
    k, (lower, upper) = program.b_ub.size, program.bounds.T
    y[:k] = np.minimum(y[:k], 0)
    residual, r = b - A @ x, program.c - A.T @ y
    return LinprogResult(
        status=LPStatus.OPTIMAL,
        message="The dual solution proves that x is a minimizer.",
        x=x,
        fun=float(program.c @ x),
        certificate=y,
        ineqlin=Constraints(residual[:k], y[:k]),
        eqlin=Constraints(residual[k:], y[k:]),
        lower=Constraints(x - lower, np.where((x == lower) & (r > 0), r, 0)),
        upper=Constraints(upper - x, np.where((x == upper) & (r < 0), r, 0)),
    )
