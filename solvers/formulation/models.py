"""The three models. Each has a cvxpy `problem`, takes a start through `assign`, and gives back plans."""

from collections.abc import Sequence
from typing import Protocol

import cvxpy as cp

from racs_env import Bookings, Instance, Plan, Scenario, Schedule
from racs_env.problem.spacetime import Floats
from racs_env.recovery.plannable import plannable
from solvers.core.extension import Extension, extend
from solvers.core.risk import NEUTRAL, Risk
from solvers.formulation.cargo import Cargo
from solvers.formulation.crews import Crews
from solvers.formulation.cvar import RiskAdjusted
from solvers.formulation.fleet import FirstStage, Fleet


class Model(Protocol):
    problem: cp.Problem

    def assign(self, schedule: Schedule, plans: Sequence[Plan]) -> None:
        """Set every variable, as a start for the solver."""

    def answer(self) -> tuple[Schedule, tuple[Plan, ...]]:
        """What the variables' values describe."""

    @property
    def cargoes(self) -> Sequence[Cargo]:
        """By scenario."""


class DeterministicModel:
    """D-FA (§3.3.1): flights and cargo for one scenario that is known in advance.

    `problem` is a cvxpy maximisation in USD. Once it is solved, `answer()` gives the schedule and its plan.

    Args:
        bookings: The network and items, or an `Instance`.
        scenario: The demand. Its flights are a schedule, so a closure that forbids a locked flight is left out.
    """

    def __init__(self, bookings: Bookings, scenario: Scenario) -> None:
        scenario = plannable(bookings.network, scenario)
        self.fleet = fleet = FirstStage(bookings.network.spacetime.under(scenario))
        self.cargo = cargo = Cargo(bookings, scenario, fleet)
        profit = cargo.margin - fleet.fixed_cost - fleet.cost
        self.problem = cp.Problem(cp.Maximize(profit), fleet.constraints() + cargo.constraints())

    def assign(self, schedule: Schedule, plans: Sequence[Plan]) -> None:
        self.cargo.assign(plans[0])

    def answer(self) -> tuple[Schedule, tuple[Plan, ...]]:
        return Schedule(self.fleet.flights()), (self.cargo.plan(),)

    @property
    def cargoes(self) -> Sequence[Cargo]:
        return [self.cargo]


class SecondStage:
    """One scenario's variables, constraints and value (§3.4.2.2), given the `scheduled` flights y⁰."""

    def __init__(
        self,
        bookings: Bookings,
        scenario: Scenario,
        fleet: Fleet,
        scheduled: cp.Variable | Floats,
        extension: Extension | None = None,
    ) -> None:
        self.fleet = fleet
        self.cargo = Cargo(bookings, scenario, fleet, every_path=extension is not None)
        self.crews = Crews(scheduled, fleet, scenario.late_crew_factor)
        self.value = self.cargo.margin - fleet.fixed_cost - self.crews.cost
        self.extra_rows: list[cp.Constraint] = []
        if extension is not None:
            self.extra_rows, cost = extend(extension, bookings, scenario, fleet.flown, scheduled, *self.cargo.totals())
            self.value -= cost

    def constraints(self, may_miss: int = 0) -> list[cp.Constraint]:
        return self.fleet.constraints() + self.cargo.constraints(may_miss) + self.crews.constraints() + self.extra_rows

    def assign(self, schedule: Schedule, plan: Plan) -> None:
        self.cargo.assign(plan)
        self.crews.assign(schedule, plan)


class RecoveryModel:
    """Q(y⁰, s) (§3.4.3.2): the best plan for one scenario.

    `problem` is a cvxpy maximisation in USD. Once it is solved, `answer()` gives the schedule and its plan.

    Args:
        bookings: The network and items, or an `Instance`.
        schedule: y⁰, the flights whose crews were committed.
        scenario: s, the demand.
        may_miss: The most mandatory items that may be left. With None, the aim is instead to leave as few as possible.
        extension: A function that adds to the scenario's `Stage`.
    """

    def __init__(
        self,
        bookings: Bookings,
        schedule: Schedule,
        scenario: Scenario,
        may_miss: int | None = 0,
        extension: Extension | None = None,
    ) -> None:
        self.schedule = schedule
        fleet = Fleet(bookings.network.spacetime.under(scenario))
        self.stage = stage = SecondStage(bookings, scenario, fleet, fleet.indicator(schedule), extension)
        if may_miss is None:
            self.problem = cp.Problem(cp.Maximize(-stage.cargo.missed), stage.constraints(len(bookings.items)))
        else:
            self.problem = cp.Problem(cp.Maximize(stage.value), stage.constraints(may_miss))

    def assign(self, schedule: Schedule, plans: Sequence[Plan]) -> None:
        self.stage.assign(schedule, plans[0])

    def answer(self) -> tuple[Schedule, tuple[Plan, ...]]:
        return self.schedule, (self.stage.cargo.plan(),)

    @property
    def cargoes(self) -> Sequence[Cargo]:
        return [self.stage.cargo]


class ExtensiveForm:
    """DEF (§3.4.2.3): the schedule and every scenario's recovery in one model.

    `problem` is a cvxpy maximisation in USD. Once it is solved, `answer()` gives the schedule and its plans.

    Args:
        instance: The problem.
        risk: With a weight, the objective is the risk-adjusted profit.
        extension: A function that adds to each `Stage`.
    """

    def __init__(self, instance: Instance, risk: Risk = NEUTRAL, extension: Extension | None = None) -> None:
        grid = instance.network.spacetime
        self.first = first = FirstStage(grid)
        self.stages = [
            SecondStage(instance, s, Fleet(grid.under(s)), first.flown, extension) for s in instance.scenarios
        ]
        self.recourse = RiskAdjusted(risk, instance.probabilities, cp.hstack([stage.value for stage in self.stages]))
        profit = self.recourse.value - first.cost
        constraints = first.constraints() + [row for stage in self.stages for row in stage.constraints()]
        if extension is not None:
            rows, cost = extend(extension, instance, None, first.flown, first.flown)
            constraints += rows
            profit -= cost
        self.problem = cp.Problem(cp.Maximize(profit), constraints + self.recourse.constraints())

    def assign(self, schedule: Schedule, plans: Sequence[Plan]) -> None:
        self.first.assign(schedule)
        for stage, plan in zip(self.stages, plans, strict=True):
            stage.assign(schedule, plan)
        self.recourse.assign()

    def answer(self) -> tuple[Schedule, tuple[Plan, ...]]:
        return Schedule(self.first.flights()), tuple(cargo.plan() for cargo in self.cargoes)

    @property
    def cargoes(self) -> Sequence[Cargo]:
        return [stage.cargo for stage in self.stages]
