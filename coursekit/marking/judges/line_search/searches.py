"""Judges the three ways to find a step. A failed search is shown trial by trial."""

import functools
from collections.abc import Callable, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np
from numpy.linalg import norm

from coursekit.arrays import Matrix, Vector
from coursekit.marking.departure import point, side_by_side
from coursekit.marking.failure import CallFailure, Failure, Unwritten
from coursekit.marking.judges.line_search.mistakes import (
    WEAK_FORM,
    Step,
    Suspect,
    probes,
    sole_suspect,
)
from coursekit.marking.judges.line_search.steps import Conditions, Ray, judge_step, step_in
from coursekit.marking.tester import Tester

ROWS = 8


def allowance(t: Tester, full: int = 1200) -> int:
    """The evaluations that a search may make in one call: ``full``, until it has run away.

    In grading each is a round trip between two processes, and an endless loop spends them all in
    every check. So a search that has been stopped once gets a fifth, which still serves bisection.
    """
    stopped = any("was stopped after" in check.message for check in t.results)
    return full // (5 if stopped else 1)


def judge_exact_step(
    t: Tester, exact_step: Callable[..., Any], Q: Matrix, b: Vector, x: Vector, d: Vector
) -> None:
    """``exact_step`` finds the bottom of the parabola along d."""
    g, curvature = Q @ x - b, d @ Q @ d
    right = 0.0 - (g @ d) / curvature
    alpha = step_in(t, exact_step(Q, b, x, d))
    try:
        t.close(alpha, right, "the step", atol=float(1e-12 * norm(g) * norm(d) / curvature))
    except Failure as failure:
        t.inputs_unchanged()
        failure.message += (
            f" Here φ′(0) = {g @ d:.6g} and φ″ = {curvature:.6g}, "
            f"so at your step φ′ is {g @ d + alpha * curvature:.6g}, and not 0."
        )
        if curvature < 1e-10:
            failure.message += " So small a φ″ is not 0, and needs no special treatment."
        failure.hint = _exact_step_mistake(t, exact_step, alpha, Q, b, x, d)
        exact_step(Q, b, x, d)  # A failure shows the latest call, and what it printed.
        raise


def _wrong_exact_steps(Q: Matrix, b: Vector, x: Vector, d: Vector) -> dict[str, Any]:
    g, curvature = Q @ x - b, d @ Q @ d
    right = -(g @ d) / curvature
    return {
        "the sign is reversed.": -right,
        "b enters with the wrong sign. The gradient is Qx − b.": -((Q @ x + b) @ d) / curvature,
        "b is missing from the gradient Qx − b.": -(Q @ x @ d) / curvature,
        "this is gᵀg/gᵀQg, which is right only for d = −g.": (g @ g) / (g @ Q @ g),
        "the numerator is gᵀg, which is −φ′(0) only for d = −g.": (g @ g) / curvature,
        "the numerator is dᵀd, which is −φ′(0) only for d = −g.": (d @ d) / curvature,
        "the denominator is gᵀQg, which is φ″ only for d = ±g.": -(g @ d) / (g @ Q @ g),
        "Q is missing from the denominator.": -(g @ d) / (d @ d),
        "a stray factor of 2: the step is always half of the right one.": right / 2,
        "a stray factor of 2: the step is always twice the right one.": right * 2,
        "a negative step loses its sign. Return it as it is.": abs(right),
        "a negative step is replaced by 0. Return it as it is.": max(right, 0.0),
        "d is scaled to length 1, but α must multiply the d that was passed.": right * norm(d),
    }


def _exact_step_mistake(t: Tester, exact_step: Callable[..., Any], alpha: float, *args: Any) -> str:
    """The one wrong formula that gives ``alpha``, and also the answers downhill and uphill."""
    Q, b = np.array([[3.0, 1.0], [1.0, 7.0]]), np.array([2.0, -5.0])
    x, d = np.array([1.3, 0.4]), np.array([0.7, -2.9])
    probes = [(Q, b, x, d), (Q, b, x, -d)]
    try:
        seen = [alpha, *(t.number(exact_step(*probe)) for probe in probes)]
    except Failure:
        return ""
    wrong = [_wrong_exact_steps(*inputs) for inputs in (args, *probes)]
    fitting = [w for w in wrong[0] if np.allclose(seen, [v[w] for v in wrong], 1e-8, 0)]
    return fitting[0] if len(fitting) == 1 else ""


class Watch:
    """Runs a search along a ray, and notes the points at which it evaluates f or the gradient."""

    def __init__(self, search: Callable[..., Any], ray: Ray, *constants: float) -> None:
        self.search, self.ray, self.constants = search, ray, constants
        self.points: list[Any] = []

    def run(self) -> Any:
        """What the search returns."""
        f, grad, x, d = self.ray.args
        self.points = []
        return self.search(self._spy(f), self._spy(grad), x, d, *self.constants)

    def _spy(self, function: Callable[[Vector], Any]) -> Callable[[Vector], Any]:
        @functools.wraps(function)
        def spy(x: Vector) -> Any:
            self.points.append(np.array(x))
            return function(x)

        return spy

    def trials(self) -> tuple[list[float], str]:
        """The steps tried, each once, and a sentence on the first point that is off the ray."""
        x, d = self.ray.problem.x0, self.ray.d
        steps: dict[str, float] = {}
        for y in self.points:
            if y.shape != x.shape or y.dtype.kind not in "fi" or not np.isfinite(y).all():
                break
            alpha = float((y - x) @ d / (d @ d))
            if norm(x + alpha * d - y) > 1e-9 * (norm(x) + norm(y)):
                stray = f"It calls f or grad at {point(y)}, which is not x + αd for any α."
                return list(steps.values()), stray
            if alpha:
                steps.setdefault(f"{alpha:.12g}", alpha)
        return list(steps.values()), ""

    def mistake(self, alpha: float, said: bool, rule: Conditions) -> str:
        """Why the search ``said`` so of ``alpha``, to judge by the first trials that it keeps."""

        def step_from(probe: Step) -> Any:
            # Only the first trial matters, and a tiny ρ leaves few others.
            last = 1e-3 if rule.c2 is None else probe.c2
            return self.search(*probe.args, probe.alpha, probe.c1, last)

        step = Step(*self.ray.args, alpha, *rule.constants)
        suspect = sole_suspect(lambda p: step_from(p) == p.alpha, step, said, rule.strong)
        confirmed = suspect and (not rule.strong or _zoom_agrees(step_from, suspect))
        self.run()  # A failure shows the latest call, and what it printed.
        return suspect.words if suspect and confirmed else ""

    def visits(self, alpha: float) -> int:
        """How many of the evaluations were at this step."""
        y = self.ray.problem.x0 + alpha * self.ray.d
        return sum(p.shape == y.shape and bool(norm(p - y) <= 1e-11 * norm(y)) for p in self.points)


def _zoom_agrees(step_from: Callable[[Step], Any], suspect: Suspect) -> bool:
    """Whether a search from far too long a step ends only where ``suspect`` accepts, once wrongly.

    Without this, a zoom that returns at once would pass for a wrong test of the first trial.
    """
    try:
        ends = [Step(*p.args, float(step_from(p)), p.c1, p.c2) for p in probes() if p.change > 0]
    except (Failure, TypeError, ValueError):
        return False
    wrong = (not s.gains(s.slope) or abs(s.end_slope) > -s.c2 * s.slope for s in ends)
    return all(map(suspect.test, ends)) and any(wrong)


def judge_backtracking(
    t: Tester, search: Callable[..., Any], ray: Ray, alpha0: float, c1: float, rho: float
) -> None:
    """``search`` returns the first trial that passes. ``alpha0`` is moved off a near tie."""
    rule, right = Conditions(c1), [alpha0]
    while not (margin := ray.margins(right[-1], rule)[0]) >= 1e-4:
        if abs(margin) < 1e-4:
            return judge_backtracking(t, search, ray, 0.99 * alpha0, c1, rho)
        right.append(rho * right[-1])
    watch, alpha = Watch(search, ray, alpha0, c1, rho), None
    try:
        alpha = step_in(t, watch.run())
        t.close(alpha, right[-1], "the step", 1e-9)
    except Unwritten:
        raise
    except Failure as failure:
        t.inputs_unchanged()
        yours, stray = watch.trials()
        both = min(len(yours), len(right))
        k = next((j for j in range(both) if not _equal(yours[j], right[j])), both)
        if yours and k < max(len(yours), len(right)):
            failure.comparison = side_by_side(yours, right, k, "trial")
        if isinstance(failure, CallFailure) and k == both:
            raise
        if stray or not yours:
            seen = stray
        elif k < both:
            should = "α₀ =" if k == 0 else f"ρ = {rho:.4g} times the one before, which is"
            seen = f"Trial {k} is α = {yours[k]:.6g}, but it must be {should} {right[k]:.6g}."
        else:
            last = right[k - 1]
            seen = f"At trial {k - 1}, α = {last:.6g}, {ray.evidence(last, rule)}."
            if len(yours) > k:
                seen += " Your search goes on past that trial."
            elif len(right) > k:
                seen += " Your search makes no new trial after it."
            else:
                seen += " That is your last trial too, but not the step that you return."
            if alpha is not None and len(yours) != len(right) and _first_failure(t):
                failure.hint = watch.mistake(last, len(yours) == k, rule)
        failure.message = _sentences(failure.message, seen, ray.note)
        if alpha is not None and alpha > 0 and _first_failure(t):
            failure.plot = ray.drawing(alpha, rule, 1.3 * right[-1])
        raise


def judge_search(
    t: Tester, search: Callable[..., Any], ray: Ray, alpha0: float, c1: float, c2: float
) -> None:
    """``search`` returns a step that meets the strong Wolfe conditions."""
    rule, watch = Conditions(c1, c2, strong=True), Watch(search, ray, alpha0, c1, c2)
    alpha = None
    try:
        alpha = step_in(t, watch.run())
        judge_step(t, alpha, ray, rule)
    except Unwritten:
        raise
    except Failure as failure:
        t.inputs_unchanged()
        (yours, stray), right = watch.trials(), _bisection(ray, alpha0, rule)
        k, seen = _departure(ray, yours, rule)
        if alpha is not None and not watch.visits(alpha):
            seen += " The step that it returns is none of its trials."
        if k == len(yours) - 1 >= 0 and (visits := watch.visits(yours[-1])) > 40:
            seen += f" It is stuck at α = {yours[-1]:.7g}, where it makes {visits} evaluations."
        if yours:
            failure.comparison = _table(ray, rule, yours, right, k)
        failure.plot = None
        if alpha is not None and alpha > 0 and _first_failure(t):
            failure.plot = ray.drawing(alpha, rule, 2 * right[-1])
            failure.hint = watch.mistake(alpha, True, rule)
        if failure.hint == WEAK_FORM:
            # A zoom that ends as soon as b < a returns the very steps that the weak test accepts.
            failure.hint = ""
            seen += (
                " On other inputs too, it ends at a trial where φ rises too steeply. "
                "From such a trial the zoom must go on, with a to the right of b."
            )
        failure.message = _sentences(failure.message, stray or seen.strip(), ray.note)
        raise


def judge_first_trial(
    t: Tester, search: Callable[..., Any], ray: Ray, alpha0: float, c1: float, c2: float
) -> None:
    """``search`` tries ``alpha0``. What it finds in the end is for other checks to judge."""
    watch = Watch(search, ray, alpha0, c1, c2)
    watch.run()
    yours, stray = watch.trials()
    seen = stray or (f"Its first trial is α = {yours[0]:.6g}." if yours else "It makes no trial.")
    tried = any(_equal(alpha, alpha0) for alpha in yours)
    t.expect(tried, f"It never evaluates φ at α₀ = {alpha0:.6g}. {seen}")


def _narrowed(
    ray: Ray, rule: Conditions, a: float, b: float, alpha: float, by_value: bool = True
) -> tuple[float, float]:
    """The book's ends after the trial ``alpha``. Until there is a bracket, b is infinite."""
    if not ray.margins(alpha, rule)[0] >= 0 or (by_value and ray.phi(alpha) > ray.phi(a)):
        return a, alpha
    return (alpha, a) if ray.slope(alpha) * np.sign(b - a) > 0 else (alpha, b)


def _bisection(ray: Ray, alpha0: float, rule: Conditions) -> list[float]:
    """The trials of the book's search, with doubling and bisection."""
    a, b, trials = 0.0, np.inf, [float(alpha0)]
    while len(trials) < 100 and not (ray.margins(trials[-1], rule) >= 0).all():
        a, b = _narrowed(ray, rule, a, b, trials[-1])
        trials.append(2 * a if b == np.inf else (a + b) / 2)
    return trials


def _departure(ray: Ray, trials: Sequence[float], rule: Conditions) -> tuple[int, str]:
    """The first trial that a right search would not make after those before it, and why not.

    A right search may keep its bracket as the book does, or by slopes and the Armijo test alone.
    """
    book = plain = (0.0, np.inf)
    crowded = 0
    for k, alpha in enumerate(trials):
        (a, b), (low, high) = book, sorted(book)
        if not (low < alpha < high or min(plain) < alpha < max(plain)):
            where = (
                f"must be longer than {low:.7g}"
                if high == np.inf
                else f"must lie between a = {a:.7g} and b = {b:.7g}, the ends of the bracket"
            )
            return k, f"Trial {k} is α = {alpha:.7g}, but by then a trial {where}."
        near_an_end = high < np.inf and min(alpha - low, high - alpha) < 0.02 * (high - low)
        crowded += near_an_end
        if (ray.margins(alpha, rule) >= 0).all() and ray.phi(alpha) < ray.phi(a):
            return k, f"Trial {k}, α = {alpha:.7g}, is acceptable, but it is not returned."
        if crowded == 5:
            return k, (
                f"By trial {k}, five trials have landed within 2% of an end of the bracket, "
                "where the book keeps each 10% away from both."
            )
        if low < alpha < high:
            book = _narrowed(ray, rule, *book, alpha)
        if min(plain) < alpha < max(plain):
            plain = _narrowed(ray, rule, *plain, alpha, by_value=False)
    k, (a, b) = len(trials) - 1, book
    rest = f"between a = {a:.7g} and b = {b:.7g}" if b < np.inf else f"beyond {a:.7g}"
    seen = f"It makes no new trial after trial {k}, though acceptable steps lie {rest}."
    seen += " Note that here a > b." * bool(a > b)
    return k, seen if trials else ""


def _table(
    ray: Ray, rule: Conditions, yours: Sequence[float], right: Sequence[float], k: int
) -> str:
    """Both lists of trials, down to a little past trial ``k``, with what each trial finds."""

    def told(alpha: float | None) -> str:
        if alpha is None or alpha <= 0:
            return "" if alpha is None else f"{alpha:<12.7g} is not positive"
        armijo, flat = ray.margins(alpha, rule) >= 0
        steep = f"{'rises' if ray.slope(alpha) > 0 else 'falls'} too steeply"
        return f"{alpha:<12.7g} {('acceptable' if flat else steep) if armijo else 'fails Armijo'}"

    first = max(0, k + 3 - ROWS)
    rows = [f"trial   {'yours':<34}doubling and bisection"]
    for j, (mine, book) in enumerate(
        zip_longest(yours[first : k + 3], right[first : k + 3]), first
    ):
        rows.append(f"{j:>5}   {told(mine):<34}{told(book)}".rstrip())
    if len(right) > k + 3:
        rows.append(f"{len(right) - 1:>5}   {'':<34}{told(right[-1])}")
    return "\n".join(rows)


def _first_failure(t: Tester) -> bool:
    """To draw is slow, and to look for a cause takes over 100 searches. A cell does each once."""
    return all(check.passed for check in t.results)


def _equal(a: float, b: float) -> bool:
    return abs(a - b) <= 1e-6 * abs(b)


def _sentences(first: str, *others: str) -> str:
    return " ".join(filter(None, [first if first[-1] in ".?" else f"{first}.", *others]))
