"""The rules of a real network, as input: what is refused, and what is saved."""

import pickle
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import policies
from racs_env import Closure, InputError, Instance, Stay, cases
from racs_env.problem.circle import opened
from racs_env.problem.scenario import mean_scenario
from racs_env.recovery.annealer.airline import airline, arc_rows
from solvers import diagnose
from tests.builders import aircraft, scenario, shuttle, shuttle_data

TRUCK = {"id": "T1", "origin": "A", "destination": "B", "departure_h": 1, "arrival_h": 5}
TRUCK |= {"weight_kg": 600, "volume_m3": 5, "usd_kg": 0.5}
LOCKED = {"origin": "A", "destination": "B", "departure_h": 2, "aircraft_type": "T"}
STAY = {"aircraft_type": "T", "airport": "A", "from_h": 0, "to_h": 5}
ITEMS = shuttle_data()["items"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"partner_flights": [TRUCK, TRUCK]}, r"partner_flights\[1\]: duplicate id 'T1'"),
        ({"partner_flights": [TRUCK | {"arrival_h": 1}]}, r"arrival_h \(1\) must be after departure_h"),
        ({"partner_flights": [TRUCK | {"origin": "Z"}]}, "unknown airport 'Z'"),
        ({"partner_flights": [TRUCK] * 20_001}, "more than 20,000 partner flights"),
        ({"scenarios": [scenario(partner_factors={"T2": 1})]}, r"scenarios\[0\]: unknown partner flight 'T2'"),
        ({"scenarios": [scenario(partner_factors={"T1": -1})]}, "must be at least 0"),
        ({"closures": [{"airport": "A", "from_h": 22, "to_h": 6}]}, r"closures\[0\]: to_h \(6\) must be after"),
        (
            {"stays": [STAY, STAY | {"airport": "B", "from_h": 5.5, "to_h": 8}]},
            "at 4 h they need 2 T, but the fleet has 1",
        ),
        ({"stays": [STAY], "scenarios": [scenario(stays=[STAY])]}, r"scenarios\[0\]: stays: at 0 h they need 2 T"),
        ({"stays": [STAY, STAY | {"from_h": 14, "to_h": 17}], "repeats": True}, "at 0 h they need 2 T"),
        ({"locked_flights": [LOCKED | {"departure_h": 3}]}, "3 is not on the 2 h grid"),
        ({"locked_flights": [LOCKED | {"departure_h": 14}]}, r"A→B at 14 h \(T\): it does not fit in the horizon"),
        ({"locked_flights": [LOCKED, LOCKED]}, "another locked flight has that leg and hour"),
        ({"locked_flights": [LOCKED], "closures": [{"airport": "B", "from_h": 5, "to_h": 6}]}, "is closed"),
        ({"flight_number_usd": -1}, "flight_number_usd must be at least 0"),
        ({"repeats": "yes"}, "repeats must be true or false"),
        ({"repeats": True, "horizon_h": 17}, "must be a multiple of step_h"),
        ({"repeats": True, "aircraft_types": [aircraft(end={"A": 1})]}, "end has no meaning with `repeats`"),
        ({"repeats": True, "aircraft_types": [aircraft(joins=[{"airport": "A", "hour": 2}])]}, "joins has no meaning"),
        ({"repeats": True, "items": [ITEMS[0] | {"ready_h": 16, "due_h": 20}, ITEMS[1]]}, "must be before horizon_h"),
        ({"repeats": True, "items": [ITEMS[0] | {"due_h": 18}, ITEMS[1]]}, "more than a round of 16 h after ready_h"),
        ({"repeats": True, "stays": [STAY | {"from_h": 16, "to_h": 18}]}, "must be before horizon_h"),
        ({"format": "racs-instance/2", "stays": [STAY]}, "'racs-instance/3' is needed for stays"),
        ({"format": "racs-instance/1", "scenarios": [scenario(stays=[STAY])]}, "'racs-instance/3' is needed for stays"),
    ],
)
def test_bad_rules_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        shuttle(**{"format": "racs-instance/3"} | changes)


@pytest.mark.parametrize("name", cases.WITH_RULES)
def test_an_instance_is_saved_and_copied_whole(name):
    instance = cases.load(name).instance
    assert instance.to_dict()["format"] == "racs-instance/3"
    assert Instance.from_dict(instance.to_dict()) == pickle.loads(pickle.dumps(instance)) == instance


def test_rules_that_are_listed_but_unused_need_no_new_version():
    empty = {"format": "racs-instance/3", "partner_flights": [], "stays": [], "repeats": False, "flight_number_usd": 0}
    assert shuttle(**empty, scenarios=[scenario(closures=[], partner_factors={})]).to_dict() == shuttle().to_dict()


def test_the_mean_scenario_has_the_common_disruptions_and_the_mean_factors():
    plain = shuttle().scenarios[0]
    fog, stay = Closure("A", 0, 4), Stay("T", "B", 8, 10)
    one = replace(plain, probability=0.25, closures=[fog], stays=[stay], partner_factors={"T1": 0})
    mean = mean_scenario([one, replace(plain, probability=0.75, closures=[Closure("B", 0, 4), fog])])
    assert (mean.closures, mean.stays, dict(mean.partner_factors)) == ((fog,), (), {"T1": 0.75})


@pytest.mark.parametrize("repeats", [False, True])
def test_scenarios_with_closures_share_the_tables_of_the_flights(repeats):
    closed = [scenario(probability=0.5, closures=[{"airport": code, "from_h": 0, "to_h": 3}]) for code in "AB"]
    instance = shuttle(format="racs-instance/3", repeats=repeats, scenarios=closed)
    views = [instance.network.spacetime.under(each) for each in instance.scenarios]
    if repeats:
        views = [opened(view, view.locked, 2, np.ones(2), np.random.default_rng(0)).grid for view in views]
    assert arc_rows(views[0]) is arc_rows(views[1])
    assert (views[0].open != views[1].open).any()
    for view in views:
        next_slot = airline(view).departures["next_slot"][view.kind, view.leg, view.departure]
        assert ((next_slot == view.departure) == view.open).all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"locked_flights": [LOCKED | {"origin": "B", "destination": "A"}]}, "cannot fly the locked flight B→A"),
        ({"stays": [STAY | {"airport": "B"}]}, "cannot have 1 T on the ground at B"),
    ],
)
def test_rules_that_the_fleet_cannot_keep_are_bad_input(changes, message):
    instance = shuttle(format="racs-instance/3", **changes)
    for use in (diagnose, partial(policies.solve, policy="greedy"), partial(policies.solve, policy="search")):
        with pytest.raises(InputError, match=message):
            use(instance)
