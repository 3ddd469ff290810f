"""The public checks of 01-optimality."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from coursekit.arrays import Vector
from coursekit.marking.failure import CallFailure, Failure
from coursekit.marking.formulas import drawn_problem, formula, written_problem
from coursekit.marking.judges.objectives import hessian, rotation
from coursekit.marking.judges.optimality.cases import POINTS, QUADRATICS
from coursekit.marking.judges.optimality.local_models import (
    POINT_KINDS,
    Answer,
    judge_model,
    judge_order,
    judge_point,
    judge_quadratic,
    model_of,
    quadratic_pair,
)
from coursekit.marking.judges.optimality.mistakes import (
    Rival,
    point_rivals,
    quadratic_rivals,
    sole_rival,
)
from coursekit.marking.paste import Invocation
from coursekit.marking.tester import Tester
from coursekit.problems import Problem
from coursekit.theorems.optimality import second_order_sufficient
from coursekit.theorems.rates import q_rate
from coursekit.theorems.taylor import remainder_order

if TYPE_CHECKING:
    from matplotlib.axes import Axes

USES = {"minimize_quadratic": ["classify_point"]}

CUBIC = written_problem(
    "x[0] ** 2 * x[1] + 2 * x[1] ** 2",
    "np.array([2 * x[0] * x[1], x[0] ** 2 + 4 * x[1]])",
    [2, 3],
    "np.array([[2 * x[1], 2 * x[0]], [2 * x[0], 4]])",
)


def check_taylor_model(taylor_model: Answer, t: Tester) -> None:
    """The values of both models."""
    see, judge = "03-optimality#thm-taylor", partial(judge_model, t, taylor_model)
    points = [np.array([5.0, 7.0]), np.array([-4.5, 4.25]), CUBIC.x0]

    with t.check("Without hess, the model is f(x) + ∇f(x)ᵀs", 1, see):
        judge(CUBIC, 1, points)
    with t.check("With hess, the model adds ½sᵀ∇²f(x)s", 1, see):
        judge(CUBIC, 2, points)
        judge(replace(CUBIC, x0=np.zeros(2)), 2, points[:1])  # ∇f is zero, and ∇²f singular.
    with t.check("It works in any dimension and any units, however near or far y is", 0.5, see):
        for x, y in [
            ([2], [5]),
            ([2, -3, 0.5], [4, 2, -3]),
            ([2.123456, 3.654321], [2.123457, 3.654323]),
            ([2e-9, -3e-9], [5e-9, 4e-9]),
            ([2e-30, -3e-30], [5e-30, 4e-30]),
            ([2e20, -3e20], [5e20, 4e20]),
        ]:
            cubes = written_problem("np.sum(x**3)", "3 * x**2", np.array(x), "np.diag(6 * x)")
            for degree in (1, 2):
                judge(cubes, degree, [np.array(y, dtype=float)])
    with t.check("A model stays as it is when another is built", 0.5, see):
        for degree in (1, 2):
            _two_models(t, taylor_model, degree, points[0])
    with t.check("Integer vectors work, and the arguments stay unchanged", 0.5, see):
        whole = replace(CUBIC, x0=np.array([2, 3]))
        judge(whole, 1, points[1:2])
        judge(whole, 2, points[1:2])
        odd = written_problem("np.sum(x**3) / 7", "3 * x**2 / 7", [2, 3], "np.diag(6 * x / 7)")
        judge(replace(odd, x0=whole.x0), 2, [np.array([5, 8])])
        t.inputs_unchanged()
        judge(replace(CUBIC, x0=points[1]), 2, [np.array([5, 8])])


def _two_models(t: Tester, taylor_model: Answer, degree: int, y: Vector) -> None:
    first = model_of(t, taylor_model, CUBIC, degree)
    before = first(y)
    model_of(t, taylor_model, replace(CUBIC, x0=y), degree)
    t.statements += 1
    if (after := first(y)) != before:
        failure = Failure(
            f"The first model had the value {before:.6g} at y. After a second model was built, "
            f"it has the value {after:.6g} there."
        )
        arguments = CUBIC.f, CUBIC.grad, CUBIC.hess if degree == 2 else None, CUBIC.x0, y
        call = Invocation("", ("f", "grad", "hess", "x", "y"), arguments)
        failure.paste = call.lines().rpartition("\n")[0] + (
            "\nfirst = taylor_model(f, grad, x, hess)\nbefore = first(y)"
            "\nsecond = taylor_model(f, grad, y, hess)\nbefore, first(y)"
        )
        raise failure


def check_classify_point(classify: Answer, t: Tester) -> None:
    """Each row of the table, and the rule for zero."""
    see, judge = "03-optimality#cor-classify-stationary", partial(judge_point, t, classify)
    _words(t, POINTS, see, judge, lambda *args: t.word(classify(*args), POINT_KINDS), point_rivals)
    with t.check("Integer arrays work, and the arguments stay unchanged", 0.25, see):
        judge(np.zeros(2), np.array([[4.0, 1.0], [1.0, 3.0]]), 1e-6, "minimizer")
        judge(np.array([0, 0]), np.array([[2, 1], [1, 1]]), 1e-6, "minimizer")
        t.inputs_unchanged()


def check_minimize_quadratic(minimize: Answer, t: Tester) -> None:
    """The four cases, and the rules for zero."""
    see, judge = "03-optimality#thm-quadratic-cases", partial(judge_quadratic, t, minimize)

    def word(*args: Any) -> str:
        return quadratic_pair(t, minimize(*args))[0]

    _words(t, QUADRATICS, see, judge, word, quadratic_rivals)
    with t.check("Integer arrays work, and the arguments stay unchanged", 0.5, see):
        judge(np.array([[4, 1], [1, 3]]), np.array([2, 5]), "unique")
        judge(np.array([[3, 0], [0, 0]]), np.array([2, 0]), "many")
        judge(np.array([[2, 6], [6, 18]]), np.array([2, 5]), "unbounded")
        t.inputs_unchanged()


def _words(
    t: Tester,
    checks: Sequence[tuple[str, float, list[tuple[Any, ...]]]],
    see: str,
    judge: Callable[..., None],
    word: Callable[..., str],
    rivals: Callable[[], list[Rival]],
) -> None:
    """Run the ``checks``. A wrong word gets a cause if the words for all the cases point to one."""
    everything = [case[:-1] for _, _, cases in checks for case in cases]
    for title, points, cases in checks:
        with t.check(title, points, see):
            for n, case in enumerate(cases):
                try:
                    judge(*case)
                except Failure as failure:
                    if not isinstance(failure, CallFailure) and all(c.passed for c in t.results):
                        with suppress(Failure):
                            if word(*case[:-1]) != case[-1]:
                                words = [word(*args) for args in everything]
                                failure.hint = sole_rival(rivals(), everything, words)
                        t.blame(n)
                    raise


def check_convergence_order(order: Answer, t: Tester) -> None:
    """The estimate, the floor, and the cases without an order."""
    see = "04-rates#alg-order-estimate"

    def judge(
        before: Any, three: Any, after: Any = (), floor: float = 1e-12, rtol: float = 1e-8
    ) -> None:
        old, middle, new = three
        expected = np.log(new / middle) / np.log(middle / old)
        judge_order(t, order, [*before, *three, *after], floor, expected, rtol)

    three = [0.2, 0.03, 0.0007]
    with t.check("With no error below the floor, the last three give the order", 0.75, see):
        judge([0.9, 0.5], three)
        judge([0.9], [0.8, 0.05, 0.02])
    with t.check("The first error below the floor is dropped, and all that follow it", 0.75, see):
        judge([0.9, 0.5], three, [4e-13, 2e-16])
        judge([0.5], three, [0.0])
        judge([0.5], three, [4e-13, 8e-11, 7e-11, 2e-11, 3e-14])
        judge([0.5], three, [0.0004, 0.0003, 0.0002], floor=0.0005)
        judge([0.5], three, [0.000699998], floor=0.000699999)
    with t.check("Three errors are enough, and fewer give None", 0.5, see):
        judge([], three)
        for errors in ([0.2, 0.03], [0.2, 0.03, 4e-13], [0.2], [], [4e-13, *three]):
            judge_order(t, order, errors, 1e-12, None)
    with t.check(
        "It gives None if the last three do not strictly decrease, and only then", 0.75, see
    ):
        for last in ([2, 3, 5], [5, 2, 3], [3, 5, 2], [5, 5, 2], [5, 2, 2]):
            judge_order(t, order, [9.0, 7.0, *last], 1e-12, None)
        judge([0.3, 0.9, 0.9], three)
    with t.check("No threshold but floor, and no cap, limits the errors or the order", 0.5, see):
        judge([5e-40], [2e-40, 3e-42, 7e-45], [4e-51], floor=1e-50)
        judge([5e20], [2e5, 300.0, 7.0], [0.5], floor=2.0)
        judge([], [0.9, 0.89, 2e-11])
        judge([], [0.9, 2e-9, 1.9e-9])
        judge([0.9], [0.5, 0.499999, 0.499997])
        judge([], [1, 0.9999999999999, 0.9999999999997], rtol=0.1)
        slow = formula("1 / np.arange(1, 1201)")
        judge_order(t, order, slow, 1e-12, np.log(1199 / 1200) / np.log(1198 / 1199))
        judge_order(t, order, formula("np.append(4e-13, 1 / np.arange(1, 201))"), 1e-12, None)
    with t.check("Integers work, and the errors stay unchanged", 0.25, see):
        judge([200], [90, 20, 3], [0], floor=0.5)
        t.inputs_unchanged()


def theorems_taylor_model(taylor_model: Answer, t: Tester) -> None:
    """The models are polynomials, and their errors are at most L‖s‖²/2 and M‖s‖³/6."""
    see = "03-optimality#thm-remainder-orders"

    def judge(degree: int) -> None:
        p, d = drawn_problem("random_convex(3, 10, rng)", t.rng), t.rng.normal(size=3)
        model = model_of(t, taylor_model, p, degree)
        t.holds(remainder_order(p, p.x0, d, degree=degree, model=model, halvings=14))
        # One more difference than its degree wipes out a polynomial.
        values = [model(p.x0 + k * d) for k in range(degree + 2)]
        t.expect(
            abs(np.diff(values, degree + 1)[0]) <= 1e-9 * np.abs(values).max(),
            f"Along a line, the model is not a polynomial of degree {degree}.",
        )

    with t.check("The linear model's error is of second order", 3, see):
        judge(1)
    with t.check("The quadratic model's error is of third order", 3, see):
        judge(2)


def theorems_classify_point(classify: Answer, t: Tester) -> None:
    """At all nine stationary points of a quartic, the answers are those of the conditions."""
    see = "03-optimality#thm-second-order-sufficient"
    spectra: dict[str, list[Vector]] = {}

    def draw(ax: "Axes") -> None:
        for (kind, values), marker in zip(sorted(spectra.items()), "^oX"):
            ax.plot(*np.transpose(values), marker, markersize=7, label=f'your "{kind}"')
        ax.axhline(0, color="gray", linewidth=0.8)
        ax.axvline(0, color="gray", linewidth=0.8)
        ax.set(xlabel="least eigenvalue of the Hessian", ylabel="greatest eigenvalue")

    with t.check("Your answers agree with the second-order conditions", 4, see):
        R, w = rotation(2, t.rng), t.rng.uniform(1, 3, 2)
        low, high = -t.rng.uniform(0.8, 1, 2), t.rng.uniform(1.2, 1.5, 2)

        def wells(w: Vector) -> Problem:
            """With z = Rx, the slope along each zᵢ is wᵢzᵢ(zᵢ − lowᵢ)(zᵢ − highᵢ)."""
            a, b = low + high, low * high
            return Problem(
                f=lambda x: float(w @ ((z := R @ x) ** 4 / 4 - a * z**3 / 3 + b * z**2 / 2)),
                grad=lambda x: (w * ((z := R @ x) ** 3 - a * z**2 + b * z)) @ R,
                hess=lambda x: (R.T * w * (3 * (z := R @ x) ** 2 - 2 * a * z + b)) @ R,
                x0=np.zeros(2),
            )

        p, flipped = wells(w), wells(-w)
        for x in np.array(list(product(*zip(low, [0, 0], high)))) @ R:
            kind = "saddle"
            if second_order_sufficient(p, x, tol=1e-8):
                kind = "minimizer"
            elif second_order_sufficient(flipped, x, tol=1e-8):
                kind = "maximizer"
            judge_point(t, classify, p.grad(x), hessian(p, x), 1e-8, kind)
            spectra.setdefault(kind, []).append(np.linalg.eigvalsh(hessian(p, x)))
        t.show("Your answers at the nine stationary points of a quartic, by eigenvalue.", draw)


def theorems_convergence_order(order: Answer, t: Tester) -> None:
    """On the errors of real iterations, the estimate is close to the order that theory gives."""
    see = "04-rates#thm-order-estimate"
    runs: list[tuple[Vector, float]] = []

    def draw(ax: "Axes") -> None:
        for errors, found in runs:
            ax.loglog(errors[:-1], errors[1:], "o-", markersize=4, label=f"your order: {found:.3f}")
        ax.set(xlabel="this error", ylabel="the next error")

    with t.check("Three iterations for a square root have the orders 1, 2 and 3", 4, see):
        a = t.rng.uniform(2, 4)
        updates = {
            1: lambda x: x - (x * x - a) / 6,
            2: lambda x: (x + a / x) / 2,
            3: lambda x: x * (x * x + 3 * a) / (3 * x * x + a),
        }
        for p, update in updates.items():
            path = [np.sqrt(a) + t.rng.uniform(0.3, 0.4)]
            for _ in range(14):
                path.append(update(path[-1]))
            errors = np.abs(np.array(path) - np.sqrt(a))
            result = order(errors, 1e-12)
            t.expect(result is not None, f"These errors have an order near {p}, not None.")
            found = t.number(result, "the order")
            t.close(found, p, "the order (give or take 0.25)", atol=0.25)
            t.holds(q_rate(errors, constant=0.9, order=round(found), floor=1e-12))
            runs.append((errors[errors > 1e-12], found))
        t.show("On logarithmic axes, the errors of order p lie along a line of slope p.", draw)
