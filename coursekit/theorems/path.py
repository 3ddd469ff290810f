"""A list of iterates with all that the checks recompute from it, and its rounding errors.

Errors are kept entry by entry, so that they follow the units of each variable. Those of f and its
derivatives are measured: see ``coursekit.theorems.noise``.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from coursekit.arrays import EPS, Matrix, Vector, as_rows
from coursekit.problems import Problem
from coursekit.theorems.noise import noise, sensitivity, spacings

# A first-order error bound counts one rounding. A solve or a long formula makes many.
ROUNDING = 64 * EPS
# Taking a step and storing its end, or the last operations of a function, make a few.
STORING = 8 * EPS
# The allowance for measured noise, in standard deviations. The measurement is itself rough.
DEVIATIONS = 32
# Below this, floats lose their digits.
UNDERFLOW = float(np.finfo(float).tiny)


@dataclass(frozen=True, eq=False)
class Path:
    """Row k of ``x``, ``f`` and ``g`` belongs to x_k. Row k of ``s`` is step k, x_{k+1} − x_k.

    ``around`` is another path in the same region, if this one is too short to show its size.
    """

    problem: Problem
    x: Matrix
    around: "Path | None" = field(default=None, repr=False)

    @classmethod
    def of(cls, problem: Problem, iterates: ArrayLike) -> "Path":
        """The path through ``iterates``. NaN is let in, so that a check can fail on it."""
        return cls(problem, as_rows(iterates, "iterates", problem.x0.size))

    def through(self, points: ArrayLike) -> "Path":
        """A path of the same problem through other points nearby, such as x* alone."""
        return Path(self.problem, np.array(points, dtype=float).reshape(-1, self.x.shape[1]), self)

    @cached_property
    def f(self) -> Vector:
        """f(x_k)."""
        return np.array([self.problem.f(x) for x in self.x], dtype=float)

    @cached_property
    def g(self) -> Matrix:
        """∇f(x_k)."""
        return np.array([self.problem.grad(x) for x in self.x], dtype=float).reshape(self.x.shape)

    @cached_property
    def s(self) -> Matrix:
        """x_{k+1} − x_k."""
        return np.diff(self.x, axis=0)

    @cached_property
    def x_norm(self) -> Vector:
        """‖x_k‖."""
        return np.linalg.norm(self.x, axis=1)

    @cached_property
    def g_norm(self) -> Vector:
        """‖g_k‖."""
        return np.linalg.norm(self.g, axis=1)

    @cached_property
    def s_norm(self) -> Vector:
        """‖s_k‖."""
        return np.linalg.norm(self.s, axis=1)

    @cached_property
    def slope(self) -> Vector:
        """g_kᵀs_k, the slope at the start of each step."""
        return (self.g[:-1] * self.s).sum(axis=1)

    @cached_property
    def end_slope(self) -> Vector:
        """g_{k+1}ᵀs_k, the slope at the end of each step."""
        return (self.g[1:] * self.s).sum(axis=1)

    @cached_property
    def curvature(self) -> Vector:
        """The size of the Hessian at x_k: L if it is known, else measured on a nearby step."""
        if self.problem.L is not None:
            return np.full(len(self.x), self.problem.L)
        change = np.linalg.norm(np.diff(self.g, axis=0), axis=1)
        secant = np.divide(change, self.s_norm, out=np.zeros_like(change), where=self.s_norm > 0)
        # The smaller neighbor counts, so one wild step cannot widen the allowance of the next.
        padded = np.concatenate([secant[:1], secant, secant[-1:]])
        return np.fmin(padded[:-1], padded[1:]) if secant.size else np.zeros(len(self.x))

    @cached_property
    def x_errors(self) -> Matrix:
        """The rounding in each entry of x_k, from storing it."""
        return STORING * np.abs(self.x)

    @cached_property
    def s_errors(self) -> Matrix:
        """The rounding in each entry of s_k, which comes from storing its two ends."""
        return self.x_errors[:-1] + self.x_errors[1:]

    @cached_property
    def f_noise(self) -> Vector:
        """How far the computed f(x_k) can be from the true value at that very point."""
        problem = self.problem
        return self._noise(problem.f, self.f, problem.grad)

    @cached_property
    def g_noise(self) -> Matrix:
        """The same, for each entry of g_k."""
        return self._noise(self.problem.grad, self.g)

    @cached_property
    def f_error(self) -> Vector:
        """The rounding in f(x_k): its noise, and its change within the rounding of x_k."""
        return self.f_noise + ((np.abs(self.g) + self.g_errors) * self.x_errors).sum(axis=1)

    @cached_property
    def g_errors(self) -> Matrix:
        """The same, for each entry of g_k."""
        return self.g_noise + self._sensitivity(self.problem.grad, self.g)

    @cached_property
    def g_error(self) -> Vector:
        """The rounding in g_k, in norm."""
        return np.hypot.reduce(self.g_errors, axis=1)

    @cached_property
    def s_error(self) -> Vector:
        """The rounding in s_k, in norm."""
        return np.hypot.reduce(self.s_errors, axis=1)

    @cached_property
    def slope_errors(self) -> Matrix:
        """The rounding in ``slope``, and that in ``end_slope``, as two rows."""
        moved = np.abs(self.s) + self.s_errors
        return UNDERFLOW + np.array(
            [
                (np.abs(self.g[end]) * self.s_errors + self.g_errors[end] * moved).sum(axis=1)
                for end in (slice(None, -1), slice(1, None))
            ]
        )

    @cached_property
    def slope_error(self) -> Vector:
        """The rounding in ``slope`` and in ``end_slope`` together."""
        return self.slope_errors.sum(axis=0)

    @cached_property
    def decrease_error(self) -> Vector:
        """The rounding in f(x_k) − f(x_{k+1})."""
        return self.f_error[:-1] + self.f_error[1:]

    @cached_property
    def gap(self) -> Vector:
        """f(x_k) − f*, for a problem whose f* is known."""
        assert self.problem.f_star is not None
        return self.f - self.problem.f_star

    @cached_property
    def gap_error(self) -> Vector:
        """The rounding in ``gap``, which includes that of f*."""
        f_star, x_star = self.problem.f_star, self.problem.x_star
        assert f_star is not None
        at_minimizer = 0.0 if x_star is None else self.through(x_star).f_error[0]
        return self.f_error + STORING * abs(f_star) + at_minimizer

    def x_star_error(self, mu: float) -> float:
        """How far the stated x* can be from the true one. A gradient e leaves it within e/μ."""
        assert self.problem.x_star is not None
        star = self.through(self.problem.x_star)
        residual = min(star.g_norm[0], star.g_error[0]) + np.hypot.reduce(star.g_noise[0])
        return float(residual / mu + np.hypot.reduce(star.x_errors[0]))

    def errors_of(self, function: Callable[[Vector], Any], values: NDArray[Any]) -> NDArray[Any]:
        """The rounding in each entry of ``values``, the results of ``function`` at the x_k."""
        return self._noise(function, values) + self._sensitivity(function, values)

    @cached_property
    def extent(self) -> Vector:
        """How far each variable ranges: over the path, the problem's start and its minimizer."""
        known = [x for x in (self.problem.x0, self.problem.x_star) if x is not None]
        points = np.vstack([self.x[np.isfinite(self.x).all(axis=1)], *known])
        extent = np.ptp(points, axis=0)
        return extent if self.around is None else np.maximum(extent, self.around.extent)

    @cached_property
    def _alike(self) -> list[NDArray[np.intp]]:
        """The points, in groups within which x, f and g each have about one size.

        Rounding is measured once for each group, which spares a long run most of the work.
        """
        unit = np.where(self.extent > 0, self.extent, 1.0)
        with np.errstate(all="ignore"):
            x, g = (np.abs(a).max(axis=1, initial=0) for a in (self.x / unit, self.g * unit))
        sizes = np.column_stack([x, self.f, g])
        groups: dict[bytes, list[int]] = {}
        for k, key in enumerate(np.frexp(sizes)[1] // [2, 4, 4] + 1000 * (sizes == 0)):
            if np.isfinite(sizes[k]).all():
                groups.setdefault(key.tobytes(), []).append(k)
        return [np.array(group) for group in groups.values()]

    @cached_property
    def _probes(self) -> list[tuple[int, list[Vector]]]:
        """For each group, the point at which to measure, and the spacings to use there."""
        f, grad = self.problem.f, self.problem.grad
        points = [group[np.abs(self.f[group]).argmax()] for group in self._alike]
        return [(k, spacings(f, grad, self.x[k], self.extent)) for k in points]

    def _noise(
        self, function: Callable[[Vector], Any], values: NDArray[Any], grad: Any = None
    ) -> NDArray[Any]:
        errors = STORING * np.abs(values) + UNDERFLOW
        for group, (k, lengths) in zip(self._alike, self._probes):
            deviation = noise(function, self.x[k], values[k], lengths, grad)
            # Noise in the last digit of f is in proportion to each value, and is counted already.
            if values.ndim > 1 or deviation > STORING / DEVIATIONS * abs(values[k]):
                errors[group] += DEVIATIONS * deviation
        return errors

    def _sensitivity(self, function: Callable[[Vector], Any], values: NDArray[Any]) -> NDArray[Any]:
        errors = np.zeros_like(values)
        for group in self._alike:
            k, error = group[0], self.x_errors[group].max(axis=0)
            errors[group] = sensitivity(function, self.x[k], values[k], error)
        return errors
