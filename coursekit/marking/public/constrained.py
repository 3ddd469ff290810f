"""The public checks of 09-constrained."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from coursekit.marking.formulas import drawn_problem, written_problem
from coursekit.marking.judges.constrained.answers import (
    COMPLEMENTARITY,
    CONDITIONS,
    DUAL,
    OPEN,
    PRIMAL,
    REFUSED,
    STATIONARITY,
    STRICT,
    VERDICTS,
    PointJudge,
)
from coursekit.marking.judges.constrained.points import (
    Row,
    cubic_point,
    written_kkt_point,
    written_point,
)
from coursekit.marking.judges.constrained.runs import ResidualRuns, System
from coursekit.marking.tester import Tester
from coursekit.theorems import equality_newton, kkt

USES = {"kkt_residuals": ["active_set"], "second_order_check": ["active_set", "kkt_residuals"]}
COLORS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7")
EVALUATIONS = 1000


def check_active_set(function: Callable[..., Any], t: Tester) -> None:
    see, judge = "14-kkt#def-active-set", PointJudge(t, function).active
    equality = Row(0, equality=True)

    with t.check(
        "It lists the numbers of the equalities, and of inequalities with no slack", 1, see
    ):
        judge(written_point([Row(0), Row(3), Row(0), Row(0.5), Row(2)]), 1e-8)
        mixed = [Row(2), equality, Row(0.25), equality, Row(0)]
        judge(written_point(mixed, [0, 0, 0]), 1e-8, causes=True)

    with t.check("Values within tol of zero are active, and no others", 1, see):
        # At the origin, the values of linear constraints have no rounding.
        for tol, x in [(0.01, None), (1e-6, [300.0, -200.0]), (1e-20, [0.0, 0.0]), (2, None)]:
            rows = [Row(0.8 * tol), Row(1.2 * tol), Row(-0.8 * tol), Row(0.6 * tol, 0, True)]
            judge(written_point([*rows, Row(5000)], x=x), tol)
        judge(written_point([Row(0.002), Row(-0.0005, 0, True), Row(0.0005)]), 1e-3)

    with t.check("Special cases: none or all active, integers, and arguments unchanged", 0.5, see):
        for rows in ([Row(0.4), Row(2)], [Row(0)] * 3, [Row(1), Row(0)], [equality], []):
            judge(written_point(rows, x=[2, -1]), 1e-8)
        t.inputs_unchanged()


def check_kkt_residuals(function: Callable[..., Any], t: Tester) -> None:
    see, judge = "14-kkt#thm-kkt", PointJudge(t, function).residual
    # No two values, multipliers, products or sums of these coincide.
    mixed = [Row(4.5, -0.7), Row(-0.4, -2.6, True), Row(-1.1, -1.7), Row(-0.3, 3.8)]
    met = [Row(2.5, 0.6), Row(0, -3.5, True)]

    with t.check("The first number is the stationarity residual", 0.75, see):
        judge(written_point(mixed, [1.3, -2.9]), STATIONARITY, causes=True)
        judge(written_point(met, [0.5, -0.2, 0.9], bends=[np.eye(3) + 1]), STATIONARITY)

    with t.check("The second number is the primal feasibility residual", 0.75, see):
        judge(written_point(mixed, [1.3, -2.9]), PRIMAL, causes=True)
        for value in (1.6, -1.6):
            judge(written_point([Row(value, 2, True), Row(-0.3), Row(0.7, 0, True)]), PRIMAL)
        judge(written_point(met), PRIMAL)

    with t.check("The third number is the dual feasibility residual", 0.5, see):
        judge(written_point(mixed, [1.3, -2.9]), DUAL, causes=True)
        judge(written_point([Row(0, 4, True), Row(2, -1.5), Row(0, -0.5)]), DUAL)
        judge(written_point([Row(0, 4, True), Row(0, -1.5), Row(2, 0.5)]), DUAL)
        judge(written_point(met), DUAL)

    with t.check("The fourth number is the complementarity residual", 0.5, see):
        rows = [Row(4.5, -0.7), Row(-2.2, 2.6, True), Row(1.1, 1.7), Row(-0.3, 3.8)]
        judge(written_point(rows, [1.3, -2.9]), COMPLEMENTARITY, causes=True)
        for worst in (Row(3, 1.5), Row(-3, 1.5), Row(-3, -1.5)):
            judge(written_point([Row(0, 2, True), worst, Row(8), Row(0, 7)]), COMPLEMENTARITY)

    with t.check("Small and large residuals are returned as they are", 0.5, see):
        rows = [Row(0, 1, True), Row(-6e-13, 1.5), Row(0, -7e-13)]
        judge(written_point(rows, [0, 8e-13], x=[0.0, 0.0]), *range(4))
        rows = [Row(6e-20, 2e-20, True), Row(-3e-20, 5e-20), Row(0, -7e-20)]
        judge(written_point(rows, [0, 8e-20], x=[0.0, 0.0]), *range(4), places=50)
        judge(written_point(rows[1:], x=[0.0, 0.0]), PRIMAL, places=50)
        rows = [Row(6e12, 2e12, True), Row(-3e12, 5e12), Row(0, -7e12)]
        judge(written_point(rows, [0, 8e12], x=[0.0, 0.0]), *range(4))

    with t.check("Special cases: one kind missing, integers, and arguments unchanged", 0.5, see):
        for rows in ([Row(1.5, -2, True)], [Row(-1.5, -2)], [Row(0.5, 3), Row(2, 1)], []):
            at = written_point(rows, [0.5, -0.25], x=[2, -1])
            judge(at._replace(multipliers=at.multipliers.astype(int)), *range(4))
        t.inputs_unchanged()


def theorems_kkt_residuals(function: Callable[..., Any], t: Tester) -> None:
    title = "Each condition is broken alone, and only its residual notices"
    with t.check(title, 4, "14-kkt#thm-kkt"):
        force, *sizes = t.rng.uniform(0.3, 0.9, 5).round(2)
        sound = [Row(0, force), Row(0, -1.5, True), Row(2)]
        points = [
            written_point(sound, [0, 0, 0]),
            written_point(sound, [0, -sizes[0], 0]),
            written_point([*sound, Row(-sizes[1])], [0, 0, 0]),
            written_point([*sound, Row(0, -sizes[2])], [0, 0, 0]),
            written_point([*sound, Row(1, sizes[3])], [0, 0, 0]),
        ]
        conditions = (
            lambda at: kkt.stationarity(*at),
            lambda at: kkt.primal_feasibility(at.problem, at.x),
            lambda at: kkt.dual_feasibility(*at),
            lambda at: kkt.complementarity(*at),
        )
        table = []
        for broken, at in enumerate(points, -1):
            found = [t.number(r, "each residual") for r in PointJudge(t, function).residuals(at)]
            for entry, size in enumerate(found):
                # The other conditions hold by construction, so a zero for them needs no verdict.
                if entry == broken or abs(size) >= 1e-9:
                    verdict = conditions[entry](at)
                    agrees = verdict.fails and size > 1e-3
                    t.expect(agrees, f"{verdict} But your residual for it is {size:.3g}.")
            table.append(found)

        def draw(ax: Any) -> None:
            for i, (name, column) in enumerate(zip(CONDITIONS, np.transpose(table))):
                places = np.arange(5) + 0.16 * (i - 1.5)
                ax.vlines(places, 0, column, color=COLORS[i])
                ax.plot(places, column, "os^D"[i], color=COLORS[i], label=name)
            ax.set_xticks(range(5), ["none", "stationarity", "primal", "dual", "compl."])
            ax.set(xlabel="the condition that is broken", ylabel="your residuals", ylim=(-0.1, 1.8))

        t.show("All four vanish at the KKT point. At each other point, exactly one does not.", draw)


def check_second_order_check(function: Callable[..., Any], t: Tester) -> None:
    see, judge = "14-kkt#thm-kkt-second-order", PointJudge(t, function).verdict
    line, wall, bend = Row(0, 2, True), Row(0, 0.25), np.array([[3, 1, 0], [1, 4, 1], [0, 1, 5]])

    with t.check("The verdict follows the least eigenvalue of ZᵀWZ", 1, see):
        for rows, n in [([line], 2), ([line], 3), ([line, Row(0, 3, True)], 4)]:
            judge(written_kkt_point(rows, n, 0.25, across=-4))
            judge(written_kkt_point(rows, n, -0.25, across=4))
        judge(written_kkt_point([line], 3, -20, across=4))

    with t.check("The verdict is right for every kind of constraint and multiplier", 1, see):
        for held in (wall, Row(0, -2, True), Row(0, 0, True)):
            judge(written_kkt_point([held], 2, 0.5))
            judge(written_kkt_point([held, Row(0, 3)], 3, 0.5))
        for free in (Row(1.5), Row(0), Row(0, 1e-12)):
            judge(written_kkt_point([line, free], 2, -0.5))
            judge(written_kkt_point([free, wall], 3, -0.25))
        judge(written_kkt_point([line, Row(0, 0.0005)], 2, -0.5, tol=1e-3), 1e-3)
        judge(written_kkt_point([Row(0, 1e-9)], 2, 0.5, tol=1e-11), 1e-11)
        judge(written_kkt_point([Row(0, 1e12, True), wall], 3, 0.5))

    with t.check("The verdict is right when the constraints are curved", 1, see):
        for sign, least in [(1, 0.25), (1, -0.25), (-1, 0.25), (-1, -0.25)]:
            for held in [line, Row(0, -3, True)] if least > 0 else [wall]:
                judge(written_kkt_point([held], 2, least, bends=[sign * bend[:2, :2]]))
            bends = [3 * sign * bend[::-1, ::-1], sign * bend, 2 * bend]
            judge(written_kkt_point([wall, line, Row(1.5)], 3, least, bends=bends))
        judge(written_kkt_point([Row(1.5), line], 3, -0.25, bends=[-bend, bend]))
        # Each term of W counts: one that is not held, one with a tiny λ, one with a tiny bend.
        for lam, size, tol in [(5e-4, 1e3, 1e-3), (1e-9, 1e9, 1e-11), (1e8, 1e-9, 1e-6)]:
            rows, bends = [Row(0, lam)], [size * bend[:2, :2]]
            judge(written_kkt_point(rows, 2, -lam * size, across=0, bends=bends, tol=tol), tol)
        judge(cubic_point(True))
        judge(cubic_point(False))

    with t.check("The verdict is right when an eigenvalue is near zero", 0.75, see):
        for least, tol in [(0, 1e-8), (0.0009, 1e-3), (0.0011, 1e-3), (1e-9, 1e-11), (0.4, 0.5)]:
            for signed in sorted({least, -least}):
                judge(written_kkt_point([line], 2, signed), tol)
        judge(written_kkt_point([line], 3, 0))
        judge(written_kkt_point([line], 3, -5))  # The other eigenvalue is 0.
        judge(written_kkt_point([line], 3, 0.0011), 1e-3)
        stiff = 1e6 * np.outer([2, -1, 0], [2, -1, 0])
        judge(written_point([line], [0, 0, 0], W=stiff + 1e-4 * np.eye(3)))
        for sign in (1, -1):
            judge(written_point([line], W=sign * 1e-18 * bend[:2, :2]), 1e-20)

    with t.check("The two extremes: nothing held, and no direction left", 0.5, see):
        for rows, least in [([Row(1)], 0.5), ([Row(1), Row(0)], -0.5), ([Row(2)], 0), ([], -0.5)]:
            judge(written_kkt_point(rows, 2, least))
        judge(written_kkt_point([line, wall], 2, -3))
        judge(written_kkt_point([wall, Row(0, 3), Row(1)], 2, 0, across=0))

    with t.check("Integer vectors work, and the arguments stay unchanged", 0.25, see):
        for least in (0.25, -0.25):
            at = written_kkt_point([line], 2, least, bends=[bend[:2, :2] / 4])
            judge(at._replace(x=at.x.astype(int), multipliers=at.multipliers.astype(int)))
        t.inputs_unchanged()


def theorems_second_order_check(function: Callable[..., Any], t: Tester) -> None:
    with t.check("Each verdict is what the theorem allows", 4, "14-kkt#thm-kkt-second-order"):
        force, turn = t.rng.uniform(1, 2, 2).round(1)
        rows, bends = [Row(0, force), Row(0, -1, True), Row(1)], turn * np.linspace(0, 2, 5)
        curvatures, found = force * (turn - bends), []
        for bend, least in zip(bends, curvatures):
            at = written_kkt_point(rows, 3, least, bends=[bend * np.eye(3)])
            found.append(t.word(function(*at, 1e-8), VERDICTS))
            if least < 0:
                verdict = kkt.second_order_necessary(*at)
                allowed = REFUSED if verdict.fails else OPEN
            else:
                verdict = kkt.second_order_sufficient(*at)
                allowed = STRICT if verdict.holds else OPEN
            message = f"{verdict} The right verdict here is {allowed!r}, and not {found[-1]!r}."
            t.expect(found[-1] == allowed, message)

        def draw(ax: Any) -> None:
            ax.axhline(0, color="#555555", linewidth=0.8)
            ax.plot(bends, curvatures, ":", color="#555555")
            for word, marker, color in zip(VERDICTS, "^vo", COLORS):
                said = np.array(found) == word
                ax.plot(bends[said], curvatures[said], marker, color=color, label=f"you: {word}")
            ax.set(xlabel="bend κ of the constraint, ∇²c = κI", ylabel="least critical curvature")

        caption = "As one constraint bends more and more, the KKT point stops being a minimizer."
        t.show(f"{caption} Your verdict changes where the curvature crosses zero.", draw)


def check_equality_newton(solver: Callable[..., Any], t: Tester) -> None:
    see, runs = "15-equality-newton#alg-infeasible-newton", ResidualRuns(t, solver)
    bowl = System.bowl([2, 1, -1], [[3, 5, -2]], [-3])

    def check(title: str, points: float) -> Any:
        return t.check(title, points, see, evaluations=EVALUATIONS)

    with check("It takes the full Newton step in x and λ when that passes the test", 1.5):
        runs.steps(bowl, 3)
        runs.steps(System.bowl([3, 2, 1, -2], [[4, -3, 3, -2], [2, 1, 4, 1]], [-3, -4]), 3)
        runs.steps(System.bowl([1, 3], [[3, 5], [5, 2]], [5, -3]), 2)

    with check("It stops at the first ‖r‖ ≤ tol, or after max_iter steps", 1.25):
        for max_iter in (2, 1, 0):
            runs.stops(bowl, 1e-8, max_iter)
        runs.stops(bowl, 0.01, 10)
        runs.threshold(bowl)

    with check("Special cases: starts at or near the solution, a tiny f, and a long run", 0.25):
        Q, x, A = np.array([[2.0, 1], [1, 3]]), np.array([2.0, -1.0]), np.array([[1.0, 3.0]])
        # In the second case x is right and λ is not, so one step must move λ alone.
        for H, q, tol in [
            (Q, [3, -1], 1e-8),
            (Q, [1, -7], 1e-8),
            (Q / 1e6, [3.001e-6, -1e-6], 1e-12),
        ]:
            f, data = "x @ Q @ x / 2 - q @ x", {"Q": H, "q": np.array(q, dtype=float)}
            objective = written_problem(f, "Q @ x - q", x, "Q.copy()", **data)
            runs.stops(System(objective, A, A @ x), tol, 3)
        runs.stops(System.trough(), 1e-13, 40)

    with check("The steps in x and λ are right when the search must choose α", 1.5):
        runs.steps(System.funnel([2, -3], [[3, 1]], [4]), 3, 0.3, 0.7)
        runs.steps(System.funnel([2, 1], [[2, -2]], [1]), 3, 0.4, 0.6)
        runs.steps(System.funnel([3, 1], [[1, 3]], [4]), 3, 0.3, 0.6)
        # A full step lowers ‖r‖ by 0.3% here, which is enough only for the smaller c₁.
        for c1 in (0.005, 1e-4):
            runs.steps(System.gutter(0.997), 2, c1)
        runs.steps(System.gutter(3000), 2, 0.01, 0.57)  # 29 trials, down to α = 1.5e-7

    with check("It takes the right α when f is +∞ or NaN at a trial point", 1.25):
        for outside, rho in [(np.inf, 0.5), (np.nan, 0.5), (np.inf, 0.7)]:
            runs.steps(System.barrier(np.array([5.0, 2.0, 2.5]), 1.5, outside), 3, rho=rho)

    with check("The data may be tiny or huge", 0.25):
        for height, width, tol in [(1, 1e-20, 1e-27), (1e-20, 1, 1e-27), (1, 1e20, 1e13)]:
            runs.stops(System.funnel_in_units(height, width), tol, 3)

    with check("Integer arguments work, and the arguments stay unchanged", 0.5):
        objective = replace(bowl.objective, x0=bowl.objective.x0.astype(int))
        runs.steps(System(objective, bowl.A.astype(int), bowl.b.astype(int)), 2)
        t.inputs_unchanged()


def theorems_equality_newton(solver: Callable[..., Any], t: Tester) -> None:
    runs = ResidualRuns(t, solver)

    see = "15-equality-newton#thm-residual-decrease"
    with t.check("Each step lowers ‖r‖ by the share c₁α", 4, see, evaluations=2 * EVALUATIONS):
        system = System.cut(drawn_problem("random_convex(5, 30, rng)", t.rng), 2, t.rng)
        run = runs.steps(system, 8, c1=0.3)
        t.holds(equality_newton.residual_decrease(system.problem, run.x, run.lam, c1=0.3))

    title, see = "Ax − b shrinks by 1 − α, and stays zero after a full step", "thm-full-step"
    with t.check(title, 5, f"15-equality-newton#{see}", evaluations=2 * EVALUATIONS):
        x0 = (np.array([6, 3, 2, 1]) * t.rng.uniform(0.8, 1.2, 4)).round(2)
        system = System.barrier(x0, round(t.rng.uniform(1.6, 2), 2), np.inf)
        run = runs.steps(system, 30)
        t.holds(equality_newton.infeasibility_shrinks(system.problem, run.x))
        t.holds(equality_newton.feasible_after_full_step(system.problem, run.x))
        errors = np.abs(run.x @ system.A[0] - system.b[0])
        z = np.hstack([run.x, run.lam])
        full = [np.linalg.norm(system.newton_step(iterate)) for iterate in z[:-1]]
        alphas = np.linalg.norm(np.diff(z, axis=0), axis=1) / full

        def draw(ax: Any) -> None:
            ax.plot(errors, "o-", color=COLORS[0], label="your run")
            promised, style = (1 - alphas) * errors[:-1], {"markersize": 10, "color": COLORS[1]}
            ax.plot(range(1, len(z)), promised, "x", label="(1 − α) times the one before", **style)
            ax.set(xlabel="iterate k", ylabel="‖Axₖ − b‖")

        first = int(np.argmax(errors < 1e-9))
        t.show(f"Each step removes its share α of Ax − b. From iterate {first} on, Ax = b.", draw)
