import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coursekit.methods.backtracking import backtracking
from coursekit.methods.conditions import satisfies_armijo, satisfies_strong_wolfe, satisfies_wolfe
from coursekit.methods.constant_step import constant_step
from coursekit.methods.exact_search import exact_search, exact_step, quadratic_search
from coursekit.methods.interpolation import cubic_minimizer, quadratic_minimizer
from coursekit.methods.line import Line
from coursekit.methods.result import Status, Stop
from coursekit.methods.strong_wolfe import strong_wolfe_search
from coursekit.problems import log_barrier, random_quadratic
from coursekit.problems.more_thuente import more_thuente_cases

SEARCHES = [backtracking, strong_wolfe_search, exact_search]


def parabola(scale=1.0, shift=0.0):
    return Line.of(lambda a: scale * (a - 1) ** 2 + shift, lambda a: 2 * scale * (a - 1))


def assert_strong_wolfe(phi, slope, alpha, c1, c2):
    assert alpha > 0
    assert phi(alpha) <= phi(0) + c1 * alpha * slope(0)
    assert abs(slope(alpha)) <= c2 * abs(slope(0))


@pytest.mark.parametrize("scale, shift", [(1, 0), (1e-8, 0), (1e8, -5), (1, 1e18)])
@pytest.mark.parametrize(
    "alpha, expected",
    [
        (0.2, [True, False, False]),
        (0.6, [True, True, True]),
        (1.4, [True, True, True]),
        (1.7, [True, True, False]),
        (1.9, [False, False, False]),
    ],
)
def test_conditions_in_every_region_even_where_f_has_no_digits_left(alpha, expected, scale, shift):
    line = parabola(scale, shift)
    found = [
        satisfies_armijo(line, alpha, 0.1),
        satisfies_wolfe(line, alpha, 0.1, 0.5),
        satisfies_strong_wolfe(line, alpha, 0.1, 0.5),
    ]
    assert found == expected


def test_equal_values_far_apart_are_not_taken_for_rounding():
    line = Line.of(
        lambda a: 1 - np.sin(2 * np.pi * a), lambda a: -2 * np.pi * np.cos(2 * np.pi * a)
    )
    assert not satisfies_armijo(line, 1.0)


@pytest.mark.parametrize("case", more_thuente_cases(), ids=lambda c: f"{c.function}-{c.alpha0}")
def test_the_more_thuente_cases(case):
    alpha = strong_wolfe_search(Line.of(case.phi, case.slope), case.alpha0, case.c1, case.c2)
    assert_strong_wolfe(case.phi, case.slope, alpha, case.c1, case.c2)
    difference = (case.phi(0.3 + 1e-7) - case.phi(0.3 - 1e-7)) / 2e-7
    assert case.slope(0.3) == pytest.approx(difference, abs=1e-7)


@given(st.integers(0, 10**6), st.integers(-8, 8), st.sampled_from([1e-3, 0.1, 0.9]))
def test_strong_wolfe_on_wavy_functions_from_any_first_step(seed, exponent, c2):
    height, w = np.random.default_rng(seed).uniform([0, 1], [3, 30])

    def phi(a):
        return (a - 2) ** 2 - height * np.sin(w * a)

    def slope(a):
        return 2 * (a - 2) - height * w * np.cos(w * a)

    alpha = strong_wolfe_search(Line.of(phi, slope), 10.0**exponent, 1e-4, c2)
    assert_strong_wolfe(phi, slope, alpha, 1e-4, c2)
    best = exact_search(Line(lambda x: phi(x[0]), slope, [0], [1], guess=10.0**exponent))
    assert phi(best) < phi(0)
    assert slope(best - 1e-7) < 0 < slope(best + 1e-7)


@pytest.mark.parametrize("alpha0", [1e-3, 0.1, 1.0, 1.5])
def test_a_cubed_cosine_with_tight_constants(alpha0):
    def phi(a):
        return (1.001 + np.cos(np.pi * (a + 0.01))) ** 3

    def slope(a):
        return -3 * np.pi * phi(a) ** (2 / 3) * np.sin(np.pi * (a + 0.01))

    alpha = strong_wolfe_search(Line.of(phi, slope), alpha0, 1e-8, 1e-7)
    assert_strong_wolfe(phi, slope, alpha, 1e-8, 1e-7)
    assert alpha == pytest.approx(0.99, abs=0.01)


@pytest.mark.parametrize("alpha0", [1e-3, 0.5, 1.0])
def test_a_cap_on_the_step_is_kept(alpha0):
    line = Line(lambda x: x @ x, lambda x: 2 * x, [4, 5], [-8, -10])
    assert 0.05 <= strong_wolfe_search(line, alpha0, c2=0.9, alpha_max=0.5) <= 0.5
    assert max(line.trials) <= 0.5


def test_a_cap_below_every_good_step():
    with pytest.raises(Stop, match="alpha_max"):
        strong_wolfe_search(parabola(), c2=0.1, alpha_max=0.5)
    assert exact_search(parabola(), alpha_max=0.5) == 0.5


def test_backtracking_records_its_trials():
    line = parabola()
    assert backtracking(line, alpha0=8, c1=0.6, rho=0.25) == 0.5
    assert line.trials == (8, 2, 0.5)


@pytest.mark.parametrize("outside", [np.inf, np.nan])
@pytest.mark.parametrize("search", SEARCHES)
def test_searches_come_back_from_outside_the_domain(search, outside):
    p = log_barrier(outside=outside)
    d = -p.grad(p.x0)
    assert p.f(p.x0 + search(Line(p.f, p.grad, p.x0, d)) * d) < p.f(p.x0)


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize(
    "slope, status", [(1, Status.NOT_DESCENT), (0, Status.NOT_DESCENT), (-1, "line-search-failed")]
)
def test_a_rising_function_gets_no_step_whatever_its_slope_claims(search, slope, status):
    with pytest.raises(Stop) as caught:
        search(Line.of(lambda a: 1 + a, lambda a: slope))
    assert caught.value.status == status


@pytest.mark.parametrize("search", [strong_wolfe_search, exact_search])
def test_a_line_without_a_bottom(search):
    with pytest.raises(Stop, match="unbounded"):
        search(Line.of(lambda a: -a, lambda a: -1))


def test_the_three_exact_steps_agree_on_a_quadratic():
    p = random_quadratic(5, 30, np.random.default_rng(0))
    d = -p.grad(p.x0)
    alpha = exact_step(p.Q, p.b, p.x0, d)
    assert p.grad(p.x0 + alpha * d) @ d == pytest.approx(0, abs=1e-13 * (d @ d))
    assert quadratic_search(Line(p.f, p.grad, p.x0, d), p.Q) == pytest.approx(alpha, rel=1e-13)
    assert exact_search(Line(p.f, p.grad, p.x0, d)) == pytest.approx(alpha, rel=1e-13)
    with pytest.raises(ValueError, match="curvature"):
        exact_step(-p.Q, p.b, p.x0, d)


@pytest.mark.parametrize("a, b", [(0.0, 3.0), (3.0, 0.5), (0.1, 0.2)])
def test_interpolation_is_exact_on_its_own_polynomials(a, b):
    assert quadratic_minimizer(parabola(), a, b) == pytest.approx(1)
    cubic = Line.of(lambda t: t**3 - 3 * t, lambda t: 3 * t**2 - 3)
    assert cubic_minimizer(cubic, a, b) == pytest.approx(1)


@pytest.mark.parametrize(
    "search, name, value",
    [
        (backtracking, "rho", 1.0),
        (backtracking, "c1", 0.0),
        (backtracking, "alpha0", -1.0),
        (strong_wolfe_search, "c1", 0.95),
        (strong_wolfe_search, "c2", np.nan),
        (strong_wolfe_search, "alpha_max", 0.0),
        (exact_search, "alpha_max", -1.0),
        (constant_step, "alpha", 0.0),
    ],
)
def test_a_bad_constant_is_named(search, name, value):
    with pytest.raises(ValueError, match=f"^{name} "):
        search(parabola(), **{name: value})
