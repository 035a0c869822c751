"""The search on a large instance: one slow cooling for the first stage, and then one for the second.

There is no time to compare schedules there, since even one is far from settled after a minute. So the mean scenario is
annealed in hindsight, and its flights become the schedule. Then all scenarios cool side by side from that, and after
each step the schedule moves to the crews that serve their plans best.
"""

import math
from collections.abc import Sequence

import numpy as np

from racs_env import Bookings, Instance, Plan, Scenario, Schedule
from racs_env.problem.spacetime import Ints, SpaceTime
from racs_env.recovery.annealer import Annealer, Solution, fast_iterations
from racs_env.recovery.annealer.cooling import loading_iterations
from racs_env.recovery.annealer.rounds import cut_sequence, through_cut
from racs_env.recovery.polishing.population import splice
from racs_env.recovery.repair import idle_schedule
from racs_env.support.budget import Budget
from solvers.core.risk import Risk
from solvers.search.candidates import SET_UP, Candidates, stakes_mean
from solvers.search.pools import Evaluation

FIRST_STAGE = 0.55  # its share of the run
STEPS = (30, 12)  # in each stage
FIRST_STEP = 0.3  # in units of `fast`, which shows how much work the run has time for
RECOMBINING = 0.03  # a step's iterations on the schedule, for each on a scenario
LOADING_COST = 6  # of an iteration that only loads, in those of a patch
CLOSING = 1  # in units of `fast`: to price and write out the answer
MOST_CLOSING = 0.6  # of the run, that is held back for all that
# Temperatures at the start of a stage, near its end, and at its end. Most is decided between the first two.
PLANNING_HEAT = (0.27, 0.06, 0.015)
RECOVERY_HEAT = (0.14, 0.04, 0.01)
NEAR_END = 0.8
REHEAT = 0.5  # the share of the first cooling from which a schedule keeps its shape


def heat_at(temperatures: Sequence[float], *shares: float) -> tuple[float, ...]:
    """At some shares of a stage."""
    return tuple(np.exp(np.interp(shares, [0, NEAR_END, 1], np.log(temperatures))).tolist())


class Hindsight:
    """A slow cooling of one scenario in hindsight. In each step, the two sides of a random tick cool side by side."""

    def __init__(self, bookings: Bookings, scenario: Scenario, rng: np.random.Generator) -> None:
        self.annealer = Annealer(bookings, scenario, hindsight=True)
        self.rng = rng
        idle = bookings.network.spacetime.sorted_arcs_of(idle_schedule(bookings.network))
        self.best = self.annealer.undisrupted(self.annealer.empty(idle))
        self._current = self.best
        self._cooled = 0.0

    def reheat(self, arcs: Ints) -> None:
        """Begin from these flights, with only the cooler part of the cooling."""
        self.best = self._current = self.annealer.undisrupted(self.annealer.empty(arcs))
        self._cooled = REHEAT

    def cool(self, iterations: int, first: float, last: float, budget: Budget) -> None:
        """Spend so many iterations on going from one share of the cooling to another."""
        hot, cold = heat_at(PLANNING_HEAT, *(self._cooled + (1 - self._cooled) * share for share in (first, last)))
        no_crews = self._current.arcs[:0]

        def in_halves(annealer: Annealer, start: Solution, _: Ints) -> Solution:
            cut = round(annealer.grid.ticks * self.rng.uniform(0.25, 0.75))

            def run(task: tuple[tuple[int, int], int]) -> Solution:
                window, seed = task
                return annealer.improve(
                    start, no_crews, iterations // 2, seed=seed, window=window, heat=(hot, cold), stop=budget.stop
                )

            sides = (0, cut), (cut, annealer.grid.ticks)
            early, late = budget.map(run, zip(sides, self.rng.integers(2**62, size=2), strict=True))
            return annealer.improve(joined(annealer.grid, early, late, cut), no_crews, 0)

        if self.annealer.grid.repeats:
            (opening,) = cut_sequence(self.annealer, 1, self.rng)
            self._current = through_cut(self.annealer, self._current, no_crews, opening, in_halves, self.rng)
        else:
            self._current = in_halves(self.annealer, self._current, no_crews)
        self.best = max(self.best, self._current, key=lambda plan: plan.value)


def joined(grid: SpaceTime, early: Solution, late: Solution, tick: int) -> Solution:
    """A start with the flights and loads of one before `tick`, and those of the other from then on."""
    return early.moved_to(splice(grid, early.arcs, late.arcs, tick, math.inf)).loaded_like(late, grid, tick)


def cooled_plan(bookings: Bookings, scenario: Scenario, work: int, budget: Budget) -> Plan:
    """A plan in hindsight from so much `work`, or from as much as there is time for."""
    hindsight = Hindsight(bookings, scenario, np.random.default_rng(0))
    iterations = int(min(work / STEPS[0], 2 * FIRST_STEP * fast_iterations(bookings.network))) + 1
    step = iterations / work
    began = budget.elapsed
    seconds = budget.remaining
    for worked in np.arange(0, 1, step).tolist():
        if budget.spent:
            break
        done = max(worked, (budget.elapsed - began) / seconds)
        hindsight.cool(iterations, done, done + step, budget)
    return hindsight.annealer.plan(hindsight.best)


class StagedSearch:
    """It has the members of `TwoStageSearch` that `AnytimeSearch` uses."""

    def __init__(self, instance: Instance, risk: Risk, seed: int, work: int | None, budget: Budget) -> None:
        self.instance = instance
        self.budget = budget
        rng = np.random.default_rng(seed)
        self.hindsight = Hindsight(instance, stakes_mean(instance, risk), rng)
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
        """A schedule from elsewhere is the best so far. It goes on to the second stage if the first does no better."""
        arcs = self.candidates.grid.sorted_arcs_of(schedule)
        if plans is not None:
            self.candidates.adopt(schedule, plans)
        self._given = self.candidates.pools.evaluate(arcs)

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
            iterations = int(whole * FIRST_STAGE / STEPS[0] or FIRST_STEP * self.fast) + 1
            self.hindsight.cool(iterations, done / FIRST_STAGE, done / FIRST_STAGE + 1 / STEPS[0], self.budget)
            self.work += iterations
        else:
            first = (done - FIRST_STAGE) / (1 - FIRST_STAGE)
            iterations = int(whole * (1 - FIRST_STAGE) / (STEPS[1] * len(self.instance.scenarios)))
            self._recover(iterations, first, first + 1.5 / STEPS[1])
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
