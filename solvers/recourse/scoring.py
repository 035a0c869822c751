"""What a given schedule is worth on an instance's scenarios."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from racs_env import Instance, Plan, Recovery, RollingRecovery, Schedule, SearchRecovery, first_stage_cost, recover_all
from racs_env.problem import doubts
from racs_env.recovery.annealer import warm_up
from racs_env.recovery.efforts import EFFORTS, as_recovery
from racs_env.support import checks
from racs_env.support.budget import Budget
from solvers import bounds
from solvers.core.result import Result
from solvers.core.settings import Settings
from solvers.recourse.incumbents import LOADING_GRACE_S, no_worse_than_loading, recover_in_time
from solvers.recourse.mandatory import missed, reason_for_refusal, refusal, with_mandatory
from solvers.recourse.proving import prove_recoveries

RECOVERIES = (*EFFORTS, "exact")
HURRIED = "The plans had less than `{}` effort, for lack of time."


def score(
    instance: Instance,
    schedule: Schedule,
    recovery: str | int | Recovery | None = None,
    settings: Settings | None = None,
) -> Result:
    """Recover a given schedule in every scenario, and price it.

    Args:
        instance: The problem.
        schedule: A `Schedule`, or any flights.
        recovery: `none`, `fast`, `thorough`, `polished`, `exact`, a number of iterations, or any `Recovery`,
            such as a `RollingRecovery`. By default it is `polished` for many small items, and else `thorough`.
        settings: Its `time_limit`, `gap`, `solver`, `jobs`, `progress`, `recovery` and risk apply. There is a time
            limit only if one is given. Plans that it cuts short are at least as good as those of `none`, and a note
            says so. An `extension` needs `exact`.

    Returns:
        The result. Only `exact` gives it a bound; the other values are heuristic.

    Raises:
        UnflyableError: If the fleet cannot fly the schedule.
        NoSolutionError: If mandatory cargo cannot be carried.
    """
    checks.typed(Instance, instance, "instance")
    settings = checks.typed(Settings, settings or Settings(), "settings")
    schedule = Schedule(schedule)
    if recovery is None:
        recovery = settings.effort_for(instance)
    if isinstance(recovery, str):
        checks.known(recovery, RECOVERIES, "recovery")
    if recovery != "exact":
        settings.refuse_extension("this recovery")
    first_stage_cost(instance.network, schedule)
    warm_up()
    if recovery == "exact":
        bounds.warm_up()
    budget = Budget(settings.asked_time_limit, settings.jobs)

    def on_progress(done: int) -> None:
        settings.progress("recovering", done, len(instance.scenarios))

    if recovery == "exact":
        with budget.ended_by_ctrl_c():
            result = _exactly(instance, schedule, settings, budget, on_progress)
        return explained(result).amended(seconds=budget.elapsed, interrupted=budget.interrupted)
    if isinstance(recovery, RollingRecovery):
        return explained(_day_by_day(instance, schedule, recovery, budget, on_progress)).amended(risk=settings.risk)
    recovery = as_recovery(recovery)
    if isinstance(recovery, SearchRecovery) and recovery.reroutes:
        result = score_in_time(instance, schedule, replace(settings, recovery=recovery.effort), budget)
        return explained(result).amended(seconds=budget.elapsed)
    notes: tuple[str, ...] = ()
    if isinstance(recovery, SearchRecovery):
        loading = budget.extended(LOADING_GRACE_S) if recovery.effort == "none" else budget
        plans = recovery.recover_all(instance, schedule, instance.scenarios, loading, on_progress)
        if loading.spent:
            plans = no_worse_than_loading(instance, schedule, plans, budget) if loading is budget else plans
            notes = (HURRIED.format(recovery.effort),)
    else:
        plans = recover_all(instance, schedule, instance.scenarios, recovery, on_progress=on_progress)
    _insist(instance, schedule, plans, "this recovery leaves mandatory cargo behind")
    result = Result(instance, schedule, plans, timed_out=bool(notes), notes=notes, risk=settings.risk)
    return explained(result).amended(seconds=budget.elapsed)


def explained(result: Result) -> Result:
    """With notes on cargo that no policy could have carried."""
    reasons = [doubts.oversized(result.instance, always=True)]
    if not any(plan.cargo for plan in result.plans):
        reasons += [doubts.other_units(result.instance), "nothing is carried; `racs check` looks for the reason"]
    notes = [f"{why[0].upper()}{why[1:]}." for why in reasons if why]
    return result.amended(notes=tuple(dict.fromkeys([*result.notes, *notes])))


def _exactly(
    instance: Instance,
    schedule: Schedule,
    settings: Settings,
    budget: Budget,
    on_progress: Callable[[int], None],
) -> Result:
    if settings.extension is not None:
        from solvers.recourse.extended_recovery import score_extended  # cvxpy is slow to import

        return score_extended(instance, schedule, settings, budget, on_progress)
    runs = prove_recoveries(instance, schedule, instance.scenarios, settings.solver, budget, on_progress=on_progress)
    plans = [run.plan for run in runs]
    proved = all(run.proved for run in runs)
    _insist(instance, schedule, plans, reason_for_refusal(proved))
    bound = settings.risk.adjusted(instance.probabilities, [run.bound for run in runs])
    bound -= first_stage_cost(instance.network, schedule)
    notes = tuple(dict.fromkeys(note for run in runs for note in run.notes))
    result = Result(
        instance, schedule, plans, bound, settings.gap, timed_out=not proved, notes=notes, risk=settings.risk
    )
    return result.amended(bounds_own_schedule=True)


def _day_by_day(
    instance: Instance,
    schedule: Schedule,
    recovery: RollingRecovery,
    budget: Budget,
    on_progress: Callable[[int], None],
) -> Result:
    episodes = recovery.episodes(instance, schedule, instance.scenarios, budget, on_progress)
    plans = [episode.state.plan for episode in episodes]
    timed_out = budget.spent
    _insist(instance, schedule, plans, "day by day, mandatory cargo is left behind; a longer notice may help it")
    notes = [f"Demand was revealed every {recovery.period_h:g} h, with {recovery.notice_h:g} h of notice."]
    if len(episodes[0].intended) > 1 and any(each.state.prior.holds(each.scenario) for each in episodes):
        notes.append("The given forecast holds scenarios that are scored, so this value is in sample.")
    repairs = sum(episode.repairs for episode in episodes)
    if repairs:
        notes.append(f"{repairs} of {len(episodes) * len(episodes[0].intended)} decisions had to be repaired.")
    if timed_out:
        notes.append("The time limit cut the controller's work short.")
    return Result(instance, schedule, plans, timed_out=timed_out, notes=tuple(notes), seconds=budget.elapsed)


def _insist(instance: Instance, schedule: Schedule, plans: Sequence[Plan], reason: str) -> None:
    for i, plan in enumerate(plans):
        items = missed(instance, schedule, i, plan)
        if items:
            raise refusal(instance, i, items, reason)


def score_in_time(instance: Instance, schedule: Schedule, settings: Settings, budget: Budget) -> Result:
    """Like `score` with `settings.recovery`, or with as much effort as `budget` has time for."""

    def on_progress(done: int) -> None:
        settings.progress("recovering", done, len(instance.scenarios))

    effort = settings.effort_for(instance)
    plans, _, cut_short = recover_in_time(instance, schedule, effort, budget, on_progress)
    plans = with_mandatory(instance, schedule, plans, settings.solver, budget)
    notes = (HURRIED.format(effort),) if cut_short else ()
    return Result(instance, schedule, plans, timed_out=cut_short, notes=notes, risk=settings.risk)
