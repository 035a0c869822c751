"""What a time limit may and may not do to a value."""

import pickle
from dataclasses import replace

import pytest

import policies
import solvers
from racs_env import InputError, InputWarning, Instance, RollingRecovery, Schedule, SearchRecovery, recover_all
from solvers import Result, Settings
from solvers.methods import given_start
from solvers.recourse import incumbents, mandatory, scoring
from tests.builders import back, cents, out, scenario, shuttle

WEEK = Instance.generate("A5K1F3C30-d3s4", seed=1)
SCHEDULE = policies.greedy_schedule(WEEK)
NO_TIME = 1e-6


def no_scenario_is_below_loading(result):
    loading = solvers.score(result.instance, result.schedule, "none")
    return all(value >= floor - 0.01 for value, floor in zip(result.values, loading.values, strict=True))


@pytest.mark.parametrize("limit", [NO_TIME, 0.02])
@pytest.mark.parametrize("recovery", ["thorough", "polished", 10**9, SearchRecovery(10**9, keep_flights=True), "exact"])
def test_a_score_that_is_cut_short_is_no_worse_than_loading(recovery, limit):
    result = solvers.score(WEEK, SCHEDULE, recovery, Settings(time_limit=limit))
    assert (result.timed_out, no_scenario_is_below_loading(result)) == (True, True)
    assert recovery == "exact" or "for lack of time" in result.notes[0]


def test_loading_is_never_cut_short():
    assert solvers.score(WEEK, SCHEDULE, "none", Settings(NO_TIME)) == solvers.score(WEEK, SCHEDULE, "none")


@pytest.mark.parametrize("limit", [NO_TIME, 0.05])
@pytest.mark.parametrize("policy", ["greedy", "search", "naive", "def", "lshaped"])
def test_nor_are_the_plans_of_a_solve(policy, limit):
    assert no_scenario_is_below_loading(policies.solve(WEEK, policy, time_limit=limit))


def test_day_by_day_the_flights_are_loaded_however_little_time_there_is():
    hurried = solvers.score(WEEK, SCHEDULE, RollingRecovery("forecast"), Settings(NO_TIME))
    assert hurried.overall == cents(solvers.score(WEEK, SCHEDULE, RollingRecovery("keep")).overall)


def test_a_score_has_a_time_limit_only_if_one_was_asked_for(monkeypatch):
    limits, budget = [], scoring.Budget
    monkeypatch.setattr(scoring, "Budget", lambda seconds, jobs: limits.append(seconds) or budget(seconds, jobs))
    unasked = Settings(jobs=1)
    for settings in (unasked, replace(unasked, gap=0.1), pickle.loads(pickle.dumps(unasked)), Settings(60)):
        solvers.score(shuttle(), Schedule(), "fast", settings)
    assert (limits, unasked.time_limit) == ([None, None, None, 60], 60)


def test_mandatory_cargo_that_the_schedule_carries_needs_no_time(monkeypatch):
    monkeypatch.setattr(given_start, "GRACE_S", 0)
    monkeypatch.setattr(mandatory, "rescued", None)
    carried = [list(plan.cargo) for plan in recover_all(WEEK, SCHEDULE, WEEK.scenarios, "none")]
    scenarios = [replace(each, mandatory=items[:12]) for each, items in zip(WEEK.scenarios, carried, strict=True)]
    instance = replace(WEEK, scenarios=scenarios)
    loading = solvers.score(instance, SCHEDULE, "none")
    result = policies.solve(instance, "greedy", start_from=SCHEDULE, time_limit=NO_TIME)
    assert result.overall >= loading.overall - 0.01


def test_a_bound_is_never_above_what_the_cargo_pays():
    instance = shuttle(scenarios=[scenario(probability=0.5), scenario(probability=0.5, income_usd=[0, 0])])
    plans = solvers.score(instance, Schedule(), "none").plans
    assert Result(instance, Schedule(), plans, bound=1e9).bound == instance.expected_income == 2000
    result = policies.solve(instance, "lshaped", start="cold", time_limit=NO_TIME)
    bounds = [result.bound, result.statistics["own_bound"], result.statistics["master_bound"]]
    assert max(*bounds, *(milestone.bound for milestone in result.trace)) == 2000


def test_day_by_day_the_scored_scenario_is_left_out_of_the_forecast():
    result = solvers.score(WEEK, SCHEDULE, RollingRecovery())
    for s, (truth, plan) in enumerate(zip(WEEK.scenarios, result.plans, strict=True)):
        others = [each for i, each in enumerate(WEEK.scenarios) if i != s]
        assert plan == RollingRecovery(forecast=others)(WEEK, SCHEDULE, truth)
    assert not any("in sample" in note for note in result.notes)


def test_day_by_day_a_single_scenario_needs_a_forecast():
    alone = WEEK.only([0])
    with pytest.raises(InputError, match=r"no other scenario to forecast from.*--forecast"):
        solvers.score(alone, SCHEDULE, RollingRecovery())
    for recovery in (RollingRecovery("myopic"), RollingRecovery(forecast=WEEK.scenarios[1:])):
        assert solvers.score(alone, SCHEDULE, recovery).overall > 0
    assert solvers.score(shuttle(), [out(2), back(6)], RollingRecovery()).overall > 0, "one period shows all"


def test_nor_is_a_small_effort_below_loading():
    assert no_scenario_is_below_loading(solvers.score(WEEK, SCHEDULE, 1))


def test_loading_overruns_a_limit_by_no_more_than_its_grace(monkeypatch):
    monkeypatch.setattr(incumbents, "LOADING_GRACE_S", 0)
    with pytest.warns(InputWarning, match="too large to load"):
        assert solvers.score(WEEK, SCHEDULE, "fast", Settings(NO_TIME)).timed_out
