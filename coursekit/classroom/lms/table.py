"""A CSV file as a spreadsheet saved it, in which single cells can change and no other byte does."""

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from coursekit.errors import CourseError

MOST_BYTES = 50_000_000
DELIMITERS = ",;\t|"
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}


@dataclass(frozen=True)
class Row:
    """``cells`` are trimmed and unquoted, and ``spans`` say where each stands in the text."""

    line: int
    cells: tuple[str, ...]
    spans: tuple[tuple[int, int], ...]

    def __getitem__(self, column: int | None) -> str:
        return self.cells[column] if column is not None and column < len(self.cells) else ""


@dataclass(frozen=True)
class Table:
    """The rows that are not empty, if cells are parted by ``delimiter``."""

    text: str
    encoding: str
    delimiter: str
    rows: tuple[Row, ...]

    def exact(self, row: Row, column: int) -> str:
        """A cell as the LMS wrote it, for an importer that compares it byte for byte."""
        text = self.text[slice(*row.spans[column])].strip() if column < len(row.spans) else ""
        if len(text) > 1 and text[0] == text[-1] == '"':
            text = text[1:-1].replace('""', '"').strip()
        with suppress(UnicodeError):  # a spreadsheet may have opened UTF-8 as cp1252
            text = text.encode("cp1252").decode()
        return unicodedata.normalize("NFC", text)

    def changed(self, column: int, values: dict[Row, str]) -> bytes:
        """The file with these values in ``column``, each quoted as the cell before it was."""
        pieces, done = [], 0
        for row in sorted(values, key=lambda row: row.line):
            missing = max(0, column + 1 - len(row.spans))
            start, end = (row.spans[-1][1],) * 2 if missing else row.spans[column]
            all_quoted = all(self.text.startswith('"', at) for at, to in row.spans if at < to)
            quoted = all_quoted or self.text[start:end].lstrip().startswith('"')
            value = f'"{values[row]}"' if quoted or self.delimiter in values[row] else values[row]
            pieces += [self.text[done:start], self.delimiter * missing, value]
            done = end
        return "".join([*pieces, self.text[done:]]).encode(self.encoding, "surrogateescape")


def readings(path: Path, encoding: str | None = None) -> list[Table]:
    """The file under each delimiter that it holds. Its headings will tell which is right."""
    if not path.is_file():
        raise CourseError(f"there is no file {path}")
    if path.stat().st_size > MOST_BYTES:
        raise CourseError(f"{path} is too large for a gradebook")
    data = path.read_bytes()
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise CourseError(f"{path} is a workbook or a zip: download or save it as CSV")
    encoding = encoding or _encoding(data)
    try:
        text = data.decode(encoding, "surrogateescape")
        if text.encode(encoding, "surrogateescape") != data:
            raise CourseError(f"{path} would change if it were saved as {encoding}")
    except (LookupError, UnicodeError) as error:
        raise CourseError(f"{path} cannot be read as {encoding}: {error}") from None
    return [Table(text, encoding, d, _rows(text, d)) for d in DELIMITERS if d in text]


def number(cell: str) -> float | None:
    """The value of "87.5", "87,5" or "1.000,00", or None if it is not a number."""
    cell = re.sub("[٫۔]", ".", re.sub(r"[\s'’]", "", cell))  # the decimal marks of Arabic script
    if re.fullmatch(r"\d([.,]\d+)?[eE][+-]?\d\d?", cell):
        return float(cell.replace(",", "."))
    if not re.fullmatch(r"[+-]?\d[\d.,]*", cell):
        return None
    whole, fraction = re.split(r"[.,](?=\d*$)", cell) if re.search("[.,]", cell) else (cell, "")
    return float(f"{re.sub('[.,]', '', whole)}.{fraction}")


def words(text: str) -> list[str]:
    """The words and numbers of ``text``, without case or accents."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    bare = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))
    return re.findall(r"[^\W_]+", bare)


def as_text(value: object) -> object:
    """A spreadsheet would run text that starts like a formula."""
    risky = isinstance(value, str) and re.match(r"\s*[=+\-@＝＋－＠]|[\t\r]", value)
    return f"'{value}" if risky else value


def for_spreadsheet(rows: Iterable[Iterable[object]]) -> bytes:
    """A CSV file that Excel opens rightly. Without the byte-order mark it garbles accents."""
    file = io.StringIO()
    csv.writer(file).writerows(map(as_text, row) for row in rows)
    text = file.getvalue()
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", "replace")


def _encoding(data: bytes) -> str:
    """A wrong guess at a legacy code page garbles names on the screen, but no byte of the file."""
    for mark, encoding in MARKS.items():
        if data.startswith(mark):
            return encoding
    if data[:200].count(0) > len(data[:200]) / 10:
        return "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def _rows(text: str, delimiter: str) -> tuple[Row, ...]:
    """Python's csv module forgets which cells were quoted, and where they stood."""
    d = re.escape(delimiter)
    cell = re.compile(rf'( *"((?:[^"]|"")*+)" *|[^{d}\r\n]*)({d}|\r*\n|\r|\Z)')
    rows, cells, spans = [], [], []
    line = first_line = 1
    for found in cell.finditer(text, len(text) - len(text.lstrip("\ufeff"))):
        value = found[1] if found[2] is None else found[2].replace('""', '"')
        cells.append(unicodedata.normalize("NFKC", value).strip().strip("\0\u200b\ufeff"))
        spans.append(found.span(1))
        line += len(re.findall(r"\r*\n|\r", found[0]))
        if found[3] != delimiter:
            rows += [Row(first_line, tuple(cells), tuple(spans))] if any(cells) else []
            cells, spans, first_line = [], [], line
    return tuple(rows)
