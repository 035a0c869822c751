"""Which aircraft flies each flight of a recovered plan, when the schedule's tails are known."""

from collections.abc import Iterable, Mapping, Sequence
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

from racs_env.problem.network import Network
from racs_env.problem.operations import Stay
from racs_env.problem.scenario import Scenario
from racs_env.problem.schedule import Flight, Schedule, checked_flights, departure_order
from racs_env.rules.flights import Apron, Duty, Start, Tail, duties_of, fly, tails_of
from racs_env.rules.retiming import changes
from racs_env.rules.terms import tariff

PATIENCE = 400_000  # over the square of a type's aircraft: the states to look at before settling on the furthest

_Places = tuple[tuple[str, int], ...]  # by aircraft: the airport that it is at or bound for, and when it is free there


def recovered_tails(
    network: Network, schedule: Schedule, flown: Iterable[Flight], scenario: Scenario | None = None
) -> tuple[Tail, ...]:
    """Itineraries for `flown` in which as many kept flights as possible, and then re-timed ones, stay on their tails.

    That is exact for a handful of aircraft of a type, and a heuristic beyond. Raises `UnflyableError`.
    """
    return tails_of(recovered_apron(network, schedule, flown, scenario))


def recovered_apron(network: Network, schedule: Schedule, flown: Iterable[Flight], scenario: Scenario | None) -> Apron:
    """Each aircraft's duties, as `recovered_tails` shares them out."""
    scheduled = fly(network, schedule.flights)
    flights = sorted(checked_flights(flown), key=departure_order)
    apron = fly(network, flights, scenario)
    terms = tariff(network)
    crews = changes(network, schedule, flights, scenario.late_crew_factor if scenario else 1)
    duties = duties_of(network, flights, [*network.stays, *(scenario.stays if scenario else ())])
    starts = list(apron.starts)
    for kind in network.aircraft_types:
        aircraft = [a for a, start in enumerate(starts) if start[0] == kind.name]
        owner = {duty[1:4]: a for a, each in enumerate(aircraft) for duty in scheduled.duties[each]}
        claims: dict[Flight | Stay, _Claim] = {
            new: _Claim(owner[terms[old][:3]], loss)
            for pairs, loss in ((crews.retimed, 1), (zip(crews.kept, crews.kept, strict=True), 1 + len(crews.retimed)))
            for old, new in pairs
            if new.aircraft_type == kind.name
        }
        own = [duty for duty in duties if duty.aircraft_type == kind.name]
        named = {f"{kind.name}#{a + 1}": a for a in range(len(aircraft))}
        for stay in (duty.what for duty in own):
            if isinstance(stay, Stay) and stay.tail in named:
                claims[stay] = _Claim(named[stay.tail], len(own) * (1 + len(crews.retimed)))
        by_position = {d: claims[duty.what] for d, duty in enumerate(own) if duty.what in claims}
        places = _matched([starts[a] for a in aircraft], [scheduled.starts[a] for a in aircraft])
        chosen = _assign(tuple(place[1:] for place in places), own, by_position)
        for a, each in enumerate(aircraft):
            starts[each] = places[a]
            apron.duties[each] = [duty for duty, by in zip(own, chosen, strict=True) if by == a]
    apron.starts = starts
    return apron


def _matched(starts: list[Start], scheduled: list[Start]) -> list[Start]:
    """In the order that has most tails begin where they do in the schedule. Only a repeating plan's can differ."""
    left = list(starts)
    found: dict[int, Start] = {}
    for alike in (3, 2, 1):  # in airport and tick, in airport, or only in type
        for a, wanted in enumerate(scheduled):
            match = next((start for start in left if start[:alike] == wanted[:alike]), None)
            if match and a not in found:
                left.remove(match)
                found[a] = match
    return [found[a] for a in range(len(starts))]


class _Claim(NamedTuple):
    aircraft: int
    loss: int  # if another one takes the flight


class _State(NamedTuple):
    """All flights but the last `left` have their aircraft. States compare in the order in which they are looked at."""

    loss: int
    left: int
    turn: int
    fleet: _Places
    aircraft: int  # of the latest of those flights
    before: "_State | None"


def _assign(fleet: _Places, flights: Sequence[Duty], claims: Mapping[int, _Claim]) -> list[int]:
    """Each flight's aircraft, by Dijkstra's algorithm over the fleet's states. No choice leads to a dead end."""
    turns = count(0, -1)
    state = _State(0, len(flights), 0, fleet, -1, None)
    heap = [state]
    seen = set[tuple[int, _Places]]()
    furthest = state
    while (state := heappop(heap)).left:
        if (state.left, state.fleet) in seen:
            continue
        if len(seen) > PATIENCE // len(fleet) ** 2:
            heap = []
            seen = set()
            state = furthest
        seen.add((state.left, state.fleet))
        f = len(flights) - state.left
        flight = flights[f]
        claim = claims.get(f)
        now = flights[min(f + 1, len(flights) - 1)].departure
        for a in _worst_first(state.fleet, flights, f, claims):
            moved = (*state.fleet[:a], (flight.destination, flight.end), *state.fleet[a + 1 :])
            loss = state.loss + (claim.loss if claim and claim.aircraft != a else 0)
            after = tuple((airport, max(free, now)) for airport, free in moved)
            following = _State(loss, state.left - 1, next(turns), after, a, state)
            heappush(heap, following)
            furthest = min(furthest, following, key=lambda each: (each.left, each))
    chosen = []
    while state.before:
        chosen.append(state.aircraft)
        state = state.before
    return chosen[::-1]


def _worst_first(fleet: _Places, flights: Sequence[Duty], f: int, claims: Mapping[int, _Claim]) -> list[int]:
    """The aircraft that can take flight `f`. The best is one that is next wanted where it lands, or else latest."""
    flight = flights[f]
    able = [a for a, (airport, free) in enumerate(fleet) if airport == flight.origin and free <= flight.departure]

    def suitability(a: int) -> tuple[bool, float, int]:
        wanted = next((flights[g] for g in range(f, len(flights)) if g in claims and claims[g].aircraft == a), None)
        if wanted is None:
            return False, float("inf"), -a
        return wanted.origin == flight.destination and wanted.departure >= flight.end, wanted.departure, -a

    return sorted(able, key=suitability) if len(able) > 1 else able
