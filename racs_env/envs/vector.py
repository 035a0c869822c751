"""The native vector envs, which `gymnasium.make_vec` gives. They return what a `SyncVectorEnv` of single envs does."""

from collections.abc import Iterator, Sequence, Sized
from contextlib import contextmanager
from functools import partial
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode, SyncVectorEnv

from racs_env.demand.uncertainty import ModelledDemand, Uncertainty
from racs_env.envs.base import DEFAULT_INSTANCE, Info, Observation
from racs_env.envs.sequential_v1 import INFO, RacsSequentialV1Env, begin, play, restart
from racs_env.problem.spacetime import Floats, Ints, Mask
from racs_env.recovery.annealer import warm_up
from racs_env.recovery.efforts import SearchRecovery
from racs_env.support import checks
from racs_env.support.budget import Budget
from racs_env.support.errors import InputError

Steps = tuple[Observation, Floats, Mask, Mask, Info]
Seeds = int | Sequence[int | None] | None

_MODES = {mode.value.lower(): mode for mode in AutoresetMode}
_INFO_KEYS = (*INFO, *(f"_{name}" for name in INFO))  # in Gymnasium's form, where `_name` says which envs have `name`


class CargoVectorEnv(SyncVectorEnv):
    """All but `reset` and `step` is Gymnasium's own: the spaces, `envs`, `call`, `get_attr` and `set_attr`."""

    envs: list[Any]

    def __init__(self, envs: Sequence[Any], autoreset_mode: str | AutoresetMode) -> None:
        name = str(getattr(autoreset_mode, "value", autoreset_mode)).replace("_", "").lower()
        mode = _MODES[checks.known(name, _MODES, "autoreset_mode")]
        super().__init__([partial(envs.__getitem__, i) for i in range(len(envs))], autoreset_mode=mode)
        self._over: Mask | None = None  # by env: does it wait to be reset?

    @contextmanager
    def _resetting(self, seed: Seeds, options: dict[str, Any] | None) -> Iterator[list[tuple[int, int | None, Any]]]:
        """The envs that a call of `reset` is for, each with its seed and options. If it fails, none can step."""
        if isinstance(seed, Sized):
            seeds = [None if each is None else checks.whole(each, "a seed") for each in seed]
        else:
            seeds = [None if seed is None else checks.whole(seed, "seed") + i for i in range(self.num_envs)]
        if len(seeds) != self.num_envs:
            raise InputError(f"there are {self.num_envs} envs, but {len(seeds)} seeds")
        options = dict(options or {})
        mask = np.asarray(options.pop("reset_mask", np.ones(self.num_envs, dtype=bool)))
        if mask.shape != (self.num_envs,) or mask.dtype != bool:
            raise InputError(f"reset_mask must be {self.num_envs} booleans, not {mask.dtype} of shape {mask.shape}")
        if self._over is None and not mask.all():
            raise gymnasium.error.ResetNeeded("the first reset must be of every env")
        over = ~mask if self._over is None else self._over & ~mask
        self._over = None
        yield [(i, seeds[i], options or None) for i in mask.nonzero()[0].tolist()]
        self._over = over

    def _waiting(self) -> Mask:
        """By env: is this step its reset?"""
        if self._over is None or (self.autoreset_mode is AutoresetMode.DISABLED and self._over.any()):
            raise gymnasium.error.ResetNeeded("an episode is over, or has not begun: call reset()")
        return self._over

    def _threads(self) -> Budget | None:
        """None where they would gain nothing, or would run a user's own code."""
        envs = [env.unwrapped for env in self.envs]
        if any(type(env.recovery) is not SearchRecovery for env in envs):
            return None
        if all(env.recovery.effort == "none" for env in envs):
            return None
        demand = envs[0]._market.demand
        if isinstance(demand, ModelledDemand) and type(demand.model) is not Uncertainty:
            return None
        warm_up()
        return Budget(jobs=envs[0].jobs)


class RacsVectorEnv(CargoVectorEnv):
    """`RACS-v0` as a vector env, whose envs recover at once on all cores.

    Args:
        num_envs: How many envs it steps.
        instance: As in `RacsEnv`.
        autoreset_mode: Gymnasium's; `NextStep` by default.
        **options: Those of `RacsEnv`. `jobs` limits the cores, and the results do not depend on it.

    Raises:
        InputError: If an option or an action is malformed.
    """

    def __init__(
        self,
        num_envs: int = 1,
        instance: Any = DEFAULT_INSTANCE,
        *,
        autoreset_mode: str | AutoresetMode = AutoresetMode.NEXT_STEP,
        **options: Any,
    ) -> None:
        count = checks.whole(num_envs, "num_envs", least=1)
        envs = [gymnasium.make("RACS-v0", instance=instance, **options) for _ in range(count)]
        super().__init__(envs, autoreset_mode)
        self._seen: list[Any] = [None] * count

    def reset(self, *, seed: Seeds = None, options: dict[str, Any] | None = None) -> tuple[Observation, Info]:
        with self._resetting(seed, options) as resets:
            for i, own_seed, own_options in resets:
                self._seen[i], _ = self.envs[i].reset(seed=own_seed, options=own_options)
        return self._observe(), {}

    def step(self, actions: Any) -> Steps:
        waiting = self._waiting()
        if len(actions) != self.num_envs:
            raise InputError(f"there are {self.num_envs} envs, but {len(actions)} actions")
        playing = (~waiting).nonzero()[0].tolist()
        for i in playing:  # so that a bad action leaves every env as it was
            env = self.envs[i].unwrapped
            check = env._flyable if env.on_unflyable == "raise" else env.decode
            check(actions[i])

        def step(i: int) -> Any:
            return self.envs[i].step(actions[i])

        threads = self._threads()
        same_step = self.autoreset_mode is AutoresetMode.SAME_STEP
        rewards = np.zeros(self.num_envs)
        infos: Info = {}
        for i, stepped in zip(playing, threads.map(step, playing) if threads else map(step, playing), strict=True):
            self._seen[i], rewards[i], _, _, info = stepped
            infos = self._add_info(infos, {"final_obs": self._seen[i], "final_info": info} if same_step else info, i)
        for i in playing if same_step else waiting.nonzero()[0].tolist():
            self._seen[i], _ = self.envs[i].reset()
        self._over = waiting if same_step else ~waiting
        return self._observe(), rewards, ~waiting, np.zeros(self.num_envs, dtype=bool), infos

    def _observe(self) -> Observation:
        return {name: np.array([seen[name] for seen in self._seen]) for name in self.envs[0].observation_space}


class RacsSequentialVectorEnv(CargoVectorEnv):
    """`RACSSequential-v1` as a vector env. Compiled calls step all its envs at once, and show them.

    Args:
        num_envs: How many envs it steps.
        instance: As in `RacsSequentialV1Env`.
        autoreset_mode: Gymnasium's; `NextStep` by default.
        **options: Those of `RacsSequentialV1Env`. `jobs` limits the cores, and the results do not depend on it.

    Raises:
        InputError: If an option or an action is malformed.
    """

    def __init__(
        self,
        num_envs: int = 1,
        instance: Any = DEFAULT_INSTANCE,
        *,
        autoreset_mode: str | AutoresetMode = AutoresetMode.NEXT_STEP,
        **options: Any,
    ) -> None:
        count = checks.whole(num_envs, "num_envs", least=1)
        options.pop("disable_env_checker", None)  # it has none
        if options.pop("max_episode_steps", None) is not None:
            raise InputError("max_episode_steps needs single envs: add vectorization_mode='sync'")
        super().__init__(RacsSequentialV1Env(instance, **options)._sharing_a_dispatcher(count), autoreset_mode)
        self._dispatcher = self.envs[0]._dispatcher

    def action_masks(self) -> Mask:
        """By env and action: is it allowed now?"""
        return self._dispatcher.allowed.copy()

    def reset(self, *, seed: Seeds = None, options: dict[str, Any] | None = None) -> tuple[Observation, Info]:
        fresh = np.zeros(self.num_envs, dtype=bool)
        with self._resetting(seed, options) as resets:
            for i, own_seed, own_options in resets:
                self.envs[i]._restart(own_seed, own_options)
                fresh[i] = True
            if resets:
                begin([self.envs[i] for i, _, _ in resets])
        return self._observe(), _keyed(np.zeros((len(INFO), self.num_envs)), fresh)

    def step(self, actions: Any) -> Steps:
        waiting = self._waiting()
        every = np.ones(self.num_envs, dtype=bool)
        rewards, over, figures = play(self.envs, (~waiting).nonzero()[0], self._checked(actions), self._threads)
        if self.autoreset_mode is AutoresetMode.SAME_STEP:
            restarting = over
            infos = _keyed(figures * ~over, every)
            if over.any():
                infos |= self._finals(figures, over)
        else:
            restarting = waiting
            infos = _keyed(figures, every)
            self._over = over.copy()
        fresh = [self.envs[i] for i in restarting.nonzero()[0].tolist()]
        if fresh:
            restart(fresh)
        return self._observe(), rewards, over, ~every, infos

    def _observe(self) -> Observation:
        return self._dispatcher.observe(self.envs[0].jobs)

    def _checked(self, actions: Any) -> Ints:
        given = np.asarray(actions)
        count = self._dispatcher.allowed.shape[1]
        if given.shape != (self.num_envs,) or given.dtype.kind not in "iu":
            raise InputError(f"actions must be {self.num_envs} whole numbers, not {given.dtype} of shape {given.shape}")
        wrong = (given < 0) | (given >= count)
        if wrong.any():
            raise InputError(f"an action must be a whole number from 0 to {count - 1}, not {given[wrong][0]}")
        return given.astype(np.int64)

    def _finals(self, figures: Floats, over: Mask) -> Info:
        last = np.full(self.num_envs, None)
        for i in over.nonzero()[0].tolist():
            last[i] = self._dispatcher.nothing_to_see()
        infos = _keyed(figures * over, over)
        return {"final_obs": last, "_final_obs": over.copy(), "final_info": infos, "_final_info": over.copy()}


def _keyed(figures: Floats, present: Mask) -> Info:
    masks = np.empty(figures.shape, dtype=bool)
    masks[:] = present
    return dict(zip(_INFO_KEYS, (*figures, *masks), strict=True))
