"""Chapter 7: conjugate gradients for a quadratic."""

from collections.abc import Iterator

from coursekit.arrays import Matrix, Vector


def linear_cg(Q: Matrix, b: Vector, x: Vector) -> Iterator[Vector]:
    """Yield x₀, x₁, … on the way to Qx = b, for a positive definite Q."""
    g = Q @ x - b
    d = -g
    while True:
        yield x
        Qd = Q @ d
        alpha = (g @ g) / (d @ Qd)
        x = x + alpha * d
        g, g_old = g + alpha * Qd, g
        beta = (g @ g) / (g_old @ g_old)
        d = -g + beta * d
