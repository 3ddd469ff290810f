from dataclasses import replace

import numpy as np
import pytest

from coursekit.methods.heavy_ball import polyak_parameters
from coursekit.methods.prox import project_ball, project_simplex, soft_threshold
from coursekit.problems import quadratic
from coursekit.problems.composite import Composite, planted
from coursekit.problems.penalties import (
    ball_indicator,
    box_indicator,
    l1_penalty,
    simplex_indicator,
)
from coursekit.problems.quadratics import with_spectrum
from coursekit.theorems import proximal as theorems
from tests.constrained.tally import powers, require_mostly
from tests.theorems.awkward import awkward

SEEDS = range(16)
PLAIN = (
    theorems.proximal_steps,
    theorems.fixed_point,
    theorems.proximal_decrease,
    theorems.one_step_inequality,
    theorems.proximal_rate,
    theorems.proximal_linear_rate,
)


def instance(seed, scale_variables):
    """A composite problem in awkward units with a feasible start, its prox, and the units."""
    rng, a = np.random.default_rng([seed, 2]), awkward(seed, scale_variables=scale_variables)
    n, unit, kind = a.units.size, a.units.min(), seed // 6 % 4 if seed > 15 else seed % 4
    x0, x_star = a.problem.x0, a.point(rng.uniform(-0.3, 0.3, n))
    if kind == 0:
        weight = 0.3 * a.height / a.units.max()
        h, prox = l1_penalty(weight), lambda v, step: soft_threshold(v, weight * step)
        x_star = np.where((abs(x_star) < a.units) & (rng.random(n) < 0.5), 0, x_star)
    elif kind == 1 or (a.units != unit).any() or a.shift.any():
        low, high = a.point(-2 * np.ones(n)), a.point(2 * np.ones(n))
        low[0], x0 = x_star[0], np.where(np.arange(n) == 0, x_star + a.units / 2, x0)
        h, prox = box_indicator(low, high), lambda v, step: np.clip(v, low, high)
    elif kind == 2:
        h, prox = ball_indicator(unit), lambda v, step: project_ball(v, unit)
        x_star = prox(100 * x_star, 1)
    else:
        h, prox = simplex_indicator(unit), lambda v, step: project_simplex(v, unit)
        x0, x_star = prox(x0, 1), prox(3 * x_star, 1)
    f, push = a.problem, a.height * rng.uniform(-0.3, 0.3, n) / a.units
    tilt = f.grad(x_star) + h.nearest_subgradient(x_star, push, 1e-14 * unit)
    smooth = replace(
        f,
        f=lambda x: f.f(x) - tilt @ (x - x_star),
        grad=lambda x: f.grad(x) - tilt,
        x0=x0,
        x_star=None,
        f_star=None,
    )
    return Composite(smooth=smooth, h=h, x_star=x_star), prox, a


def by_hand(problem, prox, step, count, momentum=lambda k: 0):
    xs = [y := problem.smooth.x0]
    for k in range(count):
        xs.append(prox(y - step * problem.smooth.grad(y), step))
        y = xs[-1] + momentum(k) * (xs[-1] - xs[-2])
    return np.array(xs)


def newton_on_a_box(seed):
    """Full proximal Newton steps from near x*, where the one active bound stays active."""
    problem, _, a = instance(4 * (seed % 4) + 1 if seed < 16 else 24 * seed + 6 + seed % 6, True)
    f, xs = problem.smooth, [problem.x_star + 0.02 * a.units * (np.arange(a.units.size) > 0)]
    for _ in range(8):
        u = a.units[1:]
        d = u * np.linalg.solve(f.hess(xs[-1])[1:, 1:] * np.outer(u, u), -u * f.grad(xs[-1])[1:])
        xs.append(xs[-1] + np.append(0, d))
    return problem, np.array(xs), a


def rolling(seed, count):
    rng = np.random.default_rng(seed)
    unit, height, kappa = powers(rng), powers(rng), rng.choice([1, 4, 100])
    Q = height / unit**2 * with_spectrum(np.linspace(1, kappa, 3), rng)
    center = unit * rng.choice([0, 1, 1e4, 1e8]) * rng.uniform(-1, 1, 3)
    problem = quadratic(Q, Q @ center, x0=center + unit * rng.uniform(1, 2, 3))
    (step, momentum), xs = polyak_parameters(problem.mu, problem.L), [problem.x0] * 2
    for _ in range(count):
        xs.append(xs[-1] - step * problem.grad(xs[-1]) + momentum * (xs[-1] - xs[-2]))
    return problem, np.array(xs[1:]), unit


def correct_runs(seed):
    problem, prox, a = instance(seed, scale_variables=seed % 5 < 2)
    step = 1 / problem.smooth.L
    xs = by_hand(problem, prox, step, 200)
    rounded = replace(problem, x_star=prox(np.nextafter(problem.x_star, np.inf), 0))
    for check in PLAIN:
        yield check.__name__, check(rounded, xs, step=step)
    xs = by_hand(problem, prox, step, 200, lambda k: k / (k + 3))
    for check in (theorems.accelerated_steps, theorems.accelerated_rate):
        yield check.__name__, check(rounded, xs, step=step)
    points = a.point(3 * np.random.default_rng(seed).standard_normal((6, a.units.size)))
    yield "prox", theorems.prox_inequality(problem.h, prox, points, step=step)
    yield "nonexpansive", theorems.nonexpansive(prox, points, step=step)
    yield "heavy ball", theorems.heavy_ball_rate(*rolling(seed, 300)[:2])
    problem, xs, _ = newton_on_a_box(seed)
    for check in (theorems.proximal_newton_descent, theorems.proximal_newton_rate):
        yield check.__name__, check(problem, xs)


def wrong_runs(seed):
    problem, prox, a = instance(seed, scale_variables=True)
    step, slip = (
        1 / problem.smooth.L,
        1e-4 * a.units * (np.arange(a.units.size) == a.units.argmin()),
    )
    for check, momentum in [
        (theorems.proximal_steps, lambda k: 0),
        (theorems.accelerated_steps, lambda k: k / (k + 3)),
    ]:
        xs = by_hand(problem, prox, step, 4, momentum)
        xs[-1] -= 10 * slip
        yield check.__name__, check(problem, xs, step=step)
    points = a.point(3 * np.random.default_rng(seed).standard_normal((6, a.units.size)))
    off = theorems.prox_inequality(problem.h, lambda v, s: prox(v, s) - slip, points, step=step)
    yield "prox", off

    problem, prox, a = instance(seed, scale_variables=False)
    step, x0, x_star = 1 / problem.smooth.L, problem.smooth.x0, problem.x_star
    near = x_star + 0.05 * (x0 - x_star)
    for check in PLAIN[1:]:
        yield check.__name__, check(problem, [x_star, near], step=step)
    yield "stuck", theorems.fixed_point(problem, [near, near], step=step)
    yield "accelerated_rate", theorems.accelerated_rate(problem, [x_star, near], step=step)
    points = a.point(np.eye(a.units.size))
    stretch = theorems.nonexpansive(lambda v, s: v + (v - a.shift) / 100, points, step=step)
    yield "nonexpansive", stretch
    problem, xs, unit = rolling(seed, 150)
    xs[-1] += 0.02 * unit
    yield "heavy ball", theorems.heavy_ball_rate(problem, xs)
    problem, xs, a = newton_on_a_box(seed)
    yield "descent", theorems.proximal_newton_descent(problem, xs[::-1])
    yield "newton rate", theorems.proximal_newton_rate(problem, [problem.x_star, xs[0]])


def test_a_correct_run_never_fails():
    require_mostly("holds", correct_runs, SEEDS, share=0.6)


def test_a_clear_violation_never_holds():
    require_mostly("fails", wrong_runs, SEEDS)


def test_a_large_entry_does_not_widen_the_box():
    box = box_indicator(0, np.inf)
    assert box(np.array([1e8, -0.5])) == np.inf and box(np.array([1e8, -1e-17])) == 0
    assert box_indicator(1e8, np.inf)(np.array([1e8 - 0.5])) == np.inf
    assert theorems.prox_inequality(box, lambda v, step: v, [[1, -1e-9]], step=1).fails


@pytest.mark.parametrize("check", [theorems.proximal_decrease, theorems.proximal_rate])
def test_a_rise_that_the_size_of_f_hides_decides_nothing(check):
    bowl = quadratic([[1.0]])
    high = replace(bowl, f=lambda x: bowl.f(x) + 1e18)
    problem = Composite(smooth=high, h=l1_penalty(0), x_star=np.zeros(1))
    assert check(problem, [[1], [2], [3]], step=1).undecided


def test_bounds_on_the_state_count_iterates_and_claims_about_a_move_count_steps():
    problem = planted(quadratic([[1.0]]), l1_penalty(0), [0], np.random.default_rng(0))
    verdicts = [check(problem, [[1], [0], [5]], step=1) for check in PLAIN]
    places = [(verdict.claim.unit, verdict.first_failure) for verdict in verdicts]
    assert places == [("step", 1)] * 4 + [("iterate", 2)] * 2
