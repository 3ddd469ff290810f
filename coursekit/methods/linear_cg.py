"""The conjugate gradient method for Ax = b."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import issparse
from scipy.sparse.linalg import norm as sparse_norm

from coursekit.arrays import EPS, Vector, as_symmetric, as_vector
from coursekit.methods.conjugate_directions import quadratic_run
from coursekit.methods.result import Event, Result, Status, Stop
from coursekit.methods.run import TOL, Counted, Point, length


def linear_cg(
    A: Any,
    b: ArrayLike,
    x0: ArrayLike | None = None,
    *,
    tol: float = TOL,
    max_iter: int | None = None,
    trace: bool = True,
) -> Result:
    """Solve Ax = b for a positive definite A, by minimizing ½xᵀAx − bᵀx. One product a step.

    A is a dense or sparse matrix, a LinearOperator, or a function v ↦ Av. Success means that the
    true residual has ‖Ax − b‖ ≤ ``tol``. By default x₀ = 0, and ``max_iter`` is 10n + 100.
    """
    c = as_vector(b, "b")
    x = np.zeros(c.size) if x0 is None else as_vector(x0, "x0", c.size)
    times = _product_with(A, c.size)
    limit = 10 * c.size + 100 if max_iter is None else max_iter
    run = quadratic_run(times, c, x, tol, limit, trace)

    g = run.here.g
    d = -g
    try:
        while run.unfinished():
            Ad = times(d)
            if (curvature := d @ Ad) <= 0:
                raise Stop(Status.UNBOUNDED, "A is not positive definite: dᵀAd ≤ 0 for some d.")
            alpha = (g @ g) / curvature
            x, g_new = x + alpha * d, g + alpha * Ad
            beta = float((g_new @ g_new) / (g @ g))

            events: tuple[Event, ...] = ()
            if length(g_new) <= max(tol, EPS**2 * length(c)):
                # The recurrence drifts from the true residual, and only the true one counts.
                g_new, beta = run.grad(x), 0.0
                events = (Event.RESTART,) if length(g_new) > tol else ()
            point = Point(x, float(x @ (g_new - c)) / 2, g_new)
            run.move_to(point, alpha=float(alpha), direction=d, events=events)
            g, d = g_new, -g_new + beta * d
    except Stop as stop:
        return run.result(stop)
    return run.result()


def _product_with(A: Any, n: int) -> Callable[[Vector], Vector]:
    if getattr(A, "shape", (n, n)) != (n, n):
        raise ValueError(f"A must have shape {(n, n)} to match b, but its shape is {A.shape}")
    if callable(A):
        return Counted(A, "A", (n,))
    if not issparse(A):
        A = as_symmetric(A, "A", n)
    elif not sparse_norm(A - A.T) <= EPS**0.5 * sparse_norm(A):
        raise ValueError("A must be finite and symmetric")
    return lambda v: A @ v
