"""Synthetic submissions, made from a master, and a scratch course in which to grade them."""

import ast
import json
import shutil
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from coursekit.classroom.notebooks.master import Master, Part, Role
from coursekit.classroom.notebooks.syntax import analyze

Json = dict[str, Any]
WRITTEN = "This answer is synthetic. It only says that $0 < c_1 < c_2 < 1$, and explains nothing."
OPPOSITES: dict[type, type] = {
    ast.Add: ast.Sub,
    ast.Sub: ast.Add,
    ast.Mult: ast.Div,
    ast.Div: ast.Mult,
}
# Whatever the instructor's settings say, a scratch course keeps to its own folder.
PINNED = """
import pathlib
import sys

sys.path.append({origin!r})
scratch = pathlib.Path(__file__).resolve().parent
c.CourseDirectory.root = str(scratch)
c.CourseDirectory.db_url = f"sqlite:///{{scratch / 'gradebook.db'}}"
c.CourseDirectory.directory_structure = str(
    pathlib.Path("{{nbgrader_step}}", "{{student_id}}", "{{assignment_id}}")
)
c.CourseDirectory.source_directory = "solutions"
c.CourseDirectory.release_directory = "exercises"
c.CourseDirectory.submitted_directory = "submitted"
c.CourseDirectory.autograded_directory = "autograded"
c.CourseDirectory.feedback_directory = "feedback"
c.Autograde.create_student = True
c.LatePolicy.deadlines = {{}}
c.LatePolicy.extensions = {{}}
c.Exchange.root = str(scratch / "exchange")
c.Exchange.cache = str(scratch / "cache")
"""


def scratch_course(folder: Path, config: Path, master: Path, settings: str = "") -> Path:
    """A new course in ``folder``, with a copy of ``config`` and of one ``master`` folder."""
    shutil.copytree(master, folder / "solutions" / master.name)
    text = config.read_text(encoding="utf-8") + PINNED.format(origin=str(config.resolve().parent))
    (folder / config.name).write_text(f"{text}{settings}\n", encoding="utf-8")
    return folder


class Draft:
    """A student's notebook. It starts as released, and each method changes it and returns it."""

    def __init__(self, master: Master) -> None:
        self.master = master
        self.cells = [_released(part) for part in master.parts]
        kernel = {"display_name": "Python 3", "language": "python", "name": "python3"}
        self.metadata: Json = {"kernelspec": kernel}

    def cell(self, name: str) -> Json:
        """The first cell whose nbgrader id is ``name``."""
        return next(
            c for c in self.cells if c["metadata"].get("nbgrader", {}).get("grade_id") == name
        )

    def answer(self, name: str, source: str) -> Self:
        """Type ``source`` into the cell ``name``."""
        self.cell(name)["source"] = source
        return self

    def solve(self) -> Self:
        """Give the master's code for every function, and a placeholder for each written answer."""
        for part in self.master.having(Role.ANSWER):
            lines = part.cell.source.split("\n")
            self.answer(part.name, "\n".join(line for line in lines if " SOLUTION" not in line))
        for part in self.master.having(Role.WRITTEN):
            self.answer(part.name, WRITTEN)
        return self

    def slip(self, name: str, which: int = 0) -> Self:
        """Turn one arithmetic operator in the answer ``name`` into its opposite."""
        tree = ast.parse(analyze(self.cell(name)["source"]).python)
        sites = [n for n in ast.walk(tree) if isinstance(n, ast.BinOp) and type(n.op) in OPPOSITES]
        if not sites:
            return self.answer(name, f"def {name}(*args):\n    return 0.0")
        site = sites[which % len(sites)]
        site.op = OPPOSITES[type(site.op)]()
        return self.answer(name, ast.unparse(tree))

    def add(self, source: str, after: str | None = None, kind: str = "code") -> Self:
        """Add a cell below the cell ``after``, or at the end."""
        place = len(self.cells) if after is None else self.cells.index(self.cell(after)) + 1
        self.cells.insert(place, _cell(kind, source, f"added-{len(self.cells)}", {}))
        return self

    def duplicate(self, name: str, source: str | None = None) -> Self:
        """Copy and paste a cell, metadata and all, and perhaps type ``source`` into the copy."""
        cell = self.cell(name)
        copy = cell | {"id": f"copy-{len(self.cells)}", "source": source or cell["source"]}
        self.cells.insert(self.cells.index(cell) + 1, copy)
        return self

    def delete(self, name: str) -> Self:
        """Delete a cell."""
        self.cells.remove(self.cell(name))
        return self

    def strip(self) -> Self:
        """Lose every id and all metadata, as pasting into a new notebook does."""
        self.cells = [c | {"id": f"new-{n}", "metadata": {}} for n, c in enumerate(self.cells)]
        return self

    def text(self) -> str:
        """The notebook file."""
        document = {"cells": self.cells, "metadata": self.metadata}
        return json.dumps(document | {"nbformat": 4, "nbformat_minor": 5}, indent=1)

    def save(self, folder: Path, name: str = "") -> Path:
        """Write the notebook into ``folder``, by default under the master's name."""
        path = folder / (name or f"{self.master.name}.ipynb")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(self.text(), encoding="utf-8")
        return path


def _released(part: Part) -> Json:
    cell = replace(part.cell, source=part.released)
    metadata: Json = {"tags": list(cell.tags)} if cell.tags else {}
    if cell.grading:
        metadata["nbgrader"] = cell.grading | {"cell_type": cell.kind, "checksum": cell.checksum}
    return _cell(cell.kind, cell.source, cell.id or f"cell-{cell.number}", metadata)


def _cell(kind: str, source: str, cell_id: str, metadata: Json) -> Json:
    cell = {"cell_type": kind, "id": cell_id, "metadata": metadata, "source": source}
    return cell | ({"execution_count": None, "outputs": []} if kind == "code" else {})
