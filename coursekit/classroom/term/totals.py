"""The term's totals: a weighted mean of percentages, less each student's lowest."""

import math
from dataclasses import dataclass, field

from traitlets import Dict, Integer, TraitError
from traitlets.config import Configurable

from coursekit.classroom.course import CONFIG_FILE, Course
from coursekit.classroom.gradebook.status import Standing, Status
from coursekit.classroom.lms import latest
from coursekit.classroom.lms.matching import Known
from coursekit.classroom.lms.scores import results
from coursekit.classroom.lms.table import for_spreadsheet
from coursekit.errors import CourseError

EXCUSED, UNMARKED = "excused", "unmarked"


class Totals(Configurable):
    """The settings under ``c.Totals``. By default all that has been collected counts equally."""

    weights: Dict = Dict(help="By assignment. One that is left out is not counted.").tag(
        config=True
    )
    drop_lowest = Integer(0, min=0, help="So many of each student's scores.").tag(config=True)
    excused: Dict = Dict(help="By assignment, those for whom it does not count.").tag(config=True)


@dataclass
class Mark:
    """One student's result on one assignment. Unless ``state`` is "graded", it says what is not."""

    state: str
    percent: float | None = None
    dropped: bool = False

    @property
    def is_settled(self) -> bool:
        """Whether nobody has anything left to do about it."""
        return self.state not in (UNMARKED, Status.NEEDS_ATTENTION)

    def __str__(self) -> str:
        if self.percent is None:
            return str(self.state)
        return f"{round(self.percent, 2):g}{' so far' if self.state == UNMARKED else ''}"


@dataclass
class Line:
    """One student's term. ``total`` is None while work is unsettled, which is 0 in ``so_far``."""

    known: Known
    marks: dict[str, Mark] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    total: float | None = None
    so_far: float | None = None

    @property
    def status(self) -> str:
        """What stands behind the total."""
        counted = [mark for mark in self.marks.values() if not mark.dropped]
        missing = sum(mark.state == Status.MISSING for mark in counted)
        unsettled = sum(not mark.is_settled for mark in self.marks.values())
        parts = [f"{unsettled} unsettled"] * bool(unsettled)
        parts += [f"{missing} missing, counted as 0"] * bool(missing)
        return "; ".join(parts) or (EXCUSED if self.total is None else "complete")


@dataclass(frozen=True)
class Term:
    """The ``weights`` of what counts. Nobody has handed in those that are ``awaited``."""

    weights: dict[str, float]
    drop_lowest: int
    lines: list[Line]
    awaited: list[str]
    uncounted: list[str]
    absent: list[str]

    def as_csv(self) -> bytes:
        """A row for each student, in percent."""
        after = ["total", "so_far", "status", "dropped", "remarks"]
        table = [["student", "name", "email", "lms_id", *self.weights, *after]]
        for line in self.lines:
            known, marks = line.known, line.marks
            totals = [None if t is None else f"{round(t, 2):g}" for t in (line.total, line.so_far)]
            row = [known.student, known.name, known.email, known.lms_id, *map(str, marks.values())]
            dropped = " ".join(name for name, mark in marks.items() if mark.dropped)
            row += [*(t or "" for t in totals), line.status, dropped, "; ".join(line.remarks)]
            table.append(row)
        return for_spreadsheet(table)


def term(course: Course) -> Term:
    """The totals of everybody in the gradebook or under submitted/."""
    settings = _settings(course)
    rows = {name: results(course, name) for name in course.assignments()}
    collected = [a for a in rows if any(s.status is not Status.MISSING for _, s in rows[a])]
    wanted = settings.weights or {a: 1 for a in collected if rows[a][0][1].max_score}
    weights = {name: float(wanted[name]) for name in collected if wanted.get(name)}
    if not weights:
        raise CourseError("nobody has handed in an assignment that counts: collect and grade one")
    if empty := [name for name in weights if not rows[name][0][1].max_score]:
        raise CourseError(f"{CONFIG_FILE}, c.Totals: {empty[0]} has a weight, but no points")
    lines = {known.student: Line(known) for name in weights for known, _ in rows[name]}
    excused = {name: set(map(str, students)) for name, students in settings.excused.items()}
    if strangers := {s for students in excused.values() for s in students} - set(lines):
        raise CourseError(f"{CONFIG_FILE}, c.Totals: there is no student {min(strangers)!r}")
    absent = []
    for name in weights:
        found = {known.student: (known, standing) for known, standing in rows[name]}
        used = [student for student, (_, s) in found.items() if s.score is not None]
        earlier = latest.absent(course, name, used)
        absent += [f"{student}: {name}" for student in earlier]
        for student, line in lines.items():
            known, standing = found.get(student, (line.known, None))
            line.marks[name] = (
                Mark(EXCUSED) if student in excused.get(name, ()) else _mark(standing)
            )
            remarks = _remarks(known, standing, student in earlier)
            line.remarks += [f"{name}: {remark}" for remark in remarks]
    for line in lines.values():
        _add_up(line, weights, settings.drop_lowest)
    awaited = [name for name in rows if wanted.get(name) and name not in collected]
    uncounted = [name for name in collected if name not in weights]
    ordered = [lines[student] for student in sorted(lines)]
    return Term(weights, settings.drop_lowest, ordered, awaited, uncounted, absent)


def _settings(course: Course) -> Totals:
    try:
        settings = course.checked(Totals, "weights", "excused")
        for name, weight in settings.weights.items():
            if not isinstance(weight, int | float) or not 0 <= weight < math.inf:
                raise ValueError(f"the weight of {name} must be a number from 0 up, not {weight!r}")
        if not all(isinstance(s, list | set | tuple) for s in settings.excused.values()):
            raise ValueError("excused has the form {assignment: [student, ...]}")
    except (TraitError, ValueError) as error:
        raise CourseError(f"{CONFIG_FILE}, c.Totals: {error}") from None
    return settings


def _mark(standing: Standing | None) -> Mark:
    if standing is None or standing.score is None:
        return Mark(standing.status if standing else Status.MISSING)
    state = UNMARKED if standing.unmarked else Status.GRADED
    return Mark(state, 100 * standing.score / standing.max_score)


def _remarks(known: Known, standing: Standing | None, earlier: bool) -> list[str]:
    remarks = [standing.cause] if standing and standing.cause else []
    if known.receipt and known.receipt.locked:
        remarks.append(f"Moodle has {known.receipt.locked}, which is locked")
    return remarks + ["absent from the latest download"] * earlier


def _add_up(line: Line, weights: dict[str, float], drop_lowest: int) -> None:
    """Of equal scores the heavier is dropped. One score always stays."""
    percents = {a: mark.percent or 0.0 for a, mark in line.marks.items() if mark.state != EXCUSED}
    ranked = sorted(percents, key=lambda name: (round(percents[name], 9), -weights[name]))
    if not ranked:
        return
    cut = min(drop_lowest, len(ranked) - 1)
    line.so_far = sum(weights[a] * percents[a] for a in ranked[cut:])
    line.so_far /= sum(weights[name] for name in ranked[cut:])
    # Which score is the lowest is not known while one is unsettled.
    if all(mark.is_settled for mark in line.marks.values()):
        line.total = line.so_far
        for name in ranked[:cut]:
            line.marks[name].dropped = True
