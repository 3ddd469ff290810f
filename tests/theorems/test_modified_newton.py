from functools import partial

import numpy as np
import pytest

from coursekit.methods.modifications import clip_eigenvalues, shifted_cholesky
from coursekit.methods.modified_newton import modified_newton
from coursekit.problems import rosenbrock, with_spectrum
from coursekit.theorems.modified_newton import (
    angle_bound,
    bounded_shift,
    keeps_definite_hessian,
    model_directions,
    nearest_definite,
    unit_steps,
)
from tests.theorems.second_order import SCALES, convex, run, scaled, walk

A = with_spectrum([-3, -0.5, 0.05, 2], np.random.default_rng(0))
I4 = np.eye(4)


@pytest.mark.parametrize("scale", SCALES)
def test_clipping_is_the_nearest_repair(scale):
    check = partial(nearest_definite, scale * A, delta=0.1 * scale)
    check(clip_eigenvalues(scale * A, 0.1 * scale)).require()
    values, V = np.linalg.eigh(A)
    flipped = (V * np.maximum(np.abs(values), 0.1)) @ V.T
    for wrong in (A, flipped, A + 3.1 * I4, np.maximum(A, 0.1), np.nan * A):
        check(scale * wrong).require("fails")


def test_a_safely_definite_matrix_is_left_alone():
    B = A + 4 * I4
    keeps_definite_hessian(B, clip_eigenvalues(B, 0.1), delta=0.1).require()
    keeps_definite_hessian(B, B + 1e-9 * I4, delta=0.1).require("fails")
    keeps_definite_hessian(A, B, delta=0.1).require("does not apply")


def test_the_shift_is_enough_and_not_huge():
    check = partial(bounded_shift, A, beta=1e-3, growth=2)
    factor, _ = shifted_cholesky(A, 1e-3, 2)
    check(factor @ factor.T).require()
    for wrong in (A + 2 * I4, A + 7 * I4, A + 4, np.nan * A):
        check(wrong).require("fails")
    with pytest.raises(ValueError, match="growth"):
        bounded_shift(A, A, beta=1, growth=0.5)


@pytest.mark.parametrize("scale", SCALES)
def test_steps_follow_the_repaired_model_within_the_angle_bound(scale):
    p, modify = scaled(rosenbrock(), scale), partial(clip_eigenvalues, delta=scale)
    iterates = run(modified_newton, p, modify=modify, tol=0, max_iter=80).iterates
    matrices = [modify(p.hess(x)) for x in iterates[:-1]]
    for check in (model_directions, angle_bound):
        check(p, iterates, matrices).require()
        check(p, iterates, [np.eye(2)] * len(matrices)).require("fails")
        check(p, [p.x0, [np.nan, 0]], matrices[:1]).require("fails")
        check(p, iterates, np.zeros_like(matrices)).require("does not apply")
        with pytest.raises(ValueError, match="matrices must have shape"):
            check(p, iterates, matrices[1:])


@pytest.mark.parametrize("seed", range(5))
def test_full_steps_are_taken_near_the_minimizer(seed):
    p = convex(seed)
    unit_steps(p, run(modified_newton, p, tol=0, max_iter=40).iterates, c1=1e-4).require()
    halves = walk(p, lambda x: -0.25 * np.linalg.solve(p.hess(x), p.grad(x)), 40)
    unit_steps(p, halves, c1=1e-4).require("fails")
    unit_steps(p, halves, c1=0.6).require("does not apply")
    unit_steps(p, halves, c1=1e-4, delta=100).require("does not apply")
