"""Leaving out each page of the real book, without building it."""

import re
import shutil
import sys
from pathlib import Path

import pytest
from sphinx_external_toc.parsing import parse_toc_yaml

ROOT = Path(__file__).resolve().parents[2]
sys.path.append(str(ROOT / "book" / "_ext"))

from coursebook.omissions import Omissions, record  # noqa: E402

from coursekit import contents  # noqa: E402

CHAPTERS = sorted(path.stem for path in ROOT.glob("book/[0-9]*.md"))


@pytest.fixture
def course(tmp_path):
    shutil.copytree(ROOT / "book", tmp_path / "book", ignore=shutil.ignore_patterns("_ext"))
    shutil.copy(ROOT / "_toc.yml", tmp_path)
    return tmp_path


def leave_out(course, chapter):
    toc = course / "_toc.yml"
    toc.write_text(re.sub(rf"(?m)^(?=.*{chapter})", "# ", toc.read_text("utf-8")), "utf-8")
    return (course / "book" / f"{chapter}.md").rename(course / "removed.md").read_text("utf-8")


def test_the_committed_labels_are_current():
    assert record(ROOT) == contents.recorded(ROOT), "run `make book`, and commit book/_labels.json"


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_no_reference_to_a_deleted_chapter_remains(course, chapter):
    text = leave_out(course, chapter)
    assert f"book/{chapter}" not in parse_toc_yaml(course / "_toc.yml")
    omissions = Omissions.of(course)
    assert list(omissions.pages) == [chapter]
    rest = "".join(omissions.apply(path.read_text("utf-8")) for path in course.glob("book/*.md"))
    labels = re.findall(r"(?::label: |\$\$ \(|\n\()((?:[a-z]+-)+\w+)", text)
    assert labels and {chapter, *labels}.isdisjoint(re.findall(r"[`<]([\w-]+)>?`", rest))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("{numref}`Chapter\n%s <ch-problems>`", "Chapter\n1 (omitted)"),
        ("{prf:ref}`def-minimizers`", "Definition “Minimizers” in the omitted Chapter 1"),
        ("{eq}`eq-lasso-objective`", "(a formula in the omitted Chapter 1)"),
        ("{numref}`fig-two-hollows`", "a figure in the omitted Chapter 1"),
        ("{doc}`01-problems`", "Optimization problems (omitted)"),
        ("[the start](01-problems.md#def-minimizers)", "the start"),
    ],
)
def test_a_reference_becomes_words(course, text, words):
    leave_out(course, "01-problems")
    assert Omissions.of(course).apply(text) == words


def test_a_misspelling_is_left_for_sphinx_to_refuse(course):
    leave_out(course, "01-problems")
    text = "{prf:ref}`def-minimisers` {doc}`01-problem`\n\n```{assignment} 01-optimalty\n```\n"
    assert Omissions.of(course).apply(text) == text


def test_a_renamed_chapter_and_a_moved_label_are_not_omitted(course):
    text = leave_out(course, "01-problems")
    (course / "book/notation.md").write_text("# Notation\n\n$$ f $$ (eq-lasso-objective)", "utf-8")
    assert "eq-lasso-objective" not in Omissions.of(course).pages["01-problems"]
    (course / "book/notation.md").write_text(text, "utf-8")
    assert not Omissions.of(course).pages
