"""A result as sheets that a planner can read. `docs/plans.md` describes them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from evaluation.planning.change_table import change_table
from evaluation.planning.outcomes import Outcomes
from evaluation.planning.summary import summary
from racs_env import Flight, Load, Tail
from racs_env.io.cells.times import Clock
from racs_env.io.formats.schedule_table import FORMAT
from racs_env.io.writing import Page, Styled
from racs_env.rules.terms import tariff
from solvers import Result

COSTS = ("fixed_cost", "variable_cost", "holding_cost", "late_crew_cost", "retime_cost")
FATES = ("kept", "retimed", "cancelled")
SUMMARY_WIDTHS = (42, 26, 78)

_FLIGHT = "tail origin destination departure arrival aircraft_type"
_HEADERS = {
    "summary": "figure value meaning",
    "schedule": f"{_FLIGHT} crew_usd kept retimed cancelled mean_load_factor horizon_start format",
    "flights": f"scenario {_FLIGHT} change scheduled_departure items weight_kg volume_m3 "
    "weight_load_factor volume_load_factor",
    "cargo": "scenario item origin destination ready due weight_kg volume_m3 income_usd "
    "mandatory outcome delivered route reason",
    "money": "scenario probability income_usd fixed_cost_usd variable_cost_usd holding_cost_usd late_crew_cost_usd "
    "retime_cost_usd value_usd first_stage_cost_usd profit_usd",
    "revisions": "change item before after",
    "steps": "step change before after gain_usd overall_usd",
}
# A column's format in a spreadsheet, by how its name ends. Any other is text.
_FORMATS = {
    ("departure", "arrival", "ready", "due", "delivered", "horizon_start"): "yyyy-mm-dd hh:mm",
    ("_usd", "_kg", "_m3", "value"): "#,##0.00",
    ("items", "step"): "0",
    ("_load_factor", *FATES): "0%",
    ("probability",): "0.0%",
}

Cells = Sequence[Any]


def pages(result: Result, clock: Clock, listed: Sequence[int]) -> dict[str, Page]:
    """By table. Those of flights and cargo have only the `listed` scenarios."""
    book = _Book(result, clock)
    made = {
        "summary": _page("summary", book.summary())._replace(widths=SUMMARY_WIDTHS),
        "schedule": _page("schedule", book.schedule()),
        "flights": _page("flights", (row for s in listed for row in book.flights(s))),
        "cargo": _page("cargo", (row for s in listed for row in book.cargo(s))),
        "money": _page("money", book.money()),
    }
    changes = change_table(result, clock)
    if changes:
        rows = ([None if cell == "" else cell for cell in row] for row in changes.rows)
        made["changes"] = _page("steps" if result.changes is None else "revisions", rows)
    return made


def _page(name: str, rows: Iterable[Cells]) -> Page:
    def format_of(column: str) -> str:
        return next((shown for endings, shown in _FORMATS.items() if column.endswith(endings)), "General")

    return Page({column: format_of(column) for column in _HEADERS[name].split()}, list(rows))


def _rounded(figures: Iterable[float]) -> list[float]:
    return [round(figure, 4) for figure in figures]


def _by_tail(tails: Iterable[Tail]) -> list[tuple[str, Flight]]:
    return [(tail.name, flight) for tail in tails for flight in tail.flights]


class _Book:
    """The rows of each table."""

    def __init__(self, result: Result, clock: Clock) -> None:
        self.result = result
        self.instance = result.instance
        self.clock = clock
        self.terms = tariff(result.instance.network)
        self.names = [scenario.name or s for s, scenario in enumerate(self.instance.scenarios)]
        self.outcomes = Outcomes(result)

    def summary(self) -> Iterator[Cells]:
        for heading, facts in summary(self.outcomes, self.clock).items():
            yield [Styled(text, is_heading=True) for text in (heading, None, None)]
            for figure, value, style, meaning in facts:
                rounded = (value or None) if isinstance(value, str) else round(float(value), style.digits)
                yield figure, Styled(rounded, style.spreadsheet), meaning

    def schedule(self) -> Iterator[Cells]:
        chance = defaultdict[tuple[Flight, str], float](float)  # by scheduled flight and fate
        expected_load = defaultdict[Flight, float](float)
        by_slot = {self.terms[flight][:3]: flight for flight in self.result.schedule}
        outcomes = self.outcomes
        for scenario, changes, loads in zip(self.instance.scenarios, outcomes.changes, outcomes.loads, strict=True):
            kept = [(by_slot[self.terms[flight][:3]], flight) for flight in changes.kept]
            for fate, pairs in (("kept", kept), ("retimed", changes.retimed)):
                for scheduled, flown in pairs:
                    chance[scheduled, fate] += scenario.probability
                    expected_load[scheduled] += scenario.probability * loads[flown].factor
            for scheduled in changes.cancelled:
                chance[scheduled, "cancelled"] += scenario.probability
        start: Any = self.clock.start
        if start and start.tzinfo:  # a spreadsheet's dates have no offset from UTC
            start = start.isoformat(" ")
        for tail, flight in _by_tail(self.result.tails()):
            shares = _rounded(chance[flight, fate] for fate in FATES)
            operated = chance[flight, "kept"] + chance[flight, "retimed"]
            mean_load = round(expected_load[flight] / operated, 4) if operated else None
            yield *self._flight(tail, flight), round(self.terms[flight].crew_usd, 2), *shares, mean_load, start, FORMAT

    def flights(self, s: int) -> Iterator[Cells]:
        changes = self.outcomes.changes[s]
        time = self.clock.time
        fates = {flight: ("kept", time(flight.departure_h)) for flight in changes.kept}
        fates |= {flown: ("re-timed", time(scheduled.departure_h)) for scheduled, flown in changes.retimed}
        for tail, flight in _by_tail(self.outcomes.tails[s]):
            load = _rounded(self.outcomes.loads[s][flight])
            yield self.names[s], *self._flight(tail, flight), *fates.get(flight, ("added", None)), *load
        no_load = [None] * len(Load._fields)
        for flight in changes.cancelled:
            yield self.names[s], *self._flight(None, flight), "cancelled", time(flight.departure_h), *no_load

    def cargo(self, s: int) -> Iterator[Cells]:
        network = self.instance.network
        scenario = self.instance.scenarios[s]
        plan = self.result.plans[s]
        reasons = self.outcomes.reasons[s]
        tails = {flight: tail for tail, flight in _by_tail(self.outcomes.tails[s])}
        steps = [f"{f.origin}→{f.destination} {self.clock.text(f.departure_h)} ({tails[f]})" for f in plan.flights]
        ends = [self.clock.time(network.hour(self.terms[flight].end)) for flight in plan.flights]
        sizes = zip(scenario.weight_kg.tolist(), scenario.volume_m3.tolist(), scenario.income_usd.tolist(), strict=True)
        is_mandatory = self.instance.must_carry(scenario)
        for i, (item, size) in enumerate(zip(self.instance.items, sizes, strict=True)):
            path = plan.cargo.get(item.id)
            if path:
                outcome: Cells = "carried", ends[path[-1]], "; ".join(steps[f] for f in path), None
            elif i in reasons:
                outcome = "left", None, None, str(reasons[i])
            else:
                outcome = "no-show", None, None, None
            window = (self.clock.time(min(hour, network.horizon_h)) for hour in (item.ready_h, item.due_h))
            yield self.names[s], *item[:3], *window, *_rounded(size), "yes" if is_mandatory[i] else "no", *outcome

    def money(self) -> Iterator[Cells]:
        result = self.result
        figures = ("income", *COSTS, "value")
        for name, scenario, money in zip(self.names, self.instance.scenarios, result.breakdowns, strict=True):
            amounts = [*(getattr(money, figure) for figure in figures), money.first_stage_cost, money.profit]
            yield name, scenario.probability, *(round(usd, 2) for usd in amounts)
        proof = "proved optimal" if result.status == "optimal" else "valid plans, not proved optimal"
        expected = [*map(result.expected, figures), result.first_stage_cost, result.overall]
        yield f"expected ({proof})", 1, *(round(usd, 2) for usd in expected)

    def _flight(self, tail: str | None, flight: Flight) -> Cells:
        departure = self.clock.time(flight.departure_h)
        arrival = self.clock.time(flight.departure_h + self.terms[flight].flight_h)
        return tail, flight.origin, flight.destination, departure, arrival, flight.aircraft_type
