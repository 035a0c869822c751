"""RACSSequential-v1: the same decisions as in version 0, shown flight by flight, with their risk."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from typing import Any, NamedTuple, Self

import numpy as np
from gymnasium import spaces
from gymnasium.envs.registration import EnvSpec
from numpy.typing import ArrayLike, NDArray

from racs_env.demand.forecasts import Forecast, ForecastWithRisk
from racs_env.demand.sources import Source
from racs_env.demand.stacking import foresee_each, sample_each
from racs_env.envs.base import DEFAULT_INSTANCE, Info, Step
from racs_env.envs.departure_env import DepartureEnv
from racs_env.envs.dispatching import CONTEXT, FEATURES, FIGURES, LIMIT, Dispatcher, can_stow, stow
from racs_env.envs.market import reset_each
from racs_env.envs.observation import Observation
from racs_env.envs.shown import noting_shown
from racs_env.envs.specs import demand_from_json, instance_from_json, jsonable
from racs_env.problem.plan import Plan
from racs_env.problem.scenario import Scenario
from racs_env.problem.schedule import Schedule
from racs_env.problem.spacetime import Floats, Ints
from racs_env.recovery.efforts import Recovery, SearchRecovery
from racs_env.support import checks
from racs_env.support.budget import Budget
from racs_env.support.errors import InputError, UnflyableError

INFO = ("repaired", *FIGURES)
_PROFIT = INFO.index("profit")
_LOADING = SearchRecovery("none")


class RacsSequentialV1Env(DepartureEnv):
    """`RACSSequential-v1`. The aircraft that is free first leaves or waits, until none can leave.

    Then demand is revealed and the env recovers. For the same seed and actions, the return is version 0's.

    **Observation.** A dict of `float32` arrays, for A airports. No feature's meaning or scale depends on the numbers
    of airports, types, days or items, so a model that treats the rows alike can play any instance.

    - `action_mask`, (1 + A).
    - `flights`, (1 + A, F): the `features` of each action's flight. Those of a masked action are 0.
    - `onward`, (A, A, F): those of the first flight from j to k that this aircraft could take, if it went to j now. For
      its own airport, that is after waiting one step.
    - `airport`, (A): one-hot, where the aircraft is.
    - `context`: the `context_features`.

    `docs/sequential.md` defines each feature. The last observation of an episode shows nothing but the mask.

    **Action.** 0 waits one step of the grid, and 1 + j flies to airport j now. The mask allows exactly those after
    which the schedule can still be completed. A masked action is replaced by the first that is allowed.

    **Reward.** The profit in USD, at the last step, which terminates the episode.

    **Info.** The same floats at every step and reset: `repaired`, the figures of a `Breakdown`, and the number
    `missed_mandatory`. All but the first are 0 until the last step. The objects are attributes: `schedule`, `scenario`
    and `plan`.

    Args:
        instance: As in `CargoEnv`, or what `Instance.to_dict` gives.
        recovery: As in `RacsEnv`.
        dense: Pay each flight its forecast margin at once, and the rest at the last step. The return is the same.
        demand: As in `CargoEnv`, or a dict of `Uncertainty`'s fields.
        **options: The others of `RacsEnv` and `CargoEnv`.

    Raises:
        InputError: If an option or an action is malformed.
    """

    features = FEATURES
    context_features = CONTEXT

    def __init__(
        self,
        instance: Source | Mapping[str, Any] = DEFAULT_INSTANCE,
        recovery: str | int | Recovery = "fast",
        *,
        dense: bool = False,
        demand: Any = None,
        **options: Any,
    ) -> None:
        super().__init__(instance_from_json(instance), recovery, demand=demand_from_json(demand), **options)
        self.dense = checks.flag(dense, "dense")
        self._board = Dispatcher(self.network, len(self._market.bookings.items), 1)
        self._row = 0
        self._revealed: Scenario | None = None
        self.action_space = spaces.Discrete(1 + len(self.network.airports))
        self.observation_space = noting_shown(spaces.Dict(), self._market)
        for name, seen in self._board.nothing_to_see().items():
            low, high = (0, 1) if name in ("action_mask", "airport") else (-LIMIT, LIMIT)
            self.observation_space[name] = spaces.Box(low, high, seen.shape, np.float32)
        self._begin()

    @property
    def unit_usd(self) -> float:
        """What a 1 of money stands for in this episode's features: the income of a mean full load."""
        return float(self._board.rows.episodes["unit_usd"][self._row])

    @property
    def schedule(self) -> Schedule:
        """This episode's flights so far."""
        return Schedule(self.network.spacetime.flights_of(self._board.arcs(self._row)))

    @property
    def scenario(self) -> Scenario | None:
        """The demand, once the episode is over."""
        return self._revealed

    @property
    def plan(self) -> Plan | None:
        """Its recovery."""
        if self._plan is None and self._revealed is not None:  # `stow` keeps no plan, and this finds the same one
            self._plan = _LOADING(self._market.bookings, self.schedule, self._revealed)
        return self._plan

    def action_masks(self) -> NDArray[np.bool_]:
        """By action: is it allowed now? At least one is."""
        return self._board.allowed[self._row].copy()

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Observation, Info]:
        observation, _ = super().reset(seed=seed, options=options)
        return observation, dict.fromkeys(INFO, 0.0)

    def step(self, action: Any) -> Step:
        self._require_running()
        rows = len(self._board.allowed)
        row = self._row  # a vector env's has a board with other rows
        rewards, over, info = play([self] * rows, np.array([row]), np.full(rows, self._checked(action)))
        figures = dict(zip(INFO, info[:, row].tolist(), strict=True))
        return self._observe(), float(rewards[row]), bool(over[row]), False, figures

    def render(self) -> Any:
        self._schedule, self._plan = self.schedule, self.plan
        return super().render()

    def on_one_board(self, count: int) -> list[Self]:
        """Copies of a new env that share its network and one board, for a vector env."""
        board = Dispatcher(self.network, len(self._market.bookings.items), count)
        copies = []
        for row in range(count):
            env = copy(self)
            copies.append(env)
            env._board = board
            env._row = row
            env._market = copy(self._market)
        return copies

    def _kept_spec(self, spec: EnvSpec) -> EnvSpec:
        return jsonable(spec)

    def _departures(self) -> Ints:
        return self._board.departures(self._row)

    def _begin(self) -> None:
        begin([self])

    def _observe(self, revealed: Sequence[Scenario] = ()) -> Observation:
        return {name: seen[self._row] for name, seen in self._board.observe().items()}

    def _recovered_figures(self, scenarios: Sequence[Scenario]) -> list[float]:
        self._schedule = self.schedule
        info = self._recover(scenarios)
        return [*info["breakdown"].values(), len(info["missed_mandatory"])]


# The rest is for one env, or for several that share a board.
Envs = Sequence[RacsSequentialV1Env]
Threads = Callable[[], Budget | None]


class Played(NamedTuple):
    """By env; `info` is by INFO first."""

    rewards: Floats
    over: NDArray[np.bool_]
    info: Floats


def restart(envs: Envs) -> None:
    """What a `reset` without arguments does to each."""
    reset_each([env._market for env in envs], [env.np_random for env in envs])
    for env in envs:
        env._running = True
        env._pinned = None
    begin(envs)


def begin(envs: Envs) -> None:
    """Put their bookings on the board."""
    by_forecast = defaultdict[int, list[RacsSequentialV1Env]](list)
    for env in envs:
        by_forecast[id(env.forecast)].append(env)
    for alike in by_forecast.values():
        _begin_with(alike[0].forecast, alike)


def _begin_with(given: str | Forecast, envs: Envs) -> None:
    which = np.array([env._row for env in envs])
    if isinstance(given, Forecast) and len(given.weight_kg) != (items := len(envs[0]._market.bookings.items)):
        raise InputError(f"the forecast has {len(given.weight_kg)} items, but the bookings have {items}")
    own = (given, given.risk) if isinstance(given, ForecastWithRisk) else None
    forecast, risk = own or foresee_each([env._shown_demand() for env in envs])
    forecast = given if isinstance(given, Forecast) else forecast
    envs[0]._board.begin(which, [env._market.bookings for env in envs], forecast, risk)
    for env in envs:
        env._revealed = env._plan = None


def play(envs: Envs, which: Ints, actions: Ints, threads: Threads = lambda: None) -> Played:
    """One step of the envs `which`, of all on the board. They recover in the `threads`, if there are any."""
    board = envs[0]._board
    info = np.zeros((len(INFO), len(envs)))
    masked = which[~board.allowed[which, actions[which]]]
    if masked.size:
        for row in masked.tolist():
            if envs[row].on_unflyable == "raise":
                allowed = np.flatnonzero(board.allowed[row]).tolist()
                raise UnflyableError(f"action {actions[row]} is masked; allowed: {allowed}")
        actions[masked] = board.allowed[masked].argmax(axis=1)
        info[0, masked] = 1
    advances, over = board.act(which, actions)
    finishing = [envs[row] for row in over.nonzero()[0].tolist()]
    if finishing:
        info.T[over, 1:] = _finish(finishing, threads)
    dense = np.array([env.dense for env in envs])
    return Played(info[_PROFIT] + dense * advances, over, info)


def _finish(envs: Envs, threads: Threads) -> ArrayLike:
    """Reveal their demand and recover. Returns the FIGURES of each."""
    first = envs[0]
    revealed = list[Sequence[Scenario]]()
    if all(env.scenarios_per_step == 1 and env._pinned is None for env in envs):
        revealed += zip(sample_each([env._market.demand for env in envs], [env.np_random for env in envs]), strict=True)
    else:
        revealed += (env._reveal(env.scenarios_per_step) for env in envs)
    for env, scenarios in zip(envs, revealed, strict=True):
        env._running = False
        env._revealed = scenarios[0]
        env._late_crew_factor = scenarios[0].late_crew_factor
    only_loading = all(env.recovery == _LOADING for env in envs)
    if only_loading and all(len(each) == 1 and can_stow(first.network, each[0]) for each in revealed):
        return stow(first._board, np.array([env._row for env in envs]), [each[0] for each in revealed], first.jobs)

    def recover(i: int) -> list[float]:
        return envs[i]._recovered_figures(revealed[i])

    budget = threads()
    return budget.map(recover, range(len(envs))) if budget else [*map(recover, range(len(envs)))]
