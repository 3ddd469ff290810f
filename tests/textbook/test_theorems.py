"""The plain functions obey the theorems about their boxes."""

from fractions import Fraction
from functools import partial
from itertools import islice

import numpy as np
import pytest
from numpy.testing import assert_allclose

from coursekit import textbook as tb
from coursekit.methods.prox import soft_threshold
from coursekit.problems import quadratic, random_convex, random_quadratic, rosenbrock
from coursekit.problems.composite import planted
from coursekit.problems.constrained import (
    Constrained,
    equality_constrained,
    linear_constraint,
    negative_entropy,
)
from coursekit.problems.penalties import l1_penalty
from coursekit.problems.quadratics import with_spectrum
from coursekit.theorems import (
    conjugate,
    equality_newton,
    gradient,
    kkt,
    line_search,
    modified_newton,
    newton,
    nonlinear_cg,
    proximal,
    quasi_newton,
    simplex,
    trust_region,
)


@pytest.fixture(params=range(4))
def rng(request):
    return np.random.default_rng(request.param)


@pytest.fixture
def p(rng):
    return random_convex(6, 20, rng)


def converged(*args, tol=1e-4, **kwargs):
    run = tb.iterate(*args, tol=tol, **kwargs)
    assert run.status == "converged"
    return run.iterates


def test_gradient_method(p):
    xs = converged(tb.gradient_method, p.grad, p.x0, lambda x, d: 1 / p.L)
    gradient.steepest_descent(p, xs).require()
    gradient.strongly_convex_rate(p, xs, 1 / p.L).require()
    search = tb.search_with(tb.backtracking, p.f, p.grad, c1=0.3)
    xs = converged(tb.gradient_method, p.grad, p.x0, search)
    line_search.armijo(p, xs, 0.3).require()
    line_search.backtracked_step(p, xs, c1=0.3).require()


def test_linear_cg(rng):
    p = random_quadratic(8, 10, rng)
    xs = converged(tb.linear_cg, p.Q, p.b, p.x0, tol=1e-8)
    conjugate.krylov_minimizer(p, xs).require()
    conjugate.sqrt_kappa_rate(p, xs).require()
    assert len(xs) <= 9


def test_fletcher_reeves(p):
    search = tb.search_with(tb.strong_wolfe, p.f, p.grad, c2=0.1)
    xs = converged(tb.nonlinear_cg, p.grad, p.x0, tb.beta_fletcher_reeves, search, tb.never_restart)
    line_search.wolfe(p, xs, c2=0.1, strong=True).require()
    nonlinear_cg.fletcher_reeves_descent(p, xs, 0.1).require()


def test_newton(p):
    xs = converged(tb.newton, p.grad, p.hess, p.x_star + p.mu / (10 * p.M), tol=1e-10)
    newton.newton_steps(p, xs).require()
    newton.newton_quadratic_rate(p, xs).require()
    xs = converged(tb.damped_newton, p.f, p.grad, p.hess, p.x0, c1=0.25, tol=1e-10)
    line_search.armijo(p, xs, 0.25).require()
    newton.damped_phase(p, xs, c1=0.25, rho=0.5).require()


def test_modified_newton(rng):
    p, modify = rosenbrock(), partial(tb.clip_eigenvalues, delta=0.1)
    search = tb.search_with(tb.strong_wolfe, p.f, p.grad)
    xs = converged(tb.modified_newton, p.grad, p.hess, [0, rng.uniform(1, 2)], modify, search)
    line_search.wolfe(p, xs).require()
    modified_newton.model_directions(p, xs, [modify(p.hess(x)) for x in xs[:-1]]).require()


def test_shifted_cholesky(rng):
    A = with_spectrum([-rng.uniform(0.1, 9), 1, 3], rng)
    R, tau = tb.shifted_cholesky(A, beta=0.01, sigma=3)
    assert not np.tril(R, -1).any()
    assert_allclose(R.T @ R, A + tau * np.eye(3), atol=1e-12)
    modified_newton.bounded_shift(A, A + tau * np.eye(3), beta=0.01, growth=3).require()
    assert tb.shifted_cholesky(A @ A)[1] == 0


def test_bfgs(p, rng):
    search = tb.search_with(tb.strong_wolfe, p.f, p.grad)
    xs = converged(tb.quasi_newton, p.grad, p.x0, np.eye(6), tb.bfgs_update, search)
    line_search.wolfe(p, xs, strong=True).require()
    quasi_newton.positive_curvature(p, xs, c2=0.9).require()

    q = random_quadratic(6, 10, rng)

    def exact(x, d):
        return -(q.grad(x) @ d) / (d @ q.Q @ d)

    xs = converged(tb.quasi_newton, q.grad, q.x0, np.eye(6), tb.bfgs_update, exact, tol=1e-8)
    quasi_newton.terminates_on_quadratic(q, xs, tol=1e-8).require()


def test_trust_region(rng):
    p, x0 = rosenbrock(), rng.uniform(-2, 2, 2)
    xs = converged(tb.trust_region, p.f, p.grad, p.hess, x0, tb.solve_subproblem, eta=0.2)
    trust_region.monotone_values(p, xs).require()
    trust_region.ratio_test(p, xs, eta=0.2).require()


@pytest.mark.parametrize("lowest", [-2, 0, 0.5])
@pytest.mark.parametrize("part", [0, 1e-17, 1e-9, 1])
@pytest.mark.parametrize("radius", [0.1, 10])
def test_subproblem_in_and_near_the_hard_case(rng, lowest, part, radius):
    g, B = np.array([part, 1, -1]), np.diag([lowest, 1.0, 3.0])
    for V in np.eye(3), np.linalg.qr(rng.standard_normal((3, 3)))[0]:
        p, lam = tb.subproblem_solution(V @ g, V @ B @ V.T, radius)
        trust_region.subproblem_optimality(V @ g, V @ B @ V.T, radius, p).require()
        assert_allclose(V @ B @ V.T @ p + lam * p, -V @ g, atol=1e-12)


def test_proximal_methods(p, rng):
    problem = planted(p, l1_penalty(0.5), [1, 0, 0, -2, 0, 0.5], rng)
    smooth, step = problem.smooth, 1 / p.L

    def prox(v, alpha):
        return soft_threshold(v, 0.5 * alpha)

    xs = converged(tb.proximal_gradient, smooth.grad, prox, p.x0, step)
    proximal.proximal_steps(problem, xs, step=step).require()
    proximal.proximal_rate(problem, xs, step=step).require()
    xs = converged(tb.accelerated_proximal_gradient, smooth.grad, prox, p.x0, step)
    proximal.accelerated_steps(problem, xs, step=step).require()
    proximal.accelerated_rate(problem, xs, step=step).require()

    F, prox_B = problem.F, partial(tb.scaled_prox, prox)
    xs = converged(tb.proximal_newton, F, smooth.grad, smooth.hess, prox_B, p.x0)
    proximal.proximal_newton_descent(problem, xs).require()
    assert_allclose(xs[-1], problem.x_star, atol=1e-3)
    xs = converged(
        tb.proximal_quasi_newton, F, smooth.grad, prox_B, p.x0, np.eye(6), tb.bfgs_update_b
    )
    assert_allclose(xs[-1], problem.x_star, atol=1e-3)


def test_scaled_prox_meets_its_optimality_condition(rng):
    B, v = with_spectrum([1, 30, 1000], rng), rng.standard_normal(3)
    z = tb.scaled_prox(lambda v, alpha: soft_threshold(v, 20 * alpha), v, B)
    u = B @ (v - z)
    assert_allclose(l1_penalty(20).nearest_subgradient(z, u, 0), u, atol=1e-9)


@pytest.mark.parametrize("active", [0, 1, 3, 7])
def test_kkt_test_gives_multipliers_or_a_direction(rng, active):
    normals, x = rng.standard_normal((8, 4)), np.zeros(4)
    rows = [linear_constraint(a, -(i >= active)) for i, a in enumerate(normals)]
    rows[0] = linear_constraint(normals[0], 0, equality=True) if active else rows[0]
    weights = rng.uniform(0, 1, active) * np.where(np.arange(active), 1, -1)
    for g in normals[:active].T @ weights, *rng.standard_normal((5, 4)):
        problem = Constrained(objective=quadratic(np.eye(4), -g), constraints=tuple(rows))
        lam, d = tb.kkt_test(problem, x)
        if d is None:
            kkt.kkt_conditions(problem, x, lam).require()
        else:
            kkt.farkas_separation(g, normals[1:active].T, normals[:active][:1].T, d).require()


def test_newton_under_equations(rng):
    p, A = negative_entropy(rng.uniform(0.1, 5, 8)), rng.uniform(0, 1, (3, 8))
    search = tb.search_with(tb.backtracking, p.f, p.grad)
    xs = converged(tb.null_space_newton, p.grad, p.hess, A, p.x0, search)
    equality_newton.newton_steps(equality_constrained(p, A, A @ p.x0), xs).require()

    b = A @ rng.uniform(0.01, 0.3, 8)
    zs = converged(tb.infeasible_newton, p.f, p.grad, p.hess, A, b, p.x0, [0, 0, 0])
    problem, (xs, lams) = equality_constrained(p, A, b), np.hsplit(np.array(zs), [8])
    equality_newton.newton_steps(problem, xs, lams).require()
    equality_newton.residual_decrease(problem, xs, lams).require()


def test_simplex_on_degenerate_and_unbounded_programs(rng):
    for _ in range(10):
        A = np.hstack([rng.integers(-2, 4, (3, 4)), np.eye(3)])
        b, c = rng.integers(0, 3, 3), [*rng.integers(-4, 2, 4), 0, 0, 0]
        statuses, bases, _ = zip(*islice(tb.simplex(A, b, c, [4, 5, 6]), 40))
        if len(bases) > 1:
            simplex.follows_bland(A, b, c, bases).require()
        check = {"optimal": simplex.optimal_basis, "unbounded": simplex.unbounded_basis}
        check[statuses[-1]](A, b, c, bases[-1]).require()


def test_one_simplex_iteration_by_hand():
    status, basis, x = tb.simplex_iteration([[3, 1, 0], [1, 0, 1]], [-1, 0, 0], [1, 2], [0, 1, 1])
    assert (status, basis, list(x)) == ("pivoted", [0, 2], [Fraction(1, 3), 0, Fraction(2, 3)])


def test_taylor_test_on_an_affine_function():
    a, x = np.array([0.3, -2.0]), np.array([1.0, 5.0])
    assert tb.taylor_test(lambda x: a @ x, x, a, 1e-14)
    assert not tb.taylor_test(lambda x: a @ x, x, 1.001 * a, 1e-14)


def test_estimate_order_tells_linear_from_sublinear_and_doubts_what_wobbles():
    k = np.arange(1, 200)
    for errors, quotient in (0.9**k, 0.9), (1 / k, 1):
        order, trusted, quotients = tb.estimate_order(errors, 1e-16)
        assert trusted and (order, quotients[-1]) == pytest.approx((1, quotient), abs=0.01)
    assert not tb.estimate_order([1, 0.5, 0.01, 0.008, 1e-5], 1e-16)[1]
    assert not tb.estimate_order([1, 0.1, 0.001], 1e-16)[1]
    with pytest.raises(ValueError, match="three errors"):
        tb.estimate_order([1, 0.5, 0, 0.1], 1e-16)
