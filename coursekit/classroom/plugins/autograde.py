"""``nbgrader autograde``, and the Formgrader's button for it, with repair and containment."""

import os
import weakref
from dataclasses import replace
from functools import cached_property
from glob import glob
from typing import Any

import nbformat
from nbconvert.exporters import NotebookExporter
from nbformat import NotebookNode
from nbgrader.preprocessors import NbGraderPreprocessor
from nbgrader.utils import rmtree

from coursekit.classroom.course import Course
from coursekit.classroom.gradebook.scores import Ledger
from coursekit.classroom.gradebook.sync import released, synchronize_all
from coursekit.classroom.grading.grader import Entry, Grader, describe, gap_warning
from coursekit.classroom.pages.autograded import Json
from coursekit.classroom.plugins.base import ids, reported
from coursekit.classroom.sandbox.job import Outcome
from coursekit.classroom.sandbox.launcher import Launcher
from coursekit.errors import CourseError

Converted = tuple[NotebookNode, dict[str, Any]]


class SubmissionExporter(NotebookExporter):
    """Carries a submission through autograde's two passes, and never opens it by its file name."""

    parent: Any  # nbgrader's converter

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.optimistic_validation = True
        self._graders: dict[str, list[Grader]] = {}
        self._waiting: dict[tuple[Grader, str], tuple[str, ...]] = {}
        self._warned = False
        with reported(self.log):
            if not self.config.Execute.get("enabled", True):
                raise CourseError("--no-execute cannot grade: a saved output proves nothing")
            self._course = Course(self.config, self.parent.coursedir)
            self._list_submissions()

    def from_filename(self, filename: str, resources: Any = None, **options: Any) -> Any:
        """Start from an empty notebook, which the two preprocessors fill."""
        return self.from_notebook_node(nbformat.v4.new_notebook(), resources, **options)

    def repair(self, assignment: str, student: str, notebook: str = "") -> Json:
        """Take up a notebook, by default the first, and return it rebuilt from the master."""
        graders = self._graders[assignment]
        grader = self._grader = next(g for g in graders if notebook in ("", g.master.name))
        self._entry = grader.open(student)
        grader.prepare(self._entry)
        # The sandbox has not run yet, and this is what stays on disk if the run is killed.
        return grader.finish(replace(self._entry, problem="grading was interrupted"), None)[1]

    def run_and_score(self, assignment: str) -> Json:
        """Run the notebook that was taken up, and write its scores."""
        entry, outcome = self._entry, None
        try:
            outcome = self._launcher.run(entry.job) if entry.job else None
        except Exception as error:
            entry.problem = describe(error)
        if outcome and outcome.gaps and not self._warned:
            self.log.warning(gap_warning(outcome.gaps))
            self._warned = True
        return self._save(self._grader, entry, outcome)

    def _list_submissions(self) -> None:
        """nbgrader has listed notebooks by name. List every folder, under the master's name."""
        converter, directory = self.parent, self._course.directory
        pattern = directory.format_path(
            directory.submitted_directory, directory.student_id, directory.assignment_id
        )
        if directory.notebook_id != "*":
            self.log.warning("--notebook has no effect: a submission is graded as a whole")
        classes: dict[str, dict[str, str]] = {}
        for folder in filter(os.path.isdir, glob(pattern)):
            assignment, student = ids(converter, folder)
            if student not in directory.student_id_exclude.split(","):
                classes.setdefault(assignment, {})[student] = folder
        converter.assignments = {}
        for assignment, folders in classes.items():
            with self._course.gradebook() as gradebook:
                masters = released(gradebook, assignment, self._course.masters(assignment))
                graders = Grader.for_each(self._course, assignment, masters)
                self._graders[assignment] = graders
                synchronize_all(gradebook, assignment, masters)
                ledgers = [Ledger(self._course, gradebook, assignment, m.name) for m in masters]
                for student, folder in folders.items():
                    admitted = [self._admit(*pair, student) for pair in zip(graders, ledgers)]
                    if all(admitted):
                        paths = [os.path.join(folder, f"{m.name}.ipynb") for m in masters]
                        converter.assignments[folder] = paths

    def _admit(self, grader: Grader, ledger: Ledger, student: str) -> bool:
        """Whether nbgrader can take the submission. It skips one whose output folder exists."""
        entry = grader.open(student)
        if entry.problem:  # a timestamp at which nbgrader would fail
            grader.prepare(entry)
            self._save(grader, entry, None)
            return False
        sheet = ledger.sheet(student)
        if sheet and not sheet.record and entry.timestamp not in (None, sheet.timestamp):
            # nbgrader alone has graded earlier work, and is about to overwrite the time of that.
            grader.prepare(entry)
            interrupted = grader.finish(replace(entry, problem="grading was interrupted"), None)[0]
            sheet = ledger.save(student, interrupted, entry.timestamp)
        if sheet:  # nbgrader clears the flags of a notebook that has another name
            self._waiting[grader, student] = (*sheet.unmarked, *sheet.unscored)
        output = self._course.autograded(student, grader.assignment)
        if output.exists() and not grader.still_holds(entry, sheet.record if sheet else None):
            rmtree(str(output))
        return True

    def _save(self, grader: Grader, entry: Entry, outcome: Outcome | None) -> Json:
        record, notebook = grader.finish(entry, outcome)
        grader.write(entry, notebook)
        folder = self._course.autograded(entry.student, grader.assignment)
        (folder / f"{grader.master.name}.ipynb").chmod(0o644)  # nbgrader writes it once more
        with self._course.gradebook() as gradebook:
            ledger = Ledger(self._course, gradebook, grader.assignment, grader.master.name)
            waiting = self._waiting.pop((grader, entry.student), ())
            ledger.save(entry.student, record, entry.timestamp, waiting)
        for note in record.notes:
            self.log.warning("%s: %s", entry.student, note)
        for finding in record.review:
            self.log.warning(
                "%s: read this code, which has cost no marks. %s", entry.student, finding
            )
        if record.problem:
            self.log.error("%s needs attention: %s", entry.student, record.problem)
        return notebook

    @cached_property
    def _launcher(self) -> Launcher:
        launcher = Launcher()
        weakref.finalize(self, launcher.close)
        return launcher


class Repair(NbGraderPreprocessor):
    """Rebuilds the submission from the master, with the student's answers."""

    def preprocess(self, nb: NotebookNode, resources: dict[str, Any]) -> Converted:
        who = resources["nbgrader"]
        notebook = self.parent.repair(who["assignment"], who["student"], who["notebook"])
        return nbformat.from_dict(notebook), resources


class RunAndScore(NbGraderPreprocessor):
    """Runs the tests in the sandbox, and saves the scores, the status and the late penalty."""

    def preprocess(self, nb: NotebookNode, resources: dict[str, Any]) -> Converted:
        notebook = self.parent.run_and_score(resources["nbgrader"]["assignment"])
        return nbformat.from_dict(notebook), resources
