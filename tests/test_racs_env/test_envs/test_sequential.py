import gymnasium
import numpy as np
import pytest

from experiments.regional import regional
from racs_env import InputError, Instance, Schedule, UnflyableError, first_stage_cost
from racs_env.envs.dispatching import Dispatcher
from tests.brute_force import BruteForce
from tests.builders import aircraft, cents, out, shuttle, shuttle_data
from tests.tiny import SEEDS, tiny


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


@pytest.mark.parametrize("seed", SEEDS)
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
