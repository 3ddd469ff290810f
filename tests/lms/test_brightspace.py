"""Brightspace's names, and its namesakes, whom only the instructor can tell apart."""

import pytest

from coursekit.classroom.lms import attempts
from coursekit.classroom.lms.gradebooks import read_gradebook
from coursekit.classroom.lms.joining import Directory
from coursekit.classroom.lms.receipt import Receipt, System
from tests.classroom.helper import ID, grade, write_master
from tests.classroom.helper import coursekit as command
from tests.lms.helper import (
    BRIGHTSPACE,
    NEW_YORK,
    collect,
    configure,
    give_back,
    handed_in,
    right,
    save,
    scores,
    wrong,
    zipped,
)
from tests.lms.importers import Brightspace
from tests.lms.test_names import members

WHEN = "Feb 5, 2027 930 PM"


@pytest.mark.parametrize(
    ("entry", "name", "clock", "filename"),
    [
        ("Student One - Feb 5, 2027 1159 PM/hw.ipynb", "Student One", "05T23:59", "hw.ipynb"),
        (
            "Student One - Feb 5, 2027 0741 PM - a - b.ipynb",
            "Student One",
            "05T19:41",
            "a - b.ipynb",
        ),
        ("A - B 2020 - Feb 15, 2027 1205 AM/x/hw.ipynb", "A - B 2020", "15T00:05", "x/hw.ipynb"),
        (
            "s1 - A - 5 February, 2027 930 AM - hw 2027 1200.py",
            "s1 - A",
            "05T09:30",
            "hw 2027 1200.py",
        ),
        ("A - 5 févr. 2027 2130/hw.ipynb", "A", "05T21:30", "hw.ipynb"),
    ],
)
def test_names(entry, name, clock, filename):
    listed = members("index.html", f"10001-500001 - {entry}")
    assert attempts.detect(listed) == "Brightspace"
    (found,) = attempts.brightspace(listed)
    assert (found.receipt.key, found.receipt.name) == ("10001", name)
    assert found.receipt.clock == f"2027-02-{clock}:00" and "/".join(found.files[0][0]) == filename


def test_attempts_are_one_student_and_the_last_counts(course):
    configure(course, NEW_YORK)
    last = "10001-500001 - Étudiant Un - Feb 6, 2027 1001 AM"
    files = {
        f"{last} - hw.ipynb": right(course),
        "10001-500001 - Étudiant Un - Feb 5, 2027 959 PM - hw.ipynb": wrong(course),
        "index.html": "",
    }
    assert "Could not be placed" not in collect(course, files)
    grade(course)
    assert scores(course) == {"etudiant-un-10001": 9}
    without_usernames = "\n".join(
        ",".join(cells[:1] + cells[2:])
        for cells in (x.split(",") for x in BRIGHTSPACE.splitlines())
    )
    give_back(course, without_usernames, lms := Brightspace({last: "001"}))
    assert lms.grades == {("001", "Lengths"): 9} and list(lms.files) == ["001"]


def test_namesakes_are_matched_once_and_for_the_whole_term(course):
    twins = BRIGHTSPACE.replace("Deux,Étudiante", "Un,Étudiant")
    folders = {f"1000{n}-500001 - Étudiant Un - {WHEN}": f"s0{3 - n}" for n in (1, 2)}
    files = dict(zip((f"{folder}/hw.ipynb" for folder in folders), (right(course), wrong(course))))
    files[f"10004-500001 - Student Four - {WHEN}/hw.ipynb"] = right(course)
    folders[f"10004-500001 - Student Four - {WHEN}"] = "s04"
    roster = ["--gradebook", save(course, "lms.csv", twins)]
    assert "--match 10002=USERNAME" in collect(course, files, *roster)
    grade(course)
    assert "NOT EXPORTED (2)" in give_back(course, twins, lms := Brightspace(folders))
    assert list(lms.grades) == [("s04", "Lengths")]
    assert "no student s9" in collect(course, files, *roster, "--match", "10001=s9", status=2)
    collect(course, files, *roster, "--match", "10001=s02", "--match", "10002=s01")
    give_back(course, twins, lms)
    assert [lms.grades[login, "Lengths"] for login in ("s01", "s02")] == [6, 10]

    write_master(course.source("02-next"))
    later = {f"1000{n}-500002 - {name} - {WHEN}/hw.ipynb": "" for n, name in LATER}
    download = save(course, "next.zip", zipped(later))
    assert command(course.root, "collect", "02-next", download, *roster)[0] == 0
    assert course.students("02-next") == ["etudiant-un-10002", "s03"] and len(scores(course)) == 4


LATER = ((2, "Étudiant Un"), (3, "Student Three - Third"))


def test_an_export_in_another_language(course):
    folder = f"10001-500001 - Étudiant Un - {WHEN}"
    export = (
        "Code,Identifiant,Nom,Prénom,Lengths Note <Numérique Max:30>,Fin\n#001,#s01,Un,Étudiant,,#"
    )
    collect(course, {f"{folder}/hw.ipynb": right(course)})
    grade(course)
    assert command(course.root, "return", ID, "--into", save(course, "lms.csv", export))[0] == 0
    written = (course.root / "returned" / ID / "grades.csv").read_text(encoding="utf-8")
    assert written.splitlines() == ["Code,Identifiant,Lengths Note,Fin", "#001,#s01,20,#"]


@pytest.mark.parametrize(
    "names",
    [
        ["1-5 - A - 02-05-27 930/hw.ipynb", "2-5 - B - 02-05-27 931/hw.ipynb"],
        [f"1-5 - A - {WHEN}/hw.ipynb", "1-5 - A - Xyz 6, 2027 930 PM/hw.ipynb"],
        ["HW a 2027-02-05-10-00-00 hw.ipynb", "HW b 2027-02-05-11-00-00 hw.ipynb"],
        ["A_71_assignment_file/hw.ipynb", "B_72_assignment_file/hw.ipynb"],
        [f"{s}/HW_{n}_Tentative_2027-02-05-10-00-00_x.ipynb" for s in "xy" for n in "ab"],
        [f"a_402{n}_question_55_9981{n}_hw.ipynb" for n in "12"],
        ["export/submission_123/hw.ipynb", "export/submission_metadata.yml"],
        ["A(a)/Submission attachment(s)/hw.ipynb", "B(b)/Submission attachment(s)/hw.ipynb"],
    ],
)
def test_a_download_that_is_not_understood_is_no_plain_folder(course, names):
    files = dict.fromkeys(names, "work")
    assert "is not understood" in collect(course, files, status=2) and not handed_in(course)
    assert "a plain folder" in collect(course, files, "--format", "folder")


@pytest.mark.parametrize(
    "names",
    [
        ["a/hw_1_saved_2027-02-05-10-00-00_x.ipynb", "b/hw.ipynb"],
        ["a/hw.ipynb", "a/run_log_a_2027-02-05-23-10-00.txt"],
        ["18-923-441/hw.ipynb", "2021-12345-a.ipynb"],
        ["a_411_2027.ipynb", "b_12345_assignment2.ipynb"],
    ],
)
def test_names_that_students_choose_are_no_lms(course, names):
    assert "a plain folder" in collect(course, dict.fromkeys(names, "work"))


def test_a_namesake_in_another_section_gets_nothing(course):
    for number, name, export in (
        (1, "Étudiant Un", BRIGHTSPACE),
        (5, "Student Four", other := BRIGHTSPACE.replace("#s", "#t").replace("#0", "#9")),
    ):
        files = {f"{number}-500001 - {name} - {WHEN}/hw.ipynb": right(course)}
        collect(course, files, "--gradebook", save(course, "lms.csv", export))
    grade(course)
    give_back(course, other, lms := Brightspace({f"5-500001 - Student Four - {WHEN}": "t04"}))
    assert list(lms.grades) == [("t04", "Lengths")] and list(lms.files) == ["t04"]


@pytest.mark.parametrize(
    ("export", "name", "keys"),
    [
        ("Username\n#lee", "Lee Smith", set()),
        ("Username\n#lee", "lee Student One", {"lee"}),
        ("Username,Last Name\n#s1,One", "s1 Student One", {"s1"}),
        ("OrgDefinedId,Last Name,First Name\n#7,One,Student", "s1 Student One", {"7"}),
        ("Username,Last Name,First Name\n#s1,One,Student", "s2 Student One", set()),
    ],
)
def test_a_username_before_the_name(course, export, name, keys):
    text = export.replace("\n", ",End-of-Line Indicator\n") + ",#"
    directory = Directory(read_gradebook(save(course, "lms.csv", text)))
    assert directory.sender(Receipt(System.BRIGHTSPACE, "1", name)) == keys
