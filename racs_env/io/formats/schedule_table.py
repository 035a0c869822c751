"""A schedule from a JSON file, from a sheet that a planner has edited, or from an airline's timetable."""

import os
import re
from collections.abc import Mapping, Sequence
from datetime import datetime
from functools import cache
from typing import Any

from racs_env.io.account import counted, located_table
from racs_env.io.cells.kinds import as_digits, as_mark, as_text, as_title
from racs_env.io.cells.times import Clock, moment
from racs_env.io.departures import REPEAT, SECOND_H, Departure, Timetable
from racs_env.io.formats.flight_times import FlightTimes
from racs_env.io.grids import Grid, ssim
from racs_env.io.import_options import Conventions
from racs_env.io.tables import route_columns, unread
from racs_env.io.tables.header import HOURS, Claims, Column, Header, ignoring
from racs_env.io.tables.reader import TableReader
from racs_env.io.tables.time_columns import TimeColumns
from racs_env.problem.freighters import alike
from racs_env.problem.network import Network
from racs_env.problem.schedule import Schedule, read_numbers
from racs_env.support import checks, files, limits
from racs_env.support.errors import InputError, located, some, warn
from racs_env.support.spelling import fold

FORMAT = "racs-sheets/4"
FORMATS = ("racs-sheets/1", "racs-sheets/2", "racs-sheets/3", FORMAT)
_LEAVING = "departure dep std etd salida partida saida flight"
_VALID = "effective eff valid validity period op ops operation vigencia vigente valido"
COLUMNS = {
    "date": Column("departure_date dep_date fecha_salida data_partida fecha data", qualifiers=_LEAVING, at="origin"),
    "day": Column("dia departure_day dep_day", qualifiers=_LEAVING, at="origin"),
    **route_columns.COLUMNS,
    "departure": Column(
        "departs std salida partida saida", HOURS, required=True, hints="etd dep depart time hora horario", at="origin"
    ),
    "weekdays": Column(
        "weekday days dias day_week days_week dia_semana dow doop freq frequency frecuencia frequencia",
        qualifiers="op ops operating operation operacion operacao semana",
        at="origin",
    ),
    "day_offset": Column("dep_day_offset departure_day_offset std_day_offset"),
    "valid_from": Column(
        "start_op start_date from_date first_date effective eff",
        qualifiers=f"{_VALID} from start",
        hints="desde inicio start",
        at="origin",
    ),
    "valid_to": Column(
        "end_op end_date to_date last_date effective_to eff_to period_to until disc discontinue discontinued",
        qualifiers=_VALID,
        hints="hasta ate fin fim end",
        at="origin",
    ),
    "arrival": Column("arrives sta llegada chegada", HOURS, hints="eta arr arrive", at="destination"),
    "block": Column("flight_time block_hours duration", HOURS),
    "aircraft_type": Column(
        "type tipo tipo_avion tipo_aeronave",
        hints="aircraft equipment equip eqp fleet ac_type a_c_type avion aeronave equipo equipamento",
    ),
    "flight": Column("flt vuelo voo"),
    "locked": Column("lock fixed frozen contract contracted fijo bloqueado fixo"),
    "horizon_start": Column(at="origin"),
    "format": Column(),
}
# What RACS writes beside a plan's flights, and a planner's edit leaves out of date.
_OUTPUTS = (
    "arrival tail crew_usd kept retimed cancelled mean_load_factor is_locked",
    "arrival tail change scheduled_departure items weight_kg volume_m3 weight_load_factor volume_load_factor",
)
LEG_NUMBERS = r"(leg )?(seq(uence)?|no|number)|leg|stops"
SUSPECTS = {
    "dates or times": unread.has_times,
    "marks": unread.has_marks,
    "days or offsets": unread.has_days,
    "airports": unread.has_airports,
}


class ScheduleHeader(Header):
    kind = "schedule"
    columns = COLUMNS
    most_rows = limits.MOST_TIMETABLE_ROWS
    harmless = rf"(arr(ival)?|sta) ?(day|offset|day offset)|{LEG_NUMBERS}"  # titles that cannot matter

    def grids(self, source: Any) -> list[Grid]:
        if isinstance(source, str | os.PathLike) and ssim.is_ssim(source):
            return [ssim.grid_of(source, self.conventions.encoding)]
        return super().grids(source)

    def ignored(self, titles: Sequence[str]) -> set[int]:
        spelt = list(map(fold, titles))
        pages = [{*names.split()}.intersection(spelt) for names in _OUTPUTS]
        outputs = next((names for names in pages if len(names) > 3), ())
        idle = {i for i, title in enumerate(spelt) if title in outputs or re.fullmatch(self.harmless, title)}
        return super().ignored(titles) | idle

    def spread(self, titles: Sequence[str], claims: Claims) -> None:
        """`Departure date` may be all that a table has. Beside an arrival, a bare `Day offset` may be the arrival's."""
        is_bare = any(fold(titles[i]).startswith("day") for i in claims.get("day_offset", ()))
        if is_bare and "arrival" in claims and "day_offset" not in self.named:
            del claims["day_offset"]
        if "departure" not in claims and "date" in claims:
            claims["departure"] = claims.pop("date")


class LockHeader(ScheduleHeader):
    """Of the timetable that `racs network` takes beside other tables."""

    prefix = "locked."
    sheet_flag = "--locked-sheet"


def read_schedule(source: Any, network: Network, **conventions: Any) -> Schedule:
    """Read a schedule, such as one that a planner has edited. Names may be in any letter case.

    Args:
        source: A JSON, CSV, xlsx or SSIM file, or a pandas frame.
        network: What its flights must fit.
        **conventions: What the table leaves open, as `ImportOptions` describes it: `start`, `dates`, `decimal`,
            `encoding`, `table`, `table_number`, `columns`, `units`, `ignore`, `hidden`, `skip_rows`, `skip_outside` and
            `skip_bad`. The start is by default the network's, and must agree with it.

    Returns:
        A flyable schedule.

    Raises:
        InputError: Naming the row and the cause; an `UnflyableError` if the fleet cannot fly it.
    """
    return read_dated_schedule(source, network, **conventions)[0]


def read_dated_schedule(source: Any, network: Network, **conventions: Any) -> tuple[Schedule, datetime | None]:
    """Also the date and time of hour 0, if `start`, the file or the network gives it."""
    timetable = read_timetable(source, network, **conventions)
    with located_table(source, "schedule"):
        return timetable.schedule(network), timetable.start


def read_timetable(source: Any, network: Network, **conventions: Any) -> Timetable:
    """Read flights at any clock times, by date or by day of the week, for `solvers.snap`.

    Args:
        source: A JSON, CSV, xlsx or SSIM file, or a pandas frame.
        network: Whose legs and types they must be.
        **conventions: As for `read_schedule`.

    Returns:
        The flights, which need be neither on the grid nor flyable, and the account of their table.

    Raises:
        InputError: Naming each kind of problem, with its rows.
    """
    return timetable_of(source, checks.typed(Network, network, "network"), ScheduleHeader(Conventions.of(conventions)))


def timetable_of(source: Any, network: Network, header: ScheduleHeader) -> Timetable:
    with located_table(source, "schedule"):
        return _of_table(source, network, header) if is_sheet(source) else _of_json(source, network, header.conventions)


def is_sheet(source: Any) -> bool:
    """Whether it is a table or an SSIM file, and not JSON."""
    if not isinstance(source, str | os.PathLike):
        return True
    return files.ending(source) in (*files.SHEET_ENDINGS, "txt") or ssim.is_ssim(source)


def _of_json(path: files.PathLike, network: Network, conventions: Conventions) -> Timetable:
    data = files.read_json(path)
    schedule = Schedule.from_dict(data)
    numbers = read_numbers(data)
    departures = []
    for flight in schedule:
        with located(f"flight {flight}"):
            leg = network.pair(*flight[:2])
            kind = network.aircraft_type(flight.aircraft_type)
            able = _able(network, leg, kind)
            departures.append(Departure(*leg, flight.departure_h, able, f"flight {flight}", numbers.get(flight)))
    own_start = None if data.get("horizon_start") is None else moment(data["horizon_start"])
    return Timetable(departures, conventions.agreed_start(network.start_time, own_start))


def _of_table(source: Any, network: Network, header: ScheduleHeader) -> Timetable:
    conventions = header.conventions
    table = TableReader(source, header)
    table.read("format", lambda cell: checks.known(cell, FORMATS, "format"))
    pairs = route_columns.read_routes(table, network, skip_outside=conventions.skip_outside)
    route_columns.leave_outside(table, pairs)
    _leave_out_cancelled(table)
    columns = TimeColumns(table)
    own_starts = set(table.read("horizon_start", lambda cell: moment(columns.moment(cell)))) - {None}
    if len(own_starts) > 1:
        raise InputError("column horizon_start has several values; make them equal")
    start = conventions.agreed_start(network.start_time, min(own_starts, default=None))
    when = FlightTimes(table, columns, start, network, is_monday=network.repeats)
    flights = _flights(table, pairs, when, network)
    _check_arrivals(table, when, flights, network)
    kept = table.finish({"aircraft_type": unread.has_types}, SUSPECTS)

    departures = []
    late = []
    for i in kept:
        for each in flights.get(i, ()):
            lands_h = each.departure_h + min(_flight_hours(network, each))
            if when.recurs[i] and lands_h > network.horizon_h and not network.repeats:
                late.append(each.described(Clock(start)))
            else:
                departures.append(each)
    table.account.skip(late, "flight", " that would land after the horizon (`racs network --repeat` keeps them)")
    if late:
        warn(f"flights that land after the horizon were left out: {some(late)}. They are not priced; {REPEAT}")
    table.account.skip(
        [table.numbers[i] for i in kept if i not in flights], "row", " with no flight within the horizon"
    )
    if len(table) and not departures:
        raise InputError(f"no flight is within the horizon; check --start. It skipped {some(table.account.skipped)}")
    if not departures:
        warn("there are no flights below the header, so the schedule flies nothing")
    table.account.totals.append(counted(len(departures), "flight"))
    return Timetable(departures, start, None if "format" in table else table.account)


def _leave_out_cancelled(table: TableReader) -> None:
    """On the page of recovered flights that RACS writes."""
    for field in table.others:
        if field.title == "change" and field.role:
            table.leave_out([i for i, cell in enumerate(field.cells) if cell == "cancelled"], "of cancelled flights")


def _flights(
    table: TableReader, pairs: Sequence[route_columns.Route | None], when: FlightTimes, network: Network
) -> dict[int, list[Departure]]:
    """By row, for those that have any."""
    flights = {}
    count = 0
    able_type = cache(lambda pair, kind: _able(network, pair, kind))
    kinds = table.read("aircraft_type", lambda cell: type_named(as_text(cell), network, table))
    locks = [bool(mark) if "locked" in table else None for mark in table.read("locked", _is_locked)]
    rows = zip(pairs, kinds, table.cells("flight"), when.hours, strict=True)
    for i, (pair, kind, label, hours) in enumerate(rows):
        if not pair or not (hours or i in table.complaints.rows):
            continue
        number = as_digits(label) or None
        place = f"{table.place(i)} ({number[:20]})" if number else table.place(i)
        try:
            able = able_type(pair, kind)
        except InputError as error:
            table.refuse(i, str(error))
            continue
        count += len(hours)
        limits.at_most(count, limits.MOST_TIMETABLE_ROWS, "flights", "the timetable")
        if hours:
            flights[i] = [Departure(pair[0], pair[1], hour, able, place, number, locks[i]) for hour in hours]
    return flights


def _is_locked(cell: Any) -> bool:
    return fold(as_title(cell)) in ("locked", "lock", "fixed") or as_mark(cell)


def _check_arrivals(
    table: TableReader, when: FlightTimes, flights: Mapping[int, Sequence[Departure]], network: Network
) -> None:
    """The network's times are the ones that are priced, so an arrival may be no more than a step from them."""

    @cache
    def misfit(flight: Departure, hours: float, any_day: bool) -> str | None:
        gaps = {own: (hours - own + 12) % 24 - 12 if any_day else hours - own for own in _flight_hours(network, flight)}
        own_h = min(gaps, key=lambda own: abs(gaps[own]))
        if abs(gaps[own_h]) <= network.step_h + SECOND_H:
            return None
        leg = f"{flight.origin}→{flight.destination}"
        return f"it takes {own_h + gaps[own_h]:.3g} h, but the network's {leg} takes {own_h:g} h"

    stated = {"block": (dict(enumerate(table.amounts("block"))), False)} if "block" in table else {}
    if "arrival" in table:
        stated["arrival"] = when.in_the_air({i: own[0].destination for i, own in flights.items()})
    for name, (hours, any_day) in stated.items():
        local = table.header.flag("--unit", "departure", "local")
        choice = f"or give {local} if times are local, or {ignoring(table.fields[name].title)}"
        for i, own in flights.items():
            service = Departure(own[0].origin, own[0].destination, 0, own[0].aircraft_type)
            why = hours.get(i) is not None and misfit(service, hours[i], any_day)
            if why:
                table.refuse(i, f"{why}; mend one, {choice}", name)


def _flight_hours(network: Network, departure: Departure) -> list[float]:
    """Of each type that may fly it."""
    leg = network.legs[network.leg_index[departure[:2]]]
    kinds = (kind for kind in network.aircraft_types if departure.aircraft_type in (None, kind.name))
    return [own[0] for own in map(leg.flown_by, kinds) if own]


def types_named(text: str, names: Sequence[str]) -> list[str]:
    """A name may be cut short, as `767-300` is, or be a code such as `B763`."""

    def key(name: str) -> str:
        return re.sub(r"^b(oeing)?(?=7)|^a(irbus)?(?=3)", "", re.sub(r"[\W_]", "", fold(name)))

    found = [name for name in names if fold(name) == fold(text)] or alike(text, names)
    return found or [name for name in names if len(key(text)) > 2 and key(name).startswith(key(text))]


def type_named(text: str, network: Network, table: TableReader) -> str:
    names = list(network.type_index)
    found = types_named(text, names)
    if len(found) != 1:
        title = table.fields["aircraft_type"].title
        choice = f"leave its rows out with {table.header.flag('--skip-rows', title, text)}, or give {ignoring(title)}"
        raise InputError(f"{text!r} is not one of the network's types, {some(names)}; {choice}")
    return found[0]


def _able(network: Network, pair: tuple[str, str], name: str | None) -> str | None:
    """The type that flies the leg: the one that is named, or else the only one that may."""
    if pair not in network.leg_index:
        raise InputError(f"the network has no such leg as {pair[0]}→{pair[1]}")
    leg = network.legs[network.leg_index[pair]]
    able = [kind.name for kind in network.aircraft_types if leg.flown_by(kind)]
    if not able or name not in (None, *able):
        others = f"only {' and '.join(able)} may" if able else "no type may"
        raise InputError(f"a {name or 'flight'} may not fly {pair[0]}→{pair[1]}; {others}")
    return able[0] if len(able) == 1 else name
