"""Conjugate gradients, linear and nonlinear."""

from collections.abc import Iterator

import numpy as np

from coursekit.auditing.run import Run, needs, never_used, unless_given
from coursekit.problems import Quadratic
from coursekit.theorems import conjugate, line_search, nonlinear_cg, step_formulas
from coursekit.theorems.gradient import steepest_descent
from coursekit.theorems.verdict import Verdict

BETAS = ("polak-ribiere-plus", "polak-ribiere", "fletcher-reeves", *step_formulas.BETAS)
# The rules of β part ways within a few steps, so the first ones pick out those worth following.
TRIAL = 20


def recurrence(
    run: Run,
    beta: str | None = None,
    period: int | None = None,
    c1: float | None = None,
    c2: float | None = None,
    c3: float | None = None,
) -> Iterator[Verdict]:
    """The directions follow one rule for β, and have that rule's properties."""
    problem, x = run.problem, run.x
    if beta is not None and beta not in BETAS:
        raise ValueError(f"beta must be one of {', '.join(BETAS)}, but it is {beta!r}")
    if not run.from_start and not steepest_descent(problem, x[:2]).holds:
        yield needs(nonlinear_cg.RECURRENCE, "x0")
        return
    rule, verdict = _best_rule(run, [beta] if beta else list(BETAS), period)
    if run.steepest and period != 1 and not verdict.fails:
        yield from _always_restarts(run, period)
        return
    yield verdict
    if beta is None and verdict.fails:
        run.note(f'No usual rule for β explains the run. The nearest is `beta="{rule}"`.')
    elif beta is None and verdict.holds:
        run.note(f'The directions fit `beta="{rule}"`.')
    if rule not in nonlinear_cg.NUMERATORS or verdict.fails:
        return
    if c3 is None:
        yield needs(nonlinear_cg.SUFFICIENT_DESCENT, "c3")
    else:
        yield nonlinear_cg.sufficient_descent(problem, x, rule, c3)
    if rule != "fletcher-reeves":
        return
    if c1 is None or c2 is None:
        yield needs(nonlinear_cg.DESCENT_BELOW, "c1", "c2")
    elif line_search.wolfe(problem, x, c1, c2, strong=True).fails:
        yield nonlinear_cg.DESCENT_BELOW.does_not_apply("the strong Wolfe conditions are not met")
    else:
        yield nonlinear_cg.fletcher_reeves_descent(problem, x, c2)
        yield nonlinear_cg.fletcher_reeves_decrease(problem, x, min(c1, c2), c2)


def linear(run: Run) -> Iterator[Verdict]:
    """All that conjugate gradients promise on a quadratic."""
    problem, x = run.problem, run.x
    if not isinstance(problem, Quadratic):
        raise ValueError("problem must be a coursekit.problems.quadratic(Q, b, x0) for linear-cg")
    verdicts = (
        conjugate.conjugate_steps(problem, x),
        conjugate.expanding_subspace(problem, x),
        conjugate.krylov_minimizer(problem, x),
        conjugate.sqrt_kappa_rate(problem, x),
        conjugate.finite_termination(problem, x),
    )
    from_start = run.from_start or steepest_descent(problem, x[:2]).holds
    yield from (unless_given(verdict, from_start, "x0") for verdict in verdicts)


def _best_rule(run: Run, rules: list[str], period: int | None) -> tuple[str, Verdict]:
    def follow(rule: str, steps: int) -> Verdict:
        if rule in step_formulas.BETAS:
            return step_formulas.other_cg_recurrence(run.problem, run.x[: steps + 1], rule)
        return nonlinear_cg.cg_recurrence(run.problem, run.x[: steps + 1], rule, period)

    failures = {}
    for rule in rules:
        if not (verdict := follow(rule, TRIAL)).fails and len(run.x) > TRIAL + 1:
            verdict = follow(rule, len(run.x))
        if not verdict.fails:
            return rule, verdict
        failures[rule] = verdict
    return max(failures.items(), key=lambda item: item[1].first_failure or 0)


@np.errstate(all="ignore")
def _always_restarts(run: Run, period: int | None) -> Iterator[Verdict]:
    """Any step may restart, but a run of nothing else is the gradient method.

    A restart is needless if the gradients are nearly orthogonal, so that Powell's test passes and
    every β is positive, and the slope along the last step is small, so that dₖ would descend.
    With a loose search, a correct method that has Powell's test can restart at every step.
    """
    path = run.path
    g, last = path.g_norm[1:-1], path.g_norm[:-2]
    overlap = np.abs((path.g[1:-1] * path.g[:-2]).sum(axis=1))
    clear = path.s_error[1:] / path.s_norm[1:] + path.g_error[1:-1] / g < 1e-3 * g / last
    needless = (overlap < 0.1 * np.minimum(g, last) ** 2) & clear
    k, n = 1 + np.flatnonzero(needless), run.x.shape[1]
    # A schedule that counts from the start adds restarts of its own.
    k = k[(k[:, None] % ([period] if period else [n, n + 1, 10])).all(axis=1)]
    most = 0 if len(path.s) >= 20 else 2
    yield from never_used("the last direction", nonlinear_cg.RECURRENCE.reference, k, most)
    yield nonlinear_cg.RECURRENCE.does_not_apply("no step uses β")
    run.note(
        "Every step is along −gₖ, so β is never used and the run is the gradient method. That is a "
        "slip unless β ≤ 0, an uphill dₖ or Powell's test forced each restart. If your code lacks "
        "that test, pass `period=`, the steps between restarts (any large number for none)."
    )
