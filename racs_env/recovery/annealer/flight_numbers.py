"""Flight numbers: what a set of flights pays for them, and a move that makes a timetable regular."""

from racs_env.recovery.annealer.airline import Airline
from racs_env.recovery.annealer.flight_graph import FlightGraph, size
from racs_env.recovery.annealer.jit import compiled, inlined
from racs_env.recovery.annealer.routes import NEW, Routes, settle

REACH = 2  # typical flights, by which a flight may move to share a number


@inlined
def number_cost(airline: Airline, graph: FlightGraph) -> float:
    """For each distinct number that is not `numbered` already."""
    if not airline.number_usd:
        return 0.0
    count = 0
    for f in range(size(graph)):
        flight = graph.flights[f]
        if flight.aircraft >= 0 and not airline.numbered[flight.number] and not graph.counted[flight.number]:
            graph.counted[flight.number] = True
            count += 1
    for f in range(size(graph)):
        graph.counted[graph.flights[f].number] = False
    return airline.number_usd * count


@compiled
def regularise(airline: Airline, routes: Routes, draft: Routes, aircraft: int, tick: int) -> None:
    """Move an aircraft's new flights, and those near `tick`, to the nearest hours that have a number."""
    kind = airline.aircraft[aircraft].kind
    for position in range(draft.length[aircraft]):
        hop = draft.hops[aircraft, position]
        if hop.was == NEW or abs(hop.tick - tick) <= airline.typical_ticks:
            for step in range(2 * REACH * airline.typical_ticks + 1):
                target = hop.tick + ((step + 1) // 2 if step % 2 else -step // 2)
                if 0 <= target < airline.horizon and _has_number(airline, routes, kind, hop.leg, target):
                    hop.tick = target
                    break
    settle(airline, draft, aircraft, True)


@inlined
def _has_number(airline: Airline, routes: Routes, kind: int, leg: int, tick: int) -> bool:
    """Whether a flight on another day pays for this one's number."""
    departure = airline.departures[kind, leg, tick]
    if departure.next_slot != tick:
        return False
    found = airline.numbered[departure.number]
    for aircraft in range(len(airline.aircraft)):
        for position in range(routes.length[aircraft]):
            hop = routes.hops[aircraft, position]
            if hop.leg == leg and hop.tick != tick:
                found |= airline.departures[airline.aircraft[aircraft].kind, leg, hop.tick].number == departure.number
    return found
