"""Judges the answers to 01-optimality."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arrays import Matrix, Objective, Vector
from coursekit.marking.departure import point
from coursekit.marking.failure import CallFailure, Failure
from coursekit.marking.judges.objectives import hessian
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
        seen = "None" if model is None else "a value that cannot be called"
        raise CallFailure(
            f"Expected taylor_model to return a function of y, but it returned {seen}. "
            "Return the inner function itself, as in `return model`."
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
            "the term with the gradient has the wrong sign, as with s = x − y.": value
            - slope
            + bend,
            "the argument is used as the step s, but it is the point y.": value
            + g @ y
            + y @ B @ y / 2,
            "only the diagonal of the Hessian is used.": value + slope + np.diag(B) @ s**2 / 2,
            "the gradient is taken at y, and not at x.": value + problem.grad(y) @ s + bend,
            "f is evaluated at y, and not at x.": problem.f(y) + slope + bend,
            "this is f(y) itself.": problem.f(y),
        }
        if degree == 2:
            late = s @ hessian(problem, y) @ s / 2
            causes["the Hessian is taken at y, and not at x."] = value + slope + late
            causes["the term with the gradient is missing."] = value + bend
        what = f"the {'linear' if degree == 1 else 'quadratic'} model's value"
        rounding = 1e-10 * float(abs(value) + abs(slope) + abs(bend))
        found = model(y)
        try:
            t.close(found, value + slope + bend, what, atol=rounding, causes=causes)
        except Failure as failure:
            terms = f"f(x) = {value:.6g}, ∇f(x)ᵀs = {slope:.6g}"
            terms += f", ½sᵀ∇²f(x)s = {bend:.6g}" * (degree == 2)
            failure.message += f" With s = {point(s)}, the terms are {terms}."
            raise


def judge_point(t: Tester, classify: Answer, g: Vector, B: Matrix, tol: float, kind: str) -> None:
    """``classify`` says that a point with this gradient and Hessian is of this kind."""
    found = t.word(classify(g, B, tol), POINT_KINDS)
    size = np.linalg.norm(g)
    seen = f"The 2-norm of g is {size:.6g}, {'above' if size > tol else 'within'} tol = {tol:.6g}."
    if POINT_KINDS[0] not in (found, kind):
        seen = f"The Hessian has {_spectrum(np.linalg.eigvalsh(B))}."
    t.expect(found == kind, f'{seen} So the right answer is "{kind}", not "{found}".')


def quadratic_pair(t: Tester, result: Any) -> tuple[str, Any]:
    """The word and the vector that ``minimize_quadratic`` returned."""
    word, vector = t.parts(result, 2)
    if isinstance(vector, str) and not isinstance(word, str):
        t.slip("The pair must have the word first and the vector second, but it is the reverse.")
        word, vector = vector, word
    return t.word(word, QUADRATIC_KINDS, "the first entry of the pair"), vector


def judge_quadratic(t: Tester, minimize: Answer, Q: Matrix, b: Vector, kind: str) -> None:
    """``minimize`` names this kind of quadratic, and returns a vector that proves it."""
    found, vector = quadratic_pair(t, minimize(Q, b))
    values, V = np.linalg.eigh(Q)
    signs = eigenvalue_signs(values)
    if found != kind:
        seen = f"Q has {_spectrum(values)}."
        if signs.min() == 0:
            flat, whole = np.linalg.norm((b @ V)[signs == 0]), np.linalg.norm(b)
            seen += f" The part of b in the null space has norm {flat:.3g}, and ‖b‖ = {whole:.3g}."
        elif not b.any():
            seen += " Here b = 0."
        raise Failure(f'{seen} So the right answer is "{kind}", not "{found}".')
    v = t.vector(vector, b.size, "the second entry of the pair")
    if kind == "unbounded":
        _judge_escape(t, Q, b, v)
        return
    verdict = quadratic_minimizer(Q, b, v, rtol=1e-8)
    if verdict.holds or verdict.undecided:
        t.holds(verdict)
        return
    inverse = np.divide(1, values, out=np.zeros(b.size), where=signs > 0)
    x = V @ (inverse * (b @ V))
    causes = {
        "x solves Qx = −b, but the gradient of q is Qx − b.": -x,
        "this is z, in the variables of the eigenvectors. The point is x = Vz.": x @ V,
        "z is turned back with Vᵀ, but x = Vz.": x @ V @ V,
        "c is Vb, but it must be Vᵀb.": V @ (inverse * (V @ b)),
        "V and Vᵀ have changed places. The eigenvectors are the columns of V.": (inverse * (V @ b))
        @ V,
    }
    fitting = [cause for cause, other in causes.items() if _same(v, other)]
    t.expect(
        t.rounding(v, x, "the minimizer"),
        f'The word "{kind}" is right, but x = {point(v)} is not a minimizer: the gradient Qx − b '
        f"is {point(Q @ v - b, 3)} there. It is zero at {point(x)}.",
        fitting[0] if len(fitting) == 1 else "",
    )


def _judge_escape(t: Tester, Q: Matrix, b: Vector, d: Vector) -> None:
    """q(td) tends to −∞."""
    t.expect(d.any(), "The direction d is zero, so q does not fall along it.")
    verdict = quadratic_unbounded(Q, b, d)
    if verdict.holds or verdict.undecided:
        return
    rows, unit = np.linalg.eigh(Q)[1], d / np.linalg.norm(d)
    hint = ""
    if quadratic_unbounded(Q, b, -d):
        hint = "d has the wrong sign: q falls along −d. An eigenvector comes with either sign."
    elif any(_same(sign * unit, row) for row in rows for sign in (1, -1)):
        is_column = np.isclose(np.abs(unit @ rows), 1).any()
        hint = "" if is_column else "d is a row of V, but the eigenvectors are its columns."
    raise Failure(
        f'The word "unbounded" is right, but q does not fall forever along d = {point(d)}. Here '
        f"dᵀQd = {d @ Q @ d:.3g} and bᵀd = {b @ d:.3g}. "
        "Either dᵀQd must be negative, or it must be zero with bᵀd > 0.",
        hint,
    )


def judge_order(
    t: Tester,
    order: Answer,
    errors: ArrayLike,
    floor: float,
    expected: float | None,
    rtol: float = 1e-8,
) -> None:
    """``order`` finds this order in the errors, or returns None if none is expected."""
    values = np.asarray(errors)
    found = order(values, floor)
    kept = values[np.cumsum(values <= floor) == 0]
    case = f"Of the errors [{_errors(values)}] with floor = {floor:.6g}"
    if len(kept) < 3:
        case += ", fewer than three remain."
    else:
        case += f", the last three that remain are {_errors(kept[-3:])}."
    if expected is None:
        case += " They do not strictly decrease." * (len(kept) >= 3)
        seen = f"{found:.6g}" if isinstance(found, float) else "a value"
        t.expect(found is None, f"{case} So the result must be None, not {seen}.")
        return
    t.expect(found is not None, f"{case} So the order is {expected:.6g}, not None.")
    logs, cut = np.log(kept), len(kept) + 1
    causes = {
        "the quotient of logarithms is upside down.": 1 / expected,
        "the quotient has the wrong sign: one ratio of errors is upside down.": -expected,
        "the first three errors are used, and not the last three.": _estimates(kept)[0],
        "the estimates are averaged. Return the last one.": _estimates(kept).mean(),
        "the last error that remains is left out.": _estimates(kept)[-2:][0],
        "the first error below the floor is kept.": _estimates(values[:cut])[-1],
        "errors that rise above the floor again are kept.": _estimates(values[values > floor])[-1],
        "no error is dropped here, although some are below the floor.": _estimates(values)[-1],
        "log eₖ₊₁/log eₖ ignores the constant C. Use quotients of errors.": logs[-1] / logs[-2],
    }
    try:
        t.close(
            t.number(found, "the order"),
            expected,
            "the order",
            rtol,
            causes=causes if rtol <= 1e-8 else None,
        )
    except Failure as failure:
        failure.message = f"{case} {failure.message}"
        raise


def eigenvalue_signs(values: Vector, zero: float | None = None) -> Vector:
    """1, −1 or 0 for each eigenvalue, by the rule for zero unless ``zero`` is another threshold."""
    zero = 1e-10 * np.abs(values).max() if zero is None else zero
    return 1.0 * (values > zero) - (values < -zero)


def _estimates(errors: Vector) -> Vector:
    drops = np.diff(np.log(errors))
    return drops[1:] / drops[:-1]


def _same(found: Vector, other: Vector) -> bool:
    return bool(other.any() and np.linalg.norm(found - other) <= 1e-8 * np.linalg.norm(other))


def _spectrum(values: Vector) -> str:
    signs = ", ".join("0+−"[int(sign)] for sign in eigenvalue_signs(values))
    return f"the eigenvalues {_listed(values)}, whose signs by the rule for zero are ({signs})"


def _errors(values: Vector) -> str:
    """The ends of a long list, with enough digits to tell its entries apart."""
    if len(values) > 12:
        return f"{_errors(values[:3])}, …, {_errors(values[-3:])}"
    digits = 6 if len({f"{value:.6g}" for value in values}) == len(set(values)) else 15
    return ", ".join(f"{value:.{digits}g}" for value in values)


def _listed(values: Vector) -> str:
    return ", ".join(f"{value:.3g}" for value in values)
