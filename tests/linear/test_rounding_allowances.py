import numpy as np
import pytest
from scipy import optimize

from coursekit.methods.bases import find_corners
from coursekit.methods.simplex import simplex as run_simplex
from coursekit.problems.linear import linear_program
from coursekit.problems.linear_examples import workshop
from coursekit.theorems import duality, polyhedra, simplex
from tests.constrained.tally import powers, require_mostly
from tests.linear.netlib import read_netlib

SEEDS = range(20)
SHOP = workshop()


class Units:
    """A bounded program with Ax ≤ b and x ≥ 0, and the same one shifted and in other units."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        m, n = rng.integers(2, 5, 2)
        A = rng.uniform(0.5, 2, (m, n)) * (rng.random((m, n)) < 0.8)
        A[0], A[:, 0] = rng.uniform(0.5, 2, n), rng.uniform(0.5, 2, m)
        self.plain = linear_program(-rng.uniform(1, 2, n), A, rng.uniform(1, 2, m))
        self.rows, self.columns, self.height = powers(rng, m), powers(rng, n), powers(rng)
        self.shift = rng.choice([0, 1, 1e4, 1e8]) * rng.uniform(-1, 1, n)
        # An error below 1e-8 of an entry of ordinary size is taken for that of a solve.
        self.shift = np.where(self.columns < 1, self.shift.clip(-1e3, 1e3), self.shift)
        self.program = self.converted(self.plain)
        run = optimize.linprog(*self.plain)
        self.z, self.w = run.x, run.ineqlin.marginals

    def converted(self, plain):
        c, A, b, _, _, bounds = plain
        return linear_program(
            self.height * c / self.columns,
            self.rows[:, None] * A / self.columns,
            self.rows * (b + A @ self.shift),
            bounds=self.x(bounds.T).T,
        )

    def x(self, z):
        return self.columns * (z + self.shift)

    def y(self, w):
        return self.height * w / self.rows

    def standard(self):
        """A, b and c in standard form and without the shift, and the units of its variables."""
        c, A, b = self.plain[:3]
        units = np.append(self.columns, powers(self.rng, b.size))
        plain = np.hstack([A, np.eye(b.size)]), b, np.pad(c, (0, b.size))
        scaled = (
            self.rows[:, None] * plain[0] / units,
            self.rows * b,
            self.height * plain[2] / units,
        )
        return plain, scaled, units


def answers(seed, right):
    u, slip = Units(seed), 0 if right else 1e-3
    program, (c, A, b), n = u.program, u.plain[:3], u.z.size
    dust = 1e-16 * u.rng.uniform(-1, 1, n)
    x, y = u.x(u.z + dust), u.y(u.w + 1e-16 * u.rng.uniform(-1, 1, b.size))
    others = np.arange(n) != u.columns.argmin()
    lowered = np.where(others, dust, dust - slip)
    yield "rows", duality.feasible_point(program, u.x(u.z * (1 + 10 * slip)))
    yield "bounds", duality.feasible_point(program, u.x(lowered + 0.01 * others))
    yield "gap", duality.optimality_certificate(program, u.x(u.z * (1 - 10 * slip) + dust), y)
    yield "dual", duality.optimality_certificate(program, x, y * (1 - 100 * slip))
    if right:
        yield "weak", duality.weak_duality(program, [x, u.x(0 * u.z)], y)
    cut = u.plain._replace(b_ub=np.append(-1e-3 if right else 1e-3, b[1:]))
    yield "empty", duality.infeasibility_certificate(u.converted(cut), u.y(-np.eye(b.size)[0]))
    endless = u.converted(u.plain._replace(A_ub=-A))
    ray = u.columns * (lowered + others)
    yield "ray", duality.unboundedness_certificate(endless, x, ray)

    corners = np.array([u.z, 0 * u.z, *np.diag(1 / (A / b[:, None]).max(axis=0))])
    yield "corners", polyhedra.are_corners(program, u.x(corners * (1 - 10 * slip)))
    yield "exists", polyhedra.corner_exists(program, u.x(corners + 10 * slip))
    kept = corners if right else corners[corners @ c > c @ u.z + 0.05]
    yield "best corner", polyhedra.optimal_corner(program, u.x(kept))
    plain, (A, b, c), units = u.standard()
    offset = u.height * (u.plain.c @ u.shift + 30 * slip)
    yield "same cost", polyhedra.same_optimal_cost(program, A, b, c, offset)

    run = run_simplex(*plain, range(n, n + b.size))
    bases, last = (run.bases, run.basis) if right else (run.bases[::-1], run.bases[-2])
    for check in (simplex.valid_pivots, simplex.follows_bland, simplex.cost_descends):
        yield check.__name__, check(A, b, c, bases)
    yield "optimal", simplex.optimal_basis(A, b, c, last)
    yield (
        "feasible",
        simplex.feasible_bases(A, b if right else b * np.append(-1e-6, b[1:] ** 0), bases),
    )
    yield (
        "endless",
        simplex.unbounded_basis(
            A * np.where(plain[2] < 0, -1 if right else 1, 1), b, c, run.bases[0]
        ),
    )
    off = 1e-3 * slip * (units == units.min())
    yield "solution", simplex.is_basic_solution(A, b, run.basis, units * (run.x + off))
    r = plain[2] - u.w @ plain[0] + 1e-3 * slip * (units == units.max())
    yield "reduced", simplex.are_reduced_costs(A, c, run.basis, u.height * r / units)
    yield "prices", simplex.shadow_prices(A, c, run.basis, [b], [u.height * (run.fun + slip)])


@pytest.mark.parametrize("right", [True, False])
def test_verdicts_are_right_in_any_units(right):
    require_mostly("holds" if right else "fails", lambda seed: answers(seed, right), SEEDS, 0.9)


def test_a_cost_whose_size_hides_its_rise_decides_nothing():
    A, b, c = [[1, 0, 0], [0, 1, 1]], [1e16, 1], [1, 0, 1]
    assert simplex.cost_descends(A, b, c, [(0, 1), (0, 2)]).undecided
    assert simplex.valid_pivots(A, b, c, [(0, 1), (0, 2)]).fails


@pytest.mark.parametrize(
    "check",
    [
        lambda e, **tol: duality.feasible_point(SHOP, (-e, 4), **tol),
        lambda e, **tol: duality.optimality_certificate(SHOP, (3, 4), [-1, -1, e], **tol),
        lambda e, **tol: duality.optimality_certificate(SHOP, (3, 4), [e - 1, -1, 0], **tol),
        lambda e, **tol: duality.optimality_certificate(SHOP, (3, 4 - e), [-1, -1, 0], **tol),
        lambda e, **tol: duality.weak_duality(SHOP, [(3, 4 + e)], [-1, -1, e], **tol),
        lambda e, **tol: duality.infeasibility_certificate(
            linear_program([1], [[1], [-1]], [1, -2], bounds=(None, None)), [-1, e - 1], **tol
        ),
        lambda e, **tol: duality.unboundedness_certificate(
            linear_program([-1, 0], [[1, -1]], [1]), (1, 0), (1 + e, 1), **tol
        ),
        lambda e, **tol: polyhedra.are_corners(SHOP, [(3, 4 - e)], **tol),
        lambda e, **tol: simplex.feasible_bases([[1, 1]], [-e], [[0]], **tol),
        lambda e, **tol: simplex.optimal_basis([[1, 1]], [1], [0, -e], [0], **tol),
        lambda e, **tol: simplex.unbounded_basis([[1, -1]], [-e], [-1, 0], [0], **tol),
    ],
)
def test_tol_excuses_errors_of_its_own_size_and_no_more(check):
    assert not check(9e-6).holds
    assert check(9e-6, tol=1e-5).holds
    assert not check(2e-3, tol=1e-5).holds
    with pytest.raises(ValueError, match="^tol must"):
        check(0, tol=-1)


def test_a_tiny_vector_is_no_certificate_just_because_it_is_within_tol():
    assert duality.infeasibility_certificate(SHOP, [1e-9, 0, 0], tol=1e-7).fails
    assert duality.unboundedness_certificate(SHOP, (0, 0), (1e-9, 0), tol=1e-7).fails


def test_highs_answers_on_netlib_hold_at_a_tolerance(data_folder):
    rng = np.random.default_rng(0)
    for name, problem in read_netlib(data_folder).items():
        if problem.status == "optimal":
            program, run = problem.program, optimize.linprog(*problem.program)
            y = np.append(run.ineqlin.marginals, run.eqlin.marginals)
            duality.optimality_certificate(program, run.x, y).require()
            for error in (1e-11, 1e-8):
                off = y + error * rng.choice([-1, 1], y.size)
                duality.optimality_certificate(program, run.x, off, tol=2 * error).require()
            assert duality.optimality_certificate(program, run.x, 1.001 * y, tol=1e-7).fails, name


@pytest.mark.parametrize("seed", range(36, 46))
def test_no_corner_is_lost_to_the_rounding_in_one_of_its_zeros(seed):
    program = Units(seed).plain
    polyhedra.optimal_corner(program, find_corners(program)).require()
