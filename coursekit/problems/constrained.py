"""Problems with constraints c_i(x) = 0 and c_i(x) ≥ 0, and Lagrangian f − Σ λ_i c_i."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import approx_fprime

from coursekit.arguments import as_box
from coursekit.arrays import Gradient, Hessian, Matrix, Objective, Vector, as_matrix, as_vector
from coursekit.problems.problem import Problem


@dataclass(frozen=True, kw_only=True, eq=False)
class Constraint:
    """c(x) ≥ 0, or c(x) = 0 for an ``equality``. ``affine`` and ``concave`` are taken on trust."""

    c: Objective = field(repr=False)
    grad: Gradient = field(repr=False)
    hess: Hessian | None = field(default=None, repr=False)
    equality: bool = False
    affine: bool = False
    concave: bool = False


@dataclass(frozen=True, kw_only=True, eq=False)
class Constrained:
    """Minimize ``objective`` subject to ``constraints``, which are numbered from 0.

    ``x_star`` is a constrained minimizer, and ``multipliers`` has its λ_i, one for each constraint.
    """

    objective: Problem
    constraints: tuple[Constraint, ...]
    name: str = "constrained"
    x_star: Vector | None = None
    multipliers: Vector | None = None

    @property
    def f_star(self) -> float | None:
        """f(x*), if a minimizer is known."""
        return None if self.x_star is None else self.objective.f(self.x_star)

    @property
    def equality(self) -> NDArray[np.bool_]:
        """Which of the constraints are equalities."""
        return np.array([constraint.equality for constraint in self.constraints], dtype=bool)

    @property
    def convex(self) -> bool:
        """Whether f is known to be convex, the equalities affine and the inequalities concave."""
        shaped = (c.affine or (c.concave and not c.equality) for c in self.constraints)
        return self.objective.mu is not None and all(shaped)

    def values(self, x: Vector) -> Vector:
        """The c_i(x)."""
        return np.array([constraint.c(x) for constraint in self.constraints], dtype=float)

    def jacobian(self, x: Vector) -> Matrix:
        """The matrix whose row i is ∇c_i(x)."""
        rows = [constraint.grad(x) for constraint in self.constraints]
        return np.array(rows, dtype=float).reshape(len(rows), x.size)

    def hessian_terms(self, x: Vector, multipliers: Vector) -> list[Matrix]:
        """∇²f(x) and the nonzero −λ_i∇²c_i(x), whose sum is the Hessian of the Lagrangian."""
        if self.objective.hess is None:
            raise ValueError("the objective has no hess")
        terms = [np.asarray(self.objective.hess(x), dtype=float)]
        for i, (constraint, multiplier) in enumerate(zip(self.constraints, multipliers)):
            if multiplier != 0 and not constraint.affine:
                if constraint.hess is None:
                    raise ValueError(f"constraint {i} has no hess")
                terms.append(-multiplier * np.asarray(constraint.hess(x), dtype=float))
        return terms

    def gradient_scale(self, x: Vector) -> float:
        """The size of ∇f around x, against which an error in it is large or small."""
        grad, hess = self.objective.grad, self.objective.hess
        H = approx_fprime(x, grad) if hess is None else hess(x)
        return float(np.linalg.norm(grad(x)) + np.linalg.norm(H) * (1 + np.linalg.norm(x)))


def linear_constraint(a: ArrayLike, b: float, *, equality: bool = False) -> Constraint:
    """aᵀx − b ≥ 0, or aᵀx − b = 0."""
    normal, level = as_vector(a, "a"), as_vector(b, "b", 1)[0]
    return Constraint(
        c=lambda x: float(normal @ x - level),
        grad=lambda x: normal.copy(),
        hess=lambda x: np.zeros((normal.size, normal.size)),
        equality=equality,
        affine=True,
    )


def quadratic_constraint(
    Q: ArrayLike, a: ArrayLike, b: float, *, equality: bool = False
) -> Constraint:
    """½xᵀQx + aᵀx − b ≥ 0, or = 0. Only the symmetric part of Q matters."""
    line = as_vector(a, "a")
    square = as_matrix(Q, "Q", line.size, line.size)
    H, level = (square + square.T) / 2, as_vector(b, "b", 1)[0]
    return Constraint(
        c=lambda x: float(0.5 * (x @ H @ x) + line @ x - level),
        grad=lambda x: H @ x + line,
        hess=lambda x: H.copy(),
        equality=equality,
        affine=not H.any(),
        concave=bool(np.linalg.eigvalsh(H)[-1] <= 0),
    )


def bound_constraints(n: int, lower: ArrayLike, upper: ArrayLike) -> tuple[Constraint, ...]:
    """x_i − lower_i ≥ 0 for the finite lower bounds, then upper_i − x_i ≥ 0 likewise."""
    low, high = as_box(lower, upper, n)
    pairs = [*zip(np.eye(n), low), *zip(-np.eye(n), -high)]
    return tuple(linear_constraint(a, b) for a, b in pairs if np.isfinite(b))


def equality_constrained(
    objective: Problem, A: ArrayLike, b: ArrayLike, x_star: ArrayLike | None = None
) -> Constrained:
    """Minimize ``objective`` subject to Ax = b. A known minimizer is taken on trust."""
    n = objective.x0.size
    rows = as_matrix(A, "A", columns=n)
    levels = as_vector(b, "b", len(rows))
    x = None if x_star is None else as_vector(x_star, "x_star", n)
    return Constrained(
        name=f"{objective.name} with Ax = b",
        objective=objective,
        constraints=tuple(linear_constraint(*pair, equality=True) for pair in zip(rows, levels)),
        x_star=x,
        multipliers=None if x is None else np.linalg.lstsq(rows.T, objective.grad(x))[0],
    )


def negative_entropy(x0: ArrayLike) -> Problem:
    """Σ x_i ln x_i, which is +∞ unless every x_i is positive."""
    return Problem(
        name="negative entropy",
        f=lambda x: float(x @ np.log(x)) if (x > 0).all() else np.inf,
        grad=lambda x: 1 + np.log(np.where(x > 0, x, np.nan)),
        hess=lambda x: np.diag(1 / np.where(x > 0, x, np.nan)),
        x0=as_vector(x0, "x0"),
        mu=0.0,
    )
