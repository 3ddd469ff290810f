"""Stand-ins for 01-optimality."""

from coursekit.arrays import Matrix, Vector
from coursekit.methods import stationary

__all__ = ["classify_point"]


def classify_point(g: Vector, hessian: Matrix, tol: float) -> str:
    """The kind of point, under the assignment's rule for a zero eigenvalue."""
    return stationary.classify_point(g, hessian, tol=tol, rtol=1e-10).value
