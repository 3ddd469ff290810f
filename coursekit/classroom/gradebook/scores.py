"""Reads and writes one notebook's scores in nbgrader's gradebook.

Each submission's record is kept in a table of the same database, and is written in the same
transaction as its scores, so that the two cannot disagree. Submissions are read as plain rows,
because nbgrader's classes add up all their scores each time that one is loaded.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import sqlalchemy as sql
from nbgrader import api

from coursekit.classroom.course import Course
from coursekit.classroom.gradebook.deadlines import Deadline
from coursekit.classroom.grading.record import Record
from coursekit.classroom.lms.receipt import Receipt, groups_in

RECORDS = sql.Table(
    "coursekit_record",
    sql.MetaData(),
    sql.Column("notebook_id", sql.String(32), primary_key=True),
    sql.Column("record", sql.Text(), nullable=False),
)
STUDENTS, SUBMISSIONS, NOTEBOOKS, GRADES, COMMENTS = (
    kind.__table__
    for kind in (
        api.Student,
        api.SubmittedAssignment,
        api.SubmittedNotebook,
        api.Grade,
        api.Comment,
    )
)
FIND = (
    sql.select(NOTEBOOKS, *SUBMISSIONS.c["student_id", "timestamp", "extension"], RECORDS.c.record)
    .add_columns(*STUDENTS.c["first_name", "last_name"])
    .select_from(NOTEBOOKS.join(SUBMISSIONS).join(STUDENTS))
    .outerjoin(RECORDS, RECORDS.c.notebook_id == NOTEBOOKS.c.id)
    .where(NOTEBOOKS.c.notebook_id == sql.bindparam("notebook"))
    .where(SUBMISSIONS.c.student_id == sql.bindparam("student"))
)
NO_RESPONSE = "No response."


@dataclass(frozen=True)
class Sheet:
    """A student's page of the gradebook. A score is None until something or someone gives it.

    ``unmarked`` are the written answers that wait for a person, and ``unscored`` the tests that do.
    ``flagged_late`` work is late by an unknown time, and ``doubt`` says why the penalty is unknown.
    ``by_hand`` has the marks as a person typed them, and ``extra`` the extra credit.
    """

    name: str
    record: Record | None
    scores: dict[str, float | None]
    points: dict[str, float]
    comments: dict[str, str]
    unmarked: tuple[str, ...]
    unscored: tuple[str, ...]
    timestamp: datetime | None
    seconds_late: float
    penalty: float
    flagged_late: bool
    doubt: str
    by_hand: dict[str, float] = field(default_factory=dict)
    extra: dict[str, float] = field(default_factory=dict)

    @property
    def raw_score(self) -> float:
        """The points so far, before any penalty."""
        return _total(self.scores)

    @property
    def score(self) -> float:
        """The points so far, less the penalty."""
        return round(max(0.0, self.raw_score - self.penalty), 6)


class Ledger:
    """The submissions of ``notebook``, by default the first of ``assignment``, in a gradebook."""

    def __init__(
        self, course: Course, gradebook: api.Gradebook, assignment: str, notebook: str = ""
    ) -> None:
        self._db, self._course, self._name = gradebook.db, course, assignment
        RECORDS.create(self._db.connection(), checkfirst=True)
        self._db.commit()
        self.deadline = Deadline(course, assignment)
        rows = self._db.query(api.Notebook).join(api.Assignment)
        rows = rows.filter(api.Assignment.name == assignment).all()
        rows.sort(key=lambda row: (row.name != assignment, row.name))
        self._id = next((row.id for row in rows if notebook in ("", row.name)), None)
        self._assignment = next(
            (SimpleNamespace(id=row.assignment_id, duedate=row.assignment.duedate) for row in rows),
            SimpleNamespace(),
        )
        # The rows that a new submission gets, for each notebook.
        self._blanks = {
            row.id: {
                GRADES: [cell.id for cell in (*row.grade_cells, *row.task_cells)],
                COMMENTS: [cell.id for cell in (*row.solution_cells, *row.task_cells)],
            }
            for row in rows
        }
        found = self._db.query(api.BaseCell).filter(api.BaseCell.notebook_id == self._id).all()
        self._names = {cell.id: cell.name for cell in found}
        graded = [cell for cell in found if isinstance(cell, api.GradeCell | api.TaskCell)]
        self.points: dict[str, float] = {cell.name: cell.max_score for cell in graded}
        solutions = {cell.name for cell in found if isinstance(cell, api.SolutionCell)}
        code = {cell.name for cell in graded if cell.cell_type == "code"}
        self._tests = code - solutions

    def members(self, student: str) -> list[str]:
        """The group of ``student``, who may be alone in it. The first member's copy is marked."""
        # nbgrader makes a ledger for each notebook, so all receipts are read only for a group.
        receipt = Receipt.read(self._course.submitted(student, self._name))
        return self._groups.get(student, [student]) if receipt and receipt.lead else [student]

    def record(self, student: str) -> Record | None:
        """What the last grading of ``student`` found."""
        return _record(self._find(student))

    def sheet(self, student: str) -> Sheet | None:
        """The scores as they stand, with the late penalty that they now call for."""
        row = self._find(student)
        return self._sheet(row, _record(row), row.timestamp) if row else None

    def save(
        self,
        student: str,
        record: Record,
        timestamp: datetime | None,
        waiting: Collection[str] = (),
    ) -> Sheet:
        """Replace the automatic scores. Marks and comments given by hand stay.

        The cells in ``waiting`` still wait for a person, whatever their flags now say.
        """
        row = self._find(student) or self._enroll(student)
        earlier = _record(row)
        automatic = {result.name: result.score for result in record.results}
        automatic |= {answer.name: 0.0 if answer.blank else None for answer in record.written}
        resubmitted = earlier and earlier.digest != record.digest
        before, now = _answers(earlier if earlier and resubmitted else record), _answers(record)
        if earlier is None and timestamp and row.timestamp not in (None, timestamp):
            before = {}  # nbgrader alone has graded an earlier submission
        revised, grades, is_first = [], {}, self.members(student)[0] == student
        for name, grade in self._cells(GRADES, row).items():
            flagged = grade.needs_manual_grade or name in waiting
            pending = earlier and name in earlier.revised and flagged
            if grade.manual_score is not None and (pending or before.get(name) != now.get(name)):
                revised.append(name)
            unscored = automatic.get(name) is None and grade.manual_score is None
            waits = name in revised or (unscored and self.points[name] > 0 and is_first)
            grades[grade.id] = {"auto_score": automatic.get(name), "needs_manual_grade": waits}
        self._update(GRADES, grades)
        blank = {answer.name: NO_RESPONSE for answer in record.written if answer.blank}
        comments = self._cells(COMMENTS, row).items()
        self._update(COMMENTS, {c.id: {"auto_comment": blank.get(name)} for name, c in comments})
        if timestamp:
            self._update(SUBMISSIONS, {row.assignment_id: {"timestamp": timestamp}})
        record = replace(record, revised=tuple(sorted(revised)))
        if record != earlier:
            self._db.execute(RECORDS.delete().where(RECORDS.c.notebook_id == row.id))
            self._db.execute(RECORDS.insert(), {"notebook_id": row.id, "record": record.to_json()})
        sheet = self._sheet(row, record, timestamp or row.timestamp)
        self._update(NOTEBOOKS, {row.id: {"late_submission_penalty": sheet.penalty or None}})
        self._db.commit()
        return sheet

    def forget_removed(self) -> None:
        """Drop the records of submissions that were removed with ``nbgrader db``."""
        kept = sql.select(api.SubmittedNotebook.id)
        self._db.execute(RECORDS.delete().where(RECORDS.c.notebook_id.not_in(kept)))
        self._db.commit()

    @cached_property
    def _groups(self) -> dict[str, list[str]]:
        return groups_in(self._course, self._name)

    def _find(self, student: str) -> Any:
        return self._db.execute(FIND, {"notebook": self._id, "student": student}).first()

    def _cells(self, table: sql.Table, row: Any) -> dict[str, Any]:
        found = self._db.execute(table.select().where(table.c.notebook_id == row.id))
        return {self._names[cell.cell_id]: cell for cell in found}

    def _update(self, table: sql.Table, changes: dict[str, dict[str, Any]]) -> None:
        if rows := [{"row": key, **columns} for key, columns in changes.items()]:
            self._db.execute(table.update().where(table.c.id == sql.bindparam("row")), rows)

    def _enroll(self, student: str) -> Any:
        """Add the rows that ``Gradebook.add_submission`` would."""
        execute, submission = self._db.execute, api.new_uuid()
        if not execute(STUDENTS.select().where(STUDENTS.c.id == student)).first():
            execute(STUDENTS.insert(), {"id": student})
        owners = {"assignment_id": self._assignment.id, "student_id": student}
        execute(SUBMISSIONS.insert(), {"id": submission, **owners})
        for notebook, tables in self._blanks.items():
            row = {"id": api.new_uuid(), "assignment_id": submission, "notebook_id": notebook}
            execute(NOTEBOOKS.insert(), row)
            for table, cells in tables.items():
                if cells:
                    execute(
                        table.insert(), [{"notebook_id": row["id"], "cell_id": c} for c in cells]
                    )
        return self._find(student)

    def _marks(
        self, row: Any, record: Record | None
    ) -> tuple[dict[str, Any], dict[str, Any], set[str]]:
        """The grades, the comments, and the cells whose answer was revised after it was marked.

        A member of a group has the first member's marks, except where they have their own.
        """
        grades, comments = self._cells(GRADES, row), self._cells(COMMENTS, row)
        revised = set(record.revised if record else ())
        lead = self.members(row.student_id)[0]
        first = self._find(lead) if lead != row.student_id else None
        if not (record and (judged := _record(first)) and judged.digest == record.digest):
            return grades, comments, revised
        for name, grade in self._cells(GRADES, first).items():
            if _is_marked(grade) and not _is_marked(grades[name]):
                grades[name] = grade
                revised |= {name} & set(judged.revised)
        for name, comment in self._cells(COMMENTS, first).items():
            comments[name] = comments[name] if comments[name].manual_comment else comment
        return grades, comments, revised

    def _sheet(self, row: Any, record: Record | None, timestamp: datetime | None) -> Sheet:
        grades, comments, revised = self._marks(row, record)
        scores = {name: _score(grades[name], most) for name, most in self.points.items()}
        revised = {n for n in scores if n in revised and grades[n].needs_manual_grade}
        waiting = [name for name, score in scores.items() if score is None or name in revised]
        times = {"timestamp": timestamp, "extension": row.extension, "assignment": self._assignment}
        submission: Any = SimpleNamespace(student_id=row.student_id, **times)
        late = self.deadline.judge(submission, _total(scores))
        return Sheet(
            name=" ".join(filter(None, (row.first_name, row.last_name))) or row.student_id,
            record=record,
            scores=scores,
            points=self.points,
            comments={name: c.manual_comment for name, c in comments.items() if c.manual_comment},
            unmarked=tuple(name for name in waiting if name not in self._tests),
            unscored=tuple(name for name in waiting if name in self._tests),
            timestamp=late.timestamp,
            seconds_late=late.seconds,
            penalty=late.penalty,
            flagged_late=late.flagged,
            doubt=late.doubt,
            by_hand={n: g.manual_score for n, g in grades.items() if g.manual_score is not None},
            extra={
                name: grade.extra_credit for name, grade in grades.items() if grade.extra_credit
            },
        )


def has_records(gradebook: api.Gradebook) -> bool:
    """Whether this grader has scored anything that the gradebook still holds."""
    if not sql.inspect(gradebook.db.connection()).has_table(RECORDS.name):
        return False
    kept = RECORDS.c.notebook_id.in_(sql.select(api.SubmittedNotebook.id))
    return gradebook.db.execute(sql.select(RECORDS.c.notebook_id).where(kept)).first() is not None


def _record(row: Any) -> Record | None:
    return Record.from_json(row.record) if row and row.record else None


def _total(scores: dict[str, float | None]) -> float:
    return round(sum(score or 0.0 for score in scores.values()), 6)


def _is_marked(grade: Any) -> bool:
    return grade.manual_score is not None or bool(grade.extra_credit)


def _score(grade: Any, most: float) -> float | None:
    """Every score is read here, and none passes its maximum but by extra credit."""
    score = grade.auto_score if grade.manual_score is None else grade.manual_score
    if score is None and most:
        return None
    return min(score or 0.0, most) + (grade.extra_credit or 0.0)


def _answers(record: Record) -> dict[str, object]:
    """For each graded cell, the work that a mark by hand has judged."""
    work: dict[str, object] = {}
    for result in record.results:
        # A change in a helper shows in the reports. Without those, any change may matter.
        code = record.code.get(result.function)
        work[result.name] = (code, result) if code and result.reports else record.digest
    for answer in record.written:
        # Older records lack the TeX beside each formula, and are of the same answer all the same.
        texts = [re.sub(r' alttext="[^"]*"', "", text) for text in (answer.answer, answer.outputs)]
        shown = (*texts, record.beside)
        work[answer.name] = record.digest if answer.anywhere else shown
    return work
