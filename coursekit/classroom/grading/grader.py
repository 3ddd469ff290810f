"""Grades one submission. ``nbgrader autograde`` and ``coursekit grade`` both do it this way."""

import hashlib
import json
from dataclasses import dataclass, replace
from datetime import datetime
from importlib.metadata import version

from coursekit.classroom.course import Course
from coursekit.classroom.files import keep_only, write_atomically
from coursekit.classroom.grading import secret
from coursekit.classroom.grading.record import Record, score, ungraded
from coursekit.classroom.notebooks import submission
from coursekit.classroom.notebooks.cells import Unreadable
from coursekit.classroom.notebooks.repair import Repaired
from coursekit.classroom.pages.autograded import Json, rebuild, written_answers
from coursekit.classroom.running.plan import plan
from coursekit.classroom.running.workers import code_version
from coursekit.classroom.sandbox.job import Job, Outcome


@dataclass
class Entry:
    """A submission on its way through grading. Without a ``job`` it has a ``problem``."""

    student: str
    digest: str
    fingerprint: str
    timestamp: datetime | None = None
    work: Repaired | None = None
    job: Job | None = None
    problem: str = ""


class Grader:
    """Takes a submission through ``open``, ``prepare``, the sandbox and ``finish``."""

    def __init__(self, course: Course, assignment: str) -> None:
        self.course, self.assignment = course, assignment
        self.master = course.master(assignment)
        self._seed = secret.seed(course.root, assignment)
        settings = (course.settings.limits, course.settings.run_demos)
        libraries = (code_version(), version("numpy"), version("scipy"))
        self._conditions = repr((self.master.digest, self._seed, settings, libraries))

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
        settings = self.course.settings
        folder = self.course.submitted(entry.student, self.assignment)
        try:
            path, entry.work = submission.find_notebook(self.master, folder, settings.limits)
            if not entry.problem:
                files = submission.side_files(path)
                job = plan(entry.work, files, settings.limits, self._seed, settings.run_demos)
                entry.job = replace(job, private=self.course.private)
        except Exception as error:  # one submission must not stop the class
            entry.problem = describe(error)

    def finish(self, entry: Entry, outcome: Outcome | None) -> tuple[Record, Json]:
        """The record, and the notebook for the Formgrader."""
        work = entry.work
        try:
            if work and entry.job and outcome:
                record = score(work, entry.job, outcome)
            else:
                record = ungraded(self.master, entry.problem)
            record = replace(record, written=written_answers(work) if work else ())
            notebook = rebuild(self.master, work, record, outcome.outputs if outcome else {})
        except Exception as error:
            record = ungraded(self.master, describe(error))
            notebook = rebuild(self.master, None, record, {})
        return replace(record, digest=entry.digest, fingerprint=entry.fingerprint), notebook

    def write(self, entry: Entry, notebook: Json) -> None:
        """Fill the student's folder under autograded/."""
        text = json.dumps(notebook, indent=1, sort_keys=True, ensure_ascii=False) + "\n"
        files = (entry.job.files if entry.job else {}).copy()
        files[f"{self.master.name}.ipynb"] = text.encode(errors="replace")
        keep_only(self.course.autograded(entry.student, self.assignment), set(files))
        self._write(entry, files)
        self.copy_receipts(entry)

    def copy_receipts(self, entry: Entry) -> None:
        """Copy the timestamp and the exchange's key, which change even if the work does not."""
        submitted = self.course.submitted(entry.student, self.assignment)
        self._write(entry, submission.receipts(submitted))

    def _write(self, entry: Entry, files: dict[str, bytes]) -> None:
        folder = self.course.autograded(entry.student, self.assignment)
        for name, content in files.items():
            write_atomically(folder / name, content, self.course.file_mode(0o444))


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
