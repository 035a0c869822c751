"""Whether a set of flights can be flown, and by which aircraft."""

from collections import Counter
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import NamedTuple

from racs_env.problem.memo import per_network
from racs_env.problem.network import Network
from racs_env.problem.schedule import Flight, Schedule, checked_flights
from racs_env.rules.terms import tariff
from racs_env.support import checks
from racs_env.support.errors import UnflyableError


class Tail(NamedTuple):
    """One aircraft's itinerary.

    Attributes:
        name: Its type and number.
        aircraft_type: Its type's name.
        start: The airport at which it begins, or joins.
        flights: In order of departure.
    """

    name: str
    aircraft_type: str
    start: str
    flights: tuple[Flight, ...]


class Apron:
    """Where each aircraft is, while flights are dispatched in order of departure."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.tariff = tariff(network)
        self.aircraft = [aircraft[:2] for aircraft in network.fleet]
        self.position = list(self.aircraft)
        self.free_from = [network.tick_after(aircraft.free_h) for aircraft in network.fleet]
        self.flown: list[list[Flight]] = [[] for _ in self.aircraft]
        self.slots_taken: set[tuple[str, str, int]] = set()

    def dispatch(self, flight: Flight) -> str | None:
        """Give `flight` to the aircraft that has waited longest, or return why it cannot leave."""
        terms = self.tariff[flight]
        slot = terms[:3]
        if slot in self.slots_taken:
            return "another aircraft flies that leg at that hour"
        wanted = (flight.aircraft_type, flight.origin)
        chosen = None
        since = terms.departure + 1
        for aircraft, position in enumerate(self.position):
            if position == wanted and self.free_from[aircraft] < since:
                chosen = aircraft
                since = self.free_from[aircraft]
        if chosen is None:
            return f"no {flight.aircraft_type} is free at {flight.origin} by then"
        self.slots_taken.add(slot)
        self.position[chosen] = (flight.aircraft_type, flight.destination)
        self.free_from[chosen] = terms.end
        self.flown[chosen].append(flight)
        return None

    def unmet_end(self) -> str | None:
        """The first end position that the fleet does not meet, in words."""
        for kind in self.network.aircraft_types:
            for code, wanted in (kind.end or {}).items():
                there = self.position.count((kind.name, code))
                if there < wanted:
                    return f"{wanted} {kind.name} must end at {code}, but {there} would"
        return None


def fly(network: Network, flights: Iterable[Flight]) -> Apron:
    """Dispatch every flight, or raise `UnflyableError`."""
    apron = Apron(network)
    for flight in sorted(flights, key=lambda flight: flight.departure_h):
        fault = apron.dispatch(flight)
        if fault:
            raise UnflyableError(f"flight {flight}: {fault}")
    fault = apron.unmet_end()
    if fault:
        raise UnflyableError(fault)
    return apron


def route_tails(network: Network, flights: Iterable[Flight]) -> tuple[Tail, ...]:
    """Share out flights among the aircraft (thesis A.1, A.2).

    Aircraft of one type at one airport are interchangeable, so first in, first out solves the thesis's
    feasibility model whenever it has a solution.

    Args:
        network: Gives the fleet.
        flights: Of a schedule or a plan.

    Returns:
        An itinerary for each aircraft, idle ones too, in the order of `network.fleet`, which has the hour from which
            each is free.

    Raises:
        UnflyableError: If the fleet cannot fly them.
    """
    apron = fly(checks.typed(Network, network, "network"), checked_flights(flights))
    numbers: Counter[str] = Counter()
    tails = []
    for (kind, start), flown in zip(apron.aircraft, apron.flown, strict=True):
        numbers[kind] += 1
        tails.append(Tail(f"{kind}#{numbers[kind]}", kind, start, tuple(flown)))
    return tuple(tails)


def first_stage_cost(network: Network, schedule: Iterable[Flight]) -> float:
    """The cost of a schedule's crews: the thesis's FSC. This is also the test of whether it can be flown.

    Args:
        network: Gives the fleet and the crews' rates.
        schedule: A `Schedule`, or any flights.

    Returns:
        The cost, in USD.

    Raises:
        UnflyableError: Naming the first flight or end position that the fleet cannot manage.
    """
    flights = schedule.flights if isinstance(schedule, Schedule) else checked_flights(schedule)
    return _recent_crew_costs(checks.typed(Network, network, "network"))(tuple(flights))


@per_network
def _recent_crew_costs(network: Network) -> Callable[[tuple[Flight, ...]], float]:
    """One schedule is checked again for each scenario, and by each layer that it passes through."""

    @lru_cache(maxsize=16)
    def crew_cost(flights: tuple[Flight, ...]) -> float:
        terms = fly(network, flights).tariff
        return float(sum(terms[flight].crew_usd for flight in flights))

    return crew_cost
