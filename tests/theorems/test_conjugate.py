import numpy as np
import pytest
from scipy.linalg import hilbert

from coursekit.problems import quadratic, random_quadratic, rosenbrock, with_spectrum
from coursekit.theorems import conjugate as theorems

ON_A_RUN = [
    theorems.conjugate_steps,
    theorems.expanding_subspace,
    theorems.krylov_minimizer,
    theorems.finite_termination,
    theorems.sqrt_kappa_rate,
]
BOWL = random_quadratic(6, 30, np.random.default_rng(0))
EXAMPLE = quadratic([[8, 4], [4, 8]], [0, 12], [0.5, 1])
SADDLE = quadratic(np.diag([1.0, -1.0]))


def cg(problem, steps, recompute=False, beta=lambda ratio: ratio):
    xs, g = [problem.x0], problem.grad(problem.x0)
    d = -g
    for _ in range(steps):
        if not (curvature := d @ problem.Q @ d) > 1e-290:
            break
        alpha = -(g @ d) / curvature if recompute else g @ g / curvature
        xs.append(xs[-1] + alpha * d)
        old, g = g, problem.grad(xs[-1]) if recompute else g + alpha * (problem.Q @ d)
        d = -g + beta(g @ g / (old @ old)) * d
    return xs


def conjugate_by_hand(Q, vectors):
    D = []
    for v in np.asarray(vectors, dtype=float):
        D.append(v - sum((v @ Q @ d) / (d @ Q @ d) * d for d in D))
    return np.array(D)


def spectra(n, kappa):
    i = np.arange(n)
    yield np.linspace(1, kappa, n)
    yield np.geomspace(1, kappa, n)
    yield np.array([1, kappa**0.5, kappa])[i % 3]
    yield 1 + (kappa - 1) * i / (n - 1) * 0.8 ** (n - 1 - i)
    yield np.append(np.linspace(1, 2, n - 1), kappa)


@pytest.mark.parametrize("recompute", [False, True])
@pytest.mark.parametrize("kappa", [2, 100, 1e6])
@pytest.mark.parametrize("n", [2, 7, 30])
def test_a_correct_run_never_fails_whatever_the_spectrum(n, kappa, recompute):
    rng = np.random.default_rng(n)
    for eigenvalues in spectra(n, kappa):
        for scale, offset in [(1e-8, 1), (1, 0), (1e8, 1e3)]:
            Q = scale * with_spectrum(eigenvalues, rng)
            p = quadratic(Q, scale * offset * rng.standard_normal(n), rng.standard_normal(n))
            xs = cg(p, 4 * n, recompute)
            for check in ON_A_RUN:
                assert not check(p, xs).fails, check(p, xs)


@pytest.mark.parametrize("seed", range(20))
def test_every_claim_applies_when_the_matrix_is_well_conditioned(seed):
    rng = np.random.default_rng(seed)
    p = random_quadratic(3 + seed % 8, rng.uniform(5, 100), rng)
    for check in ON_A_RUN:
        check(p, cg(p, p.x0.size, recompute=seed % 2)).require()


@pytest.mark.parametrize("beta", [np.sqrt, np.negative, lambda r: 0.0, lambda r: r * (1 + 1e-4)])
@pytest.mark.parametrize("check", ON_A_RUN[:4])
def test_a_wrong_beta_fails(check, beta):
    check(BOWL, cg(BOWL, 6, recompute=True, beta=beta)).require("fails")


def test_steepest_descent_breaks_the_square_root_bound():
    xs = cg(BOWL, 60, recompute=True, beta=lambda ratio: 0.0)
    theorems.sqrt_kappa_rate(BOWL, xs).require("fails")


def test_a_jump_to_the_answer_is_not_a_krylov_step():
    assert theorems.krylov_minimizer(BOWL, [BOWL.x0, BOWL.x_star]).first_failure == 1


def test_termination_counts_distinct_eigenvalues():
    p = quadratic(with_spectrum(np.repeat([1, 4, 9], 10), np.random.default_rng(0)))
    assert list(theorems.finite_termination(p, cg(p, 10)).require().steps) == [3]
    assert "after 2 of its 3" in theorems.finite_termination(p, cg(p, 2)).reason
    theorems.finite_termination(p, cg(p, 2), tol=100).require()


def test_termination_is_not_demanded_of_a_hilbert_matrix():
    p = quadratic(hilbert(9), np.ones(9), np.zeros(9))
    assert "rounding" in theorems.finite_termination(p, cg(p, 9)).reason


@pytest.mark.parametrize("check", ON_A_RUN)
def test_hypotheses_nan_and_bad_input(check):
    for problem in (rosenbrock(), SADDLE):
        check(problem, [[1, 1], [0, 1], [0, 0]]).require("does not apply")
    check(BOWL, [BOWL.x0]).require("does not apply")
    verdict = check(BOWL, [*cg(BOWL, 6), np.full(6, np.nan)])
    assert (verdict.claim.unit, verdict.first_failure) in [("step", 6), ("iterate", 7)]
    with pytest.raises(ValueError, match="iterates"):
        check(BOWL, [[1, 2]])


def test_the_worked_example():
    D, xs = [[1, 0], [-1, 2]], [[0.5, 1], [-0.5, 1], [-1, 2]]
    theorems.conjugacy(EXAMPLE.Q, D).require()
    theorems.expanding_subspace(EXAMPLE, xs, D).require()
    theorems.expanding_subspace(EXAMPLE, [*xs[:2], [-0.9, 1.8]], D).require("fails")
    theorems.expanding_subspace(EXAMPLE, xs, np.eye(2)).require("does not apply")
    theorems.separability(EXAMPLE, D, [[1, 2], [-3, 0.5]]).require()
    theorems.separability(EXAMPLE, np.eye(2), [[1, 2]]).require("fails")
    theorems.separability(rosenbrock(), D, [[1, 2]]).require("does not apply")


@pytest.mark.parametrize("second", [[-1, -2], [0, 0], [2, 0], [np.nan, 1]])
def test_directions_that_are_not_conjugate(second):
    assert theorems.conjugacy(EXAMPLE.Q, [[1, 0], second]).first_failure == 1


@pytest.mark.parametrize("seed", range(20))
def test_gram_schmidt_holds_at_any_length_and_sign(seed):
    rng = np.random.default_rng(seed)
    Q = 10.0 ** rng.integers(-8, 9) * random_quadratic(7, 100, rng).Q
    V = rng.standard_normal((1 + seed % 7, 7))
    D = conjugate_by_hand(Q, V) * rng.uniform(-5, 5, (len(V), 1))
    theorems.gram_schmidt(Q, V, D).require()


def test_gram_schmidt_needs_both_conjugacy_and_the_spans():
    V = np.eye(6) + 0.2
    for D in (V, np.linalg.eigh(BOWL.Q)[1].T, conjugate_by_hand(np.eye(6), V), 0 * V):
        theorems.gram_schmidt(BOWL.Q, V, D).require("fails")
    theorems.gram_schmidt(BOWL.Q, np.ones((2, 6)), V[:2]).require("does not apply")
    theorems.gram_schmidt(SADDLE.Q, np.eye(2), np.eye(2)).require("does not apply")
    theorems.conjugacy(SADDLE.Q, np.eye(2)).require("does not apply")
    with pytest.raises(ValueError, match="6 rows"):
        theorems.gram_schmidt(BOWL.Q, V, V[:2])
