"""Judges one step of an infeasible-start Newton run, and says how it departs from a right one."""

import functools
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.linalg import norm

from coursekit.arrays import Matrix, Vector
from coursekit.marking.departure import point, side_by_side
from coursekit.marking.failure import Failure

if TYPE_CHECKING:
    from coursekit.marking.judges.constrained.runs import System

# A step is recomputed from rounded iterates, and its length is read off from it.
ACCURACY = 1e-5


class Step:
    """Step k of the iterates z. ``visited`` lists the points at which f or grad was called."""

    def __init__(
        self, system: "System", z: Matrix, k: int, c1: float, rho: float, visited: list[Vector]
    ) -> None:
        self.system, self.z, self.k, self.c1, self.rho = system, z, k, c1, rho
        self.visited, self.n = visited, system.A.shape[1]
        self.newton, self.size = system.newton_step(z[k]), system.size(z[k])
        self.noise = 1e-13 * float(norm(z[k]))

    def judge(self) -> None:
        """The step is α times the Newton step, for the first α that passes the test."""
        k, rho, taken = self.k, self.rho, self.z[self.k + 1] - self.z[self.k]
        if norm(taken) <= 1e-10 * norm(self.newton) + self.noise:
            message = f"Iterate {k + 1} is the same as iterate {k}, or all but the same."
            raise self.annotate(self._failure(message))
        if (alpha := self._share(taken, self.newton)) is None or alpha < 0:
            raise self._astray(taken)
        power = round(np.log(alpha) / np.log(rho))
        earlier = rho ** np.arange(max(power, 0))
        after, bound = self._trial(rho**power)
        if not self._is_trial(alpha, ACCURACY + self.noise / float(norm(taken))):
            raise self._wrong_length(taken, alpha)
        if after == np.inf:
            x = self.z[k + 1, : self.n]
            seen = f"and leaves the domain of f: at {point(x)}, f is {self.system.objective.f(x)}"
        elif after > bound * (1 + 1e-9):
            seen = (
                f"where ‖r‖ = {after:.8g} is above the bound (1 − c₁α)‖rₖ‖ = {bound:.8g}. "
                f"A right search goes on to α = {self._trials()[-1]:.6g}, "
                f"which is its trial number {len(self._trials())}"
            )
        elif passing := [a for a in earlier if self._passes(a, 1 - 1e-9)]:
            after, bound = self._trial(passing[0])
            seen = (
                f"but the earlier trial α = {passing[0]:.6g} passes the test: f is finite there, "
                f"and ‖r‖ = {after:.6g} is within (1 − c₁α)‖rₖ‖ = {bound:.6g}"
            )
        else:
            return
        failure = self._failure(f"Step {k} has the right direction, with α = {alpha:.6g}, {seen}.")
        failure.comparison += f"\n\n{self._search()}"
        failure.plot = functools.partial(self._draw, alpha)
        raise failure

    def _wrong_length(self, taken: Vector, alpha: float) -> Failure:
        """The step is along the Newton step, but is no trial of a right search."""
        z, n = self.z[self.k], self.n
        K, residual = self.system.matrix(z), self.system.residual(z)
        least = np.abs(np.linalg.eigvalsh(K[:n, :n])).min()
        failure = self._failure(
            f"Step {self.k} is {alpha:.6g} times the Newton step {point(self.newton)}, and that "
            f"factor is no power of ρ = {self.rho:.6g}. Print the step that you solve for, and "
            f"each α that you try. The Hessian's least eigenvalue in size is {least:.2g}."
        )
        for shift in 10.0 ** np.arange(-14, -3):
            shifted = K + shift * np.diag(np.arange(len(K)) < n)
            share = self._share(taken, np.linalg.solve(shifted, -residual), positive=True)
            if share and self._is_trial(share):
                failure.hint = f"{shift:g}·I is added to the Hessian. Solve the system as it is."
        return self.annotate(failure)

    def annotate(self, failure: Failure) -> Failure:
        """Add what the first trial point shows, to a failure that has no step to show."""
        x, d = self.z[self.k, : self.n], self.newton[: self.n]
        if not (trials := self._tried()):
            return failure
        if self._share(trials[0] - x, d, positive=True) is None:
            failure.message += (
                f" The first point that it tries in step {self.k} is {point(trials[0])}, "
                f"but the full Newton step leads to {point(x + d)}."
            )
            failure.hint = self._wrong_system(trials[0] - x)
        elif norm(trials[-1] - x) < 1e-9 * norm(d):
            failure.message += (
                f" In step {self.k} its first trial lies along the right d = {point(d)}, but its "
                "trials shrink to nothing. A right run has "
                f"Δλ = {point(self.newton[self.n :])}, and accepts α = {self._trials()[-1]:.6g}."
            )
            failure.comparison = f"{failure.comparison}\n\n{self._search()}".strip()
        return failure

    def _astray(self, taken: Vector) -> Failure:
        k, n = self.k, self.n
        d, dlam, lam = self.newton[:n], self.newton[n:], self.z[k, n:]
        alpha = self._share(taken[:n], d, positive=True)
        if alpha is None or norm(d) <= self.noise or not self._is_trial(alpha):
            return self._failure(
                f"Step {k} moves x by {point(taken[:n])} and λ by {point(taken[n:])}. It must be α "
                f"times the solution of the KKT system, d = {point(d)} and Δλ = {point(dlam)}.",
                self._wrong_system(taken[:n]),
            )
        known = {
            "λ moves by −αΔλ: its sign is the opposite of that in ∇f − Aᵀλ.": -alpha * dlam,
            "λ takes the full step, though x takes only α times it.": dlam,
            "the new multiplier λ + Δλ is used as if it were the change Δλ.": alpha * (lam + dlam),
            "λ is replaced by its change, where the change must be added.": alpha * dlam - lam,
        }
        fitting = [c for c, move in known.items() if norm(taken[n:] - move) < 1e-7 * norm(move)]
        return self._failure(
            f"Step {k} moves x by α times the right d, with α = {alpha:.6g}. Then λ must move by "
            f"αΔλ = {point(alpha * dlam)}, but it moves by {point(taken[n:])}.",
            fitting[0] if len(fitting) == 1 else "",
        )

    def _wrong_system(self, move: Vector) -> str:
        """The one known mistake whose d points along ``move``, if there is just one."""
        z, n = self.z[self.k], self.n
        K, r = self.system.matrix(z), self.system.residual(z)
        top = np.arange(len(z)) < n
        systems = {
            "d has the wrong sign, as when the system is solved for r and not for −r.": (K, r),
            "d has Ad = −(b − Ax): the second block row has a wrong sign.": (K, r - 2 * r * top),
            "the first block row of the system has a wrong sign.": (K, 2 * r * top - r),
            "d has Ad = 0, as if the start were feasible: b − Ax is missing.": (K, -r * top),
            "the Hessian is still the one at x0.": (self.system.matrix(self.z[0]), -r),
        }
        fitting = [
            cause
            for cause, system in systems.items()
            if self._share(move, np.linalg.solve(*system)[:n], positive=True)
        ]
        return fitting[0] if len(fitting) == 1 and norm(move) > 1e8 * self.noise else ""

    def _share(self, a: Vector, b: Vector, positive: bool = False) -> float | None:
        """The α with a = αb, if there is one."""
        alpha = float(a @ b / (b @ b))
        fits = norm(a - alpha * b) <= ACCURACY * norm(a) + self.noise
        return alpha if fits and (alpha > 0 or not positive) else None

    def _is_trial(self, alpha: float, blur: float = ACCURACY) -> bool:
        power = round(np.log(alpha) / np.log(self.rho))
        return bool(power >= 0 and abs(alpha / self.rho**power - 1) <= blur)

    def _trial(self, alpha: float) -> tuple[float, float]:
        """‖r‖ after a step of this length, and its bound."""
        after = self.system.size(self.z[self.k] + alpha * self.newton)
        return after, (1 - self.c1 * alpha) * self.size

    def _passes(self, alpha: float, margin: float = 1.0) -> bool:
        after, bound = self._trial(alpha)
        return after <= margin * bound

    def _trials(self) -> list[float]:
        """The trials of a right search."""
        trials = [1.0]
        while len(trials) < 200 and not self._passes(trials[-1]):
            trials.append(trials[-1] * self.rho)
        return trials

    def _tried(self) -> list[Vector]:
        """The new points at which f or grad was called, from iterate k to the next."""
        x, k = self.z[:, : self.n], self.k
        points = [each for each in self.visited if each.size == self.n]
        first = next((i for i, each in enumerate(points) if (each == x[k]).all()), None)
        known, tried = {each.tobytes() for each in x[: k + 1]}, []
        for each in [] if first is None else points[first:]:
            if each.tobytes() not in known and np.isfinite(each).all():
                known.add(each.tobytes())
                tried.append(each)
                if k + 1 < len(x) and (each == x[k + 1]).all():
                    break
        return tried

    def _search(self) -> str:
        trials, d = self._trials(), self.newton[: self.n]
        lines = [f"{'right trials α':<17}{'‖r‖':<15}(1 − c₁α)‖rₖ‖", *["…"] * (len(trials) > 5)]
        for alpha in trials[-5:]:
            after, bound = self._trial(alpha)
            size = f"{after:.8g}" if after < np.inf else "f not finite"
            outcome = "accepted" if after <= bound else "refused"
            lines.append(f"{alpha:<17.6g}{size:<15}{bound:<15.8g}{outcome}")
        shares = [self._share(x - self.z[self.k, : self.n], d) for x in self._tried()]
        if yours := [f"{share:.6g}" for share in shares if share]:
            shown = yours if len(yours) < 7 else [*yours[:3], "…", *yours[-2:]]
            lines.append(f"Yours called f or grad at α = {', '.join(shown)}.")
        return "\n".join(lines)

    def _failure(self, message: str, hint: str = "") -> Failure:
        k, n = self.k, self.n
        right = [*self.z[: k + 1], self.z[k] + self._trials()[-1] * self.newton]
        runs = [[f"x = {point(z[:n])}, λ = {point(z[n:])}" for z in run] for run in (self.z, right)]
        return Failure(message, hint, comparison=side_by_side(runs[0], runs[1], k + 1), step=k)

    def _draw(self, alpha: float, ax: Any) -> None:
        grid = np.linspace(0, min(1, 3 * max(alpha, self._trials()[-1]) / self.rho), 100)
        sizes, bounds = zip(*map(self._trial, grid))
        ax.plot(grid, sizes, color="#0072b2", label="‖r‖")
        ax.plot(grid, bounds, "--", color="#555555", label="(1 − c₁α)‖rₖ‖")
        ax.axvline(alpha, color="#d55e00", label="your step")
        ax.set(xlabel="α", ylabel="residual", ylim=(0, 1.5 * self.size))
