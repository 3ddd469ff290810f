"""Examining one point of a constrained problem, to first and to second order.

Throughout, a constraint whose value is within ``tol`` of zero counts as active. Forces and
curvatures are compared with zero entry by entry, at the relative ``Accuracy`` ``tol``.
"""

from enum import StrEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arguments import as_size
from coursekit.arrays import Vector, as_vector, unit_rows
from coursekit.methods.farkas import farkas
from coursekit.problems.accuracy import Accuracy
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
    return affine or independent(problem.jacobian(x)[active] * _axes(problem, x, tol))


def linearized_cone(problem: Constrained, x: ArrayLike, tol: float = 1e-8) -> Cone:
    """The directions that keep the linearized active constraints satisfied."""
    x = _point(problem, x)
    J = problem.jacobian(x)
    return Cone(J[problem.equality], J[_active_inequalities(problem, x, tol)])


def kkt_multipliers(problem: Constrained, x: ArrayLike, tol: float = 1e-8) -> Vector:
    """The multipliers that come nearest to stationarity while meeting the other KKT conditions.

    ``kkt_residuals`` then tells whether x is a KKT point.
    """
    return _split_gradient(problem, _point(problem, x), tol)[0]


def feasible_descent(problem: Constrained, x: ArrayLike, tol: float = 1e-8) -> Vector | None:
    """The steepest unit descent direction in the linearized cone, or None at a KKT point.

    If the variables differ so much in scale that rounding hides it, "steepest" is in their units.
    """
    return _split_gradient(problem, _point(problem, x), tol)[1]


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
    at, active = Accuracy(problem, x, lam, tol), _active_inequalities(problem, x, tol)
    balanced = np.abs(at.g - at.J.T @ lam) <= at.g_error
    # A multiplier has no scale of its own, but its force λᵢ∇cᵢ can be compared with ∇f.
    placed = (np.where(active, -lam, np.abs(lam)) <= at.multiplier_error) | ~at.J.any(axis=1)
    if not (balanced.all() and placed[~problem.equality].all()):
        residuals = kkt_residuals(problem, x, lam)
        raise ValueError(f"x and multipliers must be a KKT point to within tol, but {residuals}")
    held = problem.equality | (active & (lam > at.multiplier_error) & at.J.any(axis=1))
    return Cone(at.J[held], at.J[active & ~held])


def second_order_check(
    problem: Constrained, x: ArrayLike, multipliers: ArrayLike, tol: float = 1e-8
) -> SecondOrder:
    """Judge a KKT point by the least curvature of the Lagrangian on the critical cone."""
    x, lam = _point(problem, x), _multipliers(problem, multipliers)
    at = Accuracy(problem, x, lam, tol)
    cone = critical_cone(problem, x, lam, tol).in_units(at.axes)
    W = at.W * np.outer(at.axes, at.axes)
    error = np.diag(at.curvature_error * at.axes**2)
    if cone.curvature_sign(W - error, 0) > 0:
        return SecondOrder.STRICT_MINIMIZER
    if cone.curvature_sign(W + error, 0) < 0 and constraint_qualification(problem, x, tol):
        return SecondOrder.NOT_A_MINIMIZER
    return SecondOrder.INCONCLUSIVE


def _split_gradient(problem: Constrained, x: Vector, tol: float) -> tuple[Vector, Vector | None]:
    """The nearest multipliers, and the descent direction that they leave, if there is one."""
    cone, active = linearized_cone(problem, x, tol), _active_inequalities(problem, x, tol)
    g = as_vector(problem.objective.grad(x), "the gradient at x", x.size)

    def split(units: Vector) -> tuple[Vector, Vector | None]:
        scaled, lam = cone.in_units(units), np.zeros(active.size)
        nearest = farkas(g * units, scaled.inequalities.T, scaled.equalities.T, tol=0)
        lam[problem.equality], lam[active] = nearest.w, nearest.y
        if nearest.direction is None:
            return lam, None
        d, at = unit_rows(nearest.direction * units), Accuracy(problem, x, lam, tol)
        return lam, d if (at.J.T @ lam - g) @ d > at.g_error @ np.abs(d) else None

    # Whether there is a way down does not depend on units, so the best ones settle it.
    axes = _axes(problem, x, tol)
    if (scaled := split(axes))[1] is None:
        return scaled
    lam, d = split(np.ones(x.size))
    sound = d is not None and g @ d < 0 and cone.in_units(axes).contains(d / axes)
    return (lam, d) if sound else scaled


def _axes(problem: Constrained, x: Vector, tol: float) -> Vector:
    return Accuracy(problem, x, np.zeros(len(problem.constraints)), tol).axes


def _active_inequalities(problem: Constrained, x: Vector, tol: float) -> np.ndarray:
    numbers = np.arange(len(problem.constraints))
    return np.isin(numbers, active_set(problem, x, tol)) & ~problem.equality


def _point(problem: Constrained, x: ArrayLike) -> Vector:
    return as_vector(x, "x", problem.objective.x0.size)


def _multipliers(problem: Constrained, multipliers: ArrayLike) -> Vector:
    return as_vector(multipliers, "multipliers", len(problem.constraints))
