import numpy as np
import pytest

from coursekit.methods.subproblem import cauchy_point, dogleg_step, solve_subproblem
from coursekit.methods.trust_region import trust_region
from coursekit.problems import log_barrier, quadratic, rosenbrock, with_spectrum
from coursekit.theorems.trust_region import (
    cauchy_decrease,
    monotone_values,
    on_dogleg_path,
    radius_floor,
    ratio_test,
    subproblem_optimality,
)
from tests.theorems.second_order import SCALES, convex, run, scaled

SPECTRA = [[1, 3, 50], [-2, 1, 5], [-2, -2, -1], [0, 0, 4], [0, 0, 0]]


@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize("eigenvalues", SPECTRA)
def test_reference_steps_pass(eigenvalues, scale):
    rng = np.random.default_rng(0)
    B, g = scale * with_spectrum(eigenvalues, rng), scale * rng.standard_normal(3)
    lowest = np.linalg.eigh(B)[1][:, 0]
    for gradient in (g, g - (g @ lowest) * lowest, 0 * g):
        for radius in (1e-6, 0.1, 0.5, 100):
            model = (gradient, B, radius)
            cauchy_decrease(*model, cauchy_point(*model)).require()
            cauchy_decrease(*model, solve_subproblem(*model)).require()
            subproblem_optimality(*model, solve_subproblem(*model)).require()
            if min(eigenvalues) > 0:
                cauchy_decrease(*model, dogleg_step(*model)).require()
                on_dogleg_path(*model, dogleg_step(*model)).require()


@pytest.mark.parametrize("step", [0.1, -0.01, -0.6, np.nan, -np.inf])
def test_wrong_cauchy_points_fail(step):
    cauchy_decrease([0.1], [[-1]], 0.5, [step]).require("fails")


def test_each_optimality_condition_is_checked():
    g, B = [0, 1], np.diag([-2.0, 1.0])
    for sign in (1, -1):
        subproblem_optimality(g, B, 1, [sign * 8**0.5 / 3, -1 / 3]).require()
    broken = {
        (2, 0): "The trust region",
        (0.6, -0.8): "Stationarity",
        (0, -1 / 3): "Complementarity",
        (0, -1): "Global",
        (np.nan, 0): "The trust region",
    }
    for step, name in broken.items():
        assert subproblem_optimality(g, B, 1, step).require("fails").claim.name.startswith(name)
    subproblem_optimality([0, 0], B, 1, [0, 0]).require("fails")


def test_other_steps_are_off_the_dogleg_path():
    g, B = np.array([1.0, 1.0]), np.diag([1.0, 10.0])
    for wrong in (cauchy_point(g, B, 0.6), solve_subproblem(g, B, 0.6), np.nan * g):
        on_dogleg_path(g, B, 0.6, wrong).require("fails")
    on_dogleg_path(g, -B, 0.6, g).require("does not apply")


@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize("problem", [convex(0), convex(1), rosenbrock(), log_barrier()])
def test_a_run_to_the_rounding_floor_passes(problem, scale):
    p = scaled(problem, scale)
    result = run(trust_region, p, radius=10.0, eta=0.1, tol=0, max_iter=80)
    monotone_values(p, result.iterates).require()
    ratio_test(p, result.iterates, eta=0.1).require()
    verdict = radius_floor(p, result.iterates, [step.radius for step in result.trace[1:]])
    verdict.require("holds" if p.L else "does not apply")


def test_a_step_that_should_have_been_rejected_fails():
    p = log_barrier()
    for end in (-1.0, 1e-9, np.nan):
        monotone_values(p, [[0.9], [end]]).require("fails")
        ratio_test(p, [[0.9], [end]], eta=0.1).require("fails")
    monotone_values(p, [[0.9], [2e-4]]).require()
    ratio_test(p, [[0.9], [2e-4]], eta=0.1).require("fails")
    monotone_values(p, [[0.9]]).require("does not apply")
    ratio_test(p, [[0.9], [0.9]], eta=0.1).require("does not apply")


def test_a_collapsing_radius_fails():
    radius_floor(quadratic(np.eye(1)), [[1], [1], [1]], [1, 0.01]).require("fails")


def test_malformed_input_is_named():
    with pytest.raises(ValueError, match="radius"):
        cauchy_decrease([1], [[1]], 0, [0])
    with pytest.raises(ValueError, match="step must have shape"):
        subproblem_optimality([1], [[1]], 1, [0, 0])
