"""Grades answers against a master's test cells in this process, without a kernel."""

import linecache
import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import nbformat

from coursekit.marking import recording

SOLUTIONS = Path(__file__).resolve().parents[2] / "solutions"
ASSIGNMENTS = sorted(
    path.stem for path in SOLUTIONS.glob("*/*.ipynb") if path.stem == path.parent.name
)
SOLUTION_BLOCK = re.compile(r"( *)### BEGIN SOLUTION.*?### END SOLUTION", re.S)


@cache
def compiled(source):
    """Its lines can be quoted, as those of a notebook's cell can."""
    name = f"<cell {hash(source)}>"
    linecache.cache[name] = (0, None, source.splitlines(keepends=True), name)
    return compile(source, name, "exec")


@dataclass(frozen=True, eq=False)
class Master:
    notebook: nbformat.NotebookNode

    @cache  # noqa: B019 - `load` keeps every master anyway
    def cells(self, **flags):
        return {
            cell.metadata.nbgrader.grade_id: cell
            for cell in self.notebook.cells
            if cell.cell_type == "code"
            and "nbgrader" in cell.metadata
            and all(cell.metadata.nbgrader[flag] == value for flag, value in flags.items())
        }

    @property
    def answers(self):
        """Each graded function's cell, in the notebook's order."""
        return {name: cell.source for name, cell in self.cells(solution=True).items()}

    @property
    def blank(self):
        stub = r"\1raise NotImplementedError()"
        return {name: SOLUTION_BLOCK.sub(stub, source) for name, source in self.answers.items()}

    def reports(self, answers=None, seed=0, only=None, brief=False, hidden=None):
        """Yield (cell id, report), with `answers` in place of the master's cells of those names.

        `only` picks the tests of one function. `hidden` picks those that depend on the seed, or if
        False, those that a student can run, on their public instances.
        """
        namespace = {"__name__": "__main__"}
        for name, cell in self.cells().items():
            flags = cell.metadata.nbgrader
            if flags.solution:
                exec(compiled((answers or {}).get(name, cell.source)), namespace)
            elif flags.grade and only in (None, name.rpartition("-")[0]):
                withheld = "### BEGIN HIDDEN TESTS" in cell.source
                if hidden not in (None, withheld) and "run_theorems(" not in cell.source:
                    continue
                with recording(None if hidden is False else seed, brief) as reports:
                    exec(compiled(cell.source), namespace)
                (report,) = reports
                yield name, report
            elif not flags.grade and "demo" not in cell.metadata.get("tags", []):
                exec(compiled(cell.source), namespace)

    def first_loss(self, answers=None, seed=0, only=None, hidden=None):
        """The first report that lacks a point, or None."""
        reports = self.reports(answers, seed, only, brief=True, hidden=hidden)
        return next((report for _, report in reports if not report.passed), None)


def module_name(assignment):
    return assignment.partition("-")[2].replace("-", "_")


@cache
def load(assignment):
    return Master(nbformat.read(SOLUTIONS / assignment / f"{assignment}.ipynb", as_version=4))
