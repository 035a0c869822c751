"""Dates and clock times in English, Spanish and Portuguese, and their hours from the start of the horizon."""

import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, timezone, tzinfo
from typing import Any

from racs_env.support.errors import InputError, located, warn
from racs_env.support.spelling import fold

ORDERS = ("dmy", "mdy")
HOUR = timedelta(hours=1)
SERIAL_EPOCH = datetime(1899, 12, 30)
SERIALS = range(25_569, 73_051)  # spreadsheets' numbers for the days of 1970 to 2099
DAY_AND_MONTH = re.compile(r"(0?[1-9]|[12]\d|3[01])\.(0[1-9]|1[0-2])")  # 16.03, which is a number too

MONTHS = {
    spelling: number
    for number, names in enumerate(
        (
            *("january enero janeiro", "february febrero fevereiro", "march marzo marco", "april abril"),
            *("may mayo maio", "june junio junho", "july julio julho", "august agosto"),
            *("september septiembre setiembre setembro", "october octubre outubro"),
            *("november noviembre novembro", "december diciembre dezembro"),
        ),
        start=1,
    )
    for name in names.split()
    for spelling in (name, name[:3], name[:4])
}
_WEEKDAYS = (
    "monday tuesday wednesday thursday friday saturday sunday lunes martes miercoles jueves viernes sabado domingo "
    "segunda terca quarta quinta sexta"
)
_FILLERS = {
    *(spelling for name in _WEEKDAYS.split() for spelling in (name, name[:3], name[:4])),
    *"feira de del do a las la as at of the t st nd rd th o".split(),  # noqa: SIM905
}
_CLOCK = re.compile(
    r"(?<!\d)(?P<hour>\d{1,2})(?:[:h](?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?|(?= ?h| ?[ap]\.? ?m\b))"
    r"(?: ?(?:horas?|hrs?|hs?|min)\b\.?)?(?: ?(?P<half>[ap])\.? ?m\b\.?)?"
    r" ?(?P<zone>(?:z|utc|gmt)?(?:(?P<sign>[-+])(?P<east>\d\d?):?(?P<more>\d\d)?)?)(?![a-z\d])",
    re.ASCII,
)
_ELAPSED = re.compile(r"(?:(?:day|dia|d) ?(\d{1,4}),? +)?(\d{1,5}):([0-5]\d)(?::([0-5]\d))?", re.ASCII)


def elapsed(cell: Any) -> float | None:
    """The hours of `36:30`, of `day 2 12:30`, or of a spreadsheet's duration."""
    if isinstance(cell, timedelta):
        return cell / HOUR
    if isinstance(cell, str | time) and (match := _ELAPSED.fullmatch(fold(str(cell)))):
        day, hours, minutes, seconds = match.groups()
        return 24 * (int(day or 1) - 1) + int(hours) + int(minutes) / 60 + int(seconds or 0) / 3600
    return None


def readings(cell: Any) -> dict[str, datetime]:
    """The cell's moment under each order of day and month that makes it one. A date alone is its first minute."""
    if isinstance(cell, date):
        return dict.fromkeys(ORDERS, datetime.fromisoformat(cell.isoformat()))
    if not isinstance(cell, str) or len(cell) > 100:
        return {}
    with suppress(ValueError):
        return dict.fromkeys(ORDERS, datetime.fromisoformat(cell))
    text, found = " ".join(fold(cell).split()), {}
    clock = _CLOCK.search(text)
    words = re.findall(r"\d+|[^\d\s,./-]+", text[: clock.start()] + " " + text[clock.end() :] if clock else text)
    for order in ORDERS:
        with suppress(ValueError, OverflowError):
            found[order] = _at(_day(words, order), clock)
    return found


def _day(words: list[str], order: str) -> datetime:
    months = [MONTHS[word] for word in words if word in MONTHS]
    numbers = [word for word in words if word not in MONTHS and word not in _FILLERS]
    if months and len(numbers) == 2:  # the last, since "mar" may be Tuesday
        month, (day, year) = str(months[-1]), numbers[::-1] if len(numbers[0]) == 4 else numbers
    elif numbers and len(numbers[0]) == 4:
        year, month, day = numbers
    else:
        day, month, year = numbers if order == "dmy" else (*numbers[1::-1], *numbers[2:])
    if len(year) not in (2, 4):
        raise ValueError(year)
    return datetime(int(year) + 2000 * (len(year) == 2), int(month), int(day))


def _at(day: datetime, clock: re.Match[str] | None) -> datetime:
    if clock is None:
        return day
    hour, minute, second = (float((clock[part] or "0").replace(",", ".")) for part in ("hour", "minute", "second"))
    if max(minute, second) >= 60 or (hour, minute, second) > ((12, 60, 0) if clock["half"] else (24, 0, 0)):
        raise ValueError(clock[0])
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"] == "p")
    if clock["zone"]:
        east = timedelta(hours=int(clock["east"] or 0), minutes=int(clock["more"] or 0))
        day = day.replace(tzinfo=timezone(-east if clock["sign"] == "-" else east))
    return day + timedelta(hours=hour, minutes=minute, seconds=second)


def settled(cell: Any, found: dict[str, datetime], order: str | None, likely: Collection[str] = ()) -> datetime:
    """The reading that `order` asks for, or else the one that all the file's dates agree on."""
    if not found or (order and order not in found):
        expected = f"a date in the order {order}" if found else "a number of hours, or a date such as 2026-03-31 14:30"
        raise InputError(f"{cell!r} is not {expected}")
    if order or (len(found) == 2 and found["dmy"] == found["mdy"]):
        return found[order or "dmy"]
    if len(likely) > 1:
        raise InputError("some dates have the day first, and some the month; --dates dmy or mdy shows the odd ones")
    if len(found) == 1 or likely:
        return found[next(iter(likely or found))]
    if re.search(r"\d\.\d\d?\.\d", cell):  # nobody writes the month first with dots
        return found["dmy"]
    either = f"{found['dmy']:%d %B} or {found['mdy']:%d %B}"
    raise InputError(f"{cell!r} is ambiguous: it could be {either}; give --dates dmy or --dates mdy")


def moment(given: Any, order: str | None = None) -> datetime:
    """The start of the horizon, from a flag or an argument."""
    with located("start"):
        if not (found := readings(given.strip() if isinstance(given, str) else given)):
            raise InputError(f"{given!r} is not a date such as 2026-03-31 00:00")
        if not 1900 <= (start := settled(given, found, order)).year <= 2200:
            raise InputError(f"the year {start.year} is not between 1900 and 2200")
        return start


def from_serial(days: float) -> datetime:
    """To the second, or to the minute if it is within a second of one, since such numbers are often cut short."""
    seconds, whole_minutes = round(days * 86_400), 60 * round(days * 1440)
    return SERIAL_EPOCH + timedelta(seconds=whole_minutes if abs(seconds - whole_minutes) <= 1 else seconds)


def in_zone(at: datetime, zone: tzinfo) -> datetime:
    """With a fixed offset, since Python subtracts two times of one zone as if its clocks never changed."""
    first, second = (at.replace(tzinfo=zone, fold=which) for which in (0, 1))
    if first.utcoffset() != second.utcoffset():
        warn(f"the clocks of {zone} change around {at:%Y-%m-%d %H:%M}, which was read as before the change")
    return first.replace(tzinfo=timezone(first.utcoffset() or timedelta()))


@dataclass(frozen=True)
class Clock:
    """Between moments and hours of the horizon. Without a `start`, days are numbered from 1."""

    start: datetime | None = None

    def hours(self, when: datetime) -> float:
        """A moment without an offset from UTC has the start's."""
        if self.start is None:
            raise InputError(f"it is the date {when:%Y-%m-%d}; say when the horizon begins, with --start")
        if when.tzinfo and not self.start.tzinfo:
            raise InputError("the times have several offsets from UTC; give --start one too, as in 2026-03-31T00:00Z")
        return (when.replace(tzinfo=when.tzinfo or self.start.tzinfo) - self.start) / HOUR

    def text(self, hours: float) -> str:
        return when if isinstance(when := self.time(hours), str) else f"{when:%Y-%m-%d %H:%M}"

    def time(self, hours: float) -> datetime | str:
        seconds = round(3600 * hours)
        if self.start is not None:
            return self.start.replace(tzinfo=None) + timedelta(seconds=seconds)
        day, rest = divmod(seconds, 86_400)
        return f"day {day + 1} {rest // 3600:02}:{rest // 60 % 60:02}" + f":{rest % 60:02}" * bool(rest % 60)
