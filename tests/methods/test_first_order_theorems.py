"""The gradient and conjugate gradient methods, held to their theorems on seeded problems."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coursekit.methods import nonlinear_cg as cg
from coursekit.methods.barzilai_borwein import barzilai_borwein, long_step, short_step
from coursekit.methods.conjugate_directions import conjugate_basis, conjugate_directions
from coursekit.methods.constant_step import constant_step
from coursekit.methods.coordinate import coordinate_descent
from coursekit.methods.exact_search import exact_search, quadratic_search
from coursekit.methods.gradient import gradient_descent, scaled_gradient
from coursekit.methods.linear_cg import linear_cg
from coursekit.theorems import conjugate, gradient, line_search, nonlinear_cg
from coursekit.theorems.quasi_newton import barzilai_borwein_range
from tests.methods.seeded import convex_problems, minimized, quadratics, run

BETAS = [cg.beta_fletcher_reeves, cg.beta_polak_ribiere, cg.beta_polak_ribiere_plus]


@pytest.mark.parametrize("method", ["gradient", "cg", "dfp", "bfgs", "lbfgs", "modified-newton"])
@given(p=convex_problems)
def test_the_defaults_take_strong_wolfe_steps(method, p):
    xs = minimized(p, method).iterates
    line_search.wolfe(p, xs, strong=True).require()
    line_search.zoutendijk(p, xs).require()
    line_search.zoutendijk_sum(p, xs).require()


@given(convex_problems)
def test_a_constant_step(p):
    alpha = 1 / p.L
    xs = run(gradient_descent, p, step=partial(constant_step, alpha=alpha), max_iter=60).iterates
    for check in gradient.convex_rate, gradient.strongly_convex_rate, gradient.distance_rate:
        check(p, xs, alpha).require()


@given(convex_problems)
def test_backtracking(p):
    xs = run(gradient_descent, p, max_iter=60).iterates
    constant = gradient.backtracking_decrease(p.L, 1.0, 1e-4, 0.5)
    gradient.steepest_descent(p, xs).require()
    line_search.backtracked_step(p, xs).require()
    for check in line_search.sufficient_decrease, gradient.gradient_norm_rate, gradient.linear_rate:
        check(p, xs, constant).require()


@given(convex_problems)
def test_exact_searches_zigzag(p):
    xs = run(gradient_descent, p, step=exact_search, max_iter=20).iterates
    gradient.zigzag(p, xs).require()
    line_search.sufficient_decrease(p, xs, gradient.exact_search_decrease(p.L)).require()


@given(quadratics)
def test_kantorovich_plain_and_scaled(p):
    settings = {"step": partial(quadratic_search, Q=p.Q), "max_iter": 40}
    gradient.kantorovich(p, run(gradient_descent, p, **settings).iterates).require()
    diagonal = 1 / np.diag(p.Q)
    for scaling in diagonal, np.diag(diagonal), lambda x: diagonal:
        xs = run(scaled_gradient, p, scaling=scaling, **settings).iterates
        gradient.steepest_descent(p, xs, np.diag(diagonal)).require()
        gradient.kantorovich(p, xs, np.diag(diagonal)).require()


@given(quadratics, st.sampled_from([long_step, short_step]))
def test_plain_barzilai_borwein_steps_lie_in_the_inverse_spectrum(p, formula):
    result = run(barzilai_borwein, p, formula=formula, safeguard=False)
    assert result.success
    barzilai_borwein_range(p, result.iterates).require()


@given(convex_problems, st.sampled_from([long_step, short_step]))
def test_safeguarded_barzilai_borwein_stays_below_its_recent_values(p, formula):
    result = run(barzilai_borwein, p, formula=formula, memory=3)
    values = [step.fun for step in result.trace]
    assert result.success
    assert all(values[k] < max(values[max(k - 3, 0) : k]) for k in range(1, len(values)))


@given(convex_problems)
def test_coordinate_descent_minimizes_along_one_axis_at_a_time(p):
    xs = run(coordinate_descent, p, max_iter=30).iterates
    assert all(np.count_nonzero(s) == 1 for s in np.diff(xs, axis=0))
    line_search.zero_slope(p, xs).require()


@given(quadratics)
def test_conjugate_directions(p):
    axes = np.eye(p.x0.size)
    basis = conjugate_basis(p.Q, axes)
    conjugate.gram_schmidt(p.Q, axes, basis).require()
    result = conjugate_directions(p.Q, p.b, p.x0, basis)
    assert result.success
    conjugate.expanding_subspace(p, result.iterates, basis).require()


@given(quadratics)
def test_linear_cg(p):
    xs = linear_cg(p.Q, p.b, p.x0).iterates
    conjugate.conjugate_steps(p, xs).require()
    conjugate.krylov_minimizer(p, xs).require()
    conjugate.finite_termination(p, xs, 1e-6).require()
    conjugate.sqrt_kappa_rate(p, xs).require()


@given(quadratics, st.sampled_from(BETAS))
def test_nonlinear_cg_is_linear_cg_on_a_quadratic(p, beta):
    xs = run(cg.nonlinear_cg, p, beta=beta, step=exact_search).iterates
    assert np.allclose(xs, linear_cg(p.Q, p.b, p.x0).iterates, atol=1e-8)


@given(convex_problems, st.sampled_from(BETAS))
def test_nonlinear_cg_with_restarts(p, beta):
    result = run(cg.nonlinear_cg, p, beta=beta, restart=cg.restart_every_n)
    assert result.success
    name = beta.__name__.removeprefix("beta_").replace("_", "-")
    nonlinear_cg.cg_recurrence(p, result.iterates, name, period=p.x0.size).require()


@given(convex_problems)
def test_fletcher_reeves_descends_with_no_safeguard(p):
    xs = run(cg.nonlinear_cg, p, beta=cg.beta_fletcher_reeves, safeguard=False).iterates
    nonlinear_cg.fletcher_reeves_descent(p, xs, 0.1).require()
    nonlinear_cg.fletcher_reeves_decrease(p, xs, 1e-4, 0.1).require()
