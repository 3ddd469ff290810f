"""Checks on the simplex method for minimizing cᵀx subject to Ax = b and x ≥ 0.

A run is judged by its list of bases alone, and the order within a basis does not matter. Iterate 0
is the first basis, and pivot k leads from iterate k to iterate k + 1.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arrays import EPS, as_matrix, as_point, as_rows, as_vector
from coursekit.problems.linear_examples import klee_minty
from coursekit.theorems.linear_data import BasisData
from coursekit.theorems.verdict import Claim, Verdict, all_of

Bases = Sequence[Sequence[int]]

PAGE = "17-simplex#"
BASIC_SOLUTION = Claim(
    "The formula for a basic solution",
    "16-lp-geometry#thm-basic-solution",
    "the distance from B⁻¹b in the basis, or from 0 outside it",
    "0",
    "variable",
)
SLOPES = Claim(
    "The formula for the reduced costs",
    PAGE + "def-reduced-cost",
    "the distance from c_j − c_BᵀB⁻¹A_j",
    "0",
    "variable",
)
INDEPENDENT = Claim(
    "Independence of the basic columns",
    PAGE + "thm-pivot",
    "the number of singular basis matrices",
    "0",
    "iterate",
)
FEASIBLE = Claim("Feasibility", PAGE + "thm-pivot", "the lowest entry of x", "0", "iterate")
ADJACENT = Claim(
    "One exchange at a time", PAGE + "alg-simplex", "the number of variables entering", "1", "pivot"
)
COST = Claim("Descent of the cost", PAGE + "thm-pivot", "the new cost", "the old cost", "pivot")
NO_REPEAT = Claim(
    "No basis twice", PAGE + "thm-bland", "the number of earlier visits", "0", "iterate"
)
BLAND_ENTERING = Claim(
    "Bland's entering rule",
    PAGE + "def-pivot-rules",
    "the entering variable",
    "the first with a negative reduced cost",
    "pivot",
)
BLAND_LEAVING = Claim(
    "Bland's leaving rule",
    PAGE + "def-pivot-rules",
    "the leaving variable",
    "the first to attain the smallest ratio",
    "pivot",
)
DOWNHILL = Claim(
    "Entering downhill",
    PAGE + "alg-simplex",
    "the number of entering variables whose reduced cost is not negative",
    "0",
    "pivot",
)
OPTIMAL = Claim(
    "The optimality test", PAGE + "thm-optimal-basis", "the reduced cost", "0", "variable"
)
ENDLESS = Claim(
    "The unboundedness test",
    PAGE + "thm-unbounded-edge",
    "the number of downhill basic directions with d ≥ 0",
    "1",
    "iterate",
)
PRICES = Claim(
    "The multipliers as prices", PAGE + "thm-lp-duality", "the optimal cost", "bᵀy", "program"
)
KLEE_MINTY = Claim(
    "The count of Klee and Minty", PAGE + "thm-klee-minty", "the number of pivots", "2ᵐ − 1", "run"
)

# A solver that is only stable in norm spreads its error over all entries, the zeros included.
SPREAD = EPS**0.5


def is_basic_solution(A: ArrayLike, b: ArrayLike, basis: Sequence[int], x: ArrayLike) -> Verdict:
    """x is B⁻¹b on the basis and zero elsewhere."""
    wanted, error = BasisData.of(A, basis).solution(b)
    return _agree(BASIC_SOLUTION, as_point(x, "x", wanted.size), wanted, error)


def are_reduced_costs(A: ArrayLike, c: ArrayLike, basis: Sequence[int], r: ArrayLike) -> Verdict:
    """Each r_j is the slope of the cost along basic direction j, or zero if j is basic."""
    wanted, error = BasisData.of(A, basis).reduced_costs(c)
    return _agree(SLOPES, as_point(r, "r", wanted.size), wanted, error)


def feasible_bases(A: ArrayLike, b: ArrayLike, bases: Bases) -> Verdict:
    """Every basis has independent columns and a nonnegative basic solution."""
    singular, lowest, slack = [], [], []
    for basis in bases:
        data = BasisData.of(A, basis)
        x, error = data.solution(b)
        j = (x + error).argmin()
        singular.append(np.isnan(x).any())
        lowest.append(x[j])
        slack.append(error[j])
    return all_of(INDEPENDENT.at_most(singular, 0), FEASIBLE.at_least(lowest, 0, slack))


def cost_descends(A: ArrayLike, b: ArrayLike, c: ArrayLike, bases: Bases) -> Verdict:
    """No pivot raises the cost."""
    costs, errors = np.zeros((2, len(bases)))
    for k, basis in enumerate(bases):
        x, error = BasisData.of(A, basis).solution(b)
        cost = as_vector(c, "c", x.size)
        costs[k], errors[k] = cost @ x, abs(cost) @ error
    return COST.at_most(costs[1:], costs[:-1], errors[1:] + errors[:-1])


def valid_pivots(A: ArrayLike, b: ArrayLike, c: ArrayLike, bases: Bases) -> Verdict:
    """Each pivot brings in one variable with a negative reduced cost, and stays feasible."""
    entered, uphill = [], []
    for old, new in zip(bases, bases[1:]):
        r, error = BasisData.of(A, old).reduced_costs(c)
        entering = list(set(BasisData.of(A, new).basis) - set(old))
        entered.append(len(entering))
        uphill.append(np.sum(~(r < -error)[entering]))
    return all_of(
        feasible_bases(A, b, bases),
        ADJACENT.at_least(entered, 1),
        ADJACENT.at_most(entered, 1),
        DOWNHILL.at_most(uphill, 0),
        cost_descends(A, b, c, bases),
    )


def no_basis_twice(bases: Bases) -> Verdict:
    """The run never returns to a basis, so it cannot cycle."""
    try:
        visited = [frozenset(map(int, basis)) for basis in bases]
    except (TypeError, ValueError):
        raise ValueError("bases must be a list of lists of column numbers") from None
    if len(visited) < 2:
        return NO_REPEAT.does_not_apply("there is no pivot to judge")
    return NO_REPEAT.at_most([visited[:k].count(basis) for k, basis in enumerate(visited)], 0)


def follows_bland(A: ArrayLike, b: ArrayLike, c: ArrayLike, bases: Bases) -> Verdict:
    """Each pivot is valid, and takes the lowest-numbered candidate both to enter and to leave."""
    valid = valid_pivots(A, b, c, bases)
    if not valid.holds:
        return valid
    entered, left, first_in, first_out = [], [], [], []
    for old, new in zip(bases, bases[1:]):
        data = BasisData.of(A, old)
        (entering,), (leaving,) = set(new) - set(old), set(old) - set(new)
        x, x_error = data.solution(b)
        r, r_error = data.reduced_costs(c)
        d, d_error = data.direction(int(entering))
        falling = np.flatnonzero(d < -d_error)
        ratios = x[falling] / -d[falling]
        doubt = (x_error[falling] + abs(ratios) * d_error[falling]) / -d[falling]
        ties = falling[ratios - doubt <= (ratios + doubt).min(initial=np.inf)]
        entered.append(entering)
        left.append(leaving)
        first_in.append(np.flatnonzero(r < -r_error)[0])
        # At a degenerate point, a variable that does not fall could leave and keep x feasible.
        first_out.append(ties[0] if ties.size else np.nan)
    return all_of(
        BLAND_ENTERING.at_most(entered, first_in),
        BLAND_LEAVING.at_least(left, first_out),
        BLAND_LEAVING.at_most(left, first_out),
    )


def optimal_basis(A: ArrayLike, b: ArrayLike, c: ArrayLike, basis: Sequence[int]) -> Verdict:
    """The basis is feasible and no reduced cost is negative, which proves its point optimal."""
    r, error = BasisData.of(A, basis).reduced_costs(c)
    return all_of(feasible_bases(A, b, [basis]), OPTIMAL.at_least(r, 0, error))


def unbounded_basis(A: ArrayLike, b: ArrayLike, c: ArrayLike, basis: Sequence[int]) -> Verdict:
    """The basis is feasible, and some basic direction lowers the cost and lowers no variable."""
    data = BasisData.of(A, basis)
    r, r_error = data.reduced_costs(c)
    directions = [data.direction(int(j)) for j in np.flatnonzero(r < -r_error)]
    endless = sum((d >= -error).all() for d, error in directions)
    return all_of(feasible_bases(A, b, [basis]), ENDLESS.at_least(endless, 1))


def shadow_prices(
    A: ArrayLike, c: ArrayLike, basis: Sequence[int], sides: ArrayLike, costs: ArrayLike
) -> Verdict:
    """If a basis has r ≥ 0, the optimal cost is at least bᵀy, and equal to it where B⁻¹b ≥ 0.

    ``costs`` holds the optimal cost for each right-hand side b in ``sides``, or +∞ if infeasible.
    """
    data = BasisData.of(A, basis)
    r, r_error = data.reduced_costs(c)
    rows = as_rows(sides, "sides", len(data.basis))
    found = as_point(costs, "costs", len(rows))
    if not (r >= -r_error).all():
        return PRICES.does_not_apply("the basis is singular, or has a negative reduced cost")
    cost = as_vector(c, "c", r.size)
    x, error = np.reshape([data.solution(b) for b in rows], (-1, 2, r.size)).swapaxes(0, 1)
    floor, slack = x @ cost, (error + SPREAD * abs(x)) @ abs(cost)
    k = np.flatnonzero((x >= -error).all(axis=1))
    exact = PRICES.at_most(found[k], floor[k], slack[k], k)
    return exact if exact.fails else PRICES.at_least(found, floor, slack)


def klee_minty_count(A: ArrayLike, b: ArrayLike, c: ArrayLike, bases: Bases) -> Verdict:
    """From the slacks of the squashed cube, the run makes 2ᵐ − 1 valid pivots, as Dantzig's does.

    The program is ``klee_minty(m)`` in standard form, with its m slacks last.
    """
    matrix = as_matrix(A, "A")
    m, n = matrix.shape
    given = matrix, as_vector(b, "b", m), as_vector(c, "c", n)
    cube = klee_minty(m)
    wanted = np.hstack([cube.A_ub, np.eye(m)]), cube.b_ub, np.pad(cube.c, (0, m))
    if not all(map(np.array_equal, given, wanted)):
        return KLEE_MINTY.does_not_apply("the program is not the squashed cube")
    if not len(bases) or set(BasisData.of(A, bases[0]).basis) != set(range(m, n)):
        return KLEE_MINTY.does_not_apply("the run does not start from the slacks")
    # The cube has 2ᵐ corners and valid pivots repeat none, so the count cannot be too large.
    return all_of(valid_pivots(A, b, c, bases), KLEE_MINTY.at_least(len(bases) - 1, 2**m - 1))


def _agree(claim: Claim, found: np.ndarray, wanted: np.ndarray, error: np.ndarray) -> Verdict:
    if np.isnan(wanted).any():
        return claim.does_not_apply("the basic columns are linearly dependent")
    return claim.at_most(abs(found - wanted), 0, error.max() + SPREAD * abs(wanted))
