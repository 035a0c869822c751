"""The cargo's side of the relaxation. An item has one potential Λ for each airport, which holds at all times.

    Dₛ ≤ Σᵢ max(0, wᵢ + Λ(originᵢ) − Λ(destinationᵢ)) + Σ over partner flights of Kₐ + F(K − k)    (10)

wᵢ is item i's worth, and a mandatory item has no max. On a carrier, the item gains the rise in Λ less its variable
cost. Holding is free. Kₐ is flight a's best load (`bids`), and kₐ its cost (`crew_linking`). `fleet_prices` has F.
"""

import numpy as np

from racs_env import Instance, Scenario
from racs_env.problem.reach import fleet_arcs
from racs_env.problem.spacetime import Floats, Ints
from racs_env.recovery.annealer.airline import records
from racs_env.recovery.annealer.jit import Records
from solvers.bounds.connection_free.bids import BID, CARRIER, Cargo, add_flows, best_loads, collect_bids
from solvers.bounds.multipliers import Multipliers
from solvers.bounds.relaxation import typical_flight_usd
from solvers.bounds.time_free import TimeFree

# At a step size of 1. They were tuned on generated airlines.
STEP = 0.05  # of a potential, as a share of its item's income
BLUR = 1.0  # the gain over which an item goes from left to carried, in those steps
BULK_STEP = 1.0
MOST_FLOW = 3.0  # in the gradient. The soft routes may all crowd onto a few flights, and load an item on each

MOST_BULK = 0.99  # so that every item has a size
ROOM = 1 + 1e-9  # times a capacity, since the validator rounds sizes down
TINY = 1e-9  # in place of a capacity of 0


class CargoPrices:
    """Each iteration calls `load`, and then `step` with the flights that the fleet has chosen."""

    def __init__(self, instance: Instance, scenario: Scenario) -> None:
        network = TimeFree(instance, [scenario])
        grid = network.grid
        self._ticks = grid.ticks
        self.carriers = _carriers(network)
        partners = np.arange(len(network.sample), len(self.carriers))
        self._partner_cells = partners * grid.ticks + self.carriers["first"][partners]
        self._open = np.searchsorted(fleet_arcs(instance.network), network.arcs)
        self._cells = network.service * grid.ticks + grid.departure[network.arcs]
        self._arcs = len(fleet_arcs(instance.network))

        worth_usd = network.income_usd(scenario)
        mandatory = instance.must_carry(scenario)
        items = np.flatnonzero((worth_usd > 0) | mandatory)
        origin, destination, ready, due = (column[items] for column in instance.windows)
        self._worth_usd = worth_usd[items]
        self._mandatory = mandatory[items]
        self._sources = origin, np.arange(len(items))
        self._sinks = destination, np.arange(len(items))
        scale = STEP * (self._worth_usd + typical_flight_usd(instance.network) * self._mandatory)
        earliest, latest = _windows(grid.fastest, 2 * grid.ticks, origin, destination, ready, due)
        self._cargo = Cargo(scenario.weight_kg[items], scenario.volume_m3[items], BLUR * scale, earliest, latest)
        self._potential = Multipliers(self._first_potential(network.full_load_usd_kg()), scale)
        self._bulk = Multipliers(np.zeros(len(self.carriers)), BULK_STEP, 0, MOST_BULK)
        self.most_bids = len(items) * len(self.carriers) * (1 + grid.repeats) + 1

    def _first_potential(self, usd_kg: Floats) -> Floats:
        """It rises along the way by what full flights cost, or by the item's income if that is less."""
        origin, _ = self._sources
        destination, _ = self._sinks
        behind = usd_kg[origin].T
        ahead = usd_kg[:, destination]
        rise = np.minimum(self._worth_usd, self._cargo.weight_kg * usd_kg[origin, destination])
        return np.ascontiguousarray(rise * behind / np.maximum(behind + ahead, TINY))

    def load(self, bids: Records, ranks: Floats) -> tuple[float, Floats]:
        """The first two terms of (10), and K by position in `fleet_arcs`. The arguments are from `scratch`."""
        potential = self._potential.values
        first_bid = collect_bids(self.carriers, self._cargo, potential, self._bulk.values, self._ticks, bids, ranks)
        self._ranking = ranks[: first_bid[-1]].argsort(), first_bid
        self._surplus = self._worth_usd + potential[self._sources] - potential[self._sinks]
        load_usd = best_loads(bids, *self._ranking, self._ticks).ravel()
        by_arc = np.zeros(self._arcs)
        by_arc[self._open] = load_usd[self._cells]
        kept_usd = self._surplus.sum(where=self._mandatory | (self._surplus > 0))
        return float(kept_usd + load_usd[self._partner_cells].sum()), by_arc

    def step(self, bids: Records, flown: Floats, step_size: float) -> None:
        runs = np.zeros((len(self.carriers), self._ticks))
        runs.flat[self._cells] = flown[self._open]
        runs.flat[self._partner_cells] = 1
        carried = (0.5 + self._surplus / (step_size * self._cargo.blur_usd)).clip(self._mandatory, 1)
        inflow = np.zeros(self._potential.values.shape)
        inflow[self._sources] += carried
        inflow[self._sinks] -= carried
        heavier = add_flows(self.carriers, self._cargo, bids, *self._ranking, runs, step_size, inflow)
        del self._ranking
        self._potential.step(inflow.clip(-MOST_FLOW, MOST_FLOW), step_size)
        self._bulk.step(heavier, step_size)

    def scratch(self) -> tuple[Records, Floats]:
        """Room for every item's bids on every carrier. Only the part that is used takes memory."""
        return np.empty(self.most_bids, BID), np.empty(self.most_bids)


def _carriers(network: TimeFree) -> Records:
    grid = network.grid
    lifts = grid.lifts_with(network.sample)
    first = grid.lifts.departure[lifts]
    ticks = grid.lifts.arrival[lifts] - first
    first = first % grid.ticks
    last = first.copy()
    np.maximum.at(last, network.service, grid.departure[network.arcs])
    capacities = (ROOM * each.clip(TINY) for each in (network.weight_kg, network.volume_m3))
    return records(CARRIER, network.origin, network.destination, first, last, ticks, network.usd_kg, *capacities)


def _windows(fastest: Floats, never: int, origin: Ints, destination: Ints, ready: Ints, due: Ints) -> tuple[Ints, Ints]:
    """By airport and item, as in `Cargo`. No item needs to leave its destination, or to come back to its origin."""
    ticks = np.minimum(fastest, never).astype(np.int64)
    earliest = np.ascontiguousarray(ready + ticks[origin].T)
    latest = np.ascontiguousarray(due - ticks[:, destination])
    earliest[destination, np.arange(len(due))] = never + 1
    latest[origin, np.arange(len(due))] = -1
    return earliest, latest
