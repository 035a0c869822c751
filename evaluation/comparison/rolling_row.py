"""A row that is scored day by day, under each controller, and in hindsight."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from statistics import fmean
from typing import Any, Self

from evaluation.comparison.rollouts import NamedController, Rolling
from evaluation.comparison.tasks import Row, Task, scored
from evaluation.comparison.trials import Trial
from evaluation.results.records import CONTROLLER, Entry, Record
from evaluation.workers.job import Line
from policies.adapters.seeding import seeded
from racs_env import Instance, Plan, RollingRecovery, Schedule
from racs_env.support import files
from racs_env.support.budget import Budget


@dataclass(frozen=True, kw_only=True)
class RollingRow(Row):
    """Solves, and scores in hindsight. Each controller then recovers that same schedule, in a job of its own."""

    rolling: Rolling

    def steps(self) -> list[Task]:
        return [self, *(Rollout(**vars(self), controller=controller) for controller in self.rolling.controllers)]

    def entry(self, **found: Any) -> Entry:
        failures = {each.name: {"reason": found["reason"]} for each in self.rolling.controllers if "reason" in found}
        settings = {scope: terms for scope, terms in self.terms.items() if not scope.startswith(CONTROLLER)}
        return super().entry(**found, rolled=failures, settings=settings)


@dataclass(frozen=True, kw_only=True)
class Rollout(Row):
    """Adds one controller to a stored row, `earlier`, which stays whatever becomes of this job."""

    rolling: Rolling
    controller: NamedController
    earlier: Record = field(default=None)  # type: ignore[assignment]  # `remaining` gives it

    @property
    def runs(self) -> tuple[str, ...]:
        return (CONTROLLER + self.controller.name,)

    def remaining(self, stored: Entry | None) -> Self | None:
        if not isinstance(stored, Record) or stored.failed or self.controller.name in stored.controllers:
            return None
        return replace(self, earlier=stored)

    def entry(self, **found: Any) -> Entry:
        """A failed controller's settings bind no later run."""
        name = self.controller.name
        earlier = self.earlier
        failed = "reason" in found
        rolled = {**(earlier.rolled or {}), name: {"reason": found["reason"]} if failed else found["outcome"]}
        settings = {**earlier.settings, **({} if failed else {CONTROLLER + name: self.terms[CONTROLLER + name]})}
        trial = found.get("trial", earlier.trial)  # the store refuses it, if the scenarios have changed
        return replace(earlier, rolled=files.plain(rolled), settings=files.plain(settings), trial=trial)

    def scored(self, future: Instance, schedule: Schedule, plans: Sequence[Plan]) -> dict[str, Any]:
        return scored(future, schedule, plans)

    def findings(self, trial: Trial, line: Line) -> dict[str, Any]:
        line.say(f"recovering with {self.controller.name}")
        future = trial.future
        schedule = self.earlier.schedule
        periods = self.rolling.periods
        seed = self.settings.seed
        forecast = self.subject.model_of_demand(seed) or trial.instance
        with seeded(seed):
            controller = self.controller.ready(lambda: self.set_deadline(line, ours=False))
        recovery = RollingRecovery(controller, forecast, periods.period_h, periods.notice_h, seed)
        episodes = recovery.episodes(future, schedule, future.scenarios, Budget(jobs=self.settings.jobs))
        line.allow(None)
        outcome = self.scored(future, schedule, [episode.state.plan for episode in episodes])
        starts = map(future.network.hour, periods.starts(future.network))
        outcome["example"]["intended"] = [
            {"now_h": hour, "flights": flights} for hour, flights in zip(starts, episodes[0].intended, strict=True)
        ]
        repairs = sum(e.repairs for e in episodes)
        seconds = fmean(e.seconds for e in episodes)
        return {"outcome": outcome | {"repairs": repairs, "episode_seconds": seconds}}
