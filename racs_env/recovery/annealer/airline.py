"""A network, laid out for compiled code."""

from typing import NamedTuple

import numpy as np

from racs_env.problem.capacity import capacity
from racs_env.problem.memo import per_network
from racs_env.problem.network import Network
from racs_env.problem.spacetime import Floats, Ints, SpaceTime
from racs_env.recovery.annealer.jit import Records
from racs_env.rules.past import Past, Positions

ROOM = 1 + 1e-10  # where a hold's `free` amounts start. It decides no fit, but the released rewards rest on its digits

LEG = np.dtype(
    [
        *((name, "i4") for name in ("origin", "destination", "ticks")),
        *((name, "f8") for name in ("weight_kg", "volume_m3", "limit_kg", "limit_m3")),
    ],
    align=True,
)
AIRPORT = np.dtype([("first_exit", "i4"), ("exits", "i4")], align=True)
AIRCRAFT = np.dtype([("kind", "i4"), ("start", "i4"), ("free", "i4")], align=True)  # it can leave `start` from `free`
# All that crew matching needs to know of a flight.
STAFFED = np.dtype([("lane", "i4"), ("tick", "i4"), ("kept", "i4"), ("late_crew", "f8")], align=True)
ARC = np.dtype(
    [
        ("number", "i4"),  # in the space-time network, or −1 if no flight can leave now
        ("next_slot", "i4"),  # the first tick from now at which one can, or past the horizon
        ("last_slot", "i4"),  # the last such tick until now, or −1
        ("fixed", "f8"),
        ("per_kg", "f8"),  # see `per_kg`
        ("crew", "f8"),
        ("late_crew", "f8"),
    ],
    align=True,
)


class Airline(NamedTuple):
    legs: Records  # LEG, by type and leg
    airports: Records  # AIRPORT, by type and airport
    aircraft: Records  # AIRCRAFT
    arcs: Records  # ARC, by type, leg and tick
    flown: Records  # STAFFED: the flights that have left already, in order. They compete for the crews too
    exits: Ints  # the legs that can be flown, grouped by type and origin
    toward: Ints  # by type and pair of airports: the first leg of the fastest way, or −1
    ends: Ints  # by type and airport: the least number of aircraft that must finish there
    horizon: int
    typical_ticks: int  # of a flight
    typical_usd: float  # to add a flight
    longest_route: int  # the most flights that one aircraft can fly
    retime_ticks: int
    retime_usd_tick: float


@per_network
def airline(network: Network) -> Airline:
    grid = network.spacetime
    ticks = grid.flyable_ticks.min(axis=0)
    flyable = np.flatnonzero(np.isfinite(ticks))
    kind, leg = np.nonzero(np.isfinite(grid.flyable_ticks))
    place = kind * grid.airports + grid.leg_origin[leg]
    degree = np.bincount(place, minlength=grid.start.size)
    return Airline(
        legs=_legs(network),
        airports=records(AIRPORT, np.cumsum(degree) - degree, degree).reshape(grid.start.shape),
        aircraft=records(AIRCRAFT, *Positions.at_start(grid)),
        arcs=_arcs(grid),
        flown=np.zeros(0, STAFFED),
        exits=leg[place.argsort(kind="stable")],
        toward=_toward(grid),
        ends=grid.end.copy(),
        horizon=grid.ticks,
        typical_ticks=int(np.median(ticks[flyable])) if flyable.size else 1,
        typical_usd=float(np.median(grid.fixed_usd + grid.late_crew_usd)) if grid.arcs else 0.0,
        longest_route=grid.ticks // int(grid.leg_ticks.min()),
        retime_ticks=grid.retime_ticks,
        retime_usd_tick=grid.retime_usd_tick,
    )


@per_network
def hindsight_airline(network: Network) -> Airline:
    """The airline of the deterministic model, where no crew is late."""
    arcs = airline(network).arcs.copy()
    arcs["late_crew"] = arcs["crew"]
    return airline(network)._replace(arcs=arcs)


def airline_after(network: Network, past: Past) -> Airline:
    """The airline as the `past` has left it."""
    aircraft = airline(network).aircraft.copy()
    aircraft["start"], aircraft["free"] = past.fleet.airport, past.fleet.free
    return airline(network)._replace(aircraft=aircraft, flown=staffed(network.spacetime, past.flown.arcs))


def staffed(grid: SpaceTime, arcs: Ints | slice = slice(None)) -> Records:
    """STAFFED, for some arcs or for all."""
    return records(STAFFED, grid.lane[arcs], grid.departure[arcs], 0 * grid.lane[arcs], grid.late_crew_usd[arcs])


@per_network
def flight_rows(network: Network) -> Ints:
    """By arc: (type, leg, tick)."""
    grid = network.spacetime
    return np.column_stack([grid.kind, grid.leg, grid.departure])


def records(dtype: np.dtype, *columns: Ints | Floats) -> Records:
    table = np.empty(len(columns[0]), dtype)
    for name, column in zip(dtype.names or (), columns, strict=True):
        table[name] = column
    return table


def _legs(network: Network) -> Records:
    grid = network.spacetime
    by_weight, by_volume = capacity(network)
    kg = grid.payload_kg
    m3 = grid.volume_m3[:, None]
    holds = ROOM * kg, ROOM * m3, by_weight.limit(kg), by_volume.limit(m3)
    columns = np.broadcast_arrays(grid.leg_origin, grid.leg_destination, grid.lane_ticks, *holds)
    return records(LEG, *map(np.ravel, columns)).reshape(kg.shape)


def _arcs(grid: SpaceTime) -> Records:
    arcs = np.zeros(grid.arc_at.shape, ARC)
    exists = grid.arc_at >= 0
    ticks = np.arange(grid.ticks + 1)
    arcs["number"] = grid.arc_at
    arcs["next_slot"] = np.minimum.accumulate(np.where(exists, ticks, grid.ticks + 1)[..., ::-1], 2)[..., ::-1]
    arcs["last_slot"] = np.maximum.accumulate(np.where(exists, ticks, -1), 2)
    costs = grid.fixed_usd, per_kg(grid), grid.crew_usd, grid.late_crew_usd
    for name, cost in zip(("fixed", "per_kg", "crew", "late_crew"), costs, strict=True):
        arcs[name][grid.kind, grid.leg, grid.departure] = cost
    return arcs


def per_kg(grid: SpaceTime) -> Floats:
    """Variable cost, with holding folded in so that waiting is free.

    A wait at rate h from tick a to b costs h·b − h·a. The flight that ends it pays h·b and the one that
    began it is credited h·a. The two terms left over, at ready and due time, are the item's own.
    """
    rate = grid.holding_usd_kg_tick
    return grid.variable_usd_kg + rate[grid.origin] * grid.departure - rate[grid.destination] * grid.arrival


def _toward(grid: SpaceTime) -> Ints:
    toward = np.full(grid.fastest_by_type.shape, -1)
    for first_leg, ticks, fastest in zip(toward, grid.flyable_ticks, grid.fastest_by_type, strict=True):
        for leg in np.argsort(ticks, kind="stable"):  # the longest leg wins a tie: it has the fewest stops
            origin = grid.leg_origin[leg]
            onward = ticks[leg] + fastest[grid.leg_destination[leg]]
            first_leg[origin, np.isfinite(onward) & (onward == fastest[origin])] = leg
    return toward
