"""The plans that have been found for each scenario, whatever schedule they were found for."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from racs_env import Instance
from racs_env.problem.circle import cuts, opened, window_from
from racs_env.problem.spacetime import Floats, Ints
from racs_env.recovery.annealer import NEVER_STOP, Solution
from racs_env.recovery.annealer.airline import GIVEN, Airline, airline, crew_rows
from racs_env.recovery.annealer.grafts import Donors, donors_of
from racs_env.recovery.annealer.rounds import line_airline
from solvers.core.risk import Risk
from solvers.search.recombination import Pools, recombine

CAPACITY = 32  # plans a scenario; the one that has gone unused longest makes way


class Evaluation(NamedTuple):
    """A schedule with each scenario's best pooled plan. `overall` is risk-adjusted, with mandatory items' bonuses."""

    arcs: Ints
    plans: Sequence[Solution]
    overall: float


class PlanPools:
    """`bonus_usd` is each scenario's, as its manifest has it."""

    def __init__(self, instance: Instance, risk: Risk, bonus_usd: Floats) -> None:
        self.instance = instance
        self.risk = risk
        self.bonus_usd = bonus_usd
        self.grid = instance.network.spacetime
        self.probability: Floats = np.array([s.probability for s in instance.scenarios], dtype=float)
        self.late_crew_factor: Floats = np.array([s.late_crew_factor for s in instance.scenarios], dtype=float)
        self.airline = airline(self.grid)._replace(given=np.zeros(0, GIVEN), number_usd=self.grid.number_usd)
        self._staffed = crew_rows(self.grid)
        self._pools: list[dict[bytes, Solution]] = [{} for _ in instance.scenarios]
        self._packed: tuple[Pools, list[Solution]] | None = None

    def emptied(self) -> "PlanPools":
        """New pools for the same problem."""
        return PlanPools(self.instance, self.risk, self.bonus_usd)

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
        window = window or (0, self.airline.horizon)
        if self.grid.repeats:
            arcs, chosen, profits = self._recombine_around(pools, arcs, iterations, seed, window, stop)
        else:
            start = self._staffed.take(arcs)
            flights, chosen, profits = recombine(self.airline, pools, start, iterations, seed, window, stop)
            arcs = np.sort(flights["arc"].astype(np.int64))
        return Evaluation(arcs, [plans[plan] for plan in chosen], self._overall(profits))

    def _recombine_around(
        self, pools: Pools, arcs: Ints, iterations: int, seed: int, window: tuple[int, int], stop: Ints
    ) -> tuple[Ints, Ints, Floats]:
        """On the line from a random cut."""
        rng = np.random.default_rng(seed)
        line = opened(self.grid, arcs, int(rng.choice(cuts(self.grid))), np.ones(self.grid.airports), rng)
        own = line_airline(self.airline, line)
        pools.flights["tick"] = (pools.flights["tick"] - line.cut) % self.grid.ticks
        flights, chosen, profits = recombine(
            own._replace(given=self.airline.given, flown=self.airline.flown),
            pools._replace(fixed=own.flown),
            crew_rows(line.grid).take(line.within),
            iterations,
            seed,
            window_from(line.cut, window, self.grid.ticks),
            stop,
        )
        across_usd = line.grid.crew_usd[line.across].sum() + own.number_usd * np.count_nonzero(own.numbered)
        return line.closed(flights["arc"].astype(np.int64)), chosen, profits - across_usd

    def _overall(self, profits: Floats) -> float:
        if not self.risk.weight:
            return math.fsum(self.probability * profits)
        return self.risk.adjusted(self.probability, profits - self.bonus_usd) + float(self.probability @ self.bonus_usd)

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
                bonus=self.bonus_usd,
                risk_weight=float(self.risk.weight),
                risk_tail=float(self.risk.tail),
                fixed=self._staffed[:0].copy(),
            )
            self._packed = pools, plans
        return self._packed
