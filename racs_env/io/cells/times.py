"""Dates and clock times in English, Spanish and Portuguese, and their hours from the start of the horizon."""

import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta, timezone
from typing import Any, NamedTuple

from racs_env.io.cells.kinds import as_text
from racs_env.support.errors import InputError, located
from racs_env.support.spelling import fold

ORDERS = ("dmy", "mdy")
HOUR = timedelta(hours=1)
SERIAL_EPOCH = datetime(1899, 12, 30)
SERIALS = range(25_569, 73_051)  # spreadsheets' numbers for the days of 1970 to 2099

_MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro",
)
MONTHS = {
    spelling: number
    for names in _MONTH_NAMES
    for number, name in enumerate(names.split(), start=1)
    for spelling in (name, name[:3], name[:4])
} | {"setiembre": 9}
_FILLER = re.compile(
    r"(mon|tue|wed|thu|fri|sat|sun|lun|martes|mie|jue|vie|sab|dom|seg|ter|qua|qui|sex)[a-z]*"
    r"|feira|del?|do|a[st]?|las?|of?|the?|t|st|nd|rd"
)
_CLOCK = re.compile(
    r"(?<!\d)(?P<hour>\d{1,2})(?:[:h](?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?|(?= ?h| ?[ap]\.? ?m\b))"
    r"(?: ?(?:horas?|hrs?|hs?|min)\b\.?)?(?: ?(?P<half>[ap])\.? ?m\b\.?)?"
    r" ?(?P<zone>(?:z|utc|gmt)?(?:(?P<sign>[-+])(?P<east>[01]?\d):?(?P<more>[0-5]\d)?)?)(?![a-z\d])",
    re.ASCII,
)
_DAYS_LATER = re.compile(r"(.*\d.*?) ?\(?(?<!utc)(?<!gmt)([-+]\d)\)?")
NEXT_DAY = re.compile(r"(.*:\d\d ?)?\+[12]")  # as airlines write it. An offset from UTC is +01:00
_ELAPSED = re.compile(r"(?:(?:day|dia|d) ?(\d{1,4}),? +)?(\d{1,5}):([0-5]\d)(?::([0-5]\d))?", re.ASCII)


class TimeOfDay(NamedTuple):
    """The `hours` may run past midnight, as in `26:00`. `days` is the 1 of `01:30+1`."""

    hours: float
    zone: timezone | None = None
    days: int = 0

    def on(self, day: date) -> datetime:
        return datetime(day.year, day.month, day.day, tzinfo=self.zone) + timedelta(self.days, hours=self.hours)


def time_of_day(text: str) -> TimeOfDay:
    """Of `07:55`, `7:55 pm`, `07.55`, `0755`, `0755Z` or `01:30+1`."""
    clock = re.sub(r"^(\d\d?)\.?([0-5]\d)(?![\d:])", r"\1:\2", fold(text))
    later = _DAYS_LATER.fullmatch(clock)
    match = _CLOCK.fullmatch(later[1] if later else clock)
    if not match or int(match["hour"]) > (12 if match["half"] else 47):
        raise InputError(f"{text!r} is not a time of day")
    return _of_match(match)._replace(days=int(later[2]) if later else 0)


def _of_match(clock: re.Match[str]) -> TimeOfDay:
    hour = int(clock["hour"])
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    seconds = 60 * int(clock["minute"] or 0) + float((clock["second"] or "0").replace(",", "."))
    east = timedelta(hours=int(clock["east"] or 0), minutes=int(clock["more"] or 0))
    zone = timezone(-east if clock["sign"] == "-" else east) if clock["zone"] else None
    return TimeOfDay(hour + seconds / 3600, zone)


def elapsed(cell: Any) -> float | None:
    """The hours of `36:30` or of `day 2 12:30`."""
    match = isinstance(cell, str) and _ELAPSED.fullmatch(fold(cell))
    if not match:
        return None
    day, hours, minutes, seconds = match.groups()
    return 24 * (int(day or 1) - 1) + int(hours) + int(minutes) / 60 + int(seconds or 0) / 3600


def has_time(cell: Any) -> bool:
    """Whether a cell that is a date has a time of day too."""
    if not isinstance(cell, str):
        return isinstance(cell, datetime)
    return bool(re.search(r"\d[T:]\d|-\d\d \d", cell) or _CLOCK.search(fold(cell)))


def readings(cell: Any) -> dict[str, datetime]:
    """The cell's moment under each order of day and month that makes it one. A date alone is its first minute."""
    if isinstance(cell, date):
        return dict.fromkeys(ORDERS, datetime.fromisoformat(cell.isoformat()))
    if not isinstance(cell, str) or len(cell) > 100:
        return {}
    with suppress(ValueError):
        return dict.fromkeys(ORDERS, datetime.fromisoformat(cell))
    text = " ".join(fold(cell).split())
    time = TimeOfDay(0)
    clock = _CLOCK.search(text)
    if clock:
        time = _of_match(clock)
        if NEXT_DAY.fullmatch(clock["zone"]):
            time = TimeOfDay(time.hours, days=int(clock["zone"]))
        if time.hours > 24 or (clock["half"] and int(clock["hour"]) > 12):
            return {}
        text = f"{text[: clock.start()]} {text[clock.end() :]}"
    words = [word for word in re.findall(r"\d+|[^\d\s,./-]+", text) if not _FILLER.fullmatch(word)]
    found = {}
    for order in ORDERS:
        with suppress(ValueError, OverflowError):
            found[order] = time.on(_day(words, order))
    return found


def date_readings(cell: Any, epoch: datetime = SERIAL_EPOCH) -> dict[str, datetime]:
    """Of a cell that can be nothing but a date, and so may be a spreadsheet's number for one."""
    text = as_text(cell)
    serial = re.fullmatch(r"(\d{5})([.,]\d+)?", text)
    if serial and int(serial[1]) in SERIALS:
        return dict.fromkeys(ORDERS, from_serial(float(text.replace(",", ".")), epoch))
    return readings(text)


def _day(words: list[str], order: str) -> date:
    months = [MONTHS[word] for word in words if word in MONTHS]
    numbers = [word for word in words if word not in MONTHS]
    if months and len(numbers) == 2:
        month = str(months[-1])  # an earlier "mar" is Tuesday
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    elif numbers and len(numbers[0]) == 4:
        year, month, day = numbers
    elif order == "dmy":
        day, month, year = numbers
    else:
        month, day, year = numbers
    if len(year) not in (2, 4):
        raise ValueError(year)
    return date(int(year) + (2000 if len(year) == 2 else 0), int(month), int(day))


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


def from_serial(days: float, epoch: datetime) -> datetime:
    """To the second, or to the minute if it is within a second of one, since such numbers are often cut short."""
    seconds = round(days * 86_400)
    whole_minutes = 60 * round(days * 1440)
    return epoch + timedelta(seconds=whole_minutes if abs(seconds - whole_minutes) <= 1 else seconds)


def moment(given: Any, order: str | None = None) -> datetime:
    """The start of the horizon, from a flag or an argument."""
    with located("start"):
        found = readings(given.strip() if isinstance(given, str) else given)
        if not found or NEXT_DAY.fullmatch(str(given)):
            raise InputError(f"{given!r} is not a date such as 2026-03-31 00:00, or 2026-03-31T00:00+01:00")
        start = settled(given, found, order)
        if not 1900 <= start.year <= 2200:
            raise InputError(f"the year {start.year} is not between 1900 and 2200")
        return start


def agreed_start(starts: dict[str, datetime | None]) -> datetime | None:
    """The start of the horizon, from all that state one. One that has no offset from UTC takes another's."""
    stated = [(source, start) for source, start in starts.items() if start]
    stated.sort(key=lambda pair: pair[1].tzinfo is None)
    for source, start in stated[1:]:
        first_source, first = stated[0]
        if start.replace(tzinfo=start.tzinfo or first.tzinfo) != first:
            both = f"{first_source} says {first.isoformat(' ')}, but {source} says {start.isoformat(' ')}"
            raise InputError(f"the horizon has two starts: {both}; drop --start, or import the cargo with that --start")
    return stated[0][1] if stated else None


@dataclass(frozen=True)
class Clock:
    """Between moments and hours of the horizon. Without a `start`, days are numbered from 1."""

    start: datetime | None = None

    def hours(self, when: datetime) -> float:
        """A moment without an offset from UTC has the start's."""
        if self.start is None:
            raise InputError(f"it is the date {when:%Y-%m-%d}; say when the horizon begins, with --start")
        if when.tzinfo and not self.start.tzinfo:
            example = f"--start {self.start:%Y-%m-%dT%H:%M}Z, or -03:00 in place of the Z"
            raise InputError(f"its time zone is known, so the start needs its offset from UTC too; give {example}")
        return (when.replace(tzinfo=when.tzinfo or self.start.tzinfo) - self.start) / HOUR

    def text(self, hours: float) -> str:
        when = self.time(hours)
        return when if isinstance(when, str) else f"{when:%Y-%m-%d %H:%M}"

    def time(self, hours: float) -> datetime | str:
        seconds = round(3600 * hours)
        if self.start is not None:
            return self.start.replace(tzinfo=None) + timedelta(seconds=seconds)
        day, rest = divmod(seconds, 86_400)
        text = f"day {day + 1} {rest // 3600:02}:{rest // 60 % 60:02}"
        return f"{text}:{rest % 60:02}" if rest % 60 else text
