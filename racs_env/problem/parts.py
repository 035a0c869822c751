"""What a network is made of: airports, legs, aircraft types and costs. Units are hours, kg, m³ and USD."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from immutabledict import immutabledict

from racs_env.support import checks
from racs_env.support.errors import InputError
from racs_env.support.fingerprints import ONLY_IF_SET
from racs_env.support.spelling import airport_code


@dataclass(frozen=True)
class Airport:
    """An airport.

    Attributes:
        code: Its name. One of three letters is stored in capitals.
        holding_usd_kg_h: What carried cargo pays for each kg and hour that it waits here; 0 by default.
    """

    code: str
    holding_usd_kg_h: float = 0

    def __post_init__(self) -> None:
        checks.assign(self, code=airport_code(checks.text(self.code, "code")))
        checks.number(self.holding_usd_kg_h, "holding_usd_kg_h")


@dataclass(frozen=True)
class LegType:
    """An aircraft type that may fly a leg.

    Attributes:
        name: The type's.
        flight_h: Its own hours in the air, for time and for money; by default the leg's.
        weight_kg: Its payload on the leg; by default the type's.
    """

    name: str
    flight_h: float | None = None
    weight_kg: float | None = None

    def __post_init__(self) -> None:
        checks.text(self.name, "name")
        for name in ("flight_h", "weight_kg"):
            if getattr(self, name) is not None:
                checks.number(getattr(self, name), name, positive=True)


@dataclass(frozen=True)
class Leg:
    """A direct connection, in one direction.

    Attributes:
        origin: An airport's code.
        destination: Another's.
        flight_h: Hours in the air, to which all hourly rates apply.
        turnaround_h: Hours after landing, before the aircraft and its cargo are free.
        departures_h: Its only slots, as hours of the grid. By default it may be flown at any of those.
        aircraft_types: The only types that may fly it, as `LegType`s or mappings of their fields. By default all may.
    """

    origin: str
    destination: str
    flight_h: float
    turnaround_h: float
    departures_h: Sequence[float] | None = None
    aircraft_types: Sequence[LegType] | None = field(default=None, metadata=ONLY_IF_SET)

    def __post_init__(self) -> None:
        checks.number(self.flight_h, "flight_h", positive=True)
        checks.number(self.turnaround_h, "turnaround_h")
        if self.departures_h is not None:
            slots = checks.amounts(self.departures_h, "departures_h")
            checks.assign(self, departures_h=tuple(slots.tolist()))
        if self.aircraft_types is not None:
            checks.assign(self, aircraft_types=checks.records(LegType, self.aircraft_types, "aircraft_types"))

    def flown_by(self, kind: "AircraftType") -> tuple[float, float] | None:
        """The type's hours in the air and its payload here, or None if it may not fly this leg."""
        if self.aircraft_types is None:
            return self.flight_h, kind.weight_kg
        for own in self.aircraft_types:
            if own.name == kind.name:
                return own.flight_h or self.flight_h, own.weight_kg or kind.weight_kg
        return None


@dataclass(frozen=True)
class Join:
    """An aircraft that joins the fleet late, as from maintenance or from another rotation.

    Attributes:
        airport: Where it is then.
        hour: From when it is free there. That is rounded up to the grid, and must then be before the horizon.
    """

    airport: str
    hour: float

    def __post_init__(self) -> None:
        checks.text(self.airport, "airport")
        checks.number(self.hour, "hour")


@dataclass(frozen=True)
class AircraftType:
    """A type of aircraft, with its costs and its fleet.

    Attributes:
        name: What flights call it.
        weight_kg: The payload, on the legs that give it no other.
        volume_m3: The hold.
        fixed_usd_h: For each hour flown, whatever the load.
        variable_usd_kg_h: For each kg and hour flown.
        crew_usd_h: For each hour that is scheduled, flown or not.
        late_crew_usd_h: For each hour of a flight that is added once demand is known.
        start: By airport, how many aircraft begin there.
        end: By airport, the least that must finish there. By default they may finish anywhere.
        joins: Further aircraft, as `Join`s or mappings of their fields; none by default.
    """

    name: str
    weight_kg: float
    volume_m3: float
    fixed_usd_h: float
    variable_usd_kg_h: float
    crew_usd_h: float
    late_crew_usd_h: float
    start: Mapping[str, int]
    end: Mapping[str, int] | None = None
    joins: Sequence[Join] | None = field(default=None, metadata=ONLY_IF_SET)

    def __post_init__(self) -> None:
        checks.text(self.name, "name")
        for name in ("weight_kg", "volume_m3"):
            checks.number(getattr(self, name), name, positive=True)
        for name in ("fixed_usd_h", "variable_usd_kg_h", "crew_usd_h", "late_crew_usd_h"):
            checks.number(getattr(self, name), name)
        checks.assign(self, start=_counts(self.start, "start"))
        if self.joins is not None:
            checks.assign(self, joins=checks.records(Join, self.joins, "joins") or None)
        if self.end is not None:
            checks.assign(self, end=_counts(self.end, "end"))
            wanted = sum(self.end.values())
            if wanted > self.count:
                owner = "start and joins have" if self.joins else "start has"
                raise InputError(f"end asks for {wanted} aircraft, but {owner} {self.count}")

    @property
    def count(self) -> int:
        """Of its aircraft, those that join too."""
        return sum(self.start.values()) + len(self.joins or ())


def _counts(counts: Any, name: str) -> Mapping[str, int]:
    if not isinstance(counts, Mapping):
        raise InputError(f"{name} must map airport codes to numbers of aircraft, not {counts!r}")
    return immutabledict({code: checks.whole(count, f"{name}[{code!r}]") for code, count in counts.items()})


@dataclass(frozen=True)
class FlightCost:
    """Totals for the flights of one leg, which replace the hourly rates. The last entry that matches a flight wins.

    Attributes:
        origin: The leg's.
        destination: The leg's.
        departure_h: Only for the flight at this hour; by default for any.
        aircraft_type: Only for this type; by default for any.
        fixed_usd: The flight's fixed cost; by default the hourly one stays.
        variable_usd_kg: Its cost for each kg; likewise.
    """

    origin: str
    destination: str
    departure_h: float | None = None
    aircraft_type: str | None = None
    fixed_usd: float | None = None
    variable_usd_kg: float | None = None

    def __post_init__(self) -> None:
        for name in ("departure_h", "fixed_usd", "variable_usd_kg"):
            if getattr(self, name) is not None:
                checks.number(getattr(self, name), name)
