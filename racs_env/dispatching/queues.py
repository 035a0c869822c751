"""The forecast cargo that waits on each leg, and what a flight would take of it.

It is an estimate: items are divisible, and have their mean size. One that has no direct leg waits on every leg of its
fastest path, with its income split by time. A flight first takes what waits for its own leg, best-paying first. Then it
takes *connecting* cargo, which its *feeders* could have brought in the room that they had to spare.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from racs_env.annealer.jit import Records, allocating, compiled, inlined, spliced
from racs_env.dispatching.chart import Chart
from racs_env.dispatching.rows import DEAR_KG, KG, MEAN, SD_KG, SHARED_SD_KG, USD, Rows

FEEDERS = 3  # how many of the last flights into an airport may feed one that leaves it
FULL = 1e-6  # less room than this is none
NO_FEEDER = -1


class Haul(NamedTuple):
    """What a flight would carry. Money is income less variable cost, and loads are shares of its hold."""

    usd: float
    connecting_usd: float  # a part of `usd`
    load: float


class Queue(NamedTuple):
    """What waits for a flight's own leg, however much that is."""

    load: float
    load_sd: float
    usd: float
    slack_ticks: float  # the mean time, by income, for which that cargo could still wait
    coming_usd: float  # is ready later
    coming_ticks: float  # the mean time until then


@allocating
def stock(chart: Chart, rows: Rows, row: int) -> None:
    """Lay out a row's items as parcels."""
    windows, amounts, first, episode = rows.windows[row], rows.amounts[row], rows.first_parcel[row], rows.episodes[row]
    episode.views = 2 if rows.late_crews[row, 1] > 0 else 1
    first[:] = 0
    booked = np.flatnonzero(amounts[KG] > 0)
    usd_kg = np.empty(len(booked))
    for place, i in enumerate(booked):
        usd_kg[place] = amounts[USD, i] / amounts[KG, i]
        for leg in chart.paths[windows[0, i], windows[1, i]]:
            if leg >= 0:
                first[leg] += 1
    for leg in range(1, len(first)):
        first[leg] += first[leg - 1]

    total_usd_kg = 0.0
    for place in np.argsort(usd_kg, kind="mergesort"):  # the worst first, since each leg is filled from its end
        i = booked[place]
        path = chart.paths[windows[0, i], windows[1, i]]
        whole = before = 0
        for leg in path:
            whole += chart.leg_ticks[leg] if leg >= 0 else 0
        for leg in path:
            if leg < 0:
                break
            first[leg] -= 1
            ticks = chart.leg_ticks[leg]
            total_usd_kg += usd_kg[place] * ticks / whole
            for view in range(episode.views):
                parcel, own = rows.parcels[row, view, first[leg]], amounts[DEAR_KG * view :]
                parcel.ready, parcel.due = windows[2, i] + before, windows[3, i] - (whole - before - ticks)
                parcel.left, parcel.kg, parcel.m3, parcel.usd = 1.0, own[0, i], own[1, i], own[2, i] * ticks / whole
                parcel.shared_sd = min(amounts[SHARED_SD_KG, i], amounts[SD_KG, i])
                parcel.own_variance = amounts[SD_KG, i] ** 2 - parcel.shared_sd**2
            before += ticks
    episode.unit_usd = total_usd_kg / first[-1] * chart.most_kg if total_usd_kg > 0 else 1.0


@spliced
def parcels_of(rows: Rows, row: int, view: int, leg: int) -> Records:
    return rows.parcels[row, view, rows.first_parcel[row, leg] : rows.first_parcel[row, leg + 1]]


@inlined
def fill(
    parcels: Records, first: Any, last: Any, usd_kg: float, first_room: float, last_room: float, commit: bool
) -> tuple[float, float, float]:
    """Send parcels on the flights `first` and `last`, which may be one. Returns their margin, and both rooms."""
    usd = 0.0
    for p in range(len(parcels)):
        parcel = parcels[p]
        gain = parcel.usd - parcel.kg * usd_kg
        if (parcel.left > 0) & (parcel.ready <= first.departure) & (last.arrival <= parcel.due) & (gain > 0):
            first_size = max(parcel.kg * first.per_kg, parcel.m3 * first.per_m3)
            last_size = max(parcel.kg * last.per_kg, parcel.m3 * last.per_m3)
            taken = min(parcel.left, first_room / first_size, last_room / last_size)
            usd += taken * gain
            first_room, last_room = first_room - taken * first_size, last_room - taken * last_size
            if commit:
                parcel.left -= taken
            if min(first_room, last_room) < FULL:
                break
    return usd, first_room, last_room


@inlined
def connect(
    chart: Chart, rows: Rows, row: int, view: int, feeder: Any, flight: Any, spare: float, room: float, commit: bool
) -> tuple[float, float, float]:
    """`fill`, with the cargo from the feeder's origin to the flight's destination."""
    leg = chart.leg_between[feeder.origin, flight.destination]
    if leg < 0 or min(spare, room) < FULL or feeder.arrival > flight.departure:
        return 0.0, spare, room
    return fill(parcels_of(rows, row, view, leg), feeder, flight, feeder.usd_kg + flight.usd_kg, spare, room, commit)


@inlined
def haul(chart: Chart, rows: Rows, row: int, view: int, arc: int, feeder: int, spare: float, commit: bool) -> Haul:
    """Load a flight. `feeder` is an arc that is only being considered, with `spare` room; or NO_FEEDER."""
    flight = chart.flights[arc]
    direct, room, _ = fill(parcels_of(rows, row, view, flight.leg), flight, flight, flight.usd_kg, 1.0, 1.0, commit)
    connecting, fed_from = 0.0, 0  # one feeder from each airport, so that no parcel is counted twice
    if feeder != NO_FEEDER:
        connecting, _, room = connect(chart, rows, row, view, chart.flights[feeder], flight, spare, room, False)
        fed_from = 1 << (chart.flights[feeder].origin & 63)
    f = rows.latest[row, flight.origin]
    for _ in range(FEEDERS):
        if f < 0 or room < FULL:
            break
        inbound = chart.flights[rows.flown[row, f]]
        if not fed_from & (1 << (inbound.origin & 63)):
            usd, spare, room = connect(chart, rows, row, view, inbound, flight, rows.room[row, view, f], room, commit)
            connecting += usd
            fed_from |= (usd > 0) << (inbound.origin & 63)
            if commit:
                rows.room[row, view, f] = spare
        f = rows.earlier[row, f]
    return Haul(direct + connecting, connecting, 1 - room)


@compiled
def carry(chart: Chart, rows: Rows, row: int, arc: int) -> float:
    """Record a flight and take its load off the queues. Returns its mean margin after all costs."""
    episode, flight, usd = rows.episodes[row], chart.flights[arc], 0.0
    f = episode.flights
    for view in range(episode.views):
        carried = haul(chart, rows, row, view, arc, NO_FEEDER, 0.0, True)
        rows.room[row, view, f] = 1 - carried.load
        usd = carried.usd if view == MEAN else usd
    rows.flown[row, f], rows.earlier[row, f] = arc, rows.latest[row, flight.destination]
    rows.latest[row, flight.destination], episode.flights = f, f + 1
    return usd - flight.fixed_usd - flight.crew_usd


@inlined
def queue(chart: Chart, rows: Rows, row: int, view: int, arc: int) -> Queue:
    flight = chart.flights[arc]
    parcels = parcels_of(rows, row, view, flight.leg)
    load = variance = shared = usd = slack = coming = until = 0.0
    for p in range(len(parcels)):
        parcel = parcels[p]
        spare, early = parcel.due - flight.arrival, parcel.ready - flight.departure
        now, later = parcel.left * ((early <= 0) & (spare >= 0)), parcel.left * ((early > 0) & (spare >= early))
        load += now * max(parcel.kg * flight.per_kg, parcel.m3 * flight.per_m3)
        variance, shared = variance + now * parcel.own_variance, shared + now * parcel.shared_sd
        usd, slack = usd + now * parcel.usd, slack + now * parcel.usd * spare
        coming, until = coming + later * parcel.usd, until + later * parcel.usd * early
    load_sd = math.sqrt(variance + shared * shared) * flight.per_kg
    return Queue(load, load_sd, usd, slack / max(usd, 1e-9), coming, until / max(coming, 1e-9))
