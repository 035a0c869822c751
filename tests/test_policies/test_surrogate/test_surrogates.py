import json
import math
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import policies
from policies import DecisionFocused, WeightedMean
from policies.surrogate import stand_in, weighted_mean
from policies.surrogate.cues import cues_of
from racs_env import Closure, Family, InputError, Instance, Schedule, Stay, schedule_for, score_all
from tests.builders import back, out, scenario, shuttle
from tests.tiny import FEW_OF_EACH, feasible

BOTH = pytest.mark.parametrize("policy", [WeightedMean(), DecisionFocused()], ids=policies.policy_name)
RULED = {"format": "racs-instance/3"}


@BOTH
@pytest.mark.parametrize("seed", FEW_OF_EACH)
def test_its_schedule_keeps_every_rule(policy, seed):
    instance, brute = feasible(seed)
    assert tuple(sorted(policy(instance))) in brute.flight_sets


@BOTH
def test_nothing_to_carry_and_nowhere_to_fly_are_no_faults(policy):
    empty = scenario(weight_kg=[], volume_m3=[], income_usd=[], late_crew_factor=0)
    assert policy(shuttle(items=[], scenarios=[empty])) == Schedule()
    assert policy(shuttle(scenarios=[scenario(weight_kg=[0, 0])])) == Schedule()
    assert policy(shuttle(horizon_h=2)) == Schedule()


def test_the_rule_is_the_model_with_three_weights():
    constants = {
        "weight: factor": weighted_mean.FACTOR_POWER,
        "rate: one": math.log(weighted_mean.RATE),
        "price: one": weighted_mean.CREW_PRICE,
    }
    instance = Instance.generate("A4K2F3C10-d2s8", 0, "regimes")
    rule, model = (policy.surrogate(instance) for policy in (WeightedMean(), DecisionFocused(constants)))
    assert model.prices == pytest.approx(rule.prices)
    assert model.scenario.income_usd == pytest.approx(rule.scenario.income_usd)
    assert model.scenario.volume_m3 == pytest.approx(rule.scenario.volume_m3)


def test_the_features_do_not_depend_on_the_units():
    instance = Instance.generate("A4K2F3C10-d2s8", 0, "disrupted")
    usd = ("fixed_usd_h", "variable_usd_kg_h", "crew_usd_h", "late_crew_usd_h")
    kinds = [replace(k, **{name: 7 * getattr(k, name) for name in usd}) for k in instance.network.aircraft_types]
    scenarios = [replace(s, income_usd=7 * s.income_usd) for s in instance.scenarios]
    dearer = Instance(replace(instance.network, aircraft_types=kinds), instance.items, scenarios)
    for ours, theirs in zip(cues_of(instance)[:3], cues_of(dearer)[:3], strict=True):
        for name, values in ours.items():
            assert theirs[name] == pytest.approx(values, abs=1e-6), name
            assert np.abs(values).max() <= 2, name


def test_the_features_of_flights_are_what_they_say():
    stormy = scenario(probability=0.25, closures=[Closure("B", 0, 12)], stays=[Stay("T", "A", 12, 16)])
    instance = shuttle(**RULED, scenarios=[stormy, scenario(probability=0.75)])
    flights = instance.network.spacetime.flights
    cues = {name: dict(zip(flights, values, strict=True)) for name, values in cues_of(instance).by_flight.items()}
    assert [cues["closed"][flight] for flight in (out(0), back(10), back(12))] == [0.5, 0.5, 0]
    assert [cues["stuck"][flight] for flight in (out(0), back(10))] == [0.5, 0]
    assert cues["grounded"][out(10)] > 0 == cues["grounded"][back(10)]
    for flight in flights:
        end_h = flight.departure_h + 4
        fits = [i[1:3] == flight[:2] and i.ready_h <= flight.departure_h and end_h <= i.due_h for i in instance.items]
        assert cues["fill"][flight] == pytest.approx(np.tanh(fits @ instance.scenarios[0].weight_kg / 1000) - 0.5)


def test_it_books_a_crew_for_cargo_that_is_often_mandatory_but_pays_too_little():
    poor = {"income_usd": [500, 0], "probability": 0.5}
    sometimes = shuttle(scenarios=[scenario(**poor, mandatory=["out"]), scenario(**poor)])
    never = shuttle(scenarios=[scenario(**poor), scenario(**poor)])
    model = DecisionFocused({"mandatory": 1})
    assert (len(model(sometimes)), len(model(never))) == (1, 0)


@pytest.mark.parametrize(("demand", "weaker"), [("disrupted", "rule"), ("regimes", "mean")])
@pytest.mark.long
def test_the_shipped_weights_gain_on_seeds_that_they_never_saw(demand, weaker, monkeypatch):
    monkeypatch.setattr(stand_in, "EFFORT", 3)
    draws = [Family("A4K1F2C30-d2s30", demand).draw(seed) for seed in range(810_000, 810_012)]
    rival = WeightedMean() if weaker == "rule" else lambda each: schedule_for(each, each.mean_scenario())
    futures = [draw.future(10) for draw in draws]
    ours, theirs = (
        score_all(futures, [play(d.instance) for d in draws]).overall for play in (DecisionFocused(), rival)
    )
    assert ours.sum() > 1.02 * theirs.sum()


@pytest.mark.parametrize("name", ["weighted-mean", "decision-focused"])
def test_a_schedule_that_the_time_limit_cuts_short_says_so(name):
    result = policies.solve(Instance.generate("A4K1F2C30-d7s1"), name, time_limit=0.01)
    assert result.timed_out
    assert "cut short" in result.notes[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"format": "racs-focus/9", "weights": {}}, "unknown format"),
        ({"format": "racs-focus/1", "weights": {"price: on": 1}}, "did you mean 'price: one'"),
        ({"format": "racs-focus/1", "weights": {"price: one": "1"}}, "must be a number"),
        ({"format": "racs-focus/1", "weights": {"mandatory": 1000}}, "from −10 to 10"),
        ({"format": "racs-focus/1", "weights": [1]}, "expected an object"),
        ([], "expected an object"),
    ],
)
def test_malformed_weights_are_named(tmp_path, content, message):
    (tmp_path / "w.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match=rf"w\.json: .*{message}"):
        DecisionFocused(tmp_path / "w.json")


@pytest.mark.long
def test_the_script_trains_weights_that_play(tmp_path):
    script = Path(__file__).parents[3] / "experiments" / "train_decision_focused.py"
    subprocess.run([sys.executable, script, "-o", tmp_path / "w.json", "--share", "0.001"], check=True)
    trained = DecisionFocused(tmp_path / "w.json")
    assert trained.weights["price: closed"] != 0
    assert trained(shuttle()).flights


def test_the_weights_of_pooling_act_on_large_fleets_alone():
    pooled = DecisionFocused({"price: one × pooling": 1})
    small, large = (Instance.generate(f"A4K1F{aircraft}C5-d1s2") for aircraft in (3, 6))
    assert not pooled.surrogate(small).prices.any()
    assert pooled.surrogate(large).prices == pytest.approx(0.75 * large.network.spacetime.crew_usd)
