"""What a relative accuracy ``tol`` allows at one point of a constrained problem, entry by entry."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import approx_fprime

from coursekit.arrays import EPS, Matrix, Vector, unit_rows
from coursekit.problems.cones import ANGLE
from coursekit.problems.constrained import Constrained, Constraint
from coursekit.problems.problem import Problem

# What a solver's rounding leaves in a number, as a share of it.
_ROUNDING = 32 * EPS
# A length below this is taken for the error in a zero, and not for a variable's unit.
_SHORTEST = 1e-10


@dataclass(frozen=True, eq=False)
class Accuracy:
    """Each xⱼ may be off by rounding, and by about tol·(1 + |xⱼ|).

    The last factor is kept between 1 and 10 of the variable's own ``units``. So neither a distant
    origin, a distant start nor a large variable excuses an error, and the size of f or of a cᵢ does
    not matter.
    """

    problem: Constrained
    x: Vector
    multipliers: Vector
    tol: float

    @cached_property
    def g(self) -> Vector:
        """∇f(x)."""
        return np.asarray(self.problem.objective.grad(self.x), dtype=float)

    @cached_property
    def J(self) -> Matrix:
        """The matrix whose row i is ∇cᵢ(x)."""
        return self.problem.jacobian(self.x)

    @cached_property
    @np.errstate(all="ignore")
    def units(self) -> Vector:
        """For each variable, the length that counts as large.

        Sizes are read from x, and from the start as far as the problem's shape near x bears them
        out. One that shows none, such as a variable at a bound of 0, gets the length over which it
        changes f as much as the others do. No unit exceeds a constraint's radius of curvature.
        """
        size, way = np.abs(self.x), self._way
        moved = np.minimum(np.abs(self.x - self.problem.objective.x0), np.maximum(size, way))
        # A start near 1 for a tiny x was not chosen with the units in mind.
        modest = np.minimum(way, 100 * size * np.maximum(way, 1))
        guesses = np.array([modest, way, np.minimum(size, 1), np.ones_like(size)])
        shown = guesses > _SHORTEST
        shown[0] &= np.minimum(way, size) > self.tol * np.maximum(moved, 1)
        own = guesses[shown.argmax(axis=0), np.arange(size.size)]
        slope, curvature = np.abs(self.g), np.diag(self._bending)
        in_f = slope + curvature > 0
        best = guesses[(shown & in_f).any(axis=1).argmax()]
        change = (slope * best + curvature * best**2).max()
        length = 2 * change / (slope + np.hypot(slope, 2 * np.sqrt(curvature) * np.sqrt(change)))
        units = np.where(in_f & (length > 0), np.minimum(length, np.maximum(moved, 1)), own)
        return np.minimum(units, self._radii.min(axis=0, initial=np.inf))

    @cached_property
    def axes(self) -> Vector:
        """The units in which angles are measured: ``units``, unless they merge the normals."""
        if not np.isfinite(self.J).all() or not len(self.J):
            return self.units
        near = self.problem.equality | (self.problem.values(self.x) <= self.c_error)
        plain, scaled = (
            np.linalg.matrix_rank(unit_rows(self.J * near[:, None] * axes), tol=ANGLE)
            for axes in (1, self.units)
        )
        return self.units if scaled >= plain else np.ones(self.x.size)

    @cached_property
    def x_rounding(self) -> Vector:
        """The rounding in each xⱼ. A variable that went to 0 keeps that of its start."""
        start = np.abs(self.problem.objective.x0)
        return _ROUNDING * np.maximum.reduce([np.abs(self.x), start, self.units])

    @cached_property
    def x_error(self) -> Vector:
        """The error allowed in each xⱼ."""
        size = np.maximum(1 + np.abs(self.x), self._way)
        return self.tol * np.clip(size, self.units, 10 * self.units) + self.x_rounding

    @cached_property
    def c_error(self) -> Vector:
        """The error allowed in each cᵢ(x)."""
        return np.abs(self.J) @ self.x_error

    @cached_property
    def g_scale(self) -> Vector:
        """The size of the terms in each entry of the Lagrangian's gradient, within a unit of x."""
        own = np.abs(self.g) + np.abs(self.multipliers) @ np.abs(self.J)
        work = (np.abs(self.g) + self._bending @ self.units) * self.units
        # On a variable that f ignores, a force is measured against the weakest of the others.
        weakest = work[work > 0].min() if (work > 0).any() else 0.0
        return own + np.maximum(work, weakest) / self.units

    @cached_property
    def g_error(self) -> Vector:
        """The error allowed in each entry of the Lagrangian's gradient."""
        bending = self._bending.copy()
        for constraint, multiplier in zip(self.problem.constraints, self.multipliers):
            if multiplier != 0 and not constraint.affine:
                bending += abs(multiplier) * self._second_derivatives(constraint)
        return (self.tol + _ROUNDING) * self.g_scale + bending @ self.x_error

    @cached_property
    def multiplier_error(self) -> Vector:
        """A multiplier this small moves no entry of that gradient by more than is allowed."""
        with np.errstate(all="ignore"):
            error = np.where(self.J == 0, np.inf, self.g_error / np.abs(self.J)).min(axis=1)
        return np.where(np.isinf(error), 0.0, error)

    @cached_property
    def W(self) -> Matrix:
        """The Hessian of the Lagrangian."""
        return np.sum(self.problem.hessian_terms(self.x, self.multipliers), axis=0)

    @cached_property
    @np.errstate(all="ignore")  # a moved point may lie outside the domain
    def curvature_error(self) -> Vector:
        """Weights δ such that dᵀWd is known to within Σδⱼdⱼ²."""
        terms = self.problem.hessian_terms(self.x, self.multipliers)
        error = (self.tol + _ROUNDING) * np.abs(terms).sum(axis=0)
        for i in np.flatnonzero(np.abs(self.multipliers) <= self.multiplier_error):
            if self.multipliers[i] != 0 and not self.problem.constraints[i].affine:
                bending = self._second_derivatives(self.problem.constraints[i])
                error += abs(self.multipliers[i]) * bending
        for move in np.diag(self.x_error):
            moved = np.sum(self.problem.hessian_terms(self.x + move, self.multipliers), axis=0)
            error += np.where(np.isfinite(moved), np.abs(moved - self.W), 0.0)
        return error @ self.axes / self.axes

    @cached_property
    def _way(self) -> Vector:
        """How far each xⱼ is from the start: at most 1, unless the problem is as large as that."""
        x0, of_f = self.problem.objective.x0, _radius(0.0, self.g, self._bending)
        # A loose constraint alone says nothing of the units: it may be a distant safeguard.
        spans = (np.abs(self.J) * np.where(np.isinf(self._radii), 0, self._radii)).sum(axis=1)
        counts = (np.abs(self.problem.values(self.x)) < spans / 100)[:, None] | np.isfinite(of_f)
        bent = self._radii.min(axis=0, initial=np.inf, where=counts)
        # Nor does f alone, beyond the size of x: it may be all but linear.
        length = np.minimum(of_f, np.where(np.isfinite(bent), bent, np.abs(self.x)))
        length[np.isinf(of_f) & np.isinf(bent)] = 1
        # A long way from the origin may be a mere shift.
        return np.minimum(np.abs(self.x - x0), np.maximum(np.minimum(np.abs(x0), length), 1))

    @cached_property
    def _radii(self) -> Matrix:
        """Row i has the lengths over which cᵢ bends, which are infinite if it is affine."""
        radii = np.full(self.J.shape, np.inf)
        for i, part in enumerate(self.problem.constraints):
            if not part.affine:
                radii[i] = _radius(part.c(self.x), self.J[i], self._second_derivatives(part))
        return radii

    @cached_property
    def _bending(self) -> Matrix:
        return self._second_derivatives(self.problem.objective)

    @np.errstate(all="ignore")
    def _second_derivatives(self, part: Problem | Constraint) -> Matrix:
        """The sizes of the Hessian's entries, from differences if it is not given."""
        if part.hess is not None:
            H = np.asarray(part.hess(self.x), dtype=float)
        else:
            size = np.maximum(np.abs(self.x), np.abs(self.x - self.problem.objective.x0).clip(0, 1))
            H = approx_fprime(self.x, part.grad, EPS**0.5 * np.where(size > _SHORTEST, size, 1))
        return np.where(np.isfinite(H), np.abs(H), 0.0).reshape(self.x.size, self.x.size)


@np.errstate(all="ignore")
def _radius(value: float, slope: Vector, bending: Matrix) -> Vector:
    """For each variable, the length over which a function's curvature matches its value and slope.

    It is about the semi-axis of an ellipsoid, and infinite where the function shows no length.
    """
    curvature = np.diag(bending)
    radius = np.sqrt((abs(value) + (slope**2 / curvature)[slope != 0].sum()) / curvature)
    return np.where(radius > _SHORTEST, radius, np.inf)
