"""Confidence intervals for a mean."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from racs_env.spacetime import Floats

CONFIDENCE = 0.95
RESAMPLES = 4000
_CELLS_AT_ONCE = 2_000_000


class Estimate(NamedTuple):
    """The limits are NaN if there were too few samples."""

    mean: float
    low: float
    high: float

    def widened(self, other: "Estimate") -> "Estimate":
        """With the uncertainty of an independent source of noise added."""
        below = math.hypot(self.mean - self.low, other.mean - other.low)
        above = math.hypot(self.high - self.mean, other.high - other.mean)
        return Estimate(self.mean, self.mean - below, self.mean + above)


def interval(samples: ArrayLike, weights: ArrayLike | None = None, confidence: float = CONFIDENCE) -> Estimate:
    """The studentised bootstrap, and on each side no narrower than Student's interval. It always gives the same.

    Gains over a baseline are few and skewed: mostly 0, and sometimes large. The percentile bootstrap covers
    such a mean far too seldom.
    """
    values = np.asarray(samples, dtype=float)
    shares = np.ones(len(values)) if weights is None else np.asarray(weights, dtype=float)
    if (count := len(values)) < 2:
        return Estimate(float(values[0]) if count else math.nan, math.nan, math.nan)
    mean, error = map(float, _mean_and_error(values, shares))
    if np.ptp(values) == 0 or error == 0:
        return Estimate(mean, mean, mean)
    rng, pivots = np.random.default_rng(0), []
    for _ in range(0, RESAMPLES, at_once := min(RESAMPLES, _CELLS_AT_ONCE // count + 1)):
        drawn = rng.integers(count, size=(at_once, count))
        means, errors = _mean_and_error(values[drawn], shares[drawn])
        pivots.append((means - mean) / np.maximum(errors, error / count))  # a resample may have no spread at all
    tail = (1 - confidence) / 2
    student, (least, most) = stdtrit(count - 1, 1 - tail), np.quantile(np.concatenate(pivots), [tail, 1 - tail])
    return Estimate(mean, float(mean - max(student, most) * error), float(mean + max(student, -least) * error))


def upper_limit(samples: ArrayLike, weights: ArrayLike | None = None) -> float:
    """One-sided."""
    return interval(samples, weights, 2 * CONFIDENCE - 1).high


def _mean_and_error(values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Along the last axis."""
    count, shares = values.shape[-1], weights / weights.sum(axis=-1, keepdims=True)
    mean = (shares * values).sum(axis=-1, keepdims=True)
    return mean[..., 0], np.sqrt(count / (count - 1) * ((shares * (values - mean)) ** 2).sum(axis=-1))
