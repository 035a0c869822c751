import math

import pytest

from experiments.bench import import_tables, rivals, run_benchmark, suite
from racs_env import cases
from solvers import score


@pytest.mark.long
def test_a_quick_run_writes_its_tables(tmp_path):
    exact, gaps = run_benchmark(["exact", "gaps"], quick=True, out=tmp_path)
    assert [row[-1] for row in exact.rows[1:]] == ["3 of 3", "3 of 3"]
    assert gaps.rows[0][2:6] == ("65,673", "0.00%", "65,673", "0.00%")
    assert gaps.markdown() in (tmp_path / "bench.md").read_text("utf-8")


def test_parts_make_tables_of_what_was_measured(tmp_path, monkeypatch):
    """In this process, and with short limits."""
    monkeypatch.setattr(suite.Suite, "measure", lambda self, what, *calls: list(map(suite._measured, calls)))
    monkeypatch.setattr(suite.Suite, "seconds", lambda self, full: 0.1)
    loading, bounds = run_benchmark(["loading", "bounds"], quick=True, out=tmp_path)
    assert (loading.rows[0][3], bounds.header[:2]) == ("0.00%", ("instance", "known value"))
    assert not any(cell.startswith("-") for cell in bounds.rows[0])
    assert "### Bounds above the known value\n\n| instance | known value | `lagrangian` |" in bounds.markdown()


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:progressive hedging is left out")
def test_the_parts_on_defaults_polishing_and_other_software(tmp_path, monkeypatch):
    monkeypatch.setattr(suite.Suite, "measure", lambda self, what, *calls: list(map(suite._measured, calls)))
    monkeypatch.setattr(suite.Suite, "seconds", lambda self, full: 10)
    monkeypatch.setattr(rivals, "mpiexec", lambda: None)
    defaults, polishing, field = run_benchmark(["defaults", "polishing", "field"], quick=True, out=tmp_path)
    assert [row[3:8] for row in defaults.rows] == [("0.00%", "0.00%", "0.00%", "0", "0.00%")] * 3
    assert polishing.rows[-1][1:4:2] == ("`polished`", "0.00%")
    assert [row[1] for row in field.rows] == ["`search`", "cold `lshaped-dual`", "Benders, SCIP"]
    assert field.rows[0][2:6] == ("65,673", "0.00%", "65,673", "0.00%")
    assert "wrong" not in field.rows[2][4]


@pytest.mark.extra
def test_progressive_hedging_gives_a_schedule_and_a_bound():
    if not rivals.mpiexec():
        pytest.skip("it needs the `mpi` extra")
    case = cases.load("one-aircraft")
    schedule, bound, _ = rivals.progressive_hedging(case.instance, 15)
    assert 0 < score(case.instance, schedule, "exact").overall <= case.best_overall + 0.01 <= bound + 1 < math.inf


def test_the_part_on_imports(tmp_path, monkeypatch):
    monkeypatch.setattr(suite.Suite, "measure", lambda self, what, *calls: list(map(suite._measured, calls)))
    monkeypatch.setattr(import_tables, "REPEATS", 1)
    table = import_tables.imports(suite.Suite(True, (), 0, tmp_path, print))
    assert [row[:2] for row in table.rows] == [(kind, end) for kind in ("bookings", "lanes") for end in ("csv", "xlsx")]
    assert table.header[2:5] == ("100 rows", "1,000 rows", "ratio")
