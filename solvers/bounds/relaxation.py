"""The Lagrangian relaxation of one scenario's problem Dₛ, laid out for compiled code.

Three families of constraints get multipliers:

- λ: an item cannot leave an airport before it is there;
- μ: a slot takes one aircraft, and that of a locked flight no fewer;
- ν: at least e aircraft of a type must finish at an airport.

An item's *potential* Λ at a node is the sum of λ over that node and its later nodes at the airport. Then

    Dₛ ≤ Σ μ − ν · e + Σᵢ max(0, wᵢ + Λ(sourceᵢ) − Λ(sinkᵢ)) + Σ over aircraft of V(start, 0)
         + Σ over partner flights of Kₐ                                                          (4)

wᵢ is item i's worth, and a mandatory item has no max. V is the value of the aircraft's best route (`labelling`), on
which flight a gains Kₐ − kₐ − μ. Kₐ is its best load (`knapsack`), and kₐ its cost (`crew_linking`).
"""

from typing import NamedTuple

import numpy as np

from racs_env import Bookings, Network, Scenario
from racs_env.problem.capacity import capacity
from racs_env.problem.memo import per_network
from racs_env.problem.reach import fleet_arcs
from racs_env.problem.spacetime import Floats, Ints, Mask
from racs_env.recovery.annealer.airline import airline, records
from racs_env.recovery.annealer.jit import Records
from racs_env.recovery.annealer.manifest import worth_usd
from solvers.core.journeys import Journeys

RELAXED_ARC = np.dtype([(name, "i4") for name in ("kind", "origin", "destination", "tick", "end", "slot")], align=True)
CARGO_ARC = np.dtype([("tail", "i4"), ("head", "i4"), ("usd", "f8"), ("weight", "f8"), ("volume", "f8")], align=True)
# An item comes in by one of the ports from `entries` on, and leaves by one of those from `exits` to before `end`.
COMMODITY = np.dtype(
    [*((name, "i4") for name in ("entries", "exits", "end", "mandatory")), ("scale", "f8")], align=True
)
# Passing it costs `usd`, plus the price at position `link` of the costs, if that is not −1.
PORT = np.dtype([("node", "i4"), ("link", "i4"), ("usd", "f8")], align=True)

ROUNDED_DOWN = 1 - 1e-12  # so that the shares of a load that fits never add up to more than 1
TIMING = 1.0  # how fast a potential may come to vary over time, against how fast its level may move
FLEET = 0.6  # the scale of the slots' and end positions' multipliers, in units of the cost of adding a flight


class RelaxedFleet(NamedTuple):
    arcs: Records  # RELAXED_ARC, by position in `fleet_arcs`
    first_arc: Ints  # by tick
    aircraft: Records  # the annealer's AIRCRAFT
    ends: Ints  # by type and airport
    slots: int


class Relaxation(NamedTuple):
    """The multipliers are one vector: λ by the cargo's nodes, then μ by slot, then ν by type and airport.

    λ may be negative only at an item's last node at an airport, so waiting never pays. The lifts are the fleet's arcs,
    and then the partner flights.
    """

    fleet: RelaxedFleet
    cargo_arcs: Records  # CARGO_ARC, by lift; `weight` and `volume` are shares of its capacities
    first_cargo_arc: Ints  # by lift
    commodities: Records  # COMMODITY, by item
    least: Floats  # by multiplier: 0, or minus infinity for an item's last node at an airport, and a locked slot
    scale: Floats  # by multiplier: the USD of a whole step
    ports: Records  # PORT, by item. Over the whole horizon, they are its source, and its sink at a cost of −w


class NodeRows(NamedTuple):
    """Nodes in order of time, with a row for each item and airport. Along a row, a potential can only fall."""

    last: Mask  # by node: does it end its row?

    @classmethod
    def by(cls, row: Ints) -> "NodeRows":
        return cls(np.diff(row, append=-1) != 0)

    @property
    def row(self) -> Ints:
        return self.last.cumsum() - self.last

    @property
    def least(self) -> Floats:
        return np.where(self.last, -np.inf, 0)

    def scale(self, usd: Floats) -> Floats:
        return usd * np.where(self.last, 1, TIMING / np.sqrt(np.bincount(self.row)[self.row]))

    def multipliers(self, potential: Floats) -> Floats:
        return np.where(self.last, potential, potential - np.roll(potential, -1))

    def potential(self, multipliers: Floats) -> Floats:
        """By node: the sum over it and the later ones of its row."""
        later = np.append(multipliers[::-1].cumsum()[::-1], 0)
        return later[:-1] - later[np.flatnonzero(self.last)[self.row] + 1]

    def stock(self, inflow: Floats) -> Floats:
        """By node: the sum over it and the earlier ones of its row."""
        earlier = inflow.cumsum()
        return earlier - np.append(0, earlier[self.last])[self.row]


def typical_flight_usd(network: Network) -> float:
    """The scale of steps and temperatures, which must not vanish where flights are free."""
    return max(airline(network.spacetime).typical_usd, 1.0)


@per_network
def fleet(network: Network) -> RelaxedFleet:
    grid = network.spacetime
    arcs = fleet_arcs(network)
    slots, slot = np.unique(grid.slot[arcs], return_inverse=True)
    columns = (column[arcs] for column in (grid.kind, grid.origin, grid.destination, grid.departure, grid.arrival))
    first_arc = np.searchsorted(grid.departure[arcs], np.arange(grid.ticks + 2))
    return RelaxedFleet(
        records(RELAXED_ARC, *columns, slot),
        first_arc,
        airline(network.spacetime).aircraft,
        grid.end.copy(),
        len(slots),
    )


def relax(bookings: Bookings, scenario: Scenario) -> tuple[Relaxation, Floats]:
    """The relaxation, and multipliers to start from."""
    network = bookings.network
    grid = network.spacetime.under(scenario)
    ways = Journeys(bookings, scenario, grid)
    flights = fleet(network)
    flight_usd = typical_flight_usd(network)
    order = ways.position.argsort(kind="stable")
    item = ways.item[order]
    lift = ways.lift[order]
    weight, volume = scenario.weight_kg[item], scenario.volume_m3[item]
    gauges = zip(capacity(grid), (weight, volume), strict=True)
    shares = (ROUNDED_DOWN * gauge.sizes(amount) / gauge.limits[lift].clip(gauge.grain) for gauge, amount in gauges)
    cargo_arcs = records(CARGO_ARC, ways.tail[order], ways.head[order], weight * grid.carriage_usd_kg[lift], *shares)
    first_cargo_arc = np.searchsorted(ways.position[order], np.arange(len(ways.lifts) + 1))
    mandatory = bookings.must_carry(scenario)
    first = 2 * np.arange(len(ways.offered))
    size = scenario.income_usd + flight_usd * mandatory
    commodities = records(COMMODITY, first, first + 1, first + 2, 1 * mandatory[ways.offered], size[ways.offered])
    ports = records(
        PORT, np.ravel([ways.source, ways.sink], "F"), np.full(2 * len(first), -1), np.zeros(2 * len(first))
    )
    ports["usd"][1::2] = -worth_usd(bookings, scenario)[ways.offered]

    # At the start, waiting costs what it really does, and an item gains half its income on leaving and on arriving.
    origin, destination = (column[ways.node_item] for column in bookings.windows[:2])
    income = scenario.income_usd[ways.node_item]
    kg = scenario.weight_kg[ways.node_item]
    held = kg * grid.holding_usd_kg_tick[ways.node_airport] * ways.node_tick
    potential = income * (1 + (ways.node_airport == destination) - 1 * (ways.node_airport == origin)) / 2 - held
    rows = NodeRows.by(ways.node_item * grid.airports + ways.node_airport)
    others = np.zeros(flights.slots + flights.ends.size)
    least = np.append(rows.least, others)
    least[ways.nodes + flights.arcs["slot"][np.isin(fleet_arcs(network), grid.locked)]] = -np.inf
    scale = np.append(rows.scale(size[ways.node_item]), others + FLEET * flight_usd)
    relaxation = Relaxation(flights, cargo_arcs, first_cargo_arc, commodities, least, scale, ports)
    return relaxation, np.append(rows.multipliers(potential), others)
