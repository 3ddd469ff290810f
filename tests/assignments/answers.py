"""The bank of synthetic answers, wrong and correct, that measures the grader.

bank/<id>.py lists WRONG and CORRECT answers, and the EQUIVALENT mutants with the reason for each.
independent/<id>.py is a whole solution, written by a model from the student notebook and the book.
"""

import runpy
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from textwrap import dedent

from tests.assignments.master import load, module_name

HERE = Path(__file__).parent


@dataclass(frozen=True)
class Answer:
    """A function's answer cell: given whole as `source`, or as `edits` of the master's."""

    function: str
    description: str
    source: str = ""
    edits: tuple = ()

    def cell(self, assignment):
        source = dedent(self.source) or load(assignment).answers[self.function]
        for old, new in self.edits:
            if old not in source:
                raise ValueError(f"{self}: {old!r} is not in the answer")
            source = source.replace(old, new)
        return {self.function: source}

    def __str__(self):
        return f"{self.function}: {self.description}"


def edited(function, description, *edits, source=""):
    """The master's answer, or `source`, after each (old, new) replacement."""
    return Answer(function, description, source, edits)


def rewritten(function, description, source):
    return Answer(function, description, source)


@cache
def bank(assignment):
    """The assignment's lists. One that has no bank yet has empty lists."""
    path = _file("bank", assignment)
    found = runpy.run_path(str(path)) if path.exists() else {}
    return {"WRONG": [], "CORRECT": [], "EQUIVALENT": {}} | found


def independent(assignment):
    """The independent solution as answer cells, or None. Its first cell holds the whole file."""
    path = _file("independent", assignment)
    if not path.exists():
        return None
    first, *others = load(assignment).answers
    return {first: path.read_text(encoding="utf-8")} | dict.fromkeys(others, "")


def _file(folder, assignment):
    return HERE / folder / f"{module_name(assignment)}.py"
