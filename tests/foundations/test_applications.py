import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import linprog
from sklearn import linear_model

from coursekit.methods.taylor import check_gradient
from coursekit.problems.applications import diet, lasso_regression, logistic_regression
from coursekit.theorems.convexity import hessian_bound, second_order_convexity
from coursekit.theorems.optimality import second_order_sufficient
from coursekit.theorems.taylor import remainder_order


@pytest.mark.parametrize("p", [logistic_regression(), lasso_regression().smooth])
def test_derivatives_and_constants_are_right(p):
    x, d = np.random.default_rng(0).standard_normal((2, p.x0.size))
    assert check_gradient(p.f, p.grad, x).order == pytest.approx(2, abs=0.1)
    remainder_order(p, x, d, degree=2).require()
    second_order_convexity(p, [x, 1e4 * x]).require()
    assert hessian_bound(p, [p.x0, x]).require().measured[0] == pytest.approx(p.L)
    assert np.isfinite(p.f(1e4 * x))


def test_logistic_regression_is_the_problem_that_scikit_learn_solves():
    p = logistic_regression()
    assert p.A.shape == (569, 31)
    assert (p.y == 1).sum() == 212
    model = linear_model.LogisticRegression(
        C=1 / (569 * p.penalty), fit_intercept=False, solver="newton-cholesky", tol=1e-10
    )
    second_order_sufficient(p, model.fit(p.A, p.y).coef_[0], tol=1e-8).require()


def test_lasso_regression_is_the_problem_that_scikit_learn_solves():
    p = lasso_regression()
    x = linear_model.Lasso(alpha=p.penalty, tol=1e-12).fit(p.A, p.b).coef_
    g = p.smooth.grad(x)
    assert g[x != 0] == pytest.approx(-p.penalty * np.sign(x[x != 0]))
    assert np.abs(g[x == 0]).max() < p.penalty
    assert p.F(x) == pytest.approx(np.mean((p.A @ x - p.b) ** 2) / 2 + 5 * np.abs(x).sum())


def test_the_diet_has_a_cheapest_menu():
    p = diet()
    assert p.content.shape == (len(p.nutrients), len(p.foods))
    assert linprog(p.cost, A_ub=-p.content, b_ub=-p.need).status == 0


@pytest.mark.parametrize("make", [logistic_regression, lasso_regression])
def test_a_negative_penalty_is_refused(make):
    with pytest.raises(ValueError, match="penalty"):
        make(-1)


def test_importing_does_not_load_scikit_learn():
    code = "import sys, coursekit.problems.applications; sys.exit('sklearn' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], timeout=60).returncode == 0
