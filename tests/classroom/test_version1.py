"""A synthetic course that format version 1 collected, graded and marked, and its module paths."""

import importlib
import json
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from coursekit.classroom.course import Course
from coursekit.classroom.moved import MOVED, PREFIX
from tests.classroom.helper import by_student, coursekit, nbgrader

ID = "02-line-search"
FIELDS = ("status", "cause", "score", "raw_score", "penalty", "max_score", "scores", "unmarked")
# Every module of classroom/ in that version, but for those of sandbox/.
MODULES = """batch cells checking cluster course deadlines exercises feedback files grader layout
ledger master overview plan progress prose rebuilt record repair sample secret status submission
syntax synthetic times workers lms.archive lms.attempts lms.clock lms.collecting lms.columns
lms.filling lms.gradebooks lms.identity lms.matching lms.receipt lms.scores lms.shelf lms.staging
lms.summary lms.table plugins.autograde plugins.base plugins.exchange plugins.export
plugins.feedback plugins.release"""


@pytest.fixture
def course(tmp_path):
    with zipfile.ZipFile(Path(__file__).with_name("version1.zip")) as archive:
        archive.extractall(tmp_path)
    return Course.load(tmp_path)


def assert_whole(course):
    expected = json.loads((course.root / "expected.json").read_text(encoding="utf-8"))
    found = by_student(course, ID)
    assert found.keys() == expected.keys()
    nbgrader(course.root, "generate_feedback", ID)
    for student, wanted in expected.items():
        now = json.loads(json.dumps({field: getattr(found[student], field) for field in FIELDS}))
        assert now == {field: wanted[field] for field in FIELDS}
        page = (course.feedback(student, ID) / f"{ID}.html").read_text(encoding="utf-8")
        assert page.count("Your instructor's comment") == len(wanted["comments"])
    assert coursekit(course.root, "export", ID, "--out", "now.csv")[0] == 0
    assert (course.root / "now.csv").read_bytes() == (course.root / "expected.csv").read_bytes()


@pytest.mark.parametrize("route", ["coursekit", "nbgrader"])
def test_it_opens_whole_and_regrades_to_the_same_scores(course, route, warm):
    assert_whole(course)
    if route == "coursekit":
        assert "6 graded, 0 unchanged" in coursekit(course.root, "grade", ID)[1]
    else:
        assert "Skipping" not in nbgrader(course.root, "autograde", ID)
    assert_whole(course)


def test_its_scores_are_held_back_if_its_master_has_changed(course):
    path = course.source(ID) / f"{ID}.ipynb"
    path.write_text(path.read_text("utf-8").replace("hidden=True", "hidden=1"), "utf-8")
    assert {found.score for found in by_student(course, ID).values()} == {None}


@pytest.mark.parametrize("name", MODULES.split())
def test_every_former_path_gives_the_present_module(name):
    present = importlib.import_module(PREFIX + MOVED.get(name, name))
    assert importlib.import_module(PREFIX + name) is present


def test_a_former_path_can_be_run():
    command = [sys.executable, "-m", "coursekit.classroom.sample", "--help"]
    assert "Grade a synthetic class" in subprocess.check_output(command, encoding="utf-8")
