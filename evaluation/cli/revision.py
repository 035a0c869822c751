"""The command that plans again in the middle of the horizon. The docstring is the help text."""

import math
import os
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from evaluation.cli import display, importing, inputs
from evaluation.report import plan_sheets
from racs_env import (
    ImportOptions,
    InputError,
    Instance,
    Network,
    NoSolutionError,
    Plan,
    Schedule,
    first_stage_cost,
    load_instance,
    price,
)
from racs_env.io import numbers, times
from racs_env.io.booking_table import read_bookings
from racs_env.rolling import Belief, Revision, revise, revisions
from racs_env.rolling.contradictions import check_paths
from racs_env.rolling.replanning import checked_effort
from racs_env.rolling.revising import tick_of
from racs_env.support import checks, files
from racs_env.support.errors import located, some
from solvers import Result


def replan(arguments: Namespace) -> int:
    """Keep what has departed, plan the rest again for updated bookings, and list what changed."""
    _check_new(arguments.output)
    checked_effort(arguments.recovery)
    earlier = load_instance(arguments.instance)
    options = importing.options_of(arguments)
    clock = times.Clock(None if options.start is None else times.moment(options.start, options.dates))
    with located("--now"):
        tick_of(earlier.network, now_h := _hours(arguments.now, clock, options.dates))
    with located(arguments.plan):
        schedule, old = _followed(data := files.read_json(arguments.plan), earlier, arguments.scenario, now_h)
        factor = _late_crew_factor(data, earlier, arguments.scenario)
    updated, notes = _updated(arguments, options, earlier.network, factor)
    (scenario,) = updated.scenarios
    if not math.isclose(scenario.late_crew_factor, factor):
        notes.append(f"The late-crew factor was {factor:g}, and is now {scenario.late_crew_factor:g} for all flights.")
    with located(arguments.bookings):
        new = revise(updated, schedule, scenario, old, now_h, arguments.recovery)
    if missed := price(updated, schedule, scenario, new, penalty_usd=0).missed:
        raise NoSolutionError(
            f"no plan was found that still carries this mandatory cargo: {some(missed)}. "
            "To plan without it, clear its `mandatory` cell"
        )
    changed = revisions(updated, scenario, old, new)
    result = Result(updated, schedule, [new], notes=(f"Flights before {clock.text(now_h)} are as they left.", *notes))
    _write(arguments.output, result, now_h, changed, clock)
    display.show_revisions(result, [plan_sheets.revision_row(revision, clock) for revision in changed])
    print(f"Wrote {', '.join(arguments.output)}")
    return 0


def _hours(text: str, clock: times.Clock, order: str | None) -> float:
    if number := numbers.readings(text, ("h",)):
        hours = numbers.settled(text, number, None, {"point"})
    elif (hours := times.elapsed(text)) is None:  # type: ignore[assignment]
        hours = clock.hours(times.settled(text, times.readings(text.strip()), order))
    if hours < 0:
        raise InputError(f"it is {-hours:g} h before the horizon begins; give 0 to plan all of it")
    return hours


def _followed(data: Any, instance: Instance, position: int | None, now_h: float) -> tuple[Schedule, Plan]:
    """The schedule, and the plan that was flown. Before anything has left, a schedule alone will do."""
    schedule, plans = Schedule.from_dict(data), checks.listed(data.get("plans", ()), "plans")
    first_stage_cost(instance.network, schedule)
    if now_h < checks.number(data.get("now_h", 0), "now_h"):
        raise InputError(
            f"it was made at {data['now_h']:g} h, and --now is {now_h:g} h: what has left cannot be undone"
        )
    if position is None and len(plans) != 1:
        if instance.network.tick_after(now_h) == 0:
            return schedule, Plan(schedule.flights, {})
        what = f"a plan for each of {len(plans)} scenarios; say which was flown, with --scenario N"
        raise InputError(
            f"it has {what}" if plans else "it is a schedule without cargo; give the result that was flown"
        )
    if checks.whole(position := position or 0, "--scenario") >= len(plans):
        raise InputError(f"--scenario is {position}, but it has {len(plans)} plans, numbered from 0")
    with located(f"plans[{position}]"):
        check_paths(instance, plan := Plan.from_dict(plans[position]))
    return schedule, plan


def _late_crew_factor(data: Any, instance: Instance, position: int | None) -> float:
    """The one that last time's plan was made with."""
    if "late_crew_factor" in data:
        return checks.number(data["late_crew_factor"], "late_crew_factor")
    if position is not None and len(data["plans"]) == len(instance.scenarios):
        return instance.scenario(position).late_crew_factor
    return Belief.listing(instance, instance.scenarios).mean().late_crew_factor


def _updated(
    arguments: Namespace, options: ImportOptions, network: Network, late_crew_factor: float
) -> tuple[Instance, list[str]]:
    """With one scenario, and a note if that is a mean."""
    if files.ending(arguments.bookings) != "json":
        updated, account, _ = read_bookings(arguments.bookings, network, options, late_crew_factor, needs_ids=True)
        print(account)
    elif (updated := Instance.load(arguments.bookings)).network != network:
        raise InputError(f"{arguments.bookings}: it has another network than {arguments.instance}")
    if (count := len(updated.scenarios)) == 1:
        return updated, []
    mean = Belief.listing(updated, updated.scenarios).mean()
    return Instance(network, updated.items, [mean]), [f"It is planned and priced for the mean of {count} scenarios."]


def _check_new(outputs: Sequence[str]) -> None:
    inputs.check_outputs(outputs, [], ("json", *plan_sheets.ENDINGS))
    paths = [path for output in outputs for path in _files_of(output)]
    checks.distinct(map(os.path.realpath, paths), "the outputs", "file")
    if taken := [str(path) for path in paths if os.path.lexists(path)]:
        raise InputError(f"{taken[0]}: it exists, and `racs replan` overwrites nothing; choose a new name")


def _files_of(output: str) -> list[Path]:
    return [*plan_sheets.csv_paths(output, revised=True).values()] if files.ending(output) == "csv" else [Path(output)]


def _write(outputs: Sequence[str], result: Result, now_h: float, changed: list[Revision], clock: times.Clock) -> None:
    contents: dict[Path, bytes] = {}
    for output in outputs:
        if files.ending(output) == "json":
            factor = result.instance.scenarios[0].late_crew_factor
            data = result.to_dict() | {"now_h": now_h, "late_crew_factor": factor, "changes": files.plain(changed)}
            contents[Path(output)] = files.encoded(files.json_text(data))
        else:
            contents |= plan_sheets.sheet_files(result, output, clock, [0], changed)
    _check_new(outputs)  # planning took a while
    files.write_together(contents)
