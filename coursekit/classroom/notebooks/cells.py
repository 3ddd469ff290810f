"""Reads the cells of a notebook file, however it was saved, and trusts none of its structure."""

import codecs
import hashlib
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from coursekit.errors import CourseError

MOST_CELLS, MOST_CHARACTERS = 2_000, 1_000_000


class Unreadable(CourseError):
    """A submission in which no notebook can be graded."""


@dataclass(frozen=True, eq=False)
class Cell:
    """Cell ``number``, counted from 1. ``grading`` is its nbgrader metadata.

    ``ran_cleanly`` tells that it was saved as having run, with no error in its output.
    """

    number: int
    kind: str
    source: str
    id: str = ""
    grading: dict[str, Any] = field(default_factory=dict)
    tags: tuple[Any, ...] = ()
    outputs: tuple[Any, ...] = ()
    attachments: dict[str, Any] = field(default_factory=dict)
    ran_cleanly: bool = False

    @property
    def name(self) -> str:
        """Its nbgrader id, or ""."""
        return text(self.grading.get("grade_id"))

    @property
    def locked(self) -> bool:
        """Whether nbgrader holds it to be read-only."""
        protected = self.grading.get("grade") or self.grading.get("locked")
        return bool(protected and not self.grading.get("solution"))

    @property
    def checksum(self) -> str:
        """nbgrader's checksum, for which a student need not have nbgrader."""
        grade, solution = (bool(self.grading.get(key)) for key in ("grade", "solution"))
        worth = self.points if grade else ""
        content = f"{self.source}{self.kind}{grade}{solution}{self.locked}{self.name}{worth}"
        return hashlib.md5(content.encode(), usedforsecurity=False).hexdigest()

    @property
    def as_released(self) -> bool:
        """Whether it is untouched since its release, even if the master has changed since."""
        return self.checksum == self.grading.get("checksum")

    @property
    def points(self) -> float:
        """What its metadata says that it is worth."""
        points = self.grading.get("points")
        return float(points) if isinstance(points, int | float) and 0 <= points < 1e9 else 0.0


def read_cells(path: Path, most_mb: int) -> list[Cell]:
    """The cells of the notebook at ``path``. Raises Unreadable, with the cause."""
    size = path.stat().st_size
    if size > most_mb << 20:
        raise Unreadable(f"{path.name} has {size / 2**20:.1f} MB, over the limit of {most_mb} MB")
    if size == 0:
        raise Unreadable(f"{path.name} is empty")
    document = _document(path)
    sheets = _part(document.get("worksheets"), list) or [document]  # format 3 had worksheets
    found = [cell for sheet in sheets for cell in _part(_part(sheet, dict).get("cells"), list)]
    if not found:
        raise Unreadable(f"{path.name} has no cells")
    if len(found) > MOST_CELLS:
        raise Unreadable(f"{path.name} has more than {MOST_CELLS:,} cells")
    cells = [_cell(number, _part(cell, dict)) for number, cell in enumerate(found, start=1)]
    if sum(len(cell.source) for cell in cells if cell.kind == "code") > MOST_CHARACTERS:
        raise Unreadable(f"{path.name} has more than {MOST_CHARACTERS:,} characters of code")
    return cells


def language(path: Path) -> str:
    """The language of the notebook's kernel, in lower case. It is Python unless it says not."""
    metadata = _part(_document(path).get("metadata"), dict)
    kernel, info = (_part(metadata.get(key), dict) for key in ("kernelspec", "language_info"))
    return text(kernel.get("language") or info.get("name")).lower() or "python"


def text(value: object) -> str:
    """A notebook's string, or list of strings, as text that can be saved and compiled."""
    parts = value if isinstance(value, list) else [value]
    joined = "".join(part for part in parts if isinstance(part, str))
    joined = joined.replace("\r\n", "\n").replace("\r", "\n").replace("\0", "")
    return joined.encode(errors="replace").decode()


def _document(path: Path) -> dict[str, Any]:
    try:
        return _part(json.loads(_decode(path.read_bytes()), strict=False), dict)
    except (ValueError, RecursionError) as error:
        raise Unreadable(f"{path.name} is damaged, or is not a notebook ({error})") from None


def _cell(number: int, cell: dict[str, Any]) -> Cell:
    metadata = _part(cell.get("metadata"), dict)
    outputs = tuple(_part(cell.get("outputs"), list))
    return Cell(
        number,
        kind=text(cell.get("cell_type")) or "code",
        source=text(cell.get("source", cell.get("input"))),
        id=text(cell.get("id") or metadata.get("id")),  # Colab moves it into the metadata
        grading=_part(metadata.get("nbgrader"), dict),
        tags=tuple(_part(metadata.get("tags"), list)),
        outputs=outputs,
        attachments=_part(cell.get("attachments"), dict),
        ran_cleanly=bool(cell.get("execution_count")) and not any(map(_shows_error, outputs)),
    )


def _shows_error(output: object) -> bool:
    """A traceback, or a report of ``run_checks`` that tells of one."""
    fields = _part(output, dict)
    return "ename" in fields or " raised " in text(_part(fields.get("data"), dict).get("text/html"))


def _part(value: object, kind: type) -> Any:
    return value if isinstance(value, kind) else kind()


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")
