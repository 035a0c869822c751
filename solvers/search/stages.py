"""The search on a large instance: slow cooling for the first stage, and then for the second.

There is no time to compare schedules there, since even one is far from settled after a minute. So the mean scenario is
annealed in hindsight, and its flights become the schedule. Then all scenarios cool side by side from that, and after
each step the schedule moves to the crews that serve their plans best.
"""

import math
from collections.abc import Sequence

import numpy as np

from racs_env import Instance, Plan, Schedule
from racs_env.recovery.annealer import Solution, fast_iterations
from racs_env.recovery.annealer.cooling import loading_iterations
from racs_env.support.budget import Budget
from solvers.core.risk import Risk
from solvers.search.candidates import SET_UP, Candidates, stakes_mean
from solvers.search.coolings import Coolings, heat_at
from solvers.search.pools import Evaluation

FIRST_STAGE = 0.55  # its share of the run
STEPS = 12  # in the second stage
RECOMBINING = 0.03  # a step's iterations on the schedule, for each on a scenario
LOADING_COST = 6  # of an iteration that only loads, in those of a patch
CLOSING = 1  # in units of `fast`: to price and write out the answer
MOST_CLOSING = 0.6  # of the run, that is held back for all that
RECOVERY_HEAT = (0.14, 0.04, 0.01)  # like `PLANNING_HEAT`


class StagedSearch:
    """It has the members of `TwoStageSearch` that `AnytimeSearch` uses."""

    def __init__(self, instance: Instance, risk: Risk, seed: int, work: int | None, budget: Budget) -> None:
        self.instance = instance
        self.budget = budget
        rng = np.random.default_rng(seed)
        self.hindsight = Coolings(instance, stakes_mean(instance, risk), rng)
        self.fast = fast_iterations(instance.network)
        self.candidates = Candidates(instance, risk, self.hindsight.best.arcs, self.fast, rng, budget)
        self.work = 0
        self.done = 0.0
        self._planned_work = work
        self._seconds = budget.remaining
        self._busy_s = 0.0
        self._current: Evaluation | None = None  # in the second stage
        self._given: Evaluation | None = None

    def begin_from(self, schedule: Schedule, plans: Sequence[Plan] | None) -> None:
        """The first stage reheats a schedule from elsewhere. That goes on to the second if the first does no better."""
        arcs = self.candidates.grid.sorted_arcs_of(schedule)
        if plans is not None:
            self.candidates.adopt(schedule, plans)
        self._given = self.candidates.pools.evaluate(arcs)
        self.hindsight.begin_from(arcs)

    def step(self, done: float) -> None:
        """One step of the stage that is due. `done` runs from 0 to 1."""
        self.done = done
        began = self.budget.elapsed
        whole = self._planned_work or self.work * self._seconds / (self._busy_s or math.inf)
        if whole and not self._planned_work:
            share = 1 - min(self._closing_work() / whole, MOST_CLOSING)
            whole *= share
            done /= share
        if done >= 1:
            self.budget.end()
        elif done < FIRST_STAGE:
            self.work += self.hindsight.step(done / FIRST_STAGE, whole * FIRST_STAGE, self.budget)
        else:
            first = (done - FIRST_STAGE) / (1 - FIRST_STAGE)
            iterations = int(whole * (1 - FIRST_STAGE) / (STEPS * len(self.instance.scenarios)))
            self._recover(iterations, first, first + 1.5 / STEPS)
        self._busy_s += self.budget.elapsed - began

    def conclude(self) -> Evaluation:
        """The best. A search that was stopped in its first stage still loads the schedule that it had."""
        if self._current is None:
            self._recover(0, 1, 1)
        return self.candidates.best

    def _closing_work(self) -> float:
        """What it takes to hold each plan against plain loading, as every result's are."""
        candidates = self.candidates
        loading = loading_iterations(len(self.hindsight.best.arcs), len(self.instance.items))
        return LOADING_COST * loading * len(candidates.annealers) + CLOSING * self.fast

    def _recover(self, iterations: int, first: float, last: float) -> None:
        candidates = self.candidates
        arcs, plans, _ = self._current or self._first_schedule()
        hot, cold = heat_at(RECOVERY_HEAT, first, last)

        def run(task: tuple[int, int]) -> Solution:
            s, seed = task
            annealer = candidates.annealers[s]
            return annealer.improve(plans[s], arcs, iterations, seed=seed, heat=(hot, cold), stop=self.budget.stop)

        pools = candidates.pools.emptied()  # of this step's plans alone, or earlier ones would hold the schedule
        for s, plan in enumerate(self.budget.map(run, [(s, candidates.seed()) for s in range(len(plans))])):
            pools.add(s, plan)
        self._current = pools.recombine(arcs, int(RECOMBINING * iterations), candidates.seed(), self.budget.stop)
        candidates.pools.use(self._current)
        candidates.recover([], [self._current.arcs], iterations + 1)
        self.work += len(plans) * (iterations + SET_UP)

    def _first_schedule(self) -> Evaluation:
        """The first stage's best, or a given schedule if that earns more in the mean scenario."""
        hindsight = self.hindsight
        if self._given:
            start = hindsight.annealer.empty(self._given.arcs)
            loaded = hindsight.annealer.improve(
                start, start.arcs[:0], self.fast // 20, reroute=False, stop=self.budget.stop
            )
            if loaded.value >= hindsight.best.value:
                return self._given
        return self.candidates.unloaded(hindsight.best.arcs)
