import json
import random
from pathlib import Path

import pandas as pd
import pytest

from evaluation import TRACKS, load_results, rank, verify, write_report
from evaluation.suite.entry_files import read_entry
from policies import Agent, greedy_schedule
from racs_env import InputError
from tests.builders import cents, mutated

pytestmark = pytest.mark.usefixtures("short_tracks")
TWO_SIZES = pytest.mark.parametrize("short_tracks", [(0, -1)], indirect=True, ids=["two sizes"])

MINE = """
from policies import greedy_schedule, random_schedule

def mine(instance):
    return greedy_schedule(instance)

def drawn(instance, run):
    return random_schedule(instance, seed=run)

def only_four(instance):
    assert len(instance.network.airports) == 4, "too many airports"
    return []

def steady(state):
    return state.in_period(state.schedule)
"""


@pytest.fixture(autouse=True)
def mine(racs):
    Path("mine.py").write_text(MINE)


def standings(folder="racs-results"):
    return pd.read_csv(f"{folder}/ranking.csv").set_index(["Instance", "Policy"])


@pytest.mark.filterwarnings("ignore:damaged.json")
def test_a_policy_is_ranked_beside_the_stored_baselines_and_its_file_is_checked(racs):
    code, shown, _ = racs("compare --suite calibrated --policy mine.py:mine,name=mine --policy naive")
    assert code == 0
    assert all(word in shown for word in ("calibrated-v1", "detects a difference", "proved bound", "racs verify"))
    rows = pd.read_csv("racs-results/results.csv").pivot(index="seed", columns="policy", values="overall")
    assert set(rows) == {*TRACKS["calibrated"].baselines, "mine"}
    assert rows["mine"].tolist() == rows["greedy"].tolist()
    assert standings().loc["all", "mine"]["Rank"] == standings().loc["all", "greedy"]["Rank"]

    Path("mine.py").unlink()
    code, shown, _ = racs("verify racs-results/entries/mine.json")
    assert (code, "Every value is confirmed" in shown) == (0, True)

    entry = json.loads(Path("racs-results/entries/mine.json").read_text())
    entry["rows"][0]["overall"] += 1
    entry["rows"][0]["seconds"] = 3600
    entry["rows"][1]["flights"].append(entry["rows"][1]["flights"][0])
    Path("forged.json").write_text(json.dumps(entry))
    code, shown, errors = racs("verify forged.json")
    assert "mine was over the time limit on 1 of" in shown
    assert (code, "but earns" in errors, errors.count("Failed")) == (1, True, 2)
    assert "jobs" in racs("verify forged.json --jobs 0")[2]
    Path("partial.json").write_text(json.dumps(entry | {"rows": entry["rows"][1:]}))
    assert "it lacks 1 of calibrated-v1's instances" in racs("verify partial.json")[2]

    entry["rows"][0]["overall"] = -5
    Path("loss.json").write_text(json.dumps(entry))
    assert next(iter(read_entry("loss.json").rows.values()))["overall"] == -5
    entry["rows"][0]["overall"] = float("nan")
    Path("nan.json").write_text(json.dumps(entry))
    assert "overall must be at least -1e+15" in " ".join(racs("verify nan.json")[2].split())

    rng = random.Random(0)
    content = Path("forged.json").read_bytes()
    for _ in range(200):
        Path("damaged.json").write_bytes(mutated(content, rng))
        try:
            read_entry("damaged.json")
        except InputError as error:
            assert "damaged.json" in str(error)


@pytest.mark.long
@TWO_SIZES
def test_groups_failures_and_resuming(racs):
    runs = "--policy mine.py:drawn,run=1,group=luck --policy mine.py:drawn,run=2,group=luck"
    code, _, errors = racs(f"compare --suite regimes {runs} --policy mine.py:only_four")
    assert (code, "too many airports" in errors) == (1, True)
    assert standings().loc["all", "luck"]["Runs"] == 2
    assert standings().xs("mine.py:only_four", level=1)["Overall"].isna().tolist() == [False, True, True]
    entries = sorted(Path("racs-results/entries").iterdir())
    assert [read_entry(path).group for path in entries] == ["luck"] * 2

    stamps = {path: path.stat().st_mtime_ns for path in Path("racs-results/rows").iterdir()}
    assert racs(f"compare --suite regimes {runs}")[0] == 0
    assert stamps == {path: path.stat().st_mtime_ns for path in stamps}
    assert write_report(load_results("racs-results").query("seed == 900000")[-4:], "racs-results").exists()
    assert str(Path("racs-results/calibrated-v1/results.csv")) in racs("compare --suite calibrated")[1]


@pytest.mark.long
def test_on_the_rolling_track_controllers_and_schedules_compete(racs):
    entered = "--rolling myopic,name=again --rolling mine.py:steady,name=steady --policy mine.py:mine,name=mine"
    assert racs(f"compare --suite rolling {entered}")[0] == 0
    overall = pd.read_csv("racs-results/ranking.csv").query("Instance != 'all'").set_index("Controller")["Overall"]
    assert overall["again"] == cents(overall["myopic"])
    assert overall["mine"] < overall["forecast"] > overall["steady"]
    rows = pd.read_csv("racs-results/results.csv")
    assert set(rows["controller"][rows["policy"] == "mine"]) == {"forecast"}
    assert racs("verify racs-results/entries/steady.json racs-results/entries/mine.json")[0] == 0
    entry = json.loads(Path("racs-results/entries/mine.json").read_text())
    for name in ("one", "other"):
        Path(f"{name}.json").write_text(json.dumps(entry | {"name": name, "group": "ours"}))
    assert verify("one.json", "other.json").standings.set_index("policy")["runs"]["ours"].tolist() == [2, 2]
    Path("forged.json").write_text(json.dumps(entry | {"role": "controller"}))
    assert "must recover the track's stored schedule" in racs("verify forged.json")[2]


def test_a_later_run_keeps_those_who_were_entered_before():
    options = {"quick": True, "out": "out", "isolate": False}
    rank("regimes", "mine.py:drawn,run=1,group=luck", **options)
    rank("regimes", "mine.py:drawn,run=2,group=luck", **options)
    assert standings("out").loc["all"]["Runs"]["luck"] == 2
    assert "luck" in set(rank("regimes", **options).standings["policy"])
    with pytest.raises(InputError, match="both a group and a policy"):
        rank("regimes", "greedy,name=luck", **options)


def test_a_failed_controller_is_not_said_to_have_made_schedules():
    def broken(state):
        raise KeyError("oops")

    ranking = rank("rolling", controllers=broken, isolate=False)
    assert len(ranking.faults) == 2
    assert not any("broken" in note for note in ranking.table.notes)


@pytest.mark.parametrize(
    ("name", "command"),
    [
        *(
            (name, "compare --suite regimes --policy mine.py:mine,name=mine")
            for name in ("ranking.md", "ranking.csv", "results.csv", "gains.tex", "groups.json", "entries/mine.json")
        ),
        ("trade-v1.json.gz", "baselines"),
    ],
)
def test_no_output_replaces_a_users_file(racs, name, command):
    (path := Path("out", name)).parent.mkdir(parents=True)
    path.write_text("| my | own |\n| --- | --- |\n")
    code, _, errors = racs(f"{command} --out out")
    assert (code, "would replace" in " ".join(errors.split())) == (2, True)
    assert [each for each in Path("out").rglob("*") if each.is_file()] == [path]


def test_a_controller_that_is_entered_as_a_policy_is_told_how_to_enter():
    ranking = rank("rolling", "mine.py:steady,name=steady", isolate=False)
    assert len(ranking.faults) == 2
    assert "steady failed as a policy. If it is a controller, enter it with --rolling." in ranking.table.notes


@TWO_SIZES
def test_no_policy_is_shown_more_than_the_baselines_were():
    ranking = rank("regimes", Agent(lambda obs: 0, forecast="exact"), isolate=False)
    assert "forecast=exact" in ranking.faults[0]
    assert ranking.standings["rank"].isna().sum() == 3


def test_a_quick_run_says_so_and_leaves_no_result_file(tmp_path):
    ranking = rank("calibrated-v1", greedy_schedule, quick=True, out=tmp_path, isolate=False)
    assert set(ranking.standings["track"]) == {"calibrated-v1 (quick)"}
    assert (list(ranking.entries), list(ranking.faults)) == ([], [])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--suite calibrate", "did you mean 'calibrated'"),
        ("--suite trade --seeds 2", "trade-v1 fixes --seeds"),
        ("--suite trade --weight-sd 0.1", "trade-v1 fixes --weight-sd"),
        ("--suite trade d2s30", "fixes the instances"),
        ("--suite trade --policy search,time_limit=60", "fixes the time limit"),
        ("--suite trade --policy mine.py:mine,name=naive", "one of trade-v1's baselines"),
        ("--suite trade --policy search,name=oracle", "one of trade-v1's baselines"),
        ("--suite trade --policy mine.py:mine,group=def", "one of trade-v1's baselines"),
        ("--suite trade --policy mine.py:mine,name=a --policy greedy,name=b,group=a", "both a group and a policy"),
        ("--suite trade --rolling keep", "takes no controller"),
        ("--suite rolling --policy consensus,futures=2", "enter it with --rolling"),
        ("--quick", "applies to --suite"),
    ],
)
def test_what_would_spoil_a_result_is_refused(racs, arguments, cause):
    code, _, errors = racs(f"compare {arguments}")
    assert (code, cause in " ".join(errors.split())) == (2, True), errors
    assert not Path("racs-results").exists()
