"""Planning again in the middle of the horizon: what has departed stays, and the rest follows updated bookings."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from evaluation.planning.outputs import DatedResult
from evaluation.report.dates import start_of
from racs_env import (
    Account,
    ImportOptions,
    InputError,
    Instance,
    NoSolutionError,
    Plan,
    Schedule,
    first_stage_cost,
    price,
)
from racs_env.io.cells import numbers, times
from racs_env.io.instances import read_bookings
from racs_env.rolling import Belief, revise, revisions
from racs_env.rolling.contradictions import check_paths
from racs_env.rolling.lookahead import checked_effort
from racs_env.rolling.revising import tick_of
from racs_env.support import checks, files
from racs_env.support.errors import located, some
from solvers import Result


def replanned(
    earlier: Instance,
    plan_path: str,
    bookings_path: str,
    now: str,
    options: ImportOptions,
    *,
    flown: int | None = None,
    effort: str | int = "thorough",
    on_account: Callable[[Account], None] = lambda account: None,
) -> DatedResult:
    """A result with one scenario, whose `changes` say how its plan differs from the one before.

    Args:
        earlier: The instance that the schedule was made for.
        plan_path: The result that has been flown so far, as JSON.
        bookings_path: A table or an instance, of all bookings as they now stand.
        now: The present: hours, `day 3 06:00`, or a date and time.
        options: How to read the table and the dates.
        flown: Which of the result's plans was flown, if it has several.
        effort: Of the new recovery.
        on_account: Is told how the table was read, before its bookings are held against the past.
    """
    checked_effort(effort)
    network = earlier.network
    with located(plan_path):
        data = files.read_json(plan_path)
        schedule = Schedule.from_dict(data)
        own_start = times.moment(data["horizon_start"]) if data.get("horizon_start") else None
    clock = times.Clock(options.agreed_start(network.start_time, own_start))
    with located("--now"):
        now_h = _hours(now, clock, options.dates)
        tick_of(network, now_h)
    with located(plan_path):
        old = _flown_plan(data, earlier, schedule, flown, now_h)
        factor = _late_crew_factor(data, earlier, flown)

    if files.ending(bookings_path) == "json":
        updated = Instance.load(bookings_path)
        with located(bookings_path):
            start_of(updated.network, clock.start)
            if updated.network != network:
                raise InputError("it has another network than the instance that the schedule was made for")
    else:
        dated = replace(options, start=clock.start)
        updated, account, _ = read_bookings(bookings_path, network, dated, factor, needs_ids=True)
        on_account(account)

    notes = [f"Flights before {clock.text(now_h)} are as they left."]
    if len(updated.scenarios) > 1:
        notes.append(f"It is planned and priced for the mean of {len(updated.scenarios)} scenarios.")
        updated = Instance(network, updated.items, [Belief.listing(updated, updated.scenarios).mean()])
    (scenario,) = updated.scenarios
    if not math.isclose(scenario.late_crew_factor, factor):
        notes.append(f"The late-crew factor was {factor:g}, and is now {scenario.late_crew_factor:g} for all flights.")
    with located(bookings_path):
        new = revise(updated, schedule, scenario, old, now_h, effort)
    missed = price(updated, schedule, scenario, new, penalty_usd=0).missed
    if missed:
        raise NoSolutionError(
            f"no plan was found that still carries this mandatory cargo: {some(missed)}. "
            "To plan without it, clear its `mandatory` cell"
        )
    changes = tuple(revisions(updated, scenario, old, new))
    result = Result(updated, schedule, [new], notes=tuple(notes), changes=changes)
    return DatedResult(result, clock.start, {"now_h": now_h, "late_crew_factor": scenario.late_crew_factor})


def _hours(text: str, clock: times.Clock, order: str | None) -> float:
    number = numbers.readings(text, ("h",))
    hours = numbers.settled(text, number, None, {"point"}) if number else times.elapsed(text)
    if hours is None:
        hours = clock.hours(times.settled(text, times.readings(text.strip()), order))
    if hours < 0:
        raise InputError(f"it is {-hours:g} h before the horizon begins; give 0 to plan all of it")
    return hours


def _flown_plan(data: Any, instance: Instance, schedule: Schedule, position: int | None, now_h: float) -> Plan:
    """Before anything has left, a schedule alone will do."""
    plans = checks.listed(data.get("plans", ()), "plans")
    first_stage_cost(instance.network, schedule)
    if now_h < checks.number(data.get("now_h", 0), "now_h"):
        raise InputError(
            f"it was made at {data['now_h']:g} h, and --now is {now_h:g} h: what has left cannot be undone"
        )
    if position is None and len(plans) != 1:
        if instance.network.tick_after(now_h) == 0:
            return Plan(schedule.flights, {})
        if not plans:
            raise InputError("it is a schedule without cargo; give the result that was flown")
        raise InputError(f"it has a plan for each of {len(plans)} scenarios; say which was flown, with --scenario N")
    position = position or 0
    if checks.whole(position, "--scenario") >= len(plans):
        raise InputError(f"--scenario is {position}, but it has {len(plans)} plans, numbered from 0")
    with located(f"plans[{position}]"):
        plan = Plan.from_dict(plans[position])
        check_paths(instance, plan)
    return plan


def _late_crew_factor(data: Any, instance: Instance, position: int | None) -> float:
    """The one that last time's plan was made with."""
    if "late_crew_factor" in data:
        return checks.number(data["late_crew_factor"], "late_crew_factor")
    if position is not None and len(data["plans"]) == len(instance.scenarios):
        return instance.scenario(position).late_crew_factor
    return Belief.listing(instance, instance.scenarios).mean().late_crew_factor
