"""What the LMS said about a submission. It lies in the submission's folder, hidden from grading."""

import json
from dataclasses import asdict, dataclass, field
from enum import StrEnum
from pathlib import Path

from coursekit.classroom.course import Course
from coursekit.classroom.files import write_atomically
from coursekit.errors import CourseError

RECEIPT_FILE = ".lms.json"
NEVER, UNKNOWN = "never", "unknown"  # in place of a deadline
ACCEPTED, REJECTED = "accepted", "rejected"


class System(StrEnum):
    """Where a download or a gradebook file comes from."""

    CANVAS = "Canvas"
    MOODLE = "Moodle"
    BLACKBOARD = "Blackboard"
    BRIGHTSPACE = "Brightspace"
    FOLDER = "folder"


@dataclass
class Receipt:
    """``key`` joins the student to the gradebook file, unless it is one of the ``other_keys``.

    ``marks`` identify the sender in a later download that spells the key differently. ``order``
    grows with each attempt. ``clock`` is the LMS's time without a zone, and ``stamp`` what that
    became in timestamp.txt. ``outdated`` is the stamp of the attempt before. ``digest``
    identifies the files as they arrived. ``address`` is the entry of the download that feedback
    answers. The members of a ``group`` each have a copy of its work, and that of the student
    ``lead`` is the one that is marked.

    The rest is from Moodle's worksheet, as read in ``zone``, which has ``shown`` a time for the
    work. ``due`` is the student's deadline, one of the class's ``dues``, of which the commonest is
    first. ``locked`` is a grade that cannot be changed. Work is ``held``, for that cause, until a
    person makes a ``decision``.
    """

    system: System
    key: str
    name: str = ""
    other_keys: list[str] = field(default_factory=list)
    marks: list[str] = field(default_factory=list)
    anonymous: bool = False
    late: bool = False
    order: float = 0
    clock: str = ""
    stamp: str = ""
    outdated: str = ""
    digest: str = ""
    address: str = ""
    group: str = ""
    lead: str = ""
    shown: str = ""
    zone: str = ""
    extension: str = ""
    due: str = ""
    dues: list[str] = field(default_factory=list)
    locked: str = ""
    held: str = ""
    decision: str = ""

    @classmethod
    def read(cls, folder: Path) -> "Receipt | None":
        """The receipt in ``folder``, if ``coursekit collect`` filled that folder."""
        path = folder / RECEIPT_FILE
        try:
            data = json.loads(path.read_text(encoding="utf-8"))
            return cls(**data | {"system": System(data["system"])})
        except FileNotFoundError:
            return None
        except (KeyError, TypeError, ValueError):
            raise CourseError(f"{path} is damaged: delete it, and collect again") from None

    def write(self, folder: Path, mode: int) -> None:
        """Save it in ``folder``."""
        write_atomically(folder / RECEIPT_FILE, json.dumps(asdict(self), indent=1).encode(), mode)


def receipts(course: Course, assignment: str) -> dict[str, Receipt]:
    """The receipt of each student whose work ``coursekit collect`` placed."""
    found = {s: Receipt.read(course.submitted(s, assignment)) for s in course.students(assignment)}
    return {student: receipt for student, receipt in found.items() if receipt}


def groups_in(course: Course, assignment: str) -> dict[str, list[str]]:
    """For each student who is in a group, all its members. The first has the marked copy."""
    leads = {s: found.lead for s, found in receipts(course, assignment).items() if found.lead}
    members: dict[str, list[str]] = {}
    for student in sorted(leads, key=lambda student: student != leads[student]):
        members.setdefault(leads[student], []).append(student)
    return {student: members[lead] for student, lead in leads.items()}


def is_rejected(folder: Path) -> bool:
    """Whether ``folder`` holds a draft that a person has decided not to count."""
    return (receipt := Receipt.read(folder)) is not None and receipt.decision == REJECTED
