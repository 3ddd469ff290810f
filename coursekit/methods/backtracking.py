"""Backtracking: shrink the step until f falls by enough."""

from coursekit.arguments import check_between
from coursekit.methods.conditions import satisfies_armijo
from coursekit.methods.line import NO_STEP, Line
from coursekit.methods.result import Status, Stop


def backtracking(
    line: Line, alpha0: float | None = None, c1: float = 1e-4, rho: float = 0.5
) -> float:
    """The first of α₀, ρα₀, ρ²α₀, … that satisfies the Armijo condition.

    By default α₀ is the line's guess. Raises ``Stop`` if the step shrinks to nothing.
    """
    alpha = line.guess if alpha0 is None else alpha0
    check_between("alpha0", alpha)
    check_between("c1", c1, 0, 1)
    check_between("rho", rho, 0, 1)
    line.require_descent()

    while not satisfies_armijo(line, alpha, c1):
        alpha *= rho
        if line.negligible(alpha):
            raise Stop(Status.LINE_SEARCH_FAILED, NO_STEP)
    return alpha
