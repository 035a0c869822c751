"""What each change to a given schedule is worth.

One flight can seldom change alone, and changes gain from each other, so none has a worth by itself. They are made in
order of time instead, in the smallest steps that leave a flyable schedule and earn more. The steps' gains then add up.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise

from racs_env import Flight, Instance, Plan, Schedule, UnflyableError, first_stage_cost
from racs_env.recovery.annealer import Annealer, fast_iterations
from racs_env.rolling import Revision, revisions
from racs_env.support.budget import Budget
from solvers.core.improvement import Step
from solvers.core.result import TIE_USD, Result
from solvers.recourse.incumbents import best_of

MOST_STEPS = 12  # each costs a recovery
GRACE_S = 0.5  # past the time limit, since a policy may have used all of it


def steps_between(before: Result, after: Result, budget: Budget) -> tuple[Step, ...]:
    """From one schedule to another that is worth more. The last step ends at `after`'s overall."""
    budget = budget.extended(GRACE_S)
    *groups, _ = _groups(before.instance, before.schedule, after.schedule)
    stages = [before]
    stage = before
    for done, group in enumerate(groups):
        if budget.spent:
            break
        stage = _recovered(_applied(stage.schedule, group), [stage, after], budget.share(1 / (len(groups) - done)))
        if stages[-1].risk_adjusted + TIE_USD <= stage.risk_adjusted <= after.risk_adjusted - TIE_USD:
            stages.append(stage)
    return tuple(
        Step(
            tuple(_revisions(before.instance, old.schedule, new.schedule)),
            new.risk_adjusted - old.risk_adjusted,
            new.risk_adjusted,
        )
        for old, new in pairwise([*stages, after])
    )


def _revisions(instance: Instance, old: Schedule, new: Schedule) -> list[Revision]:
    return revisions(instance, instance.scenarios[0], Plan(old.flights, {}), Plan(new.flights, {}))


def _groups(instance: Instance, old: Schedule, new: Schedule) -> list[list[Revision]]:
    """The changes, in at most `MOST_STEPS` runs. Types share nothing but slots, so each has runs of its own."""
    groups = []
    waiting = {kind.name: list[Revision]() for kind in instance.network.aircraft_types}
    for revision in _revisions(instance, old, new):
        kind = _own(revision.before or revision.after)[0].aircraft_type
        group = waiting[kind]
        group.append(revision)
        try:
            changed = _applied(old, group)
            first_stage_cost(instance.network, changed)
        except UnflyableError:
            continue
        groups.append(group)
        old = changed
        waiting[kind] = []
    rest = [revision for group in waiting.values() for revision in group]
    if rest:
        groups.append(rest)
    size = math.ceil(len(groups) / MOST_STEPS) or 1
    return [[each for group in groups[i : i + size] for each in group] for i in range(0, len(groups), size)]


def _own(steps: Iterable[Flight | str]) -> list[Flight]:
    """A revision of flights names no partner's."""
    return [step for step in steps if isinstance(step, Flight)]


def _applied(schedule: Schedule, revisions: Iterable[Revision]) -> Schedule:
    flights = set(schedule)
    for _, _, before, after in revisions:
        flights = flights.difference(before).union(_own(after))
    return Schedule(flights)


def _recovered(schedule: Schedule, neighbours: Sequence[Result], budget: Budget) -> Result:
    """With the best of its neighbours' plans, annealed further."""
    instance = neighbours[0].instance
    plans = best_of(instance, schedule, *(neighbour.plans for neighbour in neighbours))
    arcs = instance.network.spacetime.sorted_arcs_of(schedule)
    iterations = fast_iterations(instance.network)

    def annealed(s: int) -> Plan:
        if budget.spent:
            return plans[s]
        annealer = Annealer(instance, instance.scenarios[s])
        start = annealer.start_from(plans[s]).moved_to(arcs)
        return annealer.plan(annealer.improve(start, arcs, iterations // 4, stop=budget.stop))

    best = best_of(instance, schedule, plans, budget.map(annealed, range(len(plans))))
    return Result(instance, schedule, best, risk=neighbours[0].risk)
