"""Names the mistake behind a wrong word from ``classify_point`` or ``minimize_quadratic``.

One wrong word has many possible causes. So a mistake is named only if it alone reproduces the
answer's words on all the cases, the right ones too.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import TypeAlias

import numpy as np
from numpy.linalg import norm

from coursekit.arrays import Matrix, Vector
from coursekit.marking.judges.optimality.local_models import eigenvalue_signs

Rival: TypeAlias = tuple[str, Callable[..., str]]

FIXED = (1e-14, 1e-12, 1e-10, 1e-9, 1e-8, 1e-6)
ABSOLUTE = "the threshold for zero is a fixed number, and not relative to the largest |λ|."
FLOORED = "a tiny matrix is taken for zero. The threshold must shrink with the largest |λ|."
THRESHOLDS: list[tuple[str, Callable[[Vector], float]]] = [
    ("the eigenvalues are compared with 0 itself, without the rule for zero.", lambda _: 0.0),
    ("the threshold uses the largest λ, and not the largest |λ|.", lambda v: 1e-10 * v.max()),
    ("the threshold uses the largest λ, and not the largest |λ|.", lambda v: 1e-10 * abs(v.max())),
    *((FLOORED, partial(lambda size, v: max(size, _rule(v)), size)) for size in (1e-10, 1e-20)),
    *((ABSOLUTE, partial(lambda size, _: size, size)) for size in FIXED),
]


def sole_rival(rivals: Iterable[Rival], cases: Sequence[tuple], words: Sequence[str]) -> str:
    """The one mistake that gives these words for these arguments, or else ""."""
    fitting = {
        cause
        for cause, rival in rivals
        if all(rival(*case) == word for case, word in zip(cases, words))
    }
    return fitting.pop() if len(fitting) == 1 else ""


def point_rivals() -> list[Rival]:
    """Versions of ``classify_point`` with one mistake each."""
    sizes: dict[str, Callable[[Vector], float]] = {
        "the largest entry of g is tested, and not its 2-norm.": lambda g: np.abs(g).max(),
        "the 1-norm of g is tested, and not its 2-norm.": lambda g: np.abs(g).sum(),
        "the square of ‖g‖ is compared with tol.": lambda g: float(g @ g),
    }
    diagonal = "the diagonal entries are read in place of the eigenvalues."
    return [
        (diagonal, partial(_point, spectrum=np.diag)),
        ("tol is used for the eigenvalues, but it is for g alone.", partial(_point, zero=None)),
        *((cause, partial(_point, size=size)) for cause, size in sizes.items()),
        *((cause, partial(_point, zero=zero)) for cause, zero in THRESHOLDS),
    ]


def quadratic_rivals() -> list[Rival]:
    """Versions of ``minimize_quadratic`` with one mistake each, which return only the word."""
    fixed = "b's part in the null space is compared with a fixed number, and not with 10⁻¹⁰‖b‖."
    exact = "b's part in the null space is compared with 0 itself, and not with 10⁻¹⁰‖b‖."
    return [
        (exact, partial(_quadratic, level=0.0)),
        *((fixed, partial(_quadratic, level=size)) for size in FIXED),
        *((cause, partial(_quadratic, zero=zero)) for cause, zero in THRESHOLDS),
    ]


def _rule(values: Vector) -> float:
    return 1e-10 * np.abs(values).max()


def _point(
    g: Vector,
    B: Matrix,
    tol: float,
    size: Callable[[Vector], float] = lambda g: float(norm(g)),
    spectrum: Callable[[Matrix], Vector] = np.linalg.eigvalsh,
    zero: Callable[[Vector], float] | None = _rule,
) -> str:
    if size(g) > tol:
        return "not stationary"
    values = spectrum(B)
    signs = set(eigenvalue_signs(values, zero(values) if zero else tol))
    if {1, -1} <= signs:
        return "saddle"
    return "inconclusive" if 0 in signs else "minimizer" if 1 in signs else "maximizer"


def _quadratic(
    Q: Matrix, b: Vector, zero: Callable[[Vector], float] = _rule, level: float | None = None
) -> str:
    values, V = np.linalg.eigh(Q)
    signs = eigenvalue_signs(values, zero(values))
    tilted = norm((b @ V)[signs == 0]) > (1e-10 * norm(b) if level is None else level)
    return "unbounded" if signs.min() < 0 or tilted else "unique" if signs.all() else "many"
