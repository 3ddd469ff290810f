"""Checks on the geometry of linear programs. The independent opinion on a program is SciPy's."""

from math import comb

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, sparse

from coursekit.arrays import Matrix, Vector, as_rows, unit_rows
from coursekit.problems.linear import LinearProgram, linear_program
from coursekit.theorems.duality import optimality_certificate
from coursekit.theorems.entrywise import nearest_to_failing
from coursekit.theorems.linear_data import SOLVED, ProgramData
from coursekit.theorems.path import ROUNDING
from coursekit.theorems.verdict import Claim, Verdict, all_of

PAGE = "16-lp-geometry#"
SAME_COST = Claim(
    "Equivalence of the two forms",
    PAGE + "thm-standard-form",
    "the difference of their optimal costs",
    "0",
    "program",
    "the two optimal costs are equal",
)
IN_POLYHEDRON = Claim(
    "Membership of the polyhedron", PAGE + "def-polyhedron", "max(b − Ax)", "0", "point"
)
CORNER = Claim(
    "The rank test for a corner",
    PAGE + "thm-corners",
    "the rank of the active constraints",
    "n",
    "point",
)
CORNER_COUNT = Claim(
    "The bound on the number of corners",
    PAGE + "thm-finitely-many-corners",
    "the number of corners",
    "the number of ways to choose n constraints",
    "polyhedron",
)
CORNER_EXISTS = Claim(
    "Existence of a corner", PAGE + "thm-corner-exists", "the number of corners", "1", "polyhedron"
)
OPTIMAL_CORNER = Claim(
    "Optimality of a corner",
    PAGE + "thm-optimal-corner",
    "the cost of the best corner",
    "the optimal cost",
    "program",
)

# The share of its terms by which an active constraint may be off.
ACTIVE = SOLVED
# SciPy's tolerance, which is absolute. So its program is scaled until a typical side and a typical
# cost have the sizes below, which leave both the tolerance and the rounding small.
SOLVER_TOLERANCE = 1e-7
SIDE, COST = 2.0**16, 2.0**10


def same_optimal_cost(
    program: LinearProgram, A: ArrayLike, b: ArrayLike, c: ArrayLike, offset: float = 0.0
) -> Verdict:
    """Minimizing cᵀz + offset subject to Az = b and z ≥ 0 gives the optimal cost of ``program``.

    The cost of an infeasible program is +∞, and that of an unbounded one is −∞.
    """
    if any(np.isnan(np.array(part, dtype=float)).any() for part in (A, b, c, offset)):
        return SAME_COST.at_most(np.nan, 0)
    wanted, error = _optimal_cost(program)
    found, other_error = _optimal_cost(linear_program(c, A_eq=A, b_eq=b))
    if np.isnan([wanted, found]).any():
        return SAME_COST.does_not_apply("the reference solver could not solve both programs")
    difference = 0 if found + offset == wanted else abs(found + offset - wanted)
    return SAME_COST.at_most(difference, 0, error + other_error + ROUNDING * abs(offset))


def are_corners(program: LinearProgram, points: ArrayLike, *, tol: float = 0.0) -> Verdict:
    """Each point is feasible, and has n active constraints with independent normals.

    ``tol`` is a solver's tolerance, as in ``coursekit.theorems.duality``.
    """
    (A, b, _), data = program.general_form(), ProgramData.of(program, tol)
    x = as_rows(points, "points", A.shape[1])
    normals, excess = unit_rows(A * data.units[1]), b - x @ A.T
    x_errors = np.reshape([data.x_error(point) for point in x], x.shape)
    error = 2 * x_errors @ abs(A.T) + ROUNDING * abs(b) + data.tol
    # The worst row beyond its error, if there is one, and else the worst of all.
    beyond = np.where(excess <= error, 0, excess).max(axis=1, initial=0)
    worst = excess.max(axis=1, initial=0)
    room = np.where(excess == worst[:, None], error, 0).max(axis=1, initial=0)
    inside = IN_POLYHEDRON.at_most(np.where(beyond, beyond, worst), 0, np.where(beyond, 0, room))
    ranks = [_rank(normals[active]) for active in abs(excess) <= error]
    return nearest_to_failing(all_of(inside, CORNER.at_least(ranks, A.shape[1])), inside)


def corner_count(program: LinearProgram, corners: ArrayLike) -> Verdict:
    """The list ``corners``, without repeats, is no longer than m constraints in ℝⁿ allow."""
    rows, n = program.general_form().A.shape
    m = rows - program.b_eq.size  # The general form holds each equation twice.
    x = as_rows(corners, "corners", n)
    return CORNER_COUNT.at_most(len(x) if np.isfinite(x).all() else np.nan, comb(m, n))


def corner_exists(program: LinearProgram, corners: ArrayLike) -> Verdict:
    """If the feasible set has a point and holds no line, the list of its corners is not empty."""
    if reason := _why_no_corner(program):
        return CORNER_EXISTS.does_not_apply(reason)
    x = as_rows(corners, "corners", program.c.size)
    verdict = CORNER_EXISTS.at_least(len(x), 1)
    return all_of(are_corners(program, x), verdict) if len(x) else verdict


def optimal_corner(program: LinearProgram, corners: ArrayLike) -> Verdict:
    """If there is a corner and the cost is bounded below, one of ``corners`` is a minimizer."""
    x = as_rows(corners, "corners", program.c.size)
    if reason := _why_no_corner(program):
        return OPTIMAL_CORNER.does_not_apply(reason)
    optimum, error = _optimal_cost(program)
    if np.isnan(optimum):
        return OPTIMAL_CORNER.does_not_apply("the reference solver could not solve the program")
    if np.isinf(optimum):
        return OPTIMAL_CORNER.does_not_apply("the cost is not bounded below")
    best = (x @ program.c).min(initial=np.inf)
    verdict = OPTIMAL_CORNER.at_most(best, optimum, error)
    return all_of(are_corners(program, x), verdict)


def _why_no_corner(program: LinearProgram) -> str:
    if _optimal_cost(program._replace(c=np.zeros_like(program.c)))[0] == np.inf:
        return "the feasible set is empty"
    A = program.general_form().A * ProgramData.of(program).units[1]
    if _rank(unit_rows(A)) < program.c.size:
        return "the feasible set contains a line"
    return ""


def _optimal_cost(program: LinearProgram) -> tuple[float, float]:
    """The optimal cost (NaN if the solver fails), and the error in it."""
    data, k = ProgramData.of(program), program.b_ub.size
    rows, columns = data.units
    A = sparse.diags_array(rows) @ data.A @ sparse.diags_array(columns)
    b, c, bounds = rows * data.b, program.c * columns, program.bounds / columns[:, None]
    side, cost = _typical(np.append(b, bounds)) / SIDE, _typical(c) / COST
    scaled = c / cost, A[:k], b[:k] / side, A[k:], b[k:] / side, bounds / side
    # Presolve does not always tell an unbounded program from an infeasible one.
    run = optimize.linprog(*scaled, options={"presolve": False})
    if not run.success:
        return {2: np.inf, 3: -np.inf}.get(run.status, np.nan), 0.0
    x = side * columns * run.x
    y = cost * rows * np.append(run.ineqlin.marginals, run.eqlin.marginals)
    if not optimality_certificate(program, x, y).holds:
        return np.nan, 0.0
    return float(program.c @ x), data.cost_error(x, y)


def _typical(values: Vector) -> float:
    """A power of 2 near the median size, leaving out zeros and what SciPy takes for infinite."""
    sizes = abs(values[(values != 0) & (abs(values) < 1e20)])
    return float(np.exp2(np.median(np.log2(sizes)).round())) if sizes.size else 1.0


def _unit(size: Vector) -> Vector:
    return np.where(size > 0, size, 1)


def _rank(rows: Matrix) -> int:
    return int(np.linalg.matrix_rank(rows / _unit(abs(rows).max(axis=0)))) if rows.size else 0
