"""What the plain methods do when a hypothesis fails, and what their safeguards do about it."""

from functools import partial

import numpy as np
import pytest
from scipy import sparse
from scipy.linalg import hilbert
from scipy.sparse.linalg import aslinearoperator

from coursekit.methods import nonlinear_cg as cg
from coursekit.methods.backtracking import backtracking
from coursekit.methods.barzilai_borwein import barzilai_borwein
from coursekit.methods.conjugate_directions import conjugate_basis, conjugate_directions
from coursekit.methods.constant_step import constant_step
from coursekit.methods.coordinate import coordinate_descent
from coursekit.methods.gradient import gradient_descent
from coursekit.methods.lbfgs import lbfgs
from coursekit.methods.linear_cg import linear_cg
from coursekit.methods.modified_newton import modified_newton
from coursekit.methods.newton import damped_newton, hybrid_newton, newton, newton_decrement
from coursekit.methods.quasi_newton import quasi_newton
from coursekit.methods.result import Event, Status
from coursekit.methods.roots import newton_root
from coursekit.methods.sr1 import sr1
from coursekit.methods.subproblem import cauchy_point, solve_subproblem, subproblem_solution
from coursekit.methods.trust_region import trust_region
from coursekit.methods.updates import sr1_update
from coursekit.problems import Problem, log_barrier, quadratic, rosenbrock
from tests.methods.seeded import run

# From beside the top of the hump between its two minimizers, ±1.
WELLS = Problem(
    f=lambda x: x[0] ** 4 / 4 - x[0] ** 2 / 2,
    grad=lambda x: x**3 - x,
    hess=lambda x: np.diag(3 * x**2 - 1),
    x0=np.array([0.1]),
)


def events(result):
    return {event for step in result.trace for event in step.events}


@pytest.mark.parametrize(
    "method, event",
    [
        (hybrid_newton, Event.SAFEGUARDED),
        (modified_newton, Event.MODIFIED),
        (barzilai_borwein, Event.SAFEGUARDED),
        (partial(quasi_newton, step=backtracking), Event.SKIPPED_UPDATE),
        (partial(lbfgs, step=backtracking), Event.SKIPPED_UPDATE),
        (partial(trust_region, radius=10.0), Event.REJECTED),
    ],
)
def test_a_concave_start_triggers_a_safeguard(method, event):
    result = run(method, WELLS)
    assert abs(result.x) == pytest.approx([1], abs=1e-6)
    assert event in events(result)


def test_plain_newton_has_no_safeguards():
    assert run(newton, WELLS).x == pytest.approx([0], abs=1e-6)
    assert run(damped_newton, WELLS).status is Status.NOT_DESCENT
    assert run(newton, quadratic(np.diag([1, 0]))).status is Status.SINGULAR
    outside = run(newton, log_barrier())
    assert (outside.status, outside.x[0]) == (Status.NOT_FINITE, 0.9)


def test_a_step_that_is_too_long_diverges_to_a_finite_result():
    result = run(gradient_descent, quadratic(np.eye(2)), step=partial(constant_step, alpha=5))
    assert result.status is Status.NOT_FINITE
    assert np.isfinite(result.fun)


def test_a_cycle_is_left_to_run():
    step = partial(constant_step, alpha=2)
    assert run(gradient_descent, quadratic(np.eye(2)), step=step, max_iter=30).nit == 30


def test_newtons_method_for_roots():
    root = newton_root(lambda x: x**2 - 2, 1, jac=lambda x: 2 * x, tol=1e-12)
    assert np.ravel(root.iterates[:3]) == pytest.approx([1, 3 / 2, 17 / 12])
    assert root.success
    assert newton_root(lambda x: x**2 - 2, 0, jac=lambda x: 2 * x).status is Status.SINGULAR
    assert newton_root(np.log, 3, jac=lambda x: 1 / x).status is Status.NOT_FINITE
    cycle = newton_root(lambda x: x**3 - 2 * x + 2, 0, jac=lambda x: 3 * x**2 - 2, max_iter=9)
    assert (cycle.status, cycle.nit) == (Status.MAX_ITER, 9)


def test_cg_restarts_where_its_plain_form_goes_uphill():
    parts = {"beta": cg.beta_polak_ribiere, "step": backtracking, "max_iter": 200}
    assert run(cg.nonlinear_cg, rosenbrock(), **parts, safeguard=False).status == "not-descent"
    assert Event.RESTART in events(run(cg.nonlinear_cg, rosenbrock(), **parts))


def test_cg_restarts_when_gradients_overlap():
    p = rosenbrock()
    result = run(cg.nonlinear_cg, p, restart=cg.restart_on_overlap, safeguard=False)
    g = [p.grad(x) for x in result.iterates[:-1]]
    overlaps = [abs(new @ old) >= 0.1 * (new @ new) for old, new in zip(g, g[1:])]
    assert [Event.RESTART in step.events for step in result.trace[2:]] == overlaps
    assert set(overlaps) == {True, False}


@pytest.mark.parametrize(
    "form", [np.array, np.ndarray.tolist, sparse.csr_array, aslinearoperator, lambda A: A.dot]
)
def test_linear_cg_takes_any_form_of_matrix(form):
    A = 2 * np.eye(9) - np.eye(9, k=1) - np.eye(9, k=-1)
    assert A @ linear_cg(form(A), range(9)).x == pytest.approx(range(9), abs=1e-6)


@pytest.mark.parametrize("tol, reachable", [(1e-6, True), (1e-13, False), (0, False)])
def test_linear_cg_claims_success_only_for_the_true_residual(tol, reachable):
    A, b = hilbert(10), np.ones(10)
    result = linear_cg(A, b, tol=tol)
    assert result.success == (np.linalg.norm(A @ result.x - b) <= tol) == reachable
    assert np.linalg.norm(A @ result.x - b) <= 1e-6


def test_linear_cg_on_an_indefinite_matrix():
    assert "positive definite" in linear_cg(np.diag([1, -2]), [1, 1]).message


def test_axes_serve_only_a_separable_quadratic():
    assert run(coordinate_descent, quadratic(np.diag([1, 2, 3]), x0=[1, 0, 1])).nit == 2
    assert not conjugate_directions([[8, 4], [4, 8]], [0, 12], [0.5, 1], np.eye(2)).success


def test_sr1_skips_an_undefined_update():
    B, s = np.eye(2), np.array([1.0, 0.0])
    assert sr1_update(B, s, s) is B
    assert sr1_update(B, s, np.array([1.0, 5.0])) is B


def test_the_hard_case():
    g, B = np.array([0, 1]), np.diag([-2, 1])
    p, multiplier = subproblem_solution(g, B, 1)
    assert [abs(p[0]), p[1], multiplier] == pytest.approx([8**0.5 / 3, -1 / 3, 2])
    assert g @ p + p @ B @ p / 2 == pytest.approx(-7 / 6)
    assert abs(solve_subproblem([0, 0], B, 3)) == pytest.approx([3, 0])


def test_the_cauchy_point_follows_negative_curvature_to_the_boundary():
    assert cauchy_point([0.1], [[-1]], 0.5) == pytest.approx([-0.5])


def test_the_trust_region_leaves_the_line_that_leads_to_a_saddle():
    saddle = Problem(
        f=lambda x: WELLS.f(x) + x[1] ** 2,
        grad=lambda x: np.array([x[0] ** 3 - x[0], 2 * x[1]]),
        hess=lambda x: np.diag([3 * x[0] ** 2 - 1, 2]),
        x0=np.array([0.0, 1.0]),
    )
    result = run(trust_region, saddle, radius=0.1, max_radius=0.3)
    assert result.fun == pytest.approx(-0.25)
    assert max(step.radius for step in result.trace[1:]) == 0.3


@pytest.mark.parametrize(
    "name, call",
    [
        ("A", lambda: linear_cg([[1, 2], [0, 1]], [1, 1])),
        ("A", lambda: linear_cg(sparse.csr_array([[1, 2], [0, 1]]), [1, 1])),
        ("A", lambda: linear_cg(np.eye(3), [1, 1])),
        ("vectors", lambda: conjugate_basis(np.eye(2), [[1, 2], [2, 4]])),
        ("Q", lambda: conjugate_basis(-np.eye(2), np.eye(2))),
        ("B", lambda: newton_decrement([1, 1], np.diag([1, -1]))),
        ("radius", lambda: solve_subproblem([1], [[1]], 0)),
        ("eta", lambda: run(trust_region, WELLS, eta=0.5)),
        ("memory", lambda: run(lbfgs, WELLS, memory=0)),
        ("H0", lambda: run(quasi_newton, WELLS, H0=np.eye(2))),
        ("B0", lambda: run(sr1, WELLS, B0=np.eye(2))),
    ],
)
def test_a_bad_argument_is_named(name, call):
    with pytest.raises(ValueError, match=f"^{name} "):
        call()
