"""Real airports, a fleet as it is typed, and the network in which every type flies every leg."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import permutations
from typing import NamedTuple

from racs_env.demand.catalogue import great_circle_km
from racs_env.demand.family import RETIME_LIMIT_H, RETIME_USD_H, STEP_H, TURNAROUND_H
from racs_env.demand.freighters import Freighter, flight_h, known_freighter
from racs_env.io.airport_cells import airport_entry, airport_of, iata_code
from racs_env.problem.network import Network
from racs_env.problem.parts import Airport, Join, Leg
from racs_env.support import checks, limits
from racs_env.support.errors import InputError, located, warn

LONGEST_KM = 9200  # about a loaded B777F's range
DEFAULT_DAYS = 7
AIRCRAFT_SYNTAX = "TYPE[:COUNT][@AIRPORT][+HOUR]"
_AIRCRAFT = re.compile(
    r"(?P<kind>[^:=@+]+)(?:[:=]\s*(?P<count>\d{1,9})\s*)?(?:@(?P<base>[^+]+))?(?:\+\s*(?P<hour>\d{1,9}(?:\.\d+)?)h?)?"
)


class Stationed(NamedTuple):
    """Some aircraft of one type that are free at `base` from an `hour` on, and may have to finish at `end`."""

    freighter: Freighter
    number: int
    base: str
    hour: float = 0
    end: str | None = None


def starting_network(
    codes: Iterable[str], fleet: Iterable[str], *, days: float = DEFAULT_DAYS, step_h: float = STEP_H
) -> Network:
    """A network without ranges: every type flies every pair of airports at 851 km/h, with its whole payload.

    `build_network` takes the same arguments, and gives each type its own speed and range.

    Args:
        codes: The airports' IATA or ICAO codes.
        fleet: Entries of `TYPE[:COUNT][@AIRPORT][+HOUR]`, such as `B767-300F:2@SCL`: by default one aircraft, at the
            first airport, from hour 0.
        days: The horizon.
        step_h: The grid, in hours.

    Returns:
        The network, with the generator's turnarounds and costs.

    Raises:
        InputError: If an airport or a type is unknown.
    """
    codes = airport_codes(codes)
    km = distances_km(codes)
    far = [f"{a}–{b}" for (a, b), distance in km.items() if distance > LONGEST_KM and a < b]
    if far:
        warn(f"{len(far)} routes, such as {far[0]}, are over {LONGEST_KM:,} km; delete the legs that you cannot fly")
    legs = [Leg(*pair, flight_h(distance), TURNAROUND_H) for pair, distance in km.items()]
    kinds = [each.kind for each in as_fleet(typed_aircraft(entry, codes) for entry in checks.listed(fleet, "fleet"))]
    horizon_h = 24 * checks.number(days, "days", positive=True)
    return Network(horizon_h, step_h, RETIME_LIMIT_H, RETIME_USD_H, [Airport(code) for code in codes], legs, kinds)


def airport_code_of(cell: object) -> str:
    """IATA's for a real airport that has one. Any other name stays."""
    code = iata_code(cell)
    if airport_entry(code) and code.istitle():
        raise InputError(
            f"{code!r} may be a town, or the code of {airport_entry(code)['name']}; write a code in capitals"
        )
    return code.upper() if airport_entry(code) else code


def airport_codes(codes: Iterable[str]) -> list[str]:
    codes = [iata_code(checks.text(code, "airport")).upper() for code in checks.listed(codes, "codes")]
    limits.at_most(len(codes), limits.MOST_AIRPORTS, "airports", "the network")
    checks.distinct(codes, "airports", "code")
    return codes


def distance_between(origin: str, destination: str) -> float | None:
    """In km along the great circle, if both are real airports."""
    places = [(entry["lat"], entry["lon"]) for entry in map(airport_entry, (origin, destination)) if entry]
    return great_circle_km(*places) if len(places) == 2 else None


def distances_km(codes: Sequence[str]) -> Mapping[tuple[str, str], float]:
    """Of every pair."""
    unknown = [code for code in codes if not airport_entry(code)]
    if unknown:
        system = "ICAO" if all(len(code) == 4 for code in unknown) else "IATA"
        raise InputError(f"unknown {system} airport code {', '.join(map(repr, unknown))}")
    if len(codes) < 2:
        raise InputError("a network needs at least two airports")
    return {(a, b): distance_between(a, b) or 0 for a, b in permutations(codes, 2)}


def typed_aircraft(entry: str, codes: Sequence[str]) -> Stationed:
    with located(f"fleet {entry!r}"):
        match = _AIRCRAFT.fullmatch(str(entry))
        if not match:
            raise InputError(f"expected {AIRCRAFT_SYNTAX}, such as B767-300F:2@SCL")
        freighter = known_freighter(match["kind"])
        base = airport_of(match["base"] or codes[0], codes)
        count = checks.whole(int(match["count"] or 1), "the count", least=1)
        return Stationed(freighter, count, base, float(match["hour"] or 0))


def as_fleet(aircraft: Iterable[Stationed]) -> list[Freighter]:
    """Each type once, with where its aircraft start, join and end. The first entry of a name has its figures."""
    by_type: dict[str, list[Stationed]] = {}
    for each in aircraft:
        by_type.setdefault(each.freighter.kind.name, []).append(each)
    owned = sum(each.number for own in by_type.values() for each in own)
    limits.at_most(owned, limits.MOST_AIRCRAFT, "aircraft", "the network")
    fleet = []
    for own in by_type.values():
        freighter = own[0].freighter
        tails = [each for each in own for _ in range(each.number)]
        start = Counter(tail.base for tail in tails if not tail.hour)
        end = Counter(tail.end for tail in tails if tail.end)
        joins = [Join(tail.base, tail.hour) for tail in tails if tail.hour]
        fleet.append(freighter._replace(kind=replace(freighter.kind, start=start, end=end or None, joins=joins)))
    return fleet
