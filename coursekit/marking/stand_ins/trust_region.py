"""Stand-ins for 07-trust-region."""

from coursekit.methods.subproblem import cauchy_point, dogleg_step, solve_subproblem

__all__ = ["cauchy_point", "dogleg_step", "solve_subproblem"]
