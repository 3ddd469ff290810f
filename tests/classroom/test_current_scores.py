"""No score passes its maximum, and none is exported once its master has changed."""

import csv
import re

import pytest

from tests.classroom.helper import (
    FULL,
    ID,
    WRONG_LENGTH,
    by_student,
    coursekit,
    edit_master,
    grade,
    hand_in,
    mark,
    nbgrader,
    page,
    results,
    solved,
    tiny_course,
)

pytestmark = pytest.mark.usefixtures("warm")
CANVAS = f"Student,ID,SIS Login ID,Section,{ID} (7)\n    Points Possible,,,,100\nSynthetic,1,a,A,\n"
CHANGES = {
    "points": lambda cells: cells[4].metadata.nbgrader.update(points=8),
    "test": lambda cells: cells[4].update(source=cells[4].source.replace("size=7", "size=8")),
    "removal": lambda cells: cells.pop(7),
}


@pytest.fixture
def course(tmp_path):
    course = tiny_course(tmp_path)
    results(course, {"a": solved(course)})
    (course.root / "canvas.csv").write_text(CANVAS)
    return course


def exported(course):
    """The score in each of the three exports."""
    nbgrader(course.root, "export")
    assert coursekit(course.root, "export", ID)[0] == 0
    assert coursekit(course.root, "export", ID, "--into", "canvas.csv", "--out", "up.csv")[0] == 0
    columns = {"grades.csv": "score", f"grades-{ID}.csv": "score", "up.csv": f"{ID} (7)"}
    rows = {name: (course.root / name).read_text().splitlines() for name in columns}
    cells = [list(csv.DictReader(rows[name]))[-1][column] for name, column in columns.items()]
    return [float(cell) if cell else None for cell in cells]


def test_a_question_set_to_no_points_gives_none(course):
    mark(course, "a", "why", 5)
    edit_master(course, lambda cells: cells[-1].metadata.nbgrader.update(points=0))
    grade(course)
    assert exported(course) == [FULL, FULL, 100]
    assert "<strong>10</strong> of 10" in page(course, "a")
    edit_master(course, lambda cells: None)
    grade(course)
    assert by_student(course)["a"].score == FULL + 5


def test_only_extra_credit_passes_the_maximum(course):
    mark(course, "a", "why", 50)
    with course.gradebook() as gradebook:
        gradebook.find_grade("unit-hidden", ID, ID, "a").extra_credit = 3
        gradebook.db.commit()
    assert exported(course) == [18, 18, 120]
    assert "The mark of 50 for why counts as 5" in by_student(course)["a"].notes[0]


@pytest.mark.parametrize("released", [False, True])
@pytest.mark.parametrize("change", CHANGES)
def test_scores_are_held_back_from_a_change_of_the_master_to_the_regrade(course, change, released):
    edit_master(course, CHANGES[change])
    if released:
        nbgrader(course.root, "generate_assignment", ID)
    assert exported(course) == [None] * 3
    assert "the master has changed" in by_student(course)["a"].cause
    nbgrader(course.root, "generate_feedback", ID)
    assert "no score yet" in page(course, "a") and "4 of" not in page(course, "a")
    grade(course)
    assert None not in exported(course)


def test_points_that_only_the_gradebook_has_hold_the_scores_back_too(course):
    edit_master(course, CHANGES["points"])
    nbgrader(course.root, "generate_assignment", ID)
    edit_master(course, lambda cells: None)
    assert exported(course) == [None] * 3


def test_a_mark_by_hand_waits_again_when_a_file_or_a_helper_that_it_judged_changes(course):
    def version(power, proof):
        draft = solved(course).answer("length", "def length(x):\n    return (x @ x) ** P")
        path = hand_in(course, "a", draft.add(f"P = {power}", "setup"))
        path.with_name("why.pdf").write_text(proof)
        grade(course)
        return by_student(course)["a"]

    version(1, "first")
    for cell in ("why", "length-hidden"):
        mark(course, "a", cell, 1)
    assert (version(1.0, "first").score, version(1.0, "first").unmarked) == (6, ())
    assert version(1.0, "second").unmarked == ("why",)
    assert "confirm that score" in version(0.5, "second").cause


def test_a_test_scored_by_hand_shows_that_one_score(course):
    results(course, {"a": solved(course).answer("length", WRONG_LENGTH)})
    mark(course, "a", "length-hidden", 4)
    grade(course)
    (shown,) = re.findall(r"<summary>Hidden tests.*?</details>", page(course, "a"), re.S)[:1]
    assert re.findall(r"\d(?: of |/)\d", shown) == ["4 of 4"] and "by hand" in shown
