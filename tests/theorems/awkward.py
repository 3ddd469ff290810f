"""Problems in awkward units, for testing the allowances for rounding in both directions.

Each has x* = ``shift`` and f* = ``offset``, and starts about one unit of each variable away.
"""

import os
from collections import Counter
from dataclasses import dataclass

import numpy as np

from coursekit.problems import Problem

SEEDS = range(int(os.environ.get("COURSEKIT_SEEDS", "18")))

# One variable's φ, φ′ and φ″, with the least and the greatest φ″ on |t| ≤ 4, and the greatest |φ‴|.
# All but the first are differences of terms near 1, so their rounding does not shrink with φ.
SHAPES = {
    "square": (lambda t: t * t / 2, lambda t: t, np.ones_like, 1, 1, 0),
    "log cosh": (
        lambda t: np.log(np.cosh(t)),
        np.tanh,
        lambda t: np.cosh(t) ** -2,
        np.cosh(4) ** -2,
        1,
        0.77,
    ),
    "hyperbola": (
        lambda t: np.sqrt(1 + t * t) - 1,
        lambda t: t / np.sqrt(1 + t * t),
        lambda t: (1 + t * t) ** -1.5,
        17**-1.5,
        1,
        0.86,
    ),
    "softplus": (
        lambda t: 4 * np.log(1 + np.exp(t)) - 2 * t - 4 * np.log(2),
        lambda t: 4 / (1 + np.exp(-t)) - 2,
        lambda t: np.cosh(t / 2) ** -2,
        np.cosh(2) ** -2,
        1,
        0.39,
    ),
    "cosine": (
        lambda t: (1 - np.cos(t)) / 3 + t * t / 3,
        lambda t: np.sin(t) / 3 + 2 * t / 3,
        lambda t: np.cos(t) / 3 + 2 / 3,
        1 / 3,
        1,
        1 / 3,
    ),
    "expanded square": (
        lambda t: ((t + 3) ** 2 - 6 * (t + 3) + 9) / 2,
        lambda t: (t + 3) - 3,
        np.ones_like,
        1,
        1,
        0,
    ),
}


@dataclass(frozen=True)
class Awkward:
    """offset + height·Σφ((Rz)ᵢ), where z = (x − shift)/units and R is a well-conditioned matrix."""

    problem: Problem
    shift: np.ndarray
    units: np.ndarray
    height: float

    def point(self, z):
        """The x, or the rows of x, for the well-scaled coordinates z."""
        return self.shift + self.units * np.asarray(z)


def awkward(seed, *, scale_variables=True, shape=None):
    """A seeded problem with a shift up to 1e8, and with f and single variables scaled by 1e±8.

    A variable's shift is at most 1e8 of its units, so half of its digits are always left.
    """
    rng = np.random.default_rng(seed)
    name = shape or list(SHAPES)[seed % len(SHAPES)]
    phi, slope, curve, low, high, third = SHAPES[name]
    n = int(rng.integers(2, 6))

    def power(least, most, size=None):
        """1, either extreme, or anything between."""
        choices = np.array([0, 0, least, most, *rng.uniform(least, most, 2)])
        return 10.0 ** rng.choice(choices, size)

    height = float(power(-8, 8))
    units = power(-8, 8, n) if scale_variables and rng.random() < 0.6 else power(-8, 8) * np.ones(n)
    shift = rng.choice([0, 1, 1]) * power(0, 8) * rng.uniform(-1, 1, n) * np.minimum(units, 1)
    offset = float(rng.choice([0, 0, 0, 1, -100]) * height)
    stretches = np.linspace(0.5, 1, n)
    R = stretches[:, None] * np.linalg.qr(rng.standard_normal((n, n)))[0]

    def t(x):
        return R @ ((x - shift) / units)

    z0 = rng.standard_normal(n)
    problem = Problem(
        name=f"{name}, seed {seed}",
        f=lambda x: offset + height * float(np.sum(phi(t(x)))),
        grad=lambda x: height * (R.T @ slope(t(x))) / units,
        hess=lambda x: height * ((R.T * curve(t(x))) @ R) / np.outer(units, units),
        x0=shift + units * z0 / np.linalg.norm(z0),
        x_star=shift,
        f_star=offset,
        L=height * high / units.min() ** 2,
        mu=height * low * stretches[0] ** 2 / units.max() ** 2,
        M=height * third / units.min() ** 3,
    )
    return Awkward(problem, shift, units, height)


def judge_all(verdicts_for, wrong, share):
    """No verdict has the ``wrong`` outcome, and each check has the other one in most cases."""
    decided, asked = Counter(), Counter()
    for seed in SEEDS:
        for name, verdict in verdicts_for(seed).items():
            assert verdict.outcome != wrong, (seed, name, verdict)
            asked[name] += 1
            decided[name] += verdict.holds or verdict.fails
    assert asked and not {n: (decided[n], asked[n]) for n in asked if decided[n] < share * asked[n]}
