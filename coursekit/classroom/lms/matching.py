"""Joins the course's students to the rows of a gradebook file. In doubt, it joins nothing."""

import re
from collections import Counter
from dataclasses import dataclass

from coursekit.classroom.lms.gradebooks import GradebookFile, Person
from coursekit.classroom.lms.receipt import Receipt, System
from coursekit.classroom.lms.table import words


@dataclass(frozen=True)
class Known:
    """What the course knows about a student who handed in."""

    student: str
    name: str = ""
    email: str = ""
    lms_id: str = ""
    receipt: Receipt | None = None


@dataclass
class Matches:
    """The student of each key in the file. The ``unmatched`` come with the reason."""

    students: dict[str, str]
    unmatched: dict[str, str]
    by_name: list[str]


def match(file: GradebookFile, students: list[Known]) -> Matches:
    """Work from the same LMS is joined by its key. Other work is joined by a login, else a name."""
    logins: dict[str, set[str]] = {}
    names: dict[tuple[str, ...], set[str]] = {}
    people = {person.key: person for person in file.people}
    for key, person in people.items():
        for login in filter(None, (key, *person.logins)):
            logins.setdefault(login, set()).add(key)
            logins.setdefault(login.partition("@")[0], set()).add(key)
        names.setdefault(tuple(sorted(words(person.name))), set()).add(key)
    found, result = {}, Matches({}, {}, [])
    for known in students:
        receipt, reason = known.receipt, "is not in the file"
        if receipt and receipt.system is file.system:
            keys = {_listed(key, people) for key in (receipt.key, *receipt.other_keys)} - {""}
            if file.system is System.MOODLE and keys and _differs(receipt, people[min(keys)]):
                keys, reason = (
                    set(),
                    f"has a number that the file gives to {people[min(keys)].name}",
                )
            elif receipt.anonymous:
                reason = "is anonymous: show the names in Canvas, then download and collect again"
        else:
            ids = [known.student, known.lms_id, known.email]
            ids += [receipt.key] if receipt and receipt.system is not System.MOODLE else []
            keys = {key for text in ids for key in logins.get(text.casefold(), ())}
            if not keys and (name := tuple(sorted(words(known.name or known.student)))):
                keys = names.get(name, set())
                result.by_name += [known.student] if len(keys) == 1 else []
        if len(keys) == 1:
            found[known.student] = min(keys)
        else:
            lines = " and ".join(map(str, sorted(people[key].row.line for key in keys)))
            result.unmatched[known.student] = f"fits the lines {lines}" if keys else reason
    claims = Counter(found.values())
    for student, key in found.items():
        if claims[key] == 1:
            result.students[key] = student
        else:
            result.unmatched[student] = f"shares line {people[key].row.line} with another student"
    result.by_name = [student for student in result.by_name if student not in result.unmatched]
    return result


def _listed(key: str, people: dict[str, Person]) -> str:
    """A spreadsheet drops the zeros at the front of a username like 004021."""
    spellings = (key.casefold(), key.lstrip("0") if key.isdigit() else "")
    return next((spelling for spelling in spellings if spelling in people), "")


def _differs(receipt: Receipt, person: Person) -> bool:
    """The number in a Moodle group's file name is the group's, and may be a participant's too."""
    sent, listed = _traces(receipt.name), _traces(person.name)
    anonymous = set(words(receipt.name)) <= set(words(person.row.cells[0]))
    return bool(sent and listed and not anonymous and not sent & listed)


def _traces(name: str) -> set[str]:
    """The parts of a name that survive a wrong code page."""
    stripped = re.sub(r"[^\0-\x7f]|\?", "", name)
    return {word for word in words(name) + words(stripped) if word.isascii() and word.isalpha()}
