"""The gradient method, with the steps of Barzilai and Borwein, and with the heavy ball."""

from collections.abc import Iterator

import numpy as np

from coursekit.auditing.checks.searches import falling, without_search
from coursekit.auditing.run import Run, needs, never_used, only, unless_given
from coursekit.theorems import gradient, line_search, proximal, quasi_newton, step_formulas
from coursekit.theorems.verdict import Verdict


def direction(run: Run) -> Iterator[Verdict]:
    """Each step points along −g."""
    yield gradient.steepest_descent(run.problem, run.x)


def steps(run: Run, step: float | str | None = None) -> Iterator[Verdict]:
    """A constant step is the one that was meant, and f falls unless a schedule sets the steps."""
    if step is not None and not isinstance(step, str):
        yield step_formulas.constant_steps(run.problem, run.x, step)
    elif step is None and run.constant_step:
        run.note(f"The step looks constant, with α = {run.constant_step:.6g}.")
    verdict = falling(run)
    if verdict.fails and run.constant_step:
        # A constant step may overshoot in a steep region that it then leaves for good.
        late = only(verdict, np.arange(len(run.x) // 2, len(run.x)), "")
        settles = not late.fails and run.path.f[-1] < run.path.f[0]
        yield without_search(verdict) if settles else verdict
    else:
        yield without_search(verdict) if step is None and _scheduled(run) else verdict


def rates(
    run: Run,
    step: float | str | None = None,
    c1: float | None = None,
    rho: float | None = None,
    alpha0: float = 1.0,
) -> Iterator[Verdict]:
    """The rates of a constant step, of exact searches, or of backtracking from ``alpha0``."""
    problem, x, L = run.problem, run.x, run.problem.L
    alpha = None if isinstance(step, str) else step or run.constant_step
    if c1 is not None and rho is not None:
        yield line_search.backtracked_step(problem, x, None, alpha0, c1, rho)
        yield from _decrease(run, L and gradient.backtracking_decrease(L, alpha0, c1, rho))
    elif alpha:
        verdicts = [
            *_decrease(run, L and gradient.constant_step_decrease(L, alpha)),
            gradient.convex_rate(problem, x, alpha),
            gradient.strongly_convex_rate(problem, x, alpha),
            gradient.distance_rate(problem, x, alpha),
        ]
        yield from (unless_given(verdict, step is not None, "step") for verdict in verdicts)
    elif step == "exact" or run.exact:
        verdicts = [
            gradient.kantorovich(problem, x),
            *_decrease(run, L and gradient.exact_search_decrease(L)),
        ]
        yield from (unless_given(verdict, step is not None, 'step="exact"') for verdict in verdicts)
        if run.exact:
            yield unless_given(gradient.zigzag(problem, x, 1e-6), step is not None, 'step="exact"')
    else:
        reason = 'pass `step=` a number or "exact", or `c1=` and `rho=` for backtracking'
        yield gradient.LINEAR_RATE.does_not_apply(reason)


def barzilai_borwein(run: Run) -> Iterator[Verdict]:
    """Each step has the length that a secant gives it."""
    verdict = step_formulas.barzilai_borwein_steps(run.problem, run.x)
    yield verdict
    lengths = quasi_newton.barzilai_borwein_range(run.problem, run.x)
    yield only(lengths, verdict.steps, "a safeguard may have changed the steps")


def heavy_ball(
    run: Run, step: float | None = None, momentum: float | None = None
) -> Iterator[Verdict]:
    """The recurrence holds, and with Polyak's constants so does his rate."""
    problem = run.problem
    if not run.from_start and not gradient.steepest_descent(problem, run.x[:2]).holds:
        yield needs(step_formulas.HEAVY_BALL, "x0")
        return
    verdict = step_formulas.heavy_ball_steps(problem, run.x, step, momentum)
    yield verdict
    if len(run.x) < 3 or verdict.first_failure == 0:
        return
    (alpha, _), (beta, doubt) = step_formulas.heavy_ball_constants(run.path, step, momentum)
    if momentum is None and verdict.holds and beta <= doubt < 1e-6:
        yield from never_used(
            "momentum", verdict.claim.reference, verdict.steps[~verdict.hidden][1:]
        )
    if step is None or momentum is None:
        run.note(f"The first two steps give α = {alpha:.6g} and β = {beta:.6g}.")
    rate = proximal.heavy_ball_rate(problem, run.x)
    if problem.mu and problem.L:
        low, high = problem.mu**0.5, problem.L**0.5
        best = 4 / (high + low) ** 2, ((high - low) / (high + low)) ** 2
        if not np.allclose((alpha, beta), best, rtol=1e-12, atol=0):
            rate = rate.claim.does_not_apply("α and β are not Polyak's")
    yield unless_given(rate, None not in (step, momentum), "step", "momentum")


def _decrease(run: Run, constant: float | None) -> Iterator[Verdict]:
    if constant is None or not run.problem.L:
        yield line_search.SUFFICIENT_DECREASE.does_not_apply("L is not known")
        return
    yield line_search.sufficient_decrease(run.problem, run.x, constant)
    yield gradient.gradient_norm_rate(run.problem, run.x, constant)
    yield gradient.linear_rate(run.problem, run.x, constant)


def _scheduled(run: Run) -> bool:
    """Whether αₖ or ‖sₖ‖ dwindles smoothly, as c/k does, or αₖ is Polyak's (f − f*)/‖g‖²."""
    path = run.path
    alpha, error = step_formulas.step_lengths(path)
    if (clear := error < 1e-6 * alpha).sum() < 3:
        return False
    for sizes in (alpha[clear], path.s_norm[clear]):
        ratios = sizes[1:] / sizes[:-1]
        if (ratios <= 1 + 1e-5).all() and (np.diff(ratios) >= -1e-5).all():
            return True
    f_star = (path.f[:-1] + path.slope)[clear]
    return bool(np.ptp(f_star) <= 1e-5 * np.abs(path.slope[clear]).max())
