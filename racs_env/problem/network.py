"""The airline: airports, legs, fleet and costs. Units are hours, kg, m³ and USD."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from datetime import datetime
from functools import cached_property
from typing import Any, NamedTuple, Self, TypeVar

from racs_env.problem.parts import AircraftType, Airport, FlightCost, Join, Leg, LegType
from racs_env.problem.spacetime import GRID_TOLERANCE, SpaceTime
from racs_env.support import checks, files, limits
from racs_env.support.errors import InputError, located
from racs_env.support.fingerprints import UNDIGESTED
from racs_env.support.spelling import matched

T = TypeVar("T")

# A network file is an instance file without its cargo. Each version is listed with what it adds.
FORMATS = {
    "racs-instance/1": "",
    "racs-instance/2": "a leg's aircraft_types and a type's joins",
    "racs-instance/3": "horizon_start",
}


class Aircraft(NamedTuple):
    """One of the fleet: its type's name, and the airport at which it is free from some hour of the grid."""

    aircraft_type: str
    airport: str
    free_h: float


@dataclass(frozen=True)
class Network(files.JsonFile):
    """Everything about the problem but its cargo. Time runs in ticks of `step_h` hours.

    Attributes:
        horizon_h: The hour by which every flight must have ended.
        step_h: The hours between possible departures.
        retime_limit_h: How far a scheduled crew may be moved.
        retime_usd_h: The cost of that, for each hour moved.
        airports: `Airport`s, or mappings of their fields.
        legs: `Leg`s, likewise.
        aircraft_types: `AircraftType`s, likewise.
        flight_costs: `FlightCost`s, likewise; none by default.
        horizon_start: The date and time of hour 0, in ISO 8601, if the horizon has one. No value depends on it,
            so it does not count when networks are compared.

    Raises:
        InputError: If a part is malformed, names an unknown airport or type, or is too large.
    """

    horizon_h: float
    step_h: float
    retime_limit_h: float
    retime_usd_h: float
    airports: Sequence[Airport]
    legs: Sequence[Leg]
    aircraft_types: Sequence[AircraftType]
    flight_costs: Sequence[FlightCost] = ()
    horizon_start: str | None = field(default=None, compare=False, metadata=UNDIGESTED)

    def __post_init__(self) -> None:
        for name in ("horizon_h", "step_h"):
            checks.number(getattr(self, name), name, positive=True)
        for name in ("retime_limit_h", "retime_usd_h"):
            checks.number(getattr(self, name), name)
        checks.assign(
            self,
            airports=checks.records(Airport, self.airports, "airports"),
            legs=checks.records(Leg, self.legs, "legs"),
            aircraft_types=checks.records(AircraftType, self.aircraft_types, "aircraft_types"),
            flight_costs=checks.records(FlightCost, self.flight_costs, "flight_costs"),
        )
        if self.horizon_start is not None:
            checks.assign(self, horizon_start=_iso_moment(self.horizon_start))
        for name in ("airports", "legs", "aircraft_types"):
            if not getattr(self, name):
                raise InputError(f"{name} must not be empty")
        self._check_size()
        if self.ticks < 1:
            raise InputError(f"step_h ({self.step_h}) is longer than horizon_h ({self.horizon_h})")
        checks.distinct((airport.code for airport in self.airports), "airports", "code")
        checks.assign(self, legs=_each(self._checked_leg, self.legs, "legs"))
        checks.distinct((f"{leg.origin}→{leg.destination}" for leg in self.legs), "legs", "leg")
        checks.assign(self, aircraft_types=_each(self._checked_type, self.aircraft_types, "aircraft_types"))
        checks.distinct((kind.name for kind in self.aircraft_types), "aircraft_types", "name")
        checks.assign(self, flight_costs=_each(self._checked_cost, self.flight_costs, "flight_costs"))

    def _check_size(self) -> None:
        steps = self.horizon_h / self.step_h
        kinds = self.aircraft_types
        for count, most, what in (
            (steps, limits.MOST_STEPS, "steps in the horizon"),
            (len(self.airports), limits.MOST_AIRPORTS, "airports"),
            (sum(kind.count for kind in kinds), limits.MOST_AIRCRAFT, "aircraft"),
            (steps * len(self.legs) * len(kinds), limits.MOST_FLIGHTS, "possible flights"),
        ):
            limits.at_most(count, most, what, "the network")

    def _checked_leg(self, leg: Leg) -> Leg:
        for hour in leg.departures_h or ():
            if self.tick_at(hour) is None:
                raise InputError(f"departures_h: {hour:g} is not on the {self.step_h:g} h grid")
        origin, destination = self.pair(leg.origin, leg.destination)
        listed = leg.aircraft_types and _each(self._checked_leg_type, leg.aircraft_types, "aircraft_types")
        checks.distinct((own.name for own in listed or ()), "aircraft_types", "name")
        return replace(leg, origin=origin, destination=destination, aircraft_types=listed)

    def _checked_leg_type(self, own: LegType) -> LegType:
        return replace(own, name=self.aircraft_type(own.name))

    def _checked_type(self, kind: AircraftType) -> AircraftType:
        def counts(given: Mapping[str, int], name: str) -> Mapping[str, int]:
            checks.distinct(map(self.airport, given), name, "airport")
            return {self.airport(code): count for code, count in given.items()}

        joins = kind.joins and _each(self._checked_join, kind.joins, "joins")
        return replace(kind, start=counts(kind.start, "start"), end=kind.end and counts(kind.end, "end"), joins=joins)

    def _checked_join(self, join: Join) -> Join:
        free_h = self.hour(self.tick_after(join.hour))
        if free_h >= self.horizon_h:
            rounded = f", which is {free_h:g} on the grid," if free_h != join.hour else ""
            raise InputError(f"hour {join.hour:g}{rounded} is not before horizon_h ({self.horizon_h:g})")
        return replace(join, airport=self.airport(join.airport))

    def _checked_cost(self, cost: FlightCost) -> FlightCost:
        origin, destination = self.pair(cost.origin, cost.destination)
        if (origin, destination) not in self.leg_index:
            raise InputError(f"there is no leg {origin}→{destination}")
        kind = None if cost.aircraft_type is None else self.aircraft_type(cost.aircraft_type)
        return replace(cost, origin=origin, destination=destination, aircraft_type=kind)

    def airport(self, code: str) -> str:
        """The code as the network spells it."""
        return matched(code, self.airport_index, "airport")

    def aircraft_type(self, name: str) -> str:
        """The name as the network spells it."""
        return matched(name, self.type_index, "aircraft type")

    def pair(self, origin: str, destination: str) -> tuple[str, str]:
        """Two different airports, as the network spells them."""
        codes = (self.airport(origin), self.airport(destination))
        self.check_pair(*codes)
        return codes

    def check_pair(self, origin: str, destination: str) -> None:
        """Raise unless these are two different airports of the network."""
        checks.known(origin, self.airport_index, "airport")
        checks.known(destination, self.airport_index, "airport")
        if origin == destination:
            raise InputError(f"origin and destination are both {origin}")

    @cached_property
    def airport_index(self) -> Mapping[str, int]:
        return {airport.code: i for i, airport in enumerate(self.airports)}

    @cached_property
    def leg_index(self) -> Mapping[tuple[str, str], int]:
        return {(leg.origin, leg.destination): i for i, leg in enumerate(self.legs)}

    @cached_property
    def type_index(self) -> Mapping[str, int]:
        return {kind.name: i for i, kind in enumerate(self.aircraft_types)}

    @cached_property
    def fleet(self) -> tuple[Aircraft, ...]:
        """Every aircraft, by type: those that start, and then those that join. Tails are numbered in this order."""
        fleet = []
        for kind in self.aircraft_types:
            fleet += [Aircraft(kind.name, code, 0) for code, count in kind.start.items() for _ in range(count)]
            fleet += [Aircraft(kind.name, j.airport, self.hour(self.tick_after(j.hour))) for j in kind.joins or ()]
        return tuple(fleet)

    @property
    def format(self) -> str:
        """The earliest version of the file format that can hold it."""
        if self.horizon_start is not None:
            return "racs-instance/3"
        by_type = any(leg.aircraft_types is not None for leg in self.legs) or any(k.joins for k in self.aircraft_types)
        return "racs-instance/2" if by_type else "racs-instance/1"

    @property
    def start_time(self) -> datetime | None:
        """`horizon_start` as a `datetime`."""
        return None if self.horizon_start is None else datetime.fromisoformat(self.horizon_start)

    @cached_property
    def ticks(self) -> int:
        """The last tick of the grid."""
        return self.tick_before(self.horizon_h)

    @cached_property
    def most_flights(self) -> int:
        """No schedule has more."""
        durations = [self.duration(leg, own.flight_h) for leg in self.legs for own in leg.aircraft_types or ()]
        return len(self.fleet) * (self.ticks // min([*map(self.duration, self.legs), *durations]))

    @cached_property
    def spacetime(self) -> SpaceTime:
        """The space-time network, as the arrays that the solvers work on."""
        return SpaceTime(self)

    def tick_after(self, hour: float) -> int:
        """`hour`, rounded up to the grid."""
        return math.ceil(hour / self.step_h - GRID_TOLERANCE)

    def tick_before(self, hour: float) -> int:
        """`hour`, rounded down to the grid."""
        return math.floor(hour / self.step_h + GRID_TOLERANCE)

    def tick_at(self, hour: float) -> int | None:
        """The tick at `hour`, or None if that is off the grid."""
        tick = self.tick_before(hour)
        return tick if tick == self.tick_after(hour) else None

    def hour(self, tick: int) -> float:
        return round(tick * self.step_h, 9)

    def duration(self, leg: Leg, flight_h: float | None = None) -> int:
        """Ticks from a departure until its aircraft and cargo can leave again. `flight_h` is a type's own."""
        return max(1, self.tick_after((flight_h or leg.flight_h) + leg.turnaround_h))

    @classmethod
    def from_dict(cls, data: Any) -> Self:
        """From a network file's contents, or from an instance file's, whose cargo is then ignored."""
        required, optional = checks.parameters(cls)
        data = checks.keys(data, required, (*optional, "format", "items", "scenarios"))
        stated = checks.known(data.get("format", max(FORMATS)), FORMATS, "format")
        network = cls(**{key: data[key] for key in (*required, *optional) if key in data})
        if stated < network.format:
            raise InputError(f"the format {network.format!r} is needed for {FORMATS[network.format]}")
        return network

    def to_dict(self) -> dict[str, Any]:
        return {"format": self.format, **files.plain(self)}

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, each.name) for each in fields(self))


def _iso_moment(given: str | datetime) -> str:
    """As text, which JSON can hold."""
    try:
        moment = given if isinstance(given, datetime) else datetime.fromisoformat(checks.text(given, "horizon_start"))
    except ValueError:
        raise InputError("horizon_start must be a date and time in ISO 8601, such as 2026-03-16T00:00Z") from None
    if not 1900 <= moment.year <= 2200:
        raise InputError(f"horizon_start: the year {moment.year} is not between 1900 and 2200")
    return moment.isoformat()


def _each(check: Callable[[T], T], entries: Sequence[T], name: str) -> tuple[T, ...]:
    checked = []
    for i, entry in enumerate(entries):
        with located(f"{name}[{i}]"):
            checked.append(check(entry))
    return tuple(checked)
