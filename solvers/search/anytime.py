"""The `search` policy, an anytime method: the search and a bound take turns, until the time is up or they meet."""

import math
from collections.abc import Sequence
from contextlib import suppress

from racs_env import InputError, Instance, InvalidPlanError, Plan, Schedule
from racs_env.recovery.annealer import Annealer, is_large
from racs_env.recovery.polishing import Bundles, has_fine_cargo, polish
from racs_env.support.budget import Budget
from solvers.bounds.bound_search import BoundSearch
from solvers.core.result import TIE_USD, Result, given_start, relative_gap
from solvers.core.settings import Settings
from solvers.core.trace import Trace
from solvers.recourse.incumbents import best_of, no_worse_than_loading
from solvers.recourse.mandatory import with_mandatory
from solvers.search.pools import Evaluation
from solvers.search.recombination import warm_up
from solvers.search.stages import StagedSearch
from solvers.search.two_stage import RACING, TwoStageSearch

# The bound's share of the time.
BOUND_SHARE = 0.55  # while the gap is wide
LEAST_BOUND_SHARE = 0.15  # once it is narrow
MOST_BOUND_SHARE = 0.85  # where the search has plenty anyway…
MOST_LARGE_BOUND_SHARE = 0.35  # …or on a large instance, where it never settles
PROOF_SHARE = 0.95  # for an enumeration, as a share of the work

NARROW_GAP = 0.1
PLENTY = 60_000_000  # iterations…
PLENTY_EACH = (25, 100)  # …but between so many `fast` on each scenario
PROOF_AFTER = 10  # `fast` on each scenario, after which an enumeration gets its share
HEAD_START = 0.05  # of the run, in which the search is alone…
HEAD_START_WORK = 40  # …but at most so many `fast`
UNHURRIED = 0.1  # of the run, in which the clock decides nothing, so that an early proof repeats
TRACE_SHARE = 0.01  # of the time, that pricing the incumbent for the trace may take
POLISH_SHARE = 0.08  # of the time, to load the items where they were bundled…
RIVALS = 8  # …on the flights of so many plans
GRACE_S = 1.0  # past the time limit, for the last look at the schedule
NO_BOUND = "The instance is too large to bound with this much time or work."


def solve_search(instance: Instance, settings: Settings, budget: Budget) -> Result:
    """Search until the time limit, until `settings.work` iterations are done, or until the gap is proved."""
    return AnytimeSearch(instance, settings, budget).run()


class AnytimeSearch:
    """The search takes a `share` of the time. What is left is for a method that goes on from it, and for the bound."""

    def __init__(self, instance: Instance, settings: Settings, budget: Budget, share: float = 1) -> None:
        if settings.work is None and math.isinf(budget.remaining):
            raise InputError("`search` needs a time limit or a work budget")
        warm_up()
        self.instance = instance
        self.settings = settings
        self.trace = Trace(budget)
        self._whole = budget
        self._own = budget if share == 1 else budget.share(share)
        self.bundles = None
        searched = instance
        self.budget = self._own
        if has_fine_cargo(instance):
            self.bundles = Bundles(instance, instance.scenarios)
            self.budget = self._own.share(1 - POLISH_SHARE)
            searched = Instance(instance.network, self.bundles.bookings.items, self.bundles.scenarios)
        self.seconds = self.budget.remaining
        self.large = is_large(instance.network)
        self.search = (StagedSearch if self.large else TwoStageSearch)(
            searched, settings.risk, settings.seed, settings.work, self.budget
        )
        given = given_start(settings)
        if given:
            self.begin_from(given.schedule, given.plans)
        self.bound_search = None
        if settings.bound != "none":
            bounding = LEAST_BOUND_SHARE if self.large else BOUND_SHARE
            self.bound_search = BoundSearch(
                instance, settings.bound or "best", budget, settings.risk, serves_a_mip=share < 1, share=bounding
            )
        pools = self.search.candidates.pools
        self._bonus_usd = float(pools.probability @ pools.bonus_usd)
        self._bounding_s = self._tracing_s = 0.0
        self._steered = False  # has the time limit decided what to work on?

    @property
    def bound(self) -> float:
        return self.bound_search.bound if self.bound_search else math.inf

    def begin_from(self, schedule: Schedule, plans: Sequence[Plan]) -> None:
        """A warm start, before `run`. Of several, the last counts as the best so far."""
        self.search.begin_from(schedule, None if self.bundles else plans)

    def stay_near(self, schedule: Schedule) -> None:
        """Before `run`: a large search is to refine this good schedule, and not to reheat it fully."""
        if isinstance(self.search, StagedSearch):
            self.search.hindsight.begin_from(self.instance.network.spacetime.sorted_arcs_of(schedule), keep_shape=True)

    def run(self, *, finish_proof: bool = False) -> Result:
        """With `finish_proof`, an enumeration that is under way may outlast the work budget."""
        settings = self.settings
        while not self.budget.spent and relative_gap(max(self._overalls()), self.bound) > settings.gap:
            if self._done() < 1:
                self._step()
            elif finish_proof and self.bound_search and self.bound_search.enumerating:
                self.bound_search.step()
            else:
                break
        cut_short = self.budget.spent or self._steered or (self.search.done >= RACING and not settings.work)
        self.search.conclude()
        schedule, plans = self._polished() if self.bundles else self._rescheduled()
        cut_short |= self._own.spent
        plans = no_worse_than_loading(self.instance, schedule, plans, self._whole)
        notes = (NO_BOUND,) if self.bound_search and self.bound == math.inf else ()
        result = Result(
            self.instance,
            schedule,
            plans,
            self.bound,
            settings.gap,
            timed_out=cut_short,
            notes=notes,
            risk=settings.risk,
        )
        self.trace.record(result.risk_adjusted, self.bound)
        return result.amended(statistics={"iterations": self.search.work}, trace=self.trace.milestones)

    def _rescheduled(self) -> tuple[Schedule, list[Plan]]:
        candidates = self.search.candidates
        schedule, plans = self._answer()
        candidates.adopt(schedule, with_mandatory(self.instance, schedule, plans, self.settings.solver, self._whole))
        candidates.reschedule(self.budget if self.budget.remaining > GRACE_S else Budget(GRACE_S))
        return candidates.answer()

    def _polished(self) -> tuple[Schedule, list[Plan]]:
        candidates = self.search.candidates
        candidates.reschedule(self.budget if self.budget.remaining > GRACE_S else Budget(GRACE_S))
        schedule, plans = self.loaded(candidates.best, self._own)
        return schedule, with_mandatory(self.instance, schedule, plans, self.settings.solver, self._whole)

    def loaded(self, evaluation: Evaluation, budget: Budget) -> tuple[Schedule, list[Plan]]:
        """As an answer. Bundles give way to the items themselves, polished on the flights that did best with them."""
        instance = self.instance
        pools = self.search.candidates.pools
        schedule, plans = self._untied(evaluation)
        if not self.bundles:
            return schedule, plans
        pools.use(evaluation)
        rivals = [[plan.arcs for plan in pool[::-1]] for pool in pools.recent(RIVALS)]

        def polished(s: int) -> Plan:
            if budget.spent:
                return plans[s]
            annealer = Annealer(instance, instance.scenarios[s])
            return annealer.plan(polish(annealer, evaluation.arcs, rivals[s], budget.stop))

        return schedule, best_of(instance, schedule, plans, budget.map(polished, range(len(plans))))

    def _untied(self, evaluation: Evaluation) -> tuple[Schedule, list[Plan]]:
        """As an answer for the instance itself, if the search was over bundles."""
        schedule, plans = self.search.candidates.answer(evaluation)
        return schedule, [self.bundles.untied(s, plan) for s, plan in enumerate(plans)] if self.bundles else plans

    def tighten(self, overall: float, budget: Budget) -> None:
        """Go on with the bound alone, until this part of the time is up or it meets `overall`."""
        bound_search = self.bound_search
        settings = self.settings
        while bound_search and not bound_search.finished and not budget.spent:
            if relative_gap(overall, self.bound) <= settings.gap:
                return
            settings.progress("bounding", 0, 0)
            bound_search.step()
            self.trace.record(overall, self.bound)

    def _step(self) -> None:
        began = self.budget.elapsed
        bound_search = self.bound_search
        self.settings.progress("searching", self._done(), 1)
        if bound_search and not bound_search.finished and self._bound_is_due(bound_search):
            bound_search.step()
            self._bounding_s += self.budget.elapsed - began
        else:
            self.search.step(self._done())
        began = self.budget.elapsed
        if self._tracing_s <= TRACE_SHARE * began and not self.budget.spent:
            with suppress(InvalidPlanError):  # mandatory cargo is still left behind
                self.trace.record(
                    Result(self.instance, *self._answer(), risk=self.settings.risk).risk_adjusted, self.bound
                )
            self._tracing_s += self.budget.elapsed - began

    def _done(self) -> float:
        """From 0 to 1. A work budget counts the search's iterations only."""
        work = self.settings.work
        return self.search.work / work if work else 1 - self.budget.remaining / self.seconds

    def _bound_is_due(self, bound_search: BoundSearch) -> bool:
        opening = self.search.work < HEAD_START_WORK * self.search.fast
        if opening and self._done() < HEAD_START:
            return False
        work = self.settings.work
        if work or (not opening and (bound_search.proof or self._done() < UNHURRIED)):
            proving = not work and bound_search.enumerating and self._efforts() > PROOF_AFTER
            share = PROOF_SHARE if proving else BOUND_SHARE
            return bound_search.work < share * (bound_search.work + self.search.work)
        self._steered = True
        return self._bounding_s < self._bound_share() * self.seconds * self._done()

    def _bound_share(self) -> float:
        """A better schedule is worth more than a tighter bound, so long as the gap says something."""
        done = self._done()
        least, most = PLENTY_EACH
        if self.large:
            return MOST_LARGE_BOUND_SHARE if self._efforts() > least * done else LEAST_BOUND_SHARE
        if self._efforts() > most * done or (self._efforts() > least * done and self.search.work > PLENTY * done):
            return MOST_BOUND_SHARE
        return BOUND_SHARE if relative_gap(max(self._overalls()), self.bound) > NARROW_GAP else LEAST_BOUND_SHARE

    def _efforts(self) -> float:
        """The search's work so far, in units of `fast` on each scenario."""
        return self.search.work / self.search.candidates.effort(len(self.instance.scenarios))

    def _overalls(self) -> tuple[float, float]:
        """The search's best, and that of the bound, whose enumeration or MIP meets schedules too."""
        met = self.bound_search.incumbent if self.bound_search else -math.inf
        return self.search.candidates.best.overall - self._bonus_usd, met

    def _answer(self) -> tuple[Schedule, list[Plan]]:
        searched, met = self._overalls()
        proved = self.bound_search.answer() if self.bound_search and met > searched + TIE_USD else None
        return proved or self._untied(self.search.candidates.best)
