from dataclasses import replace

import gymnasium
import numpy as np
import pandas as pd
import pytest

from racs_env import InputError, Instance, Uncertain, Uncertainty
from tests.builders import scenario, shuttle, shuttle_data

OUT, BACK = shuttle_data()["items"]
BOOKED = shuttle(
    items=[OUT, OUT | {"id": "too"}, BACK],
    scenarios=[scenario(weight_kg=[100, 200, 300], volume_m3=[1, 1, 1], income_usd=[900, 800, 700], mandatory=["too"])],
)


def factors(**spreads):
    draws = Uncertain(BOOKED, Uncertainty(**spreads), 4000).draw(0).instance.scenarios
    drawn = np.array([s.weight_kg for s in draws]) / [100, 200, 300]
    assert {s.mandatory for s in draws} == {("too",)}
    assert np.allclose([s.income_usd for s in draws], drawn * [900, 800, 700])
    return drawn


def test_each_kind_of_uncertainty_has_its_stated_moments():
    own, lane, shows = factors(weight_sd=0.3), factors(lane_sd=0.3), factors(no_show=0.2)
    for each in (own, lane):
        assert (each.mean(), each.std()) == pytest.approx((1, 0.3), abs=0.015)
    assert np.corrcoef(own.T)[0] == pytest.approx([1, 0, 0], abs=0.05)
    assert np.corrcoef(lane.T)[0] == pytest.approx([1, 1, 0], abs=0.05)
    assert (set(shows.ravel()), shows.mean()) == ({0, 1}, pytest.approx(0.8, abs=0.015))


def test_a_model_of_ones_own_drives_the_env():
    def doubled(bookings, booked, rng):
        return replace(booked, weight_kg=booked.weight_kg * rng.uniform(2, 3))

    env = gymnasium.make("racs_env:RACS-v0", instance=BOOKED, demand=doubled).unwrapped
    env.reset(seed=1)
    met = env.step(env.encode([]))[4]["scenario"].weight_kg[0]
    assert 200 < met < 300 and met not in [s.weight_kg[0] for s in env.instance.scenarios]
    with pytest.raises(InputError, match="the demand model: the scenario must be a Scenario"):
        gymnasium.make("racs_env:RACS-v0", instance=BOOKED, demand=lambda *_: None).reset()


@pytest.mark.long
def test_one_booking_list_becomes_two_samples_that_compare_takes(racs, tmp_path):
    BOOKED.network.save("n.json")
    (tmp_path / "b.csv").write_text(
        "item,origin,destination,ready,due,weight_kg,volume_m3,income_usd\nx,A,B,0,9,500,1,3000"
    )
    command = "import b.csv --network n.json --weight-sd 0.2 --scenarios 4 -o in.json"
    assert racs(f"{command} --outsample 6 --outsample-output out.json")[0] == 0
    inside, outside = ({s.weight_kg[0] for s in Instance.load(name).scenarios} for name in ("in.json", "out.json"))
    assert (len(inside), len(outside), inside & outside) == (4, 6, set())
    assert racs("import b.csv --network n.json -o one.json")[0] == 0
    common = "--policy greedy --seeds 1 --recovery fast --jobs 1 --out"
    assert racs(f"compare in.json --outsample-file out.json {common} files")[0] == 0
    assert racs(f"compare one.json --weight-sd 0.2 --scenarios 4 --outsample 6 {common} drawn")[0] == 0
    assert pd.read_csv("files/results.csv").overall[0] == pd.read_csv("drawn/results.csv").overall[0] > 0
