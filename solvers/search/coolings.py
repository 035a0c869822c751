"""The best flights for one scenario of a large instance, in hindsight: one slow cooling, or several if there is time.

Beyond a certain length, a slower cooling ends no higher. It only ends in another of many optima, a few percent apart.
So further work goes to further coolings. Each reheats the best plan so far, and its moves prefer the flights that the
earlier ones ended with.
"""

import math
from collections.abc import Sequence

import numpy as np

from racs_env import Bookings, Plan, Scenario
from racs_env.problem.spacetime import Ints, SpaceTime
from racs_env.recovery.annealer import Annealer, Solution, fast_iterations
from racs_env.recovery.annealer.rounds import cut_sequence, through_cut
from racs_env.recovery.polishing.population import splice
from racs_env.recovery.repair import idle_schedule
from racs_env.support.budget import Budget

LENGTH = 40  # of a cooling at the least, in units of `fast`
STEPS = 30  # in each
FIRST_STEP = 0.3  # in units of `fast`, which shows how much work there is time for
GUIDES = 6  # the best so many coolings' flights are preferred
PLANNING_HEAT = (0.27, 0.06, 0.015)  # at the start, near the end, and at the end. Most is decided between the first two
NEAR_END = 0.8
QUIET = 0.3  # a circle is cut where least cargo waits in this first share of a cooling, and so often afterwards
SETTLED = 0.5  # the share of a cooling from which a schedule keeps its shape


def heat_at(temperatures: Sequence[float], *shares: float) -> tuple[float, ...]:
    """At some shares of a cooling."""
    return tuple(np.exp(np.interp(shares, [0, NEAR_END, 1], np.log(temperatures))).tolist())


class Coolings:
    """In each step, the two sides of a random tick cool side by side."""

    def __init__(self, bookings: Bookings, scenario: Scenario, rng: np.random.Generator) -> None:
        self.annealer = Annealer(bookings, scenario, hindsight=True)
        self.rng = rng
        self.fast = fast_iterations(bookings.network)
        idle = bookings.network.spacetime.sorted_arcs_of(idle_schedule(bookings.network))
        self.best = self._current = self.annealer.undisrupted(self.annealer.empty(idle))
        self._ended: list[Solution] = []
        self._given = self._guide = idle[:0]
        self._skipped = 0.0
        self._span: tuple[float, float] | None = None  # the shares of the work between which this cooling runs

    def begin_from(self, arcs: Ints, *, keep_shape: bool = False) -> None:
        """Reheat these flights, and prefer them. To `keep_shape` is to use only the cooler part of each cooling."""
        self.best = self._current = self.annealer.undisrupted(self.annealer.empty(arcs))
        self._given = self._guide = arcs
        self._skipped = SETTLED if keep_shape else 0.0

    def step(self, done: float, work: float, budget: Budget) -> int:
        """Go on from the share `done` of all the `work`, which is 0 while it is unknown. Returns the iterations."""
        if not work:
            return self._cool(int(FIRST_STEP * self.fast), 0, 0, budget)
        if self._span is None or done >= self._span[1]:
            if self._span:
                self._reheat()
            count = max(1, int(work * (1 - done) / (LENGTH * self.fast)))
            self._span = done, done + (1 - done) / count
        first, last = self._span
        share = (done - first) / (last - first)
        return self._cool(int(work * (last - first) / STEPS) + 2, share, share + 1 / STEPS, budget)

    def _reheat(self) -> None:
        self._ended = sorted([*self._ended, self._current], key=lambda plan: -plan.value)[:GUIDES]
        self._guide = np.unique(np.concatenate([self._given, *(plan.arcs for plan in self._ended)]))
        self._current = self.best

    def _cool(self, iterations: int, first: float, last: float, budget: Budget) -> int:
        hot, cold = heat_at(PLANNING_HEAT, *(self._skipped + (1 - self._skipped) * at for at in (first, last)))

        def in_halves(annealer: Annealer, start: Solution, guide: Ints) -> Solution:
            cut = round(annealer.grid.ticks * self.rng.uniform(0.25, 0.75))

            def run(task: tuple[tuple[int, int], int]) -> Solution:
                window, seed = task
                return annealer.improve(
                    start, guide, iterations // 2, seed=seed, window=window, heat=(hot, cold), stop=budget.stop
                )

            sides = (0, cut), (cut, annealer.grid.ticks)
            early, late = budget.map(run, zip(sides, self.rng.integers(2**62, size=2), strict=True))
            return annealer.improve(_joined(annealer.grid, early, late, cut), guide[:0], 0)

        if self.annealer.grid.repeats:
            (opening,) = cut_sequence(self.annealer, 1, self.rng, quiet=min(first, self.rng.random()) < QUIET)
            self._current = through_cut(self.annealer, self._current, self._guide, opening, in_halves, self.rng)
        else:
            self._current = in_halves(self.annealer, self._current, self._guide)
        self.best = max(self.best, self._current, key=lambda plan: plan.value)
        return iterations


def _joined(grid: SpaceTime, early: Solution, late: Solution, tick: int) -> Solution:
    """A start with the flights and loads of one before `tick`, and those of the other from then on."""
    return early.moved_to(splice(grid, early.arcs, late.arcs, tick, math.inf)).loaded_like(late, grid, tick)


def cooled_plan(bookings: Bookings, scenario: Scenario, work: int, budget: Budget) -> Plan:
    """A plan in hindsight from so much `work`, or from as much as there is time for."""
    coolings = Coolings(bookings, scenario, np.random.default_rng(0))
    began = budget.elapsed
    seconds = budget.remaining
    worked = coolings.step(0, 0, budget)
    while worked < work and not budget.spent:
        elapsed = (budget.elapsed - began) / seconds
        if elapsed > worked / work:
            worked += coolings.step(min(elapsed, 1 - 1e-9), worked / elapsed, budget)
        else:
            worked += coolings.step(worked / work, work, budget)
    return coolings.annealer.plan(coolings.best)
