"""Tables on standard output, and progress on standard error."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from rich import box, progress
from rich.console import Console
from rich.table import Column, Table

from racs_env import route_tails
from racs_env.budget import Progress
from solvers import Result

if TYPE_CHECKING:
    import pandas as pd

    from evaluation.bench import BenchTable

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
    description = progress.TextColumn("{task.description}", markup=False)
    columns = description, progress.BarColumn(), progress.TaskProgressColumn(), progress.TimeElapsedColumn()
    with progress.Progress(
        *columns, console=console, transient=True, redirect_stdout=False, disable=not console.is_terminal
    ) as bar:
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


def _figure(value: Any, spec: str = ",.0f", unit: str = "") -> str:
    return "–" if value is None or math.isnan(value) else f"{value + 0.0:{spec}}{unit}"


def show_result(title: str, result: Result) -> None:
    say = _console().print
    say(title, style="bold")
    tails = route_tails(result.instance.network, result.schedule)
    itineraries = [
        (
            tail.name,
            "  ".join(f"{f.origin}→{f.destination}@{f.departure_h:g}" for f in tail.flights) or "stays",
        )
        for tail in tails
    ]
    _print_table(("aircraft", "flights, @ the hour of departure"), itineraries, text_columns=2)
    money = [
        ("income", result.expected("income")),
        *((label, -result.expected(n)) for n, label in _COSTS.items()),
    ]
    money += [("Overall", result.overall)]
    _print_table(("expected", "USD"), [(label, _figure(usd, ",.2f")) for label, usd in money])

    if figures := [(name, value) for name, value in result.statistics.items() if value]:
        lines = [(name.replace("_", " "), _figure(value, ",.0f" if value >= 100 else ".3g")) for name, value in figures]
        _print_table(("the method's own figures", ""), lines)

    counts = ", ".join(
        f"{result.expected(n.replace('-', '')):.1f} {n}" for n in ("kept", "re-timed", "added", "cancelled")
    )
    say(f"Flights in a mean recovery: {counts}. Items carried: {result.expected('carried'):.1f}.")
    if result.bound is None:
        say(f"Status: feasible. The plans are valid; nothing is proved of how good they are. {result.seconds:.1f} s.")
    else:
        gap = _figure(None if result.gap is None else 100 * result.gap, ".2f", "%")
        say(f"Status: {result.status}. Bound {result.bound:,.2f}, gap {gap}. {result.seconds:.1f} s.")
    if result.objective is not None:
        say(f"On the mean scenario: {result.objective:,.2f} ({result.objective_status}).")
    if result.improved_on_start is not None:
        say(f"The MIP {'improved' if result.improved_on_start else 'did not improve'} on its start.")
    for note in result.notes:
        say(note)


def show_comparison(frame: "pd.DataFrame", summary: "pd.DataFrame", recovery: str | int) -> None:
    say = _console().print
    for instance, rows in frame.groupby("instance", sort=False):
        say(instance, style="bold")
        means = summary[summary["instance"] == instance].assign(seed="mean", status="")
        lines = [
            (
                str(row.seed),
                row.policy,
                row.status + ("*" if row.seed != "mean" and row.timed_out is True else ""),
                *map(_figure, (row.first_stage_cost, row.insample, row.overall)),
                _figure(row.mar_pct, "+.2f", "%"),
                _figure(row.seconds, ".1f"),
            )
            for part in (rows.astype({"timed_out": object}), means)
            for row in part.itertuples()
        ]
        header = "seed", "policy", "status", "crews", "in sample", "Overall", "MAR", "seconds"
        _print_table(header, lines, text_columns=3)
        if rows["outsample"].notna().any():
            say(f"Overall is the profit in USD on {rows['outsample'].max()} out-of-sample scenarios.")
    say(f"They were recovered by a heuristic ({recovery}). MAR is the gain over naive.")
    if frame["timed_out"].any():
        say("* The time limit ended this solve.")
    if penalised := frame["penalised_scenarios"].sum():
        say(f"{penalised} out-of-sample scenarios include the penalty for mandatory cargo that was not carried.")
    for row in frame[frame["status"] == "failed"].itertuples():
        _console(stderr=True).print(f"Failed: {row.instance}, seed {row.seed}, {row.policy}: {row.reason}")


def show_benchmark(table: "BenchTable") -> None:
    _console().print(table.title, style="bold")
    _print_table(table.header, table.rows, text_columns=2)
