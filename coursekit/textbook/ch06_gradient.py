"""Chapter 6: the gradient method."""

from collections.abc import Iterator

from coursekit.arrays import Gradient, Vector
from coursekit.textbook.notation import Search


def gradient_method(
    grad: Gradient, x: Vector, search: Search
) -> Iterator[Vector]:
    """Yield x₀, x₁, …. For a constant step, ``search`` returns a constant."""
    while True:
        yield x
        g = grad(x)
        alpha = search(x, -g)
        x = x - alpha * g
