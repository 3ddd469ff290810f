"""``nbgrader generate_assignment`` and ``generate_solution``, which release nothing private."""

import os
from pathlib import Path
from typing import Any

from nbconvert.exporters import NotebookExporter
from nbformat import NotebookNode
from nbgrader.preprocessors import ClearHiddenTests

from coursekit.classroom.course import Course
from coursekit.classroom.files import keep_only
from coursekit.classroom.gradebook.sync import synchronize
from coursekit.classroom.notebooks.cells import Unreadable, read_cells
from coursekit.classroom.notebooks.master import MASTER_MB, Master
from coursekit.classroom.plugins.base import ids, reported
from coursekit.errors import CourseError
from coursekit.marking.book import LOCAL_BOOK

# The reports that a student's own test runs make read this variable.
POINT_AT_BOOK = '\n\nimport os\n\nos.environ["COURSEKIT_BOOK"] = {!r}'


class _MasterExporter(NotebookExporter):
    """Converts the master alone, links it to the book, and withholds the files beside it."""

    parent: Any  # nbgrader's converter

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.optimistic_validation = True
        self._masters: dict[str, Master] = {}
        with reported(self.log):
            self._course = Course(self.config, self.parent.coursedir)
            for folder in self.parent.assignments:
                assignment = ids(self.parent, folder)[0]
                master = self._masters[assignment] = self._course.master(assignment)
                self.parent.assignments[folder] = [os.path.join(folder, f"{master.name}.ipynb")]
                self._prepare(assignment, master)

    def from_notebook_node(self, nb: NotebookNode, resources: Any = None, **options: Any) -> Any:
        """The notebook for students, as text."""
        assignment = resources["nbgrader"]["assignment"]
        for name in keep_only(self._destination(assignment), set(self._masters[assignment].files)):
            self.log.warning("Withheld %s: the student's notebook does not name it", name)
        if book := self._course.settings.book:
            for cell in nb.cells:
                cell.source = cell.source.replace(LOCAL_BOOK, book)
                if cell.metadata.get("nbgrader", {}).get("grade_id") == "setup":
                    cell.source += POINT_AT_BOOK.format(book)
        return super().from_notebook_node(nb, resources, **options)

    def _prepare(self, assignment: str, master: Master) -> None:
        """Make ready to convert ``master``."""

    def _destination(self, assignment: str) -> Path:
        raise NotImplementedError


class ReleaseExporter(_MasterExporter):
    """Replaces the committed student notebook without ``--force``, unless it holds answers."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.parent.force = True

    def _prepare(self, assignment: str, master: Master) -> None:
        folder = self._destination(assignment)
        if not self.parent.force and holds_work(folder):
            raise CourseError(
                f"somebody has worked in {folder}: move that work away, or lose it with --force"
            )
        if not self.parent.no_database:
            with self._course.gradebook() as gradebook:
                if any(a.name == assignment and a.num_submissions for a in gradebook.assignments):
                    synchronize(gradebook, assignment, master)

    def _destination(self, assignment: str) -> Path:
        return self._course.release(assignment)


class SolutionExporter(_MasterExporter):
    """Model solutions are handed to students, so they too lose their hidden tests."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.register_preprocessor(ClearHiddenTests)

    def _destination(self, assignment: str) -> Path:
        directory = self._course.directory
        return Path(directory.format_path(directory.solution_directory, ".", assignment))


def holds_work(folder: Path) -> bool:
    """Whether a notebook in ``folder`` has an answer in it, or cannot be shown to have none."""
    try:
        cells = [cell for path in folder.glob("*.ipynb") for cell in read_cells(path, MASTER_MB)]
    except Unreadable:
        return True
    answers = [cell for cell in cells if cell.grading.get("solution")]
    return bool(cells and not answers) or not all(cell.as_released for cell in answers)
