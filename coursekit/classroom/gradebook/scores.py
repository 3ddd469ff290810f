"""Reads and writes one notebook's scores in nbgrader's gradebook.

Each submission's record is kept in a table of the same database, and is written in the same
transaction as its scores, so that the two cannot disagree.
"""

from dataclasses import dataclass, field, replace
from datetime import datetime

import sqlalchemy as sql
from nbgrader import api

from coursekit.classroom.course import Course
from coursekit.classroom.gradebook.deadlines import Deadline
from coursekit.classroom.grading.record import Record

RECORDS = sql.Table(
    "coursekit_record",
    sql.MetaData(),
    sql.Column("notebook_id", sql.String(32), primary_key=True),
    sql.Column("record", sql.Text(), nullable=False),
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
        self._gradebook, self._assignment = gradebook, assignment
        self._db = gradebook.db
        RECORDS.create(self._db.connection(), checkfirst=True)
        self._db.commit()
        self.deadline = Deadline(course, assignment)
        rows = self._db.query(api.Notebook).join(api.Assignment)
        rows = rows.filter(api.Assignment.name == assignment).all()
        rows.sort(key=lambda row: (row.name != assignment, row.name))
        self._id = next((row.id for row in rows if notebook in ("", row.name)), None)
        found = self._db.query(api.BaseCell).filter(api.BaseCell.notebook_id == self._id).all()
        self._names = {cell.id: cell.name for cell in found}
        graded = [cell for cell in found if isinstance(cell, api.GradeCell | api.TaskCell)]
        self.points: dict[str, float] = {cell.name: cell.max_score for cell in graded}
        solutions = {cell.name for cell in found if isinstance(cell, api.SolutionCell)}
        code = {cell.name for cell in graded if cell.cell_type == "code"}
        self._tests = code - solutions

    def record(self, student: str) -> Record | None:
        """What the last grading of ``student`` found."""
        return self._record(notebook) if (notebook := self._notebook(student)) else None

    def sheet(self, student: str) -> Sheet | None:
        """The scores as they stand, with the late penalty that they now call for."""
        notebook = self._notebook(student)
        return self._sheet(notebook, self._record(notebook)) if notebook else None

    def save(self, student: str, record: Record, timestamp: datetime | None) -> Sheet:
        """Replace the automatic scores. Marks and comments given by hand stay."""
        notebook = self._notebook(student) or self._enroll(student)
        earlier = self._record(notebook)
        automatic = {result.name: result.score for result in record.results}
        automatic |= {answer.name: 0.0 if answer.blank else None for answer in record.written}
        before, now = _answers(earlier or record), _answers(record)
        revised = []
        for grade in notebook.grades:
            name = self._names[grade.cell_id]
            pending = earlier and name in earlier.revised and grade.needs_manual_grade
            changed = (
                earlier and earlier.digest != record.digest and before.get(name) != now.get(name)
            )
            if grade.manual_score is not None and (pending or changed):
                revised.append(name)
            grade.auto_score = automatic.get(name)
            grade.needs_manual_grade = name in revised or _score(grade, self.points[name]) is None
        blank = {answer.name for answer in record.written if answer.blank}
        for comment in notebook.comments:
            comment.auto_comment = NO_RESPONSE if self._names[comment.cell_id] in blank else None
        if timestamp:
            notebook.assignment.timestamp = timestamp
        record = replace(record, revised=tuple(sorted(revised)))
        if record != earlier:
            self._db.execute(RECORDS.delete().where(RECORDS.c.notebook_id == notebook.id))
            self._db.execute(
                RECORDS.insert(), {"notebook_id": notebook.id, "record": record.to_json()}
            )
        sheet = self._sheet(notebook, record)
        notebook.late_submission_penalty = sheet.penalty or None
        self._db.commit()
        return sheet

    def forget_removed(self) -> None:
        """Drop the records of submissions that were removed with ``nbgrader db``."""
        kept = sql.select(api.SubmittedNotebook.id)
        self._db.execute(RECORDS.delete().where(RECORDS.c.notebook_id.not_in(kept)))
        self._db.commit()

    def _notebook(self, student: str) -> api.SubmittedNotebook | None:
        query = self._db.query(api.SubmittedNotebook).join(api.SubmittedAssignment)
        query = query.filter(api.SubmittedNotebook.notebook_id == self._id)
        return query.filter(api.SubmittedAssignment.student_id == student).first()

    def _enroll(self, student: str) -> api.SubmittedNotebook:
        self._gradebook.update_or_create_student(student)
        with self._db.no_autoflush:  # or SQLAlchemy warns of nbgrader's half-built rows
            submission = self._gradebook.update_or_create_submission(self._assignment, student)
        return next(row for row in submission.notebooks if row.notebook_id == self._id)

    def _record(self, notebook: api.SubmittedNotebook) -> Record | None:
        query = sql.select(RECORDS.c.record).where(RECORDS.c.notebook_id == notebook.id)
        text = self._db.execute(query).scalar()
        return Record.from_json(text) if text else None

    def _sheet(self, notebook: api.SubmittedNotebook, record: Record | None) -> Sheet:
        submission = notebook.assignment
        grades = {self._names[grade.cell_id]: grade for grade in notebook.grades}
        scores = {name: _score(grades[name], most) for name, most in self.points.items()}
        revised = [
            n for n in scores if record and n in record.revised and grades[n].needs_manual_grade
        ]
        waiting = [name for name, score in scores.items() if score is None or name in revised]
        student = submission.student
        late = self.deadline.judge(submission, _total(scores))
        return Sheet(
            name=" ".join(filter(None, (student.first_name, student.last_name))) or student.id,
            record=record,
            scores=scores,
            points=self.points,
            comments={
                self._names[comment.cell_id]: comment.manual_comment
                for comment in notebook.comments
                if comment.manual_comment
            },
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


def _total(scores: dict[str, float | None]) -> float:
    return round(sum(score or 0.0 for score in scores.values()), 6)


def _score(grade: api.Grade, most: float) -> float | None:
    """Every score is read here, and none passes its maximum but by extra credit."""
    score = grade.auto_score if grade.manual_score is None else grade.manual_score
    if score is None and most:
        return None
    return min(score or 0.0, most) + (grade.extra_credit or 0.0)


def _answers(record: Record) -> dict[str, str]:
    """For each graded cell, the work that it judges. Without code, that is the whole folder."""
    tests = {
        result.name: record.code.get(result.function, record.digest) for result in record.results
    }
    return tests | {answer.name: answer.answer for answer in record.written}
