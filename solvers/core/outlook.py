"""A result in a few expected figures, which can be stored without its plans."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from racs_env import loads
from racs_env.rules.terms import tariff

if TYPE_CHECKING:
    from solvers.core.result import Result


class Outlook(NamedTuple):
    """What a schedule is expected to earn in USD, and to carry.

    Attributes:
        income: Of the carried items. Less the five costs, it is `overall`.
        operating_cost: The fixed, variable and holding costs.
        partner_cost: Of partner flights.
        transfer_cost: Of stops between flights.
        first_stage_cost: Of the scheduled crews and the flight numbers.
        late_cost: Of late and re-timed crews.
        overall: The expected profit.
        cvar: As in `Result`.
        risk_adjusted: Likewise.
        carried_kg: Of the items that are delivered.
        by_partner_kg: Of those among them that take a partner flight.
        weight_factor: The share of our payload that is filled, by hours flown. None if nothing flies.
        volume_factor: Likewise of our holds.
        profits: By scenario.
    """

    income: float
    operating_cost: float
    partner_cost: float
    transfer_cost: float
    first_stage_cost: float
    late_cost: float
    overall: float
    cvar: float
    risk_adjusted: float
    carried_kg: float
    by_partner_kg: float
    weight_factor: float | None
    volume_factor: float | None
    profits: Sequence[float]


def outlook(result: "Result") -> Outlook:
    instance = result.instance
    terms = tariff(instance.network)
    carried_kg = by_partner_kg = 0.0
    used = np.zeros(2)
    offered = np.zeros(2)
    for scenario, plan in zip(instance.scenarios, result.plans, strict=True):
        for item, path in plan.cargo.items():
            kg = scenario.probability * float(scenario.weight_kg[instance.item_index[item]])
            carried_kg += kg
            if any(isinstance(step, str) for step in path):
                by_partner_kg += kg
        for its, load in zip(terms.of(plan.flights), loads(instance, scenario, plan), strict=True):
            hours = scenario.probability * its.flight_h
            used += hours * load.weight_kg, hours * load.volume_m3
            offered += hours * its.weight_kg, hours * its.volume_m3
    weight_factor, volume_factor = (float(a / b) if b else None for a, b in zip(used, offered, strict=True))
    return Outlook(
        income=result.expected("income"),
        operating_cost=sum(map(result.expected, ("fixed_cost", "variable_cost", "holding_cost"))),
        partner_cost=result.expected("partner_cost"),
        transfer_cost=result.expected("transfer_cost"),
        first_stage_cost=result.first_stage_cost,
        late_cost=result.expected("late_crew_cost") + result.expected("retime_cost"),
        overall=result.overall,
        cvar=result.cvar,
        risk_adjusted=result.risk_adjusted,
        carried_kg=carried_kg,
        by_partner_kg=by_partner_kg,
        weight_factor=weight_factor,
        volume_factor=volume_factor,
        profits=tuple(money.profit for money in result.breakdowns),
    )
