"""The first release's folders open whole, and resume."""

import json
import runpy
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest

from evaluation import Experiment, compare, load_results, write_report
from racs_env import InputError

RELEASE = Path(__file__).parent / "00a8873"

pytestmark = pytest.mark.filterwarnings("error::racs_env.InputWarning")


def rows_of(folder):
    return {path: (path.stat().st_mtime_ns, path.read_bytes()) for path in folder.glob("*/*.json")}


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path])
    return shutil.copytree(RELEASE / "study", tmp_path / "study")


def test_a_folder_opens_whole(study):
    frame = load_results(study / "from-file")
    table = pd.read_csv(study / "from-file" / "results.csv")
    # The limit is derived when a folder is read, and the release's did not hold for batches of unequal weight.
    for column in table.select_dtypes("number").drop(columns="saa_gap_limit"):
        assert list(frame[column].astype(float)) == pytest.approx(list(table[column]), nan_ok=True), column
    rows = {record.key: record.to_dict() for record in frame.record}
    for path in (study / "from-file" / "rows").iterdir():
        row = json.loads(path.read_text("utf-8"))
        assert rows[row["instance"], row["seed"], row["policy"]].items() >= row.items()
    assert "qt-linear" in write_report(frame[frame.instance == "held out"], study).read_text("utf-8")


def as_stored(rows):
    """Without the digests of the user's code, which `same_code` adds."""
    return {path: json.loads(content) | {"format": None, "settings": None} for path, (_, content) in rows.items()}


def test_a_half_finished_experiment_resumes(study):
    def run(same_code=False, **changes):
        experiment = Experiment.load(study / "experiment.toml", start="naive", **changes)
        return experiment.run(folder, isolate=False, same_code=same_code)

    folder = study / "from-file"
    before = rows_of(folder)
    frame = run(seeds=1, same_code=True)
    assert (list(frame.status == "failed"), frame.attrs["failed_yardsticks"]) == ([False] * 20, [])
    vouched = rows_of(folder)
    assert as_stored(vouched) == as_stored(before)
    rewritten = {path.name for path, row in before.items() if vouched[path] != row}
    assert rewritten == {path.name for path in before if "drawn" in path.name or "modelled" in path.name}

    assert list(run(policies="entrants.py:drawn", yardsticks=False).status) == ["feasible"] * 8
    assert rows_of(folder).items() > vouched.items()


def test_a_half_finished_comparison_of_functions_resumes(study):
    folder = study / "from-python"
    before = rows_of(folder)
    options = runpy.run_path(study / "entrants.py")["COMPARISON"] | {"seeds": 2, "out": folder, "isolate": False}
    with pytest.raises(InputError, match="start was 'naive' and is now 'auto'"):
        compare(**options)
    options["start"] = "naive"
    with pytest.raises(InputError, match="--same-code"):
        compare(**options)
    assert list(compare(**options, same_code=True).status) == ["feasible"] * 4
    assert as_stored(rows_of(folder)).items() > as_stored(before).items()


def test_stored_rows_faced_the_scenarios_that_are_drawn_today(study):
    trials = {record.instance: record.trial for record in load_results(study / "from-file").record}
    frame = Experiment.load(study / "experiment.toml", policies="greedy", seeds=1, yardsticks=False).run(isolate=False)
    assert {record.instance: record.trial for record in frame.record} == trials
