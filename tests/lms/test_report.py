"""The class report."""

import re

from coursekit.classroom.gradebook.status import Standing, Status, standings
from coursekit.classroom.pages.class_report import failures, histogram
from coursekit.classroom.samples.synthetic import Draft
from coursekit.marking.report import CheckResult, Report
from tests.classroom.helper import HIDDEN_MARK, ID, grade, hand_in
from tests.lms.helper import collect, right, run, wrong


def page(course):
    assert f"{ID}.html" in run(course, "report")
    return (course.root / "reports" / f"{ID}.html").read_text(encoding="utf-8")


def test_the_page_stands_alone_and_students_text_stays_text(course):
    assert "Nothing has a score yet" in page(course)
    with course.gradebook() as gradebook:
        gradebook.add_student("absent")
    files = {"<img src=x>_7_11_hw.ipynb": right(course), "b_8_12_hw.ipynb": wrong(course)}
    collect(course, files | {"c_9_13_essay.pdf": ""})
    (course.submitted("c-9", ID) / "&lt;b&gt;.pdf").touch()
    grade(course)
    html = page(course)
    assert "&lt;img src=x&gt;" in html and "&amp;lt;b&amp;gt;.pdf" in html
    assert not re.search(r"<img|<script|https?:|url\(", html) and HIDDEN_MARK not in html
    assert "from the lowest: 0, 0, 0, 0, 1, 0, 1, 0, 0, 0" in html
    text = " ".join(re.sub("<[^>]*>", " ", html).split())
    assert "2 graded 1 in need of attention 1 missing 2 answers to mark" in text
    assert "c-9 no notebook" in text and "Sent nothing: absent" in text
    assert "Median 8 of 15" in text and "The value is right 1 of 2 failed In length" in text
    for link in re.findall(r'href="(\.\./feedback[^"]*)"', html):
        assert (course.root / "reports" / link).is_file()


def test_a_theorem_counts_each_student_once():
    def student(name, *theorems):
        checks = tuple(CheckResult("Check", 1, False, theorem=theorem) for theorem in theorems)
        reports = {"cell": (Report("f", True, (*checks, CheckResult("Passed", 1, True))),)}
        return Standing(name, Status.GRADED, 10, reports=reports)

    theorems, others = failures([student("a", "A", "A", "A", "B"), student("b", "B", "")])
    assert [(found.name, len(found.students)) for found in theorems] == [("B", 2), ("A", 1)]
    assert [(found.name, found.students) for found in others] == [("Check", {"b"})]


def test_a_blank_notebook_counts_once_and_against_no_check(course):
    hand_in(course, "blank", Draft(course.master(ID)))
    grade(course)
    theorems, others = failures(standings(course, ID))
    assert not theorems
    assert [(found.name, found.students) for found in others] == [("Left unwritten", {"blank"})]


def test_the_edges_of_the_histogram():
    assert histogram([0, 0.21, 0.7, 0.8], 0.7) == [1, 0, 0, 1, 0, 0, 0, 0, 0, 2]
