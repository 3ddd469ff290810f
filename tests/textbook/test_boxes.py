"""Every algorithm box has a function, and the functions stay fit to print."""

import ast
import doctest
import inspect
import pkgutil
import re

import pytest

from coursekit import textbook


def test_every_box_of_the_book_has_a_function(root):
    text = "".join(page.read_text(encoding="utf-8") for page in root.glob("book/*.md"))
    labels = re.findall(r"\{prf:algorithm\}.*\n(?::\w+:.*\n)*?:label: (\S+)", text)
    assert len(labels) == text.count("{prf:algorithm}"), "a box has no label"
    assert sorted(labels) == sorted([*textbook.BOXES, *textbook.ADVICE])


@pytest.mark.parametrize("label", textbook.BOXES)
def test_a_function_is_in_its_chapter_and_is_short_and_flat(root, label):
    function = textbook.BOXES[label]
    assert function.__name__ in textbook.__all__
    chapter = re.fullmatch(r"coursekit\.textbook\.ch(\d\d)_\w+", function.__module__)[1]
    (page,) = root.glob(f"book/{chapter}-*.md")
    assert f":label: {label}\n" in page.read_text(encoding="utf-8")

    docstring, *body = ast.parse(inspect.getsource(function)).body[0].body
    assert body[-1].end_lineno - docstring.end_lineno <= 20
    nodes = [node for statement in body for node in ast.walk(statement)]
    assert not any(isinstance(node, ast.FunctionDef | ast.Nonlocal | ast.Global) for node in nodes)


def test_no_line_is_wider_than_80_columns(root):
    for path in (root / "coursekit" / "textbook").glob("*.py"):
        assert max(map(len, path.read_text(encoding="utf-8").splitlines())) <= 80, path


def test_the_example_in_the_docstring_runs():
    outcome = doctest.testmod(textbook)
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize(
    "name",
    [
        "lbfgs.lbfgs_direction",
        "modifications.clip_eigenvalues",
        "modifications.flip_eigenvalues",
        "nonlinear_cg.beta_fletcher_reeves",
        "nonlinear_cg.beta_polak_ribiere",
        "nonlinear_cg.beta_polak_ribiere_plus",
        "nonlinear_cg.never_restart",
        "nonlinear_cg.restart_every_n",
        "nonlinear_cg.restart_on_overlap",
        "simplex.most_negative",
        "simplex.smallest_index",
        "subproblem.cauchy_point",
        "subproblem.dogleg_step",
        "updates.bfgs_update",
        "updates.bfgs_update_b",
        "updates.broyden_update",
        "updates.dfp_update",
        "updates.dfp_update_b",
        "updates.sr1_update",
        "updates.sr1_update_h",
    ],
)
def test_the_solvers_share_the_plain_parts(name):
    part = pkgutil.resolve_name(f"coursekit.methods.{name}")
    assert part is getattr(textbook, name.partition(".")[2])
