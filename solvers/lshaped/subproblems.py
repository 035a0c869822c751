"""The subproblems: Q(ŷ, s) for every scenario, in parallel and cached."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from racs_env import Instance, Plan, Schedule, SearchRecovery
from racs_env.support.budget import Budget
from solvers.bounds.dual_decomposition import DualDecomposition, affordable
from solvers.bounds.enumeration import PatternBounds, enumerate_patterns
from solvers.core.risk import NEUTRAL, Risk
from solvers.recourse.recovered import Recovered
from solvers.recourse.recovery_mip import recover_by_mip


class RecourseBound(NamedTuple):
    """`bound` is a proved limit on Q(ŷ). Once `settled`, no more effort will lower it."""

    bound: float
    settled: bool


class Recourse:
    """With an enumeration, Q is exact at once. Without, a relaxation bounds it, and MIPs `settle` it on request.

    The MIPs can take minutes each, and a looser bound cuts off most of the master's solutions just as well.
    """

    def __init__(self, instance: Instance, solver: str, budget: Budget, risk: Risk = NEUTRAL) -> None:
        self.risk = risk
        self.instance = instance
        self.solver = solver
        self.budget = budget
        enumerated = enumerate_patterns(instance, instance.scenarios, budget.remaining / 2, len(instance.scenarios))
        self._pattern_bounds = (
            [PatternBounds(enumerated, instance, scenario) for scenario in instance.scenarios] if enumerated else []
        )
        self.cut_short = False  # was a MIP stopped before its proof?
        self._cache: dict[Schedule, RecourseBound] = {}
        self._open: dict[Schedule, Sequence[Recovered]] = {}  # of the schedules that are not settled

    @cached_property
    def _relaxed(self) -> DualDecomposition | None:
        if not affordable(self.instance, self.budget):
            return None
        return DualDecomposition(self.instance, self.budget, risk=self.risk)

    def _adjusted(self, by_scenario: Sequence[float]) -> float:
        return self.risk.adjusted(self.instance.probabilities, by_scenario)

    def __len__(self) -> int:
        return len(self._cache)

    def __contains__(self, schedule: Schedule) -> bool:
        return schedule in self._cache

    def __getitem__(self, schedule: Schedule) -> RecourseBound:
        return self._cache[schedule]

    def evaluate(self, schedule: Schedule, to_beat: float) -> Sequence[Plan] | None:
        """Bound Q for a new schedule. Returns its plans, unless they are sure to be worth `to_beat` at most."""
        arcs = self.instance.network.spacetime.sorted_arcs_of(schedule)
        budget = self.budget
        listing = budget.share(0.3)
        findings = listing.map(lambda known: known.recover(arcs, listing.stop), self._pattern_bounds)
        if findings and all(finding.proved for finding in findings):
            self._cache[schedule] = RecourseBound(self._adjusted([finding.bound for finding in findings]), True)
            if self._cache[schedule].bound <= to_beat:
                return None
            return [known.plan(finding) for known, finding in zip(self._pattern_bounds, findings, strict=True)]

        self._pattern_bounds = []  # their loads are too hard, or take too long
        plans = SearchRecovery("fast").recover_all(self.instance, schedule, self.instance.scenarios, budget)
        bounds = [finding.bound for finding in findings] or [math.inf] * len(plans)
        self._open[schedule] = [Recovered(plan, bound, False) for plan, bound in zip(plans, bounds, strict=True)]
        relaxed = self._relaxed.recourse_bound(arcs) if not budget.spent and self._relaxed else math.inf
        self._cache[schedule] = RecourseBound(min(relaxed, self._adjusted(bounds)), False)
        return plans

    def settle(self, schedule: Schedule) -> Sequence[Plan]:
        """Solve an evaluated schedule's MIPs, in half the time that remains at most, and return its plans."""
        instance = self.instance
        budget = self.budget.share(0.5)
        known = self._open.pop(schedule)

        def solve(s: int, share: Budget) -> Recovered:
            return recover_by_mip(instance, schedule, instance.scenarios[s], known[s].plan, self.solver, share)

        runs = budget.map_in_turns(solve, len(known))
        self.cut_short |= not all(run.proved for run in runs)
        bound = self._adjusted([min(run.bound, before.bound) for run, before in zip(runs, known, strict=True)])
        self._cache[schedule] = RecourseBound(min(bound, self._cache[schedule].bound), True)
        return [run.plan for run in runs]
