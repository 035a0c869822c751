import math
import random
from dataclasses import replace

import numpy as np
import pytest

import policies
import solvers
from evaluation import TRACKS
from experiments.regional import regional
from racs_env import (
    Closure,
    Instance,
    LockedFlight,
    PartnerFlight,
    RollingRecovery,
    Schedule,
    SearchRecovery,
    Stay,
    price,
    repair,
)
from racs_env.recovery.annealer import Annealer, fast_iterations, is_large, patchwork, scale
from racs_env.recovery.annealer.patch import PatchSize
from racs_env.rules.flights import flight_number
from racs_env.support.budget import Budget
from solvers.methods.deterministic import search_plan
from tests.builders import cents, presses_ctrl_c
from tests.tiny import REPEATING, RULED, SEEDS, tiny

WEEK = Instance.generate("A10K2F6C50-d7s2", 0, "airline")


@pytest.fixture
def small_patches(monkeypatch):
    """Any plan is annealed in patches, and even a tiny one has several."""
    monkeypatch.setattr(scale, "LARGE_FLIGHTS", 0)
    sizes = PatchSize(1, 2.5, 1, 30, 2, 2, 150), PatchSize(2, 5, 2, 30, 4, 3, 150)
    monkeypatch.setattr(patchwork, "ROUTING", sizes)
    monkeypatch.setattr(patchwork, "LOADING", PatchSize(2, 3, 2, 30, 4, 3, 50))


def checked_value(instance, schedule, scenario, search, solution):
    money = price(instance, schedule, scenario, search.plan(solution), penalty_usd=0)
    assert money.missed or solution.value - search.manifest.bonus_usd == cents(money.value)
    return -math.inf if money.missed else money.value


@pytest.mark.parametrize("seed", SEEDS)
def test_patches_reach_the_brute_forces_value(seed, small_patches):
    instance, brute = tiny(seed)
    flights = random.Random(seed).choice(brute.flight_sets)
    arcs = instance.network.spacetime.sorted_arcs_of(flights)
    search = Annealer(instance, instance.scenarios[0])
    found = [search.improve(search.empty(arcs), arcs, 5000, seed=k, heat=(1, 0.02)) for k in range(6)]
    values = [checked_value(instance, Schedule(flights), instance.scenarios[0], search, each) for each in found]
    assert max(values) == cents(brute.value(flights, 0))


@pytest.mark.parametrize("seed", RULED + REPEATING)
def test_patches_give_valid_plans_at_their_true_values_under_every_rule(seed, small_patches):
    instance, brute = tiny(seed)
    flights = random.Random(seed).choice(brute.flight_sets)
    arcs = instance.network.spacetime.sorted_arcs_of(flights)
    for s, scenario in enumerate(instance.scenarios):
        search = Annealer(instance, scenario)
        found = search.improve(search.empty(arcs), arcs, 2000, heat=(1, 0.2))
        assert checked_value(instance, Schedule(flights), scenario, search, found) <= brute.value(flights, s) + 0.01


@pytest.mark.parametrize("seed", range(3))
def test_a_hot_walk_keeps_slots_ends_connections_and_holds(seed, small_patches):
    instance = regional(seed, items=80, scenarios=1)
    schedule = policies.greedy_schedule(instance)
    arcs = instance.network.spacetime.sorted_arcs_of(schedule)
    search = Annealer(instance, instance.scenarios[0])
    solution, met = search.empty(arcs), set()
    for step in range(8):
        solution = search.improve(solution, arcs, 1500, seed=step, heat=(1, 1))
        checked_value(instance, schedule, instance.scenarios[0], search, solution)
        met.add(solution.arcs.tobytes())
    assert len(met) == 8


@pytest.mark.parametrize("repeats", [False, True])
def test_a_hot_walk_keeps_every_rule_of_a_real_network(repeats):
    instance, schedule = ruled_week(repeats)
    scenario = instance.scenarios[0]
    arcs = instance.network.spacetime.sorted_arcs_of(schedule)
    search = Annealer(instance, scenario)
    solution, met = search.empty(arcs), set()
    for step in range(6):
        solution = search.improve(solution, arcs, 6000, seed=step, heat=(1, 0.3))
        checked_value(instance, schedule, scenario, search, solution)
        met.add(solution.arcs.tobytes())
    assert len(met) == 6 and price(instance, schedule, scenario, search.plan(solution)).partner_kg > 0


@pytest.mark.parametrize("repeats", [False, True])
def test_the_cost_of_flight_numbers_makes_a_large_timetable_regular(repeats):
    instance, _ = ruled_week(repeats)
    flights_per_number = []
    for usd in (0, 4000):
        priced = replace(instance, network=replace(instance.network, flight_number_usd=usd))
        search = Annealer(priced, priced.scenarios[1], hindsight=True)
        idle = priced.network.spacetime.sorted_arcs_of(repair(priced.network, []))
        best = search.improve(search.empty(idle), idle[:0], 2 * fast_iterations(priced.network), heat=(0.3, 0.02))
        plan = search.plan(best)
        assert price(priced, Schedule(plan.flights), priced.scenarios[1], plan).profit == cents(best.value)
        flights_per_number.append(len(plan.flights) / len({flight_number(priced.network, f) for f in plan.flights}))
    assert flights_per_number[1] > 1.15 * flights_per_number[0]


def ruled_week(repeats):
    """`WEEK` with every rule, and with disruptions in its first scenario; and a schedule for it."""
    rng, network = random.Random(0), WEEK.network
    flights, kind = policies.greedy_schedule(WEEK).flights, network.aircraft_types[0]
    hub = max(kind.start, key=kind.start.get)
    partners = [
        PartnerFlight(f"p{i}", item.origin, item.destination, item.ready_h, item.ready_h + 9, 4000, 30, 0.4)
        for i, item in enumerate(rng.sample(WEEK.items, 40))
    ]
    network = replace(
        network,
        airports=[
            replace(each, holding_usd_kg_h=rng.random() / 200, transfer_usd_kg=0.05) for each in network.airports
        ],
        aircraft_types=[replace(each, end=None if repeats else each.end) for each in network.aircraft_types],
        partner_flights=partners,
        stays=[Stay(kind.name, hub, 60, 80), Stay(kind.name, hub, 160, 175)],
        locked_flights=[LockedFlight(*flight) for flight in flights[3::15]],
        repeats=repeats,
    )
    items = [item._replace(due_h=item.ready_h + 60) for item in WEEK.items] if repeats else WEEK.items
    disruptions = {"closures": [Closure(hub, 100, 110)], "stays": [Stay(kind.name, hub, 20, 70)]}
    first = replace(WEEK.scenarios[0], partner_factors={"p1": 0, "p2": 0.5}, **disruptions)
    return Instance(network, items, [first, WEEK.scenarios[1]]), repair(network, flights)


def test_patches_keep_to_their_window():
    search, grid = Annealer(WEEK, WEEK.scenarios[0]), WEEK.network.spacetime
    arcs = grid.sorted_arcs_of(policies.greedy_schedule(WEEK))
    changed = np.setxor1d(arcs, search.improve(search.empty(arcs), arcs, 20_000, window=(20, 60), heat=(1, 1)).arcs)
    assert len(changed) and grid.departure[changed].min() >= 20 and grid.arrival[changed].max() <= 60


def test_the_suites_sizes_are_annealed_whole_but_for_the_airlines():
    for track in TRACKS.values():
        large = {is_large(Instance.generate(size.name, 0, track.demand).network) for size in track.sizes}
        assert large == {track.name == "airline"}
    assert is_large(WEEK.network)


def test_a_recovery_repeats_and_beats_loading():
    schedule, scenario = policies.greedy_schedule(WEEK), WEEK.scenarios[0]
    fast, again, loaded = (SearchRecovery(effort)(WEEK, schedule, scenario) for effort in ("fast", "fast", "none"))
    assert fast == again
    assert price(WEEK, schedule, scenario, fast).value > price(WEEK, schedule, scenario, loaded).value


def test_mandatory_cargo_is_kept_and_found():
    plan = search_plan(WEEK, WEEK.scenarios[0], Budget(), generations=1)
    scenario = replace(WEEK.scenarios[0], mandatory=list(plan.cargo)[::12])
    schedule = policies.greedy_schedule(WEEK)
    assert price(WEEK, schedule, scenario, SearchRecovery("none")(WEEK, schedule, scenario), penalty_usd=0).missed
    assert not price(WEEK, schedule, scenario, SearchRecovery(200_000)(WEEK, schedule, scenario), penalty_usd=0).missed


def test_the_search_repeats_on_any_cores_and_beats_greedy():
    work = 10 * fast_iterations(WEEK.network)
    one, two = (policies.solve(WEEK, "search", work=work, bound="none", jobs=jobs) for jobs in (1, 2))
    assert one == two and not one.timed_out
    assert one.overall > 1.2 * policies.solve(WEEK, "greedy", recovery="fast").overall > 0


def test_ctrl_c_gives_a_valid_answer(ctrl_c_works):
    result = policies.solve(WEEK, "search", progress=presses_ctrl_c("searching"))
    assert result.interrupted and result.overall >= solvers.score(WEEK, result.schedule, "none").overall - 0.01


@pytest.mark.long
@pytest.mark.parametrize("policy", ["search", "naive", "def", "lshaped", "learned"])
def test_each_policy_improves_on_a_given_schedule(policy):
    given = policies.random_schedule(WEEK)
    assert policies.solve(WEEK, policy, time_limit=3, start_from=given).improvement.gain > 0


def test_day_by_day_recovery_is_valid_and_beats_keeping_the_schedule():
    schedule, scenario = policies.greedy_schedule(WEEK), WEEK.scenarios[0]
    plans = (
        RollingRecovery(name, forecast=WEEK.scenarios[1:])(WEEK, schedule, scenario) for name in ("forecast", "keep")
    )
    replanned, kept = (price(WEEK, schedule, scenario, plan).value for plan in plans)
    assert replanned > kept


def test_learned_stops_when_its_time_is_up():
    assert policies.Learned().schedule_in_time(WEEK, Budget(0)) == Schedule()
    assert "cut short" in policies.solve(WEEK, "learned", time_limit=1e-4).notes[0]
