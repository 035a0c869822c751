"""A move that copies a stretch of another plan's routes.

The scenarios of an instance have much cargo in common. So a trip that one of them has found is a far better guess for
the others than a random one.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from racs_env.problem.spacetime import Ints, SpaceTime
from racs_env.recovery.annealer.airline import STAFFED, Airline, crew_rows
from racs_env.recovery.annealer.duties import duties_are_met
from racs_env.recovery.annealer.jit import Records, compiled, inlined, spliced
from racs_env.recovery.annealer.moves import service_of
from racs_env.recovery.annealer.rng import Rng, below, chance
from racs_env.recovery.annealer.routes import (
    NEW,
    Routes,
    airport_after,
    append,
    assign,
    copy_routes,
    flown_before,
    settle,
)

TRIES = 6  # to find a stretch whose ends fit, and which is not flown already
LONGEST = 10  # stretch, in typical flights
TWO_AIRCRAFT = 0.6  # the probability that two take part, since their cargo may depend on each other


class Donors(NamedTuple):
    """Flyable sets of flights. Set d is `flights[first[d]:first[d + 1]]`."""

    flights: Records  # STAFFED
    first: Ints


class Stretch(NamedTuple):
    """The flights of one or two aircraft that leave from tick `first` to before `last`."""

    one: int
    other: int  # the same, if there is only one
    aircraft: int  # how many
    first: int
    last: int


NO_DONORS = Donors(np.zeros(0, STAFFED), np.zeros(1, np.int64))


def donors_of(grid: SpaceTime, flight_sets: Sequence[Ints]) -> Donors:
    return Donors(crew_rows(grid).take(np.concatenate(flight_sets)), np.cumsum([0, *map(len, flight_sets)]))


@compiled
def graft(airline: Airline, donors: Donors, donor: Routes, routes: Routes, draft: Routes, tick: int, rng: Rng) -> bool:
    """Like `propose`, with a random donor's flights around `tick` in place of the routes' own. `donor` is scratch."""
    fleet = len(airline.aircraft)
    for _ in range(TRIES if fleet else 0):
        d = below(rng, len(donors.first) - 1)
        assign(airline, donor, donors.flights[donors.first[d] : donors.first[d + 1]])
        ticks = 1 + below(rng, LONGEST * airline.typical_ticks)
        one = below(rng, fleet)
        other = (one + 1 + below(rng, fleet - 1)) % fleet if chance(rng, TWO_AIRCRAFT) else one
        first = tick - below(rng, ticks)
        stretch = Stretch(one, other, 1 + (other != one), first, first + ticks)
        copy_routes(draft, routes)
        if (
            follow(airline, donor, draft, stretch, rng)
            and resume(airline, routes, draft, stretch, rng)
            and inherit(airline, routes, draft, stretch)
        ):
            return duties_are_met(airline, draft)
    return False


@spliced
def follow(airline: Airline, donor: Routes, draft: Routes, stretch: Stretch, rng: Rng) -> bool:
    """Cut each route, and go on as an aircraft of the donor's that is at the same airport. False if none is."""
    fleet = len(airline.aircraft)
    taken = -1
    for turn in range(stretch.aircraft):
        aircraft = stretch.other if turn else stretch.one
        leader = -1
        offset = below(rng, fleet)
        draft.length[aircraft] = flown_before(draft, aircraft, stretch.first)
        for step in range(fleet):
            candidate = (offset + step) % fleet
            if candidate != taken and meets(airline, draft, aircraft, donor, candidate, stretch.first):
                leader = candidate
        if leader < 0:
            return False
        taken = leader
        for position in range(flown_before(donor, leader, stretch.first), flown_before(donor, leader, stretch.last)):
            append(draft, aircraft, donor.hops[leader, position].leg, donor.hops[leader, position].tick, NEW)
    return True


@spliced
def resume(airline: Airline, routes: Routes, draft: Routes, stretch: Stretch, rng: Rng) -> bool:
    """Add the rest of each one's own route, or else of the other's. False if neither way fits."""
    one, other, count, _, last = stretch
    swap = not (fits(airline, draft, one, routes, one, last) and fits(airline, draft, other, routes, other, last))
    for turn in range(count):
        aircraft = other if turn else one
        owner = other if turn != swap else one
        if not fits(airline, draft, aircraft, routes, owner, last):
            return False
        for position in range(flown_before(routes, owner, last), routes.length[owner]):
            hop = routes.hops[owner, position]
            append(draft, aircraft, hop.leg, hop.tick, hop.was)
        settle(airline, draft, aircraft, chance(rng, 0.5))
    return True


@spliced
def inherit(airline: Airline, routes: Routes, draft: Routes, stretch: Stretch) -> bool:
    """Hand each replaced flight's cargo to a new one on its service at about its time. False if nothing has changed."""
    one, other, count, first, last = stretch
    same = draft.length[one] + draft.length[other] == routes.length[one] + routes.length[other]
    for turn in range(count):
        owner = other if turn else one
        for position in range(flown_before(routes, owner, first), flown_before(routes, owner, last)):
            old = routes.hops[owner, position]
            shift = airline.typical_ticks + 1
            heir = -1
            place = 0
            service = service_of(airline, owner, old.leg)
            for aircraft in (one, other):
                for p in range(draft.length[aircraft]):
                    hop = draft.hops[aircraft, p]
                    if (
                        hop.was == NEW
                        and service_of(airline, aircraft, hop.leg) == service
                        and abs(hop.tick - old.tick) < shift
                    ):
                        shift = abs(hop.tick - old.tick)
                        heir = aircraft
                        place = p
            if heir >= 0:
                draft.hops[heir, place].was = old.was
            same &= shift == 0
    return not same


@inlined
def meets(airline: Airline, draft: Routes, aircraft: int, routes: Routes, leader: int, tick: int) -> bool:
    """Whether an aircraft's draft ends where a `leader` of its type is at `tick`."""
    there = airport_after(airline, routes, leader, flown_before(routes, leader, tick))
    here = airport_after(airline, draft, aircraft, draft.length[aircraft])
    return here == there and airline.aircraft[aircraft].kind == airline.aircraft[leader].kind


@inlined
def fits(airline: Airline, draft: Routes, aircraft: int, routes: Routes, owner: int, tick: int) -> bool:
    """Whether an aircraft's draft can go on with the `owner`'s flights from `tick` on."""
    finished = flown_before(routes, owner, tick) == routes.length[owner]
    return finished or meets(airline, draft, aircraft, routes, owner, tick)
