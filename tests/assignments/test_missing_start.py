"""A solver that only leaves x0 off its list is told so, and keeps much of its credit."""

import pytest

from tests.assignments.answers import edited
from tests.assignments.master import load


@pytest.mark.parametrize(
    ("assignment", "function"),
    [
        ("05-newton", "newton"),
        ("05-newton", "modified_newton"),
        ("06-quasi-newton", "quasi_newton"),
        ("07-trust-region", "trust_region"),
    ],
)
def test_a_list_without_x0_keeps_partial_credit(assignment, function):
    answer = edited(function, "leaves out x0", ("return iterates", "return iterates[1:]"))
    reports = [r for _, r in load(assignment).reports(answer.cell(assignment), only=function)]
    assert all(r.earned == pytest.approx(0.9 * r.possible) for r in reports)
    assert "must start with x0" in reports[0].text()
