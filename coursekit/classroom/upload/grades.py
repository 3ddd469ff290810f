"""The least file that each system imports: who, and the grade. A row without a grade is left out.

Whatever the download had become, this is UTF-8, with commas, decimal points and no title.
"""

import csv
import io
import re
from collections.abc import Mapping

from coursekit.classroom.lms.filling import Filling
from coursekit.classroom.lms.gradebook_file import GradebookFile, Person, bare_id
from coursekit.classroom.lms.receipt import Receipt, System
from coursekit.classroom.lms.table import as_text, words
from coursekit.errors import CourseError

Lines = list[list[str]]


def grades_csv(
    filling: Filling, receipts: Mapping[Person, Receipt], comments: Mapping[Person, str]
) -> bytes:
    """The file for ``filling``. Only Blackboard takes ``comments``, as HTML."""
    system, file = filling.file.system, io.StringIO()
    if system is System.BLACKBOARD:
        csv.writer(file, quoting=csv.QUOTE_ALL).writerows(_blackboard(filling, receipts, comments))
    else:
        lines = {System.CANVAS: _canvas, System.MOODLE: _moodle, System.BRIGHTSPACE: _brightspace}
        csv.writer(file).writerows(lines[system](filling))
    return file.getvalue().encode(errors="replace")


def _canvas(filling: Filling) -> Lines:
    """Canvas finds its columns by their order. A row of Points Possible would set the maximum."""
    file = filling.file
    names = ["Student"] if "Student" in file.needed else ["LastName", "FirstName"]
    logins: list[str] = [name for name in ("SIS User ID", "SIS Login ID") if name in file.needed]
    logins = logins if "SIS Login ID" in logins else []
    if len(logins) == 2:
        logins += [name for name in ("Integration ID", "Root Account") if name in file.needed]
    lines = [[*names, "ID", *logins, "Section", _heading(filling)]]
    for person, score in filling.scores.items():
        ids = [person.key, *(bare_id(_cell(file, person, login)) for login in logins)]
        *texts, section = (str(as_text(_cell(file, person, n))) for n in (*names, "Section"))
        lines.append([*texts, *ids, section, score])
    return lines


def _moodle(filling: Filling) -> Lines:
    """Moodle skips a row whose grade has changed since its last cell, unless that says "now"."""
    file, english = filling.file, ["Identifier", "Grade", "Last modified (grade)"]
    headings = [_cell(file, None, english[0]), _heading(filling), _cell(file, None, english[2])]
    if is_english := words(" ".join(headings[:2])) == ["identifier", "grade"]:
        headings = english
    elif not headings[2]:
        raise CourseError("the worksheet has lost the column with the time of each grade")
    elif _is_garbled(" ".join(headings)):
        raise CourseError(
            f"the heading {headings[1]!r} or its like is garbled, and Moodle would not know it. "
            "Give the file's --encoding, such as cp1251, or download the worksheet again"
        )
    return [headings] + [
        [f"Participant {p.key}" if is_english else _cell(file, p, "Identifier"), score, "now"]
        for p, score in filling.scores.items()
    ]


def _blackboard(
    filling: Filling, receipts: Mapping[Person, Receipt], comments: Mapping[Person, str]
) -> Lines:
    file = filling.file
    headings = [_cell(file, None, name) for name in file.needed]
    if "username" in map(str.casefold, headings):
        headings = list(file.needed)
    lines = [[*headings, _heading(filling), "Feedback to Learner", "Feedback Format"]]
    for person, score in filling.scores.items():
        *names, username = (_cell(file, person, name) for name in file.needed)
        receipt, username = receipts.get(person), bare_id(username)
        if receipt and username.isdigit() and receipt.key.lstrip("0") == username:
            username = receipt.key  # with the zeros that a spreadsheet has dropped
        lines.append([*(str(as_text(n)) for n in names), username, score, comments[person], "HTML"])
    return lines


def _brightspace(filling: Filling) -> Lines:
    file, (*keys, end) = filling.file, filling.file.needed
    heading = _heading(filling).partition("<")[0].strip()
    headings = [*keys, f"{heading[: len(filling.column.title)]} Points Grade", end]
    if not heading.casefold().endswith("points grade"):
        headings = [*(_cell(file, None, key) for key in keys), heading, _cell(file, None, end)]
    return [headings] + [
        [*(_marked(_cell(file, person, key)) for key in keys), score, "#"]
        for person, score in filling.scores.items()
    ]


def _marked(key: str) -> str:
    return key and "#" + bare_id(key).removeprefix("#")


def _heading(filling: Filling) -> str:
    return filling.file.table.exact(filling.file.header, filling.column.index)


def _cell(file: GradebookFile, person: Person | None, heading: str) -> str:
    """The cell of ``person`` under an English ``heading``, or without one, the file's heading."""
    if heading not in file.needed:
        return ""
    return file.table.exact(person.row if person else file.header, file.needed[heading])


def _is_garbled(text: str) -> bool:
    """As when Cyrillic is read as cp1252, or a code page has lost a letter."""
    return bool(re.search("[?\ufffd\udc80-\udcff\u0080-\u009f‚„…†‡ˆ‰‹ŠŽ]|[À-ÿ]{3}", text))
