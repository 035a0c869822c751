"""What the agent sees. Money is in units of a mean full load's income, loads in holds, and times in days."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from racs_env.envs.dispatching.chart import Chart
from racs_env.envs.dispatching.queues import find_ways, first_stage_usd, haul, pencil_in, queue
from racs_env.envs.dispatching.rows import DEAR, MEAN, WAIT, Rows
from racs_env.envs.dispatching.turns import departure
from racs_env.recovery.annealer.jit import compiled, entry_point, inlined
from racs_env.recovery.annealer.reference import reference_to

Singles = NDArray[np.float32]

LIMIT = 5.0  # every feature is clipped to ± this
LOOKAHEAD_DAYS = 2.0  # longer times all look the same, so that a long horizon shows nothing that a short one does not

FEATURES = (
    *("open", "delay", "duration", "time_left", "rivals", "rivals_free"),
    *("fixed_cost", "crew_cost", "late_crew_cost", "late_crew_cost_sd"),
    *("waiting_load", "waiting_load_sd", "slack", "coming_in", "connecting"),
    *("margin", "load", "waiting", "coming"),
    *("dear_margin", "dear_load", "dear_waiting", "dear_coming"),
)
CONTEXT = "time_left", "payload", "aircraft_per_airport", "late_crew_factor", "late_crew_factor_sd"

OPEN, DELAY, DURATION, TIME_LEFT, RIVALS, RIVALS_FREE = range(6)
FIXED_COST, CREW_COST, LATE_CREW_COST, LATE_CREW_COST_SD = range(6, 10)
WAITING_LOAD, WAITING_LOAD_SD, SLACK, COMING_IN, CONNECTING = range(10, 15)
MARGIN, LOAD, WAITING, COMING = range(15, 19)
BY_VIEW = 4  # the dear view's features follow the mean one's


@entry_point
def show(
    whole_chart: Chart, whole_rows: Rows, flights: Singles, onward: Singles, airport: Singles, context: Singles
) -> None:
    """Fill in every row's observation. The arrays come as zeros, which is all that a finished row shows."""
    chart = reference_to(whole_chart)
    rows = reference_to(whole_rows)
    for row in range(len(rows.episodes)):
        if rows.allowed[row, WAIT + 1 :].any():
            aircraft = rows.aircraft[row, rows.episodes[row].current]
            airport[row, aircraft.airport] = 1
            context[row, 0] = days(chart, chart.ticks - aircraft.free)
            context[row, 1] = chart.payload_kg[aircraft.kind] / chart.most_kg
            context[row, 2] = clipped(len(chart.fleet) / airport.shape[1])
            context[row, 3] = clipped(rows.late_crews[row, 0])
            context[row, 4] = clipped(rows.late_crews[row, 1])
            show_choices(chart, rows, row, flights[row], onward[row])


@compiled
def show_choices(chart: Chart, rows: Rows, row: int, flights: Singles, onward: Singles) -> None:
    aircraft = rows.aircraft[row, rows.episodes[row].current]
    airports = len(onward)
    kind = aircraft.kind
    here = aircraft.airport
    now = aircraft.free
    if rows.allowed[row, WAIT]:
        show_times(chart, rows, row, flights[WAIT], now, now, now + 1, here)
    find_ways(chart, rows, row, rows.latest[row, here])
    for to in range(airports):
        if rows.allowed[row, 1 + to]:
            show_flight(chart, rows, row, flights[1 + to], departure(chart, rows, row, to), now)
    for stop in range(airports):
        feeder = rows.latest[row, stop]
        seen = flights[1 + stop]
        if rows.allowed[row, 1 + stop]:
            feeder = pencil_in(chart, rows, row, departure(chart, rows, row, stop))
            rows.room[row, MEAN, feeder] = 1 - seen[LOAD]
            rows.room[row, DEAR, feeder] = 1 - seen[LOAD + BY_VIEW]
        find_ways(chart, rows, row, feeder)
        there = now + (1 if stop == here else chart.reach[kind, here, stop])
        for to in range(airports if there < chart.ticks else 0):
            leg = chart.leg_between[stop, to]
            if leg >= 0 and chart.next_arc[kind, leg, there] >= 0:
                arc = chart.next_arc[kind, leg, there]
                show_flight(chart, rows, row, onward[stop, to], arc, there)


@compiled
def show_flight(chart: Chart, rows: Rows, row: int, seen: Singles, arc: int, since: int) -> None:
    """`since` is when the aircraft could be at the flight's origin."""
    flight = chart.flights[arc]
    episode = rows.episodes[row]
    per_usd = 1 / episode.unit_usd
    crew_usd = first_stage_usd(chart, rows, row, arc)
    show_times(chart, rows, row, seen, since, flight.departure, flight.arrival, flight.destination)
    seen[FIXED_COST] = clipped(flight.fixed_usd * per_usd)
    seen[CREW_COST] = clipped(crew_usd * per_usd)
    seen[LATE_CREW_COST] = clipped(flight.late_crew_usd * rows.late_crews[row, 0] * per_usd)
    seen[LATE_CREW_COST_SD] = clipped(flight.late_crew_usd * rows.late_crews[row, 1] * per_usd)
    for view in range(episode.views):
        carried = haul(chart, rows, row, view, arc, False)
        waiting = queue(chart, rows, row, view, arc)
        own = BY_VIEW * view
        seen[own + MARGIN] = clipped((carried.usd - flight.fixed_usd - crew_usd) * per_usd)
        seen[own + LOAD] = carried.load
        seen[own + WAITING] = clipped(waiting.usd * per_usd)
        seen[own + COMING] = clipped(waiting.coming_usd * per_usd)
        if view == MEAN:
            seen[WAITING_LOAD] = clipped(waiting.load)
            seen[WAITING_LOAD_SD] = clipped(waiting.load_sd)
            seen[SLACK] = days(chart, waiting.slack_ticks)
            seen[COMING_IN] = days(chart, waiting.coming_ticks)
            seen[CONNECTING] = clipped(carried.connecting_usd * per_usd)
    if episode.views <= DEAR:
        for feature in range(MARGIN, MARGIN + BY_VIEW):
            seen[feature + BY_VIEW] = seen[feature]


@inlined
def show_times(chart: Chart, rows: Rows, row: int, seen: Singles, since: int, start: int, end: int, to: int) -> None:
    """Of a flight or a wait; and the other aircraft that are where it ends, or bound there."""
    seen[OPEN] = 1
    seen[DELAY] = days(chart, start - since)
    seen[DURATION] = days(chart, end - start)
    seen[TIME_LEFT] = days(chart, chart.ticks - end)
    rivals = 0
    first_free = chart.ticks
    for a in range(len(chart.fleet)):
        other = rows.aircraft[row, a]
        there = (other.airport == to) & (a != rows.episodes[row].current)
        rivals = rivals + there
        first_free = min(first_free, other.free if there else chart.ticks)
    seen[RIVALS] = clipped(rivals)
    seen[RIVALS_FREE] = days(chart, first_free - end) if rivals else 0.0


@inlined
def days(chart: Chart, ticks: Any) -> float:
    return max(-LOOKAHEAD_DAYS, min(ticks * chart.days_a_tick, LOOKAHEAD_DAYS))


@inlined
def clipped(feature: float) -> float:
    return max(-LIMIT, min(feature, LIMIT))
