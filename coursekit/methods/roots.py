"""Newton's method for a system of equations."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arguments import check_count, check_tolerance
from coursekit.arrays import Matrix, Vector, as_vector
from coursekit.methods.newton import newton_direction
from coursekit.methods.result import Result, Status, Step, Stop
from coursekit.methods.run import TOL, Counted, length


@np.errstate(all="ignore")
def newton_root(
    F: Callable[[Vector], Vector],
    x0: ArrayLike,
    *,
    jac: Callable[[Vector], Matrix],
    tol: float = TOL,
    max_iter: int = 100,
) -> Result:
    """Solve F(x) = 0 by x ← x − J(x)⁻¹F(x), until ‖F(x)‖ ≤ ``tol``.

    In the result and its trace, ``fun`` and ``grad_norm`` are both ‖F(x)‖.
    """
    x = as_vector(x0, "x0")
    check_tolerance(tol)
    check_count("max_iter", max_iter)
    residual, J = Counted(F, "F", x.shape), Counted(jac, "jac", (x.size, x.size))
    r = as_vector(residual(x), "F at x0")
    steps = [Step(x=x, fun=length(r), grad_norm=length(r))]

    status, message = Status.CONVERGED, "The norm of F(x) is at most tol."
    try:
        while length(r) > tol:
            if len(steps) > max_iter:
                raise Stop(Status.MAX_ITER, f"Took {max_iter} steps: try a start nearer the root.")
            d = newton_direction(r, J(x))
            r = residual(x + d)
            if not np.isfinite([x + d, r]).all():
                raise Stop(Status.NOT_FINITE, "The next iterate, or F there, is not finite.")
            x = x + d
            steps.append(Step(x=x, fun=length(r), grad_norm=length(r), alpha=1.0, direction=d))
    except Stop as stop:
        status, message = stop.status, stop.message

    return Result(
        x=x.copy(),
        fun=steps[-1].fun,
        status=status,
        message=message,
        nit=len(steps) - 1,
        nfev=residual.calls,
        njev=J.calls,
        trace=tuple(steps),
    )
