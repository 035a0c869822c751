"""When curfews and maintenance begin and end: once, or every day or week.

Clock times are local, unless they name a zone. One that the clocks skip or repeat is on the clock before the change.
"""

import math
import re
from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta
from functools import partial
from typing import Any, NamedTuple

from racs_env.io.cells import times, weekdays, zones
from racs_env.io.cells.kinds import as_digits, as_title
from racs_env.io.tables.reader import TableReader
from racs_env.io.tables.time_columns import TimeColumns
from racs_env.io.wrapping import wrapped
from racs_env.problem.network import Network
from racs_env.support.errors import InputError
from racs_env.support.spelling import fold

DECIMALS_H = 4
_DAYS_BEFORE = 9  # a weekly span that began so long before hour 0 is over by then


class _Recurring(NamedTuple):
    """A time of day, on these days of the week if it names any."""

    time: times.TimeOfDay
    days: frozenset[int] | None = None


_Edge = float | datetime | _Recurring  # hours from the start, a moment, or a time that recurs


class SpanTimes:
    """`hours` has each row's spans within the horizon. If they are `is_nightly`, a time needs no day."""

    def __init__(self, table: TableReader, network: Network, airports: Sequence[Any], *, is_nightly: bool) -> None:
        self.table = table
        self.network = network
        self.is_nightly = is_nightly
        self.columns = TimeColumns(table)
        self.clock = times.Clock(network.start_time)
        if "to" not in table and "duration" not in table:
            table.complaints.add(f"missing column 'to'; name it with {table.header.flag('--column', 'to', 'HEADER')}")
        days = table.read("days", self._days)
        begins, ends = map(self._edges, ("from", "to"))
        ends = [duration or end for duration, end in zip(table.amounts("duration", blanks=False), ends, strict=True)]
        self.zones = {name: self._zones(name, other) for name, other in (("from", "to"), ("to", "from"))}
        self.hours: list[list[tuple[float, float]]] = [[] for _ in range(len(table))]
        for i, row in enumerate(zip(airports, begins, ends, strict=True)):
            try:
                if None not in row and i not in table.complaints.rows:
                    self.hours[i] = list(self._spans(i, days[i], *row))
            except InputError as error:
                table.refuse(i, str(error))

    def _days(self, cell: Any) -> date | frozenset[int]:
        text = as_digits(cell)
        if self.columns.dated.get(cell) or re.fullmatch(r"4[2-9]\d{3}", text):
            return self.columns.moment(cell).date()
        if re.fullmatch(r"\d", text):
            raise InputError(f"{text} may be a day or a number of days; write a day's name, such as Sat, or a date")
        return weekdays.weekdays(text)

    def _edges(self, name: str) -> list[Any]:
        table = self.table
        units = [field.cells for field in table.conversions[name].unit_fields] if name in table else []
        convert = partial(self._edge, name, self.columns.time_reader(name))
        return table.read(name, convert, blanks=False, beside=[self.columns.times_of_day(f"{name}_time"), *units])

    def _edge(self, name: str, time_of_day: Any, cell: Any, beside: times.TimeOfDay | None, *units: Any) -> _Edge:
        text = as_title(cell)
        if self.columns.dated.get(cell) or self.columns.is_serial(name, cell):
            if name == "to" and not (beside or times.has_time(cell)) and self.columns.dated.get(cell):
                raise InputError(f"{text!r} may be the start or the end of that day; add a time, such as 24:00")
            at = self.columns.when(name, cell, *units)
            return beside.on(at) if beside and isinstance(at, datetime) else at
        if beside:
            return _Recurring(beside, weekdays.weekdays(text))
        weekly = weekdays.BEFORE_A_TIME.fullmatch(text)
        if weekly:
            return _Recurring(times.time_of_day(weekly[2]), weekdays.weekdays(weekly[1]))
        are_clocks = self.is_nightly or "days" in self.table or re.fullmatch(r"0\d{3}", text)
        if re.match(r"d(ay|ia)? ?\d", fold(text)) or (self.table.conversions[name].readings[cell] and not are_clocks):
            return self.columns.when(name, cell, *units)
        return _Recurring(time_of_day(cell))

    def _zones(self, name: str, other: str) -> list[zones.Zone]:
        """By row. A zone that is given for one end holds for the other too."""
        column = next((f"{each}_zone" for each in (name, other) if f"{each}_zone" in self.table), "")
        usual = self.columns.zone(name) or self.columns.zone(other) or "local"
        return [own or usual for own in self.table.read(column, lambda cell: zones.required_zone(as_title(cell)))]

    def _spans(self, i: int, days: Any, airport: str, begin: _Edge, end: _Edge) -> Iterator[tuple[float, float]]:
        network = self.network
        offsets = [
            edge.time.zone if isinstance(edge, _Recurring) else getattr(edge, "tzinfo", None) for edge in (begin, end)
        ]

        def hour(name: str, at: float | datetime) -> float:
            if not isinstance(at, datetime):
                return at
            self._start()
            zone = at.tzinfo or offsets[0] or offsets[1] or self.zones[name][i]
            if zone == "local":
                self.table.account.converted.append(f"{self.table.header.kind} from the local time of each airport")
            return self.clock.hours(at.replace(tzinfo=zones.zone_at(zone, airport)))

        for at in self._beginnings(begin, days):
            from_h = hour("from", at)
            to_h = (
                from_h + end
                if "duration" in self.table and not isinstance(end, datetime | _Recurring)
                else hour("to", _after(at, end))
            )
            if to_h <= from_h and not isinstance(end, _Recurring):
                raise InputError("it ends no later than it begins")
            is_round = network.repeats and isinstance(begin, _Recurring) and not isinstance(days, date)
            if to_h > from_h and (is_round or (to_h > 0 and from_h < network.horizon_h)):
                first_h = wrapped(round(from_h, DECIMALS_H), network) if network.repeats else max(from_h, 0)
                last_h = first_h + to_h - from_h if network.repeats else to_h
                yield round(first_h, DECIMALS_H), round(last_h, DECIMALS_H)

    def _start(self) -> datetime:
        if self.clock.start is None:
            raise InputError("clock times need the date of hour 0 and its zone, as in --start 2026-03-16T00:00Z")
        return self.clock.start.replace(tzinfo=None)

    def _beginnings(self, begin: _Edge, days: date | frozenset[int] | None) -> Sequence[float | datetime]:
        """All that may matter. A round has those of its own calendar days, so that none is there twice."""
        if not isinstance(begin, _Recurring) or begin.days:
            is_that_day = isinstance(begin, datetime) and days in (begin.date(), frozenset([begin.weekday()]))
            if days is not None and not is_that_day:
                raise InputError("it has days in two columns; keep one")
        if not isinstance(begin, _Recurring):
            return [begin]
        if isinstance(days, date):
            return [begin.time.on(days)]
        week = begin.days or days or (weekdays.WEEK if self.is_nightly else None)
        if week is None:
            raise InputError("a time of day needs its day, as in 2026-03-21 06:00, Sat 06:00 or daily 06:00")
        start = self._start()
        horizon = self.network.horizon_h * times.HOUR
        dates = (start + timedelta(k) for k in range(-_DAYS_BEFORE, math.ceil(self.network.horizon_h / 24) + 3))
        moments = [begin.time.on(day) for day in dates if day.weekday() in week]
        return [at for at in moments if not self.network.repeats or start <= at.replace(tzinfo=None) < start + horizon]


def _after(begin: float | datetime, end: _Edge) -> float | datetime:
    """A time that recurs ends a span when it next comes."""
    if not isinstance(end, _Recurring):
        return end
    if not isinstance(begin, datetime):
        raise InputError("it begins at an hour of the horizon, and ends at a clock time; write both alike")
    begin = begin.replace(tzinfo=None)
    if end.days is None and end.time.on(begin).replace(tzinfo=None) == begin:
        raise InputError("it begins and ends at the same time; for a whole day, give the day on which it ends")
    dates = (begin + timedelta(k) for k in range(8))
    moments = (end.time.on(day) for day in dates if day.weekday() in (end.days or weekdays.WEEK))
    return next(at for at in moments if at.replace(tzinfo=None) > begin)
