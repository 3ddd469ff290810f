import sys
from pathlib import Path

import pytest
from nbformat.v4 import new_output

sys.path.append(str(Path(__file__).resolve().parents[2] / "book" / "_ext"))

from coursebook import numbers  # noqa: E402
from coursebook.figures import with_figure  # noqa: E402
from coursebook.listings import listing  # noqa: E402
from coursebook.syntax import BookError, Directive, rewrite, split_cells  # noqa: E402


@pytest.mark.parametrize(
    ("text", "value", "filled"),
    [
        ("is {eval}`x`.", "-1.5e-07", "is −1.5×10⁻⁷."),
        ("$a$ is {eval}`x`", "1e+10", "$a$ is 10¹⁰"),
        ("$a = {eval}`x`$", "-2e-03", r"$a = -2\times 10^{-3}$"),
        ("$$\na = {eval}`x`\n$$", "1e-12", "$$\na = 10^{-12}\n$$"),
        (r"\$5 or `$`, {eval}`x`", "-3", r"\$5 or `$`, −3"),
        ("{eval}`x`", "sr1-2 trust-region", "sr1-2 trust-region"),
    ],
)
def test_numbers_are_typeset_for_where_they_stand(text, value, filled):
    assert numbers.fill(text, iter([value])) == filled


def test_an_option_may_hold_colons_and_span_lines():
    _, cell = split_cells("# A\n\n```{code-cell}\n:caption: Left: $x$,\n  right.\nx = 1\n```\n")
    assert (cell.metadata.caption, cell.source) == ("Left: $x$, right.", "x = 1")


def test_a_misspelled_option_is_refused():
    with pytest.raises(BookError, match="line 1 has unknown options.*captoin"):
        split_cells("```{code-cell}\n:captoin: A\nx\n```\n")


def test_nested_directives_are_rewritten_but_plain_code_is_not():
    inner = "```{listing} a\n```"
    text = f":::{{note}}\n{inner}\n:::\n\n````\n{inner}\n````\n"
    rewritten = rewrite(text, lambda block: "NEW" if block.name == "listing" else None)
    assert rewritten == text.replace(inner, "NEW", 1)


@pytest.mark.parametrize(
    ("options", "figures", "message"),
    [
        (":caption: A\n", 1, "needs :caption: and :alt:"),
        ("", 1, "needs :caption: and :alt:"),
        (":caption: A\n:alt: B\n", 0, "draws 0 figures"),
        (":caption: A\n:alt: B\n", 2, "draws 2 figures"),
    ],
)
def test_a_figure_must_be_single_and_described(options, figures, message, tmp_path):
    (cell,) = split_cells(f"```{{code-cell}}\n{options}plot()\n```\n")
    cell.outputs = [new_output("display_data", {"image/png": ""})] * figures
    with pytest.raises(BookError, match=message):
        with_figure(cell, tmp_path)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("coursekit.arrays.absent", {"answers": ""}, "no code to list for coursekit.arrays.absent"),
        ("coursekit.arrays.as_vector", {"answer": ""}, "unknown options"),
        ("", {}, "must name something"),
    ],
)
def test_a_bad_listing_is_refused_even_when_hidden(name, options, message):
    with pytest.raises(BookError, match=message):
        listing(Directive("listing", name, options, ""), show_answers=False)
