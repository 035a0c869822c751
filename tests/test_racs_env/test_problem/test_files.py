import copy
import json
import os
import pickle
import random
import re
from dataclasses import FrozenInstanceError

import numpy as np
import pytest

from racs_env import InputError, InputWarning, Instance, Network, Plan, Schedule, cases, load_instance
from racs_env.support import files
from tests.builders import aircraft, out, scenario, shuttle, shuttle_data, tiny_data


@pytest.mark.parametrize("name", cases.NAMES)
def test_round_trip(name, tmp_path):
    case = cases.load(name)
    case.instance.save(tmp_path / "i.json")
    case.schedule.save(tmp_path / "s.json")
    assert Instance.load(tmp_path / "i.json") == case.instance
    assert Schedule.load(tmp_path / "s.json") == case.schedule


def test_plan_round_trip():
    plan = Plan([out(2)], {"out": [0]})
    assert Plan.from_dict(json.loads(json.dumps(plan.to_dict()))) == plan == pickle.loads(pickle.dumps(plan))


@pytest.mark.parametrize("clone", [lambda x: x, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_instances_are_immutable_and_hashable(clone):
    instance = clone(shuttle())
    assert {instance: 1}[shuttle()] == 1
    with pytest.raises(FrozenInstanceError):
        instance.items = ()
    with pytest.raises(TypeError):
        instance.network.aircraft_types[0].start["A"] = 9
    for array in (
        instance.scenarios[0].weight_kg,
        instance.network.spacetime.fixed_usd,
        instance.windows.due,
    ):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1


def test_an_instance_does_not_share_the_callers_arrays():
    weight = np.array([1.0, 2.0])
    instance = shuttle(scenarios=[scenario(weight_kg=weight)])
    weight[0] = 9
    assert instance.scenarios[0].weight_kg[0] == 1


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_unicode_encodings(encoding, tmp_path):
    data = shuttle_data(scenarios=[scenario(name="año")])
    (tmp_path / "i.json").write_bytes(json.dumps(data, ensure_ascii=False).encode(encoding))
    assert Instance.load(tmp_path / "i.json") == Instance.from_dict(data)


def test_a_windows_code_page_is_read_with_a_warning(tmp_path):
    data = shuttle_data(scenarios=[scenario(name="promoção")])
    (tmp_path / "i.json").write_bytes(json.dumps(data, ensure_ascii=False).encode("cp1252"))
    with pytest.warns(InputWarning, match=r"i\.json: .*Windows-1252.*promoção"):
        assert Instance.load(tmp_path / "i.json") == Instance.from_dict(data)


@pytest.mark.parametrize("name", ["slots-ends-fees", "mixed-fleet"])
def test_airport_codes_in_any_case_or_padding(name, tmp_path):
    case, rng = cases.load(name), random.Random(0)
    codes = "|".join(case.instance.network.airport_index)
    for file, data in (("i.json", case.instance.to_dict()), ("s.json", case.schedule.to_dict())):
        text = re.sub(f'"({codes})"', lambda m: f'" {rng.choice([m[1].lower(), m[1].title()])} "', json.dumps(data))
        (tmp_path / file).write_text(text)
    assert Instance.load(tmp_path / "i.json") == case.instance
    assert Network.load(tmp_path / "i.json") == case.instance.network
    assert Schedule.load(tmp_path / "s.json") == case.schedule


def test_other_codes_keep_the_networks_spelling():
    instance = shuttle(items=[ITEM | {"origin": " a", "destination": "b"}, shuttle_data()["items"][1]])
    assert instance == shuttle()


ITEM, LEG = shuttle_data()["items"][0], shuttle_data()["legs"][0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format": "racs-instance/9"}, "unknown format 'racs-instance/9'"),
        ({"horizon_start": "16 March"}, "horizon_start must be a date and time in ISO 8601"),
        ({"horizon": 3}, "unknown key 'horizon'; did you mean 'horizon_h'"),
        ({"step_h": 0}, "step_h must be above 0"),
        ({"step_h": "2"}, "step_h must be a number"),
        ({"step_h": 1e-9}, "too large"),
        ({"retime_usd_h": float("nan")}, "retime_usd_h must be at least 0"),
        ({"legs": [LEG, LEG]}, r"legs\[1\]: duplicate leg 'A→B'"),
        ({"legs": [LEG | {"origin": "C"}]}, r"legs\[0\]: unknown airport 'C'"),
        ({"legs": [LEG | {"departures_h": [3]}]}, r"legs\[0\]: departures_h: 3 is not on the 2 h grid"),
        ({"legs": [{"origin": "A"}]}, r"legs\[0\]: missing key 'destination'"),
        ({"aircraft_types": [aircraft(start={"A": 1.5})]}, r"start\['A'\] must be a whole number"),
        ({"aircraft_types": [aircraft(start={"A": 10**9})]}, "too large"),
        ({"aircraft_types": [aircraft(end={"A": 2})]}, "end asks for 2 aircraft"),
        ({"items": [ITEM, ITEM]}, r"items\[1\]: duplicate id 'out'"),
        ({"items": [ITEM | {"due_h": 0}]}, r"items\[0\] \(out\): due_h \(0\) is before ready_h"),
        ({"items": [ITEM]}, r"scenarios\[0\]: weight_kg has 2 values, but there are 1 items"),
        ({"scenarios": [scenario(weight_kg=[1, -1])]}, r"scenarios\[0\]: weight_kg\[1\] must be at least 0"),
        ({"scenarios": [scenario(income_usd=[1, True])]}, r"income_usd\[1\] must be a number"),
        ({"scenarios": [scenario(mandatory=["x"])]}, "unknown mandatory item 'x'"),
        ({"scenarios": [scenario(probability=0.9)]}, "probabilities sum to 0.9, not 1"),
        ({"scenarios": []}, "scenarios must not be empty"),
    ],
)
def test_errors_name_the_file_the_place_and_the_cause(changes, message, tmp_path):
    path = tmp_path / "bad.json"
    path.write_text(json.dumps(shuttle_data(**changes)))
    with pytest.raises(InputError, match=rf"bad\.json: .*{message}"):
        Instance.load(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'{"flights": [', "ends too early"),
        (b'{"flights": [], "flights": []}', "appears twice"),
        (b'{"flight": []}', "did you mean 'flights'"),
        (b'{"flights": [\0\1\2\3]}', "it is not .*text.*save it as UTF-8"),
        (b"[" * 100_000, "nested too deeply"),
        (b"[]", "expected an object"),
    ],
    ids=range(6),
)
def test_broken_schedule_files(content, message, tmp_path):
    (tmp_path / "s.json").write_bytes(content)
    with pytest.raises(InputError, match=message):
        Schedule.load(tmp_path / "s.json")


def test_any_wrong_value_anywhere_is_accepted_or_an_input_error():
    refused = 0
    for seed in range(1500):
        rng, data = random.Random(seed), tiny_data(seed)
        holder, key = data, rng.choice(list(data))
        while isinstance(holder[key], dict | list) and holder[key] and rng.random() < 0.85:
            holder = holder[key]
            key = rng.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
        holder[key] = rng.choice(
            [None, "", "x", -1, 0, 1e-300, 1e14, 10**400, float("inf"), True, [], [[]], {}, {"a": 1}]
        )
        try:
            assert Instance.from_dict(data).network.spacetime.arcs >= 0
        except InputError:
            refused += 1
    assert refused > 1000


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    Schedule([out(0)]).save(tmp_path / "s.json")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        Schedule([]).save(tmp_path / "s.json")
    assert Schedule.load(tmp_path / "s.json") == Schedule([out(0)])
    assert [path.name for path in tmp_path.iterdir()] == ["s.json"]


def test_files_that_belong_together_are_replaced_together(tmp_path):
    (tmp_path / "a").write_text("old")
    with pytest.raises(InputError, match="b: cannot be written"):
        files.write_together({tmp_path / "a": b"new", tmp_path / "missing" / "b": b"new"})
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a", "old")]


def test_sources():
    assert load_instance("d1s30") == load_instance(cases.FOLDER / "d1s30.json")
    assert load_instance("A3K1F1C5-d1s2", seed=4) == Instance.generate("A3K1F1C5-d1s2", seed=4)
    with pytest.raises(InputError, match="nor is it a name such as"):
        load_instance("A4K1F2-d2s30")
    with pytest.raises(InputError, match="generated names only"):
        load_instance("d1s30", demand="volatile")


def test_mean_scenario_counts_no_shows_as_zero():
    first = scenario(probability=0.25, weight_kg=[0, 100], mandatory=["out", "back"])
    mean = shuttle(scenarios=[first, scenario(probability=0.75, mandatory=["back"])]).mean_scenario()
    assert (list(mean.weight_kg), list(mean.volume_m3), list(mean.income_usd)) == (
        [375, 175],
        [3, 1],
        [2250, 1000],
    )
    assert mean.mandatory == ("back",)
