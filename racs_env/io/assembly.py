"""Put airports, fleet and legs together. What a table says comes before what is known of a type or an airport."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import permutations
from typing import Any

from racs_env.io.account import Account, counted, located_table
from racs_env.io.cells.airports import airport_entry, distance_between, iata_code
from racs_env.io.formats import fleet_table, leg_table
from racs_env.io.formats.fleet_table import (
    AIRCRAFT_SYNTAX,
    FleetHeader,
    FleetTable,
    Stationed,
    as_fleet,
    typed_aircraft,
)
from racs_env.io.formats.leg_table import FASTEST_KM_H, LegHeader, LegRow, LegTable, Pair
from racs_env.io.import_options import Conventions
from racs_env.io.network_options import NetworkOptions, by_table, is_table
from racs_env.io.network_rules import rule_headers, with_rules
from racs_env.io.tables.header import Header
from racs_env.io.tables.reader import Figures
from racs_env.problem.freighters import (
    CRUISE_KM_H,
    STEP_H,
    TAXI_AND_CLIMB_H,
    TURNAROUND_H,
    Freighter,
    alike,
    assumed_network,
    flight_h,
    leg_for,
)
from racs_env.problem.network import Network
from racs_env.problem.parts import AircraftType, FlightCost, Leg
from racs_env.support import checks, limits
from racs_env.support.errors import InputError, located, some, warn
from racs_env.support.spelling import matched

LONGEST_KM = 9200  # about a loaded B777F's range
DEFAULT_DAYS = 7


def build_network(
    codes: Iterable[str] = (),
    fleet: Any = (),
    legs: Any = None,
    *,
    days: float = DEFAULT_DAYS,
    step_h: float = STEP_H,
    turnaround_h: float = TURNAROUND_H,
    both_ways: bool = False,
    repeats: bool = False,
    sheets: Mapping[str, str] | None = None,
    account: Account | None = None,
    **options: Any,
) -> Network:
    """A network in which each type flies the legs that it has the range for, at its own speed and payload.

    Args:
        codes: The airports' IATA or ICAO codes. With `legs`, they are by default those of that table.
        fleet: A fleet table, as a CSV file, an xlsx file or a pandas frame. Or a list of such tables and of entries
            `TYPE[:COUNT][@AIRPORT][+HOUR]`, such as `B767-300F:2@SCL`.
        legs: A legs table. By default every pair of airports has a leg.
        days: The horizon.
        step_h: The grid, in hours.
        turnaround_h: Where no table gives one.
        both_ways: Give each leg of the table a return leg like it, unless its type has one.
        repeats: Make the horizon a week that repeats all season. Aircraft then need no start positions.
        sheets: The worksheets of `fleet`, `legs` and the rules' tables, by name, where a workbook leaves a doubt.
        account: Is told what was read, converted, assumed and skipped.
        **options: The rules, as in `add_rules`; and how tables are read, as in `import_bookings`. A name in `columns`,
            `units` or `skip_rows` may begin with its table's, as in `legs.weight`. The network keeps the `start`.

    Returns:
        The network.

    Raises:
        InputError: If an airport or a type is unknown, with all the problems of a table, or if the fleet cannot
            meet the rules.
    """
    account = Account() if account is None else checks.typed(Account, account, "account")
    codes = _airport_codes(codes)
    entries = [fleet] if isinstance(fleet, str) or is_table(fleet) else checks.listed(fleet, "fleet")
    horizon_h = 24 * checks.number(days, "days", positive=True)
    shared = NetworkOptions.of(options)
    present: dict[type[Header], bool] = {FleetHeader: any(map(is_table, entries)), LegHeader: legs is not None}
    headers = {header.kind: header for header, is_given in present.items() if is_given}
    settled = by_table(shared, sheets or {}, headers | rule_headers(shared))

    rows: LegTable
    if legs is None:
        rows = {pair: {None: LegRow("", {})} for pair in _distances_km(codes)}
    else:
        with located_table(legs, "legs"):
            rows = leg_table.read_legs(legs, codes, checks.flag(both_ways, "both_ways"), settled["legs"], account)
            if not rows:
                raise InputError("none of its legs is between the airports that were named")
        codes = codes or list(dict.fromkeys(code for pair in rows for code in pair))
    aircraft, figures, start = _fleet(entries, codes, horizon_h, settled.get("fleet", shared), account)
    aircraft = _in_rotation(aircraft, account) if checks.flag(repeats, "repeats") else aircraft

    builder = _LegBuilder(as_fleet(aircraft), figures, checks.number(turnaround_h, "turnaround_h"), account)
    with located_table(legs, "legs"):
        built = [builder.leg(pair, by_type) for pair, by_type in rows.items()]
    flown = [leg for leg in built if leg.aircraft_types != ()] or built  # a network cannot be without legs
    kinds = [_based_in_reach(each.kind, flown) if repeats else each.kind for each in builder.fleet]
    network = assumed_network(horizon_h, step_h, codes, flown, kinds, builder.costs, repeats=repeats)
    _tell(network, built, account)
    return with_rules(network.dated(start), shared, settled, account)


def starting_network(
    codes: Iterable[str],
    fleet: Iterable[str],
    *,
    days: float = DEFAULT_DAYS,
    step_h: float = STEP_H,
    repeats: bool = False,
) -> Network:
    """A network without ranges: every type flies every pair of airports at 851 km/h, with its whole payload.

    `build_network` takes the same arguments, and gives each type its own speed and range.

    Args:
        codes: The airports' IATA or ICAO codes.
        fleet: Entries of `TYPE[:COUNT][@AIRPORT][+HOUR]`, such as `B767-300F:2@SCL`: by default one aircraft, at the
            first airport, from hour 0.
        days: The horizon.
        step_h: The grid, in hours.
        repeats: Whether the horizon is a week that repeats.

    Returns:
        The network, with the generator's turnarounds and costs.

    Raises:
        InputError: If an airport or a type is unknown.
    """
    codes = _airport_codes(codes)
    km = _distances_km(codes)
    far = [f"{a}–{b}" for (a, b), distance in km.items() if distance > LONGEST_KM and a < b]
    if far:
        warn(f"{len(far)} routes, such as {far[0]}, are over {LONGEST_KM:,} km; delete the legs that you cannot fly")
    legs = [Leg(*pair, flight_h(distance), TURNAROUND_H) for pair, distance in km.items()]
    kinds = [each.kind for each in as_fleet(typed_aircraft(entry, codes) for entry in checks.listed(fleet, "fleet"))]
    return assumed_network(24 * checks.number(days, "days", positive=True), step_h, codes, legs, kinds, repeats=repeats)


def _airport_codes(codes: Iterable[str]) -> list[str]:
    codes = [iata_code(checks.text(code, "airport")).upper() for code in checks.listed(codes, "codes")]
    limits.at_most(len(codes), limits.MOST_AIRPORTS, "airports", "the network")
    checks.distinct(codes, "airports", "code")
    return codes


def _distances_km(codes: Sequence[str]) -> Mapping[tuple[str, str], float]:
    """Of every pair."""
    unknown = [code for code in codes if not airport_entry(code)]
    if unknown:
        system = "ICAO" if all(len(code) == 4 for code in unknown) else "IATA"
        raise InputError(f"unknown {system} airport code {', '.join(map(repr, unknown))}")
    if len(codes) < 2:
        raise InputError("a network needs at least two airports")
    return {(a, b): distance_between(a, b) or 0 for a, b in permutations(codes, 2)}


def _fleet(
    entries: Sequence[Any], codes: Sequence[str], horizon_h: float, conventions: Conventions, account: Account
) -> FleetTable:
    if not entries:
        raise InputError(f"the fleet is empty; give {AIRCRAFT_SYNTAX}, or a fleet table")
    aircraft: list[Stationed] = []
    figures: dict[str, Figures] = {}
    start = conventions.agreed_start(None)
    for table in filter(is_table, entries):
        with located_table(table, "fleet"):
            found = fleet_table.read_fleet(table, codes, horizon_h, replace(conventions, start=start), account)
            twice = figures.keys() & found.figures.keys()
            if twice:
                raise InputError(f"{min(twice)!r} is in an earlier fleet table too")
        aircraft += found.aircraft
        figures |= found.figures
        start = found.start
    typed = [typed_aircraft(entry, codes) for entry in entries if not is_table(entry)]
    names = dict.fromkeys(each.name for each in typed if each.name not in figures)
    if names:
        account.assumed.append(f"the costs of {', '.join(names)}, for want of your own in a fleet table")
    return FleetTable(aircraft + typed, figures, start)


def _in_rotation(aircraft: Sequence[Stationed], account: Account) -> list[Stationed]:
    """For a network that repeats, where each round leaves the fleet where the next one needs it."""
    late = [each for each in aircraft if each.hour]
    if late:
        remedy = "leave that out, or give --maintenance for hours that it lacks in every round"
        raise InputError(
            f"with --repeat no aircraft joins late, as a {late[0].name} does at {late[0].hour:g} h; {remedy}"
        )
    account.assumed.append("the horizon repeats, so the schedule itself decides where the aircraft start and end")
    return [each._replace(end=None) for each in aircraft]


def _based_in_reach(kind: AircraftType, legs: Sequence[Leg]) -> AircraftType:
    """Where the network repeats, a base is only where an aircraft may be grounded. It must be one that it can leave."""
    exits = [leg.origin for leg in legs if leg.flown_by(kind)]
    if not exits:
        return kind
    bases = (base if base in exits else exits[0] for base in Counter(kind.start).elements())
    return replace(kind, start=Counter(bases))


class _LegBuilder:
    """`figures` are those that the fleet table gives, by type. `costs` gathers the totals for single flights."""

    def __init__(
        self, fleet: Sequence[Freighter], figures: Mapping[str, Figures], turnaround_h: float, account: Account
    ) -> None:
        self.fleet = fleet
        self.figures = figures
        self.turnaround_h = turnaround_h
        self.assumed = account.assumed
        self.costs: list[FlightCost] = []

    def leg(self, pair: Pair, rows: Mapping[str | None, LegRow]) -> Leg:
        """A type's own row lets it fly the leg whatever its range. A row for every type lets those in range."""
        own_rows = {self._type_name(name, row): row.figures for name, row in rows.items() if name}
        shared = rows[None].figures if None in rows else {}
        km = self._km(pair, [shared, *own_rows.values()])
        terms = {}
        turnarounds = []
        for freighter in self.fleet:
            name = freighter.kind.name
            given = shared | own_rows.get(name, {})
            in_range_kg = freighter.payload_kg(km)
            if name not in own_rows and not (None in rows and in_range_kg):
                continue
            kg = own_rows.get(name, {}).get("weight") or min(in_range_kg, shared.get("weight", in_range_kg))
            if not kg:
                beyond = f"{'→'.join(pair)} is beyond the {freighter.far_km:,.0f} km of a {name}, but has a row for it"
                raise InputError(f"{beyond}; give its payload in that row, or a longer range in a fleet table")
            hours = given.get("block") or freighter.flight_h(km)
            terms[name] = hours, kg
            turnarounds.append((self.figures.get(name, {}) | given).get("turnaround"))
            self._add_costs(pair, freighter, km, hours, given)
        if None in turnarounds:
            self.assumed.append(f"a turnaround takes {self.turnaround_h:g} h where none is given (--turnaround)")
        hours_aground = {self.turnaround_h if each is None else each for each in turnarounds}
        if len(hours_aground) > 1:
            self.assumed.append("a leg's turnaround is the longest of its types', since a leg has only one")
        return leg_for(pair, max(hours_aground, default=self.turnaround_h), terms, self.fleet)

    def _type_name(self, spelt: str, row: LegRow) -> str:
        names = [each.kind.name for each in self.fleet]
        with located(row.place):
            same = alike(spelt, names)
            return same[0] if len(same) == 1 else matched(spelt, names, "aircraft type")

    def _km(self, pair: Pair, rows: Sequence[Figures]) -> float:
        stated = [row["distance"] for row in rows if "distance" in row]
        if stated:
            return stated[0]
        km = distance_between(*pair)
        hours = min((row["block"] for row in rows if "block" in row), default=None)
        if hours is None or (km is not None and km <= FASTEST_KM_H * hours):
            self.assumed.append("a leg without a distance follows the great circle, in still air")
            return km or 0
        self.assumed.append(f"a leg between unknown airports is as long as its block time at {CRUISE_KM_H} km/h")
        return max(hours - TAXI_AND_CLIMB_H, 0) * CRUISE_KM_H

    def _add_costs(self, pair: Pair, freighter: Freighter, km: float, hours: float, given: Figures) -> None:
        kind = freighter.kind
        fixed_usd = given.get("fixed")
        rates = self.figures.get(kind.name, {})
        if fixed_usd is None and rates.keys() & {"per_km", "per_flight"}:
            fixed_usd = round(kind.fixed_usd_h * hours + rates.get("per_km", 0) * km + rates.get("per_flight", 0), 2)
        if fixed_usd is not None or "variable" in given:
            self.costs.append(FlightCost(*pair, None, kind.name, fixed_usd, given.get("variable")))


def _tell(network: Network, built: Sequence[Leg], account: Account) -> None:
    """What the ranges come to, and any aircraft or airport that is cut off."""
    made_up = [repr(code) for code in network.airport_index if not airport_entry(code)]
    if made_up:
        account.assumed.append(f"names that are no airport's code are airports of your own: {some(made_up)}")
    beyond = [f"{leg.origin}→{leg.destination}" for leg in built if leg.aircraft_types == ()]
    account.skip(beyond, "leg", " beyond every type's range")
    for kind in network.aircraft_types:
        payloads = [kg for _, kg in filter(None, (leg.flown_by(kind) for leg in network.legs))]
        reduced = [kg for kg in payloads if kg < kind.weight_kg]
        flies = f"flies {len(payloads):,} of {counted(len(built), 'leg')}"
        if reduced:
            flies += f", {len(reduced):,} of them with less payload, down to {min(reduced):,.0f} kg"
        account.totals.append(f"{kind.count:,} × {kind.name}, {kind.weight_kg:,.0f} kg: {flies}")
        exits = {leg.origin for leg in network.legs if leg.flown_by(kind)}
        stuck = sorted({code for name, code, _ in network.fleet if name == kind.name} - exits)
        if stuck:
            warn(f"a {kind.name} can fly no leg from {some(stuck)}; add an airport in its range, or base it elsewhere")
    dead_ends = sorted({leg.destination for leg in built} - {leg.origin for leg in built})
    if dead_ends:
        warn(f"no leg leaves {some(dead_ends)}; --both-ways gives each leg its return")
