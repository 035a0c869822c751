import json
import random
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import solvers
from evaluation import write_sheets
from racs_env import Flight, InputError, Instance, Plan, Schedule, read_schedule, repair
from tests.builders import aircraft, back, cents, mutated, out, scenario, shuttle, shuttle_data, tiny_data

SCHEDULE = Schedule([out(0), back(6)])


@pytest.fixture
def result():
    """In the first scenario a flight is re-timed and one is added. In the second, both are cancelled."""
    scenarios = [scenario(probability=0.75, name="busy"), scenario(probability=0.25, weight_kg=[0, 200])]
    plans = [Plan([out(2), back(6), out(12)], {"out": [0], "back": [1]}), Plan([], {})]
    return solvers.Result(shuttle(scenarios=scenarios), SCHEDULE, plans)


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_the_sheets_say_what_happened(result, ending, tmp_path):
    paths = write_sheets(result, tmp_path / f"plan.{ending}")
    assert set(paths) == set(tmp_path.iterdir())
    names = ["schedule", "flights", "cargo", "money"]
    pages = map(pd.read_csv, paths[:4]) if ending == "csv" else pd.read_excel(paths[0], sheet_name=names).values()
    schedule, flights, cargo, money = pages
    assert schedule.loc[0, "tail":"mean_load_factor"].tolist() == [
        *("T#1", "A", "B", "day 1 00:00", "day 1 03:00", "T", 180),
        *(0, 0.75, 0.25, 0.5),
    ]
    assert flights.change.tolist() == ["re-timed", "kept", "added", "cancelled", "cancelled"]
    assert flights.loc[0, "scheduled_departure":].tolist() == ["day 1 00:00", 1, 500, 4, 0.5, 0.4]
    assert cargo.outcome.tolist() == ["carried", "carried", "no-show", "left"]
    assert cargo.loc[0, "delivered":"route"].tolist() == ["day 1 06:00", "A→B day 1 02:00 (T#1)"]
    costs = money.loc[:, "fixed_cost_usd":"retime_cost_usd"].sum(axis=1) + money.first_stage_cost_usd
    assert money.profit_usd.tolist() == cents((money.income_usd - costs).tolist())
    assert money.profit_usd.iloc[-1] == cents(result.overall)


def test_an_edited_workbook_goes_back_into_score(result, racs):
    result.instance.save("i.json")
    result.save("r.json")
    assert racs("export i.json r.json --start 2026-03-31T22:00 -o plan.xlsx")[0] == 0
    sheet = (book := openpyxl.load_workbook("plan.xlsx"))["schedule"]
    assert sheet["D3"].value == datetime(2026, 4, 1, 4)
    sheet["D2"] = datetime(2026, 4, 1, 0)
    sheet.append([None, "a", "b", "1 de abril de 2026 10:00"])
    book.save("plan.xlsx")
    code, printed, _ = racs("score i.json plan.xlsx --json -o again.csv -o again.json")
    assert (code, Schedule.from_dict(json.loads(printed))) == (0, Schedule([out(2), back(6), out(12)]))
    assert read_schedule("again.csv", result.instance.network) == Schedule.load("again.json")

    sheet["D2"] = datetime(2026, 4, 1, 1)
    book.save("plan.xlsx")
    code, _, errors = racs("score i.json plan.xlsx")
    assert (code, "'schedule', row 2 (XX101): A→B at 2026-04-01 01:00: its departure is not on" in errors) == (2, True)


@pytest.mark.filterwarnings("ignore:.*there are no flights")
@pytest.mark.parametrize("seed", range(12))
def test_any_schedule_survives_its_sheet(seed, tmp_path):
    data = tiny_data(seed)
    for each in (*data["scenarios"], *data["aircraft_types"]):
        each.pop("mandatory", None), each.pop("end", None)
    instance, rng = Instance.from_dict(data), random.Random(seed)
    schedule = repair(instance.network, [f for f in instance.network.spacetime.flights if rng.random() < seed / 12])
    path = tmp_path / f"plan.{rng.choice(['csv', 'xlsx'])}"
    write_sheets(solvers.score(instance, schedule, "none"), path, start=rng.choice([None, "2026-12-31 23:30"]))
    assert read_schedule(path, instance.network) == schedule


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_names_stay_text(ending, tmp_path):
    first, second = shuttle_data()["items"]
    instance = shuttle(aircraft_types=[aircraft(name="=1+1")], items=[first | {"id": "@x"}, second | {"id": "#N/A\a"}])
    schedule = Schedule([Flight("A", "B", 2, "=1+1")])
    paths = write_sheets(solvers.score(instance, schedule, "none"), tmp_path / f"plan.{ending}")
    assert read_schedule(paths[0], instance.network) == schedule
    if ending == "csv":
        assert (pd.read_csv(paths[0]).aircraft_type[0], pd.read_csv(paths[2]).item[0]) == ("'=1+1", "'@x")
    else:
        assert {c.data_type for sheet in openpyxl.load_workbook(paths[0]) for row in sheet for c in row} == {"s", "n"}


@pytest.mark.filterwarnings("ignore::racs_env.InputWarning")
def test_any_damage_gives_a_schedule_or_an_input_error(result, tmp_path):
    samples = write_sheets(result, tmp_path / "s.csv", start="2026-01-01")[:1] + write_sheets(
        result, tmp_path / "s.xlsx"
    )
    SCHEDULE.save(tmp_path / "s.json")
    samples, refused = {path: path.read_bytes() for path in (*samples, tmp_path / "s.json")}, 0
    for seed in range(300):
        rng = random.Random(seed)
        (path := rng.choice(list(samples))).write_bytes(mutated(samples[path], rng))
        try:
            read_schedule(path, result.instance.network)
        except InputError:
            refused += 1
    assert 100 < refused < 300


def test_plans_for_other_data_are_exported_at_what_they_score(result, racs):
    result.save("r.json")
    first, second = result.instance.scenarios  # the second's plan carries nothing, so its value stays
    other = replace(result.instance, scenarios=[first, replace(second, income_usd=9 * second.income_usd)])
    other.save("i.json")
    assert racs("export i.json r.json -o p.csv")[::2] == (0, "")
    assert pd.read_csv("p.money.csv").profit_usd.iloc[-1] == cents(solvers.score(other, SCHEDULE, "exact").overall)
    assert "made for other data" in Path("p.summary.csv").read_text("utf-8")
    with pytest.raises(InputError, match="made for other data"):
        solvers.Result.load("r.json", other)


@pytest.mark.parametrize("command", ["score", "export"])
def test_a_dated_sheet_keeps_its_dates(command, result, racs):
    result.instance.save("i.json")
    write_sheets(result, "plan.xlsx", start="2026-03-16")
    assert racs(f"{command} i.json plan.xlsx --recovery none -o again.csv")[0] == 0
    assert pd.read_csv("again.csv").departure[1].startswith("2026-03-16 06:00")


@pytest.mark.parametrize("command", ["generate A3K1F1C5-d1s2 -o x.xlsx", "solve two-aircraft --policy greedy -o x.xls"])
def test_json_is_not_written_under_a_spreadsheets_name(command, racs, tmp_path):
    code, output, errors = racs(command)
    assert (code, output, "end it in .json" in errors, list(tmp_path.iterdir())) == (2, "", True, [])
