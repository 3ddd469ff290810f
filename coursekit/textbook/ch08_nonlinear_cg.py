"""Chapter 8: nonlinear conjugate gradients, with rules for β and restarts."""

from collections.abc import Iterator

from coursekit.arrays import Gradient, Vector
from coursekit.textbook.notation import Beta, Restart, Search


def nonlinear_cg(
    grad: Gradient, x: Vector, beta: Beta, search: Search, restart: Restart
) -> Iterator[Vector]:
    """Yield x₀, x₁, …. ``steps`` counts from the last restart."""
    g = grad(x)
    d, steps = -g, 0
    while True:
        yield x
        alpha = search(x, d)
        x, steps = x + alpha * d, steps + 1
        g, g_old = grad(x), g
        d = -g + beta(g, g_old) * d
        if restart(g, g_old, steps) or g @ d >= 0:
            d, steps = -g, 0


def beta_fletcher_reeves(g_new: Vector, g_old: Vector) -> float:
    """‖g_new‖² / ‖g_old‖²."""
    return float((g_new @ g_new) / (g_old @ g_old))


def beta_polak_ribiere(g_new: Vector, g_old: Vector) -> float:
    """g_newᵀ(g_new − g_old) / ‖g_old‖², near 0 after a step of little use."""
    return float((g_new @ (g_new - g_old)) / (g_old @ g_old))


def beta_polak_ribiere_plus(g_new: Vector, g_old: Vector) -> float:
    """The Polak-Ribière value where that is positive, and 0 elsewhere."""
    return max(beta_polak_ribiere(g_new, g_old), 0.0)


def restart_every_n(
    g_new: Vector, g_old: Vector, steps: int, multiple: int = 1
) -> bool:
    """Restart after ``multiple``·n steps: only n directions are conjugate."""
    return steps >= multiple * g_new.size


def restart_on_overlap(
    g_new: Vector, g_old: Vector, steps: int, nu: float = 0.1
) -> bool:
    """Restart when the two gradients overlap: |g_newᵀg_old| ≥ ν‖g_new‖²."""
    return bool(abs(g_new @ g_old) >= nu * (g_new @ g_new))


def never_restart(g_new: Vector, g_old: Vector, steps: int) -> bool:
    """Leave it to β."""
    return False
