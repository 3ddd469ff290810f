import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coursekit.methods.prox import project_ball, project_box, project_simplex, soft_threshold
from coursekit.problems.composite import lasso, random_lasso
from coursekit.theorems.proximal import nonexpansive, prox_inequality
from tests.constrained.instances import PENALTIES


def test_values_worked_by_hand():
    assert soft_threshold([3, -1, 0, -4], 2).tolist() == [1, 0, 0, -2]
    assert project_box([3, -1, 5], [0, 0, -np.inf], [2, 2, np.inf]).tolist() == [2, 0, 5]
    assert project_ball([3, 4], 10).tolist() == [3, 4]
    assert project_ball([3e200, 4e200]) == pytest.approx([0.6, 0.8])
    assert project_ball([-3]).tolist() == [-1]
    assert project_ball([0, 0], 0).tolist() == [0, 0]
    assert project_simplex([1, 0.5, -1]) == pytest.approx([0.75, 0.25, 0])
    assert project_simplex([1e20, 1e20]).tolist() == [0.5, 0.5]


@pytest.mark.parametrize("kind", PENALTIES)
@given(seed=st.integers(0, 10**6), n=st.integers(1, 30), power=st.integers(-6, 6))
def test_each_prox_satisfies_its_theorem(kind, seed, n, power):
    h, prox = PENALTIES[kind]
    points = 10.0**power * np.random.default_rng(seed).standard_normal((6, n))
    prox_inequality(h, prox, points, step=0.3).require()
    nonexpansive(prox, points, step=0.3).require()


@pytest.mark.parametrize(
    "kind, wrong",
    [
        ("l1", lambda v, step: soft_threshold(v, 0.7)),
        ("l1", lambda v, step: np.where(np.abs(v) > 0.7 * step, v, 0)),
        ("l1", lambda v, step: 0 * v),
        ("l1", lambda v, step: np.nan * v),
        ("box", lambda v, step: np.maximum(v, -0.5)),
        ("box", lambda v, step: np.clip(v, -0.5, 0.999999)),
        ("ball", lambda v, step: 1.5 * v / np.linalg.norm(v)),
        ("simplex", lambda v, step: 2 * np.abs(v) / np.abs(v).sum()),
    ],
)
def test_a_wrong_prox_breaks_the_inequality(kind, wrong):
    points = np.random.default_rng(0).standard_normal((20, 4))
    assert prox_inequality(PENALTIES[kind][0], wrong, points, step=0.3).fails


def test_an_expanding_map_fails_and_no_points_prove_nothing():
    h, prox = PENALTIES["l1"]
    assert nonexpansive(lambda v, step: 1.001 * v, np.eye(3), step=1).fails
    nonexpansive(prox, np.ones((1, 3)), step=1).require("does not apply")
    prox_inequality(h, prox, np.empty((0, 3)), step=1).require("does not apply")


def test_the_planted_lasso_solution_is_optimal():
    problem = random_lasso(20, 50, 4, 0.1, np.random.default_rng(1))
    x = problem.x_star
    assert np.count_nonzero(x) == 4
    assert soft_threshold(x - problem.smooth.grad(x), 0.1) == pytest.approx(x, abs=1e-12)


@pytest.mark.parametrize(
    "call, name",
    [
        (lambda: soft_threshold([1], -1), "threshold"),
        (lambda: soft_threshold([np.nan], 1), "v must be finite"),
        (lambda: project_box([1, 2], 1, 0), "empty"),
        (lambda: project_box([1, 2], [0, 0, 0], 1), "length 2"),
        (lambda: project_ball([1], -1), "radius"),
        (lambda: project_simplex([]), "at least one"),
        (lambda: lasso(np.eye(2), [1], 1), "b must have 2"),
        (lambda: prox_inequality(*PENALTIES["l1"], np.eye(2), step=0), "step"),
        (lambda: nonexpansive(lambda v, step: 0.0, np.eye(2), step=1), "prox must return"),
    ],
)
def test_bad_input_is_named(call, name):
    with pytest.raises(ValueError, match=name):
        call()
