"""Each aircraft's sequence of flights, and the small edits that moves are made of."""

from typing import NamedTuple

import numpy as np

from racs_env.problem.spacetime import Floats, Ints
from racs_env.recovery.annealer.airline import Airline
from racs_env.recovery.annealer.jit import Records, allocating, compiled, copy_into, entry_point, inlined

NEW = -1

# `was` is the flight's place in the current graph, or NEW. Cargo stays aboard a flight that moves.
HOP = np.dtype([("leg", "i4"), ("tick", "i4"), ("was", "i4")], align=True)


class Routes(NamedTuple):
    hops: Records  # HOP, by aircraft and position
    length: Ints  # by aircraft
    given: Ints  # by given flight: its `was`


@allocating
def new_routes(airline: Airline) -> Routes:
    aircraft = len(airline.aircraft)
    return Routes(
        np.zeros((aircraft, airline.longest_route + 4), HOP),
        np.zeros(aircraft, np.int64),
        np.zeros(len(airline.given), np.int64),
    )


@inlined
def copy_routes(target: Routes, source: Routes) -> None:
    copy_into(target.hops, source.hops)
    copy_into(target.length, source.length)
    copy_into(target.given, source.given)


@inlined
def append(routes: Routes, aircraft: int, leg: int, tick: int, was: int) -> None:
    """Add a flight. A route that is full is far past the horizon already, and stays as it is."""
    if routes.length[aircraft] < routes.hops.shape[1]:
        hop = routes.hops[aircraft, routes.length[aircraft]]
        hop.leg = leg
        hop.tick = tick
        hop.was = was
        routes.length[aircraft] += 1


@inlined
def airport_after(airline: Airline, routes: Routes, aircraft: int, flown: int) -> int:
    """Where an aircraft is after its first `flown` flights."""
    if flown == 0:
        return airline.aircraft[aircraft].start
    return airline.legs[0, routes.hops[aircraft, flown - 1].leg].destination


@inlined
def tick_after(airline: Airline, routes: Routes, aircraft: int, flown: int) -> int:
    """When an aircraft is free after its first `flown` flights."""
    if flown == 0:
        return airline.aircraft[aircraft].free
    hop = routes.hops[aircraft, flown - 1]
    return hop.tick + airline.legs[airline.aircraft[aircraft].kind, hop.leg].ticks


@inlined
def flown_before(routes: Routes, aircraft: int, tick: int) -> int:
    """How many of an aircraft's flights leave before `tick`."""
    flown = 0
    while flown < routes.length[aircraft] and routes.hops[aircraft, flown].tick < tick:
        flown += 1
    return flown


@inlined
def push_earlier(airline: Airline, routes: Routes, aircraft: int, flown: int, deadline: int) -> None:
    """Bring the first `flown` flights forward, as little as it takes to end them by `deadline`."""
    kind = airline.aircraft[aircraft].kind
    for position in range(flown - 1, -1, -1):
        hop = routes.hops[aircraft, position]
        latest = min(hop.tick, deadline - airline.legs[kind, hop.leg].ticks, airline.horizon)
        hop.tick = deadline = airline.departures[kind, hop.leg, max(latest, 0)].last_slot


@inlined
def push_later(airline: Airline, routes: Routes, aircraft: int) -> int:
    """Delay each flight to a slot at which its aircraft is free. Returns how many end by the horizon."""
    kind = airline.aircraft[aircraft].kind
    free = airline.aircraft[aircraft].free
    fitting = 0
    for position in range(routes.length[aircraft]):
        hop = routes.hops[aircraft, position]
        hop.tick = airline.departures[kind, hop.leg, min(max(hop.tick, free), airline.horizon)].next_slot
        free = hop.tick + airline.legs[kind, hop.leg].ticks
        fitting += free <= airline.horizon
    return fitting


@compiled
def settle(airline: Airline, routes: Routes, aircraft: int, squeeze: bool) -> None:
    """Make a route flyable, dropping what overruns the horizon. To `squeeze` is to try leaving earlier."""
    fitting = push_later(airline, routes, aircraft)
    if squeeze:
        deadline = latest_end(airline, routes, aircraft)
        if fitting < routes.length[aircraft] or tick_after(airline, routes, aircraft, fitting) > deadline:
            push_earlier(airline, routes, aircraft, routes.length[aircraft], deadline)
            fitting = push_later(airline, routes, aircraft)
    routes.length[aircraft] = fitting


@inlined
def latest_end(airline: Airline, routes: Routes, aircraft: int) -> int:
    """The last tick at which the aircraft is wanted where its route ends; or the horizon, if it is not wanted there."""
    airport = airport_after(airline, routes, aircraft, routes.length[aircraft])
    latest = -1
    for e in range(len(airline.ends)):
        end = airline.ends[e]
        if end.airport == airport and end.kind == airline.aircraft[aircraft].kind:
            latest = max(latest, end.tick)
    return airline.horizon if latest < 0 else latest


@compiled
def assign(airline: Airline, routes: Routes, flights: Records) -> None:
    """Share out flyable `flights`, which are STAFFED and in order, among the aircraft. Each `was` is a place there."""
    for aircraft in range(len(airline.aircraft)):
        routes.length[aircraft] = 0
    for g in range(len(routes.given)):
        routes.given[g] = len(flights) + g
    for f in range(len(flights)):
        kind, leg = divmod(flights[f].service, airline.legs.shape[1])
        tick = flights[f].tick
        for aircraft in range(len(airline.aircraft)):
            flown = routes.length[aircraft]
            if (
                airline.aircraft[aircraft].kind == kind
                and airport_after(airline, routes, aircraft, flown) == airline.legs[kind, leg].origin
                and tick_after(airline, routes, aircraft, flown) <= tick
            ):
                append(routes, aircraft, leg, tick, f)
                break


@entry_point
def random_tails(aircraft: Records, flights: Records, luck: Floats) -> Ints:
    """By flight, which is an ARC: its aircraft. Where several could take it, its `luck` from 0 to 1 decides."""
    fleet = aircraft.copy()
    tails = np.empty(len(flights), np.int64)
    able = np.empty(len(fleet), np.int64)
    for f in range(len(flights)):
        flight = flights[f]
        count = 0
        for a in range(len(fleet)):
            able[count] = a
            count += (
                fleet[a].kind == flight.kind and fleet[a].start == flight.origin and fleet[a].free <= flight.departure
            )
        assert count, "the flights are not flyable"
        tails[f] = able[int(luck[f] * count)]
        fleet[tails[f]].start = flight.destination
        fleet[tails[f]].free = flight.arrival
    return tails
