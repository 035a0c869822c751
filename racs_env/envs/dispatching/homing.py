"""Can a fleet that is partway through its schedule still meet its end positions?"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from racs_env.problem.memo import per_network
from racs_env.problem.network import Network
from racs_env.problem.spacetime import Ints, SpaceTime
from racs_env.rules.repair import complete


def can_get_home(
    grid: SpaceTime, kind: Ints, airport: Ints, free: Ints, is_open: NDArray[np.bool_], flown: Sequence[int]
) -> bool:
    """Match aircraft to end positions, and route each in turn. Only if they want one slot does it take a flow.

    `kind`, `airport` and `free` are by aircraft. `is_open` marks the arcs that may still be flown.
    """
    from scipy.optimize import linear_sum_assignment  # slow to import, and only end positions need it

    wanted_kind, home = np.divmod(np.repeat(np.arange(grid.end.size), grid.end.ravel()), grid.airports)
    last_call = _last_calls(grid.network)[kind, home[:, None], airport]
    able = (wanted_kind[:, None] == kind) & (free <= last_call)
    positions, aircraft = linear_sum_assignment(np.where(able, airport != home[:, None], len(kind) + 1))
    if not able[positions, aircraft].all():
        return False
    left = is_open.copy()
    if all(_route(grid, kind[a], airport[a], free[a], to, left) for a, to in zip(aircraft, home, strict=True)):
        return True
    return complete(grid, np.array(flown, dtype=np.int64), np.flatnonzero(~is_open).tolist()) is not None


@per_network
def _last_calls(network: Network) -> Ints:
    """By type, destination and airport: the last tick from which one can still get there, or −1."""
    grid = network.spacetime
    by_type = np.full((len(grid.end), grid.airports, grid.airports), -1)
    by_type[:, np.eye(grid.airports, dtype=bool)] = grid.ticks
    for arc in np.flatnonzero(grid.end.sum(axis=1)[grid.kind])[::-1]:  # a type without ends is never asked about
        here, there = (by_type[grid.kind[arc], :, end[arc]] for end in (grid.origin, grid.destination))
        here[(there >= grid.arrival[arc]) & (here < 0)] = grid.departure[arc]
    return by_type


def _route(grid: SpaceTime, kind: int, airport: int, tick: int, home: int, is_open: NDArray[np.bool_]) -> bool:
    """Take the open flight that leads nearest to `home`, again and again, and close its slot."""
    last_call = _last_calls(grid.network)[kind, home]
    while airport != home:
        arcs = grid.arc_at[kind, grid.leg_origin == airport, tick:].ravel()
        arcs = arcs[(arcs >= 0) & is_open[arcs]]
        arcs = arcs[grid.arrival[arcs] <= last_call[grid.destination[arcs]]]
        if not arcs.size:
            return False
        arc = arcs[np.lexsort((arcs, -last_call[grid.destination[arcs]]))[0]]
        is_open[grid.in_slot(arc)] = False
        airport, tick = grid.destination[arc], grid.arrival[arc]
    return True
