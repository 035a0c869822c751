"""Whose turn it is, and what it may do. One aircraft at a time leaves or waits."""

from racs_env.envs.dispatching.chart import Chart
from racs_env.envs.dispatching.homing import NO, UNSURE, YES, can_get_home
from racs_env.envs.dispatching.queues import carry, stock
from racs_env.envs.dispatching.rows import WAIT, Rows
from racs_env.problem.spacetime import Floats, Ints, Mask
from racs_env.recovery.annealer.jit import Records, compiled, copy_into, entry_point, inlined
from racs_env.recovery.annealer.reference import reference_to


@entry_point
def begin_episodes(whole_chart: Chart, whole_rows: Rows, which: Ints) -> None:
    """Start the rows `which`, whose windows, amounts and late crews have been filled in."""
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
        margins[row] = 0.0
        if actions[row] != WAIT:
            aircraft = rows.aircraft[row, rows.episodes[row].current]
            arc = departure(chart, rows, row, actions[row] - 1)
            flight = chart.flights[arc]
            margins[row] = carry(chart, rows, row, arc)
            rows.last_departure[row, flight.leg] = flight.departure
            aircraft.airport, aircraft.free = flight.destination, flight.arrival
        elif len(chart.fleet) and rows.aircraft[row, rows.episodes[row].current].free < chart.ticks:
            wait(rows.aircraft[row], rows.episodes[row].current)
        over[row] = not advance(chart, rows, row)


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
        can_leave = False
        for action in range(rows.allowed.shape[1] - 1, -1, -1):  # the wait last, and only if there is a choice
            arc = -1 if action == WAIT else departure(chart, rows, row, action - 1)
            rows.allowed[row, action] = rows.unsure[row, action] = False
            if arc >= 0 or (action == WAIT and can_leave):
                can_leave |= allow(chart, rows, row, action, arc)
        if can_leave:
            return True
        wait(fleet, first)
    for action in range(rows.allowed.shape[1]):
        rows.allowed[row, action] = action == WAIT
        rows.unsure[row, action] = False
    return False


@inlined
def allow(chart: Chart, rows: Rows, row: int, action: int, arc: int) -> bool:
    """Allow an action, whose `arc` is −1 for a wait, unless the fleet would surely miss its end positions after it."""
    verdict = YES
    if len(chart.homes):
        current = rows.episodes[row].current
        copy_into(rows.trial_fleet, rows.aircraft[row])
        if arc < 0:
            wait(rows.trial_fleet, current)
        else:
            rows.trial_fleet[current].airport = chart.flights[arc].destination
            rows.trial_fleet[current].free = chart.flights[arc].arrival
        verdict = can_get_home(chart, rows, row, arc)
    rows.allowed[row, action] = verdict != NO
    rows.unsure[row, action] = verdict == UNSURE
    return verdict != NO
