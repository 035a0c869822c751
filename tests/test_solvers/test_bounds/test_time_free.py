import math
import random

import numpy as np
import pytest

from racs_env import Instance, Schedule
from racs_env.support.budget import Budget
from solvers import Risk, upper_bound
from solvers.bounds.time_free import TimeFree
from solvers.bounds.time_free_lp import lp_bound
from solvers.recourse import proving
from tests.builders import aircraft, cents, scenario, shuttle_data
from tests.tiny import EVERY_SEED, FEW_REPEATING, feasible


def circle(**changes):
    """The shuttle's aircraft has time for two flights each way, and three items of a whole load wait at A."""
    items = [{"id": str(i), "origin": "A", "destination": "B", "ready_h": 0, "due_h": 16} for i in range(3)]
    demand = scenario(weight_kg=[1000] * 3, volume_m3=[1] * 3, income_usd=[3000] * 3)
    data = shuttle_data(format="racs-instance/3", repeats=True, items=items, scenarios=[demand])
    return Instance.from_dict(data | {"airports": [{"code": "A"}, {"code": "B"}]} | changes)


@pytest.mark.parametrize("seed", EVERY_SEED)
def test_no_bound_is_below_the_brute_force(seed):
    instance, brute = feasible(seed)
    rng = random.Random(seed)
    risk = Risk(seed % 2 * 0.8, 0.3)
    network = TimeFree(instance, instance.scenarios)
    weights = risk.reweighted(instance.probabilities, [rng.random() for _ in instance.scenarios])
    best = brute.best_overall(risk.weight, risk.tail)
    assert best - 1e-4 <= lp_bound(network, weights, Budget()) < math.inf
    assert best - 1e-4 <= risk.adjusted(instance.probabilities, network.at_full_loads())

    flights = rng.choice(brute.flight_sets)
    alone = TimeFree(instance, instance.scenarios[:1], instance.network.spacetime.arcs_of(Schedule(flights)))
    assert brute.value(flights, 0) - 1e-4 <= min(lp_bound(alone, np.ones(1), Budget()), *alone.at_full_loads())


TRUCK = {"id": "truck", "origin": "A", "destination": "B", "departure_h": 1, "arrival_h": 9, "volume_m3": 9}
ROUND_TRIP = 3000 - 300 - 2 * 480


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, 2 * ROUND_TRIP),
        ({"stays": [{"aircraft_type": "T", "airport": "B", "from_h": 12, "to_h": 20}]}, ROUND_TRIP),
        ({"aircraft_types": [aircraft(volume_m3=0.75)]}, 1.5 * 2700 - 4 * 480),
        ({"partner_flights": [TRUCK | {"weight_kg": 400, "usd_kg": 1}]}, 2 * ROUND_TRIP + 400 * (3 - 1)),
        ({"flight_number_usd": 100}, 2 * ROUND_TRIP - 4 * 100),
    ],
    ids=["balance and hours", "stay", "volume", "partner", "numbers"],
)
def test_the_lp_by_hand(changes, expected):
    instance = circle(**changes)
    assert lp_bound(TimeFree(instance, instance.scenarios), np.ones(1), Budget()) == cents(expected)


def test_a_repeating_week_gets_the_lps_bound():
    assert upper_bound(circle(), "dual") == cents(2 * ROUND_TRIP)


def test_exact_recovery_falls_back_on_it(monkeypatch):
    monkeypatch.setattr(proving._Prover, "solve", lambda *_: None)  # as if there were no time for a MIP
    monkeypatch.setattr(proving, "is_worthwhile", lambda *_: False)
    instance = circle()
    (found,) = proving.prove_recoveries(instance, Schedule([]), instance.scenarios, "scip", Budget(jobs=1))
    assert (found.bound, found.proved) == (cents(2 * ROUND_TRIP - 4 * 180), True)


@pytest.mark.parametrize("seed", FEW_REPEATING)
def test_the_best_bound_of_a_tiny_week_is_its_optimum(seed):
    instance, brute = feasible(seed)
    assert upper_bound(instance, risk=Risk(0.5, 0.4)) == cents(brute.best_overall(0.5, 0.4))
