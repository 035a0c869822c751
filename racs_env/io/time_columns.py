"""Columns of dates, times and durations, as hours from a start and on its clock."""

import re
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from functools import partial
from itertools import repeat
from typing import TYPE_CHECKING, Any

from racs_env.io import header, numbers, times
from racs_env.io.airport_cells import zone_of
from racs_env.io.body import FAULTY
from racs_env.io.units import words_of
from racs_env.support import checks
from racs_env.support.errors import InputError, warn

if TYPE_CHECKING:
    from racs_env.io.sheet import Sheet

_OTHER_ZONE = re.compile(
    r"(?i:utc|gmt) ?[-+−] ?0*[1-9]|\b([ECMP][SD]?T|CES?T|BST|BRT|CLS?T|COT|PET|ART|IST|JST|HKT|SGT)\b"
)
_LOCAL_TIMES = re.compile(r"\b(times? (are |in )?local|local times?|hora(rio)?s? locai?(l|s|les))\b", re.IGNORECASE)


class TimeColumns:
    """Those of a sheet that are read together, since all their dates must agree on the order of day and month."""

    def __init__(self, sheet: "Sheet", names: Sequence[str], start_column: str) -> None:
        self.sheet, self.names, self.order = sheet, names, sheet.conventions.dates
        readings = [sheet.quantities.readings[name] for name in (*names, start_column) if name in sheet]
        self.dated = {cell: times.readings(cell) for column in readings for cell, found in column.items() if not found}
        self.likely_orders = numbers.evidence(self.dated.values())
        self.start = self._start(start_column)
        self._doubt_days_and_months()

    def hours(self, name: str, blanks: bool) -> list[float]:
        sheet, marks = self.sheet, clock_marks(self.sheet, name)
        doubt_clock(sheet, name)
        airports: Iterable[Any] = repeat(None)
        if marks & header.LOCAL:
            airports = sheet.cells(at := sheet.columns[name].at)
            sheet.account.converted.append(f"{name} from the local time of each {at}")
        beside = [airports, *sheet.quantities.units_by_row(name)]
        hours = sheet.read(name, partial(self._hour, name, marks), blanks=blanks, beside=beside)
        sheet.quantities.tell_units(name, sheet.account)
        return hours

    def _start(self, column: str) -> datetime | None:
        sheet, given, when = self.sheet, self.sheet.conventions.start, partial(self._when, column)
        stated = [given] if given else sheet.read(column, when, blanks=True, beside=[repeat(None)])
        if len(starts := set(stated) - {None}) > 1:
            raise InputError(f"column {column} has several values; make them equal, or give --start")
        start = times.moment(starts.pop(), self.order) if starts else None
        if not start or start.tzinfo:
            return start
        if any(clock_marks(sheet, name) for name in self.names):
            return assumed_utc(sheet, start)
        zones = {at.utcoffset(): at.tzinfo for found in self.dated.values() for at in found.values() if at.tzinfo}
        return start.replace(tzinfo=next(iter(zones.values()))) if len(zones) == 1 else start

    def _when(self, name: str, cell: Any, *units: Any) -> datetime | float:
        """A moment, or hours. Tens of thousands are a spreadsheet's number for a day, unless they count minutes."""
        quantities = self.sheet.quantities
        if not quantities.readings[name][cell]:
            if (duration := times.elapsed(cell)) is not None:
                return duration
            return times.settled(cell, self.dated[cell], self.order, self.likely_orders)
        if not abs(value := quantities.number(name, cell)) <= checks.LARGEST:
            raise InputError(f"{cell!r} is not a number of hours")
        if int(value) in times.SERIALS and not quantities.stated_unit_is_smaller(name, cell, *units):
            return times.from_serial(value)
        return quantities.converted(value, name, cell, *units)

    def _hour(self, name: str, marks: set[str], cell: Any, airport: Any, *units: Any) -> float | None:
        at, is_local = self._when(name, cell, *units), bool(marks & header.LOCAL)
        if not isinstance(at, datetime):
            if is_local:
                raise InputError(f"{cell!r} is marked as a local time, and so needs a date")
            return at
        if marks and not at.tzinfo:
            if is_local and airport in (None, FAULTY):  # which is a problem of its own
                return None
            at = times.in_zone(at, zone_of(airport) if is_local else UTC)
        return times.Clock(self.start).hours(at)

    def _doubt_days_and_months(self) -> None:
        cells = [str(cell) for name in self.names if name in self.sheet for cell in self.sheet.cells(name)]
        if cells and not self.sheet.conventions.decimal and all(map(times.DAY_AND_MONTH.fullmatch, cells)):
            warn(f"times such as {cells[0]!r} were read as hours; if they are days and months, add the year")


def assumed_utc(sheet: "Sheet", start: datetime) -> datetime:
    sheet.account.assumed.append(f"the start, {start:%Y-%m-%d %H:%M}, is in UTC, since it has no offset")
    return start.replace(tzinfo=UTC)


def clock_marks(sheet: "Sheet", name: str) -> set[str]:
    """The words that say which clock a column is on."""
    if name not in sheet:
        return set()
    texts = [sheet.given_units.get(name), sheet.body.units_row.get(name)]
    texts += [sheet.title(each) for each in (name, f"{name}_time") if each in sheet]
    words = (set(words_of(text)) for text in texts if not _OTHER_ZONE.search(str(text)))
    return next(filter(None, (each & (header.LOCAL | header.UTC) for each in words)), set())


def doubt_clock(sheet: "Sheet", name: str) -> None:
    """Warn of a zone that the table names, and that its times are not converted from."""
    if name not in sheet or clock_marks(sheet, name):
        return
    above = (cell for _, cells in sheet.body.above for cell in cells if isinstance(cell, str))
    title = sheet.title(name)
    if named := title if _OTHER_ZONE.search(str(title)) else next(filter(_LOCAL_TIMES.search, above), None):
        advice = f"give --start on the same clock, or --unit {name}=local for each airport's own"
        warn(f"the table says {named!r}, but {name} was read on the clock of the start; {advice}")
