"""RACS-v0: commit to a schedule, and see what it earns."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces

from racs_env.demand.forecasts import Forecast
from racs_env.demand.sources import Source
from racs_env.envs.base import DEFAULT_INSTANCE, Action, CargoEnv, Info, Observation, Step
from racs_env.envs.rule_arrays import network_arrays
from racs_env.problem.bookings import Bookings
from racs_env.problem.scenario import AMOUNTS, Scenario
from racs_env.recovery.efforts import Recovery, as_recovery, recover_all
from racs_env.support import checks

_REVEALED = (*AMOUNTS, "mandatory")
_BY_ITEM = ("origin", "destination", "ready_h", "due_h", *(f"forecast_{name}" for name in Forecast._fields), *_REVEALED)


class RacsEnv(CargoEnv):
    """`RACS-v0`. One step: the agent schedules, demand is revealed, and the env recovers.

    **Observation.** A flat dict of `float32` arrays. Those of the first three points have an entry for each item.

    - `origin`, `destination`: positions in `network.airports`. `ready_h`, `due_h`: the window, rounded to the grid.
    - `forecast_weight_kg`, `forecast_weight_sd_kg`, `forecast_volume_m3`, `forecast_income_usd`: means and a
      standard deviation, with no-shows as 0. `forecast_shows`, `forecast_mandatory`: probabilities.
    - `weight_kg`, `volume_m3`, `income_usd`, `mandatory`: the revealed demand, and 0 until then.
    - `late_crew_factor`, `revealed`: one number each, and 0 until then.

    The others are there only if the network has their rule:

    - By partner flight: `partner_origin`, `partner_destination`, `partner_departure_h` and `partner_arrival_h`, as for
      an item; and `partner_weight_kg`, `partner_volume_m3` and `partner_usd_kg`, before any scenario's factor.
    - By entry of the action: `locked`; and `flight_number`, which is equal for the flights that share one.
    - `stays`: how many aircraft must be on the ground, by type, then airport, then tick from 0 to `network.ticks`.

    **Action.** A bit for each of `flights`. `encode` makes one from a `Schedule`. An unflyable one is repaired.
    Where the network repeats, `flights` also has those that end in the next round.

    **Reward.** The recovered plan's value less the first-stage cost, in USD. The step terminates the episode.

    **Info.** `schedule` as it was played, `repaired`, `scenario`, `plan`, `breakdown` and `missed_mandatory`. Also
    `scenarios` and `plans`, of which `scenario` and `plan` are the first.

    Args:
        instance: As in `CargoEnv`.
        recovery: `none`, `fast`, `thorough`, `polished`, a number of iterations, or any `Recovery` object.
        scenarios_per_step: How many scenarios to draw. Reward, breakdown and observation are their means.
        jobs: How many cores their recovery may use; all by default. The results do not depend on it.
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
        self._set_observation_space(item_spaces(self._market.bookings))

    def step(self, action: Action) -> Step:
        self._schedule, repaired = self._flyable(action)
        self._revealed = self._draw_demand(self.scenarios_per_step)
        info = self._recover()
        info["repaired"] = repaired
        return self._observe(), info["breakdown"]["profit"], True, False, info

    def _observe(self) -> Observation:
        return observe_items(self._market.bookings, self._shown_forecast(), self._revealed)

    def _recover(self) -> Info:
        schedule = self.schedule
        plans = recover_all(self._market.bookings, schedule, self._revealed, self.recovery, jobs=self.jobs)
        return self._settle(schedule, plans)


def item_spaces(bookings: Bookings) -> dict[str, spaces.Space]:
    network = bookings.network
    most = dict.fromkeys(_BY_ITEM, 2 * checks.LARGEST)
    most |= dict.fromkeys(("origin", "destination"), len(network.airports) - 1)
    most |= dict.fromkeys(("ready_h", "due_h"), max(network.horizon_h, network.ticks * network.step_h))
    if network.repeats:
        most["due_h"] *= 2
    most |= dict.fromkeys(("forecast_shows", "forecast_mandatory", "mandatory"), 1)

    def box(high: float, size: int) -> spaces.Box:
        return spaces.Box(np.float32(0), np.float32(high), (size,), np.float32)

    by_item = {name: box(high, len(bookings.items)) for name, high in most.items()}
    rules = {name: array.space() for name, array in network_arrays(network).items()}
    return {**by_item, **rules, "late_crew_factor": box(2 * checks.LARGEST, 1), "revealed": box(1, 1)}


def observe_items(bookings: Bookings, forecast: Forecast, revealed: Sequence[Scenario]) -> Observation:
    """The bookings with their rules and their forecast, and the mean of the `revealed` scenarios, or zeros."""
    origin, destination, ready, due = bookings.windows
    step_h = bookings.network.step_h
    table = np.zeros((len(_BY_ITEM), len(bookings.items)))
    table[: -len(_REVEALED)] = origin, destination, ready * step_h, due * step_h, *forecast
    share = 1 / max(len(revealed), 1)
    for scenario in revealed:
        seen = scenario.weight_kg, scenario.volume_m3, scenario.income_usd, bookings.must_carry(scenario)
        table[-len(_REVEALED) :] += share * np.array(seen, dtype=np.float64)
    observation = dict(zip(_BY_ITEM, table.astype(np.float32), strict=True))
    observation["late_crew_factor"] = np.array([share * sum(each.late_crew_factor for each in revealed)], np.float32)
    observation["revealed"] = np.array([len(revealed) > 0], np.float32)
    return observation | {name: array.observed() for name, array in network_arrays(bookings.network).items()}
