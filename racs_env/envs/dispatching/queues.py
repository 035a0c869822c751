"""The forecast cargo that waits for each airport, and what a flight would take of it.

It is an estimate: items are divisible, and have their mean size. One that has no direct leg waits on every leg of its
fastest path, with its income split by time. A flight takes the cargo for its destination in a fixed order: what is due
first, and of that the best-paying. Cargo that waits elsewhere is *connecting*. It is taken if one or two *feeders*,
flights that were chosen earlier, could have brought it. Where they are full, it pays for what it would push off.
Partner flights take nothing.
"""

import math
from typing import NamedTuple

import numpy as np

from racs_env.envs.dispatching.chart import Chart
from racs_env.envs.dispatching.rows import DEAR_KG, KG, MEAN, SD_KG, SHARED_SD_KG, USD, Rows
from racs_env.recovery.annealer.jit import allocating, compiled, inlined

FEEDERS = 5  # how many of the last flights into an airport may feed one that leaves it
TOLL = 0.3  # for a full hold of what is pushed off a feeder, in units of a mean full load's income
FULL = 1e-6  # less room than this is none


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
    windows = rows.windows[row]
    amounts = rows.amounts[row]
    first = rows.first_parcel[row]
    episode = rows.episodes[row]
    episode.views = 2 if rows.late_crews[row, 1] > 0 else 1
    first[:] = 0
    booked = np.flatnonzero(amounts[KG] > 0)
    whole = np.zeros(len(booked), np.int64)
    priority = np.empty(len(booked))
    total_usd_kg = 0.0
    for place, i in enumerate(booked):
        for leg in chart.paths[windows[0, i], windows[1, i]]:
            if leg >= 0:
                first[chart.leg_destination[leg]] += 1
                whole[place] += chart.leg_ticks[leg]
        usd_kg = amounts[USD, i] / amounts[KG, i]
        total_usd_kg += usd_kg if whole[place] else 0.0
        priority[place] = -windows[3, i] - 1 / (2 + usd_kg)
    for airport in range(1, len(first)):
        first[airport] += first[airport - 1]
    episode.unit_usd = total_usd_kg / first[-1] * chart.most_kg if total_usd_kg > 0 else 1.0

    for place in np.argsort(priority, kind="mergesort"):  # the last first, since each queue is filled from its end
        i = booked[place]
        before = 0
        origin = windows[0, i]
        for leg in chart.paths[windows[0, i], windows[1, i]]:
            if leg < 0:
                break
            to = chart.leg_destination[leg]
            ticks = chart.leg_ticks[leg]
            first[to] -= 1
            for view in range(episode.views):
                parcel = rows.parcels[row, view, first[to]]
                own = amounts[DEAR_KG * view :]
                parcel.origin = origin
                parcel.ready = windows[2, i] + before
                parcel.due = windows[3, i] - (whole[place] - before - ticks)
                parcel.left = 1.0
                parcel.kg = own[0, i]
                parcel.m3 = own[1, i]
                fee = own[0, i] * chart.transfer_usd_kg[origin] if before else 0.0
                parcel.usd = max(own[2, i] * ticks / whole[place] - fee, 0.0)
                parcel.shared_sd = min(amounts[SHARED_SD_KG, i], amounts[SD_KG, i])
                parcel.own_variance = amounts[SD_KG, i] ** 2 - parcel.shared_sd**2
            origin = to
            before = before + ticks


@inlined
def pencil_in(chart: Chart, rows: Rows, row: int, arc: int) -> int:
    """Write a flight into the first free place of `flown`, which is returned. It does not count as flown yet."""
    f = rows.episodes[row].flights
    flight = chart.flights[arc]
    rows.flown[row, f] = arc
    rows.earlier[row, f] = rows.latest[row, flight.destination]
    rows.feeder[row, f] = rows.latest[row, flight.origin]
    return f


@compiled
def find_ways(chart: Chart, rows: Rows, row: int, feeder: int) -> None:
    """List the ways into one airport, whose last flight is `feeder`. The ways to try first come last."""
    flown = rows.flown[row]
    earlier = rows.earlier[row]
    for origin in range(len(rows.way_count)):
        rows.way_count[origin] = 0
    for stops in range(2, 0, -1):
        f = feeder
        for _ in range(FEEDERS):
            if f < 0:
                break
            last = chart.flights[flown[f]]
            g = f if stops == 1 else rows.feeder[row, f]
            for _ in range(1 if stops == 1 else FEEDERS):
                if g < 0:
                    break
                first = chart.flights[flown[g]]
                in_time = g == f or (first.arrival <= last.departure and first.origin != last.destination)
                count = rows.way_count[first.origin]
                fits = count < rows.ways.shape[1] - (FEEDERS if stops == 2 else 0)
                if in_time and fits:
                    way = rows.ways[first.origin, count]
                    rows.way_count[first.origin] = count + 1
                    way.first = g
                    way.last = f
                    way.departure = first.departure
                    way.arrival = last.arrival
                    way.usd_kg = last.variable_usd_kg + chart.transfer_usd_kg[last.destination]
                    if g != f:
                        way.usd_kg += first.variable_usd_kg + chart.transfer_usd_kg[first.destination]
                    way.share_per_kg = max(first.share_per_kg, last.share_per_kg)
                    way.share_per_m3 = max(first.share_per_m3, last.share_per_m3)
                g = earlier[g]
            f = earlier[f]


@inlined
def haul(chart: Chart, rows: Rows, row: int, view: int, arc: int, commit: bool) -> Haul:
    """Load a flight, once the ways into its origin have been found."""
    flight = chart.flights[arc]
    parcels = rows.parcels[row, view]
    spare = rows.room[row, view]
    room = 1.0
    usd = 0.0
    connecting = 0.0
    toll_usd = TOLL * rows.episodes[row].unit_usd
    if not commit:
        for f in range(min(rows.episodes[row].flights + 1, len(spare))):
            rows.trial_room[f] = spare[f]
        spare = rows.trial_room
    for p in range(rows.first_parcel[row, flight.destination], rows.first_parcel[row, flight.destination + 1]):
        parcel = parcels[p]
        left = parcel.left
        gain = parcel.usd - parcel.kg * flight.variable_usd_kg
        if not (left > 0) & (parcel.ready <= flight.departure) & (flight.arrival <= parcel.due) & (gain > 0):
            continue
        size = max(parcel.kg * flight.share_per_kg, parcel.m3 * flight.share_per_m3)
        if parcel.origin == flight.origin:
            taken = min(left, room / size)
            usd = usd + taken * gain
            left = left - taken
            room = room - taken * size
        else:
            bumping = 0.0  # what it would gain on a way that is full
            for w in range(rows.way_count[parcel.origin] - 1, -1, -1):
                way = rows.ways[parcel.origin, w]
                free = min(spare[way.first], spare[way.last])
                net = gain - parcel.kg * way.usd_kg
                if (parcel.ready <= way.departure) & (way.arrival <= flight.departure) & (net > 0):
                    on_way = max(parcel.kg * way.share_per_kg, parcel.m3 * way.share_per_m3)
                    taken = min(left, room / size, free / on_way)
                    connecting = connecting + taken * net
                    left = left - taken
                    room = room - taken * size
                    spare[way.last] -= taken * on_way
                    spare[way.first] -= taken * on_way * (way.first != way.last)
                    if left <= 0:
                        break
                    full = (spare[way.last] < FULL) + ((way.first != way.last) & (spare[way.first] < FULL))
                    bumping = max(bumping, net - full * on_way * toll_usd)
            if left > 0 and bumping > 0:
                taken = min(left, room / size)
                connecting = connecting + taken * bumping
                left = left - taken
                room = room - taken * size
        if commit:
            parcel.left = left
        if room < FULL:
            break
    return Haul(usd + connecting, connecting, 1 - room)


@compiled
def carry(chart: Chart, rows: Rows, row: int, arc: int) -> float:
    """Record a flight and take its load off the queues. Returns its mean margin after all costs."""
    episode = rows.episodes[row]
    flight = chart.flights[arc]
    usd = 0.0
    f = pencil_in(chart, rows, row, arc)
    find_ways(chart, rows, row, rows.feeder[row, f])
    for view in range(episode.views):
        carried = haul(chart, rows, row, view, arc, True)
        rows.room[row, view, f] = 1 - carried.load
        usd = carried.usd if view == MEAN else usd
    rows.latest[row, flight.destination] = f
    episode.flights = f + 1
    return usd - flight.fixed_usd - first_stage_usd(chart, rows, row, arc)


@inlined
def first_stage_usd(chart: Chart, rows: Rows, row: int, arc: int) -> float:
    """A flight's crew, and its number unless that is paid for."""
    is_new = chart.number_usd > 0 and not rows.numbered[row, chart.number[arc]]
    return chart.flights[arc].crew_usd + (chart.number_usd if is_new else 0.0)


@inlined
def queue(chart: Chart, rows: Rows, row: int, view: int, arc: int) -> Queue:
    flight = chart.flights[arc]
    parcels = rows.parcels[row, view]
    load = variance = shared = usd = slack = coming = until = 0.0
    for p in range(rows.first_parcel[row, flight.destination], rows.first_parcel[row, flight.destination + 1]):
        parcel = parcels[p]
        if parcel.origin == flight.origin:
            spare = parcel.due - flight.arrival
            early = parcel.ready - flight.departure
            now = parcel.left * ((early <= 0) & (spare >= 0))
            later = parcel.left * ((early > 0) & (spare >= early))
            load += now * max(parcel.kg * flight.share_per_kg, parcel.m3 * flight.share_per_m3)
            variance = variance + now * parcel.own_variance
            shared = shared + now * parcel.shared_sd
            usd = usd + now * parcel.usd
            slack = slack + now * parcel.usd * spare
            coming = coming + later * parcel.usd
            until = until + later * parcel.usd * early
    load_sd = math.sqrt(variance + shared * shared) * flight.share_per_kg
    return Queue(load, load_sd, usd, slack / max(usd, 1e-9), coming, until / max(coming, 1e-9))
