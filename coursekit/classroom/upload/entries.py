"""Decides what each row of a gradebook file gets. ``export --into`` and ``return`` share this."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path

from coursekit.classroom.collection.allowances import Allowances
from coursekit.classroom.collection.clock import Clock
from coursekit.classroom.collection.groups import is_same_group
from coursekit.classroom.course import Course
from coursekit.classroom.gradebook.deadlines import Deadline
from coursekit.classroom.gradebook.status import Standing, Status
from coursekit.classroom.gradebook.times import zone_named
from coursekit.classroom.lms import columns, latest
from coursekit.classroom.lms.filling import Filling
from coursekit.classroom.lms.gradebook_file import GradebookFile, Person
from coursekit.classroom.lms.gradebooks import read_gradebook
from coursekit.classroom.lms.matching import Known, Matches, match
from coursekit.classroom.lms.receipt import Receipt, System
from coursekit.classroom.lms.summary import section
from coursekit.classroom.lms.worksheet import shown
from coursekit.errors import CourseError

Rows = list[tuple[Known, Standing]]
AGAIN = "download the zip again, and collect it with this worksheet"


@dataclass(frozen=True)
class Request:
    """The file ``into``, and how to fill it. ``students`` limits it to their rows."""

    into: Path
    encoding: str | None = None
    column: str = ""
    out_of: float | None = None
    keep_existing: bool = False
    only_marked: bool = False
    students: Collection[str] = ()


@dataclass(frozen=True)
class Entry:
    """A student who has a score to be told. Anonymous work has no ``person`` yet."""

    standing: Standing
    receipt: Receipt | None
    person: Person | None


@dataclass(frozen=True)
class Entries:
    """The ``filling`` of the file, and the students with a score. ``lines`` has the exceptions."""

    filling: Filling
    scored: list[Entry]
    lines: list[str]


def enter(course: Course, assignment: str, rows: Rows, request: Request) -> Entries:
    """Join ``rows`` to the file, and account for everybody on either side."""
    file = read_gradebook(request.into, request.encoding)
    titles = {name: course.master(name).title for name in course.assignments()}
    column = columns.choose(file, assignment, titles, request.column)
    most, possible = request.out_of or columns.maximum(column), rows[0][1].max_score
    if not possible:
        raise CourseError(f"{assignment} has no points to scale")
    handed_in = {k.student: (k, found) for k, found in rows if found.status is not Status.MISSING}
    matches = match(file, [known for known, _ in handed_in.values()])
    absent = latest.absent(course, assignment, list(handed_in))
    worksheet = _Worksheet(course, assignment, file, absent)
    filling = Filling(file, column, most, request.keep_existing, request.only_marked)
    entries = []
    for person in file.people:
        student = matches.students.get(person.key, "")
        if request.students and student not in request.students:
            continue
        if student:
            known, found = handed_in[student]
            found = worksheet.confirmed(found, known.receipt, person)
            entries.append(Entry(found, known.receipt, person))
        filling.enter(person, found if student else None)
    unmatched = {
        student: handed_in[student]
        for student in sorted(matches.unmatched)
        if not request.students or student in request.students
    }
    entries += [Entry(s, k.receipt, None) for k, s in unmatched.values() if _is_anonymous(k)]
    if not (matches.students or entries):
        student, reason = min(matches.unmatched.items())
        whose = "assignment's worksheet" if file.system is System.MOODLE else "class's gradebook"
        raise CourseError(
            f"no student fits {request.into} ({student} {reason}). Is it this {whose}?"
        )
    scored = [
        entry
        for entry in entries
        if entry.standing.score is not None
        if not (entry.standing.unmarked and request.only_marked)
    ]
    lines = [f"The scores were scaled from {possible:g} to {most:g} points."] * (most != possible)
    lines += _exceptions(filling, matches, {s: found for s, (_, found) in unmatched.items()})
    title = "Keep a later deadline than this worksheet's, unless you collect with --replace"
    lines += section(title, worksheet.kept)
    used = [entry.standing.student for entry in scored if entry.standing.student in absent]
    return Entries(filling, scored, lines + absence(used))


def absence(students: list[str]) -> list[str]:
    """The warning about work that is used, though the latest download lacks it."""
    return section(latest.ABSENT, students) + [latest.ADVICE] * bool(students)


def unsettled(
    course: Course, assignment: str, rows: Rows, only_marked: bool, students: Collection[str] = ()
) -> list[str]:
    """What may yet change the scores of ``students``, by default of all."""
    unmarked = [
        f"{found.student}: {', '.join(found.unmarked)}"
        for _, found in rows
        if found.unmarked and not found.cause and (found.student in students or not students)
    ]
    effect = "were left empty" if only_marked else "are NOT FINAL"
    lines = section(f"Written answers still unmarked, so these totals {effect}", unmarked)
    strangers = set(Deadline(course, assignment).extensions) - {found.student for _, found in rows}
    return lines + section("In c.LatePolicy.extensions, but not a student's id", sorted(strangers))


def _is_anonymous(known: Known) -> bool:
    return known.receipt is not None and known.receipt.anonymous


def _exceptions(filling: Filling, matches: Matches, unmatched: dict[str, Standing]) -> list[str]:
    def result(found: Standing) -> str:
        return found.cause if found.score is None else f"{found.score:g} of {found.max_score:g}"

    lines = section("Missing, and left empty", filling.missing)
    lines += section("Needs attention, and left empty", filling.attention)
    lines += section("Left as the file had it", filling.kept)
    lines += section("Replaced, which --keep-existing would prevent", filling.replaced)
    lines += section("Matched by name alone", matches.by_name)
    left = [f"{s} ({result(found)}) {matches.unmatched[s]}" for s, found in unmatched.items()]
    return lines + section("Handed in, but NOT EXPORTED", left)


class _Worksheet:
    """Moodle's worksheet may know more than was known when the work was collected."""

    def __init__(
        self, course: Course, assignment: str, file: GradebookFile, absent: list[str]
    ) -> None:
        self._deadline, self._absent = Deadline(course, assignment), absent
        self._file, self.kept = file, list[str]()
        self._due = self._deadline.usual()
        self._allowances: dict[object, Allowances] = {}

    def confirmed(self, found: Standing, receipt: Receipt | None, person: Person) -> Standing:
        """``found``, or a standing that needs attention if the worksheet has outdated it."""
        if not (receipt and self._file.system is System.MOODLE) or found.score is None:
            return found
        # With groups from a CSV file, a member's row is not about the group's work.
        own = receipt.system is System.MOODLE and found.student not in self._absent
        own = own and bool(person.group or not receipt.group)
        collected = receipt.shown or receipt.stamp[: len("2027-02-05T23:59:00")]
        if own and person.draft and not receipt.decision:
            cause = f"Moodle has it as “{person.state}”: {AGAIN}"
        elif own and collected and shown(person) > collected:
            cause = f"it has changed in Moodle since it was collected: {AGAIN}"
        elif receipt.group and person.group and not is_same_group(receipt.group, person.group):
            cause = f"it was collected for {receipt.group}, and not {person.group}: {AGAIN}"
        elif self._is_due_otherwise(found, receipt, person):
            cause = f"its deadline has changed in Moodle: {AGAIN}"
        else:
            return found
        return replace(found, status=Status.NEEDS_ATTENTION, cause=cause, score=None)

    def _is_due_otherwise(self, found: Standing, receipt: Receipt, person: Person) -> bool:
        zone = zone_named(receipt.zone) if receipt.zone else self._deadline.zone
        if not (zone and found.timestamp):
            return False
        if zone not in self._allowances:
            self._allowances[zone] = Allowances(self._file, Clock(zone, None))
        if self._allowances[zone].note_deadline(now := replace(receipt), person, receipt):
            self.kept.append(found.student)
        try:
            dues = {self._deadline.own(found.student, self._due, r) for r in (receipt, now)}
        except ValueError:
            return False
        return len(dues) > 1 and any(due and due < found.timestamp for due in dues)
