"""A whole solve by decomposition: a start, U, any outside bound, the loop, and a last polish of the plans."""

import math
import time
from contextlib import suppress

from racs_env import Instance, NoSolutionError, Schedule
from racs_env.support.budget import Budget
from solvers.bounds import BoundSearch
from solvers.bounds.dual_decomposition import affordable
from solvers.core.result import TIE_USD, Result, capped
from solvers.core.settings import Settings
from solvers.core.trace import Trace
from solvers.formulation.sizebounding import envelope, richest
from solvers.formulation.warm_start import obstacle
from solvers.lshaped.ceiling import big_m, lp_relaxation
from solvers.lshaped.cuts import Cut
from solvers.lshaped.lagrangian import LagrangianCuts
from solvers.lshaped.loop import Loop
from solvers.lshaped.master import Master
from solvers.lshaped.trust_region import TrustRegion
from solvers.lshaped.variants import Variant
from solvers.methods.deterministic import search_plan
from solvers.methods.start import credited, is_small, recovered_idle, starting_point
from solvers.mip import CVXPY_LOCK
from solvers.recourse.incumbents import best_of
from solvers.recourse.scoring import score_in_time
from solvers.search import AnytimeSearch

# Each takes at most this share of the time that then remains.
START = 0.2
CEILING = 0.4
BOUND = 0.3
GUESS = 0.15
POLISH = 0.06
ROOT = 0.4
BRANCHING = 0.65
REGION = 0.85
UNTIMED_BOUND_S = 60
GUESS_GENERATIONS = 4


def solve_lshaped(variant: Variant, instance: Instance, settings: Settings, budget: Budget) -> Result:
    start, search, _ = borrowed = starting_point(instance, settings, budget, START)
    trace = search.trace if search else Trace(budget)
    notes = []
    fallback = start or recovered_idle(instance, settings, budget, START / 4)
    ceiling = big_m(instance)
    trace.record(fallback.risk_adjusted, capped(instance, min(ceiling, search.bound) if search else ceiling))
    if settings.ceiling == "lp":
        settings.progress("solving the LP for U", 0, 0)
        relaxed = lp_relaxation(instance, settings.solver, budget.share(CEILING), settings.risk)
        if relaxed == math.inf:
            notes.append("The LP for U was not solved in time, so U is the Big-M.")
        ceiling = min(ceiling, relaxed)
    outside = _outside_bound(instance, settings, search, budget)

    sizebounding = variant.sizebounding if settings.sizebounding is None else settings.sizebounding
    looping = budget.share(1 - POLISH)
    loop = Loop(variant, fallback, ceiling, settings, looping, trace)
    finished = False
    loop.outside_bound = min(outside.values(), default=math.inf)
    why_not = obstacle(instance, [envelope(instance)] if sizebounding else [], looping)
    if why_not:
        notes.append(why_not)
    else:
        first = start.schedule if start else _guess(instance, looping.share(GUESS)) if sizebounding else None
        cuts = _lagrangian_cuts(loop, first, notes) if variant.lagrangian else []
        with CVXPY_LOCK:
            probability = loop.lagrangian.dual.probability if loop.lagrangian else None
            master = Master(instance, ceiling, sizebounding=sizebounding, probability=probability, risk=settings.risk)
        for cut in cuts:
            master.add(cut)
        finished = loop.run(master, None if cuts else first)
        finished = loop.closed or (finished and not looping.spent and not loop.recourse.cut_short)
        if not finished:
            notes.append("The decomposition was stopped early.")

    best = loop.best
    bound = min(loop.bound, loop.outside_bound)
    plans = best.plans
    if not loop.closed and best is not fallback:
        with suppress(NoSolutionError):  # the new plans may leave mandatory cargo that the old ones carry
            polished = score_in_time(instance, best.schedule, settings, budget)
            plans = best_of(instance, best.schedule, plans, polished.plans)
    timed_out = not finished or loop.steered or fallback.timed_out  # the start decides among ties
    result = Result(
        instance, best.schedule, plans, bound, settings.gap, timed_out=timed_out, notes=tuple(notes), risk=settings.risk
    )
    trace.record(result.risk_adjusted, bound)
    improved = (
        None
        if start is None
        else best.schedule != start.schedule and best.risk_adjusted > start.risk_adjusted + TIE_USD
    )
    result = result.amended(improved_on_start=improved, statistics=loop.statistics() | outside, trace=trace.milestones)
    return credited(result, borrowed, settings, loop.bound)


def _lagrangian_cuts(loop: Loop, first: Schedule | None, notes: list[str]) -> list[Cut]:
    """Find the root's prices, tighten its cuts, and search a trust region. Returns the cuts for the free master."""
    instance = loop.instance
    budget = loop.budget
    if not affordable(instance, budget.share(0.5)):  # it is laid out twice
        why = "repeats" if instance.network.repeats else "is too large to relax in this time"
        notes.append(f"The instance {why}, so there are no Lagrangian cuts.")
        return []
    loop.lagrangian = lagrangian = LagrangianCuts(instance, budget, loop.settings.risk)
    region = TrustRegion(loop, lagrangian)
    start = None if first is None else loop.cutter.point(first)

    def improve_root(share: Budget, *, branching: bool) -> None:
        began = time.perf_counter()
        for bound in lagrangian.improve_root(share, branching=branching):
            loop.on_bound(bound)
        loop.counted(lagrangian.root, began)
        loop.steered |= share.spent and not loop.closed

    improve_root(budget.share(ROOT), branching=False)
    if not is_small(instance) and not budget.spent:
        region.begin(start, budget)  # so that there is an answer, should the branching be interrupted
        improve_root(_for_bounding(budget, BRANCHING, loop.settings), branching=True)
    region.run(start, budget.share(REGION))
    return [*lagrangian.root, *(region.centre.cuts if region.centre else ())]


def _for_bounding(budget: Budget, share: float, settings: Settings) -> Budget:
    """A bound can be tightened almost for ever, so it has a limit even where the solve has none."""
    return budget.share(share) if settings.time_limit else budget.at_most(UNTIMED_BOUND_S)


def _guess(instance: Instance, budget: Budget) -> Schedule:
    """A heuristic solution of the sizebounding master. Beyond one day, a solver takes long to find its first."""
    return Schedule(search_plan(instance, richest(instance), budget, GUESS_GENERATIONS).flights)


def _outside_bound(
    instance: Instance, settings: Settings, search: AnytimeSearch | None, budget: Budget
) -> dict[str, float]:
    """As in §4.3.9, it is reported beside the master's bound, and is no constraint of the master."""
    if search:
        bound = search.bound
    elif settings.bound in (None, "none"):
        return {}
    else:
        share = _for_bounding(budget, BOUND, settings)
        bound = BoundSearch(instance, settings.bound, share, settings.risk, serves_a_mip=True).run(settings.progress)
    return {f"{settings.bound or 'search'}_bound": bound} if math.isfinite(bound) else {}
