"""A repeating network, cut open at a tick, so that methods which know only a line can work on it."""

from typing import NamedTuple

import numpy as np

from racs_env.problem.memo import per_network
from racs_env.problem.positions import arrivals_less_departures
from racs_env.problem.spacetime import Floats, Ints, SpaceTime

_BY_ARC = "kind", "leg", "service", "origin", "destination", "number", "hours", "crew_usd", "late_crew_usd"
_MOST_CUTS = 24
_ARCS_KEPT = 400_000  # in all the lines of one circle, which each have tables of their own
_LEAST_CUTS = 3


class Line(NamedTuple):
    """One round of a plan, from the tick `cut` on, which is tick 0 of `grid`.

    The plan's flights that are under way at the cut are `across` it, and stay as they are. In `grid`, the aircraft of
    such a flight joins when it ends, and one must be parked for it from when it leaves. The other aircraft start
    where the plan has them at the cut, and as many must end there. So any flights that `grid` allows close the circle.
    """

    grid: SpaceTime
    cut: int
    first: int  # the circle's arc that is arc 0 here
    partners: Ints  # the circle's, of those that are not across the cut
    across: Ints  # as arcs of `grid`, where they are closed
    within: Ints  # the plan's other arcs, likewise

    def arcs_from_circle(self, arcs: Ints) -> Ints:
        return np.sort((arcs - self.first) % max(self.grid.arcs, 1))

    def lifts_on_circle(self, lifts: Ints) -> Ints:
        """In the same order."""
        count = self.grid.arcs
        own = (lifts + self.first) % max(count, 1)
        return np.where(lifts < count, own, count + np.append(self.partners, 0)[np.maximum(lifts - count, 0)])

    def closed(self, within: Ints) -> Ints:
        """The circle's arcs, with these flights in place of the plan's own."""
        return np.sort(self.lifts_on_circle(np.concatenate([self.across, within])))


def cuts(grid: SpaceTime) -> Ints:
    """The ticks at which it may be opened: all of a small circle's, and a few of a large one's."""
    count = min(grid.ticks, _MOST_CUTS, max(_LEAST_CUTS, _ARCS_KEPT // (grid.arcs + 1)))
    return np.arange(count) * grid.ticks // count


def window_from(cut: int, window: tuple[int, int], ticks: int) -> tuple[int, int]:
    """A window of the circle's ticks, in those of a line. If the cut is inside it, that is the whole line."""
    first = (window[0] - cut) % ticks
    last = first + window[1] - window[0]
    return (first, last) if last <= ticks else (0, ticks)


def opened(grid: SpaceTime, arcs: Ints, cut: int, appeal: Floats, rng: np.random.Generator) -> Line:
    """Open flyable `arcs` at one of the `cuts`. Spare aircraft go to random airports, by their `appeal`."""
    turned, first = _turned(grid.priced)[cut]
    if grid.open is not grid.priced.open:
        turned = turned.only(turned.open & np.roll(grid.open, -first))
    partners = grid.partners
    departure = (partners.departure - cut) % grid.ticks
    arrival = departure + partners.arrival - partners.departure
    kept = np.flatnonzero(arrival <= grid.ticks)
    partners = partners._replace(departure=departure, arrival=arrival).take(kept)

    own = np.sort((arcs - first) % max(grid.arcs, 1))
    is_across = turned.arrival[own] > grid.ticks
    across = own[is_across]
    kind = turned.kind[across]
    parked = np.zeros_like(grid.parked)
    parked[..., :-1] = np.roll(grid.parked[..., :-1], -cut, axis=2)
    supply = np.zeros_like(parked)
    supply[..., 0] = (parked - arrivals_less_departures(turned, own)).max(axis=2)
    spare = grid.start.sum(axis=1) - supply.sum(axis=(1, 2)) - np.bincount(kind, minlength=len(supply))
    for k in np.flatnonzero(spare).tolist():
        odds = appeal * (np.bincount(grid.leg_origin, grid.payload_kg[k], grid.airports) > 0) + 1e-9
        supply[k, :, 0] += rng.multinomial(spare[k], odds / odds.sum())
    leaving = np.zeros_like(parked)
    np.add.at(leaving, (kind, turned.origin[across], turned.departure[across]), 1)
    parked += leaving.cumsum(axis=2)
    end = supply[..., 0] + parked[..., -1]
    parked[..., -1] = 0
    np.add.at(supply, (kind, turned.destination[across], turned.arrival[across] - grid.ticks), 1)

    line = turned.view(
        parked=parked,
        supply=supply,
        start=supply.sum(axis=2),
        fleet=np.repeat(np.argwhere(supply), supply[supply > 0], axis=0),
        end=end,
        partners=partners,
        partner_ids=tuple(grid.partner_ids[p] for p in kept.tolist()),
    )
    return Line(line, cut, first, kept, across, own[~is_across])


@per_network
def _turned(grid: SpaceTime) -> "_Turns":
    return _Turns(grid)


class _Turns(dict[int, tuple[SpaceTime, int]]):
    """By cut: the flights from there on, with those across it closed; and the circle's arc that comes first."""

    def __init__(self, grid: SpaceTime) -> None:
        self.grid = grid

    def __missing__(self, cut: int) -> tuple[SpaceTime, int]:
        grid = self.grid
        first = int(grid.departure.searchsorted(cut))
        by_arc = {name: np.roll(getattr(grid, name), -first) for name in (*_BY_ARC, "fixed_usd", "variable_usd_kg")}
        departure = np.roll((grid.departure - cut) % grid.ticks, -first)
        arrival = departure + np.roll(grid.arrival - grid.departure, -first)
        is_open = np.roll(grid.open, -first) & (arrival <= grid.ticks)
        arc_at = np.full_like(grid.arc_at, -1)
        arc_at[by_arc["kind"], by_arc["leg"], departure] = np.arange(grid.arcs)
        locked = np.sort((grid.locked - first) % max(grid.arcs, 1))
        line = grid.view(
            **by_arc,
            repeats=False,
            departure=departure,
            arrival=arrival,
            slot=by_arc["leg"] * grid.ticks + departure,
            open=is_open,
            locked=locked[is_open[locked]],
            arc_at=arc_at,
            priced=None,
        )
        self[cut] = line, first
        return line, first
