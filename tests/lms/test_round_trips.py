"""From zip to filled gradebook: accents, a late file, a resubmission, and one who sent nothing."""

import unicodedata

from tests.classroom.helper import ID, by_student, grade
from tests.lms.helper import (
    BLACKBOARD,
    CANVAS,
    MOODLE,
    NEW_YORK,
    changes,
    collect,
    configure,
    right,
    run,
    save,
    wrong,
)


def filled(course, text, name="lms.csv", encoding="utf-8"):
    source, out = save(course, name, text.encode(encoding)), course.root / "filled.csv"
    printed = run(course, "export", "--into", source, "--out", out)
    assert source.read_bytes() == text.encode(encoding)
    assert "Missing, and left empty (1):\n  Student Four" in printed
    assert "Written answers still unmarked, so these totals are NOT FINAL" in printed
    return out.read_bytes().decode(encoding)


def test_canvas(course):
    configure(course, NEW_YORK)
    files = {
        "unétudiant_4021_99801_hw1.ipynb": right(course),
        "deuxétudiante_LATE_4022_99830_Copy of hw1.ipynb": right(course),
        "three_student_4023_99802_hw1.ipynb": wrong(course),
        "three_student_4023_99820_hw1-1.ipynb": right(course),
    }
    printed = collect(course, files)
    assert "a Canvas download" in printed and "deuxetudiante-4022: flagged by Canvas" in printed
    assert "Canvas says that it was late, but not by how much" in grade(course)
    assert changes(CANVAS, filled(course, CANVAS)) == {(3, 6): "10", (5, 6): "10"}

    configure(course, "c.LatePolicy.flagged_days = 1")
    assert changes(CANVAS, filled(course, CANVAS)) == {(3, 6): "10", (4, 6): "9", (5, 6): "10"}

    collect(course, files, "--times", save(course, "times.csv", "id,time\n4022,2027-02-08 09:00\n"))
    collect(course, files)
    grade(course)
    assert changes(CANVAS, filled(course, CANVAS))[4, 6] == "7"


def test_moodle(course):
    configure(course, NEW_YORK)
    decomposed = unicodedata.normalize("NFD", "Étudiante Deux")
    files = {
        "Étudiant Un_71_assignsubmission_file_/hw1.ipynb": right(course),
        f"{decomposed}_72_assignsubmission_file/hw1.ipynb": right(course),
        "Student Three_73_assignsubmission_file_/hw1.ipynb": wrong(course),
    }
    assert "collect again with --gradebook" in collect(course, files)
    assert "3 in need of attention" in grade(course)

    files["Student Three_73_assignsubmission_file_/hw1.ipynb"] = right(course)
    printed = collect(course, files, "--gradebook", save(course, "worksheet.csv", MOODLE))
    assert "1 resubmitted, 2 unchanged" in printed and "etudiante-deux: by 31 minutes" in printed
    assert "Sent nothing (1):\n  student-four" in printed
    grade(course)
    assert by_student(course)["student-four"].status == "missing"
    assert changes(MOODLE, filled(course, MOODLE)) == {(1, 4): "10", (2, 4): "9", (3, 4): "10"}


def test_blackboard(course):
    configure(course, NEW_YORK)
    attempts = [
        ("Étudiant Un", "s_01", "2027-02-05-23-59-00", right(course)),
        ("Étudiante Deux", "s_02", "2027-02-07-00-00-00", right(course)),
        ("Student Three", "s_03", "2027-02-05-20-00-00", right(course)),
        ("Student Three", "s_03", "2027-02-04-20-00-00", wrong(course)),
    ]
    files = {}
    for name, user, time, notebook in attempts:
        files[f"HW_1_{user}_attempt_{time}.txt"] = f"Name: {name} ({user})\nAssignment: HW_1\n"
        files[f"HW_1_{user}_attempt_{time}_hw_1.ipynb"] = notebook
    printed = collect(course, files)
    assert "a Blackboard download" in printed and "in the zone America/New_York" in printed
    stamp = course.submitted("s_02", ID) / "timestamp.txt"
    assert stamp.read_text(encoding="utf-8") == "2027-02-07T00:00:00-05:00"
    grade(course)
    expected = {(1, 7): "10", (2, 7): "8", (3, 7): "10"}
    assert changes(BLACKBOARD, filled(course, BLACKBOARD)) == expected
    tabbed = BLACKBOARD.replace('","', '"\t"')
    assert changes(tabbed, filled(course, tabbed, "lms.xls", "utf-16"), "\t") == expected
