"""Problems of the form F = f + h, with f smooth and h convex."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arrays import Vector, as_matrix, as_vector
from coursekit.problems.penalties import Penalty, l1_penalty
from coursekit.problems.problem import Problem


@dataclass(frozen=True, kw_only=True, eq=False)
class Composite:
    """Minimize f + h. ``smooth`` holds f, the start and the constants; ``x_star`` minimizes F."""

    smooth: Problem
    h: Penalty
    name: str = "composite"
    x_star: Vector | None = None

    def F(self, x: Vector) -> float:
        """f(x) + h(x)."""
        return self.smooth.f(x) + self.h(x)

    @property
    def F_star(self) -> float | None:
        """The least value of F, if a minimizer is known."""
        return None if self.x_star is None else self.F(self.x_star)


def lasso(A: ArrayLike, b: ArrayLike, weight: float, x_star: ArrayLike | None = None) -> Composite:
    """½‖Ax − b‖² + weight·‖x‖₁, from the origin. A known minimizer is taken on trust."""
    M = as_matrix(A, "A")
    m, n = M.shape
    y = as_vector(b, "b", m)
    singular_values = np.linalg.svd(M, compute_uv=False)
    smooth = Problem(
        name="least squares",
        f=lambda x: 0.5 * float(np.square(M @ x - y).sum()),
        grad=lambda x: M.T @ (M @ x - y),
        hess=lambda x: M.T @ M,
        x0=np.zeros(n),
        L=float(singular_values[0] ** 2),
        mu=float(singular_values[-1] ** 2) if np.linalg.matrix_rank(M) == n else 0.0,
        M=0.0,
    )
    known = None if x_star is None else as_vector(x_star, "x_star", n)
    return Composite(name="lasso", smooth=smooth, h=l1_penalty(weight), x_star=known)


def planted(smooth: Problem, h: Penalty, x_star: ArrayLike, rng: np.random.Generator) -> Composite:
    """f + h for a convex f, tilted by a linear term so that ``x_star`` is a minimizer.

    The tilt makes −∇f(x*) a random subgradient of h at x*.
    """
    x = as_vector(x_star, "x_star", smooth.x0.size)
    if not np.isfinite(h(x)):
        raise ValueError("x_star must be a point where h is finite")
    rounding = x.size * float(np.spacing(np.linalg.norm(x)))
    tilt = smooth.grad(x) + h.nearest_subgradient(x, rng.standard_normal(x.size), rounding)
    tilted = Problem(
        name=smooth.name,
        f=lambda z: smooth.f(z) - float(tilt @ z),
        grad=lambda z: smooth.grad(z) - tilt,
        hess=smooth.hess,
        x0=smooth.x0,
        L=smooth.L,
        mu=smooth.mu,
        M=smooth.M,
    )
    return Composite(name=f"{smooth.name} + {h.name}", smooth=tilted, h=h, x_star=x)


def random_lasso(
    rows: int, columns: int, nonzeros: int, weight: float, rng: np.random.Generator
) -> Composite:
    """A lasso with correlated columns, built around a minimizer with so many nonzero entries."""
    if not 0 < nonzeros <= min(rows, columns):
        raise ValueError("nonzeros must be at least 1, and at most rows and columns")
    if not weight > 0:
        raise ValueError("weight must be positive")
    A = (rng.standard_normal((rows, columns)) + rng.standard_normal((rows, 1))) / rows**0.5
    support = rng.choice(columns, nonzeros, replace=False)
    x_star = np.zeros(columns)
    x_star[support] = rng.choice([-1, 1], nonzeros) * rng.uniform(1, 3, nonzeros)
    # Optimality asks that Aᵀr, for the residual r = b − Ax*, be a subgradient of the penalty.
    # Each column is moved along r until it is.
    subgradient = weight * np.where(x_star, np.sign(x_star), rng.uniform(-0.9, 0.9, columns))
    r = rng.standard_normal(rows)
    r *= 5 * weight / np.linalg.norm(r)
    A += np.outer(r, subgradient - A.T @ r) / (r @ r)
    return lasso(A, A @ x_star + r, weight, x_star)
