"""The adapter from an agent that plays an env to a policy that returns a schedule."""

import inspect
import io
from collections.abc import Callable
from typing import Any

import gymnasium
from gymnasium import spaces

from racs_env import InputError, Instance, Schedule, checks

SEQUENTIAL, ONE_SHOT, TWO_STEP = ENVS = "RACSSequential-v0", "RACS-v0", "RACSRecovery-v0"


class Agent:
    """A policy that lets `player` play one episode on the instance, and returns the schedule that it made.

    Args:
        player: A function from an observation to an action, or a model with Stable-Baselines3's `predict`,
            which then acts deterministically, with the action masks if it takes them.
        env: The id that it plays. By default a model's own spaces say which, and a function plays
            `RACSSequential-v0`. Of `RACSRecovery-v0`, only the first step is played.

    The env is given the instance alone, so its forecast is that of the in-sample scenarios.
    """

    def __init__(self, player: Any, env: str | None = None) -> None:
        if not (callable(player) or hasattr(player, "predict")):
            raise InputError(f"a player must be a function or have `predict`, but is {type(player).__name__}")
        self.__name__ = getattr(player, "__name__", type(player).__name__)
        # A Stable-Baselines3 algorithm holds its training envs and its logger, which cannot go to a worker.
        self.player = player.policy if hasattr(getattr(player, "policy", None), "predict") else player
        self.env = _env_for(self.player) if env is None else checks.known(env.removeprefix("racs_env:"), ENVS, "env")

    def __call__(self, instance: Instance) -> Schedule:
        effort: dict[str, Any] = {"loading" if self.env == TWO_STEP else "recovery": "none"}
        env = gymnasium.make(self.env, instance=instance, **effort).unwrapped
        for name in ("observation_space", "action_space"):
            if _shape(getattr(self.player, name, getattr(env, name))) != _shape(getattr(env, name)):
                raise InputError(f"the model was trained on an instance of another size: its {name} does not fit")
        act, (observation, info) = self._actor(env), env.reset(seed=0)
        while "schedule" not in info:
            observation, *_, info = env.step(act(observation))
        return info["schedule"]

    def _actor(self, env: Any) -> Callable[[Any], Any]:
        if not hasattr(self.player, "predict"):
            return self.player
        predict = self.player.predict
        if self.env == SEQUENTIAL and "action_masks" in inspect.signature(predict).parameters:
            return lambda observation: predict(observation, deterministic=True, action_masks=env.action_masks())[0]
        return lambda observation: predict(observation, deterministic=True)[0]


def _env_for(player: Any) -> str:
    if not isinstance(getattr(player, "action_space", None), spaces.MultiBinary):
        return SEQUENTIAL
    return TWO_STEP if "schedule" in _shape(player.observation_space) else ONE_SHOT


def _shape(space: spaces.Space) -> Any:
    return (
        {name: part.shape for name, part in space.items()} if isinstance(space, spaces.Dict) else spaces.flatdim(space)
    )


def load_model(saved: bytes) -> Any:
    """The network of a model that Stable-Baselines3 saved, whichever algorithm trained it."""
    try:
        from stable_baselines3.common.save_util import load_from_zip_file
    except ImportError:
        raise InputError("a saved model needs Stable-Baselines3: install RACS with its `learn` extra") from None
    try:
        data, parameters, _ = load_from_zip_file(io.BytesIO(saved), device="cpu")
        assert data is not None
        seen, played = data["observation_space"], data["action_space"]
        network = data["policy_class"](seen, played, lambda _: 0.0, **data["policy_kwargs"])
        network.load_state_dict(parameters["policy"])
    except Exception as error:  # unpickling can raise anything
        raise InputError(f"not a model that Stable-Baselines3 can load: {type(error).__name__}: {error}") from None
    return network
