"""A result in a few figures and plain words, for a manager. The workbook and the plan's page both open on it."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from evaluation.planning.outcomes import MEANINGS, Outcomes, Reason
from evaluation.report.findings import CREW_COST
from evaluation.report.tables import shown
from evaluation.results.frames import worst_decile
from racs_env.io.account import counted
from racs_env.io.cells.times import Clock
from racs_env.rules.terms import tariff
from solvers import Result


class NumberStyle(NamedTuple):
    """How a figure is rounded, and how a spreadsheet and Python show it."""

    digits: int
    spreadsheet: str
    pattern: str


USD = NumberStyle(2, '#,##0.00 "USD"', "{:,.2f} USD")
TONNES = NumberStyle(3, '#,##0.0 "t"', "{:,.1f} t")
SHARE = NumberStyle(4, "0%", "{:.0%}")
WORDS = NumberStyle(0, "General", "{}")


class Fact(NamedTuple):
    figure: str
    value: float | str
    style: NumberStyle
    meaning: str

    @property
    def text(self) -> str:
        return shown(self.value, self.style.pattern)


def summary(outcomes: Outcomes, clock: Clock) -> dict[str, list[Fact]]:
    """By heading. Every figure is an expectation over all scenarios, unless it says otherwise."""
    result = outcomes.result
    return {
        "Profit": list(_profit(result)),
        "Cargo": [*_tonnes(outcomes), *_load_factors(outcomes)],
        "Use of each aircraft": list(_aircraft(outcomes)),
        "Times": list(_times(result, clock)),
        "What is proved": list(_proof(result)),
    }


def _profit(result: Result) -> Iterator[Fact]:
    count = len(result.instance.possible)
    over = "for the one scenario of demand"
    if count > 1:
        over = f"averaged over the {count:,} scenarios of demand by their probabilities"
    yield Fact("Expected profit", result.overall, USD, f"Income less all costs, {over}. RACS calls it Overall.")
    if count > 1:
        yield _worst_in_sample(result)
    improvement = result.improvement
    if improvement:
        given = f"Like for like, over the {improvement.given_overall:,.2f} USD of the given schedule."
        yield Fact("Gain from the changes", improvement.gain, USD, given)
    if result.better_plans:
        effort = "What more effort on each scenario's plan adds. It is in the expected profit, but no change earns it."
        yield Fact("Gain from better plans", result.better_plans, USD, effort)
    yield Fact("Income", result.expected("income"), USD, "Of the cargo that is carried.")
    operating = sum(map(result.expected, ("fixed_cost", "variable_cost", "holding_cost")))
    yield Fact("Operating costs", operating, USD, "Of flying the aircraft, carrying their loads, and holding cargo.")
    yield Fact("Crew cost", result.first_stage_cost, USD, CREW_COST)
    late = result.expected("late_crew_cost") + result.expected("retime_cost")
    yield Fact("Cost of late changes", late, USD, "Crews for flights that are added or re-timed once demand is known.")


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


def _tonnes(outcomes: Outcomes) -> Iterator[Fact]:
    instance = outcomes.result.instance
    left = defaultdict[Reason, float](float)
    for scenario, reasons in zip(instance.scenarios, outcomes.reasons, strict=True):
        for item, reason in reasons.items():
            left[reason] += scenario.probability * scenario.weight_kg[item] / 1000
    total = instance.expectation(scenario.total("weight_kg") for scenario in instance.scenarios) / 1000
    yield Fact("Tonnes carried", max(0, total - sum(left.values())), TONNES, f"Of {total:,.1f} t that show up.")
    yield Fact("Tonnes left behind", sum(left.values()), TONNES, "By reason:" if left else "")
    yield from (Fact(f"  {reason}", left[reason], TONNES, MEANINGS[reason]) for reason in Reason if left.get(reason))


def _load_factors(outcomes: Outcomes) -> Iterator[Fact]:
    instance = outcomes.result.instance
    terms = tariff(instance.network)
    weight = payload = volume = hold = 0.0
    for scenario, loads in zip(instance.scenarios, outcomes.loads, strict=True):
        for flight, load in loads.items():
            hours = scenario.probability * terms[flight].flight_h
            weight += hours * load.weight_kg
            payload += hours * terms[flight].weight_kg
            volume += hours * load.volume_m3
            hold += hours * terms[flight].kind.volume_m3
    for name, used, offered, what in (("weight", weight, payload, "payload"), ("volume", volume, hold, "hold")):
        meaning = f"The share of the {what} that is filled. A flight counts by its hours, and an empty one too."
        yield Fact(f"Load factor by {name}", used / offered if offered else "no flights", SHARE, meaning)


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
    one_clock = "Every time is on this one clock, and not local to its airport."
    yield Fact("From", clock.text(0), WORDS, f"Flights leave on a grid of {network.step_h:g} h from then.")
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
        most = "" if result.gap is None else f" No {rival} can expect over {result.gap:.2%} more."
        yield Fact("Status", status, WORDS, valid + most)
        yield Fact("Upper bound", result.bound, USD, f"Proved: on these scenarios, no {rival} can expect more.")
    yield from (Fact("Note", "", WORDS, note) for note in result.notes)
