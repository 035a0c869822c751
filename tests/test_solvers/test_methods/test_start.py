"""What DEF and the decompositions borrow, and whether they say so."""

import math

import pytest

import policies
from racs_env import Instance, NoSolutionError, Plan, Schedule, cases
from racs_env.recovery.annealer import Solution
from racs_env.support.budget import Budget
from solvers import Result, Risk, Settings, score
from solvers.formulation.pooled import PooledForm
from solvers.methods import extensive, start
from solvers.mip import maximise
from solvers.search import AnytimeSearch
from tests.builders import cents, mostly_long, parcels, presses_ctrl_c, shuttle
from tests.tiny import FEW_REPEATING, FEW_RULED, SEEDS, feasible


@pytest.mark.parametrize("policy", ["def", "lshaped"])
def test_a_start_that_is_already_optimal_earns_no_credit(policy):
    case = cases.load("one-aircraft")
    result = policies.solve(case.instance, policy)
    assert (result.status, result.timed_out, result.improved_on_start) == ("optimal", False, False)
    assert (result.statistics["start_overall"], result.statistics["added"]) == (cents(case.best_overall), 0)
    assert result.statistics.get("own_bound", math.inf) > result.bound
    assert "The bound is the search's." in result.notes[-1]


@pytest.mark.parametrize("policy", ["def", "qt-linear"])
def test_what_a_method_adds_to_naive_is_its_own(policy):
    instance = cases.load("retiming-rules").instance
    naive, result = policies.solve(instance, "naive"), policies.solve(instance, policy, start="naive", time_limit=12)
    assert result.statistics["start_overall"] == cents(naive.overall)
    assert result.statistics["added"] == cents(result.overall - naive.overall)
    assert result.statistics["own_bound"] == cents(result.bound)


@pytest.mark.parametrize("policy", ["def", "qt-linear"])
def test_a_cold_start_borrows_nothing(policy, monkeypatch):
    monkeypatch.setattr(AnytimeSearch, "__init__", lambda *_: 1 / 0)
    result = policies.solve(shuttle(), policy, start="cold")
    assert (result.status, result.notes, result.improved_on_start) == ("optimal", (), None)
    assert not result.statistics.keys() & {"start_overall", "added", "search_bound"}


def test_an_idle_start_is_not_called_naives(monkeypatch):
    def refuse(*_, **__):
        raise NoSolutionError("the mean scenario is infeasible")

    monkeypatch.setattr(start, "solve_naive", refuse)
    assert "The start, from the idle schedule," in policies.solve(shuttle(), "def", start="naive").notes[-1]


def test_better_plans_are_not_passed_off_as_a_better_schedule(case):
    fine = score(case.instance, case.schedule, "fast")
    rough = Result(case.instance, case.schedule, [Plan(plan.flights, {}) for plan in fine.plans])
    (note,) = start.credited(fine, start.Start(rough), Settings(), math.inf).notes
    assert note.endswith(f"added {fine.overall - rough.overall:,.2f}, by better plans for the same schedule.")


@pytest.mark.parametrize(
    ("policy", "begin", "phase"),
    [("def", "auto", "searching"), ("qt-proactive", "auto", "searching"), ("lshaped-dual", "cold", "cuts")],
)
def test_ctrl_c_gives_the_answer_so_far(policy, begin, phase, ctrl_c_works):
    instance, progress = Instance.generate("A4K1F2C30-d2s3"), presses_ctrl_c(phase)
    result = policies.solve(instance, policy, start=begin, time_limit=3600, progress=progress)
    assert (result.interrupted, result.timed_out, result.status) == (True, True, "feasible")


def test_the_pooled_models_bound_is_never_quoted(monkeypatch):
    monkeypatch.setattr(extensive, "is_small", lambda _: False)
    result = policies.solve(cases.load("two-aircraft").instance, "def", bound="none", work=20_000, time_limit=60)
    assert "The MIP chose among" in result.notes[0]
    assert (result.status, result.bound, "own_bound" in result.statistics) == ("feasible", None, False)


@pytest.mark.parametrize("bundled", mostly_long([False, True], 1))
def test_the_pooled_mip_gets_credit_for_a_schedule_that_the_search_overlooked(bundled):
    instance = parcels() if bundled else Instance.generate("A4K1F2C12-d1s4", demand="volatile")
    settings = Settings(work=100_000, bound="none")
    search = AnytimeSearch(instance, settings, Budget())
    best, candidates = search.run(), search.search.candidates
    candidates.best = candidates.pools.evaluate(candidates.best.arcs[:0])
    idle = Result(instance, *search.loaded(candidates.best, Budget()))
    run = extensive._solve_pooled(idle, search, settings, Budget(60))
    assert (run.improved, run.bound) == (True, math.inf)
    assert Result(instance, *run.answer).overall >= best.overall * (0.9995 if bundled else 1) - 0.01 > idle.overall


@pytest.mark.parametrize("seed", SEEDS + FEW_RULED + FEW_REPEATING)
def test_with_every_plan_pooled_the_model_is_at_least_the_optimum_and_its_schedule_can_be_flown(seed):
    instance, brute = feasible(seed)
    grid, pools = instance.network.spacetime, []
    for s in range(len(instance.scenarios)):
        profits = {flights: brute.profit(flights, s) for flights in brute.plan_sets(s)}
        feasible_sets = [flights for flights, usd in profits.items() if usd > -math.inf]
        pools.append([Solution(grid.sorted_arcs_of(f), None, profits[f], 0) for f in feasible_sets])
    weight = seed % 3 / 2
    best = max(brute.flight_sets, key=lambda flights: brute.overall(flights, weight, 0.4))
    model = PooledForm(instance, pools, grid.sorted_arcs_of(best), Risk(weight, 0.4))
    assert maximise(model.problem).bound >= brute.overall(best, weight, 0.4) - 0.01
    assert Schedule(model.first.flights()) in map(Schedule, brute.flight_sets)
