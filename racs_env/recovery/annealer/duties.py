"""What the fleet's routes owe the rules: end positions, stays and locked flights."""

import numpy as np

from racs_env.recovery.annealer.airline import Airline
from racs_env.recovery.annealer.jit import compiled, inlined
from racs_env.recovery.annealer.routes import Routes, airport_after, flown_before, tick_after


@compiled
def duties_are_met(airline: Airline, routes: Routes) -> bool:
    return _ends_are_met(airline, routes) and _locks_are_flown(airline, routes) and _stays_are_kept(airline, routes)


@inlined
def _ends_are_met(airline: Airline, routes: Routes) -> bool:
    for e in range(len(airline.ends)):
        end = airline.ends[e]
        missing = np.int64(end["count"])
        for aircraft in range(len(airline.aircraft)):
            flown = routes.length[aircraft]
            missing -= (
                airline.aircraft[aircraft].kind == end.kind
                and airport_after(airline, routes, aircraft, flown) == end.airport
                and tick_after(airline, routes, aircraft, flown) <= end.tick
            )
        if missing > 0:
            return False
    return True


@inlined
def _locks_are_flown(airline: Airline, routes: Routes) -> bool:
    """One that is flown twice counts twice, but then two aircraft share a slot, which `link` refuses."""
    missing = airline.locks
    for aircraft in range(len(airline.aircraft) if missing else 0):
        kind = airline.aircraft[aircraft].kind
        for position in range(routes.length[aircraft]):
            hop = routes.hops[aircraft, position]
            missing -= airline.departures[kind, hop.leg, hop.tick].locked
    return missing <= 0


@inlined
def _stays_are_kept(airline: Airline, routes: Routes) -> bool:
    """Aircraft at one airport are interchangeable, so it is enough that so many are there at each tick."""
    for s in range(len(airline.stays)):
        stay = airline.stays[s]
        tick = np.int64(stay.first)
        while tick < stay.last:
            missing = np.int64(stay["count"])
            next_departure = np.int64(stay.last)
            for aircraft in range(len(airline.aircraft)):
                flown = flown_before(routes, aircraft, int(tick) + 1)
                if (
                    airline.aircraft[aircraft].kind == stay.kind
                    and airport_after(airline, routes, aircraft, flown) == stay.airport
                    and tick_after(airline, routes, aircraft, flown) <= tick
                ):
                    missing -= 1
                    if flown < routes.length[aircraft]:
                        next_departure = min(next_departure, routes.hops[aircraft, flown].tick)
            if missing > 0:
                return False
            tick = next_departure
    return True
