"""What Windows and Excel do, played on any system: no `resource` module, locked files, and a limit on rows."""

import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import solvers
from evaluation import compare, load_results, write_report, write_sheets
from evaluation.planning import sheet_files
from racs_env import InputError, InputWarning
from racs_env.io import writing
from solvers import Result


@pytest.fixture
def open_in_excel(monkeypatch):
    """The names in this set cannot be replaced."""
    names, replace = set(), Path.replace

    def refuse(draft, target):
        if Path(target).name in names:
            raise PermissionError(13, "Access is denied")
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", refuse)
    return names


def test_a_locked_table_loses_no_row(open_in_excel, tmp_path):
    options = {"outsample": 2, "recovery": "none", "isolate": False, "out": tmp_path}
    compare("A3K1F1C8-d1s3", "greedy", seeds=1, **options)
    open_in_excel |= {"results.csv", "summary.csv"}
    with pytest.warns(InputWarning, match=r"open in another program.*results\.unsaved\.csv"):
        frame = compare("A3K1F1C8-d1s3", "greedy", seeds=3, **options)
    assert len(frame) == len(load_results(tmp_path)) == len(pd.read_csv(tmp_path / "results.unsaved.csv")) == 3
    with pytest.warns(InputWarning, match=r"summary\.csv"):
        assert write_report(frame, tmp_path).exists()
    open_in_excel.clear()
    compare("A3K1F1C8-d1s3", "greedy", seeds=3, **options)
    assert [len(pd.read_csv(path)) for path in tmp_path.glob("results*")] == [3]


def test_a_locked_output_loses_no_solve(open_in_excel, racs, case):
    open_in_excel.add("plan.xlsx")
    code, _, errors = racs("solve two-aircraft --policy greedy -o plan.xlsx -o best.json")
    assert (code, "plan.unsaved.xlsx" in errors) == (2, True)
    assert len(pd.read_excel("plan.unsaved.xlsx", "schedule")) == len(Result.load("best.json", case.instance).schedule)


def test_the_benchmark_needs_no_unix_module():
    code = (
        "import sys; sys.modules.update(resource=None, fcntl=None, pwd=None)\n"
        "from experiments.bench import harness; print(harness._peak_mb())"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "nan\n"


def test_a_table_past_the_row_limit_is_split_or_refused(case, tmp_path, monkeypatch):
    result = solvers.score(case.instance, case.schedule, "none")
    whole = pd.read_excel(*write_sheets(result, tmp_path / "whole.xlsx"), sheet_name="cargo")
    monkeypatch.setattr(writing, "MOST_XLSX_ROWS", len(whole) - 1)
    pages = pd.read_excel(*write_sheets(result, tmp_path / "split.xlsx"), sheet_name=None)
    assert [*pages["cargo"]["item"], *pages["cargo 2"]["item"]] == list(whole["item"])
    monkeypatch.setattr(sheet_files, "MOST_XLSX_ROWS", len(whole) - 1)
    with pytest.raises(InputError, match="more rows than a worksheet"):
        write_sheets(result, tmp_path / "plan.xlsx")
    with pytest.warns(InputWarning, match="Excel shows only"):
        write_sheets(result, tmp_path / "plan.csv")
