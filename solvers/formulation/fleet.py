"""Flights that the fleet can fly: the first stage (FS.1–4), and the same again in each scenario (SS.2–4)."""

from collections.abc import Iterable

import cvxpy as cp
import numpy as np

from racs_env import Flight
from racs_env.problem.flows import fleet_balance, summing
from racs_env.problem.positions import on_ground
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
            self.stays_are_kept(),
            self.locked_flights_are_flown(),
            self.fleet_suffices(),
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
        kind, airport = np.nonzero(self.grid.end)
        last = np.ravel_multi_index((kind, airport, self.grid.ticks), self.grid.parked.shape)
        return self.on_ground[last] >= self.grid.end[kind, airport]

    def stays_are_kept(self) -> cp.Constraint:
        """At each node, those that stay on the ground ≥ the stays that are under way there."""
        parked = self.grid.parked.ravel()
        return self.on_ground[np.flatnonzero(parked)] >= parked[parked > 0]

    def locked_flights_are_flown(self) -> cp.Constraint:
        """yᵏᵢⱼ ≥ 1 for each locked flight that is open. One that is not among `arcs` makes that 0 ≥ 1."""
        return summing(self.arcs, self.grid.arcs)[self.grid.locked] @ self.flown >= 1

    def fleet_suffices(self) -> cp.Constraint:
        """Where the network repeats: as a round ends, those in the air + those on the ground ≤ the type's aircraft."""
        return self.balance.aloft @ self.flown + self.balance.ending @ self.on_ground <= self.balance.fleet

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
        self.flown.value = self.indicator(flights)
        self.on_ground.save_value(1.0 * on_ground(self.grid, self.arcs[self.chosen()]).ravel())

    def chosen(self) -> Ints:
        """The positions of the flights that the variables' values fly."""
        return np.flatnonzero(self.flown.value > 0.5)

    def flights(self) -> tuple[Flight, ...]:
        return self.grid.flights_of(self.arcs[self.chosen()])


class FirstStage(Fleet):
    """Flights that are a schedule, and so pay for crews and flight numbers.

    `numbered` is n: whether a flight number is in use. It is empty where numbers cost nothing.
    """

    def __init__(self, grid: SpaceTime, arcs: Ints | None = None) -> None:
        super().__init__(grid, arcs)
        paying = self.arcs if grid.number_usd else self.arcs[:0]
        slots, first = np.unique(grid.slot[paying], return_index=True)
        self.slot_arcs = paying[first]  # one for each slot that needs a number
        _, first, number = np.unique(grid.number[self.slot_arcs], return_index=True, return_inverse=True)
        self.number_arcs = self.slot_arcs[first]  # one for each number
        self.numbered = between(len(first), 0, 1)
        self._by_slot = summing(grid.slot[self.arcs], len(grid.leg_origin) * grid.ticks)[slots]
        self._number = number

    def constraints(self) -> list[cp.Constraint]:
        return [*super().constraints(), self.flights_have_numbers()]

    def flights_have_numbers(self) -> cp.Constraint:
        """Σₖ yᵏᵢⱼ ≤ the n of that leg and hour of the day."""
        return self._by_slot @ self.flown <= summing(self._number, self.numbered.size).T @ self.numbered

    @property
    def cost(self) -> cp.Expression:
        """Σ ccᵏᵢⱼ yᵏᵢⱼ (FSC), and the flight numbers."""
        numbers = np.full(self.numbered.size, self.grid.number_usd) @ self.numbered
        return self.grid.crew_usd[self.arcs] @ self.flown + numbers

    def assign(self, flights: Iterable[Flight]) -> None:
        super().assign(flights)
        in_use = self.grid.number[self.arcs[self.chosen()]]
        self.numbered.value = 1.0 * np.isin(self.grid.number[self.number_arcs], in_use)
