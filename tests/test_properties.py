"""On random tiny instances: brute force = MIP ≥ search, and every plan validates."""

import math
import random
from contextlib import nullcontext

import pytest

import policies
from racs_env import (
    InputError,
    Network,
    NoSolutionError,
    Plan,
    Schedule,
    SearchRecovery,
    UnflyableError,
    changes,
    first_stage_cost,
    price,
    repair,
    route_tails,
)
from racs_env.problem.positions import is_flyable
from racs_env.rules.tails import recovered_tails
from racs_env.support.budget import Budget
from solvers import ExactRecovery, RecoveryModel, Settings
from solvers.methods.deterministic import solve_deterministic
from solvers.mip import maximise
from tests.brute_force import BruteForce
from tests.builders import cents, ruled_data, tiny_data
from tests.tiny import EVERY_SEED, FEW_OF_EACH, REPEATING, feasible, tiny


def some_schedule(brute, seed):
    return random.Random(seed).choice(brute.flight_sets)


@pytest.mark.parametrize("seed", FEW_OF_EACH)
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
    for policy in ("greedy", "random"):
        result = policies.solve(instance, policy, seed=seed)
        assert result.overall <= brute.overall(tuple(result.schedule)) + 0.01


@pytest.mark.parametrize("seed", FEW_OF_EACH)
@pytest.mark.parametrize("weight", [0, 0.7])
def test_search_equals_brute_force(seed, weight):
    instance, brute = feasible(seed)
    effort = {"gap": 1e-6, "time_limit": 15} if instance.network.repeats else {"work": 400_000, "bound": "none"}
    result = policies.solve(instance, "search", risk_weight=weight, risk_tail=0.4, **effort)
    assert result.risk_adjusted == cents(brute.best_overall(weight, 0.4))


@pytest.mark.parametrize("seed", EVERY_SEED)
def test_exact_recovery_equals_brute_force(seed):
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


@pytest.mark.parametrize("seed", EVERY_SEED)
def test_annealed_recoveries_equal_brute_force(seed):
    instance, brute = tiny(seed)
    flights = some_schedule(brute, seed)
    schedule = Schedule(flights)
    for s, scenario in enumerate(instance.scenarios):
        if (best := brute.value(flights, s)) > -math.inf and not instance.network.repeats:
            plan = SearchRecovery("thorough")(instance, schedule, scenario)
            assert price(instance, schedule, scenario, plan).value == cents(best)

        plan = SearchRecovery("none")(instance, schedule, scenario)
        loaded, flown = price(instance, schedule, scenario, plan, penalty_usd=0), tuple(sorted(plan.flights))
        assert (-math.inf if loaded.missed else loaded.operating_profit) == cents(brute.profit(flown, s))
        parts = [part for part in brute.plan_sets(s) if set(part) <= set(flights)]
        assert not parts or (flown in parts and len(flown) == max(map(len, parts)))


@pytest.mark.long
def test_annealing_nearly_always_finds_a_circles_best_recovery():
    """Its moves see one line at a time, so a few optima of very short rounds are out of their reach."""
    shortfalls = []
    for (seed,) in (each.values for each in REPEATING):
        instance, brute = tiny(seed)
        flights, scenario = some_schedule(brute, seed), instance.scenarios[0]
        if (best := brute.value(flights, 0)) > -math.inf:
            plan = SearchRecovery("thorough")(instance, Schedule(flights), scenario)
            shortfalls.append(best - price(instance, Schedule(flights), scenario, plan).value)
    assert min(shortfalls) > -0.01 and sum(each < 0.01 for each in shortfalls) >= 0.9 * len(shortfalls)


@pytest.mark.parametrize("seed", EVERY_SEED)
def test_deterministic_model_equals_brute_force(seed):
    instance, brute = tiny(seed)
    arguments = instance, instance.scenarios[0], None, Settings(gap=0), Budget()
    if (best := brute.best_in_hindsight(0)) == -math.inf:
        with pytest.raises(NoSolutionError, match="mandatory"):
            solve_deterministic(*arguments)
    else:
        assert solve_deterministic(*arguments).overall == cents(best)


@pytest.mark.parametrize("seed", EVERY_SEED)
def test_matching_equals_brute_force(seed):
    instance, brute = tiny(seed)
    for k in range(20):
        before, after = some_schedule(brute, 2 * k), some_schedule(brute, 2 * k + 1)
        crews = changes(instance.network, Schedule(before), Schedule(after), 1.5)
        assert first_stage_cost(instance.network, before) == cents(brute.crew_cost(before))
        assert crews.late_crew_cost + crews.retime_cost == cents(brute.recovery_cost(before, after, 1.5))


@pytest.mark.parametrize("seed", EVERY_SEED)
def test_validator_and_repair_agree_with_enumeration(seed):
    instance, brute = tiny(seed)
    network, flyable, rng = instance.network, set(brute.flight_sets), random.Random(seed)
    every = network.spacetime.flights
    for attempt in range(30):
        asked = Schedule(rng.sample(every, rng.randint(0, min(5, len(every)))))
        if attempt % 3 == 0:
            asked = Schedule(rng.choice(brute.flight_sets))
        repaired = repair(network, asked)
        assert tuple(sorted(repaired)) in flyable
        if tuple(sorted(asked)) in flyable:
            assert repaired == asked
            assert sorted(f for tail in route_tails(network, asked) for f in tail.flights) == sorted(asked)
        else:
            with pytest.raises(UnflyableError):
                route_tails(network, asked)


@pytest.mark.parametrize("seed", EVERY_SEED)
def test_the_validator_takes_exactly_the_plans_that_a_scenario_allows(seed):
    instance, brute = tiny(seed)
    schedule, grid = Schedule(brute.flight_sets[0]), instance.network.spacetime
    sets = {flights for s in range(len(instance.scenarios)) for flights in brute.plan_sets(s)} | {*brute.flight_sets}
    for s, scenario in enumerate(instance.scenarios):
        for flights in sorted(sets)[::3]:
            allowed = flights in brute.plan_sets(s)
            assert is_flyable(grid.under(scenario), grid.sorted_arcs_of(flights)) == allowed
            with nullcontext() if allowed else pytest.raises(UnflyableError):
                price(instance, schedule, scenario, Plan(flights, {}), penalty_usd=0)
                tails = recovered_tails(instance.network, schedule, flights, scenario)
                assert sorted(flight for tail in tails for flight in tail.flights) == list(flights)


@pytest.mark.parametrize(
    ("draw", "causes"), [(tiny_data, {"end positions"}), (ruled_data, {"end positions", "locked flight", "stays"})]
)
def test_repair_refuses_exactly_when_no_schedule_exists(draw, causes):
    named = set()
    for seed in range(150):
        data = draw(seed)
        try:
            network = Network.from_dict(data)
        except InputError:
            continue
        if BruteForce(data).flight_sets:
            route_tails(network, repair(network, []))
        else:
            with pytest.raises(NoSolutionError) as refusal:
                repair(network, [])
            (cause,) = (cause for cause in causes if cause in str(refusal.value))
            named.add(cause)
    assert named == causes
