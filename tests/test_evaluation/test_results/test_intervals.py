"""Coverage and width, by simulation."""

import numpy as np
import pytest
from scipy import stats

from evaluation import differences
from evaluation.results import intervals
from evaluation.results.frames import results_frame
from evaluation.results.intervals import interval, upper_limit
from tests.builders import mostly_long
from tests.test_evaluation.test_results.test_statistics import record

SHAPES = {  # each of mean 1
    "normal": lambda rng, n: rng.normal(1, 3, n),
    "heavy tails": lambda rng, n: 1 + rng.standard_t(2.5, n),
    "skewed": lambda rng, n: rng.lognormal(-0.32, 0.8, n),
    "ties, and both signs": lambda rng, n: 1 + (rng.random(n) < 0.4) * rng.normal(0, 3, n),
    "ties, and rare gains": lambda rng, n: (rng.random(n) < 0.3) * rng.exponential(1 / 0.3, n),
    "the first is noisier": lambda rng, n: 1 + rng.normal(0, 1, n) * np.where(np.arange(n), 1, 4),
}
WEIGHTS = {
    "equal": lambda n: np.ones(n),
    "one half": lambda n: np.append(n - 1, np.ones(n - 1)),
    "falling": lambda n: 0.7 ** np.arange(n),
}


def simulate(shape, weights, n, trials):
    """The share of intervals that cover the mean; and their median width over that of the means' own middle 95%."""
    rng = np.random.default_rng(0)
    shares = WEIGHTS[weights](n)
    mean, low, high = np.array([interval(SHAPES[shape](rng, n), shares) for _ in range(trials)]).T
    return np.mean((low <= 1) & (high >= 1)), np.median(high - low) / np.ptp(np.quantile(mean, [0.025, 0.975]))


@pytest.fixture
def fewer_resamples(monkeypatch):
    monkeypatch.setattr(intervals, "RESAMPLES", 500)


@pytest.mark.parametrize("n", [pytest.param(15, marks=pytest.mark.long), 30])
@pytest.mark.parametrize("weights", mostly_long(reversed(WEIGHTS)))
@pytest.mark.parametrize("shape", SHAPES)
def test_intervals_cover_the_mean_and_are_not_needlessly_wide(shape, weights, n, fewer_resamples):
    coverage, width = simulate(shape, weights, n, trials=400)
    assert coverage >= 0.92  # 95%, less three standard errors of the simulation
    assert width <= 2


def test_normal_values_get_little_more_than_students_interval():
    values = stats.norm.ppf(np.linspace(0.02, 0.98, 30))
    student = stats.ttest_1samp(values, 0).confidence_interval()
    _, low, high = interval(values)
    assert 1 <= (high - low) / (student.high - student.low) <= 1.05


@pytest.mark.parametrize("n", [10, 30, 100, 1000])
@pytest.mark.parametrize("sign", [1, -1])
def test_one_gain_among_ties_has_a_limit_that_does_not_grow_with_the_sample(n, sign):
    """The exact limit for one success in n is under 5.6 / n (Clopper and Pearson), if its size is known."""
    mean, *limits = interval(sign * np.append(300.0, np.zeros(n - 1)))
    exact = stats.binomtest(1, n).proportion_ci().high * n
    assert exact <= max(limit / mean for limit in limits) <= 1.8 * exact
    assert min(limit / mean for limit in limits) <= 0


@pytest.mark.long
def test_equal_policies_are_seldom_told_apart_where_one_scenario_has_half_the_probability(fewer_resamples):
    rng = np.random.default_rng(0)
    odds = [0.5, *[0.5 / 19] * 19]
    verdicts = []
    for _ in range(200):
        rows = [record(policy, 0, rng.normal(100, 10, 20)) for policy in ("naive", "p")]
        for row in rows:
            object.__setattr__(row, "probabilities", odds)
        verdicts.append(differences(results_frame(rows)).verdict[0])
    assert verdicts.count("within noise") >= 0.94 * len(verdicts)


def test_scale_shift_and_impossible_scenarios():
    values = np.random.default_rng(0).exponential(size=12)
    plain = np.array(interval(values))
    assert interval(5 + 3 * values, [2] * 12) == pytest.approx(5 + 3 * plain)
    assert interval([*values, 1e9], [1] * 12 + [0]) == pytest.approx(plain)
    assert plain[0] < upper_limit(values) < plain[2]
    assert interval([0.1] * 7) == (0.1, 0.1, 0.1)
    assert np.isnan(interval([1, 2], [1, 0]).low)
