"""The public checks of 04-conjugate-gradient."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from coursekit.arrays import Matrix, Vector
from coursekit.marking.failure import Drawing
from coursekit.marking.formulas import drawn_problem, formula, written_problem, written_quadratic
from coursekit.marking.judges.conjugate_gradient.runs import (
    Beta,
    LinearExaminer,
    NonlinearExaminer,
    fletcher_reeves,
    judge_basis,
    judge_beta,
    missing_search,
    polak_ribiere_plus,
)
from coursekit.marking.judges.objectives import constant_search, halving_search, model_search
from coursekit.marking.tester import Tester
from coursekit.problems import Problem, Quadratic, quadratic, random_quadratic, with_spectrum
from coursekit.theorems import conjugate
from coursekit.theorems.line_search import descent
from coursekit.theorems.nonlinear_cg import fletcher_reeves_descent

Pairs: TypeAlias = list[tuple[list[float], list[float]]]

USES = {
    "linear_cg": ["conjugate_basis"],
    "beta_polak_ribiere_plus": ["beta_fletcher_reeves"],
    "nonlinear_cg": ["beta_fletcher_reeves", "beta_polak_ribiere_plus"],
}
UNCHANGED = "The arguments stay unchanged"
NEARLY_EQUAL = [3.00002, 4.00003], [3.0, 4.0]

Q2, V2 = np.array([[2.0, 1], [1, 3]]), np.array([[1.0, 2], [3, -1]])
Q3 = np.array([[4.0, 1, -1], [1, 3, 1], [-1, 1, 5]])
Q4 = np.array([[5.0, 1, 0, -2], [1, 4, 1, 0], [0, 1, 7, 2], [-2, 0, 2, 6]])
V3 = np.array([[1.0, 2, 0], [3, -1, 2], [-2, 1, 3]])
# The minimizers are (1, −1, 2) and (1, 2, −1, 3).
THREE = written_quadratic(Q3, [1, 0, 8], [3, 1, -2])
FOUR = written_quadratic(Q4, [1, 8, 1, 14], [3, -1, 2, 2])
ROUND = written_quadratic(2 * np.eye(2), [2, -6], [4, 1])
# FOUR, moved so far that its steps and its gradients are tiny beside x and b.
FAR = written_quadratic(Q4, FOUR.b + Q4 @ np.full(4, 1e13), FOUR.x0 + 1e13)


def check_conjugate_basis(function: Callable[..., Any], t: Tester) -> None:
    see, judge = "07-conjugate-directions#thm-gram-schmidt", partial(judge_basis, t, function)

    with t.check("Each row is conjugate to all earlier ones, and keeps the span", 1.5, see):
        judge(Q2, V2)
        judge(Q3, V3)
        judge(Q4, np.array([[1.0, 0, 2, 0], [0, 0, 1, 0], [2, -1, 0, 3], [1, 4, 0, -1]]))
        judge(Q2, np.array([[1.0, 2], [7, -4]]))
        judge(Q3, np.array([[1.0, 2, 0], [1, 2.1, 0], [0, 0, 1]]))

    with t.check("There may be fewer vectors than variables", 0.5, see):
        judge(Q3, V3[:2])
        judge(Q3, V3[:1])

    with t.check("Q, the vectors and the terms of the sum may be tiny or huge", 0.5, see):
        for height, length in [(1e-12, 1), (1, 1e-12), (1e-30, 1e-30), (1e30, 1e30)]:
            judge(_times(height, Q3), _times(length, V3))
        for lengths in ([1, 1e-10], [1e20, 1e-20], [1e-20, 1e20]):
            judge(Q2, _times(1, np.diag(lengths) @ V2))
        judge(Q2, np.array([[3.0, -1], [3e-7, 1]]))

    with t.check("The arrays may hold integers", 0.5, see):
        judge(Q3.astype(int), V3.astype(int))

    with t.check(UNCHANGED, 0.5, see):
        judge(Q3, V3)
        t.inputs_unchanged()


def theorems_conjugate_basis(function: Callable[..., Any], t: Tester) -> None:
    see = "07-conjugate-directions#thm-expanding-subspace"
    with t.check("Exact steps along the conjugated axes never spoil each other", 4, see):
        p = _rounded(random_quadratic(7, 30, t.rng))
        directions = t.array(function(p.Q, np.eye(7)), (7, 7), "the directions")
        t.holds(conjugate.gram_schmidt(p.Q, np.eye(7), directions))
        path = [p.x0]
        for d in directions:
            path.append(path[-1] - (p.grad(path[-1]) @ d) / (d @ p.Q @ d) * d)
        assert p.x_star is not None
        t.close(path[-1], p.x_star, "the last point")
        t.holds(conjugate.expanding_subspace(p, path[:-1], directions))


def check_linear_cg(solver: Callable[..., Any], t: Tester) -> None:
    see, examiner = "07-conjugate-directions#alg-linear-cg", LinearExaminer(t, solver)

    with t.check("Each step is that of the algorithm", 1.5, see):
        examiner.steps(THREE, 2)
        examiner.steps(FOUR, 4)
        examiner.steps(quadratic(Q3, x0=THREE.x0), 2)
        examiner.steps(quadratic(Q3, THREE.b, np.zeros(3)), 2)
        examiner.steps(_diagonal("np.linspace(1, 300, 50)"), 22)
        # Here β₁ is 2.5e5, and then 6e-9.
        examiner.steps(quadratic(np.diag([1, 1e6]), [1, 1e-3], [0, 0]), 2)
        examiner.steps(_lopsided(1e-4), 2)

    with t.check("It stops at the first iterate with ‖g‖₂ ≤ tol", 1, see):
        _check_tolerance(examiner, examiner)

    with t.check("It takes max_iter steps if tol is not met", 0.75, see):
        for max_iter in (2, 1, 0):
            examiner.stops(FOUR, 1e-8, max_iter)

    # The budget leaves room for products with A that are written as loops.
    with t.check("It stops for no other reason, not even after n steps", 0.5, see, lines=1_500_000):
        examiner.persists(_diagonal("np.geomspace(1, 1e8, 14)"), 1e-4, 32)
        examiner.persists(_diagonal("np.geomspace(1, 1e14, 27)"), 1e-4, 275)
        examiner.persists(FAR, 1e-8, 4, judged=1)
        examiner.persists(_lopsided(1e-20), 1e-30, 3, judged=1)

    with t.check("A, b and x0 may be tiny or huge", 0.75, see):
        _check_units(examiner)

    with t.check("The arrays may hold integers", 0.5, see):
        examiner.steps(replace(THREE, x0=THREE.x0.astype(int)), 2)

    with t.check(UNCHANGED, 0.5, see):
        examiner.steps(THREE, 2)
        t.inputs_unchanged()


def theorems_linear_cg(solver: Callable[..., Any], t: Tester) -> None:
    page, examiner = "07-conjugate-directions", LinearExaminer(t, solver)

    def journey(p: Problem, count: int) -> Matrix:
        path = examiner.journey(p, count)
        t.holds(conjugate.krylov_minimizer(p, path[:2]))
        return path

    with t.check("The steps are conjugate", 3, f"{page}#thm-linear-cg"):
        p = _rounded(random_quadratic(8, 30, t.rng))
        t.holds(conjugate.conjugate_steps(p, journey(p, 7)))

    title = "Each iterate is the best in the span of the steps so far"
    with t.check(title, 3, f"{page}#thm-expanding-subspace"):
        p = _rounded(random_quadratic(7, 30, t.rng))
        path = examiner.journey(p, 6)
        t.holds(conjugate.krylov_minimizer(p, path))
        t.holds(conjugate.expanding_subspace(p, path))

    title = "It needs n steps, or only 3 if A has 3 distinct eigenvalues"
    with t.check(title, 2, f"{page}#thm-cg-termination"):
        runs = {}
        for spectrum in ([1, 3, 5, 7, 9], [1, 4, 9] * 2):
            p = quadratic(with_spectrum(spectrum, t.rng), t.rng.uniform(-1, 1, len(spectrum)))
            path = journey(p, 7)
            t.holds(conjugate.finite_termination(p, path, tol=1e-6))
            runs[f"n = {len(spectrum)}, {len(set(spectrum))} distinct eigenvalues"] = p, path
        t.show("Your residual drops to rounding error at steps 5 and 3.", _gradient_norms(runs))

    with t.check("The error obeys the √κ bound", 2, f"{page}#thm-cg-sqrt-kappa"):
        seeded = f"np.random.default_rng({t.rng.integers(2**32)})"
        A = formula(f"problems.with_spectrum(np.linspace(1, 50, 24), {seeded})")
        p = replace(quadratic(A, t.rng.normal(size=24).round(1)), Q=A)
        t.holds(conjugate.sqrt_kappa_rate(p, journey(p, 18)))


def check_beta_fletcher_reeves(function: Beta, t: Tester) -> None:
    pairs: Pairs = [([2, -1, 3], [1, 4, -2]), ([6, -7], [2, 1]), ([300, 100], [0.2, -0.1])]
    pairs += [([0.001, 0.002], [30, 40]), ([0, 0], [3, 4]), ([-3], [2]), NEARLY_EQUAL]
    _check_beta(t, function, fletcher_reeves, {"β is ‖g_new‖²/‖g_old‖²": pairs})


def check_beta_polak_ribiere_plus(function: Beta, t: Tester) -> None:
    positive: Pairs = [([2, -1, 3], [1, 4, -2]), ([5, -1, 2], [3, 4, 1]), ([300, 100], [0.2, -0.1])]
    positive += [([-0.001, -0.002], [30, 40]), ([-3], [2]), NEARLY_EQUAL]
    others: Pairs = [([1, 2, -1], [3, 6, 1]), ([0.001, 0.002], [30, 40])]
    others += [([0, 0], [3, 4]), ([3, 4], [3, 4])]
    cases = {
        "A positive Polak-Ribière value is returned as it is": positive,
        "β is zero if the Polak-Ribière value is not positive": others,
    }
    _check_beta(t, function, polak_ribiere_plus, cases)


def _check_beta(t: Tester, function: Beta, rule: Beta, cases: dict[str, Pairs]) -> None:
    see, judge = "08-nonlinear-cg#def-beta-rules", partial(judge_beta, t, function, rule)
    g_new, g_old = np.array([2.0, -1, 3]), np.array([1.0, 4, -2])

    for title, pairs in cases.items():
        with t.check(title, 0.75 / len(cases), see):
            for pair in pairs:
                judge(*np.array(pair, dtype=float))

    with t.check("The gradients, and β itself, may be tiny or huge", 0.25, see):
        for scale in (1e-10, 1e-30, 1e30):
            judge(_times(scale, g_new), _times(scale, g_old))
        for scale in (1e-10, 1e-20, 1e20):
            judge(_times(scale, g_new), g_old)

    with t.check("The gradients may hold integers", 0.25, see):
        judge(g_new.astype(int), g_old.astype(int))

    with t.check(UNCHANGED, 0.25, see):
        judge(g_new, g_old)
        t.inputs_unchanged()


def check_nonlinear_cg(solver: Callable[..., Any], t: Tester) -> None:
    see = "08-nonlinear-cg#alg-nonlinear-cg"
    examiner = partial(NonlinearExaminer, t, solver, periodic=False)
    half = formula("lambda g_new, g_old: 0.5 * (g_new @ g_new) / (g_old @ g_old)")
    short = examiner(constant_search(0.1), half)

    # This comes first, since a solver that ignores max_iter runs away in the other checks.
    with t.check("It lists x0, and one iterate for each step up to max_iter", 0.5, see):
        for max_iter in (2, 1, 0):
            short.stops(FOUR, 1e-8, max_iter, judged=0)
        examiner(constant_search(0.01), half).stops(THREE, 1e-8, 12, judged=0)

    with t.check("Until a restart is due, each step is α(−g + βd), for any α and β", 1.25, see):
        short.steps(FOUR, 3)
        examiner(beta=half).steps(FOUR, 4)
        f, grad = "np.sum(x**4) / 4 + x @ Q @ x / 2", "x**3 + Q @ x"
        examiner(halving_search, half).steps(written_problem(f, grad, [1, -2, 0.5], Q=Q3), 3)
        for beta in (-0.2, 30, 1e12):
            examiner(constant_search(0.01), _constant(beta)).steps(THREE, 2)
        examiner(constant_search(0.35), _constant(-5)).steps(FOUR, 2)
        examiner(constant_search(0.5), _constant(5e-9)).steps(_lopsided(1e-6), 2)
        # These steps raise f, and are taken all the same.
        examiner(constant_search(2.5), _constant(0.1)).steps(FOUR, 3)

    with t.check("The steps are right in runs where −g + βd may fail to descend", 1, see):
        examiner(constant_search(0.35), _constant(3)).steps(FOUR, 3)
        # The slope of d₁ is zero for a β between these two.
        for beta in (1.328, 1.3279):
            examiner(constant_search(0.35), _constant(beta)).steps(FOUR, 3)
        examiner(_overshooting(FOUR, "1.8"), polak_ribiere_plus).steps(FOUR, 4)

    with t.check("The steps are right in longer runs, which restart every n steps", 1, see):
        strict = partial(NonlinearExaminer, t, solver)
        strict(constant_search(0.05), half).steps(THREE, 8)
        strict(constant_search(0.05), half).steps(FOUR, 10)
        strict(constant_search(0.1), half).steps(written_quadratic([[3]], x0=[5]), 3)
        once = _overshooting(FOUR, "1.8 if np.allclose(x, x0) else 0.6")
        strict(once, polak_ribiere_plus).recounts(FOUR, 11)
        c = formula("np.arange(1.0, 22)")
        wide = written_problem("c @ x**2 / 2", "c * x", np.ones(21), c=c)
        strict(constant_search(0.02), _constant(0.5)).steps(wide, 23)

    with t.check("It stops at the first iterate with ‖g‖₂ ≤ tol, and no sooner", 0.75, see):
        _check_tolerance(examiner(model_search(FOUR, exact=True)), examiner(constant_search(0.5)))
        examiner(constant_search(0.001), _constant(0.1)).persists(THREE, 1e-8, 110, judged=1)
        examiner(constant_search(2.5), _constant(0.1)).persists(THREE, 1e-8, 14, judged=1)
        short.persists(FAR, 1e-8, 4, judged=1)
        examiner(constant_search(0.5)).persists(_lopsided(1e-20), 1e-30, 3, judged=1)

    with t.check("f and x may be tiny or huge", 0.5, see):
        _check_units(examiner())
        tiny = _scaled(FOUR, 1e-30, 1)
        examiner(constant_search(0.35e30), _constant(3)).steps(tiny, 3)

    with t.check("x0 may hold integers, and stays unchanged", 0.5, see):
        short.steps(replace(THREE, x0=THREE.x0.astype(int)), 2)
        short.steps(THREE, 2)
        t.inputs_unchanged()


def theorems_nonlinear_cg(solver: Callable[..., Any], t: Tester) -> None:
    page, examiner = "08-nonlinear-cg", partial(NonlinearExaminer, t, solver, periodic=False)

    title = "On a quadratic with exact searches, both rules give linear CG"
    with t.check(title, 4, f"{page}#alg-nonlinear-cg"):
        p, runs = drawn_problem("random_quadratic(5, 20, rng)", t.rng), {}
        for name, beta in {"FR": fletcher_reeves, "PR+": polak_ribiere_plus}.items():
            path = examiner(model_search(p, exact=True), beta).journey(p, 7)
            t.holds(conjugate.krylov_minimizer(p, path))
            t.holds(conjugate.finite_termination(p, path, tol=1e-5))
            runs[name] = p, path
        t.show("Your two runs coincide, and end after n = 5 steps.", _gradient_norms(runs))

    title = "With strong Wolfe steps, Fletcher-Reeves descends by a margin"
    with t.check(title, 2, f"{page}#thm-fletcher-reeves-descent"):
        p = drawn_problem("random_quadratic(6, 30, rng)", t.rng)
        inexact = examiner(_overshooting(p, "1 + 0.3 * np.sin(5 * x.sum())"))
        inexact.steps(p, 3)
        t.holds(fletcher_reeves_descent(p, inexact.journey(p, 14), c2=0.35))

    title = "With PR+ and a search that overshoots, no step sets off uphill"
    with t.check(title, 2, f"{page}#alg-nonlinear-cg"):
        p = drawn_problem("random_quadratic(4, 3, rng)", t.rng)
        t.holds(descent(p, examiner(_overshooting(p, "1.8"), polak_ribiere_plus).journey(p, 8)))


def _check_tolerance(
    exact: LinearExaminer | NonlinearExaminer, landing: LinearExaminer | NonlinearExaminer
) -> None:
    """``exact`` takes the steps of CG on FOUR, and ``landing`` ends in one step on ROUND."""
    # ‖g₀‖ = 20.05, ‖g₁‖ = 7.456 and ‖g₂‖ = 2.129.
    exact.threshold(FOUR, 7.46, 7.45, 2.13, 2.12, 20.0)
    exact.stops(FOUR, 20.1, 10)
    exact.stops(replace(FOUR, x0=np.array([1.0, 2, -1, 3])), 1e-8, 10)
    landing.stops(ROUND, 1e-8, 10)


def _check_units(examiner: LinearExaminer | NonlinearExaminer) -> None:
    for height, width in [(1e-12, 1), (1e-30, 1), (1, 1e-30), (1e30, 1), (1, 1e30)]:
        p = _scaled(FOUR, height, width)
        examiner.steps(p, 4)
        if width == 1:
            examiner.stops(p, float(f"{12 * height:g}"), 10)


def _times(scale: float, values: ArrayLike) -> Matrix:
    """The product, in numbers that print short."""
    return np.vectorize(lambda value: float(f"{scale * value:g}"))(values)


def _scaled(p: Quadratic, height: float, width: float) -> Quadratic:
    return written_quadratic(_times(height, p.Q), _times(height * width, p.b), _times(width, p.x0))


def _rounded(p: Quadratic) -> Quadratic:
    return quadratic(p.Q.round(2), p.b.round(2), p.x0.round(2))


def _diagonal(entries: str) -> Quadratic:
    """A large system that takes three short lines to write."""
    A = formula(f"np.diag({entries})")
    b, x0 = formula(f"np.ones({len(A)})"), formula(f"np.zeros({len(A)})")
    return replace(quadratic(A, b, x0), Q=A, b=b, x0=x0)


def _lopsided(small: float) -> Quadratic:
    """The first step, with α = ½, leaves a gradient of about this size."""
    return written_quadratic(np.diag([2, 3, 5]), [2, small, small], [0, 0, 0])


def _constant(beta: float) -> Beta:
    return formula(f"lambda g_new, g_old: {float(beta)!r}")


def _overshooting(p: Problem, share: str) -> Callable[..., float]:
    return missing_search(p, formula(f"lambda x: {share}", x0=p.x0))


def _gradient_norms(runs: dict[str, tuple[Any, Matrix]]) -> Drawing:
    def draw(ax: Any) -> None:
        for (name, (p, path)), look in zip(runs.items(), ("o-", "x--")):
            norms: Vector = np.linalg.norm([p.grad(x) for x in path], axis=1)
            ax.semilogy(np.maximum(norms, 1e-16), look, label=name)
        ax.set(xlabel="iterate", ylabel="‖gₖ‖")

    return draw
