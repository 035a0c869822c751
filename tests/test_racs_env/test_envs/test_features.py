from dataclasses import replace

import gymnasium
import numpy as np
import pytest

from racs_env import Family
from racs_env.envs.dispatching import CONTEXT, FEATURES
from tests.builders import scenario, shuttle


def make(instance, **options):
    env = gymnasium.make("RACSSequential-v1", instance=instance, recovery="none", **options)
    return env, env.reset(seed=0)[0]


def named(row):
    return dict(zip(FEATURES, row.tolist(), strict=True))


def test_every_feature_of_a_worked_example():
    slack = scenario(probability=0.75, weight_kg=[400, 200], volume_m3=[1, 1], income_usd=[2000, 1000])
    peak = scenario(
        probability=0.25, weight_kg=[800, 200], volume_m3=[1, 1], income_usd=[4000, 1000], late_crew_factor=5
    )
    env, seen = make(shuttle(scenarios=[slack, peak]))
    unit = 5 * 1000  # both items pay 5 USD a kg
    assert env.unit_usd == unit
    assert (named(seen["flights"][2])["coming"], named(seen["flights"][2])["waiting"]) == (0.5, 0)
    assert named(seen["flights"][2])["coming_in"] == pytest.approx(2 / 24)

    seen = env.step(0)[0]
    money = {"fixed_cost": 300, "crew_cost": 180, "late_crew_cost": 2 * 360, "late_crew_cost_sd": 3**0.5 * 360}
    money |= {"waiting": 2500, "margin": 2500 - 0.3 * 500 - 480, "dear_waiting": 3250, "dear_margin": 3250 - 195 - 480}
    hours = {"duration": 4, "time_left": 10, "slack": 4}
    loads = {"open": 1, "load": 0.5, "dear_load": 0.65, "waiting_load": 0.5, "waiting_load_sd": 0.4 * 0.1875**0.5}
    expected = dict.fromkeys(FEATURES, 0) | loads
    expected |= {name: usd / unit for name, usd in money.items()} | {name: h / 24 for name, h in hours.items()}
    assert named(seen["flights"][2]) == pytest.approx(expected, abs=1e-6)
    assert not seen["flights"][1].any()
    assert named(seen["onward"][1, 0])["margin"] == pytest.approx((1000 - 60 - 480) / unit)
    assert dict(zip(CONTEXT, seen["context"].tolist(), strict=True)) == pytest.approx(
        {"time_left": 14 / 24, "payload": 1, "aircraft_per_airport": 0.5}
        | {"late_crew_factor": 2, "late_crew_factor_sd": 3**0.5}
    )


@pytest.mark.parametrize("own_kg", [100, 1000])
def test_cargo_connects_through_a_feeder_and_pays_if_that_is_full(own_kg):
    legs = [{"origin": a, "destination": b, "flight_h": 3, "turnaround_h": 1} for a, b in ("AB", "BC", "AC")]
    items = [{"id": to, "origin": "A", "destination": to, "ready_h": 0, "due_h": 16} for to in "BC"]
    demand = scenario(weight_kg=[own_kg, 500], volume_m3=[1, 1], income_usd=[6 * own_kg, 3000])
    env, seen = make(shuttle(airports=[{"code": c} for c in "ABC"], legs=legs, items=items, scenarios=[demand]))
    toll = 0.3 * 0.5 * (own_kg == 1000)
    expected = pytest.approx((3000 - 2 * 0.3 * 500) / env.unit_usd - toll)
    assert named(seen["onward"][1, 2])["connecting"] == expected
    assert named(env.step(2)[0]["flights"][3])["connecting"] == expected


def test_dense_rewards_are_the_margins_that_were_shown():
    (env, seen), rng = make("A5K2F3C30-d3s5", demand="regimes", dense=True), np.random.default_rng(0)
    for _ in range(15):
        action = rng.choice(np.flatnonzero(seen["action_mask"]))
        shown = named(seen["flights"][action])["margin"] * env.unit_usd
        seen, reward, *_ = env.step(action)
        assert reward == pytest.approx(shown, abs=0.1)


def test_the_features_do_not_depend_on_the_airports_order_or_on_the_currency():
    instance = Family("A4K1F1C30-d2s5", "regimes").draw(1).instance
    (kind,), network = instance.network.aircraft_types, instance.network
    rates = {name: 8 * getattr(kind, name) for name in vars(kind) if "usd" in name}
    other = replace(
        instance,
        network=replace(network, airports=network.airports[::-1], aircraft_types=[replace(kind, **rates)]),
        scenarios=[replace(each, income_usd=8 * each.income_usd) for each in instance.scenarios],
    )
    (one, seen), (two, mirrored) = make(instance), make(other)
    for to in (3, 1, 3, 2):
        np.testing.assert_allclose(seen["onward"], mirrored["onward"][::-1, ::-1], atol=1e-6)
        np.testing.assert_allclose(seen["flights"][1:], mirrored["flights"][:0:-1], atol=1e-6)
        seen, mirrored = one.step(1 + to)[0], two.step(4 - to)[0]
