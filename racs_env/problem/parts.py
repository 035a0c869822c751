"""What a network is made of: airports, legs, aircraft types and costs. Units are hours, kg, m³ and USD."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any, Self, TypeVar

from racs_env.support import checks
from racs_env.support.errors import InputError
from racs_env.support.schema import Amount, Checked, Declaration, Name, Positive, added, declarations, mapping_of
from racs_env.support.spelling import airport_code

if TYPE_CHECKING:
    from racs_env.problem.network import Network

AnyPart = TypeVar("AnyPart", bound="Part")

# Names that the network must have. It stores them in its own spelling.
AirportCode = Annotated[str, "airport"]
TypeName = Annotated[str, "aircraft type"]


class Part(Checked):
    """A record that belongs to a network, and may name its airports and types."""

    def on(self, network: "Network") -> Self:
        """With every name as the network spells it, or `InputError` if it does not fit the network."""
        changes = {}
        for name, _, is_optional, _, refers_to in _references(type(self)):
            value = getattr(self, name)
            if value is None and is_optional:
                continue
            if refers_to:
                own: Any = network.airport(value) if refers_to == "airport" else network.aircraft_type(value)
            else:
                own = each_on(network, value, name)
            if own != value:
                changes[name] = own
        part: Any = self
        part = replace(part, **changes) if changes else part
        part.check_on(network)
        return part

    def check_on(self, network: "Network") -> None:
        """Raise if it breaks a rule of its own that involves the network. Its names are the network's by then."""


@checks.per_class
def _references(kind: Any) -> list[Declaration]:
    """The fields that name an airport or a type, or whose records may."""
    return [field for field in declarations(kind) if field.refers_to or field.has_records]


def each_on(network: "Network", parts: Sequence[AnyPart], name: str) -> tuple[AnyPart, ...]:
    fitted = []
    for i, part in enumerate(parts):
        try:
            fitted.append(part.on(network))
        except InputError as error:
            raise InputError(f"{name}[{i}]: {error}") from None
    return tuple(fitted)


def _code(code: Any, name: str) -> str:
    return airport_code(checks.text(code, name))


def _hours(hours: Any, name: str) -> tuple[float, ...]:
    return tuple(checks.amounts(hours, name).tolist())


_Counts = Annotated[Mapping[str, int], mapping_of(checks.whole, "airport codes to numbers of aircraft")]


@dataclass(frozen=True)
class Airport(Part):
    """An airport.

    Attributes:
        code: Its name. One of three letters is stored in capitals.
        holding_usd_kg_h: What carried cargo pays for each kg and hour that it waits here; 0 by default.
        transfer_usd_kg: What it pays for each kg and stop here between two of its flights; 0 by default.
    """

    code: Annotated[str, _code]
    holding_usd_kg_h: Amount = 0
    transfer_usd_kg: Amount = added(3, 0)


@dataclass(frozen=True)
class LegType(Part):
    """An aircraft type that may fly a leg.

    Attributes:
        name: The type's.
        flight_h: Its own hours in the air, for time and for money; by default the leg's.
        weight_kg: Its payload on the leg; by default the type's.
    """

    name: Annotated[TypeName, checks.text]
    flight_h: Positive | None = None
    weight_kg: Positive | None = None


@dataclass(frozen=True)
class Leg(Part):
    """A direct connection, in one direction.

    Attributes:
        origin: An airport's code.
        destination: Another's.
        flight_h: Hours in the air, to which all hourly rates apply.
        turnaround_h: Hours after landing, before the aircraft and its cargo are free.
        departures_h: Its only slots, as hours of the grid. By default it may be flown at any of those.
        aircraft_types: The only types that may fly it, as `LegType`s or mappings of their fields. By default all may.
    """

    origin: AirportCode
    destination: AirportCode
    flight_h: Positive
    turnaround_h: Amount
    departures_h: Annotated[Sequence[float], _hours] | None = None
    aircraft_types: Sequence[LegType] | None = added(2)

    def check_on(self, network: "Network") -> None:
        for hour in self.departures_h or ():
            if network.tick_at(hour) is None:
                raise InputError(f"departures_h: {hour:g} is not on the {network.step_h:g} h grid")
        network.check_pair(self.origin, self.destination)
        checks.distinct((own.name for own in self.aircraft_types or ()), "aircraft_types", "name")

    def flown_by(self, kind: "AircraftType") -> tuple[float, float] | None:
        """The type's hours in the air and its payload here, or None if it may not fly this leg."""
        if self.aircraft_types is None:
            return self.flight_h, kind.weight_kg
        for own in self.aircraft_types:
            if own.name == kind.name:
                return own.flight_h or self.flight_h, own.weight_kg or kind.weight_kg
        return None


@dataclass(frozen=True)
class Join(Part):
    """An aircraft that joins the fleet late, as from maintenance or from another rotation.

    Attributes:
        airport: Where it is then.
        hour: From when it is free there. That is rounded up to the grid, and must then be before the horizon.
    """

    airport: Annotated[AirportCode, checks.text]
    hour: Amount

    def check_on(self, network: "Network") -> None:
        free_h = network.hour(network.tick_after(self.hour))
        if free_h >= network.horizon_h:
            rounded = f", which is {free_h:g} on the grid," if free_h != self.hour else ""
            raise InputError(f"hour {self.hour:g}{rounded} is not before horizon_h ({network.horizon_h:g})")


@dataclass(frozen=True)
class AircraftType(Part):
    """A type of aircraft, with its costs and its fleet.

    Attributes:
        name: What flights call it.
        weight_kg: The payload, on the legs that give it no other.
        volume_m3: The hold.
        fixed_usd_h: For each hour flown, whatever the load.
        variable_usd_kg_h: For each kg and hour flown.
        crew_usd_h: For each hour that is scheduled, flown or not.
        late_crew_usd_h: For each hour of a flight that is added once demand is known.
        start: By airport, how many aircraft begin there. Where the network repeats, only their number counts.
        end: By airport, the least that must finish there. By default they may finish anywhere.
        joins: Further aircraft, as `Join`s or mappings of their fields; none by default.
    """

    name: Name
    weight_kg: Positive
    volume_m3: Positive
    fixed_usd_h: Amount
    variable_usd_kg_h: Amount
    crew_usd_h: Amount
    late_crew_usd_h: Amount
    start: _Counts
    end: _Counts | None = None
    joins: Sequence[Join] | None = added(2)

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.assign(self, joins=self.joins or None)
        wanted = sum((self.end or {}).values())
        if wanted > self.count:
            owner = "start and joins have" if self.joins else "start has"
            raise InputError(f"end asks for {wanted} aircraft, but {owner} {self.count}")

    def on(self, network: "Network") -> Self:
        def respelt(counts: Mapping[str, int], name: str) -> Mapping[str, int]:
            checks.distinct(map(network.airport, counts), name, "airport")
            return {network.airport(code): count for code, count in counts.items()}

        if network.repeats and (self.end or self.joins):
            name = "end" if self.end else "joins"
            raise InputError(f"{name} has no meaning with `repeats`, where each round leaves the fleet for the next")
        kind = super().on(network)
        return replace(kind, start=respelt(self.start, "start"), end=self.end and respelt(self.end, "end"))

    @property
    def count(self) -> int:
        """Of its aircraft, those that join too."""
        return sum(self.start.values()) + len(self.joins or ())


@dataclass(frozen=True)
class FlightCost(Part):
    """Totals for the flights of one leg, which replace the hourly rates. The last entry that matches a flight wins.

    Attributes:
        origin: The leg's.
        destination: The leg's.
        departure_h: Only for the flight at this hour; by default for any.
        aircraft_type: Only for this type; by default for any.
        fixed_usd: The flight's fixed cost; by default the hourly one stays.
        variable_usd_kg: Its cost for each kg; likewise.
    """

    origin: AirportCode
    destination: AirportCode
    departure_h: Amount | None = None
    aircraft_type: TypeName | None = None
    fixed_usd: Amount | None = None
    variable_usd_kg: Amount | None = None

    def check_on(self, network: "Network") -> None:
        network.check_pair(self.origin, self.destination)
        if (self.origin, self.destination) not in network.leg_index:
            raise InputError(f"there is no leg {self.origin}→{self.destination}")
