"""Getting from where the aircraft are onto flights that were planned for another past."""

import numpy as np

from racs_env.problem.fleet import Positions
from racs_env.problem.spacetime import Ints, SpaceTime


def joined(grid: SpaceTime, fleet: Positions, arcs: Ints, position: bool = True) -> Ints:
    """As many of the `arcs` as the `fleet` can fly, which it is moved along.

    To `position` is to add a flight where that brings an aircraft to one of them in time.
    """
    flown = list[int]()
    taken = set[int]()
    wanted = set(grid.slot[arcs].tolist())
    for arc in arcs.tolist():
        if grid.slot[arc] in taken:
            continue
        if fleet.dispatch(grid, arc):
            flown.append(arc)
        elif position and (ferry := _ferry(grid, fleet, arc, wanted | taken)) is not None:
            flown += [each for each in (ferry, arc) if fleet.dispatch(grid, each)]
        taken.update(grid.slot[flown[-2:]].tolist())
    return np.sort(np.array(flown, dtype=np.int64))


def _ferry(grid: SpaceTime, fleet: Positions, arc: int, taken: set[int]) -> int | None:
    """A flight to `arc`'s origin that leaves as soon as its aircraft is free."""
    for aircraft in np.flatnonzero(fleet.kind == grid.kind[arc]):
        leg = (grid.leg_origin == fleet.airport[aircraft]) & (grid.leg_destination == grid.origin[arc])
        for ferry in grid.arc_at[grid.kind[arc], leg, fleet.free[aircraft]].tolist():
            if ferry >= 0 and grid.arrival[ferry] <= grid.departure[arc] and grid.slot[ferry] not in taken:
                return ferry
    return None
