"""Optimality conditions under constraints, each judged at one point.

``tol`` is the relative accuracy of the point and its multipliers. Every allowance follows from it,
so no verdict changes when f or a constraint is multiplied by a positive number.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import lsq_linear

from coursekit.arguments import as_size
from coursekit.arrays import Matrix, Vector, as_matrix, as_vector, unit_rows
from coursekit.problems.cones import Cone, independent
from coursekit.problems.constrained import Constrained
from coursekit.theorems.path import Path
from coursekit.theorems.verdict import Claim, Verdict

_KKT, _FARKAS = "14-kkt#thm-kkt", "14-kkt#lem-farkas"
_CURVATURE = "the least dᵀWd over unit critical directions"

STATIONARITY = Claim("Stationarity", _KKT, "‖∇f − Σλᵢ∇cᵢ‖", "0", "point")
PRIMAL = Claim("Primal feasibility", _KKT, "the violation of cᵢ", "0", "constraint")
DUAL = Claim("Dual feasibility", _KKT, "λᵢ", "0", "constraint")
COMPLEMENTARITY = Claim("Complementary slackness", _KKT, "|λᵢ cᵢ|", "0", "constraint")
KKT = Claim("The KKT theorem", _KKT, "the least ‖∇f − Σλᵢ∇cᵢ‖ of any multipliers", "0", "point")
NO_DESCENT = Claim(
    "The fundamental necessary condition",
    "14-kkt#lem-no-feasible-descent",
    "∇fᵀd",
    "0",
    "direction",
)
IN_CONE = Claim("The certificate g ∈ K", _FARKAS, "‖By + Cw − g‖", "0", "certificate")
WEIGHTS = Claim("The certificate g ∈ K", _FARKAS, "yᵢ", "0", "column")
BEHIND = Claim("The certificate g ∉ K", _FARKAS, "the cosine of d with a generator", "0", "column")
SEPARATES = Claim("The certificate g ∉ K", _FARKAS, "the cosine of d with g", "−tol", "certificate")
CONVEX = Claim(
    "The multiplier bound", "14-kkt#thm-kkt-convex", "f(z)", "f(x*) + Σλᵢ cᵢ(z)", "point"
)
NECESSARY = Claim(
    "The second-order necessary condition", "14-kkt#thm-kkt-second-order", _CURVATURE, "0", "point"
)
SUFFICIENT = Claim(
    "The second-order sufficient condition",
    "14-kkt#thm-kkt-second-order",
    _CURVATURE,
    "the smallest curvature that counts as positive",
    "point",
)


@dataclass(frozen=True, eq=False)
class _Point:
    """What the conditions need at x, with the error that ``tol`` allows in each c_i and in ∇f."""

    problem: Constrained
    x: Vector
    lam: Vector
    g: Vector
    c: Vector
    J: Matrix
    c_error: Vector
    g_error: float

    @classmethod
    def of(
        cls, problem: Constrained, x: ArrayLike, multipliers: ArrayLike | None, tol: float
    ) -> "_Point":
        x, tol = _entries(x, "x", problem.objective.x0.size), as_size(tol, "tol")
        m = len(problem.constraints)
        lam = np.zeros(m) if multipliers is None else _entries(multipliers, "multipliers", m)
        J = problem.jacobian(x)
        lengths = np.linalg.norm(J, axis=1)
        c_error = tol * (1 + np.linalg.norm(x)) * lengths
        g_error = tol * (problem.gradient_scale(x) + np.abs(lam) @ lengths)
        return cls(
            problem, x, lam, problem.objective.grad(x), problem.values(x), J, c_error, g_error
        )

    @property
    def active(self) -> NDArray[np.bool_]:
        return self.problem.equality | (self.c <= self.c_error)

    @property
    def lam_error(self) -> Vector:
        """A multiplier this small moves the Lagrangian's gradient by no more than ``g_error``."""
        lengths = np.linalg.norm(self.J, axis=1)
        return np.divide(self.g_error, lengths, out=np.zeros_like(lengths), where=lengths > 0)

    @property
    def unqualified(self) -> str:
        """Why the constraint qualification fails, or an empty string."""
        affine = all(c.affine for c, on in zip(self.problem.constraints, self.active) if on)
        if affine or independent(self.J[self.active]):
            return ""
        return "the active constraints are not all affine, and their gradients are dependent"

    def cone(self, held: NDArray[np.bool_]) -> Cone:
        return Cone(self.J[held], self.J[self.active & ~held])


def stationarity(
    problem: Constrained, x: ArrayLike, multipliers: ArrayLike, *, tol: float = 1e-8
) -> Verdict:
    """The gradient of the Lagrangian vanishes."""
    p = _Point.of(problem, x, multipliers, tol)
    return STATIONARITY.at_most(np.linalg.norm(p.g - p.J.T @ p.lam), 0.0, p.g_error)


def primal_feasibility(problem: Constrained, x: ArrayLike, *, tol: float = 1e-8) -> Verdict:
    """Every constraint is satisfied."""
    p = _Point.of(problem, x, None, tol)
    return PRIMAL.at_most(np.where(problem.equality, np.abs(p.c), -p.c), 0.0, p.c_error)


def dual_feasibility(
    problem: Constrained, x: ArrayLike, multipliers: ArrayLike, *, tol: float = 1e-8
) -> Verdict:
    """No inequality has a negative multiplier. That of an equality may have either sign."""
    p, i = _Point.of(problem, x, multipliers, tol), np.flatnonzero(~problem.equality)
    return DUAL.at_least(p.lam[i], 0.0, p.lam_error[i], i)


def complementarity(
    problem: Constrained, x: ArrayLike, multipliers: ArrayLike, *, tol: float = 1e-8
) -> Verdict:
    """An inequality with slack has no multiplier."""
    p, i = _Point.of(problem, x, multipliers, tol), np.flatnonzero(~problem.equality)
    error = np.abs(p.lam) * p.c_error + p.lam_error * np.abs(p.c)
    return COMPLEMENTARITY.at_most(np.abs(p.lam * p.c)[i], 0.0, error[i], i)


def kkt_conditions(
    problem: Constrained, x: ArrayLike, multipliers: ArrayLike, *, tol: float = 1e-8
) -> Verdict:
    """The first of the four conditions that fails, or else the verdict on stationarity."""
    verdicts = (
        primal_feasibility(problem, x, tol=tol),
        dual_feasibility(problem, x, multipliers, tol=tol),
        complementarity(problem, x, multipliers, tol=tol),
        stationarity(problem, x, multipliers, tol=tol),
    )
    return next((verdict for verdict in verdicts if verdict.fails), verdicts[-1])


def multipliers_exist(problem: Constrained, x: ArrayLike, *, tol: float = 1e-8) -> Verdict:
    """A qualified local minimizer has multipliers. So a failure proves that x is no minimizer."""
    p = _Point.of(problem, x, None, tol)
    if (feasible := primal_feasibility(problem, x, tol=tol)).fails:
        return feasible
    if reason := p.unqualified:
        return KKT.does_not_apply(reason)
    distance = float(np.linalg.norm(p.g))
    if p.active.any() and 0 < distance < np.inf:
        bounds = (np.where(problem.equality[p.active], -np.inf, 0.0), np.inf)
        fit = lsq_linear(unit_rows(p.J[p.active]).T, p.g / distance, bounds, "bvls", tol=1e-14)
        distance *= float(np.linalg.norm(fit.fun))
    return KKT.at_most(distance, 0.0, p.g_error)


def no_feasible_descent(
    problem: Constrained, x: ArrayLike, directions: ArrayLike, *, tol: float = 1e-8
) -> Verdict:
    """At a qualified minimizer, no row of ``directions`` in the linearized cone leads downhill."""
    p = _Point.of(problem, x, None, tol)
    d = unit_rows(as_matrix(directions, "directions", columns=p.x.size))
    if (feasible := primal_feasibility(problem, x, tol=tol)).fails:
        return feasible
    if reason := p.unqualified:
        return NO_DESCENT.does_not_apply(reason)
    cone = p.cone(problem.equality)
    inside = np.flatnonzero([cone.contains(row) for row in d])
    return NO_DESCENT.at_least(d[inside] @ p.g, 0.0, p.g_error, inside)


def farkas_combination(
    g: ArrayLike, B: ArrayLike, C: ArrayLike, y: ArrayLike, w: ArrayLike, *, tol: float = 1e-8
) -> Verdict:
    """y ≥ 0 and w prove that g lies in the cone K = {By + Cw}."""
    g, B, C = _cone_data(g, B, C)
    y, w = _entries(y, "y", B.shape[1]), _entries(w, "w", C.shape[1])
    lengths = np.linalg.norm(B, axis=0)
    error = as_size(tol, "tol") * np.linalg.norm(g)
    signs = WEIGHTS.at_least(y, 0.0, error / np.where(lengths, lengths, np.inf))
    return signs if signs.fails else IN_CONE.at_most(np.linalg.norm(B @ y + C @ w - g), 0.0, error)


def farkas_separation(
    g: ArrayLike, B: ArrayLike, C: ArrayLike, d: ArrayLike, *, tol: float = 1e-8
) -> Verdict:
    """d proves that g lies outside K: Bᵀd ≥ 0, Cᵀd = 0, gᵀd < 0. The generators are B, C and −C."""
    g, B, C = _cone_data(g, B, C)
    tol = as_size(tol, "tol")
    cosines = (
        unit_rows(np.vstack([B.T, C.T, -C.T, g])) @ unit_rows(_entries(d, "d", g.size)[None])[0]
    )
    behind = BEHIND.at_least(cosines[:-1], 0.0, tol)
    return behind if behind.fails else SEPARATES.at_most(cosines[-1], -tol)


def multiplier_bound(
    problem: Constrained,
    x: ArrayLike,
    multipliers: ArrayLike,
    points: ArrayLike,
    *,
    tol: float = 1e-8,
) -> Verdict:
    """In a convex problem, the multipliers at a minimizer x bound f everywhere, feasible or not.

    At feasible points the bound is at least f(x), so a KKT point is a global minimizer.
    """
    p, z = _Point.of(problem, x, multipliers, tol), Path.of(problem.objective, points)
    if not problem.convex:
        return CONVEX.does_not_apply("the problem is not known to be convex")
    here = Path(problem.objective, p.x[None])
    bound = here.f + np.array([problem.values(point) @ p.lam for point in z.x])
    drift = p.g_error * np.linalg.norm(z.x - p.x, axis=1) + np.abs(p.lam) @ p.c_error
    return CONVEX.at_least(z.f, bound, z.f_error + here.f_error + drift)


def second_order_necessary(
    problem: Constrained, x: ArrayLike, multipliers: ArrayLike, *, tol: float = 1e-8
) -> Verdict:
    """At a qualified minimizer, W = ∇²ₓₓL has no negative curvature on the critical cone."""
    p = _Point.of(problem, x, multipliers, tol)
    if (first_order := kkt_conditions(problem, x, multipliers, tol=tol)).fails:
        return _without_kkt(NECESSARY, first_order)
    if reason := p.unqualified:
        return NECESSARY.does_not_apply(reason)
    least, error = _critical_curvature(p, tol)
    return NECESSARY.at_least(least, 0.0, error)


def second_order_sufficient(
    problem: Constrained, x: ArrayLike, multipliers: ArrayLike, *, tol: float = 1e-8
) -> Verdict:
    """W has positive curvature on the critical cone. If this holds, x is a strict minimizer."""
    p = _Point.of(problem, x, multipliers, tol)
    if (first_order := kkt_conditions(problem, x, multipliers, tol=tol)).fails:
        return _without_kkt(SUFFICIENT, first_order)
    least, error = _critical_curvature(p, tol)
    return SUFFICIENT.at_least(least, np.nextafter(error, np.inf))


def _without_kkt(claim: Claim, first_order: Verdict) -> Verdict:
    if np.isnan(first_order.measured).any():
        return first_order
    return claim.does_not_apply(f"{first_order.claim.name.lower()} fails, so this is no KKT point")


def _critical_curvature(p: _Point, tol: float) -> tuple[float, float]:
    terms = p.problem.hessian_terms(p.x, p.lam)
    cone = p.cone(p.problem.equality | (p.active & (p.lam > p.lam_error)))
    return cone.least_curvature(np.sum(terms, axis=0))[0], tol * float(np.linalg.norm(terms))


def _cone_data(g: ArrayLike, B: ArrayLike, C: ArrayLike) -> tuple[Vector, Matrix, Matrix]:
    g = as_vector(g, "g")
    return g, as_matrix(B, "B", rows=g.size), as_matrix(C, "C", rows=g.size)


def _entries(value: ArrayLike, name: str, size: int) -> Vector:
    """A vector of this size. NaN is let in, so that a check can fail on it."""
    try:
        return np.array(value, dtype=float).reshape(size)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a vector with {size} entries") from None
