"""`racs-instance/2`. The property tests hold every method to its rules; these pin the rules themselves."""

import pickle

import gymnasium
import pytest

from racs_env import (
    InputError,
    Instance,
    InvalidPlanError,
    Plan,
    Schedule,
    UnflyableError,
    cases,
    first_stage_cost,
    loads,
    price,
)
from racs_env.support.fingerprints import fingerprint
from solvers.lshaped.order import similar_flights
from tests.builders import aircraft, back, cents, out, shuttle, shuttle_data


def by_type(own=({"name": "T"},), **fleet):
    legs = shuttle_data()["legs"]
    legs[0]["aircraft_types"] = list(own)
    return shuttle(format="racs-instance/2", legs=legs, aircraft_types=[aircraft(**fleet), aircraft(name="U")])


def test_only_the_listed_types_fly_a_leg():
    with pytest.raises(UnflyableError, match="a U may not fly that leg; only T may"):
        first_stage_cost(by_type().network, [out(0, "U")])


def test_a_types_own_time_counts_for_the_clock_and_for_money():
    instance = by_type([{"name": "t", "flight_h": 4.5}])
    money = price(instance, Schedule([out(2)]), instance.scenarios[0], Plan([out(2)], {"out": [0]}))
    assert (money.first_stage_cost, money.fixed_cost, money.variable_cost) == cents((270, 450, 225))
    assert first_stage_cost(instance.network, [out(2), back(8)]) == 270 + 180
    with pytest.raises(UnflyableError, match="no T is free at B"):
        first_stage_cost(instance.network, [out(2), back(6)])


def test_the_payload_is_the_legs():
    plan = Plan([out(2)], {"out": [0]})
    instance = by_type([{"name": "T", "weight_kg": 499}])
    with pytest.raises(InvalidPlanError, match="500 kg is over its 499 kg"):
        price(instance, Schedule(), instance.scenarios[0], plan)
    instance = by_type([{"name": "T", "weight_kg": 500}], weight_kg=100)
    assert loads(instance, instance.scenarios[0], plan)[0].weight_factor == 1


def test_an_aircraft_joins_at_the_next_hour_of_the_grid():
    network = by_type(start={}, joins=[{"airport": "a", "hour": 2.5}], end={"B": 1}).network
    assert first_stage_cost(network, [out(4)]) == 180
    with pytest.raises(UnflyableError, match="no T is free at A"):
        first_stage_cost(network, [out(2)])
    assert [flight.departure_h for flight in similar_flights(network, Schedule([out(6)]), out(6))] == [4, 8, 10, 12]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"own": [{"name": "V"}]}, r"legs\[0\]: aircraft_types\[0\]: unknown aircraft type 'V'"),
        ({"own": [{"name": "T"}, {"name": "t"}]}, "duplicate name 'T'"),
        ({"own": [{"name": "T", "weight_kg": 0}]}, "weight_kg must be above 0"),
        ({"own": ["T"]}, "expected an object with name"),
        ({"joins": [{"airport": "C", "hour": 1}]}, r"joins\[0\]: unknown airport 'C'"),
        ({"joins": [{"airport": "A", "hour": 15}]}, r"which is 16 on the grid, is not before horizon_h \(16\)"),
        ({"joins": [{"airport": "A", "hour": 1}], "end": {"A": 3}}, "start and joins have 2"),
    ],
)
def test_faults_are_named(arguments, cause):
    with pytest.raises(InputError, match=cause):
        by_type(**arguments)


def test_a_file_has_the_earliest_version_that_holds_it():
    data = (instance := cases.load("fleet-networks").instance).to_dict()
    assert Instance.from_dict(data) == instance == pickle.loads(pickle.dumps(instance))
    assert data["format"] == instance.network.to_dict()["format"] == "racs-instance/2"
    assert shuttle(format="racs-instance/2", aircraft_types=[aircraft(joins=[])]).to_dict() == shuttle().to_dict()
    with pytest.raises(InputError, match="the format 'racs-instance/2' is needed"):
        Instance.from_dict(data | {"format": "racs-instance/1"})


def test_digests_see_the_new_keys():
    variants = [by_type([{"name": "T", "weight_kg": kg}]) for kg in (1, 2)] + [by_type([]), by_type()]
    variants += [by_type(joins=[{"airport": "A", "hour": hour}]) for hour in (2, 4)]
    assert len({fingerprint(instance, None) for instance in variants}) == len(variants)


@pytest.mark.parametrize("name", ["RACS-v0", "RACSRecovery-v0", "RACSSequential-v0", "RACSRolling-v0"])
def test_random_play_stays_in_the_spaces(name):
    env = gymnasium.make(f"racs_env:{name}", instance="fleet-networks")
    env.action_space.seed(0)
    for seed in range(3):
        observation, done = env.reset(seed=seed)[0], False
        while not done:
            assert observation in env.observation_space
            observation, reward, done, _, _ = env.step(env.action_space.sample())
        assert abs(reward) < 1e6


def test_a_date_is_kept_in_version_3():
    dated = shuttle(format="racs-instance/3", horizon_start="2026-03-16T00:00-03:00")
    data = dated.to_dict()
    assert (data["format"], data["horizon_start"]) == ("racs-instance/3", "2026-03-16T00:00:00-03:00")
    assert Instance.from_dict(data) == dated == pickle.loads(pickle.dumps(dated))
    with pytest.raises(InputError, match="the format 'racs-instance/3' is needed for horizon_start"):
        Instance.from_dict(data | {"format": "racs-instance/2"})
