import numpy as np
import pytest

from coursekit.problems import with_spectrum
from coursekit.theorems.linear_algebra import (
    cauchy_schwarz,
    lost_digits,
    perturbation_bound,
    rayleigh_bounds,
)

scales = pytest.mark.parametrize("scale", [1e-8, 1, 1e8])


@scales
def test_cauchy_schwarz_needs_a_semidefinite_matrix(scale):
    rng = np.random.default_rng(0)
    A = scale * with_spectrum([0, 1, 5], rng)
    null, v = np.linalg.eigh(A)[1][:, 0], rng.standard_normal(3)
    cauchy_schwarz(A, [v, 3 * v, null, *rng.standard_normal((20, 3))]).require()
    assert cauchy_schwarz(scale * np.diag([1, -1]), [[1, 1], [1, 0]]).fails
    assert cauchy_schwarz(A, [v, v * np.nan]).fails
    cauchy_schwarz(A, [v]).require("does not apply")


@scales
def test_rayleigh_quotients_fill_the_spectrum(scale):
    A = scale * with_spectrum([-1, 2, 5], np.random.default_rng(0))
    vectors = np.linalg.eigh(A)[1].T
    rayleigh_bounds(A, vectors).require()
    assert rayleigh_bounds(A, vectors, interval=(-0.99 * scale, 5 * scale)).first_failure == 0
    assert rayleigh_bounds(A, vectors, interval=(-scale, 4.99 * scale)).first_failure == 2
    rayleigh_bounds(A, [[0, 0, 0]]).require("does not apply")
    with pytest.raises(ValueError, match="length 3"):
        rayleigh_bounds(A, [[1, 2]])


@scales
def test_the_perturbation_bound_is_attained(scale):
    A = scale * with_spectrum([1, 10, 1e6], np.random.default_rng(0))
    low, _, high = np.linalg.eigh(A)[1].T
    verdict = perturbation_bound(A, high, [high + 1e-3 * low]).require()
    assert verdict.measured == pytest.approx(verdict.bound)
    assert perturbation_bound(A, high, [high + 1e-3 * low], kappa=0.99e6).fails
    perturbation_bound(np.zeros((3, 3)), high, [low]).require("does not apply")


@scales
@pytest.mark.parametrize("kappa", [1, 1e4, 1e12])
def test_a_stable_solve_loses_no_more_digits_than_kappa_has(kappa, scale):
    rng = np.random.default_rng(0)
    A, x = scale * with_spectrum(np.geomspace(1, kappa, 8), rng), rng.standard_normal(8)
    lost_digits(A, x, [np.linalg.solve(A, A @ x)]).require()
    single = np.linalg.solve(A.astype(np.float32), (A @ x).astype(np.float32))
    assert lost_digits(A, x, [single]).fails
    lost_digits(A, x, [single], eta=2 / kappa).require("does not apply")
