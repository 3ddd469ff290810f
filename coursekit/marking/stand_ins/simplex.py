"""Stand-ins for 10-simplex."""

from collections.abc import Sequence

from coursekit.arrays import Matrix, Vector
from coursekit.marking.judges.simplex.pivots import Tableau
from coursekit.methods.bases import basic_solution, reduced_costs

__all__ = ["basic_solution", "reduced_costs", "simplex_step"]


def simplex_step(A: Matrix, b: Vector, c: Vector, basis: Sequence[int]) -> tuple[str, list[int]]:
    """One iteration under Bland's rule, with the assignment's absolute tolerance."""
    return Tableau(A, b, c, [int(j) for j in basis]).step()
