"""The bookkeeping that the loops share: counted evaluations, the stopping test and the trace."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from math import isfinite
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg.blas import ddot, dnrm2

from coursekit.arguments import check_count, check_tolerance
from coursekit.arrays import EPS, Gradient, Hessian, Matrix, Objective, Vector, as_vector
from coursekit.methods.counted import Counted, left_domain, may_have_left_domain
from coursekit.methods.result import Result, Status, Step, Stop

TOL = 1e-6
MAX_ITER = 10_000

NO_BOTTOM = "f keeps falling, and seems to be unbounded below."
CAUSES = "Either tol is below what rounding allows, f is not smooth, or grad is not its gradient."


def length(v: Vector) -> float:
    """The 2-norm, computed so that it neither overflows nor underflows."""
    return float(dnrm2(v)) if np.size(v) else 0.0


@dataclass(slots=True, eq=False)
class Point:
    """An iterate x, with its value f, its gradient g, and ‖g‖.

    ``noise`` is the rounding to expect in f: a few units in its last place, and that of storing x.
    """

    x: Vector
    f: float
    g: Vector
    g_norm: float = field(init=False)
    noise: float = field(init=False)

    def __post_init__(self) -> None:
        self.g_norm = dnrm2(self.g)
        self.noise = EPS * (16 * abs(self.f) + ddot(abs(self.g), abs(self.x)))


class Run:
    """One run of a method. ``here`` is the current iterate, and ``nit`` counts the steps."""

    def __init__(
        self,
        f: Objective,
        x0: ArrayLike,
        grad: Gradient,
        hess: Hessian | None,
        tol: float,
        max_iter: int,
        trace: bool,
    ) -> None:
        x = as_vector(x0, "x0")
        if x.size == 0:
            raise ValueError("x0 must have at least one entry")
        check_tolerance(tol)
        check_count("max_iter", max_iter)
        self.tol, self.max_iter, self.nit = tol, max_iter, 0
        self._functions: list[Counted] = []
        self.f, self.grad = self._counted(f, "f", ()), self._counted(grad, "grad", x.shape)
        self.hess = self._counted(hess, "hess", (x.size, x.size)) if hess is not None else None
        self._hessian: tuple[Vector, Matrix] | None = None
        if not np.isfinite(value := self.f(x)):
            raise ValueError(f"f must be finite at x0, but it is {value}")
        if not np.isfinite(g := self.grad(x)).all():
            raise ValueError("grad must be finite at x0, but it holds NaN or infinity")
        self.start = self.here = Point(x, value, g)
        self._measured_noise = 0.0
        self._lowest_f, self._lowest_g, self._idle = value, self.here.g_norm, 0
        self._steps = [Step(x=x, fun=value, grad_norm=self.here.g_norm)] if trace else []

    @classmethod
    def with_hessian(
        cls, f: Objective, x0: ArrayLike, grad: Gradient, hess: Hessian | None, *limits: Any
    ) -> "Run":
        """A run of a method that cannot do without ``hess``."""
        if hess is None:
            raise ValueError("hess is needed by this method: pass a function of x")
        return cls(f, x0, grad, hess, *limits)

    def hessian(self) -> Matrix:
        """The Hessian at the current iterate, made exactly symmetric."""
        assert self.hess is not None
        x, B = self._hessian or (None, None)
        if B is None or x is not self.here.x:
            B = self.hess(self.here.x)
        if not np.isfinite(B).all():
            if self.nit == 0:
                raise ValueError("hess must be finite at x0, but it holds NaN or infinity")
            raise Stop(Status.NOT_FINITE, "The Hessian is not finite at x.")
        return B / 2 + B.T / 2

    def admits(self, point: Point) -> bool:
        """Whether the run could go on from a trial point: f and its derivatives are finite there.

        The Hessian is asked for only if the next step will need it, and is kept for that step.
        """
        if not (isfinite(point.f) and isfinite(point.g_norm)):
            return False
        if self.hess is None or point.g_norm <= self.tol or self.nit + 1 >= self.max_iter:
            return True
        if not np.isfinite(B := self.hess(point.x)).all():
            return False
        self._hessian = (point.x, B)
        return True

    @property
    def noise(self) -> float:
        """The size of a change in f that may be nothing but rounding."""
        return max(self.here.noise, self._measured_noise)

    def raise_noise(self, changes: Iterable[float]) -> bool:
        """After a failure, take the small ``changes`` that were seen in f to be its rounding.

        A sum whose terms cancel has a far larger error than its size suggests. Returns whether
        the allowance has grown, so that another try is worthwhile.
        """
        plausible = 1e-6 * abs(self.here.f) + self.start.noise
        noise = 4 * max((change for change in changes if change <= plausible), default=0.0)
        if self._measured_noise or noise <= self.noise:
            return False
        self._measured_noise = noise
        return True

    def unfinished(self) -> bool:
        """Whether the gradient is still above the tolerance. Stops a run that gets nowhere."""
        if self.here.g_norm <= self.tol:
            return False
        if self.nit >= self.max_iter:
            raise Stop(Status.MAX_ITER, f"Took {self.nit} steps: raise max_iter to go on.")
        if self.here.f < -1e100 * (1 + abs(self.start.f)):
            raise Stop(Status.UNBOUNDED, NO_BOTTOM)
        if self._idle > 50 + self.nit / 2 + self.here.x.size:
            raise Stop(Status.STALLED, f"Neither f nor its gradient is falling any more. {CAUSES}")
        return True

    def move_to(self, point: Point, **record: Any) -> None:
        """Count a step that ends at ``point``. ``record`` holds further fields of its ``Step``."""
        if not (isfinite(point.f) and isfinite(point.g_norm) and isfinite(dnrm2(point.x))):
            raise Stop(Status.NOT_FINITE, "f or its gradient is not finite after the next step.")
        self._note_progress(point)
        self.here = point
        self.nit += 1
        if self._steps:
            self._steps.append(Step(x=point.x, fun=point.f, grad_norm=point.g_norm, **record))

    def result(self, stop: Stop | None = None) -> Result:
        """The result at the current iterate, which has converged unless ``stop`` says otherwise."""
        stop = stop or Stop(Status.CONVERGED, "The gradient's norm is at most tol.")
        return Result(
            x=self.here.x.copy(),
            fun=self.here.f,
            jac=self.here.g,
            status=stop.status,
            message=stop.message + self._what_was_raised(stop),
            nit=self.nit,
            nfev=self.f.calls,
            njev=self.grad.calls,
            nhev=self.hess.calls if self.hess else 0,
            trace=tuple(self._steps),
        )

    def _counted(
        self, function: Callable[[Vector], Any], name: str, shape: tuple[int, ...]
    ) -> Counted:
        self._functions.append(Counted(function, name, shape, may_have_left_domain))
        return self._functions[-1]

    def _what_was_raised(self, stop: Stop) -> str:
        """A sentence on the error, if any, that has stood in the way since the last progress.

        If the run is stuck at an error that is no known sign of the domain's edge, that error may
        be a bug, and is raised.
        """
        if stop.status is Status.CONVERGED:
            return ""
        for function in self._functions:
            if error := function.error:
                if stop.status is not Status.MAX_ITER and not left_domain(error):
                    raise error
                return f" At a trial point, {function.name} raised {type(error).__name__}: {error}"
        return ""

    def _forget_errors(self) -> None:
        for function in self._functions:
            function.error = None

    def _note_progress(self, point: Point) -> None:
        # A step is idle if it sets no record for f or for ‖g‖, and moves f by no more than noise.
        noise = self.noise
        if point.f < self._lowest_f - noise:
            self._idle, self._lowest_f, self._lowest_g = 0, point.f, point.g_norm
            self._measured_noise = 0.0
            self._forget_errors()
        elif point.g_norm < self._lowest_g or abs(point.f - self.here.f) > noise:
            self._idle, self._lowest_g = 0, min(point.g_norm, self._lowest_g)
        else:
            self._idle += 1
