"""Flyable ways to go on from the middle of the horizon."""

import numpy as np

from racs_env.problem.positions import Positions, is_flyable
from racs_env.problem.spacetime import Ints, SpaceTime
from racs_env.recovery.nearest import nearest_flyable
from racs_env.recovery.past import Past
from racs_env.recovery.repair import can_complete, complete, has_duties


def remaining(grid: SpaceTime, fleet: Positions, tick: int) -> SpaceTime:
    """What is left of the `grid` from `tick` on, for aircraft that are where the `fleet` has them."""
    aircraft = np.column_stack([fleet.kind, fleet.airport, np.maximum(fleet.free, tick)])
    supply = np.zeros_like(grid.supply)
    np.add.at(supply, tuple(aircraft.T), 1)
    return grid.view(
        fleet=aircraft,
        supply=supply,
        start=supply.sum(axis=2),
        open=grid.open & (grid.departure >= tick),
        locked=grid.locked[grid.departure[grid.locked] >= tick],
        parked=grid.parked * (np.arange(grid.ticks + 1) >= tick),
        priced=None,
    )


def continuation(grid: SpaceTime, past: Past, asked: Ints, later: Ints, end: int) -> Ints | None:
    """Flyable flights after the `past`, or None if none are found that meet every rule.

    Before the tick `end` they are the locked ones, and those of the `asked` that can be flown. From then on they follow
    the `later` ones.
    """
    leaves = grid.departure[grid.locked]
    locked = grid.locked[(past.tick <= leaves) & (leaves < end)]
    if len(locked):
        asked = np.union1d(np.setdiff1d(asked, grid.in_slot(locked)), locked)
    fleet = past.fleet.copy()
    now = np.array(fleet.fly(grid, asked), dtype=np.int64)
    np.maximum(fleet.free, end, out=fleet.free)
    arrived = fleet.copy()
    after = joined(grid, fleet, later)
    flown = np.concatenate([past.flown.arcs, now])
    if meets_rules(grid, fleet, flown, after):
        return np.concatenate([now, after])
    barred = np.flatnonzero(grid.departure < end).tolist()
    if has_duties(grid):  # a later flight may stand in their way, so some of those are dropped
        if not can_complete(grid, flown, barred):
            return None
        return np.concatenate([now, nearest_flyable(remaining(grid, arrived, end), later)])
    for kept in (after, after[:0]):
        whole = complete(grid, np.concatenate([flown, kept]), barred)
        if whole is not None:
            return whole[len(past.flown.arcs) :]
    return None


def meets_rules(grid: SpaceTime, fleet: Positions, earlier: Ints, later: Ints) -> bool:
    """Whether the flights that took the `fleet` to where it is meet the end positions, stays and locks."""
    return is_flyable(grid, np.concatenate([earlier, later])) if has_duties(grid) else fleet.meets_ends(grid)


def joined(grid: SpaceTime, fleet: Positions, arcs: Ints) -> Ints:
    """Move the `fleet` along as many of the `arcs` as it can fly, with ferry flights where those get it there."""
    flown = list[int]()
    taken = set[int]()
    wanted = set(grid.slot[arcs].tolist())
    for arc in arcs[grid.open[arcs]].tolist():
        if grid.slot[arc] in taken:
            continue
        flights = fleet.fly(grid, [arc]) or fleet.fly(grid, _with_ferry(grid, fleet, arc, wanted | taken))
        flown += flights
        taken.update(grid.slot.item(flight) for flight in flights)
    return np.sort(np.array(flown, dtype=np.int64))


def _with_ferry(grid: SpaceTime, fleet: Positions, arc: int, taken: set[int]) -> list[int]:
    """`arc`, after a flight to its origin that leaves as soon as an aircraft is free. Nothing, if none is in time."""
    for aircraft in np.flatnonzero(fleet.kind == grid.kind[arc]):
        leg = (grid.leg_origin == fleet.airport[aircraft]) & (grid.leg_destination == grid.origin[arc])
        for ferry in grid.arc_at[grid.kind[arc], leg, fleet.free[aircraft]].tolist():
            available = ferry >= 0 and grid.open[ferry] and grid.slot[ferry] not in taken
            if available and grid.arrival[ferry] <= grid.departure[arc]:
                return [ferry, arc]
    return []
