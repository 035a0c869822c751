"""Whether a set of flights can be flown, and by which aircraft."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from operator import attrgetter
from typing import NamedTuple

from racs_env.problem.memo import per_network
from racs_env.problem.network import Network
from racs_env.problem.operations import Stay
from racs_env.problem.scenario import Scenario
from racs_env.problem.schedule import Flight, Schedule, checked_flights
from racs_env.rules.terms import tariff
from racs_env.support import checks
from racs_env.support.errors import UnflyableError

Start = tuple[str, str, int]  # an aircraft's type, its airport, and the tick from which it is free there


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


class Duty(NamedTuple):
    """A flight or a stay: what takes an aircraft at one airport and tick, and frees it at another."""

    aircraft_type: str
    origin: str
    destination: str
    departure: int
    end: int
    what: Flight | Stay


def duties_of(network: Network, flights: Iterable[Flight], stays: Iterable[Stay]) -> list[Duty]:
    """In order of time. At one tick the stays come first, so that a fault is laid at a flight's door."""
    duties = []
    for stay in stays:
        own = stay.on(network)
        ticks = own.ticks(network)
        if ticks:
            duties.append(Duty(own.aircraft_type, own.airport, own.airport, ticks.start, ticks.stop, own))
    terms = tariff(network)
    duties += [Duty(flight.aircraft_type, *terms[flight][:4], flight) for flight in flights]
    return sorted(duties, key=attrgetter("departure"))


class Apron:
    """Where each aircraft is, while duties are handed out in order of time."""

    def __init__(self, network: Network, starts: Sequence[Start]) -> None:
        self.network = network
        self.starts = starts
        self.position = [start[:2] for start in starts]
        self.free_from = [start[2] for start in starts]
        self.duties: list[list[Duty]] = [[] for _ in starts]
        self.slots_taken: set[tuple[str, str, int]] = set()

    def dispatch(self, duty: Duty) -> str | None:
        """Give `duty` to the aircraft that has waited longest, or return why none can take it."""
        slot = duty[1:4]
        if slot in self.slots_taken:
            return "another aircraft flies that leg at that hour"
        wanted = duty[:2]
        chosen = None
        since = duty.departure + 1
        for aircraft, position in enumerate(self.position):
            if position == wanted and self.free_from[aircraft] < since:
                chosen = aircraft
                since = self.free_from[aircraft]
        if chosen is None:
            return f"no {duty.aircraft_type} is free at {duty.origin} by then{self._held(duty)}"
        if duty.origin != duty.destination:
            self.slots_taken.add(slot)
        self.position[chosen] = (duty.aircraft_type, duty.destination)
        self.free_from[chosen] = duty.end
        self.duties[chosen].append(duty)
        return None

    def _held(self, duty: Duty) -> str:
        """Names a stay that keeps an aircraft from it, if one does."""
        for duties, position in zip(self.duties, self.position, strict=True):
            if position == duty[:2] and duties and isinstance(duties[-1].what, Stay):
                return f", since {duties[-1].what}"
        return ""

    def unmet_end(self) -> str | None:
        """The first end position that the fleet does not meet, in words."""
        for kind in self.network.aircraft_types:
            for code, wanted in (kind.end or {}).items():
                there = self.position.count((kind.name, code))
                if there < wanted:
                    return f"{wanted} {kind.name} must end at {code}, but {there} would"
        return None


def fly(network: Network, flights: Sequence[Flight], scenario: Scenario | None = None) -> Apron:
    """Dispatch a schedule's flights, or those of a `scenario`'s plan, or raise `UnflyableError`."""
    duties = duties_of(network, flights, [*network.stays, *(scenario.stays if scenario else ())])
    apron = Apron(network, _cycle_starts(network, duties) if network.repeats else _starts(network))
    for duty in duties:
        fault = apron.dispatch(duty)
        if fault:
            raise UnflyableError(
                f"{duty.what}: {fault}" if isinstance(duty.what, Stay) else f"flight {duty.what}: {fault}"
            )
    fault = apron.unmet_end() or _missing_lock(network, duties, scenario)
    if fault:
        raise UnflyableError(fault)
    return apron


@per_network
def _starts(network: Network) -> list[Start]:
    return [(name, code, network.tick_after(hour)) for name, code, hour in network.fleet]


def _cycle_starts(network: Network, duties: Sequence[Duty]) -> list[Start]:
    """Where a repeating round finds the aircraft: still on a duty of the last round, or on the ground where needed."""
    starts = []
    for kind in network.aircraft_types:
        own = [duty for duty in duties if duty.aircraft_type == kind.name]
        _check_balance(kind.name, own)
        needed = [(kind.name, duty.destination, duty.end - network.ticks) for duty in own if duty.end > network.ticks]
        arrivals = [(duty.end - network.ticks * (duty.end > network.ticks), -1, duty.destination) for duty in own]
        waiting: Counter[str] = Counter()
        for _, leaves, airport in sorted([*arrivals, *((duty.departure, 1, duty.origin) for duty in own)]):
            waiting[airport] -= leaves
            if waiting[airport] < 0:
                waiting[airport] = 0
                needed.append((kind.name, airport, 0))
        if len(needed) > kind.count:
            raise UnflyableError(f"to repeat, the flights need {len(needed)} {kind.name}, but there are {kind.count}")
        spare = [start for start in _starts(network) if start[0] == kind.name][len(needed) :]
        starts += sorted(needed, key=lambda start: start[2]) + spare
    return starts


def _check_balance(name: str, duties: Sequence[Duty]) -> None:
    flights = [duty for duty in duties if duty.origin != duty.destination]
    leaving = Counter(flight.origin for flight in flights)
    arriving = Counter(flight.destination for flight in flights)
    for airport in leaving - arriving:
        counts = f"{leaving[airport]} departures and {arriving[airport]} arrivals"
        raise UnflyableError(f"the flights do not repeat: the {name} has {counts} at {airport} in each round")


def _missing_lock(network: Network, duties: Sequence[Duty], scenario: Scenario | None) -> str | None:
    flown = {duty[:4] for duty in duties} if network.locked_flights else set()
    for locked in network.locked_flights:
        if (locked.aircraft_type, *tariff(network)[locked.flight][:3]) not in flown:
            try:
                tariff(network, scenario)[locked.flight]
            except UnflyableError:  # the scenario forbids it
                continue
            return f"the locked flight {locked.flight} is missing"
    return None


def route_tails(network: Network, flights: Iterable[Flight], scenario: Scenario | None = None) -> tuple[Tail, ...]:
    """Share out flights among the aircraft (thesis A.1, A.2).

    Aircraft of one type at one airport are interchangeable, so first in, first out solves the thesis's
    feasibility model whenever it has a solution.

    Args:
        network: Gives the fleet.
        flights: Of a schedule or a plan.
        scenario: A plan's, if it has disruptions.

    Returns:
        An itinerary for each aircraft, idle ones too, in the order of `network.fleet`, which has the hour from which
            each is free. Where the network repeats, it is for one round, and may end where another's begins.

    Raises:
        UnflyableError: If the fleet cannot fly them.
    """
    return tails_of(fly(checks.typed(Network, network, "network"), checked_flights(flights), scenario))


def tails_of(apron: Apron) -> tuple[Tail, ...]:
    numbers: Counter[str] = Counter()
    tails = []
    for (kind, start, _), duties in zip(apron.starts, apron.duties, strict=True):
        numbers[kind] += 1
        flights = tuple(duty.what for duty in duties if isinstance(duty.what, Flight))
        tails.append(Tail(f"{kind}#{numbers[kind]}", kind, start, flights))
    return tuple(tails)


def first_stage_cost(network: Network, schedule: Iterable[Flight]) -> float:
    """The cost of a schedule's crews and flight numbers: the thesis's FSC. It also tests whether that can be flown.

    Args:
        network: Gives the fleet and the crews' rates.
        schedule: A `Schedule`, or any flights.

    Returns:
        The cost, in USD.

    Raises:
        UnflyableError: Naming the first flight, stay or end position that the fleet cannot manage.
    """
    flights = schedule.flights if isinstance(schedule, Schedule) else checked_flights(schedule)
    return _recent_crew_costs(checks.typed(Network, network, "network"))(tuple(flights))


def flight_number(network: Network, flight: Flight) -> tuple[str, str, float]:
    """What the flights of one number share: their leg, and their hour of the day."""
    hour = network.hour(tariff(network)[flight].departure)
    return flight.origin, flight.destination, round(hour % 24, 6) % 24


@per_network
def _recent_crew_costs(network: Network) -> Callable[[tuple[Flight, ...]], float]:
    """One schedule is checked again for each scenario, and by each layer that it passes through."""

    @lru_cache(maxsize=16)
    def crew_cost(flights: tuple[Flight, ...]) -> float:
        fly(network, flights)
        terms = tariff(network).of(flights)
        usd = float(sum(each.crew_usd for each in terms))
        if network.flight_number_usd:
            usd += network.flight_number_usd * len({flight_number(network, flight) for flight in flights})
        return usd

    return crew_cost
