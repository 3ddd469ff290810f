"""Grades a class: workers run the code, and this one process writes all that is written."""

import sqlite3
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing, contextmanager
from dataclasses import dataclass, field

from coursekit.classroom.course import Course
from coursekit.classroom.gradebook.scores import Ledger
from coursekit.classroom.gradebook.status import by_notebook, unfinished
from coursekit.classroom.gradebook.sync import released, synchronize_all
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
    review: tuple[str, ...] = ()


def grade_class(
    course: Course, assignment: str, students: list[str], workers: Workers, force: bool = False
) -> Iterator[Progress]:
    """Grade ``students``, and yield each once their scores and feedback are safely on disk."""
    with only_writer(course), course.gradebook() as gradebook:
        masters = released(gradebook, assignment, course.masters(assignment))
        graders = Grader.for_each(course, assignment, masters)
        synchronize_all(gradebook, assignment, masters)
        ledgers = {g: Ledger(course, gradebook, assignment, g.master.name) for g in graders}
        ledgers[graders[0]].forget_removed()
        enrolled = {student.id for student in gradebook.students}
        admits_anyone = course.config.Autograde.get("create_student", True)
        writer, group = _Writer(ledgers), list[str]()
        members = ledgers[graders[0]].members
        runs: dict[tuple[Grader, str], Future[Outcome]] = {}
        for student in sorted(students, key=members):
            # A group's work runs once, so that chance cannot give its members different scores.
            runs = runs if members(student) == group else {}
            group = members(student)
            if not (admits_anyone or student in enrolled):
                yield Progress(student, "the gradebook has no student with this id")
                continue
            for grader, ledger in ledgers.items():
                entry, record = grader.open(student), ledger.record(student)
                if record and not force and grader.still_holds(entry, record):
                    grader.copy_receipts(entry)
                    yield from writer.publish(grader, entry, record, None, unchanged=True)
                    continue
                grader.prepare(entry)
                if entry.job is None:
                    yield from writer.finish(grader, entry, lambda: None)
                else:
                    run = runs.get((grader, entry.digest)) or workers.submit(entry.job)
                    runs[grader, entry.digest] = run
                    writer.running.setdefault(run, []).append((grader, entry))
            # Enough to keep every worker busy, and so few that memory does not grow with the class.
            while len(writer.running) >= 3 * workers.capacity():
                yield from writer.finish_some()
        while writer.running:
            yield from writer.finish_some()


@contextmanager
def only_writer(course: Course) -> Iterator[None]:
    """SQLite's lock works on every system, and a killed process lets go of it."""
    with closing(sqlite3.connect(course.root / "gradebook.db.lock", timeout=0)) as lock:
        try:
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError:
            raise CourseError("another `coursekit grade` is at work in this course") from None
        yield


class _Writer:
    """Saves each notebook as it comes, and yields a student once all of theirs are saved."""

    def __init__(self, ledgers: dict[Grader, Ledger]) -> None:
        self._ledgers = ledgers
        self.running: dict[Future[Outcome], list[tuple[Grader, Entry]]] = {}
        self._saved: dict[str, dict[str, Progress]] = {}

    def finish_some(self) -> Iterator[Progress]:
        for future in wait(self.running, return_when=FIRST_COMPLETED).done:
            for grader, entry in self.running.pop(future):
                yield from self.finish(grader, entry, future.result)

    def finish(
        self, grader: Grader, entry: Entry, result: Callable[[], Outcome | None]
    ) -> Iterator[Progress]:
        try:
            outcome = result()
        except CourseError:
            raise
        except Exception as error:
            outcome, entry.problem = None, describe(error)
        record, notebook = grader.finish(entry, outcome)
        # The gradebook comes after the notebook: a run killed between them grades this one again.
        grader.write(entry, notebook)
        yield from self.publish(grader, entry, record, outcome)

    def publish(
        self,
        grader: Grader,
        entry: Entry,
        record: Record,
        outcome: Outcome | None,
        unchanged: bool = False,
    ) -> Iterator[Progress]:
        student = entry.student
        sheet = self._ledgers[grader].save(student, record, entry.timestamp)
        feedback.write(grader.course, grader.assignment, grader.master, student, sheet)
        to_mark = len(sheet.unmarked) if self._ledgers[grader].members(student)[0] == student else 0
        told = (unfinished(sheet), record.notes, to_mark, unchanged)
        saved = self._saved.setdefault(student, {})
        saved[grader.master.name] = Progress(student, *told, outcome or Outcome(), record.review)
        if len(saved) == len(self._ledgers):
            yield _together(student, dict(sorted(self._saved.pop(student).items())))


def _together(student: str, notebooks: dict[str, Progress]) -> Progress:
    if len(notebooks) == 1:
        return notebooks.popitem()[1]
    outcomes = [done.outcome for done in notebooks.values()]
    return Progress(
        student,
        "; ".join(by_notebook({name: [done.attention] for name, done in notebooks.items()})),
        by_notebook({name: done.notes for name, done in notebooks.items()}),
        sum(done.unmarked for done in notebooks.values()),
        all(done.unchanged for done in notebooks.values()),
        Outcome(
            gaps=max(o.gaps for o in outcomes), cpu_seconds=sum(o.cpu_seconds for o in outcomes)
        ),
        by_notebook({name: done.review for name, done in notebooks.items()}),
    )
