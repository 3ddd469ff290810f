"""Deadlines across zones and changes of the clocks, and penalties that are never stale."""

from datetime import datetime

import pytest
from traitlets.config import Config

from coursekit.classroom.course import Course
from coursekit.classroom.gradebook.deadlines import DAY, Deadline, LatePolicy
from coursekit.classroom.gradebook.times import read_written
from coursekit.errors import CourseError
from tests.classroom.helper import ID, by_student, grade, hand_in, nbgrader, tiny_course
from tests.lms.helper import NEW_YORK, cells, collect, configure, handed_in, right, scores


def test_both_routes_agree_across_zones_and_a_change_of_the_clocks(tmp_path):
    # The clocks of New York go forward on March 14, so this is 04:59 UTC of that day.
    settings = NEW_YORK.replace("02-05", "03-13") + 'c.Exchange.timezone = "Europe/Berlin"'
    stamps = {
        "on-the-dot": ("2027-03-14T13:59:00+09:00", 10),
        "one-second": ("2027-03-13 23:59:01 -0500", 9),
        "berlin": ("2027-03-14 05:59:00.000000 CET", 10),
        "24-hours": ("2027-03-15 00:59:00 EDT", 9),
        "25-hours": ("2027-03-15T01:59:00-04:00", 8),
        "unknown-zone": ("2027-03-13 20:00:00 PDT", None),
    }
    for route in ("coursekit", "nbgrader"):
        course = tiny_course(tmp_path / route, settings)
        for student, (stamp, _) in stamps.items():
            hand_in(course, student, timestamp=stamp)
        if route == "coursekit":
            grade(course)
        else:
            nbgrader(course.root, "autograde", ID)
        assert scores(course) == {student: score for student, (_, score) in stamps.items()}
        with course.gradebook() as gradebook:
            assert gradebook.find_submission(ID, "25-hours").late_submission_penalty == 2


def test_a_change_after_grading_leaves_no_stale_penalty(course):
    hand_in(course, "a", timestamp="2027-02-07T12:00:00-05:00")
    grade(course)
    for setting, score in [
        (NEW_YORK, 8),
        ("c.LatePolicy.percent_per_day = 25", 5),
        (f"c.LatePolicy.extensions = {{'{ID}': {{'a': '2027-02-07 11:00'}}}}", 7.5),
        ("c.LatePolicy.grace_minutes = 60", 10),
        ("c.LatePolicy.extensions = {}; c.LatePolicy.zero_after_days = 1", 0),
        ("c.LatePolicy.deadlines = {}", 10),
    ]:
        configure(course, setting)
        nbgrader(course.root, "export")
        exported = dict(zip(*cells((course.root / "grades.csv").read_text(encoding="utf-8"))))
        assert scores(course) == {"a": score} and float(exported["score"]) == score


def test_canvas_flags_and_a_resubmission_without_a_time(course):
    times = course.root / "times.csv"
    times.write_text("7,2027-02-01 10:00", encoding="utf-8")
    collect(course, {"a_7_11_hw.ipynb": right(course)}, "--times", times, "--timezone", "UTC")
    grade(course)
    collect(course, {"a_LATE_7_12_hw.ipynb": right(course)})
    grade(course)
    assert by_student(course)["a-7"].flagged_late
    page = course.feedback("a-7", ID) / f"{ID}.html"
    assert "Handed in late." in page.read_text(encoding="utf-8")
    for setting, score in [
        ("", 10),
        (NEW_YORK, None),
        ("c.LateSubmissionPlugin.penalty_method = 'zero'", 0),
        ("c.LatePolicy.flagged_days = 0", 10),
        (f"c.LatePolicy.extensions = {{'{ID}': {{'a-7': '2027-02-07 11:00'}}}}", None),
    ]:
        configure(course, setting)
        assert scores(course) == {"a-7": score}
    nbgrader(course.root, "export")
    exported = dict(zip(*cells((course.root / "grades.csv").read_text(encoding="utf-8"))))
    assert (exported["status"], exported["score"]) == ("needs attention", "")


def test_in_the_repeated_hour_the_student_gets_the_earlier_reading(course):
    files = {"HW_a_attempt_2027-11-07-01-30-00_hw.ipynb": ""}
    assert "clocks changed" in collect(course, files, "--timezone", "America/New_York")
    assert handed_in(course)["a"]["timestamp.txt"] == "2027-11-07T01:30:00-04:00"


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("timezone = ''", "has no zone"),
        ("timezone = 'EST'", "not a time zone"),
        (f"deadlines = {{'{ID}': '2027-02-05'}}", "not a date and time"),
        (f"deadlines = {{'{ID}': '2027-03-14 02:30'}}", "the clocks change"),
        (f"deadlines = {{'{ID}': '2027-11-07 01:30'}}", "the clocks change"),
        ("deadlines = {'01-tinny': '2027-02-05 10:00'}", "no assignment '01-tinny'"),
        ("percent_a_day = 5", "no setting percent_a_day"),
        ("percent_per_day = -5", "percent_per_day"),
        (f"extensions = {{'{ID}': '2027-02-05 10:00'}}", "have the form"),
    ],
)
def test_an_unclear_setting_is_refused(course, setting, cause):
    configure(course, f"{NEW_YORK}c.LatePolicy.{setting}")
    with pytest.raises(CourseError, match=cause):
        Deadline(Course.load(course.root), ID)


def test_days_begin_at_the_deadline_and_the_penalty_stops_at_the_score():
    policy = LatePolicy(config=Config(LatePolicy={"percent_per_day": 30, "grace_minutes": 1}))
    seconds = [60, 61, DAY, DAY + 1, 9 * DAY]
    assert [policy.late_submission_penalty("a", 50, s) for s in seconds] == [0, 15, 15, 30, 50]


@pytest.mark.parametrize(
    "text",
    [
        "Tuesday, 2 March 2027, 12:05 AM",
        "Tuesday, March 2, 2027, 12:05\u202fam",
        "Dienstag, 2. März 2027, 00:05",
        "mardi 2 mars 2027, 00:05",
        "martes, 2 de marzo de 2027, 00:05",
        "вторник, 2 марта 2027, 00:05",
        "2027年 03月 2日(火曜日) 00:05",
        "02.03.2027 00:05",
        "2027-03-02 00:05",
    ],
)
def test_moodle_times_in_many_languages(text):
    assert read_written(text) == datetime(2027, 3, 2, 0, 5)


@pytest.mark.parametrize("text", ["02/03/2027 00:05", "2 March 2027", "31 February 2027, 10:00"])
def test_an_unclear_time_is_not_guessed(text):
    with pytest.raises(ValueError):
        read_written(text)
