"""The fleet's side of the relaxation: F(h), the most that its routes earn if each flight gains h.

    F(h) ≤ Σ μ − σ · e + Σ over aircraft of V(start)                                              (12)

V is the longest path (6), and aircraft of one type share its labels. μ prices the slots. σ prices the ground arcs on
which stays and end positions need e aircraft. A circle is cut at tick 0: an aircraft pays ρ to come in at any of the
first nodes, and earns the ρ of the node at which it goes into the next round.
"""

import math
from typing import NamedTuple

import numpy as np

from racs_env.problem.reach import fleet_arcs
from racs_env.problem.spacetime import Floats, Ints, SpaceTime
from racs_env.recovery.annealer.jit import Records, entry_point
from solvers.bounds.multipliers import Multipliers
from solvers.bounds.relaxation import fleet

# In temperatures.
SLOT_STEP = 3.0
NODE_STEP = 20.0  # of σ and ρ, if the type has one aircraft. More of them respond more strongly


class Routes(NamedTuple):
    """Nodes are by tick, type and airport. On a circle, the ticks run on into the next round."""

    best: Floats  # V, by node
    soft: Floats  # the soft label, likewise
    waiting: Floats  # by node: the probability that an aircraft there stays on the ground
    taking: Floats  # by arc: the probability that an aircraft at its origin takes it


class FleetPrices:
    """Flights are by position in `fleet_arcs`."""

    def __init__(self, grid: SpaceTime) -> None:
        self._grid = grid
        self._fleet = fleet(grid.network)
        self._slot = self._fleet.arcs["slot"].astype(np.int64)
        least = np.zeros(self._fleet.slots)
        least[self._slot[np.isin(fleet_arcs(grid.network), grid.locked)]] = -np.inf
        self._slots = Multipliers(np.zeros(len(least)), SLOT_STEP, least)
        self._needed = np.moveaxis(grid.least, 2, 0)
        length = np.count_nonzero(self._needed, axis=0).clip(1)
        step = NODE_STEP / grid.start.sum(axis=1, keepdims=True).clip(1)
        self._ground = Multipliers(np.zeros(self._needed.shape), step * (self._needed > 0) / length, 0)
        overhang = max(int(self._fleet.arcs["end"].max(initial=0)) - grid.ticks, 0)
        self._gates = Multipliers(np.zeros((1 + overhang, *grid.start.shape)), step)

    def route(self, gain_usd: Floats, temperature_usd: float) -> tuple[float, Floats]:
        """The bound (12), and how often the soft routes take each flight. Then the multipliers take a step."""
        ticks = self._grid.ticks
        arcs = self._fleet.arcs, self._fleet.first_arc
        gain_usd = gain_usd - self._slots.values[self._slot]
        routes = label_routes(*arcs, gain_usd, self._ground.values, self._gates.values, temperature_usd)
        routes_usd, supply = self._entering(routes, temperature_usd)
        bound = routes_usd + self._slots.values.sum() - (self._ground.values * self._needed).sum()

        present = np.zeros(routes.best.shape)
        present[: len(supply)] = supply
        flown = spread_aircraft(*arcs, routes, present)
        self._slots.step(1 - np.bincount(self._slot, flown, self._fleet.slots).astype(float), temperature_usd)
        self._ground.step(present[: ticks + 1] * routes.waiting - self._needed, temperature_usd)
        if self._grid.repeats:
            self._gates.step(present[ticks:] - supply, temperature_usd)
        return float(bound), flown

    def _entering(self, routes: Routes, temperature_usd: float) -> tuple[float, Floats]:
        """The last term of (12), and the aircraft that begin at each of the first nodes."""
        if not self._grid.repeats:
            supply = np.moveaxis(self._grid.supply, 2, 0).astype(float)
            return (supply * routes.best).sum(), supply
        toll = self._gates.values
        aircraft = self._grid.start.sum(axis=1)
        soft = routes.soft[: len(toll)] - toll
        weights = np.exp((soft - soft.max(axis=(0, 2), keepdims=True)) / temperature_usd)
        shares = weights / weights.sum(axis=(0, 2), keepdims=True)
        return aircraft @ (routes.best[: len(toll)] - toll).max(axis=(0, 2)), aircraft[:, None] * shares


@entry_point
def label_routes(
    arcs: Records, first_arc: Ints, gain_usd: Floats, ground_usd: Floats, gate_usd: Floats, temperature: float
) -> Routes:
    """Backwards from the horizon, with σ = `ground_usd` and ρ = `gate_usd`."""
    ticks = len(ground_usd) - 1
    best = np.concatenate((ground_usd[:ticks], gate_usd))
    best[ticks] += ground_usd[ticks]
    soft = best.copy()
    waiting = np.ones(ground_usd.shape)
    taking = np.zeros(len(arcs))
    total = np.zeros(ground_usd.shape[1:])
    for tick in range(ticks - 1, -1, -1):
        leaving = range(first_arc[tick], first_arc[tick + 1])
        for node in np.ndindex(total.shape):
            best[tick][node] += best[tick + 1][node]
            soft[tick][node] += soft[tick + 1][node]
            waiting[tick][node] = soft[tick][node]
        for a in leaving:
            here = tick, arcs[a].kind, arcs[a].origin
            there = arcs[a].end, arcs[a].kind, arcs[a].destination
            taking[a] = gain_usd[a] + soft[there]
            best[here] = max(best[here], gain_usd[a] + best[there])
            soft[here] = max(soft[here], taking[a])
        for node in np.ndindex(total.shape):
            total[node] = waiting[tick][node] = math.exp((waiting[tick][node] - soft[tick][node]) / temperature)
        for a in leaving:
            taking[a] = math.exp((taking[a] - soft[tick, arcs[a].kind, arcs[a].origin]) / temperature)
            total[arcs[a].kind, arcs[a].origin] += taking[a]
        for a in leaving:
            taking[a] /= total[arcs[a].kind, arcs[a].origin]
        for node in np.ndindex(total.shape):
            waiting[tick][node] /= total[node]
            soft[tick][node] += temperature * math.log(total[node])
    return Routes(best, soft, waiting, taking)


@entry_point
def spread_aircraft(arcs: Records, first_arc: Ints, routes: Routes, present: Floats) -> Floats:
    """Returns the flights by arc. `present` has the aircraft that begin at each node, and gets those that pass it."""
    flown = np.zeros(len(arcs))
    for tick in range(len(routes.waiting) - 1):
        for node in np.ndindex(present.shape[1:]):
            present[tick + 1][node] += present[tick][node] * routes.waiting[tick][node]
        for a in range(first_arc[tick], first_arc[tick + 1]):
            flown[a] = present[tick, arcs[a].kind, arcs[a].origin] * routes.taking[a]
            present[arcs[a].end, arcs[a].kind, arcs[a].destination] += flown[a]
    return flown
