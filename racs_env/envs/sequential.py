"""RACSSequential-v0: build the schedule one departure at a time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from racs_env.demand.sources import Source
from racs_env.envs.backlog import Backlog
from racs_env.envs.base import DEFAULT_INSTANCE, Step
from racs_env.envs.departure_env import DepartureEnv
from racs_env.envs.dispatching import Dispatcher
from racs_env.envs.dispatching.chart import next_arcs
from racs_env.envs.dispatching.rows import WAIT
from racs_env.envs.observation import Observation
from racs_env.envs.shown import noting_shown
from racs_env.problem.scenario import Scenario
from racs_env.problem.schedule import Schedule
from racs_env.problem.spacetime import Ints
from racs_env.recovery.efforts import Recovery
from racs_env.support import checks
from racs_env.support.errors import UnflyableError

_ONLY_ROW = np.zeros(1, dtype=np.int64)


class RacsSequentialEnv(DepartureEnv):
    """`RACSSequential-v0`. The aircraft that is free first leaves or waits, until none can leave.

    Then demand is revealed and the env recovers, as `RacsEnv` does.

    **Observation.** A flat dict of `float32` arrays between −1 and 1. Their sizes depend on the network, not on the
    items. Loads are in aircraft, and money is in the income of a mean full load; both go through tanh.

    - `action_mask`; `time`, the share of the horizon that has passed.
    - `aircraft_type` and `airport`, one-hot, of the aircraft to decide for.
    - By airport: `others`, the share of the fleet that is there or bound there, and `others_free`, the share
      of the horizon until the first of them is free.
    - By destination: `margin` and `load` of a flight there now, its `duration`, and `onward_margin`, that of
      the best flight from there.
    - By leg: `waiting` and `waiting_income`, the forecast cargo that could leave now and that no flight has
      taken yet, and `coming`, that which is ready later.

    **Action.** 0 waits one step of the grid, and 1 + j flies to airport j now. `action_masks()` allows exactly those
    after which the schedule can still be completed, so every flyable schedule can be built, and no other.
    A masked action is replaced by the first that is allowed, and sets `info["repaired"]`.

    **Reward.** The profit in USD, at the last step, which terminates the episode.

    **Info.** `repaired`; and all of `RacsEnv`'s at the last step.

    Args:
        instance: As in `CargoEnv`.
        recovery: As in `RacsEnv`.
        dense: Pay each flight its forecast margin at once, and the rest at the last step. The return is the same.
        **options: The others of `RacsEnv` and `CargoEnv`.

    Raises:
        InputError: If an option or an action is malformed.
    """

    def __init__(
        self,
        instance: Source = DEFAULT_INSTANCE,
        recovery: str | int | Recovery = "fast",
        *,
        dense: bool = False,
        **options: Any,
    ) -> None:
        super().__init__(instance, recovery, **options)
        self.dense = checks.flag(dense, "dense")
        self._dispatcher = Dispatcher(self.network, items=0, count=1)
        self._begin()
        self.action_space = spaces.Discrete(len(self.action_masks()))
        boxes = {name: spaces.Box(-1, 1, seen.shape, np.float32) for name, seen in self._observe().items()}
        self.observation_space = noting_shown(spaces.Dict({**boxes}), self._market)

    def action_masks(self) -> NDArray[np.bool_]:
        """By action: is it allowed now? At least one is."""
        return self._dispatcher.allowed[0].copy()

    def step(self, action: Any) -> Step:
        self._require_running()
        allowed = self._dispatcher.allowed[0]
        action = self._checked(action)
        reward = 0.0
        repaired = not allowed[action]
        if repaired:
            if self.on_unflyable == "raise":
                raise UnflyableError(f"action {action} is masked; allowed: {np.flatnonzero(allowed).tolist()}")
            action = int(allowed.argmax())
        if action != WAIT:
            margin = self._backlog.carry(self._departures()[action])
            reward = margin if self.dense else 0.0
        _, (finished,) = self._dispatcher.act(_ONLY_ROW, np.array([action]))
        if not finished:
            self._advanced_usd += reward
            return self._observe(), reward, False, False, {"repaired": repaired}
        self._schedule = Schedule(self.network.spacetime.flights_of(self._dispatcher.arcs(0)))
        info = self._recover(self._reveal(self.scenarios_per_step))
        info["repaired"] = repaired
        return self._observe(), info["breakdown"]["profit"] - self._advanced_usd, True, False, info

    def render(self) -> Any:
        self._schedule = Schedule(self.network.spacetime.flights_of(self._dispatcher.arcs(0)))
        return super().render()

    def _departures(self) -> Ints:
        return self._dispatcher.departures(0)

    def _begin(self) -> None:
        self._dispatcher.restart(_ONLY_ROW)
        self._advanced_usd = 0.0
        self._backlog = Backlog(self._market.bookings, self._forecast())

    def _observe(self, revealed: Sequence[Scenario] = ()) -> Observation:
        grid = self.network.spacetime
        allowed = self._dispatcher.allowed[0]
        fleet = self._dispatcher.rows.aircraft[0]
        backlog = self._backlog
        kind, here, now = self._dispatcher.turn(0)
        from_here = grid.leg_origin == here
        ticks = grid.lane_ticks[kind]
        # Each leg is appraised for when this aircraft could first fly it: now, or straight after one flight.
        arrival = np.full(grid.airports, grid.ticks)
        arrival[grid.leg_destination[from_here]] = np.minimum(now + ticks[from_here], grid.ticks)
        onward = next_arcs(self.network)[kind, np.arange(len(from_here)), arrival[grid.leg_origin]]
        direct = self._departures()[1 + grid.leg_destination]
        margin, load, _ = backlog.appraise(np.where(from_here, direct, onward), kind)
        margin = np.tanh(margin / backlog.full_load_usd)

        by_destination = np.zeros((4, grid.airports))
        by_destination[:3, grid.leg_destination[from_here]] = np.array([margin, load, ticks / (grid.ticks + 1)])[
            :, from_here
        ]
        np.maximum.at(by_destination[3], grid.leg_origin[~from_here], margin[~from_here])
        others = fleet[np.arange(len(fleet)) != self._dispatcher.rows.episodes[0]["current"]]
        others_free = np.ones(grid.airports)
        np.minimum.at(others_free, others["airport"], (others["free"] - now) / grid.ticks)
        waiting, waiting_usd, coming = backlog.waiting(kind, now)
        seen = {
            "action_mask": allowed,
            "time": [now / grid.ticks],
            "aircraft_type": np.arange(len(grid.start)) == kind,
            "airport": np.arange(grid.airports) == here,
            "others": np.bincount(others["airport"], minlength=grid.airports) / max(len(fleet), 1),
            "others_free": others_free,
            **dict(zip(("margin", "load", "duration", "onward_margin"), by_destination, strict=True)),
            "waiting": np.tanh(waiting),
            "waiting_income": np.tanh(waiting_usd / backlog.full_load_usd),
            "coming": np.tanh(coming),
        }
        return {name: np.array(values, dtype=np.float32) for name, values in seen.items()}
