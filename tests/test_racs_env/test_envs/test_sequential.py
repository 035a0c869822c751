import gymnasium
import numpy as np
import pytest

from experiments.regional import regional
from racs_env import InputError, Schedule, UnflyableError, first_stage_cost
from racs_env.envs.dispatching.dispatch import Dispatch
from tests.builders import aircraft, cents, out, shuttle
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


def every_schedule(dispatch):
    if dispatch.finished:
        yield dispatch.schedule
        return
    for action in np.flatnonzero(dispatch.allowed):
        after = dispatch._after(action)
        after._advance()
        yield from every_schedule(after)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_masks_lead_to_every_flyable_schedule_and_to_no_other(seed):
    instance, brute = tiny(seed)
    reached = set(every_schedule(Dispatch(instance.network)))
    assert len(reached) == len(brute.flight_sets)
    assert all(first_stage_cost(instance.network, schedule) >= 0 for schedule in reached)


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
