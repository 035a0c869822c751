"""No command loses a file, or anything that a result holds."""

import json
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import solvers
from evaluation import read_sheets, write_sheets
from racs_env import InputError, Instance, Plan, Schedule
from solvers import Result
from tests.builders import back, cents, out, scenario, shuttle

TIMETABLE = "from,to,std\nA,B,12\n"
BOOKINGS = "item,origin,destination,ready,due,weight_kg,volume_m3,income_usd\nout,A,B,1,11,500,4,3000\n"
SOLVE = "solve week.json --policy greedy"
IMPROVE = "solve week.json --policy search --work 3000 --bound none --start-from"
REPLAN = "replan week.json flown.json --bookings now.csv --now 5"


@pytest.fixture(autouse=True)
def folder(racs):
    shuttle().save("week.json")
    Path("mine.csv").write_text(TIMETABLE)
    Path("now.csv").write_text(BOOKINGS)
    plan = Plan([out(2), back(10)], {"out": [0], "back": [1]})
    Result(shuttle(), Schedule(plan.flights), [plan]).save("flown.json")


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def is_refused(racs, command):
    before = contents()
    code, printed, errors = racs(command)
    return (code, printed, "would replace" in errors, "-o" in errors, contents()) == (2, "", True, True, before)


@pytest.mark.parametrize("command", ["score week.json", "export week.json", IMPROVE])
@pytest.mark.parametrize("output", ["mine.csv", "./mine.csv", "link.csv", "hard.csv"])
def test_no_output_replaces_an_input(racs, command, output):
    Path("link.csv").symlink_to("mine.csv")
    os.link("mine.csv", "hard.csv")
    assert is_refused(racs, f"{command} mine.csv -o {output}")


OUTPUTS = [
    (f"{SOLVE} -o x.json", "x.json"),
    (f"{SOLVE} -o x.xlsx", "x.xlsx"),
    (f"{SOLVE} -o x.html", "x.html"),
    *((f"{SOLVE} -o x.csv", f"x{table}.csv") for table in ("", ".cargo", ".plans", ".changes")),
    ("generate A3K1F1C4-d1s2 -o x.json", "x.json"),
    ("generate A3K1F1C4-d1s2 -o x.json --outsample-output y.json", "y.json"),
    ("network SCL MIA --fleet B777F -o x.json", "x.json"),
    ("import now.csv --network week.json -o x.json", "x.json"),
    ("import now.csv --network week.json -o x.json --save-options x.toml", "x.toml"),
    *((f"plot plan flown.json --instance week.json -o x.{kind}", f"x.{kind}") for kind in ("png", "svg", "pdf")),
    *((f"model def week.json -o x.{kind}", f"x.{kind}") for kind in ("mps", "lp", "smps")),
    ("model def week.json -o x.smps", "x.sto"),
    ("model scenarios week.json -o .", "scenario0_nonants.json"),
]


@pytest.mark.parametrize(("command", "name"), OUTPUTS)
def test_an_output_replaces_only_what_racs_wrote(racs, command, name):
    Path(name).write_text("a week's work\n")
    assert is_refused(racs, command)
    Path(name).unlink()
    assert (racs(command)[0], racs(command)[0]) == (0, 0)


def test_nor_another_kind_of_file_or_one_that_was_typed(racs):
    shuttle().save("other.json")
    Path("typed.json").write_text(json.dumps(json.loads(Path("flown.json").read_text()), indent=2))
    assert is_refused(racs, f"{SOLVE} -o other.json")
    assert is_refused(racs, f"{SOLVE} -o typed.json")
    assert is_refused(racs, "generate A3K1F1C4-d1s2 -o flown.json")
    assert is_refused(racs, "network SCL MIA --fleet B777F -o other.json")
    assert is_refused(racs, f"{SOLVE} -o a.csv -o a.cargo.csv")


def test_nor_sheets_that_a_planner_has_edited(racs):
    racs(f"{SOLVE} -o plan.xlsx -o plan.csv")
    book = openpyxl.load_workbook("plan.xlsx")
    book["cargo"]["P2"] = "ask the forwarder"
    book.save("plan.xlsx")
    pd.read_csv("plan.cargo.csv").assign(remark="ask the forwarder").to_csv("plan.cargo.csv")
    for name in ("plan.xlsx", "plan.csv"):
        assert is_refused(racs, f"{SOLVE} -o {name}")
        assert is_refused(racs, f"score week.json {name} -o {name}")
        with pytest.raises(InputError, match="would replace"):
            write_sheets(Result.load("flown.json", shuttle()), name)


def test_a_file_that_appears_during_the_solve_stays(racs):
    Path("slow.py").write_text("def f(instance):\n    open('x.json', 'w').write('mine')\n    return []")
    code, _, errors = racs("solve week.json --policy slow.py:f -o x.json")
    assert (code, Path("x.json").read_text(), "x.unsaved.json" in errors) == (2, "mine", True)
    assert Result.load("x.unsaved.json", shuttle()).schedule == Schedule()


def test_a_result_replaces_itself_only_if_nothing_is_lost(racs):
    before = Result.load("flown.json", shuttle())
    assert is_refused(racs, "score week.json flown.json --recovery none -o flown.json")
    assert is_refused(racs, f"{IMPROVE} flown.json -o flown.json")
    assert racs("score week.json flown.json -o flown.json")[0] == 0
    assert Result.load("flown.json", shuttle()).overall >= before.overall
    racs("score week.json flown.json --recovery exact -o proved.json")
    assert is_refused(racs, "score week.json proved.json -o proved.json")
    shuttle(scenarios=[scenario(income_usd=[1, 1])]).save("other.json")
    assert is_refused(racs, "score other.json flown.json -o flown.json")


def test_score_keeps_a_results_better_plans(racs, monkeypatch):
    monkeypatch.setattr(solvers.Settings, "effort_for", lambda *_: "none")
    instance = shuttle(scenarios=[scenario(probability=0.5), scenario(probability=0.5, weight_kg=[500, 0])])
    instance.save("two.json")
    schedule = Schedule([out(2)])
    best, loaded = (solvers.score(instance, schedule, effort) for effort in ("exact", "none"))
    assert best.values[0] > loaded.values[0]
    Result(instance, schedule, [best.plans[0], Plan([], {})]).save("r.json")
    scored = json.loads(racs("score two.json r.json --json")[1])
    assert [plan["value"] for plan in scored["plans"]] == cents([best.values[0], loaded.values[1]])


@pytest.mark.parametrize("command", [f"{IMPROVE} mine.csv", REPLAN])
def test_export_keeps_changes_notes_and_dates(racs, command):
    assert racs(f"{command} --start 2026-03-16T06:00Z -o r.json -o direct.csv")[0] == 0
    if command == REPLAN:
        assert "for other bookings" in racs("export week.json r.json -o a.csv")[2]
        racs("import now.csv --network week.json -o booked.json")
    instance = "booked.json" if command == REPLAN else "week.json"
    assert racs(f"export {instance} r.json -o a.xlsx -o a.html")[::2] == (0, "")
    assert racs(f"export {instance} a.xlsx -o b.csv")[::2] == (0, "")
    for table in ("", ".changes", ".summary", ".flights"):
        assert Path(f"b{table}.csv").read_text("utf-8") == Path(f"direct{table}.csv").read_text("utf-8")
    assert len(changes := pd.read_csv("b.changes.csv")) > 0
    assert all(words in Path("a.html").read_text("utf-8") for words in (changes.change[0], "2026-03-16"))
    assert read_sheets("b.csv", Instance.load(instance)).notes == tuple(json.loads(Path("r.json").read_text())["notes"])


def test_old_changes_do_not_stay_beside_new_sheets(racs):
    racs(f"{IMPROVE} mine.csv -o x.csv")
    assert Path("x.changes.csv").exists()
    assert (racs(f"{SOLVE} -o x.csv")[0], Path("x.changes.csv").exists()) == (0, False)


def test_an_instances_date_needs_no_flag(racs):
    dated = replace(shuttle(), network=replace(shuttle().network, horizon_start="2026-03-18T00:00-03:00"))
    dated.save("week.json")
    assert "18 Mar" in racs(f"{SOLVE} -o x.csv -o x.json")[1]
    assert pd.read_csv("x.csv").departure[0].startswith("2026-03-18")
    assert racs("plot plan x.json --instance week.json -o x.svg")[0] == 0
    assert "Wed 18 Mar" in Path("x.svg").read_text("utf-8")
    assert racs(f"{REPLAN} -o new.json --now 2026-03-18T05:00")[0] == 0
    assert Result.load("flown.json", dated).overall == Result.load("flown.json", shuttle()).overall
    for command in (SOLVE, "score week.json x.json", "export week.json flown.json -o y.csv", f"{REPLAN} -o y.json"):
        code, _, errors = racs(f"{command} --start 2026-03-16T00:00-03:00")
        assert (code, "--start" in errors, "2026-03-18" in errors) == (2, True, True), errors


@pytest.mark.skipif(sys.platform == "win32", reason="it has no limit on a file's size")
def test_a_workbook_that_cannot_be_written_loses_no_other_output():
    limited = "import resource, sys; from evaluation.cli import main; "
    limited += "import racs_env.recovery.annealer as a; a.warm_up(); "
    limited += "resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000)); sys.exit(main(sys.argv[1:]))"
    command = [sys.executable, "-B", "-c", limited, *f"{REPLAN} -o new.xlsx -o new.json".split()]
    run = subprocess.run(command, capture_output=True, text=True)
    assert (run.returncode, run.stderr.count("\n"), "new.xlsx: cannot be written" in run.stderr) == (2, 1, True), run
    assert (Path("new.json").exists(), Path("new.xlsx").exists()) == (True, False)
