"""Where a solver began excuses no more than the rounding of that start."""

from dataclasses import replace

import numpy as np
import pytest

from coursekit.methods import kkt as methods
from coursekit.problems import Problem, quadratic
from coursekit.problems.composite import Composite
from coursekit.problems.constrained import (
    Constrained,
    Constraint,
    equality_constrained,
    linear_constraint,
)
from coursekit.problems.penalties import l1_penalty
from coursekit.theorems import equality_newton, kkt, proximal
from tests.constrained.tally import require_mostly
from tests.constrained.test_kkt_rounding import SEEDS, Planted

COST = np.array([3.0, 4.0])
STARTS = pytest.mark.parametrize("start", [0, 1e4, 1e6, -5e7, 1e8])
SHIFTS = pytest.mark.parametrize("shift", [0, 1e8])


def slope(start, shift, unit=1, bend=0):
    """3z₁ + 4z₂ + bend·‖z‖²/2, where z = (x − shift)/unit."""
    return Problem(
        f=lambda x: (COST + bend * (x - shift) / unit / 2) @ (x - shift) / unit,
        grad=lambda x: (COST + bend * (x - shift) / unit) / unit,
        x0=np.full(2, float(shift + unit * start)),
    )


def disc(shift, radius):
    return Constraint(
        c=lambda x: 1 - (x - shift) @ (x - shift) / radius**2,
        grad=lambda x: -2 * (x - shift) / radius**2,
    )


@STARTS
@pytest.mark.parametrize("bend", [0, 1e-9])
@pytest.mark.parametrize("shift, unit", [(0, 1), (1e8, 1), (0, 1e-8), (0, 1e8)])
def test_on_a_disc(start, shift, unit, bend):
    objective = slope(start, shift, unit, bend)
    problem = Constrained(objective=objective, constraints=(disc(shift, unit),))
    best, outside, low, aside = shift + unit * np.array(
        [[-0.6, -0.8], [-0.6006, -0.8008], [0, -1], [-0.8, -0.6]]
    )
    kkt.kkt_conditions(problem, best, [2.5]).require()
    assert kkt.primal_feasibility(problem, outside).fails
    assert kkt.multipliers_exist(problem, low).fails
    assert kkt.kkt_conditions(problem, aside, [2.5]).fails
    assert methods.feasible_descent(problem, low) == pytest.approx([-1, 0])


@STARTS
@pytest.mark.parametrize(
    "shift, bend, safeguard", [(0, 0, False), (1e8, 0, False), (0, 1e-9, False), (0, 0, True)]
)
def test_in_a_corner(start, shift, bend, safeguard):
    walls = tuple(linear_constraint(a, shift) for a in np.eye(2))
    constraints = walls + (disc(shift, 1e9),) * safeguard
    problem = Constrained(objective=slope(start, shift, bend=bend), constraints=constraints)
    kkt.multipliers_exist(problem, [shift, shift]).require()
    assert kkt.primal_feasibility(problem, [shift - 1e-3, shift]).fails
    assert kkt.multipliers_exist(problem, [shift + 1e-3, shift]).fails


def from_afar(seed, slip):
    p = Planted(seed)
    x0 = p.at(10 ** p.rng.uniform(6, 8) * p.rng.uniform(-1, 1, p.x.size))
    problem = replace(p.problem, objective=replace(p.problem.objective, x0=x0))
    yield "primal", kkt.primal_feasibility(problem, p.at(-slip * p.normals[0]))
    yield "conditions", kkt.kkt_conditions(problem, p.at(30 * slip * p.free), p.lam)
    yield "stationarity", kkt.stationarity(problem, p.x, (1 + slip) * p.lam)


@pytest.mark.parametrize("outcome, slip", [("holds", 0), ("fails", 1e-3)])
def test_in_awkward_units(outcome, slip):
    require_mostly(outcome, lambda seed: from_afar(seed, slip), SEEDS, share=0.9)


def test_the_rounding_of_the_start_is_allowed_and_a_miss_is_given_with_its_size():
    walls = tuple(linear_constraint(a, 0.1) for a in np.eye(2))
    problem = Constrained(objective=slope(1e9, 0), constraints=walls)
    x0 = problem.objective.x0
    kkt.kkt_conditions(problem, x0 + (0.1 - x0), COST, tol=0).require()
    verdict = kkt.kkt_conditions(problem, [0.095, 0.1], COST, tol=0.01).require()
    assert "misses by" in verdict.detail and "rounding" not in verdict.detail


@STARTS
@SHIFTS
@pytest.mark.parametrize("from_start", [False, True])
def test_newton_under_equations(start, shift, from_start):
    bowl = quadratic(np.eye(2), np.full(2, shift), x0=shift + start * np.array([1.0, 2.0]))
    problem = equality_constrained(bowl, [[1, 1]], [2 * shift + 2])
    xs = [bowl.x0 if from_start else shift + np.array([1.5, 0]), np.full(2, shift + 1.0)]
    for check in (
        equality_newton.newton_steps,
        equality_newton.infeasibility_shrinks,
        equality_newton.feasible_after_full_step,
    ):
        check(problem, [*xs, xs[-1]]).require()
        assert check(problem, [*xs, xs[-1] + 0.05]).fails


def test_rounding_that_hides_a_unit_decides_nothing_however_far_the_start():
    bowl = quadratic(np.eye(2), x0=[1e16, 2e16])
    line = equality_constrained(bowl, [[1, 1]], [2])
    assert equality_newton.feasible_after_full_step(line, [bowl.x0, [3, 3]]).undecided
    far = Composite(smooth=quadratic([[1.0]], [1e16], x0=[1e16 + 1e8]), h=l1_penalty(0))
    assert proximal.fixed_point(far, [[1e16 + 4]] * 2, step=1).undecided


@STARTS
@SHIFTS
def test_proximal_gradient(start, shift):
    bowl = quadratic([[1.0]], [shift], x0=[shift + start])
    bowl = replace(bowl, f=lambda x: (x[0] - shift) ** 2 / 2)
    problem = Composite(smooth=bowl, h=l1_penalty(0), x_star=np.full(1, float(shift)))
    xs = [bowl.x0, problem.x_star, problem.x_star]
    for check in (
        proximal.proximal_steps,
        proximal.fixed_point,
        proximal.proximal_decrease,
        proximal.one_step_inequality,
        proximal.proximal_linear_rate,
    ):
        assert not check(problem, xs, step=1).fails
        assert check(problem, [*xs, xs[-1] + 0.01], step=1).fails
