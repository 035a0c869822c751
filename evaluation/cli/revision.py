"""The command that plans again in the middle of the horizon. The docstring is the help text."""

import math
import os
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from evaluation.cli import display, importing
from evaluation.planning import outputs, plan_sheets
from evaluation.report.dates import start_of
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
from racs_env.io.cells import numbers, times
from racs_env.io.instances import read_bookings
from racs_env.rolling import Belief, revise, revisions
from racs_env.rolling.contradictions import check_paths
from racs_env.rolling.lookahead import checked_effort
from racs_env.rolling.revising import tick_of
from racs_env.support import checks, files, replacing
from racs_env.support.errors import located, some
from solvers import Result


def replan(arguments: Namespace) -> int:
    """Keep what has departed, plan the rest again for updated bookings, and list what changed."""
    _check_new(arguments.output)
    checked_effort(arguments.recovery)
    earlier = load_instance(arguments.instance)
    options = importing.options_of(arguments)
    with located(arguments.plan):
        data = files.read_json(arguments.plan)
        Schedule.from_dict(data)
        own_start = times.moment(data["horizon_start"]) if data.get("horizon_start") else None
    clock = times.Clock(options.agreed_start(earlier.network.start_time, own_start))
    options = replace(options, start=clock.start)
    with located("--now"):
        now_h = _hours(arguments.now, clock, options.dates)
        tick_of(earlier.network, now_h)
    with located(arguments.plan):
        schedule, old = _followed(data, earlier, arguments.scenario, now_h)
        factor = _late_crew_factor(data, earlier, arguments.scenario)
    updated, notes = _updated(arguments, options, earlier.network, factor)
    (scenario,) = updated.scenarios
    if not math.isclose(scenario.late_crew_factor, factor):
        notes.append(f"The late-crew factor was {factor:g}, and is now {scenario.late_crew_factor:g} for all flights.")
    with located(arguments.bookings):
        new = revise(updated, schedule, scenario, old, now_h, arguments.recovery)
    missed = price(updated, schedule, scenario, new, penalty_usd=0).missed
    if missed:
        raise NoSolutionError(
            f"no plan was found that still carries this mandatory cargo: {some(missed)}. "
            "To plan without it, clear its `mandatory` cell"
        )
    changed = tuple(revisions(updated, scenario, old, new))
    notes.insert(0, f"Flights before {clock.text(now_h)} are as they left.")
    result = Result(updated, schedule, [new], notes=tuple(notes), changes=changed)
    try:
        display.show_revisions(result, [plan_sheets.revision_row(revision, clock) for revision in changed])
    finally:
        outputs.write(arguments.output, result, clock.start, now_h=now_h, late_crew_factor=scenario.late_crew_factor)
    print(f"Wrote {', '.join(arguments.output)}")
    return 0


def _hours(text: str, clock: times.Clock, order: str | None) -> float:
    number = numbers.readings(text, ("h",))
    if number:
        hours = numbers.settled(text, number, None, {"point"})
    elif (hours := times.elapsed(text)) is None:  # type: ignore[assignment]
        hours = clock.hours(times.settled(text, times.readings(text.strip()), order))
    if hours < 0:
        raise InputError(f"it is {-hours:g} h before the horizon begins; give 0 to plan all of it")
    return hours


def _followed(data: Any, instance: Instance, position: int | None, now_h: float) -> tuple[Schedule, Plan]:
    """The schedule, and the plan that was flown. Before anything has left, a schedule alone will do."""
    schedule = Schedule.from_dict(data)
    plans = checks.listed(data.get("plans", ()), "plans")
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
    position = position or 0
    if checks.whole(position, "--scenario") >= len(plans):
        raise InputError(f"--scenario is {position}, but it has {len(plans)} plans, numbered from 0")
    with located(f"plans[{position}]"):
        plan = Plan.from_dict(plans[position])
        check_paths(instance, plan)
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
    else:
        updated = Instance.load(arguments.bookings)
        with located(arguments.bookings):
            start_of(updated.network, options.start)
        if updated.network != network:
            raise InputError(f"{arguments.bookings}: it has another network than {arguments.instance}")
    count = len(updated.scenarios)
    if count == 1:
        return updated, []
    mean = Belief.listing(updated, updated.scenarios).mean()
    return Instance(network, updated.items, [mean]), [f"It is planned and priced for the mean of {count} scenarios."]


def _check_new(paths: Sequence[str]) -> None:
    """Each plan is the record of what had flown by then, so none is replaced."""
    for path in paths:
        files.check_writable(path)
        with located(path):
            checks.known(files.ending(path), ("json", *outputs.FOR_PEOPLE), "ending")
    replacing.check_apart(outputs.files_of(paths), [])
    taken = [path for path in outputs.files_of(paths) if os.path.lexists(path)]
    if taken:
        raise InputError(f"{taken[0]}: it exists, and `racs replan` overwrites nothing; choose a new name")
