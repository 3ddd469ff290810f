"""Reads Moodle's grading worksheet, in any language, by the order of its columns.

That order is as follows, and what is in brackets depends on the settings:

    Identifier, [name, email and other fields], Status, [three dates], [Group], [Marker], Grade,
    Maximum Grade, [workflow state], Grade can be changed, Last modified (submission),
    [Online text], Last modified (grade), [Feedback comments]
"""

import re
from collections import Counter

from coursekit.classroom.gradebook.times import read_written
from coursekit.classroom.lms.gradebook_file import Column, GradebookFile, Person, find, plain_key
from coursekit.classroom.lms.receipt import System
from coursekit.classroom.lms.table import Row, Table, number, words

PARTICIPANT = re.compile(r"(\D+)(\d+)")
DATE = re.compile(r"(?=.*(?<!\d)\d{4}(?!\d)|.*\d[/.-]\d+[/.-]\d).*\d\s?[:.h시时時]\s?\d\d.*")
DRAFT = re.compile(r".*\(.+\)\W*")  # "Draft (not submitted)" keeps its brackets in translation
STATUS = (
    "status statut estado estat stato stav tila egoera būsena статус κατάσταση "
    "الحالة حالت 상태 状态 ステータス"
)
NO = (
    "no non nein não nee nej nei ne nie nem nu ei ez hayır tidak нет ні не όχι "
    "لا לא نہیں 아니오 아니요 否 いいえ"
)


def worksheet(table: Table, header: Row, rows: list[Row]) -> GradebookFile | None:
    """The worksheet with this ``header``, or None if it is not one."""
    key = find(header, "Identifier")
    if key is None:
        key = next(index for index, cell in enumerate(header.cells) if cell)
    listed = [row for row in rows if PARTICIPANT.fullmatch(row[key])]
    named = find(header, "Identifier") is not None and find(header, "Grade") is not None
    if not named and (listed[:1] != rows[:1] or PARTICIPANT.fullmatch(header[key])):
        return None
    places = _by_heading(header) if named else _by_order(header, listed, key)
    if (grade := places.get("Grade")) is None:
        return None
    changeable = places.get("Grade can be changed")
    no = _no([row[changeable] for row in listed])
    people = [_person(row, key, grade, places, no) for row in listed]
    fault = "it uses a scale, and not points" if places.get("Scale") is not None else ""
    most = listed[0][places.get("Maximum Grade")] if listed else ""
    column = Column(grade, header[grade], header[grade], most, fault)
    needed = {"Identifier": key}
    if (graded := places.get("Last modified (grade)")) is not None:
        needed["Last modified (grade)"] = graded
    return GradebookFile(System.MOODLE, table, people, [column], header, needed)


def shown(person: Person) -> str:
    """The time of the work in ISO form, without a zone, or "" if there is none to be read."""
    try:
        return read_written(person.submitted).replace(tzinfo=None).isoformat()
    except ValueError:
        return ""


def _person(row: Row, key: int, grade: int, places: dict[str, int | None], no: set[str]) -> Person:
    def cell(heading: str) -> str:
        return row[places.get(heading)]

    fields = row.cells[key + 1 : places.get("Status") or grade]
    email = next((text for text in fields if re.fullmatch(r"\S+@\S+", text)), "").casefold()
    logins = [email, cell("ID number"), cell("Username")]
    if "Username" not in places:
        logins += [text for text in fields[1:] if re.fullmatch(r"[\w.-]*\d[\w.-]*", text)]
    state, *remarks = cell("Status").split(" - ")
    # Of the remarks only an extension has a date, which may hold a dash itself.
    dated = (" - ".join(remarks[start:]) for start in reversed(range(len(remarks))))
    return Person(
        row,
        re.sub(r"\D", "", row[key]),
        cell("Full name"),
        tuple(plain_key(login) for login in logins if login),
        email,
        cell("Last modified (submission)"),
        cell("Grade can be changed") in no,
        cell("Status"),
        bool(DRAFT.fullmatch(state)) or words(state) == ["draft"],
        next((text for text in dated if re.search(r"(?<!\d)\d{4}(?!\d)", text)), ""),
        None if places.get("Due date") is None else cell("Due date"),
        cell("Group"),
    )


def _by_heading(header: Row) -> dict[str, int | None]:
    headings = (
        "Full name,ID number,Username,Status,Due date,Group,Grade,Maximum Grade,Scale,"
        "Grade can be changed,Last modified (submission),Last modified (grade)"
    )
    return {heading: find(header, heading) for heading in headings.split(",")}


def _by_order(header: Row, rows: list[Row], key: int) -> dict[str, int | None]:
    def values(column: int) -> set[str]:
        return {row[column] for row in rows}

    def is_dates(column: int) -> bool:
        return all(text in ("", "-") or DATE.fullmatch(text) for text in values(column))

    def is_words(column: int) -> bool:
        return all(re.match(r"[^\W\d]\D*$", text) for text in values(column))

    # The times of the submission and of the grade. Without a time, Moodle writes a dash.
    times = [c for c in range(key + 4, len(header.cells)) if is_dates(c) and "" not in values(c)]
    changeable = next((c - 1 for c in times if is_words(c - 1) and _is_after_grade(rows, c)), None)
    if changeable is None:
        return {}
    maximum = changeable - 1 - is_words(changeable - 1)
    grade, times = maximum - 1, [c for c in times if c > changeable]
    if grade <= key or not header[maximum]:
        return {}
    submitted = times[0] if len(times) > 1 or changeable + 2 == len(header.cells) else None
    dated = [c for c in range(key + 2, grade) if is_dates(c) and values(c) - {"", "-"}]
    before = [c for c in range(key + 1, dated[0] if dated else grade) if "" not in values(c)]
    status = max(
        before[-1:] if dated else before[-3:],
        key=lambda c: (
            header[c].casefold() in STATUS.split(),
            *_like_status(rows, c, submitted),
            c,
        ),
        default=None,
    )
    group = None if status is None else status + 1 + 3 * bool(dated)
    return {
        "Full name": key + 1 if status is not None and status > key + 1 else None,
        "Status": status,
        "Due date": status + 2 if dated and status is not None else None,
        "Group": group if group and group < grade and "" not in values(group) else None,
        "Grade": grade,
        "Maximum Grade": maximum,
        "Grade can be changed": changeable,
        "Last modified (submission)": submitted,
        "Last modified (grade)": times[1] if len(times) > 1 else None,
    }


def _is_after_grade(rows: list[Row], column: int) -> bool:
    """Whether the maximum, the same for all, lies two or three columns before."""
    maxima = [{number(row[column - back]) for row in rows} for back in (2, 3)]
    return any(len(found) == 1 and found.pop() for found in maxima)


def _like_status(rows: list[Row], column: int, submitted: int | None) -> tuple[bool, ...]:
    """Evidence, the strongest first, that ``column`` is the status and no group or department."""
    pairs = [(row[column].partition(" - ")[0], row[submitted]) for row in rows]
    idle = {state for state, time in pairs if time == "-"}
    busy = {state for state, time in pairs if time != "-"}
    timed = [pair for pair in pairs if pair[1] != "-"]
    return (
        not any("@" in state for state, _ in pairs),
        len(idle) <= 1 and len(busy) <= 3 and not idle & busy,
        any(re.search(r" - .*\d.*[^\W\d]", row[column]) for row in rows),
        any(" - " in row[column] or DRAFT.fullmatch(row[column]) for row in rows),
        not len(busy) == len(set(timed)) < len(timed),  # a group's members share its time
    )


def _no(cells: list[str]) -> set[str]:
    """The word for "No". In a language that is not listed, it is the rarer of two."""
    counts = Counter(cells).most_common()
    if known := {text for text, _ in counts if "".join(words(text)) in words(NO)}:
        return known
    return {counts[1][0]} if len(counts) == 2 and counts[1][1] < counts[0][1] else set()
