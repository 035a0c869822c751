"""Exact recovery: the thesis's second-stage problem Q(y⁰, s), by enumeration where it can, and else by MIP."""

import math
from dataclasses import dataclass

from racs_env import Bookings, Plan, Scenario, Schedule, first_stage_cost
from racs_env.recovery import annealer
from racs_env.support.budget import Budget
from solvers import bounds
from solvers.bounds import enumeration
from solvers.core.settings import Settings
from solvers.recourse.proving import prove_recoveries
from solvers.recourse.recovered import Recovered


@dataclass(frozen=True)
class ExactRecovery:
    """A `Recovery` that finds the best plan among those that carry the most mandatory items.

    Where the flyable sets of flights are few enough, it goes through them all. Elsewhere a MIP starts from the
    annealer's plan.

    Attributes:
        solver: The MIP solver; `scip` by default.
        time_limit: In seconds a scenario; none by default. With one it may stop short of a proof, and `solve` then
            gives a bound from the Lagrangian relaxation.
        enumerate: False always uses the MIP.

    Raises:
        InputError: If the solver is unknown or not installed.
    """

    solver: str = "scip"
    time_limit: float | None = None
    enumerate: bool = True

    def __post_init__(self) -> None:
        Settings(self.time_limit, solver=self.solver)  # checks both

    def __call__(self, bookings: Bookings, schedule: Schedule, scenario: Scenario) -> Plan:
        return self.solve(bookings, schedule, scenario).plan

    def solve(
        self, bookings: Bookings, schedule: Schedule, scenario: Scenario, budget: Budget | None = None
    ) -> Recovered:
        """The plan, with a bound on its value in USD, and whether it is proved the best."""
        bookings.check_scenario(scenario)
        first_stage_cost(bookings.network, schedule)  # compiled code must never see unflyable flights
        (enumeration if self.enumerate else annealer).warm_up()
        relaxing = math.isfinite(budget.remaining) if budget else self.time_limit is not None
        if relaxing:
            bounds.warm_up()
        budget = budget or Budget(self.time_limit)
        (found,) = prove_recoveries(
            bookings, schedule, [scenario], self.solver, budget, enumerating=self.enumerate, relaxing=relaxing
        )
        return found
