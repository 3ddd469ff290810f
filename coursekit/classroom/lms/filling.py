"""Puts the scores into one column of a gradebook file, and accounts for every row."""

from dataclasses import dataclass, field
from decimal import ROUND_HALF_UP, Decimal

from coursekit.classroom.gradebook.status import Standing
from coursekit.classroom.lms.columns import decimal_mark
from coursekit.classroom.lms.gradebooks import Column, GradebookFile, Person
from coursekit.classroom.lms.table import Row, number, words

PLACEHOLDERS: tuple[list[str], ...] = ([], ["needs", "grading"], ["in", "progress"])


@dataclass
class Filling:
    """The new cells of ``column``, out of ``most`` points, and a line for each exception."""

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

    def __post_init__(self) -> None:
        self._mark = decimal_mark(self.file, self.column)

    def enter(self, person: Person, found: Standing | None) -> None:
        """Decide the cell of ``person``, whose result is ``found`` if they handed in."""
        cell = person.row[self.column.index]
        who = f"{person.name} ({found.student if found else person.key})".strip()
        empty = words(cell)[:2] in PLACEHOLDERS
        stays = "" if empty else f" [the file's {cell} stays]"
        if found is None:
            self.missing.append(who + stays)
        elif found.score is None:
            self.attention.append(f"{who}: {found.cause}{stays}")
        elif not (found.unmarked and self.only_marked):
            score = _rounded(found.score * self.most / found.max_score)
            text, old = f"{score.normalize():f}".replace(".", self._mark), number(cell)
            if old is not None and _rounded(old) == score:
                self.agreed += 1
            elif person.locked:
                self.kept.append(f"{who}: the grade is locked in Moodle, and the score is {text}")
            elif not empty and (old is None or self.keep_existing):
                self.kept.append(f"{who}: {cell}, and the score is {text}")
            else:
                self.values[person.row] = text
                self.replaced += [] if empty else [f"{who}: {cell} became {text}"]

    def content(self) -> bytes:
        """The filled file."""
        return self.file.table.changed(self.column.index, self.values)


def _rounded(score: float) -> Decimal:
    return Decimal(f"{score:.6f}").quantize(Decimal("0.01"), ROUND_HALF_UP)
