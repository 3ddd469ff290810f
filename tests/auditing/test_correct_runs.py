"""No correct run fails, with its constants or without, and most have a claim of theirs judged."""

import numpy as np
import pytest

from coursekit import audit
from coursekit.problems import Problem, random_convex
from coursekit.problems.mgh import mgh_problems
from coursekit.theorems.derivatives import gradient_matches, hessian_matches
from tests.auditing import runs
from tests.theorems.awkward import awkward

MGH = mgh_problems()
PROBLEMS = {
    "convex": random_convex(4, 50, np.random.default_rng(0)),
    "awkward 4": awkward(4).problem,
    "awkward 20": awkward(20).problem,
    "rosenbrock": MGH[0],
    "rank one": MGH[32],
}


def judge_all(cases):
    judged = []
    for label, problem, iterates, method, constants in cases:
        result = audit(problem, iterates, method, **constants)
        assert result, f"{label}\n{result}"
        judged.append(any(v.holds and not v.claim.name.endswith("check") for v in result))
    assert np.mean(judged) > 0.7


@pytest.mark.parametrize("source", [runs.ours, runs.scipys, runs.plain])
@pytest.mark.parametrize("name", PROBLEMS)
def test_smooth_methods(name, source):
    judge_all(source(PROBLEMS[name]))


@pytest.mark.parametrize("source", [runs.on_a_quadratic, runs.composites, runs.with_constraints])
@pytest.mark.parametrize("seed", [0, 2])
def test_other_methods(seed, source):
    judge_all(source(seed))


def test_true_derivatives_pass_even_at_a_kink():
    hinge = Problem(
        f=lambda x: np.sum(np.maximum(x, 0) ** 2) + abs(x[0]),
        grad=lambda x: 2 * np.maximum(x, 0) + [np.sign(x[0]), 0],
        hess=lambda x: np.diag(2.0 * (x > 0)),
        x0=np.ones(2),
    )
    for check in (gradient_matches, hessian_matches):
        assert check(hinge, [[1, 1], [1, 0], [0, -1], [1e-9, 1e-9]]).holds
        assert all(check(p, [p.x0, 1.1 * p.x0]).holds for p in MGH[:12])


@pytest.mark.parametrize("far", [1e6, 1e10])
def test_a_ripple_is_no_fault_of_the_hessian_on_a_run_that_strays_far(far):
    case = awkward(4, shape="cosine")
    points = [case.problem.x0, case.point(np.full(case.shift.size, far)), case.shift]
    assert not hessian_matches(case.problem, points).fails
