"""The bookkeeping that the loops share: counted evaluations, the stopping test and the trace."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import norm
from scipy.sparse import issparse

from coursekit.arguments import check_count, check_tolerance
from coursekit.arrays import EPS, Gradient, Hessian, Matrix, Objective, Vector, as_vector
from coursekit.methods.result import Result, Status, Step, Stop

TOL = 1e-6
MAX_ITER = 10_000

NO_BOTTOM = "f keeps falling, and seems to be unbounded below."
CAUSES = "Either tol is below what rounding allows, f is not smooth, or grad is not its gradient."


def length(v: Vector) -> float:
    """The 2-norm, computed so that it neither overflows nor underflows."""
    return float(norm(v, check_finite=False))


class Counted:
    """A user's function, with its calls counted and the shape of its value checked.

    Arrays are copied on the way in and out, so the function may overwrite or reuse them. After the
    first call, an overflow or a domain error gives NaN: trial points may lie outside the domain.
    """

    def __init__(self, function: Callable[[Vector], Any], name: str, shape: tuple[int, ...]):
        if not callable(function):
            raise ValueError(f"{name} must be a function of x, but it is {function!r}")
        self.function, self.name, self.shape = function, name, shape
        self.calls = 0

    def __call__(self, x: Vector) -> Any:
        self.calls += 1
        try:
            value = self.function(x.copy())
        except (ArithmeticError, ValueError) as error:
            outside = isinstance(error, ArithmeticError) or "math domain" in str(error)
            if self.calls == 1 or not outside:
                raise
            value = np.full(self.shape, np.nan)
        array = self._checked(value)
        return array if self.shape else float(array)

    def _checked(self, value: Any) -> Vector:
        try:
            array = np.asarray(value.toarray() if issparse(value) else value)
        except ValueError:  # a ragged sequence, such as a value together with its gradient
            array = np.empty(len(value), dtype=object)
        fits = array.shape == self.shape or array.size == 1 == prod(self.shape)
        if array.dtype.kind not in "fiu" or not fits:
            wanted = f"a real array of shape {self.shape}" if self.shape else "one real number"
            found = f"shape {array.shape} of {array.dtype}" if array.ndim else repr(value)
            raise ValueError(f"{self.name} must return {wanted}, but it returned {found}")
        return array.astype(float).reshape(self.shape)


@dataclass(frozen=True, eq=False)
class Point:
    """An iterate x, with its value f and its gradient g."""

    x: Vector
    f: float
    g: Vector

    @cached_property
    def g_norm(self) -> float:
        """‖g‖."""
        return length(self.g)

    @cached_property
    def noise(self) -> float:
        """The rounding to expect in f: a few units in its last place, and that of storing x."""
        return EPS * (16 * abs(self.f) + float(np.abs(self.g) @ np.abs(self.x)))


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
        self.f, self.grad = Counted(f, "f", ()), Counted(grad, "grad", x.shape)
        self.hess = Counted(hess, "hess", (x.size, x.size)) if hess is not None else None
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
        B = self.hess(self.here.x)
        if not np.isfinite(B).all():
            if self.nit == 0:
                raise ValueError("hess must be finite at x0, but it holds NaN or infinity")
            raise Stop(Status.NOT_FINITE, "The Hessian is not finite at x.")
        return B / 2 + B.T / 2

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
        if not (np.isfinite(point.f) and np.isfinite(point.g_norm) and np.isfinite(point.x).all()):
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
            message=stop.message,
            nit=self.nit,
            nfev=self.f.calls,
            njev=self.grad.calls,
            nhev=self.hess.calls if self.hess else 0,
            trace=tuple(self._steps),
        )

    def _note_progress(self, point: Point) -> None:
        # A step is idle if it sets no record for f or for ‖g‖, and moves f by no more than noise.
        self._idle += 1
        if point.g_norm < self._lowest_g or abs(point.f - self.here.f) > self.noise:
            self._idle, self._lowest_g = 0, min(point.g_norm, self._lowest_g)
        if point.f < self._lowest_f - self.noise:
            self._idle, self._lowest_f, self._lowest_g = 0, point.f, point.g_norm
            self._measured_noise = 0.0
