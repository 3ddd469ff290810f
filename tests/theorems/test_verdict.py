import numpy as np
import pytest

from coursekit.problems import rosenbrock
from coursekit.theorems.path import Path
from coursekit.theorems.verdict import Claim, Outcome, all_of

CLAIM = Claim("The claim", "page#label", "q", "b")


def test_a_failure_names_the_first_step_and_both_numbers():
    verdict = CLAIM.at_most([1, 2.000001, 9], 2, steps=[4, 5, 6])
    assert verdict.fails and not verdict and verdict.first_failure == 5
    assert str(verdict).startswith(
        "The claim fails: at step 5 (x₅ → x₆), q = 2.000001, but it must"
    )


def test_slack_excuses_rounding_but_never_nan_or_overflow():
    assert CLAIM.at_least(1 - 1e-12, 1, slack=1e-11).holds
    assert CLAIM.at_least(np.nan, 1, slack=1e-11).fails
    assert CLAIM.at_most(np.inf, 1, slack=np.inf).fails


def test_no_data_does_not_apply():
    verdict = CLAIM.at_most([], [])
    assert verdict.require("does not apply").outcome is Outcome.DOES_NOT_APPLY
    with pytest.raises(AssertionError, match="no step"):
        verdict.require()


def test_all_of_prefers_the_earliest_failure_then_a_missing_hypothesis():
    holds, void = CLAIM.at_most(0, 1), CLAIM.does_not_apply("why")
    early, late = CLAIM.at_most([2, 0], 1), CLAIM.at_most([0, 2], 1)
    assert all_of(holds, void, late, early) is early
    assert all_of(holds, void) is void


@pytest.mark.parametrize("iterates", [[1.0, 2.0], [[1.0, 2.0], [1.0]], [[1.0, 2.0, 3.0]], "text"])
def test_malformed_iterates_are_refused(iterates):
    with pytest.raises(ValueError, match="iterates must be a list of vectors of length 2"):
        Path.of(rosenbrock(), iterates)
