"""RACSRecovery-v0: the agent schedules, and then recovers too."""

from typing import Any

from gymnasium import spaces

from racs_env.demand.sources import Source
from racs_env.envs.base import DEFAULT_INSTANCE, Action, CargoEnv, Observation, Step
from racs_env.envs.one_shot import item_spaces, observe_items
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
        self._set_observation_space({**item_spaces(self._market.bookings), "schedule": schedule})

    def step(self, action: Action) -> Step:
        flights, repaired = self._flyable(action, self.scenario)
        if self.scenario is not None:
            info = self._settle(self.schedule, [self.loader(self._market.bookings, flights, self.scenario)])
            reward = info["breakdown"]["value"]
        else:
            self._schedule = flights
            self._revealed = self._draw_demand(1)
            info = {"schedule": flights, "scenario": self.scenario}
            reward = 0.0 - first_stage_cost(self.network, flights)
        info["repaired"] = repaired
        return self._observe(), reward, not self._running, False, info

    def _observe(self) -> Observation:
        by_item = observe_items(self._market.bookings, self._shown_forecast(), self._revealed)
        return {**by_item, "schedule": self.encode(self._schedule)}
