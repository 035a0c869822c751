"""The envs under the rules of `racs-instance/3`."""

import warnings
from dataclasses import replace
from types import SimpleNamespace

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

from policies import Agent
from racs_env import (
    Closure,
    InputError,
    LockedFlight,
    PartnerFlight,
    Plan,
    Schedule,
    Stay,
    Uncertainty,
    UnflyableError,
    cases,
    price,
)
from racs_env.envs import diagram
from racs_env.envs.shown import outcomes
from tests.builders import back, cents, out, scenario, shuttle
from tests.tiny import REPEATING, RULED, tiny

WHOLE = ["RACS-v0", "RACSRecovery-v0"]
SEQUENTIAL = ["RACSSequential-v0", "RACSSequential-v1"]
TRUCK = PartnerFlight("truck", "A", "B", 3, 9, 800, 9, 0.5)
LOCK = LockedFlight("A", "B", 4, "T")
NO_CARGO = {"weight_kg": [], "volume_m3": [], "income_usd": []}


def make(name, instance, **options):
    effort = "loading" if name == "RACSRecovery-v0" else "recovery"
    return gymnasium.make(f"racs_env:{name}", instance=instance, **{effort: "none"} | options).unwrapped


def ruled(**rules):
    return shuttle(format="racs-instance/3", **rules)


def finish(env, flights):
    """The rewards of playing these flights to the end, and the last `info`."""
    rewards, over = [], False
    while not over:
        _, reward, over, _, info = env.step(env.encode(flights))
        rewards.append(reward)
    return rewards, info


@pytest.mark.parametrize("name", WHOLE + SEQUENTIAL)
@pytest.mark.parametrize("case", cases.WITH_RULES)
def test_gymnasium_accepts_the_env_or_it_refuses_a_repeating_week_by_name(name, case):
    if case == "repeating" and name in SEQUENTIAL:
        with pytest.raises(InputError, match=f"{name} does not support `repeats`"):
            make(name, case)
        return
    env = make(name, case)
    with warnings.catch_warnings(action="error"):
        check_env(env, skip_render_check=True)


@pytest.mark.parametrize("seed", RULED + REPEATING)
def test_any_action_ends_in_valid_flights_that_are_priced_as_the_brute_force_does(seed):
    instance, brute = tiny(seed)
    env, rng = make("RACSRecovery-v0", instance, loading="fast"), np.random.default_rng(seed)
    for s, drawn in enumerate(instance.scenarios):
        for density in (0, 0.3, 1):
            steps = [env.reset(options={"scenario": s})]
            steps += [env.step((rng.random(len(env.flights)) < density).astype(np.int8)) for _ in range(2)]
            schedule, flown = tuple(sorted(env.schedule)), tuple(sorted(env.plan.flights))
            assert all(step[0] in env.observation_space for step in steps)
            assert schedule in brute.flight_sets
            assert flown in brute.plan_sets(s)
            assert steps[1][1] == cents(-brute.crew_cost(schedule))
            if np.isfinite(brute.profit(flown, s)):
                best = brute.profit(flown, s) - brute.recovery_cost(schedule, flown, drawn.late_crew_factor)
                assert steps[2][1] <= best + 0.01
                assert steps[2][1] == cents(best) or brute.repeats  # a circle's loading may miss a long journey


@pytest.mark.parametrize("seed", RULED + REPEATING)
def test_every_valid_schedule_and_plan_is_played_as_it_is(seed):
    instance, brute = tiny(seed)
    for on_unflyable in ("repair", "raise"):
        env = make("RACSRecovery-v0", instance, loading=0, on_unflyable=on_unflyable)
        for schedule, flown in zip(brute.flight_sets[::-5], brute.plan_sets(0)[::5], strict=False):
            env.reset(options={"scenario": 0})
            assert [env.step(env.encode(flights))[4]["repaired"] for flights in (schedule, flown)] == [False, False]
            assert (env.schedule, Schedule(env.plan.flights)) == (Schedule(schedule), Schedule(flown))


@pytest.mark.parametrize("name", ["RACS-v0", *SEQUENTIAL])
@pytest.mark.parametrize("case", ["partners", "disruptions", "timetable-rules"])
def test_the_return_is_the_known_value(name, case):
    case = cases.load(case)
    env = make(name, case.instance, recovery="thorough")
    env.reset(options={"scenario": 1})
    rewards, info = finish(env, case.schedule)
    assert sum(rewards) + info.get("breakdown", info)["first_stage_cost"] == cents(case.schedule_values[1])


@pytest.mark.parametrize("name", WHOLE + SEQUENTIAL)
def test_info_has_the_partners_and_the_transfers(name):
    items = [{"id": "far", "origin": "A", "destination": "C", "ready_h": 0, "due_h": 16}]
    instance = ruled(
        airports=[{"code": "A"}, {"code": "B", "transfer_usd_kg": 0.2}, {"code": "C"}],
        partner_flights=[replace(TRUCK, origin="B", destination="C", departure_h=6)],
        items=items,
        scenarios=[scenario(weight_kg=[500], volume_m3=[1], income_usd=[3000])],
    )
    env = make(name, instance)
    env.reset(seed=0)
    rewards, info = finish(env, [out(0)])
    figures = info.get("breakdown", info)
    assert [figures[key] for key in ("partner_kg", "partner_cost", "transfer_cost")] == cents([500, 250, 100])
    assert sum(rewards) == cents(3000 - 250 - 100 - 3 * (0.1 * 500 + 100 + 60))


@pytest.mark.parametrize("name", WHOLE + SEQUENTIAL)
@pytest.mark.parametrize("case", ["partners", "disruptions"])
def test_the_first_observation_does_not_show_the_scenario(name, case):
    env = make(name, case)
    first, *others = (env.reset(options={"scenario": s})[0] for s in range(len(env.instance.scenarios)))
    assert all(data_equivalence(first, other, exact=True) for other in others)


def test_the_recovery_env_shows_the_rules_and_then_the_disruptions():
    storm = scenario(closures=[Closure("A", 3, 5)], stays=[Stay("T", "A", 10, 12)], partner_factors={"truck": 0.5})
    rules = {"partner_flights": [TRUCK], "locked_flights": [LOCK], "stays": [Stay("T", "A", 0, 3)]}
    env = make("RACSRecovery-v0", ruled(**rules, scenarios=[storm]), on_unflyable="raise")
    seen, _ = env.reset(seed=0)
    truck = [seen[f"partner_{key}"].item() for key in ("departure_h", "arrival_h", "weight_kg", "factor")]
    assert (truck, env.decode(seen["locked"])) == ([2, 10, 800, 0], Schedule([out(4)]))
    assert (list(seen["stays"].nonzero()[0]), seen["closed"].any(), seen["extra_stays"].any()) == ([0, 1], False, False)
    seen, *_ = env.step(env.encode([out(4)]))
    assert (seen["partner_factor"], list(seen["extra_stays"].nonzero()[0])) == (0.5, [5])
    assert env.decode(seen["closed"]) == Schedule([back(0), out(4)])
    for flights, cause in (([out(4)], "A is closed"), ([out(6)], "must stay at A")):
        with pytest.raises(UnflyableError, match=cause):
            env.step(env.encode(flights))
    assert env.step(env.encode([]))[4]["breakdown"]["cancelled"] == 1


def stormy(bookings, booked, rng):
    return replace(booked, closures=[Closure("B", 0, 4)] if rng.random() < 0.1 else [])


@pytest.mark.parametrize(
    ("options", "shown"),
    [
        ({"demand": Uncertainty(0.2)}, False),
        ({"demand": Uncertainty(closure_chance=1e-9)}, True),
        ({"demand": Uncertainty(grounding_chance=0.8, grounding_h=4)}, True),
        ({"demand": stormy}, True),
        ({"show_disruptions": True}, True),
    ],
)
def test_disruptions_are_shown_if_they_can_be_drawn(options, shown):
    env = make("RACSRecovery-v0", shuttle(), **options)
    assert ("closed" in env.observation_space.spaces) == shown
    for seed in range(4):
        env.reset(seed=seed)
        assert all(env.step(env.encode([out(0), back(6)]))[0] in env.observation_space for _ in range(2))


@pytest.mark.parametrize(
    ("name", "demand"),
    [*((name, "airline-rules") for name in WHOLE + SEQUENTIAL), (WHOLE[1], "airline-rules-repeating")],
)
def test_random_play_on_a_generated_airline_stays_in_the_space(name, demand):
    env = make(name, "A6K2F4C12-d3s3", demand=demand)
    env.action_space.seed(0)
    (seen, _), over = env.reset(seed=0), False
    assert ("closed" in seen) == (name == "RACSRecovery-v0")
    while not over:
        seen, _, over, _, _ = env.step(env.action_space.sample())
        assert seen in env.observation_space
    assert price(env.instance, env.schedule, env.scenario, env.plan).first_stage_cost > 0


def test_both_parts_of_a_split_have_one_space_and_a_disruption_makes_another_outcome():
    instance = ruled(scenarios=[scenario(probability=0.5), scenario(probability=0.5, closures=[Closure("B", 0, 4)])])
    train, test = (make("RACSRecovery-v0", instance, split=split) for split in ("train", "test"))
    assert train.observation_space == test.observation_space
    assert len(set(outcomes(instance).values())) == 2


def test_a_model_plays_whether_or_not_these_scenarios_have_disruptions_but_not_under_other_rules():
    env = make("RACSRecovery-v0", shuttle(), show_disruptions=True)
    model = SimpleNamespace(observation_space=env.observation_space, action_space=env.action_space)
    model.predict = lambda seen, deterministic: (env.encode([out(2)]) + seen["closed"], None)
    assert Agent(model)(shuttle()) == Schedule([out(2)])
    with pytest.raises(InputError, match=r"other rules: .*locked"):
        Agent(model)(ruled(locked_flights=[LOCK]))


@pytest.mark.parametrize("name", SEQUENTIAL)
def test_a_sequential_env_shows_what_is_ahead_and_must_fly_a_locked_flight(name):
    env = make(name, ruled(partner_flights=[TRUCK], locked_flights=[LOCK], stays=[Stay("T", "B", 12, 14)]))
    seen, _ = env.reset(seed=0)
    assert list(seen["action_mask"]) == [0, 0, 1]  # it could not have come back in time, so it has waited
    assert (list(seen["locked"]), list(seen["locked_in"])) == ([0, 1], [0, 1])
    assert (list(seen["stay_in"]), seen["partner_room"].any()) == (cents([1, 8 / 48]), False)
    seen, _ = make(name, ruled(partner_flights=[TRUCK])).reset(seed=0)
    assert (list(seen["partner_room"]), "locked" in seen) == (cents([0, np.tanh(0.8)]), False)


@pytest.mark.parametrize("name", SEQUENTIAL)
def test_a_flight_number_is_shown_and_charged_once(name):
    env = make(name, ruled(horizon_h=48, flight_number_usd=700, items=[], scenarios=[scenario(**NO_CARGO)]), dense=True)
    env.reset(seed=0)
    wanted = [out(0), back(4), out(24), back(30)]
    paid, waits, rewards = [], [], []
    seen, *_ = env.step(env.encode(wanted))
    while len(env.schedule) < len(wanted):
        action, before = env.encode(wanted), seen
        seen, reward, *_ = env.step(action)
        waits.append(48 * before["number_paid_in"][1])
        if action:
            paid.append(before["number_paid"][action - 1])
            rewards.append(reward)
    assert (paid, rewards) == ([0, 1, 0], cents([-480 - 700, -480, -480 - 700]))
    assert waits[1:10] == cents(list(range(16, -1, -2)))


def test_the_picture_has_the_rules_and_goes_on_across_the_wrap():
    instance = ruled(repeats=True, partner_flights=[TRUCK], locked_flights=[LOCK], stays=[Stay("T", "B", 8, 12)])
    storm = replace(instance.scenarios[0], closures=[Closure("B", 15, 18)])
    flights = [out(4), back(14)]
    scene = instance.network, Schedule(flights), Plan(flights, {"out": ["truck"]}), 1, None, storm
    assert diagram.as_text(*scene).splitlines() == [
        "A ---->---o------------------------",
        "   /         \\",
        "               \\                 /",
        "B -xxx------------>=======----o-xxx",
        "  0       4       8       12      16 h",
        "",
        "kept       A→B at 4 h (T), locked",
        "kept       B→A at 14 h (T)",
        "partner    A→B at 3 h (truck)",
        "closed     B is closed from 15 h to 18 h",
        "stay       a T must stay at B from 8 h to 12 h",
    ]
    pieces = [[14, 16, np.nan, 0, 2], [1, 0.5, np.nan, 0.5, 0]]
    assert np.array_equal(diagram.segment(instance.network, back(14)), pieces, equal_nan=True)
    assert (diagram.as_pixels(*scene) == (0xCC, 0x79, 0xA7)).all(axis=2).any()
