"""Temporal decomposition: a tree for each block of time, so that the leaves add up over the days and do not multiply.

Whatever leaves a block by a gate must enter the next one by it. With prices ρ on that, a scenario falls apart:

    Dₛ ≤ Σ over the blocks b of Dₛᵇ(ρ)                                                       (9)

In Dₛᵇ, an aircraft or an item pays ρ at the gate that it comes in by, and earns ρ at the one that it leaves by. Any ρ
gives a bound. It moves by the steps (7), against the flows of the blocks' highest leaves.
"""

import math
from itertools import pairwise

import numpy as np

from racs_env import Bookings, Scenario
from racs_env.problem.spacetime import Floats, Ints
from racs_env.recovery.annealer.airline import airline
from solvers.bounds.blocks import BlockCutter, Gates
from solvers.bounds.branching import Tree
from solvers.bounds.multipliers import Multipliers
from solvers.bounds.relaxation import typical_flight_usd
from solvers.bounds.subgradient import StepRule

BLOCK_FLIGHTS = 16  # typical ones, that the fleet has time for in a block: about the most that branching can settle
GATE_STEP = 0.3  # α at a step size of 1. The cargo's is smaller, but takes several for each of these


def best_cuts(bookings: Bookings, scenario: Scenario) -> list[int]:
    """The ticks that the least income can cross, among those that leave no block too long. A short horizon has none."""
    grid = bookings.network.spacetime
    tables = airline(bookings.network.spacetime)
    flights = max(BLOCK_FLIGHTS / max(len(tables.aircraft), 1), BLOCK_FLIGHTS / 4)
    longest = math.ceil(flights * tables.typical_ticks)
    _, _, ready, due = bookings.windows
    changes = np.zeros(grid.ticks + 2)
    np.add.at(changes, ready + 1, scenario.income_usd * (ready < due))
    np.add.at(changes, due, -scenario.income_usd * (ready < due))
    loss = changes.cumsum()[:-1] + typical_flight_usd(bookings.network)
    previous = np.zeros(grid.ticks + 1, dtype=int)
    for tick in range(longest + 1, grid.ticks + 1):
        previous[tick] = tick - longest + loss[tick - longest : tick].argmin()
        loss[tick] += loss[previous[tick]]
    cuts = []
    tick = grid.ticks
    while tick := int(previous[tick]):
        cuts.append(tick)
    return cuts[::-1]


class GatePrices:
    """ρ at one cut. It is a potential, like Λ, so that it is never worse to be there earlier."""

    def __init__(self, gates: Gates) -> None:
        self.rows = rows = gates.rows
        self.multipliers = Multipliers(rows.multipliers(gates.potential), rows.scale(gates.usd), rows.least)
        self.surplus = np.zeros(len(gates.usd))  # by gate: what leaves, less what enters

    def step(self, size: float) -> Floats:
        """Returns the new ρ, and begins a new count of the `surplus`."""
        slack = self.rows.stock(self.surplus)
        self.surplus = np.zeros(len(slack))
        return self.rows.potential(self.multipliers.step(slack, size))


class TemporalDecomposition:
    """Takes the place of a `whole` tree that has not branched yet, and goes on from its multipliers."""

    def __init__(self, bookings: Bookings, scenario: Scenario, whole: Tree, cuts: list[int]) -> None:
        cutter = BlockCutter(bookings, scenario, whole.relaxation, whole.leaves.active[0].multipliers)
        ticks = [0, *cuts, bookings.network.spacetime.ticks]
        gates = [cutter.gates(tick) for tick in ticks]
        blocks = [cutter.block(*span, *sides) for span, sides in zip(pairwise(ticks), pairwise(gates), strict=True)]
        self.trees = [Tree(bookings, scenario, block) for block, _ in blocks]
        self._layouts = [layout for _, layout in blocks]
        self._cuts = [GatePrices(each) for each in gates]
        self._earlier_cost = whole.cost

    @property
    def bound(self) -> float:
        """At the flight costs of the last `descend`."""
        return sum(tree.bound for tree in self.trees)

    @property
    def size(self) -> int:
        return sum(tree.size for tree in self.trees)

    @property
    def cost(self) -> int:
        return self._earlier_cost + sum(tree.cost for tree in self.trees)

    def deepen(self, reach_usd: float, rule: StepRule, stop: Ints, effort: int) -> None:
        for tree in self.trees:
            tree.deepen(reach_usd, rule, stop, effort)

    def losses(self) -> Floats:
        """As those of a `Tree`. The blocks' flights follow each other."""
        pairs = zip(self.trees, self._layouts, strict=True)
        return np.concatenate([tree.losses()[layout.positions] for tree, layout in pairs])

    def descend(self, flight_usd: Floats, rule: StepRule, stop: Ints, effort: int = 0) -> Floats:
        """Move ρ, and then do as `Tree.descend` does."""
        prices = [cut.step(GATE_STEP * rule.step_size) for cut in self._cuts]
        flown = np.zeros(len(flight_usd))
        for b, (tree, layout) in enumerate(zip(self.trees, self._layouts, strict=True)):
            costs = np.zeros(layout.size)
            costs[layout.positions] = flight_usd[layout.flights]
            costs[layout.entries] = prices[b]
            costs[layout.exits] = -prices[b + 1]
            flows = tree.descend(costs, rule, stop, effort)
            flown[layout.flights] = flows[layout.positions]
            self._cuts[b].surplus -= flows[layout.entries]
            self._cuts[b + 1].surplus += flows[layout.exits]
        return flown
