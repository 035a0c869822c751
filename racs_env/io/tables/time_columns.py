"""Columns of dates and times, as hours from the start of the horizon."""

import re
from collections.abc import Callable, Sequence
from datetime import MAXYEAR, datetime, time, timezone
from functools import partial
from typing import Any

from racs_env.io.cells import numbers, times, zones
from racs_env.io.cells.kinds import as_digits, as_text, as_title
from racs_env.io.cells.units import DURATION
from racs_env.io.cells.zones import Zone
from racs_env.io.tables import notes
from racs_env.io.tables.reader import TableReader
from racs_env.support.errors import InputError

MANY_HOURS = 500  # past this and twice the horizon, bare numbers are likelier minutes, or times such as 1400
_COMPACT_DATE = re.compile(r"(19|20)\d{6}")
_MISTAKEN = {  # what all of a column's cells may look like, and are then seldom hours
    r"(0?[1-9]|[12]\d|3[01])\.(0[1-9]|1[0-2]?)": "a day and a month; add the year",
    r"0\d{3}|([01]?\d|2[0-3])(:\d\d)+": "a time of day; add a column of days or dates",
}


class TimeColumns:
    """All of a table's, since their dates must agree on the order of day and month, and their times on a clock."""

    def __init__(self, table: TableReader) -> None:
        self.table = table
        self.names = [name for name, column in table.header.columns.items() if column.at and name in table]
        self.dated: dict[Any, dict[str, datetime]] = {}
        for name in self.names:
            cells = table.distinct(name)
            self.dated |= {cell: times.readings(cell) for cell in cells if not self._is_number(name, cell)}
        self.likely_orders = numbers.evidence(self.dated.values())
        if self.dated and all(times.NEXT_DAY.fullmatch(as_title(cell)) for cell in self.dated):
            table.complaints.add(
                "every time has a +1 or +2, which means a later day; write an offset from UTC as +01:00"
            )
        self.zones: dict[str, Zone | None] = {}

    def _is_number(self, name: str, cell: Any) -> bool:
        return name in self.table.conversions and bool(self.table.conversions[name].readings[cell])

    def zone(self, name: str) -> Zone | None:
        """The clock that a column is on, as the user, its title or a note says."""
        if name not in self.zones:
            self.zones[name] = self._stated_zone(name) if name in self.table else None
        return self.zones[name]

    def _stated_zone(self, name: str) -> Zone | None:
        table = self.table
        flag = f"{table.header.flag('--unit', name, 'local')}, =UTC-5 or =America/New_York"
        titles = " ".join(table.fields[each].title for each in (name, f"{name}_time") if each in table)
        try:
            zone = zones.zone_in(table.header.units.get(name, "")) or zones.zone_in(titles)
            if zone:
                return zone
            mentions = list(notes.clocks_mentioned(table.notes))
            for note, _, is_plain in mentions:
                if not is_plain:
                    table.complaints.add(note.doubt(f"the clock of {name}", flag))
            return zones.zone_in(", ".join(clause for _, clause, is_plain in mentions if is_plain))
        except InputError as error:
            table.doubt(name, f"{error}; say which clock it is on, as in {flag}")
            return None

    def when(self, name: str, cell: Any, *unit_cells: Any) -> datetime | float:
        """A moment, or hours. Tens of thousands are a spreadsheet's number for a day, unless they count minutes."""
        if self.dated.get(cell):
            return self.moment(cell)
        if not self._is_number(name, cell):
            hours = times.elapsed(cell)
            return self.moment(cell) if hours is None else hours
        conversion = self.table.conversions[name]
        if self.is_serial(name, cell):
            return times.from_serial(conversion.number(cell), self.table.grid.epoch)
        if _COMPACT_DATE.fullmatch(as_text(cell)) and times.date_readings(cell):
            return self.moment(cell)
        hours = conversion.amount(cell, *unit_cells)
        if not abs(hours) < 1e7:
            raise InputError(f"{cell!r} is not a number of hours")
        return hours

    def is_serial(self, name: str, cell: Any) -> bool:
        conversion = self.table.conversions[name]
        stated = [unit for _, found in conversion.statements for _, unit in found]
        is_counted = conversion.unit_fields or any(unit.size < 1 for unit in stated) or as_text(cell)[-1].isalpha()
        values = conversion.readings[cell].values()
        return not is_counted and any(times.SERIALS[0] <= value <= times.SERIALS[-1] for value in values)

    def moment(self, cell: Any) -> datetime:
        """Of a cell that is a date."""
        found = self.dated.get(cell) or times.date_readings(cell, self.table.grid.epoch)
        return times.settled(cell, found, self.table.conventions.dates, self.likely_orders)

    def times_of_day(self, name: str, *, blanks: bool = True) -> list[Any]:
        return self.table.read(name, self.time_reader(name), blanks=blanks)

    def time_reader(self, name: str) -> Callable[[Any], times.TimeOfDay]:
        """For a column's cells. Where some are like 755, a spreadsheet has dropped their zeros, and 5 is 00:05."""
        cells = self.table.distinct(name)
        has_four_digits = any(re.fullmatch(r"\d{3,4}(\.0)?\D*", as_title(cell)) for cell in cells)

        def time_of_day(cell: Any) -> times.TimeOfDay:
            text = as_digits(cell)
            if text.isdecimal():
                text = f"{text}:00" if int(text) < 24 and not has_four_digits else text.zfill(4)
            if text.startswith("0.") or (isinstance(cell, float) and not cell.is_integer()):
                raise InputError(f"{cell!r} may be a part of a day or of an hour; write it as in 07:55")
            return times.time_of_day(text)

        return time_of_day

    def start(self, network_start: datetime | None) -> datetime | None:
        """Of the horizon. One that has no offset from UTC takes the times', where they all have the same."""
        start = self.table.conventions.agreed_start(network_start)
        if start is None or start.tzinfo:
            return start
        found = {self.zone(name) for name in self.names if self._needs_clock(name)}
        found |= {at.tzinfo for readings in self.dated.values() for at in readings.values() if at.tzinfo}
        zone = found.pop() if len(found) == 1 else None
        if not isinstance(zone, timezone):
            return start
        self.table.account.read.append(f"the start is in {zone}, as all the times are")
        return start.replace(tzinfo=zone)

    def _needs_clock(self, name: str) -> bool:
        """Whether it has dates that give no offset of their own."""

        def is_naive(cell: Any) -> bool:
            if self._is_number(name, cell):
                return self.is_serial(name, cell)
            return any(not at.tzinfo for at in self.dated.get(cell, {}).values())

        return any(map(is_naive, self.table.distinct(name)))

    def check_clocks(self, names: Sequence[str]) -> None:
        """If one of these columns says which clock it is on, all must."""
        table = self.table
        dated = list(filter(self._needs_clock, names))
        stated = [name for name in dated if self.zone(name) or f"{name}_zone" in table]
        for name in dated:
            if stated and name not in stated:
                flag = table.header.flag("--unit", name, str(self.zone(stated[0]) or "local"))
                table.doubt(name, f"{stated[0]} has a time zone, and this has none; give it, as in {flag}")

    def hours(
        self, name: str, start: datetime | None, horizon_h: float, *, blanks: bool, day_h: float = 0
    ) -> list[Any]:
        """They may be negative. A date that has no time is at the hour `day_h` of that day."""
        table = self.table
        if name not in table:
            return [None] * len(table)
        conversion = table.conversions[name]
        beside = [table.cells(table.header.columns[name].at), table.cells(f"{name}_zone")]
        beside += [self.times_of_day(f"{name}_time"), *(field.cells for field in conversion.unit_fields)]
        added_h = dict.fromkeys(self.timeless(name), day_h) if day_h else {}
        convert = partial(self._hour, name, times.Clock(start), added_h)
        hours = table.read(name, convert, blanks=blanks, beside=beside)
        if not conversion.is_given and not any(conversion.used(DURATION)):
            self._doubt_hours(name, horizon_h)
        zone = self.zone(name) if self._needs_clock(name) else None
        if zone:
            table.account.converted.append(f"{name} from {zones.described(zone, table.header.columns[name].at)}")
        return hours

    def _hour(
        self, name: str, clock: times.Clock, added_h: dict[Any, float], cell: Any, airport: Any, zone: Any, *more: Any
    ) -> float:
        of_day, *unit_cells = more
        at = self.when(name, cell, *unit_cells)
        if not isinstance(at, datetime):
            if of_day or self.zone(name) == "local":
                raise InputError(f"{cell!r} needs a date, since it is local or has a time of day beside it")
            return at
        if of_day and at.year < MAXYEAR:
            at = of_day.on(at)
        elif at.year < MAXYEAR:  # 31 December 9999 stands for "never", and has no next day
            at += added_h.get(cell, 0) * times.HOUR
        own_zone = zones.required_zone(as_title(zone)) if f"{name}_zone" in self.table else self.zone(name)
        return clock.hours(zones.in_zone(at, own_zone, airport))

    def timeless(self, name: str) -> set[Any]:
        """The cells that are dates without a time."""
        cells = self.table.distinct(name)
        dates = {cell for cell in cells if self.dated.get(cell) and not times.has_time(cell)}
        return dates | {cell for cell in cells if _COMPACT_DATE.fullmatch(as_title(cell))} | self.midnights(name)

    def midnights(self, name: str) -> set[Any]:
        """All of a column's cells, if they are stored moments at 00:00. Programs store a bare date so too."""

        def is_midnight(cell: Any) -> bool:
            if isinstance(cell, datetime):
                return cell.time() == time()
            return bool(re.fullmatch(r"\d{5}([.,]0*)?", as_title(cell))) and self.is_serial(name, cell)

        cells = self.table.distinct(name)
        return set(cells) if all(map(is_midnight, cells)) else set()

    def _doubt_hours(self, name: str, horizon_h: float) -> None:
        """Bare numbers are hours, unless they look like something else."""
        conversion = self.table.conversions[name]
        remedy = f"or give {conversion.flag} if they are hours from the start"
        texts = [as_title(cell) for cell in self.table.distinct(name)]
        for pattern, meaning in _MISTAKEN.items():
            if texts and all(re.fullmatch(pattern, text) for text in texts) and horizon_h > 24:
                self.table.doubt(name, f"{texts[0]!r} looks like {meaning}, {remedy}")
                return
        most_h = max(MANY_HOURS, 2 * horizon_h)
        far = [cell for cell, found in conversion.readings.items() if most_h < min(found.values(), default=0) < 1e7]
        hours = next((cell for cell in far if not self.is_serial(name, cell)), None)
        if hours:
            other = self.table.header.flag("--unit", name, "min")
            self.table.doubt(name, f"{hours!r} hours is far past the horizon; state its unit, as in {other}, {remedy}")
