"""The same problem in other coordinates."""

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arrays import Vector, as_matrix, as_vector
from coursekit.problems.problem import Problem


def change_variables(problem: Problem, A: ArrayLike, b: ArrayLike | None = None) -> Problem:
    """The problem in z, where x = Az + b for an invertible A. Its start is the same point."""
    n = problem.x0.size
    T = as_matrix(A, "A", n, n)
    shift = np.zeros(n) if b is None else as_vector(b, "b", n)
    if np.linalg.matrix_rank(T) < n:
        raise ValueError("A must be invertible")
    hess = problem.hess

    def to_z(x: Vector) -> Vector:
        return np.linalg.solve(T, x - shift)

    return Problem(
        name=f"{problem.name} in other variables",
        f=lambda z: problem.f(T @ z + shift),
        grad=lambda z: T.T @ problem.grad(T @ z + shift),
        hess=None if hess is None else lambda z: T.T @ hess(T @ z + shift) @ T,
        x0=to_z(problem.x0),
        x_star=None if problem.x_star is None else to_z(problem.x_star),
        f_star=problem.f_star,
    )
