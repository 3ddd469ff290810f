"""The function of one variable that a line search works on: φ(α) = f(x + αd)."""

from collections.abc import Callable
from math import inf, isfinite, nan
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg.blas import ddot, dnrm2

from coursekit.arrays import Gradient, Objective, Vector, as_vector
from coursekit.methods.counted import Counted
from coursekit.methods.result import Event, Status, Stop
from coursekit.methods.run import CAUSES, Point, Run


class Line:
    """φ(α) = f(x + αd) and its slope. Each is evaluated once, and the trial steps are recorded.

    ``guess`` is the step to try first. ``start`` saves evaluating f and its gradient at x again.
    """

    def __init__(
        self,
        f: Objective,
        grad: Gradient,
        x: ArrayLike,
        d: ArrayLike,
        *,
        guess: float = 1.0,
        start: Point | None = None,
    ) -> None:
        if start is None:
            x = as_vector(x, "x")
            d = as_vector(d, "d", x.size)
            f, grad = Counted(f, "f", ()), Counted(grad, "grad", x.shape)
            start = Point(x, f(x), grad(x))
        elif not (isinstance(f, Counted) and isinstance(grad, Counted)):
            f, grad = Counted(f, "f", ()), Counted(grad, "grad", start.x.shape)
        self.f, self.grad, self.start, self.guess = f, grad, start, guess
        self.x, self.d = start.x, np.asarray(d, dtype=float)
        self.noise = start.noise
        self.events: list[Event] = []
        self._values: dict[float, float] = {0: start.f}
        self._slopes: dict[float, float] = {0: float(start.g.dot(self.d))}
        self._trials: dict[float, None] = {}
        # Only the latest trial's vectors are kept, so a search of any length needs O(n) memory.
        self._alpha, self._x = 0.0, start.x
        self._g: Vector | None = start.g
        self._point: Point | None = start

    @classmethod
    def of(cls, phi: Callable[[float], float], slope: Callable[[float], float]) -> "Line":
        """The line for a function of one variable and its derivative."""
        return cls(lambda x: phi(x[0]), lambda x: np.array([slope(x[0])]), [0.0], [1.0])

    @classmethod
    def along(cls, run: Run, d: Vector, guess: float = 1.0) -> "Line":
        """The line from the current iterate of a run, with a guess that is of no use replaced."""
        guess = guess if 0 < guess < inf else 1.0
        # A nearly singular model can ask for a step that no search would find its way back from.
        if 1e12 < guess * dnrm2(d) < inf:
            guess = min(guess, 1e12 * max(1.0, dnrm2(run.here.x)) / dnrm2(d))
        line = cls(run.f, run.grad, run.here.x, d, guess=guess, start=run.here)
        line.noise = run.noise
        return line

    @property
    def trials(self) -> tuple[float, ...]:
        """The steps at which φ or its slope was evaluated, in order."""
        return tuple(self._trials)

    def value(self, alpha: float) -> float:
        """φ(α)."""
        if (value := self._values.get(alpha)) is None:
            value = self._values[alpha] = self.f(self._visit(alpha))
        return value

    def slope(self, alpha: float) -> float:
        """φ′(α) = ∇f(x + αd)ᵀd."""
        if (slope := self._slopes.get(alpha)) is None:
            slope = self._slopes[alpha] = ddot(self._gradient(alpha), self.d)
        return slope

    def knows_slope(self, alpha: float) -> bool:
        """Whether φ′(α) has been evaluated, and so can be had for nothing."""
        return alpha in self._slopes

    def change(self, alpha: float) -> float:
        """φ(α) − φ(0), or NaN where φ is not finite.

        Near a minimizer this difference drowns in the rounding of f long before the slopes do.
        There it is computed from the slopes by the trapezoid rule, which is exact for a quadratic.
        """
        change = self.value(alpha) - self.start.f
        if abs(change) <= self.noise:
            trapezoid = alpha * (self.slope(0) + self.slope(alpha)) / 2
            if abs(trapezoid) <= 2 * self.noise:
                return trapezoid
        return change if isfinite(change) else nan

    def point(self, alpha: float) -> Point:
        """x + αd, with its value and gradient."""
        if alpha != self._alpha or self._point is None:
            self._point = Point(self._visit(alpha), self.value(alpha), self._gradient(alpha))
        return self._point

    def same_point(self, a: float, b: float) -> bool:
        """Whether the steps a and b are so close that they round to the same x."""
        return bool((self.x + a * self.d == self.x + b * self.d).all())

    def negligible(self, alpha: float) -> bool:
        """Whether α is so short that neither φ nor its slope has moved."""
        return self.same_point(alpha, 0) or (
            abs(self.value(alpha) - self.value(0)) <= self.noise
            and abs(self.slope(alpha) - self.slope(0)) <= 1e-3 * abs(self.slope(0))
        )

    def changes(self) -> list[float]:
        """For each trial, the larger of the change in φ and the change that φ′(0) predicts."""
        return [
            max(abs(self.value(a) - self.value(0)), abs(a * self.slope(0))) for a in self.trials
        ]

    def require_descent(self) -> None:
        """Stop unless φ′(0) < 0, which every search needs."""
        slope = self.slope(0)
        if not isfinite(slope):
            raise Stop(Status.NOT_FINITE, "The slope along d is not finite: try rescaling f.")
        if slope >= 0:
            message = f"d is not a descent direction: the slope along it is {slope:.3g}."
            raise Stop(Status.NOT_DESCENT, message)

    def _visit(self, alpha: float) -> Vector:
        """x + αd, which becomes the latest trial."""
        if alpha != self._alpha:
            self._trials[alpha] = None
            self._x = self.x + (self.d if alpha == 1 else alpha * self.d)
            self._alpha, self._g, self._point = alpha, None, None
        return self._x

    def _gradient(self, alpha: float) -> Vector:
        x = self._visit(alpha)
        if self._g is None:
            self._g = self.grad(x)
        return self._g


StepRule: TypeAlias = Callable[[Line], float]

NO_STEP = f"The line search found no acceptable step. {CAUSES}"
