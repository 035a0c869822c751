"""Flights that the fleet can fly: the first stage (FS.1–4), and the same again in each scenario (SS.2–4)."""

from collections.abc import Iterable

import cvxpy as cp
import numpy as np

from racs_env import Flight
from racs_env.problem.flows import fleet_balance, summing
from racs_env.problem.reach import fleet_arcs
from racs_env.problem.spacetime import Floats, Ints, SpaceTime
from solvers.formulation.variables import between, binary


class Fleet:
    """`flown` is the thesis's y on flight arcs, over `arcs`; `on_ground` is its y on ground arcs."""

    def __init__(self, grid: SpaceTime, arcs: Ints | None = None) -> None:
        self.grid = grid
        self.arcs = fleet_arcs(grid.network) if arcs is None else arcs
        self.balance = fleet_balance(grid, self.arcs, range(len(grid.start)))
        self.flown = binary(len(self.arcs))
        self.on_ground = between(len(self.balance.supply), 0, int(grid.start.sum()))

    def constraints(self) -> list[cp.Constraint]:
        return [
            self.closed_flights_are_not_flown(),
            self.one_aircraft_per_slot(),
            self.aircraft_are_conserved(),
            self.end_positions_are_met(),
        ]

    def closed_flights_are_not_flown(self) -> cp.Constraint:
        """yᵏᵢⱼ = 0 where the scenario forbids the flight. Those that the network forbids have no variable."""
        return self.flown[np.flatnonzero(~self.grid.open[self.arcs])] <= 0

    def one_aircraft_per_slot(self) -> cp.Constraint:
        """Σₖ yᵏᵢⱼ ≤ 1 (FS.1)."""
        slots, slot = np.unique(self.grid.slot[self.arcs], return_inverse=True)
        return summing(slot, len(slots)) @ self.flown <= 1

    def aircraft_are_conserved(self) -> cp.Constraint:
        """At each node, those that leave or stay = those that arrive, have stayed, start or join there (FS.2, FS.3)."""
        return self.balance.flights @ self.flown + self.balance.ground @ self.on_ground == self.balance.supply

    def end_positions_are_met(self) -> cp.Constraint:
        """At the last tick, each airport has at least its `end` count of each type."""
        required = np.flatnonzero(self.balance.least)
        return self.on_ground[required] >= self.balance.least[required]

    @property
    def crew_cost(self) -> cp.Expression:
        """Σ ccᵏᵢⱼ yᵏᵢⱼ (FSC)."""
        return self.grid.crew_usd[self.arcs] @ self.flown

    @property
    def fixed_cost(self) -> cp.Expression:
        """Σ cfᵏᵢⱼ yᵏᵢⱼ."""
        return self.grid.fixed_usd[self.arcs] @ self.flown

    def positions(self, flights: Iterable[Flight]) -> Ints:
        """Where flyable `flights` are in `arcs`."""
        return np.searchsorted(self.arcs, self.grid.arcs_of(flights))

    def indicator(self, flights: Iterable[Flight]) -> Floats:
        return np.bincount(self.positions(flights), minlength=len(self.arcs)).astype(float)

    def assign(self, flights: Iterable[Flight]) -> None:
        """Set the variables to `flights`."""
        self.flown.value = flown = self.indicator(flights)
        inflow = self.balance.supply - self.balance.flights @ flown
        self.on_ground.save_value(inflow.reshape(-1, self.grid.ticks + 1).cumsum(axis=1).ravel())

    def chosen(self) -> Ints:
        """The positions of the flights that the variables' values fly."""
        return np.flatnonzero(self.flown.value > 0.5)

    def flights(self) -> tuple[Flight, ...]:
        return self.grid.flights_of(self.arcs[self.chosen()])
