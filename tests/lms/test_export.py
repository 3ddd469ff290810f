"""Exporting: the right cells, in files as spreadsheets save them, and no other byte."""

import csv
import io
from types import SimpleNamespace

import pytest

from coursekit.classroom.lms import columns
from coursekit.classroom.lms.gradebooks import Column, read_gradebook
from coursekit.classroom.lms.matching import Known, match
from coursekit.classroom.lms.receipt import Receipt, System
from coursekit.errors import CourseError
from tests.classroom.helper import ID, grade, tiny_course
from tests.lms.helper import BLACKBOARD, CANVAS, MOODLE, cells, changes, collect, right, run, save

FILLED = CANVAS.replace("7.50,,", "7.50,12.5,").replace("EX,,", "EX,10,")


@pytest.fixture(scope="module")
def graded(tmp_path_factory):
    """4021 is marked, 4022 is not, 4023 needs attention, and 4099 is not in the gradebook file."""
    course = tiny_course(tmp_path_factory.mktemp("export"))
    files = {f"{name}_99801_hw.ipynb": right(course) for name in ("a_4021", "b_4022", "=1+1_4099")}
    collect(course, files | {"c_4023_99802_hw.pdf": ""})
    grade(course)
    with course.gradebook() as gradebook:
        gradebook.find_grade("why", ID, ID, "a-4021").manual_score = 2.5
        gradebook.db.commit()
    return course


def export(course, content, *words, status=0):
    out = course.root / "filled.csv"
    out.unlink(missing_ok=True)
    words = ("--into", save(course, "lms.csv", content), "--out", out, *words)
    printed = run(course, "export", *words, status=status)
    assert out.exists() == (status == 0)
    return printed, out.read_bytes() if out.exists() else b""


def resaved(text, delimiter, comma=False, **options):
    file = io.StringIO()
    rows = cells(text.replace(".", "\0"))
    csv.writer(file, delimiter=delimiter, **options).writerows(
        [cell.replace("\0", "," if comma else ".") for cell in row] for row in rows
    )
    return file.getvalue()


SAVED = {
    "clean": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: resaved(text, "\t").encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "cp1252": lambda text: text.encode("cp1252"),
    "cp850": lambda text: text.encode("cp850"),
    "shift-jis": lambda text: text.replace("É", "表").encode("cp932"),
    "semicolons": lambda text: f"sep=;\r\n{resaved(text, ';', comma=True)}".encode(),
    "semicolons and points": lambda text: resaved(text, ";").encode(),
    "decimal commas": lambda text: resaved(text, ",", True, quoting=csv.QUOTE_ALL).encode(),
    "titles": lambda text: f"Grades; term 1,,\n\n{text},,,\n\n".replace("\n", "\r").encode(),
    "upper case": lambda text: text.upper().rstrip().encode(),
    "ids as numbers": lambda text: text.replace("4021", "4021.0").replace("4022", "'4022").encode(),
}


@pytest.mark.parametrize("form", SAVED)
def test_only_the_scores_change_however_the_file_was_saved(graded, form):
    assert export(graded, SAVED[form](CANVAS))[1] == SAVED[form](FILLED)


def test_everyone_without_a_final_score_is_listed(graded):
    printed, _ = export(graded, CANVAS)
    assert "Missing, and left empty (1):\n  Student Four (4024)" in printed
    assert "Student Three (c-4023): no notebook" in printed and "b-4022: why" in printed
    assert "NOT EXPORTED (1):\n  1-1-4099 (10 of 15) is not in the file" in printed
    assert changes(CANVAS, export(graded, CANVAS, "--only-marked")[1].decode()) == {(3, 6): "12.5"}


def test_scaling_and_grades_that_are_already_there(graded):
    printed, content = export(graded, CANVAS, "--column", "310")
    assert changes(CANVAS, content.decode()) == {(3, 5): "8.33"}
    assert "scaled from 15 to 10" in printed and "7.50 became 8.33" in printed
    assert "EX, and the score is 6.67" in printed and "[the file's 9.00 stays]" in printed
    assert export(graded, CANVAS, "--column", "quiz", "--keep-existing")[1] == CANVAS.encode()
    assert b",25," in export(graded, CANVAS, "--out-of", 30)[1]


def test_a_row_that_lost_its_empty_cells(graded):
    assert b"Section A,EX,10\n" in export(graded, CANVAS.replace("EX,,", "EX"))[1]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is not a Canvas gradebook"),
        (b"PK\x03\x04", "save it as CSV"),
        (CANVAS.encode("utf-16")[:-1], "cannot be read as utf-16"),
        (CANVAS.replace("Lengths", "Quiz 2"), "give --column"),
        (CANVAS.replace("Lengths (311)", "Notes"), "give --column"),
        (CANVAS.replace("15.00", ""), "needs --out-of"),
        (CANVAS.replace("15.00", "1.500"), "'1.500' is unclear"),
        (CANVAS.replace('"Un, Étudiant"', "Un, Étudiant"), "line 4 has more cells"),
        (CANVAS.replace("4021", "4.02E+03"), "is not an ID"),
        (CANVAS.replace(",40", ",50"), "no student fits"),
        (BLACKBOARD.replace("15 Score] |901", "15 Letter] |901"), "primary display"),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "bytes",
)
def test_an_unclear_file_gets_its_cause_and_no_output(graded, content, cause):
    assert cause in export(graded, content, status=2)[0]


def test_neither_the_download_nor_the_database_is_overwritten(graded):
    source = save(graded, "lms.csv", CANVAS)
    for out in (source, graded.root / "gradebook.db"):
        assert "another --out" in run(graded, "export", "--into", source, "--out", out, status=2)
    assert source.read_bytes() == CANVAS.encode()


def test_the_plain_file_has_each_task_and_no_formula(graded):
    run(graded, "export")
    header, *rows = cells((graded.root / f"grades-{ID}.csv").read_text(encoding="utf-8"))
    table = {row[0]: dict(zip(header, row, strict=True)) for row in rows}
    assert [table["a-4021"][key] for key in ("length-hidden", "why", "score")] == [
        "4.0",
        "2.5",
        "12.5",
    ]
    assert [table["c-4023"][key] for key in ("status", "score")] == ["needs attention", ""]
    assert (table["1-1-4099"]["name"], table["b-4022"]["unmarked"]) == ("'=1+1", "why")


@pytest.mark.parametrize(
    ("titles", "chosen"),
    [
        (["Quiz", "05-newton, autograded"], 1),
        (["HW5: Newton's method", "Equality Newton"], 0),
        (["Quiz on Newton", "Newton"], 1),
        (["Homework 3"], 0),
        (["Homework 5", "Homework 6"], None),
        (["Newton", "05 Newton"], None),
        (["09-equality-newton"], None),
    ],
)
def test_a_column_is_chosen_only_when_it_is_clear(titles, chosen):
    found = [Column(n, title, title, "1") for n, title in enumerate(titles)]
    file = SimpleNamespace(system=System.CANVAS, columns=found, people=[])
    course = {"05-newton": "Assignment 5: Newton's method", "09-equality-newton": "Constraints"}
    if chosen is None:
        with pytest.raises(CourseError, match="--column"):
            columns.choose(file, "05-newton", course, "")
    else:
        assert columns.choose(file, "05-newton", course, "").index == chosen


def test_a_worksheet_in_another_language(course):
    header = "ID,Vollständiger Name,E-Mail-Adresse,Status,Gruppe,Bewertung,Bestwertung,"
    header += (
        "Bewertung kann geändert werden,Zuletzt geändert (Abgabe),Zuletzt geändert (Bewertung)"
    )
    row = 'Teilnehmer/in71,Student 01,,Abgegeben,1,"5,00","20,00",Ja,"2. März 2027, 10:00",-'
    file = read_gradebook(save(course, "lms.csv", f"{header}\n{row}\n"))
    (person,), (column,) = file.people, file.columns
    assert (person.key, person.name, person.submitted) == (
        "71",
        "Student 01",
        "2. März 2027, 10:00",
    )
    assert (column.heading, columns.maximum(column)) == ("Bewertung", 20)
    assert columns.decimal_mark(file, column) == ","


def test_rows_are_matched_by_key_then_login_then_name_and_never_in_doubt(course):
    file = read_gradebook(save(course, "lms.csv", MOODLE))
    students = [
        Known("group", receipt=Receipt(System.MOODLE, "71", "Team Blue")),
        Known("old", "Étudiant Un", receipt=Receipt(System.MOODLE, "9", "Étudiant Un")),
        Known("S02"),
        Known("three-student"),
        Known("s04"),
        Known("again", email="s04@example.edu"),
    ]
    found = match(file, students)
    assert found.students == {"72": "S02", "73": "three-student"}
    assert set(found.unmatched) == {"group", "old", "s04", "again"}
    assert found.by_name == ["three-student"]
