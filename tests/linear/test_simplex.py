from fractions import Fraction

import numpy as np
import pytest

from coursekit.methods.bases import (
    basic_direction,
    basic_solution,
    enumerate_bases,
    find_corners,
    multipliers,
    reduced_costs,
)
from coursekit.methods.linprog import linprog
from coursekit.methods.simplex import (
    PivotRule,
    bland,
    dantzig,
    first_basis,
    most_negative,
    simplex,
    simplex_iteration,
    simplex_step,
)
from coursekit.methods.standard_form import to_standard_form
from coursekit.problems.linear import linear_program
from coursekit.problems.linear_examples import klee_minty, workshop
from coursekit.theorems import duality, polyhedra
from coursekit.theorems import simplex as checks
from tests.linear.cycling import CYCLING
from tests.linear.random_programs import KINDS

RULES = (
    dantzig,
    PivotRule(most_negative, lambda ties, d: ties[0]),
    PivotRule(most_negative, most_negative),
    bland,
)
# The pivots that each rule takes from the slack basis. A cycle of six is written as None.
PIVOTS = {
    "beale_1955": (None, None, 2, 6),
    "beale_textbook": (None, None, 2, 6),
    "kuhn_bounded": (3, None, None, 2),
    "kuhn_unbounded": (2, None, None, 1),
    "chvatal": (None, None, None, 7),
    "marshall_suurballe_3x7": (6, 6, 6, 6),
    "marshall_suurballe_4x7": (None, None, 3, 7),
    "hall_mckinnon": (2, 2, None, 2),
}


def with_slacks(c, A, b, *rest):
    form = to_standard_form(c, A, b)
    return form.A, form.b, form.c, range(len(c), len(c) + len(b))


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize("name", CYCLING)
def test_which_rules_cycle(name, exact):
    A, b, c, basis = with_slacks(*CYCLING[name])
    for rule, pivots in zip(RULES, PIVOTS[name]):
        run = simplex(A, b, c, basis, rule=rule, exact=exact)
        checks.valid_pivots(A, b, c, run.bases).require()
        checks.no_basis_twice(run.bases).require("holds" if pivots else "fails")
        if pivots:
            assert run.nit == pivots
            assert (run.fun if run.success else -np.inf) == pytest.approx(CYCLING[name][3])
        else:
            assert run.status == "cycling" and set(run.bases[-7]) == set(run.bases[-1])


def test_one_iteration_in_fractions():
    record = simplex_iteration(*with_slacks(*workshop())[:3], [0, 3, 4], exact=True)
    assert record.reduced_costs.tolist() == [0, Fraction(-1, 2), Fraction(3, 2), 0, 0]
    assert record.ratios == {0: 10, 3: 4, 4: 5}
    assert (record.entering, record.leaving, record.next_basis) == (1, 3, (0, 1, 4))
    assert isinstance(record.step, Fraction) and isinstance(record.fun, Fraction)
    assert "[0, -1/2, 3/2, 0, 0]" in repr(record) and "-1/2" in record._repr_html_()


def test_fractions_in_give_fractions_out():
    tiny = Fraction(1, 10**30)
    assert basic_solution([[3, 1]], [1 + tiny], [0])[0] == (1 + tiny) / 3
    assert basic_direction([[Fraction(3), 1]], [0], 1).tolist() == [Fraction(-1, 3), 1]


def test_zero_ratios_and_ties():
    assert simplex(*with_slacks([-1, 0], [[1, -1], [1, 1]], [0, 2])).fun == -1
    A, b, c, basis = with_slacks([-2, -2], [[1, 2], [3, 1]], [2, 1])
    assert simplex(A, b, c, basis).trace[1].leaving == 0
    assert simplex_step(A, b, c, basis) == ("pivoted", (2, 0))
    assert simplex_step([[1, -1]], [1], [-1, 0], [0]) == ("unbounded", (0,))


def test_dantzig_visits_every_corner_of_the_squashed_cube():
    for n in range(1, 7):
        assert simplex(*with_slacks(*klee_minty(n)), rule=dantzig).nit == 2**n - 1
    stopped = simplex(*with_slacks(*klee_minty(4)), rule=dantzig, max_iter=3)
    assert (stopped.status, stopped.nit) == ("max-iter", 3)


@pytest.mark.parametrize("kind", KINDS)
def test_both_phases_meet_the_theorems(kind):
    for seed in range(12):
        program = kind(np.random.default_rng(seed), 4)
        form, answer = to_standard_form(*program), linprog(*program)
        polyhedra.same_optimal_cost(program, form.A, form.b, form.c, form.offset).require()
        start = first_basis(form.A, form.b)
        if start.basis is None:
            whole = linear_program(form.c, A_eq=form.A, b_eq=form.b)
            duality.infeasibility_certificate(whole, start.certificate).require()
            assert answer.status == "infeasible"
            continue
        A, b, c = form.A[start.rows], form.b[start.rows], form.c
        run = simplex(A, b, c, start.basis)
        assert run.status == answer.status
        assert not checks.follows_bland(A, b, c, run.bases).fails
        checks.is_basic_solution(A, b, run.basis, run.x).require()
        checks.are_reduced_costs(A, c, run.basis, reduced_costs(A, c, run.basis)).require()
        duality.feasible_point(program, form.recover(run.x)).require()
        if run.success:
            checks.optimal_basis(A, b, c, run.basis).require()
            kept, y = linear_program(c, A_eq=A, b_eq=b), multipliers(A, c, run.basis)
            duality.optimality_certificate(kept, run.x, y).require()
            assert run.fun + form.offset == pytest.approx(answer.fun, abs=1e-9)
        else:
            checks.unbounded_basis(A, b, c, run.basis).require()


@pytest.mark.parametrize("exact", [True, False])
def test_phase_one_drops_a_redundant_row(exact):
    A, b = np.array([[1, 1, 0, 0], [0, 0, 1, 1], [1, 1, 1, 1]]), np.array([7, 5, 12])
    basis, rows, _ = first_basis(A, b, exact=exact)
    assert len(rows) == 2
    assert simplex(A[rows], b[rows], [1] * 4, basis, exact=exact).fun == 12


def test_feasible_bases_are_the_corners():
    A, b, _, _ = with_slacks(*workshop())
    solutions = list(enumerate_bases(A, b, exact=True))
    assert len(solutions) == 9 and not any(solution.degenerate for solution in solutions)
    feasible = {tuple(solution.x[:2]) for solution in solutions if solution.feasible}
    assert feasible == set(map(tuple, find_corners(workshop())))
    assert feasible == {(0, 0), (5, 0), (3, 4), (2, 5), (0, 5)}


def test_a_degenerate_corner_is_listed_once():
    program = linear_program([1, 1], [[0.1, 0.2]], [0.3], bounds=(0, 1))
    assert len(find_corners(program)) == 4


@pytest.mark.parametrize(
    "basis", [[0], [0, 0], [0, 4], [-1, 0], [0.5, 1], None, "ab", [0, 1], [0, 3]]
)
def test_a_bad_basis_is_named(basis):
    with pytest.raises(ValueError, match="^basis"):
        simplex([[0.1, 0.3, 1, 0], [0.7, 2.1, 0, 1]], [1, 1], [1, 1, 1, 1], basis)


def test_other_bad_input_is_named():
    with pytest.raises(ValueError, match="^A has no basis"):
        list(enumerate_bases([[1, 1], [2, 2]], [1, 2]))
    with pytest.raises(ValueError, match="^c must"):
        simplex([[1, 1]], [1], [1], [0])
    with pytest.raises(ValueError, match="^j must"):
        basic_direction([[1, 1]], [0], 0)
