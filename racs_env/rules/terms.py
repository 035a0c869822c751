"""What one flight takes and costs, and when one item may travel."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

from racs_env.problem.memo import per_network
from racs_env.problem.network import Network
from racs_env.problem.parts import AircraftType
from racs_env.problem.schedule import Flight
from racs_env.support import checks
from racs_env.support.errors import InputError, UnflyableError


class Terms(NamedTuple):
    origin: str
    destination: str
    departure: int
    end: int
    kind: AircraftType
    fixed_usd: float
    variable_usd_kg: float
    crew_usd: float
    late_crew_usd: float
    flight_h: float
    weight_kg: float  # the type's payload on this leg


class Tariff(dict[Flight, Terms]):
    """Each flight's terms, worked out on first use. A flight that cannot exist raises `UnflyableError`."""

    def __init__(self, network: Network) -> None:
        self.network = network

    def __missing__(self, flight: Flight) -> Terms:
        try:
            self[flight] = terms = _terms(self.network, flight)
        except InputError as error:
            raise UnflyableError(f"flight {flight}: {error}") from None
        return terms


@per_network
def tariff(network: Network) -> Tariff:
    return Tariff(network)


@per_network
def rounded_window(network: Network) -> Callable[[float, float], tuple[int, int]]:
    """From an item's ready and due hours to the ticks between which it may travel."""

    @lru_cache(maxsize=4096)
    def ticks(ready_h: float, due_h: float) -> tuple[int, int]:
        return network.tick_after(ready_h), min(network.tick_before(due_h), network.ticks)

    return ticks


def _terms(network: Network, flight: Flight) -> Terms:
    origin, destination, hour, name = flight
    network.check_pair(origin, destination)
    kind = network.aircraft_types[network.type_index[checks.known(name, network.type_index, "aircraft type")]]
    if (origin, destination) not in network.leg_index:
        raise InputError("the network has no such leg")
    leg = network.legs[network.leg_index[origin, destination]]
    own = leg.flown_by(kind)
    if own is None:
        able = " and ".join(each.name for each in leg.aircraft_types or ())
        raise InputError(f"a {name} may not fly that leg; " + (f"only {able} may" if able else "no type may"))
    hours, payload_kg = own
    departure = network.tick_at(hour)
    if departure is None:
        raise InputError(f"its departure is not on the {network.step_h:g} h grid")
    if leg.departures_h is not None and departure not in map(network.tick_at, leg.departures_h):
        raise InputError("the leg has no slot at that hour")
    end = departure + network.duration(leg, hours)
    if end > network.ticks:
        raise InputError(f"it ends at {network.hour(end):g} h, after the horizon of {network.horizon_h:g} h")

    fixed = kind.fixed_usd_h * hours
    variable = kind.variable_usd_kg_h * hours
    for cost in network.flight_costs:
        if (
            (cost.origin, cost.destination) == (origin, destination)
            and cost.aircraft_type in (None, name)
            and (cost.departure_h is None or network.tick_at(cost.departure_h) == departure)
        ):
            fixed = fixed if cost.fixed_usd is None else cost.fixed_usd
            variable = variable if cost.variable_usd_kg is None else cost.variable_usd_kg
    crew = kind.crew_usd_h * hours
    late_crew = kind.late_crew_usd_h * hours
    return Terms(origin, destination, departure, end, kind, fixed, variable, crew, late_crew, hours, payload_kg)
