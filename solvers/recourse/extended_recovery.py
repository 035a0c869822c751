"""Exact recovery under a user's extension. Only the MIP can honour one, so no enumeration or relaxation helps."""

import math
from collections.abc import Callable, Sequence

from racs_env import Instance, InvalidPlanError, NoSolutionError, Plan, Schedule, SearchRecovery, price
from racs_env.support.budget import Budget
from solvers.core.extension import extension_name, extra_cost
from solvers.core.result import Result
from solvers.core.settings import Settings
from solvers.formulation import RecoveryModel
from solvers.formulation.warm_start import MipRun, solve_from_start


def score_extended(
    instance: Instance,
    schedule: Schedule,
    settings: Settings,
    budget: Budget,
    on_progress: Callable[[int], None] | None = None,
    starts: Sequence[Plan] | None = None,
) -> Result:
    """Each MIP begins from one of the `starts`, or from a heuristic's plan if the extension allows that."""
    extension = settings.extension
    assert extension is not None
    first_stage_extra = extra_cost(extension, instance, schedule)

    def recover(s: int, turn: Budget) -> MipRun:
        scenario = instance.scenarios[s]

        def worth(_: Schedule, plans: Sequence[Plan]) -> float:
            value = price(instance, schedule, scenario, plans[0]).value
            return value - extra_cost(extension, instance, schedule, scenario, plans[0])

        def is_allowed(plan: Plan) -> bool:
            try:
                worth(schedule, [plan])
            except InvalidPlanError:
                return False
            return True

        def build() -> RecoveryModel:
            return RecoveryModel(instance, schedule, scenario, extension=extension)

        heuristic = (SearchRecovery(effort).recover(instance, schedule, scenario) for effort in ("fast", "none"))
        plan = starts[s] if starts else next(filter(is_allowed, heuristic), None)
        start = None if plan is None else (schedule, [plan])
        return solve_from_start(build, instance, [scenario], worth, start, solver=settings.solver, gap=0, budget=turn)

    runs = budget.map_in_turns(recover, len(instance.scenarios), on_progress)
    plans: list[Plan] = []
    for s, run in enumerate(runs):
        if run.answer is None:
            finding = "no plan meets" if run.bound == -math.inf else "no plan was found that meets"
            wanted = f"the extension {extension_name(extension)}, and carries the mandatory cargo"
            raise NoSolutionError(
                " ".join((f"scenario {instance.scenarios[s].name or s}: {finding} {wanted}.", *run.notes))
            )
        plans += run.answer[1]
    crews = price(instance, schedule, instance.scenarios[0], plans[0]).first_stage_cost
    bound = settings.risk.adjusted(instance.probabilities, [run.bound for run in runs]) - crews - first_stage_extra
    return Result(
        instance,
        schedule,
        plans,
        bound,
        settings.gap,
        timed_out=not all(run.finished for run in runs),
        notes=tuple(dict.fromkeys(note for run in runs for note in run.notes)),
        bounds_own_schedule=True,
        risk=settings.risk,
        extension=extension,
    )
