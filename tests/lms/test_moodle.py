"""What Moodle's worksheet knows: extensions, overrides, drafts and locks, in any language."""

import csv
import io
import itertools
from datetime import datetime

import pytest
from babel.dates import format_datetime

from coursekit.classroom.gradebook.times import LANGUAGES, read_written
from coursekit.classroom.lms.gradebooks import read_gradebook
from tests.classroom.helper import ID, by_student, grade, mark
from tests.lms.helper import (
    NEW_YORK,
    collect,
    configure,
    give_back,
    right,
    run,
    save,
    scores,
    worksheet,
    written,
    wrong,
)
from tests.lms.importers import Moodle

DATES = "Allow submissions from,Due date,Cut-off date"
SENT, DRAFT, DUE = "Submitted for grading", "Draft (not submitted)", written(5, "11:59 PM")
EXTENDED = f"{SENT} - Extension granted until: {written(8, '11:59 PM')}"


def collect_rows(course, rows, *words, extra="", work=right, status=0):
    files = {f"{name}_{n}_assignsubmission_file/hw.ipynb": work(course) for n, name, *_ in rows}
    sheet = save(course, "lms.csv", worksheet(*rows, extra=extra))
    return collect(course, files, "--gradebook", sheet, *words, status=status)


def test_extensions_and_overrides_under_changing_settings(course):
    configure(course, NEW_YORK)
    rows = [
        (1, "A", SENT, written(7), "", DUE, ""),
        (2, "B", EXTENDED, written(7), "", DUE, ""),
        (3, "C", EXTENDED.replace(" - ", " - 10 hours late - "), written(9), "", DUE, ""),
        (4, "D", SENT, written(7), "", written(9), ""),
        (5, "E", SENT, written(4, "11:00 AM"), "", written(4), ""),
        (6, "F", SENT, written(20), "", "", ""),
        (7, "G", f"{SENT} - Extension granted until: 02/08/2027 10:00", written(7), "", DUE, ""),
    ]
    assert "b: 2027-02-08 23:59 EST" in collect_rows(course, rows, extra=DATES)
    grade(course)
    expected = {"a": 8, "b": 10, "c": 9, "d": 10, "e": 9, "f": 10, "g": None}
    assert scores(course) == expected
    collect(course, {"B_2_assignsubmission_file/hw.ipynb": right(course)})
    assert scores(course) == expected
    configure(
        course, f"c.LatePolicy.extensions = {{'{ID}': dict.fromkeys('cg', '2027-02-10 10:00')}}"
    )
    assert scores(course) == expected | {"c": 10, "g": 10}
    configure(course, f"c.LatePolicy.deadlines = {{'{ID}': '2027-02-06 23:59'}}")
    assert scores(course) == expected | {"a": 9, "c": 10, "e": 10, "g": 10}


def test_the_larger_section_may_be_the_one_with_the_override(course):
    configure(course, NEW_YORK)
    dues = {"A": DUE, "B": written(9), "C": written(9)}
    rows = [(n, name, SENT, written(7), "", dues[name], "") for n, name in enumerate(dues, 1)]
    collect_rows(course, rows, extra=DATES)
    grade(course)
    assert scores(course) == {"a": 8, "b": 10, "c": 10}


def test_a_later_deadline_in_the_settings_lowers_no_grade(course):
    configure(course, NEW_YORK)
    dues = {"A": DUE, "B": DUE, "C": written(7, "11:59 PM")}
    collect_rows(
        course, [(n, s, SENT, written(8), "", dues[s], "") for n, s in enumerate(dues)], extra=DATES
    )
    grade(course)
    for day, expected in ((5, (7, 7, 9)), (6, (8, 8, 9)), (7, (9, 9, 9)), (8, (10, 10, 10))):
        configure(course, f"c.LatePolicy.deadlines = {{'{ID}': '2027-02-0{day} 23:59'}}")
        assert tuple(scores(course).values()) == expected


def test_an_extension_outlasts_an_older_worksheet_and_reaches_work_that_came_by_mail(course):
    configure(course, NEW_YORK)
    old, new = ([(1, "A", status, written(7))] for status in (SENT, EXTENDED))
    collect_rows(course, new)
    assert "keeps a later deadline" in collect_rows(course, old)
    collect(
        course, {"b.ipynb": right(course)}, "--times", save(course, "t.csv", "b,2027-02-07 10:00")
    )
    grade(course)
    sheet = worksheet(*old, (2, "B", EXTENDED.replace(SENT, "No submission"), "-"))
    assert "deadline has changed" in give_back(course, sheet, lms := Moodle())
    assert lms.grades == {1: 10}
    files = {"A_1_assignsubmission_file/hw.ipynb": right(course)}
    collect(course, files, "--gradebook", save(course, "lms.csv", sheet), "--replace")
    assert scores(course) == {"a": 8, "b": 10}


def test_the_same_zip_does_not_undo_work_that_came_by_mail(course):
    configure(course, NEW_YORK)
    collect_rows(course, rows := [(1, "A", SENT, written(7))], work=wrong)
    times = save(course, "t.csv", "a,2027-02-05 10:00")
    collect(course, {"a.ipynb": right(course)}, "--times", times, "--replace")
    collect_rows(course, rows, work=wrong)
    grade(course)
    assert scores(course) == {"a": 10}


def test_blind_work_and_its_marks_go_to_the_student_once_the_names_are_shown(course):
    with course.gradebook() as gradebook:
        gradebook.add_student("known", email="a@example.edu")
    collect(course, {"Participant_1_assignsubmission_file/hw.ipynb": right(course)})
    grade(course)
    mark(course, "participant", "why", 4)
    assert "participant is known" in collect_rows(course, [(1, "Student A", SENT, written(4))])
    assert "1 unchanged" in grade(course) and scores(course) == {"known": 14}


def test_a_draft_waits_for_a_decision_which_holds_for_that_work_only(course):
    rows = [(1, "A", SENT, written(4)), (2, "B", DRAFT, written(4)), (3, "C", DRAFT, written(4))]
    assert "Held back for you to decide (2)" in collect_rows(course, rows)
    grade(course)
    assert scores(course) == {"a": 10, "b": None, "c": None}
    assert "a has no draft" in collect_rows(course, rows, "--accept-drafts", "a", status=2)
    collect_rows(course, rows, "--accept-drafts", "b", "--reject-drafts")
    collect_rows(course, rows)
    assert "0 in need of attention" in grade(course)
    assert [found.status for found in by_student(course).values()] == ["graded"] * 2 + ["missing"]
    give_back(course, worksheet(*rows), lms := Moodle())
    assert lms.grades == {1: 10, 2: 10} and lms.files.keys() == {1, 2}
    rows = [(2, "B", DRAFT, written(5)), (3, "C", SENT, written(5))]
    collect_rows(course, rows, work=wrong)
    grade(course)
    assert scores(course) == {"a": 10, "b": None, "c": 6}


def test_a_status_unlike_the_rest_is_held_whatever_it_says(course):
    states = ["Ibinigay", "Ibinigay - 2 oras", "Borador"]
    collect_rows(course, [(n, "ABC"[n], state, written(4)) for n, state in enumerate(states)])
    grade(course)
    assert scores(course) == {"a": 10, "b": 10, "c": None}


def test_a_newer_worksheet_holds_back_what_it_outdates(course):
    configure(course, NEW_YORK)
    rows = [(n, name, SENT, written(7)) for n, name in enumerate("ABCD", 1)]
    collect_rows(course, rows)
    grade(course)
    rows[1:] = (
        (2, "B", EXTENDED, written(7)),
        (3, "C", DRAFT, written(7)),
        (4, "D", SENT, written(8)),
    )
    printed = give_back(course, worksheet(*rows), lms := Moodle())
    assert lms.grades == {1: 8} and list(lms.files) == [1] and printed.count("this worksheet") == 3
    collect_rows(course, rows, "--accept-drafts")
    grade(course)
    give_back(course, worksheet(*rows), lms)
    assert lms.grades == {1: 8, 2: 10, 3: 8, 4: 7}


def test_a_number_that_is_another_students_is_not_trusted(course):
    collect_rows(course, [(1, "Student A", SENT, written(4)), (2, "Student B", SENT, written(4))])
    grade(course)
    swapped = worksheet((2, "Student A", SENT, written(4)), (1, "Student C", SENT, written(4)))
    assert "no student fits" in run(
        course, "return", "--into", save(course, "w.csv", swapped), status=2
    )


# The three headings of an upload, a participant, submitted, a draft, an extension, yes and no.
WORDS = {
    "ko": "식별자|성적|마지막 수정됨(성적)|참가자|제출됨|초안(제출 안 됨)|{} 까지 연장|예|아니오",
    "zh": "识别码|成绩|最后修改（教师）|参与者|已经提交|草稿（未提交）|宽限到：{}|是|否",
    "ru": "Идентификатор|Оценка|Изменение (оценка)|Участник|Сдано|Черновик (нет)|До: {}|Да|Нет",
    "eu": "Kodea|Nota|Aldaketa (nota)|Partaidea|Bidalia|Zirriborroa (ez)|{} arte|Bai|Ez",
    "sw": "Kitambulisho|Alama|Badiliko|Mshiriki |Imetumwa|Rasimu (bado)|Hadi {}|Ndiyo|Hapana",
}
SETTINGS = ("names", "department", "dates", "groups", "workflow", "text")


def foreign_worksheet(language, on):
    """Three students: one has an extension, one a draft, and one a locked grade."""
    key, score, graded, label, sent, draft, extended, yes, no = WORDS[language].split("|")

    def time(day):
        return format_datetime(
            datetime(2027, 2, day, 21, 30), "EEEE, d MMMM y, HH:mm", locale=language
        )

    states = [f"{sent} - {extended.format(time(8))}", draft, sent]
    columns = [
        (True, key, [f"{label}{n}" for n in (1, 2, 3)]),
        ("names" in on, "n", ["Student A", "Student B", "Student C"]),
        ("names" in on, "e", [f"{n}@example.edu" for n in "abc"]),
        ({"names", "department"} <= on, "d", ["Maths"] * 3),
        (True, "s", [state + " - Open" * ("workflow" in on) for state in states]),
        *(("dates" in on, "t", [cell] * 3) for cell in ("", time(5), "")),
        ("groups" in on, "g", ["Blue", "Red", "Green"]),
        ({"groups", "workflow"} <= on, "k", ["Marker One"] * 3),
        (True, score, ["", "", "7,50"]),
        (True, "m", ["15,00"] * 3),
        ("workflow" in on, "w", ["Open"] * 3),
        (True, "c", [yes, yes, no]),
        (True, "l", [time(2), time(3), time(4)]),
        ("text" in on, "o", ["", "A note", ""]),
        (True, graded, ["-", "-", time(6)]),
        (True, "f", [""] * 3),
    ]
    file = io.StringIO()
    csv.writer(file).writerows(zip(*([name, *cells] for shown, name, cells in columns if shown)))
    return file.getvalue()


@pytest.mark.parametrize("language", WORDS)
def test_a_worksheet_is_read_by_its_structure_under_every_setting(tmp_path, language):
    for chosen in itertools.product((False, True), repeat=len(SETTINGS)):
        on = set(itertools.compress(SETTINGS, chosen))
        (tmp_path / "lms.csv").write_text(foreign_worksheet(language, on), encoding="utf-8")
        file = read_gradebook(tmp_path / "lms.csv")
        one, two, three = file.people
        assert file.columns[0].heading == WORDS[language].split("|")[1], on
        assert [(p.draft, p.locked) for p in file.people] == [(0, 0), (1, 0), (0, 1)], on
        assert (
            read_written(one.extension, True) == datetime(2027, 2, 8, 21, 30) and not two.extension
        )
        assert read_written(three.submitted) == datetime(2027, 2, 4, 21, 30)
        assert (two.name, two.group) == ("Student B" * ("names" in on), "Red" * ("groups" in on)), (
            on
        )
        assert (one.due and read_written(one.due).day) == (5 if "dates" in on else None), on


@pytest.mark.parametrize(("language", "encoding"), [("zh", "utf-8"), ("ru", "cp1251")])
def test_the_upload_has_the_worksheets_own_words(course, language, encoding):
    sheet = foreign_worksheet(language, {"names"}).encode(encoding)
    collect(course, {"Student A_1_assignsubmission_file/hw.ipynb": right(course)})
    grade(course)
    if encoding != "utf-8":
        assert "--encoding" in run(
            course, "return", "--into", save(course, "w.csv", sheet), status=2
        )
    *headings, label = WORDS[language].split("|")[:4]
    give_back(course, sheet, lms := Moodle(headings, label), "--encoding", encoding)
    assert lms.grades == {1: 10}


FORMS = {
    "eu": "EEEE, y'(e)ko' LLLL'ren' d'(e)an', HH:mm'(e)an'",
    "ko": "y년 MMMM d일, EEEE, a h:mm",
    "lt": "y 'm'. MMMM d 'd'., EEEE, HH:mm",
    "pt": "EEEE, d MMM y, HH:mm",
    "nl": "EEEE, d MMMM y, HH:mm a",
    "ja": "y年 MM月 dd日(EEEE) HH:mm",
    "zh": "y年MM月dd日 EEEE HH:mm",
}


@pytest.mark.parametrize("language", LANGUAGES.split())
def test_every_month_and_both_halves_of_the_day(language):
    form = FORMS.get(language, "EEEE, d MMMM y, h:mm a")
    for month, hour in zip(range(1, 13), itertools.cycle((0, 9, 12, 21))):
        time = datetime(2027, month, 2 * month, hour, 5)
        assert read_written(format_datetime(time, form, locale=language)) == time


def test_arabic_digits_and_a_zone_that_is_not_ignored():
    assert read_written("الجمعة، ٥ فبراير ٢٠٢٧، ١١:٥٩ م") == datetime(2027, 2, 5, 23, 59)
    for text in (
        "5 February 2027, 11:59 PM EST",
        "5 February 2027, 11:59 xx",
        "5 listopad 2027 10:00",
    ):
        with pytest.raises(ValueError):
            read_written(text)
