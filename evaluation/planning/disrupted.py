"""What some disruptions cost a schedule that has been published."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

import solvers
from evaluation.planning.clocks import clock_of
from racs_env import InputError, Instance, Plan, Recovery, Schedule, price
from racs_env.io.disruptions import NamedDisruptions
from racs_env.problem.plan_arrays import PlanArrays
from racs_env.support import checks
from solvers import Result, Settings
from solvers.core.result import TIE_USD


class Disrupted(NamedTuple):
    """A schedule's two scores.

    Attributes:
        result: With the disruptions in every scenario. Its notes name them, and their cost.
        undisrupted: Without them, with the same recovery.
    """

    result: Result
    undisrupted: Result

    @property
    def cost(self) -> float:
        """The expected profit that is lost, in USD."""
        return self.undisrupted.overall - self.result.overall


def score_disrupted(
    instance: Instance,
    schedule: Schedule,
    disruptions: NamedDisruptions,
    recovery: str | int | Recovery | None = None,
    settings: Settings | None = None,
    start: datetime | None = None,
) -> Disrupted:
    """Recover a schedule with and without some disruptions. Its crews are paid in both.

    Args:
        instance: The problem.
        schedule: As it was published.
        disruptions: Such as `racs_env.io.disruptions.named_disruptions` reads.
        recovery: As in `solvers.score`.
        settings: Likewise. Each of the two scores gets half of a time limit.
        start: The date and time of hour 0, for the notes; by default the network's.

    Returns:
        Both results, and the cost.

    Raises:
        InputError: If the disruptions do not fit the network.
        NoSolutionError: If they leave no plan, or none that carries the mandatory cargo.
    """
    settings = settings or Settings()
    settings.refuse_extension("`score_disrupted`")
    if settings.asked_time_limit:
        settings = replace(settings, time_limit=settings.asked_time_limit / 2)
    disrupted = checks.typed(NamedDisruptions, disruptions, "disruptions").applied_to(instance)
    result = solvers.score(disrupted, schedule, recovery, settings)
    usual = solvers.score(instance, schedule, recovery, settings)
    if not callable(recovery):  # so that the luck of two searches does not pass for a cost or a gain
        rivals = _reloaded(usual, result.plans) if recovery == "none" else result.plans
        result, usual = _or_better(result, usual.plans), _or_better(usual, rivals)
    clock = clock_of(instance.network, start or instance.network.start_time)
    notes = [*disruptions.in_words(clock), _verdict(Disrupted(result, usual))]
    return Disrupted(result.amended(notes=(*result.notes, *notes), seconds=result.seconds + usual.seconds), usual)


def _reloaded(result: Result, loads: Sequence[Plan]) -> list[Plan]:
    """Its own flights, with the cargo of other plans."""
    instance = result.instance
    return [
        PlanArrays.of(instance, load).moved_to(PlanArrays.of(instance, own).arcs).plan(instance)
        for own, load in zip(result.plans, loads, strict=True)
    ]


def _or_better(result: Result, rivals: Sequence[Plan]) -> Result:
    """With each of the `rivals` that is valid in its scenario, and earns more."""
    plans = list(result.plans)
    for s, (scenario, rival) in enumerate(zip(result.instance.scenarios, rivals, strict=True)):
        with suppress(InputError):
            if price(result.instance, result.schedule, scenario, rival).value > result.values[s]:
                plans[s] = rival
    return replace(result, plans=plans)


def _verdict(scores: Disrupted) -> str:
    usual = scores.undisrupted
    share = f" ({abs(scores.cost) / usual.overall:.2%})" if usual.overall > 0 else ""
    effect = f"The disruptions cost {abs(scores.cost):,.2f} USD{share}."
    if scores.cost < -TIE_USD:
        effect = (
            f"The disruptions cost nothing: with them it earns {-scores.cost:,.2f} USD more{share}. That can happen if "
            "they stop flights that lose money, and that this recovery or a lock would keep."
        )
    words = (
        f"Undisrupted, and with the same recovery, the schedule is worth {usual.overall:,.2f}. {effect} "
        "Its crews are still paid."
    )
    if usual.timed_out or scores.result.timed_out:
        words += " The time limit cut a recovery short, so the two may have had unequal effort."
    return words
