"""A result in a few figures and plain words, for a manager. The workbook and the plan's page both open on it."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from evaluation.planning.before_after import NOT_MEASURED, certainty_of, gain_in
from evaluation.planning.money import count_numbers, has_transfer_fees, numbers_usd, objective_of
from evaluation.planning.outcomes import Outcomes, is_disrupted
from evaluation.planning.reasons import MEANINGS, Reason
from evaluation.report.findings import CREW_COST
from evaluation.report.tables import shown
from evaluation.results.frames import worst_decile
from racs_env.io.account import counted
from racs_env.io.cells.times import Clock
from racs_env.rules.terms import tariff
from solvers import Result
from solvers.core.outlook import Outlook, SideBySide, outlook


class NumberStyle(NamedTuple):
    """How a figure is rounded, and how a spreadsheet and Python show it."""

    digits: int
    spreadsheet: str
    pattern: str


USD = NumberStyle(2, '#,##0.00 "USD"', "{:,.2f} USD")
TONNES = NumberStyle(3, '#,##0.0 "t"', "{:,.1f} t")
SHARE = NumberStyle(4, "0%", "{:.0%}")
COUNT = NumberStyle(0, "#,##0", "{:,.0f}")
WORDS = NumberStyle(0, "General", "{}")
HEADLINES = ("Expected profit", "Risk-adjusted profit", "Gain from the changes", "Gain out of sample", "Tonnes carried")


class Fact(NamedTuple):
    figure: str
    value: float | str
    style: NumberStyle
    meaning: str

    @property
    def text(self) -> str:
        return shown(self.value, self.style.pattern)

    @property
    def brief(self) -> str:
        """Without cents."""
        return shown(self.value, self.style.pattern.replace(".2f", ".0f"))


def summary(outcomes: Outcomes, clock: Clock) -> dict[str, list[Fact]]:
    """By heading. Every figure is an expectation over all scenarios, unless it says otherwise."""
    result = outcomes.result
    seen = outlook(result)
    sections = {
        "Profit": [*_profit(result), *_costs(result, seen)],
        "Cargo": [*_tonnes(outcomes, seen), *_load_factors(seen)],
        "Rules and disruptions": list(_rules(result)),
        "Use of each aircraft": list(_aircraft(outcomes)),
        "Times": list(_times(result, clock)),
        "What is proved": list(_proof(result)),
    }
    return {heading: facts for heading, facts in sections.items() if facts}


def _profit(result: Result) -> Iterator[Fact]:
    count = len(result.instance.possible)
    over = "for the one scenario of demand"
    if count > 1:
        over = f"averaged over the {count:,} scenarios of demand by their probabilities"
    if result.before_after.held_out:
        over += ", the held-out ones too"
    yield Fact("Expected profit", result.overall, USD, f"Income less all costs, {over}. RACS calls it Overall.")
    risk = result.risk
    if count > 1:
        yield _worst_in_sample(result)
    if count > 1 or risk.weight:
        yield Fact("CVaR", result.cvar, USD, f"The mean profit in the worst {100 * risk.tail:g}% of the probability.")
    if risk.weight:
        mix = f"{1 - risk.weight:g} × the expected profit + {risk.weight:g} × the CVaR."
        yield Fact("Risk-adjusted profit", result.risk_adjusted, USD, mix)
    objective = objective_of(result)
    improvement = result.improvement
    if improvement:
        given = f"In {objective}, in sample and like for like, over the given {improvement.given_overall:,.2f} USD."
        yield Fact("Gain from the changes", improvement.gain, USD, given)
    if improvement and improvement.steps:
        yield from _out_of_sample(result.before_after.out_of_sample)
    if result.better_plans:
        effort = f"What more effort on each scenario's plan adds. It is in the {objective}, but no change earns it."
        yield Fact("Gain from better plans", result.better_plans, USD, effort)


def _out_of_sample(pair: SideBySide | None) -> Iterator[Fact]:
    if pair is None:
        yield Fact("Gain out of sample", "not measured", USD, NOT_MEASURED)
        return
    mean, low, high = gain_in(pair)
    yield Fact("Gain out of sample", mean, USD, certainty_of(pair))
    if not math.isnan(low):
        yield Fact("  its interval, from", low, USD, "")
        yield Fact("  its interval, to", high, USD, "")


def _costs(result: Result, seen: Outlook) -> Iterator[Fact]:
    """The income, and the costs that leave the expected profit of it."""
    network = result.instance.network
    yield Fact("Income", seen.income, USD, "Of the cargo that is carried.")
    operating = "Of flying our aircraft, carrying their loads, and holding cargo."
    yield Fact("Operating costs", seen.operating_cost, USD, operating)
    if network.partner_flights:
        yield Fact("Cost of partner flights", seen.partner_cost, USD, "What they charge for the cargo that they carry.")
    if has_transfer_fees(network):
        yield Fact("Transfer fees", seen.transfer_cost, USD, "For each stop of cargo between two of its flights.")
    yield Fact("Crew cost", result.first_stage_cost - numbers_usd(result), USD, CREW_COST)
    if network.flight_number_usd:
        count = count_numbers(network, result.schedule)
        each = f"{network.flight_number_usd:,.2f} USD for each leg and hour of the day, of which there are {count:,}."
        yield Fact("Cost of flight numbers", numbers_usd(result), USD, each)
    late = "Crews for flights that are added or re-timed once demand is known."
    yield Fact("Cost of late changes", seen.late_cost, USD, late)


def _worst_in_sample(result: Result) -> Fact:
    instance = result.instance
    profits = [result.breakdowns[s].profit for s in instance.possible]
    probabilities = [instance.scenarios[s].probability for s in instance.possible]
    is_one_scenario = min(zip(profits, probabilities, strict=True))[1] >= 0.1
    which = "the worst one" if is_one_scenario else "the worst tenth, by probability,"
    meaning = (
        f"The profit in {which} of the instance's {len(profits):,} scenarios. It is no forecast of a bad week: "
        "demand that the plan has not seen can be far worse. `racs compare` scores on such demand."
    )
    return Fact("Worst in-sample profit", worst_decile(profits, probabilities), USD, meaning)


def _tonnes(outcomes: Outcomes, seen: Outlook) -> Iterator[Fact]:
    instance = outcomes.result.instance
    left = defaultdict[Reason, float](float)
    for scenario, reasons in zip(instance.scenarios, outcomes.reasons, strict=True):
        for item, reason in reasons.items():
            left[reason] += scenario.probability * scenario.weight_kg[item] / 1000
    total = instance.expectation(scenario.total("weight_kg") for scenario in instance.scenarios) / 1000
    yield Fact("Tonnes carried", seen.carried_kg / 1000, TONNES, f"Of {total:,.1f} t that show up.")
    if instance.network.partner_flights:
        yield Fact("  on our own flights alone", (seen.carried_kg - seen.by_partner_kg) / 1000, TONNES, "")
        yield Fact("  with partners", seen.by_partner_kg / 1000, TONNES, "For all or part of the way.")
    yield Fact("Tonnes left behind", sum(left.values()), TONNES, "By reason:" if left else "")
    yield from (Fact(f"  {reason}", left[reason], TONNES, MEANINGS[reason]) for reason in Reason if left.get(reason))


def _load_factors(seen: Outlook) -> Iterator[Fact]:
    for name, share, what in (("weight", seen.weight_factor, "payload"), ("volume", seen.volume_factor, "hold")):
        meaning = f"The share of our aircraft's {what} that is filled. A flight counts by its hours, even if empty."
        yield Fact(f"Load factor by {name}", "no flights" if share is None else share, SHARE, meaning)


def _rules(result: Result) -> Iterator[Fact]:
    instance = result.instance
    network = instance.network
    closed = ", ".join(dict.fromkeys(closure.airport for closure in network.closures))
    for figure, records, meaning in (
        ("Locked flights", network.locked_flights, "They are in every plan, unless a disruption closes an airport."),
        ("Closures", network.closures, f"Spans in which none of our flights may leave or land, at {closed}."),
        ("Stays", network.stays, "Spans in which an aircraft is kept on the ground, as for maintenance."),
        ("Partner flights", network.partner_flights, "Belly space and trucks, which every plan may load."),
    ):
        if records:
            yield Fact(figure, len(records), COUNT, meaning)
    chance = instance.expectation(map(is_disrupted, instance.scenarios))
    if chance:
        meaning = "Of a closure, a grounding, a cancellation or less room on partners. The crews are still paid."
        yield Fact("Chance of a disruption", chance, SHARE, meaning)


def _aircraft(outcomes: Outcomes) -> Iterator[Fact]:
    instance = outcomes.result.instance
    terms = tariff(instance.network)
    scheduled = outcomes.result.tails()
    for aircraft, tail, *recovered in zip(instance.network.fleet, scheduled, *outcomes.tails, strict=True):
        scheduled_h, *flown = (sum(terms[flight].flight_h for flight in each.flights) for each in (tail, *recovered))
        flown_h = instance.expectation(flown)
        available_h = instance.network.horizon_h - aircraft.free_h
        meaning = (
            f"In the air for {flown_h:,.1f} of its {available_h:g} h. "
            f"Scheduled from {tail.start}: {counted(len(tail.flights), 'flight')}, {scheduled_h:,.1f} h."
        )
        yield Fact(tail.name, flown_h / available_h, SHARE, meaning)


def _times(result: Result, clock: Clock) -> Iterator[Fact]:
    network = result.instance.network
    one_clock = "Except in the timetable, every time is on this one clock, and not local to its airport."
    yield Fact("From", clock.text(0), WORDS, f"Flights leave on a grid of {network.step_h:g} h from then.")
    if network.repeats:
        again = "Flights and cargo may run on into the next round. Every figure is for one round."
        yield Fact("Repeats", f"every {network.horizon_h:g} h", WORDS, again)
    else:
        yield Fact("To", clock.text(network.horizon_h), WORDS, "Every flight and its turnaround end by then.")
    if clock.start is None:
        yield Fact("Time zone", "none", WORDS, f"Times count from hour 0. {one_clock} --start gives them dates.")
    elif clock.start.tzinfo is None:
        advice = "To name it, give --start an offset from UTC, as in 2026-03-16T00:00-03:00."
        yield Fact("Time zone", "that of the start", WORDS, f"{one_clock} {advice}")
    else:
        offset = f"{clock.start:%z}"
        yield Fact("Time zone", f"UTC{offset[:3]}:{offset[3:5]}".removesuffix("+00:00"), WORDS, one_clock)


def _proof(result: Result) -> Iterator[Fact]:
    valid = "Every plan keeps every rule, and its money is exact."
    if result.bound is None:
        yield Fact("Status", "valid, not proved best", WORDS, f"{valid} A better one may exist.")
    else:
        rival = "recovery of this schedule" if result.bounds_own_schedule else "schedule"
        best = "best recovery proved" if result.bounds_own_schedule else "proved optimal"
        status = best if result.status == "optimal" else "valid, not proved best"
        objective = objective_of(result)
        most = "" if result.gap is None else f" No {rival} has over {result.gap:.2%} more {objective}."
        yield Fact("Status", status, WORDS, valid + most)
        yield Fact("Upper bound", result.bound, USD, f"Proved: on these scenarios, no {rival} has more {objective}.")
    yield from (Fact("Note", "", WORDS, note) for note in result.notes)
