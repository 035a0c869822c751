"""Random changes to the routes. Each turns `draft`, a copy of `routes`, into a neighbour."""

from racs_env.recovery.annealer.airline import Airline
from racs_env.recovery.annealer.crew_matching import Roster, nearest_crew
from racs_env.recovery.annealer.duties import duties_are_met
from racs_env.recovery.annealer.flight_numbers import regularise
from racs_env.recovery.annealer.jit import inlined, spliced
from racs_env.recovery.annealer.rng import Rng, below, chance
from racs_env.recovery.annealer.routes import (
    NEW,
    Routes,
    airport_after,
    append,
    copy_routes,
    flown_before,
    push_earlier,
    settle,
    tick_after,
)

# Probabilities. Like the annealer's other constants, they were tuned on generated instances, and the
# results change little over a wide range of each.
SHIFT = 0.15  # that a move only re-times
EXCHANGE = 0.25  # that two aircraft take over each other's routes
IDLE_FIRST = 0.15  # that a diversion waits for the tick of the cut
ONE_MORE_FLIGHT = 0.35  # that it wanders further
REJOIN_BY_COUNT = 0.5  # that it replaces up to three flights, however long it took
PULL_TO_CREWS = 0.35  # that the flights after it return to their scheduled hours
MAKE_ROOM_BEFORE = 0.3  # that it pushes earlier flights, and not later ones
WAIT_FOR_CREW = 0.4  # that a new flight waits for a scheduled hour
WAIT_ANYWAY = 0.25  # that it waits with no such reason
REGULARISE = 0.6  # that the changed flights move to hours that have a flight number, where those cost


@inlined
def propose(airline: Airline, roster: Roster, routes: Routes, draft: Routes, tick: int, rng: Rng) -> bool:
    """Change the routes near `tick`. False if the change came to nothing, or breaks a rule."""
    copy_routes(draft, routes)
    fleet = len(airline.aircraft)
    if fleet == 0:
        return False
    aircraft = below(rng, fleet)
    changed = False
    if chance(rng, SHIFT):
        changed = shift(airline, roster, draft, aircraft, tick, rng)
    else:
        donor = aircraft
        if chance(rng, EXCHANGE):
            donor = (aircraft + 1 + below(rng, fleet - 1)) % fleet
        for _ in range(1 + (donor != aircraft)):
            changed |= divert(airline, roster, routes, draft, aircraft, donor, tick, rng)
            aircraft, donor = donor, aircraft
    if changed and airline.number_usd and chance(rng, REGULARISE):
        regularise(airline, routes, draft, aircraft, tick)
    return changed and duties_are_met(airline, draft)


@inlined
def service_of(airline: Airline, aircraft: int, leg: int) -> int:
    return airline.aircraft[aircraft].kind * airline.legs.shape[1] + leg


@spliced
def shift(airline: Airline, roster: Roster, draft: Routes, aircraft: int, tick: int, rng: Rng) -> bool:
    """Move one flight, often onto a scheduled hour, and push its neighbours out of the way."""
    if draft.length[aircraft] == 0:
        return False
    position = min(flown_before(draft, aircraft, tick), draft.length[aircraft] - 1)
    hop = draft.hops[aircraft, position]
    target = nearest_crew(roster, service_of(airline, aircraft, hop.leg), hop.tick, airline.horizon)
    if target < 0 or target == hop.tick or chance(rng, 0.5):
        distance = 1 + below(rng, 1 + below(rng, 2 * airline.typical_ticks))
        if chance(rng, 0.1):
            distance = 1 + below(rng, airline.horizon)
        target = hop.tick + (distance if chance(rng, 0.5) else -distance)
    was = hop.tick
    hop.tick = target
    if target < was:
        push_earlier(airline, draft, aircraft, position + 1, airline.horizon)
    settle(airline, draft, aircraft, chance(rng, 0.7))
    return hop.tick != was


@spliced
def divert(
    airline: Airline,
    roster: Roster,
    routes: Routes,
    draft: Routes,
    aircraft: int,
    donor: int,
    tick: int,
    rng: Rng,
) -> bool:
    """Cut a route at `tick`, wander for a few flights, then fly to join the rest of the `donor`'s route.

    A leg that the aircraft's type may not fly has no slot, so `settle` ends the route there.
    """
    cut = draft.length[aircraft] = flown_before(routes, aircraft, tick)
    now = tick_after(airline, draft, aircraft, cut)
    if chance(rng, IDLE_FIRST):
        now = max(now, tick)
    steps = below(rng, 3 - (donor != aircraft))
    while chance(rng, ONE_MORE_FLIGHT):
        steps += 1
    for _ in range(steps):
        now = wander(airline, roster, draft, aircraft, now, rng)

    earliest = flown_before(routes, donor, tick)
    last = routes.length[donor]
    if chance(rng, REJOIN_BY_COUNT):
        rejoin = min(earliest + below(rng, 4), last)
    else:
        rejoin = max(earliest, flown_before(routes, donor, now - 1 + below(rng, 2 * airline.typical_ticks)))
    meeting = airport_after(airline, routes, donor, rejoin)
    if (rejoin < last or chance(rng, 0.5)) and not fly_to(airline, roster, draft, aircraft, meeting, now, rng):
        rejoin = last
    joined = draft.length[aircraft]

    same_kind = airline.aircraft[aircraft].kind == airline.aircraft[donor].kind
    pull = chance(rng, PULL_TO_CREWS)
    for position in range(rejoin, last):
        hop = routes.hops[donor, position]
        wish = hop.tick
        if pull:
            scheduled = nearest_crew(roster, service_of(airline, aircraft, hop.leg), wish, airline.retime_ticks)
            wish = wish if scheduled < 0 else scheduled
        append(draft, aircraft, hop.leg, wish, hop.was if same_kind else NEW)
    if joined < draft.length[aircraft] and chance(rng, MAKE_ROOM_BEFORE):
        push_earlier(airline, draft, aircraft, joined, draft.hops[aircraft, joined].tick)
    settle(airline, draft, aircraft, chance(rng, 0.5))
    return joined > cut or rejoin > cut or donor != aircraft


@inlined
def wander(airline: Airline, roster: Roster, draft: Routes, aircraft: int, now: int, rng: Rng) -> int:
    """Add a flight on a random leg, preferring those that have a crew about now. Returns when it ends."""
    kind = airline.aircraft[aircraft].kind
    airport = airline.airports[kind, airport_after(airline, draft, aircraft, draft.length[aircraft])]
    if airport.exits == 0 or now >= airline.horizon:
        return now
    leg = airline.exits[airport.first_exit + below(rng, airport.exits)]
    for _ in range(airport.exits // 2):
        if nearest_crew(roster, service_of(airline, aircraft, leg), now, airline.retime_ticks) >= 0:
            break
        leg = airline.exits[airport.first_exit + below(rng, airport.exits)]
    return depart(airline, roster, draft, aircraft, leg, now, rng)


@inlined
def fly_to(airline: Airline, roster: Roster, draft: Routes, aircraft: int, target: int, now: int, rng: Rng) -> bool:
    """Add the flights of the fastest way to `target`. False if there is none."""
    kind = airline.aircraft[aircraft].kind
    airport = airport_after(airline, draft, aircraft, draft.length[aircraft])
    while airport != target:
        leg = airline.toward[kind, airport, target]
        if leg < 0:
            return False
        now = depart(airline, roster, draft, aircraft, leg, now, rng)
        airport = airline.legs[kind, leg].destination
    return True


@inlined
def depart(airline: Airline, roster: Roster, draft: Routes, aircraft: int, leg: int, now: int, rng: Rng) -> int:
    """Add a flight: with a crew that is soon due, or at once, or after a wait. Returns when it ends."""
    tick = nearest_crew(roster, service_of(airline, aircraft, leg), now, airline.retime_ticks + airline.typical_ticks)
    if tick < now or not chance(rng, WAIT_FOR_CREW):
        tick = now
        if chance(rng, WAIT_ANYWAY):
            tick += 1 + below(rng, airline.typical_ticks)
    append(draft, aircraft, leg, tick, NEW)
    return tick + airline.legs[airline.aircraft[aircraft].kind, leg].ticks
