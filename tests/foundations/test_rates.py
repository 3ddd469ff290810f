import numpy as np
import pytest

from coursekit.methods.order import convergence_order, order_estimates
from coursekit.theorems.rates import iteration_count, q_rate, r_linear_rate

K = np.arange(40)
STAIRS = 0.25 ** (K // 2)


def sequence(constant, order, length, start=0.5):
    errors = [start]
    while len(errors) < length:
        errors.append(constant * errors[-1] ** order)
    return np.array(errors)


@pytest.mark.parametrize("scale", [1e-8, 1, 1e8])
@pytest.mark.parametrize("constant, order", [(0.3, 1), (0.99, 1), (1.2, 1.618), (1.5, 2), (1, 3)])
def test_the_order_is_recovered_in_spite_of_a_noisy_tail(constant, order, scale):
    errors = np.maximum(sequence(constant, order, 40), 1e-16 * (1 + K % 3))
    assert convergence_order(scale * errors) == pytest.approx(order)


def test_errors_that_do_not_fall_show_no_order():
    assert np.isnan(order_estimates(STAIRS)).all()
    with pytest.raises(ValueError, match="do not decrease"):
        convergence_order([1, 0.1, 1e-3, 1e-7, 2e-7])
    assert convergence_order([1, 0.1, 1e-3, 1e-7, 2e-7], floor=1e-6) == pytest.approx(2)


@pytest.mark.parametrize(
    "errors, message",
    [([1, 0.5, 0], "3 values"), ([], "3 values"), ([1, -1, 1], "negative"), ([np.nan], "finite")],
)
def test_bad_errors_are_named(errors, message):
    with pytest.raises(ValueError, match=message):
        convergence_order(errors)


@pytest.mark.parametrize("constant, order", [(0.5, 1), (1.5, 2)])
def test_a_q_rate_is_sharp_and_respects_the_floor(constant, order):
    errors = sequence(constant, order, 70)
    q_rate(errors, constant=constant, order=order).require()
    assert q_rate(errors, constant=0.999 * constant, order=order).first_failure == 0
    assert q_rate(errors + 1e-16, constant=constant, order=order).fails
    q_rate(errors + 1e-16, constant=constant, order=order, floor=1e-16).require()


def test_stairs_are_r_linear_and_not_q_linear():
    r_linear_rate(STAIRS, rate=0.5, constant=2).require()
    assert r_linear_rate(STAIRS, rate=0.49, constant=2).fails
    assert q_rate(STAIRS, constant=0.999).fails


def test_rates_without_content_do_not_apply():
    q_rate(STAIRS, constant=1).require("does not apply")
    q_rate([1], constant=0.5).require("does not apply")
    r_linear_rate(STAIRS, rate=1, constant=1).require("does not apply")
    iteration_count([2, 4, 16], [0.1], constant=1, order=2).require("does not apply")
    iteration_count([1, 0.5], [1e-9], constant=0.5).require("does not apply")


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_errors_that_are_not_finite_fail(bad):
    assert q_rate([bad, 1], constant=0.5).fails
    assert r_linear_rate([1, bad], rate=0.5, constant=1).fails
    assert iteration_count([1, bad, 0], [0.1], constant=0.5).fails


@pytest.mark.parametrize("constant, order", [(0.5, 1), (0.9, 1), (1.5, 2), (0.7, 1.3)])
def test_the_promised_number_of_steps_is_exact(constant, order):
    errors, tolerances = sequence(constant, order, 400), np.logspace(1, -14, 31)
    verdict = iteration_count(errors, tolerances, constant=constant, order=order).require()
    assert verdict.measured.size == 31
    assert (verdict.measured == verdict.bound).all()
    assert iteration_count(errors, tolerances, constant=0.7 * constant, order=order).fails
    iteration_count(errors, errors[:8], constant=constant, order=order).require()


def test_a_tolerance_that_is_overdue_fails():
    assert iteration_count(1 / (K + 1), [1e-6], constant=0.5).fails
