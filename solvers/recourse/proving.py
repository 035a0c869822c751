"""Q(y⁰, s) for several scenarios, as nearly proved as time allows. There is always a bound.

Each method gets the scenarios that the earlier ones left open:

1. enumeration, where the sets of flights are few enough;
2. the annealer, for incumbents;
3. the Lagrangian relaxation, at its root; or a weaker one, if the instance is too large for that or repeats;
4. a MIP on the first few, and on the rest only if that proved them;
5. branching on the relaxation, until it gains no more;
6. the MIP, for any time that is left.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from racs_env import Bookings, Breakdown, Instance, Plan, Scenario, Schedule, price
from racs_env.support.budget import Budget
from solvers.bounds.connection_free import ConnectionFree, is_worthwhile
from solvers.bounds.dual_decomposition import ROOT_ROUNDS, DualDecomposition, affordable
from solvers.bounds.enumeration import PatternBounds, enumerate_patterns
from solvers.bounds.time_free import TimeFree
from solvers.core.result import TIE_USD
from solvers.recourse.incumbents import best_plan, incumbents
from solvers.recourse.recovered import Recovered

# Each takes at most this share of the time that then remains.
ENUMERATION = 0.5
MANDATORY = 0.5
ROOT = 0.5
TRIAL = 0.1


def prove_recoveries(
    bookings: Bookings,
    schedule: Schedule,
    scenarios: Sequence[Scenario],
    solver: str,
    budget: Budget,
    *,
    enumerating: bool = True,
    relaxing: bool = True,
    on_progress: Callable[[int], None] = lambda proved: None,
) -> list[Recovered]:
    """By scenario: the best plan that was found, and what was proved of it. `schedule` must be flyable."""
    prover = _Prover(bookings, schedule, scenarios, solver, on_progress)
    if enumerating:
        prover.enumerate(budget.share(ENUMERATION))
    if prover.open:
        prover.anneal(budget)
        prover.solve([s for s in prover.open if prover.money(s).missed], budget.share(MANDATORY))
    if relaxing:
        prover.relax(budget)
    prover.solve(prover.open, budget)
    return [prover.known[s] for s in range(len(scenarios))]


class _Prover:
    def __init__(
        self,
        bookings: Bookings,
        schedule: Schedule,
        scenarios: Sequence[Scenario],
        solver: str,
        on_progress: Callable[[int], None],
    ) -> None:
        self.bookings = bookings
        self.schedule = schedule
        self.scenarios = scenarios
        self.solver = solver
        self.arcs = bookings.network.spacetime.sorted_arcs_of(schedule)
        self.on_progress = on_progress
        self.known: dict[int, Recovered] = {}

    @property
    def open(self) -> list[int]:
        return [s for s in range(len(self.scenarios)) if s not in self.known or not self.known[s].proved]

    def money(self, s: int, plan: Plan | None = None) -> Breakdown:
        return price(self.bookings, self.schedule, self.scenarios[s], plan or self.known[s].plan, penalty_usd=0)

    def enumerate(self, budget: Budget) -> None:
        enumerated = enumerate_patterns(self.bookings, self.scenarios, budget.remaining)
        if not enumerated:
            return

        def find(s: int, share: Budget) -> None:
            bounds = PatternBounds(enumerated, self.bookings, self.scenarios[s])
            (finding,) = share.map(lambda arcs: bounds.recover(arcs, share.stop), [self.arcs])
            if finding.value > -math.inf:
                plan = bounds.plan(finding)
                money = self.money(s, plan)
                bound = money.value if finding.proved else math.inf if money.missed else finding.bound
                self._learn(s, Recovered(plan, bound, finding.proved))

        budget.map_in_turns(find, len(self.scenarios), self._report)

    def anneal(self, budget: Budget) -> None:
        """No cost is negative, so a scenario's whole income is the first bound."""
        which = self.open
        plans = incumbents(self._instance(which), self.schedule, budget, self._report)
        for s, plan in zip(which, plans, strict=True):
            self._learn(s, Recovered(plan, self.scenarios[s].total("income_usd"), False))

    def relax(self, budget: Budget) -> None:
        """Steps 3 to 5. The relaxation carries all mandatory cargo, so it says nothing of a plan that does not."""
        which = [s for s in self.open if not self.money(s).missed]
        if not which:
            return
        instance = self._instance(which)
        relaxed: DualDecomposition | ConnectionFree
        if affordable(instance, budget):
            relaxed = DualDecomposition(instance, budget, schedule=self.arcs)
        else:
            together = TimeFree(instance, instance.scenarios, self.arcs)
            for s, bound in zip(which, together.at_full_loads(), strict=True):
                self._learn_bound(s, bound)
            if not is_worthwhile(instance, budget.share(ROOT)):
                self.bound_without_time(together, which, budget.share(ROOT))
                return
            relaxed = ConnectionFree(instance, budget, schedule=self.arcs)
        root = budget.share(ROOT)
        steps = relaxed.steps()

        def take(count: int | None, share: Budget) -> None:
            enough = np.array([math.inf if self.known[s].proved else self.money(s).value + TIE_USD for s in which])
            for _ in islice(steps, count):
                self._report()
                if share.spent or (relaxed.recourse_bounds <= enough).all():
                    break
            for s, bound in zip(which, relaxed.recourse_bounds, strict=True):
                self._learn_bound(s, bound)

        take(ROOT_ROUNDS[0], root)
        trial = self.open[: budget.jobs]
        self.solve(trial, budget.share(max(TRIAL, min(len(trial) / max(len(self.open), 1), 0.3))))
        if not all(self.known[s].proved for s in trial):
            take(None, budget)

    def bound_without_time(self, together: TimeFree, which: Sequence[int], budget: Budget) -> None:
        """`together` has the scenarios `which`. The LP is solved for as many as there is time for."""

        def solve(s: int) -> None:
            if together.is_affordable(budget):
                from solvers.bounds.time_free_lp import lp_bound  # cvxpy takes a second to import

                alone = TimeFree(together.instance, [self.scenarios[s]], self.arcs)
                self._learn_bound(s, lp_bound(alone, np.ones(1), budget))

        budget.map(solve, which, self._report)

    def solve(self, which: Sequence[int], budget: Budget) -> None:
        if not which or budget.spent:
            return
        from solvers.recourse.recovery_mip import recover_by_mip  # cvxpy takes a second to import

        def run(i: int, share: Budget) -> None:
            scenario = self.scenarios[which[i]]
            start = self.known[which[i]].plan
            self._learn(which[i], recover_by_mip(self.bookings, self.schedule, scenario, start, self.solver, share))

        budget.map_in_turns(run, len(which), self._report)

    def _learn(self, s: int, new: Recovered) -> None:
        """A bound holds for every plan that misses no more than its own, and so for the better of two plans."""
        old = self.known.get(s, new)
        plan = best_plan(self.bookings, self.schedule, self.scenarios[s], [new.plan, old.plan])
        money = self.money(s, plan)
        bound = min(old.bound, new.bound)
        proved = old.proved or new.proved or (not money.missed and bound <= money.value + TIE_USD)
        notes = () if proved else tuple(dict.fromkeys(old.notes + new.notes))
        self.known[s] = Recovered(plan, bound, proved, notes)

    def _learn_bound(self, s: int, bound: float) -> None:
        self._learn(s, Recovered(self.known[s].plan, float(bound), False))

    def _instance(self, which: Sequence[int]) -> Instance:
        scenarios = [replace(self.scenarios[s], probability=1 / len(which)) for s in which]
        return Instance(self.bookings.network, self.bookings.items, scenarios)

    def _report(self, _: int = 0) -> None:
        self.on_progress(len(self.scenarios) - len(self.open))
