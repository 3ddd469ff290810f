"""The checks of chapters 5 to 8 in awkward units: no false alarm, and no violation excused."""

import warnings
from functools import partial

import numpy as np
import pytest
from scipy import optimize

import coursekit
from coursekit.methods.exact_search import exact_search
from coursekit.methods.nonlinear_cg import beta_fletcher_reeves, nonlinear_cg
from coursekit.methods.strong_wolfe import strong_wolfe_search
from coursekit.problems import Problem, quadratic, with_spectrum
from coursekit.theorems import conjugate, gradient, line_search
from coursekit.theorems import nonlinear_cg as ncg
from tests.theorems.awkward import awkward, judge_all


def descend(problem, step, count):
    xs = [problem.x0]
    for _ in range(count):
        g = problem.grad(xs[-1])
        xs.append(xs[-1] - step(xs[-1], g) * g)
    return np.array(xs)


def scipy_run(problem, method, **options):
    xs = [problem.x0]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        optimize.minimize(
            problem.f,
            problem.x0,
            jac=problem.grad,
            method=method,
            callback=lambda x: xs.append(x.copy()),
            options={"gtol": 0, "maxiter": 60, **options},
        )
    return [x for x in xs if np.isfinite(x).all()]  # with gtol = 0, SciPy may end by dividing by 0


def constant_steps(seed):
    p = awkward(seed, scale_variables=seed % 5 == 0).problem
    alpha = 1 / p.L
    xs, C = descend(p, lambda x, g: alpha, 170), gradient.constant_step_decrease(p.L, alpha)
    return {
        "descent": line_search.descent(p, xs),
        "armijo": line_search.armijo(p, xs, c1=0.5),
        "decrease": line_search.sufficient_decrease(p, xs, C),
        "angle": line_search.angle_condition(p, xs, 1.0),
        "direction": gradient.steepest_descent(p, xs),
        "1/√k": gradient.gradient_norm_rate(p, xs, C),
        "1/k": gradient.convex_rate(p, xs, alpha),
        "linear": gradient.linear_rate(p, xs, C),
        "strongly convex": gradient.strongly_convex_rate(p, xs, alpha),
        "distance": gradient.distance_rate(p, xs, alpha),
    }


def backtracked_steps(seed):
    p = awkward(seed, scale_variables=False).problem
    first = 3 / p.L

    def step(x, g):
        alpha = first
        while p.f(x - alpha * g) > p.f(x) - 0.3 * alpha * (g @ g) and alpha > 1e-30 * first:
            alpha /= 2
        return alpha

    xs = descend(p, step, 90)
    xs = xs[: 1 + np.append(np.diff(xs, axis=0).any(axis=1), False).argmin()]
    return {
        "armijo": line_search.armijo(p, xs, c1=0.3),
        "length": line_search.backtracked_step(p, xs, alpha0=first, c1=0.3),
    }


def wolfe_steps(seed):
    p = awkward(seed).problem
    with np.errstate(all="ignore"):
        runs = {method: scipy_run(p, method) for method in ("BFGS", "CG")}
    runs["ours"] = coursekit.minimize(p.f, p.x0, grad=p.grad, tol=0, max_iter=60).iterates
    verdicts = {}
    for name, xs in runs.items():
        # Ours and SciPy's CG settle for an Armijo step when the search fails.
        steps = partial(line_search.wolfe, strong=True) if name == "BFGS" else line_search.armijo
        if len(xs) > 1:
            verdicts[f"steps of {name}"] = steps(p, xs)
            verdicts[f"Zoutendijk, {name}"] = line_search.zoutendijk(p, xs)
            verdicts[f"sum, {name}"] = line_search.zoutendijk_sum(p, xs)
    return verdicts


def conjugate_gradient_steps(seed):
    p = awkward(seed, scale_variables=False).problem
    search = partial(strong_wolfe_search, c2=0.3)
    solve = partial(nonlinear_cg, p.f, p.x0, grad=p.grad, beta=beta_fletcher_reeves, max_iter=40)
    tol = 1e-6 * np.linalg.norm(p.grad(p.x0))
    xs, exact = solve(step=search, tol=tol).iterates, solve(step=exact_search, tol=tol).iterates
    return {
        "recurrence": ncg.cg_recurrence(p, xs, "fletcher-reeves"),
        "descent": ncg.fletcher_reeves_descent(p, xs, 0.3),
        "sufficient descent": ncg.sufficient_descent(p, xs, "fletcher-reeves", 0.5),
        "decrease": ncg.fletcher_reeves_decrease(p, xs, 1e-4, 0.3),
        "zero slope": line_search.zero_slope(p, exact),
        "angle rate": line_search.angle_rate(p, exact, 0.2),
    }


def far_quadratic(seed):
    """½xᵀQx − bᵀx with x* up to 1e8 from the origin, so that its terms cancel."""
    rng = np.random.default_rng(seed)
    n, height = int(rng.integers(3, 8)), 10.0 ** rng.choice([-8, 0, 8])
    Q = height * with_spectrum(np.linspace(1, rng.choice([4, 30]), n), rng)
    x_star = rng.choice([0, 1, 1e2, 1e4, 1e8]) * rng.uniform(-1, 1, n)
    return quadratic(Q, Q @ x_star, x_star + rng.standard_normal(n)), rng


def linear_cg(p, count, beta_factor=1.0):
    xs, g = [p.x0], p.grad(p.x0)
    d = -g
    for _ in range(count):
        alpha = -(g @ d) / (d @ p.Q @ d)
        xs.append(xs[-1] + alpha * d)
        g, old = g + alpha * p.Q @ d, g
        d = -g + beta_factor * (g @ g) / (old @ old) * d
    return xs


def quadratic_steps(seed):
    p, rng = far_quadratic(seed)
    n = p.x0.size
    xs = descend(p, lambda x, g: g @ g / (g @ p.Q @ g) if g.any() else 0.0, 150)
    cg, D = linear_cg(p, n + 2), np.linalg.eigh(p.Q)[1].T
    return {
        "zero slope": line_search.zero_slope(p, xs),
        "zig-zag": gradient.zigzag(p, xs),
        "Kantorovich": gradient.kantorovich(p, xs),
        "inequality": gradient.kantorovich_inequality(p.Q, [D[0] + D[-1], *D]),
        "distance": gradient.distance_rate(p, descend(p, lambda x, g: 1 / p.L, 200), 1 / p.L),
        "conjugacy": conjugate.conjugacy(p.Q, D),
        "separability": conjugate.separability(p, D, rng.standard_normal((3, n))),
        "conjugate steps": conjugate.conjugate_steps(p, cg),
        "subspace": conjugate.expanding_subspace(p, cg),
        "Krylov": conjugate.krylov_minimizer(p, cg),
        "termination": conjugate.finite_termination(p, cg),
        "√κ": conjugate.sqrt_kappa_rate(p, cg),
        "n steps": ncg.n_step_quadratic(p, cg, 1e-2),
    }


@pytest.mark.parametrize(
    "runs",
    [constant_steps, backtracked_steps, wolfe_steps, conjugate_gradient_steps, quadratic_steps],
)
def test_a_correct_run_never_fails(runs):
    judge_all(runs, "fails", 0.6)


def test_a_step_that_may_not_be_a_wolfe_step_does_not_refute_zoutendijk():
    assert not any(verdict.fails for verdict in wolfe_steps(438).values())


def a_step_that_overshoots(seed):
    """Good steps down to a distance r, then one that lands farther out on the other side."""
    case, r = awkward(seed), [1e-1, 1e-2, 1e-3][seed // 6 % 3]
    p = case.problem
    z = (p.x0 - case.shift) / case.units
    xs = case.point(np.outer([1, 0.4, r, -1.5 * r], z))
    verdicts = {
        "armijo": line_search.armijo(p, xs),
        "wolfe": line_search.wolfe(p, xs),
        "decrease": line_search.sufficient_decrease(p, xs, 1e-3 * p.mu / p.L**2),
        "linear": gradient.linear_rate(p, xs, 1e-3 / p.L),
        "strongly convex": gradient.strongly_convex_rate(p, xs, 1e-3 / p.L),
        "Fletcher-Reeves": ncg.fletcher_reeves_decrease(p, xs, 1e-4, 0.3),
        "uphill": line_search.descent(p, case.point(np.outer([1, 0.4, r, 1.5 * r], z))),
        "too short": line_search.wolfe(p, case.point(np.outer([1, 0.4, r, 0.95 * r], z))),
        "not exact": line_search.zero_slope(p, case.point(np.outer([r, 0.3 * r], z))),
    }
    assert all(v.fails for v in verdicts.values()), (seed, verdicts)
    assert {v.first_failure for name, v in verdicts.items() if name != "not exact"} == {2}
    return verdicts


def steps_that_go_astray(seed):
    case = awkward(seed, scale_variables=False)
    p = case.problem
    turn = np.eye(p.x0.size)
    turn[0, 1], turn[1, 0] = 0.05, -0.05
    xs = [p.x0]
    for _ in range(8):
        xs.append(xs[-1] - turn @ p.grad(xs[-1]) / p.L)
    crawl, long = descend(p, lambda x, g: 1e-3 / p.L, 30), descend(p, lambda x, g: 0.2 / p.L, 3)
    return {
        "direction": gradient.steepest_descent(p, xs),
        "angle": line_search.angle_condition(p, xs, 1.0),
        "recurrence": ncg.cg_recurrence(p, xs, "polak-ribiere"),
        "zig-zag": gradient.zigzag(p, long),
        "length": line_search.backtracked_step(p, crawl, alpha0=1 / p.L),
        "1/k": gradient.convex_rate(p, crawl, 1 / p.L),
        "1/√k": gradient.gradient_norm_rate(p, crawl, 10 / p.L),
        "distance": gradient.distance_rate(p, [*long, long[-2]], 1 / p.L),
    }


def wrong_quadratic_steps(seed):
    p, rng = far_quadratic(seed)
    n = p.x0.size
    cg, V = linear_cg(p, n, beta_factor=0.0), rng.standard_normal((n, n))
    crawl = descend(p, lambda x, g: 1e-3 / p.L, 12)
    return {
        "Kantorovich": gradient.kantorovich(p, crawl),
        "conjugacy": conjugate.conjugacy(p.Q, V),
        "Gram-Schmidt": conjugate.gram_schmidt(p.Q, V, np.linalg.qr(V.T)[0].T),
        "separability": conjugate.separability(p, V, rng.standard_normal((3, n))),
        "conjugate steps": conjugate.conjugate_steps(p, cg),
        "subspace": conjugate.expanding_subspace(p, cg),
        "Krylov": conjugate.krylov_minimizer(p, cg),
        "termination": conjugate.finite_termination(p, cg),
        "√κ": conjugate.sqrt_kappa_rate(p, crawl),
        "n steps": ncg.n_step_quadratic(p, crawl, 1e-2),
    }


@pytest.mark.parametrize(
    "runs", [a_step_that_overshoots, steps_that_go_astray, wrong_quadratic_steps]
)
def test_a_violation_never_holds(runs):
    judge_all(runs, "holds", 0.6)


def test_armijo_fails_when_f_rises_far_from_the_origin():
    p = Problem(f=lambda x: (x[0] - 1e7) ** 2, grad=lambda x: 2 * (x - 1e7), x0=np.array([1e7 + 1]))
    assert line_search.armijo(p, 1e7 + np.array([[1], [-1.5], [2]])).first_failure == 0


@pytest.mark.parametrize(
    "f", [lambda x: x[0] ** 2 - 2e8 * x[0] + 1e16, lambda x: 1e18 + (x[0] - 1e8) ** 2]
)
@pytest.mark.parametrize("moves", [[1, -1.5, 2], [1, 0.5, 0.25]])
def test_armijo_does_not_apply_when_the_same_f_is_computed_with_no_digit_left(f, moves):
    p = Problem(f=f, grad=lambda x: 2 * (x - 1e8), x0=np.array([1e8 + 1]))
    verdict = line_search.armijo(p, 1e8 + np.reshape(moves, (-1, 1)))
    assert verdict.undecided and not verdict.holds and "rounding" in verdict.reason


def test_steps_that_rounding_hides_are_marked_and_the_rest_are_judged():
    p = awkward(1, shape="log cosh", scale_variables=False).problem
    verdict = line_search.armijo(p, descend(p, lambda x, g: 1 / p.L, 170), c1=0.5)
    assert verdict.holds and not verdict.hidden[:10].any() and verdict.hidden[-10:].all()
