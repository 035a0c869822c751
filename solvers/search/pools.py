"""The plans that have been found for each scenario, whatever schedule they were found for."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from racs_env import Instance
from racs_env.problem.spacetime import Floats, Ints
from racs_env.recovery.annealer import NEVER_STOP, Solution
from racs_env.recovery.annealer.airline import Airline, airline, crew_rows
from racs_env.recovery.annealer.grafts import Donors, donors_of
from solvers.search.recombination import Pools, recombine

CAPACITY = 32  # plans a scenario; the one that has gone unused longest makes way


class Evaluation(NamedTuple):
    """A schedule with each scenario's best pooled plan. Mandatory items' bonuses are part of `overall`."""

    arcs: Ints
    plans: Sequence[Solution]
    overall: float


class PlanPools:
    def __init__(self, instance: Instance) -> None:
        self.grid = instance.network.spacetime
        self.probability: Floats = np.array([s.probability for s in instance.scenarios], dtype=float)
        self.late_crew_factor: Floats = np.array([s.late_crew_factor for s in instance.scenarios], dtype=float)
        self.airline = airline(self.grid)
        self._staffed = crew_rows(self.grid)
        self._pools: list[dict[bytes, Solution]] = [{} for _ in instance.scenarios]
        self._packed: tuple[Pools, list[Solution]] | None = None

    def add(self, scenario: int, plan: Solution) -> None:
        """Keep `plan`, unless the same flights are known with a better load."""
        pool = self._pools[scenario]
        key = plan.arcs.tobytes()
        known = pool.pop(key, None)
        pool[key] = plan if known is None or plan.operating_profit > known.operating_profit else known
        if len(pool) > CAPACITY:
            del pool[next(iter(pool))]
        if pool[key] is not known:
            self._packed = None

    def reprice(self, airline: Airline, late_crew_factor: Floats) -> None:
        """Judge schedules at other costs of late crews and re-timing."""
        self.airline = airline
        self.late_crew_factor = late_crew_factor
        self._packed = None

    def use(self, evaluation: Evaluation) -> None:
        """Mark an evaluation's plans as recently used."""
        for scenario, plan in enumerate(evaluation.plans):
            self.add(scenario, plan)

    def recent(self, count: int) -> list[list[Solution]]:
        """By scenario: the plans that were last added or used."""
        return [list(pool.values())[-count:] for pool in self._pools]

    def donors(self, schedule: Ints, plans: Sequence[Solution], own: Sequence[Solution]) -> Donors:
        """For a recovery of `schedule`: that itself, all scenarios' `plans`, and the scenario's `own` for others."""
        favoured = [schedule, *(plan.arcs for plan in own)]
        repeats = math.ceil(len(plans) / 3 / len(favoured))
        return donors_of(self.grid, [plan.arcs for plan in plans] + favoured * repeats)

    def evaluate(self, arcs: Ints) -> Evaluation:
        """A schedule, with each scenario's best pooled plan for it."""
        return self.recombine(arcs)

    def recombine(
        self,
        arcs: Ints,
        iterations: int = 0,
        seed: int = 0,
        stop: Ints = NEVER_STOP,
        window: tuple[int, int] | None = None,
    ) -> Evaluation:
        """The best schedule that so many iterations of annealing find from `arcs`, in a `window` of ticks."""
        pools, plans = self._pack()
        pools = pools._replace(flights=pools.flights.copy())  # matching writes to them, and threads share them
        start = self._staffed.take(arcs)
        window = window or (0, self.airline.horizon)
        flights, chosen, profits = recombine(self.airline, pools, start, iterations, seed, window, stop)
        arcs = np.sort(flights["arc"].astype(np.int64))
        return Evaluation(arcs, [plans[plan] for plan in chosen], math.fsum(self.probability * profits))

    def _pack(self) -> tuple[Pools, list[Solution]]:
        if self._packed is None:
            ranked = (sorted(pool.values(), key=lambda plan: -plan.operating_profit) for pool in self._pools)
            plans = [plan for pool in ranked for plan in pool]
            pools = Pools(
                flights=self._staffed.take(np.concatenate([plan.arcs for plan in plans])),
                first_flight=np.cumsum([0, *(len(plan.arcs) for plan in plans)]),
                profit=np.array([plan.operating_profit for plan in plans]),
                first_plan=np.cumsum([0, *map(len, self._pools)]),
                probability=self.probability,
                late_crew_factor=self.late_crew_factor,
            )
            self._packed = pools, plans
        return self._packed
