"""Grades one notebook. ``nbgrader autograde`` and ``coursekit grade`` both do it this way."""

import hashlib
import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from importlib.metadata import version
from itertools import islice

from coursekit.classroom.course import Course
from coursekit.classroom.files import copy_file, files_under, keep_only, write_atomically
from coursekit.classroom.gradebook.scores import has_records
from coursekit.classroom.grading import secret
from coursekit.classroom.grading.autotests import instantiate
from coursekit.classroom.grading.record import Record, absent, score, ungraded
from coursekit.classroom.notebooks import submission
from coursekit.classroom.notebooks.cells import Unreadable
from coursekit.classroom.notebooks.master import Master
from coursekit.classroom.notebooks.repair import Repaired
from coursekit.classroom.pages.autograded import Json, rebuild, written_answers
from coursekit.classroom.running.plan import plan
from coursekit.classroom.running.workers import code_version
from coursekit.classroom.sandbox.causes import NOT_HANDED_IN
from coursekit.classroom.sandbox.job import Job, Outcome
from coursekit.errors import CourseError

# Under autograded/, the notebooks as they came. Beside the rebuilt ones, nbgrader would list them.
HANDED_IN = "handed-in"


@dataclass
class Entry:
    """A notebook on its way through grading. Without a ``job`` it is absent or has a ``problem``.

    ``files`` has, for each file that was handed in, the name of its copy under autograded/.
    """

    student: str
    digest: str
    fingerprint: str
    timestamp: datetime | None = None
    work: Repaired | None = None
    job: Job | None = None
    problem: str = ""
    files: dict[str, str] = field(default_factory=dict)


class Grader:
    """Takes a notebook through ``open``, ``prepare``, the sandbox and ``finish``.

    It grades ``master``, by default the first. The assignment's other notebooks are ``others``.
    """

    def __init__(
        self,
        course: Course,
        assignment: str,
        master: Master | None = None,
        others: Sequence[Master] = (),
    ) -> None:
        self.course, self.assignment = course, assignment
        self.master, *self._others = [master, *others] if master else course.masters(assignment)
        self._seed, self._limits = _seed(course, assignment), course.limits(self.master)
        self._editable = course.config.Autograde.get("exclude_overwriting", {}).get(assignment, [])
        settings = (self._limits, course.settings.run_demos, self._editable)
        libraries = (code_version(), version("numpy"), version("scipy"))
        self._conditions = repr((self.master.digest, self._seed, settings, libraries))

    @classmethod
    def for_each(cls, course: Course, assignment: str, masters: list[Master]) -> list["Grader"]:
        """A grader for each of the notebooks of one assignment."""
        return [cls(course, assignment, m, [o for o in masters if o is not m]) for m in masters]

    def open(self, student: str) -> Entry:
        """Identify what ``student`` handed in, and when, without reading the notebook."""
        digest = submission.digest(self.course.submitted(student, self.assignment))
        fingerprint = hashlib.sha256(f"{self._conditions}{digest}".encode()).hexdigest()
        entry = Entry(student, digest, fingerprint)
        try:
            entry.timestamp = self.course.timestamp(student, self.assignment)
        except Unreadable as error:
            entry.problem = str(error)
        return entry

    def still_holds(self, entry: Entry, record: Record | None) -> bool:
        """Whether grading again could only repeat ``record``."""
        if record is None or record.problem or entry.problem:
            return False
        folder = self.course.autograded(entry.student, self.assignment)
        shown = (folder / f"{self.master.name}.ipynb").exists()
        return shown and record.fingerprint == entry.fingerprint

    def prepare(self, entry: Entry) -> None:
        """Find the notebook, repair it, and plan the job."""
        master, limits, demos = self._runnable, self._limits, self.course.settings.run_demos
        folder = self.course.submitted(entry.student, self.assignment)
        names = [name for name, _ in islice(files_under(folder), submission.MOST_FILES)]
        entry.files = {n: self._copy_name(n) for n in names if n not in submission.RECEIPTS}
        try:
            path, entry.work = submission.find_notebook(master, folder, limits, self._others)
            if not entry.problem:
                files = submission.side_files(path)
                job = plan(entry.work, files, limits, self._seed, demos, self._editable)
                entry.job = replace(job, private=self.course.private)
        except submission.NotHandedIn as error:
            entry.work = error.work
            if earlier := self._in_an_earlier_attempt(entry.student):
                entry.problem = f"{error} last time, but was before: it is {earlier}"
                entry.work.unsure |= entry.work.written.keys()
        except Exception as error:  # one submission must not stop the class
            entry.problem = describe(error)

    def finish(self, entry: Entry, outcome: Outcome | None) -> tuple[Record, Json]:
        """The record, and the notebook for the Formgrader."""
        work, job, master = entry.work, entry.job, self._runnable
        try:
            if work and job and outcome:
                record = _with_files_left_out(score(work, job, outcome), entry, job)
            elif work and not entry.problem:
                record = absent(work)
            else:
                record = ungraded(master, entry.problem)
            files = job.files if job else {}
            record = replace(record, written=written_answers(work, files) if work else ())
            outputs = outcome.outputs if outcome else {}
            notebook = rebuild(master, work, record, outputs, files, entry.files)
        except Exception as error:
            record = ungraded(master, describe(error))
            notebook = rebuild(master, None, record, {}, {}, entry.files)
        folder = self.course.submitted(entry.student, self.assignment)
        record = replace(record, digest=entry.digest, fingerprint=entry.fingerprint)
        beside = submission.digest(folder, notebooks=False)
        return replace(record, master=self.master.digest, beside=beside), notebook

    def write(self, entry: Entry, notebook: Json) -> None:
        """Fill the student's folder under autograded/."""
        text = json.dumps(notebook, sort_keys=True, ensure_ascii=False) + "\n"
        files = dict(self.master.files)
        files[f"{self.master.name}.ipynb"] = text.encode(errors="replace")
        folder = self.course.autograded(entry.student, self.assignment)
        others = (f"{other.name}.ipynb" for other in self._others)
        keep_only(folder, {*files, *others, *entry.files.values()})
        self._write(entry, files)
        submitted = self.course.submitted(entry.student, self.assignment)
        for name, copy in entry.files.items():
            with suppress(OSError):  # it is still under submitted/, and the notes name it
                copy_file(submitted / name, folder / copy, self.course.file_mode(0o444))
        self.copy_receipts(entry)

    def copy_receipts(self, entry: Entry) -> None:
        """Copy the timestamp and the exchange's key, which change even if the work does not."""
        submitted = self.course.submitted(entry.student, self.assignment)
        self._write(entry, submission.receipts(submitted))

    @cached_property
    def _runnable(self) -> Master:
        return instantiate(self.course, self.assignment, self.master)

    def _in_an_earlier_attempt(self, student: str) -> str:
        for folder in sorted(self.course.earlier(student, self.assignment).glob("*/")):
            with suppress(Unreadable):
                path, work = submission.find_notebook(
                    self.master, folder, self._limits, self._others
                )
                if work.answered:
                    return path.relative_to(self.course.root).as_posix()
        return ""

    def _copy_name(self, name: str) -> str:
        top = name.partition("/")[0]
        aside = top.endswith(".ipynb") or top == HANDED_IN
        return f"{HANDED_IN}/{name}" if aside or name in self.master.files else name

    def _write(self, entry: Entry, files: dict[str, bytes]) -> None:
        folder = self.course.autograded(entry.student, self.assignment)
        for name, content in files.items():
            write_atomically(folder / name, content, self.course.file_mode(0o444))


def _with_files_left_out(record: Record, entry: Entry, job: Job) -> Record:
    """A file that the kernel missed may have been handed in all the same."""
    there = {name.rpartition("/")[2] for name in job.files}
    names = {name.rpartition("/")[2] for name in entry.files} - there
    if not any(name in record.problem.partition(NOT_HANDED_IN)[2] for name in names):
        return record
    cause = f"lies outside the notebook's folder, or beyond its {submission.SIDE_BYTES >> 20} MB"
    return replace(record, problem=record.problem.replace(NOT_HANDED_IN, cause))


def _seed(course: Course, assignment: str) -> int:
    if not secret.exists(course.root):
        with course.gradebook() as gradebook:
            if has_records(gradebook):
                lost = f"{secret.SECRET_FILE} is missing, and the gradebook has scores made with it"
                raise CourseError(f"{lost}. {secret.ADVICE}")
    return secret.seed(course.root, assignment)


def describe(error: BaseException) -> str:
    """``error`` as the cause for which a submission needs attention."""
    if isinstance(error, Unreadable):
        return str(error)
    return f"grading failed with {type(error).__name__}: {str(error)[:200]}"


def gap_warning(gaps: tuple[str, ...]) -> str:
    """What to tell the instructor, once, about a system that cannot contain everything."""
    return (
        f"Student code is not contained on this system: it can {'; it can '.join(gaps)}. "
        "The limits on time and memory still hold. See docs/grading.md."
    )
