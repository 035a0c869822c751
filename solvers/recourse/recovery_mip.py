"""The second-stage problem Q(y⁰, s) as a MIP, started from a heuristic's plan."""

import math
from collections.abc import Sequence

from racs_env import Bookings, Plan, Scenario, Schedule, price
from racs_env.support.budget import Budget
from solvers.formulation import RecoveryModel
from solvers.formulation.warm_start import MipRun, solve_from_start
from solvers.recourse.recovered import Recovered


def recover_by_mip(
    bookings: Bookings, schedule: Schedule, scenario: Scenario, start: Plan, solver: str, budget: Budget
) -> Recovered:
    start, _, fewest_missed, notes = carry_most_mandatory(bookings, schedule, scenario, start, solver, budget)
    missed = len(price(bookings, schedule, scenario, start, penalty_usd=0).missed)
    run = _run(bookings, schedule, scenario, start, missed, solver, budget)
    return Recovered(_plan_of(run), run.bound, fewest_missed and run.finished and not run.notes, notes + run.notes)


def carry_most_mandatory(
    bookings: Bookings, schedule: Schedule, scenario: Scenario, plan: Plan, solver: str, budget: Budget
) -> Recovered:
    """`plan`, or one that misses fewer mandatory items. `proved` says that none misses fewer still."""
    if not price(bookings, schedule, scenario, plan, penalty_usd=0).missed:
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
) -> MipRun:
    def worth(_: Schedule, plans: Sequence[Plan]) -> float:
        breakdown = price(bookings, schedule, scenario, plans[0], penalty_usd=0)
        return -len(breakdown.missed) if may_miss is None else breakdown.value

    def build() -> RecoveryModel:
        return RecoveryModel(bookings, schedule, scenario, may_miss)

    return solve_from_start(
        build, bookings, [scenario], worth, (schedule, [start]), solver=solver, gap=0, budget=budget
    )


def _plan_of(run: MipRun) -> Plan:
    assert run.answer is not None, "it had a start"
    return run.answer[1][0]
