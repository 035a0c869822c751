"""What DEF and the decompositions begin from, and the account of what they added to it."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from racs_env import Instance, NoSolutionError
from racs_env.recovery.annealer import fast_iterations
from racs_env.recovery.repair import idle_schedule
from racs_env.support.budget import Budget
from solvers.core.result import ONLY_PLANS, TIE_USD, Result, given_start, is_borrowed
from solvers.core.settings import Settings
from solvers.formulation.warm_start import columns
from solvers.methods.naive import solve_naive
from solvers.recourse.scoring import score_in_time
from solvers.search import AnytimeSearch, solve_search

SMALL_COLUMNS = 20_000  # of DEF, up to which an exact method may well finish
# With `auto`, the most that the search takes: a share of the time, and an effort on each scenario in units of `fast`.
SMALL_SEARCH = (0.3, 20)
LARGE_SEARCH = (0.87, 200)
ITERATIONS_PER_S = 100_000  # a slow machine's, with the bound beside them


class Start(NamedTuple):
    """`result` is None for a cold start. `search` is there if its pools and its bound may be borrowed too."""

    result: Result | None
    search: AnytimeSearch | None = None
    lender: str = "the search"


def starting_point(instance: Instance, settings: Settings, budget: Budget, share: float) -> Start:
    """What `settings.start` asks for, or the user's own start if that is no worse."""
    start = _borrowed(instance, settings, budget, share)
    given = given_start(settings)
    if given is None or (start.result and start.result.risk_adjusted >= given.risk_adjusted + TIE_USD):
        return start
    bound = start.result.bound if start.result else None
    return Start(replace(given, bound=bound, target_gap=settings.gap), start.search, "the given schedule")


def _borrowed(instance: Instance, settings: Settings, budget: Budget, share: float) -> Start:
    """A schedule alone gets this `share` of the time."""
    if settings.start == "cold":
        return Start(None)
    if settings.start == "auto":
        search = _search(instance, settings, budget)
        return Start(search.run(finish_proof=True), search)
    budget = budget.share(share)
    if settings.start == "search":
        return Start(solve_search(instance, replace(settings, bound="none"), budget))
    try:
        return Start(solve_naive(instance, settings, budget, mip_share=0.2), lender="Naive")
    except NoSolutionError:  # the mean scenario can be infeasible where no real one is
        return Start(recovered_idle(instance, settings, budget), lender="the idle schedule")


def is_small(instance: Instance) -> bool:
    return columns(instance, instance.scenarios) <= SMALL_COLUMNS


def _search(instance: Instance, settings: Settings, budget: Budget) -> AnytimeSearch:
    """It goes by work wherever there is surely time for that, so that the result repeats."""
    share, effort = SMALL_SEARCH if is_small(instance) else LARGE_SEARCH
    work = effort * fast_iterations(instance.network) * len(instance.scenarios)
    if settings.work is None and work <= ITERATIONS_PER_S * share * budget.remaining:
        settings = replace(settings, work=work)
    return AnytimeSearch(instance, settings, budget, share)


def credited(result: Result, start: Start, settings: Settings, own_bound: float) -> Result:
    """With what the start was worth, what the method added, and whose the bound is: as figures, and in words."""
    figures = {"own_bound": own_bound} if math.isfinite(own_bound) else {}
    notes = []
    if start.result is not None:
        worth = start.result.risk_adjusted
        added = max(0.0, result.risk_adjusted - start.result.risk_adjusted)
        figures |= {"start_overall": worth, "added": added}
        only_plans = added >= TIE_USD and result.schedule == start.result.schedule
        how = f", {ONLY_PLANS}" if only_plans else ""
        notes.append(f"The start, from {start.lender}, was worth {worth:,.2f}. The method added {added:,.2f}{how}.")
    if is_borrowed(result.bound, own_bound):
        lender = "the search's" if start.search else f"`{settings.bound}`"
        own = f"The method's own is {own_bound:,.2f}" if math.isfinite(own_bound) else "The method proved none itself"
        notes.append(f"The bound is {lender}. {own}.")
    elif result.bound is not None and start.search:
        notes.append("The bound is the method's own.")
    return result.amended(statistics={**result.statistics, **figures}, notes=(*result.notes, *notes))


def recovered_idle(instance: Instance, settings: Settings, budget: Budget, share: float = 1) -> Result:
    """The answer to fall back on: the idle schedule, recovered in a `share` of the time if that is enough."""
    schedule = idle_schedule(instance.network)
    if share < 1:
        with suppress(NoSolutionError):  # mandatory cargo may need more time
            return score_in_time(instance, schedule, settings, budget.share(share))
    return score_in_time(instance, schedule, settings, budget)
