"""Conjugate directions: making them by Gram-Schmidt, and minimizing a quadratic along them."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arrays import EPS, Matrix, Vector, as_matrix, as_symmetric, as_vector
from coursekit.methods.exact_search import exact_step
from coursekit.methods.result import Result, Status, Stop
from coursekit.methods.run import TOL, Point, Run, length


def conjugate_basis(Q: ArrayLike, vectors: ArrayLike) -> Matrix:
    """Q-conjugate rows d₀, d₁, …, where d₀…d_k span what the first k + 1 ``vectors`` span.

    This is Gram-Schmidt in the inner product uᵀQv, without normalizing. Q is positive definite.
    """
    A = as_symmetric(Q, "Q")
    basis: list[Vector] = []
    for k, v in enumerate(as_matrix(vectors, "vectors", columns=len(A))):
        d = v
        for earlier in basis + basis:  # the second pass removes what rounding left in the first
            d = d - (d @ A @ earlier) / (earlier @ A @ earlier) * earlier
        if k >= len(A) or length(d) <= 64 * len(A) * EPS * length(v):
            raise ValueError(f"vectors must be independent, but row {k} depends on those before it")
        if not d @ A @ d > 0:
            raise ValueError("Q must be positive definite")
        basis.append(d)
    return np.array(basis).reshape(-1, len(A))


def conjugate_directions(
    Q: ArrayLike, b: ArrayLike, x0: ArrayLike, directions: ArrayLike, *, tol: float = TOL
) -> Result:
    """Minimize ½xᵀQx − bᵀx exactly along each row of ``directions`` in turn, until ‖g‖ ≤ ``tol``.

    If Q is positive definite and the rows are n conjugate directions, this ends at the minimizer.
    """
    A = as_symmetric(Q, "Q")
    c, x = as_vector(b, "b", len(A)), as_vector(x0, "x0", len(A))
    rows = as_matrix(directions, "directions", columns=len(A))
    run = quadratic_run(A.dot, c, x, tol, len(rows), trace=True)

    for d in rows:
        if run.here.g_norm <= tol:
            break
        alpha = exact_step(A, c, x, d)
        x = x + alpha * d
        run.move_to(Point(x, run.f(x), run.grad(x)), alpha=alpha, direction=d)

    if run.here.g_norm <= tol:
        return run.result()
    return run.result(Stop(Status.MAX_ITER, "The directions are too few, or not conjugate."))


def quadratic_run(
    times: Callable[[Vector], Vector], b: Vector, x0: Vector, tol: float, max_iter: int, trace: bool
) -> Run:
    """A run on ½xᵀQx − bᵀx, where ``times`` multiplies by Q."""

    def f(x: Vector) -> float:
        return float(x @ (times(x) / 2 - b))

    return Run(f, x0, lambda x: times(x) - b, None, tol, max_iter, trace)
