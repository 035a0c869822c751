"""Random changes to a schedule that are too wide for its plans to suggest."""

import math

import numpy as np

from racs_env import Flight, Network, repair, route_tails
from racs_env.annealer.toolkit import airline
from racs_env.problem.spacetime import Ints

FURTHEST = 3  # typical flights, by which a flight may slide


def grounded(network: Network, schedule: Ints, tick: int, rng: np.random.Generator) -> Ints:
    """With some or all of its aircraft grounded from `tick` on."""
    grid, share = network.spacetime, rng.uniform(0.3, 1.3)
    kept: list[Flight] = []
    for tail in route_tails(network, grid.flights_of(schedule)):
        until = network.hour(tick) if rng.random() < share else math.inf
        kept += [flight for flight in tail.flights if flight.departure_h < until]
    return np.sort(grid.arcs_of(repair(network, kept)))


def slid(network: Network, schedule: Ints, rng: np.random.Generator) -> Ints:
    """With the flights on one side of a long stop moved into it, which leaves room for other trips behind them."""
    grid, typical = network.spacetime, airline(network).typical_ticks
    routes = [grid.arcs_of(tail.flights) for tail in route_tails(network, grid.flights_of(schedule)) if tail.flights]
    if not routes:
        return schedule
    route = routes.pop(int(rng.integers(len(routes))))
    stops = np.append(grid.departure[route], grid.ticks) - np.append(0, grid.arrival[route])
    if not stops.any():
        return schedule
    stop = int(rng.choice(len(stops), p=stops / stops.sum()))
    later = stop == len(route) or (stop > 0 and rng.random() < 0.5)
    count, ticks = int(rng.integers(1, 4)), grid.departure[route]
    moved = slice(max(0, stop - count), stop) if later else slice(stop, stop + count)
    distance = min(stops[stop], int(rng.integers(typical, FURTHEST * typical + 1)))
    ticks[moved] += distance if later else -distance
    arcs = grid.arc_at[grid.kind[route], grid.leg[route], ticks]
    return np.sort(
        grid.arcs_of(repair(network, grid.flights_of(np.unique(np.concatenate([arcs[arcs >= 0], *routes])))))
    )
