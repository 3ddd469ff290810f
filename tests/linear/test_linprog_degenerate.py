"""Programs whose ties are decided by rounding: linprog ends, and wastes no work on the way."""

import numpy as np
import pytest
from scipy import optimize

from coursekit.methods import revised_simplex
from coursekit.methods.basis_inverse import BasisInverse
from coursekit.methods.linprog import linprog
from coursekit.methods.perturbation import perturbed
from coursekit.methods.scaled_program import ScaledProgram
from coursekit.problems.linear import linear_program
from coursekit.problems.linear_examples import workshop
from tests.linear.netlib import shuffled
from tests.linear.random_programs import degenerate, rescaled

FUNCTIONS = {
    "exp": np.exp,
    "log": lambda t: np.log(2 + t),
    "sin": lambda t: np.sin(3 * t),
    "cubic": lambda t: t**3 - t / 3,
    "kink": lambda t: abs(t - 0.3),
}


def even(m):
    return np.linspace(0, 1, m)


def chebyshev(m):
    return (1 + np.cos(np.pi * (np.arange(m) + 0.5) / m)) / 2


def minimax(V, f):
    ones = np.ones((f.size, 1))
    A = np.block([[V, -ones], [-V, -ones]])
    return linear_program(np.eye(A.shape[1])[-1], A, [*f, *-f], bounds=(None, None))


def least_deviations(V, f):
    (m, n), identity = V.shape, np.eye(f.size)
    bounds = [(None, None)] * n + [(0, None)] * 2 * m
    A = np.hstack([V, identity, -identity])
    return linear_program([0] * n + [1] * 2 * m, A_eq=A, b_eq=f, bounds=bounds)


@pytest.mark.parametrize("degree", range(9, 16))
def test_minimax_fit_of_exp_in_any_order(degree):
    t = even(20)
    program = minimax(np.vander(t, degree + 1), np.exp(t))
    rng = np.random.default_rng(degree)
    for version in (program, shuffled(program, rng), shuffled(program, rng)):
        result = linprog(*version)
        assert result.success and abs(result.fun) < 1e-9
        assert result.slack.min() > -1e-9


@pytest.mark.parametrize(
    ("fit", "name", "t", "degree"),
    [
        (minimax, "exp", even(12), 16),
        (minimax, "exp", even(50), 16),
        (minimax, "kink", chebyshev(12), 17),
        (minimax, "sin", chebyshev(20), 14),
        (minimax, "cubic", chebyshev(50), 12),
        (least_deviations, "cubic", even(80), 9),
        (least_deviations, "log", even(80), 14),
        (least_deviations, "log", 5 * even(20), 12),
    ],
)
def test_fits_are_as_close_as_those_of_highs(fit, name, t, degree):
    V, f = np.vander(t, degree + 1, increasing=True), FUNCTIONS[name](t)
    ours, highs = linprog(*fit(V, f)), optimize.linprog(*fit(V, f))
    assert ours.success
    norm = np.inf if fit is minimax else 1
    error, theirs = (np.linalg.norm(V @ x[: degree + 1] - f, norm) for x in (ours.x, highs.x))
    assert error <= theirs + 1e-8
    assert ours.fun == pytest.approx(error, abs=1e-8)


def test_a_fit_by_high_powers_reaches_the_cost_of_a_well_conditioned_basis():
    t = 5 * even(30)
    f, polynomials = FUNCTIONS["kink"](t), np.polynomial.chebyshev.chebvander(t / 2.5 - 1, 18)
    result = linprog(*least_deviations(np.vander(t, 19, increasing=True), f))
    best = optimize.linprog(*least_deviations(polynomials, f)).fun
    assert result.fun == pytest.approx(best, rel=0.01)


def test_a_run_that_cannot_settle_stops_and_says_so(monkeypatch):
    price = BasisInverse.price

    def always_downhill(B, c):
        y, r = price(B, c)
        r[:] = -1
        r[B.basis] = 0
        return y, r

    monkeypatch.setattr(BasisInverse, "price", always_downhill)
    result = linprog(*workshop(), max_iter=10_000)
    assert (result.status, result.x) == ("cycling", None)
    assert "stalled" in result.message and "max_iter" not in result.message
    assert len(result.trace) == result.nit + 1 < 500


def test_a_singular_basis_leads_to_a_second_scaling(monkeypatch):
    exchange, failures = revised_simplex._exchange, [np.linalg.LinAlgError()]

    def fail_once(*arguments):
        if failures:
            raise failures.pop()
        exchange(*arguments)

    monkeypatch.setattr(revised_simplex, "_exchange", fail_once)
    assert linprog(*workshop()).fun == pytest.approx(optimize.linprog(*workshop()).fun)
    assert not failures


@pytest.mark.parametrize("seed", range(5))
def test_a_perturbation_widens_the_bounds_and_barely_moves_the_optimum(seed):
    rng = np.random.default_rng(seed)
    program = ScaledProgram.of(rescaled(degenerate(rng, 10), rng, digits=5))
    *_, state = revised_simplex.revised_simplex(program)
    wider = perturbed(program, state.x, state.y, np.arange(state.x.size), 1e-11)
    assert (wider.lower <= program.lower).all() and (wider.upper >= program.upper).all()
    *_, moved = revised_simplex.revised_simplex(wider)
    assert 0 < abs(wider.c @ moved.x - program.c @ state.x) < 1e-7


@pytest.mark.parametrize("gap", [5e-7, 1e-7, 1e-8, 1e-9])
def test_edges_that_one_small_row_blocks_are_not_tried_at_every_pivot(monkeypatch, gap):
    """Two rows differ by ``gap``, which holds the 60 best variables at zero. 60 others may rise."""
    k, rng = 60, np.random.default_rng(0)
    total = np.array([[-1] + [1] * k + [0] * k])
    nearly = total + gap * rng.uniform(0.5, 1, total.size) * (total > 0)
    bounds = [(None, None)] + [(0, 1)] * 2 * k
    complete, solves = BasisInverse.complete, []

    def counted(*arguments):
        solves.append(arguments)
        return complete(*arguments)

    monkeypatch.setattr(BasisInverse, "complete", counted)
    result = linprog([0] + [-10] * k + [-1] * k, nearly, [0], total, [0], bounds)
    assert result.fun == pytest.approx(-k)
    # A pivot needs one solve for the point and one for the edge.
    assert len(solves) <= 3 * result.nit <= 6 * k
