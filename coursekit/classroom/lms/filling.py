"""Puts the scores into one column of a gradebook file, and accounts for every row."""

import re
from collections import Counter
from dataclasses import dataclass, field
from decimal import ROUND_HALF_UP, Decimal

from coursekit.classroom.gradebook.status import Standing
from coursekit.classroom.lms.columns import decimal_mark
from coursekit.classroom.lms.gradebook_file import Column, GradebookFile, Person
from coursekit.classroom.lms.receipt import System
from coursekit.classroom.lms.table import Row, number, words

PLACEHOLDERS: tuple[list[str], ...] = (
    [],
    ["needs", "grading"],
    ["needs", "marking"],
    ["in", "progress"],
)


@dataclass
class Filling:
    """The new cells of ``column``, out of ``most`` points, and a line for each exception.

    ``scores`` has every grade that is ours to give, also where the file has it already.
    """

    file: GradebookFile
    column: Column
    most: float
    keep_existing: bool = False
    only_marked: bool = False
    values: dict[Row, str] = field(default_factory=dict)
    agreed: int = 0
    missing: list[str] = field(default_factory=list)
    attention: list[str] = field(default_factory=list)
    kept: list[str] = field(default_factory=list)
    replaced: list[str] = field(default_factory=list)
    scores: dict[Person, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        # Moodle reads a point in every language, and in English it cuts a number at its comma.
        self._mark = (
            "." if self.file.system is System.MOODLE else decimal_mark(self.file, self.column)
        )
        self._ungraded = _ungraded(self.file, self.column)

    def enter(self, person: Person, found: Standing | None) -> None:
        """Decide the cell of ``person``, whose result is ``found`` if they handed in."""
        cell = person.row[self.column.index]
        who = f"{person.name} ({found.student if found else person.key})".strip()
        empty = words(cell)[:2] in PLACEHOLDERS
        # A guess at "Needs Grading" in another language is replaced as a grade is, and listed.
        ungraded = _without_score(cell) in self._ungraded
        stays = "" if empty else f" [the file's {cell} stays]"
        if found is None:
            state = f", who is “{person.state}”" if person.submitted.strip("-") else ""
            self.missing.append(who + state + stays)
        elif found.score is None:
            self.attention.append(f"{who}: {found.cause}{stays}")
        elif not (found.unmarked and self.only_marked):
            score = _rounded(found.score * self.most / found.max_score)
            text, old = f"{score.normalize():f}".replace(".", self._mark), number(cell)
            if old is not None and _rounded(old) == score:
                self.agreed += 1
                if not (person.locked or self.keep_existing):
                    self.scores[person] = f"{score.normalize():f}"
            elif person.locked:
                self.kept.append(f"{who}: the grade is locked in Moodle, and the score is {text}")
            elif not empty and ((old is None and not ungraded) or self.keep_existing):
                self.kept.append(f"{who}: {cell}, and the score is {text}")
            else:
                self.values[person.row], self.scores[person] = text, f"{score.normalize():f}"
                self.replaced += [] if empty else [f"{who}: {cell} became {text}"]

    def content(self) -> bytes:
        """The filled file."""
        return self.file.table.changed(self.column.index, self.values)


def _ungraded(file: GradebookFile, column: Column) -> set[str]:
    """Blackboard's "Needs Grading" in any language: before an earlier score, or in most rows."""
    if file.system is not System.BLACKBOARD:
        return set()
    cells = [person.row[column.index] for person in file.people]
    counts = Counter(map(_without_score, cells))
    common = {text for text, count in counts.items() if count > max(1, len(cells) / 2)}
    scored = {_without_score(cell) for cell in cells if _without_score(cell) != cell}
    # "Exempt", "N/A" and a letter are grades.
    return {text for text in common | scored if re.search(r"\w\w \w\w|[\u3000-\ud7ff]{4}", text)}


def _without_score(cell: str) -> str:
    return re.sub(r"\s*\([\d.,]+\)$", "", cell)


def _rounded(score: float) -> Decimal:
    return Decimal(f"{score:.6f}").quantize(Decimal("0.01"), ROUND_HALF_UP)
