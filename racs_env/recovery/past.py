"""What has left by some time and cannot be undone, and where that leaves the aircraft and the cargo."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from racs_env.problem.bookings import Bookings, Windows
from racs_env.problem.plan_arrays import PlanArrays
from racs_env.problem.positions import Positions
from racs_env.problem.spacetime import Mask


@dataclass(frozen=True, eq=False)
class Past:
    """The flights that have left before `tick`, and their loads. An item's path may stop halfway."""

    bookings: Bookings
    tick: int
    flown: PlanArrays

    @classmethod
    def of(cls, bookings: Bookings, plan: PlanArrays, tick: int) -> Self:
        """The part of a flyable `plan` that leaves before `tick`."""
        return cls(bookings, tick, plan.split(bookings.network.spacetime, tick)[0])

    @cached_property
    def fleet(self) -> Positions:
        grid = self.bookings.network.spacetime
        fleet = Positions.at_start(grid)
        fleet.fly(grid, self.flown.arcs)
        return fleet._replace(free=np.maximum(fleet.free, self.tick))

    @cached_property
    def windows(self) -> Windows:
        """Each item's journey from here on. One that is delivered has no time left."""
        grid = self.bookings.network.spacetime
        origin, destination, ready, due = (column.copy() for column in self.bookings.windows)
        lifts = grid.lifts_with(self.flown.arcs)
        for row in grid.lifts.departure[lifts].argsort(kind="stable").tolist():
            aboard = self.flown.aboard[row]
            origin[aboard] = grid.lifts.destination[lifts[row]]
            ready[aboard] = grid.lifts.arrival[lifts[row]]
        return Windows(origin, destination, np.maximum(ready, self.tick), np.where(origin == destination, -1, due))

    @cached_property
    def delivered(self) -> Mask:
        """By item: has it left on the flight to its destination?"""
        return self.windows.origin == self.windows.destination

    @cached_property
    def under_way(self) -> Mask:
        """By item: has it left its origin, and does it need another flight?"""
        return self.flown.carried & ~self.delivered

    def followed_by(self, rest: PlanArrays) -> PlanArrays:
        return self.flown.followed_by(rest)
