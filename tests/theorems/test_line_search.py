from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coursekit.methods.backtracking import backtracking
from coursekit.methods.gradient import gradient_descent
from coursekit.methods.strong_wolfe import strong_wolfe_search
from coursekit.problems import quadratic, random_convex, random_quadratic
from coursekit.theorems import line_search as theorems

PARABOLA = quadratic([[2.0]])
FALSE_L = replace(PARABOLA, L=1e-3)
BOWL = quadratic(np.eye(2))

# Each row: the check, a problem and path on which it holds, and a pair on which it fails.
CASES = [
    (theorems.descent, PARABOLA, [[1], [0.5]], PARABOLA, [[1], [1.5]]),
    (theorems.zero_slope, PARABOLA, [[1], [0]], PARABOLA, [[1], [1e-6]]),
    (partial(theorems.armijo, c1=0.3), PARABOLA, [[1], [-0.39]], PARABOLA, [[1], [-0.41]]),
    (partial(theorems.wolfe, c2=0.4), PARABOLA, [[1], [-0.9]], PARABOLA, [[1], [0.41]]),
    (
        partial(theorems.wolfe, c2=0.4, strong=True),
        PARABOLA,
        [[1], [-0.39]],
        PARABOLA,
        [[1], [-0.41]],
    ),
    (
        partial(theorems.sufficient_decrease, constant=0.25),
        PARABOLA,
        [[1], [0]],
        PARABOLA,
        [[1], [0.01]],
    ),
    (partial(theorems.backtracked_step, c1=0.5), PARABOLA, [[1], [0.49]], PARABOLA, [[1], [0.51]]),
    (partial(theorems.zoutendijk, c1=0.3, c2=0.5), PARABOLA, [[1], [0.4]], FALSE_L, [[1], [0.4]]),
    (
        partial(theorems.zoutendijk_sum, c1=0.3, c2=0.5),
        PARABOLA,
        [[1], [0.4]],
        FALSE_L,
        [[1], [0.4]],
    ),
    (
        partial(theorems.angle_condition, delta=0.7),
        BOWL,
        [[1, 1], [0, 1]],
        BOWL,
        [[1, 1.1], [0, 1.1]],
    ),
    (
        partial(theorems.angle_rate, delta=1, c1=0.3, c2=0.5),
        PARABOLA,
        [[1], [0.4]],
        FALSE_L,
        [[1], [0.4]],
    ),
]


@pytest.mark.parametrize(("check", "problem", "good", "other", "bad"), CASES)
def test_each_check_holds_fails_and_abstains(check, problem, good, other, bad):
    assert check(problem, good).holds
    assert check(other, bad).first_failure == 0
    assert check(problem, [good[0], np.full(len(good[0]), np.nan)]).fails
    check(problem, good[:1]).require("does not apply")
    check(problem, []).require("does not apply")


@pytest.mark.parametrize("check", [theorems.zoutendijk, theorems.zoutendijk_sum])
def test_zoutendijk_needs_wolfe_steps_and_a_known_l(check):
    assert "Wolfe" in check(PARABOLA, [[1], [0.999]]).require("does not apply").reason
    assert "L" in check(replace(PARABOLA, L=None), [[1], [0]]).require("does not apply").reason


def test_constants_out_of_range_are_refused():
    with pytest.raises(ValueError, match="c2"):
        theorems.wolfe(PARABOLA, [[1], [0]], c2=1.5)


@given(
    st.integers(0, 10**6),
    st.sampled_from([random_convex, random_quadratic]),
    st.sampled_from([1e-8, 1, 1e8]),
    st.sampled_from([0, 1e4]),
)
def test_the_reference_searches_obey_the_theorems_down_to_rounding(seed, make, scale, shift):
    base = make(4, 8, np.random.default_rng(seed))
    p = replace(
        base,
        f=lambda x: scale * (base.f(x) + shift),
        grad=lambda x: scale * base.grad(x),
        L=scale * base.L,
        f_star=scale * (base.f_star + shift),
    )

    def run(search, **constants):
        step = partial(search, alpha0=1 / scale, c1=0.3, **constants)
        return gradient_descent(p.f, p.x0, grad=p.grad, step=step, tol=0, max_iter=120).iterates

    path = run(strong_wolfe_search, c2=0.4)
    theorems.wolfe(p, path, 0.3, 0.4, strong=True).require()
    theorems.zoutendijk(p, path, 0.3, 0.4).require()
    theorems.zoutendijk_sum(p, path, 0.3, 0.4).require()
    theorems.angle_rate(p, path, 1, 0.3, 0.4).require()
    path = run(backtracking, rho=0.7)
    theorems.armijo(p, path, 0.3).require()
    theorems.backtracked_step(p, path, None, 1 / scale, 0.3, 0.7).require()
