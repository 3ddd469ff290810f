import numpy as np
import pytest

from coursekit.theorems.verdict import Claim, Outcome, Verdict

BOUND = Claim("Bound", "05-line-search#def-armijo", "q", "b")
EQUATION = Claim("Equation", "page#label", "‖d + Hg‖", "0", identity="d = −Hg")


@pytest.mark.parametrize(
    ("verdict", "words"),
    [
        (
            EQUATION.at_most([1e-17, 3e-16], 0, 1e-14),
            "Equation holds: d = −Hg (agrees to 3e-16 on 2 steps).",
        ),
        (
            EQUATION.at_most([0, 0.3], 0, [1e-14, 1], scale=1),
            "Equation holds: d = −Hg (agrees exactly on 1 step; rounding hides 1 more).",
        ),
        (
            Claim("Theirs", "", "‖d + Hg‖", "0", "matrix").at_most([0, 2e-16], 0, 1e-15),
            "Theirs holds: d + Hg = 0 (agrees to 2e-16 on 2 matrices).",
        ),
        (
            EQUATION.at_most([0, 2e-12], 0, 1e-14),
            "Equation fails: at step 1 (x₁ → x₂), ‖d + Hg‖ = 2e-12, but the claim is that d = −Hg "
            "(rounding explains at most 1e-14).",
        ),
        (
            BOUND.at_most([10, 90, 0.1], [20, 100, 1]),
            "Bound holds: q ≤ b on 3 steps, and comes nearest at step 1 (x₁ → x₂), "
            "with 90 against 100.",
        ),
        (
            BOUND.at_least([3, 1, 5], [2, 1, 1], [0, 1, 0], scale=1),
            "Bound holds: q ≥ b on 2 steps, and comes nearest at step 0 (x₀ → x₁), "
            "with 3 against 2; rounding hides 1 more.",
        ),
        (
            BOUND.at_most([1 + 1e-15, 2], [1, 2], 1e-14),
            "Bound holds: q ≤ b on 2 steps, with equality up to rounding.",
        ),
        (
            BOUND.at_least([3, 0.5], 2, 1e-15, steps=[8, 9]),
            "Bound fails: at step 9 (x₉ → x₁₀), q = 0.5, but it must be at least b = 2 "
            "(off by 1.5).",
        ),
        (
            BOUND.at_most([1, 2.000001], 2, 1e-15, steps=[4, 4]),
            "Bound fails: at step 4 (x₄ → x₅), q = 2.000001, but it must be at most b = 2 "
            "(off by 1e-06; rounding explains at most 1e-15).",
        ),
        (
            Claim("Words", "", "the cost", "the old cost", "iterate").at_most(np.nan, 2, steps=3),
            "Words fails: at iterate 3 (x₃), the cost is nan, but it must be at most the old cost, "
            "which is 2.",
        ),
        (
            Verdict(BOUND, Outcome.HOLDS, np.ones(1), np.full(1, 2.0), np.zeros(1, dtype=int)),
            "Bound holds: q ≤ b on 1 step, with 1 against 2.",
        ),
        (
            Claim("Least", "", "min ‖gⱼ‖ over j ≤ k", "C", "point").at_most(1, 2),
            "Least holds: min ‖gⱼ‖ over j ≤ k is at most C, with 1 against 2.",
        ),
        (
            BOUND.at_most([1, 1e8 + 15, 7.5], [2, 1e8, 7], [0, 20, 5]),
            "Bound holds: q ≤ b on 3 steps (at step 1 (x₁ → x₂) it misses by 15, "
            "within the allowance of 20).",
        ),
        (
            BOUND.at_least(2.5, 2, 1),
            "Bound holds: q ≥ b on 1 step, with 2.5 against 2.",
        ),
        (
            BOUND.at_most(1 + 1e-15, 1, 0.01),
            "Bound holds: q ≤ b on 1 step, with equality up to rounding.",
        ),
        (
            Claim("Theirs", "", "‖d + Hg‖", "0", "point").at_most(3, 0, 5.7),
            "Theirs holds: d + Hg = 0 (misses by 3, within the allowance of 5.7).",
        ),
        (
            Claim("Gap", "", "q", "0", "point").at_most(30, 0, 20),
            "Gap fails: q = 30, but it must be at most 0 (the allowance is 20).",
        ),
        (
            EQUATION.at_most(2e-9, 0, 1e-8),
            "Equation holds: d = −Hg (agrees to 2e-09 on 1 step).",
        ),
        (BOUND.does_not_apply("L is not known"), "Bound does not apply: L is not known."),
    ],
)
def test_wording(verdict, words):
    assert str(verdict) == words


def test_html_links_to_the_book_only_where_there_is_one(monkeypatch, tmp_path):
    verdict = BOUND.at_most(1, 2)
    monkeypatch.delenv("COURSEKIT_BOOK", raising=False)
    (notebooks := tmp_path / "course/exercises/task").mkdir(parents=True)
    monkeypatch.chdir(notebooks)
    assert "chapter 5" in verdict._repr_html_() and "href" not in verdict._repr_html_()
    (pages := tmp_path / "course/_build/html/book").mkdir(parents=True)
    (pages / "05-line-search.html").touch()
    assert 'href="../../_build/html/book/05-line-search.html#def-armijo"' in verdict._repr_html_()
    monkeypatch.setenv("COURSEKIT_BOOK", "https://example.org/")
    assert 'href="https://example.org/book/05-line-search.html#def-armijo"' in verdict._repr_html_()
    assert "See" not in EQUATION.at_most(0, 0)._repr_html_()
