"""What the LMS said about a submission. It lies in the submission's folder, hidden from grading."""

import json
from dataclasses import asdict, dataclass, field
from enum import StrEnum
from pathlib import Path

from coursekit.classroom.files import write_atomically
from coursekit.errors import CourseError

RECEIPT_FILE = ".lms.json"


class System(StrEnum):
    """Where a download or a gradebook file comes from."""

    CANVAS = "Canvas"
    MOODLE = "Moodle"
    BLACKBOARD = "Blackboard"
    FOLDER = "folder"


@dataclass
class Receipt:
    """``key`` joins the student to the gradebook file, unless it is one of the ``other_keys``.

    ``marks`` identify the sender in a later download that spells the key differently. ``order``
    grows with each attempt. ``clock`` is the LMS's time without a zone, and ``stamp`` what that
    became in timestamp.txt. ``outdated`` is the stamp of the attempt before. ``digest``
    identifies the files as they arrived.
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
