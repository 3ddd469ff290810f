"""One entry point to the smooth unconstrained methods, each with its most reliable settings."""

from collections.abc import Callable
from functools import partial

from numpy.typing import ArrayLike

from coursekit.arrays import Gradient, Hessian, Objective
from coursekit.methods.barzilai_borwein import barzilai_borwein
from coursekit.methods.gradient import gradient_descent, steepest_descent_with_guess
from coursekit.methods.lbfgs import lbfgs
from coursekit.methods.modified_newton import modified_newton
from coursekit.methods.newton import hybrid_newton
from coursekit.methods.nonlinear_cg import accurate_search, nonlinear_cg, restart_every_n
from coursekit.methods.quasi_newton import quasi_newton
from coursekit.methods.result import Result
from coursekit.methods.run import MAX_ITER, TOL
from coursekit.methods.scipy_spellings import explain_scipy_spellings, method_advice
from coursekit.methods.sr1 import sr1
from coursekit.methods.strong_wolfe import strong_wolfe_search
from coursekit.methods.trust_region import trust_region
from coursekit.methods.updates import dfp_update

FIRST_ORDER: dict[str, Callable[..., Result]] = {
    "gradient": partial(
        gradient_descent, direction=steepest_descent_with_guess, step=strong_wolfe_search
    ),
    "bb": barzilai_borwein,
    "cg": partial(nonlinear_cg, restart=partial(restart_every_n, multiple=6)),
    "dfp": partial(quasi_newton, update=dfp_update, step=accurate_search),
    "bfgs": quasi_newton,
    "sr1": sr1,
    "lbfgs": lbfgs,
}
SECOND_ORDER: dict[str, Callable[..., Result]] = {
    "newton": partial(hybrid_newton, step=strong_wolfe_search),
    "modified-newton": modified_newton,
    "trust-region": partial(trust_region, radius=None),
}
METHODS = (*FIRST_ORDER, *SECOND_ORDER)


@explain_scipy_spellings
def minimize(
    f: Objective,
    x0: ArrayLike,
    *,
    grad: Gradient,
    hess: Hessian | None = None,
    method: str = "bfgs",
    tol: float = TOL,
    max_iter: int = MAX_ITER,
    trace: bool = True,
) -> Result:
    """Minimize a smooth function f from x0.

    ``method`` is one of gradient, bb, cg, dfp, bfgs, sr1 and lbfgs, which need only ``grad``, or
    newton, modified-newton and trust-region, which need ``hess`` too. ``trace=False`` keeps no
    iterates, which matters when x is large. Outside their domain the functions may return +∞, NaN
    or a complex value, or raise an arithmetic error or a ValueError: the step is then shortened.

    ``success`` means that f is finite and ‖grad(x)‖₂ ≤ ``tol``, and nothing else does. Otherwise
    ``status`` and ``message`` say why the method stopped. Bad input raises ValueError.
    """
    name = method.lower() if isinstance(method, str) else None
    if name in FIRST_ORDER:
        return FIRST_ORDER[name](f, x0, grad=grad, tol=tol, max_iter=max_iter, trace=trace)
    if name in SECOND_ORDER:
        solve = SECOND_ORDER[name]
        return solve(f, x0, grad=grad, hess=hess, tol=tol, max_iter=max_iter, trace=trace)
    known = ", ".join(METHODS)
    raise ValueError(f"method must be one of {known}, but it is {method!r}{method_advice(name)}")
