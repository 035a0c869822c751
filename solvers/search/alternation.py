"""Alternation: recover every scenario for the schedule, recombine the schedule for the plans, and so on.

That alone ends in a local optimum. Where late crews are dear, no scenario flies a trip that is not scheduled, so no
pooled plan shows that scheduling it would pay. Nor does a crew move to an hour that no plan flies, though more of them
could then reach it. A *continuation* gets out: at first late crews and re-timing are cheap. The plans drift to what
their scenarios want, and the schedule to what most of them fly. Then, as in progressive hedging, they are made to agree
by degrees. With q going from 0 to 1,

    φₛ(q) = λ^(1 − q) · φₛ,        r(q) = ρ^(1 − q) · r

φₛ is scenario s's late crew factor, and r is the cost of re-timing, whose limit widens as it falls. All scenarios have
the same λ, so that those whose crews are dear keep their greater say in the schedule.
"""

from collections.abc import Callable, Sequence
from copy import copy
from typing import NamedTuple

import numpy as np

from racs_env.problem.spacetime import Ints
from racs_env.recovery.annealer import Annealer, Solution
from racs_env.support.budget import Budget
from solvers.search.pools import Evaluation, PlanPools

STEPS = 4
LOOSE = 0.25  # the share of the steps up to which q is 0
TIGHT = 0.75  # from which it is 1
WIDEST = 4  # times the re-timing limit
RECOMBINING = 0.25  # a step's iterations on the schedule, for each on a scenario


class Alternation(NamedTuple):
    """By default, nothing is loosened."""

    start: Evaluation
    window: tuple[int, int]  # of ticks, in which changes begin
    iterations: int  # on each scenario, in all
    late_crew: float = 1.0  # λ
    retiming: float = 1.0  # ρ
    parents: Sequence[Evaluation] = ()  # whose plans are donors too


def alternate(
    pools: PlanPools,
    annealers: Sequence[Annealer],
    alternations: Sequence[Alternation],
    seed: Callable[[], int],
    budget: Budget,
) -> list[Evaluation]:
    """Run them side by side. If the time runs out, an `overall` may still be at loosened costs."""
    runs = [_Run(pools.emptied(), annealers, each) for each in alternations]
    scenarios = range(len(annealers))
    for step in range(1, STEPS + 1):
        for run in runs:
            run.tighten(float(np.clip((step / STEPS - LOOSE) / (TIGHT - LOOSE), 0, 1)))
        jobs = [(run, s, seed()) for run in runs for s in scenarios]
        plans = budget.map(lambda job: job[0].recover(*job[1:], budget.stop), jobs)
        for (run, s, _), plan in zip(jobs, plans, strict=True):
            run.pools.add(s, plan)
        budget.map(lambda job: job[0].recombine(job[1], budget.stop), [(run, seed()) for run in runs])
        if budget.spent:
            break
    return [run.current for run in runs]


class _Run:
    """It has pools of its own, or else the best plans so far would hold the schedule where it is."""

    def __init__(self, pools: PlanPools, annealers: Sequence[Annealer], alternation: Alternation) -> None:
        self.alternation = alternation
        self.current = alternation.start
        self.pools = pools
        self.annealers = [copy(annealer) for annealer in annealers]  # with costs of their own, but the same items
        self._airline = self.pools.airline
        self._factors = self.pools.late_crew_factor
        self._iterations = alternation.iterations // STEPS

    def tighten(self, q: float) -> None:
        cheapness = self.alternation.retiming ** (1 - q)
        factors = self.alternation.late_crew ** (1 - q) * self._factors
        usd_tick = self._airline.retime_usd_tick * cheapness
        ticks = round(self._airline.retime_ticks * min(WIDEST, 1 / cheapness))
        self.pools.reprice(self._airline._replace(retime_usd_tick=usd_tick, retime_ticks=ticks), factors)
        for annealer, factor in zip(self.annealers, factors.tolist(), strict=True):
            annealer.airline = annealer.airline._replace(retime_usd_tick=usd_tick, retime_ticks=ticks)
            annealer.late_crew_factor = factor

    def recover(self, s: int, seed: int, stop: Ints) -> Solution:
        (arcs, plans, _), alternation = self.current, self.alternation
        donors = self.pools.donors(arcs, plans, [parent.plans[s] for parent in alternation.parents])
        return self.annealers[s].improve(
            plans[s], arcs, self._iterations, seed=seed, window=alternation.window, donors=donors, stop=stop
        )

    def recombine(self, seed: int, stop: Ints) -> None:
        iterations = int(RECOMBINING * self._iterations)
        self.current = self.pools.recombine(self.current.arcs, iterations, seed, stop, self.alternation.window)
