"""The public checks of 07-trust-region."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.linalg import norm
from numpy.typing import ArrayLike

from coursekit.arrays import Matrix, Vector
from coursekit.marking.failure import Drawing, Failure
from coursekit.marking.formulas import drawn_problem, formula, library_problem, written_problem
from coursekit.marking.judges.objectives import hilltop, rescaled, rotation
from coursekit.marking.judges.trust_region.runs import (
    TrustRegionExaminer,
    barrier,
    judge_ratio,
    with_ratio,
)
from coursekit.marking.judges.trust_region.subproblems import (
    ACCURACY,
    Model,
    judge_cauchy,
    judge_dogleg,
    judge_global,
)
from coursekit.marking.tester import Tester
from coursekit.theorems.newton import newton_quadratic_rate
from coursekit.theorems.trust_region import (
    cauchy_decrease,
    monotone_values,
    on_dogleg_path,
    subproblem_optimality,
)
from coursekit.theorems.verdict import Verdict

if TYPE_CHECKING:
    from matplotlib.axes import Axes

USES = {
    "dogleg_step": ["cauchy_point"],
    "solve_subproblem": ["cauchy_point", "dogleg_step"],
    "trust_region": ["cauchy_point", "dogleg_step", "solve_subproblem"],
}
SOLVE: dict[str, Any] = {"see": "12-trust-regions#alg-subproblem", "lines": 20_000}
RUN: dict[str, Any] = {
    "see": "12-trust-regions#alg-trust-region",
    "evaluations": 3000,
    "lines": 30_000,
}
INTEGERS = "Integer arguments work, and no argument is changed"

# The sizes of g, of B and of the steps.
UNITS = [(1e-20, 1e-20, 1), (1e19, 1e19, 1), (1e-19, 1, 1e-19), (1, 1e-19, 1e19)]

DEFINITE_2, INDEFINITE_2 = [[2, 1], [1, 5]], [[1, 3], [3, -2]]
# These differ by multiples of I, and their lowest eigenvector is (1, 2, −2)/3. Unlike most in two
# variables, their matrix of eigenvectors is not symmetric, so its rows cannot pass for its columns.
DEFINITE_3 = [[5, -2, 0], [-2, 3, 1], [0, 1, 2]]
SINGULAR_3 = [[4, -2, 0], [-2, 2, 1], [0, 1, 1]]
INDEFINITE_3 = [[1, -2, 0], [-2, -1, 1], [0, 1, -2]]

PLANE = written_problem("b @ x", "b.copy()", [0, 0], "np.zeros((2, 2))", b=np.array([3.0, 4.0]))
SHORT_STEP = formula("lambda g, B, radius: -min(radius, 1) * g / np.linalg.norm(g)")


def check_cauchy_point(solver: Callable[..., Any], t: Tester) -> None:
    see, judge = "12-trust-regions#def-cauchy-point", _judging(judge_cauchy, t, solver)

    with t.check("The step goes to the bottom of the parabola, if that fits", 0.5, see):
        judge(_model([3, 4], DEFINITE_2), 30, 1.1)
        judge(_model([1, -2, 3], DEFINITE_3), 2.5)
        judge(_model([4, 3], INDEFINITE_2), 7)

    with t.check("The step stops at the boundary, if the bottom is beyond it", 0.5, see):
        judge(_model([3, 4], DEFINITE_2), 0.4, 1.02)
        judge(_model([10, -20, 30], DEFINITE_3), 12)

    with t.check("With uᵀBu ≤ 0, the step goes to the boundary", 0.5, see):
        judge(_model([3, -4], INDEFINITE_2), 3, 0.4)
        judge(_model([0.1], [[-1]]), 0.5)
        judge(_model([3, 0], [[0, 2], [2, 1]]), 7)
        judge(_model([3, 4], [[0, 0], [0, 0]]), 2)

    with t.check("The model and the radius may be tiny or huge", 0.5, see):
        for slope, curvature, width in UNITS:
            judge(_scaled([3, 4], DEFINITE_2, slope, curvature), 2 * width, width / 2)
            judge(_scaled([3, -4], INDEFINITE_2, slope, curvature), 3 * width)
        judge(_model([3, 4], DEFINITE_2), 1e19, 1e-19)
        judge(_model([3, 0], np.diag([2e-15, 5])), 1e16)

    with t.check(INTEGERS, 0.5, see):
        for radius in (1, 20):
            judge_cauchy(t, solver, Model(np.array([5, 7]), np.array(DEFINITE_2)), radius)
        t.inputs_unchanged()


def check_dogleg_step(solver: Callable[..., Any], t: Tester) -> None:
    see, judge = "12-trust-regions#thm-dogleg", _judging(judge_dogleg, t, solver)
    plane, space = _model([2, 7], [[2, 2], [2, 3]]), _model([3, 1, -4], DEFINITE_3)

    with t.check("If the Newton step fits, it is the step", 0.5, see):
        judge(plane, 9, _rounded(1.004 * norm(plane.newton)))
        judge(space, 6)
        judge(_model([3, 4], [[2, 0], [0, 2]]), 4)

    with t.check("If the corner does not fit, the path leaves on its first leg", 0.5, see):
        judge(plane, 0.5, _rounded(0.996 * norm(plane.corner)))
        judge(space, 1.2)
        judge(_model([3, 4], [[2, 0], [0, 2]]), 2)

    with t.check("Otherwise the path leaves on its second leg", 1.5, see):
        judge(plane, 4, _rounded(1.004 * norm(plane.corner)), _rounded(0.996 * norm(plane.newton)))
        judge(space, 2.5)
        # Here the second leg is short: the corner is almost the Newton step.
        judge(_model([1, 0.01], np.diag([1, 0.5])), 1.00015)

    with t.check("The model and the radius may be tiny or huge", 0.5, see):
        for slope, curvature, width in UNITS:
            radii = (_rounded(radius * width) for radius in (9, 0.5, 4))
            judge(_scaled([2, 7], [[2, 2], [2, 3]], slope, curvature), *radii)
        judge(_model([3, 4], np.diag([2e-9, 5])), 1e10, 1e5)

    with t.check(INTEGERS, 0.5, see):
        for radius in (9, 1, 3):
            judge_dogleg(t, solver, Model(np.array([1, 6]), np.array([[3, 2], [2, 3]])), radius)
        t.inputs_unchanged()


def check_solve_subproblem(solver: Callable[..., Any], t: Tester) -> None:
    judge = _judging(judge_global, t, solver)

    with t.check("For a definite B, a Newton step that fits is the solution", 0.5, **SOLVE):
        judge(_model([3, 1, -4], DEFINITE_3), 6, 4.4)
        judge(_model([3, 4], DEFINITE_2), 1.5)

    with t.check("If it does not fit, the solution is p(λ) on the boundary", 1, **SOLVE):
        judge(_model([3, 4], DEFINITE_2), 0.8)
        judge(_model([3, 1, -4], DEFINITE_3), 2.5, 0.01)

    with t.check("With a negative eigenvalue, the solution is on the boundary", 1, **SOLVE):
        judge(_model([3, 4], INDEFINITE_2), 0.4, 3)
        judge(_model([3, 1, -4], INDEFINITE_3), 6, 0.2)
        judge(_model([1, 2], [[-2, 1], [1, -3]]), 4)
        judge(_model([2], [[-0.5]]), 7)

    with t.check("With c₁ = 0, the boundary case and the hard case are both solved", 1, **SOLVE):
        judge(_model([0, 3], [[-2, 0], [0, 1]]), 2, 0.6)
        judge(_model([2, 1, 2], INDEFINITE_3), 3, 1.8, 1.4, 0.3)
        judge(_model([4, 1, 3], INDEFINITE_3), 4)

    with t.check("An eigenvalue may be zero or repeated, and g may be zero", 1, **SOLVE):
        judge(_model([0, 3], [[0, 0], [0, 2]]), 4, 0.5)
        judge(_model([1, 3], [[0, 0], [0, 2]]), 4)
        judge(_model([2, 1, 2], SINGULAR_3), 3)
        judge(_model([4, 1, 3], SINGULAR_3), 4)
        for g in ([0, 0, 3], [0, 2, 3]):
            judge(_model(g, np.diag([-1, -1, 2])), 4)
        judge(_model([1, 2, 2], [[-1, 2, 2], [2, 2, 4], [2, 4, 2]]), 2)
        for B in (DEFINITE_2, INDEFINITE_2, [[0, 0], [0, 2]]):
            judge(_model([0, 0], B), 2)
        judge(_model([0, 0, 0], INDEFINITE_3), 0.7)

    with t.check("Six digits are right, also where the numbers are small or large", 0.5, **SOLVE):
        for first in (2.01, 1.99):
            judge(_model([first, 1, 2], INDEFINITE_3), 3)
        judge(_model([3, 1, -4], DEFINITE_3), 0.001, 1000)
        judge(_model([3, 4], INDEFINITE_2), 1000)
        for height in (1e-4, 1e4):
            judge(_scaled([3, 1, -4], DEFINITE_3, height, height), 2.5)
            judge(_scaled([1, 1, -1], INDEFINITE_3, height, height), 1.5)
        # At 10⁴ the rounding of c₁ would pass the least threshold for zero that is allowed.
        for height in (1e-4, 1e2):
            judge(_scaled([2, 1, 2], INDEFINITE_3, height, height), 3)
        judge(_model([1e-4, 1e-4], np.diag([0, 2e-4])), 900)  # λ is about 1e-7.
        # Small as they are, these c₁ and λ₁ are not rounding errors.
        judge(_model([4e-7, 1e-4], [[5e-8, 0], [0, 2e-4]]), 90)
        judge(_model([0, 1e-4], [[-5e-8, 0], [0, 2e-4]]), 90)

    with t.check(INTEGERS, 0.5, **SOLVE):
        for B in (DEFINITE_2, INDEFINITE_2):
            judge_global(t, solver, Model(np.array([3, 4]), np.array(B)), 2)
        t.inputs_unchanged()


def check_trust_region(solver: Callable[..., Any], t: Tester) -> None:
    bowl = written_problem(
        "(x @ Q @ x) ** 2 / 4",
        "(x @ Q @ x) * Q @ x",
        [3, -2],
        "(x @ Q @ x) * Q + 2 * np.outer(Q @ x, Q @ x)",
        Q=np.array([[0.2, 0.1], [0.1, 0.5]]),
    )
    bowl, origin = replace(bowl, x_star=np.zeros(2)), np.zeros(2)
    saddle, convex = _model([0.3, 0.4], INDEFINITE_2), _model([3, 4], DEFINITE_2)
    exam = TrustRegionExaminer(t, solver, 0.5)

    with t.check("subproblem gets g, B and Δ as they are, and a good step is taken", 1, **RUN):
        TrustRegionExaminer(t, solver, 0.1).starts(bowl)
        for problem in (with_ratio(saddle, 0.5, 1, origin), PLANE):
            exam.steps(problem, 1)

    with t.check("Steps 3 to 5 hold for a poor trial, and for the trials around it", 1, **RUN):
        for ratio in (-3, -0.02, 0.03, 0.07, 0.15, 0.22):
            judge_ratio(t, solver, saddle, 2.0, ratio, origin)
        judge_ratio(t, solver, convex, 1.3, 0.03, origin)
        judge_ratio(t, solver, convex, 4.0, -1, origin)
        TrustRegionExaminer(t, solver, 2.0).steps(with_ratio(saddle, 2.0, -90, origin), 4)

    with t.check("A good trial is accepted, and only a very good one widens the region", 1, **RUN):
        _grows(t, solver)
        for radius, ratio in [(2.0, 0.33), (0.8, 0.55), (3.0, 0.98), (0.1, 1.5)]:
            judge_ratio(t, solver, saddle, radius, ratio, origin)
        for radius, ratio in [(1.3, 0.97), (1.3, 0.33), (4.0, 0.55)]:
            judge_ratio(t, solver, convex, radius, ratio, origin)

    with t.check("A trial where f is +∞ or NaN is rejected, and shrinks the region", 0.5, **RUN):
        for outside in (np.inf, np.nan):
            TrustRegionExaminer(t, solver, 2.0).steps(barrier([10, 3], [0.9, 0.5], outside), 4)

    with t.check("It lists each trial, and stops at ‖g‖₂ ≤ tol or after max_iter", 1, **RUN):
        exam.counts(bowl, 2)
        exam.step_limit(bowl)
        exam.tolerance(bowl)
        for max_iter in (1, 4):
            exam.counts(with_ratio(saddle, 0.5, -1, origin), max_iter)
        TrustRegionExaminer(t, solver, 2.0).stops(bowl, 1e-6, 40)
        exam.stops(with_ratio(saddle, 0.5, 1, origin), 0.6, 3)
        TrustRegionExaminer(t, solver, 1.0, SHORT_STEP).counts(PLANE, 110)

    with t.check("The same rules hold, however tiny or huge f, x and Δ are", 0.5, **RUN):
        for height, width, level in [(1e-20, 1, 0), (1e19, 1, 0), (1e-20, 1e-20, 0), (1, 1, 1e6)]:
            scaled, tol = rescaled(bowl, height, width, level), _rounded(1e-4 * height / width)
            TrustRegionExaminer(t, solver, width / 2).stops(scaled, tol, 4, judged=4)
        poor = with_ratio(saddle, 2.0, -1, origin)
        TrustRegionExaminer(t, solver, 2e-20).steps(rescaled(poor, 1e-20, 1e-20), 3)
        TrustRegionExaminer(t, solver, 2.0).steps(rescaled(poor, 1, 1, 1e9), 3)
        TrustRegionExaminer(t, solver, 1e-20, SHORT_STEP, all_rules=True).steps(PLANE, 3)
        far = written_problem("x[1]", "np.array([0.0, 1.0])", [3e19, 0], "np.zeros((2, 2))")
        TrustRegionExaminer(t, solver, 1.0, SHORT_STEP).stops(far, 1e-8, 4, judged=0)
        # From the edge of the domain every trial leads outside, so Δ shrinks on and on.
        edge = replace(PLANE, f=formula("lambda x: 3 * x[0] + 4 * x[1] if min(x) >= 0 else np.inf"))
        TrustRegionExaminer(t, solver, 1.0, SHORT_STEP).counts(edge, 55)

    with t.check("An integer x0 works, and no argument is changed", 0.5, **RUN):
        exam.integers(bowl)


def _grows(t: Tester, solver: Callable[..., Any]) -> None:
    """On a plane the radius grows, whether the step has the length Δ exactly or but nearly."""
    exact, short = (
        formula(f"lambda g, B, radius: {share}-radius * g / np.linalg.norm(g)")
        for share in ("", "(1 - 2e-15) * ")
    )
    TrustRegionExaminer(t, solver, 1.25, exact, all_rules=True).steps(PLANE, 4)
    exam = TrustRegionExaminer(t, solver, 1.25, short, all_rules=True)
    try:
        exam.steps(PLANE, 2)
    except Failure as failure:
        failure.hint = (
            "‖p‖ is compared with Δ exactly. Your radius grows when the two are equal, but not "
            "when rounding leaves the step a hair short. Test ‖p‖ > 0.99Δ."
        )
        raise


def theorems_cauchy_point(solver: Callable[..., Any], t: Tester) -> None:
    with t.check("Cauchy decrease, for every kind of B and radius", 4):
        for eigenvalues in ([2, 2.5, 3], [-3, -2, 1]):
            _sweep(t, solver, Model.random(eigenvalues, 1, t.rng), [0.1, 10], cauchy_decrease)
        _show_decrease(t, solver, Model.random([-1, 2, 4], 1, t.rng), np.linspace(0.1, 1.9, 7))


def theorems_dogleg_step(solver: Callable[..., Any], t: Tester) -> None:
    radii = np.array([0.1, 0.2, 0.4, 0.7, 1, 1.4, 1.8])
    with t.check("Cauchy decrease, for every radius", 2):
        _show_decrease(t, solver, Model.random([1, 4, 8], 1, t.rng), radii)

    with t.check("The step is on the path, with the length min(Δ, ‖B⁻¹g‖)", 3):
        m = Model.random([1, 4, 20], 1, t.rng)
        lengths = norm(_sweep(t, solver, m, radii, on_dogleg_path), axis=1)
        t.show(
            "Each step is on the path. Its length is Δ until the Newton step fits.",
            _curves(
                radii, lengths, "length ‖p‖", "min(Δ, ‖B⁻¹g‖)", lambda r: np.fmin(r, norm(m.newton))
            ),
        )


def theorems_solve_subproblem(solver: Callable[..., Any], t: Tester) -> None:
    radii = np.array([0.3, 0.5, 0.8, 1.5, 3])
    for kind, points, eigenvalues, parts, story in [
        ("for a definite B", 2, [1, 3, 8], [1, 1, 1], "reaches 0 once the Newton step fits"),
        ("for an indefinite B", 3, [-3, -1, 2], [1, 3, 1], "falls toward −λ₁, but stays above it"),
        ("in the hard case", 2, [-3, -1, 2], [0, 1, 1], "reaches −λ₁, and can fall no further"),
    ]:
        with t.check(f"The conditions for a global minimizer hold {kind}", points, lines=20_000):
            m, low = Model.random(eigenvalues, parts, t.rng), max(0, -eigenvalues[0])
            steps = _sweep(t, solver, m, radii, subproblem_optimality, 10 * ACCURACY)
            shifts = [m.shift(p) for p in steps]
            t.show(
                f"Each of your steps solves (B + λI)p = −g. As the radius grows, λ {story}.",
                _curves(radii, shifts, "shift λ", "max(0, −λ₁)", np.poly1d([low])),
            )


def theorems_trust_region(solver: Callable[..., Any], t: Tester) -> None:
    exam = TrustRegionExaminer(t, solver, 4.0)

    with t.check("f never rises, beside a saddle or in Rosenbrock's valley", 5, **RUN):
        saddle = hilltop(3, t.rng, downward=2)
        exam.steps(saddle, 4, theorem=lambda xs: monotone_values(saddle, xs))
        start = t.rng.uniform([-1.3, 0.9], [-1.1, 1.1]).round(3)
        valley = replace(library_problem("problems.rosenbrock()"), x0=start)
        exam.steps(valley, 10, theorem=lambda xs: monotone_values(valley, xs))

    with t.check("Near a minimizer, each step squares the error", 3, **RUN):
        p = drawn_problem("random_convex(3, 3, rng)", t.rng)
        p = replace(p, x0=p.x_star + 0.5 * rotation(3, t.rng)[0])
        exam.steps(p, 6, gain=1e-6, theorem=lambda xs: newton_quadratic_rate(p, xs))


def _model(g: ArrayLike, B: ArrayLike) -> Model:
    return Model(np.array(g, dtype=float), np.array(B, dtype=float))


def _scaled(g: list[int], B: list[list[int]], slope: float, curvature: float) -> Model:
    """slope·g and curvature·B, which a failure prints as such products."""
    factors = [(float(slope), g), (float(curvature), B)]
    return Model(*(formula(f"{factor!r} * np.array({array})") for factor, array in factors))


def _rounded(value: Any) -> float:
    return float(f"{value:.4g}")


def _judging(
    judge: Callable[..., None], t: Tester, solver: Callable[..., Any]
) -> Callable[..., None]:
    def at_each_radius(m: Model, *radii: float) -> None:
        for radius in radii:
            judge(t, solver, m, float(radius))

    return at_each_radius


def _sweep(
    t: Tester,
    solver: Callable[..., Any],
    m: Model,
    radii: ArrayLike,
    theorem: Callable[..., Verdict],
    tol: float = ACCURACY,
) -> Matrix:
    """The solver's step for each radius. ``theorem`` holds for them all."""
    steps = []
    for radius in np.asarray(radii).round(3).tolist():
        steps.append(t.vector(solver(m.g, m.B, float(radius)), m.g.size, "the step"))
        t.holds(theorem(m.g, m.B, radius, steps[-1], tol=tol))
    return np.array(steps)


def _show_decrease(t: Tester, solver: Callable[..., Any], m: Model, radii: Vector) -> None:
    gains = [-m(p) for p in _sweep(t, solver, m, radii, cauchy_decrease)]

    def bound(radius: Vector) -> Vector:
        return norm(m.g) / 2 * np.minimum(radius, norm(m.g) / norm(m.B, 2))

    t.show(
        "At every radius, your step lowers the model by at least what the theorem promises.",
        _curves(radii, gains, "decrease −m(p)", "½‖g‖·min(Δ, ‖g‖/‖B‖)", bound),
    )


def _curves(
    radii: Vector, yours: ArrayLike, quantity: str, name: str, theory: Callable[[Vector], Any]
) -> Drawing:
    """A quantity of the student's steps against the radius, beside the curve of the theory."""

    def draw(ax: "Axes") -> None:
        fine = np.linspace(0, radii[-1], 200)
        ax.plot(fine, theory(fine), "--", color="#555555", label=name)
        ax.plot(radii, yours, "o", color="#0072b2", label="your steps")
        ax.set(xlabel="radius Δ", ylabel=quantity)

    return draw
