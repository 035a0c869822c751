"""The rules of a real network: partner flights, closures, stays and locked flights. Units are hours, kg, m³ and USD."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from racs_env.problem.parts import AirportCode, Part, TypeName
from racs_env.problem.schedule import Flight
from racs_env.support.errors import InputError
from racs_env.support.schema import Amount, Name, added

if TYPE_CHECKING:
    from racs_env.problem.network import Network


@dataclass(frozen=True)
class PartnerFlight(Part):
    """Belly space or a truck. It runs in every plan, and needs no aircraft, crew, leg or slot.

    Attributes:
        id: A name that no other partner flight has. A plan's paths call it so.
        origin: An airport's code.
        destination: Another's.
        departure_h: When its cargo leaves, which is rounded down to the grid.
        arrival_h: When its cargo is free again, which is rounded up.
        weight_kg: Its capacity, before a scenario's factor.
        volume_m3: Likewise.
        usd_kg: What it charges.
    """

    id: Name
    origin: AirportCode
    destination: AirportCode
    departure_h: Amount
    arrival_h: Amount
    weight_kg: Amount
    volume_m3: Amount
    usd_kg: Amount

    def check_on(self, network: "Network") -> None:
        network.check_pair(self.origin, self.destination)
        _check_span(network, ("departure_h", self.departure_h), ("arrival_h", self.arrival_h))


@dataclass(frozen=True)
class Closure(Part):
    """None of our flights may leave an airport or land there, at an hour h with `from_h` ≤ h < `to_h`.

    Attributes:
        airport: Its code.
        from_h: The first hour at which it is closed.
        to_h: The hour at which it opens again.
        announced_h: Flights that left before this hour still land; 0 by default.
    """

    airport: AirportCode
    from_h: Amount
    to_h: Amount
    announced_h: Amount = added(3, 0)

    def __str__(self) -> str:
        return f"{self.airport} is closed from {self.from_h:g} h to {self.to_h:g} h"

    def check_on(self, network: "Network") -> None:
        _check_span(network, ("from_h", self.from_h), ("to_h", self.to_h))


@dataclass(frozen=True)
class Cancellation(Part):
    """None of our flights may leave on a leg, at an hour h with `from_h` ≤ h < `to_h`.

    Attributes:
        origin: An airport's code.
        destination: Another's. The two must be a leg.
        from_h: The first hour at which it is not flown.
        to_h: The hour from which it may be flown again.
    """

    origin: AirportCode
    destination: AirportCode
    from_h: Amount
    to_h: Amount

    def __str__(self) -> str:
        return f"{self.origin}→{self.destination} is cancelled from {self.from_h:g} h to {self.to_h:g} h"

    def check_on(self, network: "Network") -> None:
        if (self.origin, self.destination) not in network.leg_index:
            raise InputError(f"there is no leg {self.origin}→{self.destination}")
        _check_span(network, ("from_h", self.from_h), ("to_h", self.to_h))


@dataclass(frozen=True)
class Stay(Part):
    """An aircraft must be on the ground at an airport, as for maintenance. Stays that overlap need an aircraft each.

    Attributes:
        aircraft_type: A type's name.
        airport: An airport's code.
        from_h: By when its last flight must have ended, which is rounded down to the grid.
        to_h: From when it may leave again, which is rounded up.
        tail: Which one, such as `B767-300F#2`. Only a plan's itineraries heed it, as far as they can.
    """

    aircraft_type: TypeName
    airport: AirportCode
    from_h: Amount
    to_h: Amount
    tail: Name | None = added(3)

    def __str__(self) -> str:
        return f"a {self.aircraft_type} must stay at {self.airport} from {self.from_h:g} h to {self.to_h:g} h"

    def check_on(self, network: "Network") -> None:
        _check_span(network, ("from_h", self.from_h), ("to_h", self.to_h))

    def ticks(self, network: "Network") -> range:
        """Those at which the aircraft may not leave. Where the week repeats, they may run on into the next round."""
        first = network.tick_before(self.from_h)
        most = first + network.ticks if network.repeats else network.tick_after(network.horizon_h)
        return range(first, min(network.tick_after(self.to_h), most)) if self.from_h < network.horizon_h else range(0)


@dataclass(frozen=True)
class LockedFlight(Part):
    """A flight that is in the schedule and in every plan, unless a scenario's closure forbids it.

    Attributes:
        origin: An airport's code.
        destination: Another's. The two must be a leg.
        departure_h: An hour of the grid.
        aircraft_type: A type's name.
    """

    origin: AirportCode
    destination: AirportCode
    departure_h: Amount
    aircraft_type: TypeName

    @property
    def flight(self) -> Flight:
        return Flight(self.origin, self.destination, self.departure_h, self.aircraft_type)

    def check_on(self, network: "Network") -> None:
        if (self.origin, self.destination) not in network.leg_index:
            raise InputError(f"there is no leg {self.origin}→{self.destination}")
        if network.tick_at(self.departure_h) is None:
            raise InputError(f"departure_h: {self.departure_h:g} is not on the {network.step_h:g} h grid")


def _check_span(network: "Network", begins: tuple[str, float], ends: tuple[str, float]) -> None:
    if ends[1] <= begins[1]:
        raise InputError(f"{ends[0]} ({ends[1]:g}) must be after {begins[0]} ({begins[1]:g})")
    if network.repeats and begins[1] >= network.horizon_h:
        raise InputError(f"{begins[0]} ({begins[1]:g}) must be before horizon_h ({network.horizon_h:g}), which repeats")


def check_fleet_suffices(network: "Network", stays: Iterable[Stay]) -> None:
    """Raise if stays that overlap need more aircraft of a type than there are."""
    changes: Counter[tuple[str, int]] = Counter()
    for stay in stays:
        ticks = stay.ticks(network)
        for shift in (0, network.ticks) if network.repeats else (0,):
            changes[stay.aircraft_type, ticks.start + shift] += 1
            changes[stay.aircraft_type, ticks.stop + shift] -= 1
    needed = 0
    for (name, tick), change in sorted(changes.items()):
        needed += change
        count = network.aircraft_types[network.type_index[name]].count
        if needed > count:
            hour = network.hour(tick % network.ticks if network.repeats else tick)
            raise InputError(f"stays: at {hour:g} h they need {needed} {name}, but the fleet has {count}")
