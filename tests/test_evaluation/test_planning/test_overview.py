"""What a manager reads first: before and after, the Gantt chart, the routes and the spread."""

import json
import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import policies
import solvers
from evaluation import write_plan_page, write_sheets
from evaluation.planning.before_after import Spread, spread_table
from evaluation.planning.outcomes import Outcomes
from evaluation.planning.rotations import FLIGHTS, scenario_rows, schedule_rows
from evaluation.planning.route_profits import routes_of
from racs_env import InputError, Instance, Plan, Schedule, Uncertain, Uncertainty, price
from solvers import Result
from tests.builders import aircraft, back, cents, out, scenario, shuttle
from tests.test_evaluation.test_planning.drawn import SOME_OF_EACH, recovered
from tests.test_evaluation.test_planning.test_rules_shown import ruled

IMPROVE = "solve week.json --policy search --work 3000 --bound none --jobs 1 --start-from"


def week(incomes):
    share = 1 / len(incomes)
    return shuttle(scenarios=[scenario(probability=share, income_usd=[usd, 1000]) for usd in incomes])


@pytest.fixture
def given(racs, monkeypatch):
    monkeypatch.setattr(solvers.Settings, "effort_for", lambda *_: "fast")
    week(range(3000, 3600, 100)).save("week.json")
    Path("mine.csv").write_text("flight,from,to,std\nUC77,A,B,12\n")
    return Schedule([out(12)])


def exact_gain(instance, before, after):
    return solvers.score(instance, after, "exact").overall - solvers.score(instance, before, "exact").overall


def test_routes_by_hand():
    """The flight has 3 of the journey's 5 hours, and the truck bears the transfer."""
    routes = routes_of(Outcomes(ruled()))
    assert list(routes) == [("A", "B", "own"), ("B", "C", "partners"), ("B", "A", "own")]
    flown, truck, idle = routes.values()
    assert (truck.income, truck.cost, truck.kg) == cents((0.9 * 1200, 0.9 * 250, 450))
    assert (flown.income, flown.cost, flown.load_factor) == cents((0.9 * 1800, 250 + 0.9 * 450, 0.5))
    assert (idle.scheduled, idle.profit, idle.load_factor) == (1, -250, None)


@pytest.mark.parametrize("seed", SOME_OF_EACH)
def test_routes_add_up_to_what_the_validator_says(seed):
    result = recovered(seed)
    routes = routes_of(Outcomes(result))
    assert sum(route.profit for route in routes.values()) == cents(result.overall)
    assert sum(route.income for route in routes.values()) == cents(result.expected("income"))
    assert sum(route.kg for key, route in routes.items() if key[2] != "own") == cents(result.expected("partner_kg"))


@pytest.mark.parametrize("seed", SOME_OF_EACH)
def test_a_gantt_row_can_be_flown_and_the_rows_have_every_hour_of_every_flight(seed):
    result = recovered(seed)
    network = result.instance.network
    outcomes = Outcomes(result)
    charts = [(schedule_rows(result), result.schedule.flights)]
    charts += [(scenario_rows(outcomes, s), plan.flights) for s, plan in enumerate(result.plans)]
    for rows, flights in charts:
        ticks = Counter()
        for row in rows[: len(network.fleet)]:
            bars = sorted((bar for bar in row.bars if bar.kind != "cancelled"), key=lambda bar: bar.begin_h)
            assert all(a.free_h <= b.begin_h for a, b in pairwise(bars))
            flown = [bar for bar in bars if bar.kind in FLIGHTS]
            assert all(a.way[1] == b.way[0] for a, b in pairwise(flown))
            for bar in flown:
                ticks[bar.way] += round((bar.free_h - bar.begin_h) / network.step_h)
        grid = network.spacetime
        for flight, arc in zip(flights, grid.arcs_of(flights), strict=True):
            ticks[flight[:2]] -= grid.arrival[arc] - grid.departure[arc]
        assert not any(ticks.values())


def test_a_flight_across_the_end_of_the_week_goes_on_in_the_next_row(tmp_path):
    instance = shuttle(
        format="racs-instance/3",
        repeats=True,
        aircraft_types=[aircraft(name="=$T$", start={"A": 2})],
        stays=[{"aircraft_type": "=$T$", "airport": "B", "from_h": 6, "to_h": 10}],
        locked_flights=[back(0, "=$T$")._asdict()],
    )
    schedule = Schedule([back(0, "=$T$"), out(14, "=$T$")])
    result = Result(instance, schedule, [Plan(schedule.flights, {})])
    sheet = openpyxl.load_workbook(*write_sheets(result, tmp_path / "p.xlsx"))["gantt"]
    assert [[cell.value for cell in row] for row in sheet["A4:I5"]] == [
        ["=$T$#1, then #2", "B–A\nXX102\nlocked", None, "A", *[None] * 4, "A–B\nXX101"],
        ["=$T$#2, then #1", "A–B\nXX101", "B", None, "stay", None, "B", None, None],
    ]
    assert {"B4:C4", "E5:F5"} <= set(map(str, sheet.merged_cells.ranges))
    assert sheet["A4"].data_type == "s"
    assert "What each aircraft flies" in write_plan_page(result, tmp_path / "p.html").read_text("utf-8")


def test_the_spread_counts_by_probability():
    table = spread_table([Spread("", [-9, 1, 2, 3], [0, 0.2, 0.2, 0.6])])
    assert [usd for _, usd in table.rows] == [1, 1, 2, 3, 3, 3, 3]


def test_without_other_demand_no_gain_is_called_out_of_sample(racs, given):
    code, printed, _ = racs(f"{IMPROVE} mine.csv -o r.json -o p.csv -o p.html")
    assert (code, "not measured" in printed, "--hold-out" in printed) == (0, True, True)
    assert "<strong>not measured" in Path("p.html").read_text("utf-8")
    table = pd.read_csv("p.before_after.csv", index_col="figure")
    assert list(table) == ["before_in_sample", "after_in_sample", "change_in_sample"]
    gain = exact_gain(Instance.load("week.json"), given, Schedule.load("r.json"))
    assert table.change_in_sample["Expected profit, USD"] == cents(gain)
    income, *costs, profit = table.before_in_sample[:"Expected profit, USD"]
    assert income - sum(costs) == cents(profit)


def test_the_gain_on_a_second_file_survives_saving(racs, given):
    other = week([100, 900, 2000])
    other.save("other.json")
    assert racs(f"{IMPROVE} mine.csv --outsample-file other.json -o r.json")[0] == 0
    assert racs("export week.json r.json -o a.xlsx")[0] == racs("export week.json a.xlsx -o b.csv -o b.html")[0] == 0
    figures = pd.read_csv("b.summary.csv", index_col="figure").value
    low, gain, high = figures[["  its interval, from", "Gain out of sample", "  its interval, to"]].astype(float)
    assert low < gain < high
    assert gain == cents(exact_gain(other, given, Schedule.load("r.json")))
    assert re.search(rf"Gain out of sample<strong>{gain:,.0f} USD", Path("b.html").read_text("utf-8"))


def test_held_out_scenarios_are_not_shown_to_the_policy(racs, given, monkeypatch):
    seen = []
    solve = policies.solve
    monkeypatch.setattr(policies, "solve", lambda instance, *a, **k: seen.append(instance) or solve(instance, *a, **k))
    assert racs(f"{IMPROVE} mine.csv --hold-out 2 -o r.json")[0] == 0
    whole = Instance.load("week.json")
    result = Result.load("r.json", whole)
    _, pair, held = result.before_after
    shown = {scenario.income_usd[0] for scenario in seen[0].scenarios}
    assert (len(shown), len(shown | {whole.scenarios[s].income_usd[0] for s in held})) == (4, 6)
    assert pair.after.overall - pair.before.overall == cents(exact_gain(whole.only(held), given, result.schedule))
    assert [price(whole, result.schedule, whole.scenarios[s], result.plans[s]).profit for s in held] == cents(
        list(pair.after.profits)
    )
    assert racs(f"{IMPROVE} r.json --hold-out 2")[0] == 0
    assert "may have been planned on" in racs(f"{IMPROVE} r.json --hold-out 3")[2]


def test_drawn_demand_needs_no_flag(racs, given):
    data = json.loads(racs(f"{IMPROVE} mine.csv --weight-sd 0.3 --scenarios 3 --seed 4 --json")[1])
    draw = Uncertain(Instance.load("week.json"), Uncertainty(weight_sd=0.3), 3).draw(4)
    fresh = replace(draw.instance, scenarios=draw.outsample())
    profits = [money.profit for money in solvers.score(fresh, given).breakdowns]
    assert data["before_after"]["out_of_sample"]["before"]["profits"] == cents(profits)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--outsample-file week.json", "are in sample too"),
        ("--hold-out 4", "at most half"),
        ("--outsample 5", "give --hold-out or --outsample-file"),
        ("--hold-out 1 --outsample 5", "only one of"),
    ],
)
def test_demand_that_is_not_unseen_is_refused(flags, words, racs, given):
    code, _, errors = racs(f"{IMPROVE} mine.csv {flags}")
    assert (code, words in errors) == (2, True), errors


def test_copies_are_not_held_out(racs, given):
    week([3000] * 4).save("week.json")
    assert "copies of others" in racs(f"{IMPROVE} mine.csv --hold-out 1")[2]


@pytest.mark.parametrize("damage", [{"probabilities": [1]}, {"before": 3}, {"after": None}])
def test_damaged_figures_are_an_input_error(damage, racs, given):
    data = json.loads(racs(f"{IMPROVE} mine.csv --json")[1])
    data["before_after"]["in_sample"] |= damage
    with pytest.raises(InputError, match="before_after"):
        Result.from_dict(data, Instance.load("week.json"))
