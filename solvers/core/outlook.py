"""A result in a few expected figures, which can be stored without its plans, and two of those side by side."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from racs_env import InputError, loads
from racs_env.rules.terms import tariff
from racs_env.support import checks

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


class SideBySide(NamedTuple):
    """A given schedule and the one that a solve made of it, on the same scenarios.

    Attributes:
        before: The given one's figures.
        after: The new one's.
        probabilities: By scenario.
        recovery: The effort that both had. In sample, the best known plans stand instead if they gain less.
    """

    before: Outlook
    after: Outlook
    probabilities: Sequence[float]
    recovery: str | int


class BeforeAfter(NamedTuple):
    """What a solve's changes to a given schedule do to its figures.

    Attributes:
        in_sample: On the scenarios that the solve saw. None if it changed nothing.
        out_of_sample: On demand that it did not see, if that was measured.
        held_out: The positions of the instance's own scenarios that it did not see.
    """

    in_sample: SideBySide | None = None
    out_of_sample: SideBySide | None = None
    held_out: Sequence[int] = ()


def read_before_after(data: Any) -> BeforeAfter:
    """From its JSON."""
    ((*pairs, held_out),) = checks.records(BeforeAfter, [data], "before_after")
    in_sample, out_of_sample = (None if pair is None else _read_pair(pair) for pair in pairs)
    positions = tuple(checks.whole(s, "held_out") for s in checks.listed(held_out, "held_out"))
    return BeforeAfter(in_sample, out_of_sample, positions)


def _read_pair(data: Any) -> SideBySide:
    (pair,) = checks.records(SideBySide, [data], "before_after")
    probabilities = tuple(checks.amounts(pair.probabilities, "probabilities").tolist())
    sides = []
    for side in checks.records(Outlook, pair[:2], "before_after"):
        profits = checks.listed(side.profits, "profits")
        for figure in (*side[:-3], side.weight_factor or 0, side.volume_factor or 0, *profits):
            checks.number(figure, "a figure of before_after", signed=True)
        if len(profits) != len(probabilities) or not any(probabilities):
            raise InputError("before_after must have a profit and a probability for each scenario")
        sides.append(side._replace(profits=profits))
    return SideBySide(sides[0], sides[1], probabilities, pair.recovery)


def side_by_side(before: "Result", after: "Result", recovery: str | int) -> SideBySide:
    return SideBySide(outlook(before), outlook(after), tuple(before.instance.probabilities), recovery)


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
