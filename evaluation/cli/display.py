"""Tables on standard output, and progress on standard error."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rich import box, progress
from rich.console import Console
from rich.table import Column, Table

from evaluation.planning import plan_sheets
from evaluation.report import findings, tables
from evaluation.report.tables import USD, shown
from racs_env import Flight, Instance, route_tails
from racs_env.io.cells.times import Clock
from racs_env.io.departures import SECOND_H
from racs_env.problem.scenario import AMOUNTS
from racs_env.support.budget import Progress
from solvers import Result, Snapped
from solvers.core.result import CREDIT_FIGURES
from solvers.core.settings import silently

if TYPE_CHECKING:
    import pandas as pd


MOST_ROWS_SHOWN = 40
WIDE_ONLY = ("bound", "optimal", "interquartile mean", "worst decile")  # these are in the report
_COSTS = {
    "fixed_cost": "fixed",
    "variable_cost": "variable",
    "holding_cost": "holding",
    "late_crew_cost": "late crews",
    "retime_cost": "re-timing",
    "first_stage_cost": "first-stage crews",
}


def _console(stderr: bool = False) -> Console:
    """Users' names are text, never markup. Into a pipe or a file, nothing is wrapped."""
    console = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 1000
    return console


@contextmanager
def progress_bar() -> Iterator[Progress]:
    console = _console(stderr=True)
    if not console.is_terminal:  # older versions of rich print a line even when disabled
        yield silently
        return
    description = progress.TextColumn("{task.description}", markup=False)
    columns = description, progress.BarColumn(), progress.TaskProgressColumn(), progress.TimeElapsedColumn()
    with progress.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("starting", total=None)

        def update(what: str, done: float, total: float) -> None:
            bar.tasks[task].total = total or None
            bar.tasks[task].finished_time = None
            bar.update(task, description=what, completed=done)

        yield update


def _print_table(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> None:
    columns = (
        Column(name, justify="left" if i < text_columns else "right", overflow="fold") for i, name in enumerate(header)
    )
    table = Table(*columns, box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for row in rows:
        table.add_row(*row)
    _console().print(table)


def show_instance(title: str, instance: Instance) -> None:
    say = _console().print
    network = instance.network
    say(title, style="bold")
    say(f"{network.horizon_h:g} h in steps of {network.step_h:g} h; {network.spacetime.arcs:,} possible flights.")
    say(f"{len(network.airports)} airports ({', '.join(network.airport_index)}) and {len(network.legs)} legs.")
    fleet = [
        (
            kind.name,
            ", ".join(
                [f"{n} at {code}" for code, n in kind.start.items()]
                + [f"1 joins at {join.airport} at {join.hour:g} h" for join in kind.joins or ()]
            ),
            shown(kind.weight_kg),
            shown(kind.volume_m3),
        )
        for kind in network.aircraft_types
    ]
    _print_table(("aircraft type", "start", "kg", "m³"), fleet, text_columns=2)
    say(f"{len(instance.items):,} items and {len(instance.scenarios):,} scenarios.")
    totals = {name: [s.total(name) for s in instance.scenarios] for name in AMOUNTS}
    totals["items that show"] = [(scenario.weight_kg > 0).sum() for scenario in instance.scenarios]
    totals["mandatory items"] = [instance.must_carry(scenario).sum() for scenario in instance.scenarios]
    lines = [(name, *map(shown, (min(each), instance.expectation(each), max(each)))) for name, each in totals.items()]
    _print_table(("in a scenario", "least", "expected", "most"), lines)


def show_moves(snapped: Snapped, clock: Clock) -> None:
    rows = [
        (
            move.before.described(clock),
            clock.text(move.after.departure_h),
            move.after.aircraft_type + (" (chosen)" if move.before.aircraft_type is None else ""),
            move.cause,
            f"{round(60 * move.shift_h, 1) + 0.0:+g}",
        )
        for move in snapped.moves
    ]
    if rows:
        _print_table(("in the timetable", "moved to", "aircraft type", "because of", "minutes"), rows, text_columns=4)
    else:
        _console().print("No flight had to move.")


def moves_in_brief(snapped: Snapped) -> str:
    minutes = [60 * abs(move.shift_h) for move in snapped.moves if abs(move.shift_h) >= SECOND_H]
    moved = f"{len(minutes):,} of {len(snapped.schedule):,} flights were moved to the grid"
    sizes = f", by {sum(minutes):,.0f} min in all and {max(minutes, default=0):,.0f} min at most"
    typed = sum(move.before.aircraft_type is None for move in snapped.moves)
    doubt = " Time ran out, so smaller moves may exist." if not snapped.is_least else ""
    return f"{moved}{sizes * bool(minutes)}.{f' {typed:,} were given an aircraft type.' * bool(typed)}{doubt}"


def show_result(title: str, result: Result, clock: Clock | None = None) -> None:
    say = _console().print
    clock = clock or Clock()

    def hour(flight: Flight) -> str:
        return f"{clock.time(flight.departure_h):%d %b %H:%M}" if clock.start else f"{flight.departure_h:g}"

    say(title, style="bold")
    tails = route_tails(result.instance.network, result.schedule)
    itineraries = [
        (
            tail.name,
            "  ".join(f"{f.origin}→{f.destination}@{hour(f)}" for f in tail.flights) or "stays",
        )
        for tail in tails
    ]
    _print_table(
        ("aircraft", f"flights, @ the {'time' if clock.start else 'hour'} of departure"), itineraries, text_columns=2
    )
    money = [
        ("income", result.expected("income")),
        *((label, -result.expected(n)) for n, label in _COSTS.items()),
    ]
    money += [("Overall", result.overall)]
    _print_table(("expected", "USD"), [(label, shown(usd, "{:,.2f}")) for label, usd in money])

    figures = [(name, value) for name, value in result.statistics.items() if value and name not in CREDIT_FIGURES]
    if figures:
        lines = [(name.replace("_", " "), shown(value, USD if value >= 100 else "{:.3g}")) for name, value in figures]
        _print_table(("the method's own figures", ""), lines)

    counts = ", ".join(
        f"{result.expected(n.replace('-', '')):.1f} {n}" for n in ("kept", "re-timed", "added", "cancelled")
    )
    say(f"Flights in a mean recovery: {counts}. Items carried: {result.expected('carried'):.1f}.")
    if result.bound is None:
        say(f"Status: feasible. The plans are valid; nothing is proved of how good they are. {result.seconds:.1f} s.")
    else:
        gap = shown(result.gap, "{:.2%}")
        say(f"Status: {result.status}. Bound {result.bound:,.2f}, gap {gap}. {result.seconds:.1f} s.")
    if result.objective is not None:
        say(f"On the mean scenario: {result.objective:,.2f} ({result.objective_status}).")
    if result.improved_on_start is not None and "added" not in result.statistics:  # or else a note says by how much
        say(f"The MIP {'improved' if result.improved_on_start else 'did not improve'} on its start.")
    for note in result.notes:
        say(note)
    _show_improvement(result, clock)


def _show_improvement(result: Result, clock: Clock) -> None:
    improvement = result.improvement
    if not improvement:
        return
    say = _console().print
    worth = f"The given schedule was worth {improvement.given_overall:,.2f}"
    if not improvement.steps:
        say(f"{worth}. Nothing better was found, so there are no changes.")
        return
    rows = [
        (str(step), *words, *("" if usd is None else f"{usd:,.2f}" for usd in (gain, overall)))
        for step, *words, gain, overall in plan_sheets.improvement_rows(result, clock)
    ]
    _print_table(("step", "change", "before", "after", "gain, USD", "Overall"), rows, text_columns=4)
    count = sum(len(step.changes) for step in improvement.steps)
    share = f" ({improvement.gain / improvement.given_overall:+.2%})" if improvement.given_overall > 0 else ""
    say(f"{worth}. Changes to its flights: {count:,}. Their gain: {improvement.gain:,.2f} USD{share}.")
    if result.better_plans:
        say(f"Better plans add {result.better_plans:,.2f} USD to the result's Overall. That is no gain of the changes.")
    say(plan_sheets.STEPS_NOTE)


def show_revisions(result: Result, rows: Sequence[Sequence[str]]) -> None:
    """Of one plan. Each row has the change, the item, and the flights before and after."""
    say = _console().print
    (scenario,) = result.instance.scenarios
    (money,) = result.breakdowns
    if rows:
        _print_table(("change", "item", "before", "after"), rows[:MOST_ROWS_SHOWN], text_columns=4)
    more = f" The first {MOST_ROWS_SHOWN} are shown; the output has all." if len(rows) > MOST_ROWS_SHOWN else ""
    say(f"Changes: {len(rows):,}.{more}" if rows else "Nothing has changed.")
    carried = f"{money.carried:,} of {(scenario.weight_kg > 0).sum():,} items are carried"
    say(f"{carried}, for a profit of {money.profit:,.2f} USD. The plan is valid, but not proved the best.")
    for note in result.notes:
        say(note)


def show_comparison(frame: "pd.DataFrame", in_brief: bool = False) -> None:
    chosen = [findings.summary_table(frame)]
    if len(frame) <= MOST_ROWS_SHOWN and not in_brief:
        chosen.insert(0, findings.rows_table(frame))
        credit = findings.credit_table(frame)
        if credit.rows:
            chosen.append(credit)
    hindsight = findings.hindsight_table(frame)
    if hindsight.rows:
        chosen.append(hindsight)
    if frame["evpi"].notna().any():
        chosen.append(findings.information_table(frame))
    for table in chosen:
        _console().print(table.title, style="bold")
        _print_by_instance(table)
    notes = dict.fromkeys(note for table in chosen for note in table.notes)
    _console().print("\n".join([*notes, "", *findings.conclusions(frame)]))
    for failure in findings.failures(frame):
        _console(stderr=True).print(f"Failed: {failure}")


def show_ranking(table: tables.Table, faults: Sequence[str]) -> None:
    _console().print(table.title, style="bold")
    _print_by_instance(table._replace(columns=table.columns[:-1], rows=[row[:-1] for row in table.rows]))
    _console().print("\n".join(table.notes))
    for fault in faults:
        _console(stderr=True).print(f"Failed: {fault}")


def _print_by_instance(table: tables.Table) -> None:
    """A terminal is narrow, so the instance becomes a heading, and columns that say nothing go."""
    kept = [i for i, column in enumerate(table.columns) if i and column.title.rstrip(tables.HEURISTIC) not in WIDE_ONLY]
    cells = table.cells
    for instance in dict.fromkeys(row[0] for row in cells):
        rows = [row for row in cells if row[0] == instance]
        used = [i for i in kept if any(row[i] != "–" for row in rows)]
        _console().print(instance)
        texts = sum(table.columns[i].pattern is None for i in used)
        _print_table([table.columns[i].title for i in used], [[row[i] for i in used] for row in rows], texts)
