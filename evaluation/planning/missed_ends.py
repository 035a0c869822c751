"""After a disruption, the fleet may miss its end positions. A stay that lasts to the horizon counts as one."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from racs_env import Network, Plan, Scenario, Stay
from racs_env.io.cells.times import Clock
from racs_env.problem.spacetime import Ints
from racs_env.recovery.repair import can_complete
from racs_env.support import checks, files
from racs_env.support.errors import located


def with_reachable_ends(network: Network, scenario: Scenario, plan: Plan, tick: int) -> Network:
    """After a `plan`'s flights before `tick`. The last stays are granted one by one, and then the end positions."""
    grid = network.spacetime.under(scenario)
    arcs = grid.sorted_arcs_of(plan.flights)
    flown = arcs[grid.departure[arcs] < tick]
    barred = np.flatnonzero(grid.departure < tick).tolist()

    def is_reachable(parked: Ints, end: Ints) -> bool:
        return can_complete(grid.view(parked=parked, end=end), flown, barred)

    def held(stay: Stay, first: int) -> Ints:
        parked = np.zeros_like(grid.parked)
        kind = network.type_index[stay.aircraft_type]
        parked[kind, network.airport_index[stay.airport], first : stay.ticks(network).stop] = 1
        return parked

    last = [stay for stay in network.stays if stay.to_h >= network.horizon_h and stay.ticks(network).start >= tick]
    parked = grid.parked - sum(held(stay, stay.ticks(network).start) for stay in last)
    end = np.zeros_like(grid.end)
    if is_reachable(grid.parked, grid.end) or not is_reachable(parked, end):
        return network
    stays = [stay for stay in network.stays if stay not in last]
    for stay in sorted(last, key=lambda each: each.from_h):
        ticks = stay.ticks(network)
        delay = 0
        if not is_reachable(parked + held(stay, ticks.start), end):
            delay = bisect_left(ticks, True, key=lambda first: is_reachable(parked + held(stay, first), end))
        if delay < len(ticks):
            parked = parked + held(stay, ticks[delay])
            stays.append(replace(stay, from_h=network.hour(ticks[delay])) if delay else stay)
    for place in np.repeat(np.argwhere(grid.end), grid.end[grid.end > 0], axis=0):
        more = end.copy()
        more[tuple(place)] += 1
        end = more if is_reachable(parked, more) else end
    ends = [
        {code: count for code, count in zip(network.airport_index, row, strict=True) if count} for row in end.tolist()
    ]
    kinds = [replace(kind, end=own or None) for kind, own in zip(network.aircraft_types, ends, strict=True)]
    return replace(network, aircraft_types=kinds, stays=stays)


def ends_remark(network: Network) -> dict[str, Any]:
    """For a result file."""
    return {
        "ends": files.plain({"end": {kind.name: kind.end for kind in network.aircraft_types}, "stays": network.stays})
    }


def with_stored_ends(network: Network, data: Mapping[str, Any]) -> Network:
    """As a result file's contents have them, if they do."""
    if "ends" not in data:
        return network
    with located("ends"):
        stored = checks.keys(data["ends"], ["end", "stays"], [])
        ends = checks.keys(stored["end"], [], network.type_index)
        kinds = [replace(kind, end=ends.get(kind.name)) for kind in network.aircraft_types]
        return replace(network, aircraft_types=kinds, stays=stored["stays"])


def missed_ends(wanted: Network, reached: Network, clock: Clock) -> list[str]:
    """In words."""
    late = (Counter(wanted.stays) - Counter(reached.stays)).elements()
    missed = [f"a {each.aircraft_type} is not at {each.airport} by {clock.text(each.from_h)}" for each in late]
    for before, after in zip(wanted.aircraft_types, reached.aircraft_types, strict=True):
        short = Counter(before.end) - Counter(after.end)
        missed += [f"a {before.name} does not end at {code}" for code in short.elements()]
    return missed
