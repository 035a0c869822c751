"""Every set of flights that the fleet can fly, where there are few enough to list."""

import math
from functools import cache

import numpy as np

from racs_env import Network
from racs_env.problem.memo import per_network
from racs_env.problem.spacetime import Ints, SpaceTime

MOST_COMBINATIONS = 1_000_000  # of one route for each aircraft
MOST_FLIGHTS = 16  # in a set, so that any of its subsets fits in two bytes


@per_network
def combinations(network: Network) -> float:
    """In how many ways each aircraft can be given a route; infinity if that is too many to list."""
    grid = network.spacetime
    routes = np.ones((*grid.start.shape, grid.ticks + 1))  # by type, and by the airport and tick that it is free at
    flights = np.zeros_like(routes)  # of the longest of them
    first = np.searchsorted(grid.departure, np.arange(grid.ticks + 1))
    kind, airport, free = grid.fleet.T
    for tick in reversed(range(grid.ticks)):
        now = slice(first[tick], first[tick + 1])
        here = (grid.kind[now], grid.origin[now])
        there = (grid.kind[now], grid.destination[now], grid.arrival[now])
        routes[..., tick], flights[..., tick] = routes[..., tick + 1], flights[..., tick + 1]
        np.add.at(routes[..., tick], here, routes[there])
        np.maximum.at(flights[..., tick], here, 1 + flights[there])
        fleet = kind, airport, np.maximum(free, tick)
        if np.log(routes[fleet]).sum() > math.log(MOST_COMBINATIONS) or flights[fleet].sum() > MOST_FLIGHTS:
            return math.inf
        np.minimum(routes[..., tick], 2 * MOST_COMBINATIONS, out=routes[..., tick])
    return float(routes[kind, airport, free].prod())


def flight_sets(grid: SpaceTime) -> Ints:
    """A row of ascending arcs for each flyable set, padded with `grid.arcs`."""
    sets: np.ndarray = np.full((1, 1), grid.arcs, dtype=np.int32)
    for aircraft in grid.fleet.tolist():
        routes = _routes(grid, *aircraft)
        sets = np.hstack([np.repeat(sets, len(routes), axis=0), np.tile(routes, (len(sets), 1))])
        slots = np.sort(padded(grid.slot, -1)[sets], axis=1)
        sets = np.sort(sets[~((slots[:, 1:] == slots[:, :-1]) & (slots[:, 1:] >= 0)).any(axis=1)], axis=1)
    for (kind, airport), wanted in np.ndenumerate(grid.end):
        if wanted:
            gained = (grid.kind == kind) * (1 * (grid.destination == airport) - (grid.origin == airport))
            sets = sets[grid.start[kind, airport] + padded(gained, 0)[sets].sum(axis=1) >= wanted]
    sets = sets[:, : max(1, (sets < grid.arcs).any(axis=0).sum())]
    return sets[np.unique(row_numbers(sets), return_index=True)[1]]


def _routes(grid: SpaceTime, kind: int, start: int, free: int) -> Ints:
    @cache
    def onward(airport: int, tick: int) -> Ints:
        arcs = grid.arc_at[kind, grid.leg_origin == airport, tick:].ravel()
        rests = {arc: onward(grid.destination[arc], grid.arrival[arc]) for arc in arcs[arcs >= 0].tolist()}
        width = max((1 + rest.shape[1] for rest in rests.values()), default=0)
        routes = np.full((1 + sum(map(len, rests.values())), width), grid.arcs, dtype=np.int32)
        row = 1
        for arc, rest in rests.items():
            routes[row : row + len(rest), 0] = arc
            routes[row : row + len(rest), 1 : 1 + rest.shape[1]] = rest
            row += len(rest)
        return routes

    return onward(start, free)


def padded(by_arc: np.ndarray, filler: float) -> np.ndarray:
    """`by_arc`, with an entry for the padding."""
    return np.append(by_arc, np.array(filler, dtype=by_arc.dtype))


def row_numbers(table: np.ndarray) -> Ints:
    """Number the distinct rows from 0, in lexical order. It is several times faster than `np.unique` by rows."""
    order = np.lexsort(table.T[::-1])
    numbers = np.zeros(len(table), dtype=np.int64)
    numbers[order[1:]] = (table[order[1:]] != table[order[:-1]]).any(axis=1).cumsum()
    return numbers
