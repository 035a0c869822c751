"""The state of many episodes. Every array has a row for each."""

from typing import NamedTuple

import numpy as np

from racs_env.envs.dispatching.chart import Chart
from racs_env.problem.spacetime import Floats, Ints, Mask
from racs_env.recovery.annealer.jit import Records

WAIT = 0  # action 1 + j flies to airport j
MEAN, DEAR = VIEWS = range(2)  # of demand: see `Risk`
KG, M3, USD, DEAR_KG, DEAR_M3, DEAR_USD, SD_KG, SHARED_SD_KG = AMOUNTS = range(8)

EPISODE = np.dtype(
    [
        ("current", "i8"),  # the aircraft to decide for
        ("flights", "i8"),  # how many have left
        ("positioning", "i8"),  # how many flights the row has of those
        ("lost", "?"),  # its action has not been played, since only a full flow can find new positioning for it
        ("views", "i8"),  # 1 if late crews have one price, so that the dear view is the mean one
        ("unit_usd", "f8"),  # the income of a mean full load
    ],
    align=True,
)
AIRCRAFT = np.dtype([("kind", "i8"), ("airport", "i8"), ("free", "i8")], align=True)
# A flight that, with the others, would complete the schedule. If it is `needed`, every completion has it.
POSITIONING = np.dtype([("arc", "i8"), ("needed", "?")], align=True)
# An airport's ticks, in a search for positioning flights.
CALL = np.dtype(
    [
        ("first", "i8"),  # at which a flight may be added there
        ("last", "i8"),  # the search's label
        ("searched", "i8"),  # the label up to which the flights to there have been tried
        ("sure", "i8"),  # the current aircraft can land there until then, on the slots that are free…
        ("possible", "i8"),  # …and perhaps until then, if rivals give way
    ],
    align=True,
)
# An item on one leg of its way.
PARCEL = np.dtype(
    [
        ("origin", "i4"),
        ("ready", "i4"),
        ("due", "i4"),  # at the leg's end
        ("left", "f8"),  # the share of it that still waits
        *((name, "f8") for name in ("kg", "m3", "usd", "own_variance", "shared_sd")),
    ],
    align=True,
)
# One or two flown flights, by which cargo could have come to an airport.
WAY = np.dtype(
    [
        *((name, "i4") for name in ("first", "last", "departure", "arrival")),
        *((name, "f8") for name in ("usd_kg", "share_per_kg", "share_per_m3")),
    ],
    align=True,
)
WAYS = 12  # from one airport, at most


class Rows(NamedTuple):
    episodes: Records  # EPISODE
    aircraft: Records  # AIRCRAFT, by aircraft: it is at `airport`, or bound there, and can leave from tick `free` on
    allowed: Mask  # by action
    unsure: Mask  # by action: it is allowed so far, but only a flow can tell whether the schedule can be completed
    flown: Ints  # the arcs, in the order of their choice
    room: Floats  # by view and flown flight: the share of its hold that is free
    earlier: Ints  # by flown flight: the one before it to the same airport, or −1
    feeder: Ints  # by flown flight: the last one before it to its origin, or −1
    latest: Ints  # by airport: the last flown flight to it, or −1
    last_departure: Ints  # by leg: a tick, or −1
    numbered: Mask  # by flight number: is it paid for? A locked flight's is from the start
    positioning: Records  # POSITIONING
    spare: Ints  # by type, airport and tick: the aircraft on the ground above `SpaceTime.least`, with that positioning
    windows: Ints  # by field of `Windows`, and item
    amounts: Floats  # by AMOUNTS and item
    late_crews: Floats  # the mean of their factor, and its deviation
    parcels: Records  # PARCEL, by view. Those for one airport are together, in the order of loading
    first_parcel: Ints  # by airport, and one more
    # Scratch, without rows:
    ways: Records  # WAY, by the airport that they start from
    way_count: Ints
    trial_room: Floats
    calls: Records  # CALL, by airport
    via: Ints  # by airport and tick: the first step from there to where the search began


def some_rows(rows: Rows, which: slice) -> Rows:
    """A view with scratch of its own, for one thread."""
    scratch = Rows._fields.index("ways")
    return Rows._make(each[which] if i < scratch else each.copy() for i, each in enumerate(rows))


def new_rows(chart: Chart, count: int, items: int, most_flights: int) -> Rows:
    airports = len(chart.leg_between)
    legs = len(chart.leg_ticks)
    hops = chart.paths.shape[2]
    ticks = chart.ticks + 1 if chart.is_bound else 0

    def table(dtype: np.dtype | type, *shape: int) -> np.ndarray:
        return np.zeros((count, *shape), dtype)

    return Rows(
        episodes=table(EPISODE),
        aircraft=table(AIRCRAFT, len(chart.fleet)),
        allowed=table(bool, 1 + airports),
        unsure=table(bool, 1 + airports),
        flown=table(np.int64, most_flights),
        room=table(float, len(VIEWS), most_flights),
        earlier=table(np.int64, most_flights),
        feeder=table(np.int64, most_flights),
        latest=table(np.int64, airports),
        last_departure=table(np.int64, legs),
        numbered=table(bool, chart.number.max(initial=0) + 1 if chart.number_usd else 0),
        positioning=table(POSITIONING, 2 * most_flights if chart.is_bound else 0),  # a cycle may add before it drops
        spare=table(np.int64, len(chart.end), airports, ticks),
        windows=table(np.int64, 4, items),
        amounts=table(float, len(AMOUNTS), items),
        late_crews=table(float, 2),
        parcels=table(PARCEL, len(VIEWS), items * hops),
        first_parcel=table(np.int64, airports + 1),
        ways=np.zeros((airports, WAYS), WAY),
        way_count=np.zeros(airports, np.int64),
        trial_room=np.zeros(most_flights),
        calls=np.zeros(airports, CALL),
        via=np.zeros((airports, ticks), np.int64),
    )
