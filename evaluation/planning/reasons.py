"""Why a plan leaves an item behind."""

from collections.abc import Sequence
from enum import StrEnum
from functools import cache

import numpy as np

from racs_env import Instance, Plan, Scenario, loads
from racs_env.problem.capacity import CAPACITY_TOLERANCE, largest_holds
from racs_env.problem.reach import earliest_arrivals, fleet_arcs
from racs_env.problem.spacetime import Floats, Ints, Mask, SpaceTime
from racs_env.rules import partner_loads
from racs_env.rules.terms import PartnerTerms, Terms, partner_terms, tariff
from solvers.core.result import TIE_USD
from solvers.methods.stranding import stranded_items


class Reason(StrEnum):
    """An item gets the first that holds, and each can be checked."""

    OVERSIZED = "fits no aircraft"
    NO_PATH = "no path in time on any flights"
    DISRUPTED = "no path in time in the disruption"
    PATH_TOO_SMALL = "too large for every path in time"
    NOT_FLOWN = "no path in time on the flown flights"
    NO_ROOM = "no room"
    UNPROFITABLE = "does not pay"
    OVERLOOKED = "overlooked"


MEANINGS = {
    Reason.OVERSIZED: "It is heavier or larger than any aircraft takes, and an item travels whole. Split it.",
    Reason.NO_PATH: "No flights, our own or a partner's, could deliver it between its ready and due times.",
    Reason.DISRUPTED: "Every path in time needs a closed airport, or a flight that does not run.",
    Reason.PATH_TOO_SMALL: "Flights could deliver it in time, but only with a payload or a hold that is too small.",
    Reason.NOT_FLOWN: "Other flights could deliver it in time, but those of the plan do not.",
    Reason.NO_ROOM: "The plan's flights could deliver it, but every such path lacks the weight or volume to spare.",
    Reason.UNPROFITABLE: "There is room, but carrying, holding and transferring it would cost at least its income.",
    Reason.OVERLOOKED: "There is room and it would pay. The recovery is a heuristic, and more effort should load it.",
}


class Reasons:
    """What holds of an instance's items whatever the plan, worked out once."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self._stranded = stranded_items(instance)
        self._late_under = cache(self._late)

    def of(self, s: int, plan: Plan) -> dict[int, Reason]:
        """By position: the items that show in scenario `s`, and that its plan does not carry."""
        instance = self.instance
        grid = instance.network.spacetime
        scenario = instance.scenarios[s]
        is_carried = np.array([item.id in plan.cargo for item in instance.items], dtype=bool)
        left = np.flatnonzero((scenario.weight_kg > 0) & ~is_carried)
        weight = scenario.weight_kg[left]
        volume = scenario.volume_m3[left]
        lifts, spare = _spare_room(instance, scenario, plan)
        usd_kg = _cheapest(instance, left, lifts, [(weight <= kg) & (volume <= m3) for kg, m3 in spare])
        fits = [(weight <= kg) & (volume <= m3) for kg, m3 in _holds(instance, scenario)]
        applies = {
            Reason.OVERSIZED: self._stranded[s, left] & ~np.any(fits, axis=0),
            Reason.NO_PATH: self._late_under(grid)[left],
            Reason.DISRUPTED: self._late_under(grid.under(scenario))[left],
            Reason.PATH_TOO_SMALL: self._stranded[s, left],
            Reason.NOT_FLOWN: np.isinf(_cheapest(instance, left, lifts, [True] * len(lifts))),
            Reason.NO_ROOM: np.isinf(usd_kg),
            Reason.UNPROFITABLE: weight * usd_kg > scenario.income_usd[left] - TIE_USD,
            Reason.OVERLOOKED: np.ones(len(left), dtype=bool),
        }
        first = np.argmax(list(applies.values()), axis=0)
        reasons = list(applies)
        return {item: reasons[r] for item, r in zip(left.tolist(), first.tolist(), strict=True)}

    def _late(self, grid: SpaceTime) -> Mask:
        """By item: would it be late, whichever of the open flights were flown?"""
        arcs = fleet_arcs(self.instance.network)
        lifts = grid.lifts_with(arcs[grid.open[arcs]])
        return earliest_arrivals(self.instance, lifts[grid.lifts.weight_kg[lifts] > 0]) > self.instance.windows.due


def _holds(instance: Instance, scenario: Scenario) -> set[tuple[float, float]]:
    """The kg and m³ that each type and each partner flight takes at best."""
    holds = {hold[1:] for hold in largest_holds(instance.network)}
    for partner in instance.network.partner_flights:
        factor = max(scenario.partner_factors.get(partner.id, 1), 1)
        holds.add((factor * partner.weight_kg, factor * partner.volume_m3))
    return holds


def _spare_room(
    instance: Instance, scenario: Scenario, plan: Plan
) -> tuple[list[Terms | PartnerTerms], list[tuple[float, float]]]:
    """The plan's flights and the partners', and the kg and m³ that each could still take."""
    network = instance.network
    lifts: list[Terms | PartnerTerms] = [*tariff(network, scenario).of(plan.flights), *partner_terms(network)]
    on_partners = partner_loads(instance, scenario, plan)
    aboard = [*loads(instance, scenario, plan), *map(on_partners.get, network.partner_index)]
    factors = [1.0] * len(plan.flights) + [scenario.partner_factors.get(name, 1) for name in network.partner_index]
    spare = []
    for lift, load, factor in zip(lifts, aboard, factors, strict=True):
        most = factor * (1 + CAPACITY_TOLERANCE)
        kg, m3 = (load.weight_kg, load.volume_m3) if load else (0, 0)
        spare.append((most * lift.weight_kg - kg, most * lift.volume_m3 - m3))
    return lifts, spare


def _cheapest(
    instance: Instance, items: Ints, lifts: Sequence[Terms | PartnerTerms], admits: Sequence[Mask | bool]
) -> Floats:
    """By item: the least cost of a kg, on the lifts that admit it; infinity if it has no path.

    A label is the cost of being at an airport, less that of waiting there from tick 0, so waiting does not change it.
    It includes the fee for going on from there. A window is within two rounds of a network that repeats.
    """
    network = instance.network
    codes = network.airport_index
    rate = network.spacetime.holding_usd_kg_tick
    fee = network.spacetime.transfer_usd_kg
    origin, destination, ready, due = (column[items] for column in instance.windows)
    label = np.full((len(codes), len(items)), np.inf)
    aboard = dict[tuple[int, int], Floats]()
    runs = [(f, shift) for f in range(len(lifts)) for shift in ((0, network.ticks) if network.repeats else (0,))]
    landings = [(lifts[f].end + shift, False, f, shift) for f, shift in runs]
    departures = [(lifts[f].departure + shift, True, f, shift) for f, shift in runs]
    for tick, leaves, f, shift in sorted(landings + departures):
        if leaves:
            here = codes[lifts[f].origin]
            fresh = np.where((origin == here) & (ready <= tick), -rate[here] * ready, np.inf)
            cost = np.minimum(label[here], fresh) + rate[here] * tick + lifts[f].variable_usd_kg
            aboard[f, shift] = np.where(admits[f] & (lifts[f].end + shift <= due), cost, np.inf)
        else:
            there = codes[lifts[f].destination]
            label[there] = np.minimum(label[there], aboard.pop((f, shift)) - rate[there] * tick + fee[there])
    return label[destination, np.arange(len(items))] + rate[destination] * due - fee[destination]
