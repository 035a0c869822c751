"""Folders with bounds, with controllers and of a track open whole, and resume."""

import json
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest

from evaluation import Experiment, load_results, rank, write_report
from evaluation.results.store import Store
from evaluation.suite.entry_files import earned, read_entry
from racs_env import InputError
from tests.builders import cents

RELEASE = Path(__file__).parent / "01c8779" / "study"

pytestmark = pytest.mark.filterwarnings("error::racs_env.InputWarning")


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path])
    yield shutil.copytree(RELEASE, tmp_path / "study")
    sys.modules.pop("my_settings", None)


def rows_of(folder):
    return {path.name: json.loads(path.read_text("utf-8")) for path in folder.glob("rows/*")}


def assert_nothing_is_lost(before, after):
    for name, row in before.items():
        assert {**after[name], "format": None, "settings": None} == {**row, "format": None, "settings": None}
        assert all(after[name]["settings"][part].items() >= terms.items() for part, terms in row["settings"].items())


@pytest.mark.parametrize(("name", "version"), [("bounded", "racs-row/2"), ("rolling", "racs-row/3")])
def test_a_folder_opens_whole(name, version):
    frame = load_results(RELEASE / name)
    table = pd.read_csv(RELEASE / name / "results.csv")
    for column in table.select_dtypes("number"):
        assert list(frame[column].astype(float)) == pytest.approx(list(table[column]), nan_ok=True), column
    rows = {record.key: record.to_dict() for record in Store(RELEASE / name).records}
    for row in rows_of(RELEASE / name).values():
        assert (row["format"], rows[row["instance"], row["seed"], row["policy"]]) == (version, row)


def test_built_in_policies_and_controllers_resume_as_they_are(study):
    before = rows_of(study / "rolling")
    experiment = Experiment.load(study / "rolling.toml", policies="greedy", rolling="keep")
    assert list(experiment.run(study / "rolling", isolate=False).status) == ["feasible"] * 2
    assert rows_of(study / "rolling").items() > before.items()
    assert write_report(load_results(study / "rolling")[:1], study / "rolling").exists()  # over the release's


@pytest.mark.parametrize("name", ["rolling", pytest.param("bounded", marks=pytest.mark.long)])
def test_a_users_code_resumes_once_it_is_vouched_for(study, name):
    before = rows_of(study / name)
    experiment = Experiment.load(study / f"{name}.toml")
    with pytest.raises(InputError, match=r"an earlier version of RACS stored them.*--same-code"):
        experiment.run(study / name, isolate=False)
    assert rows_of(study / name) == before
    frame = experiment.run(study / name, isolate=False, same_code=True)
    assert (set(frame.status), set(frame.seed)) == ({"feasible"}, {0, 1})
    after = rows_of(study / name)
    assert_nothing_is_lost(before, after)
    experiment.run(study / name, isolate=False)
    assert rows_of(study / name) == after


def test_a_changed_file_cannot_be_vouched_for(study):
    (study / "mine.py").write_text((study / "mine.py").read_text().replace("my_settings.SEED", "4"))
    with pytest.raises(InputError, match="the code changed"):
        Experiment.load(study / "rolling.toml").run(study / "rolling", isolate=False, same_code=True)


def test_an_entry_earns_what_it_did():
    entry = read_entry(RELEASE / "track" / "entries" / "mine.json")
    assert (entry.name, entry.group, list(entry.rows)) == ("mine", "ours", entry.track.cases)
    size = entry.track.sizes[0]
    future = entry.track.subject(size).trial(size.seeds[0], entry.track.outsample).future
    row = entry.rows[size.name, size.seeds[0]]
    assert earned(entry.track, future, row) == cents(row["overall"])


def test_a_tracks_folder_keeps_its_entrant_and_group(study):
    before = rows_of(study / "track")
    standings = rank("trade", quick=True, out=study / "track").standings.set_index(["instance", "policy"])
    overalls = [row["overall"] for row in read_entry(study / "track/entries/mine.json").rows.values()]
    assert standings.loc["A4K1F2C30-d2s30", "ours"]["overall"] == cents(sum(overalls[:2]) / 2)
    assert rows_of(study / "track").items() > before.items()
