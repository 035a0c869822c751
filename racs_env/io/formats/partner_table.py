"""Partners' belly space and trucks, from a timetable with a capacity and a price for each row."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from racs_env.io.account import Account, counted
from racs_env.io.cells.airports import airport_code_of, airport_of, distance_between, is_airport, looks_like_code
from racs_env.io.cells.kinds import as_digits
from racs_env.io.cells.units import DENSITY_KG_M3, VOLUME, WEIGHT
from racs_env.io.formats import schedule_table
from racs_env.io.formats.booking_table import RATE, read_rates
from racs_env.io.formats.fee_table import doubt_dear
from racs_env.io.formats.flight_times import FlightTimes
from racs_env.io.formats.leg_table import FASTEST_KM_H
from racs_env.io.import_options import Conventions
from racs_env.io.tables import route_columns, unread
from racs_env.io.tables.header import HOURS, Column
from racs_env.io.tables.input_table import IGNORED
from racs_env.io.tables.reader import TableReader
from racs_env.io.tables.time_columns import TimeColumns
from racs_env.problem.network import Network
from racs_env.problem.operations import PartnerFlight
from racs_env.support import limits
from racs_env.support.errors import InputError, some

_SPACE = "belly available allotment allocated max capacity"
COLUMNS = {
    **{
        name: column
        for name, column in schedule_table.COLUMNS.items()
        if name not in ("horizon_start", "format", "locked")
    },
    "arrival_offset": Column("arr_day_offset arrival_day_offset sta_day_offset arr_day arrival_day days_later"),
    "block": Column("flight_time block_hours duration transit_time driving_time", HOURS, positive=True, most=100),
    "flight": Column("flt vuelo voo", hints="truck trip id"),
    "airline": Column("carrier partner operator aerolinea"),
    "service": Column("service_type mode"),
    "weight": Column(
        "capacity payload allotment capacidad capacidade cupo",
        (WEIGHT,),
        required=True,
        hints="kg kgs lb lbs tonnes belly space",
        qualifiers=_SPACE,
        remedy="--partner-kg KG",
    ),
    "volume": Column("volumen", (VOLUME,), hints="vol cbm m3 capacity", qualifiers=_SPACE, remedy="--partner-m3 M3"),
    "rate": RATE._replace(
        aliases="price cost tarifa precio costo preco",
        required=True,
        hints="usd_kg usd_per_kg",
        remedy="--partner-usd-kg USD",
    ),
}
LEAST_KG = 100  # a capacity below this is likelier in tonnes
DECIMALS_H = 4


class PartnerHeader(schedule_table.ScheduleHeader):
    kind = "partners"
    records = "partner flights"
    columns = COLUMNS
    prefix = "partners."
    sheet_flag = "--partners-sheet"
    harmless = schedule_table.LEG_NUMBERS


def read_partners(source: Any, network: Network, options: Conventions, account: Account) -> list[PartnerFlight]:
    """Those that run within the horizon. They may serve airports that the network lacks."""
    table = TableReader(source, PartnerHeader(options))
    if "aircraft_type" in table:  # a partner's types are none of ours
        table.fields["aircraft_type"].role = IGNORED
    routes = _routes(table, network)
    when = FlightTimes(table, TimeColumns(table), network.start_time, network)
    running = {i: route for i, route in enumerate(routes) if route and when.hours[i]}
    under_way_h = _hours_under_way(table, when, running)
    terms = _terms(table)
    names = _names(table, routes, when.hours)
    lookalikes = dict.fromkeys(("weight", "volume", "rate"), unread.has_numbers)
    kept = table.finish(lookalikes, schedule_table.SUSPECTS)

    taken = Counter(flight.id for flight in network.partner_flights)
    flights = []
    idle = []
    late = 0
    for i in kept:
        hours = [hour for hour in when.hours[i] if _runs_within(network, hour, under_way_h[i])]
        if hours:
            late += len(when.hours[i]) - len(hours)
        else:
            idle.append(table.numbers[i])
        for hour in hours:
            span = round(hour, DECIMALS_H), round(hour + under_way_h[i], DECIMALS_H)
            origin, destination = running[i]
            flights.append(
                PartnerFlight(_unique(f"{names[i]}-d{hour // 24 + 1:g}", taken), origin, destination, *span, *terms[i])
            )
        limits.at_most(len(flights), limits.MOST_PARTNER_FLIGHTS, "partner flights", "the timetable")
    if late:
        table.account.skipped.append(
            f"{counted(late, 'flight')} that would arrive after the horizon (--repeat keeps them)"
        )
    table.account.skip(idle, "row", " with no flight within the horizon")
    if not flights:
        raise InputError(f"no flight is within the horizon; check --start. It skipped {some(table.account.skipped)}")
    account.include(table.account, "partners")
    pairs = counted(len({(flight.origin, flight.destination) for flight in flights}), "route")
    tonnes = sum(flight.weight_kg for flight in flights) / 1000
    account.totals.append(
        f"{counted(len(flights), 'partner flight')} on {pairs}, for {tonnes:,.1f} t, such as {flights[0].id}"
    )
    return flights


def _routes(table: TableReader, network: Network) -> Sequence[route_columns.Route | None]:
    """A code that the network lacks is a new airport. Any other name is likelier one of its own, misspelt."""

    def airport(cell: Any) -> str:
        try:
            return airport_of(cell, network.airport_index)
        except InputError:
            if is_airport(cell) or looks_like_code(cell):
                return airport_code_of(cell)
            raise

    if table.conventions.skip_outside:
        routes = route_columns.read_routes(table, network, skip_outside=True)
        route_columns.leave_outside(table, routes)
        return routes
    pairs = route_columns.read_ends(table, airport)
    for i, (origin, destination) in enumerate(pairs):
        if origin and origin == destination:
            table.refuse(i, f"origin and destination are both {origin}")
    return [pair if all(pair) else None for pair in pairs]


def _hours_under_way(
    table: TableReader, when: FlightTimes, running: Mapping[int, route_columns.Route]
) -> dict[int, float]:
    """By row: until its arrival, or else its block time."""
    if "arrival" not in table and "block" not in table:
        flag = table.header.flag("--column", "arrival", "HEADER")
        table.complaints.add(f"missing column 'arrival' or 'block'; name it with {flag}")
        return {}
    blocks = table.amounts("block")
    arrivals = when.in_the_air({i: route[1] for i, route in running.items()})[0] if "arrival" in table else {}
    local = f"give {table.header.flag('--unit', 'departure', 'local')} if times are local"
    if when.start and not (when.zone or "departure_zone" in table or when.has_offsets):
        table.account.assumed.append(f"partners' times are on the clock of the start; {local}")
    found = {}
    for i, route in running.items():
        if i in table.complaints.rows:
            continue
        hours = arrivals.get(i, blocks[i])
        if hours is None:
            table.refuse(i, "it has no arrival; fill it in")
        elif hours <= 0:
            table.refuse(i, f"it arrives no later than it leaves; mend it, or {local}")
        elif (distance_between(*route) or 0) > FASTEST_KM_H * hours:
            table.refuse(i, f"nothing flies {'→'.join(route)} in {hours:.3g} h; mend it, or {local}")
        elif blocks[i] and abs(hours - blocks[i]) > 0.5:
            table.refuse(
                i, f"it arrives after {hours:.3g} h, but its block time is {blocks[i]:.3g} h; mend one, or {local}"
            )
        else:
            found[i] = hours
    return found


def _terms(table: TableReader) -> list[tuple[float, float, float]]:
    """By row: its capacity in kg and in m³, and its price. Flags fill the empty cells."""
    given = {name: table.header.supplied(name) for name in ("weight", "volume", "rate")}
    weights = table.amounts("weight", blanks=given["weight"] is not None)
    volumes = table.amounts("volume")
    rates = read_rates(table, "weight", blanks=given["rate"] is not None)
    doubt_dear(table, "rate", rates)
    for i, kg in enumerate(weights):
        if kg and kg < LEAST_KG and None in table.units("weight", WEIGHT):
            flags = f"{table.header.flag('--unit', 'weight', 't')} or {table.conversions['weight'].flag}"
            table.refuse(i, f"{kg:g} kg is little room; mend it, or state its unit, as in {flags}", "weight")
    if None in volumes and given["volume"] is None:
        table.account.assumed.append(f"a partner's m³ takes {DENSITY_KG_M3} kg where no volume is given (--partner-m3)")
    terms = []
    for row in zip(weights, volumes, rates, strict=True):
        kg, m3, usd_kg = (given[name] if own is None else own for name, own in zip(given, row, strict=True))
        terms.append((kg or 0, round((kg or 0) / DENSITY_KG_M3, 2) if m3 is None else m3, usd_kg or 0))
    return terms


def _names(table: TableReader, routes: Sequence[route_columns.Route | None], hours: Sequence[list[float]]) -> list[str]:
    """By row, such as `XX501-SCL-LIM`. A flight that is listed twice would count double, and so is refused."""
    names = []
    first: dict[tuple[str, float], int] = {}
    for i, (airline, flight) in enumerate(zip(table.cells("airline"), table.cells("flight"), strict=True)):
        carrier, number = (re.sub(r"\W", "", as_digits(cell)) for cell in (airline, flight))
        designator = carrier + number if number.isdecimal() or not number else number
        names.append("-".join(filter(None, [designator, *(routes[i] or ())])))
        earlier = {first.setdefault((names[i], hour), i) for hour in hours[i] if number and routes[i]} - {i}
        if earlier:
            table.refuse(i, f"flight {designator!r} leaves then in {table.place(min(earlier))} too; keep one row")
    return names


def _runs_within(network: Network, hour: float, under_way_h: float) -> bool:
    return 0 <= hour < network.horizon_h and (network.repeats or hour + under_way_h <= network.horizon_h)


def _unique(name: str, taken: Counter[str]) -> str:
    taken[name] += 1
    return name if taken[name] == 1 else _unique(f"{name}.{taken[name]}", taken)
