from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coursekit.methods.equality_newton import equality_newton
from coursekit.methods.null_space_newton import null_space_newton
from coursekit.methods.result import Status
from coursekit.problems import quadratic, random_quadratic
from coursekit.problems.constrained import equality_constrained, negative_entropy
from coursekit.problems.hock_schittkowski import hock_schittkowski
from coursekit.theorems import equality_newton as theorems
from coursekit.theorems.kkt import kkt_conditions
from tests.constrained.instances import with_equalities

instances = st.tuples(
    st.integers(0, 10**6), st.sampled_from([1e-8, 1.0, 1e8]), st.sampled_from([0.0, 1e6])
)
IN_X = (
    theorems.newton_steps,
    theorems.infeasibility_shrinks,
    theorems.feasible_after_full_step,
    theorems.equality_newton_rate,
)
IN_BOTH = (theorems.newton_steps, theorems.residual_decrease, theorems.residual_bound)
DIE = np.array([np.ones(6), np.arange(1, 7)])


def solve(method, f, A, b, x0=None, **options):
    arguments = {"grad": f.grad, "hess": f.hess, "A": A, "b": b} | options
    return method(f.f, f.x0 if x0 is None else x0, **arguments)


@given(instances)
def test_the_infeasible_start_method_obeys_its_theorems_down_to_the_floor(instance):
    problem, A, b = with_equalities(*instance)
    result = solve(equality_newton, problem.objective, A, b, tol=0, c1=0.1)
    assert result.x == pytest.approx(problem.x_star, abs=1e-7)
    xs, lams = result.iterates, list(result.multiplier_iterates)
    xs, lams = xs + xs[-1:] * 2, lams + lams[-1:] * 2
    for check in IN_X:
        check(problem, xs).require()
    for check in IN_BOTH:
        check(problem, xs, lams).require()
    theorems.residual_decrease(problem, xs, lams, c1=0.1).require()


@given(instances)
def test_elimination_takes_the_steps_of_the_kkt_system(instance):
    problem, A, b = with_equalities(*instance)
    x0 = np.linalg.lstsq(A, b)[0]
    result = solve(null_space_newton, problem.objective, A, b, x0, tol=1e-9 * instance[1])
    assert result.success
    kkt_conditions(problem, result.x, result.multipliers).require()
    for check in IN_X:
        check(problem, result.iterates).require()


@pytest.mark.parametrize("method", [equality_newton, null_space_newton])
def test_hs28_takes_one_step(method):
    problem = hock_schittkowski(28)
    result = solve(method, problem.objective, [[1, 2, 3]], [1], [-4, 1, 1], trace=False)
    assert result.success and result.nit == 1 and result.multiplier_iterates == ()
    assert result.x == pytest.approx(problem.x_star)
    assert "multipliers" in repr(result)


def test_the_loaded_die_respects_the_domain_and_the_sign_of_the_multipliers():
    f = negative_entropy([3, 2, 1, 1, 0.1, 0.01])
    result = solve(equality_newton, f, DIE, [1, 4.5], tol=1e-12)
    assert result.success and result.trace[1].alpha < 1
    assert result.x == pytest.approx(np.exp(DIE.T @ result.multipliers - 1))
    assert result.jac == pytest.approx(f.grad(result.x))
    problem = equality_constrained(f, DIE, [1, 4.5])
    theorems.newton_steps(problem, result.iterates, result.multiplier_iterates).require()
    theorems.residual_bound(problem, result.iterates, result.multiplier_iterates).require(
        "does not apply"
    )


def test_an_impossible_mean_never_gets_a_full_step():
    f = negative_entropy(np.ones(6))
    result = solve(equality_newton, f, DIE, [1, 7], max_iter=30)
    assert not result.success
    assert all(step.alpha < 1 for step in result.trace[1:])
    problem = equality_constrained(f, DIE, [1, 7])
    theorems.feasible_after_full_step(problem, result.iterates).require("does not apply")


def test_a_singular_system_is_reported():
    f = quadratic(np.diag([1.0, 0.0]), [0, 1])
    assert solve(equality_newton, f, [[1, 0]], [1]).status is Status.SINGULAR
    problem = equality_constrained(f, [[1, 0]], [1])
    theorems.newton_steps(problem, [f.x0, f.x0]).require("does not apply")


def test_elimination_accepts_repeated_constraints():
    result = solve(null_space_newton, quadratic(np.eye(2)), [[1, 1], [2, 2]], [2, 4], [2, 0])
    assert result.success and result.x == pytest.approx([1, 1])


@given(st.integers(0, 10**6))
def test_an_explicit_inverse_is_accurate_enough_for_the_checks(seed):
    rng = np.random.default_rng(seed)
    f, A, b = random_quadratic(8, 1e4, rng), rng.standard_normal((3, 8)), rng.standard_normal(3)
    inverse = np.linalg.inv(np.block([[f.Q, A.T], [A, np.zeros((3, 3))]]))
    iterates = [f.x0, f.x0 - inverse[:8] @ np.append(f.grad(f.x0), A @ f.x0 - b)]
    for check in IN_X[:3]:
        check(equality_constrained(f, A, b), iterates).require()


def test_wrong_runs_are_caught():
    problem, A, b = with_equalities(1)
    result = solve(equality_newton, problem.objective, A, b, tol=1e-10)
    xs, lams = result.iterates, np.array(result.multiplier_iterates)
    for check in IN_BOTH:
        assert check(problem, xs, -lams).fails
        assert check(problem, [xs[0], np.nan * xs[0]], lams[:2]).fails
    for check in IN_X:
        assert check(problem, [*xs, xs[-1] + 1e-6]).fails or check is theorems.equality_newton_rate
        assert check(problem, [*xs, np.nan * xs[0]]).fails
    elsewhere = replace(problem, x_star=problem.x_star + 1e-4)
    assert theorems.equality_newton_rate(elsewhere, xs).fails
    ignores_b = solve(equality_newton, problem.objective, A, A @ xs[0])
    assert theorems.newton_steps(problem, ignores_b.iterates).first_failure == 0
    assert theorems.infeasibility_shrinks(problem, ignores_b.iterates).fails


@pytest.mark.parametrize("check", IN_X)
def test_the_checks_need_affine_equalities_and_data(check):
    check(hock_schittkowski(6), np.eye(2)).require("does not apply")
    check(hock_schittkowski(28), []).require("does not apply")


@pytest.mark.parametrize(
    "method, change, name",
    [
        (equality_newton, {"A": [[1, 1], [2, 2]], "b": [1, 2]}, "independent"),
        (equality_newton, {"A": [[1, 1, 1]]}, "A must have 2 columns"),
        (equality_newton, {"b": [1, 2]}, "b must have 1"),
        (equality_newton, {"hess": None}, "hess"),
        (equality_newton, {"rho": 1}, "rho"),
        (equality_newton, {"multipliers0": [1, 2]}, "multipliers0"),
        (equality_newton, {"x0": [-1, 1]}, "f must be finite at x0"),
        (null_space_newton, {"b": [3]}, "x0 must satisfy"),
        (null_space_newton, {"A": np.eye(2), "b": [1, 1]}, "only solution"),
    ],
)
def test_bad_input_is_named(method, change, name):
    with pytest.raises(ValueError, match=name):
        solve(method, negative_entropy([1, 1]), **({"A": [[1, 1]], "b": [2]} | change))
