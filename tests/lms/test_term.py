"""A term's totals, and the archive that lets the next term start empty."""

import csv
import re
import shutil

import pytest

from coursekit.classroom.course import Course
from tests.classroom.helper import (
    ID,
    coursekit,
    grade,
    mark,
    tiny_course,
    tiny_notebook,
    write_master,
)
from tests.lms.helper import (
    CANVAS,
    NEW_YORK,
    collect,
    configure,
    contents,
    right,
    run,
    save,
    scores,
    wrong,
)

LATER = ("02-next", "03-last", "04-future")

KIND = "from nbgrader.plugins import LateSubmissionPlugin as Kind\nWAIVED = 'waived.csv'"


def totals(root, status=0):
    ended, printed = coursekit(root, "totals")
    assert ended == status, printed
    if status:
        return printed
    with (root / "reports" / "totals.csv").open(encoding="utf-8-sig") as file:
        return {row["student"]: row for row in csv.DictReader(file)}


@pytest.fixture(scope="module")
def taught(tmp_path_factory, warm):
    """In percent, a has 80, 60 and 100, and b has 40, nothing and 100. c and d are unsettled."""
    course = tiny_course(tmp_path_factory.mktemp("term"))
    notebook = tiny_notebook()
    del notebook.cells[-1]
    work = {
        ID: {"a": right, "b": wrong, "c": right, "d": lambda _: "damaged"},
        "02-next": {"a": wrong, "c": right, "d": right},
        "03-last": dict.fromkeys("abcd", right),
    }
    for name in LATER:
        write_master(course.source(name), notebook)
    for name, students in work.items():
        for student, make in students.items():
            folder = save(course, f"{name}/{student}.ipynb", make(course)).parent
        for words in (("collect", name, folder), ("grade", name)):
            assert coursekit(course.root, *words)[0] == 0
    mark(course, "a", "why", 2)
    mark(course, "b", "why", 0)
    return course


@pytest.fixture
def term(taught, tmp_path):
    return Course.load(shutil.copytree(taught.root, tmp_path / "course"))


def test_missing_and_unsettled_work_is_shown_as_such(term):
    found = totals(term.root)
    columns = (ID, "02-next", "total", "so_far", "status")
    assert {student: [row[c] for c in columns] for student, row in found.items()} == {
        "a": ["80", "60", "80", "80", "complete"],
        "b": ["40", "missing", "46.67", "46.67", "1 missing, counted as 0"],
        "c": ["66.67 so far", "100", "", "88.89", "1 unsettled"],
        "d": ["needs attention", "100", "", "66.67", "1 unsettled"],
    }
    page = (term.root / "reports" / "totals.html").read_text(encoding="utf-8")
    assert "2 of 4 students have no total yet" in page and found["d"]["remarks"].startswith(ID)


@pytest.mark.parametrize(
    ("settings", "a", "b", "dropped"),
    [
        ("drop_lowest = 1", "90", "70", "02-next"),
        ("drop_lowest = 7", "100", "100", f"{ID} 02-next"),
        (f"weights = {{'{ID}': 3, '02-next': 1, '04-future': 9}}", "75", "30", ""),
        (
            f"weights = {{'{ID}': 3, '02-next': 5, '03-last': 1}}; c.Totals.drop_lowest = 1",
            "85",
            "55",
            "02-next",
        ),
        ("excused = {'02-next': ['b']}", "80", "70", ""),
    ],
)
def test_weights_dropped_scores_and_excuses(term, settings, a, b, dropped):
    configure(term, f"c.Totals.{settings}")
    found = totals(term.root)
    assert (found["a"]["total"], found["b"]["total"], found["b"]["dropped"]) == (a, b, dropped)
    assert found["d"]["total"] == ""


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("drop_lowst = 1", "no setting drop_lowst"),
        ("drop_lowest = -1", "drop_lowest"),
        ("weights = {'02-nxt': 1}", "no assignment '02-nxt'"),
        ("weights = {'02-next': '10%'}", "must be a number"),
        ("weights = {'04-future': 1}", "nobody has handed in"),
        ("excused = {'02-next': 'b'}", "has the form"),
        ("excused = {'02-next': ['z']}", "no student 'z'"),
    ],
)
def test_an_unclear_setting_is_refused(term, setting, cause):
    configure(term, f"c.Totals.{setting}")
    assert cause in totals(term.root, status=2)


def test_an_archived_term_is_whole_and_the_next_is_empty(term):
    (term.root / "away.txt").write_text("b", encoding="utf-8")
    (term.root / "waived.csv").touch()
    configure(term, "import numpy; c.Totals.weights = dict.fromkeys(['02-next'], numpy.float64(2))")
    (term.root / "kind.py").write_text(KIND, encoding="utf-8")
    configure(term, "c.Totals.excused = {'02-next': [f.read_text() for f in ROOT.glob('*.txt')]}")
    configure(term, "c.AssignLatePenalties.plugin_class = 'kind.Kind'")
    configure(term, "c.CourseDirectory.ignore.append('*.bak')")
    configure(term, f"c.CourseDirectory.root = {str(term.root)!r}")
    before, work = totals(term.root), contents(term.root / "submitted")
    assert "renew these" in coursekit(term.root, "archive", "2027-spring")[1]
    assert scores(term) == {} and not (term.root / ".course-secret").exists()
    assert "no students" in coursekit(term.root, "archive", "again")[1]
    assert "exists already" in coursekit(term.root, "archive", "2027-spring")[1]
    assert "cannot name a term" in coursekit(term.root, "archive", "../x")[1]
    write_master(term.source("02-next"))
    (term.root / "away.txt").unlink()
    archived = (term.root / "archive" / "2027-spring").rename(term.root.parent / "elsewhere")
    assert totals(archived) == before and contents(archived / "submitted") == work
    assert (archived / "waived.csv").exists() and "*.bak" in Course.load(archived).directory.ignore
    assert "0 graded, 3 unchanged" in coursekit(archived, "grade", "02-next")[1]


def test_a_failed_archive_leaves_the_term_as_it_was(term, monkeypatch):
    before, move = totals(term.root), shutil.move

    def failing(source, target):
        if source.name == "gradebook.db":
            raise OSError("the disk is full")
        move(source, target)

    monkeypatch.setattr(shutil, "move", failing)
    assert coursekit(term.root, "archive", "old") == (2, "coursekit: the disk is full\n")
    assert totals(term.root) == before and not (term.root / "archive" / "old").exists()


def test_the_manuals_recipe_for_two_sections(course, root):
    manual = (root / "docs" / "instructors.md").read_text(encoding="utf-8")
    (recipe,) = re.findall(r"```python\n(SECTION_B.*?)```", manual, re.DOTALL)
    (course.root / "grades-section-b.txt").write_text("b\nc\n", encoding="utf-8")
    configure(course, NEW_YORK + recipe.replace("02-line-search", ID))
    days = {"a": 7, "b": 7, "c": 9}
    collect(
        course, {f"HW_{s}_attempt_2027-02-0{days[s]}-10-00-00_x.ipynb": right(course) for s in days}
    )
    grade(course)
    assert scores(course) == {"a": 8, "b": 10, "c": 9}


def test_work_by_mail_makes_no_second_student(course):
    roster = ("--gradebook", save(course, "lms.csv", CANVAS))
    collect(course, {"x_4021_11_hw.ipynb": right(course)}, *roster)
    for name in ("s04", "student-three-4023"):
        collect(course, {f"{name}.ipynb": right(course)}, *roster)
    grade(course)
    assert list(scores(course).values()).count(10) == 3 and len(totals(course.root)) == 4


def test_work_that_the_latest_download_lacks_is_pointed_out(course):
    files = {f"x_402{n}_1{n}_hw.ipynb": right(course) for n in (1, 2, 3)}
    collect(course, files)
    collect(course, {"by-mail.ipynb": right(course)})
    grade(course)
    assert "Absent" not in run(course, "export")
    collect(course, {"x_4022_32_hw.ipynb": wrong(course), "x_4023_33_hw.ipynb": wrong(course)})
    grade(course)
    into = ("--into", save(course, "lms.csv", CANVAS))
    for printed in (run(course, "export", *into), run(course, "return", *into)):
        assert "this is earlier work (1):\n  x-4021\n" in printed
    for printed in (run(course, "export"), coursekit(course.root, "totals")[1]):
        assert "this is earlier work (2):\n  by-mail" in printed
