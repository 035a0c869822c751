"""Alternation: recover every scenario for the schedule, recombine the schedule for the plans, and so on.

That alone ends in a local optimum. Where late crews are dear, no scenario flies a trip that is not scheduled, so no
pooled plan shows that scheduling it would pay. A *continuation* gets out: at first late crews cost little more than
scheduled ones, and re-timing is cheap. The plans drift to what their scenarios want, and the schedule to what most of
them fly. Then, as in progressive hedging, they are made to agree by degrees. With q going from 0 to 1,

    φₛ(q) = min(φₛ, κ c / ℓ)^(1 − q) · φₛ^q,        r(q) = ρ^(1 − q) · r

φₛ is scenario s's late crew factor, c / ℓ is a scheduled crew's cost over a late one's, and r is the cost of re-timing,
whose limit widens as it falls.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from racs_env import Instance
from racs_env.annealer import Annealer, Solution
from racs_env.problem.spacetime import Ints
from racs_env.support.budget import Budget
from solvers.search.pools import Evaluation, PlanPools

STEPS = 6
LOOSE, TIGHT = 0.3, 0.8  # shares of the steps: up to the first q is 0, and from the second it is 1
WIDEST = 4  # times the re-timing limit
RECOMBINING = 0.5  # a step's iterations on the schedule, for each on a scenario


class Alternation(NamedTuple):
    """By default, nothing is loosened."""

    start: Evaluation
    window: tuple[int, int]  # of ticks, in which changes begin
    iterations: int  # on each scenario, at each step
    late_crew: float = math.inf  # κ
    retiming: float = 1.0  # ρ


def alternate(
    instance: Instance, alternations: Sequence[Alternation], seed: Callable[[], int], budget: Budget
) -> list[Evaluation]:
    """Run them side by side. If the time runs out, an `overall` may still be at loosened costs."""
    runs, scenarios = [_Run(instance, each) for each in alternations], range(len(instance.scenarios))
    for step in range(1, STEPS + 1):
        if budget.spent:
            break
        for run in runs:
            run.tighten(float(np.clip((step / STEPS - LOOSE) / (TIGHT - LOOSE), 0, 1)))
        jobs = [(run, s, seed()) for run in runs for s in scenarios]
        plans = budget.map(lambda job: job[0].recover(*job[1:], budget.stop), jobs)
        for (run, s, _), plan in zip(jobs, plans, strict=True):
            run.pools.add(s, plan)
        budget.map(lambda job: job[0].recombine(job[1], budget.stop), [(run, seed()) for run in runs])
    return [run.current for run in runs]


class _Run:
    """It has pools of its own, or else the best plans so far would hold the schedule where it is."""

    def __init__(self, instance: Instance, alternation: Alternation) -> None:
        self.alternation, self.current, self.pools = alternation, alternation.start, PlanPools(instance)
        self.annealers = [Annealer(instance, scenario) for scenario in instance.scenarios]
        self._airline, self._factors, grid = self.pools.airline, self.pools.late_crew_factor, instance.network.spacetime
        crew_usd, late_usd = float(grid.crew_usd.sum()), float(grid.late_crew_usd.sum())
        loosest = alternation.late_crew * crew_usd / late_usd if crew_usd and late_usd else math.inf
        self._loose_factors = np.minimum(self._factors, loosest)

    def tighten(self, q: float) -> None:
        cheapness, factors = self.alternation.retiming ** (1 - q), self._loose_factors ** (1 - q) * self._factors**q
        airline = self._airline._replace(
            retime_usd_tick=self._airline.retime_usd_tick * cheapness,
            retime_ticks=round(self._airline.retime_ticks * min(WIDEST, 1 / cheapness)),
        )
        self.pools.reprice(airline, factors)
        for annealer, factor in zip(self.annealers, factors.tolist(), strict=True):
            annealer.airline, annealer.late_crew_factor = airline, factor

    def recover(self, s: int, seed: int, stop: Ints) -> Solution:
        (arcs, plans, _), (_, window, iterations, *_) = self.current, self.alternation
        return self.annealers[s].improve(plans[s], arcs, iterations, seed=seed, window=window, stop=stop)

    def recombine(self, seed: int, stop: Ints) -> None:
        iterations = int(RECOMBINING * self.alternation.iterations)
        self.current = self.pools.recombine(self.current.arcs, iterations, seed, stop, self.alternation.window)
