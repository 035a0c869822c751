"""RACSRecovery-v0: the agent schedules, and then recovers too."""

from functools import partial
from typing import Any

from gymnasium import spaces

from racs_env.demand.sources import Source
from racs_env.envs.base import DEFAULT_INSTANCE, Action, CargoEnv, Observation, Step
from racs_env.envs.one_shot import item_spaces, observe_items
from racs_env.envs.rule_arrays import RuleArray, scenario_arrays
from racs_env.problem.plan import Plan
from racs_env.problem.scenario import Scenario
from racs_env.problem.schedule import Schedule
from racs_env.recovery.annealer import warm_up
from racs_env.recovery.efforts import SearchRecovery
from racs_env.rules import first_stage_cost
from racs_env.support import checks
from racs_env.support.budget import Budget


class RacsRecoveryEnv(CargoEnv):
    """`RACSRecovery-v0`. Two steps: the schedule, and then, with demand revealed, the flights that are really flown.

    **Observation.** As in `RacsEnv`, and `schedule`, the first step's action as it was played. These show the
    revealed scenario, and are 0 until then:

    - `partner_factor`, by partner flight, if the network has any.
    - With `show_disruptions`: `closed`, by entry of the action, is 1 if a closure forbids that flight, which also frees
      it from a lock. `extra_stays` is like `stays`, for the scenario's own.

    **Action.** At both steps, a bit for each of `flights`. To change nothing, repeat `obs["schedule"]`. The
    second is repaired to meet the scenario's disruptions too.

    **Reward.** Minus the first-stage cost, and then the value of the second step's flights once the env has loaded
    them. The two add up to the profit, in USD. The second step terminates the episode.

    **Info.** `schedule`, `scenario` and `repaired` after the first step; all of `RacsEnv`'s after the second.

    Args:
        instance: As in `CargoEnv`.
        loading: The effort for loading: `none` (the quickest), `fast`, `thorough`, `polished` or some iterations.
        show_disruptions: By default, they are shown if a scenario that the env can draw has closures or stays. A demand
            model of your own is tried on 200 draws.
        **options: Those of `CargoEnv`.

    Raises:
        InputError: If an option or an action is malformed.
    """

    def __init__(
        self,
        instance: Source = DEFAULT_INSTANCE,
        loading: str | int = "fast",
        *,
        show_disruptions: bool | None = None,
        **options: Any,
    ) -> None:
        super().__init__(instance, **options)
        self.loader = SearchRecovery(loading, keep_flights=True)
        if show_disruptions is None:
            show_disruptions = self._market.draws_disruptions()
        self._shows_disruptions = checks.flag(show_disruptions, "show_disruptions")
        revealed = {name: array.space() for name, array in self._scenario_arrays().items()}
        schedule = spaces.MultiBinary(len(self.flights))
        self._set_observation_space({**item_spaces(self._market.bookings), **revealed, "schedule": schedule})

    def step(self, action: Action) -> Step:
        flights, repaired = self._flyable(action, self.scenario)
        if self.scenario is not None:
            info = self._settle(self.schedule, [self._loaded(flights, self.scenario)])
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
        revealed = {name: array.observed() for name, array in self._scenario_arrays().items()}
        return {**by_item, **revealed, "schedule": self.encode(self._schedule)}

    def _scenario_arrays(self) -> dict[str, RuleArray]:
        return scenario_arrays(self.network, self.scenario, disruptions=self._shows_disruptions)

    def _loaded(self, flights: Schedule, scenario: Scenario) -> Plan:
        """The flights need not be a schedule, since a closure may have cancelled a locked one."""
        load = partial(self.loader.recover_arcs, self._market.bookings, self.network.spacetime.sorted_arcs_of(flights))
        if self.loader.effort in ("none", "fast"):
            return load(scenario)
        warm_up()
        budget = Budget()
        return budget.map(partial(load, stop=budget.stop), [scenario])[0]  # in a thread, so that Ctrl-C gets through
