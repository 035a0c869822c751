"""Which arcs an aircraft or an item can use at all. The models have no variables for the others."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from racs_env import Bookings, Network, Scenario
from racs_env.problem.arrivals import earliest_arrivals, fleet_arcs
from racs_env.problem.capacity import capacity
from racs_env.problem.memo import per_network
from racs_env.problem.spacetime import Floats, Ints

__all__ = ["cargo_arcs", "count_cargo_arcs", "earliest_arrivals", "fastest", "fleet_arcs"]

_CELLS_AT_ONCE = 2_000_000  # of the table of items by arcs


@per_network
def fastest(network: Network) -> Floats:
    """The fewest ticks between each pair of airports."""
    grid = network.spacetime
    return grid.shortest(grid.flyable_ticks.min(axis=0))


def cargo_arcs(bookings: Bookings, scenario: Scenario) -> tuple[Ints, Ints]:
    """Pairs of an item and a position in `fleet_arcs` that some best plan may use, in ascending order."""
    masks = list(_usable(bookings, scenario))
    item, position = np.nonzero(np.vstack(masks))
    return item, position


def count_cargo_arcs(bookings: Bookings, scenario: Scenario, limit: float) -> int:
    """How many pairs `cargo_arcs` would give. Counting stops once past `limit`."""
    count = 0
    for mask in _usable(bookings, scenario):
        count = count + int(mask.sum())
        if count > limit:
            break
    return count


def _usable(bookings: Bookings, scenario: Scenario) -> Iterator[NDArray[np.bool_]]:
    """By item and arc, a few items at a time: is the arc in time, large enough, and not sure to lose money?"""
    network = bookings.network
    grid = bookings.network.spacetime
    arcs = fleet_arcs(network)
    ticks = fastest(network)
    usd_kg = np.minimum(grid.shortest(grid.least_by_leg(grid.variable_usd_kg)), 1e100)
    leaves, lands = grid.origin[arcs], grid.destination[arcs]
    amounts = scenario.weight_kg, scenario.volume_m3, scenario.income_usd
    columns: list[NDArray[Any]] = [*bookings.windows, *amounts, bookings.must_carry(scenario)]
    at_once = _CELLS_AT_ONCE // (len(arcs) + 1) + 1
    for first in range(0, max(len(bookings.items), 1), at_once):
        origin, destination, ready, due, weight, volume, income, mandatory = (
            column[first : first + at_once, None] for column in columns
        )
        usable = (weight > 0) & capacity(network).admits(weight, volume, arcs)
        usable &= ready + ticks[origin, leaves] <= grid.departure[arcs]
        usable &= grid.arrival[arcs] + ticks[lands, destination] <= due
        cheapest = usd_kg[origin, leaves] + grid.variable_usd_kg[arcs] + usd_kg[lands, destination]
        usable &= mandatory | (weight * cheapest < income)
        if not grid.holding_usd_kg_tick.any():  # otherwise flying in a circle can be cheaper than waiting
            usable &= (lands != origin) & (leaves != destination)
        yield usable
