"""How a plan's flights differ from the schedule's, and what that costs."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from racs_env.problem.network import Network
from racs_env.problem.schedule import Flight
from racs_env.rules.terms import tariff


class Changes(NamedTuple):
    """How flown flights are staffed. Each flight is in exactly one group.

    Attributes:
        kept: Flown as scheduled.
        added: Flown with a late crew.
        cancelled: Scheduled, with a crew that goes unused.
        retimed: Pairs of a scheduled flight and the flown one that takes its crew.
        late_crew_cost: Of the added flights, in USD.
        retime_cost: Of the re-timed flights, in USD.
    """

    kept: tuple[Flight, ...]
    added: tuple[Flight, ...]
    cancelled: tuple[Flight, ...]
    retimed: tuple[tuple[Flight, Flight], ...]
    late_crew_cost: float
    retime_cost: float


def changes(
    network: Network, scheduled: Iterable[Flight], flown: Iterable[Flight], late_crew_factor: float = 1
) -> Changes:
    """The cheapest way to staff some flights with the scheduled crews and late ones.

    Args:
        network: Its re-timing limit and rates apply.
        scheduled: The flights that have crews.
        flown: The flights that need them.
        late_crew_factor: The scenario's.

    Returns:
        What became of each flight, and the cost.

    Raises:
        UnflyableError: If a flight does not exist.
    """
    terms = tariff(network)

    def by_arc(flights: Iterable[Flight]) -> dict[tuple[str, str, str, int], Flight]:
        return {(f.origin, f.destination, f.aircraft_type, terms[f].departure): f for f in flights}

    before = by_arc(scheduled)
    after = by_arc(flown)
    kept = tuple(flight for arc, flight in after.items() if arc in before)
    dropped = {arc: flight for arc, flight in before.items() if arc not in after}
    new = {arc: flight for arc, flight in after.items() if arc not in before}

    services: defaultdict[tuple[str, str, str], tuple[list[Flight], list[Flight]]] = defaultdict(lambda: ([], []))
    for side, flights in enumerate((dropped, new)):
        for arc, flight in flights.items():
            services[arc[:3]][side].append(flight)
    retimed = tuple(pair for service in services.values() for pair in _match(network, *service, late_crew_factor))

    moved = {flight for pair in retimed for flight in pair}
    added = tuple(flight for flight in new.values() if flight not in moved)
    cancelled = tuple(flight for flight in dropped.values() if flight not in moved)
    late_crew_cost = late_crew_factor * sum(terms[flight].late_crew_usd for flight in added)
    shift = sum(abs(shift_ticks(network, old, now)) for old, now in retimed)
    retime_cost = network.retime_usd_h * network.step_h * shift
    return Changes(kept, added, cancelled, retimed, float(late_crew_cost), float(retime_cost))


def shift_ticks(network: Network, old: Flight, new: Flight) -> int:
    """How much later `new` leaves. Where the network repeats, that is measured the shorter way round."""
    terms = tariff(network)
    shift = terms[new].departure - terms[old].departure
    half = network.ticks // 2
    return (shift + half) % network.ticks - half if network.repeats else shift


def _match(
    network: Network, dropped: list[Flight], new: list[Flight], late_crew_factor: float
) -> list[tuple[Flight, Flight]]:
    """The re-timings that save most, among flights of one leg and type."""
    if not dropped or not new:
        return []
    terms = tariff(network)
    limit = network.tick_before(network.retime_limit_h)
    late_usd = late_crew_factor * terms[new[0]].late_crew_usd
    usd_tick = network.retime_usd_h * network.step_h
    shifts = [[abs(shift_ticks(network, old, now)) for now in new] for old in dropped]
    saving = [[max(late_usd - usd_tick * shift, 0) if shift <= limit else 0 for shift in row] for row in shifts]
    pairs: Iterable[tuple[int, int]] = [(0, 0)]
    if len(dropped) > 1 or len(new) > 1:
        from scipy.optimize import linear_sum_assignment  # slow to import, and many plans need none

        pairs = zip(*linear_sum_assignment(saving, maximize=True), strict=True)
    return [(dropped[i], new[j]) for i, j in pairs if saving[i][j] > 0]
