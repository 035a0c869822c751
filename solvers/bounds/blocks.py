"""A scenario's relaxation, cut into blocks of time.

A block has the lifts that leave in it. An aircraft or an item crosses a cut at the first node of its way that is not
before the cut. Those nodes are the cut's *gates*. In a block, an item comes in at its source or by a gate, and leaves
at its sink or by a gate. The aircraft come and go on arcs that join the gates to one more airport, the *outside*.
An aircraft begins at its own airport in the block in which it is first free, and has no part in earlier ones.
"""

from typing import NamedTuple

import numpy as np

from racs_env import Bookings, Scenario
from racs_env.problem.spacetime import Floats, Ints, Mask
from racs_env.recovery.annealer.airline import records
from racs_env.recovery.annealer.jit import Records
from solvers.bounds.relaxation import (
    COMMODITY,
    FLEET,
    PORT,
    RELAXED_ARC,
    NodeRows,
    Relaxation,
    RelaxedFleet,
    relax,
    typical_flight_usd,
)
from solvers.core.journeys import Journeys


class Block(NamedTuple):
    """What a tree grows from."""

    relaxation: Relaxation
    multipliers: Floats
    barred: Mask  # by aircraft, tick and airport
    ticks: int  # how many of its first ticks are its own, and so open to branching


class Gates(NamedTuple):
    """Of one cut: first the aircraft's, and then the items'."""

    aircraft: Ints  # rows of (type, airport, tick)
    nodes: Ints  # the items', in the whole relaxation
    rows: NodeRows
    potential: Floats  # what it is worth to be there, to start from
    usd: Floats  # the size of a whole step in that


class Layout(NamedTuple):
    """Where a block's costs come from. `entries` and `exits` are positions in them, by gate."""

    flights: slice  # of the whole relaxation's arcs
    positions: Ints  # of those
    entries: Ints
    exits: Ints
    size: int


def whole_horizon(bookings: Bookings, scenario: Scenario) -> Block:
    relaxation, multipliers = relax(bookings, scenario)
    grid = bookings.network.spacetime
    free = np.zeros((len(relaxation.fleet.aircraft), grid.ticks + 1, grid.airports), dtype=bool)
    return Block(relaxation, multipliers, free, grid.ticks)


class BlockCutter:
    """Makes blocks of the `whole` relaxation. They begin with its `multipliers`."""

    def __init__(self, bookings: Bookings, scenario: Scenario, whole: Relaxation, multipliers: Floats) -> None:
        self.whole = whole
        self.grid = bookings.network.spacetime.under(scenario)
        self.ways = Journeys(bookings, scenario, self.grid)
        self.flight_usd = typical_flight_usd(bookings.network)
        rows = NodeRows(whole.least[: self.ways.nodes] < 0)
        cargo = whole.cargo_arcs
        fleet = multipliers[self.ways.nodes :]
        self.row = rows.row
        self.potential = rows.potential(multipliers[: self.ways.nodes])
        self.slot_multipliers = fleet[: whole.fleet.slots]
        self.slot_least = whole.least[self.ways.nodes :][: whole.fleet.slots]
        self.end_multipliers = fleet[whole.fleet.slots :]
        self.commodity = np.searchsorted(self.ways.offered, self.ways.node_item)  # by node
        self.can_leave = rows.potential(np.bincount(cargo["tail"], minlength=self.ways.nodes).astype(float)) > 0
        self.worth = -whole.ports["usd"][1::2]

    def gates(self, tick: int) -> Gates:
        """The horizon's ends have none. Nor has an item where no flight could take it further."""
        ways = self.ways
        arcs = self.whole.fleet.arcs
        cargo = self.whole.cargo_arcs
        inside = 0 < tick < self.grid.ticks
        aloft = arcs[(arcs["tick"] < tick) & (arcs["end"] > tick)]
        parked = [(*place, tick) for place in np.ndindex(self.whole.fleet.ends.shape)]
        aircraft = np.unique(np.vstack([parked, np.c_[aloft["kind"], aloft["destination"], aloft["end"]]]), axis=0)

        tails = np.append(ways.waits, cargo["tail"])
        heads = np.append(ways.waits + 1, cargo["head"])
        nodes = np.unique(heads[(ways.node_tick[tails] < tick) & (ways.node_tick[heads] >= tick)])
        nodes = nodes[self.can_leave[nodes] & inside]
        aircraft = aircraft[: len(aircraft) * inside]

        commodity = self.commodity[nodes]
        places = self.whole.fleet.ends.size
        rows = NodeRows.by(np.append(aircraft[:, 0] * self.grid.airports + aircraft[:, 1], places + self.row[nodes]))
        ahead = self.potential[nodes] + (self.worth - self.potential[ways.sink])[commodity]
        usd = np.append(np.full(len(aircraft), self.flight_usd), self.whole.commodities["scale"][commodity])
        return Gates(aircraft, nodes, rows, np.append(np.zeros(len(aircraft)), ahead), usd)

    def block(self, first: int, last: int, before: Gates, after: Gates) -> tuple[Block, Layout]:
        """Of the flights from tick `first` to before `last`, between these gates."""
        whole = self.whole
        flights = slice(*whole.fleet.first_arc[[first, last]])
        slots = np.unique(whole.fleet.arcs["slot"][flights])
        fleet, barred, (coming, positions, going) = self._fleet(first, last, flights, slots, before, after)

        departure = self.ways.node_tick[whole.cargo_arcs["tail"]]
        cargo = whole.cargo_arcs[(first <= departure) & (departure < last)]
        by_lift = np.diff(whole.first_cargo_arc)
        loads = np.zeros(len(fleet.arcs), int)
        loads[positions] = by_lift[flights]
        departure = self.grid.partners.departure
        loads = np.append(loads, by_lift[len(whole.fleet.arcs) :][(first <= departure) & (departure < last)])
        size = len(fleet.arcs) + len(before.nodes) + len(after.nodes)
        entries, exits = np.split(np.arange(len(fleet.arcs), size), [len(before.nodes)])
        commodities, ports = self._ports(first, last, cargo, (before.nodes, entries), (after.nodes, exits))
        nodes = np.unique(np.concatenate([cargo["tail"], cargo["head"], ports["node"]]))
        for table, column in (cargo, "tail"), (cargo, "head"), (ports, "node"):
            table[column] = np.searchsorted(nodes, table[column])

        rows = NodeRows.by(self.row[nodes])
        ends = self.end_multipliers.reshape(whole.fleet.ends.shape)
        ends = np.pad(ends * (last == self.grid.ticks), ((0, 0), (0, 1)))
        others = np.concatenate([self.slot_multipliers[slots], [0], ends.ravel()])
        movable = np.concatenate([np.ones(len(slots)), [0], fleet.ends.ravel() > 0])
        scale = rows.scale(whole.commodities["scale"][self.commodity[nodes]])
        least = np.concatenate([rows.least, self.slot_least[slots], np.zeros(1 + ends.size)])
        scale = np.append(scale, FLEET * self.flight_usd * movable)
        relaxation = Relaxation(fleet, cargo, np.append(0, loads.cumsum()), commodities, least, scale, ports)
        multipliers = np.append(rows.multipliers(self.potential[nodes]), others).clip(least)
        layout = Layout(flights, positions, np.append(coming, entries), np.append(going, exits), size)
        return Block(relaxation, multipliers, barred, last - first + 1), layout

    def _fleet(
        self, first: int, last: int, flights: slice, slots: Ints, before: Gates, after: Gates
    ) -> tuple[RelaxedFleet, Mask, list[Ints]]:
        """Its tick 1 is `first`. Also the positions of the arcs from the outside, the flights, and the arcs back."""
        whole = self.whole.fleet
        outside = self.grid.airports
        shift = 1 - first
        own = whole.arcs[flights].copy()
        own["tick"], own["end"], own["slot"] = own["tick"] + shift, own["end"] + shift, slots.searchsorted(own["slot"])
        kind, airport, tick = before.aircraft.T
        coming = records(RELAXED_ARC, *np.broadcast_arrays(kind, outside, airport, 0, tick + shift, len(slots)))
        kind, airport, tick = after.aircraft.T
        going = records(
            RELAXED_ARC, *np.broadcast_arrays(kind, airport, outside, tick + shift, tick + shift + 1, len(slots))
        )
        arcs = np.concatenate([coming, own, going])
        order = arcs["tick"].argsort(kind="stable")
        horizon = int(arcs["end"].max(initial=last + shift))

        is_last = last == self.grid.ticks
        aircraft = whole.aircraft[(whole.aircraft["free"] < last) | is_last]
        ends = np.pad(whole.ends * is_last, ((0, 0), (0, 1)))
        by_gate = aircraft["free"] < first
        barred = np.zeros((len(aircraft), horizon + 1, outside + 1), dtype=bool)
        aircraft["free"] += shift
        aircraft["start"][by_gate] = outside
        aircraft["free"][by_gate] = 0
        barred[by_gate, 0, outside] = True
        barred[:, horizon - 1, :outside] = last < self.grid.ticks
        first_arc = np.searchsorted(arcs["tick"][order], np.arange(horizon + 2))
        positions = np.split(order.argsort(), [len(coming), len(coming) + len(own)])
        return RelaxedFleet(arcs[order], first_arc, aircraft, ends, len(slots) + 1), barred, positions

    def _ports(
        self, first: int, last: int, cargo: Records, entries: tuple[Ints, Ints], exits: tuple[Ints, Ints]
    ) -> tuple[Records, Records]:
        """The commodities and their ports. `entries` and `exits` are the gates' nodes and their links."""
        ways = self.ways
        whole = self.whole
        ready = ways.node_tick[ways.source].clip(max=self.grid.ticks - 1)
        begins = (first <= ready) & (ready < last)
        bound = begins & (whole.commodities["mandatory"] > 0)  # to leave; in later blocks the prices see to that
        arrives = bound | np.isin(self.row[ways.sink], self.row[cargo["head"]])
        gates_in, gates_out = (records(PORT, nodes, links, np.zeros(len(nodes))) for nodes, links in (entries, exits))
        coming = np.append(whole.ports[0::2][begins], gates_in)
        going = np.append(whole.ports[1::2][arrives], gates_out)

        passing = np.intersect1d(self.commodity[coming["node"]], self.commodity[going["node"]])
        ports = np.append(coming, going)
        side = 2 * self.commodity[ports["node"]] + (np.arange(len(ports)) >= len(coming))
        order = side.argsort(kind="stable")
        limits = (np.searchsorted(side[order], 2 * passing + step) for step in range(3))
        return records(COMMODITY, *limits, 1 * bound[passing], whole.commodities["scale"][passing]), ports[order]
