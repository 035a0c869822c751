"""Exact recovery: the thesis's second-stage problem Q(y⁰, s), by MIP."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from racs_env import Bookings, Breakdown, Plan, Scenario, Schedule, SearchRecovery, checks, price
from racs_env.annealer import warm_up
from racs_env.budget import Budget
from solvers.formulation import RecoveryModel
from solvers.mip import check_solver
from solvers.tightening import Tightened, tighten


class Recovered(NamedTuple):
    plan: Plan
    bound: float  # on the value of any plan that misses no more mandatory items; infinity if none is known
    proved: bool
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class ExactRecovery:
    """The best plan among those that carry the most mandatory items. It is a `racs_env.Recovery`.

    It starts from the search's plan. With a `time_limit`, in seconds a scenario, it may stop short of a
    proof, which `solve` reports.
    """

    solver: str = "scip"
    time_limit: float | None = None

    def __post_init__(self) -> None:
        check_solver(self.solver)
        if self.time_limit is not None:
            checks.number(self.time_limit, "time_limit", positive=True)

    def __call__(self, bookings: Bookings, schedule: Schedule, scenario: Scenario) -> Plan:
        return self.solve(bookings, schedule, scenario).plan

    def solve(
        self, bookings: Bookings, schedule: Schedule, scenario: Scenario, budget: Budget | None = None
    ) -> Recovered:
        warm_up()
        budget = budget or Budget(self.time_limit)
        (start,) = SearchRecovery("thorough").recover_all(bookings, schedule, [scenario], budget.share(0.5))
        start, _, fewest_missed, notes = carry_most_mandatory(bookings, schedule, scenario, start, self.solver, budget)
        missed = len(_priced(bookings, schedule, scenario, start).missed)
        run = _run(bookings, schedule, scenario, start, missed, self.solver, budget)
        return Recovered(_plan_of(run), run.bound, fewest_missed and run.finished and not run.notes, notes + run.notes)


def carry_most_mandatory(
    bookings: Bookings, schedule: Schedule, scenario: Scenario, plan: Plan, solver: str, budget: Budget
) -> Recovered:
    """`plan`, or one that misses fewer mandatory items. `proved` says that none misses fewer still."""
    if not _priced(bookings, schedule, scenario, plan).missed:
        return Recovered(plan, math.inf, True)
    run = _run(bookings, schedule, scenario, plan, None, solver, budget)
    return Recovered(_plan_of(run), math.inf, run.finished and not run.notes, run.notes)


def _run(
    bookings: Bookings,
    schedule: Schedule,
    scenario: Scenario,
    start: Plan,
    may_miss: int | None,
    solver: str,
    budget: Budget,
) -> Tightened:
    def worth(_: Schedule, plans: Sequence[Plan]) -> float:
        breakdown = _priced(bookings, schedule, scenario, plans[0])
        return -len(breakdown.missed) if may_miss is None else breakdown.value

    def build() -> RecoveryModel:
        return RecoveryModel(bookings, schedule, scenario, may_miss)

    return tighten(build, bookings, [scenario], worth, (schedule, [start]), solver=solver, gap=0, budget=budget)


def _priced(bookings: Bookings, schedule: Schedule, scenario: Scenario, plan: Plan) -> Breakdown:
    return price(bookings, schedule, scenario, plan, penalty_usd=0)


def _plan_of(run: Tightened) -> Plan:
    assert run.answer is not None, "it had a start"
    return run.answer[1][0]
