"""In the plain setting, a solver takes the steps of its plain loop."""

from functools import partial
from itertools import islice

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from coursekit import textbook as tb
from coursekit.methods import kkt, simplex, strong_wolfe, subproblem
from coursekit.methods.accelerated import accelerated_proximal_gradient
from coursekit.methods.backtracking import backtracking
from coursekit.methods.descent import Direction, line_search_method
from coursekit.methods.equality_newton import equality_newton
from coursekit.methods.gradient import gradient_descent
from coursekit.methods.line import Line
from coursekit.methods.linear_cg import linear_cg
from coursekit.methods.modifications import add_shift
from coursekit.methods.modified_newton import modified_newton
from coursekit.methods.newton import damped_newton, newton
from coursekit.methods.nonlinear_cg import nonlinear_cg
from coursekit.methods.null_space_newton import null_space_newton
from coursekit.methods.order import order_estimates
from coursekit.methods.prox import soft_threshold
from coursekit.methods.proximal_gradient import proximal_gradient
from coursekit.methods.proximal_newton import proximal_newton, proximal_quasi_newton
from coursekit.methods.quasi_newton import quasi_newton
from coursekit.methods.standard_form import to_standard_form
from coursekit.methods.taylor import check_gradient
from coursekit.methods.trust_region import trust_region
from coursekit.problems import random_convex, random_quadratic, rosenbrock
from coursekit.problems.constrained import negative_entropy
from coursekit.problems.himmelblau import himmelblau
from coursekit.problems.hock_schittkowski import NUMBERS, hock_schittkowski
from coursekit.problems.linear_examples import beale, klee_minty, workshop
from coursekit.problems.more_thuente import more_thuente_cases
from coursekit.problems.quadratics import with_spectrum
from coursekit.problems.smooth import log_barrier, three_exponentials

CONVEX = [random_convex(6, 30, np.random.default_rng(seed)) for seed in range(3)]
SMOOTH = [rosenbrock(), three_exponentials(), *CONVEX]
each_smooth = pytest.mark.parametrize("p", SMOOTH)
each_convex = pytest.mark.parametrize("p", CONVEX)


def assert_same_steps(loop, expected, least=3, tol=1e-7):
    """The iterates are compared only at the end, so a loop that changes one later is caught."""
    assert len(expected) >= least
    assert_allclose(list(islice(loop, len(expected))), expected, rtol=tol, atol=tol)


def solvers_search(p, rule):
    """A step rule of the solvers, in the form that the plain loops take."""
    return lambda x, d: rule(Line(p.f, p.grad, x, d))


def armijo(p):
    return tb.search_with(tb.backtracking, p.f, p.grad)


@each_smooth
def test_line_search_method(p):
    D = np.linspace(0.5, 2, p.x0.size)
    run = line_search_method(
        p.f,
        p.x0,
        grad=p.grad,
        direction=lambda here, last: Direction(-D * here.g),
        step=backtracking,
        tol=1e-3,
        max_iter=30,
    )
    loop = tb.line_search_method(p.grad, p.x0, lambda x, g: -D * g, armijo(p))
    assert_same_steps(loop, run.iterates)


@each_smooth
def test_gradient_method_with_backtracking(p):
    constants = {"alpha0": 3.0, "c1": 0.3, "rho": 0.7}
    step = partial(backtracking, **constants)
    run = gradient_descent(p.f, p.x0, grad=p.grad, step=step, tol=1e-3, max_iter=30)
    search = tb.search_with(tb.backtracking, p.f, p.grad, **constants)
    assert_same_steps(tb.gradient_method(p.grad, p.x0, search), run.iterates)


@pytest.mark.parametrize("case", more_thuente_cases())
def test_strong_wolfe_when_the_solver_doubles_and_bisects(case, monkeypatch):
    monkeypatch.setattr(strong_wolfe, "extrapolate", lambda line, a, alpha: 2 * alpha)
    monkeypatch.setattr(strong_wolfe, "interpolate", lambda line, a, b: a + 0.5 * (b - a))
    constants = case.alpha0, case.c1, case.c2
    expected = strong_wolfe.strong_wolfe_search(Line.of(case.phi, case.slope), *constants)
    assert tb.strong_wolfe(case.phi, case.slope, *constants) == expected


@pytest.mark.parametrize("seed", range(3))
def test_linear_cg(seed):
    p = random_quadratic(12, 20, np.random.default_rng(seed))
    assert_same_steps(tb.linear_cg(p.Q, p.b, p.x0), linear_cg(p.Q, p.b, p.x0).iterates)


@each_smooth
@pytest.mark.parametrize("beta", [tb.beta_fletcher_reeves, tb.beta_polak_ribiere])
@pytest.mark.parametrize("restart", [tb.never_restart, tb.restart_every_n, tb.restart_on_overlap])
def test_nonlinear_cg(p, beta, restart):
    step = partial(backtracking, alpha0=1.0)  # so loose a search that some directions go uphill
    run = nonlinear_cg(
        p.f, p.x0, grad=p.grad, beta=beta, restart=restart, step=step, tol=1e-3, max_iter=20
    )
    assert_same_steps(tb.nonlinear_cg(p.grad, p.x0, beta, armijo(p), restart), run.iterates)


@each_smooth
def test_newton(p):
    run = newton(p.f, p.x0, grad=p.grad, hess=p.hess, max_iter=8)
    assert_same_steps(tb.newton(p.grad, p.hess, p.x0), run.iterates)


@pytest.mark.parametrize("p", [*SMOOTH, log_barrier(), log_barrier(outside=np.nan)])
def test_damped_newton_also_stops_at_the_same_step(p):
    step = partial(backtracking, c1=0.4, rho=0.8)
    run = damped_newton(p.f, p.x0, grad=p.grad, hess=p.hess, step=step, tol=1e-8)
    plain = tb.iterate(tb.damped_newton, p.f, p.grad, p.hess, p.x0, c1=0.4, rho=0.8, tol=1e-8)
    assert_allclose(plain.iterates, run.iterates, atol=1e-9)


@pytest.mark.parametrize("modify", [tb.flip_eigenvalues, add_shift])
def test_modified_newton(modify):
    p, x0 = himmelblau(), np.array([0.5, -0.5])
    assert np.linalg.eigvalsh(p.hess(x0))[0] < 0
    run = modified_newton(p.f, x0, grad=p.grad, hess=p.hess, modify=modify)
    search = solvers_search(p, strong_wolfe.strong_wolfe_search)
    assert_same_steps(tb.modified_newton(p.grad, p.hess, x0, modify, search), run.iterates)


@each_smooth
@pytest.mark.parametrize("update", [tb.bfgs_update, tb.dfp_update])
def test_quasi_newton(p, update):
    H0 = np.eye(p.x0.size) / 10
    run = quasi_newton(p.f, p.x0, grad=p.grad, update=update, H0=H0, tol=1e-4, max_iter=15)
    search = solvers_search(p, strong_wolfe.strong_wolfe_search)
    assert_same_steps(tb.quasi_newton(p.grad, p.x0, H0, update, search), run.iterates)


@pytest.mark.parametrize("p", [*SMOOTH, himmelblau(), log_barrier(), log_barrier(outside=np.nan)])
@pytest.mark.parametrize("step", ["cauchy_point", "dogleg_step", "solve_subproblem"])
@pytest.mark.parametrize("radius", [0.01, 50.0])
def test_trust_region(p, step, radius):
    theirs, ours = getattr(subproblem, step), getattr(tb, step)
    run = trust_region(
        p.f, p.x0, grad=p.grad, hess=p.hess, subproblem=theirs, radius=radius, tol=1e-4, max_iter=30
    )
    assert_same_steps(tb.trust_region(p.f, p.grad, p.hess, p.x0, ours, radius), run.iterates)


@pytest.mark.parametrize("seed", range(20))
def test_subproblem(seed):
    rng = np.random.default_rng(seed)
    B = with_spectrum(rng.uniform(-1, 5, 4), rng)
    g, radius = rng.standard_normal(4), 10 ** rng.uniform(-1, 1.5)
    for ours, theirs in zip(
        tb.subproblem_solution(g, B, radius), subproblem.subproblem_solution(g, B, radius)
    ):
        assert_allclose(ours, theirs, atol=1e-10)


def h(x):
    return 0.3 * np.abs(x).sum()


def prox(v, alpha):
    return soft_threshold(v, 0.3 * alpha)


@each_convex
def test_proximal_gradient_also_stops_at_the_same_step(p):
    run = proximal_gradient(p.f, p.x0, grad=p.grad, h=h, prox=prox, step=1 / p.L, tol=1e-4)
    plain = tb.iterate(tb.proximal_gradient, p.grad, prox, p.x0, 1 / p.L, tol=1e-4)
    assert run.success
    assert_array_equal(plain.iterates, run.iterates)


@each_convex
def test_accelerated_proximal_gradient(p):
    run = accelerated_proximal_gradient(p.f, p.x0, grad=p.grad, h=h, prox=prox, step=1 / p.L)
    loop = tb.accelerated_proximal_gradient(p.grad, prox, p.x0, 1 / p.L)
    assert_same_steps(loop, run.iterates)


@pytest.mark.parametrize("p", [three_exponentials(), *CONVEX])
def test_proximal_newton(p):
    run = proximal_newton(p.f, p.x0, grad=p.grad, hess=p.hess, h=h, prox=prox, tol=1e-9)
    prox_B = partial(tb.scaled_prox, prox)
    loop = tb.proximal_newton(lambda x: p.f(x) + h(x), p.grad, p.hess, prox_B, p.x0)
    assert_same_steps(loop, run.iterates)


@each_convex
def test_proximal_quasi_newton_given_the_solvers_first_matrices(p):
    run = proximal_quasi_newton(p.f, p.x0, grad=p.grad, h=h, prox=prox, tol=1e-10, max_iter=8)
    identity = np.eye(p.x0.size)
    B0 = np.linalg.norm(p.grad(p.x0)) / (1 + np.linalg.norm(p.x0)) * identity

    def update(B, s, y):
        return tb.bfgs_update_b((y @ y) / (s @ y) * identity if B is B0 else B, s, y)

    prox_B = partial(tb.scaled_prox, prox)
    loop = tb.proximal_quasi_newton(lambda x: p.f(x) + h(x), p.grad, prox_B, p.x0, B0, update)
    assert_same_steps(loop, run.iterates)


@pytest.mark.parametrize("seed", range(4))
def test_newton_under_equations_also_stops_at_the_same_step(seed):
    rng = np.random.default_rng(seed)
    p, A = negative_entropy(rng.uniform(0.1, 5, 8)), rng.uniform(0, 1, (3, 8))
    derivatives = {"grad": p.grad, "hess": p.hess}

    run = null_space_newton(p.f, p.x0, **derivatives, A=A, b=A @ p.x0)
    plain = tb.iterate(tb.null_space_newton, p.grad, p.hess, A, p.x0, armijo(p))
    assert_allclose(plain.iterates, run.iterates, atol=1e-9)

    b, lam = A @ rng.uniform(0.01, 0.3, 8), rng.standard_normal(3)
    run = equality_newton(p.f, p.x0, **derivatives, A=A, b=b, multipliers0=lam, c1=0.4, rho=0.7)
    plain = tb.iterate(tb.infeasible_newton, p.f, p.grad, p.hess, A, b, p.x0, lam, 0.4, 0.7)
    assert run.trace[1].alpha < 1
    assert_allclose(plain.iterates, np.hstack([run.iterates, run.multiplier_iterates]), atol=1e-9)


@pytest.mark.parametrize("number", [number for number in NUMBERS if number != 13])
def test_kkt_test_at_a_minimizer(number):
    problem = hock_schittkowski(number)
    lam, d = tb.kkt_test(problem, problem.x_star)
    assert d is None
    assert_allclose(lam, kkt.kkt_multipliers(problem, problem.x_star), atol=1e-7)


def test_kkt_test_where_there_are_no_multipliers():
    problem = hock_schittkowski(13)
    _, d = tb.kkt_test(problem, problem.x_star)
    assert_allclose(d / np.linalg.norm(d), kkt.feasible_descent(problem, problem.x_star))


@pytest.mark.parametrize("program", [workshop(), beale(), klee_minty(4)])
@pytest.mark.parametrize("rule", [simplex.bland, simplex.dantzig])
def test_simplex(program, rule):
    form = to_standard_form(*program)
    m, n = form.A.shape
    data = form.A, form.b, form.c, range(n - m, n)
    trace = simplex.simplex(*data, rule=rule, exact=True).trace
    plain = islice(tb.simplex(*data, *rule), len(trace))
    assert [(status, tuple(basis), list(x)) for status, basis, x in list(plain)] == [
        (step.status, step.basis, list(step.x)) for step in trace
    ]


@each_smooth
@pytest.mark.parametrize("slip", [0, 1e-3, -2])
def test_taylor_test(p, slip):
    def claimed(x):
        return (1 + slip) * p.grad(x)

    rounding = 1e-15 * (1 + abs(p.f(p.x0)))
    accepted = tb.taylor_test(p.f, p.x0, claimed(p.x0), rounding)
    assert accepted == check_gradient(p.f, claimed, p.x0).passed == (slip == 0)


@pytest.mark.parametrize("order", [1, 1.618, 2])
def test_estimate_order(order):
    errors = [0.9]
    while errors[-1] > 1e-20:
        errors.append(0.8 * errors[-1] ** order)
    noisy = np.maximum(errors, 1e-16)
    estimate, trusted, _ = tb.estimate_order(noisy, 1e-16)
    assert estimate == pytest.approx(order_estimates(noisy, floor=1e-13)[-1])
    assert trusted and estimate == pytest.approx(order)
