"""Who was in an assignment's latest download. Other work may be left from an earlier term."""

import json
import time
from pathlib import Path

from coursekit.classroom.course import Course
from coursekit.classroom.files import write_atomically
from coursekit.classroom.lms.receipt import System
from coursekit.errors import CourseError

ABSENT = "Absent from the latest download, so this is earlier work"
RECENT = 120 * 86_400
ADVICE = "If it is from an earlier term, set that aside with coursekit archive, and collect again."


def remember(
    course: Course, assignment: str, system: System, students: set[str], partly_old: bool = False
) -> None:
    """A few notebooks in a plain folder, as come by mail, only add to a recent download.

    So does a download that is ``partly_old``, and may not be the latest.
    """
    source, before = _read(course, assignment)
    few = system is System.FOLDER and len(students) <= max(len(before) / 4, source != system)
    recent = before and time.time() - _path(course, assignment).stat().st_mtime < RECENT
    if (few or partly_old) and recent:
        system, students = System(source) if few else system, students | before
    content = json.dumps({"system": system, "students": sorted(students)}, indent=1)
    write_atomically(_path(course, assignment), content.encode(), course.file_mode(0o644))


def absent(course: Course, assignment: str, students: list[str]) -> list[str]:
    """Those of ``students`` whom the latest download lacks, if there has been one."""
    source, present = _read(course, assignment)
    return sorted(set(students) - present) if source else []


def _read(course: Course, assignment: str) -> tuple[str, set[str]]:
    path = _path(course, assignment)
    try:
        data = json.loads(path.read_text(encoding="utf-8"))
        return System(data["system"]), set(data["students"])
    except FileNotFoundError:
        return "", set()
    except (KeyError, TypeError, ValueError):
        raise CourseError(f"{path} is damaged: delete it, and collect again") from None


def _path(course: Course, assignment: str) -> Path:
    return course.root / "downloaded" / assignment / ".latest.json"
