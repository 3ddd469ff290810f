"""Names the mistake in a test of a step, from what the test says about many steps.

One wrong True or False is no evidence of its cause. A whole table of them is.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeAlias

import numpy as np
from numpy.linalg import norm

from coursekit.arrays import Gradient, Objective, Vector
from coursekit.marking.failure import Failure
from coursekit.marking.formulas import written_problem


class Step:
    """A step α from x along d, and the numbers that its conditions compare."""

    def __init__(
        self,
        f: Objective,
        grad: Gradient,
        x: Vector,
        d: Vector,
        alpha: float,
        c1: float,
        c2: float = np.nan,
    ) -> None:
        self.args, self.alpha, self.c1, self.c2, self.d = (f, grad, x, d), alpha, c1, c2, d
        self.g, self.end_g = grad(x), grad(x + alpha * d)
        self.slope, self.end_slope = float(self.g @ d), float(self.end_g @ d)
        self.change = f(x + alpha * d) - f(x)

    def gains(self, slope: Any) -> bool:
        """The Armijo condition, with ``slope`` for φ′(0)."""
        return bool(self.change <= self.c1 * self.alpha * slope)


Test: TypeAlias = Callable[[Step], Any]

WEAK_FORM = "φ′(α) is bounded only from below, as in the weak form. The strong form bounds |φ′(α)|."
ARMIJO_MISTAKES: dict[str, Test] = {
    "the Armijo bound has −‖∇f(x)‖² for the slope. That is φ′(0) = ∇f(x)ᵀd only if d = −∇f(x).": (
        lambda s: s.gains(-s.g @ s.g)
    ),
    "the Armijo bound has ‖∇f(x)‖² for the slope, which must be φ′(0) = ∇f(x)ᵀd.": (
        lambda s: s.gains(s.g @ s.g)
    ),
    "the Armijo bound has −‖d‖² for the slope. That is φ′(0) = ∇f(x)ᵀd only if d = −∇f(x).": (
        lambda s: s.gains(-s.d @ s.d)
    ),
    "the Armijo bound adds up the entries of ∇f(x). The slope is the product ∇f(x)ᵀd.": (
        lambda s: s.gains(s.g.sum())
    ),
    "the term c₁αφ′(0) has the wrong sign. φ′(0) is negative already, so the term is added.": (
        lambda s: s.gains(-s.slope)
    ),
    "the Armijo bound has the slope at the trial point, where it needs the slope at x.": (
        lambda s: s.gains(s.end_slope)
    ),
    "α is missing from the term c₁αφ′(0).": lambda s: s.gains(s.slope / s.alpha),
    "c₁ is missing from the term c₁αφ′(0).": lambda s: s.gains(s.slope / s.c1),
    "c₂ stands in the Armijo condition, where c₁ belongs.": (
        lambda s: s.gains(s.slope * s.c2 / s.c1)
    ),
    "the c₁ that was passed has no effect: next to any decrease of f is accepted.": (
        lambda s: s.change < 0
    ),
    "the Armijo inequality is the wrong way round.": lambda s: not s.gains(s.slope),
    "the Armijo condition has no effect on what is accepted.": lambda s: True,
    "NaN slips through a comparison. Every comparison with NaN is false, so a test that refuses "
    "a step when `value > bound` lets NaN pass. Accept it when `value <= bound`.": (
        lambda s: np.isnan(s.change) or s.gains(s.slope)
    ),
}


def _curved(slope: float, end_slope: float, c2: float, strong: bool) -> bool:
    return abs(end_slope) <= c2 * abs(slope) if strong else end_slope >= c2 * slope


def _curvature_mistakes(strong: bool) -> dict[str, Test]:
    shared: dict[str, Test] = {
        "the condition on φ′(α) has no effect on what is accepted.": lambda s: True,
        "the inequality for φ′(α) is the wrong way round.": (
            lambda s: not _curved(s.slope, s.end_slope, s.c2, strong)
        ),
        "c₁ stands in the condition on φ′(α), where c₂ belongs.": (
            lambda s: _curved(s.slope, s.end_slope, s.c1, strong)
        ),
        "0.9 is used in place of the c₂ that was passed.": (
            lambda s: _curved(s.slope, s.end_slope, 0.9, strong)
        ),
        "c₂ is missing from the condition on φ′(α).": (
            lambda s: _curved(s.slope, s.end_slope, 1.0, strong)
        ),
        "the bound on φ′(α) has a factor α, which belongs only in the Armijo condition.": (
            lambda s: _curved(s.slope, s.end_slope, s.alpha * s.c2, strong)
        ),
    }
    if not strong:
        return shared | {
            "this is the strong form. The weak one accepts any upward slope.": (
                lambda s: _curved(s.slope, s.end_slope, s.c2, True)
            ),
            "the bound c₂φ′(0) has the wrong sign. It is negative, as φ′(0) is.": (
                lambda s: s.end_slope >= -s.c2 * s.slope
            ),
        }
    return shared | {
        WEAK_FORM: lambda s: s.end_slope >= s.c2 * s.slope,
        "φ′(α) is bounded only from above. The strong form bounds |φ′(α)|.": (
            lambda s: s.end_slope <= -s.c2 * s.slope
        ),
        "the norms of the gradients are compared. A slope is a gradient's product with d.": (
            lambda s: norm(s.end_g) <= s.c2 * norm(s.g)
        ),
    }


@dataclass(frozen=True)
class Suspect:
    """A mistake in words, the test that it makes, and what that test says of each probe."""

    words: str
    test: Test
    table: tuple[bool, ...]


@cache
def probes() -> list[Step]:
    """Steps of every kind, on two rays along which no two likely formulas agree."""
    p = written_problem(
        "x @ Q @ x / 2 + np.sin(3 * x[1])",
        "Q @ x + np.array([0, 3 * np.cos(3 * x[1])])",
        [3, -1],
        Q=np.array([[2.0, 1.0], [1.0, 4.0]]),
    )
    return [
        Step(p.f, p.grad, p.x0, np.array(d), alpha, c1, c2)
        for d, reach in [([-1.0, 2.0], 2.2), ([-0.4, 0.1], 14.0)]
        for c1, c2 in [(0.13, 0.37), (0.55, 0.8)]
        for alpha in np.linspace(0.015 * reach, reach, 36).tolist()
    ]


@cache
def _suspects(wolfe: bool, strong: bool) -> list[Suspect]:
    def armijo(s: Step) -> bool:
        return s.gains(s.slope)

    def curvature(s: Step) -> bool:
        return not wolfe or _curved(s.slope, s.end_slope, s.c2, strong)

    def both(first: Test, second: Test) -> Test:
        return lambda s: first(s) and second(s)

    tests = {w: both(m, curvature) for w, m in ARMIJO_MISTAKES.items() if wolfe or "c₂" not in w}
    if wolfe:
        tests |= {w: both(armijo, m) for w, m in _curvature_mistakes(strong).items()}
        tests["one condition is enough to pass, but both must hold."] = lambda s: (
            armijo(s) or curvature(s)
        )
    suspects = [Suspect(w, m, tuple(bool(m(s)) for s in probes())) for w, m in tests.items()]
    # Too many mistakes make a test that nearly always says the same.
    return [s for s in suspects if 4 <= sum(s.table) <= len(s.table) - 4]


def sole_suspect(accepts: Test, step: Step, said: bool, strong: bool) -> Suspect | None:
    """The only mistake that agrees with ``accepts`` on all probes, and has ``said`` of ``step``."""
    left = [s for s in _suspects(not np.isnan(step.c2), strong) if bool(s.test(step)) == said]
    for k, probe in enumerate(probes()):
        if not left:
            break
        answer = _answer(accepts, probe)
        left = [s for s in left if s.table[k] == answer]
    return left[0] if len(left) == 1 else None


def always(accepts: Test, said: bool) -> bool:
    """Whether ``accepts`` has ``said`` the same of every probe."""
    return all(_answer(accepts, probe) == said for probe in probes())


def _answer(accepts: Test, probe: Step) -> bool | None:
    try:
        return bool(accepts(probe))
    except (Failure, TypeError, ValueError):
        return None
