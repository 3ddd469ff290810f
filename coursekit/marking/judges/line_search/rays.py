"""The small rays of the public checks, each of which can be pasted."""

from dataclasses import replace

import numpy as np

from coursekit.marking.formulas import written_problem
from coursekit.marking.judges.line_search.steps import Ray

Q = np.array([[2.0, 1.0], [1.0, 4.0]])


def bowl(height: float = 1.0, level: float = 0.0, length: float = 1.0) -> Ray:
    """φ(α) = 8 − 7α + 7α², with f multiplied by ``height`` or raised, or with d rescaled."""
    times, plus = f"{height:g} * " * (height != 1), f" + {level:g}" * bool(level)
    f, grad = f"{times}x @ Q @ x / 2{plus}".replace("+ -", "- "), f"{times}Q @ x"
    ray = Ray.through(written_problem(f, grad, [3, -1], Q=Q), [-length, 2 * length])
    if times:
        return ray.noting(f"f is multiplied by {height:g} here, which must change nothing.")
    if plus:
        return ray.noting(f"{level:g} is added to f here, which must change nothing.")
    return ray


def moved_bowls(size: float) -> list[Ray]:
    """The same φ, where x and d are multiplied by ``size``, and where x is far from 0."""
    f, grad = "(x / size) @ Q @ (x / size) / 2", "Q @ (x / size) / size"
    small = written_problem(f, grad, [3 * size, -size], Q=Q, size=size)
    f, grad = "(x - 1e6) @ Q @ (x - 1e6) / 2", "Q @ (x - 1e6)"
    far = written_problem(f, grad, [1e6 + 3, 1e6 - 1], Q=Q)
    return [
        Ray.through(small, [-size, 2 * size]).noting(
            "Here x and d are tiny, so even a long α makes a tiny move αd."
        ),
        Ray.through(far, [-1.0, 2.0]).noting("Here x is huge beside d, but x + αd is not x."),
    ]


def integer_bowl() -> Ray:
    """The bowl, with x and d in arrays of integers."""
    problem = replace(bowl().problem, x0=np.array([3, -1]))
    return Ray.through(problem, [-1, 2]).noting("Here the arrays hold integers.")


def ripples() -> Ray:
    """A φ with several valleys."""
    return Ray.written("(a - 1) ** 2 - 0.625 * np.sin(8 * a)", "2 * (a - 1) - 5 * np.cos(8 * a)")


def valley(bottom: float, power: int = 2) -> Ray:
    """A convex φ whose minimum is at α = ``bottom``."""
    if power == 2:
        return Ray.written(f"(a / {bottom:g} - 1) ** 2", f"2 * (a / {bottom:g} - 1) / {bottom:g}")
    slope = f"{power} * a ** {power - 1} - {power * bottom ** (power - 1):g}"
    return Ray.written(f"a ** {power} - {power * bottom ** (power - 1):g} * a", slope)


def fenced(outside: str, gradient_too: bool = False) -> Ray:
    """The bowl, where f is ``outside`` from α = 0.45 on."""
    grad = "Q @ x if x[0] > 2.55 else np.full(2, np.nan)" if gradient_too else "Q @ x"
    f = f"x @ Q @ x / 2 if x[0] > 2.55 else {outside}"
    return Ray.through(written_problem(f, grad, [3, -1], Q=Q), [-1.0, 2.0])
