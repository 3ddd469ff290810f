"""The function of one variable that a line search works on: φ(α) = f(x + αd)."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arrays import Gradient, Objective, Vector, as_vector
from coursekit.methods.result import Event, Status, Stop
from coursekit.methods.run import CAUSES, Point, Run, length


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
            start = Point(x, float(f(x.copy())), np.array(grad(x.copy()), dtype=float))
        self.f, self.grad, self.start, self.guess = f, grad, start, guess
        self.x, self.d = start.x, np.asarray(d, dtype=float)
        self.noise = start.noise
        self.events: list[Event] = []
        self._values = {0.0: start.f}
        self._slopes = {0.0: float(start.g @ self.d)}
        self._trials: dict[float, None] = {}
        self._latest = (0.0, start.g)

    @classmethod
    def of(cls, phi: Callable[[float], float], slope: Callable[[float], float]) -> "Line":
        """The line for a function of one variable and its derivative."""
        return cls(lambda x: phi(x[0]), lambda x: np.array([slope(x[0])]), [0.0], [1.0])

    @classmethod
    def along(cls, run: Run, d: Vector, guess: float = 1.0) -> "Line":
        """The line from the current iterate of a run, with a guess that is of no use replaced."""
        guess = guess if 0 < guess < np.inf else 1.0
        # A nearly singular model can ask for a step that no search would find its way back from.
        if (reach := 1e12 * max(1.0, length(run.here.x))) < guess * length(d) < np.inf:
            guess = reach / length(d)
        line = cls(run.f, run.grad, run.here.x, d, guess=guess, start=run.here)
        line.noise = run.noise
        return line

    @property
    def trials(self) -> tuple[float, ...]:
        """The steps at which φ or its slope was evaluated, in order."""
        return tuple(self._trials)

    def value(self, alpha: float) -> float:
        """φ(α)."""
        if alpha not in self._values:
            self._trials[alpha] = None
            self._values[alpha] = float(self.f(self.x + alpha * self.d))
        return self._values[alpha]

    def slope(self, alpha: float) -> float:
        """φ′(α) = ∇f(x + αd)ᵀd."""
        if alpha not in self._slopes:
            self._slopes[alpha] = float(self._gradient(alpha) @ self.d)
        return self._slopes[alpha]

    def knows_slope(self, alpha: float) -> bool:
        """Whether φ′(α) has been evaluated, and so can be had for nothing."""
        return alpha in self._slopes

    def change(self, alpha: float) -> float:
        """φ(α) − φ(0), or NaN where φ is not finite.

        Near a minimizer this difference drowns in the rounding of f long before the slopes do.
        There it is computed from the slopes by the trapezoid rule, which is exact for a quadratic.
        """
        change = self.value(alpha) - self.value(0)
        if abs(change) <= self.noise:
            trapezoid = alpha * (self.slope(0) + self.slope(alpha)) / 2
            if abs(trapezoid) <= 2 * self.noise:
                return trapezoid
        return change if np.isfinite(change) else np.nan

    def point(self, alpha: float) -> Point:
        """x + αd, with its value and gradient."""
        return Point(self.x + alpha * self.d, self.value(alpha), self._gradient(alpha))

    def same_point(self, a: float, b: float) -> bool:
        """Whether the steps a and b are so close that they round to the same x."""
        return np.array_equal(self.x + a * self.d, self.x + b * self.d)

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
        if not np.isfinite(self.slope(0)):
            raise Stop(Status.NOT_FINITE, "The slope along d is not finite: try rescaling f.")
        if self.slope(0) >= 0:
            message = f"d is not a descent direction: the slope along it is {self.slope(0):.3g}."
            raise Stop(Status.NOT_DESCENT, message)

    def _gradient(self, alpha: float) -> Vector:
        # Only the latest gradient is kept, so a search needs O(n) memory however long it takes.
        if alpha != self._latest[0]:
            self._trials[alpha] = None
            self._latest = (alpha, np.array(self.grad(self.x + alpha * self.d), dtype=float))
        return self._latest[1]


StepRule: TypeAlias = Callable[[Line], float]

NO_STEP = f"The line search found no acceptable step. {CAUSES}"
