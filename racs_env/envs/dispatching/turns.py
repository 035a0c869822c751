"""Whose turn it is, and what it may do: the rules of `Dispatch` for a fleet without end positions."""

import numpy as np
from numpy.typing import NDArray

from racs_env.envs.dispatching.chart import Chart
from racs_env.envs.dispatching.dispatch import WAIT
from racs_env.envs.dispatching.queues import carry, stock
from racs_env.envs.dispatching.rows import Rows
from racs_env.problem.spacetime import Floats, Ints
from racs_env.recovery.annealer.jit import compiled, entry_point, inlined


@entry_point
def begin_episodes(chart: Chart, rows: Rows, which: Ints) -> None:
    """Start the rows `which`, whose windows, amounts and late crews have been filled in."""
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
def take_turns(chart: Chart, rows: Rows, which: Ints, actions: Ints, margins: Floats, over: NDArray[np.bool_]) -> None:
    """Play an allowed action in each of the rows `which`. The other arrays are by row."""
    for row in which:
        margins[row] = 0.0
        if actions[row] != WAIT:
            aircraft = rows.aircraft[row, rows.episodes[row].current]
            arc = departure(chart, rows, row, actions[row] - 1)
            flight = chart.flights[arc]
            margins[row] = carry(chart, rows, row, arc)
            rows.last_departure[row, flight.leg] = flight.departure
            aircraft.airport, aircraft.free = flight.destination, flight.arrival
        elif len(chart.fleet):
            wait(rows, row)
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
def wait(rows: Rows, row: int) -> None:
    """Its twins wait too: had one of them left instead, the schedule would be the same."""
    current = rows.aircraft[row, rows.episodes[row].current]
    kind = current.kind
    airport = current.airport
    tick = current.free
    for a in range(rows.aircraft.shape[1]):
        aircraft = rows.aircraft[row, a]
        aircraft.free += aircraft.kind == kind and aircraft.airport == airport and aircraft.free == tick


@compiled
def advance(chart: Chart, rows: Rows, row: int) -> bool:
    """Go on to the next aircraft that can leave, and say whether there is one."""
    allowed = rows.allowed[row]
    fleet = rows.aircraft[row]
    episode = rows.episodes[row]
    for action in range(len(allowed)):
        allowed[action] = action == WAIT
    while len(fleet):
        episode.current = 0
        for a in range(1, len(fleet)):
            if fleet[a].free < fleet[episode.current].free:
                episode.current = a
        if fleet[episode.current].free >= chart.ticks:
            break
        can_leave = False
        for to in range(len(allowed) - 1):
            allowed[1 + to] = departure(chart, rows, row, to) >= 0
            can_leave |= allowed[1 + to]
        if can_leave:
            return True
        wait(rows, row)
    return False
