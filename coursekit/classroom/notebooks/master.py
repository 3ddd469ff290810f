"""An assignment as its master defines it: the cells, their roles, and the files beside them."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from pathlib import Path

from coursekit.classroom.files import files_under
from coursekit.classroom.notebooks.cells import Cell, read_cells
from coursekit.errors import CourseError

CODE_STUB, TEXT_STUB = "# YOUR CODE HERE\nraise NotImplementedError()", "YOUR ANSWER HERE"
MASTER_MB = 500


class Role(StrEnum):
    """What a cell of the master is for."""

    TEXT = "text"
    SETUP = "setup"
    DEMO = "demo"
    ANSWER = "answer"
    TEST = "test"
    WRITTEN = "written"


@dataclass(frozen=True, eq=False)
class Part:
    """A cell of the master. ``released`` is what the student got, and ``function`` is the graded
    function that it is about."""

    cell: Cell
    role: Role
    released: str
    function: str

    @property
    def name(self) -> str:
        """Its nbgrader id, or ""."""
        return self.cell.name

    @property
    def points(self) -> float:
        """The marks that it carries."""
        return self.cell.points

    @property
    def graded(self) -> bool:
        """Whether it has a score in the gradebook."""
        return bool(self.cell.grading.get("grade") or self.cell.grading.get("task"))

    @property
    def hidden(self) -> bool:
        """Whether it is a test of which the student did not get all."""
        return self.role is Role.TEST and self.released != self.cell.source


@dataclass(frozen=True)
class Master:
    """The assignment whose notebook is called ``name``.

    Of the files beside it, students get those that their notebook names, and the ``data`` folder.
    Those that only a hidden test names are ``hidden_files``. The rest go nowhere.
    """

    name: str
    parts: tuple[Part, ...]
    files: dict[str, bytes] = field(default_factory=dict)
    hidden_files: dict[str, bytes] = field(default_factory=dict)

    @classmethod
    def from_cells(cls, name: str, cells: Sequence[Cell]) -> "Master":
        """The master that has these cells, and no files."""
        answers = [cell.name for cell in cells if _role(cell) is Role.ANSWER]
        parts, latest = [], ""
        for cell in cells:
            role, prefix = _role(cell), cell.name.rpartition("-")[0]
            latest = cell.name if role is Role.ANSWER else latest
            function = prefix if role is Role.TEST and prefix in answers else latest
            parts.append(Part(cell, role, _released(cell), function))
        return cls(name, tuple(parts))

    @classmethod
    def load(cls, folder: Path) -> "Master":
        """The master in ``folder``: the notebook of the folder's name, or its only notebook."""
        path, notebooks = folder / f"{folder.name}.ipynb", list(folder.glob("*.ipynb"))
        if not path.exists():
            if len(notebooks) != 1:
                raise CourseError(f"an assignment is one notebook, and {path} does not exist")
            path = notebooks[0]
        master = cls.from_cells(path.stem, read_cells(path, MASTER_MB))
        names = [part.name for part in master.parts if part.name]
        if repeated := {name for name in names if names.count(name) > 1}:
            raise CourseError(f"{path} has two cells with the id {min(repeated)}")
        public = "\n".join(part.released for part in master.parts)
        private = "\n".join(part.cell.source for part in master.parts if part.hidden)
        for name, file in files_under(folder):
            if file.suffix == ".ipynb":
                continue
            if name.startswith("data/") or _mentions(public, name):
                master.files[name] = file.read_bytes()
            elif _mentions(private, name):
                master.hidden_files[name] = file.read_bytes()
        return master

    def having(self, *roles: Role) -> list[Part]:
        """The parts with one of these roles, in order."""
        return [part for part in self.parts if part.role in roles]

    @property
    def tasks(self) -> list[Part]:
        """The parts that carry marks."""
        return [part for part in self.parts if part.graded]

    @property
    def title(self) -> str:
        """The notebook's first heading, or its name."""
        prose = "\n".join(p.released for p in self.having(Role.TEXT) if p.cell.kind == "markdown")
        heading = re.search(r"^# +(.+)", prose, re.MULTILINE)
        return heading[1].strip() if heading else self.name

    @cached_property
    def digest(self) -> str:
        """Changes whenever the master does."""
        cells = [(part.cell.source, part.cell.grading, part.role) for part in self.parts]
        return hashlib.sha256(repr((cells, self.files, self.hidden_files)).encode()).hexdigest()

    def question(self, part: Part) -> Part | None:
        """The text just above a written answer."""
        above = self.parts[: self.parts.index(part)][-1:]
        return next((p for p in above if p.role is Role.TEXT and p.cell.kind == "markdown"), None)


def replace_regions(source: str, marker: str, stub: str = "") -> str:
    """``source`` with ``stub`` in place of the lines from BEGIN ``marker`` to END ``marker``."""
    lines, inside = [], False
    for line in source.split("\n"):
        if f"BEGIN {marker}" in line:
            inside = True
            indent = line[: len(line) - len(line.lstrip())]
            lines += [indent + stub_line for stub_line in stub.splitlines()]
        elif f"END {marker}" in line:
            inside = False
        elif not inside:
            lines.append(line)
    return "\n".join(lines)


def _role(cell: Cell) -> Role:
    grade, solution, task = (cell.grading.get(key) for key in ("grade", "solution", "task"))
    if task or (solution and (grade or cell.kind != "code")) or (grade and cell.kind != "code"):
        return Role.WRITTEN
    if cell.kind != "code":
        return Role.TEXT
    if solution:
        return Role.ANSWER
    if grade:
        return Role.TEST
    if "demo" in cell.tags:
        return Role.DEMO
    return Role.SETUP if cell.grading.get("locked") else Role.TEXT


def _released(cell: Cell) -> str:
    """What ``nbgrader generate_assignment`` leaves of the cell."""
    if not cell.grading.get("solution"):
        return replace_regions(replace_regions(cell.source, "HIDDEN TESTS"), "MARK SCHEME")
    stub = CODE_STUB if cell.kind == "code" else TEXT_STUB
    if "BEGIN SOLUTION" in cell.source:
        return replace_regions(cell.source, "SOLUTION", stub)
    return cell.source if cell.as_released else stub


def _mentions(source: str, name: str) -> bool:
    module = re.escape(name.removesuffix(".py").replace("/", "."))
    imported = name.endswith(".py") and re.search(rf"^\s*(from|import) {module}\b", source, re.M)
    return bool(imported or re.search(rf"""["'(`](\./)?{re.escape(name)}["')`]""", source))
