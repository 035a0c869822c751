import gymnasium
import numpy as np
import pytest

from evaluation import compare
from racs_env import Family, InputError, Instance, cases
from racs_env.demand import DEMAND_MODELS
from racs_env.demand.forecasts import forecast_of
from tests.brute_force import BruteForce


def weights(scenarios):
    return np.array([scenario.weight_kg for scenario in scenarios])


def test_the_thesis_network_is_that_of_the_known_cases():
    assert Instance.generate("A4K1F2C30-d2s30").network == cases.load("d2s30").instance.network


def test_rates_are_those_of_the_known_cases():
    def rates(instance):
        pairs = zip(instance.items, instance.scenarios[0].income_usd, instance.scenarios[0].weight_kg, strict=True)
        return {(item.origin, item.destination, round(usd / kg, 2)) for item, usd, kg in pairs if kg > 1000}

    assert rates(cases.load("d5s30").instance) <= rates(Instance.generate("A4K1F2C500-d1s1"))


def test_a_name_sets_every_size():
    instance = Instance.generate("A12K3F7C11-d4s6", seed=2)
    network = instance.network
    assert (len(network.airports), len(network.legs), len(network.aircraft_types)) == (12, 132, 3)
    assert sum(sum(kind.start.values()) for kind in network.aircraft_types) == 7
    assert (len(instance.items), network.horizon_h, len(instance.scenarios)) == (44, 96, 6)
    assert all(i.ready_h % 24 == i.due_h % 24 == 0 and i.ready_h < i.due_h <= 96 for i in instance.items)


@pytest.mark.parametrize("demand", DEMAND_MODELS)
def test_streams(demand):
    ten, thirty = (Family(f"A4K1F2C30-d2s{count}", demand).draw(7) for count in (10, 30))
    assert ten.instance.items == thirty.instance.items
    assert (weights(ten.instance.scenarios) == weights(thirty.instance.scenarios)[:10]).all()
    assert ten.outsample(50) == thirty.outsample(50)
    assert (weights(ten.outsample(5)) == weights(ten.outsample(50))[:5]).all()
    seen = {row.tobytes() for row in weights(thirty.instance.scenarios)}
    assert not seen & {row.tobytes() for row in weights(thirty.outsample(50))}
    assert (
        ten.instance
        == Instance.generate("A4K1F2C30-d2s10", 7, demand)
        != Instance.generate("A4K1F2C30-d2s10", 8, demand)
    )


@pytest.mark.parametrize(("demand", "scale"), [("printed", 1), ("calibrated", 7), ("volatile", 7)])
def test_samples_have_the_published_moments_and_match_the_forecast(demand, scale):
    draw = Family("A3K1F1C20-d1s1", demand).draw(0)
    scenarios = draw.outsample(10_000)
    sampled, forecast = forecast_of(draw.bookings, scenarios, [1] * len(scenarios)), draw.demand.forecast
    assert set(forecast.weight_kg.round()) == {0.9 * 1500 * scale, 0.9 * 1000 * scale}
    assert forecast.shows == pytest.approx(0.9)
    for name in forecast._fields:
        assert getattr(sampled, name).mean() == pytest.approx(getattr(forecast, name).mean(), rel=0.03)


def test_regimes_move_whole_routes_with_the_crews_and_match_their_forecast():
    draw = Family("A4K1F2C30-d1s1", "regimes").draw(0)
    scenarios, harvest = draw.outsample(6000), draw.demand.harvest
    sampled = forecast_of(draw.bookings, scenarios, [1] * len(scenarios))
    for ours, stated in zip(sampled, draw.demand.forecast, strict=True):
        assert ours.mean() == pytest.approx(stated.mean(), rel=0.04)
    peak = np.array([scenario.late_crew_factor > 1 for scenario in scenarios])
    assert (peak == (weights(scenarios) @ (harvest - 0.5) > 0)).mean() > 0.99


def test_volatile_demand_moves_a_lane_together():
    calm, wild = (Instance.generate("A2K1F1C40-d1s200", 0, demand) for demand in ("calibrated", "volatile"))
    lane = [i for i, item in enumerate(calm.items) if item.origin == "SCL"]
    with np.errstate(invalid="ignore"):
        factor = weights(wild.scenarios)[:, lane] / weights(calm.scenarios)[:, lane]
    assert np.nanstd(factor, axis=1).max() < 0.01
    assert np.nanmean(factor, axis=1).std() == pytest.approx(0.8, abs=0.2)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("d2s30", "not an instance name"),
        ("A1K1F1C1-d1s1", r"A \(airports\) must be from 2"),
        ("A4K2F1C1-d1s1", r"F \(aircraft\) must be from 2"),
        ("A4K1F2C30-d99999s99999", r"d \(days\)"),
        ("A4K1F2C30-d2s0", r"s \(scenarios\)"),
    ],
)
def test_bad_names(name, cause):
    with pytest.raises(InputError, match=cause):
        Instance.generate(name)


def test_a_coarse_day_has_625_schedules():
    data = Instance.generate("A4K1F2C2-d1s1", grid="coarse").to_dict()
    assert len(BruteForce(data).flight_sets) == 625


def test_the_coarse_grid_changes_only_the_hours_wherever_a_name_is_taken(racs):
    name = "A3K1F1C6-d2s2"
    standard, coarse = Instance.generate(name), Instance.generate(name, grid="coarse")
    assert (coarse.network.step_h, coarse.network.horizon_h, coarse.scenarios) == (4, 44, standard.scenarios)
    assert list(coarse.items) == [item._replace(due_h=min(item.due_h, 44)) for item in standard.items]
    assert racs(f"generate {name} --grid coarse -o coarse.json")[0] == 0
    assert (
        Instance.load("coarse.json")
        == coarse
        == gymnasium.make("RACS-v0", instance=name, grid="coarse").unwrapped.instance
    )
    options = {"seeds": 1, "outsample": 1, "recovery": "none", "isolate": False, "out": "o"}
    frame = compare([name, "one-aircraft"], "greedy", grid="coarse", **options)
    assert [row.network.step_h for row in frame.record] == [4, 3]
    with pytest.raises(InputError, match="grid was 'coarse'"):
        compare(name, "greedy", **options)
    assert "generated names only" in racs("check coarse.json --grid coarse")[2]
