"""A row that is scored day by day, under each controller, and in hindsight."""

from dataclasses import asdict, dataclass, replace
from statistics import fmean
from typing import Any, Self

from evaluation.comparison.rollouts import NamedController, Rolling
from evaluation.comparison.tasks import Row, reason_for, scored
from evaluation.comparison.trials import Trial
from evaluation.results.records import CONTROLLER, Entry, Record
from evaluation.workers.job import Line
from racs_env import RollingRecovery, Schedule
from racs_env.rolling.believing import belief_from
from racs_env.support.budget import Budget

_HEADER = ("format", "instance", "seed", "policy", "settings", "place", "cores", "trial")


@dataclass(frozen=True, kw_only=True)
class RollingRow(Row):
    """All controllers recover the same schedule. So a stored row, `earlier`, is extended and not solved again."""

    rolling: Rolling
    earlier: Record | None = None

    @property
    def _missing(self) -> list[NamedController]:
        done = self.earlier.controllers if self.earlier else ()
        return [controller for controller in self.rolling.controllers if controller.name not in done]

    def remaining(self, stored: Entry | None) -> Self | None:
        task = replace(self, earlier=stored if isinstance(stored, Record) and not stored.failed else None)
        return task if task._missing else None

    def entry(self, **found: Any) -> Entry:
        """Whatever becomes of this run, what was stored stays. A failed controller's settings bind no later run."""
        stored = (
            {key: value for key, value in self.earlier.to_dict().items() if key not in _HEADER} if self.earlier else {}
        )
        rolled = found.pop("rolled", {each.name: {"reason": found.get("reason")} for each in self._missing})
        header = {"trial": self.earlier.trial, "cores": self.earlier.cores} if self.earlier else {}
        rolled = {**stored.get("rolled", {}), **rolled}
        settings = {**(self.earlier.settings if self.earlier else {}), **self.terms}
        for name in (name for name, outcome in rolled.items() if "reason" in outcome):
            settings.pop(CONTROLLER + name, None)
        return super().entry(**(stored or found) | header | {"rolled": rolled, "settings": settings})

    def findings(self, trial: Trial, line: Line) -> dict[str, Any]:
        model = self.subject.model_of_demand(self.settings.seed)
        prior = belief_from(trial.future, trial.instance if model is None else model)
        found = {} if self.earlier else super().findings(trial, line)
        schedule = self.earlier.schedule if self.earlier else Schedule(found["flights"])
        recovery = RollingRecovery(forecast=prior, seed=self.settings.seed, **asdict(self.rolling.periods))
        return found | {"rolled": {c.name: self._rolled(c, recovery, trial, schedule, line) for c in self._missing}}

    def _rolled(
        self, controller: NamedController, recovery: RollingRecovery, trial: Trial, schedule: Schedule, line: Line
    ) -> dict[str, Any]:
        line.say(f"recovering with {controller.name}")
        future, network = trial.future, trial.future.network
        try:
            recovery = replace(recovery, controller=controller.ready(lambda: self.set_deadline(line, ours=False)))
            episodes = recovery.episodes(future, schedule, future.scenarios, Budget(jobs=self.settings.jobs))
        except Exception as error:
            return {"reason": reason_for(error)}
        finally:
            line.allow(None)
        outcome = scored(future, schedule, [episode.state.plan for episode in episodes])
        starts = map(network.hour, self.rolling.periods.starts(network))
        outcome["example"]["intended"] = [
            {"now_h": hour, "flights": flights} for hour, flights in zip(starts, episodes[0].intended, strict=True)
        ]
        repairs, seconds = sum(e.repairs for e in episodes), fmean(e.seconds for e in episodes)
        return outcome | {"repairs": repairs, "episode_seconds": seconds}
