"""A memetic algorithm for one scenario: two-point crossover in time, and annealing of each child.

From a standing start, annealing over several days ends in one of many local optima, a percent or two apart.
They are good on different days, so crossing them in time does better than annealing for longer.
"""

from collections.abc import Sequence

import numpy as np

from racs_env.problem.bookings import Bookings
from racs_env.problem.positions import Positions, arrivals_less_departures
from racs_env.problem.scenario import Scenario
from racs_env.problem.spacetime import Floats, Ints, Mask, SpaceTime
from racs_env.recovery.annealer import Annealer, Solution
from racs_env.recovery.repair import idle_schedule, repair_arcs
from racs_env.support.budget import Budget, InTurn

SIZE = 12
GENERATION = 8  # runs at a time. It is not the number of cores, so that results do not depend on that
CUTS_TRIED = 8


def splice(grid: SpaceTime, outer: Ints, inner: Ints, first: float, last: float) -> Ints:
    """The `inner` flights that leave from tick `first` to before `last`, and the `outer` ones at other times."""

    def within(arcs: Ints) -> Mask:
        return (first <= grid.departure[arcs]) & (grid.departure[arcs] < last)

    return np.sort(np.concatenate([outer[~within(outer)], inner[within(inner)]]))


class Population:
    """Its plans recover a `schedule`, if there is one. Otherwise they are made in hindsight."""

    def __init__(
        self,
        bookings: Bookings,
        scenario: Scenario,
        seed: int = 0,
        schedule: Ints | None = None,
        surcharge_usd: Floats | None = None,
    ) -> None:
        self.network = bookings.network
        self.grid = bookings.network.spacetime
        self.annealer = Annealer(bookings, scenario, hindsight=schedule is None, surcharge_usd=surcharge_usd)
        self.rng = np.random.default_rng(seed)
        first = self.grid.sorted_arcs_of(idle_schedule(self.network)) if schedule is None else schedule
        self.idle = self.annealer.empty(first)
        self._schedule = first[:0] if schedule is None else schedule
        self.members: list[Solution] = []  # best first

    def evolve(self, iterations: int, budget: Budget | InTurn) -> None:
        """Anneal a generation: the best member, a newcomer, and children of random pairs."""
        starts = [self.idle] * GENERATION
        if self.members:
            starts[1:] = [self.members[0], *(self._child() for _ in range(GENERATION - 2))]
        self._select(self._anneal(starts, iterations, budget))

    def admit(self, flight_sets: Sequence[Ints], iterations: int, budget: Budget | InTurn) -> None:
        """Anneal flights that were found elsewhere, and let them compete for places."""
        self._select(self._anneal([self.annealer.empty(arcs) for arcs in flight_sets], iterations, budget))

    def _select(self, newcomers: Sequence[Solution]) -> None:
        """Plans that fly the same legs, at whatever hours, are too alike to keep more than one."""
        niches: dict[bytes, Solution] = {}
        for plan in sorted([*self.members, *newcomers], key=lambda plan: -plan.value):
            niches.setdefault(np.sort(self.grid.leg[plan.arcs]).tobytes(), plan)
        self.members = list(niches.values())[:SIZE]

    def _anneal(self, starts: Sequence[Solution], iterations: int, budget: Budget | InTurn) -> list[Solution]:
        seeds = self.rng.integers(2**62, size=len(starts))

        def run(i: int) -> Solution:
            return self.annealer.improve(starts[i], self._schedule, iterations, seed=seeds[i], stop=budget.stop)

        return budget.map(run, range(len(starts)))

    def _child(self) -> Solution:
        if len(self.members) < 2:
            return self.idle
        mother, father = (self.members[i] for i in self.rng.choice(len(self.members), 2, replace=False))
        return mother.moved_to(self._crossed(mother.arcs, father.arcs))

    def _crossed(self, outer: Ints, inner: Ints) -> Ints:
        """The `outer` flights, with the `inner` ones over a span of time. Of a few spans, the one that fits best."""
        arcs = min([self._cross(outer, inner) for _ in range(CUTS_TRIED)], key=self._stranded)
        return repair_arcs(self.grid, arcs)

    def _cross(self, outer: Ints, inner: Ints) -> Ints:
        ticks = self.grid.ticks
        length = self.rng.uniform(0.3, 0.7) * ticks
        first = self.rng.uniform(-length / 2, ticks - length / 2)
        return splice(self.grid, outer, inner, first, first + length)

    def _stranded(self, arcs: Ints) -> int:
        if self.grid.repeats:
            return int(abs(arrivals_less_departures(self.grid, arcs)[..., -1]).sum())
        return len(arcs) - len(Positions.at_start(self.grid).fly(self.grid, arcs))
