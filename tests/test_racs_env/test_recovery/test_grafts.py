"""Moves that copy another plan's routes."""

import numpy as np
import pytest

from racs_env import Instance, InvalidPlanError, Schedule, price
from racs_env.recovery.annealer import Annealer
from racs_env.recovery.annealer.grafts import donors_of
from tests.builders import cents
from tests.tiny import SEEDS, feasible


@pytest.mark.parametrize("seed", SEEDS)
def test_with_any_donors_a_plan_is_valid_and_worth_what_the_annealer_says(seed):
    (instance, brute), rng = feasible(seed), np.random.default_rng(seed)
    grid, checked = instance.network.spacetime, 0
    sets = [np.sort(grid.arcs_of(Schedule(flights))) for flights in brute.flight_sets]
    for scenario in instance.scenarios:
        annealer = Annealer(instance, scenario)
        for iterations in (3, 10, 30, 100, 4000):
            arcs, *others = (sets[i] for i in rng.integers(len(sets), size=5))
            found = annealer.improve(
                annealer.empty(arcs), arcs, iterations, donors=donors_of(instance.network.spacetime, others)
            )
            assert Schedule(grid.flights_of(found.arcs)) in set(map(Schedule, brute.flight_sets))
            try:
                priced = price(instance, Schedule(grid.flights_of(arcs)), scenario, annealer.plan(found))
            except InvalidPlanError as error:
                assert "mandatory" in str(error)
                continue
            assert priced.value == cents(found.value - annealer.manifest.bonus_usd)
            checked += 1
    assert checked


def test_a_short_run_gets_further_with_a_good_donor():
    instance = Instance.generate("A4K1F2C30-d3s1", demand="volatile")
    annealer, idle = Annealer(instance, instance.scenarios[0], hindsight=True), np.zeros(0, np.int64)
    start = annealer.empty(idle)
    donors = donors_of(instance.network.spacetime, [annealer.improve(start, idle, 100_000).arcs])
    alone = np.mean([annealer.improve(start, idle, 1000, seed=seed).value for seed in range(20)])
    helped = np.mean([annealer.improve(start, idle, 1000, seed=seed, donors=donors).value for seed in range(20)])
    assert helped > 1.1 * alone
