"""Whose turn it is, and what it may do. One aircraft at a time leaves or waits."""

from racs_env.envs.dispatching.chart import Chart
from racs_env.envs.dispatching.positioning import NO, UNSURE, adopt, can_leave, postpone, survey
from racs_env.envs.dispatching.queues import carry, stock
from racs_env.envs.dispatching.rows import WAIT, Rows
from racs_env.problem.spacetime import Floats, Ints, Mask
from racs_env.recovery.annealer.jit import Records, compiled, entry_point, inlined
from racs_env.recovery.annealer.reference import reference_to


@entry_point
def begin_episodes(whole_chart: Chart, whole_rows: Rows, which: Ints) -> None:
    """Start the rows `which`, whose cargo, flight numbers and positioning have been filled in."""
    chart = reference_to(whole_chart)
    rows = reference_to(whole_rows)
    for row in which:
        stock(chart, rows, row)
        rows.episodes[row].current = rows.episodes[row].flights = 0
        rows.latest[row] = -1
        rows.last_departure[row] = -1
        for a in range(len(chart.fleet)):
            aircraft = rows.aircraft[row, a]
            aircraft.kind = chart.fleet[a, 0]
            aircraft.airport = chart.fleet[a, 1]
            aircraft.free = chart.fleet[a, 2]
        advance(chart, rows, row)


@entry_point
def take_turns(whole_chart: Chart, whole_rows: Rows, which: Ints, actions: Ints, margins: Floats, over: Mask) -> None:
    """Play an allowed action in each of the rows `which`. The other arrays are by row."""
    chart = reference_to(whole_chart)
    rows = reference_to(whole_rows)
    for row in which:
        episode = rows.episodes[row]
        margins[row] = 0.0
        if len(chart.fleet) and rows.aircraft[row, episode.current].free < chart.ticks:
            arc = -1 if actions[row] == WAIT else departure(chart, rows, row, actions[row] - 1)
            episode.lost = chart.is_bound and not adopt(chart, rows, row, arc)
            if episode.lost:
                continue
            if arc < 0:
                wait(rows.aircraft[row], episode.current)
            else:
                margins[row] = fly(chart, rows, row, arc)
        over[row] = not advance(chart, rows, row)


@inlined
def fly(chart: Chart, rows: Rows, row: int, arc: int) -> float:
    """Returns the flight's mean margin."""
    aircraft = rows.aircraft[row, rows.episodes[row].current]
    flight = chart.flights[arc]
    margin = carry(chart, rows, row, arc)
    if chart.number_usd:
        rows.numbered[row, chart.number[arc]] = True
    rows.last_departure[row, flight.leg] = flight.departure
    aircraft.airport = flight.destination
    aircraft.free = flight.arrival
    return margin


@inlined
def departure(chart: Chart, rows: Rows, row: int, to: int) -> int:
    """The arc on which the current aircraft can leave for an airport now, or −1."""
    aircraft = rows.aircraft[row, rows.episodes[row].current]
    leg = chart.leg_between[aircraft.airport, to]
    if leg < 0 or rows.last_departure[row, leg] == aircraft.free:
        return -1
    arc = chart.next_arc[aircraft.kind, leg, aircraft.free]
    return arc if arc >= 0 and chart.flights[arc].departure == aircraft.free else -1


@compiled
def wait(fleet: Records, current: int) -> None:
    """Its twins wait too: had one of them left instead, the schedule would be the same."""
    kind = fleet[current].kind
    airport = fleet[current].airport
    tick = fleet[current].free
    for a in range(len(fleet)):
        aircraft = fleet[a]
        aircraft.free += aircraft.kind == kind and aircraft.airport == airport and aircraft.free == tick


@compiled
def advance(chart: Chart, rows: Rows, row: int) -> bool:
    """Go on to the next aircraft that can leave, and say whether there is one. Others wait without being asked."""
    fleet = rows.aircraft[row]
    while len(fleet):
        first = 0
        for a in range(1, len(fleet)):
            if fleet[a].free < fleet[first].free:
                first = a
        if fleet[first].free >= chart.ticks:
            break
        rows.episodes[row].current = first
        has_flight = False
        rows.allowed[row, WAIT] = True
        for to in range(len(chart.leg_between)):
            rows.allowed[row, 1 + to] = departure(chart, rows, row, to) >= 0
            has_flight |= rows.allowed[row, 1 + to]
        if has_flight and (not chart.is_bound or narrow(chart, rows, row)):
            return True
        wait(fleet, first)
    for action in range(rows.allowed.shape[1]):
        rows.allowed[row, action] = action == WAIT
    return False


@inlined
def narrow(chart: Chart, rows: Rows, row: int) -> bool:
    """Mask the actions after which the schedule surely cannot be completed, and say whether a flight is left."""
    survey(chart, rows, row)
    has_flight = False
    for to in range(len(chart.leg_between)):
        if rows.allowed[row, 1 + to]:
            has_flight |= allow(rows, row, 1 + to, can_leave(chart, rows, row, departure(chart, rows, row, to)))
    if has_flight:
        allow(rows, row, WAIT, postpone(chart, rows, row))
    return has_flight


@inlined
def allow(rows: Rows, row: int, action: int, verdict: int) -> bool:
    rows.allowed[row, action] = verdict != NO
    rows.unsure[row, action] = verdict == UNSURE
    return verdict != NO
