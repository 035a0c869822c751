"""What a model's own env tells: the scenarios that it showed, and wrappers that change what the model sees or does."""

from collections.abc import Iterator
from contextlib import suppress
from copy import deepcopy
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.wrappers import FlattenObservation

from racs_env import Schedule, copy_env
from racs_env.envs.rolling_env import RacsRollingEnv
from racs_env.envs.shown import shown_in

_HARMLESS = ("VecNormalize", "VecMonitor", "VecCheckNan", "VecVideoRecorder", "Monitor", "RecordVideo")


def layers(env: Any) -> Iterator[gymnasium.Wrapper]:
    """Outermost first."""
    while isinstance(env, gymnasium.Wrapper):
        yield env
        env = env.env


def schedule_made(env: Any, info: dict[str, Any]) -> Schedule | None:
    """The episode's schedule, once it is complete. `info` is that of the last step."""
    if "schedule" in info:
        return info["schedule"]
    return None if env.unwrapped.scenario is None else env.unwrapped.schedule


def training_envs(model: Any) -> Any:
    """The vector env that a Stable-Baselines3 model still holds, or None."""
    return model.get_env() if hasattr(model, "get_env") else None


def scenarios_shown(model: Any) -> frozenset[str]:
    """The digests of a file's scenarios, as far as the model's space and the envs that it still holds record them."""
    envs = training_envs(model)
    owners = [model, envs, *(env.unwrapped for env in getattr(envs, "envs", ()))]
    return frozenset().union(*(shown_in(getattr(owner, "observation_space", None)) for owner in owners))


def wrappers_that_matter(envs: Any) -> list[str]:
    """Their names, in a Stable-Baselines3 vector env. Flattening and `VecNormalize` are dealt with elsewhere."""
    found = []
    while "venv" in vars(envs):
        if _is_unknown(envs):
            found.append(f"{type(envs).__name__} (which must become a Gymnasium wrapper)")
        envs = envs.venv
    if hasattr(envs, "envs"):
        return found + _by_playing(envs.envs[0])
    with suppress(OSError, EOFError):  # subprocesses can only be asked for a class, and not once they are closed
        if any(envs.env_is_wrapped(gymnasium.ObservationWrapper)) and not any(envs.env_is_wrapped(FlattenObservation)):
            found.append("an ObservationWrapper")
        if any(envs.env_is_wrapped(gymnasium.ActionWrapper)):
            found.append("an ActionWrapper")
    return found


def _is_unknown(layer: object) -> bool:
    return not any(kind.__name__ in _HARMLESS for kind in type(layer).__mro__)


def _by_playing(env: gymnasium.Env) -> list[str]:
    """The innermost wrapper with which an episode goes otherwise than on the bare env."""
    stack = [layer for layer in reversed(list(layers(env))) if _is_unknown(layer)]
    for count, layer in enumerate(stack, start=1):
        with suppress(Exception):  # one that cannot be tried is not known to be harmless
            wrapped = copy_env(env.unwrapped)
            for each in stack[:count]:
                wrapped = deepcopy(each, {id(each.env): wrapped})
            if _plays_alike(wrapped, copy_env(env.unwrapped, 0)):
                continue
        return [type(layer).__name__]
    return []


def _plays_alike(wrapped: Any, bare: Any) -> bool:
    def seen(env: Any, observation: Any) -> tuple[bytes, bytes]:
        masks = env.get_wrapper_attr("action_masks")() if env.has_wrapper_attr("action_masks") else ()
        flat = spaces.flatten(env.observation_space, observation)
        return np.asarray(flat, dtype=float).tobytes(), np.asarray(masks, dtype=bool).tobytes()

    ours, our_info = bare.reset(seed=0)
    theirs, their_info = wrapped.reset(seed=0)
    is_over = False
    while seen(bare, ours) == seen(wrapped, theirs):
        if isinstance(bare, RacsRollingEnv) and is_over:
            return bare.plan == wrapped.unwrapped.plan
        schedule = None if isinstance(bare, RacsRollingEnv) else schedule_made(bare, our_info)
        if schedule is not None:
            return schedule == schedule_made(wrapped, their_info)
        mask = bare.action_masks().astype(np.int8) if hasattr(bare, "action_masks") else None
        action = bare.action_space.sample(mask)
        ours, _, is_over, _, our_info = bare.step(action)
        theirs, *_, their_info = wrapped.step(action)
    return False
