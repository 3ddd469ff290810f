"""Downloads that must not be collected, because the result would look right and be wrong."""

import re
from pathlib import Path

from coursekit.classroom.course import Course
from coursekit.classroom.lms.archive import Member
from coursekit.classroom.lms.attempts import Attempt, is_work
from coursekit.classroom.lms.receipt import System
from coursekit.classroom.notebooks.master import Role
from coursekit.errors import CourseError

SAMPLE = 30
NUMBERED = r"^\d+-\d+ - "  # as Brightspace begins a name
# What an LMS puts after a student's name, and a student would hardly type.
MARKED = (
    rf"{NUMBERED}.*|_(LATE|attempt|assignsubmission)_|_\d{{3,}}_\d{{3,}}_|_\d+_assign[a-z]*_file"
    r"|_[^\W\d_]+_20\d\d(-\d\d){5}_|^submission_\d+$"
)
STAMPED = r"20\d\d[-_.]\d\d[-_.]\d\d[-_ T]\d\d[-_.:]?\d\d|\b20\d\d,? \d\d?[_.:]?\d\d [AP]M"
QUIZ = r"_\d+_question_\d+_\d+_"  # the files of a Canvas quiz
FOREIGN = ("submission_metadata.yml", "submission attachment(s)")  # Gradescope's and Sakai's


def refuse_lookalike(system: System, members: list[Member], found: list[Attempt]) -> None:
    """Read as a plain folder, each attempt would be a student, and each would be on time."""
    placed = {id(member) for attempt in found for _, member in attempt.files}
    if system is System.BRIGHTSPACE:
        left = (member for member in members if id(member) not in placed)
        odd = [m.path for m in left if any(re.match(NUMBERED, part) for part in m.parts)]
    elif system is System.FOLDER:
        odd = [a.receipt.key for a in found if re.search(f"{MARKED}|{STAMPED}", a.receipt.key)]
        odd = odd if 2 * len(odd) >= len(found) else []
        odd += [m.path for m in members if any(part.lower() in FOREIGN for part in m.parts)]
        odd += [attempt.files[0][1].path for attempt in found if _holds_a_class(attempt)]
    else:
        odd = [member.path for member in members if re.search(QUIZ, member.path)]
        odd = odd if 2 * len(odd) > len(members) else []
    if odd:
        raise CourseError(
            f"nothing was collected: this looks like a download from an LMS, but the name "
            f"{odd[0]!r} is not understood. Download one assignment, with the LMS in English. "
            "If each folder or notebook is one student's, and on time, give --format folder"
        )


def refuse_other_assignment(course: Course, assignment: str, stage: Path) -> None:
    """The wrong download would replace a whole class's work."""
    cells: set[str] = set()
    for folder in sorted(stage.iterdir())[:SAMPLE]:
        for path in folder.glob("*.ipynb"):
            ids = re.findall(
                rb'"grade_id": *"([\w-]+)"', path.read_bytes() if path.is_file() else b""
            )
            cells |= {name.decode() for name in ids}

    def is_answered(name: str) -> bool:
        answers = (part for master in course.masters(name) for part in master.having(Role.ANSWER))
        return any(part.name in cells for part in answers)

    if cells and not is_answered(assignment):
        for other in filter(is_answered, course.assignments()):
            raise CourseError(f"nothing was collected: these are notebooks of {other}")


def _holds_a_class(attempt: Attempt) -> bool:
    """A section's folder of downloads would pass for one student's files."""
    names = (part for parts, member in attempt.files if is_work(member.path) for part in parts)
    marked = filter(None, (re.search(MARKED, name) for name in names))
    return (
        len({found.string[: found.start()] or found[0].partition("-")[0] for found in marked}) > 1
    )
