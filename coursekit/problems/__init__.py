"""Test problems, with their derivatives and the constants that are known for them."""

from coursekit.problems.problem import Problem
from coursekit.problems.quadratics import Quadratic, quadratic, random_quadratic, with_spectrum
from coursekit.problems.smooth import log_barrier, random_convex, rosenbrock, three_exponentials

__all__ = [
    "Problem",
    "Quadratic",
    "log_barrier",
    "quadratic",
    "random_convex",
    "random_quadratic",
    "rosenbrock",
    "three_exponentials",
    "with_spectrum",
]
