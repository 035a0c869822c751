"""A schedule from a JSON file, from a sheet that a planner has edited, or from an airline's timetable."""

import os
import re
from dataclasses import replace
from datetime import datetime
from typing import Any

from racs_env.generator.freighters import alike
from racs_env.io.account import located_table
from racs_env.io.airport_cells import airport_of
from racs_env.io.departures import SECOND_H, Departure, Timetable
from racs_env.io.header import HOURS, ROUTE, Column, title_key
from racs_env.io.sheet import Conventions, Sheet
from racs_env.io.times import Clock, moment
from racs_env.io.timetable_days import TIME_TITLE, TITLES, DaysApart, titled
from racs_env.io.units import words_of
from racs_env.problem.network import Network
from racs_env.problem.schedule import Schedule
from racs_env.support import checks, files, limits
from racs_env.support.errors import InputError, located, some, warn
from racs_env.support.spelling import fold

__all__ = ["COLUMNS", "FORMAT", "SECOND_H", "is_sheet", "read_dated_schedule", "read_schedule", "read_timetable"]

FORMAT = "racs-sheets/2"
FORMATS = ("racs-sheets/1", FORMAT)
COLUMNS = {
    **ROUTE,
    "departure": Column("departs std salida partida saida", HOURS, hints="etd dep depart scheduled_departure"),
    "aircraft_type": Column(
        "type tipo tipo_avion tipo_aeronave",
        required=False,
        hints="aircraft equipment equip eqp fleet ac_type a_c_type avion aeronave equipo equipamento",
    ),
    "horizon_start": Column("", (), required=False),
    "format": Column("", required=False),
}
_FLIGHT_NUMBER = re.compile(r"(flight|flt|vuelo|voo)(no|nr|num|number|numero)?|(no|numero)(de|do)?(vuelo|voo)")


def read_schedule(source: Any, network: Network, **conventions: Any) -> Schedule:
    """Read a schedule, such as one that a planner has edited. Names may be in any letter case.

    Args:
        source: A JSON, CSV or xlsx file, or a pandas frame.
        network: What its flights must fit.
        **conventions: What the table leaves open: `start`, the date and time of hour 0; `dates`, `dmy` or `mdy`;
            `decimal`, `point` or `comma`; `encoding`; `sheet`, a worksheet's name; and `columns`, its own headers.

    Returns:
        A flyable schedule.

    Raises:
        InputError: Naming the row and the cause; an `UnflyableError` if the fleet cannot fly it.
    """
    return read_dated_schedule(source, network, **conventions)[0]


def read_dated_schedule(source: Any, network: Network, **conventions: Any) -> tuple[Schedule, datetime | None]:
    """Also the date and time of hour 0, if `start` or the file gives it."""
    timetable = read_timetable(source, network, **conventions)
    with located_table(source, "schedule"):
        return timetable.schedule(network), timetable.start


def read_timetable(source: Any, network: Network, **conventions: Any) -> Timetable:
    """Read flights at any clock times, by date or by day of the week, for `solvers.snap`.

    Args:
        source: A JSON, CSV or xlsx file, or a pandas frame.
        network: Whose legs and types they must be.
        **conventions: As for `read_schedule`.

    Returns:
        The flights, which need be neither on the grid nor flyable.

    Raises:
        InputError: Naming each kind of problem, with its rows.
    """
    settled = Conventions(**checks.keys(conventions, *checks.parameters(Conventions)))
    checks.typed(Network, network, "network")
    with located_table(source, "schedule"):
        return _of_sheet(source, network, settled) if is_sheet(source) else _of_json(source, network, settled)


def is_sheet(source: Any) -> bool:
    return not isinstance(source, str | os.PathLike) or files.ending(source) in (*files.SHEET_ENDINGS, "txt")


def _of_json(path: files.PathLike, network: Network, conventions: Conventions) -> Timetable:
    departures, data = [], files.read_json(path)
    for flight in Schedule.from_dict(data):
        with located(f"flight {flight}"):
            leg, kind = network.pair(*flight[:2]), network.aircraft_type(flight.aircraft_type)
            departures.append(Departure(*leg, flight.departure_h, _able(network, leg, kind), f"flight {flight}"))
    start = conventions.start or data.get("horizon_start")
    return Timetable(departures, None if start is None else moment(start, conventions.dates))


def _of_sheet(source: Any, network: Network, conventions: Conventions) -> Timetable:
    named = {name: title for name, title in conventions.columns.items() if name in TITLES}
    own = {name: title for name, title in conventions.columns.items() if name not in named}
    sheet = _opened(source, replace(conventions, columns=own))
    days = DaysApart(sheet, named)
    sheet.read("format", lambda cell: checks.known(cell, FORMATS, "format"), blanks=True)
    origins, destinations = (sheet.read(name, lambda cell: airport_of(cell, network.airport_index)) for name in ROUTE)
    if days.are_needed():
        start, hours = days.hours(network.horizon_h, "horizon_start")
    else:
        start, (column,) = sheet.hours("departure", start_column="horizon_start")
        hours = [[] if hour is None else [hour] for hour in column]
        _doubt_times_of_day(sheet, network)

    departures, rows = [], zip(origins, destinations, _types(sheet, network), _places(sheet), hours, strict=True)
    for i, (origin, destination, kind, place, its_hours) in enumerate(rows):
        try:
            if origin and destination:
                kind = _able(network, network.pair(origin, destination), kind)
                departures += [Departure(origin, destination, hour, kind, place) for hour in its_hours]
        except InputError as error:
            sheet.refuse(i, str(error))
        limits.at_most(len(departures), limits.MOST_TIMETABLE_ROWS, "flights", "the timetable")
    sheet.problems.check()
    for assumption in sheet.account.assumed:
        if "UTC" in assumption:  # the others say that bare numbers are hours, which a schedule's always were
            warn(assumption)
    if not departures:
        where = "within the horizon" if len(sheet) else "below the header"
        warn(f"there are no flights {where}, so the schedule flies nothing")
    return Timetable(_landing_in_time(departures, network, Clock(start)) if days.recurs else departures, start)


def _opened(source: Any, conventions: Conventions) -> Sheet:
    """A sheet takes `Departure date` for the departure, and does not know a bare `Time`. Then it is told better."""

    def opened(columns: Any) -> Sheet:
        given = replace(conventions, columns=columns)
        return Sheet(source, COLUMNS, given, "schedule", most_rows=limits.MOST_TIMETABLE_ROWS, gather=True)

    sheet = opened(conventions.columns)
    is_day = "departure" not in sheet or any(titled({0: sheet.title("departure")}, each) for each in TITLES.values())
    if is_day and "departure" not in conventions.columns and len(found := titled(sheet.others, TIME_TITLE)) == 1:
        return opened({**conventions.columns, "departure": sheet.others[found[0]]})
    return sheet


def _doubt_times_of_day(sheet: Sheet, network: Network) -> None:
    """Without a day they are hours from the start, which is seldom what a timetable means."""
    remedy = "add a column of dates or weekdays, or name it with --column date=HEADER or --column weekdays=HEADER"
    for i, cell in enumerate(cells := sheet.cells("departure")):
        if re.fullmatch(r"0\d{3}", str(cell)):
            sheet.refuse(i, f"{cell!r} looks like a time of day; {remedy}", "departure")
    if network.horizon_h > 24 and cells and all(re.fullmatch(r"([01]?\d|2[0-3])(:\d\d)+", str(c)) for c in cells):
        warn(f"the departures have no day, and so all are on the first day; {remedy}")


def _types(sheet: Sheet, network: Network) -> list[str | None]:
    """A name may be cut short, as `767-300` is, or be a code such as `B763`, so long as it fits one type alone."""
    keys = {name: title_key(name) for name in network.type_index}

    def fitting(cell: Any) -> list[str]:
        exact = [name for name in keys if fold(name) == fold(str(cell))]
        part = title_key(str(cell).removesuffix(".0"))
        return exact or [name for name, key in keys.items() if len(part) > 2 and part in key] or alike(str(cell), keys)

    cells = set(sheet.cells("aircraft_type")) - {None}
    if cells and not any(map(fitting, cells)) and not {"type", "tipo"} & {*words_of(sheet.title("aircraft_type"))}:
        warn(f"the column {sheet.title('aircraft_type')!r} names none of the network's aircraft types, and was ignored")
        return [None] * len(sheet)
    return sheet.read(
        "aircraft_type",
        lambda cell: found[0] if len(found := fitting(cell)) == 1 else network.aircraft_type(str(cell)),
        blanks=True,
    )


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


def _places(sheet: Sheet) -> list[str]:
    """With each row's flight number, if it has one."""
    found = [i for i, title in sheet.others.items() if _FLIGHT_NUMBER.fullmatch("".join(words_of(title)))]
    numbers = sheet.other_cells(found[0]) if found else [None] * len(sheet)
    return [sheet.place(i) + f" ({number})" * (number is not None) for i, number in enumerate(numbers)]


def _landing_in_time(departures: list[Departure], network: Network, clock: Clock) -> list[Departure]:
    """A weekly timetable goes on past any horizon, so the flights that are then in the air are the next one's."""
    kept, late = [], []
    for each in departures:
        leg = network.legs[network.leg_index[each[:2]]]
        kinds = (kind for kind in network.aircraft_types if each.aircraft_type in (None, kind.name))
        if each.departure_h + min(own[0] for own in map(leg.flown_by, kinds) if own) <= network.horizon_h:
            kept.append(each)
        else:
            late.append(each.described(clock))
    if late:
        warn(f"flights that land after the horizon were left out: {some(late)}")
    return kept
