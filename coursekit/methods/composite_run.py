"""The bookkeeping of a run on F = f + h, where a subgradient of F stands in for the gradient."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arrays import EPS, Gradient, Hessian, Objective, Vector
from coursekit.methods.result import Result, Status, Step, Stop
from coursekit.methods.run import Counted, Point, Run, length
from coursekit.problems.penalties import Prox


class CompositeRun(Run):
    """``here`` holds F(x) and a residual. The run converges when that is a small subgradient of F.

    Only a prox yields a subgradient. Where none is known, as at x0, the residual is infinite.
    ``g0`` is ∇f(x0).
    """

    def __init__(
        self,
        f: Objective,
        x0: ArrayLike,
        grad: Gradient,
        hess: Hessian | None,
        h: Objective,
        prox: Prox,
        tol: float,
        max_iter: int,
        trace: bool,
    ) -> None:
        super().__init__(f, x0, grad, hess, tol, max_iter, trace)
        if not callable(prox):
            raise ValueError(f"prox must be a function of v and step, but it is {prox!r}")
        x, self.g0 = self.here.x, self.here.g
        self.h, self._prox, self._noise = self._counted(h, "h", ()), prox, 0.0
        if not (value := self.here.f + self.h(x)) > -np.inf:
            raise ValueError(f"h must be a number or +∞ at x0, but it is {value}")
        self._trace, self._steps = trace, []
        self._stand_at(x, value, None)

    def F(self, x: Vector) -> float:
        """f(x) + h(x)."""
        return float(self.f(x) + self.h(x))

    def prox(self, v: Vector, step: float) -> Vector:
        """The user's prox, with the shape of its value checked."""
        if not np.isfinite(v).all():
            raise Stop(Status.NOT_FINITE, "The gradient step is not finite: try a shorter step.")
        p = Counted(lambda point: self._prox(point, step), "prox", v.shape)(v)
        # The subgradient (v − p)/step inherits the rounding of v and p.
        self._noise = 4 * EPS * length(p) / step
        return p

    def small(self, residual: Vector) -> bool:
        """Whether this residual would end the run."""
        return length(residual) <= max(self.tol, self._noise)

    def arrive(self, x: Vector, residual: Vector | None, **record: Any) -> None:
        """Count a step that ends at x. ``record`` holds further fields of its ``Step``."""
        value = self.F(x)
        if not np.isfinite([value, length(x), 0 if residual is None else length(residual)]).all():
            raise Stop(
                Status.NOT_FINITE,
                "f, h or the gradient is not finite after the next step: "
                "try a shorter step, and check that prox belongs to h.",
            )
        self.nit += 1
        if value < self.here.f - 16 * EPS * abs(value):
            self._forget_errors()
        self._stand_at(x, value, residual, **record)

    def unfinished(self) -> bool:
        """Whether to go on. A residual that is lost in rounding proves nothing, and stalls."""
        if self.here.g_norm + self._noise <= self.tol:
            return False
        if self.here.g_norm <= self._noise:
            raise Stop(Status.STALLED, "Steps are lost in rounding: raise tol, or the step.")
        if self.nit >= self.max_iter:
            raise Stop(Status.MAX_ITER, f"Took {self.nit} steps: raise max_iter to go on.")
        return True

    def result(self, stop: Stop | None = None) -> Result:
        """The result, whose ``fun`` is F(x) and whose ``jac`` is the last residual."""
        converged = Stop(Status.CONVERGED, "F has a subgradient whose norm is at most tol.")
        return super().result(stop or converged)

    def _stand_at(self, x: Vector, value: float, residual: Vector | None, **record: Any) -> None:
        self.here = Point(x, value, np.full(x.size, np.inf) if residual is None else residual)
        if self._trace:
            size = np.inf if residual is None else self.here.g_norm
            self._steps.append(Step(x=x, fun=value, grad_norm=size, **record))
