"""A repeating plan with its cargo, cut open as an ordinary problem on a line, and closed again.

An item whose window spans the cut has two copies on the line: the *head*, which is ready before the line ends, and the
*tail*, which is due after it begins. If it waits, one of them is offered. If it is carried, each copy that has rides is
a *part* of its journey, which may be routed anew. The item is lost if any part is, so each part is worth the whole
item's profit. The line thus never overstates a gain.
"""

from typing import NamedTuple

import numpy as np

from racs_env.problem.circle import Line, opened
from racs_env.problem.spacetime import Floats, Ints, SpaceTime
from racs_env.recovery.annealer.jit import Bits, Records
from racs_env.recovery.annealer.stowage import packed, unpacked


class Rides(NamedTuple):
    """Items on the circle's lifts, in order of item and then of time. The ticks run on from the item's ready time."""

    item: Ints  # a rank in the manifest
    lift: Ints
    departure: Ints
    arrival: Ints

    def only(self, chosen: np.ndarray) -> "Rides":
        return Rides(*(column[chosen] for column in self))


def whole_journeys(grid: SpaceTime, items: Records, item: Ints, lift: Ints) -> Rides:
    """Those of some rides that take their items all the way, in time."""
    lifts = grid.lifts
    departure = grid.next_departure(lift, items["ready"][item].astype(np.int64))
    rides = Rides(item, lift, departure, departure + lifts.arrival[lift] - lifts.departure[lift])
    rides = rides.only(np.lexsort((departure, item)))
    item, lift, departure, arrival = rides
    is_first = np.diff(item, prepend=-1) != 0
    is_last = np.roll(is_first, -1)
    airport = np.where(is_first, items["origin"][item], np.roll(lifts.destination[lift], 1))
    is_broken = (lifts.origin[lift] != airport) | (~is_first & (departure < np.roll(arrival, 1)))
    is_broken |= is_last & ((lifts.destination[lift] != items["destination"][item]) | (arrival > items["due"][item]))
    return rides.only(np.bincount(item, is_broken)[item] == 0)


def profits(grid: SpaceTime, items: Records, rides: Rides) -> Floats:
    """By item: what it earns on these rides, or 0 if it has none."""
    item, lift, departure, _ = rides
    lifts = grid.lifts
    rate = grid.holding_usd_kg_tick
    later = departure - lifts.departure[lift]
    usd_kg = grid.carriage_usd_kg[lift] + later * (rate[lifts.origin[lift]] - rate[lifts.destination[lift]])
    is_carried = np.bincount(item, minlength=len(items)) > 0
    return is_carried * items["worth"] - items["weight_kg"] * np.bincount(item, usd_kg, len(items))


class Opening:
    """`line` has the flights. `items` and `aboard` are the cargo, as the annealer takes it."""

    def __init__(
        self, grid: SpaceTime, items: Records, arcs: Ints, rides: Rides, cut: int, rng: np.random.Generator
    ) -> None:
        self.circle = grid
        self._whole = items
        is_carried = np.bincount(rides.item, minlength=len(items)) > 0
        appeal = np.sqrt(np.bincount(items["origin"], items["margin"] * ~is_carried, grid.airports))
        self.line: Line = opened(grid, arcs, cut, appeal + 0.1 * appeal.max() + 1e-6, rng)

        shift = (items["ready"] - cut) % grid.ticks - items["ready"]  # from an item's own ticks to its head's
        rides = rides._replace(departure=rides.departure + shift[rides.item], arrival=rides.arrival + shift[rides.item])
        is_tail = rides.departure >= grid.ticks
        is_across = ~is_tail & (rides.arrival > grid.ticks)
        self._across = rides.only(is_across)
        copies = self._copies(shift)
        copy = 2 * rides.item + is_tail
        self._is_part = np.bincount(copy[~is_across], minlength=len(copies)) > 0
        self._shorten(copies, rides, copy)
        self._listed = np.flatnonzero(self._is_part | self._offered(copies, is_carried, rng))

        lifts = self.line.grid.lifts_with(self.line.within)
        on_circle = self.line.lifts_on_circle(lifts)
        order = on_circle.argsort()
        place = order[on_circle.searchsorted(rides.lift[~is_across], sorter=order)]
        copy = copy[~is_across]
        fares = copies["weight_kg"] * np.bincount(copy, self._usd_kg(lifts[place]), len(copies))
        copies["worth"][self._is_part] = (np.repeat(self._profits(rides, shift), 2) + fares)[self._is_part]
        self.items = copies.take(self._listed)
        self.aboard = packed(place, self._listed.searchsorted(copy), len(lifts), len(self.items))

    def closed(self, within: Ints, aboard: Bits) -> tuple[Ints, Rides]:
        """The circle's arcs and rides, with an answer for the line in place of its start."""
        flight, rank = unpacked(aboard)
        copy = self._listed[rank]
        is_lost = self._is_part.copy()
        is_lost[copy] = False
        item = np.concatenate([copy // 2, self._across.item])
        lift = np.concatenate([self.line.lifts_on_circle(self.line.grid.lifts_with(within)[flight]), self._across.lift])
        kept = ~(is_lost[2 * item] | is_lost[2 * item + 1])
        return self.line.closed(within), whole_journeys(self.circle, self._whole, item[kept], lift[kept])

    def _usd_kg(self, lifts: Ints) -> Floats:
        line = self.line.grid
        return np.concatenate([line.priced.carriage_usd_kg[: line.arcs], line.carriage(line.partners)])[lifts]

    def _profits(self, rides: Rides, shift: Ints) -> Floats:
        return profits(self.circle, self._whole, rides._replace(departure=rides.departure - shift[rides.item]))

    def _copies(self, shift: Ints) -> Records:
        """Each item's head and tail, with what they are worth at the line's ticks."""
        ticks = self.circle.ticks
        rate = self.circle.holding_usd_kg_tick
        copies = np.repeat(self._whole, 2)
        shifts = np.column_stack([shift, shift - ticks]).ravel()
        copies["worth"] -= copies["weight_kg"] * shifts * (rate[copies["destination"]] - rate[copies["origin"]])
        copies["ready"] = np.maximum(copies["ready"] + shifts, 0)
        copies["due"] = np.minimum(copies["due"] + shifts, ticks)
        return copies

    def _shorten(self, copies: Records, rides: Rides, copy: Ints) -> None:
        """A head ends where its item is at the cut, or boards the flight across it. The tail goes on from there."""
        lifts = self.circle.lifts
        ticks = self.circle.ticks
        later = np.flatnonzero(rides.arrival > ticks)[::-1]  # the last assignment stands
        head = 2 * rides.item[later]
        copies["destination"][head] = lifts.origin[rides.lift[later]]
        copies["due"][head] = np.minimum(rides.departure[later], ticks)
        earlier = np.flatnonzero(copy % 2 == 0)
        tail = 2 * rides.item[earlier] + 1
        copies["origin"][tail] = lifts.destination[rides.lift[earlier]]
        copies["ready"][tail] = np.maximum(rides.arrival[earlier] - ticks, 0)
        parts = copies[self._is_part]
        copies["fastest"][self._is_part] = np.maximum(self.circle.fastest[parts["origin"], parts["destination"]], 1)

    def _offered(self, copies: Records, is_carried: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """By copy: one of each waiting item, if it has time. The one that has more to spare is the likelier."""
        slack = np.maximum(copies["due"] - copies["ready"] - copies["fastest"] + 1, 0).reshape(-1, 2)
        takes_tail = rng.random(len(slack)) * slack.sum(axis=1) >= slack[:, 0]
        return (np.column_stack([~takes_tail, takes_tail]) & (slack > 0) & ~is_carried[:, None]).ravel()
