"""Every loop comes to an end under ``iterate``, and the status says why."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from coursekit import textbook as tb
from coursekit.methods.prox import soft_threshold
from coursekit.problems import quadratic, rosenbrock

pytestmark = pytest.mark.filterwarnings("error")

BOWL = quadratic([[2, 0], [0, 4]], [2, 4])
IDENTITY = [[1, 0], [0, 1]]


def no_prox(v, alpha):
    return soft_threshold(v, 0)


def loops(f, grad, hess):
    """Each loop with all but its start. The constraint, where there is one, is x₁ = x₂."""
    armijo = tb.search_with(tb.backtracking, f, grad)
    wolfe = tb.search_with(tb.strong_wolfe, f, grad)
    prox_B = partial(tb.scaled_prox, no_prox)
    return [
        partial(tb.line_search_method, grad, direction=lambda x, g: -g, search=wolfe),
        partial(tb.gradient_method, grad, search=armijo),
        partial(
            tb.nonlinear_cg,
            grad,
            beta=tb.beta_polak_ribiere_plus,
            search=wolfe,
            restart=tb.restart_every_n,
        ),
        partial(tb.newton, grad, hess),
        partial(tb.damped_newton, f, grad, hess, rho=0.9),
        partial(tb.modified_newton, grad, hess, modify=tb.clip_eigenvalues, search=wolfe),
        partial(tb.quasi_newton, grad, H=IDENTITY, update=tb.bfgs_update, search=wolfe),
        partial(tb.trust_region, f, grad, hess, subproblem=tb.dogleg_step),
        partial(tb.proximal_gradient, grad, no_prox, alpha=0.05),
        partial(tb.accelerated_proximal_gradient, grad, no_prox, alpha=0.05),
        partial(tb.proximal_newton, f, grad, hess, prox_B),
        partial(tb.proximal_quasi_newton, f, grad, prox_B, B=IDENTITY, update=tb.bfgs_update_b),
        partial(tb.null_space_newton, grad, hess, [[1, -1]], search=armijo),
        partial(tb.infeasible_newton, f, grad, hess, [[1, -1]], [0], lam=[0]),
    ]


def each_loop(f, grad, hess):
    return pytest.mark.parametrize("loop", loops(f, grad, hess), ids=lambda p: p.func.__name__)


@each_loop(BOWL.f, BOWL.grad, BOWL.hess)
def test_a_start_may_be_a_list_or_hold_integers(loop):
    expected = tb.iterate(loop, x=np.array([3.0, 3.0]))
    assert expected.status == "converged"
    assert_allclose(expected.x[:2], [1, 1], atol=1e-3)
    for start in [3, 3], (3, 3), np.array([3, 3]):
        assert_array_equal(tb.iterate(loop, x=start).iterates, expected.iterates)


@each_loop(BOWL.f, BOWL.grad, BOWL.hess)
def test_a_start_at_the_minimizer_has_converged(loop):
    run = tb.iterate(loop, x=[1, 1], tol=0)
    assert run.status == "converged"
    # The test of the proximal gradient method needs a step.
    assert len(run.iterates) == (2 if loop.func is tb.proximal_gradient else 1)


@each_loop(BOWL.f, lambda x: BOWL.grad(x) if x[0] == 3 else x * np.nan, BOWL.hess)
def test_a_gradient_that_turns_to_nan_ends_the_run(loop):
    run = tb.iterate(loop, x=[3, 3])
    assert run.status in ("not-finite", "stalled")
    assert np.isfinite(run.iterates).all()


@each_loop(BOWL.f, lambda x: -BOWL.grad(x), BOWL.hess)
def test_a_gradient_of_the_wrong_sign_never_converges(loop):
    assert tb.iterate(loop, x=[0, 0], max_iter=3).status != "converged"


@each_loop(lambda x: -x.sum(), lambda x: -np.ones(2), lambda x: np.zeros((2, 2)))
def test_a_function_without_a_minimizer_never_converges(loop):
    run = tb.iterate(loop, x=[0, 0], max_iter=20)
    assert run.status != "converged"
    assert np.isfinite(run.iterates).all()


@each_loop(lambda x: sum(np.exp(x) - 7 * x), lambda x: np.exp(x) - 7, lambda x: np.diag(np.exp(x)))
def test_a_tolerance_below_the_rounding_ends_near_the_minimizer(loop):
    run = tb.iterate(loop, x=[1, 1], tol=0, max_iter=150)
    assert_allclose(run.x[:2], np.log(7), atol=1e-6)


@pytest.mark.parametrize("form", [list, sparse.csr_array, lambda Q: aslinearoperator(np.array(Q))])
def test_a_run_that_reaches_a_zero_gradient_takes_no_further_step(form):
    run = tb.iterate(tb.linear_cg, form([[2, 0], [0, 2]]), [2, 4], [0, 0], tol=0)
    assert repr(run) == "converged at k = 1: [1. 2.]"


def test_each_status():
    def constant(alpha, **limits):
        return tb.iterate(tb.gradient_method, BOWL.grad, [0, 0], lambda x, d: alpha, **limits)

    assert constant(0.25).status == "converged"
    assert constant(1e10).status == "not-finite"
    assert (constant(0).status, len(constant(0).iterates)) == ("stalled", 1)
    for limit in 0, 3:
        run = constant(0.01, max_iter=limit)
        assert (run.status, len(run.iterates)) == ("max-iter", limit + 1)
    assert tb.iterate(tb.newton, BOWL.grad, lambda x: np.ones((2, 2)), [0, 0]).status == "singular"


def test_a_composite_run_goes_on_where_only_f_is_stationary():
    for loop in tb.proximal_gradient, tb.accelerated_proximal_gradient:
        run = tb.iterate(loop, BOWL.grad, soft_threshold, [1, 1], 0.25)
        assert_allclose(run.x, [0.5, 0.75], atol=1e-5)


def test_a_long_run_is_not_taken_for_an_endless_search():
    run = tb.iterate(tb.gradient_method, BOWL.grad, [0, 0], lambda x, d: 1e-6, max_iter=6000)
    assert run.status == "max-iter"


def test_a_search_that_cannot_end_raises():
    kink = tb.search_with(tb.strong_wolfe, lambda x: abs(x[0]), lambda x: np.copysign(1, x))
    with pytest.raises(tb.Stalled):
        kink(np.array([0.3]), np.array([-1.0]))


def test_a_students_loop_may_work_in_place_and_its_gradient_may_be_a_list():
    def halving(grad, x):
        while True:
            yield x
            x -= grad(x) / 4

    start = np.array([4.0])
    run = tb.iterate(halving, lambda x: [2 * x[0]], start, tol=2)
    assert_array_equal(run.iterates, [[4], [2], [1]])
    assert start[0] == 4


@pytest.mark.parametrize(
    ("name", "value"), [("x", [np.nan, 0]), ("x", [[1, 2]]), ("tol", -1), ("max_iter", 0.5)]
)
def test_bad_input_is_named(name, value):
    with pytest.raises(ValueError, match=f"^{name} must"):
        tb.iterate(tb.newton, BOWL.grad, BOWL.hess, **{"x": [0, 0], name: value})


def test_the_shift_is_a_repair_and_its_factor_is_not():
    p = rosenbrock()
    search = tb.search_with(tb.strong_wolfe, p.f, p.grad)
    run = partial(tb.iterate, tb.modified_newton, p.grad, p.hess, [0, 1], search=search)
    assert_allclose(run(tb.add_shift).x, [1, 1], atol=1e-5)
    assert_array_equal(tb.add_shift(np.diag([-3.0, 1]), beta=1), np.diag([1, 5]))
    with pytest.raises(ValueError, match=r"^modify must .*add_shift"):
        run(tb.shifted_cholesky)


@pytest.mark.parametrize("form", [lambda x: x, lambda x: x[0]])
def test_one_variable_needs_no_matrices(form):
    f, grad, hess = (
        lambda x: form(np.exp(x) - 2 * x),
        lambda x: form(np.exp(x) - 2),
        lambda x: form(np.exp(x)),
    )
    search = tb.search_with(tb.strong_wolfe, f, grad)
    for run in (
        tb.iterate(tb.newton, grad, hess, 1.0),
        tb.iterate(tb.damped_newton, f, grad, hess, -3, tol=1e-12),
        tb.iterate(tb.modified_newton, grad, hess, -3, tb.add_shift, search),
        tb.iterate(tb.trust_region, f, grad, hess, -3, tb.dogleg_step),
    ):
        assert run.status == "converged"
        assert_allclose(run.x, [np.log(2)], atol=1e-5)


def test_a_hessian_of_the_wrong_shape_is_named():
    with pytest.raises(ValueError, match=r"^hess must .*\(2, 2\).*\(2,\)"):
        tb.iterate(tb.newton, BOWL.grad, np.exp, [0, 0])


def test_a_loop_without_a_stopping_test_is_refused():
    with pytest.raises(ValueError, match="named grad and x"):
        tb.iterate(tb.simplex, [[1, 1]], [1], [1, 0], [0])
