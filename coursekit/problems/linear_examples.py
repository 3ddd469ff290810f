"""Small linear programs, each of the form: minimize cᵀx subject to Ax ≤ b and x ≥ 0, with b ≥ 0."""

import numpy as np

from coursekit.problems.linear import LinearProgram, linear_program


def workshop() -> LinearProgram:
    """Two products that share wood, labor and paint. The best of five corners is (3, 4)."""
    return linear_program(c=[-3, -2], A_ub=[[2, 1], [1, 1], [0, 1]], b_ub=[10, 7, 5])


def beale() -> LinearProgram:
    """Beale's program, on which Dantzig's rule cycles. The optimal cost is −5/4."""
    return linear_program(
        c=[-3 / 4, 20, -1 / 2, 6],
        A_ub=[[1 / 4, -8, -1, 9], [1 / 2, -12, -1 / 2, 3], [0, 0, 1, 0]],
        b_ub=[0, 0, 1],
    )


def klee_minty(n: int) -> LinearProgram:
    """A squashed cube in n dimensions. From the origin, Dantzig's rule visits all 2ⁿ corners."""
    if n < 1:
        raise ValueError(f"n must be at least 1, but it is {n}")
    i = np.arange(n)
    A = np.eye(n) + np.tril(2.0 ** (i[:, None] - i + 1), k=-1)
    return linear_program(c=-(2.0 ** i[::-1]), A_ub=A, b_ub=5.0 ** (i + 1))
