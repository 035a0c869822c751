"""A result as sheets that a planner can read. `docs/plans.md` describes them."""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import datetime
from itertools import compress
from typing import Any

from evaluation.planning.airline_timetable import timetable_table
from evaluation.planning.before_after import before_after_table, spread_table, spreads_of
from evaluation.planning.change_table import change_table
from evaluation.planning.gantt_sheet import gantt_page
from evaluation.planning.money import has_transfer_fees, numbers_usd
from evaluation.planning.numbering import numbers_of
from evaluation.planning.outcomes import Outcomes
from evaluation.planning.rotations import schedule_charts
from evaluation.planning.route_profits import route_table, routes_of
from evaluation.planning.summary import summary
from evaluation.report.tables import COUNT, Table
from racs_env import Flight, Load, Network, PartnerFlight, Tail
from racs_env.io.cells.times import Clock
from racs_env.io.formats.schedule_table import FORMAT
from racs_env.io.writing import Page, Styled
from racs_env.rules.terms import tariff
from solvers import Result

COSTS = (
    "fixed_cost",
    "variable_cost",
    "holding_cost",
    "partner_cost",
    "transfer_cost",
    "late_crew_cost",
    "retime_cost",
)
FATES = ("kept", "retimed", "cancelled")
SUMMARY_WIDTHS = (42, 26, 78)

_FLIGHT = "tail origin destination departure arrival aircraft_type"
_HEADERS = {
    "summary": "figure value meaning",
    "schedule": f"{_FLIGHT} crew_usd kept retimed cancelled mean_load_factor flight is_locked horizon_start format",
    "flights": f"scenario {_FLIGHT} change scheduled_departure items weight_kg volume_m3 "
    "weight_load_factor volume_load_factor",
    "partners": "scenario partner_flight origin destination departure arrival items weight_kg volume_m3 "
    "weight_load_factor volume_load_factor cost_usd",
    "cargo": "scenario item origin destination ready due weight_kg volume_m3 income_usd "
    "mandatory outcome delivered route reason",
    "money": f"scenario probability income_usd {' '.join(f'{cost}_usd' for cost in COSTS)} "
    "value_usd first_stage_cost_usd profit_usd first_stage_crews_usd first_stage_numbers_usd partner_kg",
    "disruptions": "scenario disruption subject begins ends capacity_factor",
    "revisions": "change item before after",
    "steps": "step change before after gain_usd overall_usd",
    "risk_steps": "step change before after gain_usd risk_adjusted_usd",
}
# A column's format in a spreadsheet, by how its name ends. Any other is text.
_FORMATS = {
    ("departure", "arrival", "ready", "due", "delivered", "begins", "ends", "horizon_start"): "yyyy-mm-dd hh:mm",
    ("_usd", "_kg", "_m3", "value"): "#,##0.00",
    ("items", "step"): "0",
    ("_factor", *FATES): "0%",
    ("probability",): "0.0%",
}
_SHOWN_AS = {COUNT: "#,##0", "{:+,.15g}": "+#,##0.0;-#,##0.0;0.0", "{:.0%}": "0%"}  # by a `Table`'s pattern

Cells = Sequence[Any]


def pages(result: Result, clock: Clock, listed: Sequence[int], *, is_workbook: bool) -> dict[str, Page]:
    """By table, what a manager reads first. Those of flights and cargo have only the `listed` scenarios."""
    book = _Book(Outcomes(result), clock)
    instance = result.instance
    unused = _unused_columns(instance.network)
    tables = _overview(book.outcomes, clock.start)
    overview = {table.name: _of_table(table) for table in tables}
    overview["spread"] = overview["spread"]._replace(chart="Profit over the scenarios, USD")
    made = {
        "summary": _page("summary", [*book.summary(), *_notes(tables)])._replace(widths=SUMMARY_WIDTHS),
        **({"gantt": gantt_page(instance.network, clock.start, schedule_charts(result))} if is_workbook else {}),
        **overview,
        "schedule": _page("schedule", book.schedule(), unused),
        "flights": _page("flights", (row for s in listed for row in book.flights(s))),
        "cargo": _page("cargo", (row for s in listed for row in book.cargo(s))),
        "money": _page("money", book.money(), unused),
    }
    if instance.network.partner_flights:
        made["partners"] = _page("partners", (row for s in listed for row in book.partners(s)))
    disruptions = [row for s in listed for row in book.disruptions(s)]
    if disruptions:
        made["disruptions"] = _page("disruptions", disruptions)
    changes = change_table(result, clock)
    if changes:
        rows = ([None if cell == "" else cell for cell in row] for row in changes.rows)
        steps = "risk_steps" if result.risk.weight else "steps"
        made["changes"] = _page(steps if result.changes is None else "revisions", rows)
    return made


def _overview(outcomes: Outcomes, start: datetime | None) -> list[Table]:
    """Those that the plan's page has too."""
    result = outcomes.result
    tables = (
        before_after_table(result, usd_digits=2),
        route_table(routes_of(outcomes)),
        spread_table(spreads_of(result)),
        timetable_table(result.instance.network, numbers_of(result), start),
    )
    return [table for table in tables if table]


def _notes(tables: Iterable[Table]) -> Iterator[Cells]:
    """They go in the summary, so that each table has nothing but its rows."""
    yield _heading("How to read the tables")
    yield from ((table.name, None, " ".join(table.notes)) for table in tables if table.notes)


def _heading(title: str) -> Cells:
    return [Styled(text, is_heading=True) for text in (title, None, None)]


def _of_table(table: Table) -> Page:
    formats = {
        re.sub(r"\W+", "_", title.lower()): _SHOWN_AS.get(pattern, "#,##0.0") if pattern else "General"
        for title, pattern in table.columns
    }
    rows = [[round(cell, 4) if isinstance(cell, float) else cell for cell in row] for row in table.rows]
    return Page(formats, rows)


def _unused_columns(network: Network) -> set[str]:
    """Those of the rules that the network does not have."""
    has_rule = {
        "is_locked": network.locked_flights,
        "partner_cost_usd partner_kg": network.partner_flights,
        "transfer_cost_usd": has_transfer_fees(network),
        "first_stage_crews_usd first_stage_numbers_usd": network.flight_number_usd,
    }
    return {column for columns, is_used in has_rule.items() if not is_used for column in columns.split()}


def _page(name: str, rows: Iterable[Cells], unused: Collection[str] = ()) -> Page:
    def format_of(column: str) -> str:
        return next((shown for endings, shown in _FORMATS.items() if column.endswith(endings)), "General")

    columns = _HEADERS[name].split()
    is_kept = [column not in unused for column in columns]
    formats = {column: format_of(column) for column in compress(columns, is_kept)}
    return Page(formats, [tuple(compress(row, is_kept)) for row in rows])


def _rounded(figures: Iterable[float]) -> list[float]:
    return [round(figure, 4) for figure in figures]


def _yes_or_no(holds: bool) -> str:
    return "yes" if holds else "no"


def _by_tail(tails: Iterable[Tail]) -> list[tuple[str, Flight]]:
    return [(tail.name, flight) for tail in tails for flight in tail.flights]


class _Book:
    """The rows of each table."""

    def __init__(self, outcomes: Outcomes, clock: Clock) -> None:
        self.outcomes = outcomes
        self.result = outcomes.result
        self.instance = outcomes.result.instance
        self.network = self.instance.network
        self.clock = clock
        self.terms = tariff(self.network)
        self.names = outcomes.names

    def summary(self) -> Iterator[Cells]:
        for heading, facts in summary(self.outcomes, self.clock).items():
            yield _heading(heading)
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
        numbers = numbers_of(self.result)
        locked = {self.terms[each.flight][:3] for each in self.network.locked_flights}
        for tail, flight in _by_tail(self.result.tails()):
            shares = _rounded(chance[flight, fate] for fate in FATES)
            operated = chance[flight, "kept"] + chance[flight, "retimed"]
            mean_load = round(expected_load[flight] / operated, 4) if operated else None
            terms = self.terms[flight]
            is_locked = _yes_or_no(terms[:3] in locked)
            figures = round(terms.crew_usd, 2), *shares, mean_load
            yield *self._flight(tail, flight), *figures, numbers[flight], is_locked, start, FORMAT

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

    def partners(self, s: int) -> Iterator[Cells]:
        for name, load in self.outcomes.partner_loads[s].items():
            partner = self.network.partner_flights[self.network.partner_index[name]]
            way = partner.origin, partner.destination, *map(self.clock.time, (partner.departure_h, partner.arrival_h))
            yield self.names[s], name, *way, *_rounded(load), round(partner.usd_kg * load.weight_kg, 2)

    def cargo(self, s: int) -> Iterator[Cells]:
        network = self.network
        scenario = self.instance.scenarios[s]
        reasons = self.outcomes.reasons[s]
        steps = self._steps(s)
        latest_h = math.inf if network.repeats else network.horizon_h
        sizes = zip(scenario.weight_kg.tolist(), scenario.volume_m3.tolist(), scenario.income_usd.tolist(), strict=True)
        is_mandatory = self.instance.must_carry(scenario)
        for i, (item, size) in enumerate(zip(self.instance.items, sizes, strict=True)):
            rides = list(self.outcomes.journey(s, i))
            if rides:
                delivered = self.clock.time(network.hour(rides[-1].end))
                outcome: Cells = "carried", delivered, "; ".join(steps[ride.step] for ride in rides), None
            elif i in reasons:
                outcome = "left", None, None, str(reasons[i])
            else:
                outcome = "no-show", None, None, None
            window = (self.clock.time(min(hour, latest_h)) for hour in (item.ready_h, item.due_h))
            yield self.names[s], *item[:3], *window, *_rounded(size), _yes_or_no(is_mandatory[i]), *outcome

    def _steps(self, s: int) -> dict[int | str, str]:
        """Each step of the plan's paths, in words."""

        def words(flight: Flight | PartnerFlight, by: str) -> str:
            return f"{flight.origin}→{flight.destination} {self.clock.text(flight.departure_h)} ({by})"

        tails = {flight: tail for tail, flight in _by_tail(self.outcomes.tails[s])}
        own = {f: words(flight, tails[flight]) for f, flight in enumerate(self.result.plans[s].flights)}
        loaded = (each for each in self.network.partner_flights if each.id in self.outcomes.partner_loads[s])
        return dict([*own.items(), *((each.id, words(each, f"partner {each.id}")) for each in loaded)])

    def disruptions(self, s: int) -> Iterator[Cells]:
        scenario = self.instance.scenarios[s]
        name = self.names[s]
        time = self.clock.time
        spans: list[tuple[str, str, Any]] = [
            *(("closure", each.airport, each) for each in scenario.closures),
            *(("stay", f"{each.tail or each.aircraft_type} at {each.airport}", each) for each in scenario.stays),
            *(("cancellation", f"{each.origin}→{each.destination}", each) for each in scenario.cancellations),
        ]
        for kind, subject, span in spans:
            yield name, kind, subject, time(span.from_h), time(span.to_h), None
        for partner, factor in scenario.partner_factors.items():
            if factor != 1:
                yield name, "partner capacity", partner, None, None, factor

    def money(self) -> Iterator[Cells]:
        result = self.result
        figures = ("income", *COSTS, "value", "first_stage_cost", "profit")
        first_stage = result.first_stage_cost - numbers_usd(result), numbers_usd(result)
        for name, scenario, money in zip(self.names, self.instance.scenarios, result.breakdowns, strict=True):
            amounts = [*(getattr(money, figure) for figure in figures), *first_stage, money.partner_kg]
            yield name, scenario.probability, *(round(amount, 2) for amount in amounts)
        proof = "valid plans, not proved optimal"
        if result.status == "optimal":
            proof = "proved optimal in risk-adjusted profit" if result.risk.weight else "proved optimal"
        expected = [*map(result.expected, ("income", *COSTS, "value")), result.first_stage_cost, result.overall]
        expected += [*first_stage, result.expected("partner_kg")]
        yield f"expected ({proof})", 1, *(round(amount, 2) for amount in expected)

    def _flight(self, tail: str | None, flight: Flight) -> Cells:
        departure = self.clock.time(flight.departure_h)
        arrival = self.clock.time(flight.departure_h + self.terms[flight].flight_h)
        return tail, flight.origin, flight.destination, departure, arrival, flight.aircraft_type
