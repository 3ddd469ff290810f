"""Synthetic downloads and gradebook files for the tiny course. None of the students exists."""

import csv
import io
import zipfile
from datetime import date

from coursekit.classroom.course import Course
from coursekit.classroom.lms.receipt import Receipt
from tests.classroom.helper import ID, WRONG_LENGTH, by_student, coursekit, solved

NEW_YORK = f"""
c.LatePolicy.timezone = "America/New_York"
c.LatePolicy.deadlines = {{"{ID}": "2027-02-05 23:59"}}
c.LatePolicy.percent_per_day = 10
"""

CANVAS = """\
Student,ID,SIS User ID,SIS Login ID,Section,Quiz 1 (310),Lengths (311),Current Score
,,,,,,Manual Posting,
    Points Possible,,,,,10.00,15.00,(read only)
"Un, Étudiant",4021,S01,s01,Section A,7.50,,75.00
"Deux, Étudiante",4022,S02,s02,Section A,EX,,
"Three, Student",4023,S03,s03,Section B,9.00,,90.00
"Four, Student",4024,S04,s04,Section B,N/A,,
"""
MOODLE = '''\
Identifier,"Full name","Email address",Status,Grade,"Maximum Grade","Grade can be changed",\
"Last modified (submission)","Last modified (grade)","Feedback comments"
"Participant 71","Étudiant Un",s01@example.edu,Submitted,,15.00,Yes,\
"Friday, 5 February 2027, 11:58 PM",-,
"Participant 72","Étudiante Deux",s02@example.edu,Submitted,,15.00,Yes,\
"Saturday, 6 February 2027, 12:30 AM",-,"Two lines,
with ""quotes"""
"Participant 73","Student Three",s03@example.edu,Submitted,,15.00,Yes,\
"Friday, 5 February 2027, 8:00 PM",-,
"Participant 74","Student Four",s04@example.edu,"No submission",,15.00,Yes,-,-,
'''
BLACKBOARD = """\
"Last Name","First Name","Username","Student ID","Last Access","Availability",\
"Total [Total Pts: up to 15 Score] |900","HW_1 [Total Pts: 15 Score] |901"
"Un","Étudiant","s_01","001","2027-02-05 10:00:00","Yes","",""
"Deux","Étudiante","s_02","002","2027-02-06 10:00:00","Yes","","Needs Grading"
"Three","Student","s_03","003","2027-02-05 10:00:00","Yes","",""
"Four","Student","s_04","004","","Yes","",""
"""
BRIGHTSPACE = """\
OrgDefinedId,Username,Last Name,First Name,Quiz Points Grade <Numeric MaxPoints:10>,\
Lengths Points Grade <Numeric MaxPoints:15 Weight:5>,End-of-Line Indicator
#001,#s01,Un,Étudiant,7.5,,#
#002,#s02,Deux,Étudiante,,,#
#003,#s03,Three - Third,Student,9,,#
#004,#s04,Four,Student,,,#
"""
MOODLE_HEADINGS = (
    "Identifier,Full name,Email address,Status,{}Grade,Maximum Grade,Grade can be changed,"
    "Last modified (submission),Last modified (grade),Feedback comments"
)


def written(day, clock="10:00 AM"):
    """A time in February 2027, as Moodle writes it in English."""
    return f"{date(2027, 2, day):%A}, {day} February 2027, {clock}"


def worksheet(*rows, extra=""):
    """From rows of a number, a name, a status, a time, and a cell for each ``extra`` heading."""
    file = io.StringIO()
    writer = csv.writer(file)
    writer.writerow(MOODLE_HEADINGS.format(extra and f"{extra},").split(","))
    for number, name, status, time, *more in rows:
        email = f"{name.split()[-1].lower()}@example.edu"
        cells = [f"Participant {number}", name, email, status, *more]
        writer.writerow([*cells, "", "15.00", "Yes", time, "-", ""])
    return file.getvalue()


def right(course):
    """A notebook that earns 10 of 15, with its written answer still to be marked."""
    return solved(course).text()


def wrong(course):
    """A notebook that earns 6 of 15."""
    return solved(course).answer("length", WRONG_LENGTH).text()


def zipped(files, date=(2027, 2, 8, 12, 0, 0)):
    """The bytes of a zip."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in files.items():
            info = name if isinstance(name, zipfile.ZipInfo) else zipfile.ZipInfo(name, date)
            archive.writestr(info, content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def save(course, name, content):
    """Write a file beside the course, and return its path."""
    path = course.root.parent / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def run(course, command, *words, status=0):
    """Run a command on the tiny assignment, and return what it printed."""
    ended, printed = coursekit(course.root, command, ID, *words)
    assert ended == status, printed
    return printed


def collect(course, files, *words, status=0, **options):
    """Collect a zip of ``files``."""
    download = save(course, "download.zip", zipped(files, **options))
    return run(course, "collect", download, *words, status=status)


def give_back(course, gradebook, lms, *words):
    """Run ``coursekit return``, upload its files to the model ``lms``, and return what it said."""
    printed = run(course, "return", "--into", save(course, "lms.csv", gradebook), *words)
    folder = course.root / "returned" / ID
    lms.upload_grades((folder / "grades.csv").read_bytes())
    if hasattr(lms, "upload_feedback"):
        lms.upload_feedback((folder / "feedback.zip").read_bytes())
    return printed


def scores(course):
    """Each student's score, under the settings as they now are."""
    return {student: found.score for student, found in by_student(Course.load(course.root)).items()}


def contents(folder):
    """The text of each file under ``folder`` that is not hidden."""
    paths = [path for path in folder.rglob("*") if path.is_file() and path.name[0] != "."]
    return {path.relative_to(folder).as_posix(): path.read_text("latin-1") for path in paths}


def handed_in(course):
    """Each student's files."""
    return {student: contents(course.submitted(student, ID)) for student in course.students(ID)}


def receipt(course, student):
    return Receipt.read(course.submitted(student, ID))


def cells(text, delimiter=","):
    return list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter))


def changes(before, after, delimiter=","):
    """The cells that differ, by row and column."""
    rows = zip(cells(before, delimiter), cells(after, delimiter), strict=True)
    return {
        (row, column): new
        for row, pair in enumerate(rows)
        for column, (old, new) in enumerate(zip(*pair, strict=True))
        if old != new
    }


def configure(course, settings):
    """Add lines to the course's nbgrader_config.py."""
    with (course.root / "nbgrader_config.py").open("a", encoding="utf-8") as file:
        file.write(f"{settings}\n")
