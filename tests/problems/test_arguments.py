"""Input that would otherwise give wrong constants, or a verdict on something that was not given."""

import numpy as np
import pytest

from coursekit.methods.equality_newton import equality_newton
from coursekit.methods.simplex import simplex
from coursekit.problems import log_barrier, quadratic, random_convex, rosenbrock
from coursekit.problems.constrained import equality_constrained
from coursekit.theorems.equality_newton import residual_decrease
from coursekit.theorems.line_search import backtracked_step, descent, zero_slope
from coursekit.theorems.linear_algebra import cauchy_schwarz, perturbation_bound
from coursekit.theorems.optimality import first_order_necessary

BOWL = quadratic(np.eye(2))
PATH = np.array([[1.0, 1.0], [0.0, 0.0]])


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("kappa", lambda: random_convex(3, 0.5, np.random.default_rng(0))),
        ("n", lambda: random_convex(0, 10, np.random.default_rng(0))),
        ("slope", lambda: log_barrier(-1)),
        ("steepness", lambda: rosenbrock(-1)),
        ("Q", lambda: quadratic(np.empty((0, 0)))),
        ("max_iter", lambda: simplex([[1, 1]], [1], [1, 0], [0], max_iter=-1)),
        ("iterates", lambda: descent(BOWL, PATH + 5j)),
        ("x", lambda: first_order_necessary(BOWL, np.array([1j, 0]))),
        ("tol", lambda: zero_slope(BOWL, PATH, tol=-1)),
        ("alpha0", lambda: backtracked_step(BOWL, PATH, alpha0=-1)),
        ("vectors", lambda: cauchy_schwarz(np.eye(2), [[1, 2, 3]])),
        ("approximations", lambda: perturbation_bound(np.eye(2), [1, 1], [[1]])),
    ],
)
def test_the_error_names_the_argument(name, call):
    with pytest.raises(ValueError, match=f"^{name} must"):
        call()


def test_residual_decrease_needs_a_row_for_each_iterate_and_independent_constraints():
    p = random_convex(4, 10, np.random.default_rng(0))
    A, b = np.eye(2, 4), np.ones(2)
    run = equality_newton(p.f, p.x0, grad=p.grad, hess=p.hess, A=A, b=b)
    problem, lam = equality_constrained(p, A, b), np.array(run.multiplier_iterates)
    assert residual_decrease(problem, run.iterates, lam).holds
    with pytest.raises(ValueError, match=r"^multipliers must"):
        residual_decrease(problem, run.iterates, lam.T)
    repeated = equality_constrained(p, A[[0, 0]], b)
    residual_decrease(repeated, run.iterates, lam).require("does not apply")
