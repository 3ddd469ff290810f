"""``coursekit grade`` over a term: reruns, marks by hand, edited masters, lateness and a kill."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import psutil
import pytest
from nbgrader.apps import NbGraderAPI

from coursekit.classroom.gradebook.status import Status
from coursekit.classroom.grading import secret
from coursekit.classroom.grading.batch import grade_class
from coursekit.classroom.running.workers import LocalWorkers
from coursekit.errors import CourseError
from tests.classroom import helper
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
    solved,
    tiny_course,
)

POLICY = """
from nbgrader.plugins import BasePlugin

class PerHour(BasePlugin):
    def late_submission_penalty(self, student_id, score, total_seconds_late):
        return total_seconds_late / 3600

c.AssignLatePenalties.plugin_class = PerHour
"""


pytestmark = pytest.mark.usefixtures("warm")


@pytest.fixture
def course(tmp_path):
    return tiny_course(tmp_path)


def test_only_what_changed_is_graded_again(course):
    hand_in(course, "a", name="mine.ipynb")
    hand_in(course, "b")
    assert by_student(course)["a"].cause == "it has not been graded yet"
    printed = grade(course)
    assert "2 graded, 0 unchanged" in printed and "under another name: 1." in printed
    assert "0 graded, 2 unchanged" in grade(course)
    hand_in(course, "b", solved(course).answer("length", WRONG_LENGTH))
    assert "has changed since" in by_student(course)["b"].cause
    assert "1 graded, 1 unchanged" in grade(course)
    before = by_student(course)
    assert "2 graded" in grade(course, "--force")
    assert by_student(course) == before and before["b"].score == 6
    (course.root / secret.SECRET_FILE).write_text("another")
    assert "1 graded, 0 unchanged" in grade(course, "--student", "b")
    assert by_student(course)["b"].reports != before["b"].reports


@pytest.mark.parametrize("route", ["coursekit", "nbgrader"])
def test_a_regrade_keeps_marks_and_comments(course, route):
    def regrade():
        if route == "coursekit":
            grade(course, "--force")
        else:
            nbgrader(course.root, "autograde", ID, "--force")
            nbgrader(course.root, "generate_feedback", ID)
        return by_student(course)["a"]

    hand_in(course, "a", name="renamed.ipynb")
    assert regrade().unmarked == ("why",) and "not marked yet" in page(course, "a")
    mark(course, "a", "why", 4, "Nearly <all>.")
    assert (regrade().score, regrade().unmarked) == (FULL + 4, ())
    assert "Nearly &lt;all&gt;." in page(course, "a") and "4 of 5" in page(course, "a")

    hand_in(course, "a", solved(course).answer("why", "Second thoughts."), "renamed.ipynb")
    assert (regrade().score, regrade().unmarked) == (FULL + 4, ("why",))
    mark(course, "a", "why", 5)
    assert (regrade().score, regrade().unmarked) == (FULL + 5, ())


def test_the_formgraders_buttons_and_plain_autograde_notice_a_changed_submission(course):
    hand_in(course, "a", name="renamed.ipynb")
    api = NbGraderAPI(course.directory, config=course.config)
    assert api.autograde(ID, "a")["success"] and api.generate_feedback(ID, "a")["success"]
    assert by_student(course)["a"].score == FULL and "renamed.ipynb" in page(course, "a")
    assert "Skipping existing" in nbgrader(course.root, "autograde", ID)
    hand_in(course, "a", solved(course).answer("length", WRONG_LENGTH), name="renamed.ipynb")
    nbgrader(course.root, "autograde", ID)
    assert by_student(course)["a"].score == 6


def test_a_written_answer_is_found_wherever_it_was_typed(course):
    def blank():
        return helper.Draft(course.master(ID))

    drafts = {
        "new-cell": blank().add("My reason.", "why", kind="markdown"),
        "replaced": blank().delete("why").add("My reason.", kind="raw"),
        "no-ids": blank().answer("why", "My reason.").strip(),
        "copied": blank().duplicate("why", "My reason.").duplicate("why"),
        "in-question": blank().answer(
            "question", blank().cell("question")["source"] + " My reason."
        ),
        "far-away": blank().add("My reason.", "setup", kind="markdown"),
        "as-comment": blank().add("# My reason.", "why"),
    }
    for student, draft in (drafts | {"none": blank().strip()}).items():
        hand_in(course, student, draft)
    grade(course)
    found = by_student(course)
    assert {student for student in found if found[student].unmarked} == set(drafts)
    shown = {student for student in found if "My reason." in page(course, student)}
    assert shown == set(drafts) - {"far-away", "as-comment"}


def test_a_second_grader_is_turned_away(course, warm):
    hand_in(course, "a")
    first = grade_class(course, ID, ["a"], LocalWorkers(1, warm))
    with closing(first):
        next(first)
        status, printed = coursekit(course.root, "grade", ID)
    assert status == 2 and "another `coursekit grade`" in printed
    assert "1 unchanged" in grade(course)


def test_a_failed_regrade_keeps_no_old_score_and_scores_by_hand_settle_it(course):
    path = hand_in(course, "a")
    grade(course)
    path.write_text("{")
    assert "1 in need of attention" in grade(course)
    found = by_student(course)["a"]
    assert (found.status, found.score) == (Status.NEEDS_ATTENTION, None)
    assert set(found.scores.values()) == {None} and "not a zero" in page(course, "a")
    for name in found.scores:
        mark(course, "a", name, 1)
    grade(course)
    assert (by_student(course)["a"].status, by_student(course)["a"].score) == (Status.GRADED, 5)


@pytest.mark.parametrize(
    "source",
    ["", "False", "float('nan')", "-1.0", "np.float64(0.0)", "1 / 0", "def oops(:"],
)
def test_a_test_cell_that_cannot_be_passed_gives_no_marks_and_no_zero(course, source):
    hand_in(course, "a")
    edit_master(course, lambda cells: cells[4].update(source=source))
    grade(course)
    found = by_student(course)["a"]
    assert found.status is Status.NEEDS_ATTENTION and "length-hidden" in found.cause
    assert found.scores["length-hidden"] is None and found.scores["unit-hidden"] == 3
    assert "ZeroDivision" not in page(course, "a")


def test_a_master_edited_after_release_regrades(course):
    nbgrader(course.root, "generate_assignment", ID)
    hand_in(course, "a")
    hand_in(course, "blank", helper.Draft(course.master(ID)))
    grade(course)
    mark(course, "a", "why", 3)

    def change(cells):
        cells[4].metadata.nbgrader.points = 8  # its checks still add up to 4
        cells[3].source += "\n# reworded"
        cells[9].source += " Explain in full."
        cells[7].metadata.nbgrader.grade_id = "unit-theorems"

    edit_master(course, change)
    nbgrader(course.root, "generate_assignment", ID)
    assert "unit-theorems was added" in by_student(course)["a"].cause
    assert "2 graded" in grade(course)
    found = by_student(course)
    assert (found["a"].score, found["a"].max_score, found["a"].notes) == (FULL + 4 + 3, 19, ())
    assert (found["blank"].score, found["blank"].unmarked) == (0, ())

    edit_master(course, lambda cells: cells.pop())
    status, printed = coursekit(course.root, "grade", ID)
    assert status == 2 and "the cell why, for which you have entered marks" in printed
    assert by_student(course)["a"].scores["why"] == 3


def test_both_routes_honor_the_due_date_and_the_late_plugin(tmp_path):
    courses = [tiny_course(tmp_path / name, POLICY) for name in ("batch", "stock")]
    for course in courses:
        nbgrader(course.root, "db", "assignment", "add", ID, "--duedate=2030-01-01T12:00:00-05:00")
        hand_in(course, "on-time", timestamp="2030-01-01T17:59:00+01:00")
        hand_in(course, "late", timestamp="2030-01-01 19:00:00 UTC")
        hand_in(course, "very-late", timestamp="2030-02-01T00:00:00+00:00")
    grade(courses[0])
    nbgrader(courses[1].root, "autograde", ID)
    for course in courses:
        scores = {student: found.score for student, found in by_student(course).items()}
        assert scores == {"on-time": FULL, "late": FULL - 2, "very-late": 0}
        with course.gradebook() as gradebook:
            assert gradebook.find_submission(ID, "late").late_submission_penalty == 2
    assert "2 hours late, which cost 2 of the 10" in page(courses[0], "late")

    with courses[0].gradebook() as gradebook:
        gradebook.grant_extension(ID, "late", minutes=90)
    assert by_student(courses[0])["late"].score == FULL - 0.5
    assert "3 unchanged" in grade(courses[0]) and "30 minutes late" in page(courses[0], "late")


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere a kernel may outlive a kill")
def test_a_killed_run_leaves_nothing_running_and_resumes(course):
    for number in range(3):
        hand_in(course, f"quick-{number}")
    hand_in(course, "slow", solved(course).add("import time\ntime.sleep(3)"))
    command = [sys.executable, "-m", "coursekit", "grade", ID, "--jobs", "1"]
    with subprocess.Popen(command, cwd=course.root, stderr=subprocess.DEVNULL) as run:
        while len(list(course.root.glob("feedback/*/*/*.html"))) < 3 and run.poll() is None:
            time.sleep(0.02)
        helpers = psutil.Process(run.pid).children(recursive=True)
        scratch = helpers[0].cmdline()[-1]
        os.kill(run.pid, signal.SIGKILL)
    for _ in range(500):
        if not os.path.exists(scratch):
            break
        time.sleep(0.02)
    assert not os.path.exists(scratch)
    assert not [p for p in helpers[1:] if p.is_running()]
    assert by_student(course)["slow"].status is Status.NEEDS_ATTENTION
    assert "1 graded, 3 unchanged" in grade(course)
    assert {found.score for found in by_student(course).values()} == {FULL}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["01-tinny"], "The course has 01-tiny"),
        ([ID], "nothing to grade"),
        ([ID, "--jobs", "0"], "at least 1"),
    ],
)
def test_a_bad_command_names_its_cause(course, words, message):
    status, printed = coursekit(course.root, "grade", *words)
    assert status == 2 and message in printed


def test_a_bad_course_names_its_cause(course, tmp_path):
    hand_in(course, "a")
    assert "no nbgrader_config.py" in coursekit(tmp_path, "grade", ID)[1]
    assert "proves nothing" in nbgrader(course.root, "autograde", ID, "--no-execute", status=1)
    (course.root / "gradebook.db").write_text("not a database, " * 20)
    assert "gradebook cannot be used" in coursekit(course.root, "grade", ID)[1]
    with open(course.root / "nbgrader_config.py", "a", encoding="utf-8") as config:
        config.write("c.Classroom.seconds = 'ten'")
    assert "'seconds'" in coursekit(course.root, "grade", ID)[1]


@pytest.mark.parametrize("links", [True, False])
def test_racing_graders_agree_on_one_private_secret(tmp_path, monkeypatch, links):
    def refuse(*paths):
        raise PermissionError

    if not links:
        monkeypatch.setattr(os, "link", refuse)
    with ThreadPoolExecutor(16) as pool:
        seeds = set(pool.map(lambda _: secret.seed(tmp_path, ID), range(16)))
    assert len(seeds) == 1 and secret.seed(tmp_path, "02-other") not in seeds
    (path,) = tmp_path.iterdir()
    assert sys.platform == "win32" or path.stat().st_mode & 0o077 == 0
    path.write_text("")
    with pytest.raises(CourseError, match="is empty"):
        secret.seed(tmp_path, ID)


def test_a_missing_module_is_no_zero_wherever_it_is_imported(course):
    imported, right = "import only_on_my_laptop", "return np.sqrt(x @ x)"
    sources = {
        "above": f"{imported}\ndef length(x):\n    return only_on_my_laptop.norm(x)",
        "inside": f"def length(x):\n    {imported}\n    {right}",
    }
    for student, source in sources.items():
        hand_in(course, student, solved(course).answer("length", source))
    grade(course)
    for student in sources:
        found = by_student(course)[student]
        assert found.status is Status.NEEDS_ATTENTION
        assert found.cause.count("not installed") == 1
        assert "only_on_my_laptop" in found.cause
        assert found.scores["length-hidden"] is None
        assert found.scores["unit-hidden"] == 3
