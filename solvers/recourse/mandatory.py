"""A result must carry every mandatory item. Where a search did not, find out whether that can be done."""

from collections.abc import Sequence

from racs_env import Instance, NoSolutionError, Plan, Schedule, SearchRecovery, price
from racs_env.recovery.annealer import Annealer, fast_iterations
from racs_env.support.budget import Budget
from solvers.recourse.incumbents import best_plan

LEAST_S = 3.0  # worth overrunning a time limit by, since the alternative is no answer at all


def missed(instance: Instance, schedule: Schedule, index: int, plan: Plan) -> tuple[str, ...]:
    scenario = instance.scenarios[index]
    return price(instance, schedule, scenario, plan, penalty_usd=0).missed if scenario.mandatory else ()


def refusal(instance: Instance, index: int, items: Sequence[str], reason: str) -> NoSolutionError:
    name = instance.scenarios[index].name
    return NoSolutionError(f"scenario {name or index!r}: {reason}: {', '.join(items)}")


def reason_for_refusal(proved: bool) -> str:
    reason = "no plan can carry" if proved else "no plan was found in time that carries"
    return f"{reason} all the mandatory cargo; the best leaves"


def with_mandatory(
    instance: Instance, schedule: Schedule, plans: Sequence[Plan], solver: str, budget: Budget
) -> list[Plan]:
    """`plans`, with help where they leave mandatory cargo: plain loading, then a MIP. Or else `NoSolutionError`."""
    plans = list(plans)
    rescue = None
    for i, plan in enumerate(plans):
        if not missed(instance, schedule, i, plan):
            continue
        scenario = instance.scenarios[i]
        loaded = SearchRecovery("none")(instance, schedule, scenario)
        plans[i] = best_plan(instance, schedule, scenario, [plan, loaded])
        if missed(instance, schedule, i, plans[i]):
            rescue = rescue or (budget if budget.remaining > LEAST_S else Budget(LEAST_S))
            plans[i] = rescued(instance, schedule, i, plans[i], solver, rescue)
    return plans


def rescued(instance: Instance, schedule: Schedule, index: int, plan: Plan, solver: str, budget: Budget) -> Plan:
    """A plan for one scenario that carries all its mandatory cargo, or `NoSolutionError`."""
    from solvers.recourse.recovery_mip import carry_most_mandatory  # cvxpy takes a second to import

    scenario = instance.scenarios[index]
    plan, _, proved, _ = carry_most_mandatory(instance, schedule, scenario, plan, solver, budget)
    items = missed(instance, schedule, index, plan)
    if items:
        raise refusal(instance, index, items, reason_for_refusal(proved))
    annealer = Annealer(instance, scenario)
    arcs = instance.network.spacetime.sorted_arcs_of(schedule)
    iterations = 0 if budget.spent else fast_iterations(instance.network)
    return annealer.plan(annealer.improve(annealer.start_from(plan), arcs, iterations))
