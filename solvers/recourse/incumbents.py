"""The annealer's plans for a schedule, with as much effort as there is time for."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from racs_env import Bookings, Instance, Plan, Scenario, Schedule, SearchRecovery, price
from racs_env.recovery.efforts import effort_in_iterations
from racs_env.recovery.polishing import has_fine_cargo
from racs_env.support.budget import Budget
from racs_env.support.errors import warn

LOADING_GRACE_S = 60  # past a time limit, for the effort `none`. At 20 aircraft that takes under a second a scenario
TICK_S = 1e-3  # a coarse clock, such as Windows's, may not move during a short run
# For incumbents, each takes at most this share of the time that then remains.
ANNEALING = 0.3
POLISHING = 0.5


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
    """The plans of `effort`, if there is time for it, or else of a lesser one. None is worse than plain loading's."""
    grace = budget.extended(LOADING_GRACE_S)
    loaded = SearchRecovery("none").recover_all(instance, schedule, instance.scenarios, grace)
    _warn_if_spent(grace)
    if budget.spent:
        return InTime(loaded, "none", True)
    found = _annealed_in_time(instance, schedule, effort, budget, on_progress)
    return found._replace(plans=best_of(instance, schedule, found.plans, loaded))


def _annealed_in_time(
    instance: Instance, schedule: Schedule, effort: str | int, budget: Budget, on_progress: Callable[[int], None] | None
) -> InTime:
    """Short runs measure the pace, and are there to fall back on. The shortest is mostly overhead, and too gloomy."""
    wanted = effort_in_iterations(effort, instance.network)
    iterations = wanted
    if math.isfinite(budget.remaining):
        iterations = min(wanted, effort_in_iterations("thorough", instance.network) // 200)
    finished = InTime([], "none", True)
    probing = True
    while True:
        began = budget.elapsed
        recovery = SearchRecovery(effort if iterations == wanted else iterations)
        plans = recovery.recover_all(instance, schedule, instance.scenarios, budget, on_progress)
        if budget.spent:
            return finished._replace(
                plans=best_of(instance, schedule, plans, finished.plans) if finished.plans else plans
            )
        finished = InTime(plans, recovery.effort, iterations < wanted)
        affordable = int(min(wanted, 0.8 * iterations * budget.remaining / max(budget.elapsed - began, TICK_S)))
        if not probing or affordable <= iterations:
            return finished
        probing = 10 * iterations < affordable < wanted
        iterations = affordable // 5 if probing else affordable


def no_worse_than_loading(instance: Instance, schedule: Schedule, plans: Sequence[Plan], budget: Budget) -> list[Plan]:
    """A search that has too little time may end below the effort `none`, which merely flies the schedule."""
    grace = budget.extended(LOADING_GRACE_S)

    def better(s: int) -> Plan:
        if grace.spent:
            return plans[s]
        loaded = SearchRecovery("none").recover(instance, schedule, instance.scenarios[s], grace.stop)
        return best_plan(instance, schedule, instance.scenarios[s], [plans[s], loaded])

    best = grace.map(better, range(len(plans)))
    _warn_if_spent(grace)
    return best


def _warn_if_spent(grace: Budget) -> None:
    if grace.spent and not grace.interrupted:
        warn(f"the instance is too large to load within {LOADING_GRACE_S} s of the time limit; `none` may earn more")


def incumbents(
    instance: Instance, schedule: Schedule, budget: Budget, on_progress: Callable[[int], None] | None = None
) -> list[Plan]:
    """The best plans that leave time for a proof: `polished` ones for fine cargo, and else `thorough` ones."""
    fine = has_fine_cargo(instance)
    effort = "fast" if fine else "thorough"
    plans, _, cut_short = recover_in_time(instance, schedule, effort, budget.share(ANNEALING), on_progress)
    if cut_short or not fine:
        return plans
    polishing = SearchRecovery("polished")
    share = budget.share(POLISHING)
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
