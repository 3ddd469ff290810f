"""The public checks of 08-proximal."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arrays import Matrix, Vector
from coursekit.marking.formulas import formula, written_quadratic
from coursekit.marking.judges.proximal import ProximalRuns, Splitting, judge_box, judge_threshold
from coursekit.marking.tester import Tester
from coursekit.problems.composite import Composite
from coursekit.problems.penalties import box_indicator, l1_penalty
from coursekit.theorems.proximal import (
    accelerated_rate,
    fixed_point,
    prox_inequality,
    proximal_decrease,
    proximal_rate,
)

USES = {
    "proximal_gradient": ["soft_threshold"],
    "accelerated_proximal_gradient": ["soft_threshold", "proximal_gradient"],
}
INEQUALITY, FIXED = "13-proximal#thm-prox-inequality", "13-proximal#thm-prox-fixed-point"
Q2, Q3 = np.array([[3.0, 1], [1, 2]]), np.array([[4.0, 1, -2], [1, 3, 1], [-2, 1, 6]])


def _sparse(Q: ArrayLike, b: ArrayLike, x0: ArrayLike, weight: float, step: float) -> Splitting:
    """½xᵀQx − bᵀx + weight·‖x‖₁."""
    problem = Composite(smooth=written_quadratic(Q, b, x0), h=l1_penalty(weight))
    return Splitting.l1(problem, weight, step)


def _pair() -> Splitting:
    """Its first steps stay clear of the axes, so that each mistake leads to a point of its own."""
    return _sparse(Q2, [2, -4], [9, -7], 0.7, 0.15)


def _triple() -> Splitting:
    """Its entries change sign, or come to rest at 0."""
    return _sparse(Q3, [-5, 1, 4], [2, 0.5, -3], 2.5, 0.12)


def _random_lasso(t: Tester, step_times_L: float = 1.0) -> Splitting:
    lasso = formula(f"""
        from coursekit.problems.composite import random_lasso
        random_lasso(6, 12, 3, 0.2, np.random.default_rng({t.rng.integers(2**32)}))
    """)
    smooth = replace(lasso.smooth, grad=formula("lasso.smooth.grad", lasso=lasso))
    return Splitting.l1(replace(lasso, smooth=smooth), 0.2, step_times_L / smooth.L)


def _show_operator(t: Tester, caption: str, v: Vector, result: Vector) -> None:
    def draw(ax: Any) -> None:
        order = np.argsort(v)
        ax.plot(v[order], v[order], "k:", label="no change")
        ax.plot(v[order], result[order], "o-", label="your result")
        ax.set(xlabel="entry of v", ylabel="entry of the result")

    t.show(caption, draw)


def check_soft_threshold(shrink: Callable[..., Any], t: Tester) -> None:
    see = "13-proximal#ex-soft-threshold"

    with t.check("Each entry moves toward 0 by the threshold, and stops at 0", 1, see):
        judge_threshold(t, shrink, np.array([3.2, -2.1, 0.4]), 0.7)
        judge_threshold(t, shrink, np.array([-4.2, -2.4, 2.6, -0.3, 7.0]), 2.5)
        judge_threshold(t, shrink, np.array([-3.2]), 0.7)

    with t.check("Entries from −threshold to threshold become exactly 0", 0.5, see):
        judge_threshold(t, shrink, np.array([0.4, 3.2, -2.1]), 0.7)
        judge_threshold(t, shrink, np.array([2.25, 0, 1.5, -1.5]), 1.5)
        judge_threshold(t, shrink, np.array([0.4, -0.2]), 0.7)

    with t.check("It is right for a threshold of 0, near the threshold, and at any size", 0.5, see):
        judge_threshold(t, shrink, np.array([3.2, 0, -0.4]), 0.0)
        judge_threshold(t, shrink, np.array([3.2e-20, -2.1e-20, 4e-21]), 7e-21)
        judge_threshold(t, shrink, np.array([3.2e20, -2.1e20, 4e19]), 7e19)
        judge_threshold(t, shrink, np.array([3.2e-40, -2.1e-40, 4e-41]), 7e-41)
        judge_threshold(t, shrink, np.array([3.2, 0.7000000001, -0.7000000001, 0.6999999999]), 0.7)
        judge_threshold(t, shrink, np.array([3.2e20, -2.1, 0.4]), 0.7)

    with t.check("v may hold integers", 0.25, see):
        judge_threshold(t, shrink, np.array([4, -3, 1]), 1.25)

    with t.check("v is left unchanged", 0.25, see):
        judge_threshold(t, shrink, np.array([3.2, -2.1, 0.4]), 0.7)
        t.inputs_unchanged()


def theorems_soft_threshold(shrink: Callable[..., Any], t: Tester) -> None:
    with t.check("The prox inequality holds for h = w‖x‖₁", 4, INEQUALITY):
        step, weight = t.rng.uniform([0.2, 2], [0.4, 3]).round(1).tolist()
        v = (np.linspace(-2.5, 2.5, 21) + t.rng.uniform(-0.1, 0.1, 21)).round(2)
        p = judge_threshold(t, shrink, v, step * weight)
        t.holds(prox_inequality(l1_penalty(weight), lambda *_: p, [v], step=step))
        caption = (
            f"For your result p, v − p is α times a subgradient of h at p. So each entry moves by "
            f"αw = {step * weight:.3g}, unless it comes to rest at 0."
        )
        _show_operator(t, caption, v, p)


def check_project_box(project: Callable[..., Any], t: Tester) -> None:
    see, inf = "13-proximal#ex-projections", np.inf
    v, lower, upper = np.array([[0.4, -3.5, 6.2], [-1.5, -2.2, 2.5], [1.5, -0.5, 4.8]])

    with t.check("Each entry goes to the nearest point between its own bounds", 0.75, see):
        judge_box(t, project, v, lower, upper)
        judge_box(t, project, np.array([1.6, -0.7, 2.4]), lower, upper)
        judge_box(t, project, np.array([-1.5, -0.5, 3.1]), lower, upper)
        judge_box(t, project, v[2:], lower[2:], upper[2:])

    with t.check("Either bound may be one number for all entries, such as 0", 0.5, see):
        for bounds in [(-1.5, 2.5), (lower, 3.5), (-2.5, upper)]:
            judge_box(t, project, v, *bounds)
        judge_box(t, project, np.array([-3.5, 1.4, 6.2]), 0, 2)
        judge_box(t, project, np.array([6.2, -1.4, 0.3]), -2, 0)

    with t.check("Bounds may be infinite, or equal", 0.5, see):
        for bounds in [(0.0, inf), (-inf, 0.0), (-inf, inf), (lower, lower)]:
            judge_box(t, project, v, *bounds)
        judge_box(t, project, v, np.array([-inf, -2.2, -inf]), np.array([inf, inf, 4.8]))

    with t.check("It is right near a bound, and for data of any size", 0.25, see):
        judge_box(t, project, np.array([4e-21, -3e-20, 6e-20]), -1e-20, 2e-20)
        judge_box(t, project, np.array([4e120, -3e120]), -inf, inf)
        # The bounds are long, so that a tolerance cannot pass for rounding.
        judge_box(t, project, np.array([1.23456781, 2.34567891]), 1.23456778, 2.34567894)
        judge_box(t, project, np.array([1.23456775, 2.34567897]), 1.23456778, 2.34567894)
        judge_box(t, project, np.array([0.4, 2.5]), 1.23456778, 1.23456781)

    with t.check("v may hold integers", 0.25, see):
        judge_box(t, project, np.array([1, -4, 6]), lower, upper)

    with t.check("The arguments are left unchanged", 0.25, see):
        judge_box(t, project, v, lower, upper)
        t.inputs_unchanged()


def theorems_project_box(project: Callable[..., Any], t: Tester) -> None:
    with t.check("The prox inequality holds for the box", 3, INEQUALITY):
        lower, upper = t.rng.uniform([-2, 0.5], [-0.5, 2]).round(2).tolist()
        v = (np.linspace(-3, 3, 21) + t.rng.uniform(-0.1, 0.1, 21)).round(2)
        p = judge_box(t, project, v, np.full(21, lower), np.full(21, upper))
        t.holds(prox_inequality(box_indicator(lower, upper), lambda *_: p, [v], step=1.0))
        caption = (
            "For your result p, v − p points straight out of the box. So an entry changes only "
            f"if it ends on a bound, here {lower} or {upper}."
        )
        _show_operator(t, caption, v, p)


def check_proximal_gradient(method: Callable[..., Any], t: Tester) -> None:
    see, runs = "13-proximal#alg-proximal-gradient", ProximalRuns(t, method)

    with t.check("Each step is a gradient step, and then the prox", 2.5, see):
        runs.steps(_pair(), 3)
        runs.steps(_triple(), 6)

    _check_rules(runs, t, see)


def check_accelerated_proximal_gradient(method: Callable[..., Any], t: Tester) -> None:
    see, runs = "13-proximal#alg-accelerated", ProximalRuns(t, method, accelerated=True)

    with t.check("Each step is a proximal gradient step from yₖ, which has momentum", 2, see):
        runs.steps(_pair(), 5)
        runs.steps(_triple(), 6)

    title = "A long run follows the same formulas to its last step"
    with t.check(title, 0.5, see, evaluations=10_000, lines=1_000_000):
        # Only after 300 steps does β pass 0.99.
        runs.steps(_sparse(Q2 / 100, [0.02, -0.04], [9, -7], 0.001, 0.3), 320)

    _check_rules(runs, t, see)


def _check_rules(runs: ProximalRuns, t: Tester, see: str) -> None:
    """What the two methods have in common. It is worth 3 points."""
    pair = _pair()

    with t.check("It takes exactly n_steps steps, even at the minimizer or at 0", 1, see):
        for n_steps in (3, 1, 0, 260):
            runs.length(pair, n_steps)
        runs.steps(_sparse(Q2, [6.5, 2.25], [2, 0], 0.5, 0.25), 4)  # from the minimizer
        runs.length(_sparse(Q2, [7, -1], [3, -2], 0.0, 0.15), 3)  # and with ∇f = 0 there
        runs.steps(pair.starting_at([-0.3, 0.8]), 4)  # the first step lands on (0, 0)

    with t.check("The steps are right for any prox, start and dimension", 0.75, see):
        box = replace(pair.problem, h=box_indicator(-1, 2))
        clip = formula("lambda v, step: np.clip(v, -1.0, 2.0)")
        runs.steps(Splitting(box, clip, 0.15).starting_at([-6.0, 3.0]), 8)
        # Here ∇f(x0) = 0, but h still pulls.
        runs.steps(_sparse(Q2, [7, -1], [3, -2], 0.7, 0.15), 3)
        runs.steps(_sparse([[3.0]], [2], [9], 0.7, 0.15), 3)

    with t.check("The step, ∇f and x may have any size, and the run may diverge", 0.5, see):
        runs.steps(_sparse(Q2 / 100, [0.02, -0.04], [9, -7], 0.007, 15.0), 4)
        runs.steps(_sparse(Q2 / 1e20, [2e-20, -4e-20], [9, -7], 7e-21, 1.5e19), 4)
        runs.steps(_sparse(Q2, [2e-20, -4e-20], [9e-20, -7e-20], 7e-21, 0.15), 4)
        runs.steps(_sparse(Q2 * 1e20, [2e20, -4e20], [9, -7], 7e19, 1.5e-21), 4)
        runs.steps(_sparse(Q2, [2e20, -4e20], [9e20, -7e20], 7e19, 0.15), 4)
        runs.steps(replace(pair, step=1e-9), 5)
        runs.length(replace(pair, step=30.0), 12)  # the iterates diverge

    with t.check("x0 may hold integers", 0.5, see):
        runs.steps(pair.starting_at([9, -7]), 4)

    with t.check("x0 is left unchanged", 0.25, see):
        runs.steps(pair, 4)
        t.inputs_unchanged()


def theorems_proximal_gradient(method: Callable[..., Any], t: Tester) -> None:
    runs = ProximalRuns(t, method)

    with t.check("A minimizer stays put, and no other point does", 4, FIXED):
        _check_fixed_points(runs, t)

    with t.check("Each step lowers F, even with α near 2/L", 2, "13-proximal#lem-proximal-step"):
        case = _random_lasso(t, step_times_L=1.9)
        t.holds(proximal_decrease(case.problem, runs.steps(case, 15), step=case.step))

    with t.check(
        "The gap on a lasso stays under the 1/k bound", 4, "13-proximal#thm-proximal-rate"
    ):
        case = _random_lasso(t)
        t.holds(proximal_rate(case.problem, runs.steps(case, 60), step=case.step))


def theorems_accelerated_proximal_gradient(method: Callable[..., Any], t: Tester) -> None:
    see, runs = "13-proximal#thm-accelerated-rate", ProximalRuns(t, method, accelerated=True)

    with t.check("The 1/k² bound holds on a very flat quadratic", 6, see):
        curvature, start = round(t.rng.uniform(0.004, 0.006), 4), round(t.rng.uniform(1, 3), 1)
        case = _sparse([[curvature]], [0], [start], 0.0, 1.0)
        flat = replace(case.problem, x_star=np.zeros(1))
        t.holds(accelerated_rate(flat, runs.steps(case, 75), step=1.0))

    with t.check("The 1/k² bound holds on a lasso", 5, see):
        case = _random_lasso(t)
        t.holds(accelerated_rate(case.problem, runs.steps(case, 40), step=case.step))

    with t.check("A minimizer stays put, and no other point does", 2, FIXED):
        _check_fixed_points(runs, t)


def _check_fixed_points(runs: ProximalRuns, t: Tester) -> None:
    case = _random_lasso(t)
    x_star = np.array(case.problem.x_star)
    paths: dict[str, Matrix] = {
        "from x*": runs.steps(case.starting_at(x_star), 8),
        "from x*/2": runs.steps(case.starting_at(x_star / 2), 8),
    }
    for x in paths.values():
        t.holds(fixed_point(case.problem, x[:2] if runs.accelerated else x, step=case.step))

    def draw(ax: Any) -> None:
        for (label, x), style in zip(paths.items(), ("o-", "s--")):
            ax.plot(np.linalg.norm(np.diff(x, axis=0), axis=1), style, label=label)
        ax.set(xlabel="step k", ylabel="‖xₖ₊₁ − xₖ‖")

    t.show("From the minimizer x* of a lasso, your method stays put. From x*/2 it moves.", draw)
