"""Each item's own copy of the space-time network, pruned to what it can use."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from racs_env import Bookings, Scenario
from racs_env.problem.capacity import capacity
from racs_env.problem.flows import summing
from racs_env.problem.reach import fleet_arcs
from racs_env.problem.spacetime import Floats, Ints, Mask, SpaceTime

_CELLS_AT_ONCE = 2_000_000  # of the table of items by lifts


class Journeys:
    """An item has nodes only where and when something can happen to it, ordered by item, airport and tick.

    A cargo arc is an item on a lift. `lifts` are the `fleet_arcs`, and then the partner flights. By cargo arc: `item`,
    `position` in `lifts`, `lift`, and the nodes `tail` and `head`. By `offered` item: the nodes `source` and `sink`.
    A ground arc leads from each node in `waits` to the next node.

    Where the network repeats, an item's ticks run on into the next round. Its window is no longer than a round, so it
    meets each lift once.

    With `every_path`, it keeps the lifts that no best plan needs under the problem's own rules and costs.
    """

    def __init__(self, bookings: Bookings, scenario: Scenario, grid: SpaceTime, *, every_path: bool = False) -> None:
        self.grid = grid
        self.lifts = grid.lifts_with(fleet_arcs(bookings.network))
        self.item, self.position = np.nonzero(np.vstack(list(_usable(bookings, scenario, grid, every_path))))
        self.lift = self.lifts[self.position]
        departure, arrival = _times(grid, self.lift, bookings.windows.ready[self.item])
        self.offered = np.union1d(self.item, np.flatnonzero(bookings.must_carry(scenario)))
        origin, destination, ready, due = (column[self.offered] for column in bookings.windows)
        shape = len(bookings.items) + 1, grid.airports, 2 * grid.ticks + 1
        ends = [
            np.ravel_multi_index(node, shape)
            for node in (
                (self.item, grid.lifts.origin[self.lift], departure),
                (self.item, grid.lifts.destination[self.lift], arrival),
                (self.offered, origin, ready),
                (self.offered, destination, due),
            )
        ]
        nodes = np.unique(np.concatenate(ends))
        self.nodes = len(nodes)
        self.tail, self.head, self.source, self.sink = (np.searchsorted(nodes, end) for end in ends)
        self.node_item, self.node_airport, self.node_tick = np.unravel_index(nodes, shape)
        self.waits = np.flatnonzero(np.diff(nodes // shape[2]) == 0)

    @cached_property
    def flight_outflow(self) -> csr_array:
        return summing(self.tail, self.nodes) - summing(self.head, self.nodes)

    @cached_property
    def ground_outflow(self) -> csr_array:
        return summing(self.waits, self.nodes) - summing(self.waits + 1, self.nodes)

    @cached_property
    def supply(self) -> csr_array:
        return summing(self.source, self.nodes) - summing(self.sink, self.nodes)

    def holding_usd(self, weight_kg: Floats) -> Floats:
        """By ground arc, for items of these weights."""
        rate = self.grid.holding_usd_kg_tick[self.node_airport[self.waits]]
        return weight_kg[self.node_item[self.waits]] * rate * np.diff(self.node_tick)[self.waits]


def count_cargo_arcs(bookings: Bookings, scenario: Scenario, limit: float) -> int:
    """How many its `Journeys` would have. Counting stops once past `limit`."""
    count = 0
    for mask in _usable(bookings, scenario, bookings.network.spacetime.under(scenario)):
        count = count + int(mask.sum())
        if count > limit:
            break
    return count


def _times(grid: SpaceTime, lifts: Ints, ready: Ints) -> tuple[Ints, Ints]:
    """When these lifts leave and end, for cargo that is `ready` then."""
    departure = grid.next_departure(lifts, ready)
    return departure, departure + (grid.lifts.arrival - grid.lifts.departure)[lifts]


def _usable(bookings: Bookings, scenario: Scenario, grid: SpaceTime, every_path: bool = False) -> Iterator[Mask]:
    """By item and lift, a few items at a time: is it open, in time, large enough, and not sure to lose money?"""
    arcs = fleet_arcs(bookings.network)
    lifts = grid.lifts_with(arcs)
    is_open = np.append(grid.open[arcs], np.ones(len(grid.partner_ids), dtype=bool))
    ticks = grid.fastest
    usd_kg = grid.cheapest_usd_kg
    leaves = grid.lifts.origin[lifts]
    lands = grid.lifts.destination[lifts]
    amounts = scenario.weight_kg, scenario.volume_m3, scenario.income_usd
    columns: list[np.ndarray] = [*bookings.windows, *amounts, bookings.must_carry(scenario)]
    at_once = _CELLS_AT_ONCE // (len(lifts) + 1) + 1
    for first in range(0, max(len(bookings.items), 1), at_once):
        origin, destination, ready, due, weight, volume, income, mandatory = (
            column[first : first + at_once, None] for column in columns
        )
        departure, arrival = _times(grid, lifts, ready)
        usable = (weight > 0) & is_open & capacity(grid).admits(weight, volume, lifts)
        usable &= ready + ticks[origin, leaves] <= departure
        usable &= arrival + ticks[lands, destination] <= due
        if not every_path:
            cheapest = usd_kg[origin, leaves] + grid.lifts.variable_usd_kg[lifts] + usd_kg[lands, destination]
            usable &= mandatory | (weight * cheapest < income)
            if not grid.holding_usd_kg_tick.any():  # otherwise flying in a circle can be cheaper than waiting
                usable &= (lands != origin) & (leaves != destination)
        yield usable
