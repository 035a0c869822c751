"""The fleet's walk through time, for every method that runs in Python. The validator has its own."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from racs_env.problem.spacetime import Ints, SpaceTime


class Positions(NamedTuple):
    """By aircraft, in the order of types: the airport that it is at or bound for, and the tick at which it is free."""

    kind: Ints
    airport: Ints
    free: Ints

    @classmethod
    def at_start(cls, grid: SpaceTime) -> "Positions":
        return cls(*grid.fleet.T.copy())

    def fly(self, grid: SpaceTime, arcs: Ints | Sequence[int]) -> list[int]:
        """Move aircraft along `arcs`, which are in order of departure, and return those that were flown.

        An arc is left out if it is closed, if an earlier one took its slot, or if no aircraft is there in time.
        """
        places = list(zip(self.kind.tolist(), self.airport.tolist(), strict=True))
        free = self.free.tolist()
        flown_by_slot: dict[int, int] = {}
        for arc in np.asarray(arcs).tolist():
            slot = grid.slot.item(arc)
            if slot in flown_by_slot or not grid.open.item(arc):
                continue
            wanted = grid.kind.item(arc), grid.origin.item(arc)
            for aircraft, place in enumerate(places):
                if place == wanted and free[aircraft] <= grid.departure.item(arc):
                    places[aircraft] = place[0], grid.destination.item(arc)
                    free[aircraft] = grid.arrival.item(arc)
                    flown_by_slot[slot] = arc
                    break
        self.airport[:] = [airport for _, airport in places]
        self.free[:] = free
        return list(flown_by_slot.values())

    def dispatch(self, grid: SpaceTime, arc: int) -> bool:
        """Move an aircraft along `arc`, if one can fly it."""
        return bool(self.fly(grid, [arc]))

    def meets_ends(self, grid: SpaceTime) -> bool:
        there = np.bincount(self.kind * grid.airports + self.airport, minlength=grid.end.size)
        return bool((there >= grid.end.ravel()).all())

    def copy(self) -> "Positions":
        return Positions(self.kind, self.airport.copy(), self.free.copy())


def is_flyable(grid: SpaceTime, arcs: Ints) -> bool:
    """Whether the fleet can fly all of these `arcs`, which ascend, and then be at its end positions."""
    fleet = Positions.at_start(grid)
    return len(fleet.fly(grid, arcs)) == len(arcs) and fleet.meets_ends(grid)
