"""Whose file is it? Every form of name that a download can have."""

import pytest

from coursekit.classroom.lms import attempts
from coursekit.classroom.lms.archive import Member
from coursekit.classroom.lms.receipt import System

STAMP = "attempt_2027-02-05-10-00-00"


def members(*names):
    return [Member(tuple(name.split("/")), 0, 0, open) for name in names]


def owners(found):
    return [(a.receipt.key, ["/".join(parts) for parts, _ in a.files]) for a in found]


@pytest.mark.parametrize(
    ("name", "key", "late", "filename"),
    [
        ("onestudent_4021_99817_hw1.ipynb", "4021", False, "hw1.ipynb"),
        ("one_de_student_LATE_4021_99817_hw_1.ipynb", "4021", True, "hw_1.ipynb"),
        ("student_01_4021_99817_hw1.ipynb", "4021", False, "hw1.ipynb"),
        ("student_2_4021_99817_hw1.ipynb", "4021", False, "hw1.ipynb"),
        ("student_4021_99817_02_line_search.ipynb", "4021", False, "02_line_search.ipynb"),
        ("student_4021_99817_20271234_hw.ipynb", "4021", False, "20271234_hw.ipynb"),
        ("student_4021_99817_hw_LATE_1_2_x.ipynb", "4021", False, "hw_LATE_1_2_x.ipynb"),
        ("student_4021_99817_other_4022_99818_a.ipynb", "4021", False, "other_4022_99818_a.ipynb"),
        ("学生_4021_99817_作业.ipynb", "4021", False, "作业.ipynb"),
        ("_4021_99817_hw1.ipynb", "4021", False, "hw1.ipynb"),
        ("anon_4021_99817_hw1.ipynb", "4021", False, "hw1.ipynb"),
        ("LATE_anon_aB3xZ_99817_hw1.ipynb", "aB3xZ", True, "hw1.ipynb"),
        ("student_LATE_4021_text.html", "4021", True, "text.html"),
        ("submissions/student_4021_99817_hw1.ipynb", "4021", False, "hw1.ipynb"),
    ],
)
def test_canvas_names(name, key, late, filename):
    assert attempts.detect(members(name)) is System.CANVAS
    found = attempts.canvas(members(name), ())
    assert owners(found) == [(key, [filename])] and found[0].receipt.late == late


def test_the_other_files_and_the_class_list_settle_a_canvas_name():
    unclear = "student_7_12_2027_10001_hw.ipynb"
    assert attempts.canvas(members(unclear, "other_8_13_hw.ipynb"), ())[0].receipt.key == "7"
    assert attempts.canvas(members(unclear), {"7"})[0].receipt.key == "7"


def test_one_students_file_name_does_not_decide_the_system():
    names = ("a_7_11_x_1_assignsubmission_file_x.ipynb", "b_8_12_hw.ipynb", "c_9_13_hw.ipynb")
    assert attempts.detect(members(*names)) is System.CANVAS


def test_canvas_resubmissions_are_told_from_second_files():
    names = "11_hw.ipynb 12_part-1.csv 13_part-2.csv 14_hw-1.ipynb 15_tools-1.py 16_hw-2.ipynb"
    latest, *earlier = owners(attempts.canvas(members(*(f"s_7_{n}" for n in names.split())), ()))
    assert latest[1] == ["hw-2.ipynb", "tools.py", "part-2.csv", "part-1.csv"]
    assert [files for _, files in earlier] == [["hw-1.ipynb"], ["hw.ipynb"]]
    found = attempts.canvas(members("s_7_11_draft.ipynb", "s_LATE_7_12_final.ipynb"), ())
    assert [attempt.receipt.late for attempt in found] == [True, False]


@pytest.mark.parametrize(
    ("name", "filename"),
    [
        ("Student 01_71_assignsubmission_file_/hw.ipynb", "hw.ipynb"),
        ("Student 01_71_assignsubmission_file/deep/er/hw.ipynb", "deep/er/hw.ipynb"),
        ("Student_01_71_assignsubmission_file_hw_1_2_a.ipynb", "hw_1_2_a.ipynb"),
        ("Kurs/Teilnehmer_in_71_assignsubmission_file_/hw.ipynb", "hw.ipynb"),
        ("Student 01_71_assignsubmission_onlinetext_/onlinetext.html", "onlinetext.html"),
    ],
)
def test_moodle_names(name, filename):
    assert attempts.detect(members(name)) is System.MOODLE
    assert owners(attempts.moodle(members(name))) == [("71", [filename])]


def test_blackboard_titles_and_usernames_with_underscores():
    files = members(*(f"Home_work_1_{user}_{STAMP}_a_1_2_b.ipynb" for user in ("a_one", "one")))
    assert attempts.detect(files) is System.BLACKBOARD
    assert [key for key, _ in owners(attempts.blackboard(files, ()))] == ["a_one", "one"]
    (alone,) = attempts.blackboard(files[:1], ())
    assert "a_one" in alone.receipt.other_keys
    assert attempts.blackboard(files[:1], {"a_one"})[0].receipt.key == "a_one"


@pytest.mark.parametrize(
    ("names", "students"),
    [
        ("a.ipynb b.ipynb.json c.zip notes.pdf", "a b c"),
        ("class/a.ipynb class/b.ipynb", "a b"),
        ("class/a/x.ipynb class/b/x.pdf class/c/x.ipynb", "a b c"),
        ("a/x.ipynb a/data/x.csv", "a"),
        ("a/ID.ipynb a/scratch.ipynb", "a"),
        ("submitted/a/ID/ID.ipynb submitted/a/other/other.ipynb", "a"),
        ("a/hw_2027_2_x.ipynb b/hw_2027_2_x.ipynb", "a b"),
    ],
)
def test_plain_folders(names, students):
    assert attempts.detect(members(*names.split())) is System.FOLDER
    found = attempts.folder(members(*names.split()), "ID", "ID.ipynb")
    assert sorted(key for key, _ in owners(found)) == students.split()
