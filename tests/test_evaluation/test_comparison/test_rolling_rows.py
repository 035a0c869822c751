import json
import os
from pathlib import Path

import pandas as pd
import pytest

from evaluation import compare, differences, hindsight_distances, load_results
from racs_env import Family, InputError, Instance, RollingRecovery, cases, price, recover_all
from solvers import Result
from tests.builders import cents

NAME = "A3K1F1C6-d2s4"
OPTIONS = {"seeds": 2, "outsample": 3, "recovery": 200, "demand": "volatile", "isolate": False}
MINE = """
import random

def coin(state, odds=0.5):
    print("thinking")
    return [flight for flight in state.in_period(state.schedule) if random.random() < odds]

def broken(state):
    return 1 / 0
"""


def test_rows_are_the_controllers_own_and_hindsight_is_never_below_them():
    frame = compare(NAME, ["greedy", "random"], rolling=["keep", "forecast"], **OPTIONS | {"recovery": "none"})
    assert list(frame["controller"]) == ["keep", "forecast"] * 4
    assert (frame["hindsight"] >= frame["overall"]).all()
    row = frame["record"][5]
    draw = Family(NAME, "volatile").draw(1)
    plans = [RollingRecovery("forecast", draw.demand)(draw.bookings, row.schedule, s) for s in draw.outsample(3)]
    values = [price(draw.bookings, row.schedule, *pair).value for pair in zip(draw.outsample(3), plans, strict=True)]
    assert row.values == values

    found = hindsight_distances(frame).set_index(["policy", "controller"]).loc["random", "keep"]
    ours = frame[frame["policy"] == "random"].groupby("controller")[["overall", "hindsight"]].mean()
    assert found["distance_pct"] == pytest.approx(
        100 * -ours.diff(-1, axis=1)["overall"]["keep"] / abs(ours["hindsight"]["keep"])
    )
    assert (found["gain"], found["heuristic"]) == (cents(ours["overall"]["keep"] - ours["overall"]["forecast"]), True)
    assert list(differences(frame, "greedy")["instance"]) == [f"{NAME} under keep", f"{NAME} under forecast"]


def test_a_folder_takes_more_controllers_without_solving_again(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    options = OPTIONS | {"out": tmp_path / "out", "folder": tmp_path}
    first = compare(NAME, "greedy", rolling="keep", **options)
    failed = compare(NAME, "greedy", rolling=["keep", "mine.py:broken"], **options)
    assert list(failed["status"]) == ["feasible", "failed"] * 2
    assert "controller mine.py:broken raised ZeroDivisionError" in failed["reason"][1]

    (tmp_path / "mine.py").write_text(MINE.replace("1 / 0", "[]"))
    assert list(compare(NAME, "greedy", rolling="mine.py:broken", **options)["status"]) == ["feasible"] * 2
    kept = load_results(tmp_path / "out").query("controller == 'keep'")
    assert kept[["seconds", "episode_seconds"]].values.tolist() == first[["seconds", "episode_seconds"]].values.tolist()
    assert {json.loads(path.read_text())["format"] for path in (tmp_path / "out/rows").iterdir()} == {"racs-row/4"}

    (tmp_path / "mine.py").write_text(MINE)
    for other, cause in (
        ({"rolling": "mine.py:broken"}, "controller mine.py:broken, the code changed"),
        ({"rolling": "keep", "period": 12}, "period_h was 24"),
        ({}, "notice_h was 0"),
    ):
        with pytest.raises(InputError, match=cause):
            compare(NAME, "greedy", **other, **options)


def test_a_files_forecast_is_its_in_sample_part():
    instance = Instance.generate(NAME)
    held = []

    def spy(state):
        held.append([state.prior.holds(scenario) for scenario in instance.scenarios])
        return []

    frame = compare(instance, "greedy", rolling=spy, seeds=1, recovery="none", isolate=False)
    assert held[0] == [s not in frame["record"][0].listed for s in range(4)]
    with pytest.raises(InputError, match="give the controller as `rolling`"):
        compare(instance, "greedy", recovery=RollingRecovery())


@pytest.mark.long
def test_the_commands_from_an_experiment_file_to_the_report(racs):
    Path("mine.py").write_text(MINE)
    Path("study.toml").write_text(
        'instances = ["two-aircraft"]\npolicies = ["greedy"]\nseeds = 2\nperiod = 8\nnotice = 2\nrecovery = "exact"\n'
        'rolling = ["consensus,futures=3", { controller = "mine.py:coin", name = "coin", odds = 0.9 }]\n'
    )
    code, output, _ = racs("compare study.toml --out out")
    assert (code, "against hindsight" in output, "Hindsight is itself heuristic" in output) == (0, True, False)
    assert set(pd.read_csv("out/results.csv")["format"]) == {"racs-results/3"}
    assert racs("report out")[0] == racs("plot unfolding out --rolling coin -o u.png")[0] == 0
    page = Path("out/report.html").read_text("utf-8")
    assert all(words in page for words in ("as it unfolded under coin", "distance from hindsight", "schedule, coin"))
    assert Path("out/tables/hindsight.csv").exists()


def test_score_gives_a_result_that_repeats(racs):
    Path("mine.py").write_text(MINE)
    case = cases.load("two-aircraft")
    case.schedule.save("s.json")

    def scored(flags):
        code, output, _ = racs(f"score two-aircraft s.json --json {flags}")
        assert code == 0
        return json.loads(output)

    one, again, other = (scored(f"--rolling mine.py:coin --period 6 --seed {seed}")["plans"] for seed in (1, 1, 2))
    assert one == again != other
    rolled = scored("--rolling forecast --period 6 --notice 2 --forecast two-aircraft")
    assert (rolled["overall"] <= case.schedule_overall + 0.01, rolled["bound"]) == (True, None)
    in_one_period = Result.from_dict(scored("--rolling myopic --period 99 --recovery 50"), case.instance)
    assert list(in_one_period.plans) == list(recover_all(case.instance, case.schedule, case.instance.scenarios, 50))


@pytest.mark.parametrize(
    ("flags", "code", "cause"),
    [
        ("--period 6", 2, "add --rolling"),
        ("--rolling forcast", 2, "did you mean 'forecast'"),
        ("--rolling forecast,futures=3", 2, "unknown key 'futures'"),
        ("--rolling keep,controller=3", 2, "unknown key 'controller'"),
        ("--rolling forecast --recovery exact", 2, "no day-by-day form"),
        ("--rolling keep --period nan", 2, "period must be"),
        ("--rolling keep --forecast one-aircraft", 2, "one-aircraft: a forecast must be of the same items"),
        ("--rolling mine.py", 2, "name the function"),
        ("--rolling mine.py:coin,ods=1", 2, "unexpected keyword"),
        ("--rolling mine.py:broken", 1, "mine.py, line 9"),
    ],
)
def test_score_names_what_is_wrong(racs, flags, code, cause):
    Path("mine.py").write_text(MINE)
    cases.load("two-aircraft").schedule.save("s.json")
    found, _, errors = racs(f"score two-aircraft s.json {flags}")
    assert (found, cause in errors) == (code, True), errors


@pytest.mark.extra
def test_a_dask_cluster_gives_the_same_rows(tmp_path):
    distributed = pytest.importorskip("distributed")
    (tmp_path / "mine.py").write_text(MINE)
    options = OPTIONS | {"rolling": ["forecast", "mine.py:coin"], "folder": tmp_path}
    local = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster:
        there = compare(NAME, "greedy", scheduler=cluster.scheduler_address, **options)
    assert list(there["overall"]) == list(compare(NAME, "greedy", **options)["overall"])


@pytest.mark.long
def test_a_controller_that_dies_fails_alone_and_yardsticks_stay_two_stage():
    def dies(state):
        os._exit(3)

    options = OPTIONS | {"seeds": 1, "isolate": True, "yardsticks": True, "work": 2000}
    frame = compare(NAME, "greedy", rolling=["keep", dies, "forecast"], **options)
    assert list(frame["status"]) == ["feasible", "failed", "feasible"]
    assert frame["overall"][0] != frame["overall"][2]
    assert (frame["evpi"][0], frame["saa_gap"][0]) == (frame["evpi"][2], frame["saa_gap"][2])
