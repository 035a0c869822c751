"""Can a fleet that is partway through its schedule still meet its end positions?

That is a flow problem, but two quick tests settle nearly every case. It cannot if the aircraft have no matching to the
end positions that each could reach alone. It can if they get there one after another, each on the slots that are left.
"""

from typing import Any

from racs_env.envs.dispatching.chart import Chart
from racs_env.envs.dispatching.rows import Rows
from racs_env.problem.spacetime import Ints
from racs_env.recovery.annealer.jit import Records, compiled, inlined

NO, YES, UNSURE = range(3)


@compiled
def can_get_home(chart: Chart, rows: Rows, row: int, leaving: int) -> int:
    """The verdict on `rows.trial_fleet`, which is the row's after the arc `leaving`, or after a wait if that is −1."""
    fleet = rows.trial_fleet
    if not match(chart, fleet, rows.matching, rows.homes):
        return NO
    taken = 0
    if leaving >= 0:
        rows.trial_arcs[0] = leaving
        taken = 1
    for home in range(len(chart.homes)):
        aircraft = fleet[rows.homes[home].holder]
        while aircraft.airport != chart.homes[home, 1]:
            arc = homeward_arc(chart, rows.last_departure[row], rows.trial_arcs[:taken], aircraft, home)
            if arc < 0:
                return UNSURE
            rows.trial_arcs[taken] = arc
            taken += 1
            aircraft.airport = chart.flights[arc].destination
            aircraft.free = chart.flights[arc].arrival
    return YES


@inlined
def match(chart: Chart, fleet: Records, matching: Records, homes: Records) -> bool:
    """Give each end position a `holder`, if that can be done. An aircraft that is there already comes first."""
    for a in range(len(fleet)):
        matching[a].home = -1
    for home in range(len(homes)):
        homes[home].holder = -1
        for a in range(len(fleet)):
            is_there = fleet[a].kind == chart.homes[home, 0] and fleet[a].airport == chart.homes[home, 1]
            if is_there and matching[a].home < 0:
                matching[a].home = home
                homes[home].holder = a
                break
    for home in range(len(homes)):
        if homes[home].holder < 0 and not augment(chart, fleet, matching, homes, home):
            return False
    return True


@inlined
def augment(chart: Chart, fleet: Records, matching: Records, homes: Records, vacant: int) -> bool:
    """Look for an augmenting path from a `vacant` end position, breadth first, and follow it."""
    for a in range(len(fleet)):
        matching[a].wanted_by = -1
    homes[0].queued = vacant
    done = 0
    queued = 1
    while done < queued:
        home = homes[done].queued
        done += 1
        for a in range(len(fleet)):
            in_time = fleet[a].free <= chart.last_call[home, fleet[a].airport]
            if matching[a].wanted_by < 0 and fleet[a].kind == chart.homes[home, 0] and in_time:
                matching[a].wanted_by = home
                if matching[a].home < 0:
                    hand_over(matching, homes, a)
                    return True
                homes[queued].queued = matching[a].home
                queued += 1
    return False


@inlined
def hand_over(matching: Records, homes: Records, a: int) -> None:
    """Each aircraft on the path, from `a` back, takes the end position that wants it."""
    while a >= 0:
        home = matching[a].wanted_by
        displaced = homes[home].holder
        matching[a].home = home
        homes[home].holder = a
        a = displaced


@inlined
def homeward_arc(chart: Chart, last_departure: Ints, taken: Ints, aircraft: Any, home: int) -> int:
    """The aircraft's first flight, on a free slot, to the airport from which `home` is nearest; or −1."""
    best = -1
    best_call = -1
    for to in range(len(chart.leg_between)):
        leg = chart.leg_between[aircraft.airport, to]
        if leg < 0 or chart.last_call[home, to] <= best_call:
            continue
        arc = chart.next_arc[aircraft.kind, leg, aircraft.free]
        while arc >= 0 and is_taken(chart, last_departure, taken, arc):
            arc = chart.next_arc[aircraft.kind, leg, chart.flights[arc].departure + 1]
        if arc >= 0 and chart.flights[arc].arrival <= chart.last_call[home, to]:
            best = arc
            best_call = chart.last_call[home, to]
    return best


@inlined
def is_taken(chart: Chart, last_departure: Ints, taken: Ints, arc: int) -> bool:
    """Whether a flown flight has its slot, or one of the arcs that are `taken` on trial."""
    flight = chart.flights[arc]
    for other in taken:
        if chart.flights[other].leg == flight.leg and chart.flights[other].departure == flight.departure:
            return True
    return last_departure[flight.leg] == flight.departure
