"""Trust-region subproblems with a chosen spectrum, and the judgment of steps for them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.linalg import norm
from numpy.typing import ArrayLike

from coursekit.arrays import Matrix, Vector, as_vector
from coursekit.marking.departure import point
from coursekit.marking.failure import CallFailure, Drawing, Failure
from coursekit.marking.judges.objectives import rotation
from coursekit.marking.tester import Tester
from coursekit.methods.subproblem import cauchy_point, dogleg_step, subproblem_solution
from coursekit.theorems.path import ROUNDING

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The notebook asks for six digits. Checking five leaves room for every way to count them.
ACCURACY = 1e-5


@dataclass(frozen=True, eq=False)
class Model:
    """m(p) = gᵀp + ½pᵀBp."""

    g: Vector
    B: Matrix

    @classmethod
    def random(cls, eigenvalues: ArrayLike, parts: ArrayLike, rng: np.random.Generator) -> "Model":
        """Random eigenvectors, along which g has the given parts, each times 1 to 1.2."""
        spectrum = as_vector(eigenvalues, "eigenvalues")
        V = rotation(spectrum.size, rng)
        B = (V * spectrum) @ V.T
        return cls(V @ (rng.uniform(1, 1.2, spectrum.size) * np.asarray(parts)), (B + B.T) / 2)

    def __call__(self, p: Vector) -> float:
        return float(self.g @ p + p @ self.B @ p / 2)

    def in_units(self, height: float, width: float) -> "Model":
        """height·m(p/width), whose steps are ``width`` times as long."""
        return Model(height / width * self.g, height / width**2 * self.B)

    @property
    def corner(self) -> Vector:
        """The stationary point of the model along g."""
        return -self.g * (self.g @ self.g) / (self.g @ self.B @ self.g)

    @property
    def newton(self) -> Vector:
        """The stationary point of the model, or a least-squares one."""
        return np.linalg.lstsq(self.B, -self.g)[0]

    def shift(self, p: Vector) -> float:
        """The λ that comes closest to (B + λI)p = −g."""
        return float(-p @ (self.B @ p + self.g) / (p @ p))

    def drawing(self, radius: float, step: Vector, right: Vector) -> Drawing | None:
        """In two variables, the model's level curves, the region, and both steps."""

        def draw(ax: "Axes") -> None:
            x, y = 1.3 * radius * np.mgrid[-2:2:50j, -1:1:25j]
            values = np.apply_along_axis(self, 0, np.array([x, y]))
            ax.contour(x, y, values, 14, colors="#bbbbbb", linewidths=0.7, linestyles="solid")
            turn = np.linspace(0, 2 * np.pi, 100)
            ax.plot(radius * np.cos(turn), radius * np.sin(turn), color="#555555")
            ax.plot([0, right[0]], [0, right[1]], "o-", color="#009e73", label="expected")
            ax.plot([0, step[0]], [0, step[1]], "X--", color="#d55e00", label="yours")
            ax.set(aspect="equal", xlabel="[p]₁", ylabel="[p]₂")

        return draw if self.g.size == 2 else None


def judge_cauchy(t: Tester, solver: Callable[..., Any], m: Model, radius: float) -> None:
    """``solver`` returns the Cauchy point."""
    slope = float(norm(m.g))
    curvature, right = m.g @ m.B @ m.g / slope**2, cauchy_point(m.g, m.B, radius)
    case = f"Here ‖g‖ = {slope:.4g}, uᵀBu = {curvature:.4g} and Δ = {radius:.4g}, so the model "
    if norm(right) < radius * (1 - ROUNDING):
        case += f"is least along −g at t = {norm(right):.4g}, inside the region."
    else:
        case += "falls along −g all the way to the boundary."
    p = _step(t, solver, m, radius, case)
    if _near(p, right):
        return
    causes = {_SIGN: -right}
    for power, factor in [(1, "‖g‖"), (2, "‖g‖²"), (-1, "1/‖g‖"), (-2, "1/‖g‖²")]:
        cause = f"a wrong power of ‖g‖. Yours is exactly {factor} times the right step."
        causes[cause] = slope**power * right
    if curvature < 0:
        causes["t = ‖g‖/(uᵀBu) is used although uᵀBu < 0, where it is a maximizer."] = m.corner
        causes["the sign of uᵀBu is lost, as by taking an absolute value."] = -m.corner
    raise _wrong_step(m, radius, p, right, case, "", causes)


def judge_dogleg(t: Tester, solver: Callable[..., Any], m: Model, radius: float) -> None:
    """``solver`` returns the dogleg step."""
    corner, newton, right = m.corner, m.newton, dogleg_step(m.g, m.B, radius)
    leg, causes = newton - corner, {_SIGN: -right}
    case = (
        f"The corner is at the distance {norm(corner):.5g}, the Newton step at "
        f"{norm(newton):.5g}, and Δ = {radius:.5g}, so "
    )
    if norm(newton) <= radius:
        case += "the whole path fits."
    elif norm(corner) >= radius:
        case += "the path leaves on its first leg."
    else:
        case += f"the path leaves on its second leg, at t = {norm(right - corner) / norm(leg):.5g}."
    p = _step(t, solver, m, radius, case)
    if _near(p, right):
        return
    if norm(corner) < radius < norm(newton):
        a, b, c = float(leg @ leg), float(corner @ leg), float(corner @ corner)
        for cause, along in {
            "the negative root of the quadratic equation is taken.": -(float(right @ leg) + b) / a,
            "Δ is not squared in the quadratic equation.": _root(a, 2 * b, c - radius),
            "the term in t lacks its factor 2.": _root(a, b, c - radius**2),
        }.items():
            causes[cause] = corner + along * leg
    share = (p - corner) @ leg / (leg @ leg)
    seen = _first_match(
        p,
        {
            "It is the Newton step.": newton,
            "It is the corner.": corner,
            "It is the Newton step scaled to the length Δ.": radius * newton / norm(newton),
            "It is −g scaled to the length Δ.": -radius * m.g / norm(m.g),
            f"It is on the line of the second leg, at t = {share:.5g}.": corner + share * leg,
        },
    )
    raise _wrong_step(m, radius, p, right, case, seen, causes)


def judge_global(t: Tester, solver: Callable[..., Any], m: Model, radius: float) -> None:
    """``solver`` returns a step that is as good as a global minimizer, which need not be unique."""
    best, shift = subproblem_solution(m.g, m.B, radius)
    eigenvalues, V = np.linalg.eigh(m.B)
    c, gaps, tiny = V.T @ m.g, eigenvalues + shift, 1e-9 * norm(m.B)
    hard = shift > tiny and gaps[0] <= tiny
    case = f"B has the eigenvalues {point(eigenvalues, 4)}, c = {point(c, 4)} and Δ = {radius:.4g}"
    short = -V @ (c / np.where(gaps > tiny, gaps, np.inf))
    if shift <= tiny:
        best = short
        case += ": the interior case, with λ = 0."
    else:
        case += f": the {'hard' if hard else 'boundary'} case, with λ = {shift:.7g}."
    if hard and c[0]:
        case += " That c₁ is only a rounding error, and counts as 0."
    p = _step(t, solver, m, radius, case)
    allowed = 3 * ACCURACY * abs(m(best)) + ROUNDING * norm(m.B) * radius**2
    inside = norm(p) <= radius * (1 + ACCURACY)
    if inside and m(p) - m(best) <= allowed:
        return
    message = (
        f"{case} A minimizer is {point(best)}, with length {norm(best):.7g} and m(p) = "
        f"{m(best):.7g}. Yours is {point(p)}, with length {norm(p):.7g} and m(p) = {m(p):.7g}."
    )
    if hard and not (m.g.any() or p.any()):
        seen, hint = (
            "Even with g = 0, the model falls along v₁ if λ₁ < 0, so p = 0 is not best.",
            "",
        )
    elif hard:
        seen, hint = _hard_case(p, short, V, gaps > tiny)
    else:
        seen, hint = _wrong_shift(m, p, shift), _sole_cause(p, _mistaken_bases(m, radius, best))
    outside = "" if inside else "It lies outside the region."
    raise Failure(_sentences(message, outside, seen), hint, m.drawing(radius, p, best))


_SIGN = "the step has the wrong sign."


def _wrong_shift(m: Model, p: Vector, right: float) -> str:
    """What there is to say if p is p(λ) for some λ."""
    shift, low = m.shift(p), max(0, -np.linalg.eigvalsh(m.B)[0])
    if not norm(m.B @ p + shift * p + m.g) <= 1e-8 * norm(m.g):
        return ""
    shift *= abs(shift) > 1e-12 * norm(m.B)
    seen, error = f"It is p(λ) for λ = {shift + 0:.7g}", abs(shift - right)
    if shift < low * (1 - 1e-9):
        return f"{seen}, but λ must be at least {low:.7g}."
    if error < 0.01 * right:
        return f"{seen}. That is only {error:.2g} from the right λ, but six digits need it closer."
    return f"{seen}."


def _mistaken_bases(m: Model, radius: float, best: Vector) -> dict[str, Vector]:
    """The steps of a solver that is right, but for its way to the eigenvectors and back."""
    V = np.linalg.eigh(m.B)[1]
    from_rows = subproblem_solution(V @ V @ m.g, m.B, radius)[0]
    columns = " The eigenvectors are the columns V[:, i], so c = V.T @ g and p = V @ z."
    return {
        _SIGN: -best,
        "the coordinates z of the step are returned, and not the step." + columns: V.T @ best,
        "c is computed from the rows of V." + columns: from_rows,
        "the step is put together from the rows of V." + columns: V.T @ V.T @ best,
        "the rows of V are taken for the eigenvectors." + columns: V.T @ V.T @ from_rows,
    }


def _hard_case(p: Vector, short: Vector, V: Matrix, higher: np.ndarray) -> tuple[str, str]:
    """What p adds to the ``short`` step p(λ), and the cause if that shows one."""
    added = p - short
    if norm(added) <= ACCURACY * norm(short):
        return "It is p(λ), with no multiple of v₁ added to make up the length.", ""
    if norm((V.T @ added)[higher]) <= ACCURACY * norm(added):
        return "It is p(λ) plus a multiple of v₁, but that multiple has the wrong size.", ""
    directions = {"the row V[0] is added, but the eigenvector v₁ is the column V[:, 0].": V[0]}
    for i in range(1, len(V)):
        directions[f"the eigenvector V[:, {i}] is added, but v₁ is V[:, 0]."] = V[:, i]
    # With a diagonal B, many another mistake would also lead along an axis.
    causes = {cause: (added @ v) * v for cause, v in directions.items() if v.all()}
    return "", _sole_cause(added, causes)


def _step(t: Tester, solver: Callable[..., Any], m: Model, radius: float, case: str) -> Vector:
    value = solver(m.g, m.B, radius)
    try:
        p = t.vector(value, m.g.size, "the step")
    except CallFailure:
        raise
    except Failure as failure:
        raise Failure(f"{case} {failure.message}") from None
    t.statements += 1  # the caller compares p, and raises a Failure of its own
    return p


def _wrong_step(
    m: Model,
    radius: float,
    p: Vector,
    right: Vector,
    case: str,
    seen: str,
    causes: dict[str, Vector],
) -> Failure:
    message = (
        f"{case} The step must be {point(right)}, of length {norm(right):.6g}. "
        f"Yours is {point(p)}, of length {norm(p):.6g}."
    )
    return Failure(_sentences(message, seen), _sole_cause(p, causes), m.drawing(radius, p, right))


def _root(a: float, b: float, c: float) -> float:
    """The larger root of at² + bt + c, or NaN."""
    return float((np.sqrt(b * b - 4 * a * c) - b) / (2 * a))


def _near(p: Vector, other: Vector) -> bool:
    return bool(norm(p - other) <= ACCURACY * norm(other) < np.inf)


def _first_match(p: Vector, steps: dict[str, Vector]) -> str:
    return next((words for words, step in steps.items() if _near(p, step)), "")


def _sole_cause(p: Vector, causes: dict[str, Vector]) -> str:
    fitting = [cause for cause, step in causes.items() if step.any() and _near(p, step)]
    return fitting[0] if len(fitting) == 1 else ""


def _sentences(*parts: str) -> str:
    return " ".join(filter(None, parts))
