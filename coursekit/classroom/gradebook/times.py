"""Reads dates and times. A time becomes an instant only once its zone is known."""

import functools
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import babel

ISO = re.compile(
    r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d(?::?\d\d)?)? ?([A-Za-z]\S*)?"
)
CLOCK = re.compile(r"(?<![\d:.])(\d\d?)(?:[:.h]|[时時시] ?)(\d\d)(?:[:.](\d\d))?(?![\d:]|\.\d)")
CLOCK_WORDS = re.compile(r"\W*(uhr|uur|h|hs|hrs|val|ч|น|分|분|\(e\)(an|tan))?\W*")
LANGUAGES = (
    "en de fr es it pt nl ca gl da sv nb fi pl cs sk sl hu ro tr el ru uk id eu lt lv et hr bg sr "
    "sr_Latn bs mk sq is ga cy af ms fil sw he ar ar_SY ur fa hi bn ta th kk ka hy az ko ja zh"
)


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


def read_written(text: str, in_sentence: bool = False) -> datetime:
    """A time in ISO form, or as Moodle writes it: "Friday, 5 February 2027, 11:59 PM".

    A date like 05/02/2027 is refused, because the order of its day and month is unknown. So is a
    word after the time, which could be a zone, unless the time stands ``in_sentence``.
    """
    if ISO.fullmatch(text.strip()):
        return read_iso(text)
    words = _plain(text)
    for clock in list(CLOCK.finditer(words))[-1:]:
        before, after = words[: clock.start()].strip(), words[clock.end() :].strip()
        hour, minute, second = (int(part or 0) for part in clock.groups())
        for name, afternoon in _day_periods():
            follows = re.match(rf"{name}(?!\w)", after)
            if follows or (not name.isascii() and re.search(rf"(?<![^\W\d]){name}$", before)):
                after = after[follows.end() :] if follows else after
                hour = hour % 12 + 12 * afternoon if hour <= 12 else hour
                break
        if (in_sentence or CLOCK_WORDS.fullmatch(after)) and (day := _day(before)):
            return day.replace(hour=hour, minute=minute, second=second)
    raise ValueError(f"{text!r} is not a time that can be read safely, like 2027-02-05 23:59")


def duration(seconds: float) -> str:
    """A length of time in words, such as "2 days and 3 hours"."""
    days, rest = divmod(max(1, int(seconds)), 86_400)
    parts = {"day": days, "hour": rest // 3600, "minute": rest // 60 % 60, "second": rest % 60}
    words = [f"{count} {unit}{'s' * (count != 1)}" for unit, count in parts.items() if count]
    return " and ".join(words[:2])


def _plain(text: str) -> str:
    """Without case, odd spaces, or the marks that set the direction of writing."""
    shown = (c for c in unicodedata.normalize("NFKC", text) if unicodedata.category(c) != "Cf")
    return " ".join("".join(shown).casefold().split())


def _day(text: str) -> datetime | None:
    """A word may be different months in different languages. The weekday then tells which."""
    numbers = [int(digits) for digits in re.findall(r"\d+", text)]
    if re.search(r"\b\d\d?\. ?\d\d?\. ?\d{4}\b", text):  # with periods, the day comes first
        numbers.reverse()
    if len(numbers) == 3 and (marked := re.search(r"(\d+) ?[월月]", text)):
        numbers.remove(int(marked[1]))
        numbers = [max(numbers), int(marked[1]), min(numbers)]
    if len(numbers) == 3 and numbers[0] > 1999:
        return datetime(numbers[0], numbers[1], numbers[2])
    if len(numbers) != 2 or not 1999 < max(numbers) < 2200:
        return None
    readings: dict[int, set[datetime]] = {}
    for language in LANGUAGES.split():
        months, weekdays = _calendar(language)
        for pattern, month in months:
            with suppress(ValueError):
                if found := pattern.search(text):
                    day = datetime(max(numbers), month, min(numbers))
                    if weekdays[day.weekday()] in text:
                        return day
                    readings.setdefault(len(found[0]), set()).add(day)
                    break
    longest = readings[max(readings)] if readings else set()
    return longest.pop() if len(longest) == 1 else None


@functools.cache
def _calendar(language: str) -> tuple[list[tuple[re.Pattern[str], int]], dict[int, str]]:
    """The months, the longest name first, and the weekdays. A long name may take an ending."""
    locale = babel.Locale.parse(language)
    names = {
        _plain(name).rstrip("."): (number, "" if width == "wide" and len(name) > 4 else r"(?!\w)")
        for width in ("abbreviated", "wide")
        for context in ("format", "stand-alone")
        for number, name in locale.months[context][width].items()
    }
    months = [
        (re.compile(rf"(?<![^\W\d]){re.escape(name)}{names[name][1]}"), names[name][0])
        for name in sorted(names, key=len, reverse=True)
    ]
    return months, {day: _plain(name) for day, name in locale.days["format"]["wide"].items()}


@functools.cache
def _day_periods() -> list[tuple[str, bool]]:
    """A pattern for each way to write AM or PM, and whether it is PM."""
    names = {"a.m.": False, "p.m.": True, "ش": True, "πμ": False, "μμ": True}
    for language in LANGUAGES.split():
        periods = babel.Locale.parse(language).day_periods["format"]
        for width in ("abbreviated", "wide"):
            halves = {half: periods.get(width, {}).get(half) for half in ("am", "pm")}
            names |= {_plain(name): half == "pm" for half, name in halves.items() if name}
    longest = sorted(names, key=len, reverse=True)
    return [(re.escape(name).replace("\\.", "\\.? ?"), names[name]) for name in longest]
