"""Run a method of coursekit and its counterpart in SciPy under the same rules."""

import warnings
from dataclasses import dataclass
from functools import cache, partial
from timeit import timeit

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


def time_ratio(method: str, problem: Problem, tol: float, repeats: int) -> float | None:
    """Our wall time over SciPy's to the same accuracy, or None unless both get there.

    Both call the bare functions, and ours keeps its trace, as it does by default. The runs take
    turns and the best of each counts, so that other work on the machine matters little.
    """
    name, options = COUNTERPARTS[method]
    hess = problem.hess if name == "trust-exact" else None
    options = {"gtol": tol, "maxiter": MAX_ITER, **options}
    reached = np.abs(problem.grad(scipys(method, problem, problem.x0, tol).x))
    if not reached.max() <= tol:
        return None
    tol = max(tol, float(np.linalg.norm(reached)))  # L-BFGS-B may stop at a 2-norm of √n·tol

    solve = partial(coursekit.minimize, problem.f, problem.x0, grad=problem.grad, hess=hess)
    mine = partial(solve, method=method, tol=tol, max_iter=MAX_ITER)
    if not mine().success:
        return None
    solve = partial(scipy.optimize.minimize, problem.f, problem.x0, jac=problem.grad, hess=hess)
    theirs = partial(solve, method=name, options=options)
    with warnings.catch_warnings(action="ignore"):
        seconds = [[timeit(run, number=1) for run in (mine, theirs)] for _ in range(repeats)]
    best = np.min(seconds, axis=0)
    return float(best[0] / best[1])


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
