"""The public checks of 10-simplex."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np

from coursekit.marking.formulas import formula
from coursekit.marking.judges.simplex import plots
from coursekit.marking.judges.simplex.bases import judge_point, judge_slopes
from coursekit.marking.judges.simplex.pivots import Tableau, judge_run, judge_step
from coursekit.marking.judges.simplex.standard_forms import Program, judge_form, read_form
from coursekit.marking.tester import Tester
from coursekit.problems.linear import linear_program
from coursekit.problems.linear_examples import beale, klee_minty
from coursekit.theorems.duality import optimality_certificate
from coursekit.theorems.polyhedra import same_optimal_cost
from coursekit.theorems.simplex import cost_descends, no_basis_twice

Answer = Callable[..., Any]

USES = {
    "reduced_costs": ["basic_solution"],
    "simplex_step": ["basic_solution", "reduced_costs"],
    "simplex": ["basic_solution", "reduced_costs", "simplex_step"],
}
INTEGERS = "Integer arrays work, and the arguments stay unchanged"
UNITS = "The entries of B may be small or large"
NOISY = "Rounding errors count as zero, and small true values do not"
EXTREME = "A ratio may be huge, and the entries of B may be small"
SHORT_RUN: dict[str, Any] = {"lines": 30_000, "evaluations": 300}
NOISE = 2e-16

written = Tableau.written
WORKSHOP = Tableau.with_slacks([-2, -3], [[2, 1], [1, 3]], [10, 15])
THREE_ROWS = Tableau(
    np.array([[2.0, 1, -1, 3, 0], [1, 4, 2, 0, 1], [0, 2, 5, 1, 3]]),
    np.array([8.0, 9, 13]),
    np.array([3.0, -2, 4, 5, -1]),
    [0, 2, 3],
)
# Both B are invertible. The first has a tiny determinant, and the second is ill conditioned.
SMALL_ROWS = Tableau(
    np.array([[2e-5, 0, 0, 4e-5], [0, 3e-5, 0, 9e-5], [0, 0, 2e-5, 2e-5]]),
    np.array([8e-5, 9e-5, 6e-5]),
    np.array([1.0, 2, 3, 4]),
    [0, 1, 2],
)
LOPSIDED = Tableau(
    np.array([[2e6, 0, 1], [0, 2e-5, 3]]), np.array([4e6, 6e-5]), np.array([4e6, 6e-5, 1]), [0, 1]
)

# Each group tests one rule of a pivot. Except in ENTERING, at most one variable leads downhill.
LEAVING = (
    Tableau.with_slacks([-2, 3], [[2, 1], [4, 3]], [10, 12]),
    written([3, 0], [[2, 1], [1, 4]], [6, 8], [-2, 3]).mixed(),
    # The winner has neither the least value nor the largest rate.
    written([2, 0, 1], [[1.0, 2, 3], [0.5, 2, 4]], [3, 4, 12], [3, -2]).mixed(),
    written([1, 3, 0], [[-4, 2, 0], [1, 2, 3]], [1, 6, 2], [-2, 3]).mixed(),
    written([1, 3, 0], [[1, 2, 3], [2, 1, 4]], [8, 6, 2], [3, -2]).mixed(),
)
ENTERING = (
    Tableau.with_slacks([-2, -5, -1], [[2, 1, 4], [1, 2, 1]], [4, 6]),
    written([3, 1], [[1, 2], [2, 1], [1, 2], [4, 1]], [4, 6], [3, -2, -5, -1]).mixed(),
    # A Python set lists 8 before 3.
    written([0, 1, 2, 4, 5, 6, 7], [[1] * 7, [2] * 7], [2, 3, 4, 5, 6, 7, 8], [-2, -3]),
)
ENDINGS = (
    Tableau.with_slacks([2, 3], [[2, 1], [1, 3]], [10, 15]),
    written([2, 0], [[2, 1], [-1, -2]], [4, 6], [0, 3]).mixed(),
    Tableau.with_slacks([-2, 3], [[-1, 2], [-3, 1]], [4, 6]),
    written([2, 0], [[2, 1], [0, -2]], [4, 6], [3, -2]).mixed(),
    Tableau.with_slacks([1, 3], [[2, 1], [1, 3]], [10, 15]).at([0, 3]),
    written([1, 3], [[0, 0], [2, 1]], [4, 6], [-2, 3]),
    written([2, 3], [[-1, -2], [-1, 2]], [4, 6], [3, -2]),
)
ZERO_RATIOS = (
    Tableau.with_slacks([-1, 3], [[1, -1], [1, 1]], [0, 2]),
    written([4, 0, 2], [[2, 4, 1], [1, 2, 3]], [6, 0, 2], [-2, 3]).mixed(),
    written([2, 3, 4], [[-1, 0, 2], [1, 2, 3]], [0, 0, 6], [-2, 3]),
    written([2, 3], [[-2, 0], [1, 2]], [0, 0], [-2, 3]),
)
# With B = I and rates that are powers of 2, every way of solving sees these ties exactly.
TIES = (
    written([3, 2], [[2, 1], [1, 2]], [6, 3], [-2, 3]),
    written([2, 3], [[2, 1], [1, 2]], [6, 3], [-2, 3]),
    written([3, 2, 4, 1], [[4, 2, 1, 1]], [12, 6, 3, 9], [-2]),
    written([3, 1, 4, 0], [[4, 1, 2, 1]], [0, 0, 0, 9], [-2]),
    # A Python set lists 10 before 3.
    written([10, 3], [[2, 1]] + [[1, 2]] * 8, [6, 3], [-2] + [3] * 8),
)
ROUNDING = (
    written([2, 3], [[2, 1], [1, 2]], [4, 6], [-NOISE, 3]),
    written([2, 3], [[2, 1], [1, 2]], [4, 6], [-NOISE, -3]),
    written([1, 2], [[NOISE, -1]], [4, 6], [-2]),
    written([1, 2], [[NOISE, 2]], [0, 6], [-2]),
    written([1, 2], [[2, 1]], [4, -NOISE], [-2]),
    written([1, 2], [[2, 1]], [4, 6], [-5e-5]),
    written([1, 2], [[5e-5, -1]], [4, 6], [-2]),
    written([1, 2], [[2, 2]], [4.0002, 4], [-2]),
    written([1, 2], [[2, 2]], [1e-4, 0], [-2]),
)
EXTREMES = (
    written([1, 2], [[1e-3, -1]], [2e7, 6], [-2]),
    written([1, 2], [[1e-3, -1]], [2e18, 6], [-2]),
    SMALL_ROWS,
)
# In each, two ratios lie between the same two whole numbers.
WHOLE = (
    written([2, 3], [[3, 5], [1, 2]], [2, 2], [-2, 3]).as_integers(),
    Tableau.with_slacks([-2, -3, 1], [[4, 3, 1], [2, 5, 3]], [7, 9]).at([0, 4]).as_integers(),
)


def check_to_standard_form(convert: Answer, t: Tester) -> None:
    see = "16-lp-geometry#thm-standard-form"

    def judge(*parts: Any) -> None:
        judge_form(t, convert, Program.of(*parts))

    c, rows, none = [5, -2, 3], [[2, 1, -3], [4, -5, 6], [-1, 7, 2], [3, 2, 8]], [False] * 3

    with t.check("It converts a program that has only inequalities", 0.75, see):
        judge([-3, -2], [[2, 1], [4, 3]], [10, 7], [], [], [False, False])
        judge([1 / 3, -2, 3], [[2, 1 / 7, -3]], [2 / 3], [], [], none)
        judge(c, [[2, 0, -3]], [4], [], [], none)

    with t.check("It converts equations, with or without inequalities", 0.5, see):
        judge(c, rows[:2], [4, 9], rows[2:3], [6], none)
        judge(c, rows[:1], [4], rows[1:3], [9, 6], none)
        judge(c, [], [], rows[:2], [4, 9], none)

    with t.check("It converts a program with free variables", 1, see):
        judge([5, -2], [[3, 2]], [4], [], [], [True, False])
        judge(c, rows[:2], [4, 9], rows[2:3], [6], [True, False, True])
        judge(c, [], [], rows[:2], [4, 9], [False, True, False])
        judge([5, 0, 3], rows[:1], [4], rows[1:2], [9], [True] * 3)

    with t.check("A constraint keeps its meaning if its right side is negative or zero", 0.75, see):
        judge([5, 2], [[2, 1], [-4, -3]], [10, -7], [], [], [False, False])
        judge(c, rows[:2], [-4, 0], rows[2:], [0, -6], [False, True, False])
        judge(c, rows[:1], [0], rows[1:2], [0], none)

    with t.check(INTEGERS, 0.5, see):
        p = Program.of([2.5, -3], [[1.5, 2]], [4.5], [[3, -2.5]], [1.5], [True, False])
        for names in (p._fields[:5], ("c", "A_ub", "b_ub"), ("A_eq", "b_eq"), ("A_ub",), ("c",)):
            judge_form(t, convert, p.as_integers(*names))
        t.inputs_unchanged()


def theorems_to_standard_form(convert: Answer, t: Tester) -> None:
    with t.check("Both forms have the same optimal cost", 4, "16-lp-geometry#thm-standard-form"):
        programs = [
            Program.random(t.rng, 2, 1, [False, True, False], sign=1, short=True),
            Program.random(t.rng, 3, 1, [False, True, False, True], short=True),
        ]
        forms = []
        for program in programs:
            forms.append(read_form(t, convert, program))
            t.holds(same_optimal_cost(program.linear, *forms[-1]))
        t.show(
            "Two programs with free variables, solved by SciPy as they were given and in your "
            "standard form, have the same optimal cost both ways.",
            partial(plots.optimal_costs, programs, forms),
        )


def check_basic_solution(basic_solution: Answer, t: Tester) -> None:
    see, judge = "16-lp-geometry#thm-basic-solution", partial(judge_point, t, basic_solution)
    small = Tableau.with_slacks([0, 0], [[2, 1], [3, 5]], [10, 21])

    with t.check("x is B⁻¹b on the basis, and zero elsewhere", 0.5, see):
        judge(small.at([0, 1]))
        judge(THREE_ROWS)
        judge(Tableau(np.array([[2.0, 3, 5]]), np.array([7.0]), np.zeros(3), [1]))
        judge(Tableau(small.A[:, :2], small.b, np.zeros(2), [0, 1]))

    with t.check("The basis may come in any order", 0.25, see):
        judge(small.at([3, 0]))
        judge(THREE_ROWS.at([2, 3, 0]))

    with t.check("Negative, zero and small entries are returned as they are", 0.25, see):
        judge(small.at([0, 2]))
        judge(written([0, 2, 3], [[1, 2, 3]], [200, 0, 2e-5], [0]).mixed())

    with t.check(UNITS, 0.25, see):
        judge(SMALL_ROWS)
        judge(LOPSIDED)

    with t.check(INTEGERS, 0.25, see):
        judge(small.at([0, 1]).as_integers())
        t.inputs_unchanged()


def theorems_basic_solution(basic_solution: Answer, t: Tester) -> None:
    title = "The cheapest feasible basic solution is a minimizer"
    with t.check(title, 3, "16-lp-geometry#thm-optimal-corner"):
        # The columns turn through a quarter of a circle, so that any two of them form a basis.
        angles = 0.35 * np.arange(5) + t.rng.uniform(0, 0.1, 5)
        A = np.round(5 * np.array([np.cos(angles), np.sin(angles)]), 1)
        b = np.round(A[:, 1] + 2 * A[:, 2], 1)
        here = Tableau(A, b, t.rng.uniform(1, 5, 5).round(1), [1, 2])
        bases = combinations(range(5), 2)
        points = np.array([judge_point(t, basic_solution, here.at(basis)) for basis in bases])
        while here.status == "pivoted":
            here = here.at(here.step()[1])
        best = float(here.c @ here.x)
        t.show(
            f"Of the 10 bases of this program, {(points.min(axis=1) > -1e-9).sum()} are feasible. "
            f"The cheapest of those has the optimal cost, {best:.4g}.",
            partial(plots.basic_costs, points, here.c, best),
        )


def check_reduced_costs(reduced_costs: Answer, t: Tester) -> None:
    see, judge = "17-simplex#def-reduced-cost", partial(judge_slopes, t, reduced_costs)
    A = np.array([[2.0, 1, 1, 0], [3, 5, 0, 1]])
    small = Tableau(A, np.ones(2), np.array([-3.0, -2, 4, 1]), [0, 1])

    with t.check("The result is c − Aᵀy, where y solves Bᵀy = c_B", 1, see):
        judge(small)
        judge(THREE_ROWS)
        judge(WORKSHOP)
        judge(Tableau(np.array([[2.0, 3, 5]]), np.ones(1), np.array([4.0, 2, -1]), [1]))

    with t.check("The basis may come in any order", 0.5, see):
        judge(small.at([3, 0]))
        judge(THREE_ROWS.at([2, 3, 0]))

    with t.check("Small reduced costs are returned as they are", 0.25, see):
        judge(written([0, 2], [[1, 2], [3, 1], [2, 5]], [1, 1], [2e-5, 0, -3e-5]).mixed())
        judge(written([0, 2], [[1, 2], [3, 1]], [1, 1], [200, -3e-5]))

    with t.check(UNITS, 0.25, see):
        judge(SMALL_ROWS)
        judge(LOPSIDED)

    with t.check(INTEGERS, 0.5, see):
        judge(small.as_integers())
        t.inputs_unchanged()


def theorems_reduced_costs(reduced_costs: Answer, t: Tester) -> None:
    with t.check("Each reduced cost is the slope along an edge", 3, "17-simplex#def-reduced-cost"):
        costs = t.rng.permutation([-4, -2, 1, 3]) + t.rng.integers(0, 4, 4) / 8
        columns = t.rng.integers(-3, 4, (4, 3))
        here = Tableau.planted(t.rng, columns, [4, 5, 6], costs, [0, 1, 2]).disguised(t.rng)
        t.show(
            "As each nonbasic variable rises from zero and the basic ones adjust, the true cost "
            "follows the line whose slope is your reduced cost.",
            partial(plots.slopes, here, judge_slopes(t, reduced_costs, here)),
        )


def check_simplex_step(simplex_step: Answer, t: Tester) -> None:
    see, rule = "17-simplex#alg-simplex", "17-simplex#def-pivot-rules"

    def judge(*cases: Tableau) -> None:
        for here in cases:
            judge_step(t, simplex_step, here)

    with t.check("A downhill variable enters, and the one with the least ratio leaves", 1.5, see):
        judge(*LEAVING)

    with t.check("Of several downhill variables, the first one enters", 1, rule):
        judge(*ENTERING)

    with t.check("It stops just when it should, with the right status and the same basis", 1, see):
        judge(*ENDINGS)

    with t.check("A variable at zero has the ratio zero if it falls, and none if not", 1, see):
        judge(*ZERO_RATIOS)

    with t.check("In a tie, the variable with the smallest number leaves", 1, rule):
        judge(*TIES)

    with t.check(NOISY, 0.25, see):
        judge(*ROUNDING)

    with t.check(EXTREME, 0.25, see):
        judge(*EXTREMES)

    with t.check(INTEGERS, 0.5, see):
        judge(*WHOLE)
        t.inputs_unchanged()


def theorems_simplex_step(simplex_step: Answer, t: Tester) -> None:
    def walk(here: Tableau) -> list[list[int]]:
        """The bases until the method stops or comes back to one."""
        bases = [here.basis]
        while set((here := judge_step(t, simplex_step, here, bland=False)).basis) != set(bases[-1]):
            bases.append(here.basis)
            if set(here.basis) in map(set, bases[:-1]):
                break
        return bases

    with t.check("Each pivot stays feasible, and none raises the cost", 4, "17-simplex#thm-pivot"):
        start = Tableau.random(t.rng, 4)
        t.holds(cost_descends(start.A, start.b, start.c, walk(start)))

    with t.check("On Beale's program, no basis comes twice", 3, "17-simplex#thm-bland"):
        bases = walk(Tableau.with_slacks(*beale()[:3]))
        t.holds(no_basis_twice(bases))
        t.show(
            'Here the rule "most negative reduced cost" circles forever. Each column shows one of '
            f"your {len(bases)} bases, and no two are the same.",
            partial(plots.memberships, bases),
        )


def check_simplex(simplex: Answer, t: Tester) -> None:
    see, rule = "17-simplex#alg-simplex", "17-simplex#def-pivot-rules"

    def judge(*cases: Tableau) -> None:
        for start in cases:
            judge_run(t, simplex, start)

    with t.check("The list holds each basis that Bland's rule visits", 1, see, **SHORT_RUN):
        judge(Tableau.with_slacks([-2, -3], [[2, 1], [2, 5]], [8, 16]), *LEAVING[1:], *ENTERING)
        # No cost is negative, but a reduced cost is.
        judge(Tableau.with_slacks([1, 3], [[2, 1], [1, 3]], [10, 15]).at([0, 3]))

    with t.check("A run may end at once, or at an endless edge", 0.5, see, **SHORT_RUN):
        judge(*ENDINGS[:4], Tableau.with_slacks([-2, -1], [[2, -1], [1, -2]], [4, 6]))

    with t.check("The list is right in runs with zero ratios or ties", 0.5, rule, **SHORT_RUN):
        judge(Tableau.with_slacks([-1, 0], [[1, -1], [1, 1]], [0, 2]), *ZERO_RATIOS[1:3], *TIES)
        # The first pivot leaves B = I, so the tie at the second is exact too.
        late = Tableau.with_slacks([-1, -3], [[0, 2], [1, 1]], [4, 2])
        judge_run(t, simplex, late, exact_pivots=2)

    with t.check(NOISY, 0.25, see, **SHORT_RUN):
        judge(*ROUNDING)

    with t.check(EXTREME, 0.25, see, **SHORT_RUN):
        judge(*EXTREMES)

    with t.check("A walk of 109 pivots, on the Klee-Minty cube, gets to its end", 0.75, see):
        A = formula(
            "from coursekit.problems.linear_examples import klee_minty\n"
            "np.hstack([klee_minty(9).A_ub, np.eye(9)])"
        )
        judge(replace(Tableau.with_slacks(*klee_minty(9)[:3]), A=A))

    with t.check(INTEGERS, 0.25, see, **SHORT_RUN):
        judge(*WHOLE)
        t.inputs_unchanged()


def theorems_simplex(simplex: Answer, t: Tester) -> None:
    def certify(start: Tableau, bases: list[list[int]], remark: str) -> None:
        A, b, c, _ = start.args
        y = np.linalg.solve(A[:, bases[-1]].T, c[bases[-1]])
        points = np.array([start.at(basis).x for basis in bases])
        t.holds(optimality_certificate(linear_program(c, A_eq=A, b_eq=b), points[-1], y))
        t.show(
            f"{remark} The multipliers y of your last basis prove that no feasible point costs "
            f"less than bᵀy = {b @ y:.4g}, and your last point costs just that.",
            partial(plots.descent, points @ c, float(b @ y)),
        )

    with t.check("The run ends with a certificate", 4, "17-simplex#thm-lp-duality", **SHORT_RUN):
        start = Tableau.random(t.rng, 4)
        certify(start, judge_run(t, simplex, start, bland=False), "Every pivot is valid.")

    with t.check("On Beale's program, the run ends", 3, "17-simplex#thm-bland", **SHORT_RUN):
        start = Tableau.with_slacks(*beale()[:3])
        bases = judge_run(t, simplex, start, bland=False)
        t.holds(no_basis_twice(bases))
        certify(start, bases, "The cost stalls for a while, but no basis comes twice.")
