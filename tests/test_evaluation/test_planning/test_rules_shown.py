"""The printed summary and the sheets, under the rules of a real network."""

import re
from dataclasses import replace

import pandas as pd
import pytest

from evaluation import read_sheets, write_sheets
from evaluation.cli.display import show_result
from evaluation.planning.outputs import DatedResult
from racs_env import Plan, Schedule, read_schedule
from solvers import Result
from solvers.core.risk import Risk
from tests.builders import back, cents, out, scenario, shuttle
from tests.test_evaluation.test_planning.drawn import SOME_OF_EACH, recovered

TRUCK = {"id": "=truck", "origin": "B", "destination": "C", "departure_h": 7, "arrival_h": 9}
STORM = {"closures": [{"airport": "A", "from_h": 0, "to_h": 16}], "partner_factors": {"=truck": 0.5}}
STORM["cancellations"] = [{"origin": "B", "destination": "A", "from_h": 8, "to_h": 9}]


def ruled():
    """The item flies to B, and goes on by truck. In a storm it cannot leave."""
    amounts = {"weight_kg": [500], "volume_m3": [4], "income_usd": [3000]}
    instance = shuttle(
        format="racs-instance/3",
        airports=[{"code": "A"}, {"code": "B", "transfer_usd_kg": 0.1}, {"code": "C"}],
        partner_flights=[TRUCK | {"weight_kg": 800, "volume_m3": 8, "usd_kg": 0.4}],
        locked_flights=[out(2)._asdict()],
        flight_number_usd=70,
        items=[{"id": "on", "origin": "A", "destination": "C", "ready_h": 0, "due_h": 16}],
        scenarios=[scenario(probability=0.9, **amounts), scenario(probability=0.1, name="storm", **amounts, **STORM)],
    )
    plans = [Plan([out(2)], {"on": [0, "=truck"]}), Plan([], {})]
    return Result(instance, Schedule([out(2), back(8)]), plans, risk=Risk(0.5))


def tables(result, tmp_path, **options):
    return pd.read_excel(*write_sheets(result, tmp_path / "plan.xlsx", **options), sheet_name=None)


def test_the_sheets_by_hand(tmp_path):
    book = tables(ruled(), tmp_path)
    assert book["schedule"].is_locked.tolist() == ["yes", "no"]
    assert book["cargo"].route[0] == "A→B day 1 02:00 (T#1); B→C day 1 07:00 (partner =truck)"
    assert (book["cargo"].delivered[0], book["cargo"].reason[1]) == ("day 1 10:00", "no path in time in the disruption")
    assert book["partners"].loc[0, "items":].tolist() == [1, 500, 4, 0.625, 0.5, 200]
    assert book["disruptions"].subject.tolist() == ["A", "B→A", "=truck"]
    money = book["money"].loc[0]
    assert (money.partner_cost_usd, money.transfer_cost_usd, money.partner_kg) == (200, 50, 500)
    assert (money.first_stage_crews_usd, money.first_stage_numbers_usd, money.profit_usd) == (360, 140, 1800)
    figures = {figure.strip(): value for figure, value, _ in book["summary"].values}
    assert (figures["CVaR"], figures["Risk-adjusted profit"]) == (650, (1570 + 650) / 2)
    assert (figures["with partners"], figures["on our own flights alone"]) == (0.45, 0)
    assert figures["Chance of a disruption"] == 0.1


def test_with_a_risk_weight_a_bound_says_what_it_is_of(tmp_path, capsys):
    result = replace(ruled(), bound=1110)
    show_result("", DatedResult(result, None))
    assert "Bound 1,110.00, gap 0.00%, in risk-adjusted profit" in capsys.readouterr().out
    book = tables(result, tmp_path)
    assert "risk-adjusted" in book["summary"].set_index("Profit").loc["Upper bound"].iloc[1]
    assert "risk-adjusted" in book["money"].scenario.iloc[-1]


@pytest.mark.filterwarnings("ignore:.*there are no flights")
@pytest.mark.parametrize("seed", SOME_OF_EACH)
def test_money_adds_up_and_the_sheets_come_back_whole(seed, tmp_path, capsys):
    result = recovered(seed)
    path = write_sheets(result, tmp_path / "p.csv")[0]
    assert read_sheets(path, result.instance).plans == result.plans
    assert read_schedule(path, result.instance.network) == result.schedule

    total = pytest.approx(result.overall, abs=0.05)
    money = pd.read_csv(tmp_path / "p.money.csv").iloc[-1]
    assert money.income_usd - money.filter(like="_cost_usd").sum() == total
    figures = pd.read_csv(tmp_path / "p.summary.csv", index_col="figure").value
    income, *costs = figures["Income":"Cost of late changes"].astype(float)
    assert income - sum(costs) == total
    show_result("", DatedResult(result, None))
    lines = re.search(r"(?s) income .*? Overall", capsys.readouterr().out)[0]
    assert sum(float(usd.replace(",", "")) for usd in re.findall(r"-?[\d,]+\.\d\d", lines)) == total
    assert money.profit_usd == cents(result.overall)


@pytest.mark.parametrize("start", [None, "2026-03-16T00:00Z"])
def test_a_week_that_repeats_has_days_and_no_dates(start, tmp_path):
    items = [{"id": "over", "origin": "B", "destination": "A", "ready_h": 160, "due_h": 190}]
    demand = [scenario(weight_kg=[500], volume_m3=[4], income_usd=[3000])]
    instance = shuttle(format="racs-instance/3", repeats=True, horizon_h=168, items=items, scenarios=demand)
    schedule = Schedule([back(6), out(166)])
    result = Result(instance, schedule, [Plan(schedule.flights, {"over": [0]})])
    book = tables(result, tmp_path, start=start)
    assert book["schedule"].loc[1, "departure":"arrival"].tolist() == ["Sun 22:00", "Mon 01:00"]
    assert book["cargo"].loc[0, ["ready", "due", "delivered"]].tolist() == ["Sun 16:00", "Mon 22:00", "Mon 10:00"]
    assert read_schedule(tmp_path / "plan.xlsx", instance.network) == schedule
