"""RACSSequential-v1: the same decisions as in version 0, shown flight by flight, with their risk."""

import os
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import asdict, replace
from typing import Any, Self

import numpy as np
from gymnasium import spaces
from gymnasium.envs.registration import EnvSpec
from numpy.typing import ArrayLike

from racs_env.demand.forecasts import Forecast, ForecastWithRisk, Risk
from racs_env.demand.sources import Source
from racs_env.demand.stacking import foresee_each, sample_each
from racs_env.demand.uncertainty import Uncertainty
from racs_env.envs.base import DEFAULT_INSTANCE, Info, Observation, Step
from racs_env.envs.dispatching import CONTEXT, FEATURES, FIGURES, LIMIT, Dispatcher, can_stow, stow
from racs_env.envs.market import reset_each
from racs_env.envs.sequential import SequentialEnv
from racs_env.problem.instance import Instance
from racs_env.problem.plan import Plan
from racs_env.problem.scenario import Scenario
from racs_env.problem.spacetime import Floats, Ints, Mask
from racs_env.recovery.efforts import Recovery, SearchRecovery
from racs_env.support import checks
from racs_env.support.budget import Budget
from racs_env.support.errors import InputError

INFO = ("repaired", *FIGURES)
_PROFIT = INFO.index("profit")
_LOADING = SearchRecovery("none")


class RacsSequentialV1Env(SequentialEnv):
    """`RACSSequential-v1`. The aircraft that is free first leaves or waits, until none can leave.

    Then demand is revealed and the env recovers. For the same seed and actions, the return is version 0's.

    **Observation.** A dict of `float32` arrays, for A airports. No feature's meaning or scale depends on the numbers
    of airports, types, days or items, so a model that treats the rows alike can play any instance.

    - `action_mask`, (1 + A): 1 where the action is allowed.
    - `flights`, (1 + A, F): the F `features` of each action's flight, or zeros if the action is masked.
    - `onward`, (A, A, F): the features of the first flight from j to k that this aircraft could take, if it went to j
      now. If it is at j already, it first waits one step.
    - `airport`, (A): one-hot, where the aircraft is.
    - `context`: the `context_features`.
    - `partner_room`, `locked`, `locked_in`, `stay_in`, `number_paid` and `number_paid_in`, each (A), on a network that
      has their rule.

    `docs/envs.md` defines each feature. The last observation of an episode shows nothing but the mask.

    **Action.** 0 waits one step of the grid, and 1 + j flies to airport j now. The mask allows exactly the actions
    after which the schedule can still be completed. A masked action is replaced by the first that is allowed.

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
        InputError: If an option or an action is malformed, or the network `repeats`.
    """

    _id = "RACSSequential-v1"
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
        if isinstance(instance, Mapping):
            instance = Instance.from_dict(instance)
        if isinstance(demand, Mapping):
            demand = Uncertainty(**checks.keys(demand, *checks.parameters(Uncertainty)))
        super().__init__(instance, recovery, dense, demand=demand, **options)
        self._dispatcher = Dispatcher(self.network, len(self._market.bookings.items), 1)
        boxes = {}
        for name, seen in self._dispatcher.nothing_to_see().items():
            low, high = (-LIMIT, LIMIT) if name in ("flights", "onward", "context") else (0, 1)
            boxes[name] = spaces.Box(low, high, seen.shape, np.float32)
        self._set_observation_space(boxes)
        self._begin()

    @property
    def spec(self) -> EnvSpec | None:
        """Gymnasium's, with the options as JSON's types, so that Minari can store it."""
        return vars(self).get("spec")

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        if spec is not None:
            spec = replace(spec, kwargs={name: _as_json(option) for name, option in spec.kwargs.items()})
        vars(self)["spec"] = spec

    @property
    def unit_usd(self) -> float:
        """What a 1 of money stands for in this episode's features: the income of a mean full load."""
        return float(self._dispatcher.rows.episodes["unit_usd"][self._row])

    @property
    def plan(self) -> Plan | None:
        """The recovered plan, once the episode is over."""
        if self._plan is None and self.scenario:  # `stow` keeps no plan, and this finds the same one
            self._plan = _LOADING(self._market.bookings, self.schedule, self.scenario)
        return self._plan

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Observation, Info]:
        observation, _ = super().reset(seed=seed, options=options)
        return observation, dict.fromkeys(INFO, 0.0)

    def step(self, action: Any) -> Step:
        self._require_running()
        rows = len(self._dispatcher.allowed)  # more than one, if this env is part of a vector env
        rewards, over, info = play([self] * rows, np.array([self._row]), np.full(rows, self._checked(action)))
        figures = dict(zip(INFO, info[:, self._row].tolist(), strict=True))
        return self._observe(), float(rewards[self._row]), bool(over[self._row]), False, figures

    def _sharing_a_dispatcher(self, count: int) -> list[Self]:
        """Copies of a new env that share its network and one dispatcher, for a vector env."""
        dispatcher = Dispatcher(self.network, len(self._market.bookings.items), count)
        copies = [copy(self) for _ in range(count)]
        for row, env in enumerate(copies):
            env._dispatcher = dispatcher
            env._row = row
            env._market = copy(self._market)
        return copies

    def _begin(self) -> None:
        begin([self])

    def _observe(self) -> Observation:
        return {name: seen[self._row] for name, seen in self._dispatcher.observe().items()}

    def _recovered_figures(self) -> list[float]:
        info = self._recover()
        return [*info["breakdown"].values(), len(info["missed_mandatory"])]


def _as_json(option: Any) -> Any:
    """An option that has no such form, such as a user's function, stays as it is."""
    if isinstance(option, os.PathLike):
        return os.fspath(option)
    if isinstance(option, Instance):
        return option.to_dict()
    if type(option) is Uncertainty:
        return asdict(option)
    if type(option) is SearchRecovery and not option.keep_flights:
        return _as_json(option.effort)
    return option.item() if isinstance(option, np.generic) else option


# The rest is for one env, or for several that share a dispatcher.
Envs = Sequence[RacsSequentialV1Env]
Threads = Callable[[], Budget | None]


def restart(envs: Envs) -> None:
    """What a `reset` without arguments does to each."""
    reset_each([env._market for env in envs], [env.np_random for env in envs])
    for env in envs:
        env._running = True
        env._pinned = None
    begin(envs)


def begin(envs: Envs) -> None:
    """Give their bookings to the dispatcher."""
    by_forecast = defaultdict[int, list[RacsSequentialV1Env]](list)
    for env in envs:
        by_forecast[id(env.forecast)].append(env)
        env._revealed = ()
        env._plan = None
    for alike in by_forecast.values():
        rows = np.array([env._row for env in alike])
        envs[0]._dispatcher.begin(rows, [env._market.bookings for env in alike], *_foreseen(alike))


def _foreseen(envs: Envs) -> tuple[Forecast, Risk]:
    """For envs that have the same option `forecast`."""
    given = envs[0].forecast
    items = len(envs[0]._market.bookings.items)
    if isinstance(given, Forecast) and len(given.weight_kg) != items:
        raise InputError(f"the forecast has {len(given.weight_kg)} items, but the bookings have {items}")
    if isinstance(given, ForecastWithRisk):
        return given, given.risk
    forecast, risk = foresee_each([env._shown_demand() for env in envs])
    return given if isinstance(given, Forecast) else forecast, risk


def play(envs: Envs, which: Ints, actions: Ints, threads: Threads = lambda: None) -> tuple[Floats, Mask, Floats]:
    """One step of the envs `which`, among all the dispatcher's. They recover in the `threads`, if there are any.

    Returns the rewards and the ends of episodes by env, and the figures by INFO and env.
    """
    dispatcher = envs[0]._dispatcher
    info = np.zeros((len(INFO), len(envs)))
    masked = which[~dispatcher.allowed[which, actions[which]]]
    if masked.size:
        for row, action in zip(masked.tolist(), actions[masked].tolist(), strict=True):
            envs[row]._require_repairing(action)
        actions[masked] = dispatcher.allowed[masked].argmax(axis=1)
        info[0, masked] = 1
    advances, over = dispatcher.act(which, actions)
    finishing = [envs[row] for row in over.nonzero()[0].tolist()]
    if finishing:
        _reveal(finishing)
        info.T[over, 1:] = _recover(finishing, threads)
    dense = np.array([env.dense for env in envs])
    return info[_PROFIT] + dense * advances, over, info


def _reveal(envs: Envs) -> None:
    revealed: list[Sequence[Scenario]]
    if all(env.scenarios_per_step == 1 and env._pinned is None for env in envs):
        drawn = sample_each([env._market.demand for env in envs], [env.np_random for env in envs])
        revealed = [(scenario,) for scenario in drawn]
    else:
        revealed = [env._draw_demand(env.scenarios_per_step) for env in envs]
    for env, scenarios in zip(envs, revealed, strict=True):
        env._running = False
        env._revealed = scenarios


def _recover(envs: Envs, threads: Threads) -> ArrayLike:
    """The FIGURES of each."""
    first = envs[0]
    scenarios = [env._revealed[0] for env in envs]
    only_loading = all(env.recovery == _LOADING and len(env._revealed) == 1 for env in envs)
    if only_loading and all(can_stow(first.network, scenario) for scenario in scenarios):
        return stow(first._dispatcher, np.array([env._row for env in envs]), scenarios, first.jobs)
    budget = threads()
    if budget is None:
        return [env._recovered_figures() for env in envs]
    return budget.map(RacsSequentialV1Env._recovered_figures, envs)
