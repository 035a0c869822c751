import numpy as np
import pytest

from racs_env import InputError, InvalidPlanError, NoSolutionError, Plan, Schedule
from racs_env.problem.plan_arrays import PlanArrays
from racs_env.recovery.annealer.residual import ResidualAnnealer
from racs_env.recovery.past import Past
from racs_env.rolling import Belief, revise, revising
from racs_env.rolling.belief import belief_from
from tests.builders import back, out, scenario, shuttle

FLIGHTS = [out(2), back(6), out(10)]


def twins(kg):
    items = [{"id": name, "origin": "A", "destination": "B", "ready_h": 0, "due_h": 16} for name in "xyz"]
    demand = scenario(weight_kg=kg, volume_m3=[1] * 3, income_usd=[3000] * 3)
    return shuttle(airports=[{"code": "A"}, {"code": "B"}], items=items, scenarios=[demand])


@pytest.mark.parametrize(
    ("kg", "new", "expected"),
    [
        ([600, 600, 100], {"x": (2,), "y": (0,)}, {"x": (0,), "y": (2,)}),
        ([600, 300, 600], {"x": (2,), "y": (0,), "z": (0,)}, {"x": (2,), "y": (2,), "z": (0,)}),
    ],
    ids=["a swap is undone", "only an item whose room was taken stays moved"],
)
def test_items_go_back_to_their_old_flights(kg, new, expected):
    instance = twins(kg)
    old, new = (PlanArrays.of(instance, Plan(FLIGHTS, cargo)) for cargo in ({"x": (0,), "y": (2,)}, new))
    annealer = ResidualAnnealer(Past.of(instance, old, 0), instance.scenarios[0], np.zeros(3))
    assert dict(revising._as_before(annealer, new, old).plan(instance).cargo) == expected


@pytest.mark.parametrize(("path", "message"), [((7,), "must be indexes"), ((2, 1), "do not connect")])
def test_a_broken_path_is_named(path, message):
    instance = shuttle()
    with pytest.raises(InvalidPlanError, match=f"cargo 'out'.*{message}"):
        revise(instance, Schedule(FLIGHTS), instance.scenarios[0], Plan(FLIGHTS, {"out": path}), 4)


def test_cargo_under_way_that_can_no_longer_arrive_is_named():
    item = {"id": "far", "origin": "A", "destination": "C", "ready_h": 0, "due_h": 8}
    legs = [{"origin": a, "destination": b, "flight_h": 3, "turnaround_h": 1} for a, b in ("AB", "BC")]
    demand = scenario(weight_kg=[100], volume_m3=[1], income_usd=[5000])
    instance = shuttle(airports=[{"code": code} for code in "ABC"], legs=legs, items=[item], scenarios=[demand])
    flights = [out(2), ("B", "C", 6, "T")]
    with pytest.raises(NoSolutionError, match=r"have left, and no plan.*far"):
        revise(instance, Schedule(flights), instance.scenarios[0], Plan(flights, {"far": (0, 1)}), 4)


def test_a_forecast_must_be_about_these_bookings():
    instance = shuttle()
    belief = belief_from(instance, None)
    assert isinstance(belief, Belief) and belief_from(instance, belief) is belief
    with pytest.raises(InputError, match="other bookings"):
        belief_from(twins([1, 1, 1]), belief)
    with pytest.raises(InputError, match="no scenarios to forecast from"):
        belief_from(belief.bookings, None)
