"""The scheduled crews, and what it costs to staff other flights with them."""

from typing import NamedTuple

import numpy as np

from racs_env.problem.spacetime import Ints
from racs_env.recovery.annealer.airline import Airline
from racs_env.recovery.annealer.jit import Records, allocating, compiled, inlined

CREW = np.dtype([("tick", "i4"), ("busy", "i4"), ("saving", "f8")], align=True)


class Roster(NamedTuple):
    """A service is a type and a leg. Its crews are `crews[first[service]:first[service + 1]]`, earliest first."""

    crews: Records  # CREW
    first: Ints


@allocating
def new_roster(airline: Airline, crews: int) -> Roster:
    """With room for any flyable schedule, and for so many `crews`."""
    services = airline.departures.shape[0] * airline.departures.shape[1]
    return Roster(
        np.zeros(max(crews, len(airline.aircraft) * airline.longest_route), CREW), np.zeros(services + 2, np.int64)
    )


@compiled
def book(roster: Roster, earlier: Records, flights: Records) -> None:
    """Make the `earlier` flights and the others, in order of departure, the schedule. They need not form routes."""
    first = roster.first
    for service in range(len(first)):
        first[service] = 0
    _count(roster, earlier)
    _count(roster, flights)
    for service in range(2, len(first)):
        first[service] += first[service - 1]
    _enter(roster, earlier)
    _enter(roster, flights)


@inlined
def _count(roster: Roster, flights: Records) -> None:
    for f in range(len(flights)):
        roster.first[flights[f].service + 2] += 1


@inlined
def _enter(roster: Roster, flights: Records) -> None:
    for f in range(len(flights)):
        roster.crews[roster.first[flights[f].service + 1]].tick = flights[f].tick
        roster.first[flights[f].service + 1] += 1


@inlined
def nearest_crew(roster: Roster, service: int, tick: int, within: int) -> int:
    """The service's scheduled tick that is nearest to `tick`, or −1 if none is `within` so many."""
    nearest = -1
    for c in range(roster.first[service], roster.first[service + 1]):
        if abs(roster.crews[c].tick - tick) <= within:
            nearest = roster.crews[c].tick
            within = abs(roster.crews[c].tick - tick)
    return nearest


@inlined
def recovery_cost(airline: Airline, roster: Roster, flights: Records, late_crew_factor: float) -> float:
    """The cost of the cheapest matching to the crews of what has flown and of `flights`, in order of departure.

    Uncrossing two re-timings never lengthens their total or their longer shift, so a service's matching is
    an alignment of two sequences. A crew's `saving` is the most that the flights so far can save with
    that crew and the earlier ones.
    """
    if airline.in_hindsight:
        return _late_usd(airline.flown, False) + _late_usd(flights, False)
    for c in range(roster.first[-1]):
        roster.crews[c].busy = 0
        roster.crews[c].saving = 0.0
    _keep(roster, airline.flown)
    _keep(roster, flights)
    if airline.period:
        return _cost_around(airline, roster, flights, late_crew_factor)
    cost = _align(airline, roster, airline.flown, late_crew_factor)
    return cost + _align(airline, roster, flights, late_crew_factor)


@inlined
def _late_usd(flights: Records, unless_kept: bool) -> float:
    usd = 0.0
    for f in range(len(flights)):
        usd += 0.0 if unless_kept and flights[f].kept else flights[f].late_crew_usd
    return usd


@inlined
def _keep(roster: Roster, flights: Records) -> None:
    """Give each flight that leaves as scheduled its own crew."""
    crews = roster.crews
    first = roster.first
    for f in range(len(flights)):
        flight = flights[f]
        flight.kept = 0
        for c in range(first[flight.service], first[flight.service + 1]):
            same = crews[c].tick == flight.tick
            crews[c].busy |= same
            flight.kept |= same


@inlined
def _align(airline: Airline, roster: Roster, flights: Records, late_crew_factor: float) -> float:
    """What these flights add to the cost of those that were aligned before them."""
    crews = roster.crews
    first = roster.first
    cost = 0.0
    for f in range(len(flights)):
        flight = flights[f]
        if flight.kept:
            continue
        late = flight.late_crew_usd * late_crew_factor
        before = after = 0.0
        for c in range(first[flight.service], first[flight.service + 1]):
            crew = crews[c]
            shift = abs(crew.tick - flight.tick)
            if shift <= airline.retime_ticks and not crew.busy:
                after = max(after, before + late - airline.retime_usd_tick * shift)
            before = crew.saving
            after = max(after, before)
            crew.saving = after
        cost += late - (after - before)
    return cost


@compiled
def _cost_around(airline: Airline, roster: Roster, flights: Records, late_crew_factor: float) -> float:
    """On a circle, a service's best matching is an alignment too, but it may begin at any of the crews."""
    cost = late_crew_factor * (_late_usd(airline.flown, True) + _late_usd(flights, True))
    for service in range(len(roster.first) - 2):
        crews = roster.crews[roster.first[service] : roster.first[service + 1]]
        best = 0.0
        for turn in range(len(crews)):
            if not crews[turn].busy:
                for c in range(len(crews)):
                    crews[c].saving = 0.0
                _align_from(airline, crews, turn, airline.flown, service, late_crew_factor)
                _align_from(airline, crews, turn, flights, service, late_crew_factor)
                best = max(best, crews[(turn + len(crews) - 1) % len(crews)].saving)
        cost -= best
    return cost


@inlined
def _align_from(
    airline: Airline, crews: Records, turn: int, flights: Records, service: int, late_crew_factor: float
) -> None:
    """Like `_align`, for one service whose `crews` are taken in order from the one at `turn`."""
    for f in range(len(flights)):
        flight = flights[f]
        if flight.service == service and not flight.kept:
            before = after = 0.0
            for c in range(turn, turn + len(crews)):
                crew = crews[c % len(crews)]
                shift = min(abs(crew.tick - flight.tick), airline.period - abs(crew.tick - flight.tick))
                if shift <= airline.retime_ticks and not crew.busy:
                    saving = flight.late_crew_usd * late_crew_factor - airline.retime_usd_tick * shift
                    after = max(after, before + saving)
                before = crew.saving
                after = max(after, before)
                crew.saving = after
