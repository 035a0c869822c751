"""The scaling that Stable-Baselines3's `VecNormalize` gives observations, which is not saved with a model."""

import os
import pickle
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from gymnasium import spaces

from racs_env import InputError
from racs_env.support import files
from racs_env.support.errors import located

# For `saved_together`.
TOLERANCE = 1e-5
LARGEST_VARIANCE = 100  # beyond it, `float32` is too coarse for that tolerance
PRIOR_COUNT = 1e-4  # running statistics begin with this much of a sample of mean 0 and variance 1
MOST = 0.8  # an entry can pass for a whole one by chance, and so can one that was scaled back wrongly
FULL_WEIGHT_VARIANCE = 0.01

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
    if _saw_scaled(state):
        raise InputError(f"the model was trained on observations that VecNormalize had scaled: {_REMEDY}")
    if "buffer_size" not in state:  # it is on-policy
        raise InputError(f"the model was trained behind VecNormalize, which may have scaled what it saw: {_REMEDY}")


def require_scaled(state: dict[str, Any], normalisation: Normalisation) -> None:
    """Refuse statistics that would scale all of an observation, for a model that saw none of it scaled."""
    seen = state.get("_last_obs")
    if seen is None or _saw_scaled(state):
        return
    moments = normalisation.moments
    if not (isinstance(seen, dict) and isinstance(moments, dict) and moments.keys() < seen.keys()):
        raise InputError("it saw unscaled observations, so the VecNormalize file is another's: say normalize=False")


def _saw_scaled(state: dict[str, Any]) -> bool:
    raw = state.get("_last_original_obs")
    seen = state.get("_last_obs")
    if raw is None or seen is None:
        return False
    return _looks_scaled(seen, state["observation_space"]) or (_has_flags(raw) and not _has_flags(seen))


def _flat(batch: Any) -> Any:
    return np.concatenate([batch[key].ravel() for key in sorted(batch)]) if isinstance(batch, dict) else batch.ravel()


def _has_flags(batch: Any) -> bool:
    """Whether any entry is 1, as a mask's or a one-hot's is, or another whole number but 0."""
    values = _flat(batch)
    return bool((values % 1 == 0)[values != 0].any())


def _looks_scaled(batch: Any, space: spaces.Space) -> bool:
    if isinstance(space, spaces.Dict):
        fractions = any((batch[key] % 1).any() for key in _WHOLE_NUMBERS if key in batch)
        return fractions or any(_looks_scaled(batch[key], part) for key, part in space.items())
    return isinstance(space, spaces.Box) and bool(((batch < space.low) | (batch > space.high)).any())


class _Evidence(NamedTuple):
    """For each entry that was always whole: whether it is again, by the statistics now and one step earlier.

    A callback, such as `CheckpointCallback`, saves after the env has stepped and before the model has seen that step.
    """

    whole_now: Any
    whole_earlier: Any
    weight: Any  # an entry that hardly varies says little


def saved_together(state: dict[str, Any], statistics: bytes) -> bool:
    """Whether a `VecNormalize` file was saved with a model, and not at another step or in another run.

    The model's `state` has the last observation that it saw, scaled. Its own statistics turn that back into an
    observation, in which masks, one-hots and airports are whole numbers again. Any other statistics leave fractions.
    """
    saved = pickle.loads(statistics)
    if not saved.norm_obs:
        return not _saw_scaled(state)
    seen = state.get("_last_obs")
    raw = vars(saved).get("old_obs")
    if seen is None or raw is None or _flat(raw).shape != _flat(seen).shape:
        return False
    if np.allclose(_flat(saved.normalize_obs(raw)), _flat(seen), atol=TOLERANCE):
        return True
    if isinstance(seen, dict):
        parts = [(seen[key], raw[key], moments) for key, moments in saved.obs_rms.items()]
    else:
        parts = [(seen, raw, saved.obs_rms)]
    by_part = [_evidence(saved, *part) for part in parts]
    now, earlier, weight = map(np.concatenate, zip(*by_part, strict=True))
    return bool(max(now @ weight, earlier @ weight) > MOST * weight.sum())


def _evidence(saved: Any, seen: Any, raw: Any, moments: Any) -> _Evidence:
    raw = raw.astype(float)
    total = moments.count * moments.mean
    squares = moments.count * (moments.var + moments.mean**2)

    # Σx² = Σx where an entry was always 0 or 1, and both sums are whole where it was always whole.
    is_flag = abs(squares - PRIOR_COUNT - total) < moments.count * TOLERANCE / 10
    is_whole = np.maximum(_fraction(total), _fraction(squares - PRIOR_COUNT)) < 100 * TOLERANCE
    always_whole = (is_flag | is_whole) & ~_fraction(raw).any(axis=0)
    telling = always_whole & (moments.var < LARGEST_VARIANCE) & (abs(seen) < saved.clip_obs)

    def whole_without(last: Any) -> Any:
        count = max(moments.count - len(last), PRIOR_COUNT)
        mean = (total - last.sum(axis=0)) / count
        variance = np.maximum((squares - np.square(last).sum(axis=0)) / count - mean**2, 0)
        return _fraction(seen * np.sqrt(variance + saved.epsilon) + mean)[telling] < TOLERANCE

    weight = np.broadcast_to(np.minimum(moments.var, FULL_WEIGHT_VARIANCE), seen.shape)
    return _Evidence(whole_without(raw[:0]), whole_without(raw), weight[telling])


def _fraction(values: Any) -> Any:
    return abs(values - values.round())
