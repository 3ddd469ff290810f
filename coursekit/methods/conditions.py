"""The conditions that make a step acceptable. Each is false where φ is not finite."""

from coursekit.methods.line import Line


def satisfies_armijo(line: Line, alpha: float, c1: float = 1e-4) -> bool:
    """Sufficient decrease: φ(α) − φ(0) ≤ c₁αφ′(0)."""
    return bool(line.change(alpha) <= c1 * alpha * line.slope(0))


def satisfies_wolfe(line: Line, alpha: float, c1: float = 1e-4, c2: float = 0.9) -> bool:
    """Sufficient decrease, and a slope that has risen: φ′(α) ≥ c₂φ′(0)."""
    return satisfies_armijo(line, alpha, c1) and line.slope(alpha) >= c2 * line.slope(0)


def satisfies_strong_wolfe(line: Line, alpha: float, c1: float = 1e-4, c2: float = 0.9) -> bool:
    """Sufficient decrease, and a slope that has flattened: |φ′(α)| ≤ c₂|φ′(0)|."""
    return satisfies_armijo(line, alpha, c1) and abs(line.slope(alpha)) <= c2 * abs(line.slope(0))
