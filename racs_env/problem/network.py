"""The airline: airports, legs, fleet and costs. Units are hours, kg, m³ and USD."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from datetime import datetime
from functools import cached_property
from typing import Annotated, Any, NamedTuple, Self

from racs_env.problem.operations import Closure, LockedFlight, PartnerFlight, Stay, check_fleet_suffices
from racs_env.problem.parts import AircraftType, Airport, FlightCost, Leg, each_on
from racs_env.problem.spacetime import GRID_TOLERANCE, SpaceTime
from racs_env.support import checks, files, limits
from racs_env.support.errors import InputError
from racs_env.support.schema import Amount, Checked, Flag, Positive, added, declarations, version_needed
from racs_env.support.spelling import matched

# A network file is an instance file without its cargo. A field that a later version brought is declared as `added`.
FORMATS = ("racs-instance/1", "racs-instance/2", "racs-instance/3")


def format_of(*records: Checked) -> str:
    """The oldest version of the file format that can hold them."""
    version, _ = version_needed(*records)
    return FORMATS[version - 1]


def check_format(stated: str, *records: Checked) -> None:
    version, name = version_needed(*records)
    if stated not in FORMATS[version - 1 :]:
        what = "a leg's aircraft_types and a type's joins" if version == 2 else name
        raise InputError(f"the format {FORMATS[version - 1]!r} is needed for {what}")


def _iso_moment(given: str | datetime, name: str) -> str:
    """As text, which JSON can hold."""
    try:
        moment = given if isinstance(given, datetime) else datetime.fromisoformat(checks.text(given, name))
    except ValueError:
        raise InputError(f"{name} must be a date and time in ISO 8601, such as 2026-03-16T00:00Z") from None
    if not 1900 <= moment.year <= 2200:
        raise InputError(f"{name}: the year {moment.year} is not between 1900 and 2200")
    return moment.isoformat()


class Aircraft(NamedTuple):
    """One of the fleet: its type's name, and the airport at which it is free from some hour of the grid."""

    aircraft_type: str
    airport: str
    free_h: float


@dataclass(frozen=True)
class Network(Checked, files.JsonFile):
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
        partner_flights: `PartnerFlight`s, or mappings of their fields; none by default.
        closures: `Closure`s, such as curfews, likewise. They bind the schedule and every plan.
        stays: `Stay`s, such as maintenance, likewise.
        locked_flights: `LockedFlight`s, likewise.
        flight_number_usd: The first-stage cost of each distinct leg and hour of the day in a schedule; 0 by default.
        repeats: Whether time is a circle of `horizon_h`, as in a season's weekly timetable. By default it is not.

    Raises:
        InputError: If a part is malformed, names an unknown airport or type, or is too large.
    """

    horizon_h: Positive
    step_h: Positive
    retime_limit_h: Amount
    retime_usd_h: Amount
    airports: Sequence[Airport]
    legs: Sequence[Leg]
    aircraft_types: Sequence[AircraftType]
    flight_costs: Sequence[FlightCost] = ()
    horizon_start: Annotated[str, _iso_moment] | None = added(3, compare=False)
    partner_flights: Sequence[PartnerFlight] = added(3, ())
    closures: Sequence[Closure] = added(3, ())
    stays: Sequence[Stay] = added(3, ())
    locked_flights: Sequence[LockedFlight] = added(3, ())
    flight_number_usd: Amount = added(3, 0)
    repeats: Flag = added(3, False)

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("airports", "legs", "aircraft_types"):
            if not getattr(self, name):
                raise InputError(f"{name} must not be empty")
        self._check_size()
        if self.ticks < 1:
            raise InputError(f"step_h ({self.step_h}) is longer than horizon_h ({self.horizon_h})")
        if self.repeats and self.tick_at(self.horizon_h) is None:
            raise InputError(f"with `repeats`, horizon_h ({self.horizon_h:g}) must be a multiple of step_h")
        checks.distinct((airport.code for airport in self.airports), "airports", "code")
        for field in declarations(type(self)):  # in order, so that a part may rely on those before it
            if field.has_records:
                checks.assign(self, **{field.name: each_on(self, getattr(self, field.name), field.name)})
        checks.distinct((f"{leg.origin}→{leg.destination}" for leg in self.legs), "legs", "leg")
        checks.distinct((kind.name for kind in self.aircraft_types), "aircraft_types", "name")
        checks.distinct((partner.id for partner in self.partner_flights), "partner_flights", "id")
        check_fleet_suffices(self, self.stays)
        if self.locked_flights:
            _ = self.spacetime  # the compiler refuses one that the other rules forbid

    def _check_size(self) -> None:
        steps = self.horizon_h / self.step_h
        kinds = self.aircraft_types
        for count, most, what in (
            (steps, limits.MOST_STEPS, "steps in the horizon"),
            (len(self.airports), limits.MOST_AIRPORTS, "airports"),
            (sum(kind.count for kind in kinds), limits.MOST_AIRCRAFT, "aircraft"),
            (steps * len(self.legs) * len(kinds), limits.MOST_FLIGHTS, "possible flights"),
            (len(self.partner_flights), limits.MOST_PARTNER_FLIGHTS, "partner flights"),
            (len(self.closures) + len(self.stays), limits.MOST_SPANS, "closures and stays"),
        ):
            limits.at_most(count, most, what, "the network")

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
    def partner_index(self) -> Mapping[str, int]:
        return {partner.id: i for i, partner in enumerate(self.partner_flights)}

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
        return format_of(self)

    @property
    def start_time(self) -> datetime | None:
        """`horizon_start` as a `datetime`."""
        return None if self.horizon_start is None else datetime.fromisoformat(self.horizon_start)

    def dated(self, start: datetime | None) -> Self:
        """With this date and time for hour 0, if there is one."""
        return self if start is None else replace(self, horizon_start=start.isoformat())

    @cached_property
    def ticks(self) -> int:
        """The last tick of the grid."""
        return self.tick_before(self.horizon_h)

    @cached_property
    def most_flights(self) -> int:
        """No schedule has more."""
        durations = [self.duration(leg, own.flight_h) for leg in self.legs for own in leg.aircraft_types or ()]
        shortest = min([*map(self.duration, self.legs), *durations])
        return len(self.fleet) * self.ticks // shortest if self.repeats else len(self.fleet) * (self.ticks // shortest)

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

    def partner_ticks(self, partner: PartnerFlight) -> tuple[int, int]:
        """When its cargo leaves, and when that is free again."""
        departure = self.tick_before(partner.departure_h)
        return departure, max(self.tick_after(partner.arrival_h), departure + 1)

    def duration(self, leg: Leg, flight_h: float | None = None) -> int:
        """Ticks from a departure until its aircraft and cargo can leave again. `flight_h` is a type's own."""
        return max(1, self.tick_after((flight_h or leg.flight_h) + leg.turnaround_h))

    @classmethod
    def from_dict(cls, data: Any) -> Self:
        """From a network file's contents, or from an instance file's, whose cargo is then ignored."""
        required, optional = checks.parameters(cls)
        data = checks.keys(data, required, (*optional, "format", "items", "scenarios"))
        stated = checks.known(data.get("format", FORMATS[-1]), FORMATS, "format")
        network = cls(**{key: data[key] for key in (*required, *optional) if key in data})
        check_format(stated, network)
        return network

    def to_dict(self) -> dict[str, Any]:
        return {"format": self.format, **files.plain(self)}

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, each.name) for each in fields(self))
