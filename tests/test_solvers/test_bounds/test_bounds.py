import math
import random
from itertools import islice, product

import numba
import numpy as np
import pytest

import policies
from racs_env import InputError, Instance, Schedule, cases
from racs_env.support.budget import Budget
from solvers import upper_bound
from solvers.bounds.dual_decomposition import DualDecomposition
from solvers.bounds.knapsack import ITEM, solve_knapsack
from solvers.core.risk import NEUTRAL, Risk
from tests.builders import cents
from tests.tiny import FEW_RULED, FEW_SEEDS, RULED, SEEDS, feasible


def relaxed(instance, method, steps=330, risk=NEUTRAL):
    decomposition = DualDecomposition(instance, Budget(jobs=1), method, risk=risk)
    return min(decomposition.bound for _ in islice(decomposition.steps(), steps))


def by_brute_force(instance, brute):
    def expected(crews_usd):
        return sum(
            scenario.probability * max(brute.profit(fs, s) - crews_usd(fs, scenario) for fs in brute.flight_sets)
            for s, scenario in enumerate(instance.scenarios)
        )

    def cheapest_crews(flights, scenario):
        rates = ((brute.hourly(f, "crew_usd_h"), brute.hourly(f, "late_crew_usd_h")) for f in flights)
        return sum(min(crew, scenario.late_crew_factor * late) for crew, late in rates)

    free = expected(lambda *_: 0) - min(map(brute.crew_cost, brute.flight_sets))
    return {"lagrangian": free, "hindsight": expected(cheapest_crews), "best": brute.best_overall()}


@pytest.mark.parametrize("seed", SEEDS)
def test_enumerated_bounds_equal_their_definitions(seed):
    instance, brute = feasible(seed)
    for method, value in by_brute_force(instance, brute).items():
        assert upper_bound(instance, method) == cents(value)
        assert value >= brute.best_overall() - 1e-6


@pytest.mark.parametrize("seed", FEW_SEEDS)
def test_no_relaxed_bound_is_below_the_optimum(seed):
    instance, brute = feasible(seed)
    for method in ("lagrangian", "hindsight", "dual"):
        assert brute.best_overall() - 1e-6 <= relaxed(instance, method) < math.inf


@pytest.mark.parametrize("seed", FEW_RULED)
def test_the_relaxation_honours_the_rules_and_the_risk(seed):
    instance, brute = feasible(seed)
    weight = seed % 3 / 2
    best = brute.best_overall(weight, 0.4)
    assert best - 1e-6 <= relaxed(instance, "dual", 220, Risk(weight, 0.4)) < math.inf


@pytest.mark.long
def test_the_relaxation_uses_stays_flight_numbers_and_risk():
    case = cases.load("timetable-rules")
    assert case.best_overall - 0.01 <= relaxed(case.instance, "dual", 180) <= 1.05 * case.best_overall
    case = cases.load("disruptions")
    bound = relaxed(case.instance, "dual", 180, Risk(case.risk_weight, case.risk_tail))
    assert case.best_risk_adjusted - 0.01 <= bound <= 1.05 * case.best_risk_adjusted


@pytest.mark.parametrize("seed", SEEDS + RULED)
def test_the_recourse_bound_holds_for_any_schedule(seed):
    instance, brute = feasible(seed)
    decomposition = DualDecomposition(instance, Budget(jobs=1))
    for flights in random.Random(seed).sample(brute.flight_sets, 3):
        arcs = instance.network.spacetime.arcs_of(Schedule(flights))
        assert decomposition.recourse_bound(arcs) >= brute.overall(flights) + brute.crew_cost(flights) - 1e-6


def test_the_dual_bound_holds_and_is_near_on_the_small_cases(small_case):
    best = small_case.best_overall
    assert best - 0.01 <= relaxed(small_case.instance, "dual", 400) <= best + 0.1 * abs(best)


@pytest.mark.long
def test_each_bound_improves_on_the_last():
    case = cases.load("d1s30")
    dual, hindsight, lagrangian = (relaxed(case.instance, m, 60) for m in ("dual", "hindsight", "lagrangian"))
    assert case.best_overall < dual < hindsight < lagrangian


def test_the_knapsack_equals_brute_force():
    solve, rng = numba.njit(lambda items, bulk: solve_knapsack(items, bulk)), np.random.default_rng(0)
    for trial in range(200):
        items = np.zeros(rng.integers(1, 9), ITEM)
        items["usd"], items["weight"], items["volume"] = rng.random((3, len(items))) * [
            [9],
            [0.7],
            [0.7 * (trial % 5 > 0)],
        ]
        loads = np.array(list(product((0, 1), repeat=len(items))))
        best = (loads @ items["usd"])[(loads @ items["weight"] <= 1) & (loads @ items["volume"] <= 1)].max()
        assert solve(items, trial % 3 / 2) == pytest.approx(best) == items["share"] @ items["usd"]


@pytest.mark.parametrize("name", cases.SMALL[1:])
def test_search_stops_once_it_has_proved_the_optimum(name):
    case = cases.load(name)
    result, best = policies.solve(case.instance, "search", work=10**12, gap=0), cents(case.best_overall)
    assert (result.status, result.overall, result.bound, result.timed_out) == ("optimal", best, best, False)


@pytest.mark.long
def test_search_proves_the_one_day_thesis_case():
    case = cases.load("d1s30")
    result = policies.solve(case.instance, "search", work=10**12)
    assert (result.status, result.overall) == ("optimal", cents(case.best_overall))


@pytest.mark.long
def test_search_stops_at_a_wide_gap_and_repeats_with_its_bound():
    instance = Instance.generate("A4K1F2C30-d2s3", 5)
    one, two = (policies.solve(instance, "search", work=10**12, gap=0.2, jobs=jobs) for jobs in (1, 2))
    assert (one.status, one.overall, one.bound) == ("optimal", two.overall, two.bound)
    assert 0 < one.gap <= 0.2
    assert one.trace[-1][1:] == (one.overall, one.bound)


def test_the_bound_can_be_turned_off(case):
    result = policies.solve(case.instance, "search", work=100_000, bound="none")
    assert (result.status, result.bound) == ("feasible", None)


def test_an_instance_that_is_too_large_to_relax_still_gets_a_bound():
    instance = Instance.generate("A10K2F8C150-d7s30")
    assert 0 < upper_bound(instance, time_limit=1) < instance.expected_income


def test_an_unknown_method(case):
    with pytest.raises(InputError, match="did you mean 'hindsight'"):
        upper_bound(case.instance, "hindsite")
