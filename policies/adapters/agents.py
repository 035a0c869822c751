"""The adapter from an agent that plays an env to a policy that returns a schedule, or to a controller."""

import inspect
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext, suppress
from dataclasses import asdict, replace
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.wrappers import FlattenObservation, NormalizeObservation

from policies.adapters.normalisation import Normalisation, require_unscaled
from policies.adapters.training_env import layers, scenarios_shown, schedule_made, training_envs, wrappers_that_matter
from racs_env import InputError, Instance, Schedule
from racs_env.demand.forecasts import Forecast
from racs_env.envs.market import FORECASTS
from racs_env.envs.rolling_env import RacsRollingEnv
from racs_env.problem.scenario import AMOUNTS
from racs_env.rolling.episode import Episode, Player
from racs_env.support import checks

ONE_SHOT = "RACS-v0"
TWO_STEP = "RACSRecovery-v0"
SEQUENTIAL = "RACSSequential-v0"
SEQUENTIAL_V1 = "RACSSequential-v1"
ROLLING_V1 = "RACSRolling-v1"
DAY_BY_DAY = (ROLLING_V1, "RACSRolling-v0")
PLAYABLE = (SEQUENTIAL, ONE_SHOT, TWO_STEP, SEQUENTIAL_V1)  # for a schedule

_ALIKE_WHEN_FLAT = {ONE_SHOT: [TWO_STEP], SEQUENTIAL: [SEQUENTIAL_V1]}  # only the size tells them apart
Wrapper = Callable[[gymnasium.Env], gymnasium.Env]

_NAME_THEM = "name its wrappers, as in Agent(model, wrappers=[MyWrapper]) or model.zip,wrappers=file.py:name"


class Agent(Player):
    """A policy that lets `player` play one episode on the instance, and returns the schedule that it made.

    It makes the schedule that the player would make in its own loop. Where it can tell that it would not, it raises
    `InputError` with the remedy. An agent of `RACSRolling-v1` or `-v0` is a controller instead, and plays each episode
    of a `RollingRecovery`.

    Args:
        player: A function from an observation to an action, or a model with Stable-Baselines3's `predict`. A model
            acts deterministically, with the action masks if it takes them, and with its state if it is recurrent.
        env: The id that it plays. By default a model's own spaces say which, and a function plays
            `RACSSequential-v0`. Of `RACSRecovery-v0`, only the first step is played. The spaces of `RACSRolling-v0` are
            taken for those of version 1, so name that one.
        wrappers: What the player was trained behind, innermost first: each takes an env and returns one.
            `FlattenObservation` is added where the model needs it. An empty list says that none matters.
        normalize: The `VecNormalize` that it was trained behind, or that object's file. By default it is taken from
            the model's env. False says that observations were not scaled.
        forecast: `in-sample` shows the player the mean of the instance's scenarios. `exact` shows it the demand
            model's own mean, as the envs do by default; only `compare` knows that one.

    Raises:
        InputError: If the player is neither a function nor a model, or its statistics or wrappers are missing.
    """

    # An agent's fingerprint covers its own attributes, so it sets these only where they differ from the defaults.
    wrappers: tuple[Wrapper, ...] = ()
    normalisation: Normalisation | None = None
    forecast = "in-sample"
    shown: frozenset[str] = frozenset()  # digests of the scenarios that it is known to have been trained on

    def __init__(
        self,
        player: Any,
        env: str | None = None,
        *,
        wrappers: Wrapper | Iterable[Wrapper] | None = None,
        normalize: Any = None,
        forecast: str = "in-sample",
    ) -> None:
        if not (callable(player) or hasattr(player, "predict")):
            raise InputError(f"a player must be a function or have `predict`, but is {type(player).__name__}")
        self.__name__ = getattr(player, "__name__", type(player).__name__)
        # A Stable-Baselines3 algorithm holds its training envs and its logger, which cannot go to a worker.
        self.player = player.policy if hasattr(getattr(player, "policy", None), "predict") else player
        env = _env_for(self.player) if env is None else env.removeprefix("racs_env:")
        self.env = checks.known(env, (*PLAYABLE, *DAY_BY_DAY), "env")
        named = _wrappers(player, wrappers)
        if named:
            self.wrappers = named
        normalisation = _normalisation(player, normalize)
        if normalisation:
            self.normalisation = normalisation
        if checks.known(forecast, FORECASTS, "forecast") != self.forecast:
            self.forecast = forecast
        shown = scenarios_shown(player)
        if shown:
            self.shown = shown

    def __call__(self, instance: Instance, exact_forecast: Forecast | None = None) -> Schedule:
        """Play an episode. `exact_forecast` is for an agent with `forecast="exact"`, and `compare` passes it."""
        if self.env in DAY_BY_DAY:
            raise InputError(f"an agent of {self.env} is a controller, not a policy: give it with --rolling")
        if self.forecast == "exact" and exact_forecast is None:
            raise InputError("forecast=exact needs `compare`: an instance alone does not know its demand model")
        env = self._env(instance, forecast=exact_forecast if self.forecast == "exact" else "in-sample")
        act = self._actor(env)
        observation, info = env.reset(seed=0)
        over = False
        while not (over or "schedule" in info):
            observation, _, terminated, truncated, info = env.step(act(self._scaled(observation)))
            over = terminated or truncated
        schedule = schedule_made(env, info)
        if schedule is None:
            raise InputError("a wrapper ended the episode before the schedule was complete")
        return schedule

    def play(self, episode: Episode, before_each: Callable[[], None]) -> None:
        """As a controller. The env's `instance` has one scenario, the mean forecast."""
        if self.env not in DAY_BY_DAY:
            raise InputError(f"an agent of {self.env} is no controller; if it plays day by day, give env={ROLLING_V1}")
        state = episode.state
        mean = state.prior.mean()
        amounts = {name: getattr(mean, name) for name in AMOUNTS}
        instance = Instance(state.network, state.bookings.items, [replace(state.known, **amounts)])
        env = self._env(instance, **asdict(episode.periods))
        checks.typed(RacsRollingEnv, env.unwrapped, "what a wrapper wraps").take_over(episode)
        act = self._actor(env)
        before_each()
        observation, _ = env.reset(seed=0)
        while not episode.finished:
            before_each()
            observation, _, terminated, truncated, _ = env.step(act(self._scaled(observation)))
            if (terminated or truncated) and not episode.finished:
                raise InputError("a wrapper ended the episode before its last period")

    def _scaled(self, observation: Any) -> Any:
        return self.normalisation(observation) if self.normalisation else observation

    def _env(self, instance: Instance, **given: Any) -> gymnasium.Env:
        """The env as the player knows it."""
        faults: list[str] = []
        for name, options in self._candidates():
            if name not in DAY_BY_DAY:
                least = 0 if name == SEQUENTIAL_V1 else "none"  # its `none` would take long to compile, for nothing
                options["loading" if name == TWO_STEP else "recovery"] = least
            spec = gymnasium.spec(name)  # by its id, Gymnasium would warn that version 0 has a successor
            env = gymnasium.make(spec, instance=instance, **given, **options).unwrapped
            with suppress(Exception) if faults else nullcontext():  # the wrappers may suit the first env alone
                env = self._wrapped(env)
                fault = self._misfit(env)
                if fault is None:
                    return env
                faults.append(fault)
        raise InputError(faults[0])

    def _candidates(self) -> Iterator[tuple[str, dict[str, Any]]]:
        """The envs that it may have been trained on. Its scenarios may have had disruptions where these have none."""
        for name in (self.env, *_ALIKE_WHEN_FLAT.get(self.env, ())):
            yield name, {}
            if name in (TWO_STEP, *DAY_BY_DAY):
                yield from ((name, {"show_disruptions": shown}) for shown in (True, False))

    def _wrapped(self, env: gymnasium.Env) -> gymnasium.Env:
        for wrapper in self.wrappers:
            env = checks.typed(gymnasium.Env, wrapper(env), "what a wrapper returns")
        if any(isinstance(layer, NormalizeObservation) and layer.update_running_mean for layer in layers(env)):
            raise InputError(
                "NormalizeObservation would start from no statistics: "
                "let your wrapper set its obs_rms to the trained one, and its update_running_mean to False"
            )
        expects_array = isinstance(getattr(self.player, "observation_space", None), spaces.Box)
        return FlattenObservation(env) if expects_array and isinstance(env.observation_space, spaces.Dict) else env

    def _misfit(self, env: gymnasium.Env) -> str | None:
        known, shown = (_keys(owner) for owner in (self.player, env))
        if known and shown and known != shown:
            return (
                f"the model was trained on an instance with other rules: only one of the two has the observations "
                f"{', '.join(sorted(known ^ shown))}. If the rules were the same, {_NAME_THEM}"
            )
        for name in ("observation_space", "action_space"):
            if _shape(getattr(self.player, name, getattr(env, name))) != _shape(getattr(env, name)):
                return (
                    f"the model was trained on an instance of another size: its {name} does not fit. "
                    f"If it was trained on this size, {_NAME_THEM}"
                )
        if hasattr(self.player, "obs_to_tensor"):  # Stable-Baselines3's, whose spaces are the training env's own
            ours, its = (spaces.flatten_space(owner.observation_space) for owner in (env, self.player))
            if not np.array_equal(getattr(ours, "low", 0), getattr(its, "low", 0)):
                return f"the model was trained on observations of another range: {_NAME_THEM}"
        return None

    def _actor(self, env: gymnasium.Env) -> Callable[[Any], Any]:
        if not hasattr(self.player, "predict"):
            return self.player
        takes = inspect.signature(self.player.predict).parameters
        state = None
        masked = "action_masks" in takes and env.has_wrapper_attr("action_masks")

        def act(observation: Any) -> Any:
            nonlocal state
            extras = {"action_masks": env.get_wrapper_attr("action_masks")()} if masked else {}
            if "state" in takes or state is not None:
                extras["state"] = state
            if "episode_start" in takes:
                extras["episode_start"] = np.array([state is None])
            action, state = self.player.predict(observation, deterministic=True, **extras)
            return action

        return act


def _keys(owner: Any) -> set[str]:
    """Of a player's or an env's observation, if that is a dict."""
    space = getattr(owner, "observation_space", None)
    return set(space) if isinstance(space, spaces.Dict) else set()


def _env_for(player: Any) -> str:
    keys = _keys(player)
    if "next_crews" in keys:
        return ROLLING_V1
    if isinstance(getattr(player, "action_space", None), spaces.MultiBinary):
        return TWO_STEP if "schedule" in keys else ONE_SHOT
    return SEQUENTIAL_V1 if "onward" in keys else SEQUENTIAL


def _shape(space: spaces.Space) -> Any:
    if isinstance(space, spaces.Dict):
        return {name: part.shape for name, part in space.items()}
    return spaces.flatdim(space)


def _wrappers(player: Any, given: Wrapper | Iterable[Wrapper] | None) -> tuple[Wrapper, ...]:
    if given is None:
        envs = training_envs(player)
        needed = [] if envs is None else wrappers_that_matter(envs)
        if needed:
            raise InputError(f"the model was trained behind {' and '.join(needed)}: {_NAME_THEM}")
        return ()
    wrappers = (given,) if callable(given) else checks.listed(given, "wrappers")
    for wrapper in wrappers:
        checks.function(wrapper, "a wrapper")
    return wrappers


def _normalisation(player: Any, given: Any) -> Normalisation | None:
    if given is None and hasattr(player, "get_vec_normalize_env"):
        given = player.get_vec_normalize_env()
        if given is None:
            require_unscaled(vars(player))
    return None if given is None or given is False else Normalisation.of(given)
