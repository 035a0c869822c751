"""The search's main loop: propose schedules, probe them cheaply, and spend real effort on the promising."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from racs_env import InputError, Instance, Schedule, UnflyableError, first_stage_cost, repair
from racs_env.annealer import Annealer, Solution, fast_iterations
from racs_env.annealer.airline import airline
from racs_env.budget import Budget
from racs_env.scenario import mean_scenario
from racs_env.spacetime import Ints
from solvers.mandatory import with_mandatory
from solvers.result import Result
from solvers.search.chooser import warm_up
from solvers.search.pools import PlanPools, Verdict
from solvers.settings import Settings

import os

K = dict(batch=16, probe=1 / 16, opt=0.01, final=0.15, imagine=0.3, choose=0.15, deepen=0.55, steps=30, fresh=0.2)
K.update(eval(os.environ.get("K", "{}")))
BATCH = K["batch"]  # tasks at a time. It is not the number of cores, so that results do not depend on that
CONTENDERS = 200  # schedules remembered


@dataclass
class Contender:
    """A schedule, what the pools last made of it, and the iterations spent on each of its scenarios."""

    verdict: Verdict
    effort: float


class Job(NamedTuple):
    """One run of the annealer on one scenario."""

    scenario: int
    start: Solution
    schedule: Ints
    iterations: int
    seed: int
    window: tuple[int, int] | None = None


def solve_search(instance: Instance, settings: Settings, budget: Budget) -> Result:
    """Search until the time limit, or until `settings.work` iterations are done. It proves no bound."""
    if settings.work is None and math.isinf(budget.remaining):
        raise InputError("`search` needs a time limit or a work budget")
    warm_up()
    search, seconds = TwoStageSearch(instance, settings.seed, budget), budget.remaining
    while not budget.spent:
        done = search.work / settings.work if settings.work else 1 - budget.remaining / seconds
        if done >= 1:
            break
        settings.progress("searching", done, 1)
        search.step(closing=done > 1 - K["final"])
        if os.environ.get("V"):
            print(
                f"{budget.elapsed:.1f} {search.best.overall:.0f} {len(search.contenders)} {search.contenders[search.best.arcs.tobytes()].effort / search.fast:.2f}"
            )
    cut_short = budget.spent
    schedule = Schedule(instance.network.spacetime.flights_of(search.best.arcs))
    plans = [annealer.plan(plan) for annealer, plan in zip(search.annealers, search.best.plans, strict=True)]
    plans = with_mandatory(instance, schedule, plans, settings.solver, budget)
    return Result(instance, schedule, plans, timed_out=cut_short, notes=(f"It ran {search.work:,} iterations.",))


class TwoStageSearch:
    """Three activities take turns, each with its share of the work. All of them feed the same pools.

    Their batches grow with the work done so far, so the search needs no plan for how long it will run.
    """

    def __init__(self, instance: Instance, seed: int, budget: Budget) -> None:
        self.instance, self.budget, self.rng = instance, budget, np.random.default_rng(seed)
        self.grid, self.fast = instance.network.spacetime, fast_iterations(instance.network)
        self.typical_ticks = airline(instance.network).typical_ticks
        self.annealers = [Annealer(instance, scenario) for scenario in instance.scenarios]
        self.pools = PlanPools(instance)
        self.contenders: dict[bytes, Contender] = {}
        self.shares = {self.imagine: K["imagine"], self.deepen: K["deepen"], self.choose: K["choose"]}
        self.spent = dict.fromkeys(self.shares, 0)
        self.work = 0

        self.idle = np.sort(self.grid.arcs_of(repair(instance.network, [])))
        self.mean = Annealer(instance, instance.mean_scenario(), hindsight=True)
        self.mean_plan = self.mean.empty(self.idle)
        self._run([Job(s, annealer.empty(self.idle), self.idle, 0, 0) for s, annealer in enumerate(self.annealers)])
        self.best = self.pools.choose(self.idle)
        self._judge([self.idle], self.fast * K["probe"])

    def step(self, closing: bool) -> None:
        """One batch of the activity that is furthest behind. When `closing`, only the best schedule counts."""
        activities = [self.deepen, self.choose] if closing else list(self.shares)
        activity = min(activities, key=lambda each: self.spent[each] / self.shares[each])
        self.closing, before = closing, self.work
        activity()
        self.spent[activity] += self.work - before

    def imagine(self) -> None:
        """Propose the schedules that would be best if demand were the mean of a few scenarios, or of all."""
        iterations = int(min(max(self.work / (K["steps"] * BATCH), self.fast / 16), 8 * self.fast))
        tasks = [self._thought_experiment(i, iterations) for i in range(BATCH // 2)]
        plans = self.budget.map(lambda task: task(), tasks)
        self.work += len(tasks) * iterations
        self.mean_plan = max(plans[0], plans[1], key=lambda plan: plan.value)
        if not self.spent[self.imagine]:
            plans = [self.mean_plan]
        self._probe([plan.arcs for plan in plans])

    def _thought_experiment(self, number: int, iterations: int) -> Callable[[], Solution]:
        improve = partial(Annealer.improve, schedule=self.idle[:0], seed=self._seed(), stop=self.budget.stop)
        if number < 2:
            start = self.mean.empty(self.idle) if number else self.mean_plan
            return partial(improve, self.mean, start, iterations=iterations)
        scenarios, probability = self.instance.scenarios, self.pools.probability
        draws = round(math.exp(self.rng.uniform(0, math.log(2 * len(scenarios)))))
        sample = mean_scenario(scenarios, self.rng.multinomial(draws, probability / probability.sum()))
        annealer = Annealer(self.instance, sample, hindsight=True)
        ticks = min(self.grid.ticks, int(self.typical_ticks * self.rng.uniform(2, 12)))
        first = int(self.rng.integers(self.grid.ticks - ticks + 1))
        start = annealer.empty(self.best.arcs)
        return partial(improve, annealer, start, iterations=iterations, window=(first, first + ticks))

    def choose(self) -> None:
        """Propose the schedules that are best against the pools, from the best so far and from its rivals."""
        cost = 10 + len(self.annealers)  # of one of its iterations, in the annealer's
        iterations = int(min(max(self.work / (K["steps"] * BATCH * cost), self.fast / 100), self.fast / 2))
        starts = [self.best.arcs] * 2 + [each.verdict.arcs for each in self._most_promising(2)]
        self.pools.packed()
        tasks = [(arcs, iterations, self._seed(), self.budget.stop) for arcs in starts]
        verdicts = self.budget.map(lambda task: self.pools.choose(*task), tasks)
        self.work += len(tasks) * iterations * cost
        self._probe([verdict.arcs for verdict in verdicts])

    def deepen(self) -> None:
        """Recover the most promising schedules again, with about as much effort as they have had in all."""
        count = len(self.annealers)
        chosen = self._most_promising(math.ceil(BATCH / count / 2))
        if self.closing:
            chosen = [self.contenders[self.best.arcs.tobytes()]]
        repeats = math.ceil(BATCH / count / len(chosen))
        most = max(self.work / (K["steps"] * count * repeats * len(chosen)), self.fast / 8)
        iterations = int(min(most, max(most if self.closing else 0, *(each.effort for each in chosen)), 32 * self.fast))
        jobs = []
        for contender in chosen:
            verdict = self.pools.choose(contender.verdict.arcs)
            for s in list(range(count)) * repeats:
                jobs.append(Job(s, self._fresh_start(verdict, s), verdict.arcs, iterations, self._seed()))
        self._run(jobs)
        self._judge([each.verdict.arcs for each in chosen], iterations * repeats)

    def _fresh_start(self, verdict: Verdict, scenario: int) -> Solution:
        """Mostly the scenario's best plan; sometimes the schedule's flights, or another scenario's."""
        plan = verdict.plans[scenario]
        if self.rng.random() > K["fresh"]:
            return plan
        other = verdict.plans[self.rng.integers(len(verdict.plans))]
        return plan.moved_to(verdict.arcs if self.rng.random() < 0.5 else other.arcs)

    def _probe(self, schedules: Sequence[Ints]) -> None:
        """Give each new schedule a quick recovery, where it differs from the best."""
        new = {arcs.tobytes(): arcs for arcs in schedules if arcs.tobytes() not in self.contenders}
        effort, jobs = self.fast * K["probe"] * max(1, BATCH / len(self.annealers)), []
        for arcs in new.values():
            changed = np.setxor1d(arcs, self.best.arcs)
            first, last = int(self.grid.departure[changed].min()), int(self.grid.arrival[changed].max())
            window = max(0, first - self.typical_ticks), last
            iterations = int(effort * (last - window[0]) / self.grid.ticks)
            for s, plan in enumerate(self.pools.choose(arcs).plans):
                start = self._spliced(self.best.plans[s], arcs, first, last) or plan
                jobs.append(Job(s, start, arcs, iterations, self._seed(), window))
        self._run(jobs)
        self._judge(list(new.values()), effort)

    def _spliced(self, plan: Solution, schedule: Ints, first: int, last: int) -> Solution | None:
        """`plan`, with the schedule's flights in place of its own from tick `first` to `last`, if flyable."""
        departure = self.grid.departure
        outside = plan.arcs[(departure[plan.arcs] < first) | (departure[plan.arcs] >= last)]
        inside = schedule[(departure[schedule] >= first) & (departure[schedule] < last)]
        arcs = np.sort(np.concatenate([outside, inside]))
        try:
            first_stage_cost(self.instance.network, self.grid.flights_of(arcs))
        except UnflyableError:
            return None
        return plan.moved_to(arcs)

    def _run(self, jobs: Sequence[Job]) -> None:
        def run(job: Job) -> Solution:
            return self.annealers[job.scenario].improve(
                job.start,
                job.schedule,
                job.iterations,
                seed=job.seed,
                window=job.window,
                stop=self.budget.stop,
            )

        for job, plan in zip(jobs, self.budget.map(run, jobs), strict=True):
            self.pools.add(job.scenario, plan)
            self.work += job.iterations + 100

    def _judge(self, schedules: Sequence[Ints], effort: float) -> None:
        """Bring the best schedule and `schedules`, which have had `effort` more, up to date with the pools."""
        self.pools.use(self.best)
        for arcs, more in [(self.best.arcs, 0), *((arcs, effort) for arcs in schedules)]:
            verdict, known = self.pools.choose(arcs), self.contenders.get(arcs.tobytes())
            self.contenders[arcs.tobytes()] = Contender(verdict, more + (known.effort if known else 0))
            if verdict.overall > self.best.overall:
                self.best = verdict
        self.pools.use(self.best)

    def _most_promising(self, count: int) -> list[Contender]:
        """By value plus optimism: a recovery's shortfall shrinks with the square root of its effort."""
        scale = K["opt"] * airline(self.instance.network).typical_usd * max(len(self.best.arcs), 1)

        def promise(contender: Contender) -> float:
            return contender.verdict.overall + scale * math.sqrt(self.fast * K["probe"] / contender.effort)

        return sorted(self.contenders.values(), key=promise, reverse=True)[:count]

    def _seed(self) -> int:
        return int(self.rng.integers(2**62))
