"""Whether the steps of a run point along −Hₖgₖ, judged from its iterates alone.

Correct methods differ in their scale for H₀, their memory, and when they skip an update or restart.
So each usual variant is followed along the run, and the run fails only if none of them explains it.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arguments import check_count
from coursekit.arrays import Matrix
from coursekit.problems import Problem
from coursekit.theorems.angles import angle_between
from coursekit.theorems.path import ROUNDING, Path
from coursekit.theorems.secant_models import COPIES, GAMMAS, Dense, Limited, Model, Pair
from coursekit.theorems.verdict import Claim, Verdict

DIRECTIONS = {
    update: Claim(
        f"The {name} direction",
        f"11-quasi-newton#{label}",
        "the angle between sₖ and −Hₖgₖ",
        "0",
        identity="sₖ = −αₖHₖgₖ",
    )
    for update, name, label in [
        ("bfgs", "BFGS", "alg-bfgs"),
        ("dfp", "DFP", "def-bfgs-dfp"),
        ("lbfgs", "L-BFGS", "alg-two-loop"),
    ]
}
# The allowance, in units of the spread among the copies of a direction.
SPREADS = 4
# A wrong formula turns a step by about this angle, in radians, or more.
SLIP = 0.02


def quasi_newton_directions(problem: Problem, iterates: ArrayLike, update: str = "bfgs") -> Verdict:
    """Step k points along −Hₖgₖ, where Hₖ comes from the run's own pairs by BFGS or by DFP.

    H₀ may be γI for any γ up to 10, or up to 10⁵ times sᵀy/yᵀy. H may be self-scaled by the rules
    of Oren, Luenberger and Al-Baali. Any update may be skipped, though not all, and any step may
    restart along −gₖ. The run is followed until rounding hides H. A damped update is another
    method. SR1 cannot be judged, since it learns from rejected steps, which iterates do not show.
    """
    if update not in ("bfgs", "dfp"):
        raise ValueError(f'update must be "bfgs" or "dfp", but it is {update!r}')
    run = _Run(DIRECTIONS[update], Path.of(problem, iterates))
    return run.judge(Dense.variants(update))


def lbfgs_directions(problem: Problem, iterates: ArrayLike, memory: int | None = None) -> Verdict:
    """Step k points along −Hₖgₖ, where Hₖ is γI updated by BFGS with the last ``memory`` pairs.

    Without ``memory``, any fixed number will do. Skips and restarts are as for BFGS. Any γ > 0 is
    accepted at each step, except in two variables, where that would explain nearly any direction:
    there γ is constant, or is sᵀy/yᵀy or sᵀs/sᵀy.
    """
    if memory is not None:
        check_count("memory", memory, 1)
    run = _Run(DIRECTIONS["lbfgs"], Path.of(problem, iterates))

    def variants() -> Iterable[Model]:
        for rule in GAMMAS if problem.x0.size > 2 else GAMMAS[:-1]:
            yield Limited(int(memory or len(run.path.x)), rule)
            if memory is None:
                # A memory shows when its first pair is dropped, which is where that variant failed.
                yield from (Limited(m, rule) for m in range(run.reached - 1, 0, -1))

    return run.judge(variants())


class _Run:
    """A run without its repeated iterates. ``reached`` is where the last variant left off."""

    def __init__(self, claim: Claim, path: Path) -> None:
        self.claim, self.reached = claim, 0
        self.numbers = np.flatnonzero(path.s.any(axis=1))
        self.path = path.through(np.vstack([path.x[:1], path.x[self.numbers + 1]]))

    @np.errstate(all="ignore")  # a variant may break down, and then explains nothing
    def judge(self, variants: Iterable[Model]) -> Verdict:
        """The verdict by the variant that explains the most steps."""
        path, claim = self.path, self.claim
        if not np.isfinite(path.x[:2]).all():
            return claim.at_most(np.nan, 0.0, steps=self.numbers[:1])
        if len(path.s) < 2:
            return claim.does_not_apply("the run has no step after an update")
        blur = ROUNDING + path.s_error / path.s_norm + (path.g_error / path.g_norm)[:-1]
        steepest = angle_between(path.s, -path.g[:-1]) <= blur
        if blur[0] > SLIP:
            return claim.does_not_apply("rounding hides the direction of the first step")
        if not steepest[0]:
            return claim.does_not_apply("the first step is not along −g₀, so H₀ is not known")
        pairs = Pair.along(path)
        clear = next((k for k, pair in enumerate(pairs) if pair.blurred), len(pairs))
        if steepest.all() and clear > 2:
            # To restart at every step is the gradient method.
            verdict = self._follow(Limited(1, "short"), pairs[:clear], strict=True)
            return verdict if verdict.fails else self._verdict([])
        furthest, best, excused = 0, self._verdict([]), False
        for variant in variants:
            verdict = self._follow(variant, pairs[:clear])
            excused |= variant.general and not verdict.fails
            if (self.reached, not verdict.fails) > (furthest, not best.fails) or not furthest:
                furthest, best = self.reached, verdict
            if furthest > clear and not best.fails:
                break
        # A slip may take three steps to show, and a few steps say little about a long run.
        early = furthest <= len(pairs) and (best.steps.size < 3 or 2 * furthest <= clear + 2)
        early |= 0 < best.steps.size < min(2, len(pairs))
        if excused if best.fails else early:
            return claim.does_not_apply("rounding hides H too early in the run")
        return best

    def _follow(self, start: Model, pairs: list[Pair], strict: bool = False) -> Verdict:
        """Keep every history of updates, skips and restarts that explains the steps so far.

        If ``strict``, only a pair without positive curvature may be left unused.
        """
        models, g = [start], self.path.g[:1].repeat(COPIES, axis=0)
        judged: list[tuple[float, float, int]] = []
        for k, pair in enumerate(pairs, 1):
            self.reached = k
            if not np.isfinite(self.path.s[k]).all():
                return self._verdict([*judged, (np.nan, 0.0, k)])
            options = [model.updated(pair, g) for model in models]
            if not (strict and pair.sy[0, 0] > 0):
                options += [*(model for model in models if model is not start), start]
            angles, slacks = np.transpose([_turn(model.times(pair.g), pair) for model in options])
            fits = np.flatnonzero(angles <= slacks)
            if not fits.size:
                nearest = angles[: len(models)].argmin()
                return self._verdict([*judged, (angles[nearest], slacks[nearest], k)])
            if fits.size > 8 or slacks[fits].max() > SLIP:
                return self._verdict(judged)
            # A step is evidence only if nothing but an update explains it.
            if fits[-1] < len(models) and not options[fits[0]].fitted:
                judged.append((angles[fits[0]], slacks[fits[0]], k))
            models, g = [options[i] for i in fits], pair.g
        self.reached = len(pairs) + 1
        return self._verdict(judged)

    def _verdict(self, entries: list[tuple[float, float, int]]) -> Verdict:
        if not entries:
            return self.claim.does_not_apply("no step shows an update more clearly than rounding")
        angles, slacks, k = zip(*entries)
        return self.claim.at_most(angles, 0.0, slacks, self.numbers[list(k)], scale=1.0)


def _turn(product: Matrix, pair: Pair) -> tuple[float, float]:
    """The angle between the next step and −Hg, and how much of it rounding can explain."""
    if not np.isfinite(product).all():
        return np.pi, 0.0
    spread = sum(angle_between(copies[:1], copies[1:]).max() for copies in (product, pair.next))
    # Copies that are far apart no longer tell how far rounding could go.
    slack = ROUNDING + SPREADS * spread if spread < 0.1 else np.pi
    return float(angle_between(pair.next[0], -product[0])), slack
