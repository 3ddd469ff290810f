"""Examining one point of a constrained problem, to first and to second order.

Throughout, a constraint whose value is within ``tol`` of zero counts as active.
"""

from enum import StrEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arguments import as_size
from coursekit.arrays import Vector, as_vector
from coursekit.methods.farkas import Certificate, farkas
from coursekit.problems.cones import Cone, independent
from coursekit.problems.constrained import Constrained


class KKTResiduals(NamedTuple):
    """The largest violation of each KKT condition. All four are zero at a KKT point."""

    stationarity: float
    primal_feasibility: float
    dual_feasibility: float
    complementarity: float


class SecondOrder(StrEnum):
    """What second derivatives say about a KKT point."""

    STRICT_MINIMIZER = "strict minimizer"
    NOT_A_MINIMIZER = "not a minimizer"
    INCONCLUSIVE = "inconclusive"


def active_set(problem: Constrained, x: ArrayLike, tol: float = 1e-8) -> list[int]:
    """The numbers of the equalities, and of the inequalities with no slack, at a feasible x."""
    c, tol = problem.values(_point(problem, x)), as_size(tol, "tol")
    violation = np.where(problem.equality, np.abs(c), -c)
    for i in np.flatnonzero(~(violation <= tol)):
        raise ValueError(f"x must be feasible, but constraint {i} has the value {c[i]:.3g}")
    return np.flatnonzero(c <= tol).tolist()


def constraint_qualification(problem: Constrained, x: ArrayLike, tol: float = 1e-8) -> bool:
    """Whether the active constraints are all affine, or else have independent gradients."""
    x = _point(problem, x)
    active = active_set(problem, x, tol)
    affine = all(problem.constraints[i].affine for i in active)
    return affine or independent(problem.jacobian(x)[active])


def linearized_cone(problem: Constrained, x: ArrayLike, tol: float = 1e-8) -> Cone:
    """The directions that keep the linearized active constraints satisfied."""
    x = _point(problem, x)
    J = problem.jacobian(x)
    return Cone(J[problem.equality], J[_active_inequalities(problem, x, tol)])


def kkt_multipliers(problem: Constrained, x: ArrayLike, tol: float = 1e-8) -> Vector:
    """The multipliers that come nearest to stationarity while meeting the other KKT conditions.

    ``kkt_residuals`` then tells whether x is a KKT point.
    """
    x = _point(problem, x)
    nearest = _split_gradient(problem, x, tol)
    multipliers = np.zeros(len(problem.constraints))
    multipliers[problem.equality] = nearest.w
    multipliers[_active_inequalities(problem, x, tol)] = nearest.y
    return multipliers


def feasible_descent(problem: Constrained, x: ArrayLike, tol: float = 1e-8) -> Vector | None:
    """The steepest unit descent direction in the linearized cone, or None at a KKT point."""
    x = _point(problem, x)
    d = _split_gradient(problem, x, tol).direction
    if d is None or -problem.objective.grad(x) @ d <= tol * problem.gradient_scale(x):
        return None
    return d


def kkt_residuals(problem: Constrained, x: ArrayLike, multipliers: ArrayLike) -> KKTResiduals:
    """How far the pair is from each KKT condition, in the maximum norm."""
    x, lam = _point(problem, x), _multipliers(problem, multipliers)
    c, equality = problem.values(x), problem.equality
    violations = (
        np.abs(problem.objective.grad(x) - problem.jacobian(x).T @ lam),
        np.where(equality, np.abs(c), -c),
        -lam[~equality],
        np.abs(lam * c)[~equality],
    )
    return KKTResiduals(*(abs(float(v.max(initial=0.0))) for v in violations))


def strictly_complementary(
    problem: Constrained, x: ArrayLike, multipliers: ArrayLike, tol: float = 1e-8
) -> bool:
    """Whether every active inequality has a positive multiplier at this KKT point."""
    return len(critical_cone(problem, x, multipliers, tol).inequalities) == 0


def critical_cone(
    problem: Constrained, x: ArrayLike, multipliers: ArrayLike, tol: float = 1e-8
) -> Cone:
    """The linearized feasible directions along which f is level, at a KKT point."""
    x, lam = _point(problem, x), _multipliers(problem, multipliers)
    J, active = problem.jacobian(x), _active_inequalities(problem, x, tol)
    # A multiplier has no scale of its own, but its force λ_i‖∇c_i‖ can be compared with ∇f.
    force = lam * np.linalg.norm(J, axis=1)
    negligible = tol * (problem.gradient_scale(x) + np.abs(force).sum())
    unbalanced = np.linalg.norm(problem.objective.grad(x) - J.T @ lam)
    misplaced = np.where(active, -force, np.abs(force))[~problem.equality].max(initial=0)
    if not (unbalanced <= negligible and misplaced <= negligible):
        residuals = kkt_residuals(problem, x, lam)
        raise ValueError(f"x and multipliers must be a KKT point to within tol, but {residuals}")
    held = problem.equality | (active & (force > negligible))
    return Cone(J[held], J[active & ~held])


def second_order_check(
    problem: Constrained, x: ArrayLike, multipliers: ArrayLike, tol: float = 1e-8
) -> SecondOrder:
    """Judge a KKT point by the least curvature of the Lagrangian on the critical cone."""
    x, lam = _point(problem, x), _multipliers(problem, multipliers)
    cone = critical_cone(problem, x, lam, tol)
    terms = problem.hessian_terms(x, lam)
    sign = cone.curvature_sign(np.sum(terms, axis=0), error=tol * float(np.linalg.norm(terms)))
    if sign > 0:
        return SecondOrder.STRICT_MINIMIZER
    if sign < 0 and constraint_qualification(problem, x, tol):
        return SecondOrder.NOT_A_MINIMIZER
    return SecondOrder.INCONCLUSIVE


def _split_gradient(problem: Constrained, x: Vector, tol: float) -> Certificate:
    cone = linearized_cone(problem, x, tol)
    g = as_vector(problem.objective.grad(x), "the gradient at x", x.size)
    return farkas(g, cone.inequalities.T, cone.equalities.T)


def _active_inequalities(problem: Constrained, x: Vector, tol: float) -> np.ndarray:
    numbers = np.arange(len(problem.constraints))
    return np.isin(numbers, active_set(problem, x, tol)) & ~problem.equality


def _point(problem: Constrained, x: ArrayLike) -> Vector:
    return as_vector(x, "x", problem.objective.x0.size)


def _multipliers(problem: Constrained, multipliers: ArrayLike) -> Vector:
    return as_vector(multipliers, "multipliers", len(problem.constraints))
