"""A small problem with every kind of stationary point."""

import numpy as np

from coursekit.arrays import Matrix, Vector
from coursekit.problems.problem import Problem


def himmelblau() -> Problem:
    """(x₁² + x₂ − 11)² + (x₁ + x₂² − 7)²: four minimizers, four saddles and a local maximizer.

    It starts at (1, 2), where the Hessian is indefinite.
    """

    def residuals(x: Vector) -> Vector:
        return np.array([x[0] ** 2 + x[1] - 11, x[0] + x[1] ** 2 - 7])

    def jacobian(x: Vector) -> Matrix:
        return np.array([[2 * x[0], 1.0], [1.0, 2 * x[1]]])

    return Problem(
        name="Himmelblau",
        f=lambda x: float(residuals(x) @ residuals(x)),
        grad=lambda x: 2 * jacobian(x).T @ residuals(x),
        hess=lambda x: 2 * jacobian(x).T @ jacobian(x) + 4 * np.diag(residuals(x)),
        x0=np.array([1.0, 2.0]),
        f_star=0.0,
    )
