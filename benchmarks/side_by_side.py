"""Run a method of coursekit and its counterpart in SciPy under the same rules."""

import warnings
from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy.optimize

import coursekit
from coursekit.arrays import Vector
from coursekit.methods.run import Counted
from coursekit.problems import Problem

MAX_ITER = 5000

# Each stops on the gradient alone. L-BFGS-B can only test its largest entry, which favors SciPy.
COUNTERPARTS: dict[str, tuple[str, dict[str, float]]] = {
    "bfgs": ("BFGS", {"norm": 2}),
    "lbfgs": ("L-BFGS-B", {"ftol": 0, "maxfun": 10**6}),
    "cg": ("CG", {"norm": 2}),
    "modified-newton": ("trust-exact", {}),
    "trust-region": ("trust-exact", {}),
}


@dataclass(frozen=True)
class Outcome:
    """Where a run ended, what it claimed, and the calls of f and of the gradient that it made."""

    x: Vector
    success: bool
    nfev: int
    njev: int


def ours(method: str, problem: Problem, x0: Vector, tol: float) -> Outcome:
    """One run of ``coursekit.minimize``."""
    f, grad = Counted(problem.f, "f", ()), Counted(problem.grad, "grad", x0.shape)
    result = coursekit.minimize(
        f, x0, grad=grad, hess=problem.hess, method=method, tol=tol, max_iter=MAX_ITER, trace=False
    )
    return Outcome(result.x, result.success, f.calls, grad.calls)


def scipys(method: str, problem: Problem, x0: Vector, tol: float) -> Outcome:
    """One run of ``scipy.optimize.minimize``. If it raises, its last iterate is its answer."""
    name, options = COUNTERPARTS[method]
    return _scipy_run(name, problem, tuple(x0), tol, **options)


@cache  # two methods share trust-exact, which takes most of the time
def _scipy_run(
    name: str, problem: Problem, start: tuple[float, ...], tol: float, **options: float
) -> Outcome:
    x0 = np.array(start)
    f, grad = Counted(problem.f, "f", ()), Counted(problem.grad, "grad", x0.shape)
    iterates = [x0]
    with warnings.catch_warnings(action="ignore"):
        try:
            result = scipy.optimize.minimize(
                f,
                x0,
                jac=grad,
                hess=problem.hess if name == "trust-exact" else None,
                method=name,
                callback=lambda x: iterates.append(np.copy(x)),
                options={"gtol": tol, "maxiter": MAX_ITER, **options},
            )
        except (ValueError, UnboundLocalError):  # how trust-exact meets a Hessian that overflows
            return Outcome(iterates[-1], False, f.calls, grad.calls)
    return Outcome(result.x, bool(result.success), f.calls, grad.calls)
