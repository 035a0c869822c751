import json
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from policies import greedy_schedule
from racs_env import Instance, Plan, Schedule, price, recover_all
from racs_env.rolling import revise, revisions
from solvers import Result
from tests.builders import back, cents, out, scenario, shuttle
from tests.scenario_tree import tiny_tree
from tests.tiny import RULED, SEEDS

HEADER = "item,origin,destination,ready,due,weight_kg,volume_m3,income_usd\n"
OUT, BACK, NEW = "out,A,B,1,11,500,4,3000\n", "back,B,A,0,16,200,1,1000\n", "new,B,A,0,12,900,1,9000\n"
COMMAND = "replan week.json plan.json --bookings now.csv"


@pytest.fixture
def replan(racs):
    """`out` has left at hour 2, and `back` is to leave at hour 10."""
    shuttle().save("week.json")
    plan = Plan([out(2), back(10)], {"out": [0], "back": [1]})
    Result(shuttle(), Schedule(plan.flights), [plan]).save("plan.json")

    def run(rows, flags="--now 5 -o new.json", *more):
        Path("now.csv").write_text(HEADER + rows)
        return racs(f"{COMMAND} {flags}", *more)

    return run


def test_it_keeps_the_past_and_lists_what_changed(replan, racs):
    code, output, _ = replan(
        OUT + BACK + NEW, "-o new.json -o new.csv -o new.xlsx --start 2026-03-16 --now", "2026-03-16 05:00"
    )
    data = json.loads(Path("new.json").read_text())
    assert (code, Plan.from_dict(data["plans"][0])) == (0, Plan([out(2), back(8)], {"out": [0], "new": [1]}))
    listed = [("re-timed", None), ("now left", "back"), ("now carried", "new")]
    assert [(each["change"], each["item"]) for each in data["changes"]] == listed
    assert pd.read_csv("new.changes.csv").equals(pd.read_excel("new.xlsx", "changes"))
    assert "B→A 2026-03-16 08:00" in output

    code, output, _ = racs("replan week.json new.json --bookings now.csv -o newer.json --now", "day 1 09:00")
    assert (code, "Nothing has changed" in output) == (0, True)
    assert "cannot be undone" in racs("replan week.json newer.json --bookings now.csv -o x.json --now 7")[2]


def test_a_withdrawn_booking_cancels_its_flight(replan):
    assert replan(OUT)[0] == 0
    assert [each["change"] for each in json.loads(Path("new.json").read_text())["changes"]] == [
        "cancelled",
        "withdrawn",
    ]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("", "is not in the bookings"),
        ("out,A,B,1,11,0,0,0\n", "now a no-show"),
        ("out,B,A,1,11,500,4,3000\n", "origin is now B"),
        ("out,A,B,3,11,500,4,3000\n", "not ready until 3 h"),
        ("out,A,B,1,5,500,4,3000\n", "now due at 5 h"),
        ("out,A,B,1,11,1200,4,3000\n", "1,200 kg, over 1,000"),
        ("out,A,B,1,11,500,11,3000\n", "11 m³, over 10"),
    ],
)
def test_bookings_that_contradict_the_past_are_refused(replan, row, cause):
    code, _, errors = replan(row + BACK)
    assert (code, Path("new.json").exists()) == (2, False)
    assert all(words in errors for words in ("now.csv: the bookings contradict", "A→B at 2 h", cause)), errors


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--now 5 -o plan.json", "overwrites nothing"),
        ("--now 5 -o old.csv", "old.changes.csv: it exists"),
        ("--now 5 -o a.json -o ./a.json", "another of this command's outputs"),
        ("--now 5 -o a.txt", "unknown ending"),
        ("--now 16 -o a.json", "nothing is left to plan"),
        ("--now soon -o a.json", "--now: 'soon' is not"),
        ("--now 2026-03-16 -o a.json", "--start"),
        ("--now 5 --scenario 1 -o a.json", "it has 1 plans"),
        ("--now 5 --recovery exact -o a.json", "no day-by-day form"),
    ],
)
def test_bad_flags_are_named_and_no_file_changes(replan, flags, cause):
    Path("old.changes.csv").write_text("mine")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    code, _, errors = replan(OUT + BACK, flags)
    assert (code, cause in errors, "now.csv" in errors) == (2, True, False), errors
    assert {path: path.read_bytes() for path in Path().iterdir() if path.name != "now.csv"} == before


def test_a_schedule_will_do_until_something_has_left(replan):
    Schedule([out(2)]).save("plan.json")
    assert "without cargo" in replan(OUT)[2]
    assert replan(OUT, "--now 0 -o new.json")[0] == 0


def test_cargo_that_can_stay_as_it_was_does():
    instance = Instance.generate("A4K1F2C30-d3s1")
    schedule, (demand,) = greedy_schedule(instance), instance.scenarios
    (plan,) = recover_all(instance, schedule, [demand], "fast")
    plan = revise(instance, schedule, demand, plan, 24, 200_000)
    gone = next(item for item, path in plan.cargo.items() if plan.flights[path[0]].departure_h >= 48)
    demand = replace(demand, weight_kg=demand.weight_kg * [item.id != gone for item in instance.items])
    changed = revisions(instance, demand, plan, revise(instance, schedule, demand, plan, 24, "fast"))
    assert ("withdrawn", gone) in [each[:2] for each in changed]
    assert len(changed) < 8


@pytest.mark.parametrize("change_usd", [0, 300])
@pytest.mark.parametrize("seed", SEEDS + RULED)
def test_the_new_plan_is_the_best_with_that_past(seed, change_usd):
    instance, schedule, _, tree = tiny_tree(seed)
    second = instance.scenarios[1]
    early = min(tree.plans[1], key=lambda decisions: (-len(decisions[0]), tree.plans[1][decisions]))
    old = tree.plan(early)

    def merit(plan):
        count = sum(change.item is None for change in revisions(instance, second, old, plan))
        return price(instance, schedule, second, plan, penalty_usd=1e6).profit - change_usd * count

    best = max(merit(tree.plan(decisions)) for decisions in tree.plans[1] if decisions[0] == early[0])
    assert merit(revise(instance, schedule, second, old, tree.period_h, "fast", change_usd)) == cents(best)


def test_the_late_crew_factor_carries_over_unless_the_sheet_gives_one(replan, racs):
    dear = shuttle(scenarios=[scenario(late_crew_factor=5)])
    Result(dear, Schedule([out(2)]), [Plan([out(2)], {"out": [0]})]).save("plan.json")
    dear.save("week.json")
    assert "Nothing has changed" in replan(OUT + BACK)[1]
    shuttle().save("week.json")
    assert "Nothing has changed" in racs("replan week.json new.json --bookings now.csv --now 6 -o newer.json")[1]
    output = racs("replan week.json new.json --bookings week.json --now 6 -o cheap.json")[1]
    assert ("now carried" in output, "was 5, and is now 1" in output) == (True, True)
