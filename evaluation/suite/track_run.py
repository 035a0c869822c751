"""A comparison on a track's own terms."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any

import policies
from evaluation.comparison.contenders import Contender
from evaluation.comparison.experiment import Experiment
from evaluation.comparison.rolling_row import RollingRow, Rollout
from evaluation.comparison.tasks import Row, Task
from evaluation.comparison.trials import Trial
from evaluation.results.agreement import Scope, Terms
from evaluation.results.records import CONTROLLER, Record
from evaluation.results.store import Memory
from evaluation.suite.packed_plans import pack_plan
from evaluation.suite.shipped import ORACLE
from evaluation.suite.tracks import Track
from policies.registry import RULES
from racs_env import InputError, Instance, Plan, Schedule
from racs_env.envs.dispatching.compiling import while_compiling
from solvers import Result, Settings

STORED_SCHEDULE = "search"  # whose schedules a rolling track's controllers recover
ORACLE_TIME = 1.5  # times the limit


class TrackRun(Experiment):
    """Each size has its own seeds and time limit, and each row has one core.

    On a rolling track, `controllers` recover the stored schedule, and the reference recovers any other policy's. The
    `stored` rows are not run.
    """

    def __init__(
        self,
        track: Track,
        entrants: Sequence[Any],
        controllers: Sequence[Any] = (),
        *,
        stored: Sequence[Record] = (),
    ) -> None:
        self.track = track
        self.stored = stored
        super().__init__(
            [*map(track.subject, track.sizes)],
            entrants,
            seeds=[seed for size in track.sizes for seed in size.seeds],
            outsample=track.outsample,
            recovery=track.recovery,
            rolling=controllers or None,
            bound="none",
        )

    def _begin(self, store: Memory, wanted: Mapping[Scope, Terms], same_code: bool) -> None:
        super()._begin(store, wanted, same_code)
        store.add_missing(self.stored)

    def _tasks(self, *arguments: Any) -> list[Task]:
        tasks = super()._tasks(*arguments)
        return [self._fitted(task) for task in tasks if task.settings.seed in self.track.sizes[task.place[0]].seeds]

    def _fitted(self, task: Task) -> Task:
        name = task.contender.name
        limit = self.track.sizes[task.place[0]].time_limit
        terms = {
            **task.terms,
            "run": {**_without_limit(task.terms["run"]), "track": str(self.track)},
            "instance": {**task.terms["instance"], "time_limit": limit},
            "policy": _without_limit(task.terms["policy"]),
        }
        ranks = (STORED_SCHEDULE,) if self.rolling else self.track.baselines
        place = task.place[0], ranks.index(name) if name in ranks else len(ranks) + task.place[1]
        own = {field.name: getattr(task, field.name) for field in fields(Task)}
        own |= {"terms": terms, "place": place, "settings": replace(task.settings, time_limit=limit, jobs=1)}
        if isinstance(task.contender, Oracle):
            own["terms"] = {scope: each for scope, each in terms.items() if not scope.startswith(CONTROLLER)}
            return OracleRow(**own)
        if not self.rolling:
            return TimedRow(**own)
        controllers = [c for c in self.rolling.controllers if name == STORED_SCHEDULE or c.name == self.track.reference]
        return TimedRollingRow(**own, rolling=self.rolling._replace(controllers=controllers))


def _without_limit(terms: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in terms.items() if name != "time_limit"}


class TimedRow(Row):
    """Its `seconds` are the policy's own, without the recovery that gives a bare schedule its in-sample value."""

    def solve(self, trial: Trial, policy: str | policies.Policy, settings: Settings) -> Result:
        if isinstance(policy, str) and policy not in RULES:
            return super().solve(trial, policy, settings)
        if "exact_forecast" in getattr(policy, "keywords", ()):
            raise InputError("on a track, forecast=exact would show it what the baselines were not shown")
        seconds: list[float] = []
        timed = partial(_timed, RULES[policy](settings.seed) if isinstance(policy, str) else policy, seconds.append)
        vars(timed)["__name__"] = self.contender.name
        return super().solve(trial, timed, settings).amended(seconds=seconds[0])


def _timed(rule: policies.Policy, note: Callable[[float], None], instance: Instance) -> Schedule:
    marks = [time.perf_counter()]  # the clock stops and starts in turn
    with while_compiling(*[lambda: marks.append(time.perf_counter())] * 2):
        schedule = rule(instance)
    note(time.perf_counter() + sum(marks[1::2]) - sum(marks[::2]))
    return schedule


class OracleRow(Row):
    """Its `bound` holds for any schedule on the out-of-sample scenarios, however it is recovered."""

    def solve(self, trial: Trial, policy: str | policies.Policy, settings: Settings) -> Result:
        return policies.solve(trial.future, policy, settings, time_limit=ORACLE_TIME * (settings.time_limit or 0))


class Oracle(Contender):
    def __init__(self) -> None:
        super().__init__("search", ORACLE, bound="best")


@dataclass(frozen=True, kw_only=True)
class TimedRollingRow(TimedRow, RollingRow):
    def steps(self) -> list[Task]:
        return [self, *(KeptRollout(**vars(self), controller=controller) for controller in self.rolling.controllers)]


class KeptRollout(Rollout):
    """Keeps all its plans, beside the example, so that its values can be checked without the controller."""

    def scored(self, future: Instance, schedule: Schedule, plans: Sequence[Plan]) -> dict[str, Any]:
        outcome = super().scored(future, schedule, plans)
        outcome["example"]["plans"] = [pack_plan(plan) for plan in plans]
        return outcome
