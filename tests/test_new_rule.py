"""A rule that only forbids or prices flights needs its record, the compiler, the validator and the brute force.

This adds such a rule from outside, as `docs/extending.md` does, and holds every method to it.
"""

import math
import random
from dataclasses import dataclass, fields
from functools import cache

import gymnasium
import pytest

import policies
import solvers
from racs_env import (
    FlightCost,
    InputError,
    Instance,
    Network,
    Plan,
    RollingRecovery,
    Scenario,
    Schedule,
    UnflyableError,
    price,
)
from racs_env.problem import compiler
from racs_env.rolling import CONTROLLERS, RollingHorizon, revise
from racs_env.rules import terms
from tests.brute_force import BruteForce
from tests.builders import cents, tiny_data
from tests.tiny import FEW_SEEDS


@dataclass(frozen=True)
class Curfew:
    """The record: nothing may leave the airport from one hour to before another."""

    airport: str
    from_h: float
    to_h: float


@dataclass(frozen=True)
class RuledNetwork(Network):
    curfews: tuple = ()


@dataclass(frozen=True, eq=False)
class RuledScenario(Scenario):
    curfews: tuple = ()
    flight_costs: tuple = ()


def compile_curfew(offer, curfew):
    network = offer.network
    leaving = [leg.origin == curfew.airport for leg in network.legs]
    offer.allowed[:, leaving, network.tick_after(curfew.from_h) : network.tick_after(curfew.to_h)] = False


def check_curfew(network, flight, curfew):
    if flight.origin == curfew.airport and curfew.from_h <= network.hour(flight.departure) < curfew.to_h:
        raise InputError(f"{curfew.airport} has a curfew then")
    return flight


class RuledBruteForce(BruteForce):
    """Each scenario is a brute force of its own, with its rules beside the network's."""

    def __init__(self, data, curfews, scenarios=()):
        self.curfews = curfews
        self.by_scenario = [
            RuledBruteForce(data | {"flight_costs": data["flight_costs"] + costs}, curfews + own)
            for own, costs in scenarios
        ]
        super().__init__(data)

    def own(self, flight):
        closed = any(flight[0] == each.airport and each.from_h <= flight[2] < each.to_h for each in self.curfews)
        return None if closed else super().own(flight)

    def _profit(self, flights, s):
        if not self.by_scenario:
            return super()._profit(flights, s)
        return self.by_scenario[s].profit(flights, s) if flights in self.by_scenario[s].flight_sets else -math.inf


@pytest.fixture(autouse=True)
def the_rule(monkeypatch):
    monkeypatch.setitem(compiler.RULES, "curfews", compile_curfew)
    monkeypatch.setitem(terms.RULES, "curfews", check_curfew)


def extended(kind, record, **rules):
    return kind(**{field.name: getattr(record, field.name) for field in fields(record)}, **rules)


def drawn(seed):
    data, rng = tiny_data(seed), random.Random(seed)

    def curfews():
        first = data["step_h"] * rng.randrange(3)
        return (Curfew(rng.choice(data["legs"])["origin"], first, first + data["step_h"] * rng.choice([1, 1.5])),)

    def costs():
        return [
            {"origin": leg["origin"], "destination": leg["destination"]}
            | {"fixed_usd": rng.choice([0, 900]), "variable_usd_kg": rng.choice([0, 2])}
            for leg in rng.sample(data["legs"], rng.randrange(3))
        ]

    always, own = curfews(), [(curfews(), costs()) for _ in data["scenarios"]]
    plain = Instance.from_dict(data)
    scenarios = [
        extended(RuledScenario, scenario, curfews=closed, flight_costs=tuple(FlightCost(**cost) for cost in priced))
        for scenario, (closed, priced) in zip(plain.scenarios, own, strict=True)
    ]
    instance = Instance(extended(RuledNetwork, plain.network, curfews=always), plain.items, scenarios)
    return instance, RuledBruteForce(data, always, own), RuledBruteForce(data, always)


@cache
def ruled(seed):
    """The seed's first small instance whose optimum the scenarios' rules change."""
    for attempt in range(1000):
        instance, brute, without = drawn(f"{seed}/{attempt}")
        if 6 <= len(brute.flight_sets) <= 80 and 0 < brute.best_overall() != pytest.approx(without.best_overall()):
            return instance, brute
    raise AssertionError("the generator makes no usable instance")


def disrupted_schedule(brute):
    """One that the first scenario cannot fly, if there is one."""
    return max(brute.flight_sets, key=lambda flights: (flights not in brute.by_scenario[0].flight_sets, len(flights)))


@pytest.mark.parametrize("seed", FEW_SEEDS)
@pytest.mark.parametrize("policy", ["def", "lshaped", "qt-global-nfv", "lshaped-dual"])
def test_exact_methods_prove_the_optimum(policy, seed):
    instance, brute = ruled(seed)
    result = policies.solve(instance, policy, start="cold", gap=0)
    assert (result.overall, result.bound) == (cents(brute.best_overall()), cents(brute.best_overall()))


@pytest.mark.parametrize("seed", FEW_SEEDS)
def test_the_search_finds_it_and_no_bound_is_below_it(seed):
    instance, brute = ruled(seed)
    result = policies.solve(instance, "search", work=400_000)
    assert result.overall == cents(brute.best_overall())
    assert solvers.upper_bound(instance, time_limit=0.3) >= brute.best_overall() - 0.01


@pytest.mark.parametrize("seed", FEW_SEEDS)
def test_recoveries_mend_a_disrupted_schedule(seed):
    instance, brute = ruled(seed)
    flights = disrupted_schedule(brute)
    for recovery in ("exact", "thorough", "polished"):
        assert solvers.score(instance, flights, recovery).overall == cents(brute.overall(flights))


@pytest.mark.parametrize("seed", FEW_SEEDS)
def test_the_validator_names_the_rule(seed):
    instance, brute = ruled(seed)
    schedule = Schedule(flights := disrupted_schedule(brute))
    arguments = instance, schedule, instance.scenarios[0], Plan(schedule.flights, {})
    if flights in brute.by_scenario[0].flight_sets:
        assert price(*arguments, penalty_usd=0).kept == len(flights)
    else:
        with pytest.raises(UnflyableError, match="has a curfew then"):
            price(*arguments, penalty_usd=0)


@pytest.mark.parametrize("seed", FEW_SEEDS)
@pytest.mark.parametrize("name", ["RACS-v0", "RACSSequential-v0", "RACSSequential-v1"])
def test_masks_and_repairs_keep_to_it(name, seed):
    instance, brute = ruled(seed)
    env = gymnasium.make(name, instance=instance, recovery="none").unwrapped
    env.action_space.seed(0)
    for episode in range(10):
        env.reset(seed=episode)
        while not env.step(env.action_space.sample())[2]:
            pass
        assert tuple(sorted(env.schedule)) in brute.flight_sets


@pytest.mark.parametrize("seed", FEW_SEEDS)
def test_the_baselines_keep_to_it(seed):
    instance, brute = ruled(seed)
    for schedule in (policies.greedy_schedule(instance), policies.random_schedule(instance)):
        assert tuple(sorted(schedule)) in brute.flight_sets


def every_flight(state):
    return state.network.spacetime.flights


@pytest.mark.parametrize("seed", FEW_SEEDS)
def test_day_by_day_recovery_keeps_to_it(seed):
    instance, brute = ruled(seed)
    flights = disrupted_schedule(brute)
    scenario = instance.scenarios[0]
    periods = {"period_h": 2 * instance.network.step_h, "forecast": instance}
    for controller in (*CONTROLLERS, every_flight):
        plan = RollingRecovery(controller, **periods)(instance, Schedule(flights), scenario)
        assert tuple(sorted(plan.flights)) in brute.by_scenario[0].flight_sets
    foreseeing = RollingRecovery(RollingHorizon("thorough"), notice_h=1000, **periods)
    assert solvers.score(instance, flights, foreseeing).overall == cents(brute.overall(flights))


@pytest.mark.parametrize("seed", FEW_SEEDS)
def test_a_revision_replaces_the_flights_that_it_forbids(seed):
    instance, brute = ruled(seed)
    schedule = Schedule(disrupted_schedule(brute))
    plan = revise(instance, schedule, instance.scenarios[0], Plan(schedule.flights, {}), now_h=0, effort="none")
    assert tuple(sorted(plan.flights)) in brute.by_scenario[0].flight_sets


@pytest.mark.parametrize("seed", FEW_SEEDS)
@pytest.mark.parametrize("name", ["RACSRecovery-v0", "RACSRolling-v0", "RACSRolling-v1"])
def test_an_agents_own_recovery_is_repaired_to_keep_to_it(name, seed):
    instance, brute = ruled(seed)
    env = gymnasium.make(name, instance=instance, loading="none").unwrapped
    env.action_space.seed(0)
    for episode in range(5):
        env.reset(seed=episode, options={"scenario": 0})
        while not env.step(env.action_space.sample())[2]:
            pass
        assert tuple(sorted(env.plan.flights)) in brute.by_scenario[0].flight_sets
