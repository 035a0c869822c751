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


def arrivals_less_departures(grid: SpaceTime, arcs: Ints) -> Ints:
    """By type, airport and tick, up to and including that tick. An arrival in the next round counts in this one."""
    arrival = grid.arrival[arcs]
    change = np.zeros(grid.parked.shape, dtype=np.int64)
    np.add.at(change, (grid.kind[arcs], grid.destination[arcs], arrival - grid.ticks * (arrival > grid.ticks)), 1)
    np.add.at(change, (grid.kind[arcs], grid.origin[arcs], grid.departure[arcs]), -1)
    return change.cumsum(axis=2)


def on_ground(grid: SpaceTime, arcs: Ints) -> Ints:
    """By type, airport and tick: the aircraft that remain there. Where the network repeats, as few as will do."""
    net = arrivals_less_departures(grid, arcs)
    return net + ((grid.parked - net).max(axis=2, keepdims=True) if grid.repeats else grid.supply.cumsum(axis=2))


def is_flyable(grid: SpaceTime, arcs: Ints) -> bool:
    """Whether these `arcs` are a schedule, or a scenario's flights, that meets every rule."""
    if not grid.open[arcs].all() or len(np.unique(grid.slot[arcs])) < len(arcs):
        return False
    if len(grid.locked) and not np.isin(grid.locked, arcs).all():
        return False
    ground = on_ground(grid, arcs)
    if not grid.repeats:
        return bool((ground >= grid.least).all())
    aloft = np.bincount(grid.kind[arcs], grid.arrival[arcs] > grid.ticks, len(grid.start))
    is_balanced = not arrivals_less_departures(grid, arcs)[..., -1].any()
    return is_balanced and bool((ground[..., -1].sum(axis=1) + aloft <= grid.start.sum(axis=1)).all())
