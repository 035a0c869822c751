"""The schedules that have been tried, what each is worth so far, and which deserves more effort."""

import heapq
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from racs_env import Instance, Plan, Scenario, Schedule, changes
from racs_env.problem.positions import is_flyable
from racs_env.problem.scenario import mean_scenario
from racs_env.problem.spacetime import Floats, Ints
from racs_env.recovery.annealer import Annealer, Solution
from racs_env.recovery.annealer.airline import airline
from racs_env.recovery.polishing.population import splice
from racs_env.recovery.repair import cheapest_cover
from racs_env.support.budget import Budget
from solvers.core.result import TIE_USD
from solvers.core.risk import Risk
from solvers.search.alternation import STEPS, Alternation, alternate
from solvers.search.pools import Evaluation, PlanPools

BATCH = 16  # the fewest runs at a time. It is not the number of cores, so that results do not depend on that
PROBE = 1 / 24  # a new schedule's effort on each scenario, in units of `fast`
OPTIMISM = 0.007  # how far a probe is taken to fall short, as a share of what its flights would cost to add
OWN_DONORS = 12  # of a scenario's pooled plans
SET_UP = 100  # iterations that starting a run is counted as
LEAST_STAKE = 0.01  # of a scenario whose late crews are free, as a late crew factor


def stakes(instance: Instance, risk: Risk) -> Floats:
    """By scenario: its say in the schedule, which is its probability × its late crew factor, as a share.

    With risk, the probabilities lean to the scenarios whose cargo pays least.
    """
    probability = risk.reweighted(instance.probabilities, [s.total("income_usd") for s in instance.scenarios])
    weights = probability * [max(s.late_crew_factor, LEAST_STAKE) for s in instance.scenarios]
    return weights / weights.sum()


def stakes_mean(instance: Instance, risk: Risk) -> Scenario:
    return mean_scenario(instance.scenarios, stakes(instance, risk))


class RecoveryJob(NamedTuple):
    """One run of the annealer on one scenario."""

    scenario: int
    start: Solution
    schedule: Ints
    iterations: int
    seed: int
    window: tuple[int, int] | None = None


class Candidate(NamedTuple):
    arcs: Ints
    overall: float  # when it was last judged
    effort: float  # iterations on each scenario, in all


class Candidates:
    def __init__(
        self, instance: Instance, risk: Risk, first: Ints, fast: int, rng: np.random.Generator, budget: Budget
    ) -> None:
        self.network = instance.network
        self.grid = instance.network.spacetime
        self.rng = rng
        self.budget = budget
        self.instance = instance
        self.airline = airline(self.network.spacetime)
        self.fast = fast
        self.annealers = [Annealer(instance, scenario) for scenario in instance.scenarios]
        self.pools = PlanPools(instance, risk, np.array([each.manifest.bonus_usd for each in self.annealers]))
        self.work = 0
        self._by_schedule: dict[bytes, Candidate] = {}
        self._answered: dict[int, tuple[Solution, Plan]] = {}  # the last for each scenario
        self.best = self.unloaded(first)
        self._run([RecoveryJob(s, start, first, 0, 0) for s, start in enumerate(self.best.plans)])
        self.best = self.pools.evaluate(first)
        self.recover([], [first], PROBE * self.fast)

    def __contains__(self, schedule: Ints) -> bool:
        return schedule.tobytes() in self._by_schedule

    def effort_on(self, schedule: Ints) -> float:
        return self._by_schedule[schedule.tobytes()].effort if schedule in self else 0

    def seed(self) -> int:
        return int(self.rng.integers(2**62))

    def effort(self, share: float) -> float:
        """A `share` of `fast`, in iterations on each scenario; or more, where the scenarios are too few for a batch."""
        return share * self.fast * max(1, BATCH / len(self.annealers))

    def within(self, window: tuple[int, int], effort: float) -> int:
        """The iterations that fall to a window, of an `effort` for the whole horizon."""
        return int(effort * (window[1] - window[0]) / self.grid.ticks)

    def most_promising(self, count: int) -> list[Ints]:
        """By an upper confidence bound, overall + κ / √effort, since a recovery's shortfall shrinks with its effort."""
        shortfall = OPTIMISM * self.airline.typical_usd * max(len(self.best.arcs), 1)

        def promise(candidate: Candidate) -> float:
            return candidate.overall + shortfall * math.sqrt(PROBE * self.fast / candidate.effort)

        return [candidate.arcs for candidate in heapq.nlargest(count, self._by_schedule.values(), key=promise)]

    def enter(self, schedules: Sequence[Ints]) -> list[Ints]:
        """Give each new schedule a quick recovery, where it differs from the best. Returns those, best first."""
        new = list({arcs.tobytes(): arcs for arcs in schedules if arcs not in self}.values())
        effort = self.effort(PROBE)
        jobs = []
        for arcs in new:
            first, last = self._changed(arcs)
            window = self.window(arcs)
            for s, pooled in enumerate(self.pools.evaluate(arcs).plans):
                start = self._spliced(self.best.plans[s], arcs, first, last) or pooled
                jobs.append(RecoveryJob(s, start, arcs, self.within(window, effort), self.seed(), window))
        self.recover(jobs, new, effort)
        return sorted(new, key=lambda arcs: -self._by_schedule[arcs.tobytes()].overall)

    def window(self, schedule: Ints) -> tuple[int, int]:
        """The ticks in which plans may have to change, if `schedule` is to replace the best."""
        first, last = self._changed(schedule)
        return max(0, first - self.airline.typical_ticks), last

    def _changed(self, schedule: Ints) -> tuple[int, int]:
        changed = np.setxor1d(schedule, self.best.arcs)
        if not len(changed):
            return 0, self.grid.ticks
        return int(self.grid.departure[changed].min()), int(self.grid.arrival[changed].max())

    def unloaded(self, schedule: Ints) -> Evaluation:
        """A start in which every scenario flies the schedule, and carries nothing."""
        return Evaluation(schedule, [annealer.empty(schedule) for annealer in self.annealers], -math.inf)

    def alternate(self, alternations: Sequence[Alternation]) -> list[Evaluation]:
        """Run them, pool their plans, and judge the schedules that they end with."""
        ends = alternate(self.pools, self.annealers, alternations, self.seed, self.budget)
        for each, end in zip(alternations, ends, strict=True):
            self.work += len(self.annealers) * (each.iterations + STEPS * SET_UP)
            self.pools.use(end)
            self.recover([], [end.arcs], max(each.iterations, PROBE * self.fast))
        return ends

    def recover(self, jobs: Sequence[RecoveryJob], schedules: Sequence[Ints], effort: float) -> None:
        """Run `jobs`, which give `schedules` that much more effort, and judge those and the best again."""
        self._run(jobs)
        self.pools.use(self.best)
        for arcs, more in [(self.best.arcs, 0), *((arcs, effort) for arcs in schedules)]:
            evaluation = self.pools.evaluate(arcs)
            self._by_schedule[arcs.tobytes()] = Candidate(arcs, evaluation.overall, self.effort_on(arcs) + more)
            if evaluation.overall > self.best.overall:
                self.best = evaluation
        self.pools.use(self.best)

    def answer(self, evaluation: Evaluation | None = None) -> tuple[Schedule, list[Plan]]:
        """By default, the best one's."""
        arcs, solutions, _ = evaluation or self.best
        return Schedule(self.grid.flights_of(arcs)), [self._plan(*pair) for pair in enumerate(solutions)]

    def _plan(self, s: int, solution: Solution) -> Plan:
        """Remembered, since a run ends by asking for the same ones again, and a large plan is slow to write out."""
        last, plan = self._answered.get(s, (None, None))
        if last and plan and np.array_equal(last.arcs, solution.arcs) and np.array_equal(last.aboard, solution.aboard):
            return plan
        plan = self.annealers[s].plan(solution)
        self._answered[s] = solution, plan
        return plan

    def adopt(self, schedule: Schedule, plans: Sequence[Plan]) -> None:
        """Make an answer from elsewhere the best, and pool its plans."""
        arcs = self.grid.sorted_arcs_of(schedule)
        for s, (annealer, plan, own) in enumerate(zip(self.annealers, plans, self.best.plans, strict=True)):
            if plan != self._plan(s, own):
                self.pools.add(s, annealer.improve(annealer.start_from(plan), arcs, 0))
        self.best = self.pools.evaluate(arcs)

    def reschedule(self, budget: Budget) -> None:
        """Drop the crews that no plan uses, and try each plan's flights as the schedule, until neither gains."""
        tried = {self.best.arcs.tobytes()}
        while True:
            best = self.best
            for arcs, least_gain in ((self._without_idle_crews(), -TIE_USD), *((p.arcs, TIE_USD) for p in best.plans)):
                if arcs.tobytes() not in tried and not budget.spent:
                    tried.add(arcs.tobytes())
                    if not np.isin(self.grid.locked, arcs).all():  # a closure has taken one from the plan
                        continue
                    evaluation = self.pools.evaluate(arcs)
                    if evaluation.overall > self.best.overall + least_gain:
                        self.best = evaluation
            if self.best is best:
                return

    def _without_idle_crews(self) -> Ints:
        """The cheapest flyable part of the best schedule that has every crew which some plan uses."""
        schedule = self.grid.flights_of(self.best.arcs)
        idle = set(schedule)
        for s in np.flatnonzero(self.pools.probability).tolist():
            flown = self.grid.flights_of(self.best.plans[s].arcs)
            idle = idle & {*changes(self.network, schedule, flown, self.pools.late_crew_factor[s]).cancelled}
            if not idle:
                return self.best.arcs
        return cheapest_cover(self.grid, self.best.arcs[[flight not in idle for flight in schedule]], self.best.arcs)

    def _spliced(self, plan: Solution, schedule: Ints, first: int, last: int) -> Solution | None:
        """`plan`, with the schedule's flights in place of its own from tick `first` to `last`, if flyable."""
        arcs = splice(self.grid, plan.arcs, schedule, first, last)
        return plan.moved_to(arcs) if is_flyable(self.grid, arcs) else None

    def _run(self, jobs: Sequence[RecoveryJob]) -> None:
        recent = self.pools.recent(OWN_DONORS)

        def run(job: RecoveryJob) -> Solution:
            s, start, schedule, iterations, seed, window = job
            donors = self.pools.donors(schedule, self.best.plans, recent[s])
            return self.annealers[s].improve(
                start, schedule, iterations, seed=seed, window=window, donors=donors, stop=self.budget.stop
            )

        plans = self.budget.map(run, jobs)
        for job, plan in zip(jobs, plans, strict=True):
            self.pools.add(job.scenario, plan)
            self.work += job.iterations + SET_UP
