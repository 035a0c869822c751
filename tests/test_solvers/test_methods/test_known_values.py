from itertools import product

import pytest

import policies
from racs_env import cases
from solvers import ExactRecovery, score
from tests.builders import cents, scenario, shuttle

CASES = cases.SMALL + cases.BY_TYPE
SLOW_FROM_NAIVE = {"fleet-networks", "mandatory-holding", "mixed-fleet"}


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "start"),
    [(name, "auto") for name in CASES] + [(name, "naive") for name in CASES if name not in SLOW_FROM_NAIVE],
)
def test_def_proves_the_best_overall(name, start):
    case = cases.load(name)
    result = policies.solve(case.instance, "def", gap=0, time_limit=None, start=start)
    assert (result.status, result.overall, result.bound) == ("optimal", *[cents(case.best_overall)] * 2)


@pytest.mark.parametrize("solver", ["scip", "highs"])
@pytest.mark.long
def test_the_recovery_mip_gives_the_schedule_values(small_case, solver):
    instance, exact = small_case.instance, ExactRecovery(solver, enumerate=False)
    runs = [exact.solve(instance, small_case.schedule, scenario) for scenario in instance.scenarios]
    assert all(run.proved for run in runs)
    assert tuple(run.bound for run in runs) == cents(small_case.schedule_values)


def test_exact_recovery_gives_the_schedule_values(small_case):
    result = score(small_case.instance, small_case.schedule, "exact")
    assert result.values == cents(small_case.schedule_values)
    assert (result.status, result.overall, result.bound) == (
        "optimal",
        *[cents(small_case.schedule_overall)] * 2,
    )


@pytest.mark.parametrize(
    ("name", "start"),
    [
        (name, start)
        for name, start in product(CASES, ["naive", "cold"])
        if cases.load(name).mean_scenario_value and (name, start) != ("mandatory-holding", "cold")  # which is slow
    ],
)
@pytest.mark.long
def test_naive_proves_the_mean_scenario_value(name, start):
    case = cases.load(name)
    result = policies.solve(case.instance, "naive", start=start, gap=0, time_limit=None)
    assert (result.objective, result.objective_status) == (cents(case.mean_scenario_value), "optimal")
    assert (result.status, result.bound, result.gap) == ("feasible", None, None)
    assert result.improved_on_start is (None if start == "cold" else False)
    assert result.overall <= case.best_overall + 0.01


def test_search_finds_the_best_overall(small_case):
    result = policies.solve(small_case.instance, "search", work=3_000_000, bound="none")
    assert (result.overall, result.status, result.bound) == (cents(small_case.best_overall), "feasible", None)


def test_the_best_schedule_reaches_the_best_overall(small_case):
    assert score(small_case.instance, small_case.best_schedule).overall == cents(small_case.best_overall)


@pytest.mark.long
@pytest.mark.parametrize("name", cases.WITH_RULES)
def test_the_mips_match_the_cases_with_rules(name):
    case = cases.load(name)
    cold = {"start": "cold", "gap": 0, "time_limit": None, "recovery": "fast"}
    assert score(case.instance, case.schedule, "exact").values == cents(case.schedule_values)
    assert policies.solve(case.instance, "naive", **cold).objective == cents(case.mean_scenario_value)
    result = policies.solve(case.instance, "def", **cold)
    assert (result.status, result.overall) == ("optimal", cents(case.best_overall))


@pytest.mark.long
@pytest.mark.parametrize(("policy", "start"), [("def", "cold"), ("def", "naive"), ("search", "auto")])
def test_the_optimum_with_risk_is_proved(policy, start):
    case = cases.load("disruptions")
    risk = {"risk_weight": case.risk_weight, "risk_tail": case.risk_tail}
    result = policies.solve(case.instance, policy, start=start, gap=1e-7, time_limit=60, **risk)
    assert (result.status, result.risk_adjusted) == ("optimal", cents(case.best_risk_adjusted))


def test_def_has_good_plans_outside_the_tail_where_only_the_tail_counts():
    instance = shuttle(scenarios=[scenario(probability=0.5), scenario(probability=0.5, income_usd=[9000, 5000])])
    result = policies.solve(instance, "def", start="cold", risk_weight=1)
    assert result.values == cents(score(instance, result.schedule, "exact").values)
