"""DEF under a user's extension. The search cannot see one, so it lends no bound, and a start only by luck."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from racs_env import Instance, InvalidPlanError, NoSolutionError, Plan, Schedule, recover_all
from racs_env.recovery.repair import idle_schedule
from racs_env.support.budget import Budget
from solvers.core.extension import extension_name
from solvers.core.result import Result
from solvers.core.settings import Settings
from solvers.formulation import ExtensiveForm
from solvers.formulation.warm_start import check_size, solve_from_start
from solvers.methods.start import Start, credited, starting_point
from solvers.recourse.extended_recovery import score_extended

START = 0.25  # the most of the time that the start takes


def solve_extended_def(instance: Instance, settings: Settings, budget: Budget) -> Result:
    """The whole DEF as one MIP, from the best start that the extension allows."""
    extension = settings.extension
    assert extension is not None
    check_size(instance, instance.scenarios, "DEF")

    def priced(schedule: Schedule, plans: Sequence[Plan]) -> Result:
        return Result(instance, schedule, plans, risk=settings.risk, extension=extension)

    allowed = []
    for lender, schedule, plans in _starts(instance, replace(settings, extension=None, bound="none"), budget):
        with suppress(InvalidPlanError):
            allowed.append(Start(priced(schedule, plans), lender=lender))
    start = max(allowed, key=lambda each: each.result.risk_adjusted if each.result else 0, default=Start(None))

    settings.progress("solving DEF", 0, 0)
    run = solve_from_start(
        lambda: ExtensiveForm(instance, settings.risk, extension),
        instance,
        instance.scenarios,
        lambda schedule, plans: priced(schedule, plans).risk_adjusted,
        None if start.result is None else (start.result.schedule, start.result.plans),
        solver=settings.solver,
        gap=settings.gap,
        budget=budget,
    )
    if run.answer is None:
        finding = "No schedule has plans that meet" if run.bound == -math.inf else "No schedule was found that meets"
        wanted = f"the extension {extension_name(extension)}, with the mandatory cargo carried"
        wanted += "; or else its cost has no least value" if run.bound == -math.inf else ""
        raise NoSolutionError(" ".join((f"{finding} {wanted}.", *run.notes)))
    schedule, plans = run.answer
    if settings.risk_weight == 1:  # the MIP has no care for the plans outside the tail
        plans = score_extended(instance, schedule, settings, budget, starts=plans).plans
    result = replace(
        priced(schedule, plans),
        bound=run.bound,
        target_gap=settings.gap,
        improved_on_start=run.improved,
        timed_out=not run.finished,
        notes=run.notes,
    )
    return credited(result, start, settings, run.bound)


def _starts(instance: Instance, plain: Settings, budget: Budget) -> Iterator[tuple[str, Schedule, Sequence[Plan]]]:
    """Answers that know nothing of the extension, each after its lender."""
    borrowed, _, lender = starting_point(instance, plain, budget.share(START), 1)
    if borrowed is not None:
        yield lender, borrowed.schedule, borrowed.plans
        idle = idle_schedule(instance.network)
        yield "the idle schedule", idle, recover_all(instance, idle, instance.scenarios, "none", jobs=plain.jobs)
