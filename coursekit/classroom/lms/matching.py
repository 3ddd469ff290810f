"""Joins the course's students to the rows of a gradebook file. In doubt, it joins nothing."""

from collections import Counter
from dataclasses import dataclass

from coursekit.classroom.lms.gradebook_file import GradebookFile
from coursekit.classroom.lms.joining import Directory, is_same_name
from coursekit.classroom.lms.receipt import Receipt, System
from coursekit.classroom.lms.worksheet import shown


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
    directory = Directory(file)
    people, found, result = directory.people, {}, Matches({}, {}, [])
    # If the file has the ids that the course knows, a student whose id it lacks is not in it.
    has_ids = any(directory.by_login(known.lms_id) for known in students)
    for known in students:
        elsewhere = has_ids and bool(known.lms_id)
        receipt, reason = known.receipt, "is not in the file"
        if receipt and receipt.system is file.system:
            keys = _by_receipt(directory, known, receipt, elsewhere)
            if file.system is System.MOODLE and receipt.key in people:
                reason = f"has a number that the file gives to {people[receipt.key].name}"
            elif receipt.anonymous:
                reason = "is anonymous: show the names in Canvas, then download and collect again"
        else:
            ids = [known.student, known.lms_id, known.email]
            numbered = (System.MOODLE, System.BRIGHTSPACE)
            ids += [receipt.key] if receipt and receipt.system not in numbered else []
            if not ((keys := directory.by_login(*ids)) or elsewhere):
                keys = directory.by_name(known.name or known.student)
                result.by_name += [known.student] if len(keys) == 1 else []
        if len(keys) == 1:
            found[known.student] = min(keys)
        else:
            lines = " and ".join(map(str, sorted(people[key].row.line for key in keys)))
            reason = f"fits the lines {lines}" if keys else reason
            if receipt and receipt.system is file.system is System.BRIGHTSPACE and not elsewhere:
                reason += f": collect again with --match {receipt.key}=USERNAME"
            result.unmatched[known.student] = reason
    claims = Counter(found.values())
    for student, key in found.items():
        if claims[key] == 1:
            result.students[key] = student
        else:
            result.unmatched[student] = f"shares line {people[key].row.line} with another student"
    result.by_name = [student for student in result.by_name if student not in result.unmatched]
    return result


def _by_receipt(directory: Directory, known: Known, receipt: Receipt, by_id: bool) -> set[str]:
    people, email = directory.people, known.email.casefold()
    if receipt.system is System.BRIGHTSPACE and by_id:
        return directory.by_login(known.lms_id)
    keys = directory.sender(receipt)
    if receipt.system is not System.MOODLE or not email:
        return keys
    if not (listed := {key for key, person in people.items() if person.email == email}):
        return {
            k for k in keys if not people[k].email or is_same_name(receipt.name, people[k].name)
        }
    # A group's feedback goes by the group's id, so its members may have been numbered afresh.
    renumbered = {k for k in listed if people[k].group and shown(people[k]) == receipt.shown}
    return renumbered if receipt.group and renumbered else keys & listed
