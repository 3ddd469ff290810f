"""Problems F = f + h with their proximal operators, and judges of the methods that solve them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arrays import Matrix, Vector
from coursekit.marking.tester import Tester
from coursekit.problems import Problem
from coursekit.problems.composite import Composite, planted
from coursekit.problems.penalties import Prox, box_indicator, l1_penalty
from coursekit.theorems.proximal import accelerated_steps, proximal_steps


@dataclass(frozen=True)
class Splitting:
    """A composite problem, the prox of its h, and the step to solve it with."""

    problem: Composite
    prox: Prox
    step: float

    @classmethod
    def l1(cls, problem: Composite, weight: float, step: float) -> Self:
        """``problem``, whose h is weight·‖x‖₁."""
        return cls(problem, lambda v, step: v - np.clip(v, -step * weight, step * weight), step)

    @classmethod
    def sparse(
        cls, smooth: Problem, step: float, rng: np.random.Generator, weight: float = 0.7
    ) -> Self:
        """An ℓ₁ problem. Every second entry of its minimizer is zero."""
        n = smooth.x0.size
        x_star = rng.choice([-1, 1], n) * rng.uniform(1, 2, n) * (np.arange(n) % 2 == 0)
        return cls.l1(planted(smooth, l1_penalty(weight), x_star, rng), weight, step)

    @classmethod
    def boxed(cls, smooth: Problem, step: float, rng: np.random.Generator) -> Self:
        """A problem on the box from −1 to 2, with a start outside it and a minimizer on a face."""
        x_star, x0 = rng.uniform(-0.5, 0.5, (2, smooth.x0.size))
        x_star[0], x0[0] = 2, -4
        problem = planted(replace(smooth, x0=x0), box_indicator(-1, 2), x_star, rng)
        return cls(problem, lambda v, step: np.clip(v, -1.0, 2.0), step)

    def starting_at(self, x0: ArrayLike) -> Self:
        """The same problem from another start, which keeps its dtype."""
        smooth = replace(self.problem.smooth, x0=np.array(x0))
        return replace(self, problem=replace(self.problem, smooth=smooth))

    def forward(self, y: Vector) -> Vector:
        """The gradient step from y."""
        return y - self.step * self.problem.smooth.grad(y)

    def advance(self, y: Vector) -> Vector:
        """The proximal gradient step from y."""
        return self.prox(self.forward(y), self.step)


@dataclass(frozen=True)
class ProximalRuns:
    """Runs a student's method, plain or ``accelerated``, and judges its steps."""

    t: Tester
    method: Callable[..., Any]
    accelerated: bool = False

    def steps(self, case: Splitting, n_steps: int) -> Matrix:
        """The iterates, whose steps are all right. A list that is one entry off passes here."""
        x = self.run(case, n_steps)
        if len(x) < max(n_steps, 2) or len(x) > n_steps + 2:
            self._count(x, n_steps)
        self._judge(case, x)
        return x

    def length(self, case: Splitting, n_steps: int) -> None:
        """The list has x0 and exactly ``n_steps`` more entries, and its first step is right."""
        x = self.t.iterates(self._call(case, n_steps), case.problem.smooth.x0)
        self._count(x, n_steps)
        if n_steps:
            self._judge(case, x[:2])

    def run(self, case: Splitting, n_steps: int) -> Matrix:
        """The iterates, not yet judged. A missing x0 is put back: only ``length`` charges it."""
        result, x0 = self._call(case, n_steps), case.problem.smooth.x0
        short = isinstance(result, list | tuple) and len(result) == n_steps > 0
        # A first entry that equals the last may be an x0 that was overwritten.
        if short and not any(np.array_equal(result[0], x) for x in (x0, result[-1])):
            result = [x0, *result]
        return self.t.iterates(result, x0)

    def _call(self, case: Splitting, n_steps: int) -> Any:
        smooth = case.problem.smooth
        return self.method(smooth.grad, case.prox, smooth.x0, case.step, n_steps)

    def _count(self, x: Matrix, n_steps: int) -> None:
        self.t.expect(
            len(x) == n_steps + 1,
            f"With n_steps = {n_steps} the list must have length {n_steps + 1}, not {len(x)}.",
            "the list is x0 and one iterate for each step, and there is no stopping test.",
        )

    def _judge(self, case: Splitting, x: Matrix) -> None:
        if self.accelerated:
            beta = max(_usual_momenta(len(x)), key=lambda beta: _agreement(case, x, beta))
            verdict = accelerated_steps(case.problem, x, step=case.step, momentum=list(beta))
        else:
            beta = np.zeros(len(x))
            verdict = proximal_steps(case.problem, x, step=case.step)
        k = verdict.first_failure
        self.t.holds(verdict, "" if k is None else _cause(case, x, k, beta, self.accelerated))


def _usual_momenta(count: int) -> list[Vector]:
    """Both sequences β_0, β_1, …, each also counted from one place later or earlier.

    The earlier count begins with a negative term, which may be raised to zero. A loop that counts
    from 1 and extrapolates before it steps uses k/(k + 3) from two places later.
    """
    t = np.zeros(count + 2)
    for k in range(count + 1):
        t[k + 1] = 0.5 + np.sqrt(0.25 + t[k] ** 2)
    index = np.arange(-1, count)
    return [
        beta
        for early in ((t[:-1] - 1) / t[1:], index / (index + 3))
        for beta in (early[1:], early[2:], early, np.maximum(early, 0))
    ] + [(index + 3) / (index + 6)]


def _extrapolated(x: Matrix, k: int, beta: Vector) -> Vector:
    return x[k] + beta[k - 1] * (x[k] - x[k - 1]) if k else x[0]


def _agreement(case: Splitting, x: Matrix, beta: Vector) -> tuple[int, float]:
    """How many steps fit the momentum ``beta``, and then how closely. More is better."""
    total = 0.0
    for k in range(len(x) - 1):
        step = case.advance(_extrapolated(x, k, beta))
        if not _same(step, x[k + 1]):
            return k, 0.0
        total += float(np.abs(step - x[k + 1]).max())
    return len(x), -total


def _same(a: Vector, b: Vector) -> bool:
    return bool(np.abs(a - b).max() <= 1e-9 * np.abs(b).max())


def _cause(case: Splitting, x: Matrix, k: int, beta: Vector, accelerated: bool) -> str:
    """The known mistake that would give the wrong iterate k + 1, or else where to look."""
    prox, step, grad = case.prox, case.step, case.problem.smooth.grad
    y = _extrapolated(x, k, beta)
    v, right = case.forward(y), case.advance(y)
    if k == 0:
        other = "each step is one gradient step, then one call of prox, with the same step in both."
        known = {
            "x0 is listed twice, or x is never updated.": y,
            "the prox is never applied, or it comes before the gradient step.": v,
            "the prox is not given the step: call prox(v, step).": prox(v, 1.0),
            "the prox is applied twice, which counts h twice.": prox(right, step),
            "the gradient step goes uphill.": prox(2 * y - v, step),
            "the gradient is not multiplied by the step.": prox(y - grad(y), step),
            "the prox must come after the gradient step.": case.forward(prox(y, step)),
            "the iterates are stored as integers.": np.trunc(right),
        }
    elif accelerated:
        other = "the first step is right, so look at βₖ and yₖ. The list holds the xₖ, not the yₖ."
        known = {
            "the momentum is lost: this is a plain step from xₖ.": case.advance(x[k]),
            "the gradient is taken at xₖ, not at yₖ.": prox(y - step * grad(x[k]), step),
            "the step starts from xₖ, not from yₖ.": prox(x[k] - step * grad(y), step),
        }
    else:
        other = "the first step is right, so look for a stale value, or a term that vanished at x0."
        known = {"the gradient is one step old.": prox(y - step * grad(x[k - 1]), step)}
    return next((cause for cause, point in known.items() if _same(point, x[k + 1])), other)
