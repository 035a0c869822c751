"""On random tiny instances: brute force = MIP ≥ search, and every plan validates."""

import math
import random

import pytest

import policies
from racs_env import (
    Instance,
    NoSolutionError,
    Schedule,
    SearchRecovery,
    UnflyableError,
    changes,
    price,
    repair,
    route_tails,
)
from racs_env.support.budget import Budget
from solvers import ExactRecovery, RecoveryModel, Settings
from solvers.methods.deterministic import solve_deterministic
from solvers.mip import maximise
from tests.brute_force import BruteForce
from tests.builders import cents, tiny_data
from tests.tiny import FEW_SEEDS, SEEDS, tiny


def some_schedule(brute, seed):
    return random.Random(seed).choice(brute.flight_sets)


@pytest.mark.parametrize("seed", FEW_SEEDS)
def test_cold_def_equals_brute_force_and_no_policy_beats_it(seed):
    instance, brute = tiny(seed)
    best = brute.best_overall()
    options = {"gap": 0, "start": "cold", "solver": "highs" if seed % 2 else "scip"}
    if best == -math.inf:
        for policy, settings in (("def", options), ("search", {"work": 10_000}), ("greedy", {})):
            with pytest.raises(NoSolutionError, match=r"no plan can carry all the mandatory cargo.*i\d"):
                policies.solve(instance, policy, **settings)
        return
    result = policies.solve(instance, "def", **options)
    assert (result.status, result.overall, result.bound) == ("optimal", cents(best), cents(best))
    assert policies.solve(instance, "search", work=400_000, bound="none").overall == cents(best)
    for policy in ("greedy", "random"):
        result = policies.solve(instance, policy, seed=seed)
        assert result.overall <= brute.overall(tuple(result.schedule)) + 0.01


@pytest.mark.parametrize("seed", SEEDS)
def test_recoveries_against_brute_force(seed):
    instance, brute = tiny(seed)
    flights = some_schedule(brute, seed)
    schedule = Schedule(flights)
    for s, scenario in enumerate(instance.scenarios):
        best = brute.value(flights, s)
        model = RecoveryModel(instance, schedule, scenario)
        outcome = maximise(model.problem)
        if best == -math.inf:
            assert outcome.infeasible
            plan = ExactRecovery()(instance, schedule, scenario)
            assert price(instance, schedule, scenario, plan, penalty_usd=0).missed == scenario.mandatory
            continue
        assert outcome.bound == cents(best)
        assert price(instance, schedule, scenario, model.answer()[1][0]).value == cents(best)
        assert price(
            instance, schedule, scenario, SearchRecovery("thorough")(instance, schedule, scenario)
        ).value == cents(best)

        loaded = price(
            instance, schedule, scenario, SearchRecovery("none")(instance, schedule, scenario), penalty_usd=0
        )
        assert loaded.kept == len(flights)
        assert (-math.inf if loaded.missed else loaded.value) == cents(brute.profit(flights, s))


@pytest.mark.parametrize("seed", SEEDS)
def test_deterministic_model_equals_brute_force(seed):
    instance, brute = tiny(seed)
    arguments = instance, instance.scenarios[0], None, Settings(gap=0), Budget()
    if (best := brute.best_in_hindsight(0)) == -math.inf:
        with pytest.raises(NoSolutionError, match="mandatory"):
            solve_deterministic(*arguments)
    else:
        assert solve_deterministic(*arguments).overall == cents(best)


@pytest.mark.parametrize("seed", SEEDS)
def test_matching_equals_brute_force(seed):
    instance, brute = tiny(seed)
    for k in range(20):
        before, after = some_schedule(brute, 2 * k), some_schedule(brute, 2 * k + 1)
        crews = changes(instance.network, Schedule(before), Schedule(after), 1.5)
        assert crews.late_crew_cost + crews.retime_cost == cents(brute.recovery_cost(before, after, 1.5))


@pytest.mark.parametrize("seed", SEEDS)
def test_validator_and_repair_agree_with_enumeration(seed):
    instance, brute = tiny(seed)
    network, flyable, rng = instance.network, set(brute.flight_sets), random.Random(seed)
    every = network.spacetime.flights
    for _ in range(30):
        asked = Schedule(rng.sample(every, rng.randint(0, min(5, len(every)))))
        repaired = repair(network, asked)
        assert tuple(sorted(repaired)) in flyable
        if tuple(sorted(asked)) in flyable:
            assert repaired == asked
            assert sorted(f for tail in route_tails(network, asked) for f in tail.flights) == sorted(asked)
        else:
            with pytest.raises(UnflyableError):
                route_tails(network, asked)


def test_repair_refuses_exactly_when_no_schedule_exists():
    impossible = 0
    for seed in range(150):
        data = tiny_data(seed)
        network = Instance.from_dict(data).network
        if BruteForce(data).flight_sets:
            route_tails(network, repair(network, []))
        else:
            impossible += 1
            with pytest.raises(NoSolutionError, match="end positions"):
                repair(network, [])
    assert impossible > 0
