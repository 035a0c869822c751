"""Stays and flight numbers, priced into the flights' costs. Everything is by position in `fleet_arcs`."""

import numpy as np

from racs_env.problem.reach import fleet_arcs
from racs_env.problem.spacetime import Floats, SpaceTime
from solvers.bounds.multipliers import Multipliers
from solvers.bounds.relaxation import NodeRows, typical_flight_usd

STAY_STEP = 1.0  # in units of the cost of adding a flight
NUMBER_STEP = 1.0


class StayPrices:
    """Multipliers σ ≥ 0 on: the aircraft on the ground at a node ≥ those that must be parked there.

    The left side is the supply and the arrivals so far, less the departures. So σ · (on the ground − parked) is a
    `constant`, less a cost for each flight. Adding it to the objective relaxes the stays.
    """

    def __init__(self, grid: SpaceTime) -> None:
        arcs = fleet_arcs(grid.network)
        nodes = np.arange(grid.parked.size).reshape(grid.parked.shape)
        self._leaves = nodes[grid.kind[arcs], grid.origin[arcs], grid.departure[arcs]]
        self._lands = nodes[grid.kind[arcs], grid.destination[arcs], grid.arrival[arcs]]
        self._rows = NodeRows.by(nodes.ravel() // nodes.shape[2])
        self._spare = (grid.supply.cumsum(axis=2) - grid.parked).ravel()
        length = np.count_nonzero(grid.parked, axis=2, keepdims=True).clip(1)
        scale = typical_flight_usd(grid.network) * ((grid.parked > 0) / length).ravel()
        self._multipliers = Multipliers(np.zeros(nodes.size), scale, least=0)
        self._slack = np.zeros(nodes.size)
        self.constant = 0.0

    def step(self, step_size: float) -> Floats:
        """Move σ by (7), and return each flight's cost."""
        multipliers = self._multipliers.step(self._slack, STAY_STEP * step_size)
        self.constant = float(multipliers @ self._spare)
        potential = self._rows.potential(multipliers)
        return potential[self._leaves] - potential[self._lands]

    def observe(self, flown: Floats) -> None:
        nodes = len(self._spare)
        inflow = np.bincount(self._lands, flown, nodes) - np.bincount(self._leaves, flown, nodes)
        self._slack = self._spare + self._rows.stock(inflow.astype(float))


class NumberPrices:
    """A flight number's cost, shared out among the slots that have it. No schedule pays too much that way."""

    def __init__(self, grid: SpaceTime) -> None:
        arcs = fleet_arcs(grid.network)
        _, first, self._slot = np.unique(grid.slot[arcs], return_index=True, return_inverse=True)
        self._number = grid.number[arcs[first]]
        self._number_usd = grid.number_usd
        self._shares = np.ones(len(first))

    def step(self, flown: Floats, step_size: float) -> Floats:
        """Shift the shares towards the slots that were `flown`, and return each flight's cost."""
        self._shares *= np.exp(NUMBER_STEP * step_size * np.bincount(self._slot, flown, len(self._shares)))
        self._shares /= np.bincount(self._number, self._shares)[self._number]
        return self._number_usd * self._shares[self._slot]
