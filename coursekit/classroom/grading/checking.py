"""Runs the visible tests of a student's notebook, repaired and limited as grading would."""

from contextlib import suppress
from pathlib import Path

from coursekit.classroom.grading.record import Record, score
from coursekit.classroom.notebooks.cells import Cell, read_cells
from coursekit.classroom.notebooks.master import Master, Role
from coursekit.classroom.notebooks.repair import LOCKED, repair
from coursekit.classroom.notebooks.submission import side_files
from coursekit.classroom.running.plan import plan
from coursekit.classroom.sandbox import session
from coursekit.classroom.sandbox.containment import PACKAGE
from coursekit.classroom.sandbox.job import Limits
from coursekit.classroom.sandbox.launcher import Launcher
from coursekit.errors import CourseError

# Where untouched copies of the assignments may be: in a clone, and in an installed package.
ORIGINALS = (
    (PACKAGE.parent, "solutions/*/*.ipynb"),
    (PACKAGE.parent, "exercises/*/*.ipynb"),
    (PACKAGE, "*/exercises/*/*.ipynb"),
    (PACKAGE, "exercises/*/*.ipynb"),
)


def check(notebook: Path, limits: Limits) -> tuple[Master, Record]:
    """The assignment that ``notebook`` answers, and the results of its visible tests."""
    if not notebook.is_file():
        inside = notebook / f"{notebook.resolve().name}.ipynb"
        if not inside.is_file():
            raise CourseError(f"there is no notebook {notebook}")
        notebook = inside
    cells = read_cells(notebook, limits.notebook_mb)
    master = _original(notebook, cells, limits)
    work = repair(master, cells)
    job = plan(work, side_files(notebook), limits, seed=None)
    if not job.steps:
        raise CourseError(f"{notebook} has no test cells, and is no assignment of this course")
    cells_of = {part.name: part.cell for part in master.having(Role.TEST)}
    tested = {step.function for step in job.steps if _intact(cells_of[step.name])}
    with Launcher(fork=False) as launcher:
        outcome = session.run(job, launcher)
    if lost := [part.name for part in master.having(Role.ANSWER) if part.name not in tested]:
        outcome.problem = outcome.problem or (
            f"the visible test of {' and '.join(lost)} is missing or changed: "
            "copy your answers into a fresh notebook"
        )
    return master, score(work, job, outcome)


def _intact(cell: Cell) -> bool:
    """A master's own cells have no checksum."""
    return cell.as_released or "checksum" not in cell.grading


def _original(notebook: Path, cells: list[Cell], limits: Limits) -> Master:
    """The course's own copy of the assignment, unless the instructor released another version."""
    copies: dict[str, Cell] = {}
    for cell in cells:
        if cell.name and (cell.name not in copies or cell.as_released):
            copies[cell.name] = cell
    own = Master.from_cells(notebook.stem, list(copies.values()))
    best = _course_copy(notebook, cells, limits) or own
    known = {(part.name, part.released) for part in best.having(*LOCKED)}
    released = [part for part in own.having(Role.TEST) if part.cell.as_released]
    return best if all((part.name, part.released) in known for part in released) else own


def _course_copy(notebook: Path, cells: list[Cell], limits: Limits) -> Master | None:
    for folder, pattern in ORIGINALS:
        matches = []
        for path in sorted(folder.glob(pattern)):
            with suppress(CourseError):
                master = Master.from_cells(path.stem, read_cells(path, limits.notebook_mb))
                matches += [] if path.samefile(notebook) else [repair(master, cells)]
        if recognized := [work for work in matches if work.recognized]:
            return max(recognized, key=lambda work: len(work.answers)).master
    return None
