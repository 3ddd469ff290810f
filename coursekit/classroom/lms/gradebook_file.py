"""What the gradebook files of all the systems have in common."""

import re
from dataclasses import dataclass, field

from coursekit.classroom.lms.receipt import System
from coursekit.classroom.lms.table import Row, Table, words

NO_ROW = Row(0, (), ())


@dataclass(frozen=True)
class Person:
    """A student's row. ``key`` joins it to the download, and ``logins`` to ids from elsewhere.

    Only Moodle has the fields after ``email``. ``due`` is None if the file has no such column.
    """

    row: Row
    key: str
    name: str
    logins: tuple[str, ...] = ()
    email: str = ""
    submitted: str = ""
    locked: bool = False
    status: str = ""
    draft: bool = False
    extension: str = ""
    due: str | None = None
    group: str = ""

    @property
    def state(self) -> str:
        """The first part of the status: submitted, a draft, reopened, or nothing."""
        return self.status.partition(" - ")[0]


@dataclass(frozen=True)
class Column:
    """A column of grades. ``maximum`` is as the file spells it, and ``fault`` rules it out."""

    index: int
    heading: str
    title: str
    maximum: str
    fault: str = ""
    calculated: bool = False


@dataclass(frozen=True)
class GradebookFile:
    """A file that the instructor downloaded.

    ``needed`` has the place of each column that an upload needs, under its English heading.
    """

    system: System
    table: Table
    people: list[Person]
    columns: list[Column]
    header: Row = NO_ROW
    needed: dict[str, int] = field(default_factory=dict)


def plain_key(cell: str) -> str:
    """An id without what a spreadsheet adds to it, as in '4021, ="4021", 4021.0 and 4,021."""
    return bare_id(cell).casefold()


def bare_id(cell: str) -> str:
    """The same, in its own case."""
    cell = re.sub(r"""^'|^="(.*)"$""", r"\1", cell)
    if re.fullmatch(r"\d{1,3}([,.\s]\d{3})+", cell):
        return re.sub(r"\D", "", cell)
    return re.sub(r"^(\d+)[.,]0+$", r"\1", cell)


def find(header: Row, *names: str) -> int | None:
    """The column with the first of these headings, whatever its case, spaces and punctuation."""
    headings = ["".join(words(cell)) for cell in header.cells]
    wanted = ("".join(words(name)) for name in names)
    return next((headings.index(name) for name in wanted if name in headings), None)


def find_all(header: Row, *names: str) -> dict[str, int]:
    """The column of each of these headings that is there."""
    return {name: column for name in names if (column := find(header, name)) is not None}
