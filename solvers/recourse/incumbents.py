"""The annealer's plans for a schedule, with as much effort as there is time for."""

from collections.abc import Callable, Iterable, Sequence

from racs_env import Bookings, Instance, Plan, Scenario, Schedule, SearchRecovery, price
from racs_env.polishing import has_fine_cargo
from racs_env.recovery import effort_in_iterations
from racs_env.support.budget import Budget

TICK_S = 1e-3  # a coarse clock, such as Windows's, may not move during a short run
ANNEALING, POLISHING = 0.3, 0.5  # for incumbents, each takes at most this share of the time that then remains


def recover_in_time(
    instance: Instance,
    schedule: Schedule,
    effort: str | int,
    budget: Budget,
    on_progress: Callable[[int], None] | None = None,
) -> tuple[list[Plan], bool]:
    """A plan for each scenario, and whether they had less than `effort`."""
    wanted = effort_in_iterations(effort, instance.network)

    def recover(iterations: int) -> list[Plan]:
        return SearchRecovery(iterations).recover_all(instance, schedule, instance.scenarios, budget, on_progress)

    # Short runs measure the pace, and are there to fall back on. The shortest is mostly overhead, so it is too gloomy.
    began, iterations = budget.elapsed, min(wanted, effort_in_iterations("thorough", instance.network) // 200)
    plans, probing = recover(iterations), True
    while probing and iterations < wanted:
        affordable = int(min(wanted, 0.8 * iterations * budget.remaining / max(budget.elapsed - began, TICK_S)))
        if affordable <= iterations:
            break
        probing = 10 * iterations < affordable < wanted
        began, iterations = budget.elapsed, affordable // 5 if probing else affordable
        better = recover(iterations)
        plans = best_of(instance, schedule, better, plans) if budget.spent else better
    return plans, iterations < wanted or budget.spent


def incumbents(
    instance: Instance, schedule: Schedule, budget: Budget, on_progress: Callable[[int], None] | None = None
) -> list[Plan]:
    """The best plans that leave time for a proof: `polished` ones for fine cargo, and else `thorough` ones."""
    effort = "fast" if (fine := has_fine_cargo(instance)) else "thorough"
    plans, cut_short = recover_in_time(instance, schedule, effort, budget.share(ANNEALING), on_progress)
    if cut_short or not fine:
        return plans
    polishing, share = SearchRecovery("polished"), budget.share(POLISHING)
    polished = polishing.recover_all(instance, schedule, instance.scenarios, share, on_progress)
    return best_of(instance, schedule, polished, plans)


def best_of(instance: Instance, schedule: Schedule, *attempts: Sequence[Plan]) -> list[Plan]:
    """For each scenario, the best of the attempts' plans."""
    by_scenario = zip(instance.scenarios, zip(*attempts, strict=True), strict=True)
    return [best_plan(instance, schedule, scenario, rivals) for scenario, rivals in by_scenario]


def best_plan(bookings: Bookings, schedule: Schedule, scenario: Scenario, rivals: Iterable[Plan]) -> Plan:
    """The one that misses fewest mandatory items, and then earns most."""

    def merit(plan: Plan) -> tuple[int, float]:
        breakdown = price(bookings, schedule, scenario, plan, penalty_usd=0)
        return -len(breakdown.missed), breakdown.value

    return max(rivals, key=merit)
