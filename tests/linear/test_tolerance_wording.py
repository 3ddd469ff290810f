import pytest

from coursekit.problems.linear import linear_program
from coursekit.theorems import duality, polyhedra, simplex

FAR = linear_program([1], [[-1]], [-1e8], bounds=(None, None))  # minimize x subject to x ≥ 1e8
ROW = "Feasibility in the rows holds: the violation is at most 0"


def test_a_miss_within_the_tolerance_is_given_with_its_size():
    missed = f"{ROW} (misses by 15, within the allowance of 20)."
    assert str(duality.feasible_point(FAR, [1e8 - 15], tol=1e-7)) == missed
    assert str(duality.optimality_certificate(FAR, [1e8 - 15], [-1], tol=1e-7)) == missed
    gap = duality.optimality_certificate(FAR, [1e8 + 9], [-1], tol=1e-7)
    assert gap.detail == "cᵀx ≤ the dual value (misses by 9, within the allowance of 19)"
    corner = polyhedra.are_corners(FAR, [[1e8 - 15]], tol=1e-7).require()
    assert "misses by 15, within the allowance of 20" in corner.detail
    basis = simplex.optimal_basis([[1, 1]], [-0.005], [0, 1], [0], tol=0.01).require()
    assert "misses by 0.005, within the allowance of 0.01" in basis.detail


@pytest.mark.parametrize("tol", [0, 1e-7])
def test_an_exact_certificate_is_reported_as_one(tol):
    verdict = duality.optimality_certificate(FAR, [1e8], [-1], tol=tol)
    assert verdict.claim is duality.NO_GAP and verdict.detail.endswith("with equality")


def test_a_feasible_point_is_reported_where_it_is_tightest():
    program = linear_program([1], [[1]], [10])
    assert duality.feasible_point(program, [10]).require().claim is duality.ROWS
    assert duality.feasible_point(program, [0]).require().claim is duality.BOUNDS
    assert duality.feasible_point(FAR, [2e8]).require().claim is duality.ROWS


def test_a_margin_that_the_tolerance_hides_is_not_blamed_on_rounding():
    program = linear_program([1], [[1], [-1]], [1, -1.001])
    verdict = duality.infeasibility_certificate(program, [-1, -1], tol=0.01)
    assert verdict.undecided
    assert verdict.detail == "its margin of 0.001 is within the allowance of 0.02"
