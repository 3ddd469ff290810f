"""The checks of second-order methods in awkward units: right never fails, wrong never holds.

Each family yields (name, verdict) for one seed. Every check must also decide often enough.
"""

from collections import Counter, defaultdict
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from coursekit.methods import modifications, updates
from coursekit.methods.backtracking import backtracking
from coursekit.methods.lbfgs import lbfgs_direction
from coursekit.methods.modified_newton import modified_newton
from coursekit.methods.newton import damped_newton, newton, newton_decrement
from coursekit.methods.quasi_newton import quasi_newton
from coursekit.methods.subproblem import cauchy_point, dogleg_step, solve_subproblem
from coursekit.methods.trust_region import trust_region
from coursekit.problems import Problem, quadratic, with_spectrum
from coursekit.theorems import modified_newton as repairs
from coursekit.theorems import newton as newtons
from coursekit.theorems import quasi_newton as secants
from coursekit.theorems import trust_region as regions
from coursekit.theorems import updates as changes
from tests.theorems import secant_runs
from tests.theorems.awkward import awkward
from tests.theorems.second_order import run, scipy_run, walk

SEEDS = range(12)
pytestmark = pytest.mark.filterwarnings("ignore::scipy.linalg.LinAlgWarning")


def judged(check, *arguments, **options):
    return check.__name__, check(*arguments, **options)


def near(seed, distance=0.1, **options):
    case = awkward(seed, **options)
    p = case.problem
    return case, replace(p, x0=case.shift + distance * (p.x0 - case.shift))


def newton_step(p, x):
    return -np.linalg.solve(p.hess(x), p.grad(x))


def in_other_variables(case, p, seed):
    rng, n = np.random.default_rng(seed), p.x0.size
    A = case.units[:, None] * with_spectrum(np.linspace(1, 3, n), rng) * 10 ** rng.uniform(-4, 4, n)
    b = case.shift * rng.choice([0, 1])
    q = Problem(
        f=lambda z: p.f(A @ z + b),
        grad=lambda z: A.T @ p.grad(A @ z + b),
        hess=lambda z: A.T @ p.hess(A @ z + b) @ A,
        x0=np.linalg.solve(A, p.x0 - b),
    )
    return walk(q, partial(newton_step, q), 5), A, b


def self_concordant(seed):
    """Σ(t − ln t − 1) in awkward units, and points near its minimizer."""
    case, rng = awkward(seed), np.random.default_rng(seed)

    def t(x):
        return 1 + (x - case.shift) / case.units

    offset = rng.choice([0, 1, 1e6])
    p = Problem(
        f=lambda x: offset + np.sum(t(x) - np.log(t(x)) - 1),
        grad=lambda x: (1 - 1 / t(x)) / case.units,
        hess=lambda x: np.diag((t(x) * case.units) ** -2),
        x0=case.point(0.2),
        x_star=case.shift,
        f_star=offset,
    )
    # The bound is attained where one t is below 1 and the others are 1.
    return p, case.point(-np.outer(np.geomspace(0.5, 1e-12, 9), np.eye(p.x0.size)[0]))


def right_newton(seed):
    for scale_variables in (True, False):
        case, p = near(seed, scale_variables=scale_variables)
        rounded = replace(p, x_star=np.nextafter(p.x_star, np.inf))
        for xs in (
            walk(p, partial(newton_step, p), 8),
            walk(p, lambda x, p=p: -np.linalg.inv(p.hess(x)) @ p.grad(x), 8),
            run(newton, p, tol=0, max_iter=8).iterates,
        ):
            yield judged(newtons.newton_steps, p, xs)
            yield judged(newtons.newton_quadratic_rate, rounded, xs)
            yield judged(newtons.newton_gradient_rate, rounded, xs)
            yield judged(newtons.newton_root_rate, p.hess, rounded.x_star, xs, M=p.M)
        yield judged(newtons.affine_invariance, p, xs, *in_other_variables(case, p, seed))
        g, H = p.grad(p.x0), p.hess(p.x0)
        for value in (newton_decrement(g, H), (g @ np.linalg.inv(H) @ g) ** 0.5):
            yield judged(newtons.decrement_value, g, H, value)
        p = near(seed, 1.0 if scale_variables else 0.05, scale_variables=scale_variables)[1]
        if not scale_variables:  # so near x*, μ is almost the least eigenvalue there
            p = replace(p, mu=0.9 * np.linalg.eigvalsh(p.hess(p.x_star))[0])
        xs = run(damped_newton, p, step=partial(backtracking, c1=0.25), tol=0, max_iter=12).iterates
        yield judged(newtons.damped_phase, p, xs, c1=0.25, rho=0.5)
        yield judged(newtons.quadratic_phase, p, xs, c1=0.25)
    yield judged(newtons.self_concordant_gap, *self_concordant(seed))


def wrong_newton(seed):
    case, p = near(seed)
    nudge = 1e-3 * case.units * np.eye(p.x0.size)[seed % p.x0.size]
    xs = walk(p, partial(newton_step, p), 3)
    bent = [xs[0], xs[1] + nudge]
    yield judged(newtons.newton_steps, p, bent)
    yield judged(newtons.affine_invariance, p, bent, *in_other_variables(case, p, seed))
    g, H = p.grad(p.x0), p.hess(p.x0)
    yield judged(newtons.decrement_value, g, H, (1 + 1e-9) * newton_decrement(g, H))
    case, p = near(seed, 1e-3, scale_variables=False)
    halves = walk(p, lambda x: newton_step(p, x) / 2, 2)
    yield judged(newtons.newton_quadratic_rate, p, halves)
    yield judged(newtons.newton_gradient_rate, p, halves)
    yield judged(newtons.newton_root_rate, p.hess, p.x_star, halves, M=p.M)
    yield judged(repairs.unit_steps, p, halves, c1=0.25)
    p = replace(p, M=p.M or p.mu / case.units[0], mu=0.9 * np.linalg.eigvalsh(p.hess(p.x0))[0])
    yield judged(newtons.quadratic_phase, p, halves, c1=0.25)
    yield judged(newtons.damped_phase, p, [case.problem.x0] * 2, c1=0.45, rho=0.5)
    p, points = self_concordant(seed)
    yield judged(newtons.self_concordant_gap, replace(p, f_star=p.f_star - 1e-4), points)


def indefinite(seed):
    rng = np.random.default_rng(seed)
    size, n = 10 ** rng.uniform(-8, 8), rng.integers(2, 8)
    return size * with_spectrum([-1, *rng.uniform(-2, 9, n - 1)], rng), size


def right_repairs(seed):
    A, size = indefinite(seed)
    for delta in (0.1 * size, 1e-8 * size):
        yield judged(
            repairs.nearest_definite, A, modifications.clip_eigenvalues(A, delta), delta=delta
        )
        L, _ = modifications.shifted_cholesky(A, delta, 2)
        yield judged(repairs.bounded_shift, A, L @ L.T, beta=delta, growth=2)
        values, V = np.linalg.eigh(safe := A + 3 * size * np.eye(len(A)))
        yield judged(repairs.keeps_definite_hessian, safe, (V * values) @ V.T, delta=delta)
    for p in (near(seed, scale_variables=False)[1], awkward(seed).problem):
        xs = run(modified_newton, p, modify=lambda B: B, tol=0, max_iter=12).iterates
        yield judged(repairs.unit_steps, p, xs, c1=1e-4)
    for path in (xs, walk(p, lambda x: -np.linalg.inv(p.hess(x)) @ p.grad(x) / 2, 60)):
        for check in (repairs.model_directions, repairs.angle_bound):
            yield judged(check, p, path, [p.hess(x) for x in path[:-1]])
    steepest = walk(p, lambda x: -p.grad(x) / p.L, 40)
    yield judged(repairs.angle_bound, p, steepest, [np.eye(p.x0.size)] * 40)


def wrong_repairs(seed):
    A, size = indefinite(seed)
    identity = size * np.eye(len(A))
    for delta in (0.1 - 1e-9, 0.1 + 1e-9):
        B = modifications.clip_eigenvalues(A, delta * size)
        yield judged(repairs.nearest_definite, A, B, delta=0.1 * size)
    needed = -np.linalg.eigvalsh(A)[0] / size
    for tau in (needed - 1e-9, 0.1 + 2 * needed + 1e-9):
        yield judged(repairs.bounded_shift, A, A + tau * identity, beta=0.1 * size, growth=2)
    safe = A + 3 * identity
    yield judged(repairs.keeps_definite_hessian, safe, safe + 1e-9 * identity, delta=0)
    case, p = near(seed, 0.5)
    step = newton_step(p, p.x0)
    nudge = 1e-2 * case.units * np.eye(step.size)[np.abs(step / case.units).argmin()]
    yield judged(repairs.model_directions, p, [p.x0, p.x0 + step + nudge], [p.hess(p.x0)])
    yield judged(repairs.angle_bound, p, [p.x0, p.x0 + p.grad(p.x0) / p.L], [np.eye(step.size)])


def secant_pair(seed, form):
    """An old matrix, s and y, in the units of an awkward problem."""
    case, rng = awkward(seed), np.random.default_rng(seed)
    p, n = case.problem, case.units.size
    B = (
        case.height
        * with_spectrum(np.geomspace(0.1, 10, n), rng)
        / np.outer(case.units, case.units)
    )
    H = (
        with_spectrum(np.geomspace(0.1, 10, n), rng)
        * np.outer(case.units, case.units)
        / case.height
    )
    s = case.units * rng.standard_normal(n) * 10 ** rng.uniform(-8, 0)
    return H if form == "H" else B, s, p.hess(p.x0) @ s


FORMULAS = {
    ("bfgs", "H"): [updates.bfgs_update, secant_runs.bfgs, secant_runs.bfgs_expanded],
    ("dfp", "H"): [updates.dfp_update, secant_runs.dfp],
    ("bfgs", "B"): [updates.bfgs_update_b],
    ("dfp", "B"): [updates.dfp_update_b],
}


def history(seed):
    case, rng = awkward(seed), np.random.default_rng(seed)
    p = case.problem
    S = case.units * rng.standard_normal((4, p.x0.size))
    Y = S @ p.hess(p.x0)
    return p.grad(p.x0), S, Y, (S[-1] @ Y[-1]) / (Y[-1] @ Y[-1])


def right_updates(seed):
    for (method, form), formulas in FORMULAS.items():
        suited, s, y = secant_pair(seed, form)
        for old in (suited, np.eye(len(s))):
            for formula in formulas:
                data = old, formula(old, s, y), s, y
                yield judged(changes.secant_equation, *data, form=form)
                yield judged(changes.stays_definite, *data, form=form)
                yield judged(changes.least_change, *data, method=method, form=form)
    B, s, y = secant_pair(seed, "B")
    for old in (B, np.eye(len(s))):
        r = y - old @ s
        yield judged(changes.symmetric_rank_one, old, old + np.outer(r, r) / (r @ s), s, y)
    g, S, Y, gamma = data = history(seed)
    H = gamma * np.eye(len(g))
    for s, y in zip(S, Y):
        H = secant_runs.bfgs(H, s, y)
    for d in (lbfgs_direction(*data), -H @ g):
        yield judged(changes.matches_dense_bfgs, d, *data)


def wrong_updates(seed):
    for (method, form), (formula, *_) in FORMULAS.items():
        old, s, y = secant_pair(seed, form)
        new, i = formula(old, s, y), seed % len(s)
        bent, negative = new.copy(), new.copy()
        bent[i, i] *= 1 + 1e-6
        negative[i, i] *= -1e-3
        yield judged(changes.secant_equation, old, bent, s, y, form=form)
        yield judged(changes.stays_definite, old, negative, s, y, form=form)
        other = FORMULAS["dfp" if method == "bfgs" else "bfgs", form][0](old, s, y)
        yield judged(
            changes.least_change, old, 0.99 * new + 0.01 * other, s, y, method=method, form=form
        )
    B, s, y = secant_pair(seed, "B")
    mixed = 0.99 * updates.sr1_update(B, s, y) + 0.01 * updates.bfgs_update_b(B, s, y)
    yield judged(changes.symmetric_rank_one, B, mixed, s, y)
    d = lbfgs_direction(*history(seed))
    d[seed % len(d)] *= 1.001
    yield judged(changes.matches_dense_bfgs, d, *history(seed))


def awkward_quadratic(seed):
    rng = np.random.default_rng(seed)
    n, size = rng.integers(2, 13), 10 ** rng.choice([0, 0, 0, rng.uniform(-8, 8)])
    Q = size * with_spectrum(np.geomspace(1, 10 ** rng.uniform(0.5, 3), n), rng)
    shift = rng.choice([0, 1, 10 ** rng.uniform(0, 8)]) * rng.standard_normal(n)
    return replace(quadratic(Q, Q @ shift), x0=shift + rng.standard_normal(n))


def exact_steps(p, update, inexact=0.0):
    xs, matrices = [p.x0], [np.eye(p.x0.size)]
    for _ in p.x0:
        g = p.grad(xs[-1])
        d = -matrices[-1] @ g
        xs.append(xs[-1] - (1 + inexact) * (g @ d) / (d @ p.Q @ d) * d)
        matrices.append(update(matrices[-1], xs[-1] - xs[-2], p.grad(xs[-1]) - g))
    return xs, matrices[1:]


def barzilai_borwein(p, short):
    xs = walk(p, lambda x: -p.grad(x) / p.L, 1)
    for _ in range(40):
        s, y = xs[-1] - xs[-2], p.grad(xs[-1]) - p.grad(xs[-2])
        if not min(s @ y, y @ y) > 0:
            break
        xs.append(xs[-1] - ((s @ y) / (y @ y) if short else (s @ s) / (s @ y)) * p.grad(xs[-1]))
    return xs


def right_secants(seed):
    case, p = near(seed, 1.0)
    H0 = np.diag(case.units**2 / case.height)
    for xs in (
        quasi_newton(p.f, p.x0, grad=p.grad, H0=H0, tol=0, max_iter=60).iterates,
        scipy_run(p, "BFGS", gtol=0, maxiter=60),
    ):
        yield judged(secants.positive_curvature, p, xs, c2=0.9)
        yield judged(secants.superlinear_rate, p, xs)
    p = near(seed, scale_variables=False)[1]
    for short in (True, False):
        yield judged(secants.barzilai_borwein_range, p, barzilai_borwein(p, short))
    p = awkward_quadratic(seed)
    for update in (updates.bfgs_update, updates.dfp_update):
        xs, matrices = exact_steps(p, update)
        yield judged(secants.terminates_on_quadratic, p, xs)
        yield judged(secants.hereditary_secant, p, xs, matrices)
        yield judged(secants.terminates_on_quadratic, p, exact_steps(p, update, 1e-9)[0])


def wrong_secants(seed):
    p = near(seed, 0.5)[1]
    yield judged(
        secants.positive_curvature, p, walk(p, lambda x: 0.08 * newton_step(p, x), 1), c2=0.9
    )
    yield judged(secants.superlinear_rate, p, walk(p, lambda x: 0.3 * newton_step(p, x), 150))
    p = near(seed, 0.5, scale_variables=False)[1]
    yield judged(secants.superlinear_rate, p, walk(p, lambda x: -p.grad(x) / p.L, 150))
    for alpha in (0.99 / p.L, 1.01 / p.mu):
        xs = walk(p, lambda x: -p.grad(x) / p.L, 1)
        yield judged(secants.barzilai_borwein_range, p, [*xs, xs[-1] - alpha * p.grad(xs[-1])])
    p = awkward_quadratic(seed)
    xs, matrices = exact_steps(p, lambda H, s, y: H)
    yield judged(secants.terminates_on_quadratic, p, xs)
    yield judged(secants.hereditary_secant, p, xs, matrices)


def model(seed):
    case, rng = awkward(seed), np.random.default_rng(seed)
    p = case.problem
    length = np.linalg.norm(newton_step(p, p.x0))
    return p.grad(p.x0), p.hess(p.x0), length * 10 ** rng.uniform(-2, 0.3)


def right_regions(seed):
    A, size = indefinite(seed)
    for data in (model(seed), (size * np.ones(len(A)), A, 10.0 ** (seed % 9 - 4))):
        for solve in (cauchy_point, dogleg_step, solve_subproblem):
            yield judged(regions.cauchy_decrease, *data, solve(*data))
        yield judged(regions.subproblem_optimality, *data, solve_subproblem(*data))
    yield judged(regions.on_dogleg_path, *model(seed), dogleg_step(*model(seed)))
    case = awkward(seed)
    p, radius = case.problem, case.units.max()
    result = run(trust_region, p, radius=radius, eta=0.1, tol=0, max_iter=30)
    yield judged(regions.radius_floor, p, result.iterates, [s.radius for s in result.trace[1:]])
    options = {"initial_trust_radius": radius, "max_trust_radius": 9 * radius, "maxiter": 30}
    for xs in (result.iterates, scipy_run(p, "trust-ncg", gtol=1e-100, **options)):
        yield judged(regions.monotone_values, p, xs)
        yield judged(regions.ratio_test, p, xs, eta=0.1)


def wrong_regions(seed):
    data = model(seed)
    yield judged(regions.cauchy_decrease, *data, 1e-3 * cauchy_point(*data))
    yield judged(regions.subproblem_optimality, *data, 0.999 * solve_subproblem(*data))
    yield judged(regions.on_dogleg_path, *data, (1 - 1e-6) * dogleg_step(*data))
    case, p = near(seed, 0.1)
    away = p.x0 - case.shift
    yield judged(regions.monotone_values, p, [p.x0, case.shift + 1.001 * away])
    yield judged(regions.ratio_test, p, [p.x0, case.shift + 1.001 * away], eta=0.1)
    floor = 3 * np.linalg.norm(p.grad(p.x0)) / (32 * p.L)
    yield judged(regions.radius_floor, p, [p.x0] * 3, [floor, 0.999 * floor])


RIGHT = [right_newton, right_repairs, right_updates, right_secants, right_regions]
WRONG = [wrong_newton, wrong_repairs, wrong_updates, wrong_secants, wrong_regions]


def outcomes(family, forbidden):
    counts = defaultdict(Counter)
    for seed in SEEDS:
        with np.errstate(all="ignore"):
            for name, verdict in family(seed):
                assert verdict.outcome != forbidden, (seed, verdict)
                counts[name][verdict.outcome] += 1
    return counts


@pytest.mark.parametrize("family", RIGHT)
def test_what_is_right_never_fails_and_often_holds(family):
    for name, counts in outcomes(family, "fails").items():
        assert counts["holds"] >= 0.25 * counts.total(), name


@pytest.mark.parametrize("family", WRONG)
def test_what_is_wrong_never_holds_and_often_fails(family):
    for name, counts in outcomes(family, "holds").items():
        assert counts["fails"] >= 0.5 * counts.total(), name


def test_f_may_not_rise_far_from_the_origin():
    p = Problem(f=lambda x: (x[0] - 1e7) ** 2, grad=lambda x: 2 * (x - 1e7), x0=np.array([1e7 + 1]))
    verdict = regions.monotone_values(p, 1e7 + np.array([[1], [-1.5], [2]]))
    assert verdict.require("fails").first_failure == 0
    regions.monotone_values(p, 1e7 + np.array([[1], [-1], [-1]])).require()
    buried = replace(p, f=lambda x: 1e17 + p.f(x))
    assert regions.monotone_values(buried, 1e7 + np.array([[1], [-1.5], [2]])).undecided


def test_exact_zeros_hold():
    p = quadratic(np.diag([1.0, 4.0]), [1, 4])
    for check in (
        newtons.newton_steps,
        newtons.newton_quadratic_rate,
        newtons.newton_gradient_rate,
    ):
        check(p, [[1, 1], [1, 1]]).require()
    regions.monotone_values(p, [[1, 1], [1, 1]]).require()
    newtons.decrement_value([0, 0], p.Q, 0).require()
    changes.matches_dense_bfgs([0, 0], [0, 0], [[1, 1]], [[1, 4]], 1).require()
    changes.least_change([[2]], [[0.25]], [1], [4], method="dfp").require()
    changes.secant_equation([[2]], [[0]], [1], [0], form="B").require()
