"""Schedules with their plans, and how one variant's serve another. The validator says whether they hold there."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from racs_env import Flight, InputError, Instance, Network, Plan, Scenario, Schedule, price, repair
from racs_env.recovery.annealer import Annealer, fast_iterations
from racs_env.rules import DEFAULT_PENALTY_USD
from racs_env.rules.terms import tariff
from racs_env.support.budget import Budget
from solvers import Risk

MENDING = 0.1  # a plan's effort, in units of `fast`
NOTHING = Plan((), {})


class Answer(NamedTuple):
    schedule: Schedule
    plans: Sequence[Plan]  # by scenario


class Merit(NamedTuple):
    """Of an answer or a plan. The greater is the better."""

    carries_mandatory: bool
    usd: float


INVALID = Merit(False, -math.inf)


def merit(instance: Instance, answer: Answer, risk: Risk) -> Merit:
    merits = []
    for scenario, plan in zip(instance.scenarios, answer.plans, strict=True):
        merits.append(_plan_merit(instance, answer.schedule, scenario, plan))
        if merits[-1] is INVALID:
            return INVALID
    carried, profits = zip(*merits, strict=True)
    return Merit(all(carried), round(risk.adjusted(instance.probabilities, profits), 2))


def best_answer(instance: Instance, answers: Iterable[Answer], risk: Risk) -> Answer:
    """Of those that hold for this instance. The first wins a tie."""
    return max((fitted(instance, answer) for answer in answers), key=lambda answer: merit(instance, answer, risk))


def with_best_plans(instance: Instance, schedule: Schedule, answers: Sequence[Answer]) -> Answer:
    """In each scenario, the best recovery of `schedule` among the plans of all these answers."""

    def best(scenario: Scenario, plans: Iterable[Plan]) -> Plan:
        return max(plans, key=lambda plan: _plan_merit(instance, schedule, scenario, plan))

    by_scenario = zip(*(fitted(instance, answer).plans for answer in answers), strict=True)
    return Answer(schedule, list(map(best, instance.scenarios, by_scenario)))


def fitted(instance: Instance, answer: Answer) -> Answer:
    """Without the cargo that this instance does not have."""
    index = instance.item_index

    def fit(scenario: Scenario, plan: Plan) -> Plan:
        cargo = {item: path for item, path in plan.cargo.items() if item in index and scenario.weight_kg[index[item]]}
        return plan if len(cargo) == len(plan.cargo) else Plan(plan.flights, cargo)

    return Answer(answer.schedule, list(map(fit, instance.scenarios, answer.plans)))


def mended(instance: Instance, answer: Answer, budget: Budget) -> Answer:
    """The answer as nearly as this instance allows: its schedule repaired, and new plans for any that do not hold."""
    network = instance.network
    schedule = repair(network, [flight for flight in answer.schedule if _exists(network, flight)])
    arcs = network.spacetime.sorted_arcs_of(schedule)
    plans = fitted(instance, answer).plans

    def mend(s: int) -> Plan:
        scenario = instance.scenarios[s]
        if plans[s] is not NOTHING and _plan_merit(instance, schedule, scenario, plans[s]) is not INVALID:
            return plans[s]
        annealer = Annealer(instance, scenario)
        kept = _moved_to(schedule, plans[s])
        fits = _plan_merit(instance, schedule, scenario, kept) is not INVALID
        start = annealer.start_from(kept) if fits else annealer.empty(arcs)
        return annealer.plan(annealer.improve(start, arcs, int(MENDING * fast_iterations(network)), stop=budget.stop))

    return Answer(schedule, budget.map(mend, range(len(plans))))


def _moved_to(schedule: Schedule, plan: Plan) -> Plan:
    """The schedule's flights, with the plan's cargo that needs no others."""
    places = {flight: place for place, flight in enumerate(schedule)}
    cargo = {}
    for item, path in plan.cargo.items():
        steps = [step if isinstance(step, str) else places.get(plan.flights[step], -1) for step in path]
        if -1 not in steps:
            cargo[item] = steps
    return Plan(schedule.flights, cargo)


def _exists(network: Network, flight: Flight) -> bool:
    try:
        return bool(tariff(network)[flight])
    except InputError:
        return False


def _plan_merit(instance: Instance, schedule: Schedule, scenario: Scenario, plan: Plan) -> Merit:
    try:
        money = price(instance, schedule, scenario, plan, penalty_usd=DEFAULT_PENALTY_USD)
    except InputError:
        return INVALID
    return Merit(not money.missed, money.profit)
