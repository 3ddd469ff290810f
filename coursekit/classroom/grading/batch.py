"""Grades a class: workers run the code, and this one process writes all that is written."""

import sqlite3
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing, contextmanager
from dataclasses import dataclass, field

from coursekit.classroom.course import Course
from coursekit.classroom.gradebook.scores import Ledger
from coursekit.classroom.gradebook.status import unfinished
from coursekit.classroom.gradebook.sync import synchronize
from coursekit.classroom.grading.grader import Entry, Grader, describe
from coursekit.classroom.grading.record import Record
from coursekit.classroom.pages import feedback
from coursekit.classroom.running.workers import Workers
from coursekit.classroom.sandbox.job import Outcome
from coursekit.errors import CourseError


@dataclass(frozen=True)
class Progress:
    """One student is done. ``attention`` is the cause, if they need it."""

    student: str
    attention: str = ""
    notes: tuple[str, ...] = ()
    unmarked: int = 0
    unchanged: bool = False
    outcome: Outcome = field(default_factory=Outcome)


def grade_class(
    course: Course, assignment: str, students: list[str], workers: Workers, force: bool = False
) -> Iterator[Progress]:
    """Grade ``students``, and yield each once their scores and feedback are safely on disk."""
    grader = Grader(course, assignment)
    with _only_writer(course), course.gradebook() as gradebook:
        synchronize(gradebook, assignment, grader.master)
        ledger = Ledger(course, gradebook, assignment)
        ledger.forget_removed()
        enrolled = {student.id for student in gradebook.students}
        admits_anyone = course.config.Autograde.get("create_student", True)
        writer = _Writer(grader, ledger)
        running: dict[Future[Outcome], Entry] = {}
        for student in students:
            if not (admits_anyone or student in enrolled):
                yield Progress(student, "the gradebook has no student with this id")
                continue
            entry, record = grader.open(student), ledger.record(student)
            if record and not force and grader.still_holds(entry, record):
                yield writer.publish(entry, record, None, unchanged=True)
                continue
            grader.prepare(entry)
            if entry.job is None:
                yield writer.finish(entry, lambda: None)
                continue
            running[workers.submit(entry.job)] = entry
            # Enough to keep every worker busy, and so few that memory does not grow with the class.
            while len(running) >= 3 * workers.capacity():
                yield from writer.finish_some(running)
        while running:
            yield from writer.finish_some(running)


@contextmanager
def _only_writer(course: Course) -> Iterator[None]:
    """SQLite's lock works on every system, and a killed process lets go of it."""
    with closing(sqlite3.connect(course.root / "gradebook.db.lock", timeout=0)) as lock:
        try:
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError:
            raise CourseError("another `coursekit grade` is at work in this course") from None
        yield


class _Writer:
    def __init__(self, grader: Grader, ledger: Ledger) -> None:
        self._grader, self._ledger = grader, ledger

    def finish_some(self, running: dict[Future[Outcome], Entry]) -> Iterator[Progress]:
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            yield self.finish(running.pop(future), future.result)

    def finish(self, entry: Entry, result: Callable[[], Outcome | None]) -> Progress:
        try:
            outcome = result()
        except CourseError:
            raise
        except Exception as error:
            outcome, entry.problem = None, describe(error)
        record, notebook = self._grader.finish(entry, outcome)
        # The gradebook comes after the notebook: a run killed between them grades this one again.
        self._grader.write(entry, notebook)
        return self.publish(entry, record, outcome)

    def publish(
        self, entry: Entry, record: Record, outcome: Outcome | None, unchanged: bool = False
    ) -> Progress:
        grader = self._grader
        if unchanged:
            grader.copy_receipts(entry)
        sheet = self._ledger.save(entry.student, record, entry.timestamp)
        feedback.write(grader.course, grader.assignment, grader.master, entry.student, sheet)
        waiting = len(sheet.unmarked)
        return Progress(
            entry.student, unfinished(sheet), record.notes, waiting, unchanged, outcome or Outcome()
        )
