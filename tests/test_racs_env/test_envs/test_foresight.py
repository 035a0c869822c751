"""What an env lets an agent know of the demand that it will be judged on."""

import copy
import pickle
from functools import partial

import cloudpickle
import gymnasium
import numpy as np
import pytest
from gymnasium.wrappers import FlattenObservation
from gymnasium.wrappers.vector import RecordEpisodeStatistics

from evaluation import Subject, compare
from policies import Agent, PolicyError, solve
from policies.adapters.agents import PLAYABLE
from racs_env import InputError, Instance, Schedule, copy_env

ENVS = ("RACS-v0", "RACSRecovery-v0", "RACSSequential-v0")  # whose `info` has the scenario
NAME = "A3K1F2C10-d1s30"
INSTANCE = Instance.generate(NAME)


def make(name="RACS-v0", **options):
    return gymnasium.make(name, **{"loading" if "Recovery" in name else "recovery": "none"}, **options)


def finish(env):
    """Fly nothing, and say which demand turned up."""
    info = {}
    while "scenario" not in info:
        *_, info = env.step(env.unwrapped.encode(Schedule()))
    return info["scenario"].weight_kg.tobytes()


def drawn(env, episodes=150):
    return {env.reset(seed=seed) and finish(env) for seed in range(episodes)}


def weights(instance):
    return {scenario.weight_kg.tobytes() for scenario in instance.scenarios}


@pytest.mark.parametrize(("seed", "outsample"), [(0, 50), (3, 4)])
def test_the_envs_split_a_file_as_compare_does(seed, outsample):
    trial = Subject(INSTANCE).trial(seed, outsample)
    train, test = (make(instance=INSTANCE, split=s, split_seed=seed, outsample=outsample) for s in ("train", "test"))
    assert drawn(train, 300) == weights(trial.instance)
    assert drawn(test) == weights(trial.future)
    assert train.unwrapped.instance == test.unwrapped.instance == trial.instance
    assert np.array_equal(train.reset()[0]["forecast_weight_kg"], test.reset()[0]["forecast_weight_kg"])
    test.reset(options={"scenario": 1})
    assert finish(pickle.loads(pickle.dumps(test))) == trial.future.scenarios[1].weight_kg.tobytes()
    assert {finish(copy_env(test, seed)) for seed in range(20)} <= weights(trial.instance)
    assert {finish(copy.deepcopy(test)) for _ in range(20)} <= weights(trial.instance)
    assert drawn(copy.deepcopy(test)) == weights(trial.future)


def test_every_seed_can_hold_out_the_same_scenarios(tmp_path):
    options = {"seeds": 3, "recovery": "none", "isolate": False, "out": tmp_path}
    frame = compare(INSTANCE, "greedy", split_seed=0, **options)
    assert [row.listed for row in frame.record] == [INSTANCE.split(0)[1]] * 3
    with pytest.raises(InputError, match="split_seed was 0"):
        compare(INSTANCE, "greedy", **options)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"instance": NAME, "split": "train"}, "drawn afresh"),
        ({"instance": INSTANCE, "split": "val"}, "split"),
        ({"instance": INSTANCE, "split_seed": 1}, "need split="),
        ({"instance": INSTANCE.only([0]), "split": "train"}, "one scenario"),
        ({"forecast": "perfect"}, "forecast"),
    ],
)
def test_bad_options(options, cause):
    with pytest.raises(InputError, match=cause):
        make(**options)


@pytest.mark.parametrize("name", ENVS)
@pytest.mark.parametrize("forecast", ["exact", "in-sample"])
@pytest.mark.long
def test_training_and_comparing_can_show_the_same_forecast(name, forecast):
    env, seen = make(name, instance=NAME, forecast=forecast), []

    def player(obs):
        seen.append(obs)
        return env.unwrapped.encode(Schedule())

    env.reset(seed=0)
    first, _ = env.reset(seed=2)
    other, _ = make(name, instance=NAME, forecast={"exact": "in-sample"}.get(forecast, "exact")).reset(seed=2)
    compare(NAME, Agent(player, name, forecast=forecast), seeds=[2], outsample=1, recovery="none", isolate=False)
    assert all(np.array_equal(seen[0][key], first[key]) for key in first)
    assert not all(np.array_equal(other[key], first[key]) for key in first)


def test_an_instance_alone_has_no_exact_forecast():
    with pytest.raises(PolicyError, match="needs `compare`"):
        solve(INSTANCE, Agent(lambda obs: 0, forecast="exact"))


@pytest.mark.parametrize("name", ENVS)
def test_a_copy_does_not_see_the_real_demand(name):
    env, untouched = make(name, instance=NAME), make(name, instance=NAME)
    for each in (env, untouched):
        each.reset(seed=0)
    foreseen = finish(pickle.loads(pickle.dumps(env)))
    copies = [finish(copy_env(env, seed)) for seed in (0, 0, 1, None, None)]
    assert finish(env) == finish(untouched) == foreseen
    assert foreseen not in copies
    assert copies[0] == copies[1]
    assert len(set(copies)) == 4


def ending(env):
    """Fly nothing, and say which demand turned up in each of its envs."""
    envs = [each.unwrapped for each in getattr(env.unwrapped, "envs", [env])]
    waiting = np.zeros_like(env.action_space.sample())
    while not np.all((stepped := env.step(waiting))[2]):
        pass
    if "scenario" not in stepped[4]:
        return tuple(each.scenario.weight_kg.tobytes() for each in envs)
    return tuple(scenario.weight_kg.tobytes() for scenario in np.atleast_1d(stepped[4]["scenario"]))


DAYS = {"instance": "A3K1F1C10-d2s2"}
MAKERS = {
    **{name: partial(make, name, **DAYS) for name in PLAYABLE},
    "rolling": partial(gymnasium.make, "RACSRolling-v0", **DAYS),
    "wrapped": lambda: FlattenObservation(make(**DAYS)),
    "sync": partial(gymnasium.make_vec, "RACS-v0", 2, "sync", recovery="none", **DAYS),
    "native": partial(gymnasium.make_vec, "RACS-v0", 2, recovery="none", **DAYS),
    "on one board": lambda: RecordEpisodeStatistics(gymnasium.make_vec(PLAYABLE[-1], 2, recovery="none", **DAYS)),
}


@pytest.mark.parametrize("kind", MAKERS)
def test_a_deep_copy_draws_its_own_demand_and_a_pickle_does_not(kind):
    env, twin, untouched = (MAKERS[kind]() for _ in range(3))
    for each in (env, twin, untouched):
        each.reset(seed=0)
    first, second = copy.deepcopy(env), copy.deepcopy(env)
    pickled = pickle.loads(cloudpickle.dumps(env))
    copies = [ending(each) for each in (copy.deepcopy(first), first, second)]
    real = ending(env)
    assert real == ending(pickled) == ending(untouched)
    assert len({*real, *copies[0], *copies[1], *copies[2]}) == 4 * len(real)
    assert ending(copy.deepcopy(twin)) == copies[1]


def test_a_copy_forgets_a_pinned_scenario_and_keeps_what_has_happened():
    env = make("RACSRecovery-v0", instance=INSTANCE)
    env.reset(options={"scenario": 4})
    assert len({finish(copy_env(env, seed)) for seed in range(10)}) > 1
    revealed = finish(env)
    assert finish(copy_env(env)) == revealed

    env = make("RACSSequential-v0", instance=NAME)
    env.reset(seed=0)
    env.step(int(env.action_masks()[1:].argmax()) + 1)
    copied, mask = copy_env(env), env.action_masks()
    while "schedule" not in (info := copied.step(0)[-1]):
        pass
    assert len(info["schedule"]) == 1
    assert np.array_equal(env.action_masks(), mask)
