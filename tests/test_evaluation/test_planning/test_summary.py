"""What a manager reads: the summary, the reasons, the pages, and the value of the sheets when they come back."""

import base64
import json
import random
import re
from itertools import permutations
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import solvers
from evaluation import read_sheets, write_sheets
from evaluation.planning import sheet_files
from evaluation.planning.outcomes import Outcomes
from racs_env import InputError, Plan, Schedule, price
from tests.builders import aircraft, back, cents, out, scenario, shuttle, shuttle_data
from tests.test_evaluation.test_planning.drawn import drawn
from tests.tiny import FAMILY

SCHEDULE = Schedule([out(0), back(6)])


@pytest.fixture
def result():
    """Its plans are poor, so that no new recovery would come to the same value."""
    scenarios = [scenario(probability=0.95), scenario(probability=0.05, weight_kg=[0, 200])]
    plans = [Plan([out(2), back(6), out(12)], {"out": [0], "back": [1]}), Plan([], {})]
    return solvers.Result(shuttle(scenarios=scenarios), SCHEDULE, plans)


def summary_of(result, tmp_path, **options):
    book = openpyxl.load_workbook(*write_sheets(result, tmp_path / "plan.xlsx", **options))
    assert book.active.title == book.sheetnames[0] == "summary"
    return {figure.strip(): value for figure, value, _ in book.active.values}


def test_the_summary_by_hand(result, tmp_path):
    busy, idle = 4000 - 900 - 210 - (40 + 36) - 360 - 100 - 360, -360
    figures = summary_of(result, tmp_path, start="2026-03-16T00:00-03:00", scenario=1)
    assert figures["Expected profit"] == cents(0.95 * busy + 0.05 * idle)
    assert figures["Worst in-sample profit"] == cents((busy + idle) / 2)
    assert (figures["Tonnes carried"], figures["Tonnes left behind"]) == (0.665, 0.01)
    assert figures["Load factor by weight"] == pytest.approx(700 / 3000, abs=1e-4)
    assert figures["T#1"] == pytest.approx(0.95 * 9 / 16, abs=1e-4)
    assert (figures["Time zone"], figures["Status"]) == ("UTC-03:00", "valid, not proved best")


def test_an_aircraft_counts_from_when_it_joins_and_by_its_own_hours(tmp_path):
    there, home = shuttle_data()["legs"]
    instance = shuttle(
        format="racs-instance/2",
        legs=[there | {"aircraft_types": [{"name": "T", "flight_h": 2, "weight_kg": 625}]}, home],
        aircraft_types=[aircraft(start={}, joins=[{"airport": "A", "hour": 5}])],
    )
    figures = summary_of(solvers.Result(instance, Schedule([out(6)]), [Plan([out(6)], {"out": [0]})]), tmp_path)
    assert (figures["T#1"], figures["Load factor by weight"]) == (0.2, 0.8)


def test_a_scores_proof_is_not_taken_for_the_schedules(tmp_path):
    assert summary_of(solvers.score(shuttle(), SCHEDULE, "exact"), tmp_path)["Status"] == "best recovery proved"


def test_each_reason(tmp_path):
    cargo = {  # id: origin, ready, due, kg, USD, reason
        "aboard": ("A", 0, 16, 600, 900, None),
        "huge": ("A", 0, 16, 1001, 900, "fits no aircraft"),
        "hasty": ("B", 0, 6, 10, 900, "no path in time on any flights"),
        "heavy": ("B", 0, 16, 900, 900, "too large for every path in time"),
        "late": ("A", 4, 16, 10, 900, "no path in time on the flown flights"),
        "second": ("A", 0, 16, 401, 900, "no room"),
        "cheap": ("A", 0, 16, 400, 216, "does not pay"),  # 400 × (0.3 + 12 × 0.02)
        "missed": ("A", 0, 16, 400, 217, "overlooked"),
    }
    origins, readies, dues, weights, incomes, reasons = zip(*cargo.values(), strict=True)
    items = [
        {"id": name, "origin": origin, "destination": "AB".strip(origin), "ready_h": ready, "due_h": due}
        for name, origin, ready, due in zip(cargo, origins, readies, dues, strict=True)
    ]
    there, home = shuttle_data()["legs"]
    instance = shuttle(
        format="racs-instance/2",
        legs=[there, home | {"aircraft_types": [{"name": "T", "weight_kg": 800}]}],
        items=items,
        scenarios=[scenario(weight_kg=weights, volume_m3=[1] * len(cargo), income_usd=incomes)],
    )
    paths = write_sheets(solvers.Result(instance, SCHEDULE, [Plan([out(0)], {"aboard": [0]})]), tmp_path / "p.csv")
    assert pd.read_csv(paths[2]).reason.fillna("").tolist() == [reason or "" for reason in reasons]


@pytest.mark.parametrize("seed", [*range(30), *range(FAMILY, FAMILY + 25), *range(2 * FAMILY, 2 * FAMILY + 25)])
def test_a_reason_agrees_with_loading_the_item_on_every_path(seed):
    rng = random.Random(seed)
    instance, schedule = drawn(seed)
    loaded = solvers.score(instance, schedule, "none").plans
    plans = [Plan(p.flights, {item: path for item, path in p.cargo.items() if rng.random() < 0.7}) for p in loaded]
    result = solvers.Result(instance, schedule, plans)
    for its, plan, value, reasons in zip(
        instance.scenarios, plans, result.values, Outcomes(result).reasons, strict=True
    ):
        assert len(reasons) + len(plan.cargo) == (its.weight_kg > 0).sum()
        for i, reason in reasons.items():
            gains, is_in_time = [], False
            steps = [*range(len(plan.flights)), *instance.network.partner_index]
            for path in (p for length in (1, 2, 3) for p in permutations(steps, length)):
                try:
                    fuller = Plan(plan.flights, {**plan.cargo, instance.items[i].id: path})
                    gains.append(price(instance, schedule, its, fuller).value - value)
                except InputError as error:
                    is_in_time |= "is over its" in str(error)
            if gains:
                assert reason == ("overlooked" if max(gains) > 0.005 else "does not pay")
            elif is_in_time:
                assert reason in ("no room", "fits no aircraft", "too large for every path in time") or (
                    "disruption" in reason and 0 in its.partner_factors.values()
                )
            else:
                assert reason not in ("no room", "does not pay", "overlooked")


@pytest.mark.parametrize("options", ["-o plan.xlsx", "-o plan.csv", "--scenario 1 --start 2026-03-16 -o plan.xlsx"])
def test_unedited_sheets_score_what_they_state(options, result, racs, monkeypatch):
    monkeypatch.setattr(sheet_files, "CELL_LENGTH", 50)
    result.instance.save("i.json")
    result.save("r.json")
    racs(f"export i.json r.json {options}")
    path = options.split()[-1]
    code, printed, errors = racs(f"score i.json {path} --json")
    assert (code, errors, json.loads(printed)["overall"]) == (0, "", cents(result.overall))
    assert read_sheets(path, result.instance) == result
    assert json.loads(racs(f"score i.json {path} --json --recovery fast")[1])["overall"] > result.overall + 100


def test_edits_and_other_data_are_recovered_again(result, racs):
    result.instance.save("i.json")
    write_sheets(result, "plan.csv")
    shuttle().save("other.json")
    code, printed, errors = racs("score other.json plan.csv --json")
    assert (code, "made for other data" in json.loads(printed)["notes"][0]) == (0, True)
    assert json.loads(printed)["overall"] == cents(solvers.score(shuttle(), SCHEDULE).overall)

    pd.read_csv("plan.csv")[:1].to_csv("plan.csv")
    edited = json.loads(racs("score i.json plan.csv --json")[1])
    assert edited["overall"] == cents(solvers.score(result.instance, [out(0)], "exact").overall)

    Path("plan.plans.csv").write_bytes(Path("plan.plans.csv").read_bytes().replace(b'back"":[1]', b'back"":[0]'))
    code, _, errors = racs("score i.json plan.csv")
    assert (code, "cargo 'back'" in errors, "recovered afresh" in errors) == (0, True, True)


def test_a_results_dates_reach_its_page_and_its_pictures(racs):
    shuttle().save("i.json")
    assert racs("solve i.json --policy greedy --start 2026-03-16T06:00 -o r.json -o plan.html")[0] == 0
    assert racs("plot plan r.json --instance i.json -o plan.svg")[0] == 0
    page = Path("plan.html").read_text("utf-8")
    pictures = [base64.b64decode(data).decode() for data in re.findall(r'base64,([^"]+)', page)]
    assert racs("plot gantt r.json --instance i.json --scenario 0 -o gantt.svg")[0] == 0
    assert "21:00" in Path("plan.svg").read_text("utf-8")
    drawn = pictures[0], pictures[-1], *(Path(f"{kind}.svg").read_text("utf-8") for kind in ("plan", "gantt"))
    assert all("Mon 16 Mar" in svg for svg in drawn)
    assert all(words in page for words in ("Expected profit", "Overall", "Crew cost", "not refunded"))
