"""A small action for the day-by-day envs: steer the `forecast` controller, and let it do the routing."""

from dataclasses import replace
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from racs_env.envs.base import Info, Observation, Step
from racs_env.envs.rolling_env import RacsRollingEnv, lanes_of
from racs_env.problem.plan import Plan
from racs_env.problem.scenario import AMOUNTS
from racs_env.rolling import State, replan
from racs_env.rolling.lookahead import checked_effort
from racs_env.support import checks
from racs_env.support.errors import InputError

_SHOWN = (
    *("time", "late_crew_factor", "aircraft_airport", "aircraft_free", "crews", "next_crews"),
    *("waiting", "waiting_income", "urgent", "under_way", "next", "next_income", "later", "later_income"),
    *("closed", "staying", "partner_room"),  # where the env has them
)


class LaneFactors(gymnasium.Wrapper, gymnasium.utils.RecordConstructorArgs):
    """Wraps `RACSRolling-v1`. The agent scales each lane's forecast, and the `forecast` controller plans for that.

    **Observation.** The env's, without the arrays by item and by entry of the action. So it has the same size for any
    number of items and days.

    **Action.** A number a from −1 to 1 for each lane, by origin and then by destination. The expected weight, volume
    and income of the lane's unrevealed items are multiplied by `most`^a. All zeros play `forecast` itself.

    **Reward** and **info** are the env's.

    Args:
        env: A `RACSRolling-v1` or `-v0`, which play alike behind it.
        most: The largest factor, and the inverse of the smallest.
        effort: Of each period's plan, as in `racs_env.rolling.replan`.

    Raises:
        InputError: If the env is another, or an option or an action is malformed.
    """

    def __init__(self, env: gymnasium.Env, most: float = 4, effort: str | int | None = None) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self, most=most, effort=effort)
        gymnasium.Wrapper.__init__(self, env)
        airports = len(checks.typed(RacsRollingEnv, getattr(env, "unwrapped", env), "env").network.airports)
        self.most = checks.number(most, "most", positive=True)
        self.effort = checked_effort(effort)
        self._lanes = airports * (airports - 1)
        self.action_space = spaces.Box(-1, 1, (self._lanes,), np.float32)
        self.observation_space = spaces.Dict(_summary(env.observation_space.spaces))  # type: ignore[attr-defined]

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Observation, Info]:
        observation, info = self.env.reset(seed=seed, options=options)
        return _summary(observation), info

    def step(self, action: Any) -> Step:
        core = checks.typed(RacsRollingEnv, self.unwrapped, "env")
        core._require_running()
        observation, reward, terminated, truncated, info = self.env.step(self.decision(core.state, action))
        return _summary(observation), float(reward), terminated, truncated, info

    def decision(self, state: State, action: Any) -> Plan:
        """What the controller makes of an action. Entries beyond ±1 count as ±1."""
        powers = np.asarray(action)
        if powers.shape != (self._lanes,) or powers.dtype.kind not in "iuf" or np.isnan(powers).any():
            raise InputError(f"an action must be {self._lanes} numbers from −1 to 1, not {action!r}")
        origin, destination, *_ = state.bookings.windows
        lanes = lanes_of(origin, destination, len(state.network.airports))
        factor = self.most ** powers.astype(float).clip(-1, 1)[lanes]
        mean = state.belief.mean()
        scaled: dict[str, Any] = {name: factor * getattr(mean, name) for name in AMOUNTS}
        return replan(state, replace(mean, **scaled), self.effort, state.belief.chance_mandatory)


def _summary(observation: Observation) -> Observation:
    return {name: observation[name] for name in _SHOWN if name in observation}
