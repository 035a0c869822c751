"""Departures whose day is apart from their time of day: a date, a day's number, or days of the week."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

from racs_env.io import header, numbers, times
from racs_env.io import timetable_cells as cells
from racs_env.io.airport_cells import zone_of
from racs_env.io.sheet import Sheet
from racs_env.io.time_columns import assumed_utc, clock_marks, doubt_clock
from racs_env.io.units import words_of
from racs_env.support.errors import InputError, warn
from racs_env.support.spelling import fold

_LEAVING = "departure|departs|depart|dep|std|etd|salida|partida|saida"
_ASIDE = {"of", "de", "del", "do", "da", "la", "the", "scheduled", "sched", "flight", "flt", "vuelo", "voo"}
_ASIDE |= header.LOCAL | header.UTC
TITLES = {  # the first that a table has gives the day
    "date": re.compile(rf"({_LEAVING})?(date|fecha|data)({_LEAVING})?"),
    "weekdays": re.compile(
        r"weekdays?|(days?|dias?)(week|semana)|dow|freq(uency|uencia)?|frecuencia|dias|(operating|op|ops)?days"
        r"|(days?|dias)(operation|operacion|operacao|ops?)"
    ),
    "day": re.compile(rf"({_LEAVING})?(day|dia)({_LEAVING})?"),
}
TIME_TITLE = re.compile(rf"({_LEAVING})(time|hora|horario)?|(time|hora|horario)({_LEAVING})?")
_VALID = "effective|eff|valid|validity|period|vigencia|vigente|valido"
FIRST_DAY = re.compile(rf"({_VALID})(from|start|date|desde|inicio)?|(start|from|first)date")
LAST_DAY = re.compile(rf"({_VALID})(to|until|end|hasta|ate|fin|fim)|(end|to|last)date|disc(ontinued?)?(date)?|until")
_MONDAY = datetime(2001, 1, 1)  # stands in for the start of an undated horizon
_NOT_FLOWN = ("", "-", ".", "0", "no", "n", "false", "none")


def titled(titles: Mapping[int, Any], pattern: re.Pattern[str]) -> list[int]:
    """The positions of those that match, but for words that only qualify them."""
    keys = {i: "".join(word for word in words_of(title) if word not in _ASIDE) for i, title in titles.items()}
    return [i for i, key in keys.items() if pattern.fullmatch(key)]


class DaysApart:
    """Finds the days of a sheet's departures. `named` has the user's own titles, by the keys of `TITLES`."""

    def __init__(self, sheet: Sheet, named: Mapping[str, str]) -> None:
        self.sheet, self.kind, self.position = sheet, "", -1
        self.marked = {
            i: cells.WEEKDAYS[key] for i, t in sheet.others.items() if (key := fold(str(t))) in cells.WEEKDAYS
        }
        for kind, title in named.items():
            if not (found := [i for i, other in sheet.others.items() if words_of(other) == words_of(title)]):
                raise InputError(f"no other column is called {title!r}, as --column {kind} has it")
            self.kind, self.position = kind, found[0]
        for kind, pattern in TITLES.items():
            if not self.kind and (found := titled(sheet.others, pattern)):
                self.kind, self.position = kind, found[0]
        if not self.kind and len(self.marked) > 2:
            self.kind = "marks"
        if not self.kind and any(map(cells.weekday_and_clock, set(sheet.cells("departure")))):
            self.kind = "within"
        self.recurs = False

    def are_needed(self) -> bool:
        """Not if each departure has its day in it."""
        return bool(self.kind) and not all(map(_has_day, set(self.sheet.cells("departure")) - {None}))

    def hours(self, horizon_h: float, start_column: str) -> tuple[datetime | None, list[list[float]]]:
        """The start, and each row's departures: one, or for days of the week all that are within the horizon."""
        sheet, (start, _) = self.sheet, self.sheet.hours(start_column=start_column)
        beside = {*words_of(sheet.others.get(self.position))} & (header.LOCAL | header.UTC)
        if not (marks := clock_marks(sheet, "departure") or beside):
            doubt_clock(sheet, "departure")
        four_digits = any(map(cells.has_four_digits, set(sheet.cells("departure"))))

        def clock_of(cell: Any) -> time:
            within = self.kind == "within" and cells.weekday_and_clock(cell)
            return cells.time_of_day(within[1] if within else cell, four_digits=four_digits)

        clocks = sheet.read("departure", clock_of)
        if start is None and (marks & header.LOCAL):
            raise InputError("its times are local, and so need a date: say when the horizon begins, with --start")
        if start and not start.tzinfo and (marks or any(clock and clock.tzinfo for clock in clocks)):
            start = assumed_utc(sheet, start)
        from_start, found = times.Clock(start or _MONDAY.replace(tzinfo=UTC)), list[list[float]]()
        days_of, is_valid = self._reader(start, horizon_h), self._validity(start)
        for i, (clock, origin) in enumerate(zip(clocks, sheet.cells("origin"), strict=True)):
            try:
                moments = (
                    [datetime.combine(day, clock) for day in days_of(i) if is_valid(i, day)] if clock and origin else []
                )
                if marks and not (clock and clock.tzinfo):
                    moments = [times.in_zone(at, zone_of(origin) if marks & header.LOCAL else UTC) for at in moments]
                hours = [from_start.hours(at) for at in moments]
            except InputError as error:
                sheet.refuse(i, str(error))
                hours = []
            found.append([hour for hour in hours if 0 <= hour < horizon_h or not self.recurs])
        if self.recurs and start is None:
            warn("it has days of the week, and hour 0 was taken to be Monday 00:00; --start gives another")
        return start, found

    def _validity(self, start: datetime | None) -> Callable[[int, date], bool]:
        """Whether a row applies on a date. A weekly timetable may have rows for several seasons."""
        sheet, ends = self.sheet, list[Sequence[Any]]()
        for pattern in (FIRST_DAY, LAST_DAY):
            found = titled(sheet.others, pattern)
            ends.append(sheet.other_cells(found[0]) if found else [None] * len(sheet))
        dated = {cell: times.readings(cell) for cells in ends for cell in set(cells) - {None}}
        likely = numbers.evidence(dated.values())

        def day_of(cell: Any, otherwise: date) -> date:
            return (
                otherwise
                if cell is None
                else _needing(start, times.settled(cell, dated[cell], sheet.conventions.dates, likely))
            )

        return lambda i, day: not self.recurs or day_of(ends[0][i], day) <= day <= day_of(ends[1][i], day)

    def _reader(self, start: datetime | None, horizon_h: float) -> Callable[[int], list[date]]:
        """From a row's position to the dates on which it flies."""
        sheet, first = self.sheet, (start or _MONDAY).date()
        own = sheet.other_cells(self.position) if self.kind in TITLES else sheet.cells("departure")
        marked = {day: sheet.other_cells(i) for i, day in self.marked.items()}
        dated = {cell: times.readings(cell) for cell in set(own)} if self.kind in ("date", "day") else {}
        likely = numbers.evidence(dated.values())
        # A local date may be a day either side of the start's.
        span = [first + timedelta(days) for days in range(-1, math.ceil(horizon_h / 24) + 2)]

        def on(weekdays: Iterable[int]) -> list[date]:
            self.recurs = True
            return [day for day in span if day.weekday() in weekdays]

        def days(i: int) -> list[date]:
            cell = own[i]
            if self.kind == "marks":
                return on({day for day, marks in marked.items() if fold(str(marks[i])) not in _NOT_FLOWN})
            if self.kind == "within":
                if not (both := cells.weekday_and_clock(cell)):
                    raise InputError(f"{cell!r} lacks the day of the week, which other departures have")
                return on(both[0])
            if cell is None:
                raise InputError(f"its {sheet.others[self.position]!r} is empty")
            number = re.fullmatch(r"(?:d(?:ay|ia)? ?)?(\d{1,5})(?:\.0)?", fold(str(cell))) if dated else None
            if number and int(number[1]) in times.SERIALS:
                return [_needing(start, times.from_serial(int(number[1])))]
            if number and self.kind == "day":
                if first.weekday():
                    doubt = "may count from the start or from Monday; give dates, or call the column weekday"
                    raise InputError(f"day {cell!r} {doubt}")
                return [first + timedelta(int(number[1]) - 1)]
            if dated.get(cell) or (self.kind == "date" and re.search(r"\d", str(cell))):
                return [_needing(start, times.settled(cell, dated[cell], sheet.conventions.dates, likely))]
            return on(cells.weekdays(cell))

        return days


def _has_day(cell: Any) -> bool:
    if isinstance(cell, int | float):
        return math.isfinite(cell) and int(cell) in times.SERIALS
    if isinstance(cell, date):
        return cell.year > 1904  # a spreadsheet may put a bare time on the first day of its calendar
    text = fold(str(cell))
    return bool(re.match(r"d(ay|ia)? ?\d|\d{5}[.,]\d", text) or (len(text) > 9 and times.readings(cell)))


def _needing(start: datetime | None, day: datetime) -> date:
    if start is None:
        raise InputError(f"it is the date {day:%Y-%m-%d}; say when the horizon begins, with --start")
    return day.date()
