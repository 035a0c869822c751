"""The search's main loop: propose schedules, probe them cheaply, and spend real effort on the promising."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from racs_env import Instance, Network, Plan, Schedule
from racs_env.problem.scenario import mean_scenario
from racs_env.problem.spacetime import Ints
from racs_env.recovery.annealer import Annealer, Solution, fast_iterations
from racs_env.recovery.polishing.population import GENERATION, Population
from racs_env.support.budget import Budget
from solvers.core.risk import Risk
from solvers.search.alternation import Alternation
from solvers.search.candidates import BATCH, SET_UP, Candidates, RecoveryJob, stakes, stakes_mean
from solvers.search.perturbations import borrowed, shortened, slid, truncated
from solvers.search.pools import Evaluation
from solvers.search.race import RETIMING, Race

# Where in the run each phase ends. The opening is on the mean scenario alone, and the winner has the last 6%.
OPENING = 0.15
RACING = 0.28
BREEDING = 0.45
REFINING = 0.94

OPENING_WORK = 12  # in units of `fast`
BATCH_SHARE = 1 / 30  # of the work so far, that one more batch may take
RUIN = 0.7  # the probability that a window at the end of the horizon is planned from nothing
FRESH_START = 0.2  # the probability that a deeper recovery does not begin from the best plan
# Efforts on each scenario, were the window the whole horizon, in units of `fast`.
CONTINUATION = 1 / 4
FOLLOW_UP = 1 / 8
SEAM = 1 / 7
SEAM_FLIGHTS = 3  # typical ones on each side of a cut

Activity = Callable[[], None]
Planning = Callable[[int], Solution]  # a run of the annealer, given its iterations


class TwoStageSearch:
    """A race among very different schedules, crossover among its winners, and then local search around the best.

    In each phase, activities take turns, each with its share of the work. All of them feed the same `Candidates`.
    Their batches grow with the work done so far, so the search need not know for how long it will run.
    """

    def __init__(self, instance: Instance, risk: Risk, seed: int, work: int | None, budget: Budget) -> None:
        self.instance = instance
        self.budget = budget
        self.rng = np.random.default_rng(seed)
        self.stakes = stakes(instance, risk)
        self.population = Population(instance, stakes_mean(instance, risk), int(self.rng.integers(2**62)))
        self.fast = fast_iterations(instance.network)  # the unit of effort, in which no batch outgrows `work`
        if work is not None:
            self.fast = min(self.fast, 100 + work // (4 * max(BATCH, len(instance.scenarios))))
        self.candidates = Candidates(instance, risk, self.population.idle.arcs, self.fast, self.rng, budget)
        self.race = Race(self.candidates)
        self.opening = True
        self.done = 0.0
        self._phases: dict[float, Mapping[Activity, float]] = {  # by their ends
            RACING: {self.evolve: 0.12, self.restart: 0.58, self.promote: 0.3},
            BREEDING: {self.restart: 0.13, self.promote: 0.07, self.crossover: 0.8},
            REFINING: {
                self.crossover: 0.1,
                self.ruin_and_recreate: 0.2,
                self.borrow: 0.17,
                self.slide: 0.11,
                self.shorten: 0.11,
                self.recombine: 0.04,
                self.continuation: 0.15,
                self.intensify: 0.12,
            },
            math.inf: {self.recombine: 0.3, self.intensify: 0.7},
        }
        self._shares: Mapping[Activity, float] = {}
        self._spent: Counter[Activity] = Counter()  # in this phase
        self._proposing = 0

    @property
    def work(self) -> int:
        """Iterations so far."""
        return self._proposing + self.candidates.work

    def begin_from(self, schedule: Schedule, plans: Sequence[Plan] | None) -> None:
        """Take a schedule from elsewhere among the elite, with its plans if they are for these very items."""
        candidates = self.candidates
        arcs = candidates.grid.sorted_arcs_of(schedule)
        if plans is not None:
            candidates.adopt(schedule, plans)
        candidates.enter([arcs])
        self.race.elite.admit(candidates.pools.evaluate(arcs))

    def step(self, done: float) -> None:
        """One batch of the activity that is furthest behind its share. `done` runs from 0 to 1."""
        if self.opening:
            self._next_generation()
            if not self.budget.spent and (done >= OPENING or self.work >= OPENING_WORK * self.fast):
                self.opening = False
                self.race.pace = min(1, self.work / (OPENING_WORK * self.fast))
                self.race.enter([plan.arcs for plan in self.population.members[:3]])
            return
        self.done = done
        shares = next(shares for end, shares in self._phases.items() if done < end)
        if shares is not self._shares:
            self._shares = shares
            self._spent = Counter()
        activity = min(shares, key=lambda each: self._spent[each] / shares[each])
        before = self.work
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
        self.race.enter([plan.arcs for plan in self.population.members[:2]])

    def restart(self) -> None:
        """Race schedules that owe nothing to those so far."""
        idle = self.population.idle.arcs
        iterations = int(self.race.pace * self.fast)
        self.race.enter(
            self._planned([self._planning(self._for_a_few_scenarios(), idle) for _ in range(2)], iterations)
        )

    def promote(self) -> None:
        if not self.race.promote():
            self.restart()

    def crossover(self) -> None:
        """Cross two of the elite, and mend the child around its cut."""
        candidates = self.candidates
        elite = self.race.elite
        if self.done >= BREEDING or not elite.members:
            elite.admit(candidates.best)
        start, cut, parents = elite.child(self.rng)
        horizon = candidates.grid.ticks
        reach = SEAM_FLIGHTS * candidates.airline.typical_ticks
        window = max(0, cut - reach), min(horizon, cut + reach)
        iterations = candidates.within(window, candidates.effort(SEAM))
        (child,) = candidates.alternate([Alternation(start, window, iterations, retiming=RETIMING, parents=parents)])
        elite.admit(child, related=True)

    def _next_generation(self) -> None:
        self.population.evolve(self._child_iterations(), self.budget)

    def _child_iterations(self) -> int:
        """For each of the next generation, which this counts as work."""
        iterations = int(np.clip(self.work * BATCH_SHARE / (4 * GENERATION), self.fast / 14, self.fast / 2))
        self._proposing += GENERATION * iterations
        return iterations

    def continuation(self) -> None:
        """Loosen the link between the stages in a window of the best schedule, and tighten it again."""
        candidates = self.candidates
        rng = self.rng
        alternations = []
        horizon = candidates.grid.ticks
        for _ in range(math.ceil(BATCH / len(candidates.annealers))):
            ticks = min(horizon, int(candidates.airline.typical_ticks * rng.uniform(4, 10)))
            first = int(np.clip(rng.integers(horizon) - ticks // 2, 0, horizon - ticks))
            window = first, first + ticks
            iterations = candidates.within(window, CONTINUATION * self.fast)
            late_crew = min(1, rng.uniform(0.5, 1.5))
            retiming = 10 ** -rng.random()
            alternations.append(Alternation(candidates.best, window, iterations, late_crew, retiming))
        candidates.alternate(alternations)

    def ruin_and_recreate(self) -> None:
        """Propose the best schedule with a window of it planned anew, for the mean of a few scenarios."""
        candidates = self.candidates
        tasks = []
        iterations = int(np.clip(self.work * BATCH_SHARE / GENERATION, self.fast / 20, self.fast / 4))
        horizon = candidates.grid.ticks
        for _ in range(GENERATION // 2):
            annealer = self._for_a_few_scenarios()
            ticks = min(horizon, int(candidates.airline.typical_ticks * self.rng.uniform(2, 10)))
            first = int(self.rng.integers(horizon - ticks + 1))
            start = candidates.best.arcs
            if first + ticks == horizon and self.rng.random() < RUIN:
                start = truncated(self.instance.network, start, first, self.rng)
            tasks.append(self._planning(annealer, start, (first, first + ticks)))
        self._try(self._planned(tasks, iterations))

    def _planning(self, annealer: Annealer, start: Ints, window: tuple[int, int] | None = None) -> Planning:
        seed = self.candidates.seed()
        stop = self.budget.stop
        return partial(annealer.improve, annealer.empty(start), start[:0], seed=seed, window=window, stop=stop)

    def _planned(self, tasks: Sequence[Planning], iterations: int) -> list[Ints]:
        self._proposing += len(tasks) * iterations
        return [plan.arcs for plan in self.budget.map(lambda task: task(iterations), tasks)]

    def _for_a_few_scenarios(self) -> Annealer:
        """In hindsight, for the mean of a random number of them."""
        scenarios = self.instance.scenarios
        draws = round(math.exp(self.rng.uniform(0, math.log(4 * len(scenarios)))))
        return Annealer(
            self.instance, mean_scenario(scenarios, self.rng.multinomial(draws, self.stakes)), hindsight=True
        )

    def slide(self) -> None:
        """Propose the best schedule with a few of its flights at quite other hours."""
        self._perturb(slid)

    def shorten(self) -> None:
        """Propose the best schedule without one of its trips."""
        self._perturb(shortened)

    def borrow(self) -> None:
        """Propose the best schedule with a stretch of what one of the scenarios flies."""
        plans = self.candidates.best.plans

        def move(network: Network, arcs: Ints, rng: np.random.Generator) -> Ints:
            return borrowed(network, arcs, plans[rng.choice(len(plans), p=self.stakes)].arcs, rng)

        self._perturb(move)

    def _perturb(self, move: Callable[[Network, Ints, np.random.Generator], Ints]) -> None:
        self._try([move(self.instance.network, self.candidates.best.arcs, self.rng) for _ in range(GENERATION // 2)])
        self._proposing += GENERATION * SET_UP

    def _try(self, schedules: Sequence[Ints]) -> None:
        """Enter them, and let the best one's plans and schedule follow each other where it is new."""
        candidates = self.candidates
        for arcs in candidates.enter(schedules)[:1]:
            window = candidates.window(arcs)
            iterations = candidates.within(window, candidates.effort(FOLLOW_UP))
            candidates.alternate(
                [Alternation(candidates.pools.evaluate(arcs), window, iterations, parents=[candidates.best])]
            )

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
        candidates = self.candidates
        count = len(self.candidates.annealers)
        closing = self.done > REFINING
        chosen = [candidates.best.arcs] if closing else candidates.most_promising(math.ceil(BATCH / count / 2))
        repeats = math.ceil(BATCH / count / len(chosen))
        effort = np.clip(self.work * BATCH_SHARE / (count * repeats * len(chosen)), self.fast / 8, 32 * self.fast)
        iterations = int(effort if closing else min(effort, max(map(candidates.effort_on, chosen))))
        jobs = [
            RecoveryJob(s, self._start(evaluation, s), evaluation.arcs, iterations, candidates.seed())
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
