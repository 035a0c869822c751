"""The folder of a comparison: what storing costs, and which files it may replace."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from evaluation import compare, load_results, write_report
from evaluation.results import store
from evaluation.results.store import Store
from racs_env import InputError

NAME = "A3K1F1C8-d1s3"
OPTIONS = {"seeds": 1, "outsample": 2, "recovery": 0, "isolate": False}


@pytest.fixture(scope="module")
def frame():
    return compare(NAME, "greedy,name=São Paulo", **OPTIONS)


def test_the_work_of_storing_is_linear(frame, tmp_path, monkeypatch):
    work = Counter()
    read = Store._read
    monkeypatch.setattr(store, "results_csv", lambda entries: work.update(tabulated=len(entries)) or "")
    monkeypatch.setattr(Store, "_read", lambda *arguments: work.update(looked_at=1) or read(*arguments))
    monkeypatch.setattr(Store, "_protect_table", lambda _: None)
    folder = Store(tmp_path)
    folder.begin({})
    for seed in range(100):
        folder.add([replace(frame.record[0], seed=seed)])
    assert 100 <= work["tabulated"] < 600
    assert 100 <= work["looked_at"] < 300


def test_a_run_sees_the_rows_of_another_as_they_come(frame, tmp_path):
    one = Store(tmp_path)
    other = Store(tmp_path)
    for folder in (one, other):
        folder.begin({})
    row = frame.record[0]
    one.add([row])
    with pytest.raises(InputError, match="the scenarios changed"):
        other.add([replace(row, policy="another", trial="of other scenarios")])


def test_excel_can_tell_that_the_tables_are_utf8(tmp_path):
    write_report(compare(NAME, "greedy,name=São Paulo", out=tmp_path, **OPTIONS), tmp_path)
    assert {path.read_bytes()[:3] for path in tmp_path.rglob("*.csv")} == {"\ufeff".encode()}
    for name in ("results.csv", "tables/summary.csv"):
        assert pd.read_csv(tmp_path / name)[["instance", "policy"]].to_numpy().tolist() == [[NAME, "São Paulo"]]


@pytest.mark.parametrize("has_rows", [False, True])
def test_a_users_own_results_csv_stays(tmp_path, has_rows):
    if has_rows:
        compare(NAME, "greedy", out=tmp_path, **OPTIONS)
        pd.read_csv(tmp_path / "results.csv").assign(remark="mine").to_csv(tmp_path / "results.csv", index=False)
    else:
        (tmp_path / "results.csv").write_text("instance,seed\nmine,1\n")
    before = contents(tmp_path)
    with pytest.raises(InputError, match=r"results\.csv: the output would replace this file.*-o"):
        compare(NAME, "random", out=tmp_path, **OPTIONS)
    assert contents(tmp_path) == before


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("name", ["report.html", "tables/summary.csv", "tables/rows.md", "tables/settings.tex"])
def test_a_report_replaces_only_a_report(frame, tmp_path, name):
    (tmp_path / "tables").mkdir()
    (tmp_path / name).write_text("instance,policy\n")
    before = contents(tmp_path)
    with pytest.raises(InputError, match=f"{Path(name).name}: the output would replace"):
        write_report(frame, tmp_path)
    assert contents(tmp_path) == before


def test_a_report_is_made_again_though_a_form_was_deleted(tmp_path):
    write_report(compare(NAME, "greedy", out=tmp_path, **OPTIONS), tmp_path)
    compare(NAME, "random", out=tmp_path, **OPTIONS)
    (tmp_path / "tables/rows.tex").unlink()
    assert "random" in write_report(load_results(tmp_path), tmp_path).read_text("utf-8")
    assert len(pd.read_csv(tmp_path / "tables/rows.csv")) == 2
