"""Naive (thesis §4.3.1): schedule for the mean scenario, as if it were certain."""

from racs_env import Instance, Schedule
from racs_env.support.budget import Budget
from solvers.core.result import Result
from solvers.core.settings import Settings
from solvers.methods.deterministic import search_plan, solve_deterministic
from solvers.recourse.scoring import score_in_time


def solve_naive(instance: Instance, settings: Settings, budget: Budget, mip_share: float = 1) -> Result:
    """Naive's schedule with its recovered plans. The MIP gets `mip_share` of the time that it could have."""
    mean = instance.mean_scenario()
    start = None
    recovered = None
    reserve_s = min(budget.remaining / 4, 30)
    searching = budget.share(0.5)
    cut_short = False
    if settings.start != "cold":
        settings.progress("searching", 0, 0)
        start = search_plan(instance, mean, searching)
        cut_short = searching.spent
        began = budget.elapsed
        # The MIP seldom changes the schedule, so recover it now. How long that takes is what to hold back.
        recovered = score_in_time(instance, Schedule(start.flights), settings, budget.share(0.7))
        reserve_s = min(budget.elapsed - began, budget.remaining / 4)

    settings.progress("solving Naive's MIP", 0, 0)
    own = solve_deterministic(instance, mean, start, settings, budget.less(reserve_s).share(mip_share))
    if recovered is None or own.schedule != recovered.schedule:
        recovered = score_in_time(instance, own.schedule, settings, budget)
    notes = own.notes + recovered.notes
    if cut_short:
        notes = ("The search for a start was stopped early.", *notes)
    return recovered.amended(
        objective=own.overall,
        objective_status=own.status,
        improved_on_start=own.improved_on_start,
        timed_out=cut_short or own.timed_out or recovered.timed_out,
        notes=notes,
    )
