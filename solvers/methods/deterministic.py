"""The deterministic problem D-ACS (thesis §3.3): the best flights for one scenario that is known in advance."""

from dataclasses import replace

from racs_env import Bookings, Instance, Plan, Scenario, Schedule, price
from racs_env.recovery.annealer import fast_iterations, is_large
from racs_env.recovery.plannable import plannable
from racs_env.recovery.polishing.population import Population
from racs_env.support.budget import Budget
from solvers.core.result import Result
from solvers.core.settings import Settings
from solvers.formulation import DeterministicModel
from solvers.formulation.warm_start import solve_from_start
from solvers.methods.infeasibility import no_answer
from solvers.methods.ties import earliest
from solvers.search.coolings import cooled_plan

# Each generation's effort, in units of `fast`. The first are short, so that there is soon an answer.
EFFORTS = (0.05, 0.2, *[0.5] * 22)
LARGE_EFFORT = 3  # in place of a generation, on a large network


def search_plan(bookings: Bookings, scenario: Scenario, budget: Budget, generations: int = len(EFFORTS)) -> Plan:
    """A good plan from a fixed amount of work, so the same one every time unless `budget` runs out."""
    scenario = plannable(bookings.network, scenario)
    if is_large(bookings.network):
        work = LARGE_EFFORT * generations * fast_iterations(bookings.network)
        return cooled_plan(bookings, scenario, work, budget)
    population = Population(bookings, scenario)
    for effort in EFFORTS[:generations]:
        population.evolve(int(effort * fast_iterations(bookings.network)), budget)
        if budget.spent:
            break
    return earliest(bookings, scenario, population.annealer.plan(population.members[0]))


def solve_deterministic(
    bookings: Bookings, scenario: Scenario, start: Plan | None, settings: Settings, budget: Budget
) -> Result:
    """The MIP's answer, as a result on an instance with that one scenario. A `start` wins any tie."""
    scenario = plannable(bookings.network, scenario)
    instance = Instance(bookings.network, bookings.items, [replace(scenario, probability=1)])
    if start is not None and price(instance, Schedule(start.flights), scenario, start, penalty_usd=0).missed:
        start = None
    run = solve_from_start(
        lambda: DeterministicModel(bookings, scenario),
        bookings,
        [scenario],
        lambda schedule, plans: price(bookings, schedule, scenario, plans[0]).profit,
        None if start is None else (Schedule(start.flights), [start]),
        solver=settings.solver,
        gap=settings.gap,
        budget=budget,
    )
    if run.answer is None:
        raise no_answer(instance, run, settings, budget)
    plan = run.answer[1][0]
    if plan is not start:
        plan = earliest(bookings, scenario, plan)
    return Result(
        instance,
        Schedule(plan.flights),
        [plan],
        run.bound,
        settings.gap,
        improved_on_start=run.improved,
        timed_out=not run.finished,
        notes=run.notes,
    )
