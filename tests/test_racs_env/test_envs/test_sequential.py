from itertools import permutations

import gymnasium
import numpy as np
import pytest

from experiments.regional import regional
from policies import random_schedule
from racs_env import InputError, Instance, Schedule, Stay, UnflyableError, first_stage_cost, route_tails
from racs_env.envs.dispatching import Dispatcher
from racs_env.recovery.repair import can_complete
from tests.brute_force import BruteForce
from tests.builders import aircraft, cents, out, shuttle, shuttle_data
from tests.tiny import RULED, SEEDS, tiny


def make(instance, **options):
    return gymnasium.make("racs_env:RACSSequential-v0", instance=instance, **options)


def play(env, choose, **reset):
    (obs, _), rewards, over = env.reset(**reset), [], False
    while not over:
        assert obs in env.observation_space
        assert list(obs["action_mask"]) == list(env.action_masks())
        obs, reward, over, _, info = env.step(choose())
        rewards.append(reward)
        assert not info["repaired"]
    return rewards, info


def every_schedule(dispatcher):
    if not dispatcher.allowed[0, 1:].any():
        yield tuple(sorted(dispatcher.network.spacetime.flights_of(dispatcher.arcs(0))))
        return
    before = [array.copy() for array in dispatcher.rows]
    for action in np.flatnonzero(dispatcher.allowed[0]):
        for array, saved in zip(dispatcher.rows, before, strict=True):
            array[...] = saved
        dispatcher.act(np.array([0]), np.array([action]))
        yield from every_schedule(dispatcher)


def reached(network):
    dispatcher = Dispatcher(network, 0, 1)
    dispatcher.restart(np.array([0]))
    return set(every_schedule(dispatcher))


@pytest.mark.parametrize("seed", SEEDS + RULED)
def test_the_masks_lead_to_every_flyable_schedule_and_to_no_other(seed):
    instance, brute = tiny(seed)
    assert reached(instance.network) == set(brute.flight_sets)


@pytest.mark.parametrize("ends", [[{"B": 3}], [{"B": 2}, {"B": 1}], [{"B": 1, "C": 1}, {"C": 1}]])
def test_so_they_do_where_aircraft_compete_for_the_slots_home(ends):
    legs = [{"origin": a, "destination": b, "flight_h": 1, "turnaround_h": 0} for a, b in ("AB", "AC", "CB")]
    kinds = [aircraft(name=f"T{k}", start={"A": sum(end.values())}, end=end) for k, end in enumerate(ends)]
    airports = [{"code": code} for code in "ABC"]
    data = shuttle_data(horizon_h=3, step_h=1, airports=airports, legs=legs, aircraft_types=kinds)
    assert reached(Instance.from_dict(data).network) == set(BruteForce(data).flight_sets)


def crowded(seed):
    """Three types compete for few slots, and must repeat parts of a random schedule."""
    rng = np.random.default_rng(seed)
    codes = "ABCD"
    legs = [
        {"origin": a, "destination": b, "flight_h": rng.integers(1, 3).item(), "turnaround_h": 0}
        | {"departures_h": np.flatnonzero(rng.random(9) < 0.6).tolist() or [0]}
        for a, b in permutations(codes, 2)
        if "A" in (a, b) or rng.random() < 0.3
    ]
    kinds = [aircraft(name=name, start={"A": 1, str(rng.choice(["B", "C"])): 1}) for name in "STU"]
    data = shuttle_data(format="racs-instance/3", horizon_h=9, step_h=1, legs=legs, aircraft_types=kinds)
    data["airports"] = [{"code": code} for code in codes]
    instance = Instance.from_dict(data)
    locked, stays = [], []
    for tail in route_tails(instance.network, random_schedule(instance, seed)):
        locked += [flight._asdict() for flight in tail.flights if rng.random() < 0.1]
        waits = [flight for flight in tail.flights[:1] if flight.departure_h]
        stays += [Stay(tail.aircraft_type, tail.start, each.departure_h - 1, each.departure_h) for each in waits]
        end = kinds["STU".index(tail.aircraft_type)].setdefault("end", {})
        last = tail.flights[-1].destination if tail.flights else tail.start
        end[last] = end.get(last, 0) + int(rng.random() < 0.9)
    return Instance.from_dict(data | {"locked_flights": locked, "stays": stays}).network


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 5])
def test_where_types_crowd_the_slots_each_mask_agrees_with_a_full_flow(seed):
    network, rng, row = crowded(seed), np.random.default_rng(seed), np.array([0])
    grid, dispatcher, over = network.spacetime, Dispatcher(network, 0, 1), False
    dispatcher.restart(row)
    while not over:
        kind, airport, now = dispatcher.turn(0)
        offered = [arc for arc in grid.arc_at[kind, grid.leg_origin == airport, now] if arc >= 0]
        flown, passed = dispatcher._after(0, 0)
        assert dispatcher.allowed[0, 0] == can_complete(grid, flown, passed)
        for arc in offered:
            is_free = grid.slot[arc] not in grid.slot[flown]
            possible = is_free and can_complete(grid, np.append(flown, arc), np.setdiff1d(passed, offered))
            assert dispatcher.allowed[0, 1 + grid.destination[arc]] == possible
        _, (over,) = dispatcher.act(row, rng.choice(np.flatnonzero(dispatcher.allowed[0]), 1))
    assert first_stage_cost(network, grid.flights_of(dispatcher.arcs(0))) > 0


def test_random_play_meets_slots_and_end_positions_on_a_busy_network():
    env, rng = make(regional(0, items=40), recovery="none"), np.random.default_rng(0)
    for _ in range(10):
        _, info = play(env, lambda: rng.choice(np.flatnonzero(env.action_masks())))
        assert first_stage_cost(env.network, info["schedule"]) > 0


def test_sparse_and_dense_returns_are_the_known_value(small_case):
    for dense in (False, True):
        env = make(small_case.instance, recovery="thorough", dense=dense)
        rewards, info = play(env, lambda env=env: env.encode(small_case.schedule), options={"scenario": 0})
        assert info["schedule"] == small_case.schedule
        assert sum(rewards) + info["breakdown"]["first_stage_cost"] == cents(small_case.schedule_values[0])
        assert any(rewards[:-1]) == (dense and len(small_case.schedule) > 0)


def test_the_observation_follows_the_cargo():
    env = make(shuttle(), dense=True)
    obs, _ = env.reset()
    assert (list(obs["waiting"]), list(obs["coming"])) == (cents([0, np.tanh(0.2)]), cents([np.tanh(0.5), 0]))
    obs, *_ = env.step(0)
    assert (obs["time"][0], obs["load"][1], env.decode(2)) == (1 / 8, 0.5, Schedule([out(2)]))
    obs, reward, *_ = env.step(2)
    assert reward == cents(3000 - 3 * (0.1 * 500 + 100 + 60))
    assert (list(obs["airport"]), obs["waiting"][0]) == ([0, 1], 0)


def test_masked_and_malformed_actions():
    env = make(shuttle())
    env.reset()
    assert env.step(1)[4] == {"repaired": True}  # A to A
    for action in (3, -1, 0.5, "0", [0, 1]):
        with pytest.raises(InputError, match="a whole number from 0 to 2"):
            env.step(action)
    with pytest.raises(gymnasium.error.ResetNeeded):
        (strict := make(shuttle(), on_unflyable="raise")).step(0)
    strict.reset()
    with pytest.raises(UnflyableError, match=r"allowed: \[0, 2\]"):
        strict.step(1)


def test_a_fleet_with_no_choice_has_one_step():
    rewards, info = play(make(shuttle(aircraft_types=[aircraft(start={})])), lambda: 0)
    assert (rewards, info["schedule"]) == ([0], Schedule())
