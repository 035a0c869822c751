"""What has left by some time and cannot be undone, and where that leaves the aircraft and the cargo."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from racs_env.problem.bookings import Bookings, Windows
from racs_env.problem.loaded import Loaded, Mask
from racs_env.problem.spacetime import Ints, SpaceTime


class Positions(NamedTuple):
    """By aircraft, in the order of types: the airport that it is at or bound for, and the tick at which it is free."""

    kind: Ints
    airport: Ints
    free: Ints

    @classmethod
    def at_start(cls, grid: SpaceTime) -> "Positions":
        return cls(*grid.fleet.T.copy())

    def dispatch(self, grid: SpaceTime, arc: int) -> bool:
        """Move an aircraft along `arc`, if one is there in time."""
        able = (self.kind == grid.kind[arc]) & (self.airport == grid.origin[arc]) & (self.free <= grid.departure[arc])
        found = bool(able.any())
        if found:
            self.airport[able.argmax()], self.free[able.argmax()] = grid.destination[arc], grid.arrival[arc]
        return found

    def meets_ends(self, grid: SpaceTime) -> bool:
        there = np.bincount(self.kind * grid.airports + self.airport, minlength=grid.end.size)
        return bool((there >= grid.end.ravel()).all())

    def copy(self) -> "Positions":
        return Positions(self.kind, self.airport.copy(), self.free.copy())


@dataclass(frozen=True, eq=False)
class Past:
    """The flights that have left before `tick`, and their loads. An item's path may stop halfway."""

    bookings: Bookings
    tick: int
    flown: Loaded

    @classmethod
    def of(cls, bookings: Bookings, plan: Loaded, tick: int) -> Self:
        """The part of a flyable `plan` that leaves before `tick`."""
        return cls(bookings, tick, plan.split(bookings.network.spacetime, tick)[0])

    @cached_property
    def fleet(self) -> Positions:
        grid = self.bookings.network.spacetime
        fleet = Positions.at_start(grid)
        for arc in self.flown.arcs.tolist():
            fleet.dispatch(grid, arc)
        return fleet._replace(free=np.maximum(fleet.free, self.tick))

    @cached_property
    def windows(self) -> Windows:
        """Each item's journey from here on. One that is delivered has no time left."""
        grid = self.bookings.network.spacetime
        origin, destination, ready, due = (column.copy() for column in self.bookings.windows)
        for arc, aboard in zip(*self.flown, strict=True):
            origin[aboard], ready[aboard] = grid.destination[arc], grid.arrival[arc]
        return Windows(origin, destination, np.maximum(ready, self.tick), np.where(origin == destination, -1, due))

    @cached_property
    def delivered(self) -> Mask:
        """By item: has it left on the flight to its destination?"""
        return self.windows.origin == self.windows.destination

    @cached_property
    def under_way(self) -> Mask:
        """By item: has it left its origin, and does it need another flight?"""
        return self.flown.carried & ~self.delivered

    def followed_by(self, rest: Loaded) -> Loaded:
        return Loaded(np.concatenate([self.flown.arcs, rest.arcs]), np.vstack([self.flown.aboard, rest.aboard]))
