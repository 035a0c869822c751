"""The profits of many schedules at once, for training and tuning."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from racs_env.problem.instance import Instance
from racs_env.problem.scenario import Scenario
from racs_env.problem.schedule import Schedule
from racs_env.problem.spacetime import Floats, Ints
from racs_env.recovery.annealer import warm_up
from racs_env.recovery.efforts import Recovery, SearchRecovery, as_recovery
from racs_env.rules import DEFAULT_PENALTY_USD, first_stage_cost, price
from racs_env.support import checks
from racs_env.support.budget import Budget
from racs_env.support.errors import InputError, located


class Profits(NamedTuple):
    """What `score_all` finds, with an entry for each pair of an instance and a schedule.

    Attributes:
        overall: The expected profit in USD.
        by_scenario: The profit in each of that instance's scenarios, with the first-stage cost and any penalty.
        missed: How many mandatory items are left behind, over all those scenarios.
    """

    overall: Floats
    by_scenario: tuple[Floats, ...]
    missed: Ints


def score_all(
    instances: Instance | Iterable[Instance],
    schedules: Schedule | Iterable[Schedule],
    recovery: str | int | Recovery = "fast",
    *,
    penalty_usd: float = DEFAULT_PENALTY_USD,
    jobs: int | None = None,
) -> Profits:
    """Recover, validate and price each schedule in every scenario of its instance, on all cores.

    Schedules that share an instance meet the same scenarios, so their differences are paired. A pair that is listed
    twice is scored once. No plan is kept: `solvers.score` gives those.

    Args:
        instances: One for all schedules, or one for each. For out-of-sample scenarios, see `Family`.
        schedules: One for all instances, or one for each.
        recovery: `none`, `fast`, `thorough`, `polished`, a number of iterations, or any `Recovery`. One of your own
            runs in this thread.
        penalty_usd: Charged for each mandatory item that is not carried, as in the envs.
        jobs: How many cores to use; all by default. The profits do not depend on it.

    Returns:
        The profits, in the order given. They are heuristic, unless the recovery is exact.

    Raises:
        UnflyableError: If the fleet cannot fly a schedule.
        InputError: If the two lists differ in length, or the recovery is unknown.
    """
    pairs = _paired(instances, schedules)
    recover = as_recovery(recovery)
    checks.number(penalty_usd, "penalty_usd")
    budget = Budget(jobs=jobs)
    distinct = {(id(instance), schedule): instance for instance, schedule in pairs}
    tasks = [(each, schedule, scenario) for (_, schedule), each in distinct.items() for scenario in each.scenarios]

    def outcome(task: tuple[Instance, Schedule, Scenario]) -> tuple[float, int]:
        plan = recover.recover(*task, budget.stop) if isinstance(recover, SearchRecovery) else recover(*task)
        money = price(*task, plan, penalty_usd=penalty_usd)
        return money.profit, len(money.missed)

    warm_up()
    outcomes = iter(budget.map(outcome, tasks) if isinstance(recover, SearchRecovery) else map(outcome, tasks))
    tables = {key: np.array([next(outcomes) for _ in instance.scenarios]) for key, instance in distinct.items()}
    ordered = [tables[id(instance), schedule] for instance, schedule in pairs]
    profits = tuple(table[:, 0].copy() for table in ordered)
    overall = [instance.expectation(own) for (instance, _), own in zip(pairs, profits, strict=True)]
    return Profits(np.array(overall), profits, np.array([table[:, 1].sum() for table in ordered], dtype=np.int64))


def _paired(
    instances: Instance | Iterable[Instance], schedules: Schedule | Iterable[Schedule]
) -> list[tuple[Instance, Schedule]]:
    """Checked, so that a fault is found before any work is done."""
    problems = (instances,) if isinstance(instances, Instance) else checks.listed(instances, "instances")
    answers = (schedules,) * len(problems) if isinstance(schedules, Schedule) else checks.listed(schedules, "schedules")
    if isinstance(instances, Instance):
        problems *= len(answers)
    if len(problems) != len(answers):
        raise InputError(f"there are {len(problems)} instances for {len(answers)} schedules")
    pairs = list(zip(problems, answers, strict=True))
    for i, (instance, schedule) in enumerate(pairs):
        checks.typed(Instance, instance, f"instances[{i}]")
        checks.typed(Schedule, schedule, f"schedules[{i}]")
        with located(f"schedules[{i}]"):
            first_stage_cost(instance.network, schedule)
    return pairs
