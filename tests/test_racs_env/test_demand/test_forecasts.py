import copy
import pickle

import numpy as np
import pytest

from racs_env import Bookings, Family
from racs_env.demand.forecasts import risk_of
from racs_env.demand.stacking import foresee_each, sample_each

DEMANDS = ["calibrated", "volatile", "regimes", "trade"]


@pytest.mark.parametrize("demand", DEMANDS)
def test_the_risk_is_that_of_many_draws(demand):
    draw = Family("A2K1F1C8-d1s1", demand).draw(3)
    scenarios, risk, forecast = (
        draw.demand.sample(np.random.default_rng(0), 20_000),
        draw.demand.risk,
        draw.demand.forecast,
    )
    found = risk_of(draw.bookings, scenarios, [1] * len(scenarios))
    for exact, estimate in zip(risk[1:], found[1:], strict=True):
        assert exact == pytest.approx(estimate, rel=0.04)

    lane = draw.bookings.windows.origin == draw.bookings.windows.origin[0]
    for shared in risk.shared_sd_kg[lane], found.shared_sd_kg[lane]:
        variance = (forecast.weight_sd_kg[lane] ** 2 - shared**2).sum() + shared.sum() ** 2
        assert variance**0.5 == pytest.approx(np.std([each.weight_kg[lane].sum() for each in scenarios]), rel=0.04)


@pytest.mark.parametrize("demand", DEMANDS)
def test_many_at_once_are_what_each_is_alone(demand):
    family = Family("A4K1F2C30-d2s1", demand)
    together, alone = ([np.random.default_rng(seed) for seed in range(3)] for _ in "ab")
    bookings, demands = zip(*family.book_each(together), strict=True)
    scenarios, (forecast, risk) = sample_each(demands, together), foresee_each(demands)
    for i, rng in enumerate(alone):
        booked, own = family.book(rng)
        assert (bookings[i], scenarios[i]) == (booked, *own.sample(rng, 1))
        assert np.array_equal(np.array(forecast)[:, i], own.forecast)
        assert np.array_equal(np.array(risk[:4])[:, i], own.risk[:4])


@pytest.mark.parametrize("grid", ["standard", "coarse"])
def test_generated_bookings_are_like_any_others(grid):
    def fresh():
        return Family("A4K1F2C30-d3s1", grid=grid).draw(0).bookings

    plain = Bookings(fresh().network, list(fresh().items))
    assert fresh() == plain == copy.deepcopy(fresh()) == pickle.loads(pickle.dumps(fresh()))
    assert np.array_equal(fresh().windows, plain.windows)
    assert not hasattr(fresh(), "scenarios")
