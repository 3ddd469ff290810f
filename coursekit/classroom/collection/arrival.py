"""One student's part of a download, on its way into submitted/."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from coursekit.classroom.collection.resubmissions import Change
from coursekit.classroom.lms.gradebook_file import Person
from coursekit.classroom.lms.receipt import Receipt


@dataclass
class Arrival:
    """``staged`` holds the attempts, the latest last. ``person`` is the row in the LMS's file.

    A member of a group has a copy of the work in the arrival ``origin``.
    """

    receipt: Receipt
    staged: list[Path]
    notes: list[str]
    student: str = ""
    time: datetime | None = None
    change: Change = Change.NEW
    person: Person | None = None
    origin: "Arrival | None" = None
