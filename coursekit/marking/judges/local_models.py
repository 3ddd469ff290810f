"""Judges the answers to 01-optimality."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arrays import Matrix, Objective, Vector
from coursekit.marking.failure import CallFailure
from coursekit.marking.judges.landscapes import hessian
from coursekit.marking.tester import Tester
from coursekit.problems import Problem
from coursekit.theorems.optimality import quadratic_minimizer, quadratic_unbounded

Answer: TypeAlias = Callable[..., Any]

POINT_KINDS = ("not stationary", "minimizer", "maximizer", "saddle", "inconclusive")
QUADRATIC_KINDS = ("unique", "many", "unbounded")


def model_of(t: Tester, taylor_model: Answer, problem: Problem, degree: int) -> Objective:
    """The student's model at the problem's x0, under the budgets."""
    hess = problem.hess if degree == 2 else None
    model = taylor_model(problem.f, problem.grad, problem.x0, hess)
    if not callable(model):
        raise CallFailure(
            "Expected taylor_model to return a function of y, but its result cannot be called.",
            "return the inner function itself, as in `return model`, without calling it.",
        )
    guarded = t.guarded(model)
    return lambda y: t.number(guarded(y), "the model's value")


def judge_model(
    t: Tester, taylor_model: Answer, problem: Problem, degree: int, points: Sequence[Vector]
) -> None:
    """The student's model of this degree has the right value at each of the points."""
    model, x = model_of(t, taylor_model, problem, degree), problem.x0
    value, g, B = problem.f(x), problem.grad(x), (degree - 1) * hessian(problem, x)
    for y in points:
        s = y - x
        slope, bend = g @ s, s @ B @ s / 2
        causes: dict[str, ArrayLike] = {
            "the factor ½ is missing.": value + slope + 2 * bend,
            "the term with the Hessian is missing.": value + slope,
            "the term f(x) is missing.": slope + bend,
            "s is x − y, and not y − x.": value - slope + bend,
            "the argument is used as the step s, but it is the point y.": value
            + g @ y
            + y @ B @ y / 2,
            "only the diagonal of the Hessian is used.": value + slope + np.diag(B) @ s**2 / 2,
            "the gradient is taken at y, and not at x.": value + problem.grad(y) @ s + bend,
            "this is f(y) itself.": problem.f(y),
        }
        what = f"the {'linear' if degree == 1 else 'quadratic'} model's value"
        rounding = 1e-10 * float(abs(value) + abs(slope) + abs(bend))
        t.close(model(y), value + slope + bend, what, atol=rounding, causes=causes)


def judge_point(t: Tester, classify: Answer, g: Vector, B: Matrix, tol: float, kind: str) -> None:
    """``classify`` says that a point with this gradient and Hessian is of this kind."""
    found = t.word(classify(g, B, tol), POINT_KINDS)
    eigenvalues = np.linalg.eigvalsh(B)
    if POINT_KINDS[0] in (found, kind):
        hint = "the first test must compare the 2-norm of g with tol itself."
    else:
        hint = _signs(eigenvalues)
    t.expect(
        found == kind,
        f"With ‖g‖ = {np.linalg.norm(g):.3g}, tol = {tol:.3g} and the eigenvalues "
        f'{_listed(eigenvalues)}, the right answer is "{kind}", not "{found}".',
        hint,
    )


def judge_quadratic(t: Tester, minimize: Answer, Q: Matrix, b: Vector, kind: str) -> None:
    """``minimize`` names this kind of quadratic, and returns a vector that proves it."""
    word, vector = t.parts(minimize(Q, b), 2)
    found = t.word(word, QUADRATIC_KINDS, "the first entry of the pair")
    if found != kind:
        eigenvalues, V = np.linalg.eigh(Q)
        hint = _signs(eigenvalues)
        if {found, kind} == {"many", "unbounded"}:
            hint += " If none is negative, all of b's part in the null space decides."
        t.expect(
            False,
            f"Q has the eigenvalues {_listed(eigenvalues)}, and b has the parts {_listed(b @ V)} "
            f'along their eigenvectors. So the right answer is "{kind}", not "{found}".',
            hint,
        )
    v = t.vector(vector, b.size, "the second entry of the pair")
    if kind == "unbounded":
        t.expect(v.any(), "The direction d is zero, so q does not fall along it.")
        verdict = quadratic_unbounded(Q, b, v)
        backwards = not verdict and quadratic_unbounded(Q, b, -v)
        sign_hint = "q falls along −d. An eigenvector comes with an arbitrary sign."
    else:
        verdict = quadratic_minimizer(Q, b, v, rtol=1e-8)
        backwards = not verdict and quadratic_minimizer(Q, b, -v, rtol=1e-8)
        sign_hint = "x solves Qx = −b, but the gradient of q is Qx − b."
    hint = sign_hint if backwards else ""
    if not (verdict or hint) and kind == "unbounded":
        hint = "d must bend down, or lie in the null space. Eigenvectors are the columns of V."
    t.holds(verdict, hint)


def judge_order(
    t: Tester, order: Answer, errors: ArrayLike, floor: float, expected: float | None
) -> None:
    """``order`` finds this order in the errors, or returns None if none is expected."""
    values = np.array(errors)
    found = order(values, floor)
    case = f"the errors [{_listed(values)}] with floor = {floor:.3g}"
    if expected is None:
        t.expect(found is None, f"Expected None for {case}, but a value was returned.")
        return
    t.expect(found is not None, f"Expected the order {expected:.4g} for {case}, not None.")
    logs = np.log(values[values > floor])
    estimates = np.diff(logs)[1:] / np.diff(logs)[:-1]
    causes = {
        "the quotient of logarithms is upside down.": 1 / expected,
        "the first three errors are used, and not the last three.": estimates[0],
        "errors that follow the first one below the floor are kept.": estimates[-1],
        "log eₖ₊₁/log eₖ ignores the constant C. Use quotients of errors.": logs[-1] / logs[-2],
    }
    t.close(t.number(found, "the order"), expected, f"the order of {case}", causes=causes)


def _signs(eigenvalues: Vector) -> str:
    """The hint for a wrong answer: how the rule for zero reads these eigenvalues."""
    zero = 1e-10 * np.abs(eigenvalues).max()
    signs = ", ".join(
        "+" if value > zero else "−" if value < -zero else "0" for value in eigenvalues
    )
    return f"the signs are misread, or their case is mishandled. By the rule for zero: {signs}."


def _listed(values: Vector) -> str:
    return ", ".join(f"{value:.3g}" for value in values)
