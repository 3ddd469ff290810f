"""The step counts of the three-exponentials example, from the plain forms of the methods."""

from functools import partial

import numpy as np
import pytest

from coursekit.methods.backtracking import backtracking
from coursekit.methods.exact_search import exact_search
from coursekit.methods.gradient import gradient_descent, normalized_gradient
from coursekit.methods.newton import newton
from coursekit.methods.nonlinear_cg import beta_fletcher_reeves, nonlinear_cg, restart_every_n
from coursekit.methods.quasi_newton import quasi_newton
from coursekit.problems import three_exponentials

P = three_exponentials()
EPSILON = 1e-4
EXACT = partial(exact_search, alpha_max=5)
ARMIJO = partial(backtracking, alpha0=5, c1=0.1, rho=0.7)


def test_the_minimizer():
    assert [*P.x_star, P.f_star] == pytest.approx([4.0271512198, 0, 3.5901136498], abs=1e-10)


@pytest.mark.parametrize("step, count", [(EXACT, 6), (ARMIJO, 30)])
def test_bfgs(step, count):
    result = quasi_newton(P.f, [10, -4.5], grad=P.grad, step=step, H0=np.eye(2), tol=EPSILON)
    assert (result.success, result.nit) == (True, count)


def test_newton_stopping_on_the_length_of_its_direction():
    result = newton(P.f, [10, -4.5], grad=P.grad, hess=P.hess, step=EXACT, tol=1e-12)
    lengths = [np.linalg.norm(step.direction) for step in result.trace[1:]]
    assert next(k for k, length in enumerate(lengths) if length < EPSILON) == 4


def test_the_normalized_gradient_method():
    settings = {"direction": normalized_gradient, "step": EXACT, "tol": EPSILON}
    result = gradient_descent(P.f, [18, -1], grad=P.grad, **settings)
    assert (result.success, result.nit) == (True, 20)


@pytest.mark.parametrize(
    "x0, step, count", [([18, -1], EXACT, 8), ([10, -4.5], EXACT, 8), ([10, -4.5], ARMIJO, 16)]
)
def test_fletcher_reeves_tested_every_second_step(x0, step, count):
    parts = {"beta": beta_fletcher_reeves, "restart": restart_every_n, "step": step}
    result = nonlinear_cg(P.f, x0, grad=P.grad, **parts, tol=1e-8)
    assert 2 * next(k for k, s in enumerate(result.trace[::2]) if s.grad_norm < EPSILON) == count
