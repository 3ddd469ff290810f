"""The public checks of 06-quasi-newton.

Where units are not the question, pairs are long, so that a threshold or a padded denominator costs
only the check on units.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.linalg import inv, norm

from coursekit.marking.formulas import (
    drawn_problem,
    formula,
    library_problem,
    written_problem,
    written_quadratic,
)
from coursekit.marking.judges.objectives import (
    constant_search,
    halving_search,
    model_search,
    rescaled,
    rotation,
)
from coursekit.marking.judges.quasi_newton import secants
from coursekit.marking.judges.quasi_newton.mistakes import bfgs, dense_direction, dfp
from coursekit.marking.judges.quasi_newton.plots import against, by_step, nearest
from coursekit.marking.judges.quasi_newton.secants import THRESHOLD, UNITS, Answer, Method, adding
from coursekit.marking.judges.quasi_newton.secants import QuasiNewtonExaminer as Examiner
from coursekit.marking.tester import Tester
from coursekit.problems import Problem, random_quadratic, with_spectrum
from coursekit.theorems import updates
from coursekit.theorems.quasi_newton import superlinear_rate, terminates_on_quadratic

USES = {
    "dfp_update": ["bfgs_update"],
    "quasi_newton": ["bfgs_update", "dfp_update", "sr1_update"],
    "lbfgs_direction": ["bfgs_update"],
}
SMALL, LARGER = [[2, 1], [1, 3]], [[4, -1, 2], [-1, 3, 0], [2, 0, 5]]
BUDGET: dict[str, Any] = {"evaluations": 1000, "lines": 30_000}


def _floats(*arrays: Any) -> list[Any]:
    return [np.array(array, dtype=float) for array in arrays]


def _times(power: int, array: Any) -> Any:
    """``array`` times 10 to this power, in numbers that are short to write."""
    return np.vectorize(lambda entry: float(f"{entry}e{power}"))(array)


def check_bfgs_update(update: Answer, t: Tester) -> None:
    _check_update(update, t, "bfgs")


def check_dfp_update(update: Answer, t: Tester) -> None:
    _check_update(update, t, "dfp")


def _check_update(update: Answer, t: Tester, method: Method) -> None:
    see, s, y = "11-quasi-newton#def-bfgs-dfp", [10, 20], [50, 10]

    def judge(*arguments: Any) -> None:
        secants.judge_update(t, update, method, *_floats(*arguments))

    with t.check(f"H₊ is given by the {method.upper()} formula", 1, see):
        judge(SMALL, s, y)
        judge(LARGER, [20, -10, 30], [10, 40, 50])
        judge([[2]], [30], [70])

    with t.check("Every pair with sᵀy > 0 is used", 0.25, see):
        with adding("Here Hy is close to s, but not equal to it."):
            judge(SMALL, [110.00002, 80], y)
        with adding(THRESHOLD):
            secants.updated(t, update, *_floats(SMALL, [1000, 0], [5e-5, 1000]))

    with t.check("The units of s and y do not matter", 0.5, see):
        judge(SMALL, s, y)
        with adding(UNITS):
            for a, b in [(-7, -7), (-21, -21), (9, -9), (-9, 9), (15, 15)]:
                judge(_times(a - b, SMALL), _times(a, s), _times(b, y))

    with t.check("Nothing is padded or floored, however nearly singular H or H₊ is", 0.25, see):
        secants.judge_extremes(t, update, method)

    with t.check("Integer arrays work, and the arguments stay unchanged", 0.5, see):
        secants.judge_update(t, update, method, np.array(SMALL), np.array(s), np.array(y))
        t.inputs_unchanged()


def theorems_bfgs_update(update: Answer, t: Tester) -> None:
    _update_theorems(update, t, "bfgs")


def theorems_dfp_update(update: Answer, t: Tester) -> None:
    _update_theorems(update, t, "dfp")


def _update_theorems(update: Answer, t: Tester, method: Method) -> None:
    with t.check("H₊ meets the secant equation, and is positive definite", 2):
        angles, verdicts = [20, 40, 60, 78], []
        for angle in angles:
            H, s, y = secants.full_case(4, t.rng, np.cos(np.radians(angle)), 1e4)
            new = t.array(update(H, s, y), (4, 4), "H₊")
            t.holds(updates.secant_equation(H, new, s, y))
            verdicts.append(updates.stays_definite(H, new, s, y))
            t.holds(verdicts[-1])
        curves = {
            "your H₊": [verdict.measured[0] for verdict in verdicts],
            "a positive floor": [verdict.bound[0] for verdict in verdicts],
        }
        t.show(
            "For four random pairs H₊y = s, and the eigenvalues of H₊ stay above a positive floor.",
            by_step(curves, "least eigenvalue", "angle between s and y, in degrees", angles),
        )

    claim = "is the nearest to H" if method == "bfgs" else "has the inverse nearest to that of H"
    with t.check(f"Of all such matrices, H₊ {claim}", 3 if method == "bfgs" else 2):
        H, s, y = secants.full_case(5, t.rng, length=1e4)
        new = t.array(update(H, s, y), (5, 5), "H₊")
        t.holds(updates.least_change(H, new, s, y, method=method))
        caption = "Each curve runs through other symmetric matrices that meet the secant equation."
        if method == "bfgs":
            t.show(f"{caption} Yours is the nearest to H.", nearest("H", H, new, y, s))
        else:
            plot = nearest("B", inv(H), inv(new), s, y)
            t.show(f"{caption} The inverse B₊ of yours is the nearest to B = H⁻¹.", plot)

    with t.check("On a quadratic, n exact steps find x* and Q⁻¹", 1):
        secants.judge_termination(t, update, 4)


def check_sr1_update(update: Answer, t: Tester) -> None:
    see = "11-quasi-newton#thm-sr1"

    def judge(*arguments: Any) -> None:
        secants.judge_sr1(t, update, *_floats(*arguments))

    with t.check("B₊ is given by the SR1 formula", 0.5, see):
        judge(SMALL, [10, 20], [70, 90])
        judge(LARGER, [20, -10, 30], [170, -40, 250])
        judge([[2]], [30], [70])

    with t.check("rᵀs, sᵀy and the eigenvalues of B may have either sign", 0.5, see):
        judge(SMALL, [10, 20], [30, 40])
        judge([[2, 1], [1, -3]], [10, 20], [70, -40])
        judge([[-2, 1], [1, -3]], [10, 20], [-40, 20])

    with t.check("B is kept when r = 0 or r ⊥ s, also up to rounding", 0.5, see):
        for s, y in [([1, 2], [4, 7]), ([1, 2], [6, 6]), ([1, 0], [2 + 2e-15, 3])]:
            secants.judge_skip(t, update, *_floats(SMALL, s, y))
        secants.judge_skip(t, update, *_floats(LARGER, [1, 0, 0], [4 - 2e-15, 1, 3]))

    with t.check("B is updated whenever rᵀs is clear of the threshold", 0.5, see):
        judge(SMALL, [1, 0], [2.0015, 11])
        judge(SMALL, [10, 20], [0, 0])
        judge([[0, 0], [0, 0]], [10, 20], [70, 90])
        for a, b in [(-3, -3), (4, -6), (-20, 15), (8, 8)]:
            judge(_times(b - a, SMALL), _times(a, [10, 20]), _times(b, [70, 90]))
        for a in (-6, -9):
            secants.judge_unpadded(t, update, *_floats(SMALL, *_times(a, [[10, 20], [70, 90]])))

    with t.check("Integer arrays work, and the arguments stay unchanged", 0.5, see):
        secants.judge_sr1(t, update, np.array(SMALL), np.array([10, 20]), np.array([70, 90]))
        t.inputs_unchanged()


def theorems_sr1_update(update: Answer, t: Tester) -> None:
    with t.check("The change is symmetric, has rank one and gives B₊s = y", 2):
        sizes = {}
        for label, cosine in [("rᵀs > 0", 0.6), ("rᵀs < 0", -0.6)]:
            B, s, r = secants.full_case(4, t.rng, cosine)
            new = t.array(update(B, s, B @ s + r), (4, 4), "B₊")
            t.holds(updates.symmetric_rank_one(B, new, s, B @ s + r))
            sizes[label] = np.linalg.svd(new - B, compute_uv=False)
        t.show(
            "For two random pairs B₊s = y, and all eigenvalues of B₊ − B but one are rounding.",
            by_step(sizes, "absolute value", "eigenvalue of B₊ − B, largest first", [1, 2, 3, 4]),
        )

    with t.check("Any n independent steps on a quadratic give B = Q", 2, "11-quasi-newton#thm-sr1"):
        B, Q = np.eye(5), with_spectrum(np.linspace(2, 9, 5), t.rng)
        matrices: list[Any] = [B]
        for s in rotation(5, t.rng):
            matrices.append(t.array(update(matrices[-1], s, Q @ s), (5, 5), "B₊"))
        t.close(matrices[-1], Q, "B after 5 updates")
        t.show(
            "In 5 variables, 5 steps in random directions give B = Q, up to rounding.",
            by_step({"your B": norm(matrices - Q, axis=(1, 2))}, "‖B − Q‖"),
        )


def check_quasi_newton(solver: Answer, t: Tester) -> None:
    see, bowl = "11-quasi-newton#alg-bfgs", written_quadratic(SMALL, x0=[7, -2])
    quarter = Examiner(t, solver, search=constant_search(0.25))
    flat = written_problem(
        "(x @ Q @ x / 2 + np.sum(x**4) / 4) / 500",
        "(Q @ x + x**3) / 500",
        [3, -2, 4],
        "(Q + np.diag(3 * x**2)) / 500",
        Q=np.array(LARGER, dtype=float),
    )

    with t.check("Each step is α times −Hg, and then H is updated", 1, see, **BUDGET):
        quarter.steps(bowl, 5)

    with t.check("It stops at the first iterate with ‖g‖₂ ≤ tol", 0.5, see, **BUDGET):
        for tol in (6.38, 6.37, 0.5, 13.0):
            quarter.stops(bowl, tol, 20)
        for x0 in _floats([-7, 2], [0, 0]):
            quarter.stops(replace(bowl, x0=x0), 5.0, 20)

    with t.check("It takes max_iter steps if tol is not reached", 0.5, see, **BUDGET):
        for max_iter in (2, 1, 0):
            quarter.stops(bowl, 1e-8, max_iter)

    with t.check(
        "The run is right where sᵀy is negative, zero or barely positive", 1, see, **BUDGET
    ):
        hill = written_problem(
            "np.sum(x**4) / 4 - x @ Q @ x / 2", "x**3 - Q @ x", [0.3, 0.1], Q=bowl.Q
        )
        with adding("When sᵀy ≤ 0, skip the update, but nothing else in the loop."):
            quarter.steps(hill, 2)
        quarter.steps(hill, 7)
        # A good pair comes before the bad one. Then sᵀy is barely negative, and then zero.
        saddle = [[1, 0], [0, -1]]
        quarter.steps(written_quadratic([[2, 1], [1, -1]], x0=[3, -1]), 5)
        quarter.steps(written_quadratic(saddle, x0=[1, 1.000001]), 2)
        quarter.steps(written_quadratic(saddle, x0=[2, 2]), 3)
        replace(quarter, strict=True).steps(written_quadratic(saddle, x0=[1000, 999.99995]), 2)

    with t.check("It stops for no other reason", 0.5, see, evaluations=30_000, lines=300_000):
        keep = formula("lambda H, s, y: H")

        def stops(alpha: float, problem: Problem, tol: float, max_iter: int) -> None:
            Examiner(t, solver, keep, constant_search(alpha)).stops(problem, tol, max_iter)

        with adding("Along this run f rises, but only tol and max_iter may end it."):
            stops(1, bowl, 1e-8, 3)
        stops(0.25, written_problem("3 * x[0] - x[1]", "np.array([3.0, -1.0])", [7, -2]), 0.5, 3)
        # The first step is long. The others are tiny beside x, and so is their gain beside f.
        far = "(x - 1e12) @ Q @ (x - 1e12) / 2 - 1e15", "Q @ (x - 1e12)"
        stops(0.25, written_problem(*far, [1e12 + 7, 2e12], Q=np.diag([1.0, 4.0])), 1e-8, 4)
        stops(0.4, bowl, 1e-18, 70)
        stops(0.001, bowl, 1e-8, 260)

    with t.check("Every step uses the update and the α that it is given", 0.5, see, **BUDGET):
        Examiner(t, solver, dfp, constant_search(0.25)).steps(bowl, 3)
        Examiner(t, solver, dfp).steps(flat, 4)
        for alpha, power in [(1.5, 9), (1e-6, 3)]:
            start = replace(bowl, x0=_times(power, [7, -2]))
            Examiner(t, solver, search=constant_search(alpha)).steps(start, 3)
        c = formula("np.geomspace(1, 1000, 30)")
        stiff = written_problem("c @ x**2 / 2", "c * x", np.ones(30), "np.diag(c)", c=c)
        Examiner(t, solver).steps(stiff, 23)
        Examiner(t, solver, search=constant_search(0.01)).steps(bowl, 53)
        doubling = replace(quarter, update=formula("lambda H, s, y: 2 * H"))
        with adding("Here Hy = s already, but only sᵀy decides whether update is called."):
            doubling.steps(written_quadratic(np.eye(2), x0=[70, -20]), 2)

    with t.check("The units of f and x do not matter", 1, see, **BUDGET):
        quarter.steps(bowl, 4)
        with adding("In ordinary units, your run on this problem was right."):
            for power in (-6, -35, 15):
                sized = written_problem(
                    "1 + x @ Q @ x / 2", "Q @ x", _times(power, [7, -2]), Q=bowl.Q
                )
                replace(quarter, strict=True).steps(sized, 4)
            for power in (-18, 18):
                scaled = written_quadratic(_times(power, SMALL), x0=[7, -2])
                Examiner(t, solver, strict=True).steps(scaled, 2)
            quarter.stops(scaled, 2e19, 2)
        replace(quarter, strict=True).steps(written_quadratic([[7e12]], x0=[7]), 2)

    with t.check("An integer x0 works, and the arguments stay unchanged", 0.5, see, **BUDGET):
        quarter.steps(replace(bowl, x0=np.array([7, -2])), 3)
        t.inputs_unchanged()


def theorems_quasi_newton(solver: Answer, t: Tester) -> None:
    see = "11-quasi-newton#alg-bfgs"
    with t.check("BFGS and DFP finish a quadratic in n steps", 4, see, **BUDGET):

        def finish(update: Any, n: int) -> Any:
            p = drawn_problem(f"random_quadratic({n}, 10, rng)", t.rng)
            exam = Examiner(t, solver, update, model_search(p, exact=True))
            xs = exam.steps(p, n + 2, theorem=lambda xs: terminates_on_quadratic(p, xs, tol=1e-6))
            return norm([p.grad(x) for x in xs], axis=1)

        curves = {"BFGS, n = 5": finish(bfgs, 5), "DFP, n = 3": finish(dfp, 3)}
        t.show("With exact searches, ‖g‖ drops to rounding at step n.", by_step(curves, "‖g‖"))

    with t.check("BFGS converges superlinearly", 4, see, **BUDGET):
        # A finite run shows the rate more clearly on some problems than on others. So this one
        # is fixed up to a rotation, which BFGS does not notice. Its units keep sᵀy large.
        source = """
            from coursekit.problems.variables import change_variables
            change_variables(problems.random_convex(3, 10, np.random.default_rng(1)), rotation)
        """
        p = rescaled(library_problem(source, rotation=rotation(3, t.rng)), 1e12, 1e6)
        exam = Examiner(t, solver, search=halving_search)
        xs = exam.steps(p, 30, gain=1e-8, theorem=lambda xs: superlinear_rate(p, xs))
        errors = norm(xs - np.array(p.x_star), axis=1)
        t.show(
            "The share of the error that a step leaves jumps about, but it heads for zero. "
            "At a linear rate it would level off.",
            by_step({"your run": errors[1:] / errors[:-1]}, "new error / old error"),
        )


def check_lbfgs_direction(direction: Answer, t: Tester) -> None:
    see = "11-quasi-newton#alg-two-loop"
    g = [3, -1, 2]
    s = [[10, 20, 0], [20, -10, 30], [0, 30, -10]]
    y = [[50, 10, 20], [10, 40, 50], [-20, 40, 10]]

    def judge(g: Any, s: Any, y: Any, gamma: float = 0.4, rtol: float = 1e-8) -> None:
        pairs = list(zip(_floats(*s), _floats(*y)))
        secants.judge_two_loop(t, direction, np.array(g, dtype=float), pairs, gamma, rtol)

    with t.check("With no pair, d = −γg", 0.5, see):
        judge(g, [], [])
        judge(g, [], [], 2.5)

    with t.check("With one pair, d = −Hg for one BFGS update of γI", 0.5, see):
        judge(g, s[:1], y[:1])
        judge(g, s[:1], y[:1], 1.0)
        judge([0, 0, 0], s[:1], y[:1])

    with t.check("With several pairs, d = −Hg for their updates, the oldest first", 1, see):
        judge(g, s[:2], y[:2])
        judge(g, s, y, 2.5)

    with t.check("The units of g, s and y do not matter", 0.5, see):
        judge(g, s[:2], y[:2])
        with adding(UNITS):
            for a, b in [(-7, -7), (-21, -21), (9, -9), (-9, 9), (15, 15)]:
                judge(_times(b, g), _times(a, s[:2]), _times(b, y[:2]), float(f"4e{a - b - 1}"))

    with t.check("Every pair is used, and there may be more pairs than variables", 0.5, see):
        judge([3, -1], [pair[:2] for pair in s[::2] * 2], [pair[:2] for pair in y[::2] * 2])
        w = np.arange(1.0, 7.0)
        pairs = [
            (formula(f"90 * np.cos({k} * w)", w=w), formula(f"w * 70 * np.cos({k} * w)", w=w))
            for k in range(1, 23)
        ]
        secants.judge_two_loop(t, direction, w[::-1].copy(), pairs, 0.4)
        secants.judge_long_history(t, direction)
        judge([3, -1], [[1000, 0]], [[5e-5, 1000]], rtol=1e-6)
        for a in (9, -9):  # One pair is far shorter than the other.
            judge(g, [_times(a, s[0]), _times(-a, s[1])], [_times(a, y[0]), _times(-a, y[1])])

    with t.check("Integer vectors work, and the arguments stay unchanged", 0.5, see):
        secants.judge_two_loop(t, direction, np.array(g), list(zip(np.array(s), np.array(y))), 2)
        t.inputs_unchanged()


def theorems_lbfgs_direction(direction: Answer, t: Tester) -> None:
    with t.check("The direction is that of dense BFGS from γI", 4):
        pairs = [secants.full_case(6, t.rng, length=1e4)[1:] for _ in range(4)]
        g, gamma = t.rng.standard_normal(6), t.rng.uniform(1.5, 3)
        history = g, [s for s, _ in pairs], [y for _, y in pairs], gamma
        d = t.vector(direction(*history), 6)
        t.holds(updates.matches_dense_bfgs(d, *history))
        t.show(
            "With 4 pairs in 6 variables, each entry of your d is that of −Hg, up to rounding.",
            against(d, dense_direction(g, pairs, gamma), "entry of −Hg", "entry of your d"),
        )

    with t.check("With exact searches it finishes a quadratic in n steps", 2):
        p = random_quadratic(4, 10, t.rng)
        path: list[Any] = [p.x0]
        s_list: list[Any] = []
        for _ in range(4):
            g = np.asarray(p.grad(path[-1]), dtype=float)
            d = t.vector(direction(g, list(s_list), [p.Q @ s for s in s_list], 0.2), 4)
            s_list.append(-(g @ d) / (d @ p.Q @ d) * d)
            path.append(path[-1] + s_list[-1])
        t.holds(terminates_on_quadratic(p, path, tol=1e-9))
        t.show(
            "In 4 variables, with every pair kept, ‖g‖ drops to rounding at step 4.",
            by_step({"your directions": norm([p.grad(x) for x in path], axis=1)}, "‖g‖"),
        )
