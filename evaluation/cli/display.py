"""Tables on standard output, and progress on standard error."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from datetime import datetime
from heapq import nlargest
from typing import TYPE_CHECKING, Any

import rich.progress
import rich.table
from rich import box
from rich.console import Console

from evaluation.planning.airline_timetable import timetable_table
from evaluation.planning.before_after import (
    NOT_MEASURED,
    certainty_of,
    changes_in_brief,
    gain_in,
    given_schedule,
    revisions_of,
)
from evaluation.planning.change_table import change_table
from evaluation.planning.clocks import clock_of
from evaluation.planning.money import count_numbers, expected_costs
from evaluation.planning.numbering import numbers_of
from evaluation.planning.outcomes import is_disrupted
from evaluation.planning.outputs import DatedResult
from evaluation.planning.solving import GivenSchedule
from evaluation.report import findings
from evaluation.report.tables import CENTS, COUNT, HEURISTIC, Heading, Table, pattern_for, shown
from racs_env import Flight, Instance, Network, Schedule
from racs_env.io.cells.times import Clock
from racs_env.problem.scenario import AMOUNTS
from racs_env.rolling import Revision
from racs_env.rules.terms import tariff
from racs_env.support.budget import Progress
from solvers import Result
from solvers.core.outlook import outlook
from solvers.core.result import CREDIT_FIGURES
from solvers.core.risk import NEUTRAL
from solvers.core.settings import silently
from solvers.methods.snapping import Move

if TYPE_CHECKING:
    import pandas as pd

MOST_ROWS_SHOWN = 40
LARGEST_MOVES = 10  # to show, of a list that is too long
IN_THE_FILES = "The files that -o writes list each one."
WIDE_ONLY = ("bound", "optimal", "interquartile mean", "worst decile")  # these are in the report


@contextmanager
def progress_bar() -> Iterator[Progress]:
    console = _console(stderr=True)
    if not console.is_terminal:  # older versions of rich print a line even when disabled
        yield silently
        return
    columns = (
        rich.progress.TextColumn("{task.description}", markup=False),
        rich.progress.BarColumn(),
        rich.progress.TaskProgressColumn(),
        rich.progress.TimeElapsedColumn(),
    )
    with rich.progress.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("starting", total=None)

        def update(what: str, done: float, total: float) -> None:
            bar.tasks[task].total = total or None
            bar.tasks[task].finished_time = None
            bar.update(task, description=what, completed=done)

        yield update


@contextmanager
def working() -> Iterator[Progress]:
    """A progress bar, during which whatever a user's code prints stays out of standard output."""
    with redirect_stdout(sys.stderr), progress_bar() as progress:
        yield progress


def show_instance(title: str, instance: Instance) -> None:
    network = instance.network
    _say(title, style="bold")
    horizon = f"A round of {network.horizon_h:g} h that repeats," if network.repeats else f"{network.horizon_h:g} h"
    _say(f"{horizon} in steps of {network.step_h:g} h; {network.spacetime.arcs:,} possible flights.")
    _say(f"{len(network.airports)} airports ({', '.join(network.airport_index)}) and {len(network.legs)} legs.")
    fleet = []
    for kind in network.aircraft_types:
        starts = [f"{count} at {code}" for code, count in kind.start.items()]
        starts += [f"1 joins at {join.airport} at {join.hour:g} h" for join in kind.joins or ()]
        where = f"{kind.count}, anywhere" if network.repeats else ", ".join(starts)
        fleet.append((kind.name, where, kind.weight_kg, kind.volume_m3))
    _print_table(["aircraft type", "start", Heading("kg", COUNT), Heading("m³", COUNT)], fleet)
    rules = {
        "Partner flights": len(network.partner_flights),
        "Airports with a transfer fee": sum(airport.transfer_usd_kg > 0 for airport in network.airports),
        "Closures": len(network.closures),
        "Stays": len(network.stays),
        "Locked flights": len(network.locked_flights),
        "USD for each flight number": network.flight_number_usd,
        "Scenarios with a disruption": sum(map(is_disrupted, instance.scenarios)),
    }
    _say(*(f"{rule}: {amount:,g}." for rule, amount in rules.items() if amount))
    _say(f"{len(instance.items):,} items and {len(instance.scenarios):,} scenarios.")
    totals = {name: [scenario.total(name) for scenario in instance.scenarios] for name in AMOUNTS}
    totals["items that show"] = [(scenario.weight_kg > 0).sum() for scenario in instance.scenarios]
    totals["mandatory items"] = [instance.must_carry(scenario).sum() for scenario in instance.scenarios]
    rows = [(name, min(each), instance.expectation(each), max(each)) for name, each in totals.items()]
    _print_table(["in a scenario", *(Heading(name, COUNT) for name in ("least", "expected", "most"))], rows)


def show_reading(given: GivenSchedule, *, aside: bool = False) -> None:
    """How a timetable was read, and its moves to the grid. `aside` keeps standard output for JSON."""
    clock = clock_of(given.instance.network, given.start)
    with redirect_stdout(sys.stderr if aside else sys.stdout):
        if given.account:
            print(given.account)
        if given.snapped:
            _show_moves(given.snapped.moves, clock)


def _show_moves(moves: Sequence[Move], clock: Clock) -> None:
    if not moves:
        _say("No flight had to move.")
        return
    is_long = len(moves) > MOST_ROWS_SHOWN
    rows = [
        (
            move.before.described(clock),
            clock.text(move.after.departure_h),
            move.after.aircraft_type + (" (chosen)" if move.before.aircraft_type is None else ""),
            move.cause,
            round(60 * move.shift_h, 1),
        )
        for move in (nlargest(LARGEST_MOVES, moves, key=lambda move: abs(move.shift_h)) if is_long else moves)
    ]
    _print_table(["in the timetable", "moved to", "aircraft type", "because of", Heading("minutes", "{:+g}")], rows)
    if is_long:
        _say(f"These are the {LARGEST_MOVES} largest of {len(moves):,} moves. The result's JSON has all, as `moves`.")


def show_result(title: str, answer: DatedResult) -> None:
    result = answer.result
    network = result.instance.network
    clock = clock_of(network, answer.start)
    _say(title, style="bold")
    if len(result.schedule) <= MOST_ROWS_SHOWN:
        _show_itineraries(result, clock)
    else:
        _show_in_outline(result, clock)
    costs = [(label, -usd) for label, usd in expected_costs(result).items()]
    money = [("income", result.expected("income")), *costs, ("Overall", result.overall)]
    _print_table(["expected", Heading("USD", CENTS)], money)
    _show_risk(result)
    figures = [
        (name.replace("_", " "), shown(value, pattern_for(value)))
        for name, value in result.statistics.items()
        if value and name not in CREDIT_FIGURES
    ]
    if figures:
        _print_table(["the method's own figures", Heading("", COUNT)], figures)

    fates = ("kept", "re-timed", "added", "cancelled")
    counts = ", ".join(f"{result.expected(fate.replace('-', '')):.1f} {fate}" for fate in fates)
    _say(f"Flights in a mean recovery: {counts}. Items carried: {result.expected('carried'):.1f}.")
    if network.partner_flights:
        seen = outlook(result)
        partner_t = seen.by_partner_kg / 1000
        own_t = seen.carried_kg / 1000 - partner_t
        _say(f"Tonnes carried: {own_t:,.1f} on our own flights alone, and {partner_t:,.1f} with partners.")
    proved = "The plans are valid; nothing is proved of how good they are"
    if result.bound is not None:
        proved = f"Bound {result.bound:,.2f}, gap {shown(result.gap, '{:.2%}')}{_of_risk(result)}"
    _say(f"Status: {result.status}. {proved}. {result.seconds:.1f} s.")
    if result.objective is not None:
        _say(f"On the mean scenario: {result.objective:,.2f} ({result.objective_status}).")
    if result.improved_on_start is not None and "added" not in result.statistics:  # or else a note says by how much
        _say(f"The MIP {'improved' if result.improved_on_start else 'did not improve'} on its start.")
    _say(*result.notes)
    _show_improvement(result, clock)


def _show_itineraries(result: Result, clock: Clock) -> None:
    in_hours = not (clock.start or result.instance.network.repeats)

    def in_brief(flight: Flight) -> str:
        when = f"{flight.departure_h:g}" if in_hours else clock.time(flight.departure_h)
        if isinstance(when, datetime):
            when = f"{when:%d %b %H:%M}"
        return f"{flight.origin}→{flight.destination}@{when}"

    itineraries = [(tail.name, "  ".join(map(in_brief, tail.flights)) or "stays") for tail in result.tails()]
    _print_table(["aircraft", f"flights, @ the {'hour' if in_hours else 'time'} of departure"], itineraries)


def _show_in_outline(result: Result, clock: Clock) -> None:
    """Each aircraft's work, and the timetable if it is regular enough to be short."""
    network = result.instance.network
    terms = tariff(network)
    work = [
        (tail.name, len(tail.flights), sum(terms[flight].flight_h for flight in tail.flights))
        for tail in result.tails()
    ]
    _print_table(["aircraft", Heading("flights", COUNT), Heading("hours in the air", "{:.1f}")], work)
    timetable = timetable_table(network, numbers_of(result), clock.start)
    if network.repeats and len(timetable.rows) <= MOST_ROWS_SHOWN:
        _print_table(timetable.columns, timetable.rows)
        _say(*timetable.notes)
    else:
        _say(f"The schedule has {len(result.schedule):,} flights. {IN_THE_FILES}")


def _show_risk(result: Result) -> None:
    risk = result.risk
    if risk != NEUTRAL:
        _say(f"CVaR, the mean profit in the worst {100 * risk.tail:g}% of the probability: {result.cvar:,.2f}.")
    if risk.weight:
        mix = f"{1 - risk.weight:g} × Overall + {risk.weight:g} × CVaR"
        _say(f"Risk-adjusted profit, {mix}: {result.risk_adjusted:,.2f}.")


def _of_risk(result: Result) -> str:
    """Follows a figure that would otherwise be taken for the Overall's."""
    return ", in risk-adjusted profit" if result.risk.weight else ""


def _show_improvement(result: Result, clock: Clock) -> None:
    improvement = result.improvement
    changes = change_table(result, clock)
    if not (improvement and changes):
        return
    worth = f"The given schedule was worth {improvement.given_overall:,.2f}{_of_risk(result)}"
    if not changes.rows:
        _say(f"{worth}. Nothing better was found, so there are no changes.")
        return
    revisions = revisions_of(result)
    if len(changes.rows) <= MOST_ROWS_SHOWN:
        _print_table(changes.columns, changes.rows)
    else:
        steps = [
            (number, changes_in_brief(step.changes), step.gain, step.overall)
            for number, step in enumerate(improvement.steps, start=1)
        ]
        _print_table(["step", "changes", *changes.columns[-2:]], steps)
        _say(f"The changes are too many to show. {IN_THE_FILES}")
    share = f" ({improvement.gain / improvement.given_overall:+.2%})" if improvement.given_overall > 0 else ""
    _say(f"{worth}. Changes to its flights: {len(revisions):,}. Their gain: {improvement.gain:,.2f} USD{share}.")
    if result.better_plans:
        whole = "risk-adjusted profit" if result.risk.weight else "Overall"
        _say(
            f"Better plans add {result.better_plans:,.2f} USD to the result's {whole}. That is no gain of the changes."
        )
    network = result.instance.network
    if network.repeats or network.flight_number_usd:
        before, after = (_regularity(network, each) for each in (given_schedule(result), result.schedule))
        _say(f"Flights, and their distinct legs and times of day: {before} before, and {after} now.")
    unseen = result.before_after.out_of_sample
    if unseen:
        _say(f"Their gain out of sample: {gain_in(unseen).mean:,.2f} USD. {certainty_of(unseen)}")
    else:
        _say(f"Their gain out of sample was not measured. {NOT_MEASURED}")
    _say(*changes.notes)


def _regularity(network: Network, schedule: Schedule) -> str:
    return f"{len(schedule):,} on {count_numbers(network, schedule):,}"


def show_revised(answer: DatedResult) -> None:
    result = answer.result
    (scenario,) = result.instance.scenarios
    (money,) = result.breakdowns
    changes = change_table(result, Clock(answer.start))
    if changes and changes.rows:
        _show_revisions(changes, result.changes or ())
    else:
        _say("Nothing has changed.")
    carried = f"{money.carried:,} of {(scenario.weight_kg > 0).sum():,} items are carried"
    _say(f"{carried}, for a profit of {money.profit:,.2f} USD. The plan is valid, but not proved the best.")
    _say(*result.notes)


def _show_revisions(table: Table, revisions: Sequence[Revision]) -> None:
    """Of a long list, only the flights, if any have changed."""
    if len(revisions) <= MOST_ROWS_SHOWN:
        _print_table(table.columns, table.rows)
        _say(f"Changes: {len(revisions):,}.")
        return
    of_flights = [row for row, revision in zip(table.rows, revisions, strict=True) if revision.item is None]
    rows = (of_flights or table.rows)[:MOST_ROWS_SHOWN]
    _print_table(table.columns, rows)
    _say(f"Changes: {len(revisions):,} ({changes_in_brief(revisions)}), of which {len(rows)} are shown. {IN_THE_FILES}")


def show_comparison(frame: "pd.DataFrame", baseline: str | None = None, in_brief: bool = False) -> None:
    tables = [findings.summary_table(frame)]
    if len(frame) <= MOST_ROWS_SHOWN and not in_brief:
        tables = [findings.rows_table(frame), *tables, findings.credit_table(frame)]
    tables += [findings.hindsight_table(frame), findings.carriage_table(frame)]
    if frame["evpi"].notna().any():
        tables.append(findings.information_table(frame))
    _show_tables([table for table in tables if table.rows])
    _say("", *findings.conclusions(frame, baseline))
    _show_failures(findings.failures(frame))


def show_contrasts(table: Table, conclusions: Sequence[str]) -> None:
    _print_table(table.columns, table.rows)
    _say(*table.notes, "", *conclusions)


def show_ranking(table: Table, faults: Sequence[str]) -> None:
    _show_tables([table.select([i for i, title in enumerate(table.header) if title != "Track"])])
    _show_failures(faults)


def _show_tables(tables: Sequence[Table]) -> None:
    """A terminal is narrow, so the first column, the instance, becomes a heading, and columns that say nothing go."""
    for table in tables:
        _say(table.title, style="bold")
        kept = [i for i, title in enumerate(table.header) if i > 0 and title.rstrip(HEURISTIC) not in WIDE_ONLY]
        for instance in dict.fromkeys(row[0] for row in table.rows):
            part = table._replace(rows=[row for row in table.rows if row[0] == instance])
            part = part.select([i for i in kept if any(shown(row[i]) != "–" for row in part.rows)])
            _say(instance)
            _print_table(part.columns, part.rows)
    _say(*dict.fromkeys(note for table in tables for note in table.notes))


def _show_failures(failures: Iterable[str]) -> None:
    for failure in failures:
        _console(stderr=True).print(f"Failed: {failure}")


def _print_table(header: Sequence[str | Heading], rows: Iterable[Sequence[Any]]) -> None:
    """A bare title is that of a column of text."""
    columns = [Heading(each) if isinstance(each, str) else each for each in header]
    table = rich.table.Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for title, pattern in columns:
        table.add_column(title, justify="left" if pattern is None else "right", overflow="fold")
    for row in rows:
        table.add_row(*(shown(cell, column.pattern) for cell, column in zip(row, columns, strict=True)))
    _console().print(table)


def _say(*lines: str, style: str | None = None) -> None:
    for line in lines:
        _console().print(line, style=style)


def _console(stderr: bool = False) -> Console:
    """Users' names are text, never markup. Into a pipe or a file, nothing is wrapped."""
    console = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 1000
    return console
