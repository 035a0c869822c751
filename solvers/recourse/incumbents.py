"""The annealer's plans for a schedule, with as much effort as there is time for."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from racs_env import Bookings, Instance, Plan, Scenario, Schedule, SearchRecovery, price
from racs_env.polishing import has_fine_cargo
from racs_env.recovery import effort_in_iterations
from racs_env.support.budget import Budget

TICK_S = 1e-3  # a coarse clock, such as Windows's, may not move during a short run
ANNEALING, POLISHING = 0.3, 0.5  # for incumbents, each takes at most this share of the time that then remains


class InTime(NamedTuple):
    plans: list[Plan]  # by scenario
    effort: str | int  # the greatest that every scenario had in full
    cut_short: bool  # whether that is less than was asked for


def recover_in_time(
    instance: Instance,
    schedule: Schedule,
    effort: str | int,
    budget: Budget,
    on_progress: Callable[[int], None] | None = None,
) -> InTime:
    """The plans of `effort`, if there is time for it. Otherwise those of a lesser one, and at least those of `none`."""

    def recover(its_effort: str | int) -> list[Plan]:
        return SearchRecovery(its_effort).recover_all(instance, schedule, instance.scenarios, budget, on_progress)

    if math.isinf(budget.remaining):
        plans = recover(effort)
        return InTime(plans, "none", True) if budget.interrupted else InTime(plans, effort, False)

    # Short runs measure the pace, and are there to fall back on. The shortest is mostly overhead, so it is too gloomy.
    floor = loaded(instance, schedule, budget)
    attempts: list[list[Plan]] = []
    finished: str | int = "none"
    wanted = effort_in_iterations(effort, instance.network)
    iterations = min(wanted, effort_in_iterations("thorough", instance.network) // 200)
    probing = True
    while not budget.spent:
        began = budget.elapsed
        plans = recover(effort if iterations == wanted else iterations)
        if budget.spent:
            attempts.append(plans)
            break
        if iterations == wanted:
            return InTime(plans, effort, False)
        attempts = [plans]
        finished = iterations
        affordable = int(min(wanted, 0.8 * iterations * budget.remaining / max(budget.elapsed - began, TICK_S)))
        if not probing or affordable <= iterations:
            break
        probing = 10 * iterations < affordable < wanted
        iterations = affordable // 5 if probing else affordable
    return InTime(best_of(instance, schedule, *attempts, floor) if attempts else floor, finished, True)


def loaded(instance: Instance, schedule: Schedule, budget: Budget) -> list[Plan]:
    """The plans of the effort `none`, which flies the schedule. No time limit cuts it short."""
    return SearchRecovery("none").recover_all(instance, schedule, instance.scenarios, budget.unlimited())


def no_worse_than_loading(instance: Instance, schedule: Schedule, plans: Sequence[Plan], budget: Budget) -> list[Plan]:
    """A method that is stopped early may have plans that earn less than merely flying its schedule."""
    return best_of(instance, schedule, plans, loaded(instance, schedule, budget))


def incumbents(
    instance: Instance, schedule: Schedule, budget: Budget, on_progress: Callable[[int], None] | None = None
) -> list[Plan]:
    """The best plans that leave time for a proof: `polished` ones for fine cargo, and else `thorough` ones."""
    effort = "fast" if (fine := has_fine_cargo(instance)) else "thorough"
    plans, _, cut_short = recover_in_time(instance, schedule, effort, budget.share(ANNEALING), on_progress)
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
