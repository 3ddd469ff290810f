import csv

import numpy as np
import pytest

from coursekit.problems.mgh import mgh_problems

PROBLEMS = mgh_problems()


def central_differences(function, x):
    steps = np.diag(1e-6 * np.maximum(np.abs(x), 1e-2))
    return np.array([(function(x + h) - function(x - h)) / (2 * h.sum()) for h in steps])


def test_starts_values_and_minima_match_the_published_table(data_folder):
    with open(data_folder / "mgh.csv", encoding="utf-8") as table:
        rows = list(csv.DictReader(table))
    for problem, row in zip(PROBLEMS, rows, strict=True):
        assert problem.name == row["name"]
        assert problem.x0 == pytest.approx([float(v) for v in row["x0"].split()], abs=1e-15)
        assert problem.f(problem.x0) == pytest.approx(float(row["f_x0"]), rel=1e-12)
        assert list(problem.minima) == [float(v) for v in row["accepted_minima"].split()]


@pytest.mark.parametrize("problem", PROBLEMS, ids=lambda problem: problem.name)
def test_derivatives_match_differences(problem):
    x = problem.x0 + 0.1 * np.random.default_rng(0).random(problem.x0.size)
    for function, derivative in (problem.f, problem.grad), (problem.grad, problem.hess):
        exact = derivative(x)
        rounding = 1e-7 * np.abs(function(x)).max()
        allowed = 1e-7 * np.abs(exact).max() + rounding
        assert exact == pytest.approx(central_differences(function, x), abs=allowed)


@pytest.mark.parametrize("angle", [-1.5, -0.5, 0.5, 1.2, 2.0, 3.0, 3.5, 4.5])
def test_the_helical_valley_winds_through_every_quadrant(angle):
    height = 10 * angle / (2 * np.pi)
    on_the_floor = np.array([np.cos(angle), np.sin(angle), height])
    assert PROBLEMS[6].f(on_the_floor) == pytest.approx(height**2)


def test_solved_accepts_a_listed_local_minimum_and_nothing_above_it():
    problem = PROBLEMS[1]
    assert problem.solved(48.9843)
    assert not problem.solved(48.99)
    assert not problem.solved(np.nan)
