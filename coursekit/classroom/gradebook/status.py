"""Where each student stands: graded, in need of attention, or missing. A zero is only a score."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum

from nbgrader.api import Gradebook

from coursekit.classroom.course import Course
from coursekit.classroom.gradebook.scores import Ledger, Sheet
from coursekit.classroom.gradebook.sync import known_notebooks, released
from coursekit.classroom.gradebook.version1 import was_graded_with
from coursekit.classroom.lms.receipt import is_rejected
from coursekit.classroom.notebooks.cells import Unreadable
from coursekit.classroom.notebooks.master import Master, Part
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
    answers. ``scores`` and ``reports`` are keyed by cell id, or by "notebook/id" where there are
    several notebooks. ``review`` is code that a person should read, and has cost nothing.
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
    review: tuple[str, ...] = ()


def standings(course: Course, assignment: str) -> list[Standing]:
    """The standing of each student in the gradebook or under submitted/, by id."""
    masters = course.masters(assignment)
    with course.gradebook() as gradebook:
        return standings_in(course, gradebook, assignment, masters)


def standings_in(
    course: Course, gradebook: Gradebook, assignment: str, masters: list[Master]
) -> list[Standing]:
    """The same from an open gradebook. Without ``masters``, the gradebook's word is taken."""
    by_name = {master.name: master for master in released(gradebook, assignment, masters)}
    known = known_notebooks(gradebook, assignment)
    students = roster(course, gradebook, assignment)
    found: dict[str, dict[str, Standing]] = {student: {} for student in students}
    for name in sorted(known or by_name, key=lambda name: (name != assignment, name)):
        ledger, master = Ledger(course, gradebook, assignment, name), by_name.get(name)
        possible = sum(ledger.points.values() if known else (t.points for t in by_name[name].tasks))
        if masters and master is None:
            master = Master(name, ())  # it has been removed, and that is a change too
        for student in students:
            sheet = ledger.sheet(student)
            found[student][name] = standing(course, assignment, student, sheet, possible, master)
    return [_together(student, notebooks) for student, notebooks in found.items()]


def graded_masters(course: Course, assignment: str) -> list[Master]:
    """The notebooks of ``assignment`` that count."""
    masters = course.masters(assignment)
    with course.gradebook() as gradebook:
        return released(gradebook, assignment, masters)


def tasks(masters: list[Master]) -> dict[str, Part]:
    """The cells that carry marks, under the keys that a ``Standing`` has for them."""
    return {
        f"{master.name}/{part.name}" if len(masters) > 1 else part.name: part
        for master in masters
        for part in master.tasks
    }


def by_notebook(remarks: Mapping[str, Iterable[str]]) -> tuple[str, ...]:
    """The remarks on several notebooks. One that is not made of them all names its notebook."""
    lists = {name: list(filter(None, made)) for name, made in remarks.items()}
    named = (
        remark
        if f"{name}.ipynb" in remark or all(remark in other for other in lists.values())
        else f"{name}.ipynb: {remark}"
        for name, made in lists.items()
        for remark in made
    )
    return tuple(dict.fromkeys(named))


def roster(course: Course, gradebook: Gradebook, assignment: str) -> list[str]:
    """The ids of the students in the gradebook, and of any others who handed in."""
    return sorted({*(student.id for student in gradebook.students), *course.students(assignment)})


def standing(
    course: Course,
    assignment: str,
    student: str,
    sheet: Sheet | None,
    possible: float,
    master: Master | None = None,
) -> Standing:
    """The standing of a student whose page of the gradebook is ``sheet``.

    Every export comes through here, and gets no score that its inputs have outdated.
    """
    folder = course.submitted(student, assignment)
    if (sheet is None and not folder.is_dir()) or is_rejected(folder):
        return Standing(student, Status.MISSING, possible)
    if sheet is None or sheet.record is None:
        return Standing(student, Status.NEEDS_ATTENTION, possible, "it has not been graded yet")
    if master is None and assignment in course.assignments():
        master = course.master(assignment)
    cause = _out_of_date(course, assignment, student, sheet)
    cause = cause or (master_changed(course, assignment, master, sheet) if master else "")
    cause = cause or unfinished(sheet)
    capped = [
        f"The mark of {mark:g} for {name} counts as {most:g}, which is all that it is worth."
        for name, mark in sheet.by_hand.items()
        if mark > (most := sheet.points[name])
    ]
    return Standing(
        student,
        Status.NEEDS_ATTENTION if cause else Status.GRADED,
        possible,
        cause,
        notes=(*sheet.record.notes, *capped),
        score=None if cause else sheet.score,
        raw_score=None if cause else sheet.raw_score,
        penalty=sheet.penalty,
        seconds_late=sheet.seconds_late,
        flagged_late=sheet.flagged_late,
        timestamp=sheet.timestamp,
        scores=sheet.scores,
        unmarked=sheet.unmarked,
        reports={result.name: result.reports for result in sheet.record.results},
        review=sheet.record.review,
    )


def unfinished(sheet: Sheet) -> str:
    """Why the total cannot be trusted, or "". A score by hand settles a test that has none."""
    if sheet.record is None:
        return sheet.doubt
    if not sheet.unscored:
        untested = not any(sheet.points.get(result.name) for result in sheet.record.results)
        return (sheet.record.problem if untested and sheet.unmarked else "") or sheet.doubt
    name = sheet.unscored[0]
    if name in sheet.record.revised or name in sheet.by_hand:
        return f"the answer changed after you scored {name} by hand: confirm that score"
    return sheet.record.problem or f"the test {name} was added after it was graded"


def master_changed(course: Course, assignment: str, master: Master, sheet: Sheet) -> str:
    """Why the scores on ``sheet`` may not be those that ``master`` gives, or ""."""
    if (record := sheet.record) is None:
        return ""
    same_points = sheet.points == {task.name: task.points for task in master.tasks}
    if same_points and record.master == master.digest:
        return ""
    if same_points and not record.master:
        if was_graded_with(course, assignment, master, record):
            return ""
        return "the master or the settings have changed since it was graded: grade it again"
    graded = {result.name for result in record.results}
    added = [f" ({name} was added)" for name in sheet.unscored if name not in graded]
    return f"the master has changed since it was graded{''.join(added[:1])}: grade it again"


def _together(student: str, notebooks: dict[str, Standing]) -> Standing:
    """A student's standing on an assignment, from that on each of its notebooks."""
    parts = list(notebooks.values())
    if len(parts) == 1:
        return parts[0]
    possible = sum(part.max_score for part in parts)
    if all(part.status is Status.MISSING for part in parts):
        return Standing(student, Status.MISSING, possible)
    graded = all(part.status is Status.GRADED for part in parts)
    each = notebooks.items()
    return Standing(
        student,
        Status.GRADED if graded else Status.NEEDS_ATTENTION,
        possible,
        "; ".join(by_notebook({name: [part.cause] for name, part in each})),
        by_notebook({name: part.notes for name, part in each}),
        round(sum(part.score or 0.0 for part in parts), 6) if graded else None,
        round(sum(part.raw_score or 0.0 for part in parts), 6) if graded else None,
        round(sum(part.penalty for part in parts), 6),
        parts[0].seconds_late,
        parts[0].flagged_late,
        parts[0].timestamp,
        {f"{name}/{cell}": score for name, part in each for cell, score in part.scores.items()},
        tuple(f"{name}/{cell}" for name, part in each for cell in part.unmarked),
        {f"{name}/{cell}": made for name, part in each for cell, made in part.reports.items()},
        by_notebook({name: part.review for name, part in each}),
    )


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
