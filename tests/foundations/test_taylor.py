from dataclasses import replace

import numpy as np
import pytest

from coursekit.methods.taylor import check_gradient, taylor_model
from coursekit.problems import (
    log_barrier,
    quadratic,
    random_convex,
    random_quadratic,
    rosenbrock,
    three_exponentials,
)
from coursekit.problems.mgh import mgh_problems
from coursekit.theorems.taylor import descent_interval, remainder_order, taylor_integral
from tests.foundations.variants import in_other_units, rescaled

CONVEX = random_convex(4, 30, np.random.default_rng(0))
QUADRATIC = random_quadratic(6, 1e4, np.random.default_rng(0))
PROBLEMS = [CONVEX, QUADRATIC, rosenbrock(), three_exponentials(), log_barrier()]
D = np.array([1.0, -2.0, 0.5, 1.0])


@in_other_units
@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("base", [CONVEX, random_quadratic(4, 1e4, np.random.default_rng(1))])
def test_taylor_models_have_their_order_down_to_rounding(base, degree, scale, shift):
    p = rescaled(base, scale, shift)
    for x in (p.x0, p.x_star, np.zeros(4)):
        model = taylor_model(p.f, p.grad, x, p.hess if degree == 2 else None)
        remainder_order(p, x, D, degree=degree, model=model, halvings=60).require()
        remainder_order(p, x, D, degree=degree, halvings=60).require()


@pytest.mark.parametrize(
    "degree, slope, curvature", [(1, 1.001, 0), (1, np.nan, 0), (2, 1, 0), (2, 1, 2), (2, 1, 1.01)]
)
def test_a_model_of_lower_order_fails(degree, slope, curvature):
    x, g, B = CONVEX.x0, CONVEX.grad(CONVEX.x0), CONVEX.hess(CONVEX.x0)

    def model(y):
        return CONVEX.f(x) + slope * g @ (y - x) + curvature / 2 * (y - x) @ B @ (y - x)

    assert remainder_order(CONVEX, x, D, degree=degree, model=model).fails


def test_remainder_order_needs_its_constant_and_a_degree():
    p = rosenbrock()
    remainder_order(p, p.x0, [1, 0], degree=2).require("does not apply")
    remainder_order(p, p.x0, [1, 0], degree=2, constant=2400 * 1.2).require()
    with pytest.raises(ValueError, match="degree"):
        remainder_order(p, p.x0, [1, 0], degree=3)


def test_a_model_keeps_its_center_when_the_argument_changes():
    x = np.array([1.0, 1.0])
    p = quadratic(np.eye(2))
    model = taylor_model(p.f, p.grad, x)
    x[:] = 9
    assert model([2, 1]) == 2


@in_other_units
def test_the_integral_form(scale, shift):
    p = rescaled(CONVEX, scale, shift)
    points = [p.x0, -p.x0, p.x_star, p.x_star, p.x_star + 1e-15]
    taylor_integral(p, points).require()
    assert taylor_integral(replace(p, grad=lambda x: 1.001 * p.grad(x)), points).fails
    taylor_integral(p, [p.x0]).require("does not apply")


@in_other_units
def test_the_interval_of_descent_is_sharp(scale, shift):
    p = rescaled(quadratic(3 * np.eye(2)), scale, shift)
    descent_interval(p, [1, 2], [-1, 0]).require()
    assert descent_interval(p, [1, 2], [-1, 0], L=0.99 * p.L).fails
    descent_interval(p, [1, 2], [1, 0]).require("does not apply")


@in_other_units
@pytest.mark.parametrize("base", PROBLEMS, ids=lambda p: p.name)
def test_a_right_gradient_passes_everywhere(base, scale, shift):
    p, rng = rescaled(base, scale, shift), np.random.default_rng(3)
    for t in (0, 1e-12, 1e-8, 1e-4, 0.1, 1, 10):
        x = p.x_star + t * (p.x0 - p.x_star)
        assert check_gradient(p.f, p.grad, x)
        assert check_gradient(p.f, p.grad, x, rng.standard_normal(x.size))


@pytest.mark.parametrize("scale", [1e-8, 1, 1e8])
@pytest.mark.parametrize("factor", [-1, 0, 2, 1.0001])
@pytest.mark.parametrize("base", PROBLEMS, ids=lambda p: p.name)
def test_a_wrong_gradient_has_order_one(base, factor, scale):
    p = rescaled(base, scale)
    check = check_gradient(p.f, lambda x: factor * p.grad(x), p.x0)
    assert not check.passed
    assert check.order == pytest.approx(1, abs=0.2)
    assert "does not match" in repr(check)


@pytest.mark.parametrize(
    "f, grad, x",
    [
        (lambda x: 3 * x[0] - x[1] / 7, lambda x: [3, -1 / 7], [0, 0]),
        (lambda x: x[0] ** 4, lambda x: 4 * x**3, [0]),
        (lambda x: (1e9 + x @ x) - 1e9, lambda x: 2 * x, [1, 2]),
        (lambda x: np.exp(x[0]) - 1, np.exp, [0]),
        (lambda x: np.sum(x.astype(np.float32) ** 2), lambda x: 2 * x, [0.3, 2.1]),
        (lambda x: -np.log(x[0]), lambda x: -1 / x, [1e-4]),
        (lambda x: np.sin(1e4 * x[0]), lambda x: 1e4 * np.cos(1e4 * x), [0.3]),
        (lambda x: 5.0, np.zeros_like, [1]),
    ],
)
def test_awkward_functions_raise_no_false_alarm_and_hide_no_error(f, grad, x):
    assert check_gradient(f, grad, x)
    assert not check_gradient(f, lambda x: 2 * np.asarray(grad(x)) + 1, x)


def test_the_check_says_when_it_saw_only_rounding():
    assert "lost in the rounding" in repr(check_gradient(np.sum, np.ones_like, [1, 2]))


@pytest.mark.parametrize(
    "f, grad, d, message",
    [
        (np.sum, lambda x: [1], None, r"grad\(x\) must have 2"),
        (lambda x: np.nan, np.ones_like, None, r"f\(x\) must be finite"),
        (np.sum, np.ones_like, [0, 0], "d must not be zero"),
        (lambda x: np.sqrt(x[0]), np.ones_like, [-1, 0], "finite near x"),
    ],
)
def test_bad_input_is_named(f, grad, d, message):
    with pytest.raises(ValueError, match=message):
        check_gradient(f, grad, [0, 1], d)


@pytest.mark.parametrize("p", mgh_problems(), ids=lambda p: p.name)
def test_an_error_of_a_thousandth_shows_on_every_standard_problem(p):
    assert check_gradient(p.f, p.grad, p.x0)
    assert not check_gradient(p.f, lambda x: 1.001 * p.grad(x), p.x0)
