"""Common mistakes fail before hand-in, are told truly, and cost in proportion."""

import pytest

from tests.assignments.answers import bank, edited
from tests.assignments.master import load

SQUARED = "(grad(x) @ d)", "-(grad(x) @ grad(x))"
BEFORE_LISTING = "        if np.linalg.norm(grad(x)) <= tol:\n            break\n        iterates."
LAST_LEFT_OUT = "        iterates.", BEFORE_LISTING
NEAR_ZERO = "1 / (s @ y)", "1000 if s @ y < 1e-30 else 1 / (s @ y)"

# The assignment, the answer, words of the message, words of the cause, and the least share kept.
CASES = [
    ("02-line-search", edited("satisfies_armijo", "", SQUARED), "Armijo", "‖∇f(x)‖²", 0),
    ("02-line-search", "strong_wolfe_search: gives up after 20 halvings", "no new trial", "", 0.7),
    ("03-gradient", "gradient_descent: lists one array many times", "same entry", "aliasing", 0.9),
    ("03-gradient", "barzilai_borwein: an absolute threshold", "is positive", None, 0.8),
    ("03-gradient", edited("gradient_descent", "", LAST_LEFT_OUT), "went on", "last iterate", 0.5),
    ("04-conjugate-gradient", edited("nonlinear_cg", "", LAST_LEFT_OUT), "went on", "last", 0.5),
    ("06-quasi-newton", "bfgs_update: an absolute threshold", "relative", "", 0.8),
    ("06-quasi-newton", edited("bfgs_update", "", NEAR_ZERO), "relative", "", 0.8),
    ("07-trust-region", "solve_subproblem: a row of V for v₁", "hard case", "V[:, 0]", 0.5),
    ("08-proximal", "soft_threshold: np.vectorize truncates", "Expected", "np.vectorize", 0),
    (
        "10-simplex",
        "to_standard_form: flips rows with b < 0 before it adds slacks",
        "do not say the same",
        "its slack is not",
        0.5,
    ),
    ("10-simplex", "basic_solution: rounded to 6 decimals", "a difference of", "", 0.9),
]


@pytest.mark.parametrize(("assignment", "answer", "words", "cause", "least"), CASES)
def test_the_first_message_and_the_marks(assignment, answer, words, cause, least):
    if isinstance(answer, str):
        answer = next(each for each in bank(assignment)["WRONG"] if str(each) == answer)
    master, cell = load(assignment), answer.cell(assignment)
    first = next(master.reports(cell, only=answer.function, hidden=False))[1].first_failure
    assert words in first.message and first.paste
    assert cause is None or (cause in first.hint and bool(cause) == bool(first.hint))
    reports = [report for _, report in master.reports(cell, 11, answer.function)]
    kept = sum(report.earned for report in reports) / sum(report.possible for report in reports)
    assert least <= round(kept, 6) < 1
