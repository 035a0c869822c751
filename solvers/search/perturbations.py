"""Random changes to a schedule that are too wide for its plans to suggest."""

import math

import numpy as np

from racs_env import Flight, Network, route_tails
from racs_env.problem.spacetime import Ints
from racs_env.recovery.annealer.airline import airline
from racs_env.recovery.polishing.population import splice
from racs_env.recovery.repair import repair_arcs

FURTHEST = 3  # typical flights, by which a flight may slide


def truncated(network: Network, schedule: Ints, tick: int, rng: np.random.Generator) -> Ints:
    """With some or all of its aircraft idle from `tick` on."""
    grid = network.spacetime
    share = rng.uniform(0.3, 1.3)
    kept: list[Flight] = []
    for tail in route_tails(network, grid.flights_of(schedule)):
        until = network.hour(tick) if rng.random() < share else math.inf
        kept += [flight for flight in tail.flights if flight.departure_h < until]
    return repair_arcs(grid, grid.arcs_of(kept))


def slid(network: Network, schedule: Ints, rng: np.random.Generator) -> Ints:
    """With the flights on one side of a long stop moved into it, which leaves room for other trips behind them."""
    grid = network.spacetime
    typical = airline(network.spacetime).typical_ticks
    routes = _routes(network, schedule)
    if not routes:
        return schedule
    route = routes.pop(int(rng.integers(len(routes))))
    stops = (np.append(grid.departure[route], grid.ticks) - np.append(0, grid.arrival[route])).clip(0)
    if not stops.any():
        return schedule
    stop = int(rng.choice(len(stops), p=stops / stops.sum()))
    later = stop == len(route) or (stop > 0 and rng.random() < 0.5)
    count = int(rng.integers(1, 4))
    ticks = grid.departure[route]
    moved = slice(max(0, stop - count), stop) if later else slice(stop, stop + count)
    distance = min(stops[stop], int(rng.integers(typical, FURTHEST * typical + 1)))
    ticks[moved] += distance if later else -distance
    arcs = grid.arc_at[grid.kind[route], grid.leg[route], ticks]
    return repair_arcs(grid, np.concatenate([arcs, *routes]))


def shortened(network: Network, schedule: Ints, rng: np.random.Generator) -> Ints:
    """Without a few flights in a row, or with a direct one in their place.

    A mean scenario never proposes that, for it cannot see what an uncommitted aircraft is worth.
    """
    grid = network.spacetime
    routes = _routes(network, schedule)
    if not routes:
        return schedule
    route = routes.pop(int(rng.integers(len(routes))))
    first = int(rng.integers(len(route)))
    before, dropped, after = np.split(route, [first, first + int(rng.integers(2, 4))])
    arcs = np.concatenate([before, after, *routes])
    out, back = grid.flights_of(dropped[[0, -1]])
    leg = network.leg_index.get((out.origin, back.destination))
    if len(after) and leg is not None:
        arcs = np.append(arcs, grid.arc_at[grid.kind[route[0]], leg, grid.departure[rng.choice(dropped)]])
    return repair_arcs(grid, arcs)


def borrowed(network: Network, schedule: Ints, donor: Ints, rng: np.random.Generator) -> Ints:
    """With the `donor`'s flights over a stretch of time, around one that only one of the two has."""
    grid = network.spacetime
    reach = FURTHEST * airline(network.spacetime).typical_ticks
    differing = np.setxor1d(schedule, donor)
    if not len(differing):
        return schedule
    tick = int(grid.departure[rng.choice(differing)])
    first, last = (meeting(network, schedule, donor, tick + side * int(rng.integers(reach))) for side in (-1, 1))
    return repair_arcs(grid, splice(grid, schedule, donor, first, last))


def meeting(network: Network, one: Ints, other: Ints, tick: int) -> int:
    """A cut near `tick`, at which the two have as many aircraft as may be at, or bound for, the same airports."""
    grid = network.spacetime
    surplus = np.zeros((grid.ticks + 1, *grid.start.shape))
    for arcs, sign in (one, 1), (other, -1):
        np.add.at(surplus, (grid.departure[arcs] + 1, grid.kind[arcs], grid.destination[arcs]), sign)
        np.add.at(surplus, (grid.departure[arcs] + 1, grid.kind[arcs], grid.origin[arcs]), -sign)
    astray = abs(surplus.cumsum(0)).sum((1, 2)) / 2
    astray[-1] = 0  # nothing follows
    return int(
        np.argmin(FURTHEST * airline(network.spacetime).typical_ticks * astray + abs(np.arange(grid.ticks + 1) - tick))
    )


def _routes(network: Network, schedule: Ints) -> list[Ints]:
    """Of the aircraft that fly."""
    grid = network.spacetime
    return [grid.arcs_of(tail.flights) for tail in route_tails(network, grid.flights_of(schedule)) if tail.flights]
