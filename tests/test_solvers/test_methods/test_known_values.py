from itertools import product

import pytest

import policies
from racs_env import cases
from solvers import ExactRecovery, score
from tests.builders import cents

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
