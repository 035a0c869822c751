import math
import random
from itertools import islice

import numpy as np
import pytest
from scipy.optimize import linprog

from racs_env import Instance, Schedule, cases
from racs_env.support.budget import Budget
from solvers import Risk
from solvers.bounds.connection_free import ConnectionFree, is_worthwhile
from solvers.bounds.connection_free.bids import BID, best_loads
from solvers.bounds.time_free import TimeFree
from solvers.bounds.time_free_lp import lp_bound
from tests.builders import aircraft, scenario
from tests.test_solvers.test_bounds.test_time_free import ROUND_TRIP, TRUCK, circle
from tests.tiny import EVERY_SEED, feasible


def relaxed(instance, rounds=None, **options):
    relaxation = ConnectionFree(instance, Budget(jobs=1), **options)
    assert all(work > 0 for work in islice(relaxation.steps(), rounds))
    return relaxation


@pytest.mark.parametrize("seed", EVERY_SEED)
def test_no_bound_is_below_the_brute_force(seed):
    instance, brute = feasible(seed)
    risk = Risk(seed % 2 * 0.8, 0.3)
    assert brute.best_overall(risk.weight, risk.tail) - 1e-4 <= relaxed(instance, 30, risk=risk).bound < math.inf

    flights = random.Random(seed).choice(brute.flight_sets)
    bounds = relaxed(instance, 20, schedule=instance.network.spacetime.arcs_of(Schedule(flights))).recourse_bounds
    values = [brute.value(flights, s) for s, each in enumerate(instance.scenarios) if each.probability]
    assert (bounds >= np.array(values) - 1e-4).all()


EARLY = [{"id": str(i), "origin": "A", "destination": "B", "ready_h": 14, "due_h": 20} for i in range(3)]
IN_THEIR_WAY = {"origin": "B", "destination": "A", "departure_h": 0, "aircraft_type": "T"}
BULKY = scenario(weight_kg=[10] * 3, volume_m3=[0.5] * 3, income_usd=[3000] * 3)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, 2 * ROUND_TRIP),
        ({"stays": [{"aircraft_type": "T", "airport": "B", "from_h": 12, "to_h": 20}]}, ROUND_TRIP),
        ({"items": EARLY}, ROUND_TRIP),
        ({"items": EARLY, "scenarios": [BULKY], "aircraft_types": [aircraft(volume_m3=1)]}, 2 * 2997 - 2 * 480),
        ({"partner_flights": [TRUCK | {"weight_kg": 1000, "usd_kg": 1}]}, 2 * ROUND_TRIP + 1000 * (3 - 1)),
        ({"flight_number_usd": 100}, 2 * ROUND_TRIP - 4 * 100),
        ({"items": EARLY, "locked_flights": [IN_THEIR_WAY]}, -2 * 480),
    ],
    ids=["hours", "stay", "windows across the cut", "volume", "partner", "numbers", "locked"],
)
def test_it_nears_the_optimum_by_hand(changes, expected):
    assert expected - 1e-6 <= relaxed(circle(**changes), 200).bound <= expected + 200


def test_the_loads_equal_a_linear_program():
    rng = np.random.default_rng(0)
    bids = np.zeros(30, BID)
    bids["first"] = rng.integers(4, size=30)
    bids["end"] = bids["first"] + rng.integers(1, 4, size=30)
    bids["size"], bids["rate"] = rng.random((2, 30)) * [[0.3], [1000]]
    (by_tick,) = best_loads(bids, np.argsort(-bids["rate"]), np.array([0, 30]), 6)
    for tick, usd in enumerate(by_tick):
        own = bids[(bids["first"] <= tick) & (tick < bids["end"])]
        assert usd == pytest.approx(-linprog(-own["size"] * own["rate"], [own["size"]], [1], bounds=(0, 1)).fun)


@pytest.mark.long
@pytest.mark.parametrize("name", ["partners", "timetable-rules", "disruptions", "repeating", "mandatory-holding"])
def test_it_holds_on_the_cases(name):
    case = cases.load(name)
    assert case.best_overall - 0.01 <= relaxed(case.instance, 50).bound < case.instance.expected_income


@pytest.mark.long
@pytest.mark.parametrize("demand", ["airline-rules", "airline-repeating"])
def test_it_is_well_below_the_time_free_lp_on_an_airline(demand):
    instance = Instance.generate("A12K2F6C90-d4s2", 1, demand)
    time_free = lp_bound(TimeFree(instance, instance.scenarios), np.array(instance.probabilities), Budget())
    assert relaxed(instance, 40).bound < 0.9 * time_free


def test_it_stands_aside_when_time_is_short():
    instance = Instance.generate("A10K2F8C150-d7s30")
    assert is_worthwhile(instance, Budget())
    assert not is_worthwhile(instance, Budget(0.1))


def test_a_weightless_item_does_not_upset_the_ranking():
    demand = scenario(weight_kg=[1000, 1000, 1e-300], volume_m3=[1, 1, 0], income_usd=[2000, 3000, 5])
    assert ROUND_TRIP + 5 - 1e-6 <= relaxed(circle(items=EARLY, scenarios=[demand]), 200).bound <= ROUND_TRIP + 200


def test_hindsight_and_free_crews_keep_their_meaning():
    instance = Instance.generate("A3K1F2C10-d2s4", 0, "regimes")
    dual, hindsight, free = (relaxed(instance, 40, method=each).bound for each in ("dual", "hindsight", "lagrangian"))
    assert dual < hindsight < free
