"""The common freighters, the legs that their speeds and ranges allow, and what a network assumes beside them.

Generated instances and imported networks both build on these. `docs/networks.md` gives the sources.
"""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from racs_env.problem.network import Network
from racs_env.problem.parts import AircraftType, Airport, FlightCost, Leg, LegType
from racs_env.support.spelling import fold, matched

# The thesis's.
STEP_H = 2
TURNAROUND_H = 2
RETIME_LIMIT_H = 6
RETIME_USD_H = 500
CRUISE_KM_H = 851

TAXI_AND_CLIMB_H = 0.5
EARTH_RADIUS_KM = 6371
# The end of a known type's diagram, as factors on its range and on its payload.
FURTHER = 1.3
LIGHTER = 0.75


class Freighter(NamedTuple):
    """A type with its speed and its payload-range diagram.

    The payload is whole up to `range_km`. It falls in a straight line to `far_kg` at `far_km`, and no leg is longer.
    """

    kind: AircraftType
    cruise_km_h: float
    range_km: float
    far_km: float
    far_kg: float

    def flight_h(self, km: float) -> float:
        return flight_h(km, self.cruise_km_h)

    def payload_kg(self, km: float) -> float:
        """A reduced payload is rounded down to 10 kg. It is 0 out of range."""
        if km <= self.range_km:
            return self.kind.weight_kg
        kg = np.interp(km, [self.range_km, self.far_km], [self.kind.weight_kg, self.far_kg], right=0)
        return 10 * math.floor(kg / 10)


def flight_h(km: float, cruise_km_h: float = CRUISE_KM_H) -> float:
    return round(km / cruise_km_h + TAXI_AND_CLIMB_H, 1)


def great_circle_km(a: tuple[float, float], b: tuple[float, float]) -> float:
    """Between two (latitude, longitude) pairs, by the haversine formula."""
    lat_a, lon_a = map(math.radians, a)
    lat_b, lon_b = map(math.radians, b)
    half = math.sin((lat_b - lat_a) / 2) ** 2 + math.cos(lat_a) * math.cos(lat_b) * math.sin((lon_b - lon_a) / 2) ** 2
    return 2 * EARTH_RADIUS_KM * math.asin(math.sqrt(min(half, 1)))


def _known(kind: AircraftType, cruise_km_h: float, range_km: float) -> Freighter:
    return Freighter(kind, cruise_km_h, range_km, FURTHER * range_km, LIGHTER * kind.weight_kg)


# The B767-300F is the thesis's (§4.1.1, Table 4.2). The others have nominal capacities and assumed costs.
KNOWN: Mapping[str, Freighter] = {
    freighter.kind.name: freighter
    for freighter in (
        _known(AircraftType("ATR72F", 9000, 75, 1300, 0.09, 800, 1600, start={}), 500, 1670),
        _known(AircraftType("B737-800BCF", 23_900, 185, 3100, 0.10, 1400, 2900, start={}), 838, 3690),
        _known(AircraftType("A321P2F", 27_000, 208, 3300, 0.10, 1450, 2900, start={}), 828, 3520),
        _known(AircraftType("B757-200F", 39_780, 239, 4500, 0.09, 1800, 3600, start={}), 850, 5430),
        _known(AircraftType("B767-300F", 52_700, 438, 5720, 0.08, 2179, 4358, start={}), CRUISE_KM_H, 6030),
        _known(AircraftType("A330-200F", 65_000, 475, 6700, 0.08, 2300, 4600, start={}), 871, 7400),
        _known(AircraftType("MD-11F", 91_670, 600, 9600, 0.08, 2500, 5000, start={}), 876, 6480),
        _known(AircraftType("B777F", 102_000, 653, 9200, 0.07, 2600, 5200, start={}), 892, 9070),
        _known(AircraftType("B747-400F", 113_000, 735, 11_800, 0.08, 2800, 5600, start={}), 903, 8240),
        _known(AircraftType("B747-400ERF", 112_760, 735, 12_000, 0.08, 2800, 5600, start={}), 903, 9200),
        _known(AircraftType("B747-8F", 132_000, 858, 12_400, 0.07, 2900, 5800, start={}), 903, 8290),
    )
}
# ICAO's designators first, then other names in use, and IATA's codes last.
_OTHER_NAMES = {
    "ATR72F": "AT72 AT75 AT76 ATR72 ATR72-600F ATF",
    "B737-800BCF": "B738 B738F B737-800F B737-800SF 73K 73U",
    "A321P2F": "A321 A321F A321-200P2F 32X",
    "B757-200F": "B752 B752F B757F B757-200PF 75F",
    "B767-300F": "B763 B763F B767F B767-300ERF 76F 76V 76Y",
    "A330-200F": "A332 A332F A330F 33F 33X",
    "MD-11F": "MD11 M1F",
    "B777F": "B77L B77F B777-200F B777-200LRF 77F 77X",
    "B747-400F": "B744 B744F 74Y",
    "B747-8F": "B748 B748F 74N",
}


def _key(name: str) -> str:
    """The same for `Boeing 747-400F` and `b747 400f`."""
    return re.sub(r"^(boeing|airbus|mcdonnelldouglas)?(b(?=7))?", "", re.sub(r"[\W_]", "", fold(name)))


_BY_KEY = {_key(other): name for name in KNOWN for other in (name, *_OTHER_NAMES.get(name, "").split())}


def find_freighter(name: str) -> Freighter | None:
    return KNOWN.get(_BY_KEY.get(_key(name), ""))


def iata_type(name: str) -> str:
    """IATA's code for a known type that has one, and else nothing."""
    known = find_freighter(name)
    return _OTHER_NAMES.get(known.kind.name, "")[-3:] if known else ""


def alike(name: str, names: Iterable[str]) -> list[str]:
    """Those of `names` that are the same known type as `name`."""
    known = find_freighter(name)
    return [other for other in names if known and find_freighter(other) == known]


def known_freighter(name: str) -> Freighter:
    """Or else an `InputError`, which suggests the nearest."""
    return find_freighter(name) or KNOWN[matched(name, KNOWN, "aircraft type")]


def terms_in_range(km: float, fleet: Sequence[Freighter]) -> dict[str, tuple[float, float]]:
    """By each type that can fly so far: its hours in the air, and its payload."""
    return {each.kind.name: (each.flight_h(km), each.payload_kg(km)) for each in fleet if each.payload_kg(km)}


def leg_for(
    pair: tuple[str, str], turnaround_h: float, terms: Mapping[str, tuple[float, float]], fleet: Sequence[Freighter]
) -> Leg:
    """The leg on which the types have these `terms`. It states no more than it must, and has the first type's time."""
    hours = next((own_h for own_h, _ in terms.values()), TAXI_AND_CLIMB_H)
    whole = {each.kind.name: (hours, each.kind.weight_kg) for each in fleet}
    listed = [
        LegType(name, *(None if own == usual else own for own, usual in zip(owns, whole[name], strict=True)))
        for name, owns in terms.items()
    ]
    return Leg(*pair, hours, turnaround_h, aircraft_types=None if terms == whole else listed)


def assumed_network(
    horizon_h: float,
    step_h: float,
    codes: Iterable[str],
    legs: Sequence[Leg],
    kinds: Sequence[AircraftType],
    costs: Sequence[FlightCost] = (),
    *,
    repeats: bool = False,
) -> Network:
    """With the thesis's terms for re-timing, and no holding costs."""
    airports = [Airport(code) for code in codes]
    return Network(horizon_h, step_h, RETIME_LIMIT_H, RETIME_USD_H, airports, legs, kinds, costs, repeats=repeats)
