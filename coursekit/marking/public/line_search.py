"""The public checks of 02-line-search."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arrays import Vector
from coursekit.marking.formulas import drawn_problem, library_problem, written_problem
from coursekit.marking.judges.line_search.rays import (
    Q,
    bowl,
    fenced,
    integer_bowl,
    moved_bowls,
    ripples,
    valley,
)
from coursekit.marking.judges.line_search.searches import (
    allowance,
    judge_backtracking,
    judge_exact_step,
    judge_first_trial,
    judge_search,
)
from coursekit.marking.judges.line_search.steps import Conditions, Ray, judge_test, step_in
from coursekit.marking.tester import Tester
from coursekit.problems import Problem
from coursekit.theorems import line_search as theorems
from coursekit.theorems.verdict import Verdict

Answer: TypeAlias = Callable[..., Any]

USES = {
    "satisfies_wolfe": ["satisfies_armijo"],
    "satisfies_strong_wolfe": ["satisfies_armijo", "satisfies_wolfe"],
    "backtracking": ["satisfies_armijo"],
    "strong_wolfe_search": ["satisfies_armijo", "satisfies_wolfe", "satisfies_strong_wolfe"],
}


def _check_conditions(test: Answer, t: Tester, wolfe: bool, strong: bool = False) -> None:
    see = "05-line-search#def-wolfe" if wolfe else "05-line-search#def-armijo"
    steps = np.array(
        [0.5, 0.1, 1.5, 0.9, 0.75, 0.25, 0.35, 0.65, 0.29, 0.31, 0.69, 0.71, 0.79, 0.81]
    )

    def judge(ray: Ray, alphas: ArrayLike, c1: float = 0.2, c2: float = 0.4) -> None:
        judge_test(t, test, ray, alphas, Conditions(c1, c2 if wolfe else None, strong))

    with t.check("It tells the steps that pass from those that fail", 0.5, see):
        judge(bowl(), steps)
        judge(bowl(), [0.05, 0.2, 0.35, 0.45, 0.6], 0.6, 0.8)
        judge(bowl(), [0.04, 0.06, 0.9, 0.97, 0.999, 1.01], 1e-4, 0.9)
        judge(bowl(), [0.005, 0.02, 0.98], 1e-3, 0.98)
        judge(bowl(), [0.48, 0.495, 0.52], 1e-3, 0.02)
        judge(bowl(length=0.25), 4 * steps[:8])
        judge(ripples(), np.arange(1, 23) / 10, 0.1, 0.5)
        judge(Ray.through(written_problem("x[0] ** 4", "4 * x**3", [2]), [-3.0]), [0.1, 0.4, 1.2])

    with t.check("A step to NaN or +∞ fails", 0.25, see):
        for ray in (fenced("np.nan"), fenced("np.inf"), fenced("np.nan", gradient_too=True)):
            judge(ray, [0.5, 0.4, 2.0])

    with t.check("It adds no tolerance, and is right for f, x and d of any size", 0.5, see):
        for ray in (bowl(1e-20), bowl(1e20), bowl(level=1e6), bowl(level=-1e6)):
            judge(ray, steps[:6])
        judge(bowl(level=-6.25), [0.5])  # f is exactly 0 there
        for length in (1e-20, 1e20):
            note = f"d is multiplied by {length:g} here, and may have any length."
            judge(bowl(length=length).noting(note), steps[:6] / length)
        for ray in moved_bowls(1e-20):
            judge(ray, steps[:4])
        near = bowl().noting("This step is near a boundary, but not on it.")
        for alphas, c1, c2 in [
            ([0.299999, 0.300001, 0.699999, 0.700001], 0.2, 0.4),
            ([0.799999, 0.800001], 0.2, 0.9),
            ([0.99995], 1e-6, 0.9),
        ]:
            judge_test(t, test, near, alphas, Conditions(c1, c2 if wolfe else None, strong), 1e-7)
        if not wolfe:
            judge(bowl(level=1e13), [0.5, 0.9])

    with t.check("Integer vectors work, and the arguments stay unchanged", 0.25, see):
        judge(bowl(), steps[:2])
        judge(integer_bowl(), steps[:6])
        t.inputs_unchanged()


def check_satisfies_armijo(test: Answer, t: Tester) -> None:
    _check_conditions(test, t, wolfe=False)


def check_satisfies_wolfe(test: Answer, t: Tester) -> None:
    _check_conditions(test, t, wolfe=True)


def check_satisfies_strong_wolfe(test: Answer, t: Tester) -> None:
    _check_conditions(test, t, wolfe=True, strong=True)


def check_exact_step(exact_step: Answer, t: Tester) -> None:
    see = "05-line-search#thm-exact-step"
    b, x, d = np.array([2.0, -3.0]), np.array([3.0, 1.0]), np.array([1.0, -2.0])
    larger = (
        np.array([[7, 2, 0], [2, 5, -1], [0, -1, 3]]),
        *np.array([[1, 4, 2], [2, 3, -1], [-3, 1, -2]]),
    )

    with t.check("The step minimizes φ along a direction that leads downhill", 0.5, see):
        judge_exact_step(t, exact_step, Q, b, x, d)
        judge_exact_step(t, exact_step, Q, b, x, d / 4)
        judge_exact_step(t, exact_step, *(array.astype(float) for array in larger))
        judge_exact_step(t, exact_step, Q[1:, 1:], b[1:], x[1:], d[1:])
        judge_exact_step(t, exact_step, Q, 0 * x, x, d)
        judge_exact_step(t, exact_step, Q, b, 0 * x, d)

    with t.check("The step is right for f, φ′(0) and d of any size", 0.25, see):
        for length in (1e-9, 1e9, 1e-20, 1e20):
            judge_exact_step(t, exact_step, Q, b, x, length * d)
        judge_exact_step(t, exact_step, Q / 1e20, b / 1e20, x, d)
        judge_exact_step(t, exact_step, Q, b, x, np.array([2.0, -1.000001]))
        judge_exact_step(t, exact_step, Q, np.array([699999.0, 699997.0]), 1e5 * x, d)

    with t.check("The step is negative uphill, and 0 where φ′(0) = 0", 0.5, see):
        judge_exact_step(t, exact_step, Q, b, x, -d)
        judge_exact_step(t, exact_step, Q, b, x, np.array([2.0, -1.0]))
        judge_exact_step(t, exact_step, Q, Q @ x, x, d)

    with t.check("Integer arrays work, and the arguments stay unchanged", 0.25, see):
        judge_exact_step(t, exact_step, *(array.astype(int) for array in (Q, b, x, d)))
        judge_exact_step(t, exact_step, *larger)
        t.inputs_unchanged()


def check_backtracking(search: Answer, t: Tester) -> None:
    see = "05-line-search#alg-backtracking"

    def judge(ray: Ray, alpha0: float, c1: float, rho: float) -> None:
        judge_backtracking(t, search, ray, alpha0, c1, rho)

    with t.check(
        "It returns the first trial that satisfies the Armijo condition",
        1.5,
        see,
        evaluations=allowance(t, 800),
    ):
        judge(bowl(), 0.6, 0.2, 0.3)
        judge(bowl(), 0.9, 0.2, 0.3)
        judge(bowl(), 2.0, 0.3, 0.6)
        judge(bowl(), 0.02, 0.2, 0.3)
        judge(bowl(), 1.0, 0.9, 0.7)
        judge(bowl(), 0.95, 1e-4, 0.5)
        judge(bowl(length=0.1), 40.0, 0.4, 0.8)
        judge(bowl(length=0.01), 500.0, 0.1, 0.05)
        judge(bowl(), 0.9, 0.2, 0.95)
        judge(bowl(), 0.82, 0.2, 0.99)
        for alpha0 in (0.6, 1.4, 2.4):
            judge(ripples(), alpha0, 0.15, 0.7)
        judge(Ray.through(written_problem("x[0] ** 4", "4 * x**3", [2]), [-3.0]), 2.0, 0.2, 0.5)

    with t.check("A trial at which f is NaN or +∞ fails", 0.5, see, evaluations=allowance(t, 800)):
        for ray in (fenced("np.nan"), fenced("np.inf"), fenced("np.nan", gradient_too=True)):
            judge(ray, 2.0, 0.2, 0.6)

    with t.check(
        "It goes on until a trial passes, however short or late",
        0.75,
        see,
        evaluations=allowance(t, 800),
    ):
        judge(bowl(), 46.0, 0.2, 0.9)
        judge(bowl(length=4e9), 1.0, 0.2, 0.5)

    with t.check(
        "The step is right for f, x, d and α₀ of any size", 0.5, see, evaluations=allowance(t, 800)
    ):
        for ray in (bowl(1e-20), bowl(1e12), bowl(level=1e6), bowl(level=-1e6)):
            judge(ray, 1.5, 0.2, 0.6)
        for ray in moved_bowls(1e-20):
            judge(ray, 1.5, 0.2, 0.6)
        judge(bowl(length=1e-12), 1.5e12, 0.2, 0.6)

    with t.check(
        "Integer arguments work, and the arguments stay unchanged",
        0.25,
        see,
        evaluations=allowance(t, 800),
    ):
        judge(integer_bowl(), 3, 0.4, 0.6)
        t.inputs_unchanged()


def check_strong_wolfe_search(search: Answer, t: Tester) -> None:
    see = "05-line-search#alg-strong-wolfe"

    def judge(ray: Ray, alpha0: float, c1: float = 1e-4, c2: float = 0.1) -> None:
        judge_search(t, search, ray, alpha0, c1, c2)

    with t.check(
        "It finds an acceptable step when φ has one valley", 2, see, evaluations=allowance(t)
    ):
        for alpha0 in (0.52, 1.0, 0.13, 0.8, 0.6, 3.0, 0.1, 0.35, 0.01):
            judge(bowl(), alpha0)
        judge(bowl(), 0.5, 0.7, 0.8)
        judge(bowl(), 2.0, 0.7, 0.8)
        judge(bowl(), 0.04, 0.7, 0.8)
        judge(bowl(length=0.1), 1.0)
        for alpha0 in (0.56, 0.63, 0.7, 0.9, 0.15, 0.22, 1.7):
            judge(bowl(), alpha0, c2=0.02)
            judge(valley(0.5, 4), alpha0, c2=0.02)
        # What lies behind the start must not matter. Here it is a cliff.
        cliff = "a * a - 2 * a + 1000 * min(a, 0) ** 3", "2 * a - 2 + 3000 * min(a, 0) ** 2"
        judge(Ray.written(*cliff), 0.15)

    with t.check(
        "It finds one when φ has several valleys, or levels off", 1, see, evaluations=allowance(t)
    ):
        for alpha0 in (0.3, 0.45, 0.6, 0.75, 0.9, 1.0, 1.3, 1.5, 1.75, 2.1, 2.5, 3.3, 4.0, 6.0):
            judge(ripples(), alpha0, 0.3, 0.45)
            judge(ripples(), alpha0, 1e-4, 0.05)
        plateau = Ray.written("-a / (a * a + 2)", "(a * a - 2) / (a * a + 2) ** 2")
        judge(plateau, 50.0, 0.1, 0.4)

    with t.check("It finds one at the foot of a steep wall", 0.5, see, evaluations=allowance(t)):
        judge(valley(1, 10), 12.0, c2=0.5)
        wall = "1e8 / (1 + np.exp(36 - 20 * a)) + a * a / 1000 - a"
        judge(Ray.written(wall, "5e8 / np.cosh(18 - 10 * a) ** 2 + a / 500 - 1"), 3.0, c2=0.5)

    with t.check(
        "It goes on until a step is acceptable, however far or narrow",
        1,
        see,
        evaluations=allowance(t, 3000),
    ):
        judge(valley(8000), 1.1)
        judge(valley(0.0003), 1.0, c2=0.02)
        for alpha0 in (5e-6, 7e-6, 1.1e-5):
            judge(valley(1.4e-6), alpha0, c2=0.01)
        judge(valley(0.7), 5000.0, 1e-8, 2e-7)

    with t.check(
        "The step is acceptable for f, x and d of any size", 0.5, see, evaluations=allowance(t)
    ):
        for ray in (bowl(1e-20), bowl(1e12), bowl(level=1e4), bowl(level=-1e4)):
            judge(ray, 0.8)
            judge(ray, 0.45, 0.7, 0.8)
        for ray in moved_bowls(1e-20):
            judge(ray, 0.13)
            judge(ray, 1.7)

    with t.check("Its first trial is α₀", 0.25, see, evaluations=allowance(t)):
        for alpha0 in (0.52, 2.1, 5000.0, 5e-6):
            judge_first_trial(t, search, bowl(length=0.5 / alpha0), alpha0, 1e-4, 0.4)

    with t.check(
        "Integer arguments work, and the arguments stay unchanged",
        0.25,
        see,
        evaluations=allowance(t),
    ):
        judge(integer_bowl(), 3)
        t.inputs_unchanged()


def _descent(
    t: Tester, p: Problem, step: Callable[[Vector, Vector], Any], count: int, spread: float = 3.0
) -> tuple[list[Vector], list[Vector]]:
    """Iterates and directions. Each entry of d is that of −g, times 1 to ``spread``."""
    path: list[Vector] = [p.x0]
    directions: list[Vector] = []
    while len(path) <= count and np.linalg.norm(g := p.grad(path[-1])) > 1e-3:
        directions.append(-t.rng.uniform(1, spread, g.size) * g)
        alpha = step_in(t, step(path[-1], directions[-1]))
        t.expect(alpha > 0, f"Step {len(path) - 1} must have α > 0, but it has α = {alpha:.4g}.")
        path.append(path[-1] + alpha * directions[-1])
    return path, directions


def _holds(t: Tester, verdict: Verdict) -> None:
    """``verdict`` holds for a check's only descent. If not, the call to repeat is that step's."""
    if verdict.first_failure is not None:
        t.blame(verdict.first_failure)
    t.holds(verdict)


def theorems_exact_step(exact_step: Answer, t: Tester) -> None:
    see = "05-line-search#thm-exact-step"

    def walk(p: Any) -> list[Vector]:
        return _descent(t, p, lambda x, d: exact_step(p.Q, p.b, x, d), 12)[0]

    with t.check("Each step ends where the slope is zero", 2, see):
        p = drawn_problem("random_quadratic(5, 30, rng)", t.rng)
        _holds(t, theorems.zero_slope(p, walk(p), tol=1e-8))

    with t.check("Each step gains half of what the tangent promised", 1, see):
        p = drawn_problem("random_quadratic(5, 30, rng)", t.rng)
        path = walk(p)
        _holds(t, theorems.armijo(p, path, c1=0.5 - 1e-8))
        gains = -np.diff([p.f(x) for x in path])
        promises = np.array([p.grad(x) @ (x - y) for x, y in zip(path, path[1:])])

        def draw(ax: Any) -> None:
            ax.semilogy(promises, "--", color="#555555", label="promised: α|φ′(0)|")
            ax.semilogy(promises / 2, color="#d55e00", label="half of that")
            ax.semilogy(gains, "o", color="#0072b2", label="your steps")
            ax.set(xlabel="step k", ylabel="decrease of f")

        t.show("Each of your steps meets the Armijo condition with c₁ = ½, and only just.", draw)


def theorems_backtracking(search: Answer, t: Tester) -> None:
    see, rho = "05-line-search#thm-backtracking", 0.8

    def walk(p: Problem, c1: float, spread: float) -> tuple[list[Vector], list[Vector]]:
        return _descent(t, p, lambda x, d: search(p.f, p.grad, x, d, 1.0, c1, rho), 12, spread)

    with t.check(
        "Each step passes the Armijo test, and is no shorter than the bound",
        3,
        see,
        evaluations=allowance(t, 800),
    ):
        p, c1 = drawn_problem("random_convex(4, 12, rng)", t.rng), 0.3
        path, directions = walk(p, c1, spread=3)
        _holds(t, theorems.armijo(p, path, c1))
        _holds(t, theorems.backtracked_step(p, path, directions, 1.0, c1, rho))

    with t.check(
        "Each gradient step lowers f by at least 2c₁(1 − c₁)ρ‖g‖²/L",
        3,
        see,
        evaluations=allowance(t, 800),
    ):
        p, c1 = drawn_problem("random_convex(4, 12, rng)", t.rng), 0.45
        path, _ = walk(p, c1, spread=1)
        _holds(t, theorems.sufficient_decrease(p, path, 2 * c1 * (1 - c1) * rho / p.L))


def theorems_strong_wolfe_search(search: Answer, t: Tester) -> None:
    def walk(p: Problem, *constants: float) -> list[Vector]:
        return _descent(t, p, lambda x, d: search(p.f, p.grad, x, d, *constants), 12)[0]

    see = "05-line-search#def-wolfe"
    with t.check(
        "Each step down Rosenbrock's valley satisfies the strong conditions",
        3,
        see,
        evaluations=allowance(t),
    ):
        start = t.rng.uniform([-1.5, 0.5], [-1, 1.5]).round(2)
        p = replace(library_problem("problems.rosenbrock(10)"), x0=start)
        _holds(t, theorems.wolfe(p, walk(p, 0.1, 1e-4, 0.1), 1e-4, 0.1, strong=True))

    see = "05-line-search#thm-zoutendijk"
    with t.check(
        "Each step gains what Zoutendijk's theorem promises", 4, see, evaluations=allowance(t)
    ):
        p = drawn_problem("random_convex(4, 10, rng)", t.rng)
        path = walk(p, 0.01, 0.3, 0.4)
        _holds(t, theorems.wolfe(p, path, 0.3, 0.4))
        _holds(t, theorems.zoutendijk(p, path, 0.3, 0.4))
