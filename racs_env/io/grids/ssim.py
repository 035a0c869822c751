"""An airline's timetable in the fixed-width records of IATA's SSIM, chapter 7, as the rows of an ordinary one.

Each leg's period and days are its own, on the clock that its carrier's record names.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, timedelta

from racs_env.io.cells import times
from racs_env.io.grids import Grid, Row, text_of
from racs_env.support import files, limits
from racs_env.support.errors import InputError, located

HEADING = b"1AIRLINE STANDARD SCHEDULE"
RECORD_LENGTH = 200
TITLES = (
    *("airline", "flight", "service", "origin", "destination", "departure", "arrival"),
    *("weekdays", "valid_from", "valid_to", "aircraft_type"),
)
_LEG = re.compile(
    r"3(?P<suffix>.)(?P<airline>.{3})(?P<number>[ \d]{4}).{4}(?P<service>.)(?P<first>.{7})(?P<last>.{7})"
    r"(?P<days>[ 1-7]{7})(?P<weeks>[ 1-9])"
    r"(?P<origin>.{3}).{4}(?P<departure>\d{4})(?P<departure_offset>[-+]\d{4}).{2}"
    r"(?P<destination>.{3})(?P<arrival>\d{4}).{4}(?P<arrival_offset>[-+]\d{4}).{2}(?P<type>.{3})"
)
OPEN_END = "00XXX00"


def is_ssim(path: files.PathLike) -> bool:
    """By its ending or its first record. A pipe is not looked into, since that would use it up."""
    if files.ending(path) == "ssim":
        return True
    with suppress(OSError):
        if files.as_path(path).is_file():
            with files.as_path(path).open("rb") as stream:
                return HEADING in stream.read(RECORD_LENGTH)
    return False


def grid_of(path: files.PathLike, encoding: str | None) -> Grid:
    text = text_of(files.read_bytes(path, limits.MOST_SHEET_BYTES), encoding)
    records = re.findall(rf".{{1,{RECORD_LENGTH}}}", text)  # some files have no line ends
    return Grid(_rows(records), line="record")


def _rows(records: list[str]) -> Iterator[Row]:
    yield 0, TITLES
    time_mode = ""  # of the carrier whose legs these are
    for number, record in enumerate(records, start=1):
        with located(f"record {number}"):
            if record[0] == "3":
                yield from ((number, cells) for cells in _leg(record, time_mode))
            elif record[0] in "25":
                time_mode = record[1:2] if record[0] == "2" else ""
            elif record[0] not in "014" and record.strip("\x1a "):  # padding, the heading, and further data of a leg
                raise InputError(f"{record[:20]!r} begins no record of SSIM's chapter 7")
    if time_mode:
        raise InputError("its last carrier has no trailer record; is the file cut short?")


def _leg(record: str, time_mode: str) -> Iterator[list[object]]:
    if time_mode not in ("U", "L"):
        raise InputError("no carrier record before it says whether times are in UTC or local")
    leg = _LEG.match(record)
    if not leg:
        raise InputError("it is not laid out as a flight leg of SSIM's chapter 7")
    airline = leg["airline"].strip()
    flight = f"{airline}{leg['number'].strip()}{leg['suffix'].strip()}"
    clocks = [leg[end] + ("Z" if time_mode == "U" else leg[f"{end}_offset"]) for end in ("departure", "arrival")]
    same = [airline, flight, leg["service"], leg["origin"], leg["destination"], *clocks, leg["days"].replace(" ", ".")]
    for period in _periods(_date(leg["first"]), _date(leg["last"]), int(leg["weeks"].strip() or 1)):
        yield [*same, *period, leg["type"]]


def _date(text: str) -> date | None:
    return None if text == OPEN_END else times.settled(text, times.readings(text), None).date()


def _periods(first: date | None, last: date | None, weeks: int) -> list[tuple[date | None, date | None]]:
    """A flight that operates only every so many `weeks` has a period for each week in which it does."""
    if weeks == 1:
        return [(first, last)]
    if first is None or last is None:
        raise InputError("a flight that does not operate every week needs both ends of its period")
    firsts = (first + timedelta(days) for days in range(0, (last - first).days + 1, 7 * weeks))
    return [(day, min(day + timedelta(6), last)) for day in firsts]
