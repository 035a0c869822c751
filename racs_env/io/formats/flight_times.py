"""When a timetable's rows depart, and how long they fly.

A row departs at a moment of its own, or at a time of day on a date or on days of the week.
"""

import math
import re
from collections.abc import Mapping, Sequence
from datetime import date, datetime, timedelta
from functools import cache, partial
from typing import Any, NamedTuple

from racs_env.io.cells import times, weekdays, zones
from racs_env.io.cells.kinds import as_digits, as_mark, as_title
from racs_env.io.tables.header import ignoring
from racs_env.io.tables.input_table import Field
from racs_env.io.tables.reader import TableReader
from racs_env.io.tables.time_columns import TimeColumns
from racs_env.io.wrapping import DAY_H, WEEK_H, are_another_round, wrapped
from racs_env.problem.network import Network
from racs_env.support.errors import InputError
from racs_env.support.spelling import fold

MOST_DAYS_LATER = 7
_DAY_COLUMNS = ("date", "day", "weekdays")
_NO_DATE = datetime(2001, 1, 1)  # a Monday, which stands in for the start of an undated horizon
_DATES = date(1000, 1, 1), date(9000, 1, 1)  # an open end may be 31 December 9999, which has no next day
_NEEDS_START = "say when the horizon begins, with --start"

Days = date | frozenset[int]  # one date, or days of every week


class _Leaving(NamedTuple):
    day: date  # its row's, from which `+1` counts
    hour: float
    clock_h: float  # as its own clock has it, which summer time does not move


class FlightTimes:
    """`hours` has each row's departures: one, or if the row `recurs`, all that are within the horizon.

    If hour 0 `is_monday` at 00:00, days of the week need no `start`.
    """

    def __init__(
        self,
        table: TableReader,
        columns: TimeColumns,
        start: datetime | None,
        network: Network,
        *,
        is_monday: bool = False,
    ) -> None:
        self.table = table
        self.columns = columns
        self.start = start
        self.hour_0 = start or _NO_DATE
        self.clock = times.Clock(self.hour_0)
        self.network = network
        self.horizon_h = network.horizon_h
        self.knows_weekdays = start is not None or is_monday
        self.has_offsets = any(at.tzinfo for found in columns.dated.values() for at in found.values())
        self.recurs = [False] * len(table)
        self.zone = next(filter(None, map(columns.zone, ("departure", *_DAY_COLUMNS))), None)
        self._split_weekdays()
        sources = [self._days(name) for name in _DAY_COLUMNS if name in table] + self._marked_days()
        self.days = [self._one_of(i, own) for i, own in enumerate(zip(*sources, strict=True))]
        self.first_days, self.last_days = (table.read(name, self._date) for name in ("valid_from", "valid_to"))
        has_own_days = all(map(self.has_day, table.distinct("departure")))
        self.leavings = self._of_times_of_day() if sources and not has_own_days else self._of_moments()
        self.hours = self._within_round()

    def _within_round(self) -> list[list[float]]:
        """Where the network repeats, the dates of any one round stand for those of every other."""
        dated = [
            each.hour for own, recurs in zip(self.leavings, self.recurs, strict=True) for each in own if not recurs
        ]
        is_moved = are_another_round(dated, self.network)
        if is_moved:
            self.table.account.converted.append("departures outside the horizon, to the same time of the round")
        return [
            [wrapped(each.hour, self.network) if recurs or is_moved else each.hour for each in own]
            for own, recurs in zip(self.leavings, self.recurs, strict=True)
        ]

    def _split_weekdays(self) -> None:
        """Make two columns of one that has `Mon 07:55`."""
        table = self.table
        if "departure" not in table or "weekdays" in table:
            return
        field = table.fields["departure"]
        matches = {cell: weekdays.BEFORE_A_TIME.fullmatch(as_title(cell)) for cell in field.distinct}
        if matches and all(match and weekdays.names_among([match[1]]) for match in matches.values()):
            for group, name in ((1, "weekdays"), (2, "departure")):
                cells = [match and match[group] for match in map(matches.get, field.cells)]
                table.fields[name] = Field(field.title, cells)

    def has_day(self, cell: Any) -> bool:
        text = fold(as_title(cell))
        return bool(re.match(r"d(ay|ia)? ?\d|\d{5}\b", text) or (len(text) > 9 and self.columns.dated.get(cell)))

    def _date(self, cell: Any) -> date:
        day = self.columns.moment(cell)
        times.Clock(self.start).hours(day.replace(tzinfo=None))  # a date needs a start
        return min(max(day.date(), _DATES[0]), _DATES[1])

    def _days(self, name: str) -> list[Days | None]:
        field = self.table.fields[name]
        texts = list(map(as_digits, field.distinct))
        names = weekdays.names_among(texts)
        is_mask = name == "weekdays" and self._is_mask(field, texts)

        def days(cell: Any) -> Days:
            text = as_digits(cell)
            number = re.fullmatch(r"(?:d(?:ay|ia)? ?)?(\d\d?)", fold(text))
            if name == "day" and number:
                return self._numbered(int(number[1]))
            is_dated = self.columns.dated.get(cell) or re.fullmatch(r"4[2-9]\d{3}", text)
            if is_dated or (name == "date" and re.search(r"\d", text)):
                return self._date(cell)
            found = weekdays.weekdays(text.zfill(7) if is_mask else text, names)
            if not self.knows_weekdays:
                raise InputError(f"it has days of the week; {_NEEDS_START}")
            return found

        return self.table.read(name, days, blanks=False)

    def _is_mask(self, field: Field, texts: Sequence[str]) -> bool:
        """A bare 1 is Monday, or what a spreadsheet leaves of Sunday's 0000001. A frequency may count flights."""
        given = fold(self.table.header.units.get("weekdays", ""))
        if given in ("mask", "numbers"):
            return given == "mask"
        if "1" in texts and all(re.fullmatch("[01]+", text) for text in texts):
            choice = "give --unit weekdays=numbers if it is Monday, or else --unit weekdays=mask"
            self.table.doubt(field, f"its 1 may be Monday, or Sunday's 0000001 without its zeros; {choice}")
        elif fold(field.title).startswith("fre") and all(len(text) == 1 for text in texts):
            choice = "give --unit weekdays=numbers if they are days, with Monday as 1"
            self.table.doubt(field, f"its numbers may be days of the week, or flights in a week; {choice}")
        return False

    def _numbered(self, day: int) -> date:
        if self.hour_0.weekday():
            flag = self.table.header.flag("--column", "weekdays", self.table.fields["day"].title)
            raise InputError(f"day {day} may count from the start or from Monday; give dates, or {flag} if 1 is Monday")
        return self.day_of(24 * (day - 1))

    def _marked_days(self) -> list[list[Days | None]]:
        """Of columns for Monday to Sunday, if there are any."""
        table = self.table
        fields = {fold(field.title).strip("."): field for field in table.others if not field.role}
        names = weekdays.names_among(title for title in fields if weekdays.is_name(title))
        marks = []
        for title, day in names.items():
            field = table.fields[title] = fields[title]
            field.role = "weekdays"
            marks.append((day, table.read(title, partial(_is_marked, day))))
        if marks and not self.knows_weekdays:
            table.complaints.add(f"it has days of the week; {_NEEDS_START}")
        return [[frozenset(day for day, own in marks if own[i]) for i in range(len(table))]] if marks else []

    def _one_of(self, i: int, stated: Sequence[Days | None]) -> Days | None:
        """All that give a row's days must agree."""
        dates = {days for days in stated if isinstance(days, date)}
        weeks = {frozenset([days.weekday()]) if isinstance(days, date) else days for days in stated}
        if None not in weeks and (len(weeks) > 1 or len(dates) > 1):
            self.table.refuse(i, "its columns give different days; mend one, or leave one out with --ignore HEADER")
        return None if None in weeks else min(dates, default=stated[0])

    def _is_valid(self, i: int, day: date) -> bool:
        return (self.first_days[i] or day) <= day <= (self.last_days[i] or day)

    def _of_moments(self) -> list[list[_Leaving]]:
        table = self.table
        hours = self.columns.hours("departure", self.start, self.horizon_h, blanks=False)
        dates = [cell for cell in table.distinct("departure") if self.columns.dated.get(cell)]
        timeless = [as_title(cell) for cell in dates if not times.has_time(cell)]
        if timeless:
            advice = "add it, or name its column with --column departure_time=HEADER"
            table.doubt("departure", f"{timeless[0]!r} has no time of day; {advice}")
        for name in ("valid_from", "valid_to", "day_offset"):
            if name in table:
                ignore = ignoring(table.fields[name].title)
                table.doubt(name, f"the departures have dates of their own; give {ignore} if those hold")
        leavings: list[list[_Leaving]] = [[] for _ in hours]
        for i, (hour, cell) in enumerate(zip(hours, table.cells("departure"), strict=True)):
            if hour is not None:
                is_dated = self.columns.dated.get(cell) or self.columns.is_serial("departure", cell)
                day = self.columns.moment(cell).date() if is_dated else self.day_of(hour)
                leavings[i] = [_Leaving(day, hour, hour)]
                if self.days:
                    self._one_of(i, [self.days[i], day])
        return leavings

    def day_of(self, hours: float) -> date:
        return (self.hour_0 + hours * times.HOUR).date()

    def _of_times_of_day(self) -> list[list[_Leaving]]:
        table = self.table
        clocks = self.columns.times_of_day("departure", blanks=False)
        offsets = table.read("day_offset", _days_later)
        own_zones = table.read("departure_zone", lambda cell: zones.required_zone(as_title(cell)), blanks=False)
        self.has_offsets = any(clock.zone for clock in clocks if clock)
        if self.zone:
            table.account.converted.append(f"departure from {zones.described(self.zone, 'origin')}")
        reach = range(-MOST_DAYS_LATER - 3, math.ceil(self.horizon_h / 24) + 3)
        span = [self.day_of(24 * days) for days in reach]
        leavings: list[list[_Leaving]] = [[] for _ in range(len(table))]
        for i, (days, clock, origin) in enumerate(zip(self.days, clocks, table.cells("origin"), strict=True)):
            if None in (days, clock, origin) or i in table.complaints.excused:
                continue
            self.recurs[i] = isinstance(days, frozenset)
            dates = [day for day in span if day.weekday() in days] if isinstance(days, frozenset) else [days]
            shifted = clock._replace(days=clock.days + (offsets[i] or 0))
            moments = {day: shifted.on(day) for day in dates if day and self._is_valid(i, day)}
            try:
                leavings[i] = self._near_horizon(moments, own_zones[i] or self.zone, origin, self.recurs[i])
            except InputError as error:
                table.refuse(i, str(error))
        end_h = self._end_of_round(leavings)
        return [
            self._once_each(own, end_h) if recurs else own for own, recurs in zip(leavings, self.recurs, strict=True)
        ]

    def _near_horizon(self, moments: Mapping[date, datetime], zone: Any, origin: Any, recurs: bool) -> list[_Leaving]:
        if self.start is None and any(at.tzinfo or zone for at in moments.values()):
            raise InputError(f"its time zone is known, and so it needs a date; {_NEEDS_START}")
        last_h = self.horizon_h + 26 + (DAY_H if self.network.repeats else 0)
        leavings = []
        for day, at in moments.items():
            clock_h = self.clock.hours(at.replace(tzinfo=None))
            if -26 < clock_h < last_h or not recurs:  # a change of the clocks on another day is no concern
                leavings.append(_Leaving(day, self.clock.hours(zones.in_zone(at, zone, origin)), clock_h))
        return leavings

    def _end_of_round(self, leavings: Sequence[Sequence[_Leaving]]) -> float:
        """A day after the horizon, if the timetable goes on unchanged into the next round.

        A flight across Sunday midnight is then found even if its period begins with the horizon, or if summer time
        makes its week longer.
        """

        def between(first_h: float, last_h: float) -> set[tuple[int, float]]:
            rows = ((i, each) for i, own in enumerate(leavings) for each in own if self.recurs[i])
            return {(i, wrapped(each.clock_h, self.network)) for i, each in rows if first_h <= each.hour < last_h}

        is_weekly = self.network.repeats and self.horizon_h % WEEK_H == 0
        goes_on = is_weekly and between(0, DAY_H) <= between(self.horizon_h - 1, self.horizon_h + DAY_H + 1)
        return self.horizon_h + (DAY_H if goes_on else 0)

    def _once_each(self, leavings: Sequence[_Leaving], end_h: float) -> list[_Leaving]:
        first: dict[float, _Leaving] = {}
        for each in leavings:
            if 0 <= each.hour < end_h:
                first.setdefault(wrapped(each.clock_h, self.network), each)
        return list(first.values())

    def in_the_air(self, destinations: Mapping[int, str]) -> tuple[dict[int, float], bool]:
        """By row, the hours from its first departure to its arrival; and whether the arrivals leave their day open.

        The arrivals' clock is by default the departures'. A time of day without a `+1` is the next such time.
        """
        table = self.table
        columns = self.columns
        zone = columns.zone("arrival")
        if zone and not (self.zone or "departure_zone" in table):
            doubt = "the arrivals have a time zone, and the departures have none"
            table.complaints.add(f"{doubt}; give it, as in --unit departure={zone}")
        zone = columns.zones["arrival"] = zone or self.zone
        cells = table.distinct("arrival")
        are_hours = not self.days and not any(":" in str(cell) for cell in cells)
        any_day = not (are_hours or all(map(self.has_day, cells)))
        if any_day:
            arrivals = columns.times_of_day("arrival")
        else:
            arrivals = columns.hours("arrival", self.start, self.horizon_h, blanks=True)

        offsets = table.read("arrival_offset", _days_later)

        @cache
        def on_day(clock: times.TimeOfDay, day: date, airport: Any) -> float:
            return self.clock.hours(zones.in_zone(clock.on(day), zone, airport))

        def hours_until(clock: times.TimeOfDay, days_later: int | None, leaving: _Leaving, airport: str) -> float:
            if days_later is not None:
                clock = clock._replace(days=days_later)
            hours = on_day(clock, leaving.day, airport) - leaving.hour
            if days_later is not None or clock.days or clock.hours > DAY_H:
                return hours
            return (on_day(clock, leaving.day - timedelta(hours // DAY_H), airport) - leaving.hour) % DAY_H

        found = {}
        for i, airport in destinations.items():
            first = self.leavings[i][0]
            try:
                if arrivals[i] is not None:
                    found[i] = (
                        hours_until(arrivals[i], offsets[i], first, airport) if any_day else arrivals[i] - first.hour
                    )
            except InputError as error:
                table.refuse(i, str(error), "arrival")
        return found, any_day


def _is_marked(day: int, cell: Any) -> bool:
    return as_digits(cell) == str(day + 1) or as_mark(cell)


def _days_later(cell: Any) -> int:
    if not re.fullmatch(rf"[-+]?[0-{MOST_DAYS_LATER}]", as_digits(cell)):
        raise InputError(f"{cell!r} is not a number of days, such as 0 or +1")
    return int(as_digits(cell))
