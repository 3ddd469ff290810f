"""Trust-region subproblems with a chosen spectrum, and the judgment of steps for them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.linalg import norm
from numpy.typing import ArrayLike

from coursekit.arrays import Matrix, Vector, as_vector
from coursekit.marking.failure import Drawing
from coursekit.marking.judges.landscapes import rotation
from coursekit.marking.tester import Tester
from coursekit.methods.subproblem import cauchy_point, dogleg_step, solve_subproblem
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
            ax.set(aspect="equal", xlabel="p₁", ylabel="p₂")

        return draw if self.g.size == 2 else None


def judge_cauchy(t: Tester, solver: Callable[..., Any], m: Model, radius: float) -> None:
    """``solver`` returns the Cauchy point."""
    curvature = m.g @ m.B @ m.g
    causes = {
        "the step always goes to the boundary.": -radius * m.g / norm(m.g),
        "the radius is ignored."
        if curvature > 0
        else "with gᵀBg ≤ 0 the model falls all the way to the boundary.": m.corner,
    }
    _compare(t, solver, m, radius, cauchy_point(m.g, m.B, radius), causes)


def judge_dogleg(t: Tester, solver: Callable[..., Any], m: Model, radius: float) -> None:
    """``solver`` returns the dogleg step."""
    newton = m.newton
    causes = {
        "the Newton step is returned although it does not fit.": newton,
        "the path ends at its corner: the second leg is missing.": m.corner,
        "the step stays on the first leg.": -radius * m.g / norm(m.g),
        "the Newton step is scaled to the radius.": radius * newton / norm(newton),
    }
    _compare(t, solver, m, radius, dogleg_step(m.g, m.B, radius), causes)


def judge_global(t: Tester, solver: Callable[..., Any], m: Model, radius: float) -> None:
    """``solver`` returns a step that is as good as a global minimizer, which need not be unique."""
    p, best = _step(t, solver, m, radius), solve_subproblem(m.g, m.B, radius)
    plot = m.drawing(radius, p, best)
    message = f"The step has length {norm(p):.7g}, but the radius is {radius:.7g}."
    t.expect(norm(p) <= radius * (1 + ACCURACY), message, plot=plot)
    gap, gain = m(p) - m(best), abs(m(best))
    message = f"The step has m(p) = {m(p):.7g}, but the least value in the region is {m(best):.7g}."
    if gap <= 3 * ACCURACY * gain + ROUNDING * norm(m.B) * radius**2:
        return
    hint, indefinite = "", np.linalg.eigvalsh(m.B)[0] < -ACCURACY * norm(m.B)
    if gap < 1e-3 * gain:
        hint = "the search for λ stops too early."
    elif indefinite and m.g.any() and np.allclose(p, m.newton):
        hint = "−B⁻¹g is returned, but for an indefinite B it is no minimizer."
    elif indefinite and norm(p) < 0.99 * radius:
        hint = "an indefinite B puts the solution on the boundary. Is the hard case missing?"
    t.expect(False, message, hint, plot)


def _step(t: Tester, solver: Callable[..., Any], m: Model, radius: float) -> Vector:
    return t.vector(solver(m.g, m.B, radius), m.g.size, "the step")


def _compare(
    t: Tester,
    solver: Callable[..., Any],
    m: Model,
    radius: float,
    right: Vector,
    causes: dict[str, Vector],
) -> None:
    p = _step(t, solver, m, radius)

    def near(other: Vector) -> bool:
        return bool(norm(p - other) <= ACCURACY * norm(right))

    known = {"the step has the wrong sign.": -right, **causes}
    t.expect(
        near(right),
        f"With Δ = {radius:.4g}, the step must have length {norm(right):.5g} and m(p) = "
        f"{m(right):.5g}. Yours has length {norm(p):.5g} and m(p) = {m(p):.5g}.",
        next((cause for cause, step in known.items() if near(step)), ""),
        m.drawing(radius, p, right),
    )
