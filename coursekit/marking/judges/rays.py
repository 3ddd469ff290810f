"""Line-search instances with a chosen φ, and the judgment of steps along them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from coursekit.arrays import Gradient, Objective, Vector
from coursekit.marking.failure import Drawing
from coursekit.marking.tester import Tester
from coursekit.problems import Problem
from coursekit.theorems.line_search import armijo, wolfe
from coursekit.theorems.verdict import Verdict

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Curve: TypeAlias = Callable[[Any], Any]


@dataclass(frozen=True)
class Conditions:
    """The Armijo condition alone, or with ``c2`` the Wolfe conditions, weak or strong."""

    c1: float
    c2: float | None = None
    strong: bool = False

    @property
    def constants(self) -> tuple[float, ...]:
        """The last arguments of a graded function."""
        return (self.c1,) if self.c2 is None else (self.c1, self.c2)

    def __str__(self) -> str:
        return ", ".join(f"{name} = {c:.3g}" for name, c in zip(("c₁", "c₂"), self.constants))


@dataclass(frozen=True, eq=False)
class Ray:
    """A problem and a direction d with f(x₀ + αd) = φ(α). Both curves must take arrays."""

    problem: Problem
    d: Vector
    phi: Curve
    slope: Curve

    @classmethod
    def of(cls, phi: Curve, slope: Curve, rng: np.random.Generator, length: float = 1.0) -> "Ray":
        """φ laid along a random d of the given length in 3 variables, where d is not −∇f."""
        along, across = np.linalg.qr(rng.standard_normal((3, 2)))[0].T
        x0 = length * rng.standard_normal(3)
        u, w = along / length, across * abs(slope(0.0)) / length * rng.uniform(1, 2)
        problem = Problem(
            f=lambda x: float(phi(u @ (x - x0)) + w @ (x - x0)),
            grad=lambda x: slope(u @ (x - x0)) * u + w,
            x0=x0,
        )
        return cls(problem, length * along, phi, slope)

    @classmethod
    def through(cls, problem: Problem, d: ArrayLike) -> "Ray":
        """The ray from ``problem.x0`` along d."""
        x, v = problem.x0, np.asarray(d)
        phi = np.vectorize(lambda alpha: problem.f(x + alpha * v), otypes=[float])
        slope = np.vectorize(lambda alpha: problem.grad(x + alpha * v) @ v, otypes=[float])
        return cls(problem, v, phi, slope)

    @classmethod
    def wavy(
        cls, rng: np.random.Generator, scale: float = 1.0, shift: float = 0.0, length: float = 1.0
    ) -> "Ray":
        """A rippled valley over 0 < α < 3, with slopes of every kind on both sides of Armijo's."""
        k, bottom = rng.uniform(7, 9), rng.uniform(0.9, 1.1)
        return cls.of(
            lambda a: shift + scale * ((a - bottom) ** 2 / 2 - 2.5 * np.sin(k * a) / k),
            lambda a: scale * (a - bottom - 2.5 * np.cos(k * a)),
            rng,
            length,
        )

    @property
    def args(self) -> tuple[Objective, Gradient, Vector, Vector]:
        """f, grad, x and d: the first arguments of a graded function."""
        return self.problem.f, self.problem.grad, self.problem.x0, self.d

    def margins(self, alphas: ArrayLike, rule: Conditions) -> NDArray[np.floating]:
        """A row for each inequality: by how much each step meets it, in units of |φ′(0)|."""
        a, steepness = np.asarray(alphas, dtype=float), -self.slope(0.0)
        rows = [(self.phi(0.0) - self.phi(a)) / (a * steepness) - rule.c1]
        if rule.c2 is not None:
            slope = self.slope(a) / steepness
            rows.append(rule.c2 - np.abs(slope) if rule.strong else rule.c2 + slope)
        return np.array(rows)

    def verdict(self, alpha: float, rule: Conditions) -> Verdict:
        """The theorem check on the single step ``alpha``."""
        path = [self.problem.x0, self.problem.x0 + alpha * self.d]
        if rule.c2 is None:
            return armijo(self.problem, path, rule.c1)
        return wolfe(self.problem, path, rule.c1, rule.c2, rule.strong)

    def drawing(self, alpha: float, rule: Conditions, reach: float = 0.0) -> Drawing:
        """φ out to ``reach`` or past ``alpha``, with the acceptable steps shaded."""

        def draw(ax: "Axes") -> None:
            a = np.linspace(0, max(reach, 1.3 * alpha), 500)[1:]
            change, good = self.phi(a) - self.phi(0.0), (self.margins(a, rule) >= 0).all(axis=0)
            depth = max(-np.nanmin(change), -a[0] * self.slope(0.0))
            low, high = -1.2 * depth, 1.2 * depth
            ax.fill_between(
                a, low, high, good, color="#009e73", alpha=0.2, lw=0, label="acceptable"
            )
            ax.plot(a, np.minimum(change, 2 * high), color="#0072b2", label="φ")
            ax.plot(a, rule.c1 * a * self.slope(0.0), "--", color="#555555", label="Armijo line")
            ax.axvline(alpha, color="#d55e00", label=f"α = {alpha:.3g}")
            ax.set(xlabel="step α", ylabel="φ(α) − φ(0)", ylim=(low, high))

        return draw


def judge_test(
    t: Tester, test: Callable[..., Any], ray: Ray, alphas: ArrayLike, rule: Conditions
) -> None:
    """``test`` tells which of the steps meet ``rule``. Steps on a boundary are left out."""
    steps = np.asarray(alphas, dtype=float)
    for alpha, margins in zip(steps.tolist(), ray.margins(steps, rule).T):
        if (np.abs(margins) < 1e-4).any():
            continue
        right = bool((margins >= 0).all())
        answer = t.boolean(test(*ray.args, alpha, *rule.constants))
        if answer == right:
            t.statements += 1
            continue
        evidence = f"φ(α) − φ(0) = {ray.phi(alpha) - ray.phi(0.0):.4g} against "
        evidence += f"c₁αφ′(0) = {rule.c1 * alpha * ray.slope(0.0):.4g}"
        if rule.c2 is not None:
            evidence += f", and φ′(α) = {ray.slope(alpha):.4g} against "
            evidence += f"c₂φ′(0) = {rule.c2 * ray.slope(0.0):.4g}"
        t.expect(
            False,
            f"For α = {alpha:.4g} with {rule} it must say {right}, not {answer}: {evidence}.",
            _cause(ray, alpha, rule, margins),
            ray.drawing(alpha, rule, steps.max()),
        )


def judge_step(t: Tester, value: Any, ray: Ray, rule: Conditions, reach: float = 0.0) -> float:
    """``value`` is a positive step that meets ``rule``. Returns it as a float."""
    alpha = t.number(value, "the step")
    t.expect(alpha > 0, f"The step must be positive, but it is {alpha:.4g}.")
    verdict = ray.verdict(alpha, rule)
    hint = "" if verdict else _cause(ray, alpha, rule, ray.margins(alpha, rule))
    t.holds(verdict, hint, ray.drawing(alpha, rule, reach))
    return alpha


def _cause(ray: Ray, alpha: float, rule: Conditions, margins: Vector) -> str:
    """The usual reason to misjudge a step that lies where this one does."""
    if np.isnan(margins[0]):
        return (
            "every comparison with NaN is false, so `not (a > b)` lets NaN pass; `a <= b` does not."
        )
    if rule.c2 is None:
        return ""
    if margins[0] < 0 <= margins[1]:
        return "the Armijo condition is left out, or is tested wrongly."
    if margins[0] >= 0 and ray.slope(alpha) > -rule.c2 * ray.slope(0.0):
        if rule.strong:
            return "the strong form bounds |φ′(α)|, so it also refuses a steep upward slope."
        return "the weak form has no absolute value: it accepts any upward slope."
    return ""
