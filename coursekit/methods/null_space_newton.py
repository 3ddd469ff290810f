"""Newton's method for min f(x) subject to Ax = b, by eliminating the constraints."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arrays import EPS, Gradient, Hessian, Matrix, Objective, Vector, as_matrix, as_vector
from coursekit.methods.backtracking import backtracking
from coursekit.methods.equality_newton import ConstrainedResult
from coursekit.methods.line import StepRule
from coursekit.methods.newton import newton
from coursekit.methods.result import Result
from coursekit.methods.run import TOL, Counted, length
from coursekit.problems.cones import orthogonal_to


def null_space_newton(
    f: Objective,
    x0: ArrayLike,
    *,
    grad: Gradient,
    hess: Hessian,
    A: ArrayLike,
    b: ArrayLike,
    step: StepRule = backtracking,
    tol: float = TOL,
    max_iter: int = 500,
    trace: bool = True,
) -> ConstrainedResult:
    """Minimize f(x0 + Zu) over u, where x0 is feasible and Z spans the null space of A.

    Success means that f is finite and ‖Zᵀ∇f‖ ≤ ``tol``. The rows of A may be dependent.
    """
    A = as_matrix(A, "A", columns=as_vector(x0, "x0").size)
    start, Z = _feasible(x0, A, b), orthogonal_to(A)
    n = start.size
    if Z.size == 0:
        raise ValueError("A must leave some freedom, but x0 is the only solution of Ax = b")
    f, grad, hess = Counted(f, "f", ()), Counted(grad, "grad", (n,)), Counted(hess, "hess", (n, n))

    reduced = newton(
        lambda u: f.strict(start + Z @ u),
        np.zeros(Z.shape[1]),
        grad=lambda u: Z.T @ grad.strict(start + Z @ u),
        hess=lambda u: Z.T @ hess.strict(start + Z @ u) @ Z,
        step=step,
        tol=tol,
        max_iter=max_iter,
        trace=trace,
    )
    return _lift(reduced, start, Z, A, grad)


def _feasible(x0: ArrayLike, A: Matrix, b: ArrayLike) -> Vector:
    """x0, moved onto Ax = b if it misses by no more than rounding."""
    x = as_vector(x0, "x0")
    miss = A @ x - as_vector(b, "b", len(A))
    if (np.abs(miss) > EPS**0.5 * np.linalg.norm(A, axis=1) * length(x)).any():
        raise ValueError(
            f"x0 must satisfy Ax = b, but ‖Ax − b‖ = {length(miss):.3g}: "
            "equality_newton accepts any start"
        )
    return x - np.linalg.lstsq(A, miss)[0]


def _lift(reduced: Result, start: Vector, Z: Matrix, A: Matrix, grad: Counted) -> ConstrainedResult:
    """A result in u, carried back to x, with the least-squares multipliers of each iterate."""
    trace = tuple(
        replace(s, x=start + Z @ s.x, direction=None if s.direction is None else Z @ s.direction)
        for s in reduced.trace
    )
    x = start + Z @ reduced.x
    gradients = np.array([grad(s.x) for s in trace] or [grad(x)])
    multipliers = np.linalg.lstsq(A.T, gradients.T)[0].T
    return ConstrainedResult(
        **vars(replace(reduced, x=x, jac=gradients[-1], njev=grad.calls, trace=trace)),
        multipliers=multipliers[-1],
        multiplier_iterates=tuple(multipliers) if trace else (),
    )
