"""A result as sheets that a planner can read. `docs/plans.md` describes them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from evaluation.planning.outcomes import Outcomes
from evaluation.planning.summary import summary
from racs_env import Flight, Load, Tail
from racs_env.io.cells.times import Clock
from racs_env.io.formats.schedule_table import FORMAT
from racs_env.io.writing import Page, Styled
from racs_env.rolling import Revision
from racs_env.rules.terms import tariff
from solvers import Result

TEXT, TIME, COUNT, AMOUNT, SHARE = "General", "yyyy-mm-dd hh:mm", "0", "#,##0.00", "0%"
FLIGHT = {"tail": TEXT, "origin": TEXT, "destination": TEXT, "departure": TIME, "arrival": TIME, "aircraft_type": TEXT}
COSTS = ("fixed_cost", "variable_cost", "holding_cost", "late_crew_cost", "retime_cost")
MONEY = ("income", *COSTS, "value", "first_stage_cost", "profit")
FATES = ("kept", "retimed", "cancelled")
STEPS = {"step": COUNT, "change": TEXT, "before": TEXT, "after": TEXT, "gain_usd": AMOUNT, "overall_usd": AMOUNT}
STEPS_NOTE = (
    "A step's changes are made together, after those above. Each Overall is that of valid plans, which are not proved "
    "the best, so a step's gain is an estimate."
)
SUMMARY_WIDTHS = (42, 26, 78)
Row = Sequence[Any]


def pages(result: Result, clock: Clock, shown: Sequence[int]) -> dict[str, Page]:
    """By table. Those of flights and cargo have the `shown` scenarios."""
    made = _Book(result, clock).pages(shown)
    if result.improvement:
        made["changes"] = Page(STEPS, list(improvement_rows(result, clock)))
    if result.changes is not None:
        rows = [revision_row(revision, clock) for revision in result.changes]
        made["changes"] = Page(dict.fromkeys(Revision._fields, TEXT), rows)
    return made


def revision_row(revision: Revision, clock: Clock) -> tuple[str, ...]:
    def words(flights: Sequence[Flight]) -> str:
        return "; ".join(f"{f.origin}→{f.destination} {clock.text(f.departure_h)} ({f.aircraft_type})" for f in flights)

    return revision.change, revision.item or "", words(revision.before), words(revision.after)


def improvement_rows(result: Result, clock: Clock) -> Iterator[Row]:
    """A row for each change to the given schedule. The first of each step has the step's figures.

    A stored result may have a step of better plans alone.
    """
    for number, step in enumerate(result.improvement.steps if result.improvement else (), start=1):
        first, *others = [revision_row(each, clock) for each in step.changes] or [("better plans", "", "", "")]
        yield number, first[0], *first[2:], round(step.gain, 2), round(step.overall, 2)
        yield from ((number, change, before, after, None, None) for change, _, before, after in others)


def _rounded(figures: Iterable[float]) -> list[float]:
    return [round(figure, 4) for figure in figures]


def _by_tail(tails: Iterable[Tail]) -> list[tuple[str, Flight]]:
    return [(tail.name, flight) for tail in tails for flight in tail.flights]


class _Book:
    def __init__(self, result: Result, clock: Clock) -> None:
        self.result = result
        self.instance = result.instance
        self.network = result.instance.network
        self.clock = clock
        self.names = [scenario.name or i for i, scenario in enumerate(self.instance.scenarios)]
        self.outcomes = outcomes = Outcomes(result)
        self.tails = outcomes.tails
        self.changes = outcomes.changes
        self.loads = outcomes.loads

    def pages(self, shown: Sequence[int]) -> dict[str, Page]:
        schedule = FLIGHT | {"crew_usd": AMOUNT} | dict.fromkeys((*FATES, "mean_load_factor"), SHARE)
        flights = {"scenario": TEXT} | FLIGHT | {"change": TEXT, "scheduled_departure": TIME, "items": COUNT}
        flights |= {"weight_kg": AMOUNT, "volume_m3": AMOUNT, "weight_load_factor": SHARE, "volume_load_factor": SHARE}
        cargo = dict.fromkeys(("scenario", "item", "origin", "destination"), TEXT) | {"ready": TIME, "due": TIME}
        cargo |= dict.fromkeys(("weight_kg", "volume_m3", "income_usd"), AMOUNT)
        cargo |= {"mandatory": TEXT, "outcome": TEXT, "delivered": TIME, "route": TEXT, "reason": TEXT}
        money = {"scenario": TEXT, "probability": "0.0%"} | {f"{name}_usd": AMOUNT for name in MONEY}
        return {
            "summary": Page({"figure": TEXT, "value": AMOUNT, "meaning": TEXT}, list(self._summary()), SUMMARY_WIDTHS),
            "schedule": Page(schedule | {"horizon_start": TIME, "format": TEXT}, list(self._schedule())),
            "flights": Page(flights, [row for s in shown for row in self._flights(s)]),
            "cargo": Page(cargo, [row for s in shown for row in self._cargo(s)]),
            "money": Page(money, list(self._money())),
        }

    def _summary(self) -> Iterator[Row]:
        for heading, lines in summary(self.outcomes, self.clock).items():
            yield [Styled(text, is_heading=True) for text in (heading, None, None)]
            for figure, value, unit, meaning in lines:
                rounded = (value or None) if isinstance(value, str) else round(float(value), unit.digits)
                yield figure, Styled(rounded, unit.spreadsheet), meaning

    def _flight(self, tail: str | None, flight: Flight) -> Row:
        landing_h = flight.departure_h + tariff(self.network)[flight].flight_h
        return tail, *flight[:2], self.clock.time(flight.departure_h), self.clock.time(landing_h), flight.aircraft_type

    def _schedule(self) -> Iterator[Row]:
        terms = tariff(self.network)
        fates = defaultdict[tuple[Flight, str], float](float)
        scheduled = {terms[flight][:3]: flight for flight in self.result.schedule}  # by slot
        for scenario, change, load in zip(self.instance.scenarios, self.changes, self.loads, strict=True):
            flown = [("kept", scheduled[terms[f][:3]], f) for f in change.kept]
            for fate, old, new in [*flown, *(("retimed", *pair) for pair in change.retimed)]:
                fates[old, fate] += scenario.probability
                fates[old, "load"] += scenario.probability * load[new].factor
            for old in change.cancelled:
                fates[old, "cancelled"] += scenario.probability
        zoned = self.clock.start and self.clock.start.tzinfo  # a spreadsheet's dates have no offset from UTC
        start = self.clock.start and (self.clock.start.isoformat(" ") if zoned else self.clock.time(0))
        for tail, flight in _by_tail(self.result.tails()):
            shares = _rounded(fates[flight, fate] for fate in FATES)
            operated = fates[flight, "kept"] + fates[flight, "retimed"]
            mean_load = round(fates[flight, "load"] / operated, 4) if operated else None
            yield *self._flight(tail, flight), round(terms[flight].crew_usd, 2), *shares, mean_load, start, FORMAT

    def _flights(self, s: int) -> Iterator[Row]:
        change = self.changes[s]
        time = self.clock.time
        fates = {flight: ("kept", time(flight.departure_h)) for flight in change.kept}
        fates |= {new: ("re-timed", time(old.departure_h)) for old, new in change.retimed}
        for tail, flight in _by_tail(self.tails(s)):
            load = _rounded(self.loads[s][flight])
            yield self.names[s], *self._flight(tail, flight), *fates.get(flight, ("added", None)), *load
        for flight in change.cancelled:
            empty = [None] * len(Load._fields)
            yield self.names[s], *self._flight(None, flight), "cancelled", time(flight.departure_h), *empty

    def _cargo(self, s: int) -> Iterator[Row]:
        scenario = self.instance.scenarios[s]
        plan = self.result.plans[s]
        time = self.clock.time
        tails = {flight: tail for tail, flight in _by_tail(self.tails(s))}
        steps = [f"{f.origin}→{f.destination} {self.clock.text(f.departure_h)} ({tails[f]})" for f in plan.flights]
        ends = [time(self.network.hour(tariff(self.network)[flight].end)) for flight in plan.flights]
        amounts = zip(
            scenario.weight_kg.tolist(), scenario.volume_m3.tolist(), scenario.income_usd.tolist(), strict=True
        )
        reasons = self.outcomes.reasons[s]
        musts = self.instance.must_carry(scenario)
        for position, (item, size, must) in enumerate(zip(self.instance.items, amounts, musts, strict=True)):
            path = plan.cargo.get(item.id)
            if path:
                outcome: Row = "carried", ends[path[-1]], "; ".join(steps[i] for i in path), None
            else:
                outcome = "left" if size[0] else "no-show", None, None, str(reasons[position]) if size[0] else None
            window = (time(min(hour, self.network.horizon_h)) for hour in (item.ready_h, item.due_h))
            yield self.names[s], *item[:3], *window, *_rounded(size), "yes" if must else "no", *outcome

    def _money(self) -> Iterator[Row]:
        result = self.result
        for name, scenario, money in zip(self.names, self.instance.scenarios, result.breakdowns, strict=True):
            yield name, scenario.probability, *(round(getattr(money, figure), 2) for figure in MONEY)
        proof = "proved optimal" if result.status == "optimal" else "valid plans, not proved optimal"
        expected = [*map(result.expected, MONEY[:-2]), result.first_stage_cost, result.overall]
        yield f"expected ({proof})", 1, *(round(usd, 2) for usd in expected)
