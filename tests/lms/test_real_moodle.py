"""Downloads from a real Moodle, with solved notebooks put in, from collection to upload."""

import zipfile

import pytest

from coursekit.classroom.course import Course
from tests.classroom.helper import ID, by_student, grade
from tests.lms.helper import cells, collect, configure, give_back, right, save
from tests.lms.importers import Moodle

SETTINGS = f"""
c.LatePolicy.timezone = "America/New_York"
c.LatePolicy.deadlines = {{"{ID}": "2026-12-11 23:59"}}
c.LatePolicy.percent_per_day = 10
"""
# By the number in each student's address: the minutes late, or the status.
INDIVIDUAL = dict.fromkeys((1, 3, 4, 6, 7, 9, 10, 11), 0) | {2: 1531, 12: 481, 13: 361}
INDIVIDUAL |= {5: "needs attention", 8: "missing", 14: "missing"}
TEAMS = {25: (1, 2, 3), 26: (4, 5, 6), 27: (7, 10, 11)}
DEFAULT = (8, 9, 12, 13, 14)
GROUPS = {n: late for team, late in zip(TEAMS.values(), (0, 631, 1561)) for n in team}
PERCENT = {0: 100, 361: 90, 481: 90, 631: 90, 1531: 80, 1561: 80}


@pytest.fixture
def moodle(data_folder):
    if not (data_folder / "moodle").is_dir():
        pytest.skip(f"no downloads from Moodle in {data_folder}")
    return data_folder / "moodle"


def collect_solved(course, folder, download, sheet):
    with zipfile.ZipFile(folder / download) as archive:
        files = {n: right(course) if n.endswith(".ipynb") else "" for n in archive.namelist()}
    return collect(
        course, files, "--gradebook", save(course, "in.csv", (folder / sheet).read_bytes())
    )


def outcomes(course):
    with course.gradebook() as gradebook:
        numbers = {student.id: int(student.email[7:9]) for student in gradebook.students}
    found = by_student(Course.load(course.root))
    assert len(found) == 14
    return {
        numbers[s]: f.status if f.score is None else f.seconds_late / 60 for s, f in found.items()
    }


def upload(course, path, teams=None):
    """The model after the upload, with students known by their address, and what was printed."""
    header, *rows = cells(path.read_text(encoding="utf-8-sig"))
    label = rows[0][0].rstrip("0123456789")
    student = {int(row[0].removeprefix(label)): int(row[2][7:9]) for row in rows}
    number = {n: participant for participant, n in student.items()}
    grades = next(c for c, cell in enumerate(rows[0]) if cell.startswith("100")) - 1
    lms = Moodle((header[0], header[grades], header[-2]), label)
    lms.groups = {team: [number[n] for n in members] for team, members in (teams or {}).items()}
    printed = give_back(course, path.read_bytes(), lms)
    files = {student[p]: pages["feedback.html"] for p, pages in lms.files.items()}
    return {student[p]: score for p, score in lms.grades.items()}, files, printed


def expected(outcome):
    scored = {n: late for n, late in outcome.items() if late in PERCENT}
    return {n: round(PERCENT[late] * 10 / 15, 2) for n, late in scored.items()}


@pytest.mark.parametrize(
    ("download", "sheet"),
    [
        ("individual-folders.zip", "individual-worksheet.csv"),
        ("individual-flat.zip", "individual-worksheet-de.csv"),
        ("individual-folders.zip", "individual-worksheet-es.csv"),
        ("individual-flat.zip", "individual-worksheet-fr.csv"),
        ("individual-folders.zip", "workflow-worksheet.csv"),
    ],
)
def test_individual_work(course, moodle, download, sheet):
    configure(course, SETTINGS)
    assert "student-fourteen is not in the zip" in collect_solved(course, moodle, download, sheet)
    grade(course)
    assert outcomes(course) == INDIVIDUAL
    assert (course.submitted("student-seven", ID) / "my_notes.txt").exists()
    grades, files, printed = upload(course, moodle / sheet)
    assert grades == {n: score for n, score in expected(INDIVIDUAL).items() if n != 9}
    assert "(student-nine): the grade is locked" in printed
    assert files.keys() == expected(INDIVIDUAL).keys()
    assert "Feedback for Stüdént Téñ" in files[10] and "8 hours and 1 minute late" in files[12]
    assert " late" not in files[11].partition("<main>")[2]


@pytest.mark.parametrize(
    ("download", "sheet", "into"),
    [
        ("group-folders.zip", "group-worksheet.csv", "group-worksheet-other-numbers.csv"),
        ("group-flat.zip", "group-worksheet-other-numbers.csv", "group-worksheet.csv"),
        ("group-default-folders.zip", "group-default-worksheet.csv", "group-default-worksheet.csv"),
    ],
)
def test_group_work(course, moodle, download, sheet, into):
    configure(course, SETTINGS)
    outcome = GROUPS | dict.fromkeys(DEFAULT, 0 if "default" in download else "missing")
    for name in (into, sheet):
        collect_solved(course, moodle, download, name)
    grade(course)
    assert outcomes(course) == outcome
    for name in (sheet, into):
        grades, files, printed = upload(course, moodle / name, TEAMS)
        assert grades == expected(outcome) and files.keys() == GROUPS.keys()
        for title, members in zip(("Team Alpha", "Team Beta", "Team_Gamma 3"), TEAMS.values()):
            assert all(f"Feedback for {title}<" in files[n] for n in members)
    by_hand = list((course.root / "returned" / ID).glob("by-hand/*/feedback.html"))
    assert len(by_hand) == 5 * ("default" in download) == 5 * ("Could not be reached" in printed)
