"""A schedule in the 200-byte records of IATA's SSIM, chapter 7.

Times are in UTC, with each airport's offset beside them, so a week that repeats stays right when the clocks change.
"""

import hashlib
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import UTC, date, datetime
from functools import partial
from pathlib import Path

from evaluation.planning.airline_timetable import Line, is_weekly, lines, local_time
from evaluation.planning.numbering import NO_AIRLINE, Designator, designator, numbers_of
from evaluation.report.dates import Start, start_of
from racs_env import InputError, Network
from racs_env.io.cells.airports import iata_code
from racs_env.io.formats.schedule_table import types_named
from racs_env.io.grids.ssim import OPEN_END, RECORD_LENGTH
from racs_env.problem.freighters import iata_type
from racs_env.support import checks, files, replacing
from racs_env.support.errors import located, some
from solvers import Result

BLOCK = 5  # records. Zeros fill the block after a header, a carrier's record, its last leg and its trailer
SERIAL = 195  # the byte from which each record has its number
MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC"

Record = Mapping[int, str]  # by the byte at which each field begins, from 1


def write_ssim(result: Result, path: files.PathLike, *, start: Start = None) -> Path:
    """Write a result's schedule as an SSIM file, which `read_schedule` reads back.

    Args:
        result: From a solve or a score. Flights that have no number in its `flight_numbers` get fresh ones.
        path: Where to.
        start: The date and time of hour 0, with its offset from UTC; by default the instance's.

    Returns:
        The file's path.

    Raises:
        InputError: If there is no such start, or SSIM has no room for a name or a time. Or if the file cannot be
            written, or would replace one that RACS did not write.
    """
    network = checks.typed(Result, result, "result").instance.network
    numbers = numbers_of(result)
    with located(path):
        hour_0 = checked_start(network, start_of(network, start), numbers.values())
    check_replaceable(path)
    by_airline: dict[str, list[Line]] = {}
    for line in lines(network, numbers, partial(local_time, hour_0), in_utc=True):
        by_airline.setdefault(_designator(line).airline, []).append(line)
    records = _file(network, by_airline or {NO_AIRLINE: []}, hour_0.astimezone(UTC).date())
    files.write_text(path, "".join(f"{record}\n" for record in records))
    return Path(path)


def checked_start(network: Network, start: datetime | None, numbers: Iterable[str]) -> datetime:
    """The start, if any schedule of the network can be written with it and with these flight numbers."""
    if start is None or start.tzinfo is None:
        raise InputError("SSIM needs dates in UTC; give --start with its offset, as in 2026-03-16T00:00Z")
    if start.second or round(60 * network.step_h, 6) % 1:
        raise InputError("SSIM has whole minutes, and the grid does not")
    codes = {iata_code(code) for leg in network.legs for code in (leg.origin, leg.destination)}
    types = [kind.name for kind in network.aircraft_types if kind.count and not _type_code(kind.name, network)]
    for what, names, rule in (
        ("airports", [code for code in codes if len(code) > 3 or not _is_plain(code)], "have IATA's three letters"),
        ("aircraft types", types, "be known, or differ from the others in their first three letters or digits"),
        ("flight numbers", {number for number in numbers if not designator(number)}, "look like XX101"),
    ):
        if names:
            raise InputError(f"in SSIM, {what} must {rule}, and these do not: {some(sorted(names))}")
    return start


def _is_plain(text: str) -> bool:
    return text.isascii() and text.isalnum()


def check_replaceable(path: files.PathLike) -> None:
    """Any file of this name is one that RACS wrote, with its flights as they were."""

    def is_ours(file: Path) -> bool:
        text = files.read_bytes(file).decode("ascii", "replace")
        return _signature(record for record in text.splitlines() if record.startswith(("3", "4"))) in text

    replacing.check_replaceable(path, is_ours, "an SSIM file")


def _signature(legs: Iterable[str]) -> str:
    digest = hashlib.sha256("".join(leg[: SERIAL - 1] for leg in legs).encode()).hexdigest()
    return f"{replacing.MARK} {digest[:16]}"


def _file(network: Network, by_airline: Mapping[str, Sequence[Line]], first_day: date) -> Iterator[str]:
    legs = {airline: list(map(_text, _legs(network, own))) for airline, own in by_airline.items()}
    signature = _signature(leg for own in legs.values() for leg in own)
    now = datetime.now(UTC)
    blocks = [[_text({1: "1AIRLINE STANDARD SCHEDULE DATA SET", 192: "001"})]]
    for position, (airline, own) in enumerate(by_airline.items(), start=1):
        period = _period(network, [day for line in own for day in line.dates] or [first_day])
        carrier = {1: "2U", 3: airline, 15: period, 29: _date(now), 72: "P", 73: signature, 191: f"{now:%H%M}"}
        blocks += [[_text(carrier)], legs[airline]]
        last_serial = sum(map(len, blocks))
        ending = "E" if position == len(by_airline) else "C"
        blocks.append([_text({1: "5", 3: airline, 188: f"{last_serial:06}", 194: ending})])
    serial = 0
    for block in blocks:
        for record in block:
            serial += 1
            yield f"{record}{serial:06}"
        yield from ["0" * RECORD_LENGTH] * (-len(block) % BLOCK)


def _legs(network: Network, own: Iterable[Line]) -> Iterator[Record]:
    """A flight may begin only once on a day in UTC, so a second one gets the suffix Z."""
    begun = set[tuple[str, object]]()
    suffix = ""
    for line in own:
        airline, number, usual_suffix = _designator(line)
        if line.sequence == 1:
            days = {(line.number, day.weekday() if is_weekly(network) else day) for day in line.dates}
            suffix = usual_suffix if begun.isdisjoint(days) else "Z"
            begun |= days
        began, departure, arrival = (at.astimezone(UTC) for at in (line.began, line.departure, line.arrival))
        yield {
            1: "3",
            2: suffix,
            3: airline,
            6: f"{number:4}{line.variation % 100:02}{line.sequence:02}",
            14: "F",  # scheduled cargo
            15: _period(network, line.dates),
            29: line.weekdays(" "),
            37: _station(line.flight.origin, departure, line.departure),
            55: _station(line.flight.destination, arrival, line.arrival),
            73: _type_code(line.flight.aircraft_type, network),
            173: "PP",  # the configuration: pallets
            193: "".join(str((at.date() - began.date()).days) for at in (departure, arrival)),
        }


def _designator(line: Line) -> Designator:
    found = designator(line.number)
    assert found, "`checked_start` has seen to it"
    return found._replace(airline=found.airline or NO_AIRLINE)


def _type_code(name: str, network: Network) -> str:
    """IATA's, or else three letters or digits of its name. Empty if no such code would be read back as this type."""
    letters = re.sub("[^A-Z0-9]", "", name.upper())
    codes = iata_type(name), letters[:3], letters[1:4]
    return next((code for code in codes if code and types_named(code, list(network.type_index)) == [name]), "")


def _station(airport: str, utc: datetime, local: datetime) -> str:
    """The time stands twice: for the load, and for the aircraft."""
    return f"{iata_code(airport):3}{utc:%H%M%H%M}{local:%z}"


def _period(network: Network, dates: Sequence[date]) -> str:
    return _date(min(dates)) + (OPEN_END if is_weekly(network) else _date(max(dates)))


def _date(day: date) -> str:
    return f"{day:%d}{MONTHS.split()[day.month - 1]}{day:%y}"


def _text(record: Record) -> str:
    """Without its serial number."""
    text = ""
    for byte, field in record.items():
        text = text.ljust(byte - 1) + field
    return text.ljust(SERIAL - 1)
