"""Reads dates and times. A time becomes an instant only once its zone is known."""

import functools
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import babel

ISO = re.compile(
    r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d(?::?\d\d)?)? ?([A-Za-z]\S*)?"
)
CLOCK = re.compile(r"(\d{1,2})[:.h](\d\d)(?::(\d\d))?\s*(?:([ap])\.?\s?m\.?|uhr|h)?$")
LANGUAGES = "en de fr es it pt nl ca gl da sv nb fi pl cs sk sl hu ro tr el ru uk id"


def zone_named(name: str) -> ZoneInfo:
    """The zone of a place. "EST" is refused, since it would be an hour off all summer."""
    if name == "UTC" or "/" in name:
        try:
            return ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            pass
    raise ValueError(f"{name!r} is not a time zone: name one like America/New_York, or UTC")


def zones_among(names: Sequence[object]) -> list[ZoneInfo]:
    """The zones that some of these settings name."""
    zones = []
    for name in names:
        with suppress(ValueError, ZoneInfoNotFoundError, OSError):
            zones.append(ZoneInfo(str(name)))
    return zones


def instants(time: datetime, zone: ZoneInfo) -> list[datetime]:
    """What ``time`` can mean, earliest first. There are two in the hour when the clocks change."""
    if time.tzinfo:
        return [time.astimezone(UTC)]
    return sorted({time.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1)})


def read_iso(text: str, zones: Sequence[ZoneInfo] = ()) -> datetime:
    """A time like "2027-02-05 23:59", with its offset or zone if it has one.

    An abbreviation such as CEST is understood only if one of ``zones`` used it at that time.
    """
    if not (found := ISO.fullmatch(text.strip())):
        raise ValueError(f"{text!r} is not a date and time like 2027-02-05 23:59:59")
    clock, offset, name = found.groups("")
    time = datetime.fromisoformat(clock + offset)
    if offset or not name:
        return time
    if name in ("UTC", "GMT"):
        return time.replace(tzinfo=UTC)
    for local in (time.replace(tzinfo=zone, fold=fold) for zone in zones for fold in (0, 1)):
        if local.tzname() == name:
            return local.astimezone(UTC)
    return instants(time, zone_named(name))[0]


def read_written(text: str) -> datetime:
    """A time in ISO form, or as Moodle writes it: "Friday, 5 February 2027, 11:59 PM".

    A date like 05/02/2027 is refused, because the order of its day and month is unknown.
    """
    if ISO.fullmatch(text.strip()):
        return read_iso(text)
    words = " ".join(text.casefold().split())
    if clock := CLOCK.search(words):
        date = words[: clock.start()]
        numbers = [int(digits) for digits in re.findall(r"\d+", date)]
        # The weekday comes before the month, and may spell another language's month.
        months = [_months()[word] for word in re.findall(r"[^\W\d]+", date) if word in _months()]
        if months and len(numbers) == 2 and max(numbers) > 1999:
            numbers = [max(numbers), months[-1], min(numbers)]
        if re.search(r"\b\d\d?\.\d\d?\.\d{4}\b", date):  # with periods, the day comes first
            numbers.reverse()
        if len(numbers) == 3 and numbers[0] > 1999:
            hour, minute, second = (int(part or 0) for part in clock.groups()[:3])
            hour = hour % 12 + 12 * (clock[4] == "p") if clock[4] else hour
            return datetime(numbers[0], numbers[1], numbers[2], hour, minute, second)
    raise ValueError(f"{text!r} is not a time that can be read safely, like 2027-02-05 23:59")


def duration(seconds: float) -> str:
    """A length of time in words, such as "2 days and 3 hours"."""
    days, rest = divmod(max(1, int(seconds)), 86_400)
    parts = {"day": days, "hour": rest // 3600, "minute": rest // 60 % 60, "second": rest % 60}
    words = [f"{count} {unit}{'s' * (count != 1)}" for unit, count in parts.items() if count]
    return " and ".join(words[:2])


@functools.cache
def _months() -> dict[str, int]:
    """The names of the months, less any that means two different ones."""
    meanings: dict[str, set[int]] = {}
    for language in LANGUAGES.split():
        forms = babel.Locale(language).months
        tables = [forms["format"]["wide"], forms["stand-alone"]["wide"]]
        tables += [forms["format"]["abbreviated"]] if language == "en" else []
        for table in tables:
            for number, name in table.items():
                word = re.findall(r"[^\W\d]+", name.casefold())[-1]
                meanings.setdefault(word, set()).add(number)
    return {word: min(numbers) for word, numbers in meanings.items() if len(numbers) == 1}
