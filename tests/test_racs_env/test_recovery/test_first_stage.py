from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from racs_env import InputError, Instance, Schedule, cases, first_stage_cost, schedule_for, score_all
from racs_env.recovery.plannable import plannable
from tests.builders import back, cents, out, parcels, shuttle
from tests.tiny import EVERY_SEED, feasible


@pytest.mark.parametrize("seed", EVERY_SEED)
def test_it_finds_the_brute_forces_best_schedule_at_any_prices(seed):
    instance, brute = feasible(seed)
    scenario = instance.scenarios[0]
    grid = instance.network.spacetime
    prices = np.random.default_rng(seed).normal(0, 1, grid.arcs) * grid.fixed_usd.mean()
    by_flight = dict(zip(grid.flights, prices, strict=True))
    schedule = schedule_for(instance, scenario, prices, effort=100_000)
    assert schedule == schedule_for(instance, scenario, by_flight, effort=100_000)
    assert tuple(sorted(schedule)) in brute.flight_sets

    def worth(flights):
        return brute.profit(flights, 0) - brute.crew_cost(flights) - sum(by_flight[flight] for flight in flights)

    if plannable(instance.network, scenario) is scenario:
        allowed = set(brute.flight_sets) & set(brute.plan_sets(0))
        assert worth(tuple(sorted(schedule))) == cents(max(map(worth, allowed)))


def test_a_price_bars_or_attracts_a_flight():
    instance = shuttle()
    scenario = instance.scenarios[0]
    plain = schedule_for(instance, scenario)
    assert not {*plain} & {*schedule_for(instance, scenario, dict.fromkeys(plain, 1e6))}
    assert back(12) in schedule_for(instance, scenario, {tuple(back(12)): -1e6})


def test_how_high_a_barring_price_is_does_not_matter():
    instance = Instance.generate("A4K1F2C30-d2s1")
    barred = instance.network.spacetime.departure % 3 > 0
    schedules = [schedule_for(instance, instance.scenarios[0], usd * barred) for usd in (1e6, 1e9)]
    high, highest = score_all(instance, schedules, "none").overall
    assert highest == pytest.approx(high, rel=0.03)


def test_it_repeats_in_any_thread_and_follows_its_seed():
    instance = cases.load("d2s30").instance
    with ThreadPoolExecutor(2) as pool:
        found = list(pool.map(lambda seed: schedule_for(instance, instance.scenarios[0], seed=seed), [0, 0, 1]))
    assert found[0] == found[1] != found[2]


@pytest.mark.parametrize("demand", ["airline", pytest.param("airline-rules-repeating", marks=pytest.mark.long)])
def test_prices_steer_a_large_airline_too(demand):
    instance = Instance.generate("A8K2F8C100-d7s1", 0, demand)
    crews = instance.network.spacetime.crew_usd
    cheap, dear = (schedule_for(instance, instance.mean_scenario(), share * crews) for share in (-1, 1))
    assert first_stage_cost(instance.network, cheap) > 1.3 * first_stage_cost(instance.network, dear) > 0


def test_many_small_items_are_scheduled_for():
    instance = parcels()
    assert score_all(instance, schedule_for(instance, instance.scenarios[0]), "none").overall[0] > 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"prices": [1, 2]}, r"prices: give \d+ numbers"),
        ({"prices": "cheap"}, r"prices: give \d+ numbers"),
        ({"prices": np.full(shuttle().network.spacetime.arcs, np.nan)}, "prices: each must be"),
        ({"prices": {out(2): float("inf")}}, "prices: that of A→B at 2 h"),
        ({"prices": {out(2, "nothing"): 1}}, "prices: flight"),
        ({"effort": "polished"}, "unknown effort"),
        ({"effort": -1}, "effort must be a whole number"),
        ({"seed": 0.5}, "seed"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        schedule_for(shuttle(), shuttle().scenarios[0], **arguments)


def test_without_effort_it_flies_only_what_the_rules_need():
    assert schedule_for(shuttle(), shuttle().scenarios[0], effort=0) == Schedule()
