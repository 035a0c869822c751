"""When a timetable's rows depart, and how long they fly.

A row departs at a moment of its own, or at a time of day on a date or on days of the week.
"""

import math
import re
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from functools import cache, partial
from typing import Any

from racs_env.io.cells import times, weekdays, zones
from racs_env.io.cells.kinds import as_digits, as_mark, as_title
from racs_env.io.tables.header import ignoring
from racs_env.io.tables.input_table import Field
from racs_env.io.tables.reader import TableReader
from racs_env.io.tables.time_columns import TimeColumns
from racs_env.support.errors import InputError
from racs_env.support.spelling import fold

MOST_DAYS_LATER = 7
_DAY_COLUMNS = ("date", "day", "weekdays")
_NO_DATE = datetime(2001, 1, 1)  # a Monday, which stands in for the start of an undated horizon
_DATES = date(1000, 1, 1), date(9000, 1, 1)  # an open end may be 31 December 9999, which has no next day
_NEEDS_START = "say when the horizon begins, with --start"
_WEEKDAY_FIRST = re.compile(r"([^\W\d][^\d:]*?) +(\d[\d:.]*\D*)")

Days = date | frozenset[int]  # one date, or days of every week


class FlightTimes:
    """`hours` has each row's departures: one, or if the row `recurs`, all that are within the horizon."""

    def __init__(self, table: TableReader, columns: TimeColumns, start: datetime | None, horizon_h: float) -> None:
        self.table = table
        self.columns = columns
        self.start = start
        self.hour_0 = start or _NO_DATE
        self.clock = times.Clock(self.hour_0)
        self.horizon_h = horizon_h
        self.recurs = [False] * len(table)
        self.zone = next(filter(None, map(columns.zone, ("departure", *_DAY_COLUMNS))), None)
        self._split_weekdays()
        sources = [self._days(name) for name in _DAY_COLUMNS if name in table] + self._marked_days()
        self.days = [self._one_of(i, own) for i, own in enumerate(zip(*sources, strict=True))]
        self.first_days, self.last_days = (table.read(name, self._date) for name in ("valid_from", "valid_to"))
        has_own_days = all(map(self.has_day, table.distinct("departure")))
        self.hours = self._of_times_of_day() if sources and not has_own_days else self._of_moments()

    def _split_weekdays(self) -> None:
        """Make two columns of one that has `Mon 07:55`."""
        table = self.table
        if "departure" not in table or "weekdays" in table:
            return
        field = table.fields["departure"]
        matches = {cell: _WEEKDAY_FIRST.fullmatch(as_title(cell)) for cell in field.distinct}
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
            if self.start is None:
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
        if marks and self.start is None:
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

    def _of_moments(self) -> list[list[float]]:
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
        for i, (days, cell) in enumerate(zip(self.days, table.cells("departure"), strict=False)):
            if hours[i] is not None:
                at = self.columns.when("departure", cell)
                own = at.date() if isinstance(at, datetime) else self.day_of(at)
                self._one_of(i, [days, own])
        return [[] if hour is None else [hour] for hour in hours]

    def day_of(self, hours: float) -> date:
        return (self.hour_0 + hours * times.HOUR).date()

    def _of_times_of_day(self) -> list[list[float]]:
        table = self.table
        clocks = self.columns.times_of_day("departure", blanks=False)
        offsets = table.read("day_offset", _days_later)
        own_zones = table.read("departure_zone", lambda cell: zones.required_zone(as_title(cell)), blanks=False)
        if self.zone:
            table.account.converted.append(f"departure from {zones.described(self.zone, 'origin')}")
        reach = range(-MOST_DAYS_LATER - 3, math.ceil(self.horizon_h / 24) + 3)
        span = [self.day_of(24 * days) for days in reach]
        hours: list[list[float]] = [[] for _ in range(len(table))]
        for i, (days, clock, origin) in enumerate(zip(self.days, clocks, table.cells("origin"), strict=True)):
            if None in (days, clock, origin) or i in table.complaints.excused:
                continue
            self.recurs[i] = isinstance(days, frozenset)
            dates = [day for day in span if day.weekday() in days] if isinstance(days, frozenset) else [days]
            shifted = clock._replace(days=clock.days + (offsets[i] or 0))
            moments = [shifted.on(day) for day in dates if day and self._is_valid(i, day)]
            try:
                hours[i] = self._in_horizon(moments, own_zones[i] or self.zone, origin, self.recurs[i])
            except InputError as error:
                table.refuse(i, str(error))
        return hours

    def _in_horizon(self, moments: list[datetime], zone: Any, origin: Any, recurs: bool) -> list[float]:
        if self.start is None and any(at.tzinfo or zone for at in moments):
            raise InputError(f"its time zone is known, and so it needs a date; {_NEEDS_START}")
        if recurs:  # a change of the clocks on another day is no concern
            moments = [at for at in moments if -26 < self.clock.hours(at.replace(tzinfo=None)) < self.horizon_h + 26]
        hours = [self.clock.hours(zones.in_zone(at, zone, origin)) for at in moments]
        return [hour for hour in hours if 0 <= hour < self.horizon_h or not recurs]

    def in_the_air(self, destinations: Mapping[int, str]) -> tuple[dict[int, float], bool]:
        """By row, the hours from its first departure to its arrival; and whether the arrivals leave their day open.

        The arrivals' clock is by default the departures'.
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

        @cache
        def on_day(clock: times.TimeOfDay, day: date, airport: Any) -> float:
            return self.clock.hours(zones.in_zone(clock.on(day), zone, airport))

        found = {}
        for i, airport in destinations.items():
            departure_h = self.hours[i][0]
            try:
                if arrivals[i] is not None:
                    arrival_h = on_day(arrivals[i], self.day_of(departure_h), airport) if any_day else arrivals[i]
                    found[i] = arrival_h - departure_h
            except InputError as error:
                table.refuse(i, str(error), "arrival")
        return found, any_day


def _is_marked(day: int, cell: Any) -> bool:
    return as_digits(cell) == str(day + 1) or as_mark(cell)


def _days_later(cell: Any) -> int:
    if not re.fullmatch(rf"[-+]?[0-{MOST_DAYS_LATER}]", as_digits(cell)):
        raise InputError(f"{cell!r} is not a number of days, such as 0 or +1")
    return int(as_digits(cell))
