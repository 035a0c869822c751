"""The search's main loop: propose schedules, probe them cheaply, and spend real effort on the promising."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from racs_env import Instance, Network
from racs_env.annealer import Annealer, Solution, fast_iterations
from racs_env.polishing.population import GENERATION, Population
from racs_env.problem.scenario import mean_scenario
from racs_env.problem.spacetime import Ints
from racs_env.support.budget import Budget
from solvers.search.alternation import STEPS, Alternation
from solvers.search.candidates import BATCH, SET_UP, Candidates, Job
from solvers.search.perturbations import grounded, shortened, slid
from solvers.search.pools import Evaluation
from solvers.search.race import Race

# Shares of the run: at most for the mean scenario alone; until the race is over; and for the winner alone.
OPENING, RACING, CLOSING = 0.15, 0.4, 0.12
OPENING_WORK = 12  # in units of `fast`
BATCH_SHARE = 1 / 30  # of the work so far, that one more batch may take
RUIN = 0.7  # the probability that a window at the end of the horizon is planned from nothing
FRESH_START = 0.2  # the probability that a deeper recovery does not begin from the best plan
LEAST_STAKE = 0.01  # of a scenario whose late crews are free, as a late crew factor
CONTINUATION, FOLLOW_UP = 1 / 3, 1 / 8  # efforts on each scenario over the whole horizon, in units of `fast`

Activity = Callable[[], None]


class TwoStageSearch:
    """First a race among very different schedules, and then local search around the best.

    In each phase, activities take turns, each with its share of the work. All of them feed the same `Candidates`.
    Their batches grow with the work done so far, so the search need not know for how long it will run.
    """

    def __init__(self, instance: Instance, seed: int, work: int | None, budget: Budget) -> None:
        self.instance, self.budget, self.rng = instance, budget, np.random.default_rng(seed)
        stakes = np.array([s.probability * max(s.late_crew_factor, LEAST_STAKE) for s in instance.scenarios])
        self.stakes = stakes / stakes.sum()  # the schedule matters to a scenario as far as its late crews are dear
        mean = mean_scenario(instance.scenarios, self.stakes)
        self.population = Population(instance, mean, int(self.rng.integers(2**62)))
        self.fast = fast_iterations(instance.network)  # the unit of effort, in which no batch outgrows `work`
        if work is not None:
            self.fast = min(self.fast, 100 + work // (4 * max(BATCH, len(instance.scenarios))))
        self.candidates = Candidates(instance, self.population.idle.arcs, self.fast, self.rng, budget)
        self.race = Race(self.candidates)
        self.past_racing = self.closing = False
        self._racing = {self.evolve: 0.1, self.crossover: 0.5, self.promote: 0.4}
        self._local = {
            self.evolve: 0.03,
            self.promote: 0.07,
            self.ruin_and_recreate: 0.22,
            self.slide: 0.12,
            self.shorten: 0.12,
            self.recombine: 0.1,
            self.continuation: 0.17,
            self.intensify: 0.17,
        }
        self._closing = {self.recombine: 0.3, self.intensify: 0.7}
        self._shares: Mapping[Activity, float] = {}
        self._spent: Counter[Activity] = Counter()  # in this phase
        self._proposing = 0

    @property
    def work(self) -> int:
        """Iterations so far."""
        return self._proposing + self.candidates.work

    @property
    def opening(self) -> bool:
        return not self.race.leaders

    def step(self, done: float) -> None:
        """One batch of the activity that is furthest behind its share. `done` runs from 0 to 1."""
        if self.opening:
            self._next_generation()
            if done >= OPENING or self.work >= OPENING_WORK * self.fast:
                self.race.enter([plan.arcs for plan in self.population.members[: GENERATION if done < OPENING else 2]])
            return
        self.past_racing, self.closing = done >= RACING, done > 1 - CLOSING
        shares = self._closing if self.closing else self._local if self.past_racing else self._racing
        if shares is not self._shares:
            self._shares, self._spent = shares, Counter()
        activity, before = min(shares, key=lambda each: self._spent[each] / shares[each]), self.work
        activity()
        self._spent[activity] += self.work - before

    def conclude(self) -> Evaluation:
        """The winner. A search that was stopped in its opening still tries the schedule that it had."""
        if self.opening:
            self.candidates.enter([plan.arcs for plan in self.population.members[:1]])
        return self.candidates.best

    def evolve(self) -> None:
        """Cross the mean scenario's best plans, and race the best children."""
        self._next_generation()
        self.race.enter([plan.arcs for plan in self.population.members[:4]])

    def crossover(self) -> None:
        """Cross the race's leaders. The mean scenario mends their children, but the real ones judge them."""
        self.race.enter(self.population.offspring(self.race.leaders, self._child_iterations(), self.budget))

    def promote(self) -> None:
        if not self.race.promote():
            self.crossover()

    def _next_generation(self) -> None:
        self.population.evolve(self._child_iterations(), self.budget)

    def _child_iterations(self) -> int:
        """For each of the next generation, which this counts as work."""
        iterations = int(np.clip(self.work * BATCH_SHARE / (4 * GENERATION), self.fast / 14, self.fast / 2))
        self._proposing += GENERATION * iterations
        return iterations

    def continuation(self) -> None:
        """Loosen the link between the stages in a window of the best schedule, and tighten it again."""
        candidates, rng, alternations = self.candidates, self.rng, []
        horizon, effort = candidates.grid.ticks, CONTINUATION * self.fast / STEPS
        for _ in range(math.ceil(BATCH / len(candidates.annealers))):
            ticks = min(horizon, int(candidates.airline.typical_ticks * rng.uniform(4, 10)))
            first = int(np.clip(rng.integers(horizon) - ticks // 2, 0, horizon - ticks))
            window, iterations = (first, first + ticks), int(effort * ticks / horizon)
            alternations.append(
                Alternation(candidates.best, window, iterations, rng.uniform(1, 2), 10 ** -rng.random())
            )
        candidates.alternate(alternations)

    def ruin_and_recreate(self) -> None:
        """Propose the best schedule with a window of it planned anew, for the mean of a few scenarios."""
        candidates, scenarios, tasks = self.candidates, self.instance.scenarios, []
        iterations = int(np.clip(self.work * BATCH_SHARE / GENERATION, self.fast / 20, self.fast / 2))
        horizon = candidates.grid.ticks
        for _ in range(GENERATION // 2):
            draws = round(math.exp(self.rng.uniform(0, math.log(2 * len(scenarios)))))
            annealer = Annealer(
                self.instance, mean_scenario(scenarios, self.rng.multinomial(draws, self.stakes)), hindsight=True
            )
            ticks = min(horizon, int(candidates.airline.typical_ticks * self.rng.uniform(2, 12)))
            first = int(self.rng.integers(horizon - ticks + 1))
            improve = partial(
                annealer.improve, seed=candidates.seed(), window=(first, first + ticks), stop=self.budget.stop
            )
            start = candidates.best.arcs
            if first + ticks == horizon and self.rng.random() < RUIN:
                start = grounded(self.instance.network, start, first, self.rng)
            tasks.append(partial(improve, annealer.empty(start), start[:0], iterations))
        plans = self.budget.map(lambda task: task(), tasks)
        self._proposing += len(tasks) * iterations
        self._try([plan.arcs for plan in plans])

    def slide(self) -> None:
        """Propose the best schedule with a few of its flights at quite other hours."""
        self._perturb(slid)

    def shorten(self) -> None:
        """Propose the best schedule without one of its trips."""
        self._perturb(shortened)

    def _perturb(self, move: Callable[[Network, Ints, np.random.Generator], Ints]) -> None:
        self._try([move(self.instance.network, self.candidates.best.arcs, self.rng) for _ in range(GENERATION // 2)])
        self._proposing += GENERATION * SET_UP

    def _try(self, schedules: Sequence[Ints]) -> None:
        """Enter them, and let the best one's plans and schedule follow each other where it is new."""
        candidates = self.candidates
        for arcs in candidates.enter(schedules)[:1]:
            first, last = window = candidates.window(arcs)
            iterations = int(candidates.effort(FOLLOW_UP) / STEPS * (last - first) / candidates.grid.ticks)
            candidates.alternate([Alternation(candidates.pools.evaluate(arcs), window, iterations)])

    def recombine(self) -> None:
        """Propose the schedules that are best against the pools, from the best so far and from its rivals."""
        candidates = self.candidates
        cost = 10 + len(candidates.annealers)  # of one of these iterations, in the annealer's
        iterations = int(np.clip(self.work * BATCH_SHARE / (BATCH * cost), self.fast / 100, self.fast / 2))
        starts = [candidates.best.arcs] * 2 + candidates.most_promising(2)
        tasks = [(arcs, iterations, candidates.seed(), self.budget.stop) for arcs in starts]
        evaluations = self.budget.map(lambda task: candidates.pools.recombine(*task), tasks)
        self._proposing += len(tasks) * iterations * cost
        candidates.enter([evaluation.arcs for evaluation in evaluations])

    def intensify(self) -> None:
        """Recover the most promising schedules again, with about as much effort as they have had in all."""
        candidates, count = self.candidates, len(self.candidates.annealers)
        chosen = [candidates.best.arcs] if self.closing else candidates.most_promising(math.ceil(BATCH / count / 2))
        repeats = math.ceil(BATCH / count / len(chosen))
        effort = np.clip(self.work * BATCH_SHARE / (count * repeats * len(chosen)), self.fast / 8, 32 * self.fast)
        iterations = int(effort if self.closing else min(effort, max(map(candidates.effort_on, chosen))))
        jobs = [
            Job(s, self._start(evaluation, s), evaluation.arcs, iterations, candidates.seed())
            for evaluation in map(candidates.pools.evaluate, chosen)
            for s in [*range(count)] * repeats
        ]
        candidates.recover(jobs, chosen, iterations * repeats)

    def _start(self, evaluation: Evaluation, scenario: int) -> Solution:
        """Mostly the scenario's best plan; sometimes the schedule's flights, or another scenario's."""
        plan = evaluation.plans[scenario]
        if self.rng.random() > FRESH_START:
            return plan
        flights = evaluation.plans[int(self.rng.integers(len(evaluation.plans)))].arcs
        return plan.moved_to(evaluation.arcs if self.rng.random() < 0.5 else flights)
