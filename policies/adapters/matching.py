"""Whether a `VecNormalize` file was saved with a model, or at another step or in another run.

The model keeps the last observation that it saw, scaled. Its own statistics turn that back into an observation, in
which masks, one-hots and airports are whole numbers again. Any other statistics leave fractions.
"""

import pickle
from typing import Any, NamedTuple

import numpy as np

from policies.adapters.normalisation import flat, saw_scaled

TOLERANCE = 1e-5
LARGEST_VARIANCE = 100  # beyond it, `float32` is too coarse for that tolerance
PRIOR_COUNT = 1e-4  # running statistics begin with this much of a sample of mean 0 and variance 1
MOST = 0.8  # an entry can pass for a whole one by chance, and so can one that was scaled back wrongly
FULL_WEIGHT_VARIANCE = 0.01


class _Evidence(NamedTuple):
    """For each entry that was always whole: whether it is again, by the statistics now and one step earlier.

    A callback, such as `CheckpointCallback`, saves after the env has stepped and before the model has seen that step.
    """

    whole_now: Any
    whole_earlier: Any
    weight: Any  # an entry that hardly varies says little


def saved_together(state: dict[str, Any], statistics: bytes) -> bool:
    """`state` holds the algorithm's attributes."""
    saved = pickle.loads(statistics)
    if not saved.norm_obs:
        return not saw_scaled(state)
    seen = state.get("_last_obs")
    raw = vars(saved).get("old_obs")
    if seen is None or raw is None or flat(raw).shape != flat(seen).shape:
        return False
    if np.allclose(flat(saved.normalize_obs(raw)), flat(seen), atol=TOLERANCE):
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
