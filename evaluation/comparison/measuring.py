"""What a worker does for a task: solve and score, recover day by day, or measure a yardstick."""

import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from importlib import import_module
from statistics import fmean
from typing import Any

import numpy as np

import policies
from evaluation.comparison.rollouts import NamedController
from evaluation.comparison.source_files import Imports
from evaluation.comparison.tasks import Task
from evaluation.comparison.trials import Trial
from evaluation.results.records import Record, Stored
from evaluation.workers.job import Lost, Watchdog, Work
from policies.adapters.seeding import seeded
from policies.adapters.user import describe
from policies.registry import SCHEDULERS, warm_up
from racs_env import Breakdown, Flight, Instance, Plan, RacsError, RollingRecovery, Schedule, loads, price, recover_all
from racs_env.envs.dispatching.compiling import while_compiling
from racs_env.recovery.annealer import fast_iterations
from racs_env.rules import DEFAULT_PENALTY_USD
from racs_env.rules.loads import partner_loads
from racs_env.support import files
from racs_env.support.budget import Budget
from racs_env.support.fingerprints import fingerprint
from solvers import Result, Settings, bounds
from solvers.bounds import enumeration
from solvers.recourse.proving import prove_recoveries

BATCHES = 5
HINDSIGHT_WORK = 60  # times `fast`, for each scenario
_FIGURES = ("status", "first_stage_cost", "bound", "gap", "objective", "objective_status", "seconds")  # of a `Result`
_REMARKS = ("timed_out", "improved_on_start", "notes", "statistics", "trace")  # likewise


def prepare(policy: str, settings: Settings) -> None:
    """Load what a built-in policy needs. For a user's, `policy` is empty."""
    warm_up(policy, settings)
    import_module("scipy.optimize")
    if policy not in ("", "search", *SCHEDULERS):
        import_module("solvers.lshaped.method")  # and so cvxpy


def attempt(work: Work, watchdog: Watchdog) -> Any:
    """What `work` returns; or `Lost`, if it raises."""
    try:
        return work(watchdog)
    except Exception as error:
        return Lost(str(error) if isinstance(error, RacsError) else describe(error))


def measure(task: Task, watchdog: Watchdog) -> Stored:
    """The task's row, as yet without controllers; or its yardstick."""
    imports = Imports(task.search_paths)
    trial = task.subject.trial(task.settings.seed, task.outsample)
    imported = {"instance": imports.terms("instance")}
    found = _yardstick(task, trial, watchdog) if task.is_yardstick else _row(task, trial, watchdog)
    imported |= {part: imports.terms(part) for part in ("run", "policy")}
    return task.stored(imported, trial=fingerprint(trial), **found)


def roll_out(task: Task, controller: NamedController, row: Record, watchdog: Watchdog) -> Record:
    """The row, with what one more controller makes of its schedule."""
    assert task.rolling
    periods = task.rolling.periods
    seed = task.settings.seed
    imports = Imports(task.search_paths)
    trial = task.subject.trial(seed, task.outsample)
    future = trial.future

    watchdog.say(f"recovering with {controller.name}")
    with seeded(seed):
        decide = controller.ready(partial(_set_deadline, watchdog, task.settings, built_in=False))
    forecast = task.subject.model_of_demand(seed) or trial.instance
    recovery = RollingRecovery(decide, forecast, periods.period_h, periods.notice_h, seed)
    episodes = recovery.episodes(future, row.schedule, future.scenarios, Budget(jobs=task.settings.jobs))
    watchdog.relax()

    plans = [episode.state.plan for episode in episodes]
    outcome = priced(future, row.schedule, plans)
    if task.pack_plan:
        outcome["example"]["plans"] = [task.pack_plan(plan) for plan in plans]
    hours = map(future.network.hour, periods.starts(future.network))
    intended = zip(hours, episodes[0].intended, strict=True)
    outcome["example"]["intended"] = [{"now_h": hour, "flights": flights} for hour, flights in intended]
    outcome["repairs"] = sum(episode.repairs for episode in episodes)
    outcome["episode_seconds"] = fmean(episode.seconds for episode in episodes)

    terms = {**row.settings, controller.part: {**task.terms[controller.part], **imports.terms(controller.part)}}
    row = row.with_outcome(controller.name, outcome)
    return replace(row, settings=files.plain(terms), trial=fingerprint(trial))  # the store refuses other scenarios


def _row(task: Task, trial: Trial, watchdog: Watchdog) -> dict[str, Any]:
    result = _solve(task, trial, watchdog)
    watchdog.say("scoring out of sample")
    return {
        **{name: getattr(result, name) for name in (*_FIGURES, *_REMARKS)},
        **_score(task, trial.future, result.schedule),
        "flights": result.schedule.flights,
        "insample": result.overall,
        "insample_risk_adjusted": result.risk_adjusted if result.risk.weight else None,
        "insample_values": result.values,
        "probabilities": [scenario.probability for scenario in trial.future.scenarios],
        "listed": trial.listed,
        "network_data": trial.instance.network.to_dict(),
        "rolled": {} if task.rolling else None,
    }


def _solve(task: Task, trial: Trial, watchdog: Watchdog) -> Result:
    seed = task.settings.seed
    set_deadline = partial(_set_deadline, watchdog, task.settings, task.contender.built_in)
    last_said = ""

    def progress(what: str, *_: float) -> None:
        nonlocal last_said
        if what != last_said:
            last_said = what
            watchdog.say(what)
            if not task.contender.built_in:  # it has returned, and its schedule is being recovered
                watchdog.relax()

    set_deadline()
    # A policy that plays an env may be the first to need its compiled code, and is not charged for that.
    with seeded(seed), while_compiling(watchdog.relax, set_deadline):
        policy = task.contender.load(partial(task.subject.exact_forecast, seed, trial))
        result = task.solve(trial, policy, replace(task.settings, progress=progress))
    if result.interrupted:
        raise KeyboardInterrupt
    watchdog.relax()
    return result


def _set_deadline(watchdog: Watchdog, settings: Settings, built_in: bool) -> None:
    """A user's function has the limit's own tolerance; our solvers keep time themselves."""
    limit = settings.time_limit
    if limit is not None:
        patience = 2 * limit + 60 if built_in else 1.1 * limit + 5
        watchdog.allow(patience, f"it timed out: no answer after {patience:g} s, with a time limit of {limit:g} s")


def _score(task: Task, future: Instance, schedule: Schedule) -> dict[str, Any]:
    if task.recovery != "exact":
        plans = recover_all(future, schedule, future.scenarios, task.recovery, jobs=task.settings.jobs)
        return priced(future, schedule, plans)
    is_limited = task.scoring_time_limit is not None
    (bounds if is_limited else enumeration).warm_up()
    budget = Budget(task.scoring_time_limit, task.settings.jobs)
    runs = prove_recoveries(future, schedule, future.scenarios, task.settings.solver, budget, relaxing=is_limited)
    proof = {"exact": True} if all(run.proved for run in runs) else {"value_bounds": [run.bound for run in runs]}
    return {**priced(future, schedule, [run.plan for run in runs]), **proof}


def priced(future: Instance, schedule: Schedule, plans: Sequence[Plan]) -> dict[str, Any]:
    """What a row keeps of its out-of-sample plans, which are validated and priced here."""
    breakdowns = []
    flown = defaultdict[Flight, float](float)
    for scenario, plan in zip(future.scenarios, plans, strict=True):
        breakdowns.append(price(future, schedule, scenario, plan, penalty_usd=DEFAULT_PENALTY_USD))
        for flight in plan.flights:
            flown[flight] += scenario.probability
    return {
        **({"carriage": _carriage(future, plans, breakdowns)} if future.network.partner_flights else {}),
        "values": [money.value for money in breakdowns],
        "penalised_scenarios": len([money for money in breakdowns if money.missed]),
        "flown": [{"flight": flight, "flown": share} for flight, share in sorted(flown.items())],
        "example": _example(future, plans[0]),
    }


def _example(future: Instance, plan: Plan) -> dict[str, Any]:
    """What the plots need of the first scenario and its plan."""
    first = future.scenarios[0]
    rules = {"closures": first.closures, "stays": first.stays, "partners": list(partner_loads(future, first, plan))}
    return {
        "flights": plan.flights,
        "loads": [load.factor for load in loads(future, first, plan)],
        "late_crew_factor": first.late_crew_factor,
        **({"rules": rules} if any(rules.values()) else {}),
    }


def _carriage(future: Instance, plans: Sequence[Plan], breakdowns: Sequence[Breakdown]) -> dict[str, float]:
    """Tonnes count on each flight that they take."""

    def expected(*figures: str) -> float:
        return sum(future.expectation(getattr(money, name) for money in breakdowns) for name in figures)

    own_loads = map(partial(loads, future), future.scenarios, plans)
    return {
        "own_tonnes": future.expectation(sum(load.weight_kg for load in each) for each in own_loads) / 1000,
        "own_cost": expected("fixed_cost", "variable_cost", "first_stage_cost", "late_crew_cost", "retime_cost"),
        "partner_tonnes": expected("partner_kg") / 1000,
        "partner_cost": expected("partner_cost"),
        "transfer_cost": expected("transfer_cost"),
    }


def _yardstick(task: Task, trial: Trial, watchdog: Watchdog) -> dict[str, Any]:
    """Let `search` plan for the out-of-sample scenarios themselves: each alone, and in batches."""
    future = trial.future
    count = len(future.scenarios)
    began = time.monotonic()
    watchdog.say("planning in hindsight")
    alone = replace(task.settings, time_limit=None, work=HINDSIGHT_WORK * fast_iterations(future.network))
    hindsight = [policies.solve(future.only([i]), "search", alone, bound="none").overall for i in range(count)]
    watchdog.say("planning for batches")
    batches = [batch.tolist() for batch in np.array_split(np.arange(count), min(BATCHES, count))]
    limit = task.settings.time_limit and task.settings.time_limit / len(batches)
    results = [policies.solve(future.only(batch), "search", task.settings, time_limit=limit) for batch in batches]
    return {
        "status": "feasible",
        "seconds": time.monotonic() - began,
        "timed_out": any(result.timed_out for result in results),
        "hindsight": hindsight,
        "batches": [
            {"scenarios": batch, "best": result.overall, "bound": result.bound}
            for batch, result in zip(batches, results, strict=True)
        ],
    }
