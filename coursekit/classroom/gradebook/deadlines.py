"""Deadlines and the late policy. A penalty is worked out whenever a score is read."""

import logging
import math
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from nbgrader.api import SubmittedAssignment
from nbgrader.plugins import LateSubmissionPlugin
from nbgrader.preprocessors import AssignLatePenalties
from traitlets import Dict, Float, Integer, TraitError, Unicode

from coursekit.classroom.course import CONFIG_FILE, Course
from coursekit.classroom.gradebook.times import instants, read_iso, zone_named
from coursekit.classroom.lms.receipt import NEVER, REJECTED, UNKNOWN, Receipt, System
from coursekit.errors import CourseError

DAY = 86_400
UNKNOWN_TIME = {
    System.CANVAS: "Canvas says that it was late, but not by how much: give its time with "
    "coursekit collect --times, or set c.LatePolicy.flagged_days",
    System.MOODLE: "its time is unknown: collect again with --gradebook and --timezone",
    System.BLACKBOARD: "the zone of its time is unknown: collect again with --timezone",
}
UNKNOWN_TIME[System.BRIGHTSPACE] = UNKNOWN_TIME[System.BLACKBOARD]
UNKNOWN_DEADLINE = (
    "its deadline in Moodle could not be read: collect again with --timezone, or give that "
    "deadline in c.LatePolicy.extensions"
)


class LatePolicy(LateSubmissionPlugin):
    """The settings under ``c.LatePolicy``. By default lateness costs nothing."""

    timezone = Unicode("", help="For times without an offset.").tag(config=True)
    deadlines: Dict = Dict(help="By assignment.").tag(config=True)
    extensions: Dict = Dict(help="Other deadlines, by assignment and student.").tag(config=True)
    percent_per_day = Float(0, min=0, max=100, help="Of the points earned.").tag(config=True)
    grace_minutes = Float(0, min=0, help="So late is still on time.").tag(config=True)
    zero_after_days = Integer(None, min=0, allow_none=True).tag(config=True)
    flagged_days = Integer(None, min=0, allow_none=True, help="For a LATE flag.").tag(config=True)

    def late_submission_penalty(
        self, student_id: str, score: float, total_seconds_late: float
    ) -> float:
        """Each 24 hours that have begun since the deadline count as a day."""
        if total_seconds_late <= 60 * self.grace_minutes:
            return 0.0
        days = math.ceil(total_seconds_late / DAY)
        too_late = self.zero_after_days is not None and days > self.zero_after_days
        if too_late or self.penalty_method == "zero":
            return score
        return round(score * min(1.0, days * self.percent_per_day / 100), 6)


@dataclass(frozen=True)
class Lateness:
    """``flagged`` work is late by an unknown time. ``doubt`` says why the penalty is unknown."""

    timestamp: datetime | None = None
    seconds: float = 0.0
    penalty: float = 0.0
    flagged: bool = False
    doubt: str = ""


class Deadline:
    """When one assignment is due, and what it costs to miss that. Times are in UTC, and naive."""

    def __init__(self, course: Course, assignment: str) -> None:
        self._course, self._assignment = course, assignment
        try:
            self.policy = _policy(course)
            self.zone = zone_named(self.policy.timezone) if self.policy.timezone else None
            due = self.policy.deadlines.get(assignment)
            self._due = None if due is None else _instant(due, self.zone)
            granted = self.policy.extensions.get(assignment, {})
            self.extensions = {str(who): _instant(due, self.zone) for who, due in granted.items()}
        except (TraitError, ValueError) as error:
            raise CourseError(f"{CONFIG_FILE}, c.LatePolicy: {error}") from None
        try:
            self._late = AssignLatePenalties(config=course.config, log=logging.getLogger(__name__))
            self._late.init_plugin()
        except (ImportError, TraitError) as error:
            raise CourseError(f"the late policy cannot be loaded: {error}") from None

    def due(self, in_gradebook: datetime | None) -> datetime | None:
        """The class's deadline: that of the settings, or else nbgrader's."""
        return self._due or in_gradebook

    def usual(self) -> datetime | None:
        """The same, for a caller who has not opened the gradebook."""
        with self._course.gradebook() as gradebook:
            stored = (a.duedate for a in gradebook.assignments if a.name == self._assignment)
            return self.due(next(stored, None))

    def own(self, student: str, due: datetime | None, receipt: Receipt | None) -> datetime | None:
        """The deadline of ``student``, if the class's is ``due``. Raises ValueError if unknown.

        The settings' extension outranks Moodle's extension and override.
        """
        if student in self.extensions or not (due and receipt):
            return self.extensions.get(student) or due
        if receipt.due == NEVER and receipt.dues[0] != NEVER:
            return datetime.max
        if receipt.due not in ("", NEVER):
            # An earlier date is an override only if the commonest is clearly the class's.
            own, agreed = _instant(receipt.due, None), _is_same_minute(receipt.dues[0], due)
            due = own if agreed and receipt.due != receipt.dues[0] else max(due, own)
        return max(due, _instant(receipt.extension, None)) if receipt.extension else due

    def judge(self, submission: SubmittedAssignment, score: float) -> Lateness:
        """How late ``submission`` is, and what that costs of its ``score``."""
        student = submission.student_id
        receipt = Receipt.read(self._course.submitted(student, self._assignment))
        due = self.due(submission.assignment.duedate)
        extended = due and due + (submission.extension or timedelta())
        try:
            own = self.own(student, due, receipt)
        except ValueError:
            late = self._judge(submission, score, receipt, extended)
            late = Lateness(late.timestamp, doubt=UNKNOWN_DEADLINE) if late.penalty else late
        else:
            if own and extended and submission.extension and student not in self.extensions:
                own = extended if own == due else max(own, extended)
            late = self._judge(submission, score, receipt, own)
        if receipt and receipt.decision == REJECTED:
            return replace(late, doubt="its draft was rejected")
        return replace(late, doubt=receipt.held) if receipt and receipt.held else late

    def _judge(
        self,
        submission: SubmittedAssignment,
        score: float,
        receipt: Receipt | None,
        due: datetime | None,
    ) -> Lateness:
        student, timestamp = submission.student_id, submission.timestamp
        folder = self._course.submitted(student, self._assignment)
        if receipt and not (folder / "timestamp.txt").exists():
            # Any time in the gradebook is that of an earlier attempt.
            extended = student in self.extensions or bool(submission.extension)
            return self._without_time(student, score, receipt, due, extended)
        seconds = max(0.0, (timestamp - due).total_seconds()) if timestamp and due else 0.0
        if not due and receipt and receipt.late:
            lost = self._penalty(student, score, math.inf)
            doubt = "Canvas says that it was late, but c.LatePolicy.deadlines has no deadline"
            return Lateness(timestamp, flagged=True, doubt=doubt if lost else "")
        return Lateness(timestamp, seconds, self._penalty(student, score, seconds))

    def _without_time(
        self, student: str, score: float, receipt: Receipt, due: datetime | None, extended: bool
    ) -> Lateness:
        if receipt.late and self.policy.flagged_days is not None and not extended:
            penalty = self._penalty(student, score, self.policy.flagged_days * DAY)
            return Lateness(penalty=penalty, flagged=True)
        if not receipt.late and (not due or receipt.system in (System.CANVAS, System.FOLDER)):
            return Lateness()
        least = self._penalty(student, score, 1 if receipt.late and not extended else 0)
        if least == self._penalty(student, score, math.inf):
            return Lateness(penalty=least, flagged=receipt.late)
        doubt = UNKNOWN_TIME[receipt.system]
        if receipt.late and extended:
            doubt = "it has an extension, and Canvas gives no time: collect again with --times"
        return Lateness(flagged=receipt.late, doubt=doubt)

    def _penalty(self, student: str, score: float, seconds: float) -> float:
        if not seconds:
            return 0.0
        policy = self._late.plugin_inst.late_submission_penalty
        penalty = policy(student, score, min(seconds, 3650 * DAY)) or 0.0
        return min(max(penalty, 0.0), max(score, 0.0))


def _policy(course: Course) -> LatePolicy:
    policy = course.checked(LatePolicy, "deadlines", "extensions")
    if not all(isinstance(granted, dict) for granted in policy.extensions.values()):
        raise ValueError("extensions have the form {assignment: {student: deadline}}")
    return policy


def _is_same_minute(text: str, due: datetime) -> bool:
    return text not in (NEVER, UNKNOWN) and abs(_instant(text, None) - due) <= timedelta(minutes=1)


def _instant(due: object, zone: ZoneInfo | None) -> datetime:
    time = read_iso(str(due), [zone] if zone else [])
    if not (time.tzinfo or zone):
        raise ValueError(f"{due!r} has no zone: set timezone, or add an offset such as -05:00")
    first, *others = instants(time, zone) if zone else [time.astimezone(UTC)]
    if others:
        raise ValueError(f"the clocks change at {due} in {zone}: add an offset such as -05:00")
    return first.replace(tzinfo=None)
