import json

import pandas as pd
import pytest

import policies
import solvers
from racs_env import InputError, Instance, Schedule, cases
from solvers import Result
from solvers.methods import given_start
from solvers.recourse.incumbents import best_of
from tests.builders import back, cents, mostly_long, out, shuttle

CASE = cases.load("two-aircraft")
QUICK = {"work": 3000, "bound": "none", "recovery": "fast", "time_limit": None}


def flies_nothing(instance):
    return Schedule()


@pytest.fixture(scope="module")
def best():
    return policies.solve(CASE.instance, "search", work=200_000, bound="none")


@pytest.mark.parametrize("policy", mostly_long(["search", "greedy", "random", flies_nothing, "naive"], 4))
def test_a_weak_policy_returns_the_start(policy, best):
    result = policies.solve(CASE.instance, policy, start_from=best, **QUICK)
    assert result.overall >= best.overall
    assert (result.improvement.gain, result.improvement.given_overall) == (0, result.overall)


@pytest.mark.parametrize(("policy", "start"), [("def", "auto"), ("lshaped", "cold"), ("qt-linear", "naive")])
def test_a_method_gets_no_credit_for_the_given_schedule(policy, start):
    given = Schedule([out(2), back(6)])
    result = policies.solve(shuttle(), policy, start=start, start_from=given, work=3000)
    worth = solvers.score(shuttle(), given, "exact").overall
    assert (result.status, result.improvement.given_overall) == ("optimal", cents(worth))
    assert result.statistics["start_overall"] >= worth - 0.01
    assert result.statistics["added"] == cents(result.overall - result.statistics["start_overall"])


def test_the_steps_lead_to_the_result_and_none_is_overstated():
    instance, given = CASE.instance, policies.solve(CASE.instance, "random", recovery="fast").schedule
    result = policies.solve(instance, "search", start_from=given, **QUICK | {"work": 50_000})
    given_overall, gain, steps = result.improvement
    assert given_overall == cents(solvers.score(instance, given, "fast").overall)
    assert (
        sum(step.gain for step in steps) == cents(gain) == cents(result.overall - given_overall - result.better_plans)
    )
    flights = set(given)
    for step in steps:
        for _, _, before, after in step.changes:
            assert {*before} <= flights
            flights = flights - {*before} | {*after}
        assert step.gain > 0
        assert step.overall <= solvers.score(instance, flights, "exact").bound + 0.01
    assert (Schedule(flights), len(steps) > 1) == (result.schedule, True)


def test_a_start_that_there_is_no_time_to_recover_says_so(monkeypatch, best):
    monkeypatch.setattr(given_start, "GRACE_S", 0)
    result = policies.solve(CASE.instance, "search", start_from=best, time_limit=1e-6)
    assert (result.overall >= best.overall, result.timed_out) == (True, True)
    assert any("too short for thorough recovery" in note for note in result.notes)


def test_a_wrong_start_is_refused():
    for start, cause in (("plan.json", "start_from"), (Schedule([back(0)]), "start_from: flight B→A")):
        with pytest.raises(InputError, match=cause):
            policies.solve(shuttle(), "greedy", start_from=start)


def test_the_changes_are_saved_and_the_timetable_is_not_overwritten(racs):
    shuttle().save("i.json")
    pd.DataFrame({"from": ["A"], "to": ["B"], "std": [12]}).to_csv("now.csv")
    command = "solve i.json --policy search --work 3000 --bound none --start-from now.csv"
    code, printed, _ = racs(f"{command} --json -o new.csv")
    gain = json.loads(printed)["improvement"]["gain"]
    assert (code, gain > 0, pd.read_csv("new.changes.csv").gain_usd.sum()) == (0, True, cents(gain))
    assert "would replace" in racs(f"{command} -o now.csv")[2]


@pytest.mark.parametrize("seed", range(3))
def test_the_gain_is_like_for_like_however_weak_the_recovery(seed):
    instance = Instance.generate("A4K1F2C30-d2s4", seed)
    given = policies.greedy_schedule(instance)
    result = policies.solve(instance, "search", start_from=given, work=200_000, bound="none", recovery=20)
    before, after = (
        Result(instance, each, best_of(instance, each, *(solvers.score(instance, each, e).plans for e in (20, "none"))))
        for each in (given, result.schedule)
    )
    assert 0 < result.improvement.gain <= after.overall - before.overall + 0.01
    assert result.improvement.given_overall + result.improvement.gain + result.better_plans == cents(result.overall)


def test_better_plans_for_the_same_schedule_are_no_gain(best):
    result = policies.solve(CASE.instance, "search", start_from=best.schedule, work=200_000, bound="none", recovery=1)
    assert result.overall > solvers.score(CASE.instance, best.schedule, 1).overall + 1000
    assert (result.schedule, result.improvement) == (best.schedule, (result.overall, 0, ()))
