"""A given schedule beside the one that a solve made of it, and the spread of their profits."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from evaluation.planning.money import count_numbers, has_transfer_fees
from evaluation.report.tables import USD, Heading, Table
from evaluation.results.intervals import CONFIDENCE, Estimate, interval
from racs_env import Flight, Schedule
from racs_env.io.account import counted
from racs_env.rolling import Revision
from racs_env.rules.terms import tariff
from solvers import Result
from solvers.core.outlook import Outlook, SideBySide

NOT_MEASURED = (
    "It needs demand that the solve has not seen: give `racs solve` --hold-out N or --outsample-file FILE, or let it "
    "draw the scenarios, as with --weight-sd."
)
PERCENTILES = {"worst": 0, **{f"{share}th percentile": share for share in (10, 25, 50, 75, 90)}, "best": 100}


class Spread(NamedTuple):
    name: str
    profits: Sequence[float]
    probabilities: Sequence[float]


def revisions_of(result: Result) -> list[Revision]:
    """Its changes to a given schedule, if it had one."""
    return [change for step in result.improvement.steps for change in step.changes] if result.improvement else []


def given_schedule(result: Result) -> Schedule:
    flights = set[Flight | str](result.schedule)
    for revision in reversed(revisions_of(result)):
        flights = flights.difference(revision.after).union(revision.before)
    return Schedule(flight for flight in flights if isinstance(flight, Flight))


def changes_in_brief(revisions: Sequence[Revision]) -> str:
    counts = Counter(revision.change for revision in revisions)
    return ", ".join(f"{count:,} {change}" for change, count in counts.most_common())


def gain_in(pair: SideBySide) -> Estimate:
    """In expected profit, from the differences scenario by scenario."""
    return interval(np.subtract(pair.after.profits, pair.before.profits), pair.probabilities)


def certainty_of(pair: SideBySide) -> str:
    """Of an out-of-sample gain."""
    _, low, high = gain_in(pair)
    where = f"In expected profit, on {counted(len(pair.probabilities), 'scenario')} that the solve has not seen."
    if math.isnan(low):
        return f"{where} That is too few for an interval."
    verdict = " That may be noise." if low <= 0 <= high else ""
    return f"{where} Its {CONFIDENCE:.0%} interval is from {low:,.0f} to {high:,.0f} USD.{verdict}"


def _pairs(result: Result) -> dict[str, SideBySide]:
    pairs = zip(("in sample", "out of sample"), result.before_after[:2], strict=True)
    return {name: pair for name, pair in pairs if pair and result.improvement}


def before_after_table(result: Result, usd_digits: int) -> Table | None:
    """None unless a solve changed a given schedule."""
    pairs = _pairs(result)
    if not pairs:
        return None
    schedules = given_schedule(result), result.schedule
    columns = [Heading("figure")]
    cells: list[Sequence[Any]] = []
    for name, pair in pairs.items():
        before, after = (dict(_figures(result, *side)) for side in zip(pair[:2], schedules, strict=True))
        columns += [Heading(f"{side}, {name}", "{:,.15g}") for side in ("before", "after")]
        columns.append(Heading(f"change, {name}", "{:+,.15g}"))
        cells += [[*before.values()], [*after.values()], [after[figure] - before[figure] for figure in before]]
    notes = ["Like for like: both schedules meet the same demand, and are recovered with the same care."]
    if result.better_plans:
        notes.append(f"The plan's other figures have had more care, which adds {result.better_plans:,.0f} USD.")
    rows = [
        (figure, *(round(amount, usd_digits if figure.endswith("USD") else 1) for amount in amounts))
        for figure, *amounts in zip(before, *cells, strict=True)
    ]
    return Table("before_after", "Before and after", columns, rows, notes)


def _figures(result: Result, seen: Outlook, schedule: Schedule) -> Iterator[tuple[str, float]]:
    network = result.instance.network
    yield "Income, USD", seen.income
    yield "Operating costs, USD", seen.operating_cost
    if network.partner_flights:
        yield "Cost of partner flights, USD", seen.partner_cost
    if has_transfer_fees(network):
        yield "Transfer fees, USD", seen.transfer_cost
    yield "Crews and flight numbers, USD" if network.flight_number_usd else "Crew cost, USD", seen.first_stage_cost
    yield "Cost of late changes, USD", seen.late_cost
    yield "Expected profit, USD", seen.overall
    yield f"CVaR of the worst {100 * result.risk.tail:g}%, USD", seen.cvar
    if result.risk.weight:
        yield "Risk-adjusted profit, USD", seen.risk_adjusted
    yield "Tonnes carried", seen.carried_kg / 1000
    if network.partner_flights:
        yield "Tonnes with partners", seen.by_partner_kg / 1000
    yield "Load factor by weight, %", 100 * (seen.weight_factor or 0)
    yield "Scheduled flights", len(schedule)
    yield "Scheduled hours in the air", sum(terms.flight_h for terms in tariff(network).of(schedule))
    yield "Distinct legs and times of day", count_numbers(network, schedule)


def spreads_of(result: Result) -> list[Spread]:
    """Before and after where there are both, and else the result's own."""
    spreads = [
        Spread(f"{side}, {name}", seen.profits, pair.probabilities)
        for name, pair in _pairs(result).items()
        for side, seen in (("before", pair.before), ("after", pair.after))
    ]
    return spreads or [
        Spread("in sample", [money.profit for money in result.breakdowns], result.instance.probabilities)
    ]


def percentiles(spread: Spread, shares: Sequence[float]) -> list[float]:
    """Each is the profit of a scenario that can happen."""
    can_happen = np.greater(spread.probabilities, 0)
    profits, weights = (np.compress(can_happen, each) for each in spread[1:])
    return list(map(float, np.percentile(profits, shares, weights=weights, method="inverted_cdf")))


def spread_table(spreads: Sequence[Spread]) -> Table:
    columns = [Heading("scenarios"), *(Heading(f"{spread.name}, USD", USD) for spread in spreads)]
    profits = (percentiles(spread, list(PERCENTILES.values())) for spread in spreads)
    return Table("spread", "The spread of profit", columns, list(zip(PERCENTILES, *profits, strict=True)))
