"""The steps that known mistakes in conjugate gradients would take, after right ones.

``directions`` holds the right d₀, …, d_k, and step k is the one in question.
"""

import numpy as np
from numpy.linalg import norm

from coursekit.arrays import Matrix, Vector
from coursekit.marking.judges.conjugate_gradient.formulas import (
    Beta,
    fletcher_reeves,
    polak_ribiere_plus,
)
from coursekit.marking.judges.objectives import LineSearch
from coursekit.theorems.path import Path


def linear_mistakes(
    A: Matrix, b: Vector, path: Path, directions: list[Vector]
) -> dict[str, Vector]:
    """Mistakes in ``linear_cg``, in words, and their steps."""
    k = len(directions) - 1
    g, d = path.g[k], directions[k]

    def step(d: Vector, g: Vector = g) -> Vector:
        return (g @ g) / (d @ A @ d) * d

    known = {
        "the numerator of α is ‖g‖, and not its square.": step(d) / norm(g),
        "α is upside down.": (d @ A @ d) / (g @ g) * d,
    }
    if not k:
        return known | {
            "the first residual is computed as if x0 were zero.": step(b, b),
            "b has the wrong sign in the first residual.": step(-g - 2 * b, g + 2 * b),
        }
    g_old, d_old, s = path.g[k - 1], directions[k - 1], path.s[k - 1]
    beta = fletcher_reeves(g, g_old)
    residuals = {
        "αAd has the wrong sign in the update of the residual.": g_old - A @ s,
        "A is missing from the update of the residual.": g_old + s,
        "α is missing from the update of the residual.": g_old + A @ d_old,
    }
    for cause, r in residuals.items():
        known[cause] = step(-r + fletcher_reeves(r, g_old) * d_old, r)
    wrong = _wrong_directions(path, k, d_old, beta) | {
        "the norms in β are not squared.": -g + np.sqrt(beta) * d_old,
        "β is upside down.": -g + d_old / beta,
        "β is divided by ‖d‖², and not by ‖g_old‖².": -g + fletcher_reeves(g, d_old) * d_old,
        "β is still divided by the first ‖g₀‖².": -g + fletcher_reeves(g, path.g[0]) * d_old,
    }
    if beta > 1e-4:  # With a smaller β, this step is also that of any mistake that drops β.
        aliased = "d and the residual are one array, so an update in place changes both."
        wrong[aliased] = -(1 + beta) * g
    return (
        known
        | {cause: step(direction) for cause, direction in wrong.items()}
        | {
            "the numerator of α is that of the step before.": step(d, g_old),
            "the numerator of α is ‖d‖², and not ‖g‖².": step(d, d),
            "the denominator of α is gᵀAg, and not dᵀAd.": (g @ g) / (g @ A @ g) * d,
        }
    )


def nonlinear_mistakes(
    rule: Beta, search: LineSearch, path: Path, directions: list[Vector], restart: bool
) -> dict[str, Vector]:
    """Mistakes in ``nonlinear_cg``, in words, and their steps. Step k may be a ``restart``."""
    k = len(directions) - 1
    g, d = path.g[k], directions[k]

    def alpha(d: Vector, at: int = k) -> float:
        return search(path.problem.f, path.problem.grad, path.x[at], d)

    known = {"d is scaled to length 1.": alpha(d / norm(d)) * d / norm(d)}
    if not k:
        return known
    g_old, d_old = path.g[k - 1], directions[k - 1]
    beta = rule(g, g_old)
    mixed = -g + beta * d_old
    known["the α of the step before is used again."] = alpha(d_old, k - 1) * d
    if restart:
        return known | {
            "line_search is asked before the restart, about −g + βd.": alpha(mixed) * d,
            "an uphill direction is turned around, and not replaced.": alpha(-mixed) * -mixed,
        }
    weights = {
        "beta is called with the old gradient first.": rule(g_old, g),
        "beta is called with the new gradient twice.": rule(g, g),
        "beta is called with the direction in place of the old gradient.": rule(g, d_old),
        "beta is still called with the first gradient as g_old.": rule(g, path.g[0]),
        "the Fletcher-Reeves formula is used, and not the argument beta.": fletcher_reeves(
            g, g_old
        ),
        "the PR+ formula is used, and not the argument beta.": polak_ribiere_plus(g, g_old),
    }
    # Many mistakes give a β of 0 or 1, so neither is evidence of any.
    wrong = {c: -g + w * d_old for c, w in weights.items() if min(abs(w), abs(w - 1)) > 1e-9}
    wrong |= _wrong_directions(path, k, d_old, beta)
    known["line_search is asked about −g, and not about d."] = alpha(-g) * d
    return known | {cause: alpha(direction) * direction for cause, direction in wrong.items()}


def _wrong_directions(path: Path, k: int, d_old: Vector, beta: float) -> dict[str, Vector]:
    """Those that both methods invite."""
    g, g_old = path.g[k], path.g[k - 1]
    return {
        "g has the wrong sign in the new direction.": g + beta * d_old,
        "the new direction starts from the old gradient.": -g_old + beta * d_old,
        "β multiplies the old gradient, and not the old direction.": -g - beta * g_old,
        "β multiplies the step αd, and not the direction d.": -g + beta * path.s[k - 1],
    }
