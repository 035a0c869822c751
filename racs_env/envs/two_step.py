"""RACSRecovery-v0: the agent schedules, and then recovers too."""

from collections.abc import Sequence
from typing import Any

from gymnasium import spaces

from racs_env.demand.sources import Source
from racs_env.envs.base import DEFAULT_INSTANCE, Action, CargoEnv, Info, Step
from racs_env.envs.observation import Observation, observation_spaces
from racs_env.envs.shown import noting_shown
from racs_env.problem.scenario import Scenario
from racs_env.recovery.efforts import SearchRecovery
from racs_env.rules import first_stage_cost


class RacsRecoveryEnv(CargoEnv):
    """`RACSRecovery-v0`. Two steps: the schedule, and then, with demand revealed, the flights that are really flown.

    **Observation.** As in `RacsEnv`, and `schedule`, the first step's action as it was played.

    **Action.** At both steps, a bit for each of `flights`. To change nothing, repeat `obs["schedule"]`.

    **Reward.** Minus the first-stage cost, and then the value of the second step's flights once the env has loaded
    them. The two add up to the profit, in USD. The second step terminates the episode.

    **Info.** `schedule`, `scenario` and `repaired` after the first step; all of `RacsEnv`'s after the second.

    Args:
        instance: As in `CargoEnv`.
        loading: The effort for loading: `none` (the quickest), `fast`, `thorough`, `polished` or some iterations.
        **options: Those of `CargoEnv`.

    Raises:
        InputError: If an option or an action is malformed.
    """

    def __init__(self, instance: Source = DEFAULT_INSTANCE, loading: str | int = "fast", **options: Any) -> None:
        super().__init__(instance, **options)
        self.loader = SearchRecovery(loading, keep_flights=True)
        schedule = spaces.MultiBinary(len(self.flights))
        parts = {**observation_spaces(self._market.bookings), "schedule": schedule}
        self.observation_space = noting_shown(spaces.Dict(parts), self._market)
        self._revealed: Sequence[Scenario] = ()

    def _begin(self) -> None:
        self._revealed = ()

    def step(self, action: Action) -> Step:
        flights, repaired = self._flyable(action)
        if not self._revealed:
            self._schedule, self._revealed = flights, self._reveal(1)
            info: Info = {"schedule": flights, "scenario": self._revealed[0], "repaired": repaired}
            return (
                self._observe(self._revealed),
                0.0 - first_stage_cost(self.network, flights),
                False,
                False,
                info,
            )
        info = self._settle(self._revealed, [self.loader(self._market.bookings, flights, self._revealed[0])])
        info["repaired"] = repaired
        return self._observe(self._revealed), info["breakdown"]["value"], True, False, info

    def _observe(self, revealed: Sequence[Scenario] = ()) -> Observation:
        return {**super()._observe(revealed), "schedule": self.encode(self._schedule)}
