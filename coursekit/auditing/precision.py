"""Runs with fewer digits than the checks assume: in float32, or with gradients by differences."""

from typing import Any

import numpy as np

from coursekit.arrays import EPS, Matrix
from coursekit.auditing.checks import newton, searches
from coursekit.auditing.run import NEAR_MISS, Run, only
from coursekit.problems import Problem
from coursekit.theorems import gradient, line_search, step_formulas
from coursekit.theorems.verdict import Verdict
from coursekit.theorems.wording import failing_entry

SINGLE = float(np.finfo(np.float32).eps)
# These claims read nothing off the run, so a wider allowance is all that they need.
SELF_CONTAINED = (
    gradient.STEEPEST,
    step_formulas.CONSTANT_STEP,
    newton.DIRECTION,
    line_search.ARMIJO,
    line_search.CURVATURE,
    line_search.STRONG_CURVATURE,
    searches.STOPS,
)


def storage(entries: list[Any], x: Matrix) -> np.dtype[Any]:
    """The type that the iterates were kept in. Round numbers fit float32 by chance."""
    dtype = np.asarray(entries[-1]).dtype
    if dtype in (np.float16, np.float32):
        return dtype
    values = np.unique(x[1:][np.isfinite(x[1:])])
    long = np.count_nonzero(np.frexp(values)[0] * 2**16 % 1)
    single = long >= max(4, values.size / 2) and (values.astype(np.float32) == values).all()
    return np.dtype(np.float32 if single else float)


def sets_off_steepest(problem: Problem, x: Matrix, dtype: np.dtype[Any]) -> bool | None:
    """Whether step 0 is along −g₀, or nearly so. None if rounding hides it."""
    verdict = gradient.steepest_descent(problem, x[:2])
    if not verdict.fails:
        return verdict.holds or None
    return bool(verdict.measured[0] <= max(NEAR_MISS, verdict.slack[0] * _coarseness(dtype)))


def allowing_for_it(
    run: Run, verdicts: list[Verdict], starts_steepest: bool
) -> tuple[list[Verdict], str]:
    """The verdicts without the failures that too few digits may cause, and a note if they may."""
    g = run.path.g_norm
    if run.dtype != float:
        factor, steps = _coarseness(run.dtype), np.arange(len(g))
        cause = f"the iterates are {run.dtype}"
        note = f"The iterates are {run.dtype}. Run in float64 to have every claim judged."
    else:
        start = [gradient.steepest_descent(run.problem, run.x[:2])] * starts_steepest
        misses = [v for v in start + verdicts if v.fails and v.claim.identity]
        first = min(misses, key=lambda verdict: verdict.first_failure or 0, default=None)
        if first is None or not (miss := _relative_miss(run, first)) <= NEAR_MISS:
            return verdicts, ""
        k, i = first.first_failure or 0, failing_entry(first)
        factor = max(SINGLE / EPS, 100 * first.measured[i] / first.slack[i])
        # The error of a difference stays as the gradient shrinks, and in the end it swamps it.
        steps = np.flatnonzero(g > 0.01 * g[k])
        cause = "the run seems to have used finite differences or low precision"
        note = (
            f"Step {k} misses its direction by only {miss:.0e}. The likely cause is "
            "finite-difference derivatives, as in SciPy without `jac`, or low precision. Run with "
            "exact derivatives in float64 to have every claim judged."
        )
    return [_excused(v, factor, steps, cause) for v in verdicts], note


def _coarseness(dtype: np.dtype[Any]) -> float:
    return float(np.finfo(dtype).eps) / EPS


def _is_angle(verdict: Verdict) -> bool:
    return verdict.claim.quantity.startswith("the angle")


def _relative_miss(run: Run, verdict: Verdict) -> float:
    """The first breach of an equation. Unless it is an angle, it is in the units of s or of g."""
    i, k = failing_entry(verdict), verdict.first_failure or 0
    if verdict.claim.unit != "step" or verdict.bound[i]:
        return np.inf
    size = 1.0 if _is_angle(verdict) else min(run.path.s_norm[k], run.path.g_norm[k])
    return float(verdict.measured[i] / size)


def _excused(verdict: Verdict, factor: float, steps: Any, cause: str) -> Verdict:
    """The verdict on ``steps`` with ``factor`` times the allowance, where that makes sense."""
    claim, angle = verdict.claim, _is_angle(verdict)
    if verdict.holds or not (verdict.fails or angle):
        return verdict
    if verdict.fails and claim in SELF_CONTAINED:
        judge = claim.at_most if verdict.relation == "≤" else claim.at_least
        slack = factor * verdict.slack
        slack = np.where(angle & (slack > 0.5), np.pi, slack)
        wider = judge(verdict.measured, verdict.bound, slack, verdict.steps, scale=float(angle))
        wider = only(wider, steps, cause)
        if wider.fails or (angle and wider.holds):
            return wider
    seen = "it is not met to double precision, but" if verdict.fails else "it is not judged, since"
    return claim.does_not_apply(f"{seen} {cause}")
