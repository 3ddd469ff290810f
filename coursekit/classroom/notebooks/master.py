"""An assignment as its master defines it: the cells, their roles, and the files beside them."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from fnmatch import fnmatch
from functools import cached_property
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from coursekit.classroom.files import files_under
from coursekit.classroom.notebooks.cells import Cell, language, read_cells
from coursekit.classroom.notebooks.conventions import CODE_STUB as CODE_STUB
from coursekit.classroom.notebooks.conventions import TEXT_STUB as TEXT_STUB
from coursekit.classroom.notebooks.conventions import Conventions, replace_between
from coursekit.classroom.notebooks.mentions import mentioned
from coursekit.classroom.notebooks.syntax import RUN_THEOREMS, analyze
from coursekit.errors import CourseError

MASTER_MB = 500
DEFAULTS = Conventions()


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
    """A cell of the master. ``released`` is what the student got, and ``function`` is the id of
    the answer cell that it is about."""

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
    def attachments(self) -> dict[str, Any]:
        """The pictures of the cell, but for those that only a model answer or a rubric shows."""
        named = re.findall(r"attachment:([^\n\"'>]+)", unquote(self.released))
        return {
            name: bundle
            for name, bundle in self.cell.attachments.items()
            if any(re.match(rf"{re.escape(name)}(?![\w.-])", url) for url in named)
        }

    @property
    def visible(self) -> bool:
        """Whether it is a test of which the student got more than comments."""
        code = analyze(self.released)
        return self.role is Role.TEST and bool(code.statements or code.error)

    @property
    def theorems(self) -> bool:
        """Whether it is a test that draws secret instances in grading, and public ones before."""
        statements = analyze(self.cell.source).statements if self.role is Role.TEST else ()
        return any(RUN_THEOREMS in statement.called for statement in statements)

    @property
    def hidden(self) -> bool:
        """Whether it is a test of which the student did not get all, or not the instances."""
        return self.theorems or (self.role is Role.TEST and self.released != self.cell.source)


@dataclass(frozen=True)
class Master:
    """The notebook called ``name``, of which an assignment has one or more.

    Of the files beside it, students get those that a notebook of theirs names, and the ``data``
    folder. Those that only a hidden test names are ``hidden_files``. The rest go nowhere.
    ``templates`` is the text from which its autotests are made, if it has any.
    """

    name: str
    parts: tuple[Part, ...]
    files: dict[str, bytes] = field(default_factory=dict)
    hidden_files: dict[str, bytes] = field(default_factory=dict)
    templates: bytes | None = None

    @classmethod
    def from_cells(
        cls, name: str, cells: Sequence[Cell], conventions: Conventions = DEFAULTS
    ) -> "Master":
        """The master that has these cells, and no files."""
        answers = [cell for cell in cells if _role(cell) is Role.ANSWER]
        parts = []
        for cell in cells:
            role, prefix = _role(cell), cell.name.rpartition("-")[0]
            above = [answer for answer in answers if answer.number <= cell.number]
            if role is Role.TEST and any(answer.name == prefix for answer in answers):
                function = prefix
            else:
                tested = [a for a in above if role is Role.TEST and _uses(cell, a)] or above
                function = tested[-1].name if tested else ""
            parts.append(Part(cell, role, conventions.released(cell), function))
        return cls(name, tuple(parts))

    @classmethod
    def load(cls, folder: Path) -> "Master":
        """The first of the masters in ``folder``."""
        return cls.load_all(folder)[0]

    @classmethod
    def load_all(cls, folder: Path, conventions: Conventions = DEFAULTS) -> list["Master"]:
        """The masters in ``folder``, by name, after any that has the folder's own name."""
        found = {
            name: path
            for name, path in files_under(folder)
            if not any(fnmatch(p, glob) for p in name.split("/") for glob in conventions.ignore)
        }
        paths = [path for name, path in found.items() if name == f"{path.stem}.ipynb"]
        if not paths:
            raise CourseError(f"there is no notebook in {folder}")
        paths.sort(key=lambda path: path.stem != folder.name)
        masters = [cls._read(path, conventions) for path in paths]

        beside = {name: path for name, path in found.items() if path.suffix != ".ipynb"}
        parts = [part for master in masters for part in master.parts]
        public = mentioned("\n".join(part.released for part in parts), beside)
        public |= {name for name in beside if name.startswith("data/")}
        private = mentioned("\n".join(p.cell.source for p in parts if p.hidden), beside) - public
        files, hidden = (
            {name: path.read_bytes() for name, path in beside.items() if name in names}
            for names in (public, private)
        )
        return [replace(master, files=files, hidden_files=hidden) for master in masters]

    @classmethod
    def _read(cls, path: Path, conventions: Conventions) -> "Master":
        header, footer = (
            [conventions.root / name] if name else []
            for name in (conventions.header, conventions.footer)
        )
        try:
            read = [c for file in (*header, path, *footer) for c in read_cells(file, MASTER_MB)]
        except FileNotFoundError as error:
            raise CourseError(f"the header or footer {error.filename} does not exist") from None
        cells = [replace(cell, number=number) for number, cell in enumerate(read, start=1)]
        tested = any(_role(cell) is Role.TEST for cell in cells)
        if tested and "python" not in (spoken := language(path)):
            raise CourseError(f"{path} is written in {spoken}, and only Python can be graded here")
        names = [cell.name for cell in cells if cell.name]
        if repeated := {name for name in names if names.count(name) > 1}:
            raise CourseError(f"{path} has two cells with the id {min(repeated)}")
        master = cls.from_cells(path.stem, cells, conventions)
        directive = re.compile(rf"^\s*#.*{re.escape(conventions.autotest)}", re.MULTILINE)
        if not any(directive.search(part.cell.source) for part in master.having(Role.TEST)):
            return master
        places = [folder / conventions.templates for folder in (path.parent, conventions.root)]
        return replace(master, templates=next((p.read_bytes() for p in places if p.exists()), b""))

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
        content = repr((cells, self.files, self.hidden_files)).encode()
        return hashlib.sha256(content + (self.templates or b"")).hexdigest()

    @cached_property
    def graded_names(self) -> dict[str, tuple[str, ...]]:
        """For each answer cell, the functions or variables by which its answer is known."""
        locked = [analyze(part.cell.source) for part in self.having(Role.TEST, Role.SETUP)]
        used = {name for code in locked for s in code.statements for name in s.uses | s.quoted}
        names = {}
        for part in self.having(Role.ANSWER):
            statements = analyze(part.cell.source).statements
            bound = [name for s in statements for name in sorted(s.binds - s.imports)]
            functions = [name for s in statements for name in sorted(s.functions)]
            found = [name for name in bound if name in used] or functions
            names[part.name] = (part.name,) if part.name in bound else tuple(dict.fromkeys(found))
        return names

    def label(self, answer: str) -> str:
        """What to call the answer cell ``answer``, whose id may be a random one."""
        names = self.graded_names.get(answer, ())
        reused = list(self.graded_names.values()).count(names) > 1
        return f"{', '.join(names[:3])}{f' ({answer})' if reused else ''}" if names else answer

    def question(self, part: Part) -> Part | None:
        """The text just above a written answer. A task is its own question."""
        if part.cell.grading.get("task"):
            return part
        above = self.parts[: self.parts.index(part)][-1:]
        return next((p for p in above if p.role is Role.TEXT and p.cell.kind == "markdown"), None)


def replace_regions(source: str, marker: str, stub: str = "") -> str:
    """``source`` with ``stub`` in place of the lines from BEGIN ``marker`` to END ``marker``."""
    return replace_between(source, f"BEGIN {marker}", f"END {marker}", stub)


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


def _uses(test: Cell, answer: Cell) -> bool:
    """Whether ``test`` reads a variable that ``answer`` sets or changes."""
    tests, answers = analyze(test.source).statements, analyze(answer.source).statements
    read = {name for s in tests for name in s.uses | s.quoted}
    read -= {name for s in tests for name in s.binds}
    return any(read & (s.binds | s.mutates) - s.imports for s in answers)
