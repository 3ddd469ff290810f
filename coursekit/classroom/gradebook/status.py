"""Where each student stands: graded, in need of attention, or missing. A zero is only a score."""

from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum

from nbgrader.api import Gradebook

from coursekit.classroom.course import Course
from coursekit.classroom.gradebook.scores import Ledger, Sheet
from coursekit.classroom.notebooks.cells import Unreadable
from coursekit.classroom.notebooks.submission import digest
from coursekit.marking.report import Report


class Status(StrEnum):
    """Only a graded submission has a score."""

    GRADED = "graded"
    NEEDS_ATTENTION = "needs attention"
    MISSING = "missing"


@dataclass(frozen=True)
class Standing:
    """One student's result for one assignment.

    ``cause`` says why it needs attention, and ``notes`` what was repaired. ``score`` is the
    ``raw_score`` less the late ``penalty``, and counts nothing yet for the ``unmarked`` written
    answers. ``scores`` and ``reports`` are keyed by cell id.
    """

    student: str
    status: Status
    max_score: float
    cause: str = ""
    notes: tuple[str, ...] = ()
    score: float | None = None
    raw_score: float | None = None
    penalty: float = 0.0
    seconds_late: float = 0.0
    flagged_late: bool = False
    timestamp: datetime | None = None
    scores: dict[str, float | None] = field(default_factory=dict)
    unmarked: tuple[str, ...] = ()
    reports: dict[str, tuple[Report, ...]] = field(default_factory=dict)


def standings(course: Course, assignment: str) -> list[Standing]:
    """The standing of each student in the gradebook or under submitted/, by id."""
    possible = sum(task.points for task in course.master(assignment).tasks)
    with course.gradebook() as gradebook:
        ledger = Ledger(course, gradebook, assignment)
        possible = sum(ledger.points.values()) or possible
        return [
            standing(course, assignment, student, ledger.sheet(student), possible)
            for student in roster(course, gradebook, assignment)
        ]


def roster(course: Course, gradebook: Gradebook, assignment: str) -> list[str]:
    """The ids of the students in the gradebook, and of any others who handed in."""
    return sorted({*(student.id for student in gradebook.students), *course.students(assignment)})


def standing(
    course: Course, assignment: str, student: str, sheet: Sheet | None, possible: float
) -> Standing:
    """The standing of a student whose page of the gradebook is ``sheet``."""
    if sheet is None and not course.submitted(student, assignment).is_dir():
        return Standing(student, Status.MISSING, possible)
    if sheet is None or sheet.record is None:
        return Standing(student, Status.NEEDS_ATTENTION, possible, "it has not been graded yet")
    cause = _out_of_date(course, assignment, student, sheet) or unfinished(sheet)
    return Standing(
        student,
        Status.NEEDS_ATTENTION if cause else Status.GRADED,
        possible,
        cause,
        notes=sheet.record.notes,
        score=None if cause else sheet.score,
        raw_score=None if cause else sheet.raw_score,
        penalty=sheet.penalty,
        seconds_late=sheet.seconds_late,
        flagged_late=sheet.flagged_late,
        timestamp=sheet.timestamp,
        scores=sheet.scores,
        unmarked=sheet.unmarked,
        reports={result.name: result.reports for result in sheet.record.results},
    )


def unfinished(sheet: Sheet) -> str:
    """Why the total cannot be trusted, or "". A score by hand settles a test that has none."""
    if not sheet.unscored or sheet.record is None:
        return sheet.doubt
    name = sheet.unscored[0]
    if name in sheet.record.revised:
        return f"the answer changed after you scored {name} by hand: confirm that score"
    return sheet.record.problem or f"the test {name} was added after it was graded"


def _out_of_date(course: Course, assignment: str, student: str, sheet: Sheet) -> str:
    folder = course.submitted(student, assignment)
    if sheet.record is None or not folder.is_dir():
        return ""
    try:
        resubmitted = course.timestamp(student, assignment) not in (None, sheet.timestamp)
    except Unreadable:
        resubmitted = not sheet.record.problem
    changed = resubmitted or digest(folder) != sheet.record.digest
    return "the submission has changed since it was graded" if changed else ""
