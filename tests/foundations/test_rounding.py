"""The checks of chapters 1 to 4 in awkward units: no false alarm, and no violation excused."""

from dataclasses import replace

import numpy as np
import pytest

from coursekit.problems import Problem, quadratic
from coursekit.theorems import convexity, line_search, linear_algebra, optimality, rates, taylor
from tests.theorems.awkward import awkward, judge_all


def points(case, seed, nearest):
    """Random points at every distance from x*, from ½ down to 2^−nearest."""
    z = np.random.default_rng(seed).uniform(-1, 1, (nearest // 2, case.shift.size))
    return case.point(z * 0.5 ** np.arange(1, nearest, 2)[:, None])


def true_statements(seed):
    case = awkward(seed)
    p, xs = case.problem, points(case, seed, 44)
    d, H = xs[0] - p.x0, p.hess(p.x0)
    vectors = np.vstack([xs - case.shift, xs[-3] - case.shift, 3 * (xs[-3] - case.shift)])
    return {
        "chord": convexity.chord_inequality(p, xs, t=0.3),
        "tangent": convexity.first_order_convexity(p, xs),
        "curvature": convexity.second_order_convexity(p, xs),
        "Lipschitz": convexity.lipschitz_gradient(p, xs),
        "Hessian": convexity.hessian_bound(p, xs),
        "descent lemma": convexity.descent_lemma(p, xs),
        "domination": convexity.gradient_domination(p, xs),
        "growth": convexity.quadratic_growth(p, xs),
        "integral": taylor.taylor_integral(p, xs[::3]),
        "linear model": taylor.remainder_order(p, p.x0, d, degree=1, halvings=50),
        "quadratic model": taylor.remainder_order(p, p.x0, d, degree=2, halvings=50),
        "interval": taylor.descent_interval(p, xs[seed % 12], -p.grad(xs[seed % 12])),
        "lowest": optimality.no_lower_point(p, p.x_star, xs),
        "first order": optimality.first_order_necessary(p, np.nextafter(p.x_star, np.inf)),
        "necessary": optimality.second_order_necessary(p, p.x_star),
        "sufficient": optimality.second_order_sufficient(p, p.x_star),
        "local growth": optimality.local_growth(p, p.x_star, xs, radius=np.inf),
        "Cauchy-Schwarz": linear_algebra.cauchy_schwarz(H, vectors),
        "Rayleigh": linear_algebra.rayleigh_bounds(H, vectors),
        "minimizer": optimality.quadratic_minimizer(H, H @ d, d),
    }


def test_a_true_statement_never_fails():
    # In over half of the cases κ is above 1e16, which leaves nothing of a computed λ₁.
    judge_all(true_statements, "fails", 0.3)


def false_statements(seed):
    """One variable in turn is at fault, however small its units are beside the others'."""
    case, r = awkward(seed), [1e-1, 1e-2, 1e-3][seed // 6 % 3]
    p, i = case.problem, seed % case.shift.size
    axis, unit = np.eye(case.shift.size)[i], case.units[i]
    bend = 3 * case.height / unit**2
    saddle = replace(
        p,
        f=lambda x: p.f(x) - bend * (x[i] - case.shift[i]) ** 2 / 2,
        grad=lambda x: p.grad(x) - bend * (x[i] - case.shift[i]) * axis,
        hess=lambda x: p.hess(x) - bend * np.outer(axis, axis),
    )
    slip = replace(p, grad=lambda x: p.grad(x) * (1 + 0.1 * axis))
    xs, low = case.point(np.outer([r, -2 * r, 3 * r], axis)), case.height / unit**2 / 100
    H, d = saddle.hess(p.x_star), unit * axis
    verdicts = {
        "chord": convexity.chord_inequality(saddle, xs, mu=0),
        "tangent": convexity.first_order_convexity(saddle, xs, mu=0),
        "curvature": convexity.second_order_convexity(saddle, xs, mu=0),
        "Lipschitz": convexity.lipschitz_gradient(p, xs, L=low),
        "Hessian": convexity.hessian_bound(p, xs, L=low),
        "descent lemma": convexity.descent_lemma(p, xs, L=low),
        "integral": taylor.taylor_integral(slip, xs),
        "linear model": taylor.remainder_order(p, xs[0], r * d, degree=1, constant=low),
        "quadratic model": taylor.remainder_order(
            slip, xs[2], r * d, degree=2, constant=low / unit
        ),
        "interval": taylor.descent_interval(p, xs[0], -d, L=10 * low),
        "lowest": optimality.no_lower_point(saddle, p.x_star, xs),
        "first order": optimality.first_order_necessary(p, xs[0]),
        "necessary": optimality.second_order_necessary(saddle, p.x_star),
        "sufficient": optimality.second_order_sufficient(saddle, p.x_star),
        "Rayleigh": linear_algebra.rayleigh_bounds(H, [d], interval=(0, 1e300)),
    }
    assert all(verdict.fails for verdict in verdicts.values()), (seed, verdicts)
    definite = p.hess(p.x_star)
    return verdicts | {
        "growth": convexity.quadratic_growth(p, xs, mu=300 * low),
        "minimizer": optimality.quadratic_minimizer(H, 0 * d, 0 * d),
        "unbounded": optimality.quadratic_unbounded(definite, definite @ d, d),
    }


def test_a_false_statement_never_holds():
    judge_all(false_statements, "holds", 0.4)


def test_true_theorems_hold_on_log_cosh_whose_rounding_does_not_shrink_with_it():
    x0 = np.array([1, -0.5])
    p = Problem(f=lambda x: np.log(np.cosh(x)).sum(), grad=np.tanh, x0=x0, L=1.0, mu=0.0)
    xs = [x0]
    for _ in range(40):
        xs.append(xs[-1] - 0.5 * p.grad(xs[-1]))
    for run in (xs, xs[30:]):
        alone = replace(p, x0=run[0])
        verdicts = [
            taylor.taylor_integral(alone, run),
            convexity.descent_lemma(alone, run),
            convexity.chord_inequality(alone, run),
            line_search.sufficient_decrease(alone, run, 0.375),
            line_search.armijo(alone, run),
        ]
        assert all(v.holds if run is xs else v.undecided for v in verdicts), verdicts


STAIRS = {
    "in one variable": (
        lambda x: np.log(np.cosh(x[0])) + x[1] ** 2 / 2,
        lambda x: np.array([np.tanh(x[0]), x[1]]),
    ),
    "wide, in one variable": (lambda x: (1e12 + x[0] ** 2 / 2) - 1e12 + x[1] ** 2 / 2, np.copy),
    "in x itself": (lambda x: (((x + 1e8) - 1e8) ** 2).sum() / 2, lambda x: (x + 1e8) - 1e8),
    "in single precision": (lambda x: float(np.log(np.cosh(np.float32(x))).sum()), np.tanh),
}


@pytest.mark.parametrize("start", [1, 1e-4, 1e-9])
@pytest.mark.parametrize("name", STAIRS)
def test_rounding_that_comes_in_stairs_is_found_even_from_the_middle_of_one(name, start):
    f, grad = STAIRS[name]
    p = Problem(f=f, grad=grad, x0=start * np.array([0.9, -0.4]), L=1.0, mu=0.0)
    xs = [p.x0]
    for _ in range(30):
        xs.append(xs[-1] - 0.5 * grad(xs[-1]))
    assert not convexity.descent_lemma(p, xs).fails
    assert not line_search.sufficient_decrease(p, xs, 0.375).fails


@pytest.mark.parametrize(
    "term", [np.sin, np.abs, np.exp, lambda t: 1e-3 * np.cos(1e3 * t), lambda t: np.exp(-(t**2))]
)
@pytest.mark.parametrize("size", [1, 1e-3])
def test_a_term_that_the_gradient_forgets_is_not_taken_for_stairs(term, size):
    p = Problem(f=lambda x: x @ x + term(x).sum(), grad=lambda x: 2 * x, x0=size * np.ones(2))
    assert taylor.taylor_integral(p, size * np.array([[1, 1], [0.3, 0.1], [0, 0]])).fails


SHAPES = {
    "softplus": (lambda t: np.logaddexp(t, -t), np.tanh),
    "ripple": (lambda t: 1 - np.cos(t), np.sin),
    "bump": (lambda t: 1 - np.exp(-(t**2) / 2), lambda t: t * np.exp(-(t**2) / 2)),
    "cancelling": (lambda t: np.sqrt(1 + t**2) - 1, lambda t: t / np.sqrt(1 + t**2)),
}


@pytest.mark.parametrize("far", [1e5, 1e8])
@pytest.mark.parametrize("shifted", [False, True])
@pytest.mark.parametrize("name", SHAPES)
def test_the_shape_of_f_is_not_taken_for_rounding_when_the_start_is_far(name, shifted, far):
    phi, slope = SHAPES[name]
    A, shift = np.random.default_rng(0).standard_normal((20, 3)) / 8, far * shifted * np.ones(3)
    p = Problem(
        f=lambda x: phi(A @ (x - shift)).sum() + (x - shift) @ (x - shift) / 4,
        grad=lambda x: A.T @ slope(A @ (x - shift)) + (x - shift) / 2,
        x0=shift - far,
        L=np.linalg.norm(A, 2) ** 2 + 0.5,
    )
    xs = [p.x0]
    for _ in range(90):
        xs.append(xs[-1] - p.grad(xs[-1]) / p.L)
    assert line_search.armijo(p, xs, c1=0.5).holds and convexity.descent_lemma(p, xs).holds
    for r in (1, 1e-3):
        rising = [p.x0, shift + r, shift - 2 * r]
        assert line_search.armijo(p, rising).first_failure == 1
        assert optimality.first_order_necessary(p, rising[1]).fails


def test_an_iterate_that_flies_off_widens_no_allowance_before_it():
    p = Problem(
        f=lambda x: np.logaddexp(x, -x).sum() + x @ x,
        grad=lambda x: np.tanh(x) + 2 * x,
        x0=np.ones(2),
    )
    assert line_search.descent(p, [[1, 2], [1, 2.001], [1e30, -1e30]]).first_failure == 0


def test_a_function_may_refuse_the_points_at_which_its_rounding_is_sampled():
    def f(x):
        assert x[0] <= 1, "outside the table"
        return x[0] ** 2

    assert line_search.armijo(Problem(f=f, grad=lambda x: 2 * x, x0=np.ones(1)), [[1], [0.5]]).holds


@pytest.mark.parametrize("check", [convexity.chord_inequality, convexity.first_order_convexity])
def test_a_line_is_convex_but_points_too_close_to_show_a_bend_prove_nothing(check):
    line = Problem(f=lambda x: 3 * x[0] + 1, grad=lambda x: np.array([3.0]), x0=np.zeros(1))
    hill = Problem(f=lambda x: -(x[0] ** 2), grad=lambda x: -2 * x, x0=np.zeros(1))
    assert check(line, [[0.1], [0.7], [-2]], mu=0).holds
    assert check(hill, 1 + 1e-9 * np.array([[0], [1], [3]]), mu=0).undecided


def test_a_kink_or_a_ripple_is_not_taken_for_rounding():
    hinge = Problem(
        f=lambda x: np.maximum(x[0], 0) ** 2 + x[0] ** 2,
        grad=lambda x: 2 * np.maximum(x, 0) + 2 * x,
        x0=np.ones(1),
    )
    assert line_search.armijo(hinge, [[1], [1e-7], [-3e-7]]).first_failure == 1
    ripple = Problem(
        f=lambda x: x[0] ** 2 - 1e-9 * np.cos(1e6 * x[0]),
        grad=lambda x: 2 * x + 1e-3 * np.sin(1e6 * x),
        x0=np.ones(1),
    )
    assert line_search.armijo(ripple, [[1], [1e-7], [-3e-7]]).first_failure == 1


def test_the_sign_of_a_small_curvature_beside_a_large_one_is_not_excused():
    saddle = quadratic(np.diag([1e16, -1.0]))
    assert optimality.second_order_necessary(saddle, [0, 0]).fails
    assert not convexity.second_order_convexity(saddle, [[0, 0]]).holds
    assert optimality.second_order_sufficient(quadratic(np.diag([1e16, 1.0])), [0, 0]).holds


def test_errors_at_the_floor_prove_no_rate():
    assert rates.q_rate([1e-16, 2e-16, 1e-16], constant=0.5, floor=1e-15).undecided
    assert rates.r_linear_rate([1e-16, 2e-16], rate=0.5, constant=1e-16, floor=1e-15).undecided


def test_cauchy_schwarz_names_its_norm():
    assert "A-norm" in str(linear_algebra.cauchy_schwarz(np.diag([9, 4]), [[1, 0], [1, 1]]))
