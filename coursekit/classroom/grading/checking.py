"""Runs the visible tests of a student's notebook, repaired and limited as grading would."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from coursekit.classroom.grading.record import Record, score
from coursekit.classroom.notebooks.cells import Cell, Unreadable, read_cells
from coursekit.classroom.notebooks.master import Master, Role
from coursekit.classroom.notebooks.repair import LOCKED, repair
from coursekit.classroom.notebooks.submission import side_files
from coursekit.classroom.running.plan import plan, usual_limits
from coursekit.classroom.running.programs import program
from coursekit.classroom.sandbox.job import Limits
from coursekit.classroom.sandbox.launcher import Launcher
from coursekit.classroom.sandbox.processes import PACKAGE
from coursekit.errors import CourseError

# Where untouched copies of the assignments may be: in a clone, and in an installed package.
ORIGINALS = (
    (PACKAGE.parent, "solutions/*/*.ipynb"),
    (PACKAGE.parent, "exercises/*/*.ipynb"),
    (PACKAGE, "*/exercises/*/*.ipynb"),
    (PACKAGE, "exercises/*/*.ipynb"),
)


def locate(given: Path) -> Path:
    """``given``, or if nothing has that path, the assignment that has that id near this folder.

    The number alone will do, and so will the words alone.
    """
    if given.exists() or len(given.parts) > 1 or given.suffix:
        return given
    here, name, seen = Path.cwd(), given.name, set[str]()
    above = (Path(*[".."] * levels, "exercises") for levels in range(len(here.parents) + 1))
    for folders in (
        [path for path in Path().glob("*.ipynb") if path.stem[:1].isdigit()],
        [path.parent for path in Path().glob("[0-9]*/*.ipynb")],
        *([path.parent for path in folder.glob("*/*.ipynb")] for folder in above),
        [path.parent for path in Path().glob("*/exercises/*/*.ipynb")],
    ):
        seen |= {path.stem for path in folders}
        found = sorted({path for path in folders if name in _short_ids(path.stem)})
        if len(found) > 1:
            raise CourseError(f"{name} may be {' or '.join(map(str, found))}: give its path")
        if found:
            return found[0]
    known = f"Near this folder are {', '.join(sorted(seen))}" if seen else "Run this in the course"
    raise CourseError(f"there is no notebook or assignment {name}. {known}")


def _short_ids(assignment: str) -> tuple[str, ...]:
    number, _, words = assignment.partition("-")
    return (assignment, number, number.lstrip("0"), words) if number.isdigit() else (assignment,)


def notebooks_at(path: Path) -> list[Path]:
    """The notebook ``path``, or those of the assignment in the folder ``path``."""
    if path.is_file():
        return [path]
    found = sorted(path.glob("[!.]*.ipynb"), key=lambda p: p.stem != path.resolve().name)
    if not found:
        raise CourseError(f"there is no notebook {path}")
    tested, seen = [], set[object]()
    for notebook in found:
        with suppress(Unreadable):
            cells = read_cells(notebook, Limits.notebook_mb)
            # A copy of a notebook has the same tests.
            tests = Master.from_cells("", cells).having(Role.TEST)
            known_by = frozenset((test.name, test.cell.source) for test in tests)
            tested += [notebook] if known_by and not known_by <= seen else []
            seen |= known_by
    return tested or found[:1]


def check(notebook: Path, limits: Limits | None = None) -> tuple[Master, Record]:
    """The master that ``notebook`` answers, and the results of its visible tests."""
    notebook = notebooks_at(notebook)[0]
    cells = read_cells(notebook, (limits or Limits()).notebook_mb)
    master = _original(notebook, cells, limits or Limits())
    if not master.having(Role.TEST, Role.ANSWER, Role.WRITTEN):
        raise CourseError(f"{notebook} has no test cells, and is no assignment of this course")
    work = repair(master, cells)
    job = plan(work, side_files(notebook), limits or usual_limits(master), seed=None)
    with Launcher() as launcher:
        outcome = launcher.run(job)
    record = score(work, job, outcome)
    if (lost := _untested(master)) and not record.problem:
        problem = f"the visible test of {' and '.join(lost)} is missing or changed"
        record = replace(record, problem=f"{problem}: copy your answers into a fresh notebook")
    checked = {result.function for result in record.results}
    if rest := [master.label(p.name) for p in master.having(Role.ANSWER) if p.name not in checked]:
        note = (
            f"No visible test here covers {', '.join(rest)}. If you deleted one, it still counts."
        )
        record = replace(record, notes=(*record.notes, note))
    return master, record


def _untested(master: Master) -> list[str]:
    """The answers whose visible tests cannot be trusted. An ordinary answer need not have any."""
    tests = master.having(Role.TEST)
    lost = [test.function or test.name for test in tests if not _intact(test.cell)]
    visible = {test.function for test in tests if test.visible}
    for answer in (part.name for part in master.having(Role.ANSWER) if part.name not in visible):
        if not tests or any(test.name == f"{answer}-hidden" for test in tests) and _is_ours(master):
            lost.append(answer)
    return [master.label(name) for name in dict.fromkeys(lost)]


def _is_ours(master: Master) -> bool:
    return any(program(master, test, hidden=False).judged for test in master.having(Role.TEST))


def _intact(cell: Cell) -> bool:
    """A master's own cells have no checksum."""
    return cell.as_released or "checksum" not in cell.grading


def _original(notebook: Path, cells: list[Cell], limits: Limits) -> Master:
    """The course's own copy of the assignment, unless the instructor released another version."""
    copies: dict[str, Cell] = {}
    for cell in cells:
        if cell.name and (cell.name not in copies or cell.as_released):
            copies[cell.name] = cell
    texts = [cell for cell in cells if cell.kind != "code" and not cell.name]
    in_order = sorted([*copies.values(), *texts], key=lambda cell: cell.number)
    own = Master.from_cells(notebook.stem, in_order)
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
            return max(recognized, key=lambda work: work.likeness).master
    return None
