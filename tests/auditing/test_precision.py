"""Too few digits are named as such, and are no failure."""

import numpy as np
import pytest
import scipy.optimize

from coursekit import audit, minimize
from coursekit.problems import quadratic
from tests.auditing import runs
from tests.auditing.test_slips import P, Q, first, walk

STEEPEST = "The steepest descent direction"


@pytest.mark.parametrize("form", [lambda x: x, np.ndarray.tolist])
def test_float32_is_judged_at_its_own_precision(form):
    def judged(move, **constants):
        return audit(Q, form(np.float32(walk(Q, move))), "gradient", **constants)

    result = judged(lambda x, g, s: -0.01 * g, step=0.01).require()
    assert result[STEEPEST].holds and result.steps == 8
    assert len(result.notes) == 1 and "float32" in result.notes[0]
    assert first(judged(lambda x, g, s: -0.01 * g + s / 2)) == (STEEPEST, 1)
    assert first(judged(lambda x, g, s: -0.01 * g, step=0.02)) == ("The constant step", 0)


@pytest.mark.parametrize(
    "cases", [runs.ours(P), runs.on_a_quadratic(0), runs.composites(0), runs.with_constraints(0)]
)
def test_no_correct_run_fails_for_being_stored_in_float32(cases):
    for label, problem, run, method, constants in cases:
        result = audit(problem, np.float32(getattr(run, "iterates", run)), method, **constants)
        assert result, f"{label}\n{result}"


def test_round_numbers_are_not_taken_for_float32():
    p = quadratic(np.diag([1.0, 2.0]))
    result = audit(p, [np.array([0.75, 0.5]) ** k for k in range(15)], "gradient")
    assert result.notes == ("The step looks constant, with α = 0.25.",)


@pytest.mark.parametrize("method", ["CG", "BFGS", "L-BFGS-B"])
@pytest.mark.parametrize("p", [P, Q])
def test_scipy_without_a_gradient(p, method):
    seen = []
    scipy.optimize.minimize(p.f, p.x0, method=method, callback=lambda x: seen.append(x.copy()))
    result = audit(p, seen, method, c1=1e-4, c2=0.9).require()
    assert result.steps == len(seen) and "finite-difference" in result.notes[0]
    assert "No usual rule" not in str(result) and "not along" not in str(result)


@pytest.mark.parametrize("method", ["newton", "modified-newton", "gradient", "bb", "cg"])
def test_our_methods_with_differences(method):
    def grad(x):
        return scipy.optimize.approx_fprime(x, P.f)

    run = minimize(P.f, P.x0, grad=grad, hess=P.hess, method=method, max_iter=40)
    assert "finite-difference" in audit(P, run, method).require().notes[0]


def test_a_slip_shows_through_differences():
    run = walk(Q, lambda x, g, s: s / 2 - 0.01 * scipy.optimize.approx_fprime(x, Q.f))
    assert first(audit(Q, run, "gradient")) == (STEEPEST, 1)
