"""Optimality conditions under constraints, each judged at one point.

``tol`` is the relative accuracy of each entry of the point and of its multipliers, as
``coursekit.problems.accuracy`` defines it. The allowances follow from it and from the measured
rounding, so no verdict changes when f or a constraint is multiplied by a positive number.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import lsq_linear

from coursekit.arguments import as_size
from coursekit.arrays import Matrix, Vector, as_matrix, as_vector, unit_rows
from coursekit.problems.accuracy import Accuracy
from coursekit.problems.cones import Cone, independent
from coursekit.problems.constrained import Constrained
from coursekit.theorems.entrywise import nearest_to_failing, vanishes
from coursekit.theorems.linear_data import equilibrate
from coursekit.theorems.path import ROUNDING, Path
from coursekit.theorems.verdict import RESOLUTION, Claim, Verdict

_KKT, _FARKAS = "14-kkt#thm-kkt", "14-kkt#lem-farkas"
_CURVATURE = "the least dᵀWd over unit critical directions"
_BALANCE = "∇f = Σλᵢ∇cᵢ"

STATIONARITY = Claim("Stationarity", _KKT, "‖∇f − Σλᵢ∇cᵢ‖", "0", "point", _BALANCE)
PRIMAL = Claim("Primal feasibility", _KKT, "the violation of cᵢ", "0", "constraint")
DUAL = Claim("Dual feasibility", _KKT, "λᵢ", "0", "constraint")
COMPLEMENTARITY = Claim("Complementary slackness", _KKT, "|λᵢcᵢ|", "0", "constraint", "λᵢcᵢ = 0")
KKT = Claim(
    "The KKT theorem", _KKT, "the least ‖∇f − Σλᵢ∇cᵢ‖ of any multipliers", "0", "point", _BALANCE
)
NO_DESCENT = Claim(
    "The fundamental necessary condition",
    "14-kkt#lem-no-feasible-descent",
    "∇fᵀd",
    "0",
    "direction",
)
IN_CONE = Claim(
    "The certificate g ∈ K", _FARKAS, "‖By + Cw − g‖", "0", "certificate", "g = By + Cw"
)
WEIGHTS = Claim("The certificate g ∈ K", _FARKAS, "yᵢ", "0", "column")
BEHIND = Claim("The certificate g ∉ K", _FARKAS, "the cosine of d with a generator", "0", "column")
SEPARATES = Claim(
    "The certificate g ∉ K", _FARKAS, "the cosine of d with g", "minus its error", "certificate"
)
CONVEX = Claim("The multiplier bound", "14-kkt#thm-kkt-convex", "f(z)", "f(x*) + Σλᵢcᵢ(z)", "point")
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
class _Point(Accuracy):
    """The four conditions at x. The rounding of f and of the cᵢ is measured, and allowed too."""

    @classmethod
    def of(
        cls, problem: Constrained, x: ArrayLike, multipliers: ArrayLike | None, tol: float
    ) -> "_Point":
        x, tol = _entries(x, "x", problem.objective.x0.size), as_size(tol, "tol")
        m = len(problem.constraints)
        lam = np.zeros(m) if multipliers is None else _entries(multipliers, "multipliers", m)
        return cls(problem, x, lam, tol)

    @cached_property
    def path(self) -> Path:
        # Rounding is sampled within a unit of x, however far away the start is.
        return Path(
            replace(self.problem.objective, x0=self.x + self.units, x_star=None), self.x[None]
        )

    @cached_property
    def c(self) -> Vector:
        return self.problem.values(self.x)

    @cached_property
    def c_noise(self) -> Vector:
        return self.path.errors_of(self.problem.values, self.c[None])[0] if self.c.size else self.c

    @cached_property
    def g_noise(self) -> Vector:
        def pull(x: Vector) -> Vector:
            return self.multipliers @ self.problem.jacobian(x)

        return self.path.g_errors[0] + self.path.errors_of(pull, pull(self.x)[None])[0]

    @cached_property
    def c_error(self) -> Vector:
        return super().c_error + self.c_noise

    @cached_property
    def g_error(self) -> Vector:
        return super().g_error + self.g_noise

    @cached_property
    def c_blurred(self) -> NDArray[np.bool_]:
        """Whether rounding hides a move of one unit from each cᵢ."""
        rounding, size = (
            np.abs(self.J) @ self.x_rounding + self.c_noise,
            np.abs(self.J) @ self.units,
        )
        return (rounding > RESOLUTION * size) & (size > 0)

    @cached_property
    def g_blurred(self) -> NDArray[np.bool_]:
        """Whether rounding hides the forces on each variable."""
        return (self.g_noise > RESOLUTION * self.g_scale) & (self.g_scale > 0)

    @property
    def active(self) -> NDArray[np.bool_]:
        return self.problem.equality | (self.c <= self.c_error)

    @property
    def unqualified(self) -> str:
        """Why the constraint qualification fails, or an empty string."""
        affine = all(c.affine for c, on in zip(self.problem.constraints, self.active) if on)
        if affine or independent(self.J[self.active] * self.axes):
            return ""
        return "the active constraints are not all affine, and their gradients are dependent"

    def cone(self, held: NDArray[np.bool_]) -> Cone:
        return Cone(self.J[held], self.J[self.active & ~held])

    def fitted(self, units: Vector) -> "_Point":
        """The point with the multipliers that leave the least imbalance, measured in ``units``."""
        lam, normals, g = np.zeros(self.c.size), self.J[self.active] * units, self.g * units
        size, lengths = np.linalg.norm(g), np.linalg.norm(normals, axis=1)
        if self.active.any() and 0 < size < np.inf and np.isfinite(normals).all():
            bounds = (np.where(self.problem.equality[self.active], -np.inf, 0.0), np.inf)
            fit = lsq_linear(unit_rows(normals).T, g / size, bounds, "bvls", tol=1e-15)
            lam[self.active] = size * fit.x / np.where(lengths > 0, lengths, 1)
        return replace(self, multipliers=lam)

    @property
    def imbalance(self) -> Vector:
        return self.g - self.multipliers @ self.J

    def stationarity(self) -> Verdict:
        verdict = vanishes(STATIONARITY, self.imbalance[None], self.g_error[None])
        scale = _scale(self.g_blurred.any())
        return STATIONARITY.at_most(verdict.measured, 0.0, verdict.slack, scale=scale)

    def primal(self) -> Verdict:
        violation = np.where(self.problem.equality, np.abs(self.c), -self.c)
        return PRIMAL.at_most(violation, 0.0, self.c_error, scale=_scale(self.c_blurred))

    def dual(self) -> Verdict:
        i, scale = np.flatnonzero(~self.problem.equality), _scale(self.g_blurred.all())
        return DUAL.at_least(self.multipliers[i], 0.0, self.multiplier_error[i], i, scale=scale)

    def complementarity(self) -> Verdict:
        i, lam, c = np.flatnonzero(~self.problem.equality), np.abs(self.multipliers), np.abs(self.c)
        error, scale = lam * self.c_error + self.multiplier_error * c, _scale(self.c_blurred)
        return COMPLEMENTARITY.at_most((lam * c)[i], 0.0, error[i], i, scale=scale[i])

    def conditions(self) -> Verdict:
        verdicts = (self.primal(), self.dual(), self.complementarity(), self.stationarity())
        unmet = [v for v in verdicts if v.fails] + [v for v in verdicts if v.undecided]
        return unmet[0] if unmet else nearest_to_failing(verdicts[-1], *verdicts)


def stationarity(
    problem: Constrained, x: ArrayLike, multipliers: ArrayLike, *, tol: float = 1e-8
) -> Verdict:
    """The gradient of the Lagrangian vanishes."""
    return _Point.of(problem, x, multipliers, tol).stationarity()


def primal_feasibility(problem: Constrained, x: ArrayLike, *, tol: float = 1e-8) -> Verdict:
    """Every constraint is satisfied."""
    return _Point.of(problem, x, None, tol).primal()


def dual_feasibility(
    problem: Constrained, x: ArrayLike, multipliers: ArrayLike, *, tol: float = 1e-8
) -> Verdict:
    """No inequality has a negative multiplier. That of an equality may have either sign."""
    return _Point.of(problem, x, multipliers, tol).dual()


def complementarity(
    problem: Constrained, x: ArrayLike, multipliers: ArrayLike, *, tol: float = 1e-8
) -> Verdict:
    """An inequality with slack has no multiplier."""
    return _Point.of(problem, x, multipliers, tol).complementarity()


def kkt_conditions(
    problem: Constrained, x: ArrayLike, multipliers: ArrayLike, *, tol: float = 1e-8
) -> Verdict:
    """The first of the four conditions that fails or is hidden, or else the nearest to failing."""
    return _Point.of(problem, x, multipliers, tol).conditions()


def multipliers_exist(problem: Constrained, x: ArrayLike, *, tol: float = 1e-8) -> Verdict:
    """A qualified local minimizer has multipliers. So a failure proves that x is no minimizer."""
    p = _Point.of(problem, x, None, tol)
    if (feasible := p.primal()).fails or feasible.undecided:
        return feasible
    if reason := p.unqualified:
        return KKT.does_not_apply(reason)
    plain, first = p.fitted(np.ones(p.x.size)), p.fitted(p.axes)
    best = p.fitted(first.g_error.min() / first.g_error)
    # If any multipliers keep each entry within its error, this fit keeps their mean square so.
    share = min(np.sqrt(np.mean((q.imbalance / q.g_error) ** 2)) for q in (first, best))
    distance = min(np.hypot.reduce(np.abs(q.imbalance)) for q in (plain, first, best))
    slack = distance / share if share > 0 else np.hypot.reduce(best.g_error)
    balance = KKT.at_most(distance, 0.0, slack, scale=_scale(best.g_blurred.any()))
    return nearest_to_failing(balance, feasible)


def no_feasible_descent(
    problem: Constrained, x: ArrayLike, directions: ArrayLike, *, tol: float = 1e-8
) -> Verdict:
    """At a qualified minimizer, no row of ``directions`` in the linearized cone leads downhill."""
    p = _Point.of(problem, x, None, tol)
    d = unit_rows(as_matrix(directions, "directions", columns=p.x.size))
    if (feasible := p.primal()).fails or feasible.undecided:
        return feasible
    if reason := p.unqualified:
        return NO_DESCENT.does_not_apply(reason)
    cone, p = p.cone(problem.equality).in_units(p.axes), p.fitted(p.axes)
    inside = np.flatnonzero([cone.contains(row / p.axes) for row in d])
    d = d[inside]
    # A direction may leave the cone by rounding, and f then falls by the price of that.
    outside = np.where(problem.equality, np.abs(d @ p.J.T), np.maximum(-d @ p.J.T, 0))
    slack = np.abs(d) @ p.g_error + outside @ np.abs(p.multipliers)
    return NO_DESCENT.at_least(d @ p.g, 0.0, slack, inside, scale=_scale((d != 0) @ p.g_blurred))


def farkas_combination(
    g: ArrayLike, B: ArrayLike, C: ArrayLike, y: ArrayLike, w: ArrayLike, *, tol: float = 1e-8
) -> Verdict:
    """y ≥ 0 and w prove that g lies in the cone K = {By + Cw}, to ``tol`` of each entry's terms."""
    g, B, C = _cone_data(g, B, C)
    y, w = _entries(y, "y", B.shape[1]), _entries(w, "w", C.shape[1])
    tol, units = as_size(tol, "tol"), _cone_units(B, C)
    terms, sizes = np.abs(B) @ np.abs(y) + np.abs(C) @ np.abs(w), np.abs(g * units)
    # A zero has no size of its own, and borrows that of the least entry that is not rounding.
    largest = sizes.max(initial=0)
    least = sizes[sizes > ROUNDING * largest].min(initial=largest)
    # Terms that cancel must not buy a wider allowance than the size of g does.
    error = tol * np.minimum(np.abs(g) + terms + least / units, largest / units)
    error += ROUNDING * (terms + largest / units)
    with np.errstate(all="ignore"):
        room = np.where(B == 0, np.inf, error[:, None] / np.abs(B)).min(axis=0, initial=np.inf)
    if (signs := WEIGHTS.at_least(y, 0.0, room)).fails:
        return signs
    scale = np.inf if tol > RESOLUTION / 2 or not largest else largest / units
    combined = vanishes(IN_CONE, (B @ y + C @ w - g)[None], error[None], scale)
    return nearest_to_failing(combined, signs)


def farkas_separation(
    g: ArrayLike, B: ArrayLike, C: ArrayLike, d: ArrayLike, *, tol: float = 1e-8
) -> Verdict:
    """d proves that g lies outside K: Bᵀd ≥ 0, Cᵀd = 0, gᵀd < 0. The generators are B, C and −C.

    Each inner product is known to ``tol`` of its terms, so a large entry that d avoids is harmless.
    """
    g, B, C = _cone_data(g, B, C)
    tol, units = as_size(tol, "tol"), _cone_units(B, C)
    rows, d = unit_rows(np.vstack([B.T, C.T, -C.T, g])), unit_rows(_entries(d, "d", g.size))
    sizes = np.abs(d / units)
    least = sizes[sizes > ROUNDING * sizes.max()].min(initial=sizes.max())
    cosines, rounding = rows @ d, ROUNDING * sizes.max() * np.abs(rows) @ units
    errors = tol * np.abs(rows) @ np.maximum(np.abs(d), least * units) + rounding
    if (behind := BEHIND.at_least(cosines[:-1], 0.0, errors[:-1])).fails:
        return behind
    # An entry of d that takes it behind a generator must not be what makes gᵀd negative.
    slip = np.divide(-cosines, errors, out=np.zeros_like(errors), where=errors > 0)[:-1]
    margin = tol * np.abs(rows[-1]) @ np.abs(d) + slip.max(initial=0) * errors[-1]
    return nearest_to_failing(
        SEPARATES.at_most(cosines[-1], np.nextafter(-margin, -np.inf)), behind
    )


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
    lam, way = np.abs(p.multipliers), np.abs(z.x - p.x)

    def price(point: Vector) -> Vector:
        return np.array([problem.values(point) @ p.multipliers])

    prices = np.array([price(point) for point in z.x]).reshape(-1, 1)
    rounding = z.f_error + p.path.f_error + z.errors_of(price, prices)[:, 0]
    unpaid = np.minimum(lam * np.abs(p.c), lam * p.c_error + p.multiplier_error * np.abs(p.c))
    drift = way @ p.g_error + unpaid.sum()
    blurred = (rounding > RESOLUTION * (way @ p.g_scale + np.abs(z.f - p.path.f))) & way.any()
    return CONVEX.at_least(z.f, p.path.f + prices[:, 0], rounding + drift, scale=_scale(blurred))


def second_order_necessary(
    problem: Constrained, x: ArrayLike, multipliers: ArrayLike, *, tol: float = 1e-8
) -> Verdict:
    """At a qualified minimizer, W = ∇²ₓₓL has no negative curvature on the critical cone."""
    p = _Point.of(problem, x, multipliers, tol)
    if not (first_order := p.conditions()).holds:
        return _without_kkt(NECESSARY, first_order)
    if reason := p.unqualified:
        return NECESSARY.does_not_apply(reason)
    least, error = _critical_curvature(p, +1)
    return NECESSARY.at_least(least, 0.0, error)


def second_order_sufficient(
    problem: Constrained, x: ArrayLike, multipliers: ArrayLike, *, tol: float = 1e-8
) -> Verdict:
    """W has positive curvature on the critical cone. If this holds, x is a strict minimizer."""
    p = _Point.of(problem, x, multipliers, tol)
    if not (first_order := p.conditions()).holds:
        return _without_kkt(SUFFICIENT, first_order)
    least, error = _critical_curvature(p, -1)
    return SUFFICIENT.at_least(least, np.nextafter(error, np.inf))


def _scale(blurred: ArrayLike) -> Vector:
    """A scale that hides these near ties and no others. What ``tol`` allows is not rounding."""
    return np.where(blurred, 0.0, np.inf)


def _without_kkt(claim: Claim, first_order: Verdict) -> Verdict:
    if first_order.undecided or np.isnan(first_order.measured).any():
        return first_order
    return claim.does_not_apply(f"{first_order.claim.name.lower()} fails, so this is no KKT point")


def _critical_curvature(p: _Point, sign: int) -> tuple[float, float]:
    """dᵀWd and its error, for the unit critical d that decides the sign of dᵀWd + sign·error."""
    cone = p.cone(p.problem.equality | (p.active & (p.multipliers > p.multiplier_error)))
    scaled, form = cone.in_units(p.axes), p.W + sign * np.diag(p.curvature_error)
    _, d = scaled.least_curvature(form * np.outer(p.axes, p.axes))
    if d is None:
        return np.inf, 0.0
    d = unit_rows(d * p.axes)
    # The direction of least curvature is the one to report, if it tells the same.
    _, plain = cone.least_curvature(p.W)
    if plain is not None and scaled.contains(plain / p.axes):
        d = plain if np.sign(plain @ form @ plain) == np.sign(d @ form @ d) else d
    return float(d @ p.W @ d), float(p.curvature_error @ d**2)


def _cone_units(B: Matrix, C: Matrix) -> Vector:
    """Factors for the rows that bring the generators' entries near one size."""
    return equilibrate(np.hstack([B, C]))[0]


def _cone_data(g: ArrayLike, B: ArrayLike, C: ArrayLike) -> tuple[Vector, Matrix, Matrix]:
    g = as_vector(g, "g")
    return g, as_matrix(B, "B", rows=g.size), as_matrix(C, "C", rows=g.size)


def _entries(value: ArrayLike, name: str, size: int) -> Vector:
    """A vector of this size. NaN is let in, so that a check can fail on it."""
    try:
        return np.array(value, dtype=float).reshape(size)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a vector with {size} entries") from None
