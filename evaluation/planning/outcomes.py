"""What a result's plans do in each scenario: their changes, their loads, and why they leave cargo behind."""

from collections.abc import Sequence
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

from racs_env import Instance, changes, loads
from racs_env.problem.capacity import CAPACITY_TOLERANCE, largest_holds
from racs_env.problem.reach import earliest_arrivals, fleet_arcs
from racs_env.problem.spacetime import Floats, Ints
from racs_env.rules.terms import Terms, tariff
from solvers import Result
from solvers.core.result import TIE_USD
from solvers.methods.diagnosis import stranded_items


class Reason(StrEnum):
    """An item gets the first that holds, and each can be checked."""

    OVERSIZED = "fits no aircraft"
    NO_PATH = "no path in time on any flights"
    PATH_TOO_SMALL = "too large for every path in time"
    NOT_FLOWN = "no path in time on the flown flights"
    NO_ROOM = "no room"
    UNPROFITABLE = "does not pay"
    OVERLOOKED = "overlooked"


MEANINGS = {
    Reason.OVERSIZED: "It is heavier or larger than any aircraft takes, and an item travels whole. Split it.",
    Reason.NO_PATH: "No flights that the fleet could make would deliver it between its ready and due times.",
    Reason.PATH_TOO_SMALL: "Flights could deliver it in time, but only with a payload or a hold that is too small.",
    Reason.NOT_FLOWN: "Other flights could deliver it in time, but those of the plan do not.",
    Reason.NO_ROOM: "The plan's flights could deliver it, but every such path lacks the weight or volume to spare.",
    Reason.UNPROFITABLE: "There is room, but its variable and holding costs would be at least its income.",
    Reason.OVERLOOKED: "There is room and it would pay. The recovery is a heuristic, and more effort should load it.",
}


class Outcomes:
    """By scenario, once for all tables: the `changes` to the schedule, the `loads`, the `tails` and the `reasons`."""

    def __init__(self, result: Result) -> None:
        self.result = result
        instance = result.instance
        pairs = list(zip(instance.scenarios, result.plans, strict=True))
        self.changes = [changes(instance.network, result.schedule, p.flights, s.late_crew_factor) for s, p in pairs]
        self.loads = [dict(zip(p.flights, loads(instance, s, p), strict=True)) for s, p in pairs]
        self.tails = [result.tails(s) for s in range(len(pairs))]
        self._stranded = stranded_items(instance)
        self._late = earliest_arrivals(instance, fleet_arcs(instance.network)) > instance.windows.due
        self._holds = [hold[1:] for hold in largest_holds(instance.network)] or [(0, 0)]
        self.reasons = [self._reasons(s) for s in range(len(pairs))]

    def _reasons(self, s: int) -> dict[int, Reason]:
        """By position: the items that show in scenario `s`, and that its plan does not carry."""
        instance = self.result.instance
        scenario = instance.scenarios[s]
        plan = self.result.plans[s]
        left = np.flatnonzero((scenario.weight_kg > 0) & [item.id not in plan.cargo for item in instance.items])
        weight = scenario.weight_kg[left]
        volume = scenario.volume_m3[left]
        flights = [tariff(instance.network)[flight] for flight in plan.flights]
        slack = 1 + CAPACITY_TOLERANCE
        room = [
            (weight + load.weight_kg <= flight.weight_kg * slack)
            & (volume + load.volume_m3 <= flight.kind.volume_m3 * slack)
            for flight, load in zip(flights, self.loads[s].values(), strict=True)
        ]
        usd_kg = _cheapest(instance, left, flights, room)
        oversized = [(weight > most_kg) | (volume > most_m3) for most_kg, most_m3 in self._holds]
        applies = {
            Reason.OVERSIZED: self._stranded[s, left] & np.all(oversized, axis=0),
            Reason.NO_PATH: self._late[left],
            Reason.PATH_TOO_SMALL: self._stranded[s, left],
            Reason.NOT_FLOWN: np.isinf(_cheapest(instance, left, flights, [True] * len(flights))),
            Reason.NO_ROOM: np.isinf(usd_kg),
            Reason.UNPROFITABLE: weight * usd_kg > scenario.income_usd[left] - TIE_USD,
            Reason.OVERLOOKED: np.ones(len(left), dtype=bool),
        }
        first = np.argmax(list(applies.values()), axis=0)
        reasons = list(applies)
        return {item: reasons[r] for item, r in zip(left.tolist(), first.tolist(), strict=True)}


def _cheapest(
    instance: Instance, items: Ints, flights: Sequence[Terms], admits: Sequence[NDArray[np.bool_] | bool]
) -> Floats:
    """By item: the least variable and holding cost of a kg, on the flights that admit it; infinity if it has no path.

    A label is the cost of being at an airport, less that of waiting there from tick 0, so waiting does not change it.
    """
    codes = instance.network.airport_index
    rate = instance.network.spacetime.holding_usd_kg_tick
    origin, destination, ready, due = (column[items] for column in instance.windows)
    label = np.full((len(codes), len(items)), np.inf)
    aboard = dict[int, Floats]()
    landings = [(flight.end, False, f) for f, flight in enumerate(flights)]
    departures = [(flight.departure, True, f) for f, flight in enumerate(flights)]
    for tick, leaves, f in sorted(landings + departures):
        if leaves:
            here = codes[flights[f].origin]
            fresh = np.where((origin == here) & (ready <= tick), -rate[here] * ready, np.inf)
            cost = np.minimum(label[here], fresh) + rate[here] * tick + flights[f].variable_usd_kg
            aboard[f] = np.where(admits[f] & (flights[f].end <= due), cost, np.inf)
        else:
            there = codes[flights[f].destination]
            label[there] = np.minimum(label[there], aboard.pop(f) - rate[there] * tick)
    return label[destination, np.arange(len(items))] + rate[destination] * due
