"""Recognizes an LMS's gradebook file, and finds its students and its columns of grades."""

import re
from pathlib import Path

from coursekit.classroom.lms.gradebook_file import (
    Column,
    GradebookFile,
    Person,
    find,
    find_all,
    plain_key,
)
from coursekit.classroom.lms.receipt import System
from coursekit.classroom.lms.table import Row, Table, number, readings, words
from coursekit.classroom.lms.worksheet import PARTICIPANT, worksheet
from coursekit.errors import CourseError

__all__ = ["PARTICIPANT", "Column", "GradebookFile", "Person", "plain_key", "read_gradebook"]

TITLE_ROWS = 30
CANVAS_COLUMN = re.compile(r"(.*?)\s*\((\d+)\)", re.DOTALL)
CANVAS_IDENTITY = "Student,LastName,FirstName,ID,SIS User ID,SIS Login ID,Integration ID"
BLACKBOARD_COLUMN = re.compile(r"(.*?)\s*(?:\[([^\[\]]*)\])?\s*\|\s*(\d+)", re.DOTALL)
BRIGHTSPACE_COLUMN = re.compile(r"([^<]+?)\s*(?:<([^<>]*)>)?", re.DOTALL)
POINTS_GRADE = re.compile(r"\s+points\s+grade$", re.IGNORECASE)


def read_gradebook(path: Path, encoding: str | None = None) -> GradebookFile:
    """The gradebook in ``path``, whose headings may lie below a title."""
    for table in readings(path, encoding):
        for place, header in enumerate(table.rows[:TITLE_ROWS]):
            rows = [row for row in table.rows[place + 1 :] if row.cells != header.cells]
            for layout in (_brightspace, _canvas, _blackboard, worksheet):
                if found := layout(table, header, rows):
                    _check(path, found, header)
                    return found
    raise CourseError(
        f"{path} is not a Canvas gradebook (with the columns Student and ID), a Moodle grading "
        "worksheet (Identifier, Grade, Maximum Grade), a Blackboard Grade Center (Username) "
        "or a Brightspace export (Username or OrgDefinedId, End-of-Line Indicator)"
    )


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


def _canvas(table: Table, header: Row, rows: list[Row]) -> GradebookFile | None:
    key, name = find(header, "id"), find(header, "student", "lastname")
    if key is None or name is None or find(header, "username") is not None:
        return None
    first = find(header, "firstname")
    logins = [find(header, login) for login in ("sisloginid", "sisuserid", "integrationid")]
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
    needed = find_all(header, *CANVAS_IDENTITY.split(","), "Root Account", "Section")
    return GradebookFile(System.CANVAS, table, people, columns, header, needed)


def _blackboard(table: Table, header: Row, rows: list[Row]) -> GradebookFile | None:
    columns = [
        _blackboard_column(index, found)
        for index, heading in enumerate(header.cells)
        if (found := BLACKBOARD_COLUMN.fullmatch(heading))
    ]
    key, last, first = (find(header, name) for name in ("username", "lastname", "firstname"))
    if key is None and columns and columns[0].index >= 3:  # headings in another language
        last, first, key = 0, 1, 2
    if key is None or not (columns or find(header, "availability")):
        return None
    student_id = find(header, "studentid")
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
    places = {"Last Name": last, "First Name": first, "Username": key}
    needed = {heading: place for heading, place in places.items() if place is not None}
    return GradebookFile(System.BLACKBOARD, table, people, columns, header, needed)


def _blackboard_column(index: int, found: re.Match[str]) -> Column:
    title, details, fault = found[1], (found[2] or "").casefold(), ""
    calculated = "up to" in details or words(title) in (["total"], ["weighted", "total"])
    if re.search("percentage|letter|complete", details):
        fault = "it does not show points. Set its primary display to Score, and download again"
    maximum = re.search(r"\d[\d.,]*", details)
    return Column(index, found[0], title, maximum[0] if maximum else "", fault, calculated)


def _brightspace(table: Table, header: Row, rows: list[Row]) -> GradebookFile | None:
    """In another language it is known by the # in front of each key, and at the end of each row."""
    needed = find_all(header, "OrgDefinedId", "Username")
    end = max(index for index, cell in enumerate(header.cells) if cell)
    english = any(POINTS_GRADE.search(cell.partition("<")[0].strip()) for cell in header.cells)
    if not (english or find(header, "End-of-Line Indicator") is not None):
        if not rows or header[end] == "#" or any(row[end] != "#" for row in rows):
            return None
        keys = [c for c in range(min(2, end)) if any(row[c].startswith("#") for row in rows)]
        needed = dict(zip(("Username", "OrgDefinedId"), reversed(keys)))
        if not needed:
            return None
    elif not needed:
        if find(header, "End-of-Line Indicator") is None:
            return None
        raise CourseError("the Brightspace export has neither Username nor OrgDefinedId")
    columns = []
    for index, heading in enumerate(header.cells):
        if found := BRIGHTSPACE_COLUMN.fullmatch(heading):
            most = re.search(r":\s*(\d[\d.,]*)", found[2] or "")
            if POINTS_GRADE.search(found[1]) if english else most:
                title = POINTS_GRADE.sub("", found[1])
                columns.append(Column(index, heading, title, most[1] if most else ""))
    last, first = find(header, "Last Name"), find(header, "First Name")
    if not english and last is None and columns and columns[0].index >= len(needed) + 2:
        last, first = len(needed), len(needed) + 1
    people = []
    for row in rows:
        cells = (row[needed.get(heading)] for heading in ("Username", "OrgDefinedId"))
        ids = [key for cell in cells if (key := plain_key(cell).removeprefix("#"))]
        email = row[find(header, "Email")].casefold()
        name, logins = f"{row[first]} {row[last]}".strip(), tuple(filter(None, (*ids, email)))
        people += [Person(row, ids[0], name, logins, email)] if ids else []
    needed = dict(sorted(needed.items())) | {"End-of-Line Indicator": end}
    return GradebookFile(System.BRIGHTSPACE, table, people, columns, header, needed)
