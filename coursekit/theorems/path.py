"""A list of iterates with all that the checks recompute from it, and its rounding errors."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arrays import EPS, Matrix, Vector, as_rows
from coursekit.problems import Problem

# A first-order error bound counts one rounding. Evaluating f or taking a step makes several.
ROUNDING = 64 * EPS


@dataclass(frozen=True, eq=False)
class Path:
    """Row k of ``x``, ``f`` and ``g`` belongs to x_k. Row k of ``s`` is x_{k+1} − x_k."""

    problem: Problem
    x: Matrix

    @classmethod
    def of(cls, problem: Problem, iterates: ArrayLike) -> "Path":
        """The path through ``iterates``. NaN is let in, so that a check can fail on it."""
        return cls(problem, as_rows(iterates, "iterates", problem.x0.size))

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
    def f_error(self) -> Vector:
        """The rounding in f(x_k): in the value, from storing x_k, and in terms that cancel."""
        terms = np.abs(self.f) + self.g_norm * self.x_norm + self.curvature * self.x_norm**2
        return ROUNDING * terms

    @cached_property
    def g_error(self) -> Vector:
        """The rounding in g_k, in norm: in the value, and from storing x_k."""
        return ROUNDING * (self.g_norm + self.curvature * self.x_norm)

    @cached_property
    def s_error(self) -> Vector:
        """The rounding in s_k, in norm, which comes from storing its two ends."""
        return ROUNDING * (self.x_norm[:-1] + self.x_norm[1:])

    @cached_property
    def slope_error(self) -> Vector:
        """The rounding in ``slope`` and in ``end_slope``."""
        g_norm, g_error = self.g_norm[:-1] + self.g_norm[1:], self.g_error[:-1] + self.g_error[1:]
        return g_norm * self.s_error + g_error * self.s_norm
