"""A network, laid out for compiled code."""

from typing import Any, NamedTuple

import numpy as np

from racs_env.problem.capacity import capacity
from racs_env.problem.memo import per_network
from racs_env.problem.spacetime import Floats, Ints, Mask, SpaceTime
from racs_env.recovery.annealer.jit import Records
from racs_env.recovery.past import Past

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
# A flight as schedules and plans list it, with all that crew matching needs.
STAFFED = np.dtype([("service", "i4"), ("tick", "i4"), ("kept", "i4"), ("late_crew_usd", "f8")], align=True)
# At least `count` aircraft of a type must be at an airport by a tick.
END = np.dtype([(name, "i4") for name in ("kind", "airport", "tick", "count")], align=True)
# At least `count` of them must be on the ground there, from the tick `first` to before `last`.
STAY = np.dtype([(name, "i4") for name in ("kind", "airport", "first", "last", "count")], align=True)
# A flight that offers cargo some room, and asks nothing of the search.
# Its `arc` is a lift's number.
GIVEN = np.dtype(
    [
        *((name, "i4") for name in ("arc", "origin", "destination", "tick", "end")),
        *((name, "f8") for name in ("carriage_usd_kg", "room_kg", "room_m3")),
    ],
    align=True,
)
ARC = np.dtype(
    [
        *((name, "i4") for name in ("kind", "leg", "origin", "destination", "departure", "arrival")),
        *((name, "f8") for name in ("fixed_usd", "variable_usd_kg", "carriage_usd_kg", "crew_usd", "late_crew_usd")),
        *((name, "f8") for name in ("share_per_kg", "share_per_m3", "limit_kg", "limit_m3")),  # of its hold
    ],
    align=True,
)
# A type, leg and tick, at which there may be an arc. The moves look these up.
DEPARTURE = np.dtype(
    [
        ("arc", "i4"),  # or −1
        ("next_slot", "i4"),  # the first tick from now at which a flight can leave, or past the horizon
        ("last_slot", "i4"),  # the last such tick until now, or −1
        ("number", "i4"),
        ("locked", "?"),
        *((name, "f8") for name in ("fixed_usd", "carriage_usd_kg", "crew_usd", "late_crew_usd")),
    ],
    align=True,
)


class Airline(NamedTuple):
    legs: Records  # LEG, by type and leg
    airports: Records  # AIRPORT, by type and airport
    aircraft: Records  # AIRCRAFT
    departures: Records  # DEPARTURE, by type, leg and tick
    flown: Records  # STAFFED: the flights that have left already, in order. They compete for the crews too
    exits: Ints  # the legs that can be flown, grouped by type and origin
    toward: Ints  # by type and pair of airports: the first leg of the fastest way, or −1
    ends: Records  # END
    stays: Records  # STAY
    given: Records  # GIVEN
    taken: Mask  # by leg and tick: does a flight of some other aircraft have the slot?
    numbered: Mask  # by flight number: does such a flight pay for it?
    locks: int  # how many locked flights the routes must have
    in_hindsight: bool  # then no flight takes a scheduled crew, and a schedule only guides the moves
    horizon: int
    period: int  # if not 0, crews are re-timed the shorter way round a circle of so many ticks
    typical_ticks: int  # of a flight
    typical_usd: float  # to add a flight
    longest_route: int  # the most flights that one aircraft can fly
    retime_ticks: int
    retime_usd_tick: float
    number_usd: float  # 0 in a recovery, where the schedule has paid for the flight numbers


@per_network
def airline(grid: SpaceTime) -> Airline:
    if grid.priced is not grid:
        return _in_view(airline(grid.priced), grid)
    ticks = grid.flyable_ticks.min(axis=0)
    flyable = np.flatnonzero(np.isfinite(ticks))
    airports, exits = exits_of(grid, np.ones_like(grid.leg_ticks))
    return Airline(
        **_duties(grid),
        legs=_legs(grid),
        airports=airports,
        departures=_departures(grid),
        flown=np.zeros(0, STAFFED),
        exits=exits,
        toward=_toward(grid),
        taken=np.zeros(grid.arc_at.shape[1:], dtype=bool),
        numbered=np.zeros(grid.number.max(initial=0) + 1, dtype=bool),
        in_hindsight=False,
        horizon=grid.ticks,
        period=0,
        typical_ticks=int(np.median(ticks[flyable])) if flyable.size else 1,
        typical_usd=float(np.median(grid.fixed_usd + grid.late_crew_usd)) if grid.arcs else 0.0,
        longest_route=grid.ticks // int(grid.leg_ticks.min()) + grid.network.repeats,
        retime_ticks=grid.retime_ticks,
        retime_usd_tick=grid.retime_usd_tick,
        number_usd=0.0,
    )


def _in_view(priced: Airline, grid: SpaceTime) -> Airline:
    """From that of `grid.priced`, with which it shares all the tables that it can."""
    departures = priced.departures
    if grid.open is not grid.priced.open:
        departures = departures.view(np.uint8).copy().view(DEPARTURE)  # as bytes, which is several times faster
        _mark_slots(grid, departures)
    return priced._replace(departures=departures, **_duties(grid))


def _duties(grid: SpaceTime) -> dict[str, Any]:
    """The fields in which views of the same flights may differ."""
    partners = grid.partners
    by_weight, by_volume = capacity(grid.priced)
    room = by_weight.limit(partners.weight_kg), by_volume.limit(partners.volume_m3)
    lifts = grid.arcs + np.arange(len(partners.origin))
    return {
        "aircraft": records(AIRCRAFT, *grid.fleet.T),
        "ends": end_rows(grid.end, grid.ticks),
        "stays": stay_rows(grid.parked),
        "given": records(GIVEN, lifts, *partners[:4], grid.carriage(partners), *room),
        "locks": len(grid.locked),
    }


def end_rows(wanted: Ints, tick: int) -> Records:
    """END, from counts by type and airport."""
    kind, airport = np.nonzero(wanted > 0)
    return records(END, kind, airport, np.full(len(kind), tick), wanted[kind, airport])


def stay_rows(parked: Ints) -> Records:
    """STAY, from counts by type, airport and tick: a row for each run of one count."""
    kind, airport, tick = np.nonzero(np.diff(parked, prepend=0, append=0))
    begins = np.flatnonzero(parked[kind, airport, tick % parked.shape[2]] * (tick < parked.shape[2]) > 0)
    places = kind[begins], airport[begins], tick[begins]
    return records(STAY, *places, tick[begins + 1], parked[places])


def slots_of(grid: SpaceTime, arcs: Ints) -> Mask:
    """By leg and tick: does one of these arcs have the slot?"""
    taken = np.zeros(grid.arc_at.shape[1:], dtype=bool)
    taken[grid.leg[arcs], grid.departure[arcs]] = True
    return taken


def exits_of(grid: SpaceTime, times_by_leg: Ints) -> tuple[Records, Ints]:
    """An airline's `airports` and `exits`. The moves draw from those evenly, so a leg may be listed several times."""
    listed = np.nonzero(np.isfinite(grid.flyable_ticks))
    kind, leg = np.repeat(listed, times_by_leg[listed[1]], axis=1)
    place = kind * grid.airports + grid.leg_origin[leg]
    degree = np.bincount(place, minlength=grid.start.size)
    airports = records(AIRPORT, np.cumsum(degree) - degree, degree).reshape(grid.start.shape)
    return airports, leg[place.argsort(kind="stable")]


@per_network
def hindsight_airline(grid: SpaceTime) -> Airline:
    """The airline of the deterministic model, where no crew is late, and the flights pay for their numbers."""
    if grid.priced is not grid:
        return _in_view(hindsight_airline(grid.priced), grid)
    departures = airline(grid).departures.copy()
    departures["late_crew_usd"] = departures["crew_usd"]
    return airline(grid)._replace(departures=departures, in_hindsight=True, number_usd=grid.number_usd)


def airline_after(grid: SpaceTime, past: Past) -> Airline:
    """The airline as the `past` has left it."""
    return airline(grid)._replace(
        aircraft=records(AIRCRAFT, *past.fleet),
        flown=crew_rows(grid)[past.flown.arcs],
        stays=stay_rows(grid.parked * (np.arange(grid.ticks + 1) >= past.tick)),
        locks=int(np.count_nonzero(grid.departure[grid.locked] >= past.tick)),
    )


@per_network
def crew_rows(grid: SpaceTime) -> Records:
    """STAFFED, by arc."""
    if grid.priced is not grid:
        return crew_rows(grid.priced)
    return records(STAFFED, grid.service, grid.departure, 0 * grid.service, grid.late_crew_usd)


@per_network
def arc_rows(grid: SpaceTime) -> Records:
    """ARC, by arc."""
    if grid.priced is not grid:
        return arc_rows(grid.priced)
    own = slice(grid.arcs)
    places = grid.kind, grid.leg, grid.origin, grid.destination, grid.departure, grid.arrival
    costs = grid.fixed_usd, grid.variable_usd_kg, grid.carriage_usd_kg[own], grid.crew_usd, grid.late_crew_usd
    shares = 1 / grid.payload_kg[grid.kind, grid.leg], 1 / grid.volume_m3[grid.kind]
    limits = (gauge.limits[own] for gauge in capacity(grid))
    return records(ARC, *places, *costs, *shares, *limits)


def records(dtype: np.dtype, *columns: Ints | Floats) -> Records:
    table = np.empty(len(columns[0]), dtype)
    for name, column in zip(dtype.names or (), columns, strict=True):
        table[name] = column
    return table


def _legs(grid: SpaceTime) -> Records:
    by_weight, by_volume = capacity(grid)
    kg = grid.payload_kg
    m3 = grid.volume_m3[:, None]
    holds = ROOM * kg, ROOM * m3, by_weight.limit(kg), by_volume.limit(m3)
    columns = np.broadcast_arrays(grid.leg_origin, grid.leg_destination, grid.service_ticks, *holds)
    return records(LEG, *map(np.ravel, columns)).reshape(kg.shape)


def _departures(grid: SpaceTime) -> Records:
    cells = grid.kind, grid.leg, grid.departure
    departures = np.zeros(grid.arc_at.shape, DEPARTURE)
    departures["arc"] = grid.arc_at
    for name in ("fixed_usd", "carriage_usd_kg", "crew_usd", "late_crew_usd", "number"):
        departures[name][cells] = getattr(grid, name)[: grid.arcs]
    _mark_slots(grid, departures)
    return departures


def _mark_slots(grid: SpaceTime, departures: Records) -> None:
    """Fill in which departures are locked, and which are open."""
    departures["locked"] = np.isin(grid.arc_at, grid.locked)
    is_open = np.append(grid.open, False)[grid.arc_at]
    ticks = np.arange(grid.ticks + 1)
    departures["next_slot"] = np.minimum.accumulate(np.where(is_open, ticks, grid.ticks + 1)[..., ::-1], 2)[..., ::-1]
    departures["last_slot"] = np.maximum.accumulate(np.where(is_open, ticks, -1), 2)


def _toward(grid: SpaceTime) -> Ints:
    toward = np.full(grid.fastest_by_type.shape, -1)
    for first_leg, ticks, fastest in zip(toward, grid.flyable_ticks, grid.fastest_by_type, strict=True):
        for leg in np.argsort(ticks, kind="stable"):  # the longest leg wins a tie: it has the fewest stops
            origin = grid.leg_origin[leg]
            onward = ticks[leg] + fastest[grid.leg_destination[leg]]
            first_leg[origin, np.isfinite(onward) & (onward == fastest[origin])] = leg
    return toward
