"""Problems under Ax = b, and the judge of a student's infeasible-start Newton method."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.linalg import norm

from coursekit.arrays import Matrix, Vector
from coursekit.marking.failure import Failure
from coursekit.marking.tester import Tester
from coursekit.problems import Problem
from coursekit.problems.constrained import Constrained, equality_constrained

# A step is recomputed from rounded iterates, and its length is read off from it.
ACCURACY = 1e-5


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
        return cls(objective, A, A @ objective.x0 + rng.choice([-1, 1], m) * rng.uniform(1, 2, m))

    @classmethod
    def gutter(cls, start: float) -> Self:
        """√(1 + x₁²) + x₂²/2 with x₂ = 0. A full step sends x₁ to −x₁³."""
        objective = Problem(
            f=lambda x: float(np.hypot(1, x[0]) + x[1] ** 2 / 2),
            grad=lambda x: np.array([x[0] / np.hypot(1, x[0]), x[1]]),
            hess=lambda x: np.diag([np.hypot(1, x[0]) ** -3, 1]),
            x0=np.array([start, 0]),
        )
        return cls(objective, np.array([[0.0, 1.0]]), np.zeros(1))

    @classmethod
    def barrier(cls, x0: Vector, total: float, outside: float) -> Self:
        """−Σ ln xᵢ with Σxᵢ = total. Where f is ``outside``, the gradient is still finite."""
        objective = Problem(
            f=lambda x: float(-np.log(x).sum()) if (x > 0).all() else outside,
            grad=lambda x: -1 / x,
            hess=lambda x: np.diag(1 / x**2),
            x0=x0,
        )
        return cls(objective, np.ones((1, x0.size)), np.array([total]))

    @property
    def problem(self) -> Constrained:
        """The same problem, as the theorem checks take it."""
        return equality_constrained(self.objective, self.A, self.b)

    def residual(self, z: Vector) -> Vector:
        """r = (∇f − Aᵀλ, b − Ax)."""
        x, lam = np.split(z, [self.A.shape[1]])
        return np.concatenate([self.objective.grad(x) - self.A.T @ lam, self.b - self.A @ x])

    def size(self, z: Vector) -> float:
        """‖r‖, or +∞ outside the domain of f."""
        inside = np.isfinite(self.objective.f(z[: self.A.shape[1]]))
        return float(norm(self.residual(z))) if inside else np.inf

    def newton_step(self, z: Vector) -> Vector:
        """The full step (d, Δλ) from z."""
        (m, n), hess = self.A.shape, self.objective.hess
        assert hess is not None
        K = np.zeros((n + m, n + m))
        K[:n, :n], K[:n, n:], K[n:, :n] = hess(z[:n]), -self.A.T, -self.A
        return np.linalg.solve(K, -self.residual(z))


class Iterates(NamedTuple):
    """The x_k and the λ_k as rows, and the norms of their residuals."""

    x: Matrix
    lam: Matrix
    sizes: Vector


@dataclass(frozen=True)
class ResidualRuns:
    """Runs a student's ``equality_newton``, and judges each step from the iterate before it."""

    t: Tester
    method: Callable[..., Any]

    def steps(self, system: System, count: int, c1: float = 0.01, rho: float = 0.5) -> Iterates:
        """Up to ``count`` right steps. A list that is one entry off passes here."""
        start = np.append(system.objective.x0, np.zeros(len(system.b)))
        tol = 1e-7 * system.size(start)
        run = self._run(system, c1, rho, tol, count, lenient=True)
        if len(run.x) < max(count, 2) and run.sizes[-1] > 1e3 * tol:
            self.t.stopped(run.sizes, tol, count, "residual")
        return run

    def stops(self, system: System, tol: float, max_iter: int) -> Iterates:
        """The steps are right, and the run ends exactly where it should."""
        run = self._run(system, 0.01, 0.5, tol, max_iter)
        self.t.stopped(run.sizes, tol, max_iter, "residual")
        return run

    def _run(
        self,
        system: System,
        c1: float,
        rho: float,
        tol: float,
        max_iter: int,
        lenient: bool = False,
    ) -> Iterates:
        p, (m, n) = system.objective, system.A.shape
        result = self.method(p.f, p.grad, p.hess, system.A, system.b, p.x0, c1, rho, tol, max_iter)
        self.t.expect(
            isinstance(result, list | tuple | np.ndarray) and len(result),
            "Expected a list of pairs (x, lam), with one pair for each iterate.",
        )
        pairs = [self.t.parts(pair, 2, "each iterate (x, lam)") for pair in result]
        # Put back a missing start, unless the list shows one array that was overwritten.
        others = [p.x0, pairs[-1][0]] if len(pairs) > 1 else [p.x0]
        if lenient and not any(np.array_equal(pairs[0][0], x) for x in others):
            pairs.insert(0, (p.x0, np.zeros(m)))
        x = self.t.iterates([pair[0] for pair in pairs], p.x0, "the x of the pairs")
        lam = np.array([self.t.vector(pair[1], m, "each lam") for pair in pairs])
        self.t.expect(
            not lam[0].any(),
            "The first pair must have lam = 0, but it does not.",
            "lam starts elsewhere, or is updated in place after it was listed.",
        )
        z = np.hstack([x, lam])
        sizes = np.array([system.size(point) for point in z])
        # Below this residual a step is mostly rounding, and below tol it should not be there.
        floor = max(tol, 1e-8 * sizes[0])
        for k in range(len(z) - 1):
            if sizes[k] > floor:
                alpha, newton = self._direction(system, z, k, n)
                self._length(system, z[k], newton, k, alpha, c1, rho)
        return Iterates(x, lam, sizes)

    def _direction(self, system: System, z: Matrix, k: int, n: int) -> tuple[float, Vector]:
        """The step's α and the Newton step, if the one is a multiple of the other."""
        taken, newton = z[k + 1] - z[k], system.newton_step(z[k])
        noise = 1e-13 * norm(z[k])

        def along(part: slice) -> float | None:
            a, b = taken[part], newton[part]
            alpha = float(a @ b / (b @ b))
            return alpha if norm(a - alpha * b) <= ACCURACY * norm(a) + noise else None

        if (alpha := along(slice(None))) is not None:
            self.t.expect(
                alpha > 0,
                f"Step {k} is {alpha + 0:.4g} times the Newton step, but α must be positive.",
                "an iterate is listed twice, or the right-hand side is r where it must be −r.",
            )
            return alpha, newton
        if along(slice(n)) is not None and taken[:n].any():
            raise Failure(
                f"In step {k}, x moves along the Newton step, but λ does not move by the same α "
                "times Δλ.",
                "λ has the wrong sign, takes a step of another length, or is confused with Δλ.",
            )
        raise Failure(
            f"Step {k} is not a multiple of the solution (d, Δλ) of the KKT system at iterate {k}.",
            "the first step is right, so the matrix or the residual may be stale."
            if k
            else "a block of the matrix or of the residual is missing, or has the wrong sign.",
        )

    def _length(
        self, system: System, z: Vector, dz: Vector, k: int, alpha: float, c1: float, rho: float
    ) -> None:
        """α is a power of ρ that passes the test, and the power before it does not."""
        power, size = round(np.log(alpha) / np.log(rho)), system.size(z)
        blur = ACCURACY + 1e-13 * norm(z) / norm(alpha * dz)
        self.t.expect(
            power >= 0 and abs(alpha / rho**power - 1) <= blur,
            f"Step {k} has α = {alpha:.6g}, which is not one of 1, ρ, ρ², … for ρ = {rho:.6g}.",
            "the search ignores rho or does not start from 1, or the Hessian is not the one at xₖ.",
        )

        def draw(ax: Any) -> None:
            grid = np.linspace(0, min(1, 3 * alpha / rho), 200)
            ax.plot(grid, [system.size(z + a * dz) for a in grid], color="#0072b2", label="‖r‖")
            ax.plot(grid, (1 - c1 * grid) * size, "--", color="#555555", label="(1 − c₁α)‖rₖ‖")
            ax.axvline(alpha, color="#d55e00", label="your step")
            ax.set(xlabel="α", ylabel="residual", ylim=(0, 1.5 * size))

        after, bound = system.size(z + rho**power * dz), (1 - c1 * rho**power) * size
        self.t.expect(
            after < np.inf,
            f"Step {k}, with α = {alpha:.4g}, leaves the domain of f.",
            "the search never asks whether f is finite, or lets NaN through.",
            draw,
        )
        self.t.expect(
            after <= bound * (1 + 1e-9),
            f"After step {k}, with α = {alpha:.4g}, ‖r‖ = {after:.6g}, but it must be at most "
            f"(1 − c₁α)‖rₖ‖ = {bound:.6g}.",
            "the search is missing, ignores c1, or tests something other than the 2-norm of r.",
            draw,
        )
        longer = rho ** (power - 1)
        self.t.expect(
            power == 0 or system.size(z + longer * dz) >= (1 - c1 * longer) * size * (1 - 1e-9),
            f"Step {k} has α = {alpha:.4g}, but the earlier trial {longer:.4g} passes the test.",
            "the search does not start from 1, or its test is not the one on ‖r‖ with c₁α.",
            draw,
        )
