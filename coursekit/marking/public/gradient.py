"""The public checks of 03-gradient."""

from collections.abc import Callable
from typing import Any

from coursekit.marking.formulas import drawn_problem, written_problem, written_quadratic
from coursekit.marking.judges.gradient_steps import DescentExaminer
from coursekit.marking.judges.landscapes import constant_search, model_search
from coursekit.marking.tester import Tester
from coursekit.theorems import gradient


def check_gradient_descent(solver: Callable[..., Any], t: Tester) -> None:
    see = "06-gradient#alg-gradient"
    bowl = written_problem("x[0] ** 2 / 2 + x[1] ** 2", "np.array([x[0], 2 * x[1]])", [4, 4])
    quarter = DescentExaminer(t, solver, constant_search(0.25))

    with t.check("Each step is α times −g", 2, see):
        quarter.steps(bowl, 3)

    with t.check("It stops at tol, or after max_iter steps", 2, see):
        quarter.stops(bowl, 2.0, 10)
        quarter.stops(bowl, 2.0, 2)

    with t.check("The search is asked at every step", 1.5, see):
        DescentExaminer(t, solver).steps(written_quadratic([[2, 1], [1, 4]], x0=[4, 4]), 4)


def theorems_gradient_descent(solver: Callable[..., Any], t: Tester) -> None:
    with t.check("Exact steps keep Kantorovich's rate", 12, "06-gradient#thm-kantorovich"):
        p = drawn_problem("random_quadratic(6, 6, rng)", t.rng)
        path = DescentExaminer(t, solver, model_search(p, exact=True)).journey(p, 12)
        t.holds(gradient.kantorovich(p, path))
