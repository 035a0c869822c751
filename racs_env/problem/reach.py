"""Which flights the fleet can reach, and how soon those could deliver an item."""

import numpy as np

from racs_env.problem.bookings import Bookings
from racs_env.problem.memo import per_network
from racs_env.problem.network import Network
from racs_env.problem.spacetime import Ints

_CELLS_AT_ONCE = 20_000_000


@per_network
def fleet_arcs(network: Network) -> Ints:
    """The arcs that an aircraft can get to and, if every one of its type has an end position, get home from."""
    grid = network.spacetime
    if grid.repeats:
        return np.flatnonzero(grid.start.any(axis=1)[grid.kind])
    ticks = grid.fastest_by_type
    first_free = np.where(grid.start > 0, (grid.supply > 0).argmax(axis=2), np.inf)
    from_start = (first_free[:, :, None] + ticks).min(axis=1)
    to_end = np.where(grid.end[:, None, :] > 0, ticks, np.inf).min(axis=2)
    to_end[grid.end.sum(axis=1) < grid.start.sum(axis=1)] = 0
    reached = from_start[grid.kind, grid.origin] <= grid.departure
    return np.flatnonzero(reached & (grid.arrival + to_end[grid.kind, grid.destination] <= grid.ticks))


def earliest_arrivals(bookings: Bookings, lifts: Ints) -> Ints:
    """By item: the first tick at which these lifts could deliver it, or one past the last at which any is due."""
    grid = bookings.network.spacetime
    origin, destination, ready, _ = bookings.windows
    rounds = [0, grid.ticks] if grid.repeats else [0]
    never = rounds[-1] + grid.ticks + 1
    leaves, lands = (np.tile(airports[lifts], len(rounds)) for airports in grid.lifts[:2])
    departure, arrival = (np.add.outer(rounds, ticks[lifts]).ravel().clip(max=never) for ticks in grid.lifts[2:4])
    order = departure.argsort(kind="stable")
    leaving = np.split(order, np.searchsorted(departure[order], np.arange(1, never)))
    found = np.full(len(origin), never)
    targets = np.unique(destination)
    at_once = _CELLS_AT_ONCE // (never * grid.airports) + 1
    for first in range(0, len(targets), at_once):
        some = targets[first : first + at_once]
        arrive = np.full((never + 1, grid.airports, len(some)), never, dtype=np.int32)  # by tick, airport and target
        for tick in reversed(range(never)):
            arrive[tick] = arrive[tick + 1]
            now = leaving[tick]
            np.minimum.at(arrive[tick], leaves[now], arrive[arrival[now], lands[now]])
            arrive[tick, some, np.arange(len(some))] = tick
        ours = np.isin(destination, some)
        found[ours] = arrive[ready[ours], origin[ours], np.searchsorted(some, destination[ours])]
    return found
