"""The scaling that Stable-Baselines3's `VecNormalize` gives observations, which is not saved with a model."""

import os
import pickle
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from gymnasium import spaces

from racs_env import InputError
from racs_env.support import files
from racs_env.support.errors import located

_WHOLE_NUMBERS = ("action_mask", "aircraft_type", "airport", "origin", "destination", "revealed")
_REMEDY = (
    "give its statistics with normalize=FILE, or save them beside the zip with env.save('NAME.vecnormalize.pkl'); "
    "if it had norm_obs=False, say normalize=False"
)


@dataclass(frozen=True)
class Normalisation:
    """clip((x − mean) / √(variance + ε)). `moments` has the mean and variance, by key for a dict observation."""

    moments: Any
    epsilon: float
    clip: float

    @classmethod
    def of(cls, given: Any) -> Self | None:
        """From a `VecNormalize`, its file or that file's bytes. None if it leaves observations as they are."""
        if isinstance(given, str | os.PathLike):
            with located(given):
                return cls.of(files.read_bytes(given))
        if isinstance(given, bytes):
            try:
                given = pickle.loads(given)
            except Exception as error:  # unpickling can raise anything
                raise InputError(f"not a file that VecNormalize saved: {type(error).__name__}: {error}") from None
        if "norm_obs" not in getattr(given, "__dict__", ()):
            raise InputError(f"normalize must be a VecNormalize, its file or False, not {type(given).__name__}")
        return cls(given.obs_rms, given.epsilon, given.clip_obs) if given.norm_obs else None

    def __call__(self, observation: Any) -> Any:
        if isinstance(self.moments, dict) != isinstance(observation, dict):
            raise InputError("the VecNormalize statistics belong to another model: only one of the two is flattened")
        if isinstance(observation, dict):
            return observation | {key: self._scaled(observation.get(key), self.moments[key]) for key in self.moments}
        return self._scaled(observation, self.moments)

    def _scaled(self, values: Any, moments: Any) -> Any:
        if np.shape(values) != moments.mean.shape:
            raise InputError("the VecNormalize statistics belong to another model: their sizes do not fit")
        scaled = (values - moments.mean) / np.sqrt(moments.var + self.epsilon)
        return np.clip(scaled, -self.clip, self.clip).astype(np.float32)


def require_unscaled(state: dict[str, Any]) -> None:
    """For a model without statistics: refuse it if it needs some, or may need some.

    `state` holds the algorithm's attributes. It keeps a raw observation only behind `VecNormalize`, or if it is
    off-policy. The last observation that it saw can prove that it was scaled, but not that every key was left alone.
    """
    if state.get("_last_original_obs") is None:
        return
    if saw_scaled(state):
        raise InputError(f"the model was trained on observations that VecNormalize had scaled: {_REMEDY}")
    if "buffer_size" not in state:  # it is on-policy
        raise InputError(f"the model was trained behind VecNormalize, which may have scaled what it saw: {_REMEDY}")


def require_scaled(state: dict[str, Any], normalisation: Normalisation) -> None:
    """Refuse statistics that would scale all of an observation, for a model that saw none of it scaled."""
    seen = state.get("_last_obs")
    if seen is None or saw_scaled(state):
        return
    moments = normalisation.moments
    if not (isinstance(seen, dict) and isinstance(moments, dict) and moments.keys() < seen.keys()):
        raise InputError("it saw unscaled observations, so the VecNormalize file is another's: say normalize=False")


def saw_scaled(state: dict[str, Any]) -> bool:
    raw = state.get("_last_original_obs")
    seen = state.get("_last_obs")
    if raw is None or seen is None:
        return False
    return _looks_scaled(seen, state["observation_space"]) or _has_flags(raw) > _has_flags(seen)


def flat(batch: Any) -> Any:
    return np.concatenate([batch[key].ravel() for key in sorted(batch)]) if isinstance(batch, dict) else batch.ravel()


def _has_flags(batch: Any) -> bool:
    """Whether any entry is 1, as a mask's or a one-hot's is, or another whole number but 0."""
    values = flat(batch)
    return bool((values % 1 == 0)[values != 0].any())


def _looks_scaled(batch: Any, space: spaces.Space) -> bool:
    if isinstance(space, spaces.Dict):
        fractions = any((batch[key] % 1).any() for key in _WHOLE_NUMBERS if key in batch)
        return fractions or any(_looks_scaled(batch[key], part) for key, part in space.items())
    return isinstance(space, spaces.Box) and bool(((batch < space.low) | (batch > space.high)).any())
