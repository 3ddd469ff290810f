import numpy as np
import pytest
from scipy.optimize import approx_fprime

from coursekit import problems

RNG = np.random.default_rng(0)
SMOOTH = [
    problems.rosenbrock(),
    problems.three_exponentials(),
    problems.log_barrier(),
    problems.random_convex(4, 10, RNG),
    problems.random_quadratic(4, 10, RNG),
]


@pytest.mark.parametrize("p", SMOOTH, ids=lambda p: p.name)
def test_derivatives_and_minimizer_are_right(p):
    assert p.grad(p.x0) == pytest.approx(approx_fprime(p.x0, p.f), rel=1e-5, abs=1e-5)
    assert p.hess(p.x0).ravel() == pytest.approx(
        approx_fprime(p.x0, p.grad).ravel(), rel=1e-5, abs=1e-5
    )
    assert np.linalg.norm(p.grad(p.x_star)) < 1e-12
    assert p.f(p.x_star) == pytest.approx(p.f_star)


def test_the_random_convex_problem_has_the_constants_it_claims():
    p, rng = SMOOTH[3], np.random.default_rng(1)
    for x, y in p.x_star + rng.standard_normal((200, 2, 4)):
        eigenvalues = np.linalg.eigvalsh(p.hess(x))
        assert p.mu <= eigenvalues[0] and eigenvalues[-1] <= p.L
        assert np.linalg.norm(p.hess(x) - p.hess(y), 2) <= p.M * np.linalg.norm(x - y)


def test_a_quadratic_claims_only_what_is_true():
    flat, saddle = problems.quadratic(np.diag([0, 2])), problems.quadratic(np.diag([-3, 2]))
    assert (flat.mu, flat.x_star, saddle.mu, saddle.L) == (0, None, None, 3)


@pytest.mark.parametrize(
    ("Q", "b", "words"),
    [
        ([[1, 2], [0, 1]], None, "Q must be symmetric"),
        ([[1, 2]], None, "Q must be square"),
        ([[np.nan]], None, "Q must be finite"),
        ([[1]], [1, 2], "b must have 1 entries"),
        ([[1]], [1j], "b must be an array of real numbers"),
    ],
)
def test_bad_input_names_the_argument(Q, b, words):
    with pytest.raises(ValueError, match=words):
        problems.quadratic(Q, b)
