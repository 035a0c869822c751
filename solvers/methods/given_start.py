"""A solve that begins from the user's own schedule, and never returns less.

A schedule's value rises by some percent with the effort that its plans get, which is often more than two schedules
differ by. So the changes are credited with the lesser of two gains: that with both schedules recovered afresh at one
effort, and that with the best plans known for each.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from racs_env import Instance, NoSolutionError, Plan, Schedule, SearchRecovery, first_stage_cost
from racs_env.recovery.efforts import effort_in_iterations
from racs_env.support.budget import Budget
from racs_env.support.errors import located
from solvers.core.improvement import Improvement
from solvers.core.outlook import BeforeAfter, side_by_side
from solvers.core.result import TIE_USD, Result
from solvers.core.settings import Settings
from solvers.methods.attribution import steps_between
from solvers.recourse.incumbents import best_of, no_worse_than_loading, recover_in_time
from solvers.recourse.mandatory import missed, with_mandatory

Solver = Callable[[Instance, Settings, Budget], Result]

GRACE_S = 2.0  # past the time limit, for the recovery that `score` would give the schedule
PROBE = 20  # the pace is measured on that recovery's effort, divided by this

# Shares of the time.
RECOVERY = 0.85  # at most, for that recovery
HURRIED = 0.25  # for a lesser one, where that would take longer
ATTRIBUTION = 0.12  # for pricing the changes
REPEAT = 0.5  # of the time that then remains: the most that the same recovery of the policy's schedule may take


class _Trial(NamedTuple):
    """A fresh recovery of the given schedule, which the policy's schedule is to get too."""

    effort: str | int
    plans: Sequence[Plan]
    seconds: float


def solve_from_given(solver: Solver, instance: Instance, settings: Settings, budget: Budget) -> Result:
    """The better of `settings.start_from` and of what `solver` finds, which is handed that start with its plans."""
    least_s = (1 - RECOVERY) * budget.remaining
    given, trial = _recovered(instance, settings, budget)
    if budget.remaining < least_s:
        budget = budget.extended(least_s - budget.remaining)
    solving = budget.less(min(trial.seconds, REPEAT * budget.remaining)).share(1 - ATTRIBUTION)
    try:
        found = solver(instance, replace(settings, start_from=given), solving)
    except NoSolutionError as error:
        found = given.amended(notes=(f"The policy found no answer of its own: {error}.",))
    found = found.amended(notes=(*found.notes, *given.notes), timed_out=found.timed_out or given.timed_out)
    given = replace(given, plans=best_of(instance, given.schedule, given.plans, found.plans))
    if found.schedule == given.schedule:
        return _unchanged(given, found)
    if found.risk_adjusted < given.risk_adjusted + TIE_USD:
        return _unchanged(given, found, f"The policy's own schedule was worth only {found.risk_adjusted:,.2f}.")
    settings.progress("comparing the two schedules", 0, 0)
    return _compared(given, found, trial, budget)


def _recovered(instance: Instance, settings: Settings, budget: Budget) -> tuple[Result, _Trial]:
    """The given schedule with the plans that `score` finds, or with those that came with it where they are better."""
    start = settings.start_from
    schedule = start.schedule if isinstance(start, Result) else Schedule(start or ())
    attempts = []
    with located("start_from"):
        first_stage_cost(instance.network, schedule)
        if isinstance(start, Result):
            attempts.append(Result(instance, schedule, start.plans).plans)  # they may be for another instance

    def on_progress(done: int) -> None:
        settings.progress("recovering the given schedule", done, len(instance.scenarios))

    def tried(effort: str | int, time: Budget) -> _Trial:
        began = budget.elapsed
        plans = SearchRecovery(effort).recover_all(instance, schedule, instance.scenarios, time, on_progress)
        return _Trial(effort, plans, budget.elapsed - began)

    wanted = settings.effort_for(instance)
    patient = budget.share(RECOVERY).extended(GRACE_S)
    overhead_s = tried(0, patient).seconds  # a run's overhead must not count towards the pace
    on_pace = patient.at_most(overhead_s + patient.remaining / PROBE)
    trial = tried(effort_in_iterations(wanted, instance.network) // PROBE, on_pace)
    attempts.append(trial.plans)
    if not on_pace.spent:
        full = tried(wanted, patient)
        attempts.append(full.plans)
        cut_short = patient.spent
        if not cut_short and full.seconds <= REPEAT * budget.remaining:
            trial = full
        trial = trial._replace(plans=no_worse_than_loading(instance, schedule, trial.plans, budget))
    else:
        hurried = budget.share(HURRIED).extended(GRACE_S / 2)
        plans, effort, cut_short = recover_in_time(instance, schedule, wanted, hurried, on_progress)
        trial = _Trial(effort, plans, hurried.elapsed)
    plans = best_of(instance, schedule, trial.plans, *attempts)
    plans = with_mandatory(instance, schedule, plans, settings.solver, budget)
    note = f"The time limit was too short for {wanted} recovery of the given schedule, which may earn more."
    notes = (note,) if cut_short else ()
    return Result(instance, schedule, plans, timed_out=cut_short, notes=notes, risk=settings.risk), trial


def _compared(given: Result, found: Result, trial: _Trial, budget: Budget) -> Result:
    """`found`, which has the greater overall, if its schedule gains like for like too."""
    instance = given.instance

    def recovered(result: Result, effort: str | int, time: Budget) -> list[Plan]:
        return SearchRecovery(effort).recover_all(instance, result.schedule, instance.scenarios, time)

    effort = trial.effort
    old = trial.plans
    new = no_worse_than_loading(instance, found.schedule, recovered(found, effort, budget.unlimited()), budget)
    if budget.interrupted:  # only the least effort is then quick enough
        effort = "none"
        old, new = (recovered(each, effort, Budget(jobs=budget.jobs)) for each in (given, found))
    before = _with_plans(given, old)
    after = _with_plans(found, new)
    found = replace(found, plans=best_of(instance, found.schedule, found.plans, after.plans))
    same_effort = f"`{effort}` recovery" if isinstance(effort, str) else f"a recovery of {effort:,} iterations"
    if after.risk_adjusted < before.risk_adjusted + TIE_USD:
        own = f"The policy's own schedule was worth {found.risk_adjusted:,.2f} with its own plans."
        return _unchanged(given, found, f"{own} With {same_effort} for both it gains nothing, so the given one stays.")

    note = f"The gain from the changes is with {same_effort} for both schedules."
    if found.risk_adjusted - given.risk_adjusted < after.risk_adjusted - before.risk_adjusted - TIE_USD:
        before = given
        after = found
        note = f"The gain from the changes is with the best plans known for both schedules; {same_effort} shows more."
    steps = steps_between(before, after, budget)
    improvement = Improvement(before.risk_adjusted, after.risk_adjusted - before.risk_adjusted, steps)
    before_after = BeforeAfter(side_by_side(before, after, effort))
    return found.amended(improvement=improvement, before_after=before_after, notes=(*found.notes, note))


def _with_plans(result: Result, plans: Sequence[Plan]) -> Result:
    """Its schedule with other plans. Where one of those leaves mandatory cargo, its own stays."""
    instance = result.instance
    schedule = result.schedule
    valid = [result.plans[s] if missed(instance, schedule, s, plan) else plan for s, plan in enumerate(plans)]
    return Result(instance, schedule, valid, risk=result.risk)


def _unchanged(given: Result, found: Result, *notes: str) -> Result:
    """The given schedule, with what the policy proved and remarked."""
    improvement = Improvement(given.risk_adjusted, 0.0, ())
    return replace(
        found, schedule=given.schedule, plans=given.plans, improvement=improvement, notes=(*found.notes, *notes)
    )
