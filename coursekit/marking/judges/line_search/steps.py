"""Line-search instances with a chosen φ, and the judgment of steps along them."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from coursekit.arrays import Gradient, Objective, Vector
from coursekit.marking.failure import Drawing, Failure
from coursekit.marking.formulas import written_problem
from coursekit.marking.judges.line_search.mistakes import Step, always, sole_suspect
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
    """A problem and a direction d with f(x₀ + αd) = φ(α). Both curves must take arrays.

    ``note`` is a sentence on what is special about it, with which a failure ends.
    """

    problem: Problem
    d: Vector
    phi: Curve
    slope: Curve
    note: str = ""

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
    def written(cls, phi: str, slope: str) -> "Ray":
        """φ and φ′, given as expressions in ``a``, along a d in 2 variables that is not −∇f."""
        phi, slope = (re.sub(r"\ba\b", "x[0]", curve) for curve in (phi, slope))
        f, grad = f"{phi} + (2 * x[0] - x[1])", f"np.array([{slope} + 2, -1])"
        return cls.through(written_problem(f, grad, [0, 0]), [1.0, 2.0])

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

    def noting(self, note: str) -> "Ray":
        """The same ray with a ``note``."""
        return replace(self, note=note)

    def margins(self, alphas: ArrayLike, rule: Conditions) -> NDArray[np.floating]:
        """A row for each inequality: by how much each step meets it, in units of |φ′(0)|."""
        a, steepness = np.asarray(alphas, dtype=float), -self.slope(0.0)
        rows = [(self.phi(0.0) - self.phi(a)) / (a * steepness) - rule.c1]
        if rule.c2 is not None:
            slope = self.slope(a) / steepness
            rows.append(rule.c2 - np.abs(slope) if rule.strong else rule.c2 + slope)
        return np.array(rows)

    def evidence(self, alpha: float, rule: Conditions) -> str:
        """The numbers of the conditions that ``alpha`` breaks, or of all if it breaks none."""
        change, line = self.phi(alpha) - self.phi(0.0), rule.c1 * alpha * self.slope(0.0)
        if not np.isfinite(change):
            return f"f is {'NaN' if np.isnan(change) else '+∞'} at x + αd, and such a step fails"
        margins = self.margins(alpha, rule)
        met, digits = margins >= 0, 8 if np.abs(margins).min() < 1e-4 else 5
        sides = [("the Armijo condition", "φ(α) − φ(0)", change, "c₁αφ′(0)", line)]
        if rule.c2 is not None:
            end, bound = self.slope(alpha), rule.c2 * self.slope(0.0)
            strong = ("the strong curvature condition", "|φ′(α)|", abs(end), "c₂|φ′(0)|", -bound)
            weak = ("the curvature condition", "φ′(α)", end, "c₂φ′(0)", bound)
            sides.append(strong if rule.strong else weak)
        return ", and ".join(
            f"{name} {'holds' if holds else 'fails'}, since {left} = {a + 0.0:.{digits}g} is "
            f"{'above' if a > b else 'below'} {right} = {b:.{digits}g}"
            for holds, (name, left, a, right, b) in zip(met, sides)
            if met.all() or not holds
        )

    def accepts(self, alpha: float, rule: Conditions) -> bool:
        """Whether ``alpha`` meets ``rule``, or misses it by no more than rounding."""
        margins = self.margins(alpha, rule)
        if (margins >= 0).all() or not (margins > -1e-3).all():
            return bool((margins >= 0).all())
        verdict = self.verdict(alpha, rule)
        return verdict.holds or verdict.undecided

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
    t: Tester,
    test: Callable[..., Any],
    ray: Ray,
    alphas: ArrayLike,
    rule: Conditions,
    gap: float = 1e-4,
) -> None:
    """``test`` tells which of the steps meet ``rule``, but for those within ``gap`` of a tie."""

    def accepts(probe: Step) -> Any:
        return test(*probe.args, probe.alpha, *(probe.c1, probe.c2)[: len(rule.constants)])

    steps = np.asarray(alphas, dtype=float)
    for alpha, margins in zip(steps.tolist(), ray.margins(steps, rule).T):
        if (np.abs(margins) < gap).any():
            continue
        right, args = bool((margins >= 0).all()), (*ray.args, alpha, *rule.constants)
        t.statements += 1
        if _said(t, test(*args), right) == right:
            continue
        t.inputs_unchanged()
        step = Step(*ray.args, alpha, *rule.constants)
        suspect = sole_suspect(accepts, step, not right, rule.strong)
        note = ray.note
        if always(accepts, not right):
            note = f"It also says {not right} of over 100 other steps, good and bad alike."
        test(*args)  # A failure shows the latest call, and what it printed.
        message = (
            f"For α = {alpha:.7g} with {rule} it must say {right}, not {not right}: "
            f"{ray.evidence(alpha, rule)}. Here φ′(0) = ∇f(x)ᵀd = {step.slope:.5g}. {note}"
        )
        cause = suspect.words if suspect else ""
        raise Failure(message.strip(), cause, ray.drawing(alpha, rule, steps.max()))


def _said(t: Tester, value: Any, right: bool) -> bool:
    if value is None and not right:
        hint = "a path through the function ends without a return statement."
        t.slip("Expected the result to be False, but it is None.", hint)
        return False
    if isinstance(value, tuple | list) and [np.asarray(v).dtype for v in value] == [bool, bool]:
        t.slip("Expected one True or False, for both conditions together, but the result is two.")
        return all(map(t.boolean, value))
    return t.boolean(value)


def step_in(t: Tester, value: Any) -> float:
    """The step that ``value`` holds. To return more after it is a slip."""
    if isinstance(value, tuple) and len(value) > 1 and isinstance(value[0], int | float):
        t.slip(f"Expected the step alone, but the result is a tuple of {len(value)} values.")
        value = value[0]
    return t.number(value, "the step")


def judge_step(t: Tester, value: Any, ray: Ray, rule: Conditions, reach: float = 0.0) -> float:
    """``value`` is a positive step that meets ``rule``. Returns it as a float."""
    alpha = step_in(t, value)
    t.expect(alpha > 0, f"The step must be positive, but it is {alpha:.4g}.")
    if not ray.accepts(alpha, rule):
        message = f"It returns α = {alpha:.7g}. With {rule} {ray.evidence(alpha, rule)}."
        raise Failure(message, plot=ray.drawing(alpha, rule, reach))
    return alpha
