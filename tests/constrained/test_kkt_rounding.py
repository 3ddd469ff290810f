from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

from coursekit.methods import kkt
from coursekit.methods.farkas import farkas
from coursekit.problems import Problem, quadratic
from coursekit.problems.constrained import Constrained, Constraint, linear_constraint
from coursekit.theorems import kkt as theorems
from tests.constrained.tally import powers, require_mostly
from tests.theorems.awkward import awkward

SEEDS = range(18)


class Planted:
    """A convex problem in awkward units. Constraint 0 is held, 1 has slack, and 2 is an equation.

    In the well-scaled coordinates the minimizer is z = ``z``, and the multipliers are near 1.
    """

    def __init__(self, seed):
        self.rng, self.a = rng, a = np.random.default_rng([seed, 1]), awkward(seed)
        f, n = a.problem, a.units.size
        self.z = rng.uniform(-0.5, 0.5, n) * (rng.random(n) < 0.7)
        self.x, m = a.point(self.z), min(n, 3)
        frame = np.linalg.qr(rng.standard_normal((n, n)))[0] if seed % 3 else np.eye(n)
        self.normals, self.free, self.sizes = frame[[0, 1, -1][:m]], frame[1], powers(rng, m)
        bends, slacks = [rng.choice([0, 0.5]), 0.5, 0], [0, 1, 0]
        self.lam = a.height * (rng.uniform(0.5, 2, 3) * [1, 0, -1])[:m] / self.sizes
        parts = zip(self.normals, self.sizes, bends, slacks, [False, False, True])
        constraints = tuple(self._constraint(*part) for part in parts)
        tilt = f.grad(self.x) - sum(w * c.grad(self.x) for w, c in zip(self.lam, constraints))
        objective = replace(
            f,
            f=lambda x: f.f(x) - tilt @ (x - self.x),
            grad=lambda x: f.grad(x) - tilt,
            x_star=None,
            f_star=None,
        )
        self.problem = Constrained(objective=objective, constraints=constraints)

    def _constraint(self, normal, size, bend, slack, equality):
        units = self.a.units

        def u(x):
            return (x - self.x) / units

        return Constraint(
            c=lambda x: size * (normal @ u(x) - bend * u(x) @ u(x) / 2 + slack),
            grad=lambda x: size * (normal - bend * u(x)) / units,
            hess=lambda x: -size * bend * np.diag(units**-2),
            equality=equality,
            affine=not bend,
            concave=True,
        )

    def at(self, move):
        return self.x + self.a.units * move

    def bent(self, amount):
        """The same KKT point, with this curvature taken away along the free direction."""
        f, v = self.problem.objective, self.free / self.a.units
        Q = amount * self.a.height * np.outer(v, v)
        objective = replace(
            f,
            f=lambda x: f.f(x) - (x - self.x) @ Q @ (x - self.x) / 2,
            grad=lambda x: f.grad(x) - Q @ (x - self.x),
            hess=lambda x: f.hess(x) - Q,
        )
        return replace(self.problem, objective=objective)

    def slsqp(self):
        """SciPy's answer, found in the well-scaled coordinates."""
        f, units, height = self.problem.objective, self.a.units, self.a.height
        constraints = [
            {
                "type": "eq" if c.equality else "ineq",
                "fun": lambda u, c=c, size=size: c.c(self.at(u)) / size,
                "jac": lambda u, c=c, size=size: c.grad(self.at(u)) * units / size,
            }
            for c, size in zip(self.problem.constraints, self.sizes)
        ]
        run = minimize(
            lambda u: f.f(self.at(u)) / height,
            0.3 * self.free,
            jac=lambda u: f.grad(self.at(u)) * units / height,
            constraints=constraints,
            method="SLSQP",
            tol=1e-14,
        )
        return self.at(run.x)


def correct_points(seed):
    p = Planted(seed)
    problem, n = p.problem, p.x.size
    x = np.nextafter(p.at(1e-10 * p.rng.uniform(-1, 1, n)), p.rng.choice([-np.inf, np.inf], n))
    lam = p.lam + 1e-10 * p.a.height / p.sizes * p.rng.uniform(-1, 1, p.lam.size)
    yield "conditions", theorems.kkt_conditions(problem, x, lam)
    yield "exist", theorems.multipliers_exist(problem, x)
    yield "necessary", theorems.second_order_necessary(problem, x, lam)
    yield "sufficient", theorems.second_order_sufficient(problem, x, lam)
    directions = np.array([p.normals[0], p.free, -p.free]) * p.a.units
    yield "descent", theorems.no_feasible_descent(problem, x, directions)
    points = p.at(np.logspace(-9, 0, 4)[:, None] * p.rng.uniform(-1, 1, (4, n)))
    yield "bound", theorems.multiplier_bound(problem, x, lam, points)
    yield "SLSQP", theorems.multipliers_exist(problem, p.slsqp(), tol=1e-5)
    for name, x0 in {"origin": 0 * x, "ones": np.ones(n), "x": p.x}.items():
        elsewhere = replace(problem, objective=replace(problem.objective, x0=x0, hess=None))
        yield f"start at {name}", theorems.kkt_conditions(elsewhere, p.x, p.lam)


def wrong_points(seed, slip=1e-3):
    p = Planted(seed)
    problem, first = p.problem, np.eye(p.lam.size)
    force = slip * p.a.height / p.sizes
    outside, aside = p.at(-slip * p.normals[0]), p.at(30 * slip * p.free)
    yield "primal", theorems.primal_feasibility(problem, outside)
    yield "stationarity", theorems.stationarity(problem, p.x, p.lam + force * first[0])
    yield "dual", theorems.dual_feasibility(problem, p.x, p.lam - force * first[1])
    yield "complementarity", theorems.complementarity(problem, p.x, p.lam + force * first[1])
    pushed = replace(problem.objective, grad=lambda x: problem.objective.grad(x) - push)
    push, tilted = slip * p.a.height * p.free / p.a.units, replace(problem, objective=pushed)
    yield "exist", theorems.multipliers_exist(tilted, p.x)
    yield "descent", theorems.no_feasible_descent(tilted, p.x, [p.free * p.a.units])
    yield "conditions", theorems.kkt_conditions(problem, aside, p.lam)
    yield "bound", theorems.multiplier_bound(problem, p.x, 2 * p.lam, [p.at(p.normals[0] / 10)])
    yield "necessary", theorems.second_order_necessary(p.bent(3), p.x, p.lam)
    yield "sufficient", theorems.second_order_sufficient(p.bent(3), p.x, p.lam)


def certificates(seed, right):
    rng = np.random.default_rng(seed)
    rows, columns = powers(rng, 3), powers(rng, 3)
    B, C = np.linalg.qr(rng.standard_normal((3, 3)))[0], np.empty((3, 0))
    y, slip = np.array([1.0, 0.0, 2.0]), 0 if right else 1e-4
    g, outside = B @ y, B @ [1, -1, 2]
    inner, outer = farkas(g, B), farkas(outside, B)
    scaled = rows[:, None] * B * columns
    off = g + slip * np.eye(3)[rows.argmin()]
    yield "sum", theorems.farkas_combination(rows * off, scaled, C, inner.y / columns, [])
    y[1] = -slip
    yield "signs", theorems.farkas_combination(rows * (B @ y), scaled, C, y / columns, [])
    d = (outer.direction - slip * B[:, 0]) / rows
    yield "behind", theorems.farkas_separation(rows * outside, scaled, C, d)
    near = B @ [1, -1e-4 if right else 0, 2]
    yield "separates", theorems.farkas_separation(rows * near, scaled, C, outer.direction / rows)


def test_a_correct_point_never_fails():
    require_mostly("holds", correct_points, SEEDS, share=0.9)


def test_a_clear_violation_never_holds():
    require_mostly("fails", wrong_points, SEEDS, share=0.9)


@pytest.mark.parametrize("right", [True, False])
def test_farkas_certificates_in_any_units(right):
    require_mostly("holds" if right else "fails", lambda s: certificates(s, right), range(40), 1)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_methods_agree_in_any_units(seed):
    p = Planted(seed)
    problem = replace(p.problem, constraints=p.problem.constraints[::2])
    lam = kkt.kkt_multipliers(problem, p.x)
    assert lam == pytest.approx(p.lam[::2], rel=1e-6, abs=0)
    assert kkt.constraint_qualification(problem, p.x)
    assert kkt.feasible_descent(problem, p.x) is None
    assert kkt.second_order_check(problem, p.x, lam) == "strict minimizer"
    saddle = replace(problem, objective=p.bent(3).objective)
    assert kkt.second_order_check(saddle, p.x, lam) == "not a minimizer"
    with pytest.raises(ValueError, match="KKT point"):
        kkt.critical_cone(problem, p.x, 1.001 * lam)
    push = 1e-3 * p.a.height * p.free / p.a.units
    pushed = replace(problem.objective, grad=lambda x: problem.objective.grad(x) - push)
    d = kkt.feasible_descent(replace(problem, objective=pushed), p.x)
    assert push @ d > 0


def bowl(center, units, x0):
    center, units = np.array(center), np.array(units)
    return Problem(
        f=lambda x: float((((x - center) / units) ** 2).sum()) / 2,
        grad=lambda x: (x - center) / units**2,
        hess=lambda x: np.diag(units**-2.0),
        x0=np.array(x0, dtype=float),
    )


@pytest.mark.parametrize("x0", [(0, 0), (1, 1)])
@pytest.mark.parametrize(
    "center, units",
    [((1e7, 1e7), (1, 1)), ((1e8, 1), (1, 1)), ((1e8, 1), (1e8, 1)), ((1, 1e-8), (1, 1e-8))],
)
def test_neither_a_distant_origin_nor_another_variable_excuses_an_error(center, units, x0):
    wall, move = center[1] + units[1], np.array([0, 0.01 * units[1]])
    problem = Constrained(
        objective=bowl(center, units, x0), constraints=(linear_constraint([0, 1], wall),)
    )
    x, lam = np.array([center[0], wall]), np.array([1 / units[1]])
    theorems.kkt_conditions(problem, x, lam).require()
    assert theorems.primal_feasibility(problem, x - move).fails
    assert theorems.stationarity(problem, x, 1.01 * lam).fails
    assert theorems.stationarity(problem, x + [0.01 * units[0], 0], lam).fails
    assert theorems.complementarity(problem, x + move, lam).fails
    assert theorems.multipliers_exist(problem, x + move).fails
    assert kkt.feasible_descent(problem, x + move, tol=1e-12) == pytest.approx([0, -1])


def test_a_large_force_or_curvature_on_one_variable_hides_none_on_another():
    wall = Constrained(
        objective=bowl((0, 1), (1, 1), (0, 0)), constraints=(linear_constraint([1, 0], 1e8),)
    )
    assert theorems.stationarity(wall, [1e8, 1.01], [1e8]).fails
    assert theorems.multipliers_exist(wall, [1e8, 1.01]).fails
    assert kkt.feasible_descent(wall, [1e8, 1.01]) == pytest.approx([0, -1])
    for sign, kind in [(1, "strict minimizer"), (-1, "not a minimizer")]:
        stiff = Constrained(objective=quadratic(np.diag([1e16, sign])), constraints=())
        assert kkt.second_order_check(stiff, [0, 0], []) == kind
        assert theorems.second_order_necessary(stiff, [0, 0], []).holds == (sign > 0)
        assert theorems.second_order_sufficient(stiff, [0, 0], []).holds == (sign > 0)


def test_curvature_that_comes_from_the_error_in_x_proves_nothing():
    cubic = Problem(
        f=lambda x: x[0] ** 2 + x[1] ** 3,
        grad=lambda x: np.array([2 * x[0], 3 * x[1] ** 2]),
        hess=lambda x: np.diag([2, 6 * x[1]]),
        x0=np.ones(2),
    )
    problem = Constrained(objective=cubic, constraints=())
    for x in ([0, 1e-9], [0, -1e-9]):
        assert kkt.second_order_check(problem, x, []) == "inconclusive"
        theorems.second_order_necessary(problem, x, []).require()
        assert theorems.second_order_sufficient(problem, x, []).fails


def test_rounding_that_hides_a_whole_unit_decides_nothing():
    far = Constrained(
        objective=bowl([1e16], [1], [1e16 + 2]), constraints=(linear_constraint([1], 1e16 + 4),)
    )
    assert theorems.kkt_conditions(far, [1e16], [0]).undecided


@pytest.mark.parametrize("wall", [0, 1e-3, 1, 100])
def test_an_ordinary_problem_allows_an_error_of_about_tol(wall):
    problem = Constrained(
        objective=quadratic(np.eye(2), [wall - 1, 0]),
        constraints=(linear_constraint([1, 0], wall),),
    )
    theorems.kkt_conditions(problem, [wall - 5e-9, 5e-9], [1]).require()
    assert theorems.kkt_conditions(problem, [wall - 1e-6, 0], [1]).fails
    theorems.kkt_conditions(problem, [wall - 1e-6, 0], [1], tol=1e-5).require()
