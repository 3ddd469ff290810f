"""The public checks of 05-newton."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coursekit.marking.failure import Drawing
from coursekit.marking.formulas import drawn_problem, formula, written_problem, written_quadratic
from coursekit.marking.judges.newton import (
    ModifiedNewtonExaminer,
    NewtonExaminer,
    flipped,
    judge_clip,
    judge_decrement,
    judge_shift,
)
from coursekit.marking.judges.objectives import (
    constant_search,
    halving_search,
    hessian,
    hilltop,
    rescaled,
    rotation,
)
from coursekit.marking.tester import Tester
from coursekit.problems import Problem, random_quadratic, with_spectrum
from coursekit.theorems.modified_newton import angle_bound, nearest_definite
from coursekit.theorems.newton import affine_invariance, newton_quadratic_rate

USES = {
    "shifted_cholesky": ["clip_eigenvalues"],
    "modified_newton": ["newton_decrement", "clip_eigenvalues", "shifted_cholesky"],
}
PURE, MODIFIED = "09-newton#alg-newton", "10-modified-newton#alg-modified-newton"
CLIPPING = "10-modified-newton#thm-clipping"
# Its condition number is inside the default cutoffs of `pinv` and `lstsq`, which are allowed.
LOPSIDED = np.diag([3, 1e-13])
STOPS = "The list ends with the first iterate that has ‖g‖₂ ≤ tol"
CAP = "Short of tol, the list holds x0 and exactly max_iter more iterates"
UNITS = "The units of f and x change neither the steps nor when it stops"
# The most that a search for the shift may run, even with a factorization written by hand.
SHIFT_LINES = 20_000

DEFINITE, INDEFINITE = np.array([[3.0, 2], [2, 5]]), np.array([[1.0, 2], [2, -2]])
DEFINITE_3 = np.array([[4.0, 1, -2], [1, 3, 1], [-2, 1, 6]])
# Its eigenvalues are about −4.1, 1.2 and 3.9.
INDEFINITE_3 = np.array([[2.0, 3, -1], [3, -1, 2], [-1, 2, 0]])


def _quartic(Q: ArrayLike, x0: ArrayLike) -> Problem:
    """A quartic with the Hessian Q at the origin, where its gradient is 0."""
    f, hess = "np.sum(x**4) / 4 + x @ Q @ x / 2", "np.diag(3 * x**2) + Q"
    problem = written_problem(f, "x**3 + Q @ x", x0, hess, Q=np.array(Q, dtype=float))
    return replace(problem, x_star=0 * problem.x0)


def _near_a_minimizer(n: int, t: Tester) -> Problem:
    problem = drawn_problem(f"random_convex({n}, 3, rng)", t.rng)
    return replace(problem, x0=(problem.x_star + 0.6 * rotation(n, t.rng)[0]).round(2))


def _curves(*curves: tuple[ArrayLike, ArrayLike, str, str], **settings: str) -> Drawing:
    """Each curve is its two coordinates, its style and its label."""

    def draw(ax: Any) -> None:
        for across, up, style, label in curves:
            ax.plot(across, up, style, label=label)
        ax.set(**settings)

    return draw


def check_newton(solver: Callable[..., Any], t: Tester) -> None:
    exam, bowl = NewtonExaminer(t, solver), _quartic(DEFINITE, [4, -3])

    with t.check("Each step solves the Newton equation", 1.5, PURE):
        exam.steps(bowl, 3)
        exam.steps(_quartic(DEFINITE_3, [2.5, -4, 3]), 3)
        exam.steps(_quartic([[2]], [3]), 2)

    with t.check(STOPS, 0.5, PURE):
        exam.threshold(bowl)
        exam.stops(bowl, 1e-10, 20)

    with t.check(CAP, 0.5, PURE):
        exam.cap(bowl)
        # At √5 the steps are lost in rounding, with the gradient still above tol.
        root = "x[0] ** 3 / 3 - 5 * x[0]", "x**2 - 5"
        exam.stops(written_problem(*root, [3], "np.diag(2 * x)"), 1e-16, 106)

    with t.check("It takes the whole step and goes on, whatever the Hessian is", 0.75, PURE):
        exam.steps(_quartic(INDEFINITE, [0.5, 0.2]), 2)
        exam.steps(_quartic(-DEFINITE, [0.4, -0.3]), 2)
        # Beside an inflection point, the first step makes the gradient far longer.
        exam.steps(_quartic([[-1]], [0.57735]), 3)
        # The iterates go back and forth between 0 and 1.
        cycle = "x[0] ** 4 / 4 - x[0] ** 2 + 2 * x[0]", "x**3 - 2 * x + 2"
        exam.steps(written_problem(*cycle, [0], "np.diag(3 * x**2 - 2)"), 6)
        exam.steps(written_quadratic([[1000, 0.1], [0.1, 0.0001]], x0=[2, 3000]), 2)
        exam.steps(written_quadratic(LOPSIDED, x0=[2, 5]), 1)

    with t.check(UNITS, 0.5, PURE):
        exam.scales(bowl)

    with t.check("x0 may hold integers", 0.5, PURE):
        exam.steps(replace(bowl, x0=np.array([4, -3])), 2)

    with t.check("x0 is left unchanged", 0.25, PURE):
        exam.steps(bowl, 2)
        t.inputs_unchanged()


def theorems_newton(solver: Callable[..., Any], t: Tester) -> None:
    exam = NewtonExaminer(t, solver)

    with t.check("Near a minimizer, each step squares the error", 4, PURE):
        p = _near_a_minimizer(4, t)
        t.holds(newton_quadratic_rate(p, exam.steps(p, 6, gain=1e-11)))

    with t.check("In other variables it visits the same points", 4, PURE):
        p = _quartic(DEFINITE, t.rng.uniform([5, -2], [7, -1]).round(1))
        A = (rotation(2, t.rng) * [0.5, 4] @ rotation(2, t.rng)).round(1)
        b = t.rng.uniform(-2, 2, 2).round(1)
        changed = written_problem(
            "plain_f(A @ x + b)",
            "A.T @ plain_grad(A @ x + b)",
            np.linalg.solve(A, p.x0 - b),
            "A.T @ plain_hess(A @ x + b) @ A",
            **{"A": A, "b": b, "plain_f": p.f, "plain_grad": p.grad, "plain_hess": p.hess},
        )
        x, z = exam.steps(p, 5), exam.steps(changed, 5)
        t.holds(affine_invariance(p, x, z, A, b))
        back = z @ A.T + b
        plot = _curves(
            (x[:, 0], x[:, 1], "o-", "your run in x"),
            (z[:, 0], z[:, 1], "s:", "your run in z"),
            (back[:, 0], back[:, 1], "k+", "Az + b"),
            xlabel="first variable",
            ylabel="second variable",
        )
        t.show("With x = Az + b, your run in z lands on the points of your run in x.", plot)


def check_newton_decrement(decrement: Callable[..., Any], t: Tester) -> None:
    see, g = "09-newton#def-decrement", np.array([7.0, 2.0])

    with t.check("λ is the square root of gᵀB⁻¹g", 0.5, see):
        judge_decrement(t, decrement, g, DEFINITE)
        for v, B in [([2.5, -4, 3], DEFINITE_3), ([-6.0], [[4.0]]), ([3.0, 0, -3], DEFINITE_3)]:
            judge_decrement(t, decrement, np.array(v), np.array(B))

    with t.check("For g = 0 it is 0", 0.25, see):
        judge_decrement(t, decrement, np.zeros(2), DEFINITE)

    with t.check("The formula holds for tiny and huge entries too", 0.25, see):
        for g_scale, B_scale in [(1e-20, 1), (1, 1e-20), (1e10, 1e20)]:
            judge_decrement(t, decrement, _times(g_scale, g), _times(B_scale, DEFINITE))
        judge_decrement(t, decrement, g, LOPSIDED)

    with t.check("g and B may hold integers", 0.25, see):
        judge_decrement(t, decrement, g.astype(int), DEFINITE.astype(int))

    with t.check("g and B are left unchanged", 0.25, see):
        judge_decrement(t, decrement, g, DEFINITE)
        t.inputs_unchanged()


def _times(scale: float, array: Any) -> Any:
    """The product, which a failure prints as a product."""
    return formula(f"{scale:g} * np.array({array.tolist()})")


def theorems_newton_decrement(decrement: Callable[..., Any], t: Tester) -> None:
    see = "09-newton#thm-decrement"

    with t.check("On a quadratic, λ²/2 is exactly f − f*", 2, see):
        p, lengths = random_quadratic(3, 30, t.rng), np.geomspace(0.1, 10, 6)
        x_star = np.linalg.solve(p.Q, p.b)
        points = x_star + lengths[:, None] * t.rng.standard_normal((6, 3))
        halves = [judge_decrement(t, decrement, p.grad(x), p.Q) ** 2 / 2 for x in points]
        gaps = [p.f(x) - p.f(x_star) for x in points]
        plot = _curves(
            (sorted(gaps), sorted(gaps), "k--", "equality"),
            (gaps, halves, "o", "six points"),
            xlabel="the gap f(x) − f*",
            ylabel="your λ²/2",
            xscale="log",
            yscale="log",
        )
        t.show("At each point your λ²/2 is the gap, though it was not told f*.", plot)

    with t.check("A change of variables leaves λ as it is", 2, see):
        p, stretches = random_quadratic(3, 10, t.rng), np.geomspace(1, 30, 6)
        g, V = p.grad(p.x0), rotation(3, t.rng)
        changes = [V * [stretch, 1, stretch**0.5] for stretch in stretches]
        values = [judge_decrement(t, decrement, A.T @ g, A.T @ p.Q @ A) for A in changes]
        plot = _curves(
            (stretches, values, "o-", "your λ"),
            (stretches, [np.linalg.norm(A.T @ g) for A in changes], "s--", "‖g‖"),
            xlabel="how far the variables are stretched",
            ylabel="size at one point",
            yscale="log",
        )
        t.show(f"‖g‖ depends on the variables, and your λ stays at {values[0]:.4g}.", plot)


def check_clip_eigenvalues(clip: Callable[..., Any], t: Tester) -> None:
    with t.check("The result is V diag(max(λᵢ, δ)) Vᵀ", 1, CLIPPING):
        judge_clip(t, clip, INDEFINITE, 0.5)
        judge_clip(t, clip, INDEFINITE_3, 0.5)
        judge_clip(t, clip, -INDEFINITE_3, 0.5)
        judge_clip(t, clip, INDEFINITE_3, 2.5)

    with t.check("The formula holds for definite, diagonal and zero matrices", 0.5, CLIPPING):
        for B, delta in [(DEFINITE, 2.5), (DEFINITE, 0.5), (-DEFINITE, 0.5)]:
            judge_clip(t, clip, B, delta)
        judge_clip(t, clip, np.diag([3.0, -2]), 0.5)
        judge_clip(t, clip, np.zeros((2, 2)), 0.5)
        judge_clip(t, clip, np.array([[-2.0]]), 0.5)

    with t.check("An eigenvalue may be repeated", 0.25, CLIPPING):
        for u in ([1.0, 2, 2], [1.0, 2, -1, 3]):
            judge_clip(t, clip, np.outer(u, u) - 2 * np.eye(len(u)), 0.5)

    with t.check("The floor is δ, however tiny or huge the entries are", 0.25, CLIPPING):
        judge_clip(t, clip, _times(1e-20, INDEFINITE), 5e-21)
        judge_clip(t, clip, _times(1e20, INDEFINITE), 5e19)
        judge_clip(t, clip, np.array([[-1, 2], [2, 1e7]]), 0.5)
        raised = judge_clip(t, clip, np.diag([-1, 1e13]), 0.5)[0, 0]
        t.close(raised, 0.5, "the eigenvalue that is raised to δ", rtol=0.01)

    with t.check("B may hold integers", 0.25, CLIPPING):
        judge_clip(t, clip, INDEFINITE_3.astype(int), 0.5)

    with t.check("B is left unchanged", 0.25, CLIPPING):
        judge_clip(t, clip, INDEFINITE, 0.5)
        t.inputs_unchanged()


def theorems_clip_eigenvalues(clip: Callable[..., Any], t: Tester) -> None:
    with t.check("No matrix with eigenvalues of at least δ is nearer to B", 3, CLIPPING):
        before, delta = [-2, -0.5, 0.05, 1, 3], round(t.rng.uniform(0.2, 0.6), 2)
        B, ranks = with_spectrum(before, t.rng), range(1, 6)
        result = judge_clip(t, clip, B, delta)
        t.holds(nearest_definite(B, result, delta=delta))
        plot = _curves(
            (ranks, before, "s", "B"),
            (ranks, np.linalg.eigvalsh(result), "x", "your result"),
            ([1, 5], [delta, delta], "k--", "δ"),
            xlabel="i",
            ylabel="eigenvalue λᵢ",
        )
        distance = np.linalg.norm(result - B)
        t.show(f"Your result is {distance:.4g} from B, the least that the theorem allows.", plot)

    with t.check("Only a matrix with an eigenvalue below δ is changed", 2, CLIPPING):
        B, floors = with_spectrum([1, 2, 4], t.rng), [0.1, 0.5, 0.9, 1.1, 1.5, 2.0, 2.5]
        changes = [np.linalg.norm(judge_clip(t, clip, B, delta) - B) for delta in floors]
        plot = _curves(
            (floors, changes, "o-", "your result"), xlabel="floor δ", ylabel="distance from B"
        )
        t.show("B has the eigenvalues 1, 2 and 4, and stays as it is until δ passes 1.", plot)


def check_shifted_cholesky(factorize: Callable[..., Any], t: Tester) -> None:
    see, lines = "10-modified-newton#alg-shifted-cholesky", SHIFT_LINES

    with t.check("For a positive definite B, LLᵀ = B and τ = 0", 0.75, see, lines=lines):
        judge_shift(t, factorize, DEFINITE, 0.1)
        judge_shift(t, factorize, np.array([[1.0, 2, 1], [2, 6, -1], [1, -1, 7]]), 0.1)
        judge_shift(t, factorize, np.array([[1, 1], [1, 1.000000001]]), 0.1)
        judge_shift(t, factorize, np.diag([2, 1e-18]), 0.1)
        judge_shift(t, factorize, _times(1e-20, DEFINITE), 0.1)

    with t.check("Otherwise LLᵀ = B + τI, with τ ≤ shift0 + 10|λ₁|", 1, see, lines=lines):
        # The second has a positive diagonal, and the third a positive determinant.
        for B in (INDEFINITE, np.array([[2.0, 3], [3, 4]]), -DEFINITE, INDEFINITE_3):
            judge_shift(t, factorize, B, 0.07)
        judge_shift(t, factorize, np.array([[-2.1]]), 2.0)
        judge_shift(t, factorize, np.array([[2.0, 30], [30, 449]]), 0.001)

    with t.check("A singular or zero B needs a shift, of at most shift0", 0.5, see, lines=lines):
        judge_shift(t, factorize, np.diag([2.0, 0.0]), 0.1)
        judge_shift(t, factorize, np.zeros((2, 2)), 1e-5)

    with t.check("B may be tiny or huge, and τ up to 10¹² times shift0", 0.5, see, lines=lines):
        judge_shift(t, factorize, _times(1e-20, INDEFINITE), 1e-21)
        judge_shift(t, factorize, _times(3e8, INDEFINITE), 0.001)
        judge_shift(t, factorize, _times(1e20, INDEFINITE), 1e19)
        judge_shift(t, factorize, np.diag([1e14, -0.3]), 0.1)

    with t.check("B may hold integers", 0.5, see, lines=lines):
        judge_shift(t, factorize, INDEFINITE.astype(int), 0.7)
        judge_shift(t, factorize, np.array([[3, 0], [0, -1]]), 1.37)

    with t.check("B is left unchanged", 0.25, see, lines=lines):
        judge_shift(t, factorize, INDEFINITE, 0.7)
        t.inputs_unchanged()


def theorems_shifted_cholesky(factorize: Callable[..., Any], t: Tester) -> None:
    see, lines = "10-modified-newton#thm-shift", SHIFT_LINES

    def shift(lowest: float) -> float:
        return judge_shift(t, factorize, with_spectrum([lowest, 1, 50], t.rng), 0.01)

    with t.check("The shift is above |λ₁|, and at most shift0 + 10|λ₁|", 3, see, lines=lines):
        needed = np.geomspace(0.002, 2, 10) * t.rng.uniform(1, 2)
        plot = _curves(
            (needed, [shift(-size) for size in needed], "o", "your τ"),
            (needed, 0.01 + 10 * needed, "k--", "shift0 + 10|λ₁|"),
            (needed, needed, "k:", "|λ₁|"),
            xlabel="|λ₁|",
            ylabel="shift",
            xscale="log",
            yscale="log",
        )
        t.show("For ten indefinite matrices, your τ lies between the two bounds.", plot)

    with t.check("Only a matrix that is not definite is changed", 2, see, lines=lines):
        lowest = np.array([-0.3, -0.1, -0.005, 0.005, 0.1, 0.3]) * t.rng.uniform(1, 2)
        shifts = [shift(value) for value in lowest]
        plot = _curves((lowest, shifts, "o", "your τ"), xlabel="λ₁", ylabel="shift")
        t.show("Your τ is exactly 0 as soon as the least eigenvalue is positive.", plot)


def check_modified_newton(solver: Callable[..., Any], t: Tester) -> None:
    bowl, raised = _quartic(DEFINITE, [4, -3]), formula("lambda B: B + 6 * np.eye(len(B))")
    exam = ModifiedNewtonExaminer(t, solver, raised, constant_search(0.8))

    with t.check("Each step is αd, where d solves modify(hess(x)) d = −g", 1.25, MODIFIED):
        exam.steps(bowl, 3)
        exam.steps(_quartic(INDEFINITE_3, [0.5, -0.2, 0.3]), 2)
        exam.steps(_quartic([[2]], [3]), 2)

    with t.check("At each step, α is what line_search(f, grad, x, d) returns", 1, MODIFIED):
        shrinking = formula("lambda f, grad, x, d: 1 / (1 + np.linalg.norm(x + d))")
        for search in (shrinking, constant_search(7), constant_search(0.01)):
            replace(exam, search=search).steps(bowl, 3)
        replace(exam, search=halving_search).steps(_quartic(-DEFINITE / 1.25, [0.4, 0.1]), 2)

    with t.check(STOPS, 0.5, MODIFIED):
        exam.threshold(bowl)
        exam.stops(bowl, 0.01, 50)

    with t.check(CAP, 0.5, MODIFIED):
        exam.cap(bowl)
        # With the first search f and ‖g‖ soar, and with the second the steps are lost in rounding.
        stalling = formula("lambda f, grad, x, d: 0.8 if x[0] > 2.5 else 1e-20")
        for search in (constant_search(30), stalling):
            replace(exam, search=search).stops(bowl, 1e-8, 12, judged=0)
        replace(exam, search=constant_search(0.01)).stops(bowl, 1e-8, 105)

    with t.check(UNITS, 0.5, MODIFIED):
        doubling = replace(exam, modify=formula("lambda B: 2 * B"))
        doubling.scales(bowl)
        doubling.steps(rescaled(bowl, 1, 1, level=1e20), 3)
        tiny = formula("lambda B: 1e-20 * B")
        replace(exam, modify=tiny, search=constant_search(5e-21)).steps(bowl, 3)
        doubling.steps(written_quadratic(LOPSIDED, x0=[2, 5]), 1)

    with t.check("x0 may hold integers", 0.5, MODIFIED):
        exam.steps(replace(bowl, x0=np.array([4, -3])), 2)

    with t.check("x0 is left unchanged", 0.25, MODIFIED):
        exam.steps(bowl, 2)
        t.inputs_unchanged()


def theorems_modified_newton(solver: Callable[..., Any], t: Tester) -> None:
    with t.check("On the way down from a saddle, cos θ ≥ 1/κ(B) at each step", 4, MODIFIED):
        p = hilltop(3, t.rng, downward=2)
        x = ModifiedNewtonExaminer(t, solver, search=constant_search(0.3)).steps(p, 10)
        t.holds(angle_bound(p, x, [flipped(hessian(p, point)) for point in x[:-1]]))

    with t.check("Near a minimizer, each step squares the error", 4, MODIFIED):
        p = _near_a_minimizer(3, t)
        x = ModifiedNewtonExaminer(t, solver, search=halving_search).steps(p, 6, gain=1e-7)
        t.holds(newton_quadratic_rate(p, x))
