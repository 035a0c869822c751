"""RACSSequential-v0: build the schedule one departure at a time."""

from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from racs_env.demand.forecasts import Forecast
from racs_env.demand.sources import Source
from racs_env.envs.base import DEFAULT_INSTANCE, Observation, Step
from racs_env.envs.dispatching import Dispatcher
from racs_env.envs.dispatching.chart import cargo_paths, next_arcs
from racs_env.envs.dispatching.rows import WAIT
from racs_env.envs.sequential import SequentialEnv
from racs_env.problem.bookings import Bookings
from racs_env.problem.spacetime import Floats, Ints
from racs_env.recovery.efforts import Recovery

_ONLY_ROW = np.zeros(1, dtype=np.int64)


class RacsSequentialEnv(SequentialEnv):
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
    - By airport, on a network that has their rule: `partner_room`, `locked`, `locked_in`, `stay_in`, `number_paid` and
      `number_paid_in`. `docs/envs.md` defines them.

    **Action.** 0 waits one step of the grid, and 1 + j flies to airport j now. `action_masks()` allows exactly the
    actions after which the schedule can still be completed, so every flyable schedule can be built, and no other.
    A masked action is replaced by the first that is allowed, and sets `info["repaired"]`.

    **Reward.** The profit in USD, at the last step, which terminates the episode.

    **Info.** `repaired`; and all of `RacsEnv`'s at the last step.

    Args:
        instance: As in `CargoEnv`.
        recovery: As in `RacsEnv`.
        dense: Pay each flight its forecast margin at once, and the rest at the last step. The return is the same.
        **options: The others of `RacsEnv` and `CargoEnv`.

    Raises:
        InputError: If an option or an action is malformed, or the network `repeats`.
    """

    _id = "RACSSequential-v0"

    def __init__(
        self,
        instance: Source = DEFAULT_INSTANCE,
        recovery: str | int | Recovery = "fast",
        *,
        dense: bool = False,
        **options: Any,
    ) -> None:
        super().__init__(instance, recovery, dense, **options)
        self._dispatcher = Dispatcher(self.network, items=0, count=1)
        self._begin()
        boxes = {name: spaces.Box(-1, 1, seen.shape, np.float32) for name, seen in self._observe().items()}
        self._set_observation_space(boxes)

    def step(self, action: Any) -> Step:
        self._require_running()
        action = self._checked(action)
        allowed = self._dispatcher.allowed[0]
        repaired = not allowed[action]
        if repaired:
            self._require_repairing(action)
            action = int(allowed.argmax())
        margin = 0.0
        if action != WAIT:
            arc = self._dispatcher.departures(0)[action]
            margin = self._backlog.carry(arc) - float(self._dispatcher.number_usd(0, arc))
        _, (finished,) = self._dispatcher.act(_ONLY_ROW, np.array([action]))
        if not finished:
            reward = margin if self.dense else 0.0
            self._advanced_usd += reward
            return self._observe(), reward, False, False, {"repaired": repaired}
        self._revealed = self._draw_demand(self.scenarios_per_step)
        info = self._recover()
        info["repaired"] = repaired
        return self._observe(), info["breakdown"]["profit"] - self._advanced_usd, True, False, info

    def _begin(self) -> None:
        self._dispatcher.restart(_ONLY_ROW)
        self._advanced_usd = 0.0
        self._backlog = Backlog(self._market.bookings, self._shown_forecast())

    def _observe(self) -> Observation:
        grid = self.network.spacetime
        rows = self._dispatcher.rows
        kind, here, now = self._dispatcher.turn(0)
        fleet = rows.aircraft[0]
        others = fleet[np.arange(len(fleet)) != rows.episodes[0]["current"]]
        others_free = np.ones(grid.airports)
        np.minimum.at(others_free, others["airport"], (others["free"] - now) / grid.ticks)
        waiting, waiting_usd, coming = self._backlog.waiting(kind, now)
        seen = {
            "action_mask": self._dispatcher.allowed[0],
            "time": [now / grid.ticks],
            "aircraft_type": np.arange(len(grid.start)) == kind,
            "airport": np.arange(grid.airports) == here,
            "others": np.bincount(others["airport"], minlength=grid.airports) / max(len(fleet), 1),
            "others_free": others_free,
            **self._by_destination(kind, here, now),
            "waiting": np.tanh(waiting),
            "waiting_income": np.tanh(waiting_usd / self._backlog.full_load_usd),
            "coming": np.tanh(coming),
            **{name: by_row[0] for name, by_row in self._dispatcher.observe_rules().items()},
        }
        return {name: np.array(values, dtype=np.float32) for name, values in seen.items()}

    def _by_destination(self, kind: int, here: int, now: int) -> dict[str, Floats]:
        """Each leg is appraised for when this aircraft could first fly it: now, or straight after one flight."""
        grid = self.network.spacetime
        from_here = grid.leg_origin == here
        to = grid.leg_destination[from_here]
        ticks = grid.service_ticks[kind, from_here]
        arrival = np.full(grid.airports, grid.ticks)
        arrival[to] = np.minimum(now + ticks, grid.ticks)
        arcs = next_arcs(self.network)[kind, np.arange(len(from_here)), arrival[grid.leg_origin]]
        arcs[from_here] = self._dispatcher.departures(0)[1 + to]
        margin_usd, load, _ = self._backlog.appraise(arcs, kind)
        margin_usd -= (arcs >= 0) * self._dispatcher.number_usd(0, arcs)
        margin = np.tanh(margin_usd / self._backlog.full_load_usd)

        seen = {name: np.zeros(grid.airports) for name in ("margin", "load", "duration", "onward_margin")}
        seen["margin"][to] = margin[from_here]
        seen["load"][to] = load[from_here]
        seen["duration"][to] = ticks / (grid.ticks + 1)
        np.maximum.at(seen["onward_margin"], grid.leg_origin[~from_here], margin[~from_here])
        return seen


class Appraisal(NamedTuple):
    """By leg: what one flight would earn before paying for its number, and how full it is. `taken` is by entry."""

    margin_usd: Floats
    load: Floats
    taken: Floats


class Backlog:
    """An estimate of the forecast cargo that still waits on each leg, for the observation and the dense reward.

    Items are divisible, and have their mean size. One that has no direct leg waits on every leg of its fastest path,
    with its income split by time. An entry is an item on a leg. Each leg's entries are together, the best-paying first.
    """

    def __init__(self, bookings: Bookings, forecast: Forecast) -> None:
        self.grid = grid = bookings.network.spacetime
        origin, destination, ready, due = bookings.windows
        path = cargo_paths(bookings.network)[origin, destination]
        ticks = np.where(path >= 0, grid.leg_ticks[path], 0)
        before = ticks.cumsum(axis=1) - ticks
        whole = ticks.sum(axis=1, keepdims=True)
        item, hop = np.nonzero((path >= 0) & (forecast.weight_kg > 0)[:, None])
        usd_kg = forecast.income_usd[item] / forecast.weight_kg[item] * ticks[item, hop] / whole[item, 0]
        order = np.lexsort((-usd_kg, path[item, hop]))
        item = item[order]
        hop = hop[order]
        self.usd_kg = usd_kg[order]

        self.leg = path[item, hop]
        self.legs = len(grid.leg_ticks)
        self.fee_usd_kg = grid.transfer_usd_kg[grid.leg_origin[self.leg]] * (hop > 0)
        self.first_tick = ready[item] + before[item, hop]
        self.last_tick = due[item] - (whole - before)[item, hop]
        self.weight_kg = forecast.weight_kg[item]
        # By type: the share of an aircraft that an entry fills.
        payload_kg = np.where(grid.payload_kg > 0, grid.payload_kg, grid.weight_kg[:, None])[:, self.leg]
        self.size = np.maximum(self.weight_kg / payload_kg, forecast.volume_m3[item] / grid.volume_m3[:, None])
        self.left = np.ones(len(item))
        self.full_load_usd = float(self.usd_kg.mean() * grid.weight_kg.max()) if self.usd_kg.any() else 1.0
        self._leg_starts = np.searchsorted(self.leg, self.leg)

    def waiting(self, kind: int, tick: int) -> tuple[Floats, Floats, Floats]:
        """By leg: the loads that could leave at `tick`, what they would pay, and the loads that are ready later."""
        alive = self.left * (np.maximum(self.first_tick, tick) <= self.last_tick)
        now = alive * (self.first_tick <= tick)
        size = self.size[kind]
        return (
            self._by_leg(now * size),
            self._by_leg(now * self.weight_kg * self.usd_kg),
            self._by_leg((alive - now) * size),
        )

    def appraise(self, arcs: Ints, kind: int) -> Appraisal:
        """Fill one flight of each leg, `arcs[leg]`, with the best that is in time. An arc of −1 is no flight."""
        grid = self.grid
        exists = arcs >= 0
        tick = grid.departure[arcs][self.leg]
        usd_kg = self.usd_kg - self.fee_usd_kg - grid.variable_usd_kg[arcs][self.leg]
        offered = self.left * (exists[self.leg] & (self.first_tick <= tick) & (tick <= self.last_tick) & (usd_kg > 0))
        size = self.size[kind]
        ahead = (offered * size).cumsum() - offered * size
        taken = np.minimum(offered, np.maximum(1 - ahead + ahead[self._leg_starts], 0) / size)
        costs = exists * (grid.fixed_usd[arcs] + grid.crew_usd[arcs])
        return Appraisal(self._by_leg(taken * self.weight_kg * usd_kg) - costs, self._by_leg(taken * size), taken)

    def carry(self, arc: int) -> float:
        """Take a flight's load off its leg, and return its margin."""
        leg = self.grid.leg[arc]
        appraisal = self.appraise(np.where(np.arange(self.legs) == leg, arc, -1), self.grid.kind[arc])
        self.left = self.left - appraisal.taken
        return float(appraisal.margin_usd[leg])

    def _by_leg(self, by_entry: Floats) -> Floats:
        return np.bincount(self.leg, by_entry, self.legs).astype(float)
