"""Each released format version has a file, as its release wrote it, and the file opens whole."""

import gzip
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest

from evaluation import TRACKS, read_sheets, verify
from evaluation.suite import shipped
from policies import Learned
from racs_env import ImportOptions, Instance, Network, Schedule, cases, read_schedule
from racs_env.support.fingerprints import fingerprint
from solvers import Result
from tests.builders import cents
from tests.test_release import samples

HERE = Path(__file__).parent
FIRST = HERE / "00a8873"
SECOND = HERE / "01c8779"
RELEASED = [
    ("racs-instance/1", FIRST, "instance.json"),
    ("racs-schedule/1", FIRST, "schedule.json"),
    ("racs-result/1", FIRST, "result.json"),
    ("racs-sheets/1", FIRST, "sheets.csv"),
    ("racs-sheets/1", FIRST, "sheets.xlsx"),
    ("racs-experiment/1", FIRST, "study/experiment.toml"),
    ("racs-results/1", FIRST, "study/from-file/results.csv"),
    ("racs-row/1", FIRST, "study/from-file/rows/*"),
    ("racs-yardstick/1", FIRST, "study/from-file/yardsticks/*"),
    ("racs-instance/2", SECOND, "instance.json"),
    ("racs-import/1", SECOND, "options.toml"),
    ("racs-sheets/2", SECOND, "sheets.csv"),
    ("racs-sheets/2", SECOND, "sheets.xlsx"),
    ("racs-row/2", SECOND, "study/bounded/rows/*"),
    ("racs-row/3", SECOND, "study/rolling/rows/*"),
    ("racs-results/2", SECOND, "study/rolling/results.csv"),
    ("racs-entry/1", SECOND, "study/track/entries/mine.json"),
    ("racs-entry/1", SECOND, "rolling-entry.json"),
    ("racs-track/1", SECOND, "regimes-v1.json.gz"),
    ("racs-weights/1", SECOND, "weights.npz"),
]

each_release = pytest.mark.parametrize("release", [FIRST, SECOND], ids=lambda path: path.name)
pytestmark = pytest.mark.filterwarnings("error::racs_env.InputWarning")


def text_of(path):
    if path.suffix == ".gz":
        return gzip.decompress(path.read_bytes()).decode()
    if path.suffix == ".npz":
        with np.load(path) as arrays:
            return str(arrays["format"])
    if path.suffix == ".xlsx":
        with zipfile.ZipFile(path) as book:
            return "".join(book.read(name).decode() for name in book.namelist())
    return path.read_text("utf-8")


def stored(path):
    return json.loads(text_of(path))


@pytest.mark.parametrize(("version", "release", "pattern"), RELEASED, ids=[each[0] for each in RELEASED])
def test_each_version_has_a_file(version, release, pattern):
    assert {version in text_of(path) for path in release.glob(pattern)} == {True}


@each_release
def test_fingerprints_are_as_they_were(release):
    before = stored(release / "fingerprints.json")
    today = samples.fingerprinted(release)
    assert {name: fingerprint(today[name]) for name in before} == before


@each_release
@pytest.mark.parametrize(("kind", "name"), [(Instance, "instance"), (Network, "network"), (Schedule, "schedule")])
def test_json_files_open_whole(release, kind, name):
    path = release / f"{name}.json"
    assert kind.load(path).to_dict() == stored(path)


@each_release
def test_a_result_is_priced_as_it_was(release):
    result = Result.load(release / "result.json", Instance.load(release / "instance.json"))
    before = stored(release / "result.json")
    assert result.overall == cents(before["overall"])
    for plan, its in zip(result.to_dict()["plans"], before["plans"], strict=True):
        assert (plan["flights"], plan["cargo"]) == (its["flights"], its["cargo"])
        assert plan["breakdown"] == cents(dict.fromkeys(plan["breakdown"], 0) | its["breakdown"])
    assert result.to_dict().keys() >= before.keys()


@each_release
@pytest.mark.parametrize("name", ["sheets.xlsx", "sheets.csv", "result.json"])
def test_schedules_are_read_back(release, name):
    network = Network.load(release / "network.json")
    assert read_schedule(release / name, network) == Schedule.load(release / "schedule.json")


@pytest.mark.parametrize("name", ["sheets.xlsx", "sheets.csv"])
def test_sheets_give_back_their_plans(name):
    instance = Instance.load(SECOND / "instance.json")
    result = read_sheets(SECOND / name, instance)
    assert result.plans == Result.load(SECOND / "result.json", instance).plans
    assert result.overall == cents(stored(SECOND / "result.json")["overall"])


def test_the_options_of_an_import_open_whole():
    assert ImportOptions.load(SECOND / "options.toml") == ImportOptions(
        columns={"weight": "Gross"},
        usd_per={"EUR": 1.08},
        density_kg_m3=170,
        window_h=36,
        split_kg=20000,
        pieces=True,
        skip_outside=True,
    )


def test_weights_make_the_schedule_that_they_made():
    schedule = Learned(SECOND / "weights.npz")(cases.load("d1s30").instance)
    assert schedule.flights
    assert schedule == Schedule.load(SECOND / "weights-schedule.json")


def test_a_tracks_baselines_open_whole(monkeypatch):
    whole = TRACKS["regimes"]
    size = whole.sizes[0]
    track = whole._replace(sizes=(size._replace(seeds=size.seeds[:1]),))
    monkeypatch.setattr(shipped, "FOLDER", SECOND)
    shipped.check_instances(track)
    rows, best = shipped.shipped(track)
    before = stored(SECOND / "regimes-v1.json.gz")
    assert [row.to_dict() | {"network_data": None} for row in rows] == [
        row | {"network_data": None} for row in before["rows"]
    ]
    assert [{"instance": name, "seed": seed, **each._asdict()} for (name, seed), each in best.items()] == before["best"]


def test_a_controllers_entry_earns_what_it_did(short_tracks):
    ranking = verify(SECOND / "rolling-entry.json")
    claimed = [row["overall"] for row in stored(SECOND / "rolling-entry.json")["rows"]]
    assert list(ranking.faults) == []
    assert ranking.standings.set_index(["instance", "policy"])["overall"]["all", "steady"] == cents(np.mean(claimed))
