"""Judges the formulas of 04-conjugate-gradient: conjugate Gram-Schmidt, and the rules for β."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.linalg import norm

from coursekit.arrays import Matrix, Vector
from coursekit.marking.departure import point
from coursekit.marking.failure import Failure
from coursekit.marking.formulas import formula
from coursekit.marking.judges.objectives import rotation
from coursekit.marking.tester import Tester
from coursekit.theorems.conjugate import gram_schmidt

Beta: TypeAlias = Callable[[Vector, Vector], float]
Weight: TypeAlias = Callable[[Vector, Vector], Any]

TRUNCATED = "the result is stored in an integer array, which cuts off its fractions."

fletcher_reeves: Beta = formula("lambda g_new, g_old: (g_new @ g_new) / (g_old @ g_old)")
polak_ribiere_plus: Beta = formula(
    "lambda g_new, g_old: max(g_new @ (g_new - g_old) / (g_old @ g_old), 0.0)"
)


def larger_beta(g_new: Vector, g_old: Vector) -> float:
    """The larger of the two rules. It is never zero, and it can lead uphill after a long step."""
    return max(fletcher_reeves(g_new, g_old), polak_ribiere_plus(g_new, g_old))


def parallel(a: Vector, b: Vector) -> bool:
    """Whether neither vector is zero, and each is a multiple of the other."""
    if not (a.any() and b.any()):
        return False
    u, v = a / norm(a), b / norm(b)
    return bool(min(norm(u - v), norm(u + v)) < 1e-7)


def judge_basis(t: Tester, function: Callable[..., Any], Q: Matrix, vectors: Matrix) -> None:
    """``function(Q, vectors)`` returns conjugate rows with the spans of Gram-Schmidt."""
    D = t.array(function(Q, vectors), vectors.shape, "the directions")
    verdict = gram_schmidt(Q, vectors, D)
    if verdict.fails:
        right = _conjugated(Q, vectors)
        for k in range(len(D)):
            if not parallel(D[k], right[k]):
                raise Failure(_wrong_row(Q, vectors, D, right, k), _basis_cause(Q, vectors, D))
    t.holds(verdict)


def _conjugated(Q: Matrix, vectors: Matrix) -> Matrix:
    return _reduced(vectors, lambda v, d: (v @ Q @ d) / (d @ Q @ d))


def _reduced(vectors: Matrix, weight: Weight, terms: slice = slice(None)) -> Matrix:
    """Each vector, less its ``weight`` times each of these earlier results."""
    found: list[Vector] = []
    for v in vectors.astype(float):
        found.append(v - sum(weight(v, d) * d for d in found[terms]))
    return np.array(found)


def _wrong_row(Q: Matrix, vectors: Matrix, D: Matrix, right: Matrix, k: int) -> str:
    wanted = np.where(np.abs(right[k]) < 1e-15 * norm(right[k]), 0, right[k])
    message = f"Row {k} must be a nonzero multiple of {point(wanted)}, but it is {point(D[k])}."
    products, sizes = D[:k] @ Q @ D[k], np.sqrt(((D @ Q) * D).sum(axis=1))
    if (crossed := np.flatnonzero(np.abs(products) > 1e-9 * sizes[:k] * sizes[k])).size:
        j = crossed[0]
        message += f" It is not conjugate to your row {j}: dᵀQd′ = {products[j]:.6g}, not 0."
        if parallel(D[k], vectors[k]):
            message += f" It still lies along vector {k}, as if nothing had been subtracted."
        return message
    return message if k else f"{message} It must span the same line as the first vector."


def _basis_cause(Q: Matrix, vectors: Matrix, D: Matrix) -> str:
    def weight(v: Vector, d: Vector) -> Any:
        return (v @ Q @ d) / (d @ Q @ d)

    if vectors.dtype.kind == "i" and (D % 1 == 0).all():
        cut = np.abs(D - _conjugated(Q, vectors))[:2].max() < 1
        return TRUNCATED if cut else ""
    weights: dict[str, Weight] = {
        "Q is missing from both inner products.": lambda v, d: (v @ d) / (d @ d),
        "Q is missing from the numerator vᵀQd.": lambda v, d: (v @ d) / (d @ Q @ d),
        "the denominator is dᵀd, and not dᵀQd.": lambda v, d: (v @ Q @ d) / (d @ d),
        "the denominator is vᵀQv, and not dᵀQd.": lambda v, d: (v @ Q @ d) / (v @ Q @ v),
        "the terms are not divided by dᵀQd.": lambda v, d: v @ Q @ d,
        "the terms are added, and not subtracted.": lambda v, d: -weight(v, d),
    }
    known = {cause: _reduced(vectors, wrong) for cause, wrong in weights.items()}
    known["only the term of the latest direction is subtracted."] = _reduced(
        vectors, weight, slice(-1, None)
    )
    known["the sum runs over the earlier vectors v, and not over the directions d."] = np.array(
        [v - sum(weight(v, u) * u for u in vectors[:k]) for k, v in enumerate(vectors)]
    )
    if all(map(parallel, D, vectors)):
        return ""  # Any mistake that makes the terms tiny leaves the vectors as they are.
    fitting = [cause for cause, rows in known.items() if all(map(parallel, D, rows))]
    if len(D) == len(Q):
        by_columns = _conjugated(Q, vectors.T)
        if all(map(parallel, D.T, _conjugated(Q, vectors))):
            fitting.append("the directions are returned as columns, and not as rows.")
        elif all(map(parallel, D, by_columns)) or all(map(parallel, D.T, by_columns)):
            fitting.append("the vectors are read from the columns, and not from the rows.")
    return fitting[0] if len(fitting) == 1 else ""


def gradient_pair(
    n: int, ratio: float, cosine: float, rng: np.random.Generator
) -> tuple[Vector, Vector]:
    """g_new and g_old at this angle, with ‖g_new‖/‖g_old‖ near ``ratio``."""
    u, v = rng.uniform(2, 5) * rotation(n, rng)[:2]
    return ratio * rng.uniform(0.9, 1.1) * (cosine * u + np.sqrt(1 - cosine**2) * v), u


def judge_beta(t: Tester, function: Beta, rule: Beta, g_new: Vector, g_old: Vector) -> None:
    """``function`` agrees with ``rule`` on this pair."""
    found, right = t.number(function(g_new, g_old), "β"), rule(g_new, g_old)
    ratio, change = fletcher_reeves(g_new, g_old), g_new @ (g_new - g_old) / (g_old @ g_old)
    size = norm(g_old)
    causes = {
        "this is ‖g_new‖/‖g_old‖, without squares.": np.sqrt(ratio),
        "the denominator is ‖g_old‖, and not its square.": right * size,
        "the denominator is ‖g_new‖², and not ‖g_old‖².": right / ratio,
        "g_new and g_old have changed places.": rule(g_old, g_new),
        "the numerator is g_newᵀg_old.": ratio - change,
        "the numerator is ‖g_new − g_old‖².": fletcher_reeves(g_new - g_old, g_old),
        "this is the Fletcher-Reeves value.": ratio,
        "this is the plain Polak-Ribière value.": change,
        "this is the Polak-Ribière value with its sign changed.": -change,
    }
    # Many mistakes give 0 or 1, so neither is evidence of any.
    known = {cause: v for cause, v in causes.items() if min(abs(v), abs(v - 1)) > 1e-9}
    # Rounding in the numerator shrinks with g_new.
    atol = 1e-13 * min(np.sqrt(ratio) or 1, 1)
    if not np.isclose(found, right, 1e-8, atol) and not 1e-3 < size < 1e3:
        unscaled = t.number(function(g_new / size, g_old / size), "β")
        t.blame(-2)
        if np.isclose(unscaled, right, 1e-3, atol):
            cause = "a constant or a threshold: β is right when both are divided by ‖g_old‖."
            known = {cause: found}
    if found == 1 and 1e-8 < abs(right - 1) < 1e-3:  # This need not come from rounding.
        raise Failure(f"Expected the value of β to be {right:.9g}, but it is exactly 1.")
    t.close(found, right, "the value of β", atol=atol, causes=known)
