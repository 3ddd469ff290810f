"""The quasi-Newton formulas, and what the usual mistakes in them would give."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy import outer
from numpy.linalg import pinv

from coursekit.arrays import Matrix, Vector
from coursekit.marking.formulas import formula

Update: TypeAlias = Callable[[Matrix, Vector, Vector], Matrix]
Pairs: TypeAlias = Sequence[tuple[Vector, Vector]]
Causes: TypeAlias = dict[str, Any]

# Unlike the library's updates, these do not refuse a pair with sᵀy ≤ 0.
bfgs: Update = formula("""
    def bfgs(H, s, y):
        V = np.eye(len(s)) - np.outer(y, s) / (s @ y)
        return V.T @ H @ V + np.outer(s, s) / (s @ y)
""")
dfp: Update = formula("""
    def dfp(H, s, y):
        return H - np.outer(H @ y, H @ y) / (y @ H @ y) + np.outer(s, s) / (s @ y)
""")

ENTRYWISE = "matrices are multiplied entry by entry, as * does. Their product needs @."


def dense_direction(g: Vector, pairs: Pairs, gamma: float) -> Vector:
    """−Hg, for the H that BFGS makes from γI and the pairs."""
    H: Matrix = gamma * np.eye(len(g))
    for s, y in pairs:
        H = bfgs(H, s, y)
    return -H @ g


def bfgs_mistakes(H: Matrix, s: Vector, y: Vector) -> Causes:
    """Wrong results of the BFGS update, by their cause."""
    rho, eye = 1 / (s @ y), np.eye(len(s))
    V, added = eye - rho * outer(y, s), rho * outer(s, s)

    def product(left: Matrix, right: Matrix, last: Any = added) -> Matrix:
        return left @ H @ right + last

    return _mix_ups(bfgs, dfp, H, s, y) | {
        ENTRYWISE: V.T * H * V + added,
        "the two outer factors have changed places.": product(V, V.T),
        "the factor on the right holds syᵀ, where it needs ysᵀ.": product(V.T, V.T),
        "the factor on the left holds ysᵀ, where it needs syᵀ.": product(V, V),
        "the factors hold the number 1 in place of the matrix I.": product(
            V.T + 1 - eye, V + 1 - eye
        ),
        "syᵀ, ysᵀ and ssᵀ are computed as numbers. These matrices need np.outer.": product(
            eye - 1, eye - 1, rho * (s @ s)
        ),
        "syᵀ, ysᵀ and ssᵀ are computed as vectors. These matrices need np.outer.": product(
            eye - rho * s * y, eye - rho * s * y, rho * s * s
        ),
        "ρ is taken to be sᵀy, and not 1/sᵀy.": product(
            eye - outer(s, y) / rho, eye - outer(y, s) / rho, outer(s, s) / rho
        ),
    }


def dfp_mistakes(H: Matrix, s: Vector, y: Vector) -> Causes:
    """Wrong results of the DFP update, by their cause."""
    Hy, yHy, last = H @ y, y @ H @ y, outer(s, s) / (s @ y)
    rest, top = H + last, outer(Hy, Hy)
    return _mix_ups(dfp, bfgs, H, s, y) | {
        ENTRYWISE: rest - H * outer(y, y) * H / yHy,
        "the middle term is added, and not subtracted.": rest + top / yHy,
        "the middle term is added and the last subtracted: the signs are swapped.": (
            H + top / yHy - last
        ),
        "the middle term is divided by yᵀy, and not by yᵀHy.": rest - top / (y @ y),
        "the middle term is divided by sᵀy, and not by yᵀHy.": rest - top / (s @ y),
        "the middle term lacks its second H.": rest - outer(Hy, y) / yHy,
        "the two denominators have changed places.": H - top / (s @ y) + outer(s, s) / yHy,
        "Hy yᵀH is computed as a number. This matrix needs np.outer.": rest - Hy @ Hy / yHy,
        "Hy yᵀH and ssᵀ are computed as numbers. These matrices need np.outer.": (
            H - Hy @ Hy / yHy + s @ s / (s @ y)
        ),
    }


def _mix_ups(right: Update, other: Update, H: Matrix, s: Vector, y: Vector) -> Causes:
    """The mistakes that BFGS and DFP share. Both end in the term ssᵀ/sᵀy."""
    sy, last = s @ y, outer(s, s) / (s @ y)
    rest = right(H, s, y) - last
    return {
        f"this is the formula of {other.__name__.upper()}.": other(H, s, y),
        "this is the formula for B, which gives B₊s = y. H needs H₊y = s.": other(H, y, s),
        "s and y have changed places.": right(H, y, s),
        "the result is the inverse of H₊.": pinv(rest + last),
        "the last term, with ssᵀ, is missing.": rest,
        "the last term is subtracted, and not added.": rest - last,
        "the last term is not divided by sᵀy.": rest + outer(s, s),
        "the last term is divided by sᵀs, and not by sᵀy.": rest + outer(s, s) / (s @ s),
        "the last term holds yyᵀ in place of ssᵀ.": rest + outer(y, y) / sy,
        "ssᵀ is computed as a number. This matrix needs np.outer.": rest + s @ s / sy,
        "ssᵀ is computed as a vector. This matrix needs np.outer.": rest + s * s / sy,
    }


def sr1_mistakes(B: Matrix, s: Vector, y: Vector) -> Causes:
    """Wrong results of the SR1 update, by their cause."""
    r, q = y - B @ s, s - B @ y
    top = outer(r, r)
    return {
        "this is the formula for H, which gives H₊y = s. B needs B₊s = y.": (
            B + outer(q, q) / (q @ y)
        ),
        "the change to B has the wrong sign.": B - top / (r @ s),
        "the change is returned without B.": top / (r @ s),
        "the denominator is sᵀy, and not rᵀs.": B + top / (s @ y),
        "the denominator is rᵀy, and not rᵀs.": B + top / (r @ y),
        "the denominator is rᵀr, and not rᵀs.": B + top / (r @ r),
        "rrᵀ is computed as a number. This matrix needs np.outer.": B + r @ r / (r @ s),
        "rrᵀ is computed as a vector. This matrix needs np.outer.": B + r * r / (r @ s),
    }


def two_loop_mistakes(g: Vector, pairs: Pairs, gamma: float) -> Causes:
    """Wrong results of the two-loop recursion, by their cause."""
    causes = {
        "the result is Hg, but −Hg is asked for.": -dense_direction(g, pairs, gamma),
        "gamma has no effect on this result.": dense_direction(g, pairs, 1),
        "the start is I/γ in place of γI.": dense_direction(g, pairs, 1 / gamma),
    }
    if pairs:
        s, y = pairs[-1]
        causes |= {
            "γ multiplies the whole result. It belongs between the two loops.": (
                gamma * dense_direction(g, pairs, 1)
            ),
            "sᵀy/yᵀy is used in place of the argument gamma.": (
                dense_direction(g, pairs, float(s @ y / (y @ y)))
            ),
            "s and y have changed places.": dense_direction(g, [(y, s) for s, y in pairs], gamma),
        }
    if len(pairs) == 1:
        a = -(s @ g) / (s @ y)
        q = -g - a * y
        d, b = gamma * q, gamma * (y @ q) / (s @ y)
        causes |= {
            "the second loop changes d with the wrong sign.": d - (a - b) * s,
            "in the second loop, ρ·yᵀd has the wrong sign.": d + (a + b) * s,
            "in the second loop, aᵢ has the wrong sign.": d - (a + b) * s,
            "the second loop has yᵀq in place of yᵀd.": d + (a - b / gamma) * s,
        }
    if len(pairs) > 1:
        oldest = list(range(len(pairs)))
        newest = oldest[::-1]
        causes |= {
            "the newest pair is left out.": dense_direction(g, pairs[:-1], gamma),
            "both loops run the wrong way. The newest pair is the last in the lists.": (
                dense_direction(g, pairs[::-1], gamma)
            ),
            "the first loop starts at the oldest pair, and not at the newest.": (
                _two_loops(g, pairs, gamma, oldest, oldest, oldest)
            ),
            "the second loop starts at the newest pair, and not at the oldest.": (
                _two_loops(g, pairs, gamma, newest, newest, newest)
            ),
            "the second loop takes the aᵢ in reverse order, so they meet the wrong pairs.": (
                _two_loops(g, pairs, gamma, newest, oldest, newest)
            ),
        }
        for m in range(1, len(pairs)):
            kept = "pair is" if m == 1 else f"{m} pairs are"
            causes[f"only the newest {kept} used."] = dense_direction(g, pairs[-m:], gamma)
    return causes


def _two_loops(
    g: Vector, pairs: Pairs, gamma: float, first: list[int], second: list[int], taken: list[int]
) -> Vector:
    """The recursion with its loops in these orders, and the aᵢ ``taken`` in that one."""
    q, a = -g, {}
    for i in first:
        s, y = pairs[i]
        a[i] = s @ q / (s @ y)
        q = q - a[i] * y
    d = gamma * q
    for i, j in zip(second, taken):
        s, y = pairs[i]
        d = d + (a[j] - y @ d / (s @ y)) * s
    return d
