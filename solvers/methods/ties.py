"""Schedules that differ only in timing can be worth the same. One rule picks among them."""

from collections.abc import Sequence

import numpy as np

from racs_env import Bookings, Flight, InputError, Plan, Scenario, Schedule, price
from racs_env.rules.terms import tariff
from solvers.core.result import TIE_USD


def earliest(bookings: Bookings, scenario: Scenario, plan: Plan) -> Plan:
    """Move each flight to the first hour at which the plan keeps its profit."""
    grid = bookings.network.spacetime

    def profit(flights: Sequence[Flight]) -> float:
        try:
            return price(bookings, Schedule(flights), scenario, Plan(flights, plan.cargo), penalty_usd=0).profit
        except InputError:
            return -np.inf

    flights = list(plan.flights)
    settled = False
    floor = profit(flights) - TIE_USD
    while not settled:
        settled = True
        for f, arc in enumerate(grid.arcs_of(flights)):
            slots = grid.arc_at[grid.kind[arc], grid.leg[arc], _first_possible(bookings, plan, flights, f) :]
            for earlier in grid.flights_of(slots[(slots >= 0) & (slots < arc)]):
                if profit([*flights[:f], earlier, *flights[f + 1 :]]) >= floor:
                    flights[f] = earlier
                    settled = False
                    break
    return Plan(flights, plan.cargo)


def _first_possible(bookings: Bookings, plan: Plan, flights: Sequence[Flight], f: int) -> int:
    """A tick before which flight `f` surely cannot leave, which spares the validator most hours."""
    if bookings.network.repeats:
        return 0
    terms = tariff(bookings.network)
    tick = 0
    for item, path in plan.cargo.items():
        if f in path:
            step = path.index(f)
            landed = [terms[flights[before]].end for before in path[:step] if not isinstance(before, str)]
            tick = max(tick, bookings.windows.ready[bookings.item_index[item]], *landed)
    grid = bookings.network.spacetime
    arcs = bookings.network.spacetime.arcs_of(flights)
    kind, airport = grid.kind[arcs[f]], grid.origin[arcs[f]]
    others = np.delete(arcs, f)[np.delete(grid.kind[arcs], f) == kind]
    arriving = np.bincount(grid.arrival[others[grid.destination[others] == airport]], minlength=grid.ticks + 1)
    leaving = np.bincount(grid.departure[others[grid.origin[others] == airport]], minlength=grid.ticks + 1)
    spare = (grid.supply[kind, airport] + arriving - leaving).cumsum()
    return int(max(tick, np.flatnonzero(spare < 1).max(initial=-1) + 1))
