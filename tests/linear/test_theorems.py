from functools import partial

import numpy as np
import pytest

from coursekit.methods.bases import find_corners
from coursekit.problems.linear import linear_program
from coursekit.problems.linear_examples import workshop
from coursekit.theorems import duality, polyhedra, simplex

SHOP = workshop()
CORNERS = [(0, 0), (5, 0), (3, 4), (2, 5), (0, 5)]
A, b, c = np.hstack([SHOP.A_ub, np.eye(3)]), SHOP.b_ub, np.array([-3, -2, 0, 0, 0])
RUN = [(2, 3, 4), (0, 3, 4), (4, 1, 0)]
OTHER_RUN = [(2, 3, 4), (2, 3, 1), (2, 0, 1), (4, 0, 1)]
SINGULAR = (0, 2, 3)
TIED = ([[1, 1, 0], [1, 0, 1]], [1, 1], [-1, 0, 0])
FLAT = ([[1, 1, 0], [-1, 0, 1]], [0, 0], [-1, 0, 0])

STRIP = linear_program([0, 1], bounds=[(None, None), (0, 1)])
EMPTY = linear_program([1, 1], [[1, 1], [-1, -1]], [1, -2])
OPEN = linear_program([-1, 0], [[1, -1]], [1])
SEGMENT = linear_program([1, 1], A_eq=[[1, 1]], b_eq=[1])
NAN = [np.nan, np.nan]

CUBE = ([[1, 0, 1, 0], [4, 1, 0, 1]], [5, 25], [-2, -1, 0, 0])
TOUR = [(2, 3), (0, 3), (0, 1), (2, 1)]
# The workshop's optimal basis stays feasible for the first supply only.
SUPPLIES = [(12, 7, 5), (20, 7, 5), (-1, 7, 5)]

HOLDS, FAILS, SILENT = "holds", "fails", "does not apply"
CASES = [
    (polyhedra.same_optimal_cost, (SHOP, A, b, c), HOLDS),
    (polyhedra.same_optimal_cost, (SHOP, A, b, c, 1e-3), FAILS),
    (polyhedra.same_optimal_cost, (SHOP, A * [1, 1, -1, -1, -1], b, c), FAILS),
    (polyhedra.same_optimal_cost, (SHOP, A, b * np.nan, c), FAILS),
    (polyhedra.are_corners, (SHOP, CORNERS), HOLDS),
    (polyhedra.are_corners, (SHOP, [(4, 2)]), FAILS),
    (polyhedra.are_corners, (SHOP, [(7, 0)]), FAILS),
    (polyhedra.are_corners, (SHOP, [NAN]), FAILS),
    (polyhedra.are_corners, (SHOP, []), SILENT),
    (polyhedra.corner_count, (SHOP, CORNERS), HOLDS),
    (polyhedra.corner_count, (STRIP, [(0, 0), (0, 1)]), FAILS),
    (polyhedra.corner_count, (SEGMENT, CORNERS[:3]), HOLDS),
    (polyhedra.corner_count, (SEGMENT, CORNERS[:4]), FAILS),
    (polyhedra.corner_count, (SHOP, [NAN]), FAILS),
    (polyhedra.corner_exists, (SHOP, CORNERS), HOLDS),
    (polyhedra.corner_exists, (SHOP, []), FAILS),
    (polyhedra.corner_exists, (STRIP, []), SILENT),
    (polyhedra.corner_exists, (EMPTY, []), SILENT),
    (polyhedra.optimal_corner, (SHOP, CORNERS), HOLDS),
    (polyhedra.optimal_corner, (SHOP, CORNERS[:2]), FAILS),
    (polyhedra.optimal_corner, (OPEN, [(0, 0), (1, 0)]), SILENT),
    (polyhedra.optimal_corner, (STRIP, []), SILENT),
    (polyhedra.optimal_corner, (EMPTY, []), SILENT),
    (polyhedra.optimal_corner, (SHOP, []), FAILS),
    (polyhedra.optimal_corner, (SHOP, [(3, 4), NAN]), FAILS),
    (simplex.is_basic_solution, (A, b, RUN[2], [3, 4, 0, 0, 1]), HOLDS),
    (simplex.is_basic_solution, (A, b, RUN[2], [1, 4, 0, 0, 3]), FAILS),
    (simplex.is_basic_solution, (A, b, RUN[2], [np.nan] * 5), FAILS),
    (simplex.is_basic_solution, (A, b, SINGULAR, [0] * 5), SILENT),
    (simplex.are_reduced_costs, (A, c, RUN[1], [0, -0.5, 1.5, 0, 0]), HOLDS),
    (simplex.are_reduced_costs, (A, c, RUN[1], [0, 0.5, -1.5, 0, 0]), FAILS),
    (simplex.are_reduced_costs, (A, c, SINGULAR, c), SILENT),
    (simplex.feasible_bases, (A, b, RUN), HOLDS),
    (simplex.feasible_bases, (A, b, [(0, 2, 4)]), FAILS),
    (simplex.feasible_bases, (A, b, [SINGULAR]), FAILS),
    (simplex.feasible_bases, (A, b, []), SILENT),
    (simplex.cost_descends, (A, b, c, RUN), HOLDS),
    (simplex.cost_descends, (A, b, c, RUN[::-1]), FAILS),
    (simplex.cost_descends, (A, b, c, RUN[:1]), SILENT),
    (simplex.valid_pivots, (A, b, c, OTHER_RUN), HOLDS),
    (simplex.valid_pivots, (A, b, c, RUN[::2]), FAILS),
    (simplex.valid_pivots, (A, b, c, RUN[:1] * 2), FAILS),
    (simplex.valid_pivots, (A, b, 0 * c, RUN), FAILS),
    (simplex.valid_pivots, (A, b, c, RUN[:1]), SILENT),
    (simplex.no_basis_twice, (RUN,), HOLDS),
    (simplex.no_basis_twice, ([*RUN, (4, 3, 2)],), FAILS),
    (simplex.no_basis_twice, (RUN[:1],), SILENT),
    (simplex.follows_bland, (A, b, c, RUN), HOLDS),
    (simplex.follows_bland, (A, b, c, np.array(RUN)), HOLDS),
    (simplex.follows_bland, (A, b, c, OTHER_RUN), FAILS),
    (simplex.follows_bland, (*TIED, [(2, 1), (2, 0)]), HOLDS),
    (simplex.follows_bland, (*TIED, [(2, 1), (0, 1)]), FAILS),
    (simplex.follows_bland, (*FLAT, [(1, 2), (1, 0)]), FAILS),
    (simplex.follows_bland, (A, b, c, RUN[:1]), SILENT),
    (simplex.optimal_basis, (A, b, c, RUN[2]), HOLDS),
    (simplex.optimal_basis, (A, b, c, RUN[1]), FAILS),
    (simplex.optimal_basis, (A, b, c, (0, 2, 4)), FAILS),
    (simplex.unbounded_basis, ([[1, -1]], [1], [-1, 0], [0]), HOLDS),
    (simplex.unbounded_basis, (A, b, c, RUN[0]), FAILS),
    (simplex.optimal_basis, (A, b, c, SINGULAR), FAILS),
    (simplex.unbounded_basis, (A, b, c, SINGULAR), FAILS),
    (simplex.shadow_prices, (A, c, RUN[2], SUPPLIES, [-19, -21, np.inf]), HOLDS),
    (simplex.shadow_prices, (A, c, RUN[2], SUPPLIES, [-18.999, -21, np.inf]), FAILS),
    (simplex.shadow_prices, (A, c, RUN[2], SUPPLIES, [-19, -27.001, np.inf]), FAILS),
    (simplex.shadow_prices, (A, c, RUN[2], SUPPLIES, [-19, np.nan, np.inf]), FAILS),
    (simplex.shadow_prices, (A, c, RUN[1], SUPPLIES, [-19, -21, np.inf]), SILENT),
    (simplex.shadow_prices, (A, c, SINGULAR, SUPPLIES, [-19, -21, np.inf]), SILENT),
    (simplex.shadow_prices, (A, c, RUN[2], [], []), SILENT),
    (simplex.klee_minty_count, (*CUBE, TOUR), HOLDS),
    (simplex.klee_minty_count, (*CUBE, TOUR[::3]), FAILS),
    (simplex.klee_minty_count, (*CUBE, TOUR[:1]), FAILS),
    (simplex.klee_minty_count, (*CUBE, TOUR[:2] * 2), FAILS),
    (simplex.klee_minty_count, (*CUBE, TOUR[1:]), SILENT),
    (simplex.klee_minty_count, (*CUBE, []), SILENT),
    (simplex.klee_minty_count, (A, b, c, OTHER_RUN), SILENT),
    (duality.feasible_point, (SHOP, (3, 4)), HOLDS),
    (duality.feasible_point, (SHOP, (3, 4.0001)), FAILS),
    (duality.feasible_point, (SHOP, (-1e-6, 4)), FAILS),
    (duality.weak_duality, (SHOP, CORNERS, [-2, 0, 0]), HOLDS),
    (duality.weak_duality, (SHOP, [NAN], [-2, 0, 0]), FAILS),
    (duality.weak_duality, (SHOP, CORNERS, [-1, 0, 0]), SILENT),
    (duality.weak_duality, (SHOP, [(7, 0)], [-2, 0, 0]), SILENT),
    (duality.weak_duality, (SHOP, [], [-2, 0, 0]), SILENT),
    (duality.optimality_certificate, (SHOP, (3, 4), [-1, -1, 0]), HOLDS),
    (duality.optimality_certificate, (SHOP, (3, 4 - 1e-5), [-1, -1, 0]), FAILS),
    (duality.optimality_certificate, (SHOP, (5, 0), [-1.5, 0, 0]), FAILS),
    (duality.optimality_certificate, (SHOP, (2, 5), [0, -3, 1]), FAILS),
    (duality.optimality_certificate, (SHOP, NAN, [-1, -1, 0]), FAILS),
    (duality.optimality_certificate, (SHOP, (3, 4), [np.nan] * 3), FAILS),
    (duality.infeasibility_certificate, (EMPTY, [-1, -1]), HOLDS),
    (duality.infeasibility_certificate, (EMPTY, [0, -1]), FAILS),
    (duality.infeasibility_certificate, (EMPTY, [0, 0]), FAILS),
    (duality.infeasibility_certificate, (SHOP, [1, 0, 0]), FAILS),
    (duality.unboundedness_certificate, (OPEN, (1, 0), (1, 1)), HOLDS),
    (duality.unboundedness_certificate, (OPEN, (1, 0), (1, 0)), FAILS),
    (duality.unboundedness_certificate, (OPEN, (1, 0), (0, 1)), FAILS),
    (duality.unboundedness_certificate, (OPEN, (2, 0), (1, 1)), FAILS),
    (duality.unboundedness_certificate, (OPEN, (1, 0), NAN), FAILS),
    (duality.infeasibility_certificate, (EMPTY, NAN), FAILS),
]


@pytest.mark.parametrize(("check", "arguments", "outcome"), CASES)
def test_outcome(check, arguments, outcome):
    assert check(*arguments).outcome == outcome


@pytest.mark.parametrize("scale", [1e-8, 1e8])
def test_units_do_not_change_a_verdict(scale):
    rows, columns = np.array([scale, 1, 1 / 3]), np.array([1 / 7, scale, 1, 1 / scale, 1])
    data = rows[:, None] * A * columns, rows * b, scale * c * columns
    simplex.follows_bland(*data, RUN).require()
    simplex.follows_bland(*data, OTHER_RUN).require(FAILS)
    simplex.optimal_basis(*data, RUN[2]).require()
    simplex.optimal_basis(*data, RUN[1]).require(FAILS)
    program = SHOP._replace(c=scale * SHOP.c)
    polyhedra.optimal_corner(program, find_corners(program)).require()
    polyhedra.optimal_corner(program, CORNERS[:2]).require(FAILS)
    duality.optimality_certificate(program, (3, 4), [-scale, -scale, 0]).require()
    duality.optimality_certificate(program, (2, 5), [-scale, -scale, 0]).require(FAILS)


def test_no_verdict_rests_on_a_reference_solver_that_gave_up(monkeypatch):
    def give_up(solve, *program, options):
        return solve(*program, options={**options, "maxiter": 0})

    monkeypatch.setattr(polyhedra.optimize, "linprog", partial(give_up, polyhedra.optimize.linprog))
    verdicts = polyhedra.same_optimal_cost(SHOP, A, b, c), polyhedra.optimal_corner(SHOP, CORNERS)
    for verdict in verdicts:
        assert "reference solver" in str(verdict.require(SILENT))


def test_a_failure_names_the_pivot_and_the_variables():
    verdict = simplex.follows_bland(A, b, c, OTHER_RUN)
    assert verdict.detail.startswith("at pivot 0, the entering variable")
    assert (verdict.measured[0], verdict.bound[0]) == (1, 0)


@pytest.mark.parametrize(
    ("check", "arguments", "name"),
    [
        (simplex.feasible_bases, (A, b, [(0, 1)]), "basis"),
        (simplex.no_basis_twice, ([1, 2],), "bases"),
        (simplex.is_basic_solution, (A, b, RUN[0], [10, 7, 5]), "x"),
        (simplex.shadow_prices, (A, c, RUN[2], SUPPLIES, [-19]), "costs"),
        (duality.infeasibility_certificate, (SHOP, None), "y"),
        (polyhedra.are_corners, (SHOP, [(1, 2, 3)]), "points"),
    ],
)
def test_malformed_input_is_named(check, arguments, name):
    with pytest.raises(ValueError, match=f"^{name} must"):
        check(*arguments)
