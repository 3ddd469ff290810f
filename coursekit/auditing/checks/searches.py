"""What every smooth method promises, and what a line search adds."""

from collections.abc import Iterator

import numpy as np

from coursekit.arguments import check_tolerance
from coursekit.arrays import EPS
from coursekit.auditing.run import Run, needs, only, renumbered, restated
from coursekit.theorems import line_search
from coursekit.theorems.trust_region import monotone_values
from coursekit.theorems.verdict import Claim, Verdict

STOPS = Claim(
    "The stopping test", "03-optimality#thm-first-order-necessary", "‖gₖ‖₂", "tol", "iterate"
)
# A numerical search counts as exact if it cuts the slope by this factor.
NEARLY_EXACT = 1e-3


def descent(run: Run, step: float | str | None = None) -> Iterator[Verdict]:
    """Each step sets off downhill and ends lower, which any search ensures."""
    yield line_search.descent(run.problem, run.x)
    yield falling(run) if step in (None, "exact") else without_search(falling(run))


def falling(run: Run) -> Verdict:
    """f never rises."""
    verdict = monotone_values(run.problem, run.x)
    return restated(verdict, reference=line_search.DESCENT.reference)


def without_search(verdict: Verdict) -> Verdict:
    """Steps whose lengths were fixed beforehand may raise f."""
    return (
        only(verdict, [], "no search chose the steps, so f may rise") if verdict.fails else verdict
    )


def conditions(
    run: Run,
    c1: float | None = None,
    c2: float | None = None,
    strong: bool = False,
    step: float | str | None = None,
) -> Iterator[Verdict]:
    """The conditions of the search that the caller names, and Zoutendijk's theorem."""
    problem, x = run.problem, run.x
    if step == "exact":
        # A search by values finds a zero of the slope only while f falls well above its rounding.
        clear = np.abs(run.path.slope) * NEARLY_EXACT**2 > run.path.decrease_error
        verdict = line_search.zero_slope(problem, x, NEARLY_EXACT)
        verdict = restated(verdict, bound="10⁻³|gₖᵀsₖ|")
        yield only(verdict, np.flatnonzero(clear), "rounding is too large to tell")
    elif run.exact:
        run.note("Every line search looks exact.")
    if c1 is None:
        yield needs(line_search.ARMIJO, "c1")
    else:
        yield line_search.armijo(problem, x, c1)
    if c2 is None:
        yield needs(line_search.CURVATURE, "c2")
    else:
        yield line_search.wolfe(problem, x, EPS, c2, strong)
    if c1 is None or c2 is None:
        yield needs(line_search.ZOUTENDIJK, "c1", "c2")
    else:
        yield line_search.zoutendijk(problem, x, c1, c2)
        yield line_search.zoutendijk_sum(problem, x, c1, c2)


def stopping(run: Run, tol: float | None = None) -> Iterator[Verdict]:
    """The run ends where the gradient's 2-norm is at most ``tol``."""
    last = run.path.through(run.x[-1])
    if tol is None:
        yield STOPS.does_not_apply(f"the last ‖g‖ is {last.g_norm[0]:.2g}; pass `tol=` to judge it")
        return
    check_tolerance(tol)
    verdict = STOPS.at_most(last.g_norm, tol, last.g_error, scale=tol)
    yield renumbered(verdict, len(run.x) - 1)
