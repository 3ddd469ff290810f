"""One class with every kind of damage gets the same, right scores by both routes."""

import nbformat
import pytest

from coursekit.classroom.gradebook.status import Status
from tests.classroom import damage
from tests.classroom.helper import HIDDEN_MARK, ID, by_student, grade, nbgrader, tiny_course


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def graded(tmp_path_factory):
    batch = tiny_course(tmp_path_factory.mktemp("batch"), damage.SETTINGS)
    stock = tiny_course(tmp_path_factory.mktemp("stock"), damage.SETTINGS)
    expected = damage.hand_in_class(batch)
    damage.hand_in_class(stock)
    (stock.root / ".course-secret").write_text("shared")
    (batch.root / ".course-secret").write_text("shared")
    before = [contents(course.root / "submitted") for course in (batch, stock)]
    printed = grade(batch)
    nbgrader(stock.root, "generate_assignment", ID)
    logged = nbgrader(stock.root, "autograde", ID)
    nbgrader(stock.root, "generate_feedback", ID)
    assert before == [contents(course.root / "submitted") for course in (batch, stock)]
    return expected, batch, stock, printed, logged


def test_every_student_gets_the_right_score_or_a_cause(graded):
    expected, batch, *_ = graded
    found = by_student(batch)
    assert {s: found[s].score for s in found} == {s: e.score for s, e in expected.items()}
    for student, wanted in expected.items():
        attention = found[student].status is Status.NEEDS_ATTENTION
        assert attention == (wanted.score is None)
        told = found[student].cause if attention else " ".join(found[student].notes)
        assert wanted.says in told, student


def test_an_untouched_notebook_needs_no_repair(graded):
    found = by_student(graded[1])
    assert found["right"].notes == found["blank"].notes == found["plots"].notes == ()


def test_a_budget_stops_an_endless_loop_before_the_time_limit(graded):
    endless = by_student(graded[1])["endless"]
    assert endless.notes == ()
    assert "Does every loop end?" in endless.reports["length-hidden"][0].checks[0].message


def test_both_routes_agree_on_everything(graded):
    expected, batch, stock, *_ = graded
    assert by_student(batch) == by_student(stock)
    for student in expected:
        pages = [(c.feedback(student, ID) / f"{ID}.html").read_text() for c in (batch, stock)]
        assert pages[0] == pages[1], student


def test_nbgraders_own_totals_agree(graded):
    expected, *courses = graded[:3]
    for course in courses:
        with course.gradebook() as gradebook:
            for student, wanted in expected.items():
                submission = gradebook.find_submission(ID, student)
                if wanted.score is None:
                    assert submission.needs_manual_grade
                else:
                    assert submission.score == wanted.score


def test_the_instructor_is_told(graded):
    *_, printed, logged = graded
    assert "truncated: 01-tiny.ipynb is damaged" in printed
    assert "truncated needs attention: 01-tiny.ipynb is damaged" in logged
    for text in (printed, logged):
        assert "copy-right: The cell for length appears 2 times" in text


def test_every_autograded_notebook_is_valid_and_has_each_marking_box_once(graded):
    expected, *courses = graded[:3]
    for course in courses:
        names = [part.name for part in course.master(ID).parts if part.name]
        for student in expected:
            notebook = nbformat.read(course.autograded(student, ID) / f"{ID}.ipynb", 4)
            nbformat.validate(notebook)
            boxes = [
                c.metadata.nbgrader.grade_id for c in notebook.cells if "nbgrader" in c.metadata
            ]
            assert boxes == names


def test_no_hidden_test_is_in_any_feedback(graded):
    for course in graded[1:3]:
        files = contents(course.root / "feedback")
        assert {path.name for path in files} == {f"{ID}.html", "timestamp.txt"}
        assert not any(HIDDEN_MARK.encode() in content for content in files.values())
