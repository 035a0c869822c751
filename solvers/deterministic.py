"""The deterministic problem D-ACS (thesis §3.3): the best flights for one scenario that is known in advance."""

from dataclasses import replace

import numpy as np

from racs_env import Bookings, Instance, Plan, Scenario, Schedule, price, repair
from racs_env.annealer import Annealer, Solution, fast_iterations
from racs_env.budget import Budget
from solvers.formulation import DeterministicModel
from solvers.result import Result
from solvers.settings import Settings
from solvers.ties import earliest
from solvers.tightening import no_answer, tighten

# Effort, in units of `fast`, and the number of runs. Half of each rung's runs go on from the best so far.
LADDER = ((0.1, 4), (1, 8), (4, 8), (16, 4))


def search_plan(bookings: Bookings, scenario: Scenario, budget: Budget) -> Plan:
    """A good plan from a fixed amount of work, so the same one every time unless `budget` runs out."""
    network = bookings.network
    annealer, no_schedule = Annealer(bookings, scenario, hindsight=True), np.zeros(0, dtype=np.int64)
    best = idle = annealer.empty(np.sort(network.spacetime.arcs_of(repair(network, []))))

    def run(task: tuple[Solution, int, int]) -> Solution:
        start, iterations, seed = task
        return annealer.improve(start, no_schedule, iterations, seed=seed, stop=budget.stop)

    for rung, (effort, runs) in enumerate(LADDER):
        iterations = int(effort * fast_iterations(network))
        tasks = [(idle if i % 2 else best, iterations, 100 * rung + i) for i in range(runs)]
        best = max(best, *budget.map(run, tasks), key=lambda solution: solution.value)
    return earliest(bookings, scenario, annealer.plan(best))


def solve_deterministic(
    bookings: Bookings, scenario: Scenario, start: Plan | None, settings: Settings, budget: Budget
) -> Result:
    """The MIP's answer, as a result on an instance with that one scenario. A `start` wins any tie."""
    instance = Instance(bookings.network, bookings.items, [replace(scenario, probability=1)])
    if start is not None and price(instance, Schedule(start.flights), scenario, start, penalty_usd=0).missed:
        start = None
    run = tighten(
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
