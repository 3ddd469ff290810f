"""What students are given: current, free of solutions, and never written over their work."""

import contextlib
import json

import nbformat
import pytest
from nbformat.v4 import new_markdown_cell

from coursekit.classroom import exercises
from coursekit.classroom.course import Course
from coursekit.classroom.notebooks.cells import read_cells
from coursekit.classroom.notebooks.master import CODE_STUB, TEXT_STUB, Role
from coursekit.classroom.notebooks.syntax import analyze
from tests.classroom import helper
from tests.classroom.helper import (
    HIDDEN_MARK,
    ID,
    MODEL_MARK,
    ROOT,
    answer,
    asserts,
    course_of,
    marked,
    nbgrader,
    solved,
    tiny_course,
)

ASSIGNMENTS = sorted(path.parent.name for path in ROOT.glob("solutions/*/*.ipynb"))
pytestmark = pytest.mark.usefixtures("warm")


@pytest.fixture(scope="module")
def project():
    return Course.load(ROOT)


def regenerate(course, *words):
    with contextlib.chdir(course.root):
        return exercises.main(list(words))


def released(course):
    return (course.release(ID) / f"{ID}.ipynb").read_text(encoding="utf-8")


@pytest.mark.parametrize("assignment", ASSIGNMENTS)
def test_the_committed_exercise_is_current(project, assignment):
    assert not list(exercises.stale(project, [assignment])), "run `make exercises`"


@pytest.mark.parametrize("assignment", ASSIGNMENTS)
def test_the_committed_exercise_holds_no_solution_and_no_hidden_test(project, assignment):
    cells = read_cells(project.release(assignment) / f"{assignment}.ipynb", 50)
    for cell, part in zip(cells, project.master(assignment).parts, strict=True):
        assert "BEGIN " not in cell.source and not cell.outputs
        if part.role is Role.ANSWER:
            assert CODE_STUB.split("\n")[0] in cell.source
            assert not analyze(cell.source).binds(part.name)
        elif part.role is Role.WRITTEN:
            assert TEXT_STUB in cell.source and "ubric" not in cell.source
        elif part.role is Role.TEST and "hidden=True" in part.cell.source:
            assert not analyze(cell.source).statements


def test_every_committed_exercise_has_a_master():
    assert sorted(path.name for path in ROOT.glob("exercises/[!.]*/")) == ASSIGNMENTS


def test_regenerating_is_deterministic_and_leaves_the_gradebook_alone(tmp_path):
    course = tiny_course(tmp_path)
    (course.root / "gradebook.db").unlink()
    assert regenerate(course, "--check") == 1 and not course.release(ID).exists()
    assert regenerate(course) == 0 and regenerate(course, "--check") == 0
    assert HIDDEN_MARK not in released(course) and MODEL_MARK not in released(course)
    assert not list(course.root.glob("gradebook*")) + list(course.root.glob(".course-secret*"))

    edited = helper.tiny_notebook()
    edited.cells[0].source += " Enjoy."
    helper.write_master(course.source(ID), edited)
    assert regenerate(course, "--check") == 1


def test_generate_assignment_fills_the_gradebook_in_a_fresh_clone(tmp_path):
    course = tiny_course(tmp_path)
    regenerate(course)
    committed = released(course)
    nbgrader(course.root, "generate_assignment", ID)
    assert released(course) == committed
    with course.gradebook() as gradebook:
        assert gradebook.find_assignment(ID).max_score == 15


def test_answers_typed_into_exercises_are_not_overwritten(tmp_path):
    course = tiny_course(tmp_path)
    work = solved(course).save(course.release(ID)).read_text(encoding="utf-8")
    assert regenerate(course) == 0
    assert "--force" in nbgrader(course.root, "generate_assignment", ID, status=1)
    assert released(course) == work
    nbgrader(course.root, "generate_assignment", ID, "--force")
    assert "YOUR CODE HERE" in released(course)


def test_only_files_that_the_student_needs_are_released(tmp_path):
    course = tiny_course(tmp_path)
    notebook = helper.tiny_notebook()
    notebook.cells[1].source += "\nimport given\npoints = open('points.csv').read()"
    notebook.cells[4].source = notebook.cells[4].source.replace("\n", "\nimport cases\n", 1)
    helper.write_master(course.source(ID), notebook)
    for name in ("given.py", "points.csv", "data/a.txt", "cases.py", "old/answers.py"):
        (course.source(ID) / name).parent.mkdir(exist_ok=True)
        (course.source(ID) / name).write_text("# a side file")
    nbformat.write(notebook, course.source(ID) / "old" / "draft.ipynb")

    logged = nbgrader(course.root, "generate_assignment", ID)
    assert "Withheld cases.py" in logged and "Withheld old/draft.ipynb" in logged
    files = {p.relative_to(course.release(ID)).as_posix() for p in course.release(ID).rglob("*.*")}
    assert files == {f"{ID}.ipynb", "given.py", "points.csv", "data/a.txt"}

    prying = helper.solved(course).add("import cases\ndef unit(x):\n    return 0").delete("unit")
    path = helper.hand_in(course, "student", prying.add("def unit(x):\n    return cases"))
    path.with_name("grades.html").write_text("<script></script>")
    helper.hand_in(course, "right")
    nbgrader(course.root, "autograde", ID)
    nbgrader(course.root, "generate_feedback", ID)
    found = helper.by_student(course)
    assert found["right"].score == helper.FULL
    assert "No module named 'cases'" in found["student"].cause
    assert [path.name for path in course.feedback("student", ID).iterdir()] == [f"{ID}.html"]


def test_a_picture_in_a_model_answer_is_withheld(tmp_path):
    model = (
        "![](attachment:given.png)\n### BEGIN SOLUTION\n![](attachment:proof.png)\n### END SOLUTION"
    )
    partly, wholly = marked("a", 1, model), marked("b", 1, '<img src="attachment:proof.png">')
    for cell in (partly, wholly):
        cell.attachments = {
            "given.png": {"image/png": "R0lWRU4="},
            "proof.png": {"image/png": "UFJPT0Y="},
        }
    course = course_of(tmp_path, partly, wholly)
    nbgrader(course.root, "generate_assignment", ID)
    assert "UFJPT0Y" not in released(course) and released(course).count("R0lWRU4") == 1


@pytest.mark.parametrize(
    ("test", "cause"),
    [
        ("assert twice(2) == 5", "the master's own answer fails t: `assert twice(2) == 5` failed"),
        ("twice(2) == 5", "The last line of the test gave False"),
        ("import only_on_my_laptop", "No module named 'only_on_my_laptop'"),
        ("open('withheld' + '.txt')", "no released cell names them: withheld.txt"),
        ("import subprocess\nsubprocess.run(['true'])", "can start no process"),
        ("!pytest", "it runs a shell command"),
        ("import time\ntime.sleep(9)", "more than 1 seconds. c.Classroom.seconds"),
        ("import unittest\nunittest.main(argv=[''], exit=False)", "assert on the result"),
        ("# to do", "it has no code"),
        ("assert (", "it is not Python"),
    ],
)
def test_what_cannot_be_graded_is_refused_before_its_release(tmp_path, test, cause):
    cells = answer("twice", "def twice(x):\n    return 2 * x"), asserts("t", 5, test)
    settings, files = "c.Classroom.seconds = 1", {"withheld.txt": ""}
    course = course_of(tmp_path, *cells, settings=settings, files=files)
    assert cause in nbgrader(course.root, "generate_assignment", ID, status=1)
    assert not course.release(ID).exists() and not (course.root / ".course-secret").exists()


def test_another_language_is_refused(tmp_path):
    course, notebook = tiny_course(tmp_path), helper.tiny_notebook()
    notebook.metadata.kernelspec.update(name="ir", language="R")
    nbformat.write(notebook, course.source(ID) / f"{ID}.ipynb")
    assert "only Python" in nbgrader(course.root, "generate_assignment", ID, status=1)


def test_the_courses_own_markers_hide_a_test_and_a_foreign_preprocessor_is_refused(tmp_path):
    test = asserts(
        "t", 5, f"assert x > 0\n# SECRET FROM\nassert x == 2, '{HIDDEN_MARK}'\n# SECRET TO"
    )
    markers = "c.{0}.begin_test_delimeter = 'SECRET FROM'\nc.{0}.end_test_delimeter = 'SECRET TO'"
    own = markers.format("ClearHiddenTests")
    course = course_of(tmp_path / "a", answer("a", "x = 2"), test, settings=own)
    nbgrader(course.root, "generate_assignment", ID)
    assert helper.results(course, {"a": solved(course).answer("a", "x = 1")})["a"].score == 0
    assert HIDDEN_MARK not in released(course) + helper.page(course, "a")

    foreign = f"""
from nbgrader.converters import GenerateAssignment
from nbgrader.preprocessors import ClearHiddenTests
class Own(ClearHiddenTests): pass
{markers.format("Own")}
c.GenerateAssignment.preprocessors = [*GenerateAssignment.preprocessors.default(), Own]"""
    course = course_of(tmp_path / "b", answer("a", "x = 2"), test, settings=foreign)
    assert "treat as visible" in nbgrader(course.root, "generate_assignment", ID, status=1)


def test_the_book_url_goes_into_released_notebooks(tmp_path):
    course = tiny_course(tmp_path, "c.Classroom.book_url = 'https://example.edu/book'")
    regenerate(course)
    assert "(https://example.edu/book/book/05-line-search.html)" in released(course)
    assert "_build" not in released(course)
    setup = read_cells(course.release(ID) / f"{ID}.ipynb", 1)[1]
    assert "COURSEKIT_BOOK" in setup.source and setup.as_released


def test_model_solutions_lose_their_hidden_tests(tmp_path):
    course = tiny_course(tmp_path)
    notebook = helper.tiny_notebook()
    notebook.cells[8] = new_markdown_cell("No picture, which is slow to draw.")
    helper.write_master(course.source(ID), notebook)
    nbgrader(course.root, "generate_assignment", ID)
    nbgrader(course.root, "generate_solution", ID)
    text = (course.root / "solution" / ID / f"{ID}.ipynb").read_text(encoding="utf-8")
    assert MODEL_MARK in text and HIDDEN_MARK not in text
    assert [cell["outputs"] for cell in json.loads(text)["cells"] if "hidden" in cell["id"]] == [
        [],
        [],
    ]
