"""Recognizes an LMS's gradebook file, and finds its students and its columns of grades."""

import re
from dataclasses import dataclass
from pathlib import Path

from coursekit.classroom.lms.receipt import System
from coursekit.classroom.lms.table import Row, Table, number, readings, words
from coursekit.errors import CourseError

TITLE_ROWS = 30
CANVAS_COLUMN = re.compile(r"(.*?)\s*\((\d+)\)", re.DOTALL)
BLACKBOARD_COLUMN = re.compile(r"(.*?)\s*(?:\[([^\[\]]*)\])?\s*\|\s*(\d+)", re.DOTALL)
PARTICIPANT = re.compile(r"(\D+)(\d+)")


@dataclass(frozen=True)
class Person:
    """A student's row. ``key`` joins it to the download, and ``logins`` to ids from elsewhere."""

    row: Row
    key: str
    name: str
    logins: tuple[str, ...] = ()
    email: str = ""
    submitted: str = ""
    locked: bool = False


@dataclass(frozen=True)
class Column:
    """A column of grades. ``maximum`` is as the file spells it, and ``fault`` rules it out."""

    index: int
    heading: str
    title: str
    maximum: str
    fault: str = ""
    calculated: bool = False


@dataclass(frozen=True)
class GradebookFile:
    """A file that the instructor downloaded."""

    system: System
    table: Table
    people: list[Person]
    columns: list[Column]


def read_gradebook(path: Path, encoding: str | None = None) -> GradebookFile:
    """The gradebook in ``path``, whose headings may lie below a title."""
    for table in readings(path, encoding):
        for place, header in enumerate(table.rows[:TITLE_ROWS]):
            rows = [row for row in table.rows[place + 1 :] if row.cells != header.cells]
            for layout in (_canvas, _blackboard, _moodle):
                if found := layout(table, header, rows):
                    _check(path, found, header)
                    return found
    raise CourseError(
        f"{path} is not a Canvas gradebook (with the columns Student and ID), a Moodle grading "
        "worksheet (Identifier, Grade, Maximum Grade) or a Blackboard Grade Center (Username)"
    )


def plain_key(cell: str) -> str:
    """An id without what a spreadsheet adds to it, as in '4021, ="4021", 4021.0 and 4,021."""
    cell = re.sub(r"""^'|^="(.*)"$""", r"\1", cell)
    if re.fullmatch(r"\d{1,3}([,.\s]\d{3})+", cell):
        return re.sub(r"\D", "", cell)
    return re.sub(r"^(\d+)[.,]0+$", r"\1", cell).casefold()


def _check(path: Path, found: GradebookFile, header: Row) -> None:
    if not found.people:
        raise CourseError(f"{path} lists no students")
    for person in found.people:
        row, where = person.row, f"{path}, line {person.row.line}"
        if any(row.cells[len(header.cells) :]):
            raise CourseError(f"{where} has more cells than there are headings")
        if any(re.match(r'"(?!.*"\s*$)', found.table.text[a:b], re.DOTALL) for a, b in row.spans):
            raise CourseError(f"{where} has a quotation mark that is never closed")
        if found.system is System.CANVAS and not re.fullmatch(r"[\w~]+", person.key):
            raise CourseError(f"{where}: {person.key!r} is not an ID. Download the file again")


def _find(header: Row, *names: str) -> int | None:
    headings = ["".join(words(cell)) for cell in header.cells]
    return next((headings.index(name) for name in names if name in headings), None)


def _canvas(table: Table, header: Row, rows: list[Row]) -> GradebookFile | None:
    key, name = _find(header, "id"), _find(header, "student", "lastname")
    if key is None or name is None or _find(header, "username") is not None:
        return None
    first = _find(header, "firstname")
    logins = [_find(header, login) for login in ("sisloginid", "sisuserid", "integrationid")]
    people = [
        Person(
            row,
            plain_key(row[key]),
            f"{row[first]} {' '.join(row[name].split(', ', 1)[::-1])}".strip(),
            tuple(plain_key(row[login]) for login in logins if row[login]),
        )
        for row in rows
        if row[key]
    ]
    extras = [row for row in rows if not row[key]]
    points = [row for row in extras if words(row[name]) == ["points", "possible"]]
    points += [row for row in extras if any(number(cell) is not None for cell in row.cells)]
    columns = [
        Column(index, heading, found[1], points[0][index] if points else "")
        for index, heading in enumerate(header.cells)
        if (found := CANVAS_COLUMN.fullmatch(heading))
    ]
    return GradebookFile(System.CANVAS, table, people, columns)


def _blackboard(table: Table, header: Row, rows: list[Row]) -> GradebookFile | None:
    columns = [
        _blackboard_column(index, found)
        for index, heading in enumerate(header.cells)
        if (found := BLACKBOARD_COLUMN.fullmatch(heading))
    ]
    key, last, first = (_find(header, name) for name in ("username", "lastname", "firstname"))
    if key is None and columns and columns[0].index >= 3:  # headings in another language
        last, first, key = 0, 1, 2
    if key is None or not (columns or _find(header, "availability")):
        return None
    student_id = _find(header, "studentid")
    people = [
        Person(
            row,
            plain_key(row[key]),
            f"{row[first]} {row[last]}".strip(),
            (plain_key(row[student_id]),) if row[student_id] else (),
        )
        for row in rows
        if row[key]
    ]
    return GradebookFile(System.BLACKBOARD, table, people, columns)


def _blackboard_column(index: int, found: re.Match[str]) -> Column:
    title, details, fault = found[1], (found[2] or "").casefold(), ""
    calculated = "up to" in details or words(title) in (["total"], ["weighted", "total"])
    if re.search("percentage|letter|complete", details):
        fault = "it does not show points. Set its primary display to Score, and download again"
    maximum = re.search(r"\d[\d.,]*", details)
    return Column(index, found[0], title, maximum[0] if maximum else "", fault, calculated)


def _moodle(table: Table, header: Row, rows: list[Row]) -> GradebookFile | None:
    """In another language the columns are known by their order, which Moodle fixes."""
    key = _find(header, "identifier")
    if key is None:
        key = next(index for index, cell in enumerate(header.cells) if cell)
    listed = [(row, found) for row in rows if (found := PARTICIPANT.fullmatch(row[key]))]
    grade, maximum = _find(header, "grade"), _find(header, "maximumgrade")
    name, changeable = _find(header, "fullname"), _find(header, "gradecanbechanged")
    submitted = _find(header, "lastmodifiedsubmission")
    if grade is None or _find(header, "identifier") is None:
        maxima = [
            column
            for column in range(key + 3, len(header.cells) - 2)
            if len({number(row[column]) for row, _ in listed}) == 1
            and number(listed[0][0][column])
            and listed[0][0][column + 1].isalpha()
        ]
        in_order = listed and listed[0][0] is rows[0] and not PARTICIPANT.fullmatch(header[key])
        if not (maxima and in_order and header[maxima[-1]]):
            return None
        maximum = maxima[-1]
        grade, name = maximum - 1, key + 1 if maximum > key + 3 else None
        # The time of submission comes before that of the grade, and both end in brackets.
        dates = [c for c in range(maximum + 2, len(header.cells)) if header[c].endswith(")")]
        submitted = dates[0] if len(dates) > 1 else maximum + 2 if not dates else None
    people = []
    for row, found in listed:
        cells = [cell for cell in row.cells[key + 1 : grade] if cell]
        email = next((cell for cell in cells if re.fullmatch(r"\S+@\S+", cell)), "").casefold()
        others = [row[_find(header, login)] for login in ("idnumber", "username")]
        logins = tuple(plain_key(login) for login in (email, *others) if login)
        locked = row[changeable].casefold() == "no"
        people.append(Person(row, found[2], row[name], logins, email, row[submitted], locked))
    fault = "it uses a scale, and not points" if _find(header, "scale") is not None else ""
    most = listed[0][0][maximum] if listed else ""
    column = Column(grade, header[grade], header[grade], most, fault)
    return GradebookFile(System.MOODLE, table, people, [column])
