"""A patch: a few aircraft over a span of time, cut out of a large plan as a small problem of its own.

Its aircraft start where the plan has them, and must be where the plan next needs them. The other aircraft's flights and
the partners' are *given*: they offer their spare room. An item that rides outside the span keeps those rides, so the
patch sees only its way between them. A move then costs what the patch holds, however large the plan is.
"""

from typing import NamedTuple

import numpy as np

from racs_env.problem.memo import per_network
from racs_env.problem.positions import arrivals_less_departures
from racs_env.problem.spacetime import Floats, Ints, Mask, SpaceTime
from racs_env.recovery.annealer.airline import (
    AIRCRAFT,
    ARC,
    END,
    GIVEN,
    Airline,
    airline,
    arc_rows,
    crew_rows,
    end_rows,
    exits_of,
    records,
    slots_of,
    stay_rows,
)
from racs_env.recovery.annealer.flight_graph import TRACE
from racs_env.recovery.annealer.jit import Bits, Records
from racs_env.recovery.annealer.routes import random_tails
from racs_env.recovery.annealer.stowage import packed, unpacked

APPEAL = 12  # further chances of a leg, for each flight that its cargo could pay for
MOST_APPEAL = 16
LEAST_ROOM = 0.05  # the share of its hold that a given flight must have free, to be of use


class PatchSize(NamedTuple):
    """The most that a patch has."""

    aircraft: int
    span: float  # in typical flights
    new_airports: int  # that its aircraft may fly to, besides those that they visit
    waiting: int  # items that are not carried
    riders: int  # items that ride on given flights alone
    given: int  # flights, besides those that its items are on
    iterations: int


class TailedPlan(NamedTuple):
    """A plan with its tails. A *ride* is an item on a flight; rides are in order of item, and then of time."""

    arcs: Ints  # lifts: our own flights, and then the partners'
    flights: Records  # ARC
    tail: Ints  # by flight, or −1 for a partner's
    item: Ints  # by ride: a rank in the manifest
    flight: Ints  # by ride


class Patch:
    """`airline`, `items`, `crews`, `start` and `aboard` are what `anneal` takes."""

    def __init__(
        self,
        grid: SpaceTime,
        whole: Airline,
        items: Records,
        schedule: Ints,
        plan: TailedPlan,
        span: tuple[int, int],
        size: PatchSize,
        rng: np.random.Generator,
    ) -> None:
        self.grid = grid
        self.plan = plan
        self.size = size
        self.rng = rng
        self.first, self.last = span
        self.inside = (plan.flights["departure"] >= self.first) & (plan.flights["arrival"] <= self.last)
        aircraft, ends, self.own = self._choose_aircraft(whole)
        offered = self._offered(items)
        self.core = self._choose_airports(aircraft, items.take(offered))
        self.loaded = self._choose_loaded(len(items))
        self.ride = self.loaded[plan.item] & self.inside[plan.flight]
        given, self.places = self._choose_given(items)
        member = self.loaded.copy()
        member[self._choose_waiting(items, offered, given)] = True
        self.ranks = np.flatnonzero(member)
        self.items = self._within_span(items)
        self.start = crew_rows(grid).take(plan.arcs[self.own])
        others = plan.arcs[~self.own & (plan.tail >= 0)]
        self.crews, rivals = self._crews(whole, schedule, others)
        airports, exits = exits_of(grid, self._appeal(whole))
        numbered = whole.numbered.copy()
        numbered[grid.number[others]] = True
        self.airline = whole._replace(
            aircraft=aircraft,
            airports=airports,
            exits=exits,
            flown=rivals,
            given=given,
            taken=whole.taken | slots_of(grid, others),
            numbered=numbered,
            ends=ends,
            stays=self._stays(whole, aircraft, others) if len(whole.stays) else whole.stays,
            locks=int(np.isin(plan.arcs[self.own], grid.locked).sum()) if whole.locks else 0,
            period=0,
            horizon=self.last,
            longest_route=(self.last - self.first) // int(grid.leg_ticks.min()),
        )

    @property
    def aboard(self) -> Bits:
        place = np.zeros(len(self.plan.arcs), dtype=np.int64)
        place[self.places] = np.arange(len(self.places))
        ranks = self.ranks.searchsorted(self.plan.item[self.ride])
        return packed(place[self.plan.flight[self.ride]], ranks, len(self.places), len(self.ranks))

    def sewn_in(self, flights: Records, aboard: Bits) -> tuple[Ints, Ints, Ints]:
        """The whole plan's arcs, and its rides' items and arcs, with an answer of `anneal` in place of the patch."""
        plan = self.plan
        arcs = flights["arc"].astype(np.int64)
        flight, rank = unpacked(aboard[:, : len(arcs)])
        given_up = self.loaded.copy()
        given_up[self.ranks[rank]] = False
        stays = ~self.ride & ~given_up[plan.item]
        return (
            np.sort(np.concatenate([plan.arcs[~self.own & (plan.tail >= 0)], arcs[flights["aircraft"] >= 0]])),
            np.concatenate([plan.item[stays], self.ranks[rank]]),
            np.concatenate([plan.arcs[plan.flight[stays]], arcs[flight]]),
        )

    def _offered(self, items: Records) -> Ints:
        """The items that are not carried, and have time to travel within the span."""
        in_time = np.maximum(items["ready"], self.first) + items["fastest"] <= np.minimum(items["due"], self.last)
        in_time[self.plan.item] = False
        return np.flatnonzero(in_time)

    def _some(self, weights: Floats, count: int) -> Ints:
        """The positions of a weighted sample without replacement (Efraimidis and Spirakis, 2006)."""
        return np.argsort(self.rng.exponential(size=len(weights)) / weights)[:count]

    def _best(self, merits: Floats, count: int) -> Ints:
        """The positions of the greatest, after some noise."""
        return np.argsort(-merits * self.rng.uniform(0.3, 1, len(merits)))[:count]

    def _choose_aircraft(self, whole: Airline) -> tuple[Records, Records, Mask]:
        """One at random, and others that visit its airports. Returns them, their ends, and their flights."""
        count = np.count_nonzero(self.plan.tail >= 0)
        flights = self.plan.flights[:count]
        tail = self.plan.tail[:count]
        inside = self.inside[:count]
        kind, start, free = (whole.aircraft[name].astype(np.int64) for name in ("kind", "start", "free"))
        earlier = flights["departure"] < self.first
        start[tail[earlier]] = flights["destination"][earlier]  # the last assignment stands
        free[tail[earlier]] = flights["arrival"][earlier]
        free = np.maximum(free, self.first)
        end = start.copy()
        end[tail[inside]] = flights["destination"][inside]
        deadline = np.full(len(kind), self.last)
        later = ~earlier & ~inside
        np.minimum.at(deadline, tail[later], flights["departure"][later])

        visits = np.zeros((len(kind), self.grid.airports), dtype=bool)
        visits[np.arange(len(kind)), start] = True
        visits[tail[inside], flights["destination"][inside]] = True
        able = np.flatnonzero(free < deadline) if (free < deadline).any() else np.arange(1)
        shared = (visits[able] & visits[self.rng.choice(able)]).sum(axis=1)
        chosen = np.zeros(len(kind), dtype=bool)
        chosen[able[self._some(0.1 + shared**2, self.size.aircraft)]] = True

        if self.last == self.grid.ticks:  # they need meet only the end positions that the others leave open
            wanted = self.grid.end.copy()
            np.subtract.at(wanted, (kind[~chosen], end[~chosen]), 1)
            ends = end_rows(wanted, self.last)
        else:
            place = (kind * self.grid.airports + end)[chosen]
            due_by_then = (place[:, None] == place) & (deadline[chosen, None] >= deadline[chosen])
            ends = records(END, kind[chosen], end[chosen], deadline[chosen], due_by_then.sum(axis=1))
        own = self.inside & np.append(chosen, False)[self.plan.tail]
        return records(AIRCRAFT, kind[chosen], start[chosen], free[chosen]), ends, own

    def _stays(self, whole: Airline, aircraft: Records, others: Ints) -> Records:
        """What the other aircraft leave open of them, within the span."""
        grid = self.grid
        change = np.zeros_like(grid.parked)
        np.add.at(change, tuple(whole.aircraft[name] for name in ("kind", "start", "free")), 1)
        np.subtract.at(change, tuple(aircraft[name] for name in ("kind", "start", "free")), 1)
        wanted = np.maximum(grid.parked - change.cumsum(axis=2) - arrivals_less_departures(grid, others), 0)
        wanted[..., : self.first] = 0
        wanted[..., self.last + (self.last == grid.ticks) :] = 0
        return stay_rows(wanted)

    def _choose_airports(self, aircraft: Records, waiting: Records) -> Mask:
        """Those that the aircraft visit, and a few that have waiting cargo to or from those."""
        core = np.zeros(self.grid.airports, dtype=bool)
        core[aircraft["start"]] = True
        core[self.plan.flights["destination"][self.own]] = True
        pull = np.zeros(len(core))
        np.add.at(pull, waiting["destination"], waiting["margin"] * core[waiting["origin"]])
        np.add.at(pull, waiting["origin"], waiting["margin"] * core[waiting["destination"]])
        others = np.flatnonzero(~core)
        core[others[self._some(pull[others] + 0.02 * pull.max() + 1, self.size.new_airports)]] = True
        return core

    def _choose_loaded(self, count: int) -> Mask:
        """By item: all that ride on the patch's own flights, and some on given ones, which may do better there."""
        plan = self.plan
        loaded = np.zeros(count, dtype=bool)
        loaded[plan.item[self.own[plan.flight]]] = True
        near = self.inside & self.core[plan.flights["origin"]] & self.core[plan.flights["destination"]]
        rides = np.flatnonzero(near[plan.flight] & ~loaded[plan.item])
        luck = self.rng.random(len(near))[plan.flight[rides]]  # by flight, so that few of those are needed
        loaded[plan.item[rides[luck.argsort()[: self.size.riders]]]] = True
        return loaded

    def _choose_given(self, items: Records) -> tuple[Records, Ints]:
        """The flights that its items are on, and some that have room. Also the places of all the patch's flights."""
        plan = self.plan
        flights = plan.flights
        item, flight = plan.item[~self.ride], plan.flight[~self.ride]
        kg = flights["limit_kg"] - np.bincount(flight, items["size_kg"][item], len(flights))
        m3 = flights["limit_m3"] - np.bincount(flight, items["size_m3"][item], len(flights))
        room = np.minimum(kg * flights["share_per_kg"], m3 * flights["share_per_m3"])
        is_given = np.zeros(len(flights), dtype=bool)
        is_given[plan.flight[self.ride]] = True
        touching = self.core[flights["origin"]].astype(int) + self.core[flights["destination"]]
        spare = np.flatnonzero(self.inside & ~self.own & ~is_given & (touching > 0) & (room > LEAST_ROOM))
        is_given[spare[self._best(room[spare] * touching[spare] ** 2, self.size.given)]] = True
        chosen = np.flatnonzero(is_given & ~self.own)
        columns = (
            flights[name][chosen] for name in ("origin", "destination", "departure", "arrival", "carriage_usd_kg")
        )
        given = records(GIVEN, plan.arcs[chosen], *columns, kg[chosen], m3[chosen])
        return given, np.concatenate([np.flatnonzero(self.own), chosen])

    def _choose_waiting(self, items: Records, offered: Ints, given: Records) -> Ints:
        """The best-paying of the offered items that the patch might serve, and most of all of those within its core."""
        reached = self.core.copy()
        reached[given["origin"]] = reached[given["destination"]] = True
        origin, destination = items["origin"][offered], items["destination"][offered]
        touching = self.core[origin].astype(int) + self.core[destination]
        able = np.flatnonzero((touching > 0) & reached[origin] & reached[destination])
        # A new flight pays only with many items, so luck goes by lane.
        luck = np.sqrt(self.rng.random((len(reached), len(reached)))[origin[able], destination[able]])
        merits = items["margin"][offered[able]] * touching[able] ** 3 * luck
        return offered[able[self._best(merits, self.size.waiting)]]

    def _within_span(self, items: Records) -> Records:
        """Each item's way from its last ride before the span to its first one after it."""
        plan = self.plan
        own = items.take(self.ranks)
        outside = self.loaded[plan.item] & ~self.inside[plan.flight]
        rank = self.ranks.searchsorted(plan.item[outside])
        rides = plan.flights.take(plan.flight[outside])
        before = np.flatnonzero(rides["departure"] < self.first)
        after = np.flatnonzero(rides["departure"] >= self.first)[::-1]
        own["origin"][rank[before]] = rides["destination"][before]
        own["ready"][rank[before]] = rides["arrival"][before]
        own["destination"][rank[after]] = rides["origin"][after]
        own["due"][rank[after]] = rides["departure"][after]
        own["ready"] = np.maximum(own["ready"], self.first)
        own["due"] = np.minimum(own["due"], self.last)
        own["fastest"] = self.grid.fastest[own["origin"], own["destination"]].clip(1, 2 * self.grid.ticks)
        own["worth"] -= own["weight_kg"] * np.bincount(rank, rides["carriage_usd_kg"], len(own))
        return own

    def _appeal(self, whole: Airline) -> Ints:
        """By leg: how often moves are to try it. That is never outside the core, and more where its cargo pays."""
        usd = np.zeros((self.grid.airports, self.grid.airports))
        np.add.at(usd, (self.items["origin"], self.items["destination"]), self.items["margin"])
        flights_worth = usd[self.grid.leg_origin, self.grid.leg_destination] / max(whole.typical_usd, 1)
        in_core = self.core[self.grid.leg_origin] & self.core[self.grid.leg_destination]
        return in_core * (1 + np.minimum(APPEAL * flights_worth, MOST_APPEAL).astype(np.int64))

    def _crews(self, whole: Airline, schedule: Ints, other_arcs: Ints) -> tuple[Records, Records]:
        """The scheduled crews that the patch could use, and the flights outside it that may want them too."""
        rows = crew_rows(self.grid)
        if not len(schedule):
            return rows[:0], rows[:0]
        crews = rows.take(schedule)
        others = np.concatenate([whole.flown, rows.take(other_arcs)], dtype=rows.dtype)
        crew_keys, other_keys = (each["service"] * np.int64(self.grid.ticks) + each["tick"] for each in (crews, others))
        reach = self.grid.retime_ticks
        crews = crews[self._near(crews, reach) & ~np.isin(crew_keys, other_keys)]
        moved = self._near(others, 2 * reach) & ~np.isin(other_keys, crew_keys)
        return crews, others[moved & np.isin(others["service"], crews["service"])]

    def _near(self, flights: Records, ticks: int) -> Mask:
        return (self.first - ticks <= flights["tick"]) & (flights["tick"] < self.last + ticks)


def laid_out(
    grid: SpaceTime, whole: Airline, arcs: Ints, item: Ints, arc: Ints, rng: np.random.Generator
) -> TailedPlan:
    """Where several aircraft could take a flight, chance decides, so that patches differ."""
    flights = arc_rows(grid).take(arcs)
    tails = random_tails(whole.aircraft, flights, rng.random(len(arcs)))
    lifts = grid.lifts_with(arcs)
    if len(whole.given):
        flights = np.concatenate([flights, _partner_rows(grid)], dtype=ARC)
    flight = lifts.searchsorted(arc)
    order = np.argsort(item * grid.ticks + flights["departure"][flight])
    tail = np.append(tails, np.full(len(whole.given), -1))
    return TailedPlan(lifts, flights, tail, item[order], flight[order])


@per_network
def _partner_rows(grid: SpaceTime) -> Records:
    """ARC, as far as a patch reads it of flights that are not its own."""
    given = airline(grid).given
    rows = np.zeros(len(given), ARC)
    rows[["origin", "destination", "departure", "arrival"]] = given[["origin", "destination", "tick", "end"]]
    rows[["carriage_usd_kg", "limit_kg", "limit_m3"]] = given[["carriage_usd_kg", "room_kg", "room_m3"]]
    rows["share_per_kg"] = 1 / (given["room_kg"] + TRACE)
    rows["share_per_m3"] = 1 / (given["room_m3"] + TRACE)
    return rows
