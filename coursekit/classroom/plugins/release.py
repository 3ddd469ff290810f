"""``nbgrader generate_assignment`` and ``generate_solution``, which release nothing private."""

from pathlib import Path
from typing import Any

import nbformat
from nbconvert.exporters import NotebookExporter
from nbformat import NotebookNode
from nbgrader.preprocessors import ClearHiddenTests
from traitlets import Bool

from coursekit.classroom.course import Course
from coursekit.classroom.files import files_under, keep_only
from coursekit.classroom.gradebook.sync import synchronize_all
from coursekit.classroom.grading.rehearsal import rehearse
from coursekit.classroom.notebooks.cells import Unreadable, read_cells
from coursekit.classroom.notebooks.master import MASTER_MB, Master, Role
from coursekit.classroom.plugins.base import ids, reported
from coursekit.errors import CourseError
from coursekit.marking.book import LOCAL_BOOK, without_dead_links

# The reports that a student's own test runs make read this variable.
POINT_AT_BOOK = '\n\nimport os\n\nos.environ["COURSEKIT_BOOK"] = {!r}'


class _MasterExporter(NotebookExporter):
    """Links each master to the book, and withholds the files that students do not need."""

    parent: Any  # nbgrader's converter

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.optimistic_validation = True
        self._masters: dict[str, list[Master]] = {}
        with reported(self.log):
            self._course = Course(self.config, self.parent.coursedir)
            for folder, paths in self.parent.assignments.items():
                assignment = ids(self.parent, folder)[0]
                masters = self._masters[assignment] = self._course.masters(assignment)
                names = [master.name for master in masters]
                paths[:] = [path for path in paths if Path(path).stem in names]
                for name, path in files_under(Path(folder)):
                    if path.suffix == ".ipynb" and name.removesuffix(".ipynb") not in names:
                        self.log.warning("Withheld %s: it is ignored, or lies in a subfolder", name)
                self._prepare(assignment, masters)

    def from_notebook_node(self, nb: NotebookNode, resources: Any = None, **options: Any) -> Any:
        """The notebook for students, as text."""
        assignment = resources["nbgrader"]["assignment"]
        masters = self._masters[assignment]
        given = {*masters[0].files, *(f"{master.name}.ipynb" for master in masters)}
        for name in keep_only(self._destination(assignment), given):
            self.log.warning("Withheld %s: the student's notebook does not name it", name)
        for cell in nb.cells:
            if cell.cell_type == "markdown":
                cell.source = without_dead_links(cell.source, self._course.root)
        if book := self._course.settings.book:
            for cell in nb.cells:
                cell.source = cell.source.replace(LOCAL_BOOK, book)
                if cell.metadata.get("nbgrader", {}).get("grade_id") == "setup":
                    cell.source += POINT_AT_BOOK.format(book)
        return super().from_notebook_node(nb, resources, **options)

    def _prepare(self, assignment: str, masters: list[Master]) -> None:
        """Make ready to convert ``masters``."""

    def _destination(self, assignment: str) -> Path:
        raise NotImplementedError


class ReleaseExporter(_MasterExporter):
    """Replaces the committed student notebook without ``--force``, unless it holds answers."""

    rehearse = Bool(True, help="First grade the master's own answers.").tag(config=True)

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.parent.force = True

    def from_notebook_node(self, nb: NotebookNode, resources: Any = None, **options: Any) -> Any:
        """The notebook for students, without the pictures of its model answers."""
        who = resources["nbgrader"]
        master = next(m for m in self._masters[who["assignment"]] if m.name == who["notebook"])
        parts = {part.name: part for part in master.parts if part.name}
        for cell in nb.cells:
            part = parts.get(cell.metadata.get("nbgrader", {}).get("grade_id"))
            if part and part.released != part.cell.source and "attachments" in cell:
                cell.attachments = {name: cell.attachments[name] for name in part.attachments}
        text, resources = super().from_notebook_node(nb, resources, **options)
        with reported(self.log):
            _refuse_unknown_hiding(master, nbformat.reads(text, 4))
        return text, resources

    def _prepare(self, assignment: str, masters: list[Master]) -> None:
        folder = self._destination(assignment)
        if not self.parent.force and holds_work(folder):
            raise CourseError(
                f"somebody has worked in {folder}: move that work away, or lose it with --force"
            )
        for warning in rehearse(self._course, assignment, masters) if self.rehearse else ():
            self.log.warning("%s", warning)
        if not self.parent.no_database:
            with self._course.gradebook() as gradebook:
                if any(a.name == assignment and a.num_submissions for a in gradebook.assignments):
                    synchronize_all(gradebook, assignment, masters)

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


def _refuse_unknown_hiding(master: Master, release: NotebookNode) -> None:
    """Feedback would show a test that a preprocessor of the course's own has hidden."""
    sources = {c.metadata.get("nbgrader", {}).get("grade_id"): c.source for c in release.cells}
    for part in master.having(Role.TEST) if master.templates is None else ():
        lines = [line for line in part.released.split("\n") if LOCAL_BOOK not in line]
        if not all(line.strip() in sources.get(part.name, "") for line in lines):
            raise CourseError(
                f"a preprocessor has taken lines out of the test {part.name}, which the grader "
                "would treat as visible: hide them with c.ClearHiddenTests's markers"
            )


def holds_work(folder: Path) -> bool:
    """Whether a notebook in ``folder`` has an answer in it, or cannot be shown to have none."""
    try:
        cells = [cell for path in folder.glob("*.ipynb") for cell in read_cells(path, MASTER_MB)]
    except Unreadable:
        return True
    answers = [cell for cell in cells if cell.grading.get("solution")]
    return bool(cells and not answers) or not all(cell.as_released for cell in answers)
