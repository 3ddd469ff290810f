"""Trust regions. The radius need not be known: a step solves the subproblem of its own length."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from coursekit.auditing.run import Run, needs
from coursekit.theorems import trust_region
from coursekit.theorems.matrices import as_answer, products, spectrum
from coursekit.theorems.path import ROUNDING
from coursekit.theorems.verdict import Verdict

CAUCHY = replace(
    trust_region.CAUCHY, quantity="−m(sₖ)", bound="½‖gₖ‖·min(‖sₖ‖, ‖gₖ‖/‖Bₖ‖)", unit="step"
)
# The theory asks only for a fixed share of it, and an iterative solver may stop just short.
HALF = replace(CAUCHY, name="Half of the Cauchy decrease", bound=CAUCHY.bound.replace("½", "¼"))
INSIDE = replace(trust_region.INSIDE, quantity="‖sₖ‖", bound="Δₖ", unit="step")
SUBPROBLEMS = {"exact": trust_region.subproblem_optimality, "dogleg": trust_region.on_dogleg_path}


def monotone(run: Run) -> Iterator[Verdict]:
    """A step that raises f is rejected."""
    yield trust_region.monotone_values(run.problem, run.x)


def model_decrease(run: Run, eta: float | None = None) -> Iterator[Verdict]:
    """Each step lowers the model as the Cauchy point would, and f by the share η of that."""
    if run.problem.hess is None:
        yield CAUCHY.does_not_apply("the problem has no `hess`")
        return
    head = run.head
    path, B = head.path, head.hessians
    size, g = np.abs(spectrum(B)).max(axis=1), path.g_norm[:-1]
    gain = -path.slope - (path.s * products(B, path.s)).sum(axis=1) / 2
    bound = g * np.fmin(path.s_norm, g / size) / 2
    reach = path.s_norm + path.s_error
    slack = path.slope_error + 2 * (g + size * reach) * (path.s_error + ROUNDING * reach)
    slack += path.g_error[:-1] * reach
    k = np.flatnonzero(path.s_norm)
    whole = CAUCHY.at_least(gain[k], bound[k], slack[k], k, scale=bound[k])
    half = HALF.at_least(gain[k], bound[k] / 2, slack[k], k, scale=bound[k])
    yield half if whole.fails else whole
    if eta is None:
        yield needs(trust_region.RATIO, "eta")
    else:
        yield trust_region.ratio_test(run.problem, head.x, eta=eta)


def subproblems(run: Run, subproblem: str | None = None) -> Iterator[Verdict]:
    """Each step is the "exact" solution of its subproblem, or the "dogleg" step."""
    if subproblem is None or run.problem.hess is None:
        reason = 'pass `subproblem="exact"` or `"dogleg"`, and a problem with `hess`, to judge it'
        yield trust_region.STATIONARY.does_not_apply(reason)
    elif subproblem not in SUBPROBLEMS:
        raise ValueError(f'subproblem must be "exact" or "dogleg", but it is {subproblem!r}')
    else:
        yield _each_step(run.head, SUBPROBLEMS[subproblem])


def region(run: Run, radii: ArrayLike | None = None) -> Iterator[Verdict]:
    """Each step is within its radius, which does not collapse. ``radii`` has one for each step."""
    if radii is None:
        yield needs(trust_region.RADIUS, "radii")
        return
    path = run.path
    delta = as_answer(radii, "radii", (len(path.s),))
    yield INSIDE.at_most(path.s_norm, delta, path.s_error + 1e-6 * delta, scale=delta)
    yield trust_region.radius_floor(run.problem, run.x, delta)


def _each_step(run: Run, check: Callable[..., Verdict]) -> Verdict:
    """One verdict from those on the single steps: on the part that breaks first, if one does."""
    path = run.path
    verdicts: dict[int, Verdict] = {}
    for k, B in enumerate(run.hessians):
        if not (path.s_norm[k] and np.isfinite(B).all()):
            continue
        blur = (np.linalg.norm(B) * path.s_error[k] + path.g_error[k]) / path.g_norm[k]
        if (tol := 1e-6 + 16 * (blur + path.s_error[k] / path.s_norm[k])) < 0.01:
            verdict = check(path.g[k], (B + B.T) / 2, path.s_norm[k], path.s[k], tol=tol)
            verdicts |= {k: verdict} if verdict.holds or verdict.fails else {}
    if not verdicts:
        return trust_region.STATIONARY.does_not_apply("no step can be judged as such a solution")
    telling = min(verdicts.values(), key=lambda verdict: verdict.holds)
    same = {k: v for k, v in verdicts.items() if v.claim == telling.claim}
    entries = np.transpose([(v.measured[0], v.bound[0], v.slack[0]) for v in same.values()])
    claim = replace(telling.claim, unit="step")
    judge = claim.at_most if telling.relation == "≤" else claim.at_least
    return judge(entries[0], entries[1], entries[2], list(same))
