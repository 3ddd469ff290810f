"""The public checks of 03-gradient."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from coursekit.arrays import Matrix, Vector
from coursekit.marking.failure import Failure
from coursekit.marking.formulas import drawn_problem, formula, written_problem, written_quadratic
from coursekit.marking.judges.gradient import (
    BarzilaiBorweinExaminer,
    DescentExaminer,
    ScaledExaminer,
    judge_counts,
)
from coursekit.marking.judges.objectives import constant_search, halving_search, model_search
from coursekit.marking.tester import Tester
from coursekit.problems import Problem, Quadratic, quadratic, with_spectrum
from coursekit.theorems import gradient
from coursekit.theorems.line_search import sufficient_decrease
from coursekit.theorems.path import Path
from coursekit.theorems.quasi_newton import barzilai_borwein_range

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Answer: TypeAlias = Callable[..., Any]
# Makes an examiner from a line search and the number of variables.
Examiners: TypeAlias = Callable[..., DescentExaminer]

USES = {"scaled_gradient": ["gradient_descent"], "barzilai_borwein": ["gradient_descent"]}

BOWL = written_quadratic([[3, 1], [1, 5]], x0=[7, -0.5])
BASIN = written_quadratic([[4, 1, 0], [1, 3, -1], [0, -1, 6]], [2, -3, 5], [5, -7, 3])
LINE = written_quadratic([[3]], [2], [5])
PLANE = written_problem("c @ x", "c.copy()", [4, 3], c=np.array([2.0, 5.0]))
SCALINGS = {1: [[0.7]], 2: [[1.5, 0.5], [0.5, 0.8]], 3: [[2, 1, 0], [1, 3, 1], [0, 1, 2]]}


def check_gradient_descent(solver: Answer, t: Tester) -> None:
    """The steps, and the contract of a solver."""
    see = "06-gradient#alg-gradient"

    def examiner(search: Any, n: int = 2) -> DescentExaminer:
        return DescentExaminer(t, solver, search)

    with t.check("Each step is α times −g", 1, see):
        examiner(constant_search(0.125)).steps(BOWL, 3)
        examiner(constant_search(0.05), 3).steps(BASIN, 2)
    _stopping(t, examiner, see, 0.75)
    with t.check("Each α is the line search's, for the current x and d, even if f rises", 1, see):
        _searches(examiner)
    _generality(t, examiner, see, 1)


def check_scaled_gradient(solver: Answer, t: Tester) -> None:
    """The steps, and the contract of a solver."""
    see = "06-gradient#thm-scaled-gradient"

    def examiner(search: Any, n: int = 2) -> DescentExaminer:
        return ScaledExaminer(t, solver, search, D=np.array(SCALINGS[n], dtype=float))

    with t.check("Each step is α times −Dg", 0.75, see):
        examiner(constant_search(0.125)).steps(BOWL, 3)
        examiner(constant_search(0.05), 3).steps(BASIN, 2)
    _stopping(t, examiner, see, 0.5)
    with t.check("Each α is the line search's, for the current x and d, even if f rises", 0.5, see):
        _searches(examiner)
    _generality(t, examiner, see, 0.5, ScaledExaminer(t, solver, D=np.array([[2, 1], [1, 3]])))
    with t.check("D is used as it is, however tiny or huge its entries", 0.25, see):
        for size in (1e-40, 1e40):
            D = formula(f"{size} * np.array({SCALINGS[2]})")
            ScaledExaminer(t, solver, constant_search(0.125 / size), D=D).steps(BOWL, 2)
        # This is BOWL, with its second variable in other units.
        valley = written_quadratic([[3, 1e5], [1e5, 5e10]], x0=[7, -5e-6])
        D = np.array([[1.5, 5e-6], [5e-6, 8e-11]])
        ScaledExaminer(t, solver, constant_search(0.125), D=D).steps(valley, 3)


def check_barzilai_borwein(solver: Answer, t: Tester) -> None:
    """The long step, the line search in its place, and the contract of a solver."""
    see = "11-quasi-newton#def-barzilai-borwein"

    def examiner(search: Any, n: int = 2) -> DescentExaminer:
        return BarzilaiBorweinExaminer(t, solver, search)

    with t.check("The first α is the line search's, and the next ones are sᵀs/sᵀy", 1, see):
        examiner(constant_search(0.125)).steps(BOWL, 4)
        examiner(halving_search).steps(BASIN, 4)
    with t.check("The line search is asked again where sᵀy ≤ 0, and only there", 1, see):
        varying = examiner(formula("lambda f, grad, x, d: 2 / (1 + d @ d)"))
        waves = written_problem("np.sum(np.cos(x))", "-np.sin(x)", [0.5, 0.8])
        varying.steps(waves, 4)
        examiner(halving_search).steps(waves, 3)
        try:
            varying.steps(PLANE, 3)
            crest = written_quadratic([[2, 0], [0, -2]], x0=[3, 3])
            examiner(constant_search(0.25)).steps(crest, 2)
        except Failure as failure:
            failure.message += " In this run sᵀy is exactly 0, so α must come from line_search."
            raise
    with t.check("Where sᵀy > 0, α is sᵀs/sᵀy, however long and even if f rises", 0.5, see):
        # The first step sees only the flat direction, so the second is far too long for the other.
        examiner(constant_search(0.25)).steps(
            written_quadratic([[2, 0], [0, 900]], x0=[3, 1e-6]), 4
        )
        # Here sᵀy is 10⁻⁷‖s‖‖y‖.
        saddle = written_quadratic([[2, 0], [0, -2]], x0=[3, 2.9999997])
        examiner(constant_search(0.25)).steps(saddle, 2)
    _stopping(t, examiner, see, 0.5)
    _generality(t, examiner, see, 0.5)


def _stopping(t: Tester, examiner: Examiners, see: str, points: float) -> None:
    slow = examiner(constant_search(0.05), 3)
    with t.check("The list ends with the first iterate that has ‖g‖₂ ≤ tol", points, see):
        slow.ends(BASIN, slow.near_misses(BASIN, [1, 4, 12]), 80)
        slow.ends(BASIN, [100.0], 5)
        slow.ends(written_quadratic(BASIN.Q, x0=[0, 0, 0]), [1e-8], 5)
        if not isinstance(slow, ScaledExaminer):
            slow.lands(2)
    with t.check("Short of tol, it takes exactly max_iter steps", points, see, evaluations=20_000):
        for max_iter in (2, 1, 0, 4):
            slow.ends(BASIN, [1e-12], max_iter)
        examiner(constant_search(0.125)).endures(PLANE, 1010)


def _searches(examiner: Examiners) -> None:
    search = formula("lambda f, grad, x, d: 0.7 * abs(grad(x) @ d) / (d @ Q @ d)", Q=BOWL.Q)
    examiner(search).steps(BOWL, 3)
    examiner(halving_search, 3).steps(BASIN, 3)
    examiner(constant_search(2.5)).steps(BOWL, 4)


def _generality(
    t: Tester, examiner: Examiners, see: str, points: float, whole: DescentExaminer | None = None
) -> None:
    """The checks of size, units and integers. ``whole`` has integers for its other arguments."""
    with t.check("It works in any dimension and any units, however slow the progress", points, see):
        # In one variable a wrong product is only a wrong shape, and would be told first, as a slip.
        if t.results[0].passed:
            examiner(constant_search(0.125), 1).steps(LINE, 2)
        for height, width in [(1e-45, 1), (1e45, 1), (1, 1e-24), (1, 1e24), (1e45, 1e-45)]:
            search = constant_search(float(f"{0.125 / height:.3g}"))
            examiner(search).steps(_in_units(height, width), 4)
        if not isinstance(timid := examiner(constant_search(1e-7)), BarzilaiBorweinExaminer):
            timid.journey(BOWL, 120)
        # After the first step, rounding leaves x where it is.
        stalling = formula("lambda f, grad, x, d: 0.125 if x[0] > 3.9 else 1e-30")
        examiner(stalling).stops(PLANE, 1e-8, 4)
    with t.check("Integer arrays work, and the arguments stay unchanged", points, see):
        solver = replace(whole or examiner(None), search=constant_search(0.0625))
        solver.steps(replace(BOWL, x0=np.array([4, 3])), 3)
        t.inputs_unchanged()


def _in_units(height: float, width: float) -> Problem:
    factor = "" if height == 1 else f"{height:g} * "
    start = [float(f"{entry * width:g}") for entry in BOWL.x0]
    return written_problem(f"{factor}x @ Q @ x / 2", f"{factor}Q @ x", start, Q=BOWL.Q)


def check_iterations_needed(needed: Answer, t: Tester) -> None:
    """The formula, and the inputs at which it breaks."""
    see, judge = "06-gradient#thm-gradient-strongly-convex", partial(judge_counts, t, needed)

    with t.check("The count is the least k with rateᵏ·gap ≤ epsilon", 0.75, see):
        judge([(0.5, 100.0, 10.0), (0.5, 100.0, 3.0), (0.3, 40.0, 0.5), (0.9, 0.2, 0.003)])
        judge([(0.2, 3.0, 2.0), (0.5, 8.000001, 1.0), (0.5, 7.999999, 1.0)])
        judge([(0.5, 3.000001, 3.0)])
    with t.check("A gap that is within epsilon, or zero, needs no step", 0.5, see):
        for gap in (0.2, 2.9, 0.0):
            judge([(0.5, gap, 3.0)])
    with t.check("With rate 0, one step at most is needed", 0.5, see):
        for gap in (5.0, 0.02, 0.0):
            judge([(0.0, gap, 0.1)])
        judge([(0.0, 7e30, 2e-9)])
    with t.check("The numbers may be tiny or huge", 0.25, see):
        judge([(0.5, 3e-45, 2e-49), (0.3, 7e48, 2e-9), (2e-15, 5.0, 3e-40)])
    with t.check(
        "A count in the billions is solved for, and not counted up to", 0.5, see, lines=5000
    ):
        judge([(0.999999, 5.0, 0.002), (0.999999999, 5.0, 2e-7)])


def theorems_gradient_descent(solver: Answer, t: Tester) -> None:
    """Sufficient decrease, the strongly convex rate, the zig-zag, and Kantorovich's rate."""

    def journey(p: Problem, search: Any) -> Matrix:
        path = DescentExaminer(t, solver, search).journey(p, 12)
        t.holds(gradient.steepest_descent(p, path))
        return path

    see = "06-gradient#thm-sufficient-decrease"
    with t.check("With backtracking, each step lowers f by at least C‖g‖²", 3, see):
        p = drawn_problem("random_convex(4, 20, rng)", t.rng)
        constant = gradient.backtracking_decrease(p.L, 1.0, 1e-4, 0.5)
        t.holds(sufficient_decrease(p, journey(p, halving_search), constant))

    see = "06-gradient#thm-gradient-strongly-convex"
    with t.check("With the step 1/L, the gap falls at the strongly convex rate", 3, see):
        p = drawn_problem("random_convex(4, 8, rng)", t.rng)
        path = journey(p, constant_search(1 / p.L))
        t.holds(gradient.strongly_convex_rate(p, path, 1 / p.L))

    with t.check("Exact steps turn through right angles", 3, "06-gradient#thm-zigzag"):
        p = drawn_problem("random_quadratic(5, 20, rng)", t.rng)
        t.holds(gradient.zigzag(p, journey(p, model_search(p, exact=True))))

    with t.check("Exact steps keep Kantorovich's rate", 3, "06-gradient#thm-kantorovich"):
        p = drawn_problem("random_quadratic(6, 6, rng)", t.rng)
        t.holds(gradient.kantorovich(p, journey(p, model_search(p, exact=True))))


def theorems_iterations_needed(needed: Answer, t: Tester) -> None:
    """From the worst start Kantorovich's bound is attained, so the count is that of a real run."""
    runs: list[tuple[float, Vector, float, int]] = []

    def draw(ax: "Axes") -> None:
        for kappa, gaps, epsilon, count in runs:
            (line,) = ax.semilogy(gaps / gaps[0], ".-", label=f"κ = {kappa:.1f}, and its ε")
            ax.axhline(epsilon / gaps[0], linestyle="--", color=line.get_color())
            ax.plot(count, gaps[count] / gaps[0], "o", color="black", mfc="none", markersize=10)
        ax.set(xlabel="step k", ylabel="gap, as a share of the first", xticks=range(0, 19, 3))

    see = "06-gradient#thm-kantorovich"
    with t.check("The count is that of a real run from the worst start", 3, see):
        for kappa in (t.rng.uniform(3, 4), t.rng.uniform(10, 14)):
            p = quadratic(np.diag([1, kappa]), x0=[kappa, 1])
            path, count = [p.x0], int(t.rng.integers(8, 16))
            for _ in range(18):
                g = p.grad(path[-1])
                path.append(path[-1] - (g @ g) / (g @ p.Q @ g) * g)
            gaps = np.array([p.f(x) for x in path])
            epsilon = np.sqrt(gaps[count - 1] * gaps[count])
            found = t.number(needed(((kappa - 1) / (kappa + 1)) ** 2, gaps[0], epsilon))
            t.expect(found == count, f"The run needs {count} steps, but your count is {found:g}.")
            runs.append((kappa, gaps, epsilon, count))
        t.show("Each ring marks your count. It is the first step of its run to get below ε.", draw)


def theorems_scaled_gradient(solver: Answer, t: Tester) -> None:
    """Kantorovich's rate, with the condition number of DQ."""
    see = "06-gradient#thm-scaled-gradient"

    def journey(p: Quadratic, D: Matrix) -> Matrix:
        path = ScaledExaminer(t, solver, model_search(p, exact=True), D=D).journey(p, 8)
        t.holds(gradient.steepest_descent(p, path, scaling=D))
        t.holds(gradient.kantorovich(p, path, scaling=D))
        return path

    def scaling(p: Quadratic, kappa: float) -> Matrix:
        S = np.linalg.inv(np.linalg.cholesky(p.Q))
        D = S.T @ with_spectrum(np.linspace(3, 3 * kappa, 5), t.rng) @ S
        return (D + D.T) / 2

    with t.check("A good D turns the rate for κ = 200 into the rate for κ = 4", 4, see):
        p = drawn_problem("random_quadratic(5, 200, rng)", t.rng)
        journey(p, scaling(p, 4))

    with t.check("With a multiple of Q⁻¹ for D, one exact step is enough", 2, see):
        p = drawn_problem("random_quadratic(5, 200, rng)", t.rng)
        paths = {"D = 3Q⁻¹": journey(p, scaling(p, 1)), "D = I": journey(p, np.eye(5))}

        def draw(ax: "Axes") -> None:
            for name, path in paths.items():
                distance = np.linalg.norm(path - p.x_star, axis=1)
                ax.semilogy(np.maximum(distance, 1e-16), "o-", markersize=4, label=name)
            ax.set(xlabel="step k", ylabel="distance from x*")

        t.show("With D = 3Q⁻¹ your first step lands on x*, up to rounding. Here κ = 200.", draw)


def theorems_barzilai_borwein(solver: Answer, t: Tester) -> None:
    """On a strongly convex function, every step after the first has 1/L ≤ α ≤ 1/μ."""
    see = "11-quasi-newton#thm-barzilai-borwein"
    examiner = BarzilaiBorweinExaminer(t, solver, constant_search(0.01))
    runs: dict[str, Path] = {}

    def draw(ax: "Axes") -> None:
        for name, path in runs.items():
            ax.semilogy(path.s_norm / path.g_norm[:-1], "o", markersize=4, label=name)
        ax.axhline(1, linestyle="--", color="black", label="1/μ and 1/L")
        ax.axhline(1 / 20, linestyle="--", color="black")
        ax.set(xlabel="step k", ylabel="step length α")

    with t.check("The steps lie between 1/L and 1/μ, though the search's is shorter", 4, see):
        for name, kind in [("a quadratic", "quadratic"), ("another convex f", "convex")]:
            p = drawn_problem(f"random_{kind}(5, 20, rng)", t.rng)
            runs[name] = Path(p, path := examiner.journey(p, 10))
            t.holds(gradient.steepest_descent(p, path))
            t.holds(barzilai_borwein_range(p, path))
        t.show("After the search's α = 0.01, all your steps lie between 1/L and 1/μ.", draw)
