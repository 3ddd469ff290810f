"""The nonquadratic problems that recur throughout the course."""

import numpy as np

from coursekit.arguments import as_size, check_between, check_count
from coursekit.arrays import Matrix, Vector
from coursekit.problems.problem import Problem
from coursekit.problems.quadratics import with_spectrum


def rosenbrock(steepness: float = 100.0) -> Problem:
    """The curved valley steepness·(x₂ − x₁²)² + (1 − x₁)², from (−1.2, 1)."""
    a = as_size(steepness, "steepness")

    def f(x: Vector) -> float:
        return float(a * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2)

    def grad(x: Vector) -> Vector:
        wall = x[1] - x[0] ** 2
        return np.array([-4 * a * x[0] * wall - 2 * (1 - x[0]), 2 * a * wall])

    def hess(x: Vector) -> Matrix:
        mixed = -4 * a * x[0]
        return np.array([[4 * a * (3 * x[0] ** 2 - x[1]) + 2, mixed], [mixed, 2 * a]])

    x0 = np.array([-1.2, 1.0])
    return Problem(
        name="Rosenbrock", f=f, grad=grad, hess=hess, x0=x0, x_star=np.ones(2), f_star=0.0
    )


def three_exponentials() -> Problem:
    """exp(−(x₁−3)/2) + exp((x₁+4x₂)/10) + exp((x₁−4x₂)/10): strictly convex, with no global L."""
    A = np.array([[-0.5, 0.0], [0.1, 0.4], [0.1, -0.4]])
    shift = np.array([1.5, 0.0, 0.0])

    def f(x: Vector) -> float:
        return float(np.exp(A @ x + shift).sum())

    # By symmetry x₂ = 0, and then ½exp(−(x₁−3)/2) = ⅕exp(x₁/10).
    x_star = np.array([(1.5 + np.log(2.5)) / 0.6, 0.0])
    return Problem(
        name="three exponentials",
        f=f,
        grad=lambda x: A.T @ np.exp(A @ x + shift),
        hess=lambda x: (A.T * np.exp(A @ x + shift)) @ A,
        x0=np.array([10.0, -4.5]),
        x_star=x_star,
        f_star=f(x_star),
        mu=0.0,
    )


def log_barrier(slope: float = 10.0, outside: float = np.inf) -> Problem:
    """slope·x − ln x in one variable, from 0.9. Its value is ``outside`` where x ≤ 0."""
    check_between("slope", slope)
    return Problem(
        name="log barrier",
        f=lambda x: float(slope * x[0] - np.log(x[0])) if x[0] > 0 else outside,
        grad=lambda x: np.array([slope - 1 / x[0] if x[0] > 0 else np.nan]),
        hess=lambda x: np.array([[1 / x[0] ** 2 if x[0] > 0 else np.nan]]),
        x0=np.array([0.9]),
        x_star=np.array([1 / slope]),
        f_star=float(1 + np.log(slope)),
        mu=0.0,
    )


def random_convex(n: int, kappa: float, rng: np.random.Generator) -> Problem:
    """A strongly convex problem that is not quadratic, with ``mu`` = 1, ``L`` = kappa, f* = 0.

    With z = x − x*, it is ½zᵀQz + w Σ ln cosh(aᵢᵀz) for orthonormal aᵢ. Since the second
    derivative of ln cosh lies in (0, 1], the sum adds at most w to each eigenvalue of Q.
    """
    check_count("n", n, 1)
    if not 1 <= kappa < np.inf:
        raise ValueError(f"kappa must be finite and at least 1, but it is {kappa}")
    w = (kappa - 1) / 2
    Q = with_spectrum(np.linspace(1, kappa - w, n), rng)
    A, _ = np.linalg.qr(rng.standard_normal((n, n)))
    x_star = rng.standard_normal(n)

    def f(x: Vector) -> float:
        z = x - x_star
        t = np.abs(A @ z)
        # cosh t = 1 + 2sinh²(t/2) keeps the digits of small t. Past 40, ln cosh t has slope 1.
        near = np.minimum(t, 40.0)
        log_cosh = np.log1p(2 * np.sinh(near / 2) ** 2) + (t - near)
        return float(0.5 * (z @ Q @ z) + w * log_cosh.sum())

    return Problem(
        name="random convex",
        f=f,
        grad=lambda x: Q @ (x - x_star) + w * (A.T @ np.tanh(A @ (x - x_star))),
        hess=lambda x: Q + w * (A.T * (1 - np.tanh(A @ (x - x_star)) ** 2)) @ A,
        x0=x_star + 2 * rng.standard_normal(n),
        x_star=x_star,
        f_star=0.0,
        L=float(kappa),
        mu=1.0,
        M=float(w * 4 / 27**0.5),  # the third derivative of ln cosh is at most 4/√27
    )
