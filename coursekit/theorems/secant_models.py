"""The matrix H of a quasi-Newton method, rebuilt from a run's own pairs, in each usual variant.

No useful formula bounds the rounding after many updates. So every array here holds several copies,
along its first axis. Copy 0 is made from the run's numbers, and the others from numbers that are
off by as much as rounding allows. How far they drift apart is how far rounding can move H.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Protocol, Self, TypeAlias

import numpy as np

from coursekit.arrays import Matrix, Vector
from coursekit.theorems.angles import TINY
from coursekit.theorems.path import STORING, Path
from coursekit.theorems.verdict import RESOLUTION

COPIES = 6


@dataclass(frozen=True, eq=False)
class Pair:
    """A step s and its y, then the gradient g at its end and the ``next`` step that was taken."""

    s: Matrix
    y: Matrix
    g: Matrix
    next: Matrix
    jitter: Matrix  # four sets of random factors, for the rounding in an update
    sy: Matrix

    @classmethod
    def along(cls, path: Path) -> list["Pair"]:
        """The pair of each step but the last."""
        rng, n = np.random.default_rng(0), path.x.shape[1]

        def jitter(count: int) -> Matrix:
            return rng.standard_normal((count, COPIES, n)) * (np.arange(COPIES) > 0)[:, None]

        g = path.g[:, None] + path.g_errors[:, None] * jitter(len(path.g))
        s = path.s[:, None] + path.s_errors[:, None] * jitter(len(path.s))
        return [
            cls(s[k], y, g[k + 1], s[k + 1], jitter(4), _dot(s[k], y))
            for k, y in enumerate(np.diff(g[:-1], axis=0))
        ]

    @property
    def blurred(self) -> bool:
        """Whether rounding has taken most digits of sᵀy, or products near the smallest floats."""
        faint = min(np.abs(self.s).max(), np.abs(self.y).max()) < TINY**0.4
        return faint or not np.ptp(self.sy) < RESOLUTION * abs(self.sy[0, 0])

    @property
    def short(self) -> Matrix:
        """sᵀy/yᵀy, the usual scale for H₀."""
        return self.sy / _dot(self.y, self.y)

    @property
    def long(self) -> Matrix:
        """sᵀs/sᵀy."""
        return _dot(self.s, self.s) / self.sy


class Model(Protocol):
    """What a method remembers."""

    @property
    def general(self) -> bool:
        """False if another variant covers this one, by fitting the γ that this one guesses."""

    @property
    def fitted(self) -> bool:
        """Whether the last step served only to find γ."""

    def times(self, g: Matrix) -> Matrix:
        """Hg."""

    def updated(self, pair: Pair, g: Matrix) -> Self:
        """The model after the step ``pair.s``, which it took from a point with gradient g."""


# Self-scaling multiplies H before each update, by a function of sᵀy/yᵀHy and sᵀH⁻¹s/sᵀy.
Scaling: TypeAlias = Callable[[Matrix, Matrix], Matrix]
SCALINGS: list[Scaling] = [
    lambda low, high: np.ones_like(low),
    lambda low, high: np.maximum(low, 1),
    lambda low, high: np.maximum(high, 1),
    lambda low, high: low,
    lambda low, high: high,
    lambda low, high: np.sqrt(low * high),
    lambda low, high: np.minimum(low, 1),
    lambda low, high: np.minimum(high, 1),
]


@dataclass(frozen=True, eq=False)
class Dense:
    """BFGS or DFP from γI, where γ is "one", "short", or "fitted" to the step after the update."""

    update: str
    gamma: str
    scaling: Scaling
    H: Matrix | None = None
    B_diagonal: Matrix | float = 1.0  # an upper bound
    fitted: bool = False

    @classmethod
    def variants(cls, update: str) -> Iterator["Dense"]:
        """All of them, the commonest first."""
        return (cls(update, gamma, by) for gamma in ("one", "short", "fitted") for by in SCALINGS)

    @property
    def general(self) -> bool:
        return self.gamma == "fitted"

    def times(self, g: Matrix) -> Matrix:
        return g if self.H is None else (self.H @ g[..., None])[..., 0]

    def updated(self, pair: Pair, g: Matrix) -> "Dense":
        s, y, sy = pair.s, pair.y, pair.sy
        if self.H is not None or self.gamma == "one":
            # s is a multiple of Hg, which gives sᵀH⁻¹s without an inverse.
            sBs = _dot(s, g) ** 2 / _dot(g, self.times(g))
            factor = self.scaling(sy / _dot(y, self.times(y)), sBs / sy)
        elif self.gamma == "short":
            factor = pair.short
        elif self.update == "bfgs":
            factor = _fit(_two_loops((pair,), pair.g, 1.0, adding=0.0), (pair,))
        else:
            factor = _fit(pair.g - y * _dot(y, pair.g) / _dot(y, y), (pair,))
        new = self._scaled_update(pair, factor)
        return replace(new, fitted=self.H is None and self.gamma == "fitted")

    def _scaled_update(self, pair: Pair, factor: Matrix) -> "Dense":
        s, y, sy, jitter = pair.s, pair.y, pair.sy, pair.jitter
        H = factor[..., None] * (np.eye(s.shape[1]) if self.H is None else self.H)
        Hy = factor * self.times(y)
        if self.update == "bfgs":
            u = ((1 + _dot(y, Hy) / sy) / 2 * s - Hy) / sy
            terms = [(s, u), (u, s)]
        else:
            terms = [(s, s / sy), (Hy, -Hy / _dot(y, Hy))]
        # A formula for H rounds entry (i, j) in proportion to sizeᵢ·sizeⱼ, the size of its terms.
        root = np.sqrt(np.abs(np.diagonal(H, axis1=1, axis2=2)))
        size = root + np.abs(s) * (_dot(np.abs(y), root) / np.abs(sy) + np.abs(sy) ** -0.5)
        terms.append((STORING * size * jitter[0], size * jitter[1]))
        left, right = zip(*terms)
        H += np.stack(left, axis=2) @ np.stack(right, axis=1)
        # A method may keep B = H⁻¹ instead, and an error E in B is an error HEH in H.
        diagonal = self.B_diagonal / np.abs(factor) + y * y / np.abs(sy)
        errors = H @ np.moveaxis(np.sqrt(diagonal) * jitter[2:], 0, 2)
        H += STORING * errors[..., :1] * errors[:, None, :, 1]
        return replace(self, H=H, B_diagonal=diagonal)


@dataclass(frozen=True, eq=False)
class Limited:
    """L-BFGS with the last ``memory`` pairs, and with γI for H₀. ``GAMMAS`` has the rules for γ."""

    memory: int
    rule: str
    pairs: tuple[Pair, ...] = ()
    gamma: Matrix | float = 1.0
    fitted: bool = False

    @property
    def general(self) -> bool:
        return self.rule != "one"

    def times(self, g: Matrix) -> Matrix:
        product = _two_loops(self.pairs, g, self.gamma)
        if self.pairs and self.rule == "short":
            # L-BFGS-B finds x − Hg and subtracts x, which leaves the rounding of x in Hg.
            product += self.pairs[-1].next - self.pairs[-1].next[0]
        return product

    def updated(self, pair: Pair, g: Matrix) -> "Limited":
        pairs = (*self.pairs, pair)[-self.memory :]
        if self.rule == "any" or (self.rule == "constant" and not self.pairs):
            gamma = _fit(_two_loops(pairs, pair.g, 1.0, adding=0.0), pairs)
            return replace(self, pairs=pairs, gamma=gamma, fitted=not self.pairs)
        named = {"short": pair.short, "long": pair.long, "oldest": pairs[0].short}
        return replace(self, pairs=pairs, gamma=named.get(self.rule, self.gamma), fitted=False)


# From the newest pair, 1, from the oldest pair, fitted once, or fitted at every step.
GAMMAS = ("short", "long", "one", "oldest", "constant", "any")


def _two_loops(
    pairs: tuple[Pair, ...], g: Matrix, gamma: Matrix | float, adding: float = 1.0
) -> Matrix:
    """Hg. With ``adding`` = 0 the terms ssᵀ/sᵀy are left out, and what is left is linear in γ."""
    weights = []
    for pair in reversed(pairs):
        weights.append(_dot(pair.s, g) / pair.sy)
        g = g - weights[-1] * pair.y
    g = gamma * g
    for pair in pairs:
        g = g + (adding * weights.pop() - _dot(pair.y, g) / pair.sy) * pair.s
    return g


def _fit(scaled: Matrix, pairs: tuple[Pair, ...]) -> Matrix:
    """The γ > 0 for which −Hg points along the next step, where Hg = γ·scaled + a constant.

    After an exact search every γ gives the same direction. The copies then get very different
    values, so that they part as soon as γ matters.
    """
    pair = pairs[-1]
    step = pair.next / np.sqrt(_dot(pair.next, pair.next))
    a, b = (v - step * _dot(step, v) for v in (scaled, _two_loops(pairs, pair.g, 0.0)))
    # Without a limit, an update that lacks its last term would pass for one from an endless γ.
    usual = np.abs(pair.short[0, 0])
    highest = max(1e5 * usual, 10)
    gamma = np.minimum(np.abs(_dot(a, b) / _dot(a, a)), highest)
    if np.ptp(gamma) < gamma[0, 0] / 8:
        return gamma
    # A γ that is mere rounding would make Hg so too, and that would excuse any step.
    found = max(gamma[0, 0], 1e-11 * usual) if gamma[0, 0] >= 0 else usual
    return np.array([[usual, found, 4 * found, found / 4, min(1e-5 * usual, 0.1), highest]]).T


def _dot(u: Matrix, v: Matrix | Vector) -> Matrix:
    return np.einsum("ij,ij->i", u, v)[:, None]
