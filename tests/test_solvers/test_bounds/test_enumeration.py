import math
import random

import pytest

import solvers
from racs_env import Instance, Schedule, cases, price
from racs_env.support.budget import Budget
from solvers import ExactRecovery, Result
from solvers.bounds.enumeration import Proof, enumerate_patterns, pattern_bounds
from solvers.bounds.enumeration.refinement import Effort
from tests.brute_force import BruteForce
from tests.builders import aircraft, cents, given_time, scenario, shuttle
from tests.tiny import FEW_SEEDS, SEEDS, feasible, tiny


@pytest.mark.parametrize("seed", SEEDS)
def test_the_census_lists_exactly_the_flyable_sets(seed):
    instance, brute = tiny(seed)
    taken = enumerate_patterns(instance, instance.scenarios)
    listed = [tuple(sorted(taken.grid.flights_of(taken.arcs(number)))) for number in range(len(taken.sets))]
    assert sorted(listed) == brute.flight_sets


@pytest.mark.parametrize("seed", SEEDS)
def test_exact_recovery_equals_brute_force(seed):
    instance, brute = feasible(seed)
    for flights in random.Random(seed).sample(brute.flight_sets, 3):
        for s, demand in enumerate(instance.scenarios):
            plan, bound, proved, _ = ExactRecovery().solve(instance, Schedule(flights), demand)
            assert proved
            assert price(instance, Schedule(flights), demand, plan).value == bound == cents(brute.value(flights, s))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_proof_ends_at_the_brute_force_optimum_and_never_dips_below_it(seed):
    instance, brute = feasible(seed)
    proof, best = Proof(enumerate_patterns(instance, instance.scenarios), instance, Budget()), brute.best_overall()
    assert all(proof.bound >= best - 1e-4 for _ in proof.steps())
    assert (proof.bound, Result(instance, *proof.answer()).overall) == (cents(best), cents(best))


@pytest.mark.parametrize("seed", FEW_SEEDS)
def test_the_proof_honours_transfer_fees_closures_and_risk(seed):
    data = feasible(seed)[0].to_dict() | {"format": "racs-instance/3"}
    data["airports"] = [airport | {"transfer_usd_kg": 0.3 + i} for i, airport in enumerate(data["airports"])]
    data["closures"] = [{"airport": "A", "from_h": data["step_h"], "to_h": 1.5 * data["step_h"]}] * (seed % 2)
    data["scenarios"] = [each | {"mandatory": []} for each in data["scenarios"]]
    data["aircraft_types"] = [each | {"end": {}} for each in data["aircraft_types"]]
    instance = Instance.from_dict(data)
    risk = solvers.Risk(0.7, 0.4)
    proof = Proof(enumerate_patterns(instance, instance.scenarios), instance, Budget(jobs=1), risk)
    best = BruteForce(data).best_overall(0.7, 0.4)
    assert all(proof.bound >= best - 1e-4 for _ in proof.steps())
    assert (proof.bound, Result(instance, *proof.answer(), risk=risk).risk_adjusted) == (cents(best), cents(best))


def test_exact_recovery_gives_the_proven_thesis_size_values():
    case = cases.load("d1s30")
    result = solvers.score(case.instance, case.schedule, "exact")
    assert (result.status, list(result.values)) == ("optimal", cents(list(case.schedule_values)))


@pytest.mark.parametrize("seed", range(1, 3))
@pytest.mark.long
def test_enumeration_and_the_mip_agree_where_capacity_is_tight(seed):
    instance = Instance.generate("A3K2F2C20-d1s1", seed)
    arguments = instance, Schedule([]), instance.scenarios[0]
    assert enumerate_patterns(instance, instance.scenarios) is not None
    assert ExactRecovery().solve(*arguments).bound == cents(ExactRecovery(enumerate=False).solve(*arguments).bound)


def test_loads_that_are_too_hard_go_to_the_mip(monkeypatch):
    monkeypatch.setattr(pattern_bounds, "EFFORTS", (Effort(rounds=3, nodes_each=2, nodes=10),))
    case = cases.load("one-aircraft")
    assert list(solvers.score(case.instance, case.schedule, "exact").values) == cents(list(case.schedule_values))
    bound = given_time(lambda s: solvers.upper_bound(case.instance, time_limit=s), 0.5, until=math.isfinite)
    assert case.best_overall <= bound


@pytest.mark.parametrize("name", ["A4K1F2C30-d2s1", "A10K2F8C5-d7s1", "A4K1F2C200-d1s1"])
def test_there_is_no_census_of_a_large_instance(name):
    assert enumerate_patterns(Instance.generate(name), []) is None


def test_there_is_no_census_if_the_ledgers_would_not_fit(case):
    assert enumerate_patterns(case.instance, [], at_once=10**9) is None
    assert enumerate_patterns(case.instance, [], seconds=0) is not None  # it has been taken already


def test_probabilities_just_over_one_do_not_push_a_bound_below_the_optimum():
    dear = aircraft(crew_usd_h=1e6, late_crew_usd_h=1e7)
    instance = shuttle(aircraft_types=[dear], scenarios=[scenario(probability=1 + 1e-6, income_usd=[3.1e6, 0])])
    assert solvers.upper_bound(instance, "hindsight") >= BruteForce(instance.to_dict()).best_overall() - 1e-4
