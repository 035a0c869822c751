from dataclasses import replace

import numpy as np
import pytest

from racs_env import Family, InputWarning, Uncertainty
from racs_env.demand.forecasts import log_sigma
from racs_env.demand.regimes import PEAK
from racs_env.rolling import Belief
from racs_env.rolling.belief import belief_from
from racs_env.rolling.episode import censored
from racs_env.rolling.periods import Periods
from tests.builders import scenario, shuttle

NAME = "A4K1F2C30-d5s30"


def after_two_days(draw, prior, truth):
    revealed = Periods().revealed(draw.bookings, 12)
    return revealed, prior.given(revealed, censored(draw.bookings, truth, revealed))


def test_on_volatile_demand_it_is_near_the_exact_posterior():
    """A lane's log factor and its items' log weights are jointly normal, so the posterior mean has a formula."""
    draw = Family(NAME, "volatile").draw(0)
    demand, prior, errors = draw.demand, Belief.of(draw.bookings, draw.demand), []
    mean_kg, lane_variance = demand.forecast.weight_kg, log_sigma(1, 0.8) ** 2
    variance = log_sigma(np.array([1500, 1000]), np.array([1000, 800]))[demand.cargo_type] ** 2
    for truth in draw.outsample(20):
        revealed, belief = after_two_days(draw, prior, truth)
        seen = revealed & (truth.weight_kg > 0)
        surprise = np.log(np.maximum(truth.weight_kg, 1) * 0.9 / mean_kg) + variance / 2
        spread = 1 / (1 / lane_variance + np.bincount(demand.lane, seen / variance))
        centre = spread * (np.bincount(demand.lane, seen * surprise / variance) - 0.5)
        exact = mean_kg * np.exp(centre + spread / 2)[demand.lane]
        errors.append([np.log((guess / exact)[~revealed]) for guess in (belief.mean().weight_kg, mean_kg)])
    ours, unconditioned = np.sqrt(np.square(errors).mean(axis=(0, 2)))
    assert ours < 0.12 < 0.5 < unconditioned


def test_the_late_crew_factor_gives_the_regime_away():
    draw = Family(NAME, "regimes").draw(0)
    truth = next(s for s in draw.outsample(20) if s.late_crew_factor == PEAK.late_crew_factor)
    revealed, belief = after_two_days(draw, Belief.of(draw.bookings, draw.demand), truth)
    ratio = belief.mean().weight_kg / draw.demand._forecast_in(PEAK).weight_kg
    assert np.abs(np.log(ratio[~revealed])).mean() < 0.08
    assert np.array_equal(belief.mean().weight_kg[revealed], truth.weight_kg[revealed])


def test_a_sample_does_not_recognise_its_own_member_but_a_tree_does():
    draw = Family(NAME).draw(0)
    scenarios = draw.instance.scenarios
    revealed, among_many = after_two_days(draw, Belief.listing(draw.bookings, scenarios), scenarios[0])
    assert among_many.probability.max() < 0.08
    _, among_few = after_two_days(draw, Belief.listing(draw.bookings, scenarios[:3]), scenarios[0])
    assert among_few.mean() == replace(scenarios[0], probability=1)

    names = "weight_kg", "volume_m3", "income_usd"
    branch = replace(scenarios[1], **{n: np.where(revealed, *(getattr(s, n) for s in scenarios[:2])) for n in names})
    _, belief = after_two_days(draw, Belief.listing(draw.bookings, [*scenarios, branch]), branch)
    assert belief.mean().weight_kg == pytest.approx((scenarios[0].weight_kg + branch.weight_kg) / 2)


def test_samples_follow_the_probabilities():
    shares = [0.5, 0.3, 0.1, 0.1, 0]
    instance = shuttle(scenarios=[scenario(probability=p, weight_kg=[i, 1]) for i, p in enumerate(shares)])
    belief, rng, drawn = belief_from(instance, None), np.random.default_rng(0), np.zeros(5)
    assert sorted(s.probability for s in belief.sample(rng, 4)) == pytest.approx([0.1, 0.1, 0.3, 0.5])
    for sampled in (s for _ in range(500) for s in belief.sample(rng, 2)):
        drawn[int(sampled.weight_kg[0])] += sampled.probability / 500
    assert drawn == pytest.approx(shares, abs=0.03)


def test_a_forecast_may_be_a_model_or_list_the_items_in_another_order():
    instance = shuttle()
    modelled = belief_from(instance, Uncertainty(no_show=0.5))
    assert modelled.mean().weight_kg == pytest.approx([250, 100], rel=0.15)
    other = shuttle(items=instance.items[1:], scenarios=[scenario(weight_kg=[7], volume_m3=[1], income_usd=[1])])
    with pytest.warns(InputWarning, match="expected not to show: out"):
        assert belief_from(instance, other).mean().weight_kg.tolist() == [0, 7]


@pytest.mark.parametrize(
    ("period_h", "notice_h", "starts", "sights"),
    [(8, 0, [0, 4], [4, 8]), (5, 1, [0, 3, 5], [3, 6, 8]), (99, 0, [0], [50]), (1e-9, 0, range(8), range(1, 9))],
)
def test_periods_need_not_lie_on_the_grid(period_h, notice_h, starts, sights):
    periods, network = Periods(period_h, notice_h), shuttle().network
    assert periods.starts(network) == list(starts)
    assert [periods.sight(network, tick) for tick in starts] == list(sights)
