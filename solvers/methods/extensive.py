"""DEF (thesis §3.4.2.3): the whole two-stage problem as one MIP, or as much of it as a solver can take."""

import math
from contextlib import suppress

import cvxpy as cp
import numpy as np

from racs_env import InputError, Instance, InvalidPlanError
from racs_env.support.budget import Budget
from solvers.bounds import BoundSearch
from solvers.bounds.lessons import Lessons
from solvers.core.result import TIE_USD, Result, capped, relative_gap
from solvers.core.settings import Settings
from solvers.formulation import ExtensiveForm
from solvers.formulation.pooled import PooledForm
from solvers.formulation.warm_start import NO_TIME, SCENARIOS_PER_S, MipRun, check_size, solve_from_start
from solvers.methods.extended_def import solve_extended_def
from solvers.methods.infeasibility import no_answer
from solvers.methods.start import credited, is_small, starting_point
from solvers.mip import CVXPY_LOCK, maximise
from solvers.recourse.incumbents import best_of, no_worse_than_loading, recover_in_time
from solvers.search import AnytimeSearch

START = 0.6  # the share of the time for a start that is a schedule alone
LOADING = 0.5  # of a pooled DEF's time, where its plans carry bundles, to load the items themselves
LEAST_PLANS = 4  # of each scenario, in a pooled DEF
PLANS_PER_S = 45  # in all, for each second that it has
BOUNDING = 0.4  # of the time for the whole MIP, in which the bound goes first…
BOUNDING_S = 10  # …but at most so many seconds for each scenario
OWN_GAIN = 0.0002  # of the bound, that the MIP's must be below it to count as its own
NOTHING_LEFT = "The search left nothing for the MIP."


def solve_def(instance: Instance, settings: Settings, budget: Budget) -> Result:
    """The best schedule that the MIP finds, and never a worse one than its start."""
    if settings.extension is not None:
        return solve_extended_def(instance, settings, budget)
    check_size(instance, instance.scenarios, "DEF")
    whole = settings.start != "auto" or settings.time_limit is None or is_small(instance)
    first, search, _ = start = starting_point(instance, settings, budget, START)
    settings.progress("solving DEF", 0, 0)
    if first and search and first.status == "optimal":
        run = MipRun((first.schedule, first.plans), math.inf, False, True, (NOTHING_LEFT,))
    elif first and search and not whole:
        run = _solve_pooled(first, search, settings, budget)
    elif first and search and search.bound_search and search.bound_search.can_teach:
        run = _solve_with_lessons(first, search, search.bound_search, settings, budget)
    else:
        run = _solve_whole(instance, first, settings, budget)
    if run.answer is None:
        raise no_answer(instance, run, settings, budget)

    schedule, plans = run.answer
    if first is None or run.improved:
        if settings.risk_weight == 1:  # the MIP has no care for the plans outside the tail
            recovered = recover_in_time(instance, schedule, settings.effort_for(instance), budget)
            plans = best_of(instance, schedule, plans, recovered.plans)
        elif not run.finished:
            plans = no_worse_than_loading(instance, schedule, plans, budget)
    bound = own_bound = capped(instance, run.bound)
    timed_out = not run.finished or bool(first and first.timed_out)  # the start decides among ties
    if search:
        worth = Result(instance, schedule, plans, risk=settings.risk).risk_adjusted
        if not whole:
            search.tighten(worth, budget)
            timed_out |= budget.spent
        bound = min(bound, search.bound)
        search.trace.record(worth, bound)
    result = Result(
        instance,
        schedule,
        plans,
        bound,
        settings.gap,
        improved_on_start=run.improved,
        timed_out=timed_out,
        notes=run.notes,
        trace=search.trace.milestones if search else (),
        risk=settings.risk,
    )
    return credited(result, start, settings, own_bound)


def _solve_with_lessons(
    first: Result, search: AnytimeSearch, bound_search: BoundSearch, settings: Settings, budget: Budget
) -> MipRun:
    """The bound goes first, and gives the MIP cuts and fixed flights. What those alone prove is not the MIP's."""
    instance = first.instance
    incumbent = first.risk_adjusted
    bounding = budget.share(BOUNDING).at_most(BOUNDING_S * len(instance.scenarios))
    search.tighten(incumbent, bounding)
    in_time = not bounding.spent  # or else the clock shapes the MIP, and the result does not repeat
    deepening = budget.share(BOUNDING)
    lessons = None
    if relative_gap(incumbent, search.bound) > settings.gap and not budget.spent:
        lessons = bound_search.lessons(incumbent, deepening)
    in_time &= not deepening.spent
    if relative_gap(incumbent, search.bound) <= settings.gap:
        return MipRun((first.schedule, first.plans), math.inf, False, in_time, (NOTHING_LEFT,))
    run = _solve_whole(instance, first, settings, budget, lessons)
    if lessons is None or run.improved is None:
        return run
    note = f"The bound gave the MIP a cut for each scenario, and ruled out {lessons.share_fixed:.0%} of the flights."
    is_own = run.finished or run.bound < lessons.bound - OWN_GAIN * abs(lessons.bound)
    bound = run.bound if is_own else math.inf
    return run._replace(bound=bound, finished=run.finished and in_time, notes=(note, *run.notes))


def _solve_whole(
    instance: Instance, first: Result | None, settings: Settings, budget: Budget, lessons: Lessons | None = None
) -> MipRun:
    def build() -> ExtensiveForm:
        model = ExtensiveForm(instance, settings.risk)
        if lessons:
            model.problem = cp.Problem(model.problem.objective, model.problem.constraints + _rows(model, lessons))
        return model

    return solve_from_start(
        build,
        instance,
        instance.scenarios,
        lambda schedule, plans: Result(instance, schedule, plans, risk=settings.risk).risk_adjusted,
        None if first is None else (first.schedule, first.plans),
        solver=settings.solver,
        gap=settings.gap,
        budget=budget,
    )


def _rows(model: ExtensiveForm, lessons: Lessons) -> list[cp.Constraint]:
    scheduled = model.first.flown
    rows = [scheduled[np.flatnonzero(lessons.never_scheduled)] <= 0]
    for row, s in enumerate(lessons.scenarios):
        stage = model.stages[s]
        rows.append(stage.value <= lessons.constants[row] + lessons.prices[row] @ scheduled)
        rows.append(stage.fleet.flown[np.flatnonzero(lessons.never_flown[row])] <= 0)
    return rows


def _solve_pooled(first: Result, search: AnytimeSearch, settings: Settings, budget: Budget) -> MipRun:
    """DEF over the search's plans. It proves nothing of the whole problem."""
    instance = first.instance
    answer = (first.schedule, first.plans)
    candidates = search.search.candidates
    solving = budget.share(1 - LOADING) if search.bundles else budget
    if solving.remaining <= len(instance.scenarios) / SCENARIOS_PER_S:
        return MipRun.skipped(answer, NO_TIME)
    candidates.pools.use(candidates.best)
    count = max(LEAST_PLANS, int(PLANS_PER_S * solving.remaining / len(instance.scenarios)))
    pools = candidates.pools.recent(count)
    with CVXPY_LOCK:
        model = PooledForm(instance, pools, candidates.best.arcs, settings.risk)
    try:
        outcome = maximise(model.problem, solver=settings.solver, budget=solving, tight=True)
    except InputError as refusal:
        return MipRun.skipped(answer, refusal)
    note = f"The MIP chose among {sum(map(len, pools)):,} of the search's plans"
    notes = (note + ("." if outcome.finished else ", and was stopped early."),)
    if outcome.solution is not None:
        chosen = candidates.pools.evaluate(np.sort(model.first.arcs[model.first.chosen()]))
        if chosen.overall > candidates.best.overall + TIE_USD:
            with suppress(InvalidPlanError):  # a pooled plan may leave mandatory cargo behind
                found = search.loaded(chosen, budget)
                if Result(instance, *found, risk=settings.risk).risk_adjusted > first.risk_adjusted + TIE_USD:
                    return MipRun(found, math.inf, True, outcome.finished, notes)
    return MipRun(answer, math.inf, False, outcome.finished, notes)
