import runpy
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from racs_env import Family, InputError
from racs_env.demand import trade
from racs_env.demand.forecasts import forecast_of
from racs_env.support import files

ROOT = Path(__file__).parents[3]
LANES = ROOT.parent / "shared" / "lanes"
SCRIPT = runpy.run_path(str(ROOT / "experiments" / "fit_trade.py"))
TRAFFIC = trade.traffic(("SCL", "VCP", "MIA", "UIO", "BOG", "LIM"))


def test_the_types_have_their_real_ranges():
    network = Family("A6K2F4C30-d7s30", "trade").network
    longest, (b767, b737) = network.legs[network.leg_index["SCL", "MIA"]], network.aircraft_types
    assert (longest.flown_by(b767), longest.flown_by(b737)) == ((8.3, 48_120), None)
    with pytest.raises(InputError, match=r"with trade demand, A .* from 2 to 6"):
        Family("A7K2F4C30-d7s30", "trade")


def test_lanes_have_their_shares_and_types_follow_the_origin():
    draw = Family("A6K2F4C20000-d1s1", "trade").draw(0)
    lane = draw.demand.steady.lane
    unseasoned = draw.demand.forecast.weight_kg / TRAFFIC.season[lane, draw.demand.month]
    assert np.bincount(lane, unseasoned, len(TRAFFIC.pairs)) / unseasoned.sum() == pytest.approx(
        TRAFFIC.share, abs=0.01
    )
    sizes = Counter((item.origin, round(kg)) for item, kg in zip(draw.bookings.items, unseasoned, strict=True))
    assert set(sizes) == {("MIA", 6300), ("VCP", 6300), *((code, 9450) for code in ("SCL", "UIO", "BOG", "LIM"))}


def test_samples_match_the_forecast_and_the_measured_correlation():
    draw = Family("A3K1F1C300-d1s1", "trade").draw(1)
    scenarios, forecast = draw.outsample(1500), draw.demand.forecast
    sampled = forecast_of(draw.bookings, scenarios, [1] * len(scenarios))
    for name in ("weight_kg", "weight_sd_kg", "volume_m3", "income_usd", "shows"):
        assert getattr(sampled, name).mean() == pytest.approx(getattr(forecast, name).mean(), rel=0.015), name
    pairs, weight = [item[1:3] for item in draw.bookings.items], np.array([s.weight_kg for s in scenarios])
    north, south = ([pair == lane for pair in pairs] for lane in (("SCL", "MIA"), ("MIA", "SCL")))
    covariance = np.cov(*(weight[:, own].sum(axis=1) / forecast.weight_kg[own].sum() for own in (north, south)))[0, 1]
    assert covariance == pytest.approx(0.496 * 0.12 * 0.095, rel=0.3)


def test_the_fit_finds_a_planted_season():
    months = pd.period_range("2001-01", "2012-12", freq="M")
    season = 1 + 0.3 * np.sin(np.arange(12) * np.pi / 6)
    tonnes = pd.DataFrame({"lane": 100 * 1.01 ** np.arange(144) * np.tile(season, 12)}, index=months.astype(str))
    found, remainder = SCRIPT["decompose"](tonnes)
    assert found["lane"].to_numpy() == pytest.approx(season)
    assert remainder["lane"].abs().max() < 1e-9


@pytest.mark.skipif(not LANES.exists(), reason="the lanes' data is not beside this checkout")
def test_the_shipped_constants_are_the_scripts():
    assert SCRIPT["fit"](LANES) == files.read_json(trade.CONSTANTS)
