"""Problems under Ax = b, and the judge of a student's infeasible-start Newton method."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.linalg import norm
from numpy.typing import ArrayLike

from coursekit.arrays import Matrix, Vector
from coursekit.marking.departure import point
from coursekit.marking.failure import CallFailure, Failure
from coursekit.marking.formulas import written_problem
from coursekit.marking.judges.constrained.pairs import PairReader
from coursekit.marking.judges.constrained.steps import ACCURACY as ACCURACY
from coursekit.marking.judges.constrained.steps import Step
from coursekit.marking.tester import Tester
from coursekit.problems import Problem
from coursekit.problems.constrained import Constrained, equality_constrained


@dataclass(frozen=True)
class System:
    """Minimize ``objective`` subject to Ax = b. A vector z stacks x on λ."""

    objective: Problem
    A: Matrix
    b: Vector

    @classmethod
    def cut(cls, objective: Problem, m: int, rng: np.random.Generator) -> Self:
        """m well-conditioned equations, each of which the start misses by 1 or more."""
        frame = np.linalg.qr(rng.standard_normal((objective.x0.size, m)))[0]
        A = (np.eye(m) + np.tril(rng.uniform(0.2, 0.6, (m, m)))) @ frame.T
        b = A @ objective.x0 + rng.choice([-1, 1], m) * rng.uniform(1, 2, m)
        return cls(objective, A.round(3), b.round(3))

    @classmethod
    def bowl(cls, x0: ArrayLike, A: ArrayLike, b: ArrayLike) -> Self:
        """Σ (xᵢ² + xᵢ⁴/4) + (Σxᵢ)²/2, whose Hessian is full and varies. Full steps tend to pass."""
        f, grad = "x @ x + (x**4).sum() / 4 + x.sum() ** 2 / 2", "2 * x + x**3 + x.sum()"
        objective = written_problem(f, grad, x0, "np.diag(2 + 3 * x**2) + 1")
        return cls(objective, np.array(A, dtype=float), np.array(b, dtype=float))

    @classmethod
    def funnel(cls, x0: ArrayLike, A: ArrayLike, b: ArrayLike) -> Self:
        """Σ √(1 + xᵢ²), on which full steps tend to overshoot."""
        f, grad = "np.sqrt(1 + x**2).sum()", "x / np.sqrt(1 + x**2)"
        objective = written_problem(f, grad, x0, "np.diag((1 + x**2) ** -1.5)")
        return cls(objective, np.array(A, dtype=float), np.array(b, dtype=float))

    @classmethod
    def funnel_in_units(cls, height: float, width: float) -> Self:
        """A funnel with x scaled by ``width``, and the whole KKT matrix by ``height``."""
        objective = written_problem(
            "h * w * np.sqrt(w**2 + x**2).sum()",
            "h * w * x / np.sqrt(w**2 + x**2)",
            [float(f"{width * entry:g}") for entry in (2, -4)],
            "np.diag(h * w**3 * (w**2 + x**2) ** -1.5)",
            h=height,
            w=width,
        )
        return cls(objective, height * np.array([[2.0, 1.0]]), np.array([4 * height * width]))

    @classmethod
    def trough(cls) -> Self:
        """x₁⁴/4 + x₂²/2 with x₂ = 0. Each step shrinks ‖r‖ only by the factor 8/27."""
        f, grad = "x[0] ** 4 / 4 + x[1] ** 2 / 2", "np.array([x[0] ** 3, x[1]])"
        objective = written_problem(f, grad, [3, 0], "np.diag([3 * x[0] ** 2, 1])")
        return cls(objective, np.array([[0.0, 1.0]]), np.zeros(1))

    @classmethod
    def gutter(cls, start: float) -> Self:
        """√(1 + x₁²) + x₂²/2 with x₂ = 0. A full step sends x₁ to −x₁³."""
        objective = written_problem(
            "np.sqrt(1 + x[0] ** 2) + x[1] ** 2 / 2",
            "np.array([x[0] / np.sqrt(1 + x[0] ** 2), x[1]])",
            [start, 0],
            "np.diag([(1 + x[0] ** 2) ** -1.5, 1])",
        )
        return cls(objective, np.array([[0.0, 1.0]]), np.zeros(1))

    @classmethod
    def barrier(cls, x0: Vector, total: float, outside: float) -> Self:
        """−Σ ln xᵢ with Σxᵢ = total. Where f is ``outside``, the gradient is still finite."""
        f = f"-np.log(x).sum() if (x > 0).all() else np.{outside}"
        objective = written_problem(f, "-1 / x", x0, "np.diag(1 / x**2)")
        return cls(objective, np.ones((1, x0.size)), np.array([total]))

    @property
    def problem(self) -> Constrained:
        """The same problem, as the theorem checks take it."""
        return equality_constrained(self.objective, self.A, self.b)

    def residual(self, z: Vector) -> Vector:
        """r = (∇f − Aᵀλ, b − Ax)."""
        x, lam = z[: self.A.shape[1]], z[self.A.shape[1] :]
        return np.concatenate([self.objective.grad(x) - self.A.T @ lam, self.b - self.A @ x])

    def size(self, z: Vector) -> float:
        """‖r‖, or +∞ outside the domain of f."""
        inside = np.isfinite(self.objective.f(z[: self.A.shape[1]]))
        return float(norm(self.residual(z))) if inside else np.inf

    def matrix(self, z: Vector) -> Matrix:
        """The KKT matrix at z."""
        (m, n), hess = self.A.shape, self.objective.hess
        assert hess is not None
        K = np.zeros((n + m, n + m))
        K[:n, :n], K[:n, n:], K[n:, :n] = hess(z[:n]), -self.A.T, -self.A
        return K

    def newton_step(self, z: Vector) -> Vector:
        """The full step (d, Δλ) from z."""
        return np.linalg.solve(self.matrix(z), -self.residual(z))


class Iterates(NamedTuple):
    """The x_k and the λ_k as rows, and the norms of their residuals."""

    x: Matrix
    lam: Matrix
    sizes: Vector


class ResidualRuns:
    """Runs a student's ``equality_newton``, and judges each step from the iterate before it."""

    def __init__(self, t: Tester, method: Callable[..., Any]) -> None:
        self.t, self.method, self._reader = t, method, PairReader(t)

    def steps(self, system: System, count: int, c1: float = 0.01, rho: float = 0.5) -> Iterates:
        """Up to ``count`` right steps. Other checks charge for a run that ends too early."""
        start = np.append(system.objective.x0, np.zeros(len(system.b)))
        tol = float(f"{1e-7 * system.size(start):.0e}")
        try:
            run = self._run(system, c1, rho, tol, count)
        except Failure as failure:
            if failure.paste and count > 1:  # It ran away, perhaps after a wrong first step.
                self.t.shrink(failure, lambda: self._run(system, c1, rho, tol, 1))
            if failure.step is None or (needed := failure.step + 1) >= count:
                raise
            self.t.shrink(failure, lambda: self._run(system, c1, rho, tol, needed))
        feasible = len(run.x) > 1 and norm(system.A @ run.x[-1] - system.b) <= tol
        if len(run.x) < max(count, 2) and not (feasible or run.sizes[-1] <= 1e-3 * run.sizes[0]):
            self.t.stopped(run.sizes, tol, count, "residual r")
        return run

    def stops(self, system: System, tol: float, max_iter: int) -> Iterates:
        """The steps are right, and the run ends exactly where it should."""
        run = self._run(system, 0.01, 0.5, tol, max_iter)
        try:
            self.t.stopped(run.sizes, tol, max_iter, "residual r")
        except Failure as failure:
            failure.comparison = f"‖r‖ at your iterates: {point(run.sizes)}"
            raise
        return run

    def threshold(self, system: System) -> None:
        """It tells a ``tol`` just above ‖r‖ from one just below, at iterate 1 and at the start."""
        z = np.append(system.objective.x0, np.zeros(len(system.b)))
        for size in (system.size(z + system.newton_step(z)), system.size(z)):
            for share in (1.002, 0.998):
                self.stops(system, float(f"{share * size:.4g}"), 4)

    def _run(self, system: System, c1: float, rho: float, tol: float, max_iter: int) -> Iterates:
        p, (m, n) = system.objective, system.A.shape
        visited: list[Any] = []
        f, grad = _spy(p.f, visited), _spy(p.grad, visited)
        try:
            result = self.method(f, grad, p.hess, system.A, system.b, p.x0, c1, rho, tol, max_iter)
            z = self._reader.read(result, p.x0, m)
        except Failure as failure:
            if not isinstance(failure, CallFailure):
                start = np.append(p.x0, np.zeros(m))[None]
                Step(system, start, 0, c1, rho, visited).annotate(failure)
            raise
        sizes = np.array([system.size(iterate) for iterate in z])
        # Below this residual a step is mostly rounding, and below tol it should not be there.
        floor = max(tol, 1e-8 * sizes[0])
        self.t.statements += 1
        for k in range(min(len(z) - 1, max_iter)):
            if sizes[k] > floor:
                Step(system, z, k, c1, rho, visited).judge()
        return Iterates(z[:, :n], z[:, n:], sizes)


def _spy(function: Callable[..., Any], log: list[Any]) -> Callable[..., Any]:
    @functools.wraps(function)
    def spy(x: Any) -> Any:
        value = function(x)
        log.append(np.array(x, dtype=float).ravel())
        return value

    return spy
