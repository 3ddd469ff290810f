"""A rate fails only on clear evidence: slow starts and long runs of correct methods give none."""

import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der, rosen_hess

from coursekit import minimize
from coursekit.problems import Problem, random_convex, random_quadratic
from coursekit.theorems.quasi_newton import superlinear_rate
from tests.theorems import secant_runs
from tests.theorems.second_order import scipy_run, walk


def valley(n):
    return Problem(f=rosen, grad=rosen_der, hess=rosen_hess, x0=np.zeros(n), x_star=np.ones(n))


def nearly_quartic(n):
    return Problem(
        f=lambda x: np.sum(x**4 / 4 + 1e-14 * x**2 / 2),
        grad=lambda x: x**3 + 1e-14 * x,
        hess=lambda x: np.diag(3 * x**2 + 1e-14),
        x0=np.linspace(1, 2, n),
        x_star=np.zeros(n),
    )


def test_scipys_bfgs_on_rosenbrock_in_20_variables():
    p = valley(20)
    assert not superlinear_rate(p, scipy_run(p, "BFGS", gtol=1e-10)).fails


@pytest.mark.parametrize(
    "p", [valley(6), nearly_quartic(2), random_quadratic(50, 1.3, np.random.default_rng(0))]
)
def test_no_part_of_a_correct_run_fails(p):
    runs = [scipy_run(p, "BFGS", gtol=0, maxiter=80), secant_runs.dense(p, secant_runs.dfp)]
    for method in ("bfgs", "dfp", "sr1", "newton"):
        hess = p.hess if method == "newton" else None
        options = {"grad": p.grad, "hess": hess, "method": method, "tol": 0, "max_iter": 80}
        runs.append(minimize(p.f, p.x0, **options).iterates)
    for xs in runs:
        for length in (8, 14, 30, 81):
            assert not superlinear_rate(p, xs[:length]).fails


@pytest.mark.parametrize("seed", range(6))
def test_the_gradient_method_never_holds_and_fails_once_it_is_steady(seed):
    p = random_convex(3 + seed, 30, np.random.default_rng(seed))
    lucky = minimize(p.f, p.x0, grad=p.grad, method="gradient", tol=1e-8).iterates
    assert not superlinear_rate(p, lucky).holds
    superlinear_rate(p, walk(p, lambda x: -p.grad(x) / p.L, 600)).require("fails")
