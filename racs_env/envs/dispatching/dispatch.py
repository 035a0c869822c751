"""A schedule in the making: one aircraft at a time leaves or waits, and the rest can always be completed."""

from copy import copy
from typing import Self

import numpy as np
from numpy.typing import NDArray

from racs_env.envs.dispatching.homing import can_get_home
from racs_env.problem.network import Network
from racs_env.problem.schedule import Schedule
from racs_env.rules.past import Positions

WAIT = 0  # action 1 + j flies to airport j


class Dispatch:
    """Arrays by aircraft: `kind`, and the `airport` at which it is `free` from some tick on.

    The `current` aircraft is the first to be free. Aircraft that can only wait do so without being asked.
    """

    def __init__(self, network: Network) -> None:
        self.grid = grid = network.spacetime
        self.kind, self.airport, self.free = Positions.at_start(grid)
        self.open = np.ones(grid.arcs, dtype=bool)
        self.flown: list[int] = []
        self._legs_from = [np.flatnonzero(grid.leg_origin == airport) for airport in range(grid.airports)]
        self._has_ends = bool(grid.end.any())
        self.current = 0
        self._advance()

    @property
    def turn(self) -> tuple[int, int, int]:
        """The current aircraft's type, airport and tick."""
        if not len(self.kind):
            return 0, 0, self.grid.ticks
        return int(self.kind[self.current]), int(self.airport[self.current]), int(self.free[self.current])

    @property
    def schedule(self) -> Schedule:
        return Schedule(self.grid.flights[arc] for arc in self.flown)

    @property
    def finished(self) -> bool:
        return not self.allowed[WAIT + 1 :].any()

    def act(self, action: int) -> None:
        """`action` must be `allowed`."""
        if not self.finished:
            self._apply(action)
            self._advance()

    def _advance(self) -> None:
        """Go on to the next choice. Sets `arcs`, each action's arc or −1, and `allowed`, by action too."""
        grid = self.grid
        self.arcs = np.full(1 + grid.airports, -1)
        self.allowed = np.arange(1 + grid.airports) == WAIT
        while self.free.min(initial=grid.ticks) < grid.ticks:
            self.current = int(self.free.argmin())
            arcs = self._departures()
            self.arcs[:] = -1
            self.arcs[1 + grid.destination[arcs]] = arcs
            if arcs.size and (allowed := self._allowed())[WAIT + 1 :].any():
                self.allowed = allowed
                return
            self._apply(WAIT)

    def _departures(self) -> NDArray[np.int64]:
        kind, airport, tick = self.turn
        arcs = self.grid.arc_at[kind, self._legs_from[airport], tick]
        return arcs[(arcs >= 0) & self.open[arcs]]

    def _allowed(self) -> NDArray[np.bool_]:
        allowed = self.arcs >= 0
        allowed[WAIT] = True
        if self._has_ends:
            for action in np.flatnonzero(allowed).tolist():
                after = self._after(action)
                allowed[action] = can_get_home(
                    self.grid, after.kind, after.airport, after.free, after.open, after.flown
                )
        return allowed

    def _after(self, action: int) -> Self:
        after = copy(self)
        after.airport = self.airport.copy()
        after.free = self.free.copy()
        after.open = self.open.copy()
        after.flown = self.flown.copy()
        after._apply(action)
        return after

    def _apply(self, action: int) -> None:
        grid, a = self.grid, self.current
        if action == WAIT:  # its twins wait too: had one of them left instead, the schedule would be the same
            self.open[self._departures()] = False
            self.free += (self.kind == self.kind[a]) & (self.airport == self.airport[a]) & (self.free == self.free[a])
            return
        arc = int(self.arcs[action])
        self.open[grid.in_slot(arc)] = False
        self.airport[a], self.free[a] = grid.destination[arc], grid.arrival[arc]
        self.flown.append(arc)
