"""The six hard line searches of Moré and Thuente (ACM TOMS 20, 1994), each from four steps."""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import cos, hypot, pi, sin
from typing import TypeAlias

Scalar: TypeAlias = Callable[[float], float]


@dataclass(frozen=True, kw_only=True)
class LineSearchCase:
    """Find a strong Wolfe step for φ, starting from ``alpha0``.

    ``evaluations`` is the number that Moré and Thuente's own search takes, not counting α = 0.
    """

    function: int
    phi: Scalar = field(repr=False)
    slope: Scalar = field(repr=False)
    alpha0: float
    c1: float
    c2: float
    evaluations: int


def more_thuente_cases() -> list[LineSearchCase]:
    """All 24 cases. Those of functions 2 to 6 have c₁ = c₂."""
    table = [
        (_rational(2.0), 0.001, 0.1, (6, 3, 1, 4)),
        (_quintic(0.004), 0.1, 0.1, (12, 8, 8, 11)),
        (_rippled(0.01, 39), 0.1, 0.1, (12, 12, 10, 13)),
        (_nearly_flat(0.001, 0.001), 0.001, 0.001, (4, 1, 3, 4)),
        (_nearly_flat(0.01, 0.001), 0.001, 0.001, (6, 3, 7, 8)),
        (_nearly_flat(0.001, 0.01), 0.001, 0.001, (13, 11, 8, 11)),
    ]
    return [
        LineSearchCase(
            function=number, phi=phi, slope=slope, alpha0=alpha0, c1=c1, c2=c2, evaluations=count
        )
        for number, ((phi, slope), c1, c2, counts) in enumerate(table, start=1)
        for alpha0, count in zip((1e-3, 1e-1, 1e1, 1e3), counts)
    ]


def _rational(b: float) -> tuple[Scalar, Scalar]:
    return lambda a: -a / (a * a + b), lambda a: (a * a - b) / (a * a + b) ** 2


def _quintic(b: float) -> tuple[Scalar, Scalar]:
    return lambda a: (a + b) ** 5 - 2 * (a + b) ** 4, lambda a: (a + b) ** 3 * (5 * (a + b) - 8)


def _rippled(b: float, ripples: int) -> tuple[Scalar, Scalar]:
    """|α − 1| with its corner rounded, plus a sine wave."""
    w = ripples * pi / 2

    def phi(a: float) -> float:
        corner = abs(a - 1) if abs(a - 1) >= b else (a - 1) ** 2 / (2 * b) + b / 2
        return corner + (1 - b) * sin(w * a) / w

    return phi, lambda a: min(max((a - 1) / b, -1), 1) + (1 - b) * cos(w * a)


def _nearly_flat(b1: float, b2: float) -> tuple[Scalar, Scalar]:
    """The convex functions of Yanai, Ozawa and Kaneko, with a sharp bend near 0 and near 1."""
    w1, w2 = hypot(1, b1) - b1, hypot(1, b2) - b2
    return (
        lambda a: w1 * hypot(1 - a, b2) + w2 * hypot(a, b1),
        lambda a: w1 * (a - 1) / hypot(1 - a, b2) + w2 * a / hypot(a, b1),
    )
