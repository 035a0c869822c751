"""Confidence intervals for a weighted mean, where the weights are fixed and the values are independent draws.

No one method holds for all the gains that policies have, so an interval is the hull of three:

- Student's, which is exact for normal values with one variance.
- The sign-flip test's, which is exact for six or more symmetric values, whatever their variances and weights.
- The studentised bootstrap's, which follows skew. Where most values tie it has no limit, since many resamples have no
  spread. So it is cut off at a Bayesian bootstrap's limit, which allows for one more value beyond all that were seen.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from racs_env.problem.spacetime import Floats

CONFIDENCE = 0.95
RESAMPLES = 4000
UNSEEN = 2  # the value that has not been seen is this many times as far from the mean as the farthest that has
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
    """The weighted mean of `samples`, with two-sided limits. The same input always gives the same limits."""
    values = np.asarray(samples, dtype=float)
    shares = np.ones(len(values)) if weights is None else np.asarray(weights, dtype=float)
    values = values[shares > 0]
    shares = shares[shares > 0] / shares.sum()
    if len(values) < 2:
        return Estimate(float(values[0]) if len(values) else math.nan, math.nan, math.nan)
    if np.ptp(values) == 0:
        return Estimate(*[float(values[0])] * 3)
    mean = float(values @ shares)
    tail = (1 - confidence) / 2
    rng = np.random.default_rng(0)
    tails = np.array([tail, 1 - tail])
    offsets = values - mean
    skewed = _bootstrap_t(offsets, shares, tails, rng)
    most = _bayesian_bootstrap(offsets, shares, tails, rng)
    limits = np.array([_student(offsets, shares, tails), _sign_flip(offsets, shares, tails, rng), skewed.clip(*most)])
    return Estimate(mean, mean + float(limits.min()), mean + float(limits.max()))


def upper_limit(samples: ArrayLike, weights: ArrayLike | None = None) -> float:
    """One-sided."""
    return interval(samples, weights, 2 * CONFIDENCE - 1).high


# Each method takes the values x less their weighted mean, and the weights w, and gives its two limits less that mean.


def _student(x: Floats, w: Floats, tails: Floats) -> Floats:
    """t(n − 1) · s · √Σw². The deviation s is unweighted: one heavy value says no more about it than a light one."""
    return stdtrit(len(x) - 1, tails) * x.std(ddof=1) * math.sqrt(w @ w)


def _sign_flip(x: Floats, w: Floats, tails: Floats, rng: np.random.Generator) -> Floats:
    """The quantiles of the weighted means of random subsets (Hartigan, 1969), which invert the sign-flip test."""
    means = []
    for shape in _batches(len(x)):
        subsets = (rng.random(shape) < 0.5) * w
        subsets = subsets[subsets.any(axis=1)]
        means.append(subsets @ x / subsets.sum(axis=1))
    return np.quantile(np.concatenate(means), tails)


def _bootstrap_t(x: Floats, w: Floats, tails: Floats, rng: np.random.Generator) -> Floats:
    """−s times the quantiles of (Σw·x* − x̄) / s*. The values are resampled, and the weights stay in their places."""
    deviation = x.std(ddof=1)
    pivots = []
    for shape in _batches(len(x)):
        drawn = x[rng.integers(len(x), size=shape)]
        pivots.append((drawn @ w - x.mean()) / np.maximum(drawn.std(axis=1, ddof=1), deviation / len(x) ** 2))
    return -deviation * np.quantile(np.concatenate(pivots), tails[::-1])


def _bayesian_bootstrap(x: Floats, w: Floats, tails: Floats, rng: np.random.Generator) -> Floats:
    """Rubin's (1981), with one more value, of the mean weight Σw², at the `UNSEEN` distance on each limit's side."""
    unseen = UNSEEN * np.abs(x).max() * np.array([-1, 1])
    means = []
    for shape in _batches(len(x) + 1):
        drawn = rng.exponential(size=shape) * np.append(w, w @ w)
        drawn /= drawn.sum(axis=1, keepdims=True)
        means.append((drawn[:, :-1] @ x)[:, None] + drawn[:, -1:] * unseen)
    return np.quantile(np.concatenate(means), tails, axis=0).diagonal()


def _batches(count: int) -> Iterator[tuple[int, int]]:
    """The shapes of arrays that hold `RESAMPLES` resamples of `count` values between them."""
    at_once = min(RESAMPLES, _CELLS_AT_ONCE // count + 1)
    for _ in range(0, RESAMPLES, at_once):
        yield at_once, count
