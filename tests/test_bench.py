import math

import pytest

from experiments.bench import PARTS, harness, import_tables, probes, rivals, run_benchmark, step_tables
from experiments.bench.harness import Harness
from racs_env import InputError, cases
from solvers import score


class InThisProcess(Harness):
    limit_s = 0.1

    def side_by_side(self, calls):
        return [harness._measured(call) for call in calls]

    def seconds(self, full):
        return self.limit_s


@pytest.fixture
def quick(tmp_path):
    return InThisProcess(tmp_path, quick=True)


def table(part, quick):
    """Its rows, by the header's titles."""
    header, *rows = PARTS[part][1](quick)
    return [dict(zip(header, row, strict=True)) for row in rows]


@pytest.mark.long
def test_a_quick_run_writes_its_tables(tmp_path):
    (gaps,) = run_benchmark(["gaps"], Harness(tmp_path, quick=True))
    assert gaps.startswith("### Gaps in four minutes\n\n| instance | policy | overall |")
    assert "| one-aircraft | `search` | 65,673 | 0.00% | 65,673 | 0.00% |" in gaps
    assert gaps in (tmp_path / "bench.md").read_text("utf-8")


def test_the_parts_on_loading_and_bounds(quick):
    assert table("loading", quick)[0]["shortfall"] == "0.00%"
    (bounds,) = table("bounds", quick)
    assert bounds["known value"] == "65,673"
    assert not any(cell.startswith("-") for cell in bounds.values())


@pytest.mark.long
def test_the_parts_on_slack_closing_and_first_bounds(quick):
    quick.limit_s = 0.5
    (slack,) = table("slack", quick)
    assert float(slack["the bound, above it"][:-1]) >= float(slack["with annealed scenarios"][:-1])
    assert len({row["DEF"] for row in table("closing", quick)}) == 4
    assert table("first-bounds", quick)[0]["bound"]


@pytest.mark.long
def test_the_parts_on_exact_recovery_and_polishing(quick):
    assert [row["proves the same value"] for row in table("exact", quick)] == ["", "3 of 3", "3 of 3"]
    assert table("polishing", quick)[-1].items() >= {"effort": "`polished`", "shortfall": "0.00%"}.items()


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:progressive hedging is left out")
def test_the_parts_on_defaults_and_other_software(quick, monkeypatch):
    quick.limit_s = 10
    monkeypatch.setattr(rivals, "mpiexec", lambda: None)
    figures = [list(row.values())[3:7] for row in table("defaults", quick)]
    assert figures == [["0.00%", "0.00%", "0.00%", "0"]] * 3
    field = table("field", quick)
    assert [row["method"] for row in field] == ["`search`", "cold `lshaped-dual`", "Benders, SCIP"]
    assert field[0].items() >= {"overall": "65,673", "stated bound": "65,673", "gap": "0.00%"}.items()
    assert "wrong" not in field[2]["stated bound"]


@pytest.mark.extra
def test_progressive_hedging_gives_a_schedule_and_a_bound():
    if not rivals.mpiexec():
        pytest.skip("it needs the `mpi` extra")
    case = cases.load("one-aircraft")
    schedule, bound, _ = rivals.progressive_hedging(case.instance, 15)
    assert 0 < score(case.instance, schedule, "exact").overall <= case.best_overall + 0.01 <= bound + 1 < math.inf


def test_the_part_on_imports(quick, monkeypatch):
    monkeypatch.setattr(import_tables, "REPEATS", 1)
    rows = table("imports", quick)
    kinds = [(kind, ending) for kind in ("bookings", "lanes") for ending in ("csv", "xlsx")]
    assert [(row["table"], row["file"]) for row in rows] == kinds
    assert rows[0].keys() >= {"100 rows", "1,000 rows", "ratio"}


@pytest.mark.long
def test_the_part_on_steps_gives_ratios_and_notices_other_rewards(quick, monkeypatch):
    turn = step_tables._turn(step_tables.HERE, quick=True)
    slower = {what: each | {"seconds": 2 * each["seconds"]} for what, each in turn.items()}
    next(iter(slower.values()))["rewards"] = [0]
    turns = iter([turn, slower])
    monkeypatch.setattr(step_tables, "_turn", lambda *_: next(turns))
    quick.against = step_tables.HERE
    rows = table("steps", quick)
    assert {row["here ÷ there"] for row in rows} == {"2.00"}
    assert [row["rewards"] for row in rows] == ["**different**", *["the same"] * 7, ""]


@pytest.mark.parametrize(("against", "message"), [(None, "--against"), ("nowhere", "not a checkout")])
def test_the_part_on_steps_needs_a_checkout(tmp_path, against, message):
    with pytest.raises(InputError, match=message):
        next(run_benchmark(["steps"], Harness(tmp_path, quick=True, against=against)))


@pytest.mark.long
@pytest.mark.parametrize("part", ["startup", "vectors", "recovery", "scores", "search", "methods", "scale", "rules"])
def test_the_other_parts_fill_their_tables(quick, monkeypatch, part):
    monkeypatch.setattr(probes, "first_reward_seconds", lambda: [60, 1, 1, 1])  # it would compile afresh
    assert {type(cell) for row in table(part, quick) for cell in row.values()} == {str}


@pytest.mark.long
def test_the_parts_on_airlines(quick):
    assert [row["policy"] for row in table("airlines", quick)] == ["`greedy`", *["`search`"] * 3]
    quick.limit_s = 2
    annealed, _, _ = table("peer", quick)
    assert annealed["shortfall"] == "0.00%"


@pytest.mark.long
def test_the_part_on_an_airlines_week(quick):
    quick.limit_s = 1
    rows = {row["what"]: row for row in table("week", quick)}
    assert rows["`search`, 60 s, seed 0"]["shortfall"] == "0.00%"
    assert rows["`search` with `repeats`, 180 s"]["shortfall"].startswith("-")
    assert rows["a default score"]["overall"] == "62,154"


def test_the_part_on_encoding(quick):
    assert [row["env"] for row in table("encoding", quick)] == ["`RACSRolling-v0`", "`RACSRolling-v1`"]
