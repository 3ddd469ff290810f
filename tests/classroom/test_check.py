"""``coursekit check``, as a student runs it."""

import os
import subprocess
import sys

import pytest

from coursekit.classroom.grading import checking
from coursekit.classroom.notebooks.master import Master, Role
from coursekit.classroom.samples.synthetic import Draft
from coursekit.classroom.sandbox.job import Limits
from tests.classroom.helper import (
    HIDDEN_MARK,
    ID,
    MODEL_MARK,
    ROOT,
    UNIT,
    WRONG_LENGTH,
    coursekit,
    tiny_course,
    write_master,
)

# What the instructor's extras bring, and a student does not have.
WITHOUT_EXTRAS = """
import sys
for name in ("nbgrader", "sqlalchemy", "tqdm", "latex2mathml"):
    sys.modules[name] = None
from coursekit.classroom.grading import checking
from coursekit.cli import main
checking.ORIGINALS = checking.ORIGINALS[1:]
sys.exit(main(sys.argv[1:]))
"""


@pytest.fixture
def master(tmp_path):
    return write_master(tmp_path / "solutions" / ID)


def test_right_answers_pass_with_the_student_install_alone(tmp_path):
    master = Master.load(ROOT / "solutions" / "02-line-search")
    test = master.having(Role.TEST)[0].name
    path = Draft(master).solve().delete(test).save(tmp_path, "mine.ipynb")
    before = path.read_bytes()
    command = [sys.executable, "-c", WITHOUT_EXTRAS, "check", "mine.ipynb"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stdout + done.stderr
    assert "All passed" in done.stdout and f"taken from the original: {test}" in done.stdout
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == before


def test_a_blank_notebook_fails(master, tmp_path):
    status, printed = coursekit(tmp_path, "check", Draft(master).save(tmp_path / "work"))
    assert status == 1 and "length is not written yet" in printed
    assert "0 of 3 points. Still failing: length, unit." in printed


def test_input_and_a_dead_kernel_fail_as_they_do_in_grading(master, tmp_path):
    draft = Draft(master).solve().answer("length", "def length(x):\n    return float(input())")
    draft.answer("unit", "import os\ndef unit(x):\n    os._exit(0)")
    status, printed = coursekit(tmp_path, "check", draft.save(tmp_path / "work"))
    assert status == 1 and "input() is not available" in printed and "crashed" in printed


def test_an_endless_cell_costs_nothing_and_a_module_beside_the_notebook_is_found(master, tmp_path):
    draft = Draft(master).solve().add("while True: pass").answer("unit", "from mine import unit")
    path = draft.save(tmp_path / "work")
    path.with_name("mine.py").write_text(f"import numpy as np\n{UNIT}")
    _, record = checking.check(path, Limits(seconds=1))
    assert [result.score for result in record.results] == [2, 1]
    assert "left out" in record.notes[-1]


def test_a_notebook_without_ids_is_matched_to_its_original(master, tmp_path, monkeypatch):
    monkeypatch.setattr(checking, "ORIGINALS", [(tmp_path, "solutions/*/*.ipynb")])
    path = Draft(master).solve().delete("unit-visible").strip().save(tmp_path / "work", "a.ipynb")
    status, printed = coursekit(tmp_path, "check", path)
    assert status == 0 and "3 of 3 points" in printed and HIDDEN_MARK not in printed


def test_a_deleted_test_with_no_original_is_no_pass(master, tmp_path):
    path = Draft(master).solve().delete("unit-visible").save(tmp_path / "work")
    status, printed = coursekit(tmp_path, "check", path)
    assert status == 1 and "the visible test of unit is missing" in printed
    assert "All passed" not in printed


@pytest.mark.parametrize(
    ("folder", "name"),
    [
        ("", ID),
        ("", "01"),
        ("book", "tiny"),
        (f"exercises/{ID}", ID),
        ("exercises", "1"),
        ("..", ID),
    ],
)
def test_a_notebook_is_found_by_its_id(master, tmp_path, monkeypatch, folder, name):
    path = Draft(master).save(tmp_path / "course" / "exercises" / ID)
    (tmp_path / "course" / "book").mkdir()
    monkeypatch.chdir(tmp_path / "course" / folder)
    (found,) = checking.notebooks_at(checking.locate(type(path)(name)))
    assert found.samefile(path)


def test_an_unknown_or_ambiguous_id_names_the_choices(master, tmp_path):
    for course in ("a", "b"):
        Draft(master).save(tmp_path / course / "exercises" / ID)
    status, printed = coursekit(tmp_path / "a", "check", "02-other")
    assert status == 2 and f"Near this folder are {ID}" in printed
    status, printed = coursekit(tmp_path, "check", ID)
    assert status == 2 and f"a/exercises/{ID} or b/exercises/{ID}" in printed


def test_the_summary_comes_first_and_only_failures_follow(master, tmp_path):
    Draft(master).solve().answer("unit", "def unit(x): return x").save(tmp_path / "exercises" / ID)
    status, printed = coursekit(tmp_path, "check", ID)
    assert status == 1 and printed.splitlines()[:4] == [
        f"exercises/{ID}/{ID}.ipynb",
        "Visible tests: 2 of 3 points. Still failing: unit.",
        "  ok   length  2 of 2",
        "  FAIL unit    0 of 1",
    ]
    assert "unit: 0 of 1 points" in printed and "length: 2 of 2 points" not in printed


def test_a_closed_pipe_is_no_error(master, tmp_path):
    path = Draft(master).save(tmp_path / "work")
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-c", WITHOUT_EXTRAS, "check", path]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (1, b"")


def test_full_gives_the_whole_grade_and_its_page_and_touches_nothing_else(tmp_path):
    course = tiny_course(tmp_path)
    Draft(course.master(ID)).solve().answer("length", WRONG_LENGTH).save(course.release(ID))
    assert coursekit(course.root, "check", ID)[0] == 0

    def files():
        return {path: path.read_bytes() for path in course.root.rglob("*") if path.is_file()}

    before, (status, printed) = files(), coursekit(course.root, "check", ID, "--full")
    assert status == 1 and "All tests: 6 of 10 points. Still failing: length." in printed
    after, page = files(), course.root / "_build" / "self-study" / f"{ID}.html"
    html = after.pop(page).decode()
    assert after == before and f"_build/self-study/{ID}.html" in printed
    assert "<strong>6</strong> of 15" in html and MODEL_MARK in html and HIDDEN_MARK not in html
    assert 'href="../html/book/05-line-search.html' in html


def test_full_says_that_it_needs_a_clone(master, tmp_path, monkeypatch):
    monkeypatch.setattr("coursekit.classroom.grading.self_study.PACKAGE", tmp_path / "installed")
    status, printed = coursekit(tmp_path, "check", Draft(master).save(tmp_path / "work"), "--full")
    assert status == 2 and "only a clone of the course has" in printed


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "there is no notebook"),
        ("", "is empty"),
        ('{"cells": [', "is damaged"),
        ('{"cells": [{"cell_type": "code", "source": "1"}]}', "no assignment of this course"),
    ],
)
def test_a_bad_file_names_its_cause(tmp_path, content, message):
    if content is not None:
        (tmp_path / "a.ipynb").write_text(content)
    status, printed = coursekit(tmp_path, "check", "a.ipynb")
    assert status == 2 and message in printed
