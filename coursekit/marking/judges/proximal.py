"""Problems F = f + h, and judges of two proximal operators and of the methods that use them."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arrays import Matrix, Vector
from coursekit.marking.departure import point, side_by_side
from coursekit.marking.failure import Failure
from coursekit.marking.formulas import formula
from coursekit.marking.tester import Tester
from coursekit.problems import Problem
from coursekit.problems.composite import Composite, planted
from coursekit.problems.penalties import Prox, box_indicator, l1_penalty

SHRINK = "lambda v, step: np.sign(v) * np.maximum(np.abs(v) - step * weight, 0)"
TRUNCATED = (
    "the result is cut to integers. An array of integers does that to what is stored in it, and "
    "`np.vectorize` makes such an array if its first result is an integer, such as 0 for 0.0."
)


def judge_threshold(t: Tester, shrink: Callable[..., Any], v: Vector, threshold: float) -> Vector:
    """The result of ``shrink``, which must be the soft threshold of v."""
    right, given = _soft(v, threshold), {"threshold": threshold}
    result = _read(t, shrink(v, threshold), v, right, given)
    causes = {
        "this is the hard threshold. Large entries must move toward 0 too.": v * (right != 0),
        "the signs are lost.": np.abs(right),
        "negative entries are set to 0, and must be treated as positive ones are.": right.clip(0),
        "small entries move past 0, where they must stop.": v - threshold * np.sign(v),
        "entries move by half the threshold.": _soft(v, threshold / 2),
        "entries move by twice the threshold.": _soft(v, 2 * threshold),
        "entries below −threshold move away from 0.": np.where(right, v - threshold, 0),
        "this is the part that must be taken away from v.": v - right,
        TRUNCATED: np.trunc(right),
    }
    _compare(t, result, right, v, causes, given)
    for i in np.flatnonzero((right != 0) & (result == 0)):
        raise Failure(f"Entry {i} must be {right[i]:.3g}, but it is 0. {_inputs(i, v, given)}")
    for i in np.flatnonzero((right == 0) & (result != 0)):
        raise Failure(f"Entry {i} must be exactly 0, but it is {result[i]:.3g}.")
    return result


def judge_box(t: Tester, project: Callable[..., Any], v: Vector, lower: Any, upper: Any) -> Vector:
    """The result of ``project``, which must be the point of the box that is nearest to v."""
    right, given = np.clip(v, lower, upper), {"lower": lower, "upper": upper}
    result = _read(t, project(v, lower, upper), v, right, given)
    causes = {
        "the upper bound has no effect on the result.": np.maximum(v, lower),
        "the lower bound has no effect on the result.": np.minimum(v, upper),
        TRUNCATED: np.trunc(right),
    }
    _compare(t, result, right, v, causes, given)
    return result


def _soft(v: Vector, threshold: float) -> Vector:
    return v - np.clip(v, -threshold, threshold)


def _inputs(i: Any, v: Vector, given: dict[str, Any]) -> str:
    """A sentence with the numbers that decide entry i."""
    others = (f"{name} = {np.broadcast_to(a, v.shape)[i]:.11g}" for name, a in given.items())
    return f"At entry {i}, v = {v[i]:.11g}, with {' and '.join(others)}."


def _read(t: Tester, value: Any, v: Vector, right: Vector, given: dict[str, Any]) -> Vector:
    """``value`` as a vector. For an entry that is not finite, the failure tells what led to it."""
    try:
        return t.vector(value, v.size)
    except Failure as failure:
        floats = isinstance(value, np.ndarray) and value.dtype.kind == "f"
        if floats and value.shape == v.shape and not np.isfinite(value).all():
            i = np.isfinite(value).argmin()
            failure.message += f" {_inputs(i, v, given)} It must give {right[i]:g}, not {value[i]}."
            if np.isnan(value[i]):
                failure.message += " NaN comes from operations such as 0/0, 0·∞ and ∞ − ∞."
        raise


def _compare(
    t: Tester,
    result: Vector,
    right: Vector,
    v: Vector,
    causes: dict[str, Any],
    given: dict[str, Any],
) -> None:
    """Many mistakes give 0 or v, so such a result names no cause."""
    telling = result.any() and (result != v).any() and v.size > 1
    try:
        t.close(result, right, "the result", rtol=1e-10, causes=causes if telling else None)
    except Failure as failure:
        named = re.search(r"entry \[(\d+)\]", failure.message)
        if named:
            failure.message += f" {_inputs(int(named[1]), v, given)}"
        if v.size <= 6:
            rows = {"v": v, "yours": result, "right": right}
            failure.comparison = "\n".join(f"{name:<8}{point(row)}" for name, row in rows.items())
        raise


@dataclass(frozen=True)
class Splitting:
    """A composite problem, the prox of its h, and the step to solve it with."""

    problem: Composite
    prox: Prox
    step: float

    @classmethod
    def l1(cls, problem: Composite, weight: float, step: float) -> Self:
        """``problem``, whose h is weight·‖x‖₁."""
        return cls(problem, formula(SHRINK, weight=weight), step)

    @classmethod
    def sparse(
        cls, smooth: Problem, step: float, rng: np.random.Generator, weight: float = 0.7
    ) -> Self:
        """An ℓ₁ problem. Every second entry of its minimizer is zero."""
        n = smooth.x0.size
        x_star = rng.choice([-1, 1], n) * rng.uniform(1, 2, n) * (np.arange(n) % 2 == 0)
        return cls.l1(planted(smooth, l1_penalty(weight), x_star, rng), weight, step)

    @classmethod
    def boxed(cls, smooth: Problem, step: float, rng: np.random.Generator) -> Self:
        """A problem on the box from −1 to 2, with a start outside it and a minimizer on a face."""
        x_star, x0 = rng.uniform(-0.5, 0.5, (2, smooth.x0.size))
        x_star[0], x0[0] = 2, -4
        problem = planted(replace(smooth, x0=x0), box_indicator(-1, 2), x_star, rng)
        return cls(problem, lambda v, step: np.clip(v, -1.0, 2.0), step)

    def starting_at(self, x0: ArrayLike) -> Self:
        """The same problem from another start, which keeps its dtype."""
        smooth = replace(self.problem.smooth, x0=np.array(x0))
        return replace(self, problem=replace(self.problem, smooth=smooth))

    def forward(self, y: Vector) -> Vector:
        """The gradient step from y."""
        return y - self.step * self.problem.smooth.grad(y)

    def advance(self, y: Vector) -> Vector:
        """The proximal gradient step from y."""
        return self.prox(self.forward(y), self.step)


@dataclass(frozen=True)
class ProximalRuns:
    """Runs a student's method, plain or ``accelerated``, and judges its steps."""

    t: Tester
    method: Callable[..., Any]
    accelerated: bool = False

    def steps(self, case: Splitting, n_steps: int) -> Matrix:
        """The iterates, whose steps are all right. A list that is one entry off passes here.

        A wrong step is reported for the shortest run that shows it.
        """
        x = self.run(case, n_steps)
        try:
            self._judge(case, x)
        except Failure as failure:
            if failure.step is None or (needed := failure.step + 1) >= n_steps:
                raise
            self.t.shrink(failure, lambda: self._judge(case, self.run(case, needed)))
        if len(x) < max(n_steps, 2) or len(x) > n_steps + 2:
            self._count(x, n_steps)
        return x

    def length(self, case: Splitting, n_steps: int) -> None:
        """The list has x0 and exactly ``n_steps`` more entries, and its first step is right."""
        x = self.run(case, n_steps)
        self._count(x, n_steps)
        self._judge(case, x[:2])

    def run(self, case: Splitting, n_steps: int) -> Matrix:
        """The iterates, not yet judged."""
        smooth = case.problem.smooth
        result = self.method(smooth.grad, case.prox, smooth.x0, case.step, n_steps)
        return self.t.iterates(result, smooth.x0)

    def _count(self, x: Matrix, n_steps: int) -> None:
        self.t.expect(
            len(x) == n_steps + 1,
            f"With n_steps = {n_steps} the list must have length {n_steps + 1}: x0, and one "
            f"iterate for each step. It has length {len(x)}.",
        )

    def _judge(self, case: Splitting, x: Matrix) -> None:
        self.t.statements += 1
        fits = []
        for beta in _usual_momenta(len(x)) if self.accelerated else [np.zeros(len(x))]:
            if (k := _agreement(case, x, beta)) == len(x) - 1:
                return
            fits.append((k, beta))
        k = max(k for k, _ in fits)
        raise _departure(case, x, k, [beta for j, beta in fits if j == k], self.accelerated)


def _usual_momenta(count: int) -> list[Vector]:
    """Both sequences β_0, β_1, …, each also counted from one place later or earlier.

    The earlier count begins with a negative term, which may be raised to zero. A loop that counts
    from 1 and extrapolates before it steps uses k/(k + 3) from two places later.
    """
    t = [0.0]
    for _ in range(count + 1):
        t.append(0.5 + (0.25 + t[-1] ** 2) ** 0.5)
    index = np.arange(-1, count)
    return [
        beta
        for early in ((np.array(t[:-1]) - 1) / t[1:], index / (index + 3))
        for beta in (early[1:], early[2:], early, np.maximum(early, 0))
    ] + [(index + 3) / (index + 6)]


def _extrapolated(x: Matrix, k: int, beta: Vector) -> Vector:
    return x[k] + beta[k - 1] * (x[k] - x[k - 1]) if k else x[0]


def _agreement(case: Splitting, x: Matrix, beta: Vector) -> int:
    """How many steps fit the momentum ``beta``."""
    for k in range(len(x) - 1):
        if not _is_next(case.advance(_extrapolated(x, k, beta)), x, k):
            return k
    return len(x) - 1


def _is_next(candidate: Vector, x: Matrix, k: int) -> bool:
    """Whether ``candidate`` is iterate k + 1, up to the rounding of a run of this size."""
    return bool(np.abs(candidate - x[k + 1]).max() <= 1e-10 * np.abs(x[: k + 2]).max())


def _departure(
    case: Splitting, x: Matrix, k: int, momenta: list[Vector], accelerated: bool
) -> Failure:
    """Step k is wrong. The steps before it fit each of the ``momenta``."""
    y = _extrapolated(x, k, momenta[0])
    right, start = case.advance(y), "y" if accelerated and k else "x"
    seen = "stays where it is" if (x[k + 1] == x[k]).all() else f"goes to {point(x[k + 1])}"
    message = (
        f"Step {k} must go to prox({start} − step·grad({start}), step) = {point(right)}, "
        f"from {start} = {point(y)}. In your run it {seen}."
    )
    fitting = {
        cause
        for beta in momenta
        for cause, candidate in _mistakes(case, x, k, beta, accelerated).items()
        if _is_next(candidate, x, k) and candidate.any() and (candidate != x[k]).any()
    }
    if not _is_next(x[k], np.vstack([x[: k + 1], right]), k) and point(right) == point(x[k]):
        move, yours = point(right - x[k]), point(x[k + 1] - x[k])
        message += f" The move is small, but it must be {move}, and not {yours}."
    if point(right) == point(x[k + 1]):
        message += f" The two differ by {np.abs(right - x[k + 1]).max():.2g}."
    if accelerated and k:
        beta = momenta[0][k - 1]
        message += f" That y has β = {beta:.6g}. Other sequences of β were tried too."
        if not fitting and (used := _momentum_used(case, x, k)) is not None:
            listed = [f"{round(beta, 9) + 0:.6g}" for beta in (*momenta[0][: k - 1], used)]
            message += (
                f" Your steps are those of the momenta β = {'…, ' * (k > 4)}"
                f"{', '.join(listed[-4:])}. The book's sequence begins 0, 0.282, 0.434, "
                "and k/(k + 3) begins 0, 0.25, 0.4."
            )
    comparison = side_by_side(list(x), [*x[: k + 1], right], k + 1)
    hint = fitting.pop() if len(fitting) == 1 else ""
    return Failure(message, hint, comparison=comparison, step=k)


def _momentum_used(case: Splitting, x: Matrix, k: int) -> float | None:
    """The β that gives iterate k + 1, if two entries or more bear it out."""
    move = x[k] - x[k - 1]
    plain = case.advance(x[k])
    slope = case.advance(x[k] + move) - plain
    if np.count_nonzero(slope) < 2:
        return None
    beta = float(slope @ (x[k + 1] - plain) / (slope @ slope))
    return beta if _is_next(case.advance(x[k] + beta * move), x, k) else None


def _mistakes(
    case: Splitting, x: Matrix, k: int, beta: Vector, accelerated: bool
) -> dict[str, Vector]:
    """The iterates k + 1 that known mistakes would give."""
    prox, step, grad = case.prox, case.step, case.problem.smooth.grad
    y = _extrapolated(x, k, beta)
    v, right = case.forward(y), case.advance(y)
    known = {}
    if k == 0:
        known = {
            "this is the gradient step alone. The prox must be applied to it.": v,
            "the prox gets 1 where it should get the step. Call prox(v, step).": prox(v, 1.0),
            "the prox acts twice as much as it should. Call prox(v, step) once.": prox(right, step),
            "the gradient step goes uphill.": prox(2 * y - v, step),
            "the gradient is not multiplied by the step.": prox(y - grad(y), step),
            "the prox comes before the gradient step, and must come after it.": case.forward(
                prox(y, step)
            ),
            "a soft threshold at `step` stands in for the prox that is given.": _soft(v, step),
        }
        if case.problem.smooth.x0.dtype.kind == "i":
            known["the iterate is cut to integers, the type of x0."] = np.trunc(right)
    elif accelerated:
        y_before = _extrapolated(x, k - 1, beta)
        known = {
            "the momentum has no effect here: this is the plain step from xₖ.": case.advance(x[k]),
            "the gradient is taken at xₖ, and not at yₖ.": prox(y - step * grad(x[k]), step),
            "the step starts from xₖ, and not from yₖ.": prox(x[k] - step * grad(y), step),
            "yₖ is passed through the prox, and must be used as it is.": case.advance(
                prox(y, step)
            ),
        }
        for usual in _usual_momenta(k + 1)[0:5:4]:  # the two that are not shifted
            if _is_next(behind := case.advance(x[k - 1] + usual[k - 1] * (x[k] - x[k - 1])), x, k):
                known["the momentum term is added to the old iterate, and not the new one."] = (
                    behind
                )
        if (y_before != x[k - 1]).any():
            cause = "the momentum multiplies xₖ₊₁ − yₖ, and not xₖ₊₁ − xₖ."
            known[cause] = case.advance(x[k] + beta[k - 1] * (x[k] - y_before))
    else:
        cause = f"the gradient is that of iterate {k - 1}, and not of iterate {k}."
        known = {cause: prox(y - step * grad(x[k - 1]), step)}
    if accelerated and beta[k] > 0:
        known["the list holds the yₖ, and must hold the xₖ."] = right + beta[k] * (right - x[k])
    return known
