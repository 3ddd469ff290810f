"""Checks on the three certificates of a linear program: optimal, infeasible and unbounded.

The multipliers y have one entry for each row, the inequalities first, with the signs of SciPy's
marginals: y ≤ 0 on the rows of A_ub x ≤ b_ub. For a program in standard form, pass
``linear_program(c, A_eq=A, b_eq=b)``.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arrays import EPS, Vector, as_point, as_rows
from coursekit.problems.linear import LinearProgram
from coursekit.theorems.path import ROUNDING
from coursekit.theorems.verdict import Claim, Verdict, all_of

DUALITY, FARKAS = "17-simplex#thm-lp-duality", "17-simplex#thm-phase-one"
RAY = "17-simplex#thm-unbounded-edge"
ROWS = Claim("Feasibility in the rows", DUALITY, "the violation", "0", "row")
BOUNDS = Claim("Feasibility in the bounds", DUALITY, "the violation", "0", "variable")
SIGNS = Claim("The sign of the multipliers", DUALITY, "y", "0", "inequality")
DUAL_FEASIBLE = Claim(
    "Dual feasibility",
    DUALITY,
    "the part of the reduced cost that no bound supports",
    "0",
    "variable",
)
WEAK = Claim("Weak duality", DUALITY, "the dual value", "cᵀx", "point")
NO_GAP = Claim("The optimality certificate", DUALITY, "cᵀx", "the dual value", "point")
CONFLICT = Claim(
    "The infeasibility certificate",
    FARKAS,
    "the least of yᵀ(b − Ax) within the bounds",
    "its rounding error",
    "certificate",
)
RAY_ROWS = Claim("Feasibility of the ray in the rows", RAY, "the violation", "0", "row")
RAY_BOUNDS = Claim("Feasibility of the ray in the bounds", RAY, "the violation", "0", "variable")
DESCENT = Claim("The unboundedness certificate", RAY, "−cᵀd", "its rounding error", "certificate")

# Vectors that came from linear solves may have lost half of their digits.
SOLVED = EPS**0.5


def feasible_point(program: LinearProgram, x: ArrayLike) -> Verdict:
    """x meets every row and every bound."""
    return _feasible(program, as_point(x, "x", program.c.size), ROWS, BOUNDS)


def weak_duality(program: LinearProgram, points: ArrayLike, y: ArrayLike) -> Verdict:
    """The dual value of a dual feasible y is at most the cost of each feasible point."""
    x = as_rows(points, "points", program.c.size)
    hypotheses, value, size = _dual(program, program.c, y)
    hypotheses = all_of(hypotheses, *(feasible_point(program, point) for point in x))
    if hypotheses.fails and np.isfinite(x).all() and np.isfinite(value):
        return WEAK.does_not_apply(f"{hypotheses.claim.name.lower()} fails {hypotheses.detail}")
    return WEAK.at_most(value, x @ program.c, SOLVED * (size + abs(x) @ abs(program.c)))


def optimality_certificate(program: LinearProgram, x: ArrayLike, y: ArrayLike) -> Verdict:
    """x is feasible, y is dual feasible, and their values agree. So x is a minimizer."""
    point = as_point(x, "x", program.c.size)
    dual_feasible, value, size = _dual(program, program.c, y)
    error = SOLVED * size + _error(program.c[None], point, 0)
    gap = NO_GAP.at_most(program.c @ point, value, error)
    return _first_failure(feasible_point(program, point), dual_feasible, gap)


def infeasibility_certificate(program: LinearProgram, y: ArrayLike) -> Verdict:
    """The rows, weighted by y, add up to an inequality that no x within the bounds satisfies."""
    dual_feasible, value, size = _dual(program, np.zeros_like(program.c), y)
    lower, upper = program.bounds.T
    if ((lower > upper) | (lower == np.inf) | (upper == -np.inf)).any():
        return CONFLICT.at_least(np.inf, 0)
    return _first_failure(dual_feasible, CONFLICT.at_least(value, _above(ROUNDING * size)))


def unboundedness_certificate(program: LinearProgram, x: ArrayLike, d: ArrayLike) -> Verdict:
    """x + αd is feasible for all α ≥ 0, and the cost falls along d."""
    ray = as_point(d, "d", program.c.size)
    cone = program._replace(
        b_ub=np.zeros_like(program.b_ub),
        b_eq=np.zeros_like(program.b_eq),
        bounds=np.where(np.isfinite(program.bounds), 0, program.bounds),
    )
    descent = DESCENT.at_least(-program.c @ ray, _above(ROUNDING * abs(program.c) @ abs(ray)))
    stays = _feasible(cone, ray, RAY_ROWS, RAY_BOUNDS)
    return _first_failure(feasible_point(program, x), stays, descent)


def _feasible(program: LinearProgram, x: Vector, rows: Claim, bounds: Claim) -> Verdict:
    A, b = program.rows()
    excess = A @ x - b
    excess[program.b_ub.size :] = abs(excess[program.b_ub.size :])
    lower, upper = program.bounds.T
    outside = np.maximum(np.maximum(lower - x, x - upper), 0)
    return _first_failure(
        rows.at_most(excess, 0, _error(A, x, b)),
        bounds.at_most(outside, 0, SOLVED * abs(x) + ROUNDING * abs(x).max()),
    )


def _dual(program: LinearProgram, c: Vector, given: ArrayLike) -> tuple[Verdict, float, float]:
    """Whether y is dual feasible, its value min (cᵀx + yᵀ(b − Ax)), and the size of its terms."""
    A, b = program.rows()
    y = as_point(given, "y", b.size)
    r, (lower, upper) = c - A.T @ y, program.bounds.T
    error = _error(A.T, y, c)
    best = np.where(r > 0, lower, upper)
    unsupported = np.where(np.isinf(best), abs(r), 0 * r)
    # A reduced cost that is mere rounding must not be multiplied by a distant bound.
    nearest = np.clip(0, lower, upper)
    best = np.where(np.isinf(best) | (abs(r) <= error), nearest, best)
    best[np.isinf(best)] = 0
    verdict = _first_failure(
        SIGNS.at_most(y[: program.b_ub.size], 0, ROUNDING * abs(y).max(initial=0)),
        DUAL_FEASIBLE.at_most(unsupported, 0, error),
    )
    size = abs(y) @ abs(b) + (abs(c) + abs(A.T) @ abs(y)) @ abs(best)
    return verdict, y @ b + r @ best, size


def _error(A: Any, x: Vector, b: Vector | float) -> Vector:
    """The allowance in Ax − b: for each term, and for entries of x that should be exactly 0."""
    stray = ROUNDING * abs(x).max(initial=0)
    return SOLVED * (abs(A) @ abs(x) + abs(b)) + stray * abs(A).sum(axis=1)


def _first_failure(*verdicts: Verdict) -> Verdict:
    """The first that fails, else the last. A program may have no rows of some kind to judge."""
    return next((verdict for verdict in verdicts if verdict.fails), verdicts[-1])


def _above(error: Any) -> float:
    """The bound that turns ≥ into a strict inequality."""
    return np.nextafter(error, np.inf)
