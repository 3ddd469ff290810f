"""Finds when each collected submission was made. No time is ever made up."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from coursekit.classroom.gradebook.times import instants, read_written
from coursekit.classroom.lms.gradebook_file import Person, plain_key
from coursekit.classroom.lms.receipt import NEVER, UNKNOWN, Receipt
from coursekit.classroom.lms.table import readings
from coursekit.errors import CourseError


class Clock:
    """Times from the instructor's own list, else from Moodle's worksheet or the files' names."""

    def __init__(self, zone: ZoneInfo | None, listed: Path | None) -> None:
        self.zone, self.zone_used, self.zone_needed = zone, False, False
        self._listed = _listed_times(listed) if listed else {}
        self.unused = dict(self._listed)

    def time(
        self,
        student: str,
        receipt: Receipt,
        person: Person | None,
        notes: list[str],
        aliases: Sequence[str] = (),
    ) -> datetime | None:
        """The instant, with its offset. What is doubtful about it goes into ``notes``.

        The instructor's list may also know a group's work by one of its ``aliases``.
        """
        keys = [student, receipt.key, *(person.logins if person else ()), *aliases]
        if listed := [key.casefold() for key in keys if key.casefold() in self._listed]:
            self.unused = {key: time for key, time in self.unused.items() if key not in listed}
            return self._zoned(self._listed[listed[0]], notes)
        time = datetime.fromisoformat(receipt.clock) if receipt.clock else None
        if person and person.submitted.strip("-"):
            try:
                time = read_written(person.submitted)
            except ValueError as error:
                notes.append(f"line {person.row.line} of the worksheet: {error}")
        if time := time and self._zoned(time, notes):
            receipt.stamp = time.isoformat()
        return time

    def deadline(self, text: str) -> str:
        """A deadline in Moodle's worksheet, in ISO form with its offset."""
        if not text.strip("-"):
            return NEVER
        try:
            time = read_written(text, in_sentence=True)
        except ValueError:
            return UNKNOWN
        return instants(time, self.zone)[-1].isoformat() if self.zone else UNKNOWN

    def _zoned(self, time: datetime, notes: list[str]) -> datetime | None:
        if time.tzinfo:
            return time
        if self.zone is None:
            self.zone_needed = True
            return None
        self.zone_used = True
        first, *others = instants(time, self.zone)
        if others:
            notes.append(f"the clocks changed at {time:%Y-%m-%d %H:%M}: the earlier reading counts")
        return first.astimezone(self.zone)


def _listed_times(path: Path) -> dict[str, datetime]:
    """A student and a time on each line, perhaps under headings."""
    tables = readings(path)
    table = max(tables, key=lambda t: sum(len(row.cells) == 2 for row in t.rows), default=None)
    times: dict[str, datetime] = {}
    for row in table.rows if table else ():
        student, text = (row[1], row[0]) if ":" in row[0] else (row[0], row[1])
        if not times and not (student and any(map(str.isdigit, text))):
            continue
        try:
            time = read_written(text)
            if times.setdefault(plain_key(student), time) != time:
                raise ValueError(f"{student} has two times")
        except ValueError as error:
            raise CourseError(f"{path}, line {row.line}: {error}") from None
    if not times:
        raise CourseError(f"{path} needs lines like: 4021,2027-02-06 09:30")
    return times
