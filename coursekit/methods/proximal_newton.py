"""Proximal Newton and quasi-Newton methods: one loop, and two sources for its matrix B."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arrays import EPS, Gradient, Hessian, Matrix, Objective, Vector
from coursekit.methods.accelerated import accelerated_proximal_gradient
from coursekit.methods.backtracking import backtracking
from coursekit.methods.composite_run import CompositeRun
from coursekit.methods.line import NO_STEP, Line
from coursekit.methods.result import Event, Result, Status, Stop
from coursekit.methods.run import TOL, Point, length
from coursekit.methods.updates import bfgs_update_b
from coursekit.problems.penalties import Prox

# Given the iterate and ∇f there, a metric returns B and the events to record.
Metric = Callable[[Vector, Vector], tuple[Matrix, tuple[Event, ...]]]


def proximal_newton(
    f: Objective,
    x0: ArrayLike,
    *,
    grad: Gradient,
    hess: Hessian,
    h: Objective,
    prox: Prox,
    tol: float = TOL,
    max_iter: int = 200,
    trace: bool = True,
) -> Result:
    """Minimize F = f + h for convex f, with B = ∇²f(x). Success is as in ``proximal_gradient``."""
    if hess is None:
        raise ValueError("hess is needed by this method: without it, use proximal_quasi_newton")
    run = CompositeRun(f, x0, grad, hess, h, prox, tol, max_iter, trace)
    return variable_metric(run, lambda x, g: (run.hessian(), ()))


def proximal_quasi_newton(
    f: Objective,
    x0: ArrayLike,
    *,
    grad: Gradient,
    h: Objective,
    prox: Prox,
    update: Callable[[Matrix, Vector, Vector], Matrix] = bfgs_update_b,
    tol: float = TOL,
    max_iter: int = 1000,
    trace: bool = True,
) -> Result:
    """``proximal_newton`` with B built by ``update(B, s, y)``, which must keep it definite."""
    run = CompositeRun(f, x0, grad, None, h, prox, tol, max_iter, trace)
    x_old, g_old = run.here.x, run.g0
    # The first B is a multiple of I that makes the gradient step about as long as x.
    B: Matrix = (length(g_old) or 1.0) / (1 + length(x_old)) * np.eye(x_old.size)

    def metric(x: Vector, g: Vector) -> tuple[Matrix, tuple[Event, ...]]:
        nonlocal B, x_old, g_old
        s, y, x_old, g_old = x - x_old, g - g_old, x, g
        if not s @ y > EPS**0.5 * length(s) * length(y):
            return B, (Event.SKIPPED_UPDATE,) if run.nit else ()
        B = update((y @ y) / (s @ y) * np.eye(x.size) if run.nit == 1 else B, s, y)
        return B, ()

    return variable_metric(run, metric)


@np.errstate(all="ignore")  # trial steps may overflow, and backtracking expects that
def variable_metric(run: CompositeRun, metric: Metric) -> Result:
    """Minimize the model gᵀd + ½dᵀBd + h(x + d), and backtrack along d."""
    if run.here.f == np.inf:
        raise ValueError("h must be finite at x0: start from prox(x0, 1)")
    x, g = run.here.x, run.g0
    try:
        while run.unfinished():
            B, events = metric(x, g)
            z, h_subgradient = _minimize_model(run, x, g, B)
            d, g_z = z - x, run.grad(z)
            residual = g_z + h_subgradient  # a subgradient of F at the end of the full step
            done = run.small(residual) and np.isfinite(run.F(z))
            alpha, x, g = (1.0, z, g_z) if done else _search(run, g, B, z, g_z)
            run.arrive(x, residual if alpha == 1 else None, alpha=alpha, direction=d, events=events)
    except Stop as stop:
        return run.result(stop)
    return run.result()


def _minimize_model(run: CompositeRun, x: Vector, g: Vector, B: Matrix) -> tuple[Vector, Vector]:
    """The model's minimizer, to a tenth of the tolerance, and a subgradient of h there."""
    lowest, highest = np.linalg.eigvalsh(B)[[0, -1]]
    if lowest < -(EPS**0.5) * abs(highest):
        raise Stop(Status.NOT_DESCENT, "B has a negative eigenvalue: this method needs a convex f.")
    if highest <= 0:
        raise Stop(Status.SINGULAR, "B is zero: use proximal_gradient where f has no curvature.")
    inner = accelerated_proximal_gradient(
        lambda z: float((g + B @ (z - x) / 2) @ (z - x)),
        x,
        grad=lambda z: g + B @ (z - x),
        h=run.h,
        prox=run.prox,
        step=1 / highest,
        restart=True,
        tol=run.tol / 10,
        trace=False,
    )
    if inner.status is Status.NOT_FINITE or inner.jac is None:
        raise Stop(inner.status, inner.message)
    return inner.x, inner.jac - g - B @ (inner.x - x)


def _search(
    run: CompositeRun, g: Vector, B: Matrix, z: Vector, g_z: Vector
) -> tuple[float, Vector, Vector]:
    """An Armijo step for F towards z, the point that it reaches, and ∇f there.

    The one-sided slope of F along d = z − x is at most −dᵀBd.
    """
    d = z - run.here.x
    x, value, slope = run.here.x, run.here.f, -float(d @ B @ d)
    line = Line.of(lambda alpha: run.F(x + alpha * d) if alpha else value, lambda alpha: slope)
    # The rounding in F is that of its terms, which may cancel.
    line.noise += 16 * EPS * (length(g) + length(B @ x)) * length(x)
    alpha = backtracking(line, alpha0=1.0)
    while alpha == 1 or line.value(alpha) < value:
        end, g_end = (z, g_z) if alpha == 1 else (x + alpha * d, run.grad(x + alpha * d))
        if run.admits(Point(end, line.value(alpha), g_end)):
            return alpha, end, g_end
        alpha = backtracking(line, alpha0=alpha / 2)
    raise Stop(Status.LINE_SEARCH_FAILED, NO_STEP)
