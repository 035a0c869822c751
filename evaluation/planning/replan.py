"""Planning again in the middle of the horizon: what has departed stays, and the rest follows what is known by now."""

import math
import statistics
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from evaluation.planning.lateness import revised_late, stored_dues, with_dues
from evaluation.planning.missed_ends import ends_remark, missed_ends, with_reachable_ends, with_stored_ends
from evaluation.planning.numbering import numbered
from evaluation.planning.outputs import DatedResult
from evaluation.report.dates import start_of
from racs_env import (
    Account,
    ImportOptions,
    InputError,
    Instance,
    Network,
    NoSolutionError,
    Plan,
    Scenario,
    Schedule,
    first_stage_cost,
    price,
)
from racs_env.io.cells import times
from racs_env.io.cells.spans import TypedTimes
from racs_env.io.disruptions import NamedDisruptions
from racs_env.io.disruptions.naming import Namer
from racs_env.io.instances import read_bookings
from racs_env.problem.schedule import read_numbers
from racs_env.rolling import Belief, Revision, revise, revisions
from racs_env.rolling.contradictions import check_paths
from racs_env.rolling.lookahead import checked_effort
from racs_env.rolling.periods import check_dated
from racs_env.rolling.revising import tick_of
from racs_env.rules.terms import tariff
from racs_env.support import checks, files
from racs_env.support.errors import located, some
from solvers import Result
from solvers.core.result import is_made_for

CHANGE_SHARE = 0.1  # of what a typical flight costs empty


def replanned(
    earlier: Instance,
    plan_path: str,
    bookings_path: str | None,
    now: str,
    options: ImportOptions,
    *,
    flown: int | None = None,
    effort: str | int = "thorough",
    change_usd: float | None = None,
    late_h: float = 0,
    miss_ends: bool = False,
    named: Mapping[str, Sequence[str]] | None = None,
    on_account: Callable[[Account], None] = lambda account: None,
) -> DatedResult:
    """A result with one scenario, whose `changes` say how its plan differs from the one before.

    Args:
        earlier: The instance that the schedule was made for.
        plan_path: The result that has been flown so far, as JSON.
        bookings_path: A table or an instance, of all bookings as they now stand; or None if they are the instance's.
        now: The present: hours, `day 3 06:00`, or a date and time.
        options: How to read the table and the dates.
        flown: Which of the result's plans was flown, if it has several.
        effort: Of the new recovery.
        change_usd: What each change to a flight must earn; by default a tenth of a typical flight's cost.
        late_h: How late cargo under way may arrive, where no plan is found that has it in time.
        miss_ends: Whether to give up the end positions that cannot be met any more.
        named: The texts of new disruptions, by `ground`, `close`, `belly` and `cancel`.
        on_account: Is told how the table was read, before its bookings are held against the past.
    """
    checked_effort(effort)
    checks.number(change_usd or 0, "--change-cost")
    checks.number(late_h, "--late")
    network = earlier.network
    check_dated(network)
    with located(plan_path):
        data = files.read_json(plan_path)
        schedule = Schedule.from_dict(data)
        if "extension" in data:
            raise InputError(f"it was made with the extension {data['extension']}, which planning again cannot honour")
        own_start = times.moment(data["horizon_start"]) if data.get("horizon_start") else None
    clock = times.Clock(options.agreed_start(network.start_time, own_start))
    typed = TypedTimes(network, clock, options.dates)
    with located("--now"):
        now_h = typed.when(now).hour
        if now_h < 0:
            raise InputError(f"it is {-now_h:g} h before the horizon begins; give 0 to plan all of it")
        tick = tick_of(network, now_h)
    with located(plan_path):
        earlier = replace(earlier, network=with_stored_ends(network, data))
        old = _flown_plan(data, earlier, schedule, flown, now_h)
        numbers = read_numbers(data)
        dues_before = stored_dues(data)
        position = _position(data, earlier, flown)
        before = _flown_scenario(data, earlier, position)
    is_loaded = flown is not None or len(data.get("plans", ())) == 1
    namer = Namer(
        typed._replace(network=earlier.network, now_h=now_h),
        schedule,
        numbered(network, schedule, numbers),
        old if is_loaded else None,
        before,
    )
    disruptions = namer.read(**named or {})

    if bookings_path is None:
        with located(plan_path):
            _check_same_bookings(data, with_dues(earlier, dues_before), before)
        booked = earlier
        scenario = replace(before, **vars(disruptions))
    else:
        booked = _read(bookings_path, network, replace(options, start=clock.start), before.late_crew_factor, on_account)
        scenario = disruptions.added_to(_mean(booked))
    reached = with_reachable_ends(earlier.network, scenario, old, tick)
    if reached != earlier.network and not miss_ends:
        lost = some(missed_ends(earlier.network, reached, clock))
        raise NoSolutionError(f"no plan meets the end positions any more: {lost}. To accept that, give --miss-ends")
    with located("the disruptions"):
        updated = with_dues(Instance(reached.dated(booked.network.start_time), booked.items, [scenario]), dues_before)

    if change_usd is None:
        change_usd = _usual_change_usd(network, old)
    revised = partial(
        revise, schedule=schedule, scenario=scenario, plan=old, now_h=now_h, effort=effort, change_usd=change_usd
    )
    with located(bookings_path or plan_path):
        new, later = revised_late(updated, revised, late_h)
    updated = with_dues(updated, later)
    dues = {item: hour for item, hour in {**dues_before, **later}.items() if item in new.cargo}
    missed = price(updated, schedule, scenario, new, penalty_usd=0).missed
    if missed:
        raise NoSolutionError(
            f"no plan was found that still carries this mandatory cargo: {some(missed)}. "
            "To plan without it, clear its `mandatory` cell"
        )

    changes = tuple(revisions(updated, scenario, old, new))
    in_force = NamedDisruptions.of(scenario)
    notes = [f"Flights before {clock.text(now_h)} are as they left.", *in_force.in_words(clock)]
    if is_loaded and bookings_path is None:
        with suppress(InputError):  # only its past had to be valid
            was = price(with_dues(earlier, dues_before), schedule, before, old).profit
            notes.insert(0, f"The previous plan had a profit of {was:,.2f} USD.")
    if len(booked.scenarios) > 1 and (bookings_path or position is None):
        notes.append(f"It is planned and priced for the mean of {len(booked.scenarios)} scenarios.")
    if not math.isclose(scenario.late_crew_factor, before.late_crew_factor):
        factors = f"was {before.late_crew_factor:g}, and is now {scenario.late_crew_factor:g}"
        notes.append(f"The late-crew factor {factors} for all flights.")
    notes += [
        f"{item!r} is late, and now due at {clock.text(hour)}. It still pays in full." for item, hour in dues.items()
    ]
    notes += [f"An end position is missed: {words}." for words in missed_ends(network, reached, clock)]
    notes.append(_count(changes, change_usd))
    result = Result(updated, schedule, [new], notes=tuple(notes), changes=changes, flight_numbers=numbers)
    extras: dict[str, Any] = {"now_h": now_h, "late_crew_factor": scenario.late_crew_factor, "change_usd": change_usd}
    extras |= in_force.remarks()
    if position is not None:
        extras["scenario"] = position
    if dues:
        extras["late_due_h"] = dues
    if reached != network:
        extras |= ends_remark(reached)
    return DatedResult(result, clock.start, extras)


def _read(
    path: str, network: Network, options: ImportOptions, late_crew_factor: float, on_account: Callable[[Account], None]
) -> Instance:
    if files.ending(path) != "json":
        booked, account, _ = read_bookings(path, network, options, late_crew_factor, needs_ids=True)
        on_account(account)
        return booked
    booked = Instance.load(path)
    with located(path):
        start_of(booked.network, options.start)
        if booked.network != network:
            raise InputError("it has another network than the instance that the schedule was made for")
    return booked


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


def _position(data: Any, instance: Instance, flown: int | None) -> int | None:
    """Of the instance's scenario that the plan goes back to, if that is known."""
    if "now_h" in data:
        return data.get("scenario")
    return flown if len(data.get("plans", ())) == len(instance.scenarios) else None


def _flown_scenario(data: Any, instance: Instance, position: int | None) -> Scenario:
    """The instance's demand, with the late-crew factor and the disruptions that last time's plan was made for."""
    is_listed = position is not None and checks.whole(position, "scenario") < len(instance.scenarios)
    own = replace(instance.scenarios[position or 0], probability=1) if is_listed else _mean(instance)
    stored = NamedDisruptions.stored_in(data)
    if "now_h" not in data:
        return stored.added_to(own).on(instance.network)
    factor = data.get("late_crew_factor", own.late_crew_factor)
    return replace(own, late_crew_factor=factor, **vars(stored)).on(instance.network)


def _mean(instance: Instance) -> Scenario:
    """Expected demand, with the disruptions that every scenario has."""
    if len(instance.scenarios) == 1:
        return instance.scenarios[0]
    demand = Belief.listing(instance, instance.scenarios).mean()
    return NamedDisruptions.of(instance.mean_scenario()).added_to(demand)


def _check_same_bookings(data: Any, instance: Instance, flown: Scenario) -> None:
    """Or an earlier revision's new bookings would be lost."""
    if "now_h" in data:
        candidates = [replace(instance, scenarios=[flown])]
    else:
        candidates = [instance, NamedDisruptions.stored_in(data).applied_to(instance)]
    if not any(is_made_for(data, candidate) for candidate in candidates):
        raise InputError("it was made for other bookings than the instance's; give them with --bookings")


def _usual_change_usd(network: Network, plan: Plan) -> float:
    """A share of the median flight's fixed and crew costs, to two digits."""
    costs = [terms.fixed_usd + terms.crew_usd for terms in tariff(network).of(plan.flights)]
    return float(f"{CHANGE_SHARE * statistics.median(costs or [0]):.2g}")


def _count(changes: Sequence[Revision], change_usd: float) -> str:
    flights = sum(change.item is None for change in changes)
    counts = f"Changes to flights: {flights:,}. Changes to items: {len(changes) - flights:,}."
    if not change_usd:
        return counts
    return f"{counts} A change to a flight counted as {change_usd:,.0f} USD (--change-cost), but not in the profit."
