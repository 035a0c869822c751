"""RACS-v0: commit to a schedule, and see what it earns."""

from collections.abc import Sequence
from typing import Any

from gymnasium.envs.registration import EnvSpec

from racs_env.demand.sources import Source
from racs_env.envs.base import DEFAULT_INSTANCE, Action, CargoEnv, Info, Step
from racs_env.problem.scenario import Scenario
from racs_env.recovery.efforts import Recovery, as_recovery, recover_all
from racs_env.support import checks
from racs_env.support.registration import native_where_possible


class RacsEnv(CargoEnv):
    """`RACS-v0`. One step: the agent schedules, demand is revealed, and the env recovers.

    **Observation.** A flat dict of `float32` arrays. All but the last two have an entry for each item.

    - `origin`, `destination`: positions in `network.airports`. `ready_h`, `due_h`: the window, rounded to the grid.
    - `forecast_weight_kg`, `forecast_weight_sd_kg`, `forecast_volume_m3`, `forecast_income_usd`: means and a
      deviation, with no-shows as 0. `forecast_shows`, `forecast_mandatory`: probabilities.
    - `weight_kg`, `volume_m3`, `income_usd`, `mandatory`: the revealed demand, and 0 until then.
    - `late_crew_factor`, `revealed`: one number each, and 0 until then.

    **Action.** A bit for each of `flights`. `encode` makes one from a `Schedule`. An unflyable one is repaired.

    **Reward.** The recovered plan's value less the first-stage cost, in USD. The step terminates the episode.

    **Info.** `schedule` as it was played, `repaired`, `scenario`, `plan`, `breakdown` and `missed_mandatory`. Also
    `scenarios` and `plans`, of which `scenario` and `plan` are the first.

    Args:
        instance: As in `CargoEnv`.
        recovery: `none`, `fast`, `thorough`, `polished`, a number of iterations, or any `Recovery` object.
        scenarios_per_step: How many scenarios to draw. Reward, breakdown and observation are their means.
        jobs: How many cores those may use; all by default. The results do not depend on it.
        **options: Those of `CargoEnv`.

    Raises:
        InputError: If an option or an action is malformed.
    """

    def __init__(
        self,
        instance: Source = DEFAULT_INSTANCE,
        recovery: str | int | Recovery = "fast",
        *,
        scenarios_per_step: int = 1,
        jobs: int | None = None,
        **options: Any,
    ) -> None:
        super().__init__(instance, **options)
        self.recovery = as_recovery(recovery)
        self.scenarios_per_step = checks.whole(scenarios_per_step, "scenarios_per_step", least=1)
        self.jobs = None if jobs is None else checks.whole(jobs, "jobs", least=1)

    @property
    def spec(self) -> EnvSpec | None:
        """Gymnasium's. `make_vec` takes it as it takes the env's id."""
        return vars(self).get("spec")

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        vars(self)["spec"] = native_where_possible(spec and self._kept_spec(spec))

    def _kept_spec(self, spec: EnvSpec) -> EnvSpec:
        return spec

    def step(self, action: Action) -> Step:
        self._schedule, repaired = self._flyable(action)
        info = self._recover(self._reveal(self.scenarios_per_step))
        info["repaired"] = repaired
        return self._observe(info["scenarios"]), info["breakdown"]["profit"], True, False, info

    def _recover(self, scenarios: Sequence[Scenario]) -> Info:
        plans = recover_all(self._market.bookings, self._schedule, scenarios, self.recovery, jobs=self.jobs)
        return self._settle(scenarios, plans)
