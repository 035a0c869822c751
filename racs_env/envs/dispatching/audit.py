"""The validator's rules and prices in compiled code, for a plan that flies the schedule as it is.

`racs_env.price` would take longer than the whole episode. The tests hold the two to the same verdicts and figures.
`stowing.can_stow` says which rules it does not know.
"""

import numpy as np

from racs_env.envs.dispatching.chart import Chart
from racs_env.problem.spacetime import Floats, Ints
from racs_env.recovery.annealer.jit import Bits, allocating

FAULTS = (
    "",
    "the fleet cannot fly it",
    "a no-show is aboard",
    "an item's flights do not connect",
    "an item does not arrive in time",
    "a flight is overloaded",
)
VALID, UNFLYABLE, NO_SHOW, BROKEN, UNDELIVERED, OVERLOADED = range(len(FAULTS))


@allocating
def audit_plan(
    chart: Chart, windows: Ints, amounts: Floats, numbers: Ints, arcs: Ints, aboard: Bits
) -> tuple[int, float, float, float, float, float, int]:
    """A fault, if any; income; fixed, variable, holding and first-stage costs; and how many items are carried.

    `arcs` ascend, and bit r of `aboard` is item `numbers[r]`. Sums are in the order of `price`, for its digits.
    """
    fault = VALID if flyable(chart, arcs) else UNFLYABLE
    rate = chart.holding_usd_kg_tick
    rank = np.full(windows.shape[1], -1)
    carried = np.zeros(windows.shape[1], np.bool_)
    for r, i in enumerate(numbers):
        rank[i] = r
    load_kg = np.zeros(len(arcs))
    size_kg = np.zeros(len(arcs))
    size_m3 = np.zeros(len(arcs))
    income = fixed = variable = holding = crews = 0.0
    for i, r in enumerate(rank):
        airport = windows[0, i]
        now = windows[2, i]
        waiting = 0.0
        kg = amounts[0, i]
        for f in range(len(arcs) if r >= 0 else 0):
            if aboard[r >> 6, f] >> (r & 63) & 1:
                flight = chart.flights[arcs[f]]
                carried[i] = True
                if flight.origin != airport or flight.departure < now:
                    fault = BROKEN
                waiting += rate[airport] * (flight.departure - now)
                airport, now = flight.destination, flight.arrival
                load_kg[f] += kg
                size_kg[f] += np.floor(kg / chart.grain_kg) * chart.grain_kg
                size_m3[f] += np.floor(amounts[1, i] / chart.grain_m3) * chart.grain_m3
        if carried[i]:
            fault = NO_SHOW if kg == 0 else UNDELIVERED if airport != windows[1, i] or now > windows[3, i] else fault
            income += amounts[2, i]
            holding += kg * (waiting + rate[airport] * (windows[3, i] - now))
    for f, arc in enumerate(arcs):
        flight = chart.flights[arc]
        if size_kg[f] > flight.limit_kg or size_m3[f] > flight.limit_m3:
            fault = OVERLOADED
        fixed = fixed + flight.fixed_usd
        variable = variable + flight.variable_usd_kg * load_kg[f]
        crews = crews + flight.crew_usd
    return fault, income, fixed, variable, holding, crews, carried.sum()


@allocating
def flyable(chart: Chart, arcs: Ints) -> bool:
    """Every flight has a slot of its own and an aircraft, and the fleet meets its end positions."""
    fleet = chart.fleet.copy()
    last_departure = np.full(len(chart.leg_ticks), -1)
    for arc in arcs:
        flight = chart.flights[arc]
        if last_departure[flight.leg] == flight.departure:
            return False
        last_departure[flight.leg] = flight.departure
        for aircraft in fleet:
            if aircraft[0] == flight.kind and aircraft[1] == flight.origin and aircraft[2] <= flight.departure:
                aircraft[1], aircraft[2] = flight.destination, flight.arrival
                break
        else:
            return False
    missing = chart.end.copy()
    for aircraft in fleet:
        missing[aircraft[0], aircraft[1]] -= 1
    return missing.max() <= 0
