"""Newton's method for min f(x) subject to Ax = b, from a start that need not be feasible."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arguments import check_between
from coursekit.arrays import Gradient, Hessian, Matrix, Objective, Vector, as_matrix, as_vector
from coursekit.methods.result import Result, Status, Stop
from coursekit.methods.run import TOL, Counted, Point, Run
from coursekit.problems.cones import independent


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ConstrainedResult(Result):
    """A result with the λ of the Lagrangian f − λᵀ(Ax − b): the last, and one for each iterate.

    ``grad_norm`` in the trace is the norm of the residual r = (∇f − Aᵀλ, b − Ax).
    """

    multipliers: Vector
    multiplier_iterates: tuple[Vector, ...] = ()

    def _rows(self) -> dict[str, object]:
        return super()._rows() | {"multipliers": self.multipliers}


def equality_newton(
    f: Objective,
    x0: ArrayLike,
    *,
    grad: Gradient,
    hess: Hessian,
    A: ArrayLike,
    b: ArrayLike,
    multipliers0: ArrayLike | None = None,
    c1: float = 1e-4,
    rho: float = 0.5,
    tol: float = TOL,
    max_iter: int = 500,
    trace: bool = True,
) -> ConstrainedResult:
    """Drive r = (∇f − Aᵀλ, b − Ax) to zero, from x0 and from λ = 0 unless another is given.

    Success means that f is finite and ‖r‖ ≤ ``tol``. That is a minimizer if f is convex, and may
    be any KKT point if not. The rows of A must be independent.
    """
    x = as_vector(x0, "x0")
    A = as_matrix(A, "A", columns=x.size)
    b, (m, n) = as_vector(b, "b", len(A)), A.shape
    lam = np.zeros(m) if multipliers0 is None else as_vector(multipliers0, "multipliers0", m)
    check_between("c1", c1, 0, 1)
    check_between("rho", rho, 0, 1)
    if not independent(A):
        raise ValueError("A must have independent rows: drop the constraints that repeat others")
    f, grad = Counted(f, "f", ()).strict, Counted(grad, "grad", (n,)).strict
    hess = Counted(hess, "hess", (n, n)).strict

    # In z = (x, λ), the gradient of the Lagrangian is r, and its Hessian is the KKT matrix.
    def residual(z: Vector) -> Vector:
        return np.concatenate([grad(z[:n]) - A.T @ z[n:], b - A @ z[:n]])

    def kkt_matrix(z: Vector) -> Matrix:
        return np.block([[hess(z[:n]), -A.T], [-A, np.zeros((m, m))]])

    run = Run(lambda z: f(z[:n]), np.append(x, lam), residual, kkt_matrix, tol, max_iter, trace)
    return _split(reduce_residual(run, c1, rho), A)


@np.errstate(all="ignore")  # trial points may lie outside the domain of f
def reduce_residual(run: Run, c1: float, rho: float) -> Result:
    """Newton steps on r(z) = 0, each shortened until ‖r‖ passes the Armijo test."""
    try:
        while run.unfinished():
            z, r, size = run.here.x, run.here.g, run.here.g_norm
            dz = _solve(run.hessian(), -r)
            alpha = 1.0
            while True:
                trial = Point(z + alpha * dz, run.f(z + alpha * dz), run.grad(z + alpha * dz))
                # Written as a difference, the test stays strict when 1 − c₁α rounds to 1.
                if trial.g_norm - size < -c1 * alpha * size and run.admits(trial):
                    break
                alpha *= rho
                if 1 - alpha == 1 and np.allclose(z + alpha * dz, z):
                    raise Stop(Status.LINE_SEARCH_FAILED, _NO_STEP)
            run.move_to(trial, alpha=alpha, direction=dz)
    except Stop as stop:
        return run.result(stop)
    return run.result(Stop(Status.CONVERGED, "The KKT residual's norm is at most tol."))


_NO_STEP = (
    "No step reduces the residual. Either Ax = b has no solution where f is finite, "
    "or tol is below what rounding allows, or grad and hess do not belong to f."
)


def _solve(K: Matrix, right: Vector) -> Vector:
    try:
        solution = np.linalg.solve(K, right)
    except np.linalg.LinAlgError:
        solution = np.full(right.size, np.nan)
    if not np.isfinite(solution).all():
        message = "The KKT matrix is singular: f has no curvature along some d with Ad = 0."
        raise Stop(Status.SINGULAR, message)
    return solution


def _split(joint: Result, A: Matrix) -> ConstrainedResult:
    """A result in z = (x, λ), taken apart."""
    n = A.shape[1]
    trace = tuple(
        replace(s, x=s.x[:n], direction=None if s.direction is None else s.direction[:n])
        for s in joint.trace
    )
    x, lam = joint.x[:n], joint.x[n:]
    jac = None if joint.jac is None else joint.jac[:n] + A.T @ lam
    return ConstrainedResult(
        **vars(replace(joint, x=x, jac=jac, trace=trace)),
        multipliers=lam,
        multiplier_iterates=tuple(s.x[n:] for s in joint.trace),
    )
