"""The order relation and the 1-flight vicinity (thesis §3.6): schedules that differ only in harmless timing.

As in the thesis, cargo is taken to appear and fall due at the ends of days, and a flight arrives when it ends.
The cuts that use these are valid whatever the items' real windows are. An aircraft that joins is an arrival.
Where the network repeats, the order is that of one round, in which the last round's flights arrive too.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from racs_env import Flight, InputError, Network, Schedule, first_stage_cost
from racs_env.problem.positions import is_flyable
from racs_env.problem.spacetime import GRID_TOLERANCE
from racs_env.recovery.repair import has_duties
from racs_env.rules.terms import Terms, tariff
from racs_env.support import checks

DAY_H = 24


def in_order_relation(network: Network, one: Schedule, other: Schedule, *, day_h: float = DAY_H) -> bool:
    """Whether two flyable schedules meet the four conditions of §3.6.2. Aircraft types play no part.

    (1, 2) Each leg has as many flights on each day, and in each night. (3, 4) Each leg's i-th flight leaves
    after as many arrivals from each airport, and after as many departures to each.

    Args:
        network: Gives the flights' durations.
        one: A schedule.
        other: Another.
        day_h: The hours in a day.

    Returns:
        Whether all four hold.
    """
    return _order(network, one, day_h) == _order(network, other, day_h)


def _order(network: Network, schedule: Schedule, day_h: float) -> dict[tuple[str, str], list[object]]:
    flights = _terms(network, schedule)
    by_leg = defaultdict[tuple[str, str], list[object]](list)
    for flight in flights:
        arrived = Counter(
            origin for origin, end in _arrivals(network, flights, flight.origin) if end <= flight.departure
        )
        left = Counter(f.destination for f in flights if f.origin == flight.origin and f.departure < flight.departure)
        by_leg[flight.origin, flight.destination].append((_days(network, flight, day_h), arrived, left))
    return by_leg


def similar_flights(
    network: Network, schedule: Schedule, flight: Flight, *, day_h: float = DAY_H
) -> tuple[Flight, ...]:
    """S(ij) of §3.6.3: the other hours that a flight could take without changing the order.

    A night flight stays one. A flight that is tied to another, by leaving its airport at its hour, cannot move.
    Nor can a locked flight, and no flight may move into a stay.
    The comments in the code give the numbers of the interactions in Figure 3.11.

    Args:
        network: Gives the grid and the slots.
        schedule: A flyable one.
        flight: One of its flights.
        day_h: The hours in a day.

    Returns:
        The flight at each of those hours, earliest first.
    """
    everything = _terms(network, schedule)
    if flight not in schedule.flights:
        raise InputError(f"flight {flight} is not in the schedule")
    terms = tariff(network)
    own = terms[flight]
    first = 0
    last = network.ticks
    own_end = _end(network, own)
    ticks = own_end - own.departure
    for _, end in _arrivals(network, everything, own.origin):
        if end <= own.departure:
            first = max(first, end)  # (2)
        else:
            last = min(last, end - 1)  # (5)
    for other in everything:
        if other.origin == own.origin and other != own:
            if other.departure <= own.departure:
                first = max(first, other.departure + 1)  # (3)
            if other.departure >= own.departure:
                last = min(last, other.departure - 1)  # (6)
        if other.origin == own.destination:
            if other.departure < own_end:
                first = max(first, other.departure + 1 - ticks)  # (9)
            else:
                last = min(last, other.departure - ticks)  # (12)

    grid = network.spacetime
    days = _days(network, own, day_h)
    arcs = grid.arc_at[network.type_index[flight.aircraft_type], network.leg_index[flight[:2]], first : last + 1]
    arcs = arcs[arcs >= 0]
    if has_duties(grid):
        others = grid.arcs_of(each for each in schedule if each != flight)
        arcs = arcs[np.array([is_flyable(grid, np.append(others, arc)) for arc in arcs], dtype=bool)]
    candidates = (each for each in grid.flights_of(arcs) if terms[each].departure != own.departure)
    return tuple(each for each in candidates if _days(network, terms[each], day_h) == days)  # (1), (4), (7), (10)


def vicinity(network: Network, schedule: Schedule, *, day_h: float = DAY_H) -> Iterator[Schedule]:
    """The 1-flight vicinity of §3.7.3.

    Args:
        network: Gives the grid and the slots.
        schedule: A flyable one.
        day_h: The hours in a day.

    Yields:
        Each schedule that has one flight replaced by a similar one.
    """
    for flight in schedule:
        for similar in similar_flights(network, schedule, flight, day_h=day_h):
            yield Schedule(similar if each == flight else each for each in schedule)


def _terms(network: Network, schedule: Schedule) -> list[Terms]:
    first_stage_cost(network, schedule)  # raises unless it is flyable
    return [tariff(network)[flight] for flight in schedule]


def _arrivals(network: Network, flights: list[Terms], airport: str) -> list[tuple[str | None, int]]:
    """Where each comes from, and its tick."""
    joining = [(None, network.tick_after(hour)) for _, code, hour in network.fleet if code == airport and hour]
    return [*joining, *((f.origin, _end(network, f)) for f in flights if f.destination == airport)]


def _end(network: Network, flight: Terms) -> int:
    return flight.end % network.ticks if network.repeats else flight.end


def _days(network: Network, flight: Terms, day_h: float) -> tuple[int, int, bool]:
    """The days on which it leaves and arrives, and whether it ends in the next round.

    Midnight belongs to the day after, and to the day before.
    """
    days_a_tick = network.step_h / checks.number(day_h, "day_h", positive=True)
    leaves = flight.departure * days_a_tick
    arrives = flight.end * days_a_tick
    return (
        math.floor(leaves + GRID_TOLERANCE),
        math.ceil(arrives - GRID_TOLERANCE) - 1,
        _end(network, flight) < flight.end,
    )
